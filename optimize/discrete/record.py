"""The plans that the engine has judged, and the best of them."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

import numpy as np

from feeder.network.arrays import Floats, Mask
from optimize.clock import Clock
from optimize.continuous.solve import Outcome
from optimize.question import TOLERANCE, Goal

# The best plan that buys just those whole projects, with any of the divisible ones that are marked.
Judge = Callable[[Mask], Outcome]


class Record:
    """Where `step` is not 0, every plan's objective is a multiple of it."""

    def __init__(self, judge: Judge, goal: Goal, present: Floats, gap: float, clock: Clock, step: float) -> None:
        self.goal, self.present, self.gap, self.clock = goal, present, gap, clock
        self._judge, self._step = judge, step
        self._outcomes: dict[bytes, Outcome] = {}
        self.best: Outcome | None = None
        self.bought = np.zeros(0, dtype=bool)
        self._judged_bound, self._bound = math.inf, 0.0
        self._seconds = 0.0

    @property
    def value(self) -> float:
        return float(self.best.value[self.goal.objective]) if self.best else math.inf

    @property
    def bound(self) -> float:
        return min(self._bound, self._judged_bound, self.value)

    @property
    def slack(self) -> float:
        if not self.best:
            return 0.0
        return max(self.goal.slack(self.best.value, self.present, self.gap), self._step - 2 * self._error(self.value))

    @property
    def enough(self) -> float:
        """A plan that can't go below this need not be looked at."""
        return self.value - self.slack

    @property
    def is_over(self) -> bool:
        return self._bound >= self.enough or self.clock.is_up

    @property
    def seconds_to_judge(self) -> float:
        return self._seconds / max(len(self._outcomes), 1)

    def prove(self, bound: float) -> None:
        """No plan that is still to be judged goes below this."""
        if self._step and math.isfinite(bound):
            bound = max(bound, self._step * math.ceil((bound - self._error(bound)) / self._step))
        self._bound = max(self._bound, bound)
        self.clock.report(self.value, self.bound)

    def may_improve(self, floor: Floats) -> bool:
        return self.goal.is_met(floor, self.present) and floor[self.goal.objective] < self.value * (1 - TOLERANCE)

    def judge(self, bought: Mask) -> Outcome:
        if (key := bought.tobytes()) not in self._outcomes:
            start = time.monotonic()
            self._outcomes[key] = outcome = self._judge(bought)
            self._seconds += time.monotonic() - start
            self._judged_bound = min(self._judged_bound, outcome.bound)
            if outcome.share is not None and outcome.value[self.goal.objective] < self.value:
                self.best, self.bought = outcome, bought
                self.clock.report(self.value, self.bound)
        return self._outcomes[key]

    def prefer(self, bought: Mask) -> bool:
        """Takes this plan if it does as well as the best."""
        outcome = self.judge(bought)
        if outcome.share is None or outcome.value[self.goal.objective] > self.value * (1 + TOLERANCE / 10):
            return False
        self.best, self.bought = outcome, bought
        return True

    def _error(self, bound: float) -> float:
        """Well above what the solver's tolerances may have added to it."""
        return 1e-5 * abs(bound) + 1e-3 * self._step
