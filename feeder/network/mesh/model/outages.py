"""Everything that can take an element out: its faults, false trips, maintenance, and common causes."""

from collections import Counter
from collections.abc import Iterator, Mapping
from math import inf
from typing import NamedTuple

import numpy as np

from feeder.arrays import Floats
from feeder.network.compiled.model import failure_rates
from feeder.network.compiled.times import times_h
from feeder.network.mesh.model.diagram import OneLineDiagram
from feeder.tables.parsing.cells import members_of
from feeder.tables.table import Table

FAULT, FALSE_TRIP, PLANNED, COMMON_CAUSE = "fault", "false_trip", "planned", "common_cause"
TABLE_OF_KIND = {"branch": "branches", "device": "devices", "node": "nodes", "source": "sources"}


class Outage(NamedTuple):
    element: int  # its vertex; common causes are numbered on from the last vertex
    mode: str
    seeds: tuple[int, ...]
    rate: float
    isolate_h: float  # from then on the seeds alone are out; below 0 where nothing trips
    response_h: float
    repair_h: float
    transfer_h: float = 0.0
    return_h: float = 0.0

    @property
    def repaired_h(self) -> float:
        return self.response_h + self.repair_h


class Elements:
    """Finds vertices by id, and gives each element a name of its own."""

    def __init__(self, diagram: OneLineDiagram, tables: Mapping[str, Table]) -> None:
        self.kinds = diagram.kinds + [COMMON_CAUSE] * len(tables[COMMON_CAUSE])
        self.ids = [*diagram.ids, *tables[COMMON_CAUSE]["id"]]
        self.vertex: dict[tuple[str, str], int] = {}
        for vertex, key in enumerate(zip(diagram.kinds, diagram.ids, strict=True)):
            self.vertex.setdefault(key, vertex)  # the open end of a tie with no device may share a real device's id

    def find(self, name: str) -> int | None:
        """A branch wins over a device, and that over a node or a source, unless a prefix such as `node:` picks."""
        readings = [(kind, name) for kind in TABLE_OF_KIND] + [name.partition(":")[::2]]
        return next((self.vertex[reading] for reading in readings if reading in self.vertex), None)

    def names(self, elements: set[int]) -> dict[int, str]:
        """An id that several of these elements have gets its kind in front."""
        uses = Counter(self.ids[element] for element in elements)
        return {e: self.ids[e] if uses[self.ids[e]] == 1 else f"{self.kinds[e]}:{self.ids[e]}" for e in elements}


def list_outages(elements: Elements, tables: Mapping[str, Table]) -> list[Outage]:
    """Those with a rate of 0 among them, but not those of rows that leave the rate blank."""
    outages = []
    isolate_h: dict[int | None, float] = {}
    for kind, name in TABLE_OF_KIND.items():
        table = tables[name]
        vertices = [elements.vertex.get((kind, id_)) for id_ in table["id"]]
        alone_h = np.full(len(table), -1.0) if kind == "source" else table["isolate_h"]
        isolate_h |= dict(zip(vertices, alone_h.tolist(), strict=True))
        for mode, given, rate, times in _modes(kind, table):
            for row in np.flatnonzero(given).tolist():
                if (vertex := vertices[row]) is not None:
                    passive = mode == FALSE_TRIP or (mode == PLANNED and alone_h[row] < inf)
                    after_h = -1.0 if passive else float(alone_h[row])
                    outages.append(Outage(vertex, mode, (vertex,), float(rate[row]), after_h, *times[:, row].tolist()))
    groups = tables[COMMON_CAUSE]
    rows = zip(groups["members"], groups["failure_rate"].tolist(), groups["repair_h"].tolist(), strict=True)
    for element, (cell, group_rate, repair_h) in enumerate(rows, start=len(elements.ids) - len(groups)):
        seeds = tuple({v for v in map(elements.find, members_of(cell)) if v is not None})
        after_h = max(isolate_h.get(seed, inf) for seed in seeds)
        outages.append(Outage(element, COMMON_CAUSE, seeds, group_rate, after_h, 0.0, repair_h))
    return outages


def _modes(kind: str, table: Table) -> Iterator[tuple[str, Floats, Floats, Floats]]:
    """Each way to be out: which rows have it, their rates, and their times in the order of Outage's fields."""

    def lasting(column: str) -> Floats:
        return np.stack([np.zeros(len(table)), table[column]])

    rate = failure_rates(table) if kind == "branch" else table["failure_rate"]
    yield FAULT, rate + ~table.blank("failure_rate"), rate, times_h(table) if kind == "branch" else lasting("repair_h")
    if kind == "device":
        yield FALSE_TRIP, table["false_trip_rate"], table["false_trip_rate"], lasting("repair_h")
    if kind != "source":
        yield PLANNED, table["planned_rate"], table["planned_rate"], lasting("planned_h")
