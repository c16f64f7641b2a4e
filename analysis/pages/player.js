const days = data.toll[0].length;
const last = data.cycles.length * days - 1;
const state = { time: last, before: last, moved: -1e9, timer: null };
const at = (values, time = state.time) => values[Math.floor(time / days)][time % days];

// A cleared canvas, in CSS pixels.
function surface(id) {
  const canvas = byId(id);
  const [width, height, ratio] = [canvas.clientWidth, canvas.clientHeight, devicePixelRatio];
  [canvas.width, canvas.height] = [width * ratio, height * ratio];
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.font = "12px system-ui, sans-serif";
  pen.lineJoin = pen.lineCap = "round";
  pen.textBaseline = "middle";
  const text = (words, x, y, align = "left", colour = SLATE) => {
    [pen.textAlign, pen.fillStyle] = [align, colour];
    pen.fillText(words, x, y);
  };
  const line = (points, colour, thickness = 1, dash = []) => {
    pen.beginPath();
    points.forEach(([x, y]) => pen.lineTo(x, y));
    [pen.strokeStyle, pen.lineWidth] = [colour, thickness];
    pen.setLineDash(dash);
    pen.stroke();
  };
  const box = (x, y, across, down, colour) => {
    pen.fillStyle = colour;
    pen.fillRect(x, y, across, down);
  };
  return { pen, width, height, text, line, box };
}

function drawLanes() {
  const { pen, width, height, text, box } = surface("road");
  const bands = [[130, height - 172], [22, 80]];
  bands.forEach(([top, deep], lane) => {
    text(lane ? "Express lane" : "General lanes", 0, top - 11, "left", INK);
    box(0, top, width, deep, paint(lane ? "express-tint" : "general-tint"));
  });
  const size = data.vot.length;
  const x = (i) => 8 + ((width - 16) * (i + 0.5)) / size;
  const y = (i, lane) => bands[lane][0] + 7 + (bands[lane][1] - 14) * data.across[i];
  const [now, before] = [at(data.lane), at(data.lane, state.before)];
  const part = Math.min(1, (performance.now() - state.moved) / 260);
  const radius = width < 500 ? 2.3 : 3.6;
  now.forEach((lane, i) => {
    if (lane < 0) return;
    const from = y(i, before[i] < 0 ? lane : before[i]);
    const [cx, cy, r] = [x(i), from + (y(i, lane) - from) * part * (2 - part), radius * 1.35];
    pen.beginPath();
    if (data.eligible[i]) [[r, 0], [0, r], [-r, 0], [0, -r]].forEach(([a, b]) => pen.lineTo(cx + a, cy + b));
    else pen.arc(cx, cy, radius, 0, 7);
    pen.fillStyle = paint(data.eligible[i] ? "eligible" : "ineligible");
    pen.fill();
  });
  for (let tick = 0; size && tick <= 6; tick++) {
    const i = Math.round((tick * (size - 1)) / 6);
    text(`$${data.vot[i]}`, x(i), height - 30, tick ? (tick < 6 ? "center" : "right") : "left");
  }
  text("Travelers, sorted by value of time ($ an hour)", width / 2, height - 9, "center");
  if (part < 1) requestAnimationFrame(drawLanes);
}

const stops = paint("congestion").split(" ").map((hex) => hex.match(/\w\w/g).map((pair) => parseInt(pair, 16)));
function heat(part) {
  const place = Math.max(0, Math.min(2.999, 3 * part));
  const [low, high] = [stops[Math.floor(place)], stops[Math.floor(place) + 1]];
  return `rgb(${low.map((value, i) => Math.round(value + (high[i] - value) * (place % 1)))})`;
}

let onMap = [];
function drawMap() {
  const { pen, width, height, text, line, box } = surface("road");
  const extent = [0, 1].map((k) => data.lines.flat().reduce((most, p) => Math.max(most, p[k]), 1));
  const scale = Math.min((width - 50) / extent[0], (height - 70) / extent[1]);
  const place = ([x, y]) => [width / 2 + (x - extent[0] / 2) * scale, height / 2 - 18 - (y - extent[1] / 2) * scale];
  const [flow, delay] = [at(data.flow), at(data.delay)];
  const most = at(data.flow, last).reduce((a, b) => Math.max(a, b), 1);
  const widest = Math.max(2, Math.min(8, width / 80, 130 / Math.sqrt(flow.length)));
  const thick = (i) => 0.7 + widest * Math.min(1.3, flow[i] / most);
  onMap = data.lines.map((points) => points.map(place));
  onMap.forEach((points, i) => data.tolled[i] && line(points, paint("express"), thick(i) + 5));
  onMap.forEach((points, i) => line(points, heat((delay[i] - 1) / (data.slowest - 1)), thick(i)));
  for (const [name, ...spot] of width < 500 && data.nodes.length > 8 ? [] : data.nodes) {
    const [[x, y], across] = [place(spot), pen.measureText(name).width + 6];
    box(x - across / 2, y - 8, across, 16, paint("white"));
    text(name, x, y, "center", INK);
  }
  for (let i = 0; i < 60; i++) box(58 + 2 * i, height - 16, 2.5, 8, heat(i / 59));
  text("free flow", 0, height - 11);
  text(`${data.slowest}× as long`, 184, height - 11);
}

function describeLink({ offsetX, offsetY }) {
  const far = onMap.map(([, a, b]) => Math.hypot((a[0] + b[0]) / 2 - offsetX, (a[1] + b[1]) / 2 - offsetY));
  const i = far.indexOf(far.reduce((a, b) => Math.min(a, b)));
  byId("legend").textContent =
    `Link ${data.ids[i]}${data.tolled[i] ? " (tolled)" : ""}: ` +
    `${fixed(at(data.flow)[i], 1)} vehicles, ${fixed(at(data.minutes)[i], 1)} minutes.`;
}

function drawWallets() {
  const { width, height, text, box } = surface("wallets");
  const credit = at(data.credit);
  const each = (width - 44) / credit.length;
  if (!credit.length || !data.full) return text("Nobody holds credit.", 0, height / 2);
  text(`$${fixed(data.full, 0)}`, 38, 7, "right");
  text("$0", 38, height - 7, "right");
  credit.forEach((left, i) => {
    const deep = (height * left) / data.full;
    box(44 + i * each, 0, each * 0.8, height, paint("eligible-tint"));
    box(44 + i * each, height - deep, each * 0.8, deep, paint("eligible"));
  });
}

function ticks(low, high, logarithmic) {
  if (logarithmic) {
    const first = Math.ceil(Math.log10(low) - 1e-9);
    return Array.from({ length: Math.floor(Math.log10(high) + 1e-9) - first + 1 }, (_, i) => 10 ** (first + i));
  }
  const power = 10 ** Math.floor(Math.log10((high - low) / 4));
  const step = power * [1, 2, 5, 10].find((k) => (high - low) / (k * power) <= 5);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

function drawChart(id, series, logarithmic) {
  const { pen, width, height, text, line } = surface(id);
  const { cycles, logarithmic: logCycles } = data.curves;
  const values = series.flatMap((one) => one.values);
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const [low, high] = logarithmic ? [least / 3.2, most * 3.2] : [Math.max(0, least - 1), most + 1];
  const axis = (from, to, start, end, log) => {
    const warp = log ? Math.log : (value) => value;
    return (value) => start + ((end - start) * (warp(value) - warp(from))) / (warp(to) - warp(from));
  };
  const end = Math.max(6, cycles.at(-1));
  const [x, y] = [axis(1, end, 58, width - 18, logCycles), axis(low, high, height - 40, 28, logarithmic)];
  const short = (value) => value.toLocaleString("en-US", { maximumSignificantDigits: 6 });
  for (const tick of ticks(low, high, logarithmic)) {
    line([[58, y(tick)], [width - 18, y(tick)]], PALE);
    text(tick && tick < 1e-4 ? tick.toExponential(0) : short(tick), 52, y(tick), "right");
  }
  ticks(1, end, logCycles).forEach((tick) => text(short(tick), x(tick), height - 27, "center"));
  text("Cycle", (width + 40) / 2, height - 8, "center");
  const here = x(data.cycles[Math.floor(state.time / days)]);
  line([[here, 28], [here, height - 40]], GREY);
  let left = 0;
  for (const { values, colour, dash, name } of series) {
    line(values.map((value, i) => [x(cycles[i]), y(value)]), colour, 1.6, dash);
    line([[left + 1, 10], [left + 18, 10]], colour, 2, dash);
    text(name, left + 23, 10);
    left += pen.measureText(name).width + 38;
  }
}

function showFigures() {
  const figures = [["toll", data.periods ? "Highest toll" : "Toll", `$${fixed(at(data.toll), 2)}`]];
  figures.push(["express-flow", `${data.lanes ? "Express" : "Tolled"} ${data.modes ? "trips" : "vehicles"}`, fixed(at(data.express_flow), 1)]);
  if (data.lanes) {
    figures.push(["express-minutes", "Express minutes", fixed(at(data.minutes)[data.lanes[1]], 1)]);
    figures.push(["general-minutes", "General minutes", fixed(at(data.minutes)[data.lanes[0]], 1)]);
  } else if (!data.modes) figures.push(["mean-minutes", "Minutes a trip", fixed(at(data.mean_minutes), 1)]);
  if (data.mean_credit) figures.push(["credit", "Mean credit left", `$${fixed(at(data.mean_credit), 2)}`]);
  const element = (tag, fields) => Object.assign(document.createElement(tag), fields);
  byId("today").replaceChildren(
    ...figures.map(([id, name, value]) => {
      const tile = element("div");
      tile.append(element("dt", { textContent: name }), element("dd", { id, textContent: value }));
      return tile;
    }),
  );
}

function draw() {
  const [day, curves] = [state.time % days, data.curves];
  const when = `Cycle ${fixed(data.cycles[Math.floor(state.time / days)], 0)}, ${data.days[day]}`;
  byId("time").value = state.time;
  byId("time").setAttribute("aria-valuetext", (byId("when").textContent = when));
  byId("flow-title").textContent = `${curves.where} on ${data.days[day]} (vehicles)`;
  byId("legend").textContent = data.lanes
    ? "A sample of travelers: orange diamonds are eligible, and blue dots are not."
    : "Width is flow, and tolled links have a green edge. Point at a link for its figures.";
  showFigures();
  (data.lanes ? drawLanes : drawMap)();
  drawWallets();
  const exact = { values: curves.exact[day], colour: paint("exact"), dash: [4, 5], name: "exact equilibrium" };
  drawChart("flow-chart", [{ values: curves.flow[day], colour: paint("agents"), name: "agents" }, exact], false);
  const error = { values: curves.error, colour: paint("agents"), name: "flow error, of demand" };
  drawChart("gap-chart", [error, { values: curves.gap, colour: SLATE, dash: [1, 3], name: "gap, of cost" }], true);
}

function go(time, glide = false) {
  const still = !glide || matchMedia("(prefers-reduced-motion: reduce)").matches;
  Object.assign(state, { before: state.time, moved: still ? -1e9 : performance.now() });
  state.time = Math.max(0, Math.min(last, time));
  draw();
}

function play(on) {
  clearInterval(state.timer);
  if (on && state.time === last) go(0);
  state.timer = on ? setInterval(() => (state.time < last ? go(state.time + 1, true) : play(false)), 420) : null;
  byId("play").textContent = on ? "Pause" : "Play";
}

byId("time").max = last;
byId("time").oninput = (event) => {
  play(false);
  go(Number(event.target.value));
};
byId("play").onclick = () => play(!state.timer);
onkeydown = (event) => {
  const moves = { ArrowLeft: -1, ArrowRight: 1, PageUp: -days, PageDown: days, Home: -last, End: last };
  if (event.altKey || event.ctrlKey || event.metaKey || event.target.matches("select, summary")) return;
  // Elsewhere on the page, keys that scroll must still do so.
  if (!event.key.startsWith("Arrow") && !event.target.closest(".controls")) return;
  if (event.key === " " && event.target !== byId("play")) play(!state.timer);
  else if (event.key in moves) {
    play(false);
    go(state.time + moves[event.key]);
  } else return;
  event.preventDefault();
};
if (!data.lanes) {
  byId("road").className = "map";
  byId("road").onpointermove = byId("road").onpointerdown = describeLink;
}
onresize = draw;
// A chart has no size until it is unfolded.
document.addEventListener("toggle", draw, true);
draw();
