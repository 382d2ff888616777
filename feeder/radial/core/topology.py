"""The zones, islands and tie ends as plain lists and tuples, for work that is done one fault at a time."""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from feeder.arrays import Mask, group_sums
from feeder.network.compiled.model import Network
from feeder.radial.core.stages import DeviceStages
from feeder.radial.core.ties import tie_ends

# A limit is a place, for the capacity of what feeds it, or one of these.
VOLTAGE, NO_SOLUTION = -1, -2
# An area, as all that is below some zones, each added (+1) or taken away (−1).
SignedZones = tuple[tuple[int, int], ...]


class Island(NamedTuple):
    head: int
    holes: tuple[int, ...]  # the top of a second faulted region, where a tie's own device has failed
    ends: tuple[int, ...]  # those of the ties that could feed it


class Part(NamedTuple):
    """What one end of a tie feeds: all below the zone `head`, less all below the `cuts`."""

    end: int
    head: int
    cuts: tuple[int, ...]


class Pickup(NamedTuple):
    parts: tuple[Part, ...] = ()
    stops: tuple[tuple[int, int], ...] = ()  # an island's head, and a limit that keeps some of it out


class StageOutage(NamedTuple):
    """From a stage on, all below the tops is without its own source, and the ties could feed those islands."""

    stage: int
    tops: tuple[int, ...]
    islands: tuple[Island, ...]


def children_of(parent: list[int], marked: Mask) -> dict[int, list[int]]:
    """The marked children of each zone that has any."""
    children: dict[int, list[int]] = {}
    for zone in np.flatnonzero(marked).tolist():
        children.setdefault(parent[zone], []).append(zone)
    return children


class Topology:
    """The zones, and the ends of the ties in the order of their zones, as lists."""

    def __init__(self, network: Network, stages: DeviceStages) -> None:
        zones, ties, ends = network.zones, network.ties, tie_ends(network, stages)
        self.parent: list[int] = zones.parent.tolist()
        self.stop: list[int] = zones.stop.tolist()
        self.device: list[int] = zones.device.tolist()
        self.end_side = (ties.zones[1, ends.tie] == ends.zone).astype(np.intp)
        self.end_tie: list[int] = ends.tie.tolist()
        self.end_zone: list[int] = ends.zone.tolist()
        self.end_far_zone: list[int] = ties.zones[1 - self.end_side, ends.tie].tolist()
        self.end_device: list[int] = ties.device[ends.tie].tolist()
        # The ends below zone z are range(first_end[z], first_end[stop[z]]).
        first_end = np.searchsorted(ends.zone, np.arange(len(zones) + 1))
        self.first_end: list[int] = first_end.tolist()
        self.is_tied = first_end[zones.stop] > first_end[:-1]
        self.tied_children = children_of(self.parent, self.is_tied)
        load_zone = network.point_zone[network.loads.point]
        self.loads_below: list[float] = zones.sum_below(
            group_sums(load_zone, np.ones(len(load_zone)), len(zones))
        ).tolist()
        self.island, self.out, self.not_out = cache(self._island), cache(self._out), cache(self._not_out)

    def is_below(self, zone: int, tops: Iterable[int]) -> bool:
        for top in tops:  # noqa: SIM110 (a generator takes three times as long)
            if top <= zone < self.stop[top]:
                return True
        return False

    def holds(self, area: SignedZones, zone: int) -> bool:
        return sum(sign for top, sign in area if top <= zone < self.stop[top]) > 0

    def has_loads(self, area: SignedZones) -> bool:
        return sum(sign * self.loads_below[zone] for zone, sign in area) > 0

    def _out(self, tops: tuple[int, ...], pickup: Pickup) -> SignedZones:
        """All below the tops, less what the ties have picked up there."""
        area = [(zone, 1) for zone in self.outermost(tops)]
        for _, head, cuts in pickup.parts:
            if self.is_below(head, tops):
                area += [(head, -1), *[(cut, 1) for cut in cuts]]
        return tuple(area)

    def _not_out(self, tops: tuple[int, ...], pickup: Pickup) -> SignedZones:
        return tuple([(zone, -sign) for zone, sign in self.out(tops, pickup)])

    def _island(self, head: int, tops: tuple[int, ...]) -> Island:
        """With the ends of all its ties that lead out of what is below the tops."""
        holes = tuple([top for top in tops if head < top < self.stop[head]])
        ends = [
            end
            for end in range(self.first_end[head], self.first_end[self.stop[head]])
            if not self.is_below(self.end_far_zone[end], tops) and not self.is_below(self.end_zone[end], holes)
        ]
        return Island(head, holes, tuple(ends))

    def outermost(self, tops: tuple[int, ...]) -> tuple[int, ...]:
        """Of one or two zones in order."""
        return tops[:1] if tops[-1] < self.stop[tops[0]] else tops
