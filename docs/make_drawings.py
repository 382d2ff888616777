"""Draws the manual's diagrams as SVG. The stages of the fault are the engine's own switching steps. `make docs`."""

from pathlib import Path

import feederwise as fw

DOCS = Path(__file__).parent
INK, DEAD, FAULT = "#1c2b3a", "#9aa3ad", "#c2410c"
# Where each device and load of examples/three-loads stands, from the source S at the left to Q at the right.
DEVICE_X = {"CB": 90, "SW1": 250, "SW2": 410, "NO": 570}
LOAD_X = {"A": 205, "B": 365, "C": 525}
SECTION_X = {"M1": 150, "M2": 310, "M3": 470, "TIE": 620}


def _svg(width: int, height: int, parts: list[str]) -> str:
    head = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" height="{height}"'
    paper = f'<rect width="{width}" height="{height}" fill="#fff"/>'
    return "\n".join([f'{head} font-family="sans-serif" font-size="13" fill="{INK}">', paper, *parts, "</svg>\n"])


def _text(x: float, y: float, words: str, more: str = 'text-anchor="middle"') -> str:
    return f'<text x="{x}" y="{y}" {more}>{words}</text>'


def _line(x1: int, y1: int, x2: int, y2: int, live: bool = True) -> str:
    stroke = f'stroke="{INK}"' if live else f'stroke="{DEAD}" stroke-dasharray="5 4"'
    return f'<path d="M{x1} {y1}L{x2} {y2}" {stroke} stroke-width="2.5"/>'


def _device(x: int, y: int, closed: bool = True) -> str:
    fill = INK if closed else "#fff"
    return f'<rect x="{x - 7}" y="{y - 7}" width="14" height="14" fill="{fill}" stroke="{INK}" stroke-width="2"/>'


def _source(x: int, y: int) -> str:
    circle = f'<circle cx="{x}" cy="{y}" r="12" fill="#fff" stroke="{INK}" stroke-width="2"/>'
    return circle + _text(x, y + 5, "~")


def _load(x: int, y: int, label: str, live: bool = True) -> str:
    arrow = f'<path d="M{x - 7} {y + 18}h14l-7 11z" fill="{INK if live else DEAD}"/>'
    return _line(x, y, x, y + 18, live) + arrow + _text(x, y + 44, label)


def _three_loads(y: int, opened: set[str], labels: dict[str, str]) -> tuple[list[str], set[str]]:
    """The feeder with those devices open, and the loads that no closed path then joins to a source."""
    parts, names, out = [_line(40, y, 90, y), _line(570, y, 670, y)], list(DEVICE_X), set()
    for place, (load, x) in enumerate(LOAD_X.items(), start=1):
        live = opened.isdisjoint(names[:place]) or opened.isdisjoint(names[place:])
        out |= set() if live else {load}
        parts += [_line(DEVICE_X[names[place - 1]], y, DEVICE_X[names[place]], y, live)]
        parts += [_load(x, y, labels[load] if live else f"{load}: no supply", live)]
    parts += [_device(x, y, name not in opened) for name, x in DEVICE_X.items()] + [_source(40, y), _source(670, y)]
    return parts + [_text(x, y - 17, name) for name, x in (DEVICE_X | SECTION_X | {"S": 40, "Q": 670}).items()], out


def _fault_stages() -> str:
    case = fw.load(DOCS / "examples" / "three-loads")
    case = case.replace(devices=case.devices.assign(remote_h=[None, 0.05, None, None]))
    customers = case.loads.set_index("id")["customers"]
    opened, out, labels = {"NO"}, set(), {load: f"{load}: {count:g} customers" for load, count in customers.items()}
    bold = 'font-weight="bold" font-size="14"'
    parts = [_text(10, 20, "Before the fault: the tie is open at NO", bold), *_three_loads(62, opened, labels)[0]]
    steps = fw.explain(case, "B", fault="M2").steps
    for place, step in enumerate(steps.itertuples(), start=1):
        y, when = 62 + 128 * place, f"{step.time_h * 60:g} min" if step.time_h < 1 else f"{step.time_h:g} h"
        opened = (opened | set(step.opens.split(", "))) - set(step.closes.split(", "))
        labels |= {load: f"{load}: back after {when}" for load in out}
        feeder, out = _three_loads(y, opened, labels)
        if customers[list(out)].sum() != step.customers_out:
            raise ValueError(f"the drawing and the engine differ on who is out at step {place}")
        moves = "; ".join(f"{verb} {ids}" for verb, ids in (("open", step.opens), ("close", step.closes)) if ids)
        title = "the breaker CB trips" if step.action == "trip" else f"{step.action} ({moves})"
        parts += [f'<path d="M10 {y - 66}h690" stroke="#dde1e6"/>', _text(10, y - 42, f"At {when}: {title}", bold)]
        parts += feeder if step.action == "repair" else [*feeder, _bolt(SECTION_X["M2"], y)]
    y = 62 + 128 * len(steps) + 78
    parts += [_device(30, y), _device(160, y, closed=False), _line(280, y, 310, y), _line(380, y, 410, y, live=False)]
    legend = {44: "closed device", 174: "open device", 318: "live", 418: "dead", 508: "fault"}
    return _svg(710, y + 22, [*parts, _bolt(492, y), *(_text(x, y + 5, words, "") for x, words in legend.items())])


def _bolt(x: int, y: int) -> str:
    return f'<path d="M{x + 5} {y - 13}l-13 16h7l-4 14l14 -19h-7z" fill="{FAULT}"/>'


def _village() -> str:
    parts = [_line(50, 50, 660, 50), _source(50, 50), _source(660, 50)]
    roads = {210: ("mill-lane", "mill"), 370: ("farm-road", "farms"), 530: ("hill-road", "hill")}
    for x, (road, load) in roads.items():
        parts += [
            _line(x, 50, x, 120),
            _load(x, 120, load),
            _text(x - 8, 115, road, 'text-anchor="end" font-style="italic"'),
        ]
    parts += [_device(85, 50), _device(210, 75), _device(420, 50), _device(565, 50, closed=False)]
    parts += [f'<circle cx="{x}" cy="50" r="5"/>' for x in roads] + [_text(198, 80, "fuse F1", 'text-anchor="end"')]
    for x, load in ((210, "village"), (370, "school")):  # the loads on the main line
        parts += [_line(x, 50, x + 34, 68), _load(x + 34, 68, load)]
    above = {50: "substation", 210: "crossroads", 370: "school", 530: "bridge", 660: "neighbour"}
    parts += [_text(x, 24, node) for x, node in above.items()]
    lines = {145: "main-1", 290: "main-2", 475: "main-3", 610: "link"}
    parts += [_text(x, 43, line, 'text-anchor="middle" font-style="italic"') for x, line in lines.items()]
    devices = {85: "breaker CB", 450: "switch SW", 595: "open switch NO"}
    return _svg(710, 175, parts + [_text(x, 78, device) for x, device in devices.items()])


def _packages() -> str:
    layers = [
        ["feederwise: public names, commands and the report"],
        ["optimize: plans, ranking, open points", "cases: bundled and generated"],
        ["feeder.faulttree", "feeder.history", "feeder.importers"],
        ["feeder.mesh", "feeder.composite", "feeder.maps"],
        ["feeder.radial", "feeder.adequacy", "feeder.markov"],
        ["feeder.network: the Case, validated and compiled to arrays; the mesh engine"],
        ["feeder.tables: columns, files and problems"],
    ]
    parts = [_line(20, 10, 20, 275), '<path d="M12 270h16l-8 14z"/>']
    for row, packages in enumerate(layers):
        y, width = 10 + 40 * row, 660 // len(packages)
        for column, package in enumerate(packages):
            x = 45 + width * column
            parts += [f'<rect x="{x}" y="{y}" width="{width - 8}" height="32" rx="4" fill="#e8ecf7"/>']
            parts += [_text(x + width // 2 - 4, y + 21, package)]
    return _svg(710, 295, parts)


def drawings() -> dict[Path, str]:
    drawn = {"fault-stages": _fault_stages(), "village": _village(), "packages": _packages()}
    return {DOCS / "assets" / f"{name}.svg": svg for name, svg in drawn.items()}


if __name__ == "__main__":
    for path, svg in drawings().items():
        path.write_text(svg, encoding="utf-8")
