"""The tree of protection zones. A zone is all that no device separates, and so shares one fate in every fault."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from feeder.arrays import Floats, Ints, Mask, nearest_marked, range_sums, run_starts
from feeder.network.compiled.graph import Graph
from feeder.network.compiled.tree import OpenPoints, Tree


@dataclass(frozen=True)
class Zones:
    """In depth-first order: all below zone z is range(z, stop[z]). A closed device or a source heads each."""

    parent: Ints  # −1 at a source
    stop: Ints
    device: Ints  # −1 at a source
    source: Ints  # the source that feeds it
    place: Ints  # of the first node below its head
    past_conductor: Mask  # its head is at the lower end of the section that feeds that node
    of_section: Ints
    of_place: Ints

    def __len__(self) -> int:
        return len(self.parent)

    def sum_below(self, values: Floats) -> Floats:
        """For each zone, the sum over itself and all below it."""
        return range_sums(values, np.arange(len(self)), self.stop)

    def sum_above(self, values: Floats) -> Floats:
        """For each zone, the sum over itself and all on the way to its source."""
        enter, leave = self._tour
        tour = np.empty(2 * len(self))
        tour[enter], tour[leave] = values, -values
        return range_sums(tour, 0, enter + 1)

    @cached_property
    def _tour(self) -> tuple[Ints, Ints]:
        zone = np.arange(len(self))
        enter = zone + np.cumsum(np.bincount(self.stop, minlength=len(self) + 1))[:-1]
        return enter, enter + 2 * (self.stop - zone) - 1


def divide(graph: Graph, tree: Tree, opened: OpenPoints) -> Zones:
    closed = np.setdiff1d(np.arange(len(graph.device_section)), np.append(opened.device, graph.indicators), True)
    section = graph.device_section[closed]
    source_place = tree.source_place

    # A head comes before its section's conductor (even key) or after it (odd key).
    below_conductor = graph.device_end[closed] == tree.downstream_end[section]
    key = np.concatenate([2 * tree.section_place[section] + below_conductor, 2 * source_place])
    order = np.argsort(key, kind="stable")
    key = key[order]
    device = np.concatenate([closed, np.full(len(source_place), -1)])[order]
    source = np.concatenate([np.zeros(len(closed), dtype=np.intp), np.arange(len(source_place))])[order]
    place = key // 2

    heads = np.bincount(key, minlength=2 * len(tree.parent)).reshape(-1, 2)
    heads_so_far = np.cumsum(heads.ravel()).reshape(-1, 2)
    of_place = heads_so_far[:, 1][nearest_marked(tree.parent, heads[:, 0] + heads[:, 1] > 0)] - 1
    upstream = np.where(tree.parent >= 0, of_place[tree.parent], -1)
    of_conductor = np.where(heads[:, 0] > 0, heads_so_far[:, 0] - 1, upstream)
    zone = np.arange(len(key))
    return Zones(
        parent=np.where(run_starts(place), upstream[place], zone - 1),
        stop=heads_so_far[tree.stop[place] - 1, 1],
        device=device,
        source=source[np.maximum.accumulate(np.where(device < 0, zone, 0))],
        place=place,
        past_conductor=key % 2 == 1,
        of_section=of_conductor[tree.section_place],
        of_place=of_place,
    )
