"""Paths up the tree of zones, many at a time, by level-ancestor queries. A path's *edges* are the heads of the zones on
it, but for the last.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from feeder.arrays import Ints, Mask, along_path
from optimize.discrete.formulation.and_graph import TRUE, AndGraph, distinct


class LevelAncestors:
    """The tree with only the marked edges as marked edges. A zone's depth counts the marked edges above it, its own
    head included.
    """

    def __init__(self, parent: Ints, marked: Mask) -> None:
        self._size = len(parent)
        self.depth = along_path(parent, marked.astype(float)).astype(np.intp)
        self._edges = np.sort((self.depth * self._size + np.arange(self._size))[marked])

    def ancestor(self, zone: Ints, depth: Ints) -> Ints:
        """The zone at or above each that the marked edge of that depth heads. In depth-first order it is the last
        before.
        """
        return self._edges[np.searchsorted(self._edges, depth * self._size + zone, side="right") - 1] % self._size

    def all_of(self, gates: AndGraph, of_edge: Callable[[Ints, Ints], Ints], zone: Ints, top: Ints, tag: Ints) -> Ints:
        """That `of_rung(zone, tag)` holds at every marked edge from each zone up to its top.

        A path is split at the roundest depth in it, so that paths share most of their gates.
        """
        width = int(self.depth.max(initial=0)) + 1

        def between(zone: Ints, low: Ints, high: Ints, tag: Ints) -> Ints:
            keys, which = distinct((tag * width + low) * self._size + self.ancestor(zone, high))
            zone, low, tag = keys % self._size, keys // self._size % width, keys // self._size // width
            high, result = self.depth[zone], np.empty(len(keys), dtype=np.intp)
            single = high - low == 1
            result[single] = of_edge(zone[single], tag[single])
            if not single.all():
                zone, low, high, tag = zone[~single], low[~single], high[~single], tag[~single]
                bit = _log2(low ^ (high - 1))
                middle = (high - 1) >> bit << bit
                halves = between(np.tile(zone, 2), np.append(low, middle), np.append(middle, high), np.tile(tag, 2))
                result[~single] = gates.both(*np.split(halves, 2))
            return result[which]

        result, low, high = np.full(len(zone), TRUE), self.depth[top], self.depth[zone]
        if len(some := np.flatnonzero(high > low)):
            result[some] = between(zone[some], low[some], high[some], tag[some])
        return result


class PathMinima:
    """The least value on the edges of any path."""

    def __init__(self, tree: LevelAncestors, parent: Ints, values: Ints, empty: int) -> None:
        self._tree, self._parent, self._values, self._empty = tree, parent, values, empty

    def __call__(self, zone: Ints, top: Ints) -> Ints:
        depth, least = self._tree.depth, np.full(len(zone), self._empty)
        some = np.flatnonzero(zone != top)
        zone, above = zone[some], np.append(depth, 0)[top[some]]
        power = _log2(depth[zone] - above)
        upper = self._tree.ancestor(zone, above + (1 << power))
        least[some] = np.minimum(self._spans[power, zone], self._spans[power, upper])
        return least

    @cached_property
    def _spans(self) -> Ints:
        """Row k has the least of the 2^k edges from each zone upwards."""
        spans, up = [self._values], np.where(self._parent < 0, np.arange(len(self._parent)), self._parent)
        while 1 << len(spans) <= self._tree.depth.max():
            spans.append(np.minimum(spans[-1], spans[-1][up]))
            up = up[up]
        return np.array(spans)


def _log2(values: Ints) -> Ints:
    return np.frexp(values)[1].astype(np.intp) - 1
