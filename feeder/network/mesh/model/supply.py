"""Who has supply when some vertices are out. Only what hangs below them in a tree of routes is searched again."""

from collections import deque
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from feeder.network.compiled.stages import TRIP
from feeder.network.mesh.model.diagram import OneLineDiagram

NOTHING: frozenset[int] = frozenset()
_ROOT = -1

Spans = dict[int, slice]


class Feed(NamedTuple):
    lost: int  # a bit for each point
    closed: frozenset[int]  # the ties that are closed
    dead: set[int]
    rerouted: dict[int, int]  # what now feeds each vertex that lost its usual route


class Supply:
    """A *point* is a node with loads."""

    def __init__(self, diagram: OneLineDiagram, points: Iterable[int]) -> None:
        self.diagram = diagram
        self.bit = {point: 1 << position for position, point in enumerate(points)}
        self.searched = 0  # vertices so far, as a measure of work
        self._points = set(self.bit)
        self.parent = dict.fromkeys(diagram.sources, _ROOT)
        children: list[list[int]] = [[] for _ in diagram.ids]
        queue = list(diagram.sources)
        for vertex in queue:
            for other in diagram.feeds[vertex]:
                if other not in self.parent and other not in diagram.ties:
                    self.parent[other] = vertex
                    children[vertex].append(other)
                    queue.append(other)
        self._order, self._span = _depth_first(children, queue, list(diagram.sources))
        self.after = lru_cache(maxsize=max(256, 2_000_000 // len(diagram.ids)))(self._after)

    def route(self, point: int, feed: Feed) -> Iterator[int]:
        """The vertices from a point that has supply back to a source."""
        while point != _ROOT:
            yield point
            point = feed.rerouted[point] if point in feed.rerouted else self.parent[point]

    def _after(self, out: frozenset[int], closed: frozenset[int] = NOTHING, tie_stage: int = TRIP) -> Feed:
        """Ties that can be operated by `tie_stage` close where a point needs them, as few on each route as can be."""
        below = [vertex for vertex in out if vertex in self.parent]
        dead = set[int]().union(*[self._order[self._span[vertex]] for vertex in below]) - out
        self.searched += len(dead)
        ties = self.diagram.ties
        barred = out | {tie for tie, stage in ties.items() if stage > tie_stage and tie not in closed} if ties else out
        rerouted = self._reroute(dead, barred, closed)
        dead |= out
        feed = Feed(sum(map(self.bit.__getitem__, dead & self._points)), closed, dead, rerouted)
        return (
            feed._replace(closed=closed | self._needed(rerouted))
            if ties and not ties.keys().isdisjoint(rerouted)
            else feed
        )

    def _reroute(self, dead: set[int], barred: frozenset[int], closed: frozenset[int]) -> dict[int, int]:
        """Takes all that it reaches out of `dead`."""
        feeds, fed_by, ties, parent = self.diagram.feeds, self.diagram.fed_by, self.diagram.ties, self.parent
        near: deque[tuple[int, int]] = deque()
        past_a_tie: list[tuple[int, int]] = []
        waiting = sorted(dead)
        for vertex in waiting:
            for other in fed_by[vertex]:
                if other in dead or other in barred:
                    continue
                if other not in parent:  # it is idle in normal times, like a tie or a transfer bus
                    dead.add(other)
                    waiting.append(other)
                else:
                    (past_a_tie if vertex in ties and vertex not in closed else near).append((vertex, other))
        rerouted = {}
        while near or past_a_tie:
            vertex, source = near.popleft() if near else past_a_tie.pop(0)
            if vertex in dead:
                dead.remove(vertex)
                rerouted[vertex] = source
                for other in feeds[vertex]:
                    if other in dead:
                        (past_a_tie if other in ties and other not in closed else near).append((other, vertex))
        return rerouted

    def _needed(self, rerouted: dict[int, int]) -> set[int]:
        used = set()
        for vertex in self._points.intersection(rerouted):
            while vertex in rerouted and vertex not in used:
                used.add(vertex)
                vertex = rerouted[vertex]
        return used & self.diagram.ties.keys()


def _depth_first(children: list[list[int]], parents_first: list[int], stack: list[int]) -> tuple[list[int], Spans]:
    """An order of the tree's vertices, and the span in it of each with all below it."""
    size: dict[int, int] = {}
    for vertex in reversed(parents_first):
        size[vertex] = 1 + sum(size[child] for child in children[vertex])
    order = []
    while stack:
        order.append(stack.pop())
        stack += children[order[-1]]
    return order, {vertex: slice(place, place + size[vertex]) for place, vertex in enumerate(order)}


def bits(mask: int) -> Iterator[int]:
    """The positions of the set bits, lowest first."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest
