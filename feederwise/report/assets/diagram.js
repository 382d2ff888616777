// Draws the network, with pan and zoom. What each section looks like is up to the view that it is given.
const INK = "#1d2733";
const PAPER = "#fcfdfe";
const LIT = "#ffd84d";
// Darker and thicker together, so that colour is never the only sign.
const RAMP = ["#f3b33d", "#ee7b51", "#cc4778", "#8b0aa5", "#2a0593"].map((colour, step) => ({ colour, width: 1.5 + 0.8 * step }));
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
const lineKey = (style, text) => key(stroke(style, "M-13-2H13"), text);

// Five classes of values: even ones or, where a few sections hold most of the total, by ratio.
function classesOf(values, byRatio) {
  const most = values.reduce((a, b) => Math.max(a, b), 0);
  const least = values.reduce((a, b) => (b > 0 ? Math.min(a, b) : a), most);
  const ratio = Math.min(most / least, 300) ** 0.2;
  const exact = [1, 2, 3, 4].map((step) => (byRatio ? most / ratio ** (5 - step) : least + ((most - least) * step) / 5));
  const digits = [2, 3, 4, 5].find((each) => new Set(exact.map((edge) => edge.toPrecision(each))).size === 4);
  const edges = digits ? exact.map((edge) => Number(edge.toPrecision(digits))) : [];
  const styleOf = (value) => (value > 0 ? RAMP[edges.length ? edges.filter((edge) => value >= edge).length : 2] : FAINT);
  const names = edges.length ? [`under ${figures(edges[0])}`, ...edges.map((edge, step) => (step < 3 ? `${figures(edge)} to ${figures(edges[step + 1])}` : `${figures(edge)} and over`))] : [];
  const keys = () => (edges.length ? names.map((name, step) => lineKey(RAMP[step], name)) : [lineKey(styleOf(most), figures(most))]);
  return { styleOf, keys };
}

const onCurve = ([a, b, c], share) => [0, 1].map((axis) => (1 - share) ** 2 * a[axis] + 2 * share * (1 - share) * b[axis] + share ** 2 * c[axis]);
const CELL = 3; // pixels, in the record of where lines run
const cellAt = (x, y) => Math.floor(y / CELL) * 4096 + Math.floor(x / CELL);

class Diagram {
  constructor(element, network) {
    Object.assign(this, { element, network, svg: element.querySelector("svg"), view: null, onPick: null });
    this.isTie = new Set(network.sections.tie);
    this.isOpen = new Set(network.devices.open);
    this.isRemote = new Set(network.devices.remote);
    this.linesAt = network.nodes.map(() => []);
    network.sections.ends.forEach((node, at) => this.linesAt[node].push([at >> 1, at % 2]));
    this.setLayout(Object.keys(network.layouts)[0]);
    this.listen();
    new ResizeObserver(() => Math.abs(this.svg.clientWidth - this.width) > 1 && !matchMedia("print").matches && this.fit()).observe(this.svg);
  }

  setLayout(name) {
    this.layout = this.network.layouts[name];
    const lengths = this.network.sections.id.map((_, section) => {
      const [x1, y1, x2, y2] = this.layout.sections.slice(4 * section, 4 * section + 4);
      return Math.hypot(x2 - x1, y2 - y1);
    });
    const drawn = lengths.filter((length) => length > 0).sort((a, b) => a - b);
    this.typicalLength = drawn[drawn.length >> 1] ?? 1e6;
    this.fit();
  }

  fit() {
    const spans = [0, 1].map((axis) => this.layout.nodes.reduce((most, value, at) => (at % 2 === axis ? Math.max(most, value) : most), 1));
    this.width = this.svg.clientWidth || 1000;
    const across = Math.min((this.width - 130) / spans[0], 150 / this.typicalLength);
    this.height = Math.round(Math.min(Math.max(spans[1] * across + 90, 260), 720));
    this.scale = this.wholeScale = Math.min(across, (this.height - 80) / spans[1]);
    this.origin = [(this.width - spans[0] * this.scale) / 2, (this.height - spans[1] * this.scale) / 2];
    this.svg.setAttribute("viewBox", `0 0 ${this.width} ${this.height}`);
    this.draw();
  }

  zoom(factor, [x, y] = [this.width / 2, this.height / 2]) {
    factor = Math.min(Math.max(factor, this.wholeScale / 2 / this.scale), (4000 * this.wholeScale) / this.scale);
    this.origin = [x + (this.origin[0] - x) * factor, y + (this.origin[1] - y) * factor];
    this.scale *= factor;
    this.drawSoon();
  }

  centre([x, y]) {
    const wanted = 45 / this.typicalLength;
    if (this.wholeScale > wanted / 2 && this.scale === this.wholeScale) return;
    this.origin = [this.origin[0] + this.width / 2 - x, this.origin[1] + this.height / 2 - y];
    this.zoom(Math.max(wanted / this.scale, 1));
  }

  point(list, at) {
    return [this.origin[0] + list[2 * at] * this.scale, this.origin[1] + list[2 * at + 1] * this.scale];
  }

  node(node) {
    return this.point(this.layout.nodes, node);
  }

  // The two ends and the control point. A one-line diagram bows its ties, to keep them off its lines.
  curve(from, to, isTie) {
    const [dx, dy] = [to[0] - from[0], to[1] - from[1]];
    const bow = isTie && this.layout.bowsTies ? (dy < 0 ? -1 : 1) * Math.min(0.45, (1.6 * this.typicalLength * this.scale) / Math.hypot(dx, dy) + 0.08) : 0;
    return [from, [from[0] + dx / 2 + (dy * bow || 0), from[1] + dy / 2 - (dx * bow || 0)], to];
  }

  course(section) {
    return this.curve(this.point(this.layout.sections, 2 * section), this.point(this.layout.sections, 2 * section + 1), this.isTie.has(section));
  }

  along(section, share = 0.5) {
    return onCurve(this.course(section), share);
  }

  // Where the nth device from one end of a section sits.
  seat(section, end, nth, size) {
    const [a, , c] = this.course(section);
    const share = Math.min(((this.isTie.has(section) ? 24 : 15) + 14 * nth) * size / (Math.hypot(c[0] - a[0], c[1] - a[1]) || 1), 0.33 + 0.12 * nth);
    const [x, y] = this.along(section, end ? 1 - share : share);
    const angle = (Math.atan2(c[1] - a[1], c[0] - a[0]) * 180) / Math.PI;
    return { x, y, angle: ((angle + 450) % 180) - 90, size };
  }

  shows([x, y]) {
    return x > -20 && y > -20 && x < this.width + 20 && y < this.height + 20;
  }

  show(view) {
    this.view = view;
    const kinds = [...new Set([...this.network.devices.kind, ...(view.added ?? []).map((device) => device[1])])];
    const gear = Object.keys(SYMBOLS).filter((kind) => kinds.includes(kind)).map((kind) => key(symbol(kind, { y: -2 }), kind));
    if (this.isTie.size) gear.push(key(symbol("switch", { y: -2, open: true }), "normally open"));
    if (this.isRemote.size) gear.push(key(symbol("switch", { y: 1, remote: true, size: 0.85 }), "automated"));
    gear.push(key(symbol("load", { y: -2 }), "load"), key(symbol("source", { y: -2, size: 0.8 }), "source"));
    this.element.querySelector(".legend").replaceChildren(...view.legend, make("hr"), ...gear);
    this.draw();
  }

  drawSoon() {
    this.frame ??= requestAnimationFrame(() => ((this.frame = null), this.draw()));
  }

  draw() {
    if (!this.view) return;
    const room = this.typicalLength * this.scale;
    [this.labels, this.inked] = [[], new Set()];
    this.svg.replaceChildren(...this.lines(room), ...this.gear(room), ...this.marks(), ...this.placedLabels());
  }

  lines(room) {
    const { view, layout } = this;
    const path = ([a, b, c]) => `M${a[0].toFixed(1)} ${a[1].toFixed(1)}Q${b[0].toFixed(1)} ${b[1].toFixed(1)} ${c[0].toFixed(1)} ${c[1].toFixed(1)}`;
    const [thickness, paths] = [Math.min(1, 0.45 + room / 30), new Map()];
    const tie = { colour: "#8793a0", width: 1.2, dash: "5 5" };
    this.network.sections.id.forEach((id, section) => {
      const course = this.course(section);
      if ([0, 1].some((axis) => course.every((p) => p[axis] < 0) || course.every((p) => p[axis] > [this.width, this.height][axis]))) return;
      const style = (this.isTie.has(section) ? view.tieStyle?.(section) : view.style(section)) ?? tie;
      paths.set(style, (paths.get(style) ?? "") + path(course));
      this.ink(course);
      if (room >= 30 && Math.hypot(course[2][0] - course[0][0], course[2][1] - course[0][1]) >= 24) {
        this.labels.push({ at: this.along(section, 0.6), text: view.label?.(section) ?? shortened(id), rank: 2, gap: section === view.fault ? 15 : 7, upright: Math.abs(course[2][0] - course[0][0]) < Math.abs(course[2][1] - course[0][1]) });
      }
    });
    const { ends, section: feeding, zone } = layout.busbars;
    feeding.forEach((section, bar) => {
      const style = section < 0 ? BUSBAR : (view.zoneStyle?.(zone[bar], section) ?? view.style(section));
      const course = this.curve(this.point(ends, 2 * bar), this.point(ends, 2 * bar + 1));
      paths.set(style, (paths.get(style) ?? "") + path(course));
      this.ink(course);
    });
    const newTies = (view.ties ?? []).map(([from, to]) => path(this.curve(this.node(from), this.node(to), true))).join("");
    const lit = (view.litSections ?? []).map((section) => path(this.course(section))).join("") + newTies;
    return [
      stroke({ colour: LIT, width: 13 }, lit, thickness),
      stroke({ colour: INK, width: 1.5, dash: "5 5" }, newTies),
      ...[...paths].sort(([a], [b]) => a.width - b.width).map(([style, d]) => stroke(style, d, thickness)),
    ];
  }

  // Records where a line runs, so that labels can keep off it.
  ink(course) {
    const steps = Math.min(Math.ceil(Math.hypot(course[2][0] - course[0][0], course[2][1] - course[0][1]) / 2), 2000) || 1;
    for (let step = 0; step <= steps; step++) this.inked.add(cellAt(...onCurve(course, step / steps)));
  }

  inkUnder([left, top], width) {
    let count = 0;
    for (let x = left; x <= left + width; x += CELL) for (let y = top + 2; y <= top + 11; y += CELL) count += this.inked.has(cellAt(x, y));
    return count;
  }

  // Small things are left out until there is room for them, but for those that the view names.
  gear(room) {
    const { view, network: { devices, loads, sources } } = this;
    const [size, drawn, seats] = [Math.min(1, Math.max(0.62, room / 40)), [], new Map()];
    const crowding = 12 * Math.max(1, (2.5 * devices.id.length) / this.network.sections.id.length);
    const isCrowded = (view.litDevices?.length ?? 0) + (view.added?.length ?? 0) > 15 && room < 80;
    const place = (kind, section, end, id, options) => {
      const nth = seats.get(2 * section + end) ?? 0;
      seats.set(2 * section + end, nth + 1);
      const isNamed = options.lit || view.named?.has(id);
      const seat = this.seat(section, end, nth, isCrowded && options.lit ? 0.7 * size : isNamed ? Math.max(size, 0.8) : size);
      const isMain = kind === "breaker" || kind === "recloser" || options.open;
      if (!this.shows([seat.x, seat.y]) || !(isNamed || room >= crowding || (isMain && devices.id.length < 600) || kind === "breaker")) return;
      drawn[isNamed ? "push" : "unshift"](symbol(kind, { ...seat, ...options }));
      if ((isNamed && !isCrowded) || room >= 150) this.labels.push({ at: [seat.x, seat.y], text: view.named?.get(id) ?? shortened(id), rank: isNamed ? 0 : 4, upright: Math.abs(seat.angle) > 45, gap: 16, under: true });
    };
    const lit = new Set(view.litDevices);
    devices.id.forEach((id, device) => place(devices.kind[device], devices.section[device], devices.end[device], id, { open: this.isOpen.has(device), remote: this.isRemote.has(device), lit: lit.has(device) }));
    for (const [id, kind, section, end] of view.added ?? []) place(kind, section, end, id, { lit: true });

    this.loadsShown = room >= crowding + 2;
    loads.id.forEach((id, load) => {
      const [x, y] = this.node(loads.node[load]);
      const lit = load === view.load;
      if (!this.shows([x, y]) || !(this.loadsShown || lit)) return;
      drawn[lit ? "push" : "unshift"](symbol("load", { x, y, size: lit ? 1 : size * 1.15, lit }));
      if (room >= 30 || lit) this.labels.push({ at: [x, y], text: shortened(id), rank: lit ? 0 : 1, clear: this.clearSide(loads.node[load]), gap: lit ? 17 : 8 });
    });
    sources.id.forEach((id, source) => {
      const [x, y] = this.node(sources.node[source]);
      const left = this.layout.bowsTies ? 22 * size : 0;
      drawn.push(stroke({ colour: INK, width: 2 }, `M${x} ${y}h${-left}`), symbol("source", { x: x - left, y, size }));
      this.labels.push({ at: [x - left, y], text: shortened(id), rank: 0, clear: 2, gap: 14 });
    });
    return drawn;
  }

  // Of right, left, up and down, the side of a node that is furthest from its lines.
  clearSide(node) {
    const clash = [0, 0.01, 0.02, 0.03];
    for (const [section, end] of this.linesAt[node]) {
      const [from, to] = [this.along(section, end ? 1 : 0), this.along(section, end ? 0.9 : 0.1)];
      const [dx, dy] = [0, 1].map((axis) => (to[axis] - from[axis]) / (Math.hypot(to[0] - from[0], to[1] - from[1]) || 1));
      [dx, -dx, -dy, dy].forEach((toward, side) => (clash[side] += Math.max(toward, 0) + Math.min(toward, 0) / 10));
    }
    return clash.indexOf(Math.min(...clash));
  }

  marks() {
    const rings = (this.view.litNodes ?? []).map((node) => {
      const [cx, cy] = this.node(node);
      return shape("circle", { cx, cy, r: 13, fill: LIT, "fill-opacity": 0.6, stroke: "#8a6d00", "stroke-width": 2 });
    });
    if (this.view.fault === undefined) return rings;
    const [x, y] = this.along(this.view.fault, 0.6);
    return [...rings, symbol("fault", { x, y })];
  }

  // The more important first, each where it covers no other label and as little line as it can.
  placedLabels() {
    const taken = [];
    const labels = this.labels.filter((label) => this.shows(label.at)).sort((a, b) => a.rank - b.rank).slice(0, 500);
    return labels.flatMap(({ at: [x, y], text, rank, upright, under, clear, gap = 7 }) => {
      const width = text.length * (rank ? 6.3 : 7.4);
      const beside = [[x + gap, y - 6], [x - gap - width, y - 6]];
      const over = [[x - width / 2, y - gap - 12], [x - width / 2, y + gap]];
      const usual = upright ? beside : under ? [over[1], over[0]] : over;
      const corners = [y + gap - 3, y - gap - 9].flatMap((top) => [[x - 4, top], [x + 4 - width, top], [x + 8, top], [x - 8 - width, top], [x + 24, top], [x - 24 - width, top]]);
      const spots = [...(clear === undefined ? usual : [[...beside, ...over][clear], ...over, ...beside]), ...(rank < 2 ? corners : [])];
      const isFree = ([left, top]) => left > 2 && left + width < this.width - 2 && !taken.some((box) => left < box[2] && left + width > box[0] && top < box[3] && top + 12 > box[1]);
      const free = spots.filter(isFree);
      const spot = free.find((each) => !this.inkUnder(each, width)) ?? (rank ? null : free.sort((a, b) => this.inkUnder(a, width) - this.inkUnder(b, width))[0]);
      if (!spot) return [];
      taken.push([spot[0] - 2, spot[1], spot[0] + width + 2, spot[1] + 12]);
      return [shape("text", { x: (spot[0] + width / 2).toFixed(1), y: (spot[1] + 10).toFixed(1), "text-anchor": "middle", class: rank ? "" : "strong" }, text)];
    });
  }

  pick([x, y]) {
    const { loads, sections } = this.network;
    let best = null;
    const offer = (kind, index, distance) => distance < (best?.distance ?? 10) && (best = { kind, index, distance });
    sections.id.forEach((_, section) => {
      const corners = this.isTie.has(section) ? Array.from({ length: 13 }, (_, step) => this.along(section, step / 12)) : this.course(section);
      for (let leg = 1; leg < corners.length; leg++) {
        const [[x1, y1], [x2, y2]] = [corners[leg - 1], corners[leg]];
        const share = Math.min(1, Math.max(0, ((x - x1) * (x2 - x1) + (y - y1) * (y2 - y1)) / ((x2 - x1) ** 2 + (y2 - y1) ** 2) || 0));
        offer("section", section, Math.hypot(x1 + share * (x2 - x1) - x, y1 + share * (y2 - y1) - y));
      }
    });
    const reach = Math.min(8, (this.typicalLength * this.scale) / 4);
    if (this.loadsShown) loads.node.forEach((node, load) => offer("load", load, ((distance) => (distance < reach ? distance - reach : Infinity))(Math.hypot(this.node(node)[0] - x, this.node(node)[1] - y))));
    return best;
  }

  listen() {
    const { svg, element } = this;
    const tip = element.querySelector(".tip");
    const where = (event) => {
      const box = svg.getBoundingClientRect();
      return [((event.clientX - box.left) * this.width) / box.width, ((event.clientY - box.top) * this.height) / box.height];
    };
    let drag = null;
    svg.onpointerdown = (event) => {
      drag = { from: where(event), origin: this.origin, moved: false };
      svg.setPointerCapture(event.pointerId);
      this.isHeld = true;
    };
    svg.onpointermove = (event) => {
      const at = where(event);
      const picked = drag ? null : this.pick(at);
      tip.hidden = !picked;
      svg.style.cursor = picked && this.onPick ? "pointer" : "";
      if (picked) {
        const table = this.network[`${picked.kind}s`];
        tip.textContent = `${table.id[picked.index]}: ${this.view.describe(picked)}`;
        Object.assign(tip.style, { left: `${Math.min(at[0] + 14, this.width - 220)}px`, top: `${at[1] + 16}px` });
      }
      if (drag && (drag.moved ||= Math.hypot(at[0] - drag.from[0], at[1] - drag.from[1]) > 4)) {
        this.origin = [0, 1].map((axis) => drag.origin[axis] + at[axis] - drag.from[axis]);
        this.drawSoon();
      }
    };
    svg.onpointerup = (event) => {
      if (drag && !drag.moved) this.onPick?.(this.pick(where(event)));
      drag = null;
    };
    svg.onpointercancel = () => (drag = null);
    svg.onpointerleave = () => ((tip.hidden = true), (this.isHeld = false));
    // The wheel scrolls the page until the diagram has been clicked.
    svg.addEventListener("wheel", (event) => {
      if (!this.isHeld && !event.ctrlKey) return;
      event.preventDefault();
      this.zoom(Math.exp(-event.deltaY / 400), where(event));
    }, { passive: false });
    for (const button of element.querySelectorAll("[data-zoom]")) button.onclick = () => (+button.dataset.zoom ? this.zoom(+button.dataset.zoom) : this.fit());
  }
}
