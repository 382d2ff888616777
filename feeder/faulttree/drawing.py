"""A tree as SVG, with the customary symbols. A gate that comes again is drawn as a transfer triangle."""

from __future__ import annotations

import math
import textwrap
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.sax.saxutils import escape

from feeder.faulttree.gates import Gate
from feeder.faulttree.model import TreeLogic
from feeder.faulttree.openpsa.writing import printable
from feeder.tables.saving.marks import mark

DRAWING = "drawing"

_COLUMN, _ROW, _BOX_WIDTH, _BOX_HEIGHT = 136, 140, 124, 58
_LETTERS, _LINES = 19, 4
# Each rule is kept to the drawing, since a notebook may put it straight into its own page.
_STYLE = "".join(
    f".fault-tree {rule}"
    for rule in (
        "text{font:11px sans-serif;text-anchor:middle;fill:#1a1a1a}",
        *(shape + "{fill:#fff;stroke:#444;stroke-width:1.2}" for shape in ("path", "rect", "circle")),
        ".name{font-weight:bold}",
        ".small{font-size:9px}",
        ".wire{fill:none}",
        ".gate{fill:#e3edf7}",
        ".event{fill:#fdf3dc}",
    )
)
# Each hangs from (0, 0), and is 34 high.
_OR = '<path class="gate" d="M0 0Q18 10 18 34Q0 22-18 34Q-18 10 0 0Z"/>'
_SYMBOLS = {
    "and": '<path class="gate" d="M-18 34V18A18 18 0 0 1 18 18V34Z"/>',
    "or": _OR,
    "atleast": _OR,
    "xor": _OR + '<path class="wire" d="M-18 39Q0 27 18 39"/>',
    "not": '<path class="gate" d="M0 8L16 34H-16Z"/><circle cy="4" r="4"/>',
    "transfer": '<path d="M0 0L18 30H-18Z"/>',
    "house": '<path class="event" d="M0 0L15 12V30H-15V12Z"/>',
    "event": '<circle class="event" cy="15" r="15"/>',
}


@dataclass
class _GateBox:
    node: int
    depth: int
    x: float = 0.0
    below: list[_GateBox] = field(default_factory=list)


def svg_text(model: TreeLogic) -> str:
    boxes = _layout(model)
    width = max(box.x for box in boxes) + _COLUMN / 2 + 10
    height = (max(box.depth for box in boxes) + 1) * _ROW + 10
    uses, chance = Counter(box.node for box in boxes), model.events.probability.tolist()
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{height}"',
        f'viewBox="0 0 {width:.0f} {height}" class="fault-tree">',
        f"<!-- {mark(DRAWING)} -->",
        f"<title>{_text(model.names[model.logic.top])}</title><style>{_STYLE}</style>",
        '<rect width="100%" height="100%" style="stroke:none"/>',
    ]
    for box in boxes:
        parts = [*_label(model, box.node), *_symbol(model, box, uses[box.node] > 1, chance)]
        lines.append(f'<g transform="translate({box.x:.1f} {box.depth * _ROW + 10})">{"".join(parts)}</g>')
    return "\n".join([*lines, "</svg>", ""])


def _layout(model: TreeLogic) -> list[_GateBox]:
    """Each leaf has a column, and each gate stands over the middle of its inputs."""
    boxes, drawn, columns, pending = [], set(), 0, [_GateBox(model.logic.top, 0)]
    while pending:
        boxes.append(box := pending.pop())
        if box.node in model.logic.gates and box.node not in drawn:
            drawn.add(box.node)
            box.below = [_GateBox(node, box.depth + 1) for node in model.logic.inputs(box.node)]
            pending += reversed(box.below)
        else:
            box.x, columns = 10 + (columns + 0.5) * _COLUMN, columns + 1
    for box in reversed(boxes):
        if box.below:
            box.x = (box.below[0].x + box.below[-1].x) / 2
    return boxes


def _label(model: TreeLogic, node: int) -> Iterator[str]:
    name, words = model.names[node], model.descriptions[node]
    yield f"<title>{_text(f'{name}: {words}' if words else name)}</title>"
    yield f'<rect x="{-_BOX_WIDTH // 2}" width="{_BOX_WIDTH}" height="{_BOX_HEIGHT}" rx="3"/>'
    heading = textwrap.wrap(name, _LETTERS - 2, max_lines=_LINES, placeholder="…")
    room = _LINES - len(heading)
    lines = heading + (textwrap.wrap(words, _LETTERS + 1, max_lines=room, placeholder="…") if room else [])
    for number, line in enumerate(lines):
        y = _BOX_HEIGHT / 2 + 13 * (number - len(lines) / 2) + 10
        yield f'<text y="{y:g}"{" class=" + repr("name") if number < len(heading) else ""}>{_text(line)}</text>'


def _symbol(model: TreeLogic, box: _GateBox, repeated: bool, chance: list[float]) -> Iterator[str]:
    top, rail = _BOX_HEIGHT + 8, _ROW - 16
    yield f'<path class="wire" d="M0 {_BOX_HEIGHT}V{rail if box.below else top}"/>'
    if box.below:
        drops = "".join(f"M{child.x - box.x:.1f} {rail}V{_ROW}" for child in box.below)
        yield f'<path class="wire" d="M{box.below[0].x - box.x:.1f} {rail}H{box.below[-1].x - box.x:.1f}{drops}"/>'
        gate = model.logic.gates[box.node]
        shape = (
            f'{_SYMBOLS[gate.type]}<text class="small" y="{30 if gate.type == "not" else 23}">{_caption(gate)}</text>'
        )
        shape += '<path d="M7 4H36M36 4L45 19H27Z"/>' * repeated
    elif box.node in model.logic.gates:
        shape = _SYMBOLS["transfer"]
    else:
        shape = _SYMBOLS["house" if model.events.house[box.node] else "event"]
        shape += f'<text class="small" y="44">{_figures(model, box.node, chance[box.node])}</text>'
    yield f'<g transform="translate(0 {top})">{shape}</g>'


def _caption(gate: Gate) -> str:
    return f"{gate.k}/{len(gate.inputs)}" if gate.type == "atleast" else gate.type.upper()


def _figures(model: TreeLogic, event: int, chance: float) -> str:
    events = model.events
    if events.house[event]:
        return "true" if chance else "false"
    if math.isnan(events.repair_h[event]):
        return "" if math.isnan(chance) else f"q = {chance:.3g}"
    return f"{events.rate[event]:.3g} /yr, {min(events.repair_h[event], events.switching_h[event]):.3g} h"


def _text(text: str) -> str:
    return escape(printable(text))
