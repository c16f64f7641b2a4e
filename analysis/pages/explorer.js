const { columns, rows, tolls, budgets, year } = data.explorer;
const schemes = rows.map((row) => Object.fromEntries(columns.map((name, i) => [name, row[i]])));
const solved = schemes.filter((scheme) => scheme.converged);
const dollars = (value) => `${value < 0 ? "-" : ""}$${fixed(Math.abs(value), value % 1 && Math.abs(value) < 1000 ? 2 : 0)}`;
const others = (scheme) => scheme.ineligible_cost - scheme.revenue;
const weights = ["eligible", "ineligible", "revenue"].map((name) => byId(`weight-${name}`));

function best() {
  const [first, second, third] = weights.map((input) => Number(input.value));
  const cost = (s) => first * s.eligible_cost + second * s.ineligible_cost - third * s.revenue;
  const allowed = solved.filter((scheme) => scheme.feasible);
  // Of equals the first stays, which is the cheapest.
  return allowed.reduce((a, b) => (cost(b) < cost(a) - 1e-9 * Math.abs(cost(a)) ? b : a), allowed[0]);
}

function showGains(scheme) {
  const most = solved.reduce((far, s) => Math.max(far, ...gainsOf(s).map(Math.abs)), 0.01);
  const own = Math.max(most / 8, ...gainsOf(scheme).map(Math.abs));
  byId("explorer-gains").querySelectorAll(".row").forEach((row, place) => {
    const gain = scheme.converged ? scheme[`gain_of_decile_${10 - place}`] : null;
    const [bar, width] = [row.querySelector("i"), (50 * Math.abs(gain)) / own];
    bar.className = gain < 0 ? "loss" : "gain";
    bar.style.cssText = `left: ${gain < 0 ? 50 - width : 50}%; width: ${width}%`;
    const cents = fixed(Math.abs(gain), 2);
    row.lastChild.textContent = gain === null ? "-" : `${gain < 0 && cents !== "0.00" ? "-" : "+"}${cents}`;
  });
}

const gainsOf = (scheme) => Array.from({ length: 10 }, (_, i) => scheme[`gain_of_decile_${i + 1}`] ?? 0);

function showFrontier(scheme, chosen) {
  const svg = byId("frontier");
  const [width, height] = [svg.clientWidth || 480, svg.clientHeight || 300];
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  svg.replaceChildren();
  const add = (name, attributes, text = "") => {
    const made = document.createElementNS(svg.namespaceURI, name);
    Object.entries(attributes).forEach(([key, value]) => made.setAttribute(key, value));
    made.textContent = text;
    svg.append(made);
  };
  if (!solved.length) return;
  const scale = (value, from, to) => {
    const [low, high] = [Math.min, Math.max].map((end) => solved.reduce((a, s) => end(a, value(s)), value(solved[0])));
    return [(s) => from + (to - from) * (high > low ? (value(s) - low) / (high - low) : 0.5), low, high];
  };
  const [x, left, right] = scale((s) => s.eligible_cost, 78, width - 14);
  const [y, bottom, top] = scale(others, height - 50, 34);
  add("path", { d: `M68 24V${height - 40}H${width}`, fill: "none", stroke: GREY });
  [[top, 38], [bottom, height - 46]].forEach(([value, at]) => add("text", { x: 64, y: at, "text-anchor": "end" }, brief(value)));
  add("text", { x: 70, y: height - 24 }, brief(left));
  add("text", { x: width, y: height - 24, "text-anchor": "end" }, brief(right));
  add("text", { x: (width + 68) / 2, y: height - 5, "text-anchor": "middle" }, "Eligible travelers' cost, a cycle");
  add("text", { x: 0, y: 12 }, "Everyone else's cost less revenue, a cycle");
  solved.forEach((s) => add("circle", { cx: x(s), cy: y(s), r: 2, fill: s.feasible ? GREY : PALE }));
  let least = Infinity;
  const edge = solved
    .filter((s) => s.feasible)
    .sort((a, b) => a.eligible_cost - b.eligible_cost || others(a) - others(b))
    .filter((s) => others(s) < least && ((least = others(s)), true));
  add("polyline", { points: edge.map((s) => `${x(s)},${y(s)}`).join(" "), fill: "none", stroke: INK, "stroke-width": 2 });
  const mark = (s, name, lift, shape) => {
    add("circle", { cx: x(s), cy: y(s), ...shape });
    const late = x(s) > width - 110;
    add("text", { x: x(s) + (late ? -11 : 11), y: y(s) + lift, class: "marked", "text-anchor": late ? "end" : "start" }, name);
  };
  if (chosen) mark(chosen, "best", 16, { r: 9, fill: "none", stroke: INK, "stroke-width": 2 });
  if (scheme.converged) mark(scheme, "this scheme", -7, { r: 6, fill: INK, stroke: paint("white"), id: "here" });
}

const brief = (value) => `$${value.toLocaleString("en-US", { notation: "compact", maximumSignificantDigits: 4 })}`;

function explore() {
  const [toll, budget] = [tolls[byId("pick-toll").value], budgets[byId("pick-budget").value]];
  const scheme = schemes.find((s) => s.toll === toll && s.budget === budget);
  const say = (input, text) => {
    input.setAttribute("aria-valuetext", text);
    input.parentNode.querySelector("output").textContent = text;
  };
  const amount = (value) => (data.explorer.credits ? plural(value, "credit") : dollars(value));
  say(byId("pick-toll"), scheme.mean_toll && !data.explorer.credits ? `$${fixed(scheme.mean_toll, 2)} on average` : amount(toll));
  say(byId("pick-budget"), amount(budget));
  weights.forEach((input) => say(input, input.value));
  const forms = { minutes: (v) => fixed(v, 1), share: (v) => `${fixed(100 * v, 1)}%`, revenue: (v) => `$${fixed(v * year, 0)}` };
  for (const tile of byId("explored").querySelectorAll("dd")) {
    const value = scheme.converged ? scheme[tile.dataset.key] : null;
    const form = forms[tile.dataset.key.split("_").at(-1)] ?? ((v) => fixed(v, 0));
    tile.textContent = value === null || value === undefined ? "-" : form(value);
  }
  const chosen = best();
  const named = (s) => (tolls.length > 1 ? `a toll of ${amount(s.toll)} with ` : "") + `a budget of ${amount(s.budget)}`;
  byId("best").textContent = chosen ? `For these weights, the best here is ${named(chosen)}.` : "No scheme here keeps the limits.";
  const doubts = [!scheme.feasible && "This scheme breaks a limit of the design.", scheme.most_likely === false && data.explorer.unsplit];
  byId("standing").textContent = scheme.converged ? doubts.filter(Boolean).join(" ") : "This scheme was not solved.";
  showGains(scheme);
  showFrontier(scheme, chosen);
}

byId("explorer").oninput = onresize = explore;
byId("go-best").onclick = () => {
  const chosen = best();
  if (chosen) [byId("pick-toll").value, byId("pick-budget").value] = [tolls.indexOf(chosen.toll), budgets.indexOf(chosen.budget)];
  explore();
};
explore();
