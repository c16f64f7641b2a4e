"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const [BLUE, ORANGE, INK, GREY, PALE] = ["#0072b2", "#e69f00", "#1c2430", "#586272", "#e9ebef"];
const fixed = (value, digits) =>
  value.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });

// Paper has no way to unfold.
onbeforeprint = () => document.querySelectorAll("details").forEach((folded) => (folded.open = true));
