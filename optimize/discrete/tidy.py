"""Takes out of a plan what gains nothing."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from feeder.network.arrays import Floats, Mask
from feeder.network.projects import Projects, closure
from optimize.discrete.master import Master
from optimize.discrete.model import Model
from optimize.discrete.record import Record
from optimize.question import COST, TOLERANCE

_AT_A_TIME = 200
_NODES = 100


def tidy(model: Model, record: Record, projects: Projects, cost: Floats) -> None:
    if record.goal.objective != COST and not model.is_limited and not record.clock.is_up:
        _cheapest_as_good(model, record)
    kept = model.within(model.lower[: model.projects], 1.0 * record.bought)
    suspects = np.flatnonzero(kept.free & ~projects.divisible)
    suspects = suspects[np.argsort(-cost[suspects], kind="stable")]

    def without(project: int) -> Mask:
        return record.bought & ~closure(np.arange(len(projects)) == project, projects.needs[::-1])

    def is_idle(some: list[int]) -> Mask:
        """By the floor: leaving each out changes no index that matters for the worse."""
        points = np.stack([kept.point_of(bought) for bought in (record.bought, *map(without, some))], axis=1)
        values, goal = kept.values(points), record.goal
        most = np.maximum(goal.with_limit(goal.objective, 0.0).most, values[:, 0] * (1 + TOLERANCE / 10))
        return kept.permits(points[:, 1:]) & (values[:, 1:] <= most[:, None]).all(axis=0)

    for some in np.array_split(suspects, 1 + len(suspects) // _AT_A_TIME):
        for project in some[is_idle(some.tolist())].tolist():
            if record.clock.is_long_up:
                return
            if record.bought[project] and is_idle([project])[0]:
                record.prefer(without(project))


def _cheapest_as_good(model: Model, record: Record) -> None:
    """Of a small model's plans that do equally well, the cheapest."""
    assert record.best is not None
    as_good = replace(record.goal.with_limit(record.goal.objective, record.value), objective=COST)
    if not Master.writes_out(model):
        return
    master, spent = Master(model, as_good, record.present), record.best.value[COST] * (1 - TOLERANCE)
    start = model.point_of(record.bought)
    found, _ = master.integral(record.clock.part(), start, None, slack=0.0, gap=0.0, enough=spent, nodes=_NODES)
    for columns in found[:1]:
        bought = columns[: model.projects] > 0.5
        if record.judge(bought).value[COST] < spent:
            record.prefer(bought)
