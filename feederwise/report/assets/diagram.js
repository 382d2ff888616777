// Draws the network, with pan and zoom. What each section looks like is up to the view that it is given.
const PAPER_SIZE = [800, 680]; // the most that a printed diagram takes, before it is scaled to the sheet
const LABELLED = 26; // pixels that a typical section needs for small things to be named
const MOST_NUMBERED = 120;

class Diagram {
  constructor(element, network) {
    Object.assign(this, { element, network, svg: element.querySelector("svg"), view: null, onPick: null });
    this.isTie = new Set(network.sections.tie);
    this.isOpen = new Set(network.devices.open);
    this.isRemote = new Set(network.devices.remote);
    this.linesAt = network.nodes.map(() => []);
    network.sections.ends.forEach((node, at) => this.linesAt[node].push([at >> 1, at % 2]));
    this.ofFeeder = network.feeders.map(() => []);
    network.sections.feeder.forEach((feeder, section) => this.isTie.has(section) || this.ofFeeder[feeder]?.push(section));
    this.setLayout(Object.keys(network.layouts)[0]);
    this.listen();
    new ResizeObserver(() => !this.isPrinting && Math.abs(this.svg.clientWidth - this.width) > 1 && this.fit()).observe(this.svg);
  }

  // Paper gets the whole network, at a size that does not depend on the window.
  print(isPrinting) {
    this.isPrinting = isPrinting;
    this.fit();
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
    this.width = this.isPrinting ? PAPER_SIZE[0] : this.svg.clientWidth || 1000;
    const across = Math.min((this.width - Math.min(130, this.width / 6)) / spans[0], 150 / this.typicalLength);
    this.height = Math.round(Math.min(Math.max(spans[1] * across + 90, 260), this.isPrinting ? PAPER_SIZE[1] : 720));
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

  // Brings all of a feeder into view, and the point too, which on a tie may lie beyond it.
  frame(feeder, point) {
    const points = [point, ...(this.ofFeeder[feeder] ?? []).flatMap((section) => this.course(section))];
    if (this.scale === this.wholeScale && this.typicalLength * this.scale > 22 && points.every((each) => this.shows(each))) return;
    const [low, high] = [Math.min, Math.max].map((pick) => [0, 1].map((axis) => points.reduce((most, each) => pick(most, each[axis]), point[axis])));
    const size = [this.width, this.height];
    this.origin = [0, 1].map((axis) => this.origin[axis] + (size[axis] - low[axis] - high[axis]) / 2);
    this.zoom(Math.min(...[0, 1].map((axis) => (size[axis] - 80) / (high[axis] - low[axis])), Math.max(60 / this.typicalLength, this.wholeScale) / this.scale));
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
    this.draw();
  }

  drawSoon() {
    this.frame ??= requestAnimationFrame(() => ((this.frame = null), this.draw()));
  }

  draw() {
    if (!this.view) return;
    const room = this.typicalLength * this.scale;
    [this.labels, this.used, this.seats] = [new Labels(this.width, this.height), new Map(), new Map()];
    const parts = [...this.lines(room), ...this.gear(room), ...this.marks(), ...this.scaleBar()];
    this.nameFeeders();
    this.svg.replaceChildren(...parts, ...this.labels.placed());
    this.element.querySelector(".legend").replaceChildren(...this.legend());
  }

  // Of what is drawn now, and as it is drawn.
  legend() {
    const keys = (names) => names.filter(([style]) => this.used.has(style)).map(([style, text]) => key(stroke(style, "M-11-2H11", this.thickness), text));
    const gear = [...this.used].filter(([name]) => typeof name === "string").sort().map(([name, picture]) => key(picture(), name));
    const lines = keys([[TIE, "tie"], [NEW_TIE, "new tie"], [CHANGED, "section worked on"], [BUSBAR, "busbar"]]);
    return [...(this.view.unit ? [make("b", {}, this.view.unit)] : []), ...keys(this.view.names), make("hr"), ...lines, ...gear];
  }

  scaleBar() {
    const [x, y] = [12, this.height - 10];
    const wanted = (120 * this.layout.km) / this.scale;
    const km = [5, 2, 1].map((step) => step * 10 ** Math.floor(Math.log10(wanted))).find((length) => length <= wanted);
    const text = !km ? "Not to scale" : km < 1 ? `about ${figures(1000 * km)} m` : `about ${figures(km)} km`;
    const length = km ? (km * this.scale) / this.layout.km : 0;
    this.labels.taken.push([0, y - 14, length + 110, this.height]);
    const bar = km ? [stroke({ colour: INK, width: 1.5 }, `M${x} ${y - 7}v5h${length.toFixed(1)}v-5`)] : [];
    return [...bar, shape("text", { x: x + length + (km ? 6 : 0), y, class: "scale" }, text)];
  }

  // On a one-line diagram at its head. On a map, where heads lie together, at the section nearest to its middle.
  nameFeeders() {
    this.ofFeeder.forEach((sections, feeder) => {
      const points = sections.map((section) => this.along(section)).filter((point) => this.shows(point));
      if (!points.length) return;
      const middle = [0, 1].map((axis) => points.reduce((sum, point) => sum + point[axis], 0) / points.length);
      const distance = ([x, y]) => Math.hypot(x - middle[0], y - middle[1]);
      const head = this.layout.bowsTies ? sections.find((section) => this.network.sections.id[section] === this.network.feeders[feeder]) : undefined;
      const at = head !== undefined && this.shows(this.along(head)) ? this.along(head, 0.6) : points.reduce((best, point) => (distance(point) < distance(best) ? point : best));
      this.labels.add({ at, text: `Feeder ${shortened(this.network.feeders[feeder])}`, rank: -1, reach: this.ofFeeder.length > 40 ? 1 : 8 });
    });
  }

  lines(room) {
    const { view, layout } = this;
    const path = ([a, b, c]) => `M${a[0].toFixed(1)} ${a[1].toFixed(1)}Q${b[0].toFixed(1)} ${b[1].toFixed(1)} ${c[0].toFixed(1)} ${c[1].toFixed(1)}`;
    const [thickness, paths] = [Math.min(1, 0.6 + room / 40), new Map()];
    this.thickness = thickness;
    this.network.sections.id.forEach((id, section) => {
      const course = this.course(section);
      if ([0, 1].some((axis) => course.every((p) => p[axis] < 0) || course.every((p) => p[axis] > [this.width, this.height][axis]))) return;
      const style = (this.isTie.has(section) ? view.tieStyle?.(section) : view.style(section)) ?? TIE;
      paths.set(style, (paths.get(style) ?? "") + path(course));
      this.labels.ink(course);
      if (room >= LABELLED && !view.numbered && Math.hypot(course[2][0] - course[0][0], course[2][1] - course[0][1]) >= 24) {
        this.labels.add({ at: this.along(section, 0.6), text: view.label?.(section) ?? shortened(id), rank: 2, gap: section === view.fault ? 15 : 7, upright: Math.abs(course[2][0] - course[0][0]) < Math.abs(course[2][1] - course[0][1]) });
      }
    });
    const { ends, section: feeding, zone } = layout.busbars;
    feeding.forEach((section, bar) => {
      const style = section < 0 ? BUSBAR : (view.zoneStyle?.(zone[bar], section) ?? view.style(section));
      const course = this.curve(this.point(ends, 2 * bar), this.point(ends, 2 * bar + 1));
      paths.set(style, (paths.get(style) ?? "") + path(course));
      this.labels.ink(course);
    });
    const newTies = (view.ties ?? []).map(([from, to]) => path(this.curve(this.node(from), this.node(to), true))).join("");
    const lit = (view.litSections ?? []).map((section) => path(this.course(section))).join("") + newTies;
    for (const style of [...paths.keys(), lit && CHANGED, newTies && NEW_TIE]) if (style) this.used.set(style, true);
    return [
      stroke(CHANGED, lit, thickness),
      stroke(NEW_TIE, newTies),
      ...[...paths].sort(([a], [b]) => a.width - b.width).map(([style, d]) => stroke(style, d, thickness)),
    ];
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
      this.labels.cover(seat.x, seat.y, (options.lit ? 13 : 5) * seat.size);
      if (options.lit) this.seats.set(id, [seat.x, seat.y]);
      this.used.set(options.open ? `${kind}, normally open` : kind, () => symbol(kind, { y: -2, open: options.open }));
      if (options.remote) this.used.set("under remote control", () => symbol("switch", { y: 1, remote: true, size: 0.85 }));
      if (options.lit && view.numbered) this.used.set("bought or changed", () => shape("circle", { cy: -2, r: 9, fill: LIT, stroke: "#8a6d00" }));
      if ((isNamed && !isCrowded && !(view.numbered && room < LABELLED)) || room >= 150) this.labels.add({ at: [seat.x, seat.y], text: view.named?.get(id) ?? shortened(id), rank: isNamed ? 0 : 4, upright: Math.abs(seat.angle) > 45, gap: 16, under: true });
    };
    const lit = new Set(view.litDevices);
    devices.id.forEach((id, device) => place(view.replaced?.[device] ?? devices.kind[device], devices.section[device], devices.end[device], id, { open: this.isOpen.has(device), remote: this.isRemote.has(device) || view.automated?.includes(device), lit: lit.has(device) }));
    for (const [id, kind, section, end, remote] of view.added ?? []) place(kind, section, end, id, { lit: true, remote });

    this.loadsShown = room >= crowding + 2;
    loads.id.forEach((id, load) => {
      const [x, y] = this.node(loads.node[load]);
      const lit = load === view.load;
      if (!this.shows([x, y]) || !(this.loadsShown || lit)) return;
      drawn[lit ? "push" : "unshift"](symbol("load", { x, y, size: lit ? 1 : size * 1.15, lit }));
      this.used.set("load", () => symbol("load", { y: -2 }));
      if (room >= LABELLED || lit) this.labels.add({ at: [x, y], text: shortened(id), rank: lit ? 0 : 1, clear: this.clearSide(loads.node[load]), gap: lit ? 17 : 8 });
    });
    sources.id.forEach((id, source) => {
      const [x, y] = this.node(sources.node[source]);
      if (!this.shows([x, y])) return;
      this.used.set("source", () => symbol("source", { y: -2, size: 0.8 }));
      const left = this.layout.bowsTies ? 22 * size : 0;
      drawn.push(stroke({ colour: INK, width: 2 }, `M${x} ${y}h${-left}`), symbol("source", { x: x - left, y, size }));
      this.labels.cover(x - left, y, 10 * size);
      this.labels.add({ at: [x - left, y], text: `source ${shortened(id)}`, rank: 1, clear: 2, gap: 14, reach: sources.id.length > 20 ? 0 : 3 });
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
      this.labels.cover(cx, cy, 12);
      return shape("circle", { cx, cy, r: 13, fill: LIT, "fill-opacity": 0.6, stroke: "#8a6d00", "stroke-width": 2 });
    });
    if (rings.length && this.view.numbered) this.used.set("bought or changed", () => shape("circle", { cy: -2, r: 9, fill: LIT, stroke: "#8a6d00" }));
    this.numberPurchases();
    if (this.view.fault === undefined) return rings;
    this.used.set("the fault", () => symbol("fault", { y: -2, size: 0.75 }));
    const [x, y] = this.along(this.view.fault, 0.6);
    return [...rings, symbol("fault", { x, y })];
  }

  // As in the table of orders. Where too many are in view, they wait for a zoom.
  numberPurchases() {
    const placeOf = ([section, device, nodes, option]) => {
      const seat = this.seats.get(device < 0 ? option : this.network.devices.id[device]);
      if (seat || section >= 0) return seat ?? this.along(section);
      return nodes.length > 1 ? onCurve(this.curve(this.node(nodes[0]), this.node(nodes[1]), true), 0.5) : this.node(nodes[0]);
    };
    const shown = (this.view.numbered ?? []).map((each) => [placeOf(each), each[4]]).filter(([at]) => this.shows(at));
    for (const [at, text] of shown.slice(0, MOST_NUMBERED)) this.labels.add({ at, text, rank: -2, reach: 8, isBadge: true });
    const name = `its number among the orders${shown.length > MOST_NUMBERED ? ` (the first ${MOST_NUMBERED} in view)` : ""}`;
    if (shown.length) this.used.set(name, () => shape("g", {}, ...badge(0, -2, "n")));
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
    svg.onkeydown = (event) => {
      const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
      const factor = { "+": 1.6, "=": 1.6, "-": 0.625 }[event.key];
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      if (factor) this.zoom(factor);
      else if (event.key === "Escape") (this.onPick?.(null), this.fit());
      else if (step && this.onStep) this.onStep(step);
      else return;
      event.preventDefault();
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
