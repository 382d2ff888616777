"""Path failures: which states break which supply paths, and which can stand together in a cut set.

A set of states is the bits of an integer.
"""

from collections import defaultdict
from collections.abc import Container, Iterable
from functools import reduce
from operator import or_

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from feeder.network.compiled.stages import TRIP
from feeder.network.mesh.effects.single import SWITCHING
from feeder.network.mesh.effects.states import STUCK, OutageState, OutageStates, Overlap
from feeder.network.mesh.model.diagram import Region
from feeder.network.mesh.model.outages import PLANNED
from feeder.network.mesh.model.supply import NOTHING, Feed, bits

_TREES = 24
_LARGE = 1000  # vertices, past which a route is so slow to trace that twice the trees repay their cost


def union(masks: Iterable[int]) -> int:
    return reduce(or_, masks, 0)


class PathFailures:
    """A route is held as its threats: in the low bits the states that may take out a part of it, and `count` bits
    higher those that reach it only through a tie that another outage has closed.
    """

    def __init__(self, states: OutageStates) -> None:
        self.states, self.diagram, self.count = states, states.diagram, len(states.all)
        self.switching, self.stuck, self.planned = map(self._named, (SWITCHING, STUCK, PLANNED))
        self.outages = union(1 << position for position, state in enumerate(states.all) if state.outage)
        self.milder, self.severer, self.rivals = self._relations()
        self.closers: dict[int, int] = defaultdict(int)  # for each tie, the states that close it
        for position in range(self.count):
            for tie in states.closed((position,)):
                self.closers[tie] |= 1 << position
        widest = [self._reach(state, self.closers) for state in states.all]
        usual = [self._reach(state, NOTHING) for state in states.all] if self.closers else widest
        self._at = self._by_vertex(usual, widest)
        self.calls_on, self.called_by = self._calls(widest)
        self._widened_by = [self._closing(reach.border) for reach in usual]
        self._widened_further_by = [self._closing(reach.vertices) for reach in widest]
        self._widens = [0] * self.count
        for position, closers in enumerate(self._widened_by):
            for closer in bits(closers):
                self._widens[closer] |= 1 << position
        self._to_usual_route: dict[int, int] = {}
        for vertex, parent in states.supply.parent.items():
            self._to_usual_route[vertex] = self._to_usual_route.get(parent, 0) | self._at[vertex]
        self._too_early = {
            stage: union(1 << position for position, state in enumerate(states.all) if state.tie_stage < stage)
            for stage in {TRIP, *self.diagram.ties.values()}
        }

    def to_route(self, point: int, feed: Feed) -> tuple[int, int]:
        """The threats to the route that is left to a point: with its ties closed, and from the normal network."""
        path_failures, stage, ties = 0, TRIP, self.diagram.ties
        while point in feed.rerouted:
            path_failures |= self._at[point]
            if point in ties:
                stage = max(stage, ties[point])
            point = feed.rerouted[point]
        path_failures |= self._to_usual_route[point]
        return path_failures, path_failures | self._too_early[stage]

    def to_whole_routes(self, routes: list[int], chosen: Overlap, mask: int, left: int) -> list[int]:
        """For each route that `chosen` cannot break, the states of which `left` more members need one to break it."""
        if not self.closers:
            return [route for route in routes if not route & mask]
        count, low = self.count, (1 << self.count) - 1
        widened, wideners = self.widening(chosen)
        breaks, may_widen = mask | (mask & widened) << count, widened if left == 1 else low
        return [
            route & low | (far := route >> count) & may_widen | (wideners if far & mask else 0)
            for route in routes
            if not route & breaks
        ]

    def widening(self, chosen: Overlap) -> tuple[int, int]:
        """The states that would spread through the ties that these close, and those whose ties would spread these."""
        widened = wideners = 0
        for state in chosen:
            widened |= self._widens[state]
        for state in chosen:
            wideners |= (self._widened_further_by if widened >> state & 1 else self._widened_by)[state]
        return widened, wideners

    def routes(self, points: list[int]) -> dict[int, set[int]]:
        """For each point, the threats to its routes in some spanning trees that differ much from each other."""
        diagram, size = self.diagram, len(self.diagram.ids)
        arcs = [(a, b) for a, ends in enumerate(diagram.feeds) for b in set(ends) if b not in diagram.ties]
        start, end = np.array(arcs, dtype=np.int32).T
        random, sources = np.random.default_rng(0), list(diagram.sources)
        found: dict[int, set[int]] = {point: set() for point in points}
        exposed = np.array([1e-6 + bool(path_failures) for path_failures in self._at])
        for tree in range(_TREES * (1 + (size > _LARGE))):
            weight = exposed * (random.exponential(size=size) ** 3 + 1e-3 if tree else 1)
            graph = csr_array((weight[end], (start, end)), shape=(size, size))
            distance, parent, _ = dijkstra(graph, indices=sources, return_predecessors=True, min_only=True)
            on_route, parents = self._at.copy(), parent.tolist()
            for vertex in np.argsort(distance).tolist():
                if parents[vertex] >= 0:
                    on_route[vertex] |= on_route[parents[vertex]]
            for point, routes in found.items():
                routes.add(on_route[point])
        return found

    def _closing(self, vertices: frozenset[int]) -> int:
        return union(self.closers[tie] for tie in vertices & self.closers.keys())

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

    def _by_vertex(self, usual: list[Region], widest: list[Region]) -> list[int]:
        at = [0] * len(self.diagram.ids)
        for position, (near, reach) in enumerate(zip(usual, widest, strict=True)):
            for vertex in reach.vertices:
                at[vertex] |= 1 << position + self.count * (vertex not in near.vertices)
        return at

    def _calls(self, widest: list[Region]) -> tuple[list[int], list[int]]:
        """For each state, the stuck breakers that it may call on to trip, and the states that may call on it."""
        stuck = {state.element: position for position, state in enumerate(self.states.all) if state.name == STUCK}
        calls_on, called_by = [0] * self.count, [0] * self.count
        for position, reach in enumerate(widest):
            for device in reach.border & stuck.keys():
                calls_on[position] |= 1 << stuck[device]
                called_by[stuck[device]] |= 1 << position
        return calls_on, called_by

    def _reach(self, state: OutageState, closed: Container[int]) -> Region:
        """The most that a state can take out, and the devices that it can call on to trip."""
        if state.name == STUCK:
            return self.diagram.spread([state.element], TRIP, closed=closed)
        if not (state.spreads and state.outage):
            return Region(state.region, NOTHING)
        region, border, _ = self.diagram.spread(state.outage.seeds, state.stage, closed=closed)
        return Region(
            region | state.region, frozenset(d for d in border if self.diagram.devices[d].stage > state.stage)
        )
