// The diagram's colours and symbols, and the keys of its legend.
const INK = "#1d2733";
const PAPER = "#fcfdfe";
const LIT = "#ffd84d";
// Blues, and then orange and dark red for the worst. Each is thicker than the last, so that colour is never the only sign.
const RAMP = ["#86c1ee", "#3f87c6", "#173f86", "#e08a00", "#8f0d1e"].map((colour, step) => ({ colour, width: 1.6 + 0.8 * step }));
const TIE = { colour: "#8793a0", width: 1.2, dash: "5 5" };
const NEW_TIE = { colour: INK, width: 1.5, dash: "5 5" };
const CHANGED = { colour: LIT, width: 13 };
const BUSBAR = { colour: INK, width: 3 };
const FAINT = { colour: "#b9c2cb", width: 1.2 };

// Each symbol lies along the x axis, and is about 10 across.
const SYMBOLS = {
  breaker: "M-5-5H5V5H-5Z",
  recloser: "M-5.5 0A5.5 5.5 0 1 0 5.5 0A5.5 5.5 0 1 0-5.5 0Z",
  fuse: "M-6-2.8H6V2.8H-6ZM-6 0H6",
  switch: "M-5.5 0L0-5.5L5.5 0L0 5.5Z",
  indicator: "M0 0V-6M-2.5-8.5A2.5 2.5 0 1 0 2.5-8.5A2.5 2.5 0 1 0-2.5-8.5Z",
  load: "M-4.5-3.5H4.5L0 4.5Z",
  source: "M-10 0A10 10 0 1 0 10 0A10 10 0 1 0-10 0ZM-6 0Q-3-7 0 0T6 0",
  fault: "M3-13L-7 2H-1L-3 13L7-3H1Z",
};

function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function symbol(kind, { x = 0, y = 0, angle = 0, size = 1, open = false, remote = false, lit = false } = {}) {
  const fill = kind === "fault" ? LIT : open || kind === "fuse" || kind === "source" ? "#fff" : kind === "load" ? "#586574" : INK;
  const parts = [shape("path", { d: SYMBOLS[kind], style: `fill: ${fill}`, stroke: kind === "load" ? PAPER : INK, "stroke-width": kind === "load" ? 0.8 : 1.3 })];
  if (remote) parts.push(shape("path", { d: "M-4-8Q0-11.5 4-8M-6.5-11Q0-17 6.5-11", stroke: INK, "stroke-width": 1.2 }));
  if (lit) parts.unshift(shape("circle", { r: 14, fill: LIT, stroke: "#8a6d00", "stroke-width": 1 }));
  return shape("g", { transform: `translate(${x.toFixed(1)} ${y.toFixed(1)}) rotate(${angle.toFixed()}) scale(${size})` }, ...parts);
}

const shortened = (id) => (id.length > 24 ? `${id.slice(0, 11)}…${id.slice(-12)}` : id);
const stroke = (style, d, scale = 1) =>
  shape("path", { d, stroke: style.colour, "stroke-width": style.width * scale, "stroke-dasharray": style.dash ?? "none" });
const key = (picture, text) => make("span", {}, shape("svg", { width: 30, height: 22, viewBox: "-15 -14 30 22", overflow: "visible" }, picture), text);
const badge = (x, y, text, width = 16) => [
  shape("rect", { x: x - width / 2, y: y - 8, width, height: 16, rx: 3, fill: "#fff", stroke: INK, "stroke-width": 1.3 }),
  shape("text", { x, y: y + 4, "text-anchor": "middle", class: "badge" }, text),
];

// What to multiply some hours by, and the unit that this gives.
function timeUnit(hours) {
  const most = hours.reduce((a, b) => Math.max(a, b), 0);
  return most >= 2 || !most ? [1, "hours"] : most >= 2 / 60 ? [60, "minutes"] : [3600, "seconds"];
}

// Five classes of values, of which the last holds about the worst tenth; or by ratio, where a few sections hold most
// of the total. `names` has each style with its range, in the unit that `factor` gives.
function classesOf(given, byRatio, factor = 1) {
  const values = [...new Set(given.filter((value) => value > 0).map((value) => Number((value * factor).toPrecision(4))))].sort((a, b) => a - b);
  const [least, most] = [values[0], values.at(-1) ?? 0];
  const ratio = Math.min(most / least, 300) ** 0.2;
  const evenly = values.length < 8 ? (step) => least + ((most - least) * step) / 5 : (step) => values[Math.floor([0, 0.3, 0.55, 0.75, 0.9][step] * values.length)];
  const exact = [1, 2, 3, 4].map((step) => (byRatio ? most / ratio ** (5 - step) : evenly(step)));
  const isClose = (digits) => exact.every((edge) => Math.abs(edge.toPrecision(digits) - edge) <= (most - exact[3]) / 2);
  const digits = [2, 3, 4, 5].find((each) => new Set(exact.map((edge) => edge.toPrecision(each))).size === 4 && (each > 3 || isClose(each)));
  const edges = digits ? exact.map((edge) => Number(edge.toPrecision(digits))) : [];
  const styleOf = (value) => (value > 0 ? RAMP[edges.length ? edges.filter((edge) => Number((value * factor).toPrecision(4)) >= edge).length : 2] : FAINT);
  const ranges = edges.length ? [`under ${figures(edges[0])}`, ...edges.map((edge, step) => (step < 3 ? `${figures(edge)} to ${figures(edges[step + 1])}` : `${figures(edge)} and over`))] : [];
  const names = edges.length ? ranges.map((range, step) => [RAMP[step], range]) : [[RAMP[2], `about ${figures(most, 3)}`]];
  return { styleOf, names: [[FAINT, "none"], ...names] };
}

const onCurve = ([a, b, c], share) => [0, 1].map((axis) => (1 - share) ** 2 * a[axis] + 2 * share * (1 - share) * b[axis] + share ** 2 * c[axis]);
