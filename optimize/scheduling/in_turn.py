"""A first schedule under ratings, by planning each year in turn on the model that knows them.

Where a year buys only a few projects, the relaxation of all years is a poor guide, and this is a far better start.
"""

import math
from collections.abc import Sequence

import numpy as np

from feeder.arrays import Mask
from optimize.discrete.decomposition.blocks import WrittenOut
from optimize.discrete.formulation.model import DiscreteModel
from optimize.problem.planning_problem import COST, Goal
from optimize.scheduling.years import YearlyProblem
from optimize.solving.clock import Clock
from optimize.solving.first_order import first_order_duals
from optimize.solving.solver import Workspace

_MOST_COLUMNS, _NODES = 20_000, 200  # of one year
_FEW_COLUMNS, _IN_RELAXATION = 4_000, 0.1
_SLACK = 1.0  # in the units of `WrittenOut`: a thousandth of today's value


def in_turn(problem: YearlyProblem, models: Sequence[DiscreteModel], goal: Goal, clock: Clock) -> Mask | None:
    """What is in service, year after year. None if a year is too large, or finds no plan."""
    if max(len(model.lower) + model.lower_bound.gates for model in models) > _MOST_COLUMNS:
        return None
    count, limits, (spending, most) = models[0].projects, len(problem.first.limits), problem.spending
    capital = problem.optimisers[0].costs.capital * ~problem.optimisers[0].candidates.projects.divisible
    barred = np.flatnonzero(np.min([model.upper[:count] for model in models], axis=0) == 0)
    bought = np.zeros((len(problem), count), dtype=bool)
    for year, (model, optimiser) in enumerate(zip(models, problem.optimisers, strict=True)):
        whole, upper = WrittenOut(model, optimiser.present), np.full(len(optimiser.present), math.inf)
        upper[:limits] = goal.upper[year * limits :][:limits]
        upper[COST] = most[year] - spending[year] @ (bought @ capital)
        room = Goal(COST, upper).allowed(optimiser.present) / whole.unit - whole.constant
        limited = np.flatnonzero(np.isfinite(room))
        programme = whole.programme.with_rows(whole.values[limited], -np.inf, room[limited])
        programme = programme.held(barred, 0, 0).held(np.flatnonzero(bought.any(axis=0)), 1, 1)
        cost = whole.values[[problem.first.goal.objective]].toarray().ravel()
        stop = {"slack": _SLACK, "gap": 0.0, "cutoff": math.inf}
        own = clock.part(1 / (len(problem) - year))
        if len(cost) > _FEW_COLUMNS:  # only what the relaxation favours, which is far quicker
            point, _ = first_order_duals(programme, cost, _SLACK, own.part(0.3))
            programme = programme.held(np.flatnonzero(point[:count] < _IN_RELAXATION), 0, 0)
        found, _ = Workspace.of(programme, cost).integral(count, own, None, None, nodes=_NODES, **stop)
        if not found:
            return None
        bought[year] = found[0][:count] > 0.5
    return bought.ravel()
