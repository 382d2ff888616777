"""The headroom of each rating on the way from a source, through a tie, into an island.

Flows are at the peak, so a limit is divided by a level's factor. Only what a transfer adds can break a limit. That
leaves the way from the tie's far end up to where it meets the normal one, and the sections of the island that are fed
backwards. A section that is overloaded in normal operation may carry what it normally does.
"""

from collections.abc import Container, Iterable, Sequence
from copy import copy
from dataclasses import replace
from math import inf
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from feeder.arrays import Floats, along_path, nearest_marked
from feeder.network.compiled.grid import SAME_KW, Grid
from feeder.network.compiled.zones import Zones
from feeder.radial.core.topology import Island, Part, Topology


class Route(NamedTuple):
    """Each limit with its kW, tightest first. Those that a tighter one hides are left out."""

    outside: list[tuple[int, float]]  # on all that the tie feeds, and shared with other ties
    inside: list[tuple[int, float]]  # on what the tie feeds beyond that section
    unloaded: list[tuple[int, float]]  # those inside that have no load below them, and so are on all that it feeds
    passes: frozenset[int]  # every place outside, hidden or not


class Headroom:
    """The limits of some ties at one stage, and the kW that each has left."""

    def __init__(self) -> None:
        self.limits: list[int] = []
        self.kw: list[float] = []
        self.on_all: dict[int, list[int]] = {}  # for each end, the positions of the limits on all that it feeds
        self.on_some: dict[int, list[int]] = {}

    def add(self, limit: int, kw: float) -> int:
        self.limits.append(limit)
        self.kw.append(kw + SAME_KW)
        return len(self.kw) - 1


def carried_kw(grid: Grid, level: int) -> Floats:
    """The most that each place's section or source may carry."""
    factor = grid.levels.factor[level]
    return np.maximum(grid.capacity_kw / factor, grid.flow_kw) if factor else np.full(len(grid.parent), inf)


def sure_headroom_kw(grid: Grid) -> Floats:
    """(2, ties): a load that fits whatever else is transferred with it, for each side that a tie may feed."""
    carried = carried_kw(grid, 0)
    least, spare = (along_path(grid.parent, kw, np.minimum) for kw in (carried, carried - grid.flow_kw))
    return np.minimum(least[grid.tie_places], spare[grid.tie_places[::-1]])


class Routes:
    def __init__(self, grid: Grid, zones: Zones, topology: Topology) -> None:
        self.near: list[int] = grid.tie_places[topology.end_side, topology.end_tie].tolist()
        self.far: list[int] = grid.tie_places[1 - topology.end_side, topology.end_tie].tolist()
        self.below_kw: list[float] = grid.flow_kw[zones.place].tolist()
        self._grid, self._zone_place = grid, zones.place.tolist()
        self._stop, self._flow_kw = grid.stop.tolist(), grid.flow_kw.tolist()
        rated = nearest_marked(grid.parent, np.isfinite(grid.capacity_kw) | (grid.parent < 0))
        self._rated_above = np.where(grid.parent < 0, -1, rated[grid.parent]).tolist()
        self._carried_kw: dict[int, Sequence[float]] = {}
        self._routes: dict[tuple[int, int], Route] = {}
        self._headrooms: dict[tuple[int, ...], Headroom] = {}  # shared, so never changed

    def with_ratings(self, capacity_kw: Floats) -> "Routes":
        """The same routes, where the places that have a rating have these instead."""
        other = copy(self)
        other._grid = replace(self._grid, capacity_kw=capacity_kw)
        other._carried_kw, other._routes, other._headrooms = {}, {}, {}
        return other

    def headroom(self, ends: Sequence[int], level: int) -> Headroom:
        if (headroom := self._headrooms.get(key := (level, *ends))) is None:
            headroom = self._headrooms[key] = self._find_headroom(ends, level)
        return headroom

    def _find_headroom(self, ends: Sequence[int], level: int) -> Headroom:
        headroom, routes = Headroom(), [self.route(end, level) for end in ends]
        passed: set[int] = set()
        passed_twice: set[int] = set()
        for route in routes:
            passed_twice |= passed & route.passes
            passed |= route.passes
        outside = {place: kw for route in routes for place, kw in route.outside if place in passed_twice}
        shared = {place: headroom.add(place, kw) for place, kw in outside.items()}
        for end, route in zip(ends, routes, strict=True):
            own = [limit for limit in route.outside[:1] if limit[0] not in shared] + route.unloaded
            on_all = headroom.on_all[end] = [position for place, position in shared.items() if place in route.passes]
            on_all += [headroom.add(*min(own, key=itemgetter(1)))] if own else []
            least_kw = min(map(headroom.kw.__getitem__, on_all), default=inf)
            headroom.on_some[end] = [headroom.add(place, kw) for place, kw in route.inside if kw + SAME_KW < least_kw]
        return headroom

    def whole(self, islands: Sequence[Island], level: int, in_use: Container[int] = ()) -> tuple[Part, ...]:
        """Each island on the first tie that has room for it, with those in use first; or nothing."""
        headroom, parts = self.headroom([end for island in islands for end in island.ends], level), []
        headroom_kw = headroom.kw
        for head, holes, ends in islands:
            kw = self.kw_of(head, holes)
            for end in sorted(ends, key=lambda each: each not in in_use):
                if (left := less(headroom_kw, self.uses(headroom, end, head, holes, kw))) is not None:
                    parts.append(Part(end, head, holes))
                    headroom_kw = left
                    break
            else:
                return ()
        return tuple(parts)

    def headroom_kw(self, place: int, level: int) -> float:
        return self._carried(level)[place] - self._flow_kw[place]

    def _carried(self, level: int) -> Sequence[float]:
        if level not in self._carried_kw:
            self._carried_kw[level] = carried_kw(self._grid, level).data
        return self._carried_kw[level]

    def kw_of(self, head: int, cuts: Iterable[int]) -> float:
        return self.below_kw[head] - sum(map(self.below_kw.__getitem__, cuts))

    def uses(self, headroom: Headroom, end: int, head: int, cuts: Sequence[int], kw: float) -> list[tuple[int, float]]:
        """What a piece of an island, with its kW, takes of each of a tie's limits."""
        uses = [(position, kw) for position in headroom.on_all[end]]
        for position in headroom.on_some[end]:
            place = headroom.limits[position]
            under_kw = self._overlap_kw(head, place) - sum(self._overlap_kw(cut, place) for cut in cuts)
            uses.append((position, kw - under_kw))
        return uses

    def _overlap_kw(self, zone: int, place: int) -> float:
        outer, inner = sorted((self._zone_place[zone], place))
        return self._flow_kw[inner] if inner < self._stop[outer] else 0.0

    def route(self, end: int, level: int) -> Route:
        if (end, level) not in self._routes:
            carried, flow = self._carried(level), self._flow_kw
            way = self._way_up(self.far[end], self.near[end])
            outside = [(p, carried[p] - flow[p]) for p in way]
            inside = _ever_tighter([(p, carried[p]) for p in self._way_up(self.near[end], self.far[end])])
            unloaded = [limit for limit in inside if not flow[limit[0]]]
            self._routes[end, level] = Route(_ever_tighter(outside[::-1])[::-1], inside, unloaded, frozenset(way))
        return self._routes[end, level]

    def _way_up(self, place: int, other: int) -> list[int]:
        way = []
        while place >= 0 and not place <= other < self._stop[place]:
            way.append(place)
            place = self._rated_above[place]
        return way


def _ever_tighter(limits: list[tuple[int, float]]) -> list[tuple[int, float]]:
    kept, least_kw = [], inf
    for limit in limits:
        if limit[1] < least_kw:
            kept.append(limit)
            least_kw = limit[1]
    return kept


def less(headroom_kw: list[float], uses: Iterable[tuple[int, float]]) -> list[float] | None:
    """The headroom that is left, or None if there is too little."""
    left = headroom_kw.copy()
    for position, kw in uses:
        if kw > left[position]:
            return None
        left[position] -= kw
    return left
