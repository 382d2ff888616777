"""The definition of restoration as statements about what is bought: for each pair of a fault and a part of the network,
the switching steps that may bring the part back.

    out after a stage = not restored ∧ not transferred
"""

from dataclasses import dataclass

import numpy as np

from feeder.arrays import Floats, Ints, Mask, expand
from feeder.radial.core.stages import TRIP, FeasibleSteps
from optimize.discrete.formulation.and_graph import FALSE, TRUE, constants, negated, sorted_set
from optimize.discrete.formulation.device_literals import DeviceLiterals, Operation
from optimize.discrete.formulation.limits.unfit import Unfit
from optimize.discrete.formulation.pairs import Pairs
from optimize.discrete.formulation.tie_paths import TiePaths


@dataclass(frozen=True)
class StepLiterals:
    """Sorted by pair, and then in the order in which they are taken."""

    pair: Ints
    step: Ints
    is_out: Ints  # the part is still out before the step
    reaches: Ints  # if it is, the step brings it back
    prob: Floats  # of each pair: a factor on all of its literals


def find_steps(
    literals: DeviceLiterals,
    tie_paths: TiePaths,
    pairs: Pairs,
    start: Ints,
    feasible: FeasibleSteps,
    has_loads: Mask,
    unfit: Unfit | None = None,
) -> StepLiterals:
    """`start` is the zone where the way up from each fault begins."""
    rows = _PairStages(literals, tie_paths, pairs, start, feasible, unfit)
    not_restored, prob = rows.not_restored()
    not_transferred = rows.not_transferred(not_restored != FALSE)
    gates, by_crew = literals.gates, rows.stage >= literals.stages.first_crew
    # A crew restores first and transfers afterwards. At a remote stage both take the same time, and so are one step.
    out_after = gates.both(not_restored, not_transferred)
    out_between = gates.both(not_restored, np.where(by_crew, _previous(not_transferred), not_transferred))
    out_before = np.where(rows.stage == TRIP, out_between, _previous(out_after))
    moves_load = by_crew & (out_between != out_after) & has_loads[rows.pair]
    delayed = rows.repair_is_delayed(moves_load, out_between, not_transferred)
    waits = np.where(rows.is_last, out_after, FALSE)
    waits_longer = gates.both(waits, delayed)
    repair = np.full(len(waits), 2 * literals.stages.never)
    # For each kind of step: its number, who is out before it and after it, and that it brings them back.
    kinds = (
        (2 * rows.stage, out_before, out_between, negated(np.where(by_crew, not_restored, out_after))),
        (2 * rows.stage + 1, out_between, out_after, negated(not_transferred)),
        (repair, waits, waits_longer, negated(delayed)),
        (repair + 1, waits_longer, np.full(len(waits), FALSE), np.full(len(waits), TRUE)),
    )
    step, is_out, still_out, reaches = (np.stack(column, axis=1) for column in zip(*kinds, strict=True))
    row, kind = np.nonzero((is_out != still_out) & (is_out != FALSE))
    return StepLiterals(rows.pair[row], step[row, kind], is_out[row, kind], reaches[row, kind], prob)


class _PairStages:
    """A row for each pair at each stage that may change its fate. A pair's first row is the trip."""

    def __init__(
        self,
        literals: DeviceLiterals,
        tie_paths: TiePaths,
        pairs: Pairs,
        start: Ints,
        feasible: FeasibleSteps,
        unfit: Unfit | None,
    ) -> None:
        self._unfit = unfit
        self._literals, self._tie_paths, self._pairs, self._delays = literals, tie_paths, pairs, feasible.delays
        self._fault_zone = np.maximum(start[pairs.fault], pairs.meeting)
        self._head_failed = start[pairs.fault] < pairs.meeting
        # The stages from which a device is sure to part the meeting zone from the fault, and from the part.
        self._restored = literals.sure[Operation.OPENS_OR_NEWLY_TRIPS](self._fault_zone, pairs.meeting)
        self._parted = literals.sure[Operation.OPENS](pairs.zone, pairs.meeting)
        slow_remote = (feasible.remote < literals.stages.first_crew)[pairs.fault]
        if unfit:  # what did not fit by command may fit once a crew can open more
            slow_remote = slow_remote | (unfit.remote != FALSE) | (unfit.ever != FALSE)
        pair, stage = _stages(literals, tie_paths, pairs, self._restored, self._parted, slow_remote)
        restores, transfers = feasible[pairs.fault[pair]].takes(literals.stages, stage)
        self.pair, self.stage, self._transfers = pair[restores], stage[restores], transfers[restores]
        self.is_last = np.roll(self.stage == TRIP, -1)

    def not_restored(self) -> tuple[Ints, Floats]:
        """That the fault leaves the meeting zone, and so the part, without its own source.

        Also gives each pair's probability that the protection which no purchase changes lets the fault through.
        """
        literals, pair, meeting = self._literals, self.pair, self._pairs.meeting
        path = self._fault_zone[pair], meeting[pair]
        found = literals.is_cut_off(Operation.OPENS_OR_NEWLY_TRIPS, *path, self.stage, self._restored[pair])
        prob = literals.passing_prob(self._fault_zone, meeting)
        if (in_gates := self._delays[self._pairs.fault] & (prob < 1)).any():
            # Whether the repair waits depends on the same protection, so that is no independent factor there.
            passes = literals.gates.inputs(constants(np.where(in_gates, prob, 1.0), literals.gates.width), event=-1)
            return literals.gates.both(found, passes[pair]), np.where(in_gates, 1.0, prob)
        return found, prob

    def not_transferred(self, may_be_out: Mask) -> Ints:
        """¬(a device parts it from the fault ∧ a tie can feed it). With no time to transfer, as at the stage before."""
        found, pairs, literals = np.full(len(self.pair), TRUE), self._pairs, self._literals
        rows = np.flatnonzero((pairs.side[self.pair] >= 0) & self._transfers & (self.stage != TRIP) & may_be_out)
        unfit, is_whole = self._does_not_fit(rows)
        found[rows], some = unfit, rows[~is_whole]
        pair = self.pair[some]
        no_transfer = self._tie_paths.no_transfer(
            pairs.side[pair], pairs.zone[pair], self.stage[some], self._parted[pair], self._head_failed[pair]
        )
        found[some], pair = literals.gates.either(no_transfer, found[some]), self.pair[rows]
        if len(late := rows[self.stage[rows] < literals.closed_by[pairs.meeting[pair]]]):
            # Until the trip is closed again, a part is an island only while the region reaches its meeting zone.
            pair = self.pair[late]
            reaches = literals.none(Operation.OPENS, self._fault_zone[pair], pairs.meeting[pair], self.stage[late])
            found[late] = literals.gates.either(found[late], negated(reaches))
            while len(late):  # and what was transferred stays so
                first = ~np.isin(late - 1, late)
                found[late[first]] = literals.gates.both(found[late[first]], found[late[first] - 1])
                late = late[~first]
        return found[np.maximum.accumulate(np.where(self._transfers, np.arange(len(found)), 0))]

    def _does_not_fit(self, rows: Ints) -> tuple[Ints, Mask]:
        """That a limit keeps the part out; and where that says all about the transfer, as the devices are in it too."""
        if self._unfit is None:
            return np.full(len(rows), FALSE), np.zeros(len(rows), dtype=bool)
        pair, stage, first_crew = self.pair[rows], self.stage[rows], self._literals.stages.first_crew
        remote, closed_by = self._unfit.remote[pair], self._literals.closed_by[self._pairs.meeting[pair]]
        is_last = (stage == first_crew - 1) & (closed_by <= stage)
        # What is below the fault is never restored, so if it is out at the last remote stage it was out before.
        holds = is_last | (self._pairs.meeting[pair] == self._fault_zone[pair])
        unfit, early = self._unfit.ever[pair], np.flatnonzero(stage < first_crew)
        unfit[early] = self._literals.gates.either(
            np.where(holds, remote, FALSE)[early], self._unfit.early[pair[early]]
        )
        return unfit, is_last & (remote != FALSE)

    def repair_is_delayed(self, moves_load: Mask, is_out: Ints, not_transferred: Ints) -> Ints:
        """At each pair's last row: ∨ (a part with load is out ∧ a crew transfers it), over all parts of its fault."""
        gates, fault = self._literals.gates, self._pairs.fault[self.pair]
        rows = np.flatnonzero(moves_load & self._delays[fault])
        delayed = gates.any_of(fault[rows], gates.both(is_out[rows], negated(not_transferred[rows])), len(self._delays))
        return np.where(self.is_last & self._pairs.may_wait[self.pair], delayed[fault], FALSE)


def _previous(literals: Ints) -> Ints:
    """Of the row before."""
    return np.roll(literals, 1)


def _stages(
    literals: DeviceLiterals, tie_paths: TiePaths, pairs: Pairs, restored: Ints, parted: Ints, slow_remote: Mask
) -> tuple[Ints, Ints]:
    """The stages at which anything can change for each pair, up to that at which it is restored for certain."""
    never, every = literals.stages.never, np.arange(len(pairs.fault))
    width, isolated = never + 2, restored
    restored = np.where(isolated == TRIP, TRIP, np.maximum(isolated, literals.closed_by[pairs.meeting]))
    sides = np.flatnonzero(np.bincount(pairs.side + 1, minlength=1)[1:])
    owner, stage = tie_paths.stages(sides)
    lists = sorted_set(sides[owner] * width + stage + 1)
    of_ties, place = expand(*(np.searchsorted(lists, pairs.side * width + s) for s in (1, restored + 1)))
    at_level, level = expand(np.zeros_like(every), np.searchsorted(literals.levels, restored))
    sooner, late = parted < restored, isolated < restored
    closed = literals.closing[pairs.meeting]
    closes = (closed > 0) & (closed < restored)
    pair = np.concatenate([of_ties, at_level, every, every[sooner], every[slow_remote], every[late], every[closes]])
    first_crew = np.full(np.count_nonzero(slow_remote), literals.stages.first_crew)
    stage = np.concatenate(
        [
            lists[place] % width - 1,
            literals.levels[level],
            restored,
            parted[sooner],
            first_crew,
            isolated[late],
            closed[closes],
        ]
    )
    keys = sorted_set((pair * width + stage + 1)[stage < never])
    return keys // width, keys % width - 1
