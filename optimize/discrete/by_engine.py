"""Searches in which the engine alone judges, for where the floor lies well below the truth.

The floor still says which plans can't be better, and which to try first.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from feeder.network.arrays import Floats, Mask
from feeder.network.projects import Projects, closure
from optimize.discrete.model import Model
from optimize.discrete.record import Record
from optimize.question import COST, TOLERANCE

MOST_TRIED_WHOLE = 16  # projects
MOST_JUDGED_WHOLE = 20_000

_FIRST, _LAST = 1e150, 1e-150
_QUICK_GAIN = 0.003


def try_all(model: Model, record: Record) -> None:
    """With few projects that the budget allows, judges every plan whose floor is below the best, which proves it."""
    most = record.goal.allowed(record.present)
    free = np.flatnonzero(model.free & (model.price[[COST]].toarray()[0, 1 : 1 + model.projects] <= most[COST]))
    if len(free) > MOST_TRIED_WHOLE:
        return
    bought = np.tile(model.lower[: model.projects, None] > 0, 2 ** len(free))
    bought[free] = np.arange(2 ** len(free)) >> np.arange(len(free))[:, None] & 1
    bought = bought[:, model.permits(model.point_of(bought))]
    values = model.values(model.point_of(bought))
    if model.is_mixed:
        values[:COST] = 0  # the divisible options may lower any index, so only the cost has a floor
    floor = np.where((most >= values.T).all(axis=1), values[record.goal.objective], np.inf)
    count = np.count_nonzero(floor < record.enough)
    if record.best and (count > MOST_JUDGED_WHOLE or count * record.seconds_to_judge > record.clock.left_s):
        return
    for plan in np.argsort(floor).tolist():
        record.prove(floor[plan])
        if record.is_over:
            return
        record.judge(bought[:, plan].copy())
    record.prove(math.inf)


class Neighbourhood:
    """Adds the projects that gain most for their cost, and exchanges each for others in turn."""

    def __init__(self, model: Model, record: Record, projects: Projects, cost: Floats) -> None:
        self._model, self._record, self._projects, self._cost = model, record, projects, cost
        self._numbers = np.arange(len(projects))
        self._credit = np.ones(len(projects))  # the share of its gain by the floor that the engine last confirmed

    def is_misjudged(self, bought: Mask) -> bool:
        """That the floor is below the engine's values, with the divisible options aside."""
        floor, record = self._model.values(self._model.point_of(bought)), self._record
        matters = np.isfinite(record.goal.with_limit(record.goal.objective, 0.0).most)
        return bool((record.judge(bought).undivided > floor + 100 * TOLERANCE * record.present)[matters].any())

    def walk(self, proposal: Mask) -> None:
        """The quick gains come first, since building up from nothing judges nearly every project."""
        record = self._record
        for start, least_gain in ((proposal, _QUICK_GAIN), (self._model.lower[: self._model.projects] > 0, 0.0)):
            shed, self._credit[:] = self._shed(start), 1
            self._shed(self._fill(shed, self._gains(shed)))
            for tries in (1, 4):
                while record.best and self._exchange(tries) > max(least_gain * record.value, record.slack):
                    pass

    def _exchange(self, tries: int) -> float:
        """Spends the cost of each of the best plan's projects again, and gives what that gains."""
        record, before = self._record, self._record.value
        for smaller in self._without_each(record.bought):
            filled = self._fill(smaller, self._gains(smaller) * ~record.bought, tries)
            if record.goal.objective == COST and (filled & ~smaller).any():
                self._shed(filled)
        return before - record.value

    def _merit(self, bought: Mask) -> tuple[float, float]:
        """By how much the plan misses its limits, and its objective."""
        record, outcome = self._record, self._record.judge(bought)
        excess = np.maximum(outcome.value - record.goal.allowed(record.present), 0)[:COST]
        missed = 0.0 if outcome.share is not None else float((excess / (record.present[:COST] + excess + 1e-300)).sum())
        return missed, float(outcome.value[record.goal.objective])

    def _gains(self, bought: Mask) -> Floats:
        """The floor's, for their cost. More capacity goes first, and last a switch that may let a part fit."""
        model, free = self._model, np.flatnonzero(self._model.free & ~bought)
        promise, scale = np.zeros(len(bought)), self._record.present[:COST, None] + 1e-300
        now = model.values(model.point_of(bought))[:COST, None]
        for some in np.array_split(free, 1 + len(free) // 500):
            values = model.values(model.point_of(bought[:, None] | (self._numbers[:, None] == some)))[:COST]
            promise[some] = np.maximum((now - values) / scale, 0).sum(axis=0) / np.maximum(self._cost[some], 1e-300)
        return np.where(model.is_unseen, _FIRST, np.maximum(promise, _LAST * model.is_limited))

    def _fill(self, bought: Mask, gains: Floats, tries: float = math.inf) -> Mask:
        """A gain seldom rises as others are bought, so only the most promising are judged: at most `tries`."""
        record, goal = self._record, self._record.goal
        promise = np.where(self._model.free & ~bought, gains * self._credit, 0.0)
        fresh = np.zeros(len(bought), dtype=bool)
        while not record.clock.is_up and promise[project := int(np.argmax(promise))] > 0:
            missed, value = self._merit(bought)
            if not missed and goal.objective == COST:
                break
            larger = self._with(bought, project)
            spent = self._cost @ (larger & ~self._projects.divisible)
            if spent > goal.allowed(record.present)[COST] or not self._model.permits(self._model.point_of(larger)):
                promise[project] = 0
            elif fresh[project]:
                bought, promise[project], fresh[:] = larger, 0, False
            else:
                then_missed, then_value = self._merit(larger)
                gain = (
                    missed - then_missed
                    if missed or then_missed
                    else (value - then_value) / record.present[goal.objective]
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
            if bought[project] and not self._record.clock.is_up:
                (missed, value), smaller = self._merit(bought), self._without(bought, project)
                then_missed, then_value = self._merit(smaller) if self._permits(smaller) else (math.inf, math.inf)
                bought = smaller if then_missed <= missed and then_value <= value * (1 + TOLERANCE) else bought
        return bought

    def _without_each(self, bought: Mask) -> Iterator[Mask]:
        for project in np.flatnonzero(bought & self._model.free).tolist():
            smaller = self._without(self._record.bought, project)
            if self._record.bought[project] and not self._record.clock.is_up and self._permits(smaller):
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
