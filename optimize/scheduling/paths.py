"""With few projects, the best schedule as a shortest path through the sets that may be in service in each year.

A set's length in a year is at first its lower bound. The engine evaluates the shortest path, and its values take the
place of those bounds. A shortest path that has only the engine's values is the best schedule.
"""

import math
from collections.abc import Callable

import numpy as np

from feeder.arrays import Floats, Ints, Mask, run_starts
from optimize.discrete.benders.incumbent import Incumbent
from optimize.problem.planning_problem import COST, TOLERANCE
from optimize.scheduling.years import YearlyProblem
from optimize.solving.clock import Clock

MOST_PROJECTS, MOST_SETS = 16, 4_096


class ShortestPaths:
    """`values(year, bought)` gives that year's own rows, by the engine."""

    def __init__(self, problem: YearlyProblem, incumbent: Incumbent, values: Callable[[int, Mask], Floats]) -> None:
        self._problem, self._incumbent, self._values = problem, incumbent, values

    def run(self, clock: Clock, *, has_bound: bool) -> None:
        """Does nothing where there are too many sets."""
        incumbent = self._incumbent
        if incumbent.is_over or (found := self._sets()) is None:
            return
        codes, sets = found
        cost = self._problem.optimisers[0].costs.capital @ sets
        later, earlier = np.nonzero(codes[:, None] & codes == codes)
        steps = [self._steps(year, cost, later, earlier) for year in range(len(self._problem))]
        length = np.array([self._bounds(year, sets, has_bound) for year in range(len(self._problem))])
        length[0, cost > self._problem.spending[1][0] * (1 + TOLERANCE)] = math.inf
        is_true, years = np.zeros(length.shape, dtype=bool), np.arange(len(length))
        while True:
            path, least = _shortest(length, steps)
            incumbent.prove(least)
            if incumbent.is_over or clock.is_up or math.isinf(least) or is_true[years, path].all():
                return
            incumbent.evaluate(sets[:, path].T.ravel())
            for year, each in enumerate(path):
                length[year, each] = self._length(year, self._values(year, sets[:, each].copy()))
            is_true[years, path] = True

    def _sets(self) -> tuple[Ints, Mask] | None:
        """Those that the budgets together allow: a bit for each free project, and (projects, sets)."""
        problem = self._problem
        models, capital = [each.model for each in problem.optimisers], problem.optimisers[0].costs.capital
        total = problem.budgets.sum() * (1 + TOLERANCE)
        free = np.flatnonzero(models[-1].free & (capital <= total))
        if models[0].is_mixed or len(free) > MOST_PROJECTS:
            return None
        codes, certain = np.arange(2 ** len(free), dtype=np.int32), models[0].lower[: len(capital)] > 0
        bits = codes >> np.arange(len(free))[:, None] & 1
        codes = codes[capital[free] @ bits + capital @ certain <= total]
        if not 0 < len(codes) <= MOST_SETS:
            return None
        sets = np.tile(certain[:, None], len(codes))
        sets[free] = bits[:, codes]
        return codes, sets

    def _steps(self, year: int, cost: Floats, later: Ints, earlier: Ints) -> tuple[Ints, Ints]:
        """The pairs of a set and a part of it that the year's budget leads from, sorted by the first."""
        matrix, most = self._problem.spending
        spent = cost[later] + (matrix[year, year - 1] * cost[earlier] if year else 0.0)
        fits = spent <= most[year] + TOLERANCE * np.maximum(most[year], cost[later])
        return later[fits], earlier[fits]

    def _bounds(self, year: int, sets: Mask, has_bound: bool) -> Floats:
        model = self._problem.optimisers[year].model
        values = model.values(points := model.point_of(sets))
        values[:COST] *= has_bound
        return np.where(model.permits(points), self._length(year, values.T), math.inf)

    def _length(self, year: int, values: Floats) -> Floats:
        goal, rows = self._incumbent.goal, values @ self._problem.mixing[year]
        is_met = (rows <= goal.allowed(self._incumbent.present)).all(axis=-1)
        return np.where(is_met, rows[..., goal.objective], math.inf)


def _shortest(length: Floats, steps: list[tuple[Ints, Ints]]) -> tuple[list[int], float]:
    """Each year's set, and the length of the whole path, by dynamic programming."""
    total = np.full(length.shape, math.inf)
    total[0] = length[0]
    for year, (later, earlier) in enumerate(steps[1:], start=1):
        if len(starts := np.flatnonzero(run_starts(later))):
            total[year, later[starts]] = np.minimum.reduceat(total[year - 1, earlier], starts)
        total[year] += length[year]
    path = [int(total[-1].argmin())]
    if math.isinf(least := float(total[-1].min())):
        return [], least
    for year in range(len(length) - 1, 0, -1):
        later, earlier = steps[year]
        before = earlier[later == path[0]]
        path.insert(0, int(before[total[year - 1, before].argmin()]))
    return path, least
