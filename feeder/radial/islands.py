"""Which islands the ties serve, for each top of a faulted region and each stage.

This does not depend on where in the region the fault is, or on what happened at earlier stages. So it is worked out
once, and all faults share it.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from feeder.network.arrays import Floats, Ints, along_path, expand, run_starts
from feeder.network.model import Network
from feeder.network.zones import Zones
from feeder.radial.stages import Stages
from feeder.radial.ties import Exits, find_exits

NO_TRANSFERS = 0  # the layout that serves no island


@dataclass(frozen=True)
class Layouts:
    """A layout lists the islands that ties serve, in depth-first order, each in a slot.

    Each layout opens with an empty slot, so that any run of its islands is the slots after one slot, up to another.
    """

    zones: Zones
    opening: Ints  # each layout's empty slot, and last the number of slots
    layout: Ints
    island: Ints  # the zone at its head; −1 in an empty slot
    served_prob: Floats

    @classmethod
    def of(cls, zones: Zones, count: int, layout: Ints, island: Ints, served_prob: Floats) -> Layouts:
        layout = np.concatenate([np.arange(count), layout])
        island = np.concatenate([np.full(count, -1), island])
        order = np.argsort(layout * (len(zones) + 1) + island)
        layout = layout[order]
        opening = np.append(np.flatnonzero(run_starts(layout)), len(layout))
        return cls(zones, opening, layout, island[order], np.concatenate([np.zeros(count), served_prob])[order])

    def slot_before(self, layout: Ints, zone: Ints) -> Ints:
        """The last slot of each layout whose island comes before the zone."""
        return np.searchsorted(self._key, layout * (len(self.zones) + 1) + zone) - 1

    def below(self, layout: Ints, top: Ints) -> tuple[Ints, Ints]:
        """The islands below each top: the slots after the first, up to and with the second."""
        after, upto = np.zeros((2, len(layout)), dtype=np.intp)
        some = np.flatnonzero(layout != NO_TRANSFERS)
        after[some] = self.slot_before(layout[some], top[some])
        upto[some] = self.slot_before(layout[some], self.zones.stop[top[some]])
        return after, upto

    @cached_property
    def _key(self) -> Ints:
        return self.layout * (len(self.zones) + 1) + self.island


@dataclass(frozen=True)
class Transfers:
    """The layouts of each top, one for each stage at which something changes: range(first[top], first[top + 1])."""

    layouts: Layouts
    first: Ints
    stage: Ints
    key: Ints
    width: int

    def first_from(self, top: Ints, stage: Ints) -> Ints:
        """Each top's first layout at or after the stage, or else first[top + 1]."""
        return np.searchsorted(self.key, top * self.width + stage)


def find_transfers(network: Network, stages: Stages) -> Transfers:
    zones, exits = network.zones, find_exits(network, stages)
    top, island, until = _islands_of_tops(zones, stages, exits)

    pair, exit_ = expand(exits.start[island], exits.stop[island])
    usable = (exits.reach[exit_] < top[pair]) & (exits.stage[exit_] < until[pair])
    pair, exit_ = pair[usable], exit_[usable]
    top, island = top[pair], island[pair]
    top_from = np.where(stages.trip_prob[top] > 0, 0, stages.of_zone[top])
    since = np.maximum(np.maximum(exits.stage[exit_], stages.of_zone[island]), top_from)
    starts = run_starts(pair)
    all_fail = along_path(np.where(starts, -1, np.arange(len(pair)) - 1), exits.fail_prob[exit_], np.multiply)
    # A chance holds until the island's next tie can be used, or until a nearer device heads a larger island.
    until = np.where(np.roll(starts, -1), until[pair], np.roll(since, -1))

    width = stages.never + 1
    key = np.sort(np.append(-1, top * width + since))
    key = key[run_starts(key)]
    row, layout = expand(np.searchsorted(key, top * width + since), np.searchsorted(key, top * width + until))
    return Transfers(
        Layouts.of(zones, len(key), layout, island[row], 1 - all_fail[row]),
        first=np.cumsum(np.append(1, np.bincount(key[1:] // width, minlength=len(zones)))),
        stage=key % width,
        key=key,
        width=width,
    )


def _islands_of_tops(zones: Zones, stages: Stages, exits: Exits) -> tuple[Ints, Ints, Ints]:
    """Each (top, island) that can occur and has a tie, with the stage at which a device between them ends it.

    Going up from an island, a zone can be the top if its device is faster than all that were passed, or can trip.
    """
    island = np.flatnonzero(exits.least_reach < zones.parent)
    faster = zones.parent[island]
    guard = stages.guard[faster]
    until = np.full(len(island), stages.never)
    found = [np.empty((3, 0), dtype=np.intp)]
    while len(island):
        top = np.maximum(faster, guard)
        found.append(np.stack([top, island, until]))
        until = np.minimum(until, stages.of_zone[top])
        faster = np.where(top == faster, stages.faster[top], faster)
        guard = stages.guard[zones.parent[top]]
        going = (until > stages.of_zone[island]) & (np.maximum(faster, guard) > exits.least_reach[island])
        island, faster, guard, until = island[going], faster[going], guard[going], until[going]
    top, island, until = np.concatenate(found, axis=1)
    return top, island, until
