"""The terms of a transfer that is worked out tie by tie. These are plain tuples, since there are very many."""

from __future__ import annotations

from collections.abc import Container, Iterable
from typing import NamedTuple

import numpy as np

from feeder.network.model import Network
from feeder.radial.stages import Stages
from feeder.radial.ties import tie_ends

# A limit is a place, for the capacity of what feeds it, or one of these.
VOLTAGE, NO_SOLUTION = -1, -2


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


def signed(parts: Iterable[Part]) -> list[tuple[int, int]]:
    """The parts as a sum of all that is below some zones."""
    return [(zone, 1 if zone == head else -1) for _, head, cuts in parts for zone in (head, *cuts)]


class Skeleton:
    """The zones, and the ends of the ties in the order of their zones, as lists."""

    def __init__(self, network: Network, stages: Stages) -> None:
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
        self.tied_children: dict[int, list[int]] = {}
        for zone in np.flatnonzero(self.is_tied).tolist():
            self.tied_children.setdefault(self.parent[zone], []).append(zone)

    def is_below(self, zone: int, tops: Iterable[int]) -> bool:
        for top in tops:  # noqa: SIM110 (a generator takes three times as long)
            if top <= zone < self.stop[top]:
                return True
        return False

    def island(self, head: int, tops: tuple[int, ...], usable: Usable) -> Island:
        """With its usable ties that lead out of all that is below the tops."""
        holes = tuple([top for top in tops if head < top < self.stop[head]])
        ends = [
            end
            for end in range(self.first_end[head], self.first_end[self.stop[head]])
            if not self.is_below(self.end_far_zone[end], tops)
            and not (holes and self.is_below(self.end_zone[end], holes))
            and usable(self.end_device[end])
        ]
        return Island(head, holes, tuple(ends))

    def outermost(self, tops: tuple[int, ...]) -> tuple[int, ...]:
        """Of one or two zones in order."""
        return tops[:1] if tops[-1] < self.stop[tops[0]] else tops


class Usable:
    """Says if a device can be operated at a stage, taking a command to work until it is known to fail.

    `next_stage` is the first at which any answer so far would change.
    """

    def __init__(self, since: list[int], by_crew: list[int], failed: Container[int], stage: int, never: int) -> None:
        self._since, self._by_crew, self._failed = since, by_crew, failed
        self.stage, self.next_stage = stage, never

    def __call__(self, device: int) -> bool:
        since = self._by_crew[device] if device in self._failed else self._since[device]
        if self.stage < since < self.next_stage:
            self.next_stage = since
        return since <= self.stage
