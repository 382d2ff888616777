"""A first plan for next to no time, from a relaxation that need not be settled."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from feeder.network.arrays import Floats, Ints, Mask, ratio
from feeder.network.projects import Projects
from optimize.discrete.master import Relaxed
from optimize.discrete.model import Model
from optimize.discrete.record import Record
from optimize.question import COST

WHOLE = 1e-6  # a variable this near 0 or 1 counts as that


class Rounding:
    def __init__(self, model: Model, record: Record, projects: Projects, cost: Floats) -> None:
        self._model, self._record, self._projects, self._cost = model, record, projects, cost

    def propose(self, relaxed: Relaxed) -> None:
        """Rounds down and up and, for limits, buys in the relaxation's order of merit until they are met."""
        assert relaxed.columns is not None
        model, point = self._model, relaxed.columns[: self._model.projects]
        for bought in (point > 1 - WHOLE, point > 0.5, point > WHOLE):
            self._offer(bought)
        if np.isfinite(self._record.goal.most[:COST]).any():
            cost = np.maximum(self._cost, 1e-100)
            slope = self._slope(relaxed.columns[: len(model.lower)])
            order = np.lexsort((slope / cost, (relaxed.reduced_cost / cost).round(9), -point))
            order = order[model.free[order]]
            self._offer(self._fewest_of(order, self._floor_meets_limits))
            if self._record.best is None:
                self._fewest_of(order, self._need_go_no_further)

    def _slope(self, point: Floats) -> Floats:
        """Of the limited indices together, in each project. It gives an order where no limit binds the relaxation."""
        model, record, floor = self._model, self._record, self._model.floor
        weight = ratio(1.0 * np.isfinite(record.goal.most), record.present) @ model.row_of_sum
        sums = np.flatnonzero(weight)
        forms = floor.tangents(floor.cells(point), point, sums) + floor.linear[sums]
        return (weight[sums] @ forms)[1 : 1 + model.projects]

    def _offer(self, bought: Mask) -> None:
        point = self._model.point_of(bought)
        if self._model.permits(point) and self._record.may_improve(self._model.values(point)):
            self._record.judge(bought)

    def _fewest_of(self, order: Ints, is_enough: Callable[[Mask], bool]) -> Mask:
        """Their number is doubled until it is enough, and then found by halving."""
        too_few = enough = self._model.lower[: self._model.projects] > 0
        low = high = 0
        while high < len(order) and not is_enough(enough):
            too_few, low, high = enough, high, min(2 * high + 1, len(order))
            enough = self._with(too_few, order[low:high])
        while high - low > 1:
            middle = (low + high) // 2
            if is_enough(bought := self._with(too_few, order[low:middle])):
                enough, high = bought, middle
            else:
                too_few, low = bought, middle
        return enough

    def _floor_meets_limits(self, bought: Mask) -> bool:
        values, record = self._model.values(self._model.point_of(bought)), self._record
        return bool((values <= record.goal.allowed(record.present))[:COST].all())

    def _need_go_no_further(self, bought: Mask) -> bool:
        """By the engine, for where the floor lies below the truth or leaves the divisible options out."""
        record, spent = self._record, self._cost @ (bought & ~self._projects.divisible)
        return record.clock.is_long_up or spent > record.goal.most[COST] or record.judge(bought).share is not None

    def _with(self, bought: Mask, more: Ints) -> Mask:
        """As many of them as the rules allow, the first first."""
        larger = bought.copy()
        larger[more] = True
        if self._model.permits(self._model.point_of(larger := self._projects.with_needs(larger))):
            return larger
        half = len(more) // 2
        return self._with(self._with(bought, more[:half]), more[half:]) if half else bought
