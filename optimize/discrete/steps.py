"""For each pair of a fault and a part, the steps that may bring the part back, as literals.

These are the rules of feeder.radial.steps, put as statements about what is bought.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from feeder.network.arrays import Floats, Ints, Mask, expand
from feeder.radial.stages import TRIP
from optimize.discrete.circuit import FALSE, TRUE, constants, sorted_set
from optimize.discrete.gear import Act, Gear
from optimize.discrete.pairs import Pairs
from optimize.discrete.trunks import Trunks
from optimize.timetable import Pace


@dataclass(frozen=True)
class Steps:
    """Sorted by pair, and then in the order in which they are taken."""

    pair: Ints
    step: Ints
    is_out: Ints  # the part is still out before the step
    reaches: Ints  # if it is, the step brings it back
    prob: Floats  # of each pair: a factor on all of its literals


def find_steps(gear: Gear, trunks: Trunks, pairs: Pairs, start: Ints, pace: Pace, has_loads: Mask) -> Steps:
    """`start` is the zone where the way up from each fault begins."""
    circuit, timetable = gear.circuit, gear.timetable
    fault_zone = np.maximum(start[pairs.fault], pairs.meeting)
    head_failed = start[pairs.fault] < pairs.meeting
    restored = gear.sure[Act.OPENS_OR_NEWLY_TRIPS](fault_zone, pairs.meeting)
    parted = gear.sure[Act.OPENS](pairs.zone, pairs.meeting)
    pair, stage = _stages(gear, trunks, pairs, restored, parted, (pace.remote < timetable.first_crew)[pairs.fault])
    restores, transfers = pace[pairs.fault[pair]].takes(timetable, stage)
    pair, stage, transfers = pair[restores], stage[restores], transfers[restores]

    not_restored = gear.none(Act.OPENS_OR_NEWLY_TRIPS, fault_zone[pair], pairs.meeting[pair], stage, restored[pair])
    prob = gear.passing_prob(fault_zone, pairs.meeting)
    if (in_gates := pace.delays[pairs.fault] & (prob < 1)).any():
        # Whether the repair waits depends on the same protection, so the chance is no independent factor there.
        chance = circuit.inputs(constants(np.where(in_gates, prob, 1.0), circuit.width), event=-1)
        not_restored, prob = circuit.both(not_restored, chance[pair]), np.where(in_gates, 1.0, prob)
    not_fed = np.full(len(pair), TRUE)
    rows = np.flatnonzero((pairs.side[pair] >= 0) & transfers & (stage != TRIP) & (not_restored != FALSE))
    not_fed[rows] = trunks.no_transfer(
        pairs.side[pair[rows]], pairs.zone[pair[rows]], stage[rows], parted[pair[rows]], head_failed[pair[rows]]
    )
    not_fed = not_fed[np.maximum.accumulate(np.where(transfers, np.arange(len(pair)), 0))]

    # At a remote stage both kinds of step take the same time, and so are one.
    by_crew, after = stage >= timetable.first_crew, circuit.both(not_restored, not_fed)
    between = circuit.both(not_restored, np.where(by_crew, np.roll(not_fed, 1), not_fed))
    fed_by_crew = by_crew & (between != after) & (has_loads & pace.delays[pairs.fault])[pair]
    fed = circuit.both(between[fed_by_crew], not_fed[fed_by_crew] ^ 1)
    delayed = circuit.any_of(pairs.fault[pair[fed_by_crew]], fed, len(pace.delays))[pairs.fault]
    delayed = np.where(pairs.may_wait, delayed, FALSE)

    # Each row gives its stage's two steps, and a pair's last row also the two repairs.
    last, waiting = np.roll(stage == TRIP, -1), after[np.roll(stage == TRIP, -1)]
    late, repairs = np.full((2, len(pair)), FALSE)
    late[last], repairs[last] = circuit.both(waiting, delayed), delayed ^ 1
    before = np.where(stage == TRIP, between, np.roll(after, 1))
    is_out = np.stack([before, between, np.where(last, after, FALSE), late], axis=1)
    still_out = np.stack([between, after, late, np.full(len(pair), FALSE)], axis=1)
    reaches = np.stack(
        [np.where(by_crew, not_restored, after) ^ 1, not_fed ^ 1, repairs, np.full(len(pair), TRUE)], axis=1
    )
    row, kind = np.nonzero((is_out != still_out) & (is_out != FALSE))
    step = np.where(kind < 2, 2 * stage[row], 2 * timetable.never - 2) + kind
    return Steps(pair[row], step, is_out[row, kind], reaches[row, kind], prob)


def _stages(
    gear: Gear, trunks: Trunks, pairs: Pairs, restored: Ints, parted: Ints, slow_remote: Mask
) -> tuple[Ints, Ints]:
    """The stages at which anything can change for each pair, up to that at which it is restored for certain."""
    never, every = gear.timetable.never, np.arange(len(pairs.fault))
    width = never + 2
    sides = np.flatnonzero(np.bincount(pairs.side + 1, minlength=1)[1:])
    owner, stage = trunks.stages(sides)
    lists = sorted_set(sides[owner] * width + stage + 1)
    of_ties, place = expand(*(np.searchsorted(lists, pairs.side * width + s) for s in (1, restored + 1)))
    at_level, level = expand(np.zeros_like(every), np.searchsorted(gear.levels, restored))
    sooner = parted < restored
    pair = np.concatenate([of_ties, at_level, every, every[sooner], every[slow_remote]])
    first_crew = np.full(np.count_nonzero(slow_remote), gear.timetable.first_crew)
    stage = np.concatenate([lists[place] % width - 1, gear.levels[level], restored, parted[sooner], first_crew])
    keys = sorted_set((pair * width + stage + 1)[stage < never])
    return keys // width, keys % width - 1
