"""The incumbent, which is the best plan that the engine has evaluated, and the lower bound on all plans."""

import math
import time
from collections.abc import Callable

import numpy as np

from feeder.arrays import Floats, Mask
from optimize.continuous.solve import Outcome
from optimize.discrete.formulation.model import DiscreteModel
from optimize.problem.planning_problem import TOLERANCE, Goal, exceeds
from optimize.solving.clock import Clock

# The best plan that buys just those whole projects, with any of the divisible ones that are marked.
PlanEvaluator = Callable[[Mask], Outcome]


class Incumbent:
    """Each plan that is evaluated is also checked against the model's lower bound on it.

    Where `step` is not 0, every plan's objective is a multiple of it.
    """

    def __init__(
        self,
        model: DiscreteModel,
        evaluate: PlanEvaluator,
        goal: Goal,
        present: Floats,
        gap: float,
        clock: Clock,
        step: float,
    ) -> None:
        self.goal, self.present, self.gap, self.clock = goal, present, gap, clock
        self._model, self._evaluate, self._step = model, evaluate, step
        self._is_refuted, self._bound_of_all = False, 0.0
        self.matters = np.isfinite(goal.with_limit(goal.objective, 0.0).upper)  # the objective, and the limited rows
        self._outcomes: dict[bytes, Outcome] = {}
        self.best: Outcome | None = None
        self.bought = np.zeros(0, dtype=bool)
        self._evaluated_bound, self._bound = math.inf, 0.0
        self.seconds_to_evaluate = 0.0  # lately

    @property
    def value(self) -> float:
        return float(self.best.value[self.goal.objective]) if self.best else math.inf

    @property
    def is_refuted(self) -> bool:
        """The engine has found a plan below a lower bound on it."""
        return self._is_refuted or exceeds(self._bound_of_all, self.value, self.present[self.goal.objective])

    @property
    def bound(self) -> float:
        """On all plans: those that were evaluated, and the rest."""
        return 0.0 if self.is_refuted else min(self._bound, self._evaluated_bound, self.value)

    @property
    def slack(self) -> float:
        if not self.best:
            return 0.0
        return max(self.goal.slack(self.best.value, self.present, self.gap), self._step - 2 * self._error(self.value))

    @property
    def cutoff(self) -> float:
        """A plan that can't go below this need not be looked at."""
        return self.value - self.slack

    @property
    def is_over(self) -> bool:
        return self._bound >= self.cutoff or self.clock.is_up

    def prove(self, bound: float, *, of_all: bool = False) -> None:
        """No plan that is still to be evaluated goes below this; nor, with `of_all`, does any other."""
        self._bound_of_all = max(self._bound_of_all, bound) if of_all else self._bound_of_all
        if self._step and math.isfinite(bound):
            bound = max(bound, self._step * math.ceil((bound - self._error(bound)) / self._step))
        self._bound = max(self._bound, bound)
        self.clock.report(self.value, self.bound)

    def forget_bound(self) -> None:
        self._bound = 0.0

    def may_improve(self, lower_bound: Floats) -> bool:
        return self.goal.is_met(lower_bound, self.present) and lower_bound[self.goal.objective] < self.value * (
            1 - TOLERANCE
        )

    def evaluate(self, bought: Mask) -> Outcome:
        if (key := bought.tobytes()) not in self._outcomes:
            start = time.monotonic()
            self._outcomes[key] = outcome = self._evaluate(bought)
            self.seconds_to_evaluate += (time.monotonic() - start - self.seconds_to_evaluate) / 2 * bought.any()
            lower = self._model.values(self._model.point_of(bought))
            self._is_refuted |= exceeds(*(rows[self.matters] for rows in (lower, outcome.undivided, self.present)))
            self._evaluated_bound = min(self._evaluated_bound, outcome.bound)
            if outcome.share is not None and outcome.value[self.goal.objective] < self.value:
                self.best, self.bought = outcome, bought
                self.clock.report(self.value, self.bound)
        return self._outcomes[key]

    def prefer(self, bought: Mask) -> bool:
        """Takes this plan if it does as well as the best."""
        outcome = self.evaluate(bought)
        if outcome.share is None or outcome.value[self.goal.objective] > self.value * (1 + TOLERANCE / 10):
            return False
        self.best, self.bought = outcome, bought
        return True

    def _error(self, bound: float) -> float:
        """Well above what the solver's tolerances may have added to it."""
        return 1e-5 * abs(bound) + 1e-3 * self._step
