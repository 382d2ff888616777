"""Islands, cut into the blocks that usable devices can part."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import accumulate, chain
from typing import TypeVar

import numpy as np

from feeder.arrays import Floats, Ints, group_sums, nearest_marked
from feeder.network.compiled.model import Network
from feeder.radial.core.topology import Island, Part, Topology

_Number = TypeVar("_Number", int, float)


class Worth:
    """What it is worth to feed some zones: their customers, then their average kW, then their number.

    The three are packed into one whole number, so that sums are exact and no tie is settled by rounding.
    """

    def __init__(self, network: Network, topology: Topology, customers: Floats) -> None:
        loads, count = network.loads, len(network.zones)
        zone = network.point_zone[loads.point]

        def millionths(values: Floats) -> list[int]:
            return list(map(int, group_sums(zone, np.round(values * 1e6), count).tolist()))

        both = zip(millionths(customers), millionths(loads.avg_kw), strict=True)
        running = [0, *accumulate((first << 160) + (kw << 64) + 1 for first, kw in both)]
        self.below = [running[stop] - start for start, stop in zip(running, topology.stop, strict=False)]
        self.unit = 1 << (160 if customers.any() else 64)  # the least step in what counts first
        has_demand = group_sums(zone, np.ones(len(zone)), count)
        self.matters: list[bool] = ((network.zones.sum_below(has_demand) > 0) | topology.is_tied).tolist()


class Blocks:
    """In depth-first order. A set of blocks is a whole number with a bit for each."""

    def __init__(
        self, islands: Sequence[Island], topology: Topology, worth: Worth, usable: Callable[[int], bool]
    ) -> None:
        self.head: list[int] = []
        self.above: list[int] = []  # −1 at the head of an island
        self.cuts: list[list[int]] = []  # the zones on its lower edge
        self.island: list[int] = []  # the first block of its island
        self.of_end: dict[int, int] = {}
        self._stop = topology.stop
        self._of_zones: Ints | None = None
        for island in islands:
            self._cut(island, topology, worth.matters, usable)
        self.children: list[list[int]] = [[] for _ in self.head]
        self.below = [1 << block for block in range(len(self.head))]
        for block in reversed(range(len(self.head))):
            if (above := self.above[block]) >= 0:
                self.children[above].append(block)
                self.below[above] |= self.below[block]

    def _cut(self, island: Island, topology: Topology, matters: list[bool], usable: Callable[[int], bool]) -> None:
        block_of, first = {topology.parent[island.head]: -1}, len(self.head)
        zone, stop = island.head, topology.stop[island.head]
        while zone < stop:
            above = block_of[topology.parent[zone]]
            if zone in island.holes:
                self.cuts[above].append(zone)
                zone = topology.stop[zone]
                continue
            if not matters[zone] and not topology.is_below(island.holes[0] if island.holes else -1, (zone,)):
                zone = topology.stop[zone]  # with no load and no tie, it goes with the block above
                continue
            if above < 0 or usable(topology.device[zone]):
                if above >= 0:
                    self.cuts[above].append(zone)
                self.head.append(zone)
                self.above.append(above)
                self.cuts.append([])
                self.island.append(first)
                above = len(self.head) - 1
            block_of[zone] = above
            zone += 1
        self.of_end |= {end: block_of[topology.end_zone[end]] for end in island.ends}

    def sums(self, below: list[_Number]) -> list[_Number]:
        """Of each block, from the sums below each zone."""
        of = below.__getitem__
        return [
            of(head) - sum(map(of, cuts)) if cuts else of(head) for head, cuts in zip(self.head, self.cuts, strict=True)
        ]

    def of_zones(self, parent: Ints) -> Ints:
        """The block of each zone of the network, or −1."""
        if self._of_zones is None:
            block = np.where(parent < 0, -1, -2)
            block[[cut for cuts in self.cuts for cut in cuts]] = -1
            block[self.head] = np.arange(len(self.head))
            self._of_zones = block[nearest_marked(parent, block > -2)]
        return self._of_zones

    def island_head(self, block: int) -> int:
        return self.head[self.island[block]]

    def parts(self, fed_by: Mapping[int, int]) -> tuple[Part, ...]:
        """From the end that feeds each of some blocks."""
        members: dict[int, list[int]] = {}
        for block in sorted(fed_by):
            members.setdefault(fed_by[block], []).append(block)
        parts = []
        for end, blocks in members.items():
            cuts = set(chain.from_iterable(map(self.cuts.__getitem__, blocks)))
            cuts.difference_update(map(self.head.__getitem__, blocks))
            parts.append(Part(end, self.head[blocks[0]], tuple(sorted(cuts))))
        return tuple(parts)

    def fed_by(self, parts: Iterable[Part]) -> dict[int, int]:
        """The end that feeds each block of those parts."""
        stop, fed_by = self._stop, dict[int, int]()
        for end, top, cuts in parts:
            edges = [top, *(edge for cut in cuts for edge in (cut, stop[cut])), stop[top]]
            fed_by |= {block: end for block, head in enumerate(self.head) if bisect_right(edges, head) % 2}
        return fed_by
