// Colours the network, and shows what a fault does and what a load suffers.
// It holds no rule of the method: it looks zones up in the extents that the engine listed.
const STATES = {
  N: FAINT,
  R: { colour: "#0072b2", width: 2.6 },
  T: { colour: "#009e73", width: 3.2, dash: "7 6" },
  I: { colour: "#d55e00", width: 5 },
  IE: { colour: "#5b2a86", width: 5.6, dash: "1 8" },
};
const COLOURINGS = {
  outage_h: ["Outage time", "hours a year without supply", false],
  failure_rate: ["Interruptions", "interruptions a year", false],
  fault_rate: ["Failure rate", "faults a year on the section", true],
  saidi_caused: ["Outage time caused", "hours a year caused to the average customer", true],
  ens_kwh_caused: ["Energy lost", "kWh a year caused", true],
};

const often = (rate) => (!rate ? "never" : rate < 0.5 ? `once in ${figures(1 / rate, 2)} years` : `${figures(rate, 2)} times a year`);
const lasting = (hours) => (([factor, unit]) => `${figures(hours * factor, 2)} ${unit}`)(timeUnit([hours]));

function chanceIn([, , , , spans, ownPoint], zone, point) {
  if (ownPoint >= 0) return ownPoint === point ? spans[0] : 0;
  for (let at = 0; at < spans.length; at += 3) if (spans[at] <= zone && zone < spans[at + 1]) return spans[at + 2];
  return 0;
}

// The ids in a list with commas. An id may hold a comma itself.
function idsIn(text, known) {
  const [words, found] = [text.split(", "), []];
  for (let start = 0, stop = 1; stop <= words.length; stop++) {
    const id = words.slice(start, stop).join(", ");
    if (!known.has(id)) continue;
    found.push(id);
    start = stop;
  }
  return found;
}

class Explorer {
  constructor(element) {
    this.element = element;
    this.network = dataOf(element);
    this.switchable = new Set(["devices", "sections", "sources"].flatMap((table) => this.network[table].id));
    this.detail = element.querySelector("#detail");
    this.diagram = new Diagram(element.querySelector(".diagram"), this.network);
    this.diagram.onPick = (picked) => (picked ? this[picked.kind === "load" ? "suffer" : "fail"](picked.index) : this.colour());
    this.diagram.onStep = (step) => {
      const { id } = this.network.sections;
      this.find(id[((this.diagram.view.fault ?? (step > 0 ? -1 : 0)) + step + id.length) % id.length], "section");
    };

    this.choice = element.querySelector("#colour");
    const offered = Object.entries(COLOURINGS).filter(([name], place) => !place || this.network.sections[name].some(Boolean));
    this.choice.append(...offered.map(([value, [text]]) => make("option", { value }, text)));
    this.choice.onchange = () => this.colour();
    const layout = element.querySelector("#layout");
    layout.append(...Object.keys(this.network.layouts).map((name) => make("option", {}, name)));
    layout.parentElement.hidden = layout.length < 2;
    layout.onchange = () => [this.diagram, window.slider?.diagram].forEach((diagram) => diagram?.setLayout(layout.value));
    this.listenToSearch(element.querySelector("#find"));
    this.colour();
  }

  colour() {
    const [, words, byRatio] = COLOURINGS[this.choice.value];
    const values = this.network.sections[this.choice.value];
    const [factor, time] = words.startsWith("hours") ? timeUnit(values) : [1, ""];
    const unit = words.replace("hours", time);
    const { styleOf, names } = classesOf(values.filter((_, section) => !this.diagram.isTie.has(section)), byRatio, factor);
    this.diagram.show({
      style: (section) => styleOf(values[section]),
      unit,
      names,
      describe: ({ kind, index }) => (kind === "load" ? this.ofLoad(index) : `${figures(values[index] * factor, 3)} ${unit}`),
    });
    const hint = "Click a section to fail it, or a load to see what it suffers. Drag to pan; after a click, the wheel zooms. The arrow keys step through the faults.";
    this.detail.replaceChildren(make("p", { className: "note hint" }, hint));
  }

  ofLoad(load) {
    const { loads } = this.network;
    return `${figures(loads.customers[load])} customers, cut off ${often(loads.failure_rate[load])} and out for ${lasting(loads.outage_h[load])} a year`;
  }

  fail(failed) {
    const { sections, loads, states } = this.network;
    const [extents, steps] = [states.extents[states.row[failed]], states.steps[states.row[failed]]];
    const reaching = (zone, point) => extents.filter((extent) => chanceIn(extent, zone, point) > 0);
    const inWords = (found) => {
      const own = found.filter(([state]) => state === found.at(-1)[0]);
      return found.length ? `${own[0][0]}, ${own.map(([, ending, hours]) => `${ending} ${figures(hours)} h`).join(" and ")}` : "N, not interrupted";
    };
    const stateOf = sections.zone.map((zone, section) => reaching(zone, section).at(-1)?.[0] ?? "N");

    const named = new Map();
    steps.slice(0, -1).forEach(([, action, opens, closes], step) => {
      for (const [ids, verb] of [[opens, action === "trip" ? "trips" : "opens"], [closes, "closes"]]) {
        for (const id of idsIn(ids, this.switchable)) if (!named.has(id)) named.set(id, `${step + 1}. ${shortened(id)} ${verb}`);
      }
    });
    const { devices } = this.network;
    const closed = new Set(devices.open.filter((device) => named.has(devices.id[device])).map((device) => devices.section[device]));
    const words = [...this.element.querySelector("#states").content.children].map((span) => span.textContent.split(" "));
    this.diagram.show({
      style: (section) => STATES[stateOf[section]],
      tieStyle: (section) => (closed.has(section) || named.has(sections.id[section]) ? STATES.T : undefined),
      zoneStyle: (zone, section) => STATES[zone === sections.zone[section] ? stateOf[section] : (reaching(zone, -1).at(-1)?.[0] ?? "N")],
      label: (section) => shortened(sections.id[section]) + (stateOf[section] === "N" ? "" : ` [${stateOf[section]}]`),
      fault: failed,
      named,
      names: words.map(([state, ...meaning]) => [STATES[state], `${state}: ${meaning.join(" ")}`]),
      describe: ({ kind, index }) => inWords(kind === "load" ? reaching(loads.zone[index], loads.point[index]) : reaching(sections.zone[index], index)),
    });
    const isLimited = steps.some((step) => step[6]);
    const headers = ["step", "after (h)", "action", "opens", "closes", "customers back", "still out", "stopped by"].slice(0, 7 + isLimited);
    const rows = steps.map((step, number) => [String(number + 1), ...step].slice(0, headers.length));
    const caused = sections.saidi_caused[failed] ? `, and costs the average customer ${lasting(sections.saidi_caused[failed])} a year` : "";
    const own = `It fails ${often(sections.fault_rate[failed])}${caused}.`;
    this.detail.replaceChildren(listOf(`A fault on ${sections.id[failed]}, when every device works`, headers, rows, rows.length), make("p", { className: "note" }, own));
  }

  suffer(load) {
    const { loads, causes, sections } = this.network;
    const ofRow = causes.extents.map((extents) => {
      const ways = new Map();
      for (const extent of extents) {
        const [chance, name] = [chanceIn(extent, loads.zone[load], loads.point[load]), `${extent[1]} ${extent[2]}`];
        if (chance) ways.set(name, [extent, chance + (ways.get(name)?.[1] ?? 0)]);
      }
      return [...ways.values()].filter(([extent, chance]) => extent[3] && chance > 1e-9);
    });
    const [rows, hours] = [[], sections.id.map(() => 0)];
    causes.row.forEach((row, cause) => {
      for (const [[state, ending, duration], chance] of ofRow[row]) {
        const rate = chance * causes.rate[cause];
        rows.push([causes.id[cause], causes.kind[cause], `${state}: ${ending}`, duration, rate, rate * duration]);
        if (causes.section[cause] >= 0) hours[causes.section[cause]] += rate * duration;
      }
    });
    const [factor, time] = timeUnit(hours);
    const { styleOf, names } = classesOf(hours, true, factor);
    const unit = `${time} a year that its faults cost ${loads.id[load]}`;
    this.diagram.show({
      style: (section) => styleOf(hours[section]),
      load,
      unit,
      names,
      describe: ({ kind, index }) => (kind === "load" ? this.ofLoad(index) : `${figures(hours[index] * factor, 3)} ${unit}`),
    });
    rows.sort((a, b) => b[5] - a[5]);
    const headers = ["fault on", "kind", "state, and what ends it", "hours each", "times a year", "hours a year"];
    this.detail.replaceChildren(listOf(`What ${loads.id[load]} suffers: ${this.ofLoad(load)}`, headers, rows, 8, { bar: 5, links: "section" }));
    const beside = loads.id.filter((_, other) => other !== load && loads.node[other] === loads.node[load]);
    if (beside.length) this.detail.append(make("p", { className: "note" }, `On the same node: ${beside.join(", ")}.`));
  }

  // True if the id is there. `only` picks one kind, where a load and a section may share an id.
  find(id, only = "", scrolls = false) {
    const { network, diagram } = this;
    const lists = { section: network.sections.id, load: network.loads.id, device: network.devices.id, node: network.nodes };
    const kind = Object.keys(lists).find((each) => (!only || only === each) && lists[each].includes(id));
    if (!kind) return false;
    const index = lists[kind].indexOf(id);
    if (kind === "section") this.fail(index);
    else if (kind === "load") this.suffer(index);
    else if (kind === "device") diagram.show({ ...diagram.view, litDevices: [index] });
    else diagram.show({ ...diagram.view, litNodes: [index] });
    const node = kind === "load" ? network.loads.node[index] : kind === "node" ? index : -1;
    const section = node >= 0 ? diagram.linesAt[node][0]?.[0] : kind === "device" ? network.devices.section[index] : index;
    diagram.frame(kind === "load" ? network.loads.feeder[index] : network.sections.feeder[section], node >= 0 ? diagram.node(node) : diagram.along(section));
    if (scrolls) this.element.scrollIntoView({ behavior: "smooth" });
    return true;
  }

  listenToSearch(input) {
    const { sections, loads, devices, nodes } = this.network;
    const ids = [...new Set([...sections.id, ...loads.id, ...devices.id, ...nodes])];
    const matches = () => ids.filter((id) => id.toLowerCase().includes(input.value.trim().toLowerCase()));
    input.oninput = () => {
      input.ariaInvalid = String(!matches().length);
      input.list.replaceChildren(...matches().slice(0, 12).map((value) => make("option", { value })));
    };
    input.onchange = () => {
      const text = input.value.trim();
      if (!text) this.colour();
      else this.find(text) || this.find(ids.find((id) => id.toLowerCase() === text.toLowerCase()) ?? matches()[0]);
    };
  }
}
