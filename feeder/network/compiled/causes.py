"""All that can take a part of the network out: faults of sections and equipment, and planned work."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np

from feeder.arrays import Floats, Ints
from feeder.network.compiled.graph import Graph, find
from feeder.network.compiled.times import REPAIR, RESPONSE
from feeder.network.compiled.tree import OpenPoints, Tree
from feeder.network.compiled.zones import Zones
from feeder.tables.table import Cells, Table


class Kind(IntEnum):
    PERMANENT = 0  # of a section
    TEMPORARY = 1
    DEVICE = 2
    BUSBAR = 3
    SOURCE = 4
    PLANNED = 5


@dataclass(frozen=True)
class Causes:
    kind: Ints
    ids: Cells  # of the section, device, node or source
    rate: Floats
    times_h: Floats  # (4, causes). Planned work has its length as the time to repair.
    zone: Ints  # for a closed device, the zone above it
    section: Ints  # −1 for equipment
    device: Ints  # the one that is itself out, or −1

    @classmethod
    def of(cls, kind: Kind, ids: Cells, rate: Floats, times_h: Floats, zone: Ints, *, are: str = "") -> Causes:
        """One for each row of a table. `are` says if the rows are sections or devices."""
        row, none = np.arange(len(ids)), np.full(len(ids), -1)
        section, device = (row if are == what else none for what in ("sections", "devices"))
        return cls(np.full(len(ids), kind), ids, rate, times_h, zone, section, device)

    @classmethod
    def joined(cls, parts: Sequence[Causes]) -> Causes:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts], axis=-1) for field in fields(cls)))

    def __getitem__(self, rows: Ints) -> Causes:
        return Causes(*(getattr(self, field.name)[..., rows] for field in fields(self)))


def temporary_rates(branches: Table) -> Floats:
    return branches["temporary_rate"] + branches["temporary_rate_per_km"] * branches["length_km"]


def further_causes(
    tables: Mapping[str, Table], graph: Graph, tree: Tree, opened: OpenPoints, zones: Zones, response_h: Floats
) -> Iterator[Causes]:
    """Those that ever happen, other than the permanent faults of sections. `response_h` is that of each section."""
    for causes in _of_every_row(tables, graph, tree, opened, zones, response_h):
        yield causes[np.flatnonzero((causes.rate > 0) & (causes.zone >= 0))]


def _of_every_row(
    tables: Mapping[str, Table], graph: Graph, tree: Tree, opened: OpenPoints, zones: Zones, response_h: Floats
) -> Iterator[Causes]:
    branches, devices, nodes, sources = (tables[name] for name in ("branches", "devices", "nodes", "sources"))
    node_zone, branch_zone = zones.of_place[tree.node_place], zones.of_section[: len(branches)]
    device_zone = np.full(len(devices) + 1, -1)  # the last takes what has no device
    device_zone[zones.device] = zones.parent
    device_zone[opened.device] = zones.of_place[tree.section_place[opened.section]]

    times_h = _only(RESPONSE, response_h[: len(branches)])
    yield Causes.of(Kind.TEMPORARY, branches["id"], temporary_rates(branches), times_h, branch_zone, are="sections")
    for table, kind, zone, are in (
        (branches, None, branch_zone, "sections"),
        (devices, Kind.DEVICE, device_zone[:-1], "devices"),
        (nodes, Kind.BUSBAR, np.append(node_zone, -1)[find(graph.node_ids, nodes["id"])], ""),
        (sources, Kind.SOURCE, zones.of_place[tree.source_place], ""),
    ):
        if kind:
            yield Causes.of(kind, table["id"], table["failure_rate"], _only(REPAIR, table["repair_h"]), zone, are=are)
        if "planned_rate" in table.given:
            planned_h = _only(REPAIR, table["planned_h"])
            yield Causes.of(Kind.PLANNED, table["id"], table["planned_rate"], planned_h, zone, are=are)


def _only(time: int, hours: Floats) -> Floats:
    times = np.zeros((4, len(hours)))
    times[time] = hours
    return times
