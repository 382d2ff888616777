// Marks what each budget buys. It opens on the plan, and so does a print.
class Slider {
  constructor(element, network) {
    Object.assign(this, dataOf(element), { element, network });
    this.diagram = new Diagram(element.querySelector(".diagram"), network);
    const hours = network.sections.outage_h.filter((_, section) => !this.diagram.isTie.has(section));
    [this.factor, this.time] = timeUnit(hours);
    this.classes = classesOf(hours, false, this.factor);
    this.input = Object.assign(element.querySelector("#budget"), { max: this.stops.length - 1, value: this.start });
    this.input.oninput = () => this.show();
    const controls = Object.assign(element.querySelector(".stops"), { hidden: this.stops.length < 2 });
    controls.style.setProperty("--stops", this.stops.length);
    const buttonOf = (stop, at) => make("button", { tabIndex: -1, className: stop.isPlan ? "plan" : "", onclick: () => this.show((this.input.value = at)) }, stop.label);
    controls.lastChild.append(...this.stops.map(buttonOf));
    this.show();
  }

  show(at = this.input.value) {
    const stop = this.stops[at];
    const before = this.network.sections.outage_h;
    this.input.ariaValueText = stop.summary;
    this.element.querySelector("#budget-summary").textContent = stop.summary;
    this.element.querySelector(".panel").replaceChildren(...stop.tables.map((table) => tableOf(table)));
    this.diagram.show({
      style: (section) => this.classes.styleOf(stop.outage_h[section]),
      litSections: stop.sections,
      litDevices: stop.devices,
      litNodes: stop.nodes,
      automated: stop.automated,
      replaced: stop.replaced,
      added: stop.added,
      ties: stop.ties,
      numbered: stop.numbered,
      unit: `${this.time} a year without supply, afterwards`,
      names: this.classes.names,
      describe: ({ kind, index }) => (kind === "load" ? "a load" : `from ${lasting(before[index])} to ${lasting(stop.outage_h[index])} a year`),
    });
    const plot = document.querySelector('[data-name="frontier"] .plot');
    if (!plot) return;
    this.mark ??= plot.appendChild(make("div", { className: "mark moving" }));
    this.mark.hidden = Boolean(stop.isPlan);
    this.mark.style.left = `${(100 * (stop.budget - plot.dataset.low)) / (plot.dataset.high - plot.dataset.low)}%`;
  }
}
