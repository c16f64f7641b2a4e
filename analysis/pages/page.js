"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
// The palette comes as CSS variables, from analysis/drawing/palette.py.
const styles = getComputedStyle(document.documentElement);
const paint = (meaning) => styles.getPropertyValue(`--${meaning}`).trim();
const [INK, SLATE, GREY, PALE] = ["ink", "slate", "grey", "pale"].map(paint);
const fixed = (value, digits) =>
  value.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });
const plural = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

// Paper has no way to unfold.
onbeforeprint = () => document.querySelectorAll("details").forEach((folded) => (folded.open = true));
