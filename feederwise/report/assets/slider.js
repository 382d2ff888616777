// Lights up what each budget buys.
class Slider {
  constructor(element, network) {
    Object.assign(this, dataOf(element), { element, network });
    this.diagram = new Diagram(element.querySelector(".diagram"), network);
    this.classes = classesOf(network.sections.outage_h.filter((_, section) => !this.diagram.isTie.has(section)), false);
    this.input = Object.assign(element.querySelector("#budget"), { max: this.stops.length - 1, value: this.start });
    this.input.oninput = () => this.show();
    this.show();
  }

  show() {
    const stop = this.stops[this.input.value];
    const { styleOf, keys } = this.classes;
    const before = this.network.sections.outage_h;
    this.input.ariaValueText = stop.summary;
    this.element.querySelector("#budget-summary").textContent = stop.summary;
    this.element.querySelector(".panel").replaceChildren(...stop.tables.map((table) => tableOf(table)));
    this.diagram.show({
      style: (section) => styleOf(stop.outage_h[section]),
      litSections: stop.sections,
      litDevices: stop.devices,
      litNodes: stop.nodes,
      added: stop.added,
      ties: stop.ties,
      legend: [key(symbol("switch", { y: -2, size: 0.7, lit: true }), "bought"), make("b", {}, "hours a year without supply, afterwards"), ...keys()],
      describe: ({ kind, index }) => (kind === "load" ? "a load" : `from ${figures(before[index])} to ${figures(stop.outage_h[index])} hours a year`),
    });
    this.mark();
  }

  mark() {
    const { budget } = this.stops[this.input.value];
    const line = { type: "line", x0: budget, x1: budget, yref: "paper", y0: 0, y1: 1, line: { color: INK, dash: "dot", width: 1.5 } };
    const chart = document.querySelector('[data-name="frontier"] .js-plotly-plot');
    if (chart) Plotly.relayout(chart, { shapes: [line] });
  }
}
