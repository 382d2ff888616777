"""Closes in on the best plan: the programme proposes plans and bounds the rest, and the engine judges each proposal."""

from __future__ import annotations

import math

import numpy as np

from feeder.network.arrays import Floats
from optimize.clock import Clock
from optimize.discrete.master import Master, Relaxed
from optimize.discrete.model import Model
from optimize.discrete.record import Record

_ALL_NODES = 2**30
_WHOLE = 1e-6


def search(model: Model, record: Record) -> None:
    least = model.lower[: model.projects] > 0
    if model.permits(model.point_of(least)):
        record.judge(least)
    master = Master(model, record.goal, record.present)
    if master.is_written_out:
        return _branch(master, record, record.clock)
    relaxed = _relax(master, record, record.clock.part(0.7))
    record.prove(relaxed.bound)
    if relaxed.columns is None:
        return None
    point = relaxed.columns[: model.projects]
    lower, upper = np.floor(point + _WHOLE), np.ceil(point - _WHOLE)
    near = Master(model.within(lower, upper), record.goal, record.present)
    if not near.is_written_out:
        _relax(near, record, record.clock.part(0.2))
    _branch(near, record, record.clock.part(0.4), nodes=200, floor=relaxed.bound)
    if record.is_over:
        return None

    # A project whose reduced cost alone would close the gap stays where it is.
    settled = (lower == upper) & (relaxed.bound + np.abs(relaxed.reduced_cost) >= record.enough) & model.free
    cap = float((relaxed.bound + np.abs(relaxed.reduced_cost))[settled].min(initial=math.inf))
    rest = model.within(*(np.where(settled, lower, side[: model.projects]) for side in (model.lower, model.upper)))
    master = Master(rest, record.goal, record.present)
    if not master.is_written_out:
        _relax(master, record, record.clock.part(0.3), relaxed.columns[: len(model.lower)])
    return _branch(master, record, record.clock, cap=cap)


def _relax(master: Master, record: Record, clock: Clock, core: Floats | None = None) -> Relaxed:
    """Adds cuts until the relaxation is settled. They are taken between its solution and a core point that trails it,
    which takes far fewer rounds than taking them at the solution itself (Fischetti, Ljubić and Sinnl, 2017).
    """
    model, objective = master.model, record.goal.objective
    if core is None:
        core = model.lower + 0.02 * (model.upper - model.lower)
    master.cut(core)
    last, step, stalled = Relaxed(None, 0.0, np.zeros(0)), 0.3, 0
    while True:
        relaxed = master.relaxed(clock)
        if relaxed.columns is None:
            return relaxed if relaxed.bound == math.inf else last
        point = relaxed.columns[: master.variables]
        precision = 0.1 * record.goal.slack(np.full(len(record.present), relaxed.bound), record.present, record.gap)
        stalled = stalled + 1 if relaxed.bound - last.bound <= precision else 0
        step, last = (1.0 if stalled >= 2 else step), relaxed
        if clock.is_up or stalled >= 6:
            break
        master.drop_idle_cuts()
        added, values = master.cut(core + step * (point - core), relaxed.columns)
        if step == 1 and (
            not added or (record.goal.is_met(values, record.present) and values[objective] - relaxed.bound <= precision)
        ):
            break
        step = step if added else 1.0
        core = (core + point) / 2
    master.drop_idle_cuts(2)
    return last


def _branch(
    master: Master, record: Record, clock: Clock, *, nodes: int = _ALL_NODES, cap: float = math.inf, floor: float = 0.0
) -> None:
    """With a limit on nodes, it only looks for plans. `cap` bounds the plans that the master leaves out."""
    model, proves = master.model, nodes == _ALL_NODES
    while True:
        start = model.point_of(record.bought) if record.best else None
        start = start if start is not None and model.permits(start) else None
        stop = {"slack": record.slack / 2, "gap": 0.0} if start is not None else {"slack": 0.0, "gap": record.gap / 2}
        found, bound = master.integral(clock, start, enough=record.enough, nodes=nodes, **stop)
        if proves:
            record.prove(min(bound, cap))
        cuts = []
        for columns in found[:5]:
            point = np.clip(columns[: master.variables], 0, 1)
            point[: model.projects] = point[: model.projects].round()
            added, values = master.cut(point, columns)
            cuts.append(added)
            if record.may_improve(values) or (len(cuts) == 1 and not added):
                record.judge(point[: model.projects] > 0)
        if not found or bound >= record.enough or record.is_over or clock.is_up:
            return
        if not cuts[0]:
            if not proves:
                return
            master.exclude(found[0][: model.projects] > 0.5)
