"""Takes out of the incumbent the projects that gain nothing."""

from dataclasses import replace

import numpy as np

from feeder.arrays import Floats, Mask
from feeder.network.options.projects import Projects, closure
from optimize.discrete.benders.incumbent import Incumbent
from optimize.discrete.benders.master import Master
from optimize.discrete.formulation.model import DiscreteModel
from optimize.problem.planning_problem import COST, TOLERANCE

_AT_A_TIME = 200
_NODES = 100
_QUICK_S = 0.5  # an evaluation that may be made though the time is up


def tidy(model: DiscreteModel, incumbent: Incumbent, projects: Projects, cost: Floats) -> None:
    if incumbent.goal.objective != COST and not model.is_limited and not incumbent.clock.is_up:
        _cheapest_as_good(model, incumbent)
    kept = model.within(model.lower[: model.projects], 1.0 * incumbent.bought)
    suspects = np.flatnonzero(kept.free & ~projects.divisible)
    suspects = suspects[np.argsort(-cost[suspects], kind="stable")]

    def without(project: int) -> Mask:
        return incumbent.bought & ~closure(np.arange(len(projects)) == project, projects.needs[::-1])

    def is_idle(some: list[int]) -> Mask:
        """By the lower bound: leaving each out changes no index that matters for the worse."""
        points = np.stack([kept.point_of(bought) for bought in (incumbent.bought, *map(without, some))], axis=1)
        values, goal = kept.values(points), incumbent.goal
        most = np.maximum(goal.with_limit(goal.objective, 0.0).upper, values[:, 0] * (1 + TOLERANCE / 10))
        return kept.permits(points[:, 1:]) & (values[:, 1:] <= most[:, None]).all(axis=0)

    # Under limits the lower bound calls many projects idle that are not, so they get only a part of the time.
    clock = incumbent.clock.part(0.15) if model.is_limited else incumbent.clock
    for some in np.array_split(suspects, 1 + len(suspects) // _AT_A_TIME):
        for project in some[is_idle(some.tolist())].tolist():
            if clock.is_long_up or incumbent.seconds_to_evaluate > max(clock.left_s, _QUICK_S):
                return
            if incumbent.bought[project] and is_idle([project])[0]:
                incumbent.prefer(without(project))


def _cheapest_as_good(model: DiscreteModel, incumbent: Incumbent) -> None:
    """Of a small model's plans that do equally well, the cheapest."""
    assert incumbent.best is not None
    as_good = replace(incumbent.goal.with_limit(incumbent.goal.objective, incumbent.value), objective=COST)
    if not Master.writes_out(model):
        return
    master, spent = Master(model, as_good, incumbent.present), incumbent.best.value[COST] * (1 - TOLERANCE)
    start = model.point_of(incumbent.bought)
    found, _ = master.integral(incumbent.clock.part(), start, None, slack=0.0, gap=0.0, cutoff=spent, nodes=_NODES)
    for columns in found[:1]:
        bought = columns[: model.projects] > 0.5
        if incumbent.evaluate(bought).value[COST] < spent:
            incumbent.prefer(bought)
