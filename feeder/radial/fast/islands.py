"""The transfer sets: which islands the ties serve, for each top of a faulted region and each stage.

This does not depend on where in the region the fault is, or on what happened at earlier stages. So it is worked out
once, and all faults share it.
"""

from dataclasses import dataclass

import numpy as np

from feeder.arrays import Ints, along_path, expand, run_starts
from feeder.network.compiled.model import Network
from feeder.network.compiled.zones import Zones
from feeder.radial.core.areas import TransferSets
from feeder.radial.core.stages import DeviceStages
from feeder.radial.core.ties import Exits, find_exits


@dataclass(frozen=True)
class Transfers:
    """The transfer sets range(first[top], first[top + 1]) of each top: one for each stage that changes anything."""

    transfer_sets: TransferSets
    first: Ints
    stage: Ints
    key: Ints
    width: int

    def first_from(self, top: Ints, stage: Ints) -> Ints:
        """Each top's first transfer set at or after the stage, or else first[top + 1]."""
        return np.searchsorted(self.key, top * self.width + stage)


def find_transfers(network: Network, stages: DeviceStages) -> Transfers:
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
    # A probability holds until the island's next tie can be used, or until a nearer device heads a larger island.
    until = np.where(np.roll(starts, -1), until[pair], np.roll(since, -1))

    width = stages.never + 1
    key = np.sort(np.append(-1, top * width + since))
    key = key[run_starts(key)]
    row, transfer_set = expand(np.searchsorted(key, top * width + since), np.searchsorted(key, top * width + until))
    return Transfers(
        TransferSets.of(zones, len(key), transfer_set, island[row], 1 - all_fail[row]),
        first=np.cumsum(np.append(1, np.bincount(key[1:] // width, minlength=len(zones)))),
        stage=key % width,
        key=key,
        width=width,
    )


def _islands_of_tops(zones: Zones, stages: DeviceStages, exits: Exits) -> tuple[Ints, Ints, Ints]:
    """Each (top, island) that can occur and has a tie, with the stage at which a device between them ends it.

    Going up from an island, a zone can be the top if its device is faster than all that were passed, or can trip.
    """
    island = np.flatnonzero(exits.least_reach < zones.parent)
    faster = zones.parent[island]
    protecting = stages.protecting[faster]
    until = np.full(len(island), stages.never)
    found = [np.empty((3, 0), dtype=np.intp)]
    while len(island):
        top = np.maximum(faster, protecting)
        found.append(np.stack([top, island, until]))
        until = np.minimum(until, stages.of_zone[top])
        faster = np.where(top == faster, stages.faster[top], faster)
        protecting = stages.protecting[zones.parent[top]]
        going = (until > stages.of_zone[island]) & (np.maximum(faster, protecting) > exits.least_reach[island])
        island, faster, protecting, until = island[going], faster[going], protecting[going], until[going]
    top, island, until = np.concatenate(found, axis=1)
    return top, island, until
