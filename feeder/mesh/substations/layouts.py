"""The seven layouts. Each joins the terminals of the lines and transformers by busbars, breakers and switches."""

from collections.abc import Callable
from itertools import zip_longest
from typing import Any

import pandas as pd

from feeder.mesh.substations.equipment import Equipment, StandIns
from feeder.network.case import Case


class Yard:
    """The tables of a substation while it is drawn, and what it costs."""

    def __init__(self, equipment: Equipment, stand_ins: StandIns, lines: int, transformers: int) -> None:
        self.equipment, self._stand_ins = equipment, stand_ins
        self.types: dict[str, dict[str, Any]] = {}
        self.lines = [f"L{number + 1}" for number in range(lines)]
        self.transformers = [f"T{number + 1}" for number in range(transformers)]
        self.circuits = [name for pair in zip_longest(self.lines, self.transformers) for name in pair if name]
        self.tables: dict[str, list[dict[str, Any]]] = {"branches": [], "devices": [], "nodes": []}
        self.counts = dict.fromkeys(equipment, 0.0)

    def bus(self, name: str, share: float = 1.0) -> str:
        """A `share` of a whole busbar has that share of its faults and its cost."""
        self._add("nodes", "busbar", {"id": name}, share)
        return name

    def branch(self, kind: str, name: str, start: str, end: str) -> None:
        self._add("branches", kind, {"id": name, "from": start, "to": end, "kind": kind})

    def device(self, kind: str, name: str, start: str, end: str, *, is_open: bool = False) -> None:
        self._add("devices", kind, {"id": name, "from": start, "to": end, "kind": kind, "normally_open": is_open})
        if kind == "switch" and not is_open:  # one of its breaker's own disconnectors
            self.counts[kind] -= 1
            self.tables["devices"][-1]["success_prob"] = 1.0

    def side(self, circuit: str) -> int:
        """Lines take turns between two buses, and so do transformers."""
        if circuit in self.lines:
            return self.lines.index(circuit) % 2
        return self.transformers.index(circuit) % 2

    def _add(self, table: str, kind: str, row: dict[str, Any], share: float = 1.0) -> None:
        data = {name: value for name, value in self.equipment[kind].items() if name != "cost"}
        data["failure_rate"] *= share
        # Stand-ins go in a type, so that the written case still says what they are. Nodes have no types.
        if table != "nodes" and (unset := [name for name in self._stand_ins[kind] if name in data]):
            self.types[kind] = {"id": kind} | {name: data.pop(name) for name in unset} | {"placeholder": True}
            row = row | {"type": kind}
        self.tables[table].append(row | data)
        self.counts[kind] += share


def _bay(circuit: str) -> str:
    return f"{circuit}-bay"


def _single_bus(yard: Yard) -> None:
    bus = yard.bus("BUS")
    for circuit in yard.circuits:
        yard.device("breaker", f"CB-{circuit}", _bay(circuit), bus)


def _sectionalised_bus(yard: Yard) -> None:
    buses = [yard.bus(name, 0.5) for name in ("BUS1", "BUS2")]
    yard.device("breaker", "CB-section", buses[0], buses[1])
    for circuit in yard.circuits:
        yard.device("breaker", f"CB-{circuit}", _bay(circuit), buses[yard.side(circuit)])


def _main_and_transfer(yard: Yard) -> None:
    _single_bus(yard)
    transfer = yard.bus("TRANSFER")
    yard.device("switch", "DS-transfer", "BUS", _bay("transfer"), is_open=True)
    yard.device("breaker", "CB-transfer", _bay("transfer"), transfer, is_open=True)
    for circuit in yard.circuits:
        yard.device("switch", f"DS-{circuit}", _bay(circuit), transfer, is_open=True)


def _double_bus(yard: Yard) -> None:
    buses = [yard.bus(name) for name in ("BUS1", "BUS2")]
    yard.device("breaker", "CB-coupler", buses[0], buses[1])
    for circuit in yard.circuits:
        selector = f"{circuit}-selector"
        yard.device("breaker", f"CB-{circuit}", _bay(circuit), selector)
        for side, bus in enumerate(buses):
            yard.device("switch", f"DS-{circuit}-{side + 1}", selector, bus, is_open=side != yard.side(circuit))


def _double_breaker(yard: Yard) -> None:
    for side, bus in enumerate([yard.bus(name) for name in ("BUS1", "BUS2")], start=1):
        for circuit in yard.circuits:
            yard.device("breaker", f"CB-{circuit}-{side}", _bay(circuit), bus)


def _ring(yard: Yard) -> None:
    circuits = _evenly_mixed(yard)
    for circuit, following in zip(circuits, circuits[1:] + circuits[:1], strict=True):
        yard.bus(_bay(circuit), 1 / len(circuits))
        yard.device("breaker", f"CB-{circuit}-{following}", _bay(circuit), _bay(following))


def _breaker_and_a_half(yard: Yard) -> None:
    """A line shares its diameter with a transformer, on alternate sides. An odd circuit has two breakers."""
    first, second = (yard.bus(name) for name in ("BUS1", "BUS2"))
    for diameter in range((len(yard.circuits) + 1) // 2):
        pair = yard.circuits[2 * diameter : 2 * diameter + 2][:: -1 if diameter % 2 else 1]
        names, nodes = [first, *pair, second], [first, *map(_bay, pair), second]
        for place in range(len(nodes) - 1):
            yard.device("breaker", f"CB-{names[place]}-{names[place + 1]}", nodes[place], nodes[place + 1])


def _evenly_mixed(yard: Yard) -> list[str]:
    groups = (yard.lines, yard.transformers)
    places = {
        name: (place + side / 2) / len(names) for side, names in enumerate(groups) for place, name in enumerate(names)
    }
    return sorted(places, key=places.__getitem__)


LAYOUTS: dict[str, Callable[[Yard], None]] = {
    "single-bus": _single_bus,
    "sectionalised-bus": _sectionalised_bus,
    "main-and-transfer": _main_and_transfer,
    "double-bus": _double_bus,
    "double-breaker": _double_breaker,
    "ring": _ring,
    "breaker-and-a-half": _breaker_and_a_half,
}


def build(layout: str, yard: Yard, load_kw: float, *, parallel: bool) -> Case:
    """Each line comes from a source that never fails. The transformers share the load, or feed one bus together."""
    LAYOUTS[layout](yard)
    for line in yard.lines:
        yard.branch("line", line, f"{line}-far", _bay(line))
    for transformer in yard.transformers:
        yard.branch("transformer", transformer, _bay(transformer), f"{transformer}-low")
        yard.tables["branches"][-1]["one_way"] = True  # the low side cannot carry the high side's through load
        if parallel:
            yard.device("breaker", f"CB-{transformer}-low", f"{transformer}-low", "LOW")
    nodes = {"LOW": "LOW"} if parallel else {name: f"{name}-low" for name in yard.transformers}
    tables = yard.tables | {
        "types": list(yard.types.values()),
        "sources": [{"id": f"S-{line}", "node": f"{line}-far"} for line in yard.lines],
        "loads": [
            {"id": name, "node": node, "customers": 1, "avg_kw": load_kw / len(nodes)} for name, node in nodes.items()
        ],
    }
    description = f"A {layout} substation. Lines: {len(yard.lines)}, transformers: {len(yard.transformers)}"
    frames = {name: pd.DataFrame(rows) for name, rows in tables.items()}
    return Case(name=layout, settings={"description": description}, **frames)
