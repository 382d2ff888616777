"""A first incumbent for next to no time, by rounding a relaxation that need not be settled."""

from collections.abc import Callable

import numpy as np

from feeder.arrays import Floats, Ints, Mask, ratio
from feeder.network.options.projects import Projects
from optimize.discrete.benders.incumbent import Incumbent
from optimize.discrete.benders.master import Relaxed
from optimize.discrete.formulation.model import DiscreteModel
from optimize.problem.planning_problem import COST

WHOLE = 1e-6  # a variable this near 0 or 1 counts as that


class Rounding:
    def __init__(self, model: DiscreteModel, incumbent: Incumbent, projects: Projects, cost: Floats) -> None:
        self._model, self._incumbent, self._projects, self._cost = model, incumbent, projects, cost

    def propose(self, relaxed: Relaxed) -> None:
        """Rounds down and up and, for limits, buys in the relaxation's order of merit until they are met."""
        assert relaxed.columns is not None
        model, point = self._model, relaxed.columns[: self._model.projects]
        for bought in (point > 1 - WHOLE, point > 0.5, point > WHOLE):
            self._try(bought)
        if np.isfinite(self._incumbent.goal.upper[:COST]).any():
            cost = np.maximum(self._cost, 1e-100)
            slope = self._slope(relaxed.columns[: len(model.lower)])
            order = np.lexsort((slope / cost, (relaxed.reduced_cost / cost).round(9), -point))
            order = order[model.free[order]]
            self._try(self._fewest_of(order, self._bound_meets_limits))
            if self._incumbent.best is None:
                self._fewest_of(order, self._need_go_no_further)

    def _slope(self, point: Floats) -> Floats:
        """Of the limited indices together, in each project. It gives an order where no limit binds the relaxation."""
        model, incumbent, lower_bound = self._model, self._incumbent, self._model.lower_bound
        weight = ratio(1.0 * np.isfinite(incumbent.goal.upper), incumbent.present) @ model.row_of_sum
        sums = np.flatnonzero(weight)
        forms = lower_bound.tangents(point, lower_bound.weights[sums]) + lower_bound.linear[sums]
        return (weight[sums] @ forms)[1 : 1 + model.projects]

    def _try(self, bought: Mask) -> None:
        point = self._model.point_of(bought)
        if self._model.permits(point) and self._incumbent.may_improve(self._model.values(point)):
            self._incumbent.evaluate(bought)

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

    def _bound_meets_limits(self, bought: Mask) -> bool:
        values, incumbent = self._model.values(self._model.point_of(bought)), self._incumbent
        return bool((values <= incumbent.goal.allowed(incumbent.present))[:COST].all())

    def _need_go_no_further(self, bought: Mask) -> bool:
        """By the engine, for where the lower bound lies below the truth or leaves the divisible options out."""
        incumbent, spent = self._incumbent, float(self._cost @ (bought & ~self._projects.divisible))
        return (
            incumbent.clock.is_long_up or spent > incumbent.goal.budget or incumbent.evaluate(bought).share is not None
        )

    def _with(self, bought: Mask, more: Ints) -> Mask:
        """As many of them as the rules allow, the first first."""
        larger = bought.copy()
        larger[more] = True
        if self._model.permits(self._model.point_of(larger := self._projects.with_needs(larger))):
            return larger
        half = len(more) // 2
        return self._with(self._with(bought, more[:half]), more[half:]) if half else bought
