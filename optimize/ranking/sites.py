"""The network as a tree of all the places where a device could go, and what is still out after each step.

Site 2p is the conductor that leads to place p of the tree, and site 2p + 1 its node. A device heads a site.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from feeder.arrays import (
    Floats,
    Ints,
    Mask,
    RangeSums,
    common_ancestor,
    expand,
    group_sums,
    nearest_marked,
    range_minima,
)
from feeder.network.compiled.model import Network
from feeder.network.compiled.search import site_parents, sites_at
from feeder.radial.core.stages import TRIP, FeasibleSteps, Stages


@dataclass(frozen=True)
class Added:
    """One more device for each of some faults."""

    site: Ints
    stage: int
    trips: bool
    is_above: Mask  # it lies between the fault and the device that trips now


@dataclass(frozen=True)
class _Stage:
    head: Ints  # for each site, that of the nearest usable device at or above it
    reach: Ints  # the highest site that a usable tie below it leads round, or the number of sites
    islands: Ints  # sorted keys: the head above, and the island's own site


class Sites:
    """`weights` has a row for each load. Its last column counts them."""

    def __init__(self, network: Network, stages: Stages, weights: Floats) -> None:
        graph, opened, tree = network.graph, network.open_points, network.tree
        self.stages, self.size, devices = stages, 2 * len(tree.parent), network.devices
        self.parent, self.stop = site_parents(tree), np.repeat(2 * tree.stop, 2)
        self.of_device = sites_at(tree, graph.device_section, graph.device_end)
        self.of_device[np.append(opened.device[opened.device >= 0], graph.indicators)] = -1

        stage, closed = stages.stage(devices.remote_h, devices.switching_h), self.of_device >= 0
        self._stage, self.fail_prob = np.where(self.parent < 0, TRIP, stages.never), 1.0 * (self.parent >= 0)
        np.minimum.at(self._stage, self.of_device[closed], stage[closed])
        np.multiply.at(self.fail_prob, self.of_device[closed], (1 - devices.protective * devices.success_prob)[closed])
        late = closed & devices.protective & ~devices.closes_at_once
        self.closing = np.full(self.size, TRIP)  # when the device that trips there can be closed again
        np.maximum.at(self.closing, self.of_device[late], stage[late])
        self.protecting = nearest_marked(self.parent, self.fail_prob < 1)
        self.zone = nearest_marked(self.parent, self._stage < stages.never)
        load_site = 2 * tree.node_place[graph.load_node] + 1
        places = np.arange(0, self.size, 2), self.stop[::2]
        below = [RangeSums(group_sums(load_site, column, self.size))(*places) for column in weights.T]
        self.weight = np.repeat(np.array(below), 2, axis=1)

        beyond = tree.node_place[graph.ends[opened.end, opened.section]]
        ends = 2 * np.stack([tree.section_place[opened.section], beyond]) + 1
        order = np.argsort(ends.ravel())
        self._reach = np.tile(common_ancestor(self.parent, *ends), 2)[order]
        self._tie_stage = np.tile(np.append(stage, stages.first_crew)[opened.device], 2)[order]
        before = np.append(0, np.cumsum(np.bincount(ends.ravel(), minlength=self.size)))
        self.has_tie = before[self.stop] > before[:-1]
        self._tied = np.flatnonzero(self.has_tie)
        self._ends = before[self._tied], before[self.stop[self._tied]]
        self.at = cache(self._at) if stages.never < 20 else self._at

    def steps(
        self, zone: Ints, trip: Ints, feasible: FeasibleSteps, added: Added | None = None
    ) -> Iterator[tuple[int, Floats]]:
        """For faults in those zones, cleared at those sites: each step, with the weights that it brings back."""
        count, stages = len(zone), self.stages
        trips_first = added.is_above if added and added.trips else np.zeros(count, dtype=bool)
        closing = np.where(trips_first, added.stage if added else TRIP, self.closing[trip])
        top = isolating = np.where(trips_first, added.site if added else 0, trip)
        out, delayed = self.weight.take(top, axis=1), np.zeros(count, dtype=bool)
        fed, islands = np.zeros(0, dtype=np.intp), np.zeros(0, dtype=np.intp)
        for stage in range(stages.never):
            restores, transfers = feasible.takes(stages, np.array(stage))
            state, usable = self.at(stage), added if added and added.stage <= stage else None
            nearest = region = state.head[zone]
            if usable:
                nearest = np.maximum(nearest, usable.site * usable.is_above)
            isolating = np.where(restores, np.maximum(isolating, nearest), isolating)
            top = np.where(restores & (closing <= stage), isolating, top)
            kept = (islands > top[fed]) & (islands < self.stop[top[fed]])
            fed, islands = fed[kept], islands[kept]
            before, out = out, self._left(top, fed, islands)
            yield 2 * stage, before - out
            fault = np.flatnonzero(transfers & self.has_tie[isolating])
            new_fed, new_islands = self._islands(state, fault, region, isolating, top, usable)
            kept = ~transfers[fed] | (islands <= isolating[fed]) | (islands >= self.stop[isolating[fed]])
            fed, islands = np.append(fed[kept], new_fed), np.append(islands[kept], new_islands)
            before, out = out, self._left(top, fed, islands)
            if stage >= stages.first_crew:
                delayed |= before[-1] > out[-1]
            yield 2 * stage + 1, before - out
        delayed &= feasible.delays
        yield 2 * stages.never, out * ~delayed
        yield 2 * stages.never + 1, out * delayed

    def _left(self, top: Ints, fed: Ints, islands: Ints) -> Floats:
        left = self.weight.take(top, axis=1)
        for row, weight in zip(left, self.weight, strict=True):
            np.subtract.at(row, fed, weight[islands])
        return left

    def _islands(
        self, state: _Stage, fault: Ints, region: Ints, top: Ints, dead: Ints, added: Added | None
    ) -> tuple[Ints, Ints]:
        """The islands that ties feed, each with its fault. All below `dead` is still without its own source."""
        region, top, dead = region[fault], top[fault], dead[fault]
        bounds = (np.searchsorted(state.islands, region * self.size + site) for site in (top + 1, self.stop[top]))
        owner, place = expand(*bounds)
        island = state.islands[place] % self.size
        fed = state.reach[island] < dead[owner]
        if added is None:
            return fault[owner[fed]], island[fed]
        site = added.site[fault]
        heads = (
            (site > top)
            & (site < self.stop[top])
            & (state.head[self.parent[site]] == region)
            & (state.reach[site] < dead)
        )
        fed &= ~(heads[owner] & (island >= site[owner]) & (island < self.stop[site][owner]))
        return np.append(fault[owner[fed]], fault[heads]), np.append(island[fed], site[heads])

    def _at(self, stage: int) -> _Stage:
        head, reach = nearest_marked(self.parent, self._stage <= stage), np.full(self.size, self.size)
        reach[self._tied] = range_minima(np.where(self._tie_stage <= stage, self._reach, self.size), *self._ends)
        islands = self._tied[(self._stage[self._tied] <= stage) & (reach[self._tied] < self.parent[self._tied])]
        return _Stage(head, reach, np.sort(head[self.parent[islands]] * self.size + islands))
