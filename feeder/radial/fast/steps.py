"""For all faults at once: the protective devices that may trip, and the switching steps that follow each trip."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from feeder.arrays import Floats, Ints, Mask, expand
from feeder.radial.core.areas import NO_TRANSFERS
from feeder.radial.core.stages import TRIP, DeviceStages, FeasibleSteps
from feeder.radial.fast.islands import Transfers

# A run of protection failures less likely than this is beyond what a float can add to a rate.
_NEGLIGIBLE_PROB = 1e-18


@dataclass(frozen=True)
class Trips:
    """One row for each fault and each device that may be the one to clear it."""

    fault: Ints
    fault_zone: Ints
    top: Ints  # the zone whose head opens
    prob: Floats


@dataclass(frozen=True)
class Steps:
    """After a step, what is still out is all below `top`, less the islands of `transfer set`.

    The steps of one trip are adjacent and in order, and start with the trip itself.
    """

    trip: Ints
    stage: Ints
    top: Ints
    transfer_set: Ints

    def keep(self, where: Mask) -> Steps:
        rows = np.flatnonzero(where)
        return Steps(self.trip[rows], self.stage[rows], self.top[rows], self.transfer_set[rows])

    @property
    def is_last(self) -> Mask:
        return np.roll(self.stage == TRIP, -1)


def find_trips(stages: DeviceStages, parent: Ints, fault_zone: Ints, sample: Floats | None = None) -> Trips:
    """With `sample`, only the one that it picks for each fault."""
    if sample is not None:
        return _sampled_trips(stages, parent, fault_zone, sample)
    fault, top, uncleared = np.arange(len(fault_zone)), stages.protecting[fault_zone], np.ones(len(fault_zone))
    found = []
    while True:
        found.append((fault, top, uncleared * stages.trip_prob[top]))
        uncleared = uncleared * (1 - stages.trip_prob[top])
        going = np.flatnonzero(uncleared > _NEGLIGIBLE_PROB)
        if not len(going):
            break
        fault, top, uncleared = fault[going], stages.protecting[parent[top[going]]], uncleared[going]
    fault, top, prob = (np.concatenate(column) for column in zip(*found, strict=True))
    return Trips(fault, fault_zone[fault], top, prob)


def _sampled_trips(stages: DeviceStages, parent: Ints, fault_zone: Ints, sample: Floats) -> Trips:
    top, uncleared = stages.protecting[fault_zone], np.ones(len(fault_zone))
    going = np.arange(len(top))
    while len(going):
        uncleared[going] *= 1 - stages.trip_prob[top[going]]
        going = going[uncleared[going] >= 1 - sample[going]]
        top[going] = stages.protecting[parent[top[going]]]
    return Trips(np.arange(len(top)), fault_zone, top, np.ones(len(top)))


def no_steps(trips: Trips) -> Steps:
    count = len(trips.top)
    return Steps(np.arange(count), np.full(count, TRIP), trips.top, np.full(count, NO_TRANSFERS))


def possible_steps(stages: DeviceStages, transfers: Transfers, trips: Trips) -> Steps:
    """Every step that would restore something, were the repair to take for ever."""
    trip, top, since, until = _tops(stages, trips)
    first, stop = transfers.first[top], transfers.first[top + 1]
    tied = np.flatnonzero(stop > first)
    later = transfers.first_from(top[tied], since[tied] + 1)
    on_entry = np.full(len(top), NO_TRANSFERS)
    on_entry[tied] = np.where(later > first[tied], later - 1, NO_TRANSFERS)
    first[tied], stop[tied] = later, transfers.first_from(top[tied], until[tied])

    # Each top gives a step of its own, and then one for each later transfer set.
    row, transfer_set = expand(first - 1, stop)
    entry = transfer_set < first[row]
    return Steps(
        trip[row],
        np.where(entry, since[row], transfers.stage[transfer_set]),
        top[row],
        np.where(entry, on_entry[row], transfer_set),
    )


def taken_steps(stages: DeviceStages, steps: Steps, times_h: Floats) -> Steps:
    """Without the steps that would not end before the repair. `times_h` has a column for each trip."""
    feasible, trip = FeasibleSteps.of(stages, times_h), steps.trip
    # What a remote stage is too slow for falls to the first crew, as part of one step.
    stage = np.where(steps.stage >= feasible.remote[trip], np.maximum(steps.stage, stages.first_crew), steps.stage)
    taken = (stage < feasible.crew_restore[trip]) & ((stage == TRIP) | (stage != np.roll(stage, -1)))
    transfers = taken & (stage < feasible.crew_transfer[trip])
    last_transfer = np.maximum.accumulate(np.where(transfers, np.arange(len(stage)), 0))
    return Steps(trip, stage, steps.top, steps.transfer_set[last_transfer]).keep(taken)


def _tops(stages: DeviceStages, trips: Trips) -> tuple[Ints, Ints, Ints, Ints]:
    """The tops that each trip's region has in turn, and the stages between which it has each.

    They are found from the fault upwards: each is a device faster than all that are nearer to the fault. None takes
    the place of the device that tripped until that can be closed again.
    """
    trip, top, until = np.arange(len(trips.top)), trips.fault_zone, np.full(len(trips.top), stages.never)
    count = np.zeros(len(trip), dtype=np.intp)
    levels = []
    while len(trip):
        tripped = trips.top[trip]
        below = top > tripped
        since = np.where(below, np.maximum(stages.of_zone[top], stages.closing[tripped]), TRIP)
        levels.append((trip, np.maximum(top, tripped), since, until))
        count[trip] = len(levels)
        trip, top, until = trip[below], stages.faster[top[below]], since[below]

    last = np.cumsum(count) - 1
    position = np.concatenate([last[level[0]] - height for height, level in enumerate(levels)])
    order = np.empty_like(position)
    order[position] = np.arange(len(position))
    trip, top, since, until = (np.concatenate(column)[order] for column in zip(*levels, strict=True))
    held = np.flatnonzero((since < until) | (since == TRIP))
    return trip[held], top[held], since[held], until[held]
