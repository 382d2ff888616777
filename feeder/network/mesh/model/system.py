"""A case compiled for the mesh engine."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from feeder.arrays import Ints
from feeder.network.compiled.model import _loads
from feeder.network.cuts import unavailability
from feeder.network.mesh.model.diagram import Region
from feeder.network.mesh.model.outages import COMMON_CAUSE, FAULT, Elements, Outage, list_outages
from feeder.network.mesh.model.supply import Supply
from feeder.tables.problems import InputError, Problem, did_you_mean
from feeder.tables.table import Table


class MeshSystem:
    """Sets of points are bits of an integer. One more bit, past the last point, stands for any studied load."""

    def __init__(
        self,
        tables: Mapping[str, Table],
        settings: Mapping[str, Any],
        supply: Supply,
        load_node: Ints,
        loads: Sequence[str] | None = None,
    ) -> None:
        self.tables, self.settings, self.supply = tables, settings, supply
        self.diagram = self.supply.diagram
        self.points = list(self.supply.bit)
        rows = _chosen(pd.Index(self.tables["loads"]["id"], dtype=object), loads)
        point = pd.Index(self.points).get_indexer(load_node)
        every, self.damage = _loads(self.tables, settings, point, point, 0)
        self.loads = replace(every, **{name: values[rows] for name, values in vars(every).items()})
        self.studied = sum(1 << point for point in set(self.loads.point.tolist()))
        self.any_bit = 1 << len(self.points)
        self.momentary_h: float = settings["momentary_min"] / 60
        self.regions: dict[object, dict[int, Region]] = {}  # what the timelines have found so far
        self.unavailability = unavailability
        self.elements = Elements(self.diagram, self.tables)
        self.declared = list_outages(self.elements, self.tables)
        self.outages = [outage for outage in self.declared if outage.rate > 0]

    @cached_property
    def names(self) -> dict[int, str]:
        return self.elements.names({outage.element for outage in self.outages} | self.uncertain)

    @cached_property
    def uncertain(self) -> set[int]:
        return {vertex for vertex, d in self.diagram.devices.items() if min(d.success_prob, d.command_prob) < 1}

    def event_name(self, element: int, mode: str) -> str:
        return self.names[element] if mode in (FAULT, COMMON_CAUSE) else f"{self.names[element]}:{mode}"

    def with_any(self, points: int) -> int:
        return points | self.any_bit if points & self.studied else points

    def waits_for_transfer(self, outage: Outage) -> int:
        """The points whose repair a crew's transfer delays."""
        return self._fed_directly[outage.element] if self._only_own_loads_wait else self.any_bit - 1

    @cached_property
    def _only_own_loads_wait(self) -> bool:
        return bool(self.settings["wait_for_transfer"] == "section")

    @cached_property
    def _fed_directly(self) -> dict[int, int]:
        points: dict[int, int] = defaultdict(int)
        for point, bit in self.supply.bit.items():
            route = self.supply.route(point, self.supply.after(frozenset()))
            points[next((vertex for vertex in route if vertex in self.diagram.sections), -1)] |= bit
        return points


def _chosen(ids: pd.Index, loads: Sequence[str] | None) -> np.ndarray:
    if loads is None:
        return np.arange(len(ids))
    names = [loads] if isinstance(loads, str) else [str(name).strip() for name in loads]
    problems = [
        Problem("no load has this id", did_you_mean(name, ids, "Check the spelling"), value=name)
        for name in names
        if name not in ids
    ]
    if problems or not names:
        raise InputError(problems or [Problem("no load is chosen", "Name at least one")])
    return np.flatnonzero(ids.isin(names))
