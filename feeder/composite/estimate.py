"""The mean loss over all states: exact for generation alone, and enumerated or sampled for what the network adds."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from feeder.adequacy.outage_table import CapacityGrid, build, grid_for
from feeder.arrays import Floats, Ints, ratio
from feeder.composite.losses import Addition, StateEvaluator
from feeder.composite.profile import ENERGY, EVENTS, HOURS
from feeder.composite.sampler import Sampler
from feeder.composite.space import Tier, space_of
from feeder.composite.stopping import StoppingRule
from feeder.composite.system import CompositeSystem
from feeder.network.compiled.times import HOURS_PER_YEAR
from feeder.workers import Progress

_BOUND_WANTED = 0.001
_ERROR_WANTED = 0.01
_FIRST_STATES = 2_000
_MOST_BY_CHOICE = 100_000  # with more states than this, sampling is the quicker
_MOST_ENUMERATED = 2_000_000
_NEGLIGIBLE = 1e-12
_SAME_H = 1e-8
_FIRST_SAMPLES = 10_000
_ENOUGH_ADDITIONS = 500
_NUMBERS_AT_A_TIME = 2_000_000
_JUDGED = [HOURS, ENERGY]


@dataclass(frozen=True)
class CompositeEstimate:
    """Losses and errors are by (loads and then the system, 4)."""

    method: str
    loss: Floats
    error: Floats  # a bound if enumerated, and a standard error if sampled
    causes: Floats
    enumerated: int
    left_out: float
    samples: int
    precise: bool


def generation_grid(system: CompositeSystem) -> CapacityGrid:
    return grid_for((model, count) for (_, model), count in system.units.items())


def generation_loss(system: CompositeSystem, grid: CapacityGrid) -> Floats:
    """The mean loss if the network sets no limit."""
    table = build(((model, count) for (_, model), count in system.units.items()), grid)
    used = np.flatnonzero(table.rows[0])
    total = np.zeros((len(system.loads.ids) + 1, 4))
    for steps in np.array_split(used, 1 + len(used) * total.size // _NUMBERS_AT_A_TIME):
        loss = system.loads.loss(np.maximum(system.capacity_mw.sum() - steps * table.step_mw, 0.0))
        total += np.tensordot(table.rows[0, steps], loss, 1)
        total[:, EVENTS] += table.rows[1, steps] @ loss[:, :, HOURS] / HOURS_PER_YEAR
    return total


class Estimator:
    def __init__(self, system: CompositeSystem, floor: Floats, progress: Progress | None) -> None:
        self.judge, self._space, self._progress = StateEvaluator(system), space_of(system), progress
        loads, branches = system.loads, system.branches
        self._peak_mw, self._timed = loads.peak_mw, system.timed
        self._most = loads.loss(np.zeros(1))[0]  # when everything is shed
        self._width = 4 * len(loads.ids) + branches.nodes + len(branches.ids) + len(self._space.of_branches)
        self._loss, self._causes = floor.copy(), np.zeros((2, len(branches.ids) + 1))
        self._visited = Tier(-np.inf, np.zeros((0, 0), dtype=np.intp), 1.0)

    def run(self, search: StoppingRule) -> CompositeEstimate:
        deadline = time.monotonic() + search.time_limit_s
        if search.method != "sampling":
            chosen = search.method == "enumeration"
            limit = min(search.max_states, _MOST_ENUMERATED if chosen else _MOST_BY_CHOICE)
            estimate = self._enumerate(search.precision or _BOUND_WANTED, limit, to_the_end=chosen)
            if estimate.precise or chosen:
                return estimate
        sampler = Sampler(self._space, self._peak_mw, search.seed)
        return self._sample(sampler, search.precision or _ERROR_WANTED, search.max_states, deadline)

    def _enumerate(self, precision: float, most_states: int, *, to_the_end: bool) -> CompositeEstimate:
        """A first few states show how much may be left out. More are visited if they get there, or if asked for."""
        tiers, tier = self._space.tiers(most_states), self._visited
        for tier in tiers:
            if len(tier.states) >= _FIRST_STATES:
                break
        self._visit(tier)
        for tier in chain([self._visited], tiers):
            if tier.left_out <= self._may_leave(precision):
                break
        if to_the_end or tier.left_out <= self._may_leave(precision):
            self._visit(tier)
        _, states, left_out = self._visited
        bound = left_out * self._most
        bound[:, EVENTS] = np.nan if left_out else 0.0
        precise = bool(left_out <= self._may_leave(precision))
        return CompositeEstimate("enumeration", self._loss, bound, self._causes, len(states), left_out, 0, precise)

    def _may_leave(self, precision: float) -> float:
        return max(precision * ratio(self._loss[-1, _JUDGED], self._most[-1, _JUDGED]).min(), _NEGLIGIBLE)

    def _visit(self, tier: Tier) -> None:
        new = tier.states[self._space.rarity_of(tier.states) > self._visited.rarity]
        probability = self._space.probability(new)
        for row, loss, causes in self._additions(new, np.ones(len(new)), len(self._visited.states), len(tier.states)):
            self._loss += probability[row] * loss
            self._causes += probability[row] * causes
        self._visited = tier

    def _sample(self, sampler: Sampler, precision: float, most_states: int, deadline: float) -> CompositeEstimate:
        """States that were enumerated count as 0 here."""
        total, squares, causes = np.zeros_like(self._loss), np.zeros_like(self._loss), np.zeros_like(self._causes)
        samples, additions, heaviest = 0, 0.0, 0.0
        while True:
            count = min(max(_FIRST_SAMPLES, samples // 2), most_states - samples, 4 * _NUMBERS_AT_A_TIME // self._width)
            states, times, weight = sampler.draw(max(count, 2))
            new = self._space.rarity_of(states) > self._visited.rarity
            heaviest, times, weight = max(heaviest, weight.max()), times[new], weight[new]
            for row, loss, its_causes in self._additions(states[new], sampler.thin(times), samples, None):
                total += times[row] * weight[row] * loss
                squares += times[row] * (weight[row] * loss) ** 2
                causes += times[row] * weight[row] * its_causes
                additions += times[row] * (loss[-1, ENERGY] > 0)
            samples += max(count, 2)
            mean = self._loss + total / samples
            error = np.sqrt(np.maximum(squares - total**2 / samples, 0.0) / (samples * (samples - 1)))
            # A standard error from a few cases is no guide, unless so many were drawn that those unseen can't matter.
            unseen_h = min(3 * heaviest / samples, self._visited.left_out) * self._most[-1, HOURS]
            trusted = additions >= _ENOUGH_ADDITIONS or unseen_h <= precision * mean[-1, HOURS]
            precise = bool(trusted and (error[-1, _JUDGED] <= precision * mean[-1, _JUDGED]).all())
            if precise or samples >= most_states or time.monotonic() > deadline:
                _, visited, left_out = self._visited
                causes = self._causes + causes / samples
                return CompositeEstimate("sampling", mean, error, causes, len(visited), left_out, samples, precise)

    def _additions(
        self, states: Ints, ends_weight: Floats, done: int, total: int | None
    ) -> Iterator[tuple[int, Floats, Floats]]:
        step = max(_NUMBERS_AT_A_TIME // self._width, 1)
        for start in range(0, len(states), step):
            if self._progress:
                self._progress(done + start, total)
            some, weight = states[start : start + step], ends_weight[start : start + step] * self._timed
            batch = self._space.batch(some)
            additions = dict(self.judge.additions(batch))
            rows = np.flatnonzero(weight)
            ended = self._ended(some[rows], self.judge.hours(batch, additions.items())[rows])
            for at in np.flatnonzero(ended.any(axis=1)).tolist():
                row, nothing = int(rows[at]), Addition(np.zeros_like(self._loss), np.zeros_like(self._causes))
                # The net rates took these ends away, where they should have added them.
                additions.setdefault(row, nothing).loss[:, EVENTS] += 2 * weight[row] * ended[at]
            for row, addition in additions.items():
                yield start + row, *addition

    def _ended(self, states: Ints, hours: Floats) -> Floats:
        """How often a failure ends a loss, as when a weak line no longer limits the strong one beside it.

        Each pair of neighbouring states is counted at the one further from the likeliest, for its probability.
        """
        space, ended = self._space, np.zeros_like(hours)
        for column, departure in enumerate(states.T):
            rows = np.flatnonzero(departure < len(space.part))
            # If nothing is shed here, a unit's failure that leads here, or away, ends no loss.
            rows = rows[space.of_branches[space.part[departure[rows]]] | (hours[rows, -1] > 0)]
            nearer = states[rows]
            nearer[:, column] = space.back[departure[rows]]
            batch = space.batch(nearer)
            longer_h = self.judge.hours(batch, self.judge.additions(batch)) - hours[rows]
            longer_h[np.abs(longer_h) < _SAME_H] = 0.0
            ended[rows] += np.maximum(space.back_rate[departure[rows], None] * longer_h, 0.0)
        return ended / HOURS_PER_YEAR
