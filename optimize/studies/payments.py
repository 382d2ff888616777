"""The plan that is worth most once a regulator's payments count, by solving each convex regime of the schemes.

In a regime the objective is the largest of a few rows. Each row's own least is a lower bound, and usually the answer.
Where the best plan lies at a kink, bisection finds its level: one row is made least with the others held below that.
"""

import math
from dataclasses import replace

import numpy as np

from optimize.continuous.solve import Outcome
from optimize.methods import Optimiser
from optimize.problem.planning_problem import Goal
from optimize.problem.schemes import Regime, SchemeRows
from optimize.solving.clock import Clock

_MOST_ROUNDS = 60
_ROUNDING = 1e-8  # of the largest row, within which a limit on it can't tell two plans apart


class PaymentSearch:
    def __init__(self, optimiser: Optimiser, schemes: SchemeRows, gap: float, clock: Clock) -> None:
        self._optimiser, self._schemes, self._gap, self._clock = optimiser, schemes, gap, clock
        self._goal = schemes.problem.goal
        self._largest = float(optimiser.present[list(schemes.row_of_slopes.values())].max())
        self._solved: dict[tuple[int, bytes], Outcome] = {}
        self._best: Outcome | None = None
        self._value = math.inf  # of the best, with its payments

    def run(self) -> Outcome:
        """The outcome's bound leaves out its own plan's payments, as the row of worth does."""
        unpaid = self._solve(self._goal)
        if unpaid.share is None:
            return unpaid
        regimes = list(self._schemes.regimes())
        bounds = [unpaid.bound + max(constant for _, constant in regime.lines) for regime in regimes]
        for step in (self._least_of_each, self._bisect):
            for place in np.argsort(bounds, kind="stable").tolist():
                bounds[place] = step(regimes[place], bounds[place])
                self._clock.report(self._worth, self._worth - max(self._value - min(bounds), 0))
        assert self._best
        excess = self._value - min(bounds)
        bound = self._worth - excess * (abs(excess) > 2 * self._rounding)
        outcomes = self._solved.values()
        no_bound, is_loose = max(each.no_bound for each in outcomes), any(each.is_loose for each in outcomes)
        return replace(self._best, bound=bound, duals=None, no_bound=no_bound, is_loose=is_loose)

    @property
    def _worth(self) -> float:
        return float((self._best.value if self._best else self._optimiser.present)[self._goal.objective])

    @property
    def _rounding(self) -> float:
        return _ROUNDING * max(self._largest, self._worth)

    @property
    def _slack(self) -> float:
        return max(0.5 * self._gap * self._worth, self._rounding)

    def _is_settled(self, bound: float) -> bool:
        return bound >= self._value - 1.001 * self._slack or self._clock.is_up

    def _least_of_each(self, regime: Regime, bound: float) -> float:
        for row, constant in regime.lines:
            if not self._is_settled(bound):
                bound = max(bound, self._solve(replace(regime.goal, objective=row)).bound + constant)
        return bound

    def _bisect(self, regime: Regime, bound: float) -> float:
        """A plan either has one of the other rows above the level, or the first at no less than its least below it."""
        *others, (first, constant) = regime.lines
        for attempt in range(_MOST_ROUNDS if others else 0):
            if self._is_settled(bound):
                break
            # Every other round tries for the whole proof.
            before, cutoff, goal = (bound, self._value), self._value - self._slack, regime.goal
            level = (bound + cutoff) / 2 if attempt % 2 else cutoff
            for row, own in others:
                goal = goal.with_limit(row, level - own)
            bound = max(bound, min(level, self._solve(replace(goal, objective=first)).bound + constant))
            if (bound, self._value) == before:
                break
        return bound

    def _solve(self, goal: Goal) -> Outcome:
        if (key := (goal.objective, goal.upper.tobytes())) not in self._solved:
            # The gap is a share of worth, and a row that counts payments too is larger.
            size = max(float((self._best.value if self._best else self._optimiser.present)[goal.objective]), 1e-300)
            gap = 0.25 * self._gap * min(self._worth / size, 1.0)
            self._solved[key] = outcome = self._optimiser.solve(goal, gap, self._clock.part(0.4))
            value = float(outcome.value[self._goal.objective]) + self._schemes.payment(outcome.value)
            if outcome.share is not None and value < self._value:
                self._best, self._value = outcome, value
        return self._solved[key]
