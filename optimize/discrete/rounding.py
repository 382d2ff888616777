"""A first plan for next to no time, from a relaxation that need not be settled."""

from __future__ import annotations

import numpy as np

from feeder.network.arrays import Floats, Ints, Mask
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
        """Rounds down and up and, for limits, buys in the relaxation's order of merit until the floor meets them."""
        assert relaxed.columns is not None
        model, point = self._model, relaxed.columns[: self._model.projects]
        for bought in (point > 1 - WHOLE, point > 0.5, point > WHOLE):
            self._offer(bought)
        if np.isfinite(self._record.goal.most[:COST]).any():
            order = np.lexsort((relaxed.reduced_cost / np.maximum(self._cost, 1e-100), -point))
            self._offer(self._fewest_of(order[model.free[order]]))

    def _offer(self, bought: Mask) -> None:
        point = self._model.point_of(bought)
        if self._model.permits(point) and self._record.may_improve(self._model.values(point)):
            self._record.judge(bought)

    def _fewest_of(self, order: Ints) -> Mask:
        """Their number is doubled until it is enough, and then found by halving."""
        too_few = enough = self._model.lower[: self._model.projects] > 0
        low = high = 0
        while high < len(order) and not self._meets_limits(enough):
            too_few, low, high = enough, high, min(2 * high + 1, len(order))
            enough = self._with(too_few, order[low:high])
        while high - low > 1:
            middle = (low + high) // 2
            if self._meets_limits(bought := self._with(too_few, order[low:middle])):
                enough, high = bought, middle
            else:
                too_few, low = bought, middle
        return enough

    def _meets_limits(self, bought: Mask) -> bool:
        values, record = self._model.values(self._model.point_of(bought)), self._record
        return bool((values <= record.goal.allowed(record.present))[:COST].all())

    def _with(self, bought: Mask, more: Ints) -> Mask:
        """As many of them as the rules allow, the first first."""
        larger = bought.copy()
        larger[more] = True
        if self._model.permits(self._model.point_of(larger := self._projects.with_needs(larger))):
            return larger
        half = len(more) // 2
        return self._with(self._with(bought, more[:half]), more[half:]) if half else bought
