"""Which states can break which routes, and which can stand together in a cut. A set of states is an integer's bits."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from functools import reduce
from operator import or_

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from feeder.mesh.diagram import TRIP, Region
from feeder.mesh.outages import PLANNED
from feeder.mesh.single import SWITCHING
from feeder.mesh.states import STUCK, State, States
from feeder.mesh.supply import NOTHING, Feed

_TREES = 24


def union(masks: Iterable[int]) -> int:
    return reduce(or_, masks, 0)


class Threats:
    def __init__(self, states: States) -> None:
        self.states, self.diagram = states, states.diagram
        self.switching, self.stuck, self.planned = map(self._named, (SWITCHING, STUCK, PLANNED))
        self.milder, self.severer, self.rivals = self._relations()
        closers: dict[int, int] = defaultdict(int)
        for position in range(len(states.all)):
            for tie in states.closed((position,)):
                closers[tie] |= 1 << position
        reaches = [self._reach(state, closers) for state in states.all]

        self.at = [0] * len(self.diagram.ids)  # the states that may take each vertex out, in some company
        calls: dict[int, int] = defaultdict(int)
        for position, (region, border, _) in enumerate(reaches):
            for vertex in region:
                self.at[vertex] |= 1 << position
            for device in border:
                calls[device] |= 1 << position
        stuck_state = {s.element: 1 << position for position, s in enumerate(states.all) if s.name == STUCK}
        self.calls_on = [union(stuck_state.get(device, 0) for device in border) for _, border, _ in reaches]
        self.called_by = [calls[state.element] if state.name == STUCK else 0 for state in states.all]
        self.widened_by = [union(closers.get(vertex, 0) for vertex in region) for region, _, _ in reaches]
        self._to_usual_route: dict[int, int] = {}
        for vertex, parent in states.supply.parent.items():
            self._to_usual_route[vertex] = self._to_usual_route.get(parent, 0) | self.at[vertex]
        self._too_early = {
            stage: union(1 << position for position, state in enumerate(states.all) if state.tie_stage < stage)
            for stage in {TRIP, *self.diagram.ties.values()}
        }

    def to_route(self, point: int, feed: Feed) -> tuple[int, int]:
        """The threats to the route that is left to a point: with its ties closed, and from the normal network."""
        threats, stage, ties = 0, TRIP, self.diagram.ties
        while point in feed.rerouted:
            threats |= self.at[point]
            if point in ties:
                stage = max(stage, ties[point])
            point = feed.rerouted[point]
        threats |= self._to_usual_route[point]
        return threats, threats | self._too_early[stage]

    def routes(self, points: list[int]) -> dict[int, set[int]]:
        """For each point, the threats to its routes in some spanning trees that differ much from each other."""
        diagram, size = self.diagram, len(self.diagram.ids)
        arcs = [(a, b) for a, ends in enumerate(diagram.feeds) for b in set(ends) if b not in diagram.ties]
        start, end = np.array(arcs, dtype=np.int32).T
        random = np.random.default_rng(0)
        found: dict[int, set[int]] = {point: set() for point in points}
        exposed = np.array([1e-6 + bool(threats) for threats in self.at])
        for tree in range(_TREES):
            weight = exposed * (random.exponential(size=size) ** 3 + 1e-3 if tree else 1)
            graph = csr_array((weight[end], (start, end)), shape=(size, size))
            distance, parent, _ = dijkstra(
                graph, indices=list(diagram.sources), return_predecessors=True, min_only=True
            )
            on_route, parents = self.at.copy(), parent.tolist()
            for vertex in np.argsort(distance).tolist():
                if parents[vertex] >= 0:
                    on_route[vertex] |= on_route[parents[vertex]]
            for point, routes in found.items():
                routes.add(on_route[point])
        return found

    def _named(self, name: str) -> int:
        return union(1 << position for position, state in enumerate(self.states.all) if state.name == name)

    def _relations(self) -> tuple[list[list[int]], list[int], list[int]]:
        """For each state: itself and the later phases, itself and the earlier ones, and all that it rules out."""
        states = self.states.all
        milder: list[list[int]] = []
        of_element: dict[int, int] = defaultdict(int)
        for position, state in enumerate(states):
            milder.append([*(milder[-1] if state.name == SWITCHING else ()), position])
            of_element[state.element] |= 1 << position
        severer = [0] * len(states)
        for position, phases in enumerate(milder):
            for phase in phases:
                severer[phase] |= 1 << position
        return milder, severer, [of_element[s.element] | self.planned * (s.name == PLANNED) for s in states]

    def _reach(self, state: State, closable: dict[int, int]) -> Region:
        """The most that a state can take out, and the devices that it can call on to trip."""
        if state.name == STUCK:
            return self.diagram.spread([state.element], TRIP, closed=closable)
        if not (state.spreads and state.outage):
            return Region(state.region, NOTHING)
        region, border, _ = self.diagram.spread(state.outage.seeds, state.stage, closed=closable)
        return Region(
            region | state.region, frozenset(d for d in border if self.diagram.devices[d].stage > state.stage)
        )
