"""Local search and enumeration on the engine's own values, for where the lower bound lies well below them.

The lower bound still says which plans can't be better, and which to try first.
"""

import math
from collections.abc import Iterator

import numpy as np

from feeder.arrays import Floats, Mask
from feeder.network.options.projects import Projects, closure
from optimize.discrete.benders.incumbent import Incumbent
from optimize.discrete.formulation.model import DiscreteModel
from optimize.problem.planning_problem import COST, TOLERANCE

MOST_TRIED_WHOLE = 16  # projects
MOST_EVALUATED_WHOLE = 20_000

_FIRST, _LAST = 1e150, 1e-150
_QUICK_GAIN = 0.003


def try_all(model: DiscreteModel, incumbent: Incumbent, *, has_bound: bool = True, within_s: float = math.inf) -> None:
    """With few projects that the budget allows, evaluates every plan whose lower bound is below the best, which proves
    it.
    """
    most = incumbent.goal.allowed(incumbent.present)
    free = np.flatnonzero(model.free & (model.price[[COST]].toarray()[0, 1 : 1 + model.projects] <= most[COST]))
    if len(free) > MOST_TRIED_WHOLE:
        return
    bought = np.tile(model.lower[: model.projects, None] > 0, 2 ** len(free))
    bought[free] = np.arange(2 ** len(free)) >> np.arange(len(free))[:, None] & 1
    bought = bought[:, model.permits(model.point_of(bought))]
    values = model.values(model.point_of(bought))
    if model.is_mixed or not has_bound:
        values[:COST] = 0  # divisible options may lower any index, so only the cost has a lower bound
    lower_bound = np.where((most >= values.T).all(axis=1), values[incumbent.goal.objective], np.inf)
    count = np.count_nonzero(lower_bound < incumbent.cutoff)
    seconds = count * incumbent.seconds_to_evaluate
    if seconds > within_s or (incumbent.best and (count > MOST_EVALUATED_WHOLE or seconds > incumbent.clock.left_s)):
        return
    for plan in np.argsort(lower_bound).tolist():
        incumbent.prove(lower_bound[plan])
        if incumbent.is_over:
            return
        incumbent.evaluate(bought[:, plan].copy())
    incumbent.prove(math.inf)


class LocalSearch:
    """Adds the projects that gain most for their cost, and exchanges each for others in turn."""

    def __init__(self, model: DiscreteModel, incumbent: Incumbent, projects: Projects, cost: Floats) -> None:
        self._model, self._incumbent, self._projects, self._cost = model, incumbent, projects, cost
        self._numbers = np.arange(len(projects))
        self._credit = np.ones(len(projects))  # the share of its gain by the lower bound that the engine last confirmed

    def is_underestimated(self, bought: Mask) -> bool:
        """That the lower bound is below the engine's values, with the divisible options aside."""
        lower_bound, incumbent = self._model.values(self._model.point_of(bought)), self._incumbent
        return bool(
            (incumbent.evaluate(bought).undivided > lower_bound + 100 * TOLERANCE * incumbent.present)[
                incumbent.matters
            ].any()
        )

    def walk(self, proposal: Mask) -> None:
        """The quick gains come first, since building up from nothing evaluates nearly every project."""
        incumbent = self._incumbent
        for start, least_gain in ((proposal, _QUICK_GAIN), (self._model.lower[: self._model.projects] > 0, 0.0)):
            shed, self._credit[:] = self._shed(start), 1
            self._shed(self._fill(shed, self._gains(shed)))
            for tries in (1, 4):
                while incumbent.best and self._exchange(tries) > max(least_gain * incumbent.value, incumbent.slack):
                    pass

    def _exchange(self, tries: int) -> float:
        """Spends the cost of each of the best plan's projects again, and gives what that gains."""
        incumbent, before = self._incumbent, self._incumbent.value
        for smaller in self._without_each(incumbent.bought):
            filled = self._fill(smaller, self._gains(smaller) * ~incumbent.bought, tries)
            if incumbent.goal.objective == COST and (filled & ~smaller).any():
                self._shed(filled)
        return before - incumbent.value

    def _merit(self, bought: Mask) -> tuple[float, float]:
        """By how much the plan misses its limits, and its objective."""
        incumbent, outcome = self._incumbent, self._incumbent.evaluate(bought)
        excess = np.maximum(outcome.value - incumbent.goal.allowed(incumbent.present), 0)[:COST]
        missed = (
            0.0 if outcome.share is not None else float((excess / (incumbent.present[:COST] + excess + 1e-300)).sum())
        )
        return missed, float(outcome.value[incumbent.goal.objective])

    def _gains(self, bought: Mask) -> Floats:
        """The lower bound's, for their cost. More capacity goes first, and last a switch that may let a part fit."""
        model, free = self._model, np.flatnonzero(self._model.free & ~bought)
        promise, scale = np.zeros(len(bought)), self._incumbent.present[:COST, None] + 1e-300
        now = model.values(model.point_of(bought))[:COST, None]
        for some in np.array_split(free, 1 + len(free) // 500):
            if self._incumbent.clock.is_up:
                break
            values = model.values(model.point_of(bought[:, None] | (self._numbers[:, None] == some)))[:COST]
            promise[some] = np.maximum((now - values) / scale, 0).sum(axis=0) / np.maximum(self._cost[some], 1e-300)
        return np.where(model.is_unseen, _FIRST, np.maximum(promise, _LAST * model.is_limited))

    def _fill(self, bought: Mask, gains: Floats, tries: float = math.inf) -> Mask:
        """A gain seldom rises as others are bought, so only the most promising are evaluated: at most `tries`."""
        incumbent, goal = self._incumbent, self._incumbent.goal
        promise = np.where(self._model.free & ~bought, gains * self._credit, 0.0)
        fresh = np.zeros(len(bought), dtype=bool)
        while not incumbent.is_over and promise[project := int(np.argmax(promise))] > 0:
            missed, value = self._merit(bought)
            if not missed and goal.objective == COST:
                break
            larger = self._with(bought, project)
            spent = self._cost @ (larger & ~self._projects.divisible)
            if spent > goal.allowed(incumbent.present)[COST] or not self._model.permits(self._model.point_of(larger)):
                promise[project] = 0
            elif fresh[project]:
                bought, promise[project], fresh[:] = larger, 0, False
            else:
                then_missed, then_value = self._merit(larger)
                gain = (
                    missed - then_missed
                    if missed or then_missed
                    else (value - then_value) / incumbent.present[goal.objective]
                )
                price = max(float(self._cost @ (larger & ~bought)), 1e-300)
                promise[project], fresh[project] = gain / price if gain > TOLERANCE else 0, True
                self._credit[project] = max(promise[project] / gains[project], _LAST)
                if fresh.sum() >= tries:
                    promise[~fresh] = 0
        self._merit(bought)
        return bought

    def _shed(self, bought: Mask) -> Mask:
        """Without the projects that the plan does as well without."""
        for project in sorted(np.flatnonzero(bought & self._model.free).tolist(), key=lambda p: -self._cost[p]):
            if bought[project] and not self._incumbent.is_over:
                (missed, value), smaller = self._merit(bought), self._without(bought, project)
                then_missed, then_value = self._merit(smaller) if self._permits(smaller) else (math.inf, math.inf)
                bought = smaller if then_missed <= missed and then_value <= value * (1 + TOLERANCE) else bought
        return bought

    def _without_each(self, bought: Mask) -> Iterator[Mask]:
        for project in np.flatnonzero(bought & self._model.free).tolist():
            smaller = self._without(self._incumbent.bought, project)
            if self._incumbent.bought[project] and not self._incumbent.is_over and self._permits(smaller):
                yield smaller

    def _permits(self, bought: Mask) -> bool:
        return bool(self._model.permits(self._model.point_of(bought)))

    def _with(self, bought: Mask, project: int) -> Mask:
        """With what the project needs, and without what those exclude."""
        added = self._projects.with_needs(self._numbers == project)
        for rivals in self._projects.rivals(bought | added):
            for rival in rivals[~added[rivals]].tolist():
                bought = self._without(bought, rival)
        return bought | added

    def _without(self, bought: Mask, project: int) -> Mask:
        return bought & ~closure(self._numbers == project, self._projects.needs[::-1])
