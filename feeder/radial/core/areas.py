"""Outage areas, held as intervals of the depth-first order, so that a sum over one takes constant time.

An area gives each point a share from 0 to 1: the probability that the point is in it. Every array here has one entry
for each of many areas.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from feeder.arrays import Floats, Ints, Mask, expand, group_sums, range_sums, run_starts
from feeder.network.compiled.model import Network
from feeder.network.compiled.zones import Zones

# What is left of two sums that should cancel, as a share of their size.
_ROUNDING = 1e-12

# Areas as sums of all that is below some zones: which area, the zone, and its weight.
Subtrees = tuple[Ints, Ints, Floats]


def difference(whole: Floats, part: Floats) -> Floats:
    """whole − part, and exactly 0 where only rounding tells them apart."""
    left = whole - part
    return np.where(left > _ROUNDING * whole, left, 0.0)


NO_TRANSFERS = 0  # the transfer set that serves no island


@dataclass(frozen=True)
class TransferSets:
    """A transfer set lists the islands that ties serve, in depth-first order, each in a slot.

    Each transfer set opens with an empty slot, so that any run of its islands is the slots after one slot, up to
    another.
    """

    zones: Zones
    opening: Ints  # each transfer set's empty slot, and last the number of slots
    transfer_set: Ints
    island: Ints  # the zone at its head; −1 in an empty slot
    served_prob: Floats

    @classmethod
    def of(cls, zones: Zones, count: int, transfer_set: Ints, island: Ints, served_prob: Floats) -> TransferSets:
        transfer_set = np.concatenate([np.arange(count), transfer_set])
        island = np.concatenate([np.full(count, -1), island])
        order = np.argsort(transfer_set * (len(zones) + 1) + island)
        transfer_set = transfer_set[order]
        opening = np.append(np.flatnonzero(run_starts(transfer_set)), len(transfer_set))
        return cls(zones, opening, transfer_set, island[order], np.concatenate([np.zeros(count), served_prob])[order])

    def slot_before(self, transfer_set: Ints, zone: Ints) -> Ints:
        """The last slot of each transfer set whose island comes before the zone."""
        return np.searchsorted(self._key, transfer_set * (len(self.zones) + 1) + zone) - 1

    def below(self, transfer_set: Ints, top: Ints) -> tuple[Ints, Ints]:
        """The islands below each top: the slots after the first, up to and with the second."""
        after, upto = np.zeros((2, len(transfer_set)), dtype=np.intp)
        some = np.flatnonzero(transfer_set != NO_TRANSFERS)
        after[some] = self.slot_before(transfer_set[some], top[some])
        upto[some] = self.slot_before(transfer_set[some], self.zones.stop[top[some]])
        return after, upto

    @cached_property
    def _key(self) -> Ints:
        return self.transfer_set * (len(self.zones) + 1) + self.island


class Weights:
    """A weight at some points, such as their customers, ready to be summed over areas."""

    def __init__(self, network: Network, point: Ints, weight: Floats) -> None:
        self._network, self._point, self._weight = network, point, weight
        self.below = network.zones.sum_below(group_sums(network.point_zone[point], weight, len(network.zones)))
        self._served: dict[int, tuple[TransferSets, Floats]] = {}
        self._at_point: Floats | None = None

    def at(self, point: Ints) -> Floats:
        if self._at_point is None:
            self._at_point = group_sums(self._point, self._weight, len(self._network.point_zone))
        return self._at_point[point]

    def served(self, transfer_sets: TransferSets) -> Floats:
        """For each slot, the weight that is served in its transfer set up to there."""
        if id(transfer_sets) not in self._served:
            if len(self._served) > 1:  # the first is shared by all faults; the others come and go
                self._served.popitem()
            in_slot = transfer_sets.served_prob * self.below[transfer_sets.island]
            running = range_sums(
                in_slot, transfer_sets.opening[transfer_sets.transfer_set], np.arange(len(in_slot)) + 1
            )
            self._served[id(transfer_sets)] = transfer_sets, running
        return self._served[id(transfer_sets)][1]


class Tally:
    """A quantity, such as outage time, that is added onto areas and in the end read at points."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self.added, self.removed = np.zeros((2, len(network.zones)))
        self._on_points: Floats | None = None
        self._on_slots: dict[int, tuple[TransferSets, Floats]] = {}

    def on_points(self) -> Floats:
        if self._on_points is None:
            self._on_points = np.zeros(len(self._network.point_zone))
        return self._on_points

    def on_slots(self, transfer_sets: TransferSets) -> Floats:
        """Differences from each slot to the next, of what comes off the islands."""
        if id(transfer_sets) not in self._on_slots:
            if len(self._on_slots) > 1:  # as in Weights.served
                self._settle(*self._on_slots.popitem()[1])
            self._on_slots[id(transfer_sets)] = transfer_sets, np.zeros(len(transfer_sets.island))
        return self._on_slots[id(transfer_sets)][1]

    def read(self) -> Floats:
        """The total at each point."""
        while self._on_slots:
            self._settle(*self._on_slots.popitem()[1])
        zones, point_zone = self._network.zones, self._network.point_zone
        if not self.added.any() and self._on_points is None:
            return np.zeros(len(point_zone))
        total = zones.sum_above(self.added - self.removed)
        noise = _ROUNDING * zones.sum_above(np.abs(self.added) + np.abs(self.removed))
        if self._on_points is None:
            return np.where(total > noise, total, 0.0)[point_zone]
        total = total[point_zone] + self._on_points
        return np.where(total > noise[point_zone], total, 0.0)

    def _settle(self, transfer_sets: TransferSets, differences: Floats) -> None:
        amount = range_sums(differences, transfer_sets.opening[transfer_sets.transfer_set], np.arange(len(differences)))
        np.add.at(self.removed, transfer_sets.island, amount * transfer_sets.served_prob)


@dataclass(frozen=True)
class OutageInterval:
    """All below a top, less the islands in the slots after `after`, up to and with `upto`."""

    transfer_sets: TransferSets
    top: Ints
    after: Ints
    upto: Ints

    @classmethod
    def of(cls, transfer_sets: TransferSets, transfer_set: Ints, top: Ints) -> OutageInterval:
        return cls(transfer_sets, top, *transfer_sets.below(transfer_set, top))

    def __getitem__(self, rows: Ints) -> OutageInterval:
        return OutageInterval(self.transfer_sets, self.top[rows], self.after[rows], self.upto[rows])

    @property
    def has_gaps(self) -> Mask:
        return self.upto > self.after

    def total(self, weights: Weights) -> Floats:
        served = weights.served(self.transfer_sets)
        return weights.below[self.top] - (served[self.upto] - served[self.after])

    def add(self, tally: Tally, amount: Floats, *, remove: bool = False) -> None:
        np.add.at(tally.removed if remove else tally.added, self.top, amount)
        if len(some := np.flatnonzero(self.upto > self.after)):
            slots, amount = tally.on_slots(self.transfer_sets), -amount[some] if remove else amount[some]
            np.add.at(slots, self.after[some], amount)
            np.add.at(slots, self.upto[some], -amount)

    def share(self, network: Network, point: Ints) -> Floats:
        """Of a point for each area, or of a column of points for all of them."""
        zone = network.point_zone[point]
        slot = self.island_slot(zone)
        inside = (self.top <= zone) & (zone < network.zones.stop[self.top])
        return inside * (1 - self.transfer_sets.served_prob[slot])

    def subtrees(self) -> Subtrees:
        row, slot = expand(self.after + 1, self.upto + 1)
        return (
            np.append(np.arange(len(self.top)), row),
            np.append(self.top, self.transfer_sets.island[slot]),
            np.append(np.ones(len(self.top)), -self.transfer_sets.served_prob[slot]),
        )

    def island_slot(self, zone: Ints) -> Ints:
        """The slot of the island that holds the zone, or 0, which is empty."""
        transfer_sets = self.transfer_sets
        slot = transfer_sets.slot_before(transfer_sets.transfer_set[self.after], zone + 1)
        holds = (
            (self.after < slot) & (slot <= self.upto) & (zone < transfer_sets.zones.stop[transfer_sets.island[slot]])
        )
        return np.where(holds, slot, 0)


@dataclass(frozen=True)
class OutageList:
    """All below some zones, each with the sign +1 or −1. An area's are range(start, stop), and are never none."""

    zone: Ints
    sign: Floats
    start: Ints
    stop: Ints

    @classmethod
    def of(cls, lists: Sequence[Sequence[tuple[int, int]]]) -> OutageList:
        size = np.fromiter(map(len, lists), np.intp)
        zone, sign = np.fromiter(chain.from_iterable(chain.from_iterable(lists)), np.intp).reshape(-1, 2).T
        return cls(zone, sign.astype(float), np.cumsum(size) - size, np.cumsum(size))

    def __getitem__(self, rows: Ints) -> OutageList:
        return OutageList(self.zone, self.sign, self.start[rows], self.stop[rows])

    @property
    def has_gaps(self) -> Mask:
        return self.stop - self.start > 1

    def subtrees(self) -> Subtrees:
        row, entry = expand(self.start, self.stop)
        return row, self.zone[entry], self.sign[entry]

    def total(self, weights: Weights) -> Floats:
        row, zone, sign = self.subtrees()
        added, removed = (group_sums(row, weights.below[zone] * (sign == each), len(self.start)) for each in (1, -1))
        return difference(added, removed)

    def add(self, tally: Tally, amount: Floats, *, remove: bool = False) -> None:
        row, zone, sign = self.subtrees()
        adds = (sign > 0) != remove
        np.add.at(tally.added, zone[adds], amount[row[adds]])
        np.add.at(tally.removed, zone[~adds], amount[row[~adds]])

    def share(self, network: Network, point: Ints) -> Floats:
        row, head, sign = self.subtrees()
        zone = network.point_zone[point]
        zone = zone if zone.shape[-1] == 1 else zone[..., row]
        inside = (head <= zone) & (zone < network.zones.stop[head])
        return np.add.reduceat(inside * sign, np.searchsorted(row, np.arange(len(self.start))), axis=-1)


@dataclass(frozen=True)
class Restored:
    """What was dead before a step and is not after it."""

    before: OutageInterval | OutageList
    after: OutageInterval | OutageList

    def __getitem__(self, rows: Ints) -> Restored:
        return Restored(self.before[rows], self.after[rows])

    def subtrees(self) -> Subtrees:
        (row, zone, weight), (less_row, less_zone, less) = self.before.subtrees(), self.after.subtrees()
        return np.append(row, less_row), np.append(zone, less_zone), np.append(weight, -less)

    def total(self, weights: Weights) -> Floats:
        return difference(self.before.total(weights), self.after.total(weights))

    def add(self, tally: Tally, amount: Floats) -> None:
        self.before.add(tally, amount)
        self.after.add(tally, amount, remove=True)

    def share(self, network: Network, point: Ints) -> Floats:
        return difference(self.before.share(network, point), self.after.share(network, point))


@dataclass(frozen=True)
class Point:
    """A single point."""

    point: Ints

    def __getitem__(self, rows: Ints) -> Point:
        return Point(self.point[rows])

    def total(self, weights: Weights) -> Floats:
        return weights.at(self.point)

    def add(self, tally: Tally, amount: Floats) -> None:
        np.add.at(tally.on_points(), self.point, amount)

    def share(self, network: Network, point: Ints) -> Floats:
        return (self.point == point).astype(float)


Area = OutageInterval | OutageList | Restored | Point
