"""The rating, impedance and voltage ratio that sections in parallel have together.

With impedances, current divides by nodal analysis, and the first section to reach its rating sets the limit. Without
them, the rating is the maximum flow.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from feeder.arrays import Floats, Ints
from feeder.network.compiled.graph import Graph
from feeder.network.compiled.loops import Loops
from feeder.tables.table import Cells

_LEAST_IMPEDANCE = 1e-8  # as a share of the greatest: what a coupler or a source is taken to have
_LEAST_SHARE = 1e-4  # of a current, below which a section does not carry it


class Conductors(NamedTuple):
    """Some sections. The impedance is complex, in per unit."""

    ids: Cells
    capacity_kw: Floats
    impedance: Any
    tap_pu: Floats  # the voltage at `to`, with no load and 1 pu at `from`

    def take(self, rows: Ints) -> "Conductors":
        return Conductors(*(column[rows] for column in self))


class Equivalent(NamedTuple):
    """What feeds one place of the tree, in place of what the tables say."""

    place: int
    id: str
    capacity_kw: float
    impedance: complex
    ratio: float  # the voltage below it, with no load and 1 pu above it
    shunts_of: tuple[int, ...] = ()  # the places whose charging and iron losses it takes over


class Parallel:
    """Sections between nodes that are numbered from 0, which is the supply."""

    def __init__(self, ends: Ints, conductors: Conductors) -> None:
        self._ends, self._conductors = ends, conductors
        size = np.abs(conductors.impedance)
        self._has_impedance = bool(size.any())
        least = _LEAST_IMPEDANCE * size.max() if self._has_impedance else 1.0
        self._admittance = 1 / np.where(size < least, least, conductors.impedance)
        self._incidence = np.zeros((len(size), ends.max() + 1))
        self._incidence[np.arange(len(size)), ends[0]], self._incidence[np.arange(len(size)), ends[1]] = -1, 1

    def shared_impedance(self, first: Ints, second: Ints) -> complex:
        """The greatest drop that a unit of current to one of the `first` nodes causes at one of the `second`."""
        mutual = self._impedances[np.ix_(first, second)].ravel()
        return complex(mutual[np.abs(mutual).argmax()]) if self._has_impedance else 0j

    def rating(self, nodes: Ints) -> tuple[float, str]:
        """The most that the sections which serve all of these nodes can bring to them, and the ids of the limit."""
        ids, capacity_kw = self._conductors.ids, self._conductors.capacity_kw
        if not self._has_impedance:
            return self._maximum_flow(nodes)
        share = np.abs(self._admittance[:, None] * (self._incidence @ self._impedances[:, nodes]))
        shared = np.flatnonzero((share.min(axis=1) > _LEAST_SHARE) & np.isfinite(capacity_kw))
        if not len(shared):
            return np.inf, ""
        most_kw = capacity_kw[shared] / share[shared].max(axis=1)
        least_kw = float(most_kw.min()) * (1 + 10 * _LEAST_IMPEDANCE)  # so that a load which just fits is not refused
        return least_kw, " + ".join(ids[shared[most_kw <= least_kw]])

    @cached_property
    def voltage_pu(self) -> Floats:
        """With no load. Taps that differ meet in the middle, weighted by admittance."""
        weighted = self._incidence.T * np.abs(self._admittance)
        steps = np.log(self._conductors.tap_pu)
        return np.exp(_grounded_inverse(weighted @ self._incidence) @ weighted @ steps)

    @cached_property
    def _impedances(self) -> Any:
        return _grounded_inverse((self._incidence.T * self._admittance) @ self._incidence)

    def _maximum_flow(self, nodes: Ints) -> tuple[float, str]:
        ids, capacity_kw = self._conductors.ids, self._conductors.capacity_kw
        if self._ends.max() == 1 or np.isinf(capacity_kw).all():
            return float(capacity_kw.sum()), " + ".join(ids)
        import networkx as nx  # slow to import

        ends, flows = np.where(np.isin(self._ends, nodes), -1, self._ends), nx.Graph()
        for (start, end), kw in zip(ends.T.tolist(), capacity_kw.tolist(), strict=True):
            flows.add_edge(start, end, capacity=kw + flows.get_edge_data(start, end, {"capacity": 0})["capacity"])
        try:
            most_kw, (near, _) = nx.minimum_cut(flows, 0, -1)
        except nx.NetworkXUnbounded:
            return np.inf, ""
        return float(most_kw), " + ".join(ids[np.isin(ends, list(near)).sum(axis=0) == 1])


def _grounded_inverse(matrix: Any) -> Any:
    """Of a nodal matrix, with node 0 held."""
    return np.pad(np.linalg.pinv(matrix[1:, 1:]), (1, 0))


def zone_blocks_with_ends(graph: Graph, loops: Loops) -> Iterator[tuple[Ints, int, Ints]]:
    """Each block within a zone: its sections, the place that feeds it, and those at which anything leaves it."""
    tree = loops.tree
    ends = tree.node_place[graph.ends]
    attached = np.append(ends.ravel(), tree.node_place[graph.load_node])
    uses = np.bincount(attached, minlength=len(tree.parent))
    for sections in loops.zone_blocks():
        places, own = np.unique(ends[:, sections], return_counts=True)
        yield sections, int(places[0]), places[1:][uses[places[1:]] > own[1:]]


def zone_equivalents(graph: Graph, loops: Loops, conductors: Conductors, place: Ints) -> Iterator[Equivalent]:
    """A block that power only passes through acts as one section. `place` is each section's, in the compiled tree.

    Where loads hang along a loop, the spanning tree carries them alone.
    """
    tree = loops.tree
    for sections, entry, exits in zone_blocks_with_ends(graph, loops):
        if len(exits) != 1:
            continue
        places, ends = np.unique(tree.node_place[graph.ends[:, sections]], return_inverse=True)
        block, far = Parallel(ends.reshape(2, -1), conductors.take(sections)), np.searchsorted(places, exits)
        own = tree.section_place[sections]
        on_the_way = sections[(entry < own) & (own < exits[0]) & (tree.stop[own] > exits[0])]
        yield from (Equivalent(int(place[section]), conductors.ids[section], np.inf, 0j, 1.0) for section in on_the_way)
        capacity_kw, limit = block.rating(far)
        last, impedance = sections[own == exits[0]][0], block.shared_impedance(far, far)
        name, ratio = limit or conductors.ids[last], float(block.voltage_pu[far[0]])
        yield Equivalent(int(place[last]), name, capacity_kw, impedance, ratio, tuple(place[sections].tolist()))
