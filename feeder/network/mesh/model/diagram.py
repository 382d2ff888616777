"""The one-line diagram as a graph in which every node, branch, device and source is a vertex."""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf
from typing import Any, NamedTuple

import numpy as np

from feeder.network.compiled.graph import Graph
from feeder.network.compiled.model import closes_at_once, is_protective
from feeder.network.compiled.stages import Stages
from feeder.network.compiled.tree import open_points
from feeder.tables.table import Table


class Stage(NamedTuple):
    """Sorted, the remote stages come first."""

    by_crew: bool
    time_h: float


class Device(NamedTuple):
    protective: bool
    closes_at_once: bool  # after it has tripped
    normally_open: bool
    stage: int  # the first in which it can be operated
    crew_stage: int  # that, if its command fails
    success_prob: float
    command_prob: float


class Region(NamedTuple):
    vertices: frozenset[int]
    border: frozenset[int]  # the devices that stop the fault
    shrinks_at: float = inf  # the first stage in which a device inside can be opened


@dataclass
class OneLineDiagram:
    """The nodes come first, then the branches, the devices and the sources, each in the order of its table."""

    ids: list[str] = field(default_factory=list)
    kinds: list[str] = field(default_factory=list)
    first: dict[str, int] = field(default_factory=dict)  # the first vertex of each kind
    feeds: list[list[int]] = field(default_factory=list)
    fed_by: list[list[int]] = field(default_factory=list)
    touches: list[list[int]] = field(default_factory=list)  # where a fault can spread, whatever the direction
    devices: dict[int, Device] = field(default_factory=dict)
    ties: dict[int, int] = field(default_factory=dict)  # each normally open device, and its stage
    stages: list[Stage] = field(default_factory=list)
    sections: set[int] = field(default_factory=set)
    one_way: bool = False

    @property
    def sources(self) -> range:
        return range(self.first["source"], len(self.ids))

    def add(self, kind: str, ids: Iterable[str]) -> None:
        self.first.setdefault(kind, len(self.ids))
        for name in ids:
            self.ids.append(name)
            self.kinds.append(kind)
            for neighbours in (self.feeds, self.fed_by, self.touches):
                neighbours.append([])

    def connect(self, start: int, end: int, *, one_way: bool, guarded: bool) -> None:
        """No fault crosses a `guarded` joint."""
        for a, b in ((start, end),) if one_way else ((start, end), (end, start)):
            self.feeds[a].append(b)
            self.fed_by[b].append(a)
        if not guarded:
            self.touches[start].append(end)
            self.touches[end].append(start)

    def spread(
        self,
        seeds: Iterable[int],
        stage: int,
        *,
        passed: Container[int] = (),
        closed: Container[int] = (),
        slow: Container[int] = (),
        isolated: Container[int] = (),
        within: Container[int] | None = None,
    ) -> Region:
        """All that a fault reaches at a stage: it stops at open points, protection, and devices that can be opened.

        `passed` are protective devices that have not tripped, `closed` ties that are closed, and `slow` devices whose
        commands fail.
        """
        queue = [seed for seed in seeds if seed not in isolated]
        region, border, shrinks_at = set(queue), set(), inf
        for vertex in queue:
            for other in self.touches[vertex]:
                if other in region or other in isolated:
                    continue
                if device := self.devices.get(other):
                    usable_at = device.crew_stage if other in slow else device.stage
                    is_open = device.normally_open and other not in closed
                    if is_open or usable_at <= stage or (device.protective and other not in passed):
                        border.add(other)
                        continue
                    shrinks_at = min(shrinks_at, usable_at)
                if within is None or other in within:
                    region.add(other)
                    queue.append(other)
        return Region(frozenset(region), frozenset(border), shrinks_at)


def draw(
    tables: Mapping[str, Table], graph: Graph, settings: Mapping[str, Any], *, every_branch: bool
) -> OneLineDiagram:
    branches, devices = tables["branches"], tables["devices"]
    opened, _ = open_points(graph, tables)
    bare = opened.section[opened.device < 0].tolist()
    diagram = OneLineDiagram(one_way=bool(branches["one_way"].any()))
    diagram.add("node", graph.node_ids)
    diagram.add("branch", branches["id"])
    diagram.add("device", [*devices["id"], *graph.section_ids[bare]])
    diagram.add("source", tables["sources"]["id"])
    is_open = np.append(devices["normally_open"], np.ones(len(bare), dtype=bool))
    is_open[opened.device[opened.device >= 0]] = True
    _add_devices(diagram, devices, settings, is_open.tolist())

    at_end = defaultdict(list)
    places = [*zip(graph.device_section.tolist(), graph.device_end.tolist(), strict=True), *((s, 1) for s in bare)]
    for vertex, place in enumerate(places, start=diagram.first["device"]):
        at_end[place].append(vertex)
    one_way = branches["one_way"].tolist()
    for section, (start, end) in enumerate(graph.ends.T.tolist()):
        is_branch = section < len(branches)
        middle = diagram.first["branch"] + section if is_branch else at_end.pop((section, 0))[0]
        diagram.sections.add(middle)
        for side, node in enumerate((start, end)):
            chain = [node, *at_end[section, side], middle]
            guarded = every_branch and is_branch and not any(diagram.devices[d].protective for d in chain[1:-1])
            for a, b in pairwise(chain):
                directed = is_branch and b == middle and one_way[section]
                diagram.connect(*((b, a) if side else (a, b)), one_way=directed, guarded=guarded and a == node)
    for source, node in zip(diagram.sources, graph.source_node.tolist(), strict=True):
        diagram.connect(source, node, one_way=True, guarded=True)
    return diagram


def _add_devices(diagram: OneLineDiagram, devices: Table, settings: Mapping[str, Any], is_open: list[bool]) -> None:
    """Those past the table's end stand for the open ends of ties that have no device."""
    closed = ~np.array(is_open[: len(devices)], dtype=bool)
    by_disconnectors = closed & devices.blank("switching_h") & ~devices.blank("isolate_h")
    crew_h = np.where(by_disconnectors, devices["isolate_h"], devices["switching_h"])
    bare = (0, len(is_open) - len(devices))
    crew_h, remote_h = np.pad(crew_h, bare), np.pad(devices["remote_h"], bare, constant_values=np.nan)
    stages = Stages.of(remote_h, crew_h)
    diagram.stages = [Stage(stage >= stages.first_crew, time_h) for stage, time_h in enumerate(stages.time_h.tolist())]
    columns = (
        np.pad(is_protective(devices), bare),
        np.pad(closes_at_once(devices, settings), bare),
        stages.stage(remote_h, crew_h),
        stages.crew_stage(crew_h),
        np.pad(devices["success_prob"], bare, constant_values=1),
        np.where(np.isnan(remote_h), 1.0, np.pad(devices["remote_success_prob"], bare)),
    )
    for row, cells in enumerate(zip(*(column.tolist() for column in columns), strict=True)):
        protective, at_once, stage, crew, success, command = cells
        vertex = diagram.first["device"] + row
        success = success if protective or is_open[row] else 1.0
        diagram.devices[vertex] = Device(protective, at_once, is_open[row], stage, crew, success, command)
        if is_open[row]:
            diagram.ties[vertex] = stage
