"""A tree as Open-PSA XML, in the plain forms that every tool takes: no nested formulas, and an xor of two."""

import math
import re
from collections.abc import Iterable, Iterator
from xml.sax.saxutils import escape, quoteattr

import numpy as np

from feeder.faulttree.gates import Gate
from feeder.faulttree.model import TreeLogic
from feeder.faulttree.openpsa.reading import OWN
from feeder.network.compiled.times import HOURS_PER_YEAR
from feeder.twostate.events import BasicEvents


def openpsa_text(model: TreeLogic) -> str:
    ids, events = list(model.names), model.events
    gates = dict(_plain_gates(model.logic.gates, ids))
    names, chance = _identifiers(ids), events.probability
    kinds = ["house-event" if house else "basic-event" for house in events.house] + ["gate"] * len(ids)

    def definition(node: int, body: Iterable[str], **own: object) -> Iterator[str]:
        yield f'    <define-{kinds[node]} name="{names[node]}">'
        if node < len(model.descriptions) and model.descriptions[node]:
            yield f"      <label>{escape(printable(model.descriptions[node]))}</label>"
        if own := own | ({} if names[node] == ids[node] else {"id": ids[node]}):
            pairs = ((OWN + key.replace("_", "-"), quoteattr(printable(str(value)))) for key, value in own.items())
            attributes = "".join(f'<attribute name="{key}" value={value}/>' for key, value in pairs)
            yield f"      <attributes>{attributes}</attributes>"
        yield from (f"      {line}" for line in body)
        yield f"    </define-{kinds[node]}>"

    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        "<opsa-mef>",
        f'  <define-fault-tree name="{names[model.logic.top]}-tree">',
    ]
    for node, gate in reversed(gates.items()):
        lines += definition(node, _formula(gate, [f'<{kinds[n]} name="{names[n]}"/>' for n in gate.inputs]))
    lines += ["  </define-fault-tree>", "  <model-data>"]
    for event in np.flatnonzero(model.logic.used()).tolist():
        body, own = _expression(events, event, float(chance[event]))
        lines += definition(event, body, **own)
    return "\n".join([*lines, "  </model-data>", "</opsa-mef>", ""])


def printable(text: str) -> str:
    """XML has no way to hold control characters."""
    return "".join(c if c.isprintable() else " " for c in text)


def _plain_gates(gates: dict[int, Gate], ids: list[str]) -> Iterator[tuple[int, Gate]]:
    for node, gate in gates.items():
        inputs = list(gate.inputs)
        while gate.type == "xor" and len(inputs) > 2:
            yield len(ids), Gate("xor", (inputs.pop(), inputs.pop()))
            inputs.append(len(ids))
            ids.append(f"{ids[node]}#{len(ids)}")
        yield node, gate._replace(inputs=tuple(inputs))


def _identifiers(ids: list[str]) -> list[str]:
    """Names that the format allows. The user's own is kept in an attribute where it differs."""
    allowed = re.compile(r"[A-Za-z_][A-Za-z0-9_]*(-[A-Za-z0-9_]+)*")
    taken, names = set(ids), []
    for node, name in enumerate(ids):
        if not allowed.fullmatch(name):
            name = re.sub(r"^(?=[0-9])|[^A-Za-z0-9_]", "_", name)
            while name in taken:
                name += f"_{node}"
            taken.add(name)
        names.append(name)
    return names


def _formula(gate: Gate, arguments: list[str]) -> list[str]:
    kind = gate.type
    if len(arguments) == 1 and kind != "not":
        return arguments
    if kind == "atleast" and gate.k in (1, len(arguments)):
        kind = "or" if gate.k == 1 else "and"
    opening = f'<atleast min="{gate.k}">' if kind == "atleast" else f"<{kind}>"
    return [opening, *(f"  {argument}" for argument in arguments), f"</{kind}>"]


def _expression(events: BasicEvents, event: int, chance: float) -> tuple[list[str], dict[str, object]]:
    def floats(*values: float) -> str:
        return "".join(f'<float value="{float(value)!r}"/>' for value in values)

    rate = events.rate[event] / HOURS_PER_YEAR
    own: dict[str, object] = {"enabler": "true"} if events.enabler[event] else {}
    if events.house[event]:
        return [f'<constant value="{"true" if chance else "false"}"/>'], {}
    if not math.isnan(events.mission_h[event]):
        return [f"<exponential>{floats(rate, events.mission_h[event])}</exponential>"], own
    if math.isnan(events.repair_h[event]):
        return ([] if math.isnan(chance) else [floats(chance)]), own
    switched = events.switching_h[event] < events.repair_h[event]
    own |= {"repair_h": events.repair_h[event]} if switched else {}
    hours = events.switching_h[event] if switched else events.repair_h[event]
    if not hours:
        return [floats(0)], own | {"initiating_rate": events.rate[event]}
    # It starts in its steady state, so that any tool gets the same probability at any mission time.
    return [f"<GLM>{floats(chance, rate, 1 / hours)}<system-mission-time/></GLM>"], own
