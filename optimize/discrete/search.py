"""Closes in on the best plan: the programme proposes plans and bounds the rest, and the engine judges each proposal."""

from __future__ import annotations

import math

import numpy as np

from feeder.network.arrays import Floats
from feeder.network.projects import Projects
from optimize.clock import Clock
from optimize.discrete.by_engine import Neighbourhood, try_all
from optimize.discrete.master import Master, Relaxed
from optimize.discrete.model import Model
from optimize.discrete.record import Record
from optimize.discrete.relaxation import relax
from optimize.discrete.rounding import WHOLE, Rounding
from optimize.question import TOLERANCE

_FIRST_KERNEL, _KERNEL_GROWTH = 20, 3
_KERNEL_NODES, _ALL_NODES = 100, 2**30
_SOLUTIONS_CUT = 8
_PATIENCE = 20  # proposals in a row that the engine turns down, in which the bound must close a tenth of the gap


class Search:
    def __init__(self, model: Model, record: Record, projects: Projects, cost: Floats) -> None:
        self._model, self._record = model, record
        self._neighbourhood = Neighbourhood(model, record, projects, cost)
        self._rounding = Rounding(model, record, projects, cost)
        self.is_loose = False  # the engine has found a plan worse than its floor
        self._gave_up = False

    def run(self) -> None:
        model, record = self._model, self._record
        least = model.lower[: model.projects] > 0
        if model.permits(model.point_of(least)):
            record.judge(least)
        master = Master(model, record.goal, record.present)
        if master.is_written_out:
            self._branch(master, record.clock, _ALL_NODES, math.inf)
            if record.bound < record.enough and not record.bought.any():
                self._round(master.relaxed(record.clock.lasting(math.inf)))
        elif self._round(relaxed := relax(master, record, record.clock.part(0.6, reports=True))):
            self._widen(relaxed)
        if self._gave_up and model.is_mixed and not record.is_over:
            try_all(model, record)  # last, since it has no floor to spare it any plans

    def _round(self, relaxed: Relaxed) -> bool:
        """False if the relaxation has no solution."""
        self._record.prove(relaxed.bound)
        if relaxed.columns is not None:
            self._rounding.propose(relaxed)
        return relaxed.columns is not None

    def _widen(self, relaxed: Relaxed) -> None:
        """Solves for a *kernel* of the projects, with the others held where the relaxation has them.

        Moving one of the others costs at least its reduced cost, which bounds all that the kernel leaves out. The
        kernel grows until that closes the gap.
        """
        assert relaxed.columns is not None
        model, record = self._model, self._record
        point = relaxed.columns[: model.projects]
        is_whole = np.abs(point - point.round()) <= WHOLE
        if_moved = np.where(model.free, relaxed.bound + np.abs(relaxed.reduced_cost) * is_whole, math.inf)
        order, more = np.lexsort((is_whole, if_moved)), _FIRST_KERNEL
        while not record.is_over and not self._gave_up:
            size, needed = np.count_nonzero(~is_whole) + more, np.count_nonzero(if_moved < record.enough)
            is_last = 1.5 * size >= needed
            held = order[max(needed, np.count_nonzero(~is_whole)) if is_last else size :]
            lower, upper = model.lower[: model.projects].copy(), model.upper[: model.projects].copy()
            lower[held] = upper[held] = point[held].round()
            master = Master(model.within(lower, upper), record.goal, record.present)
            clock = record.clock.part(1.0 if is_last else 0.3)
            if not master.is_written_out:
                relax(master, record, clock.part(0.5), relaxed.columns[: len(model.lower)])
            self._branch(master, clock, _ALL_NODES if is_last else _KERNEL_NODES, if_moved[held].min(initial=math.inf))
            if is_last:
                return
            more = _KERNEL_GROWTH * more + int(size) // 2

    def _branch(self, master: Master, clock: Clock, nodes: int, beyond: float) -> None:
        """`beyond` bounds the plans that the master leaves out."""
        model, record, bounds = master.model, self._record, []
        while True:
            start = model.point_of(record.bought) if record.best else None
            start = start if start is not None and model.permits(start) else None
            # No bound is worth chasing far inside the floor's own error.
            slack = max(record.slack / 2, self._floor_error() / 20 * self.is_loose)
            gap = record.gap / 2 if start is None or not record.bought.any() else 0.0
            stop = {"slack": 0.0 if gap else slack, "gap": gap, "enough": record.enough}
            found, bound = master.integral(clock, start, lambda b: record.prove(min(b, beyond)), nodes=nodes, **stop)
            record.prove(min(bound, beyond))
            was_true = [
                self._consider(master, columns, is_best=not n) for n, columns in enumerate(found[:_SOLUTIONS_CUT])
            ]
            if not found or bound >= record.enough or record.is_over or clock.is_up:
                return
            if not was_true[0]:
                continue
            bought = found[0][: model.projects] > 0.5
            if not self.is_loose and self._neighbourhood.is_misjudged(bought):
                self.is_loose = True
                self._neighbourhood.walk(bought)
                if not model.is_mixed:
                    try_all(self._model, record)
            bounds.append(bound)
            self._gave_up = (
                len(bounds) > _PATIENCE and bound - bounds[-_PATIENCE] < (record.value - bound) / 10 < math.inf
            )
            self._gave_up |= self.is_loose and (len(bounds) > 10 * _PATIENCE or not Master.writes_out(self._model))
            if nodes < _ALL_NODES or self._gave_up or record.is_over:
                return
            master.exclude(bought)

    def _consider(self, master: Master, columns: Floats, *, is_best: bool) -> bool:
        """Cuts a solution off if the floor is above it, and has it judged if it may be the best. True if it stands."""
        point = np.clip(columns[: master.variables], 0, 1)
        point[: self._model.projects] = point[: self._model.projects].round()
        added, values = master.cut(point, columns)
        if self._record.may_improve(values) or (is_best and not added):
            self._record.judge(point[: self._model.projects] > 0)
        return not added

    def _floor_error(self) -> float:
        record = self._record
        if not self.is_loose or record.best is None:
            return 0.0
        floor = self._model.values(self._model.point_of(record.bought))[record.goal.objective]
        return max(record.value * (1 - TOLERANCE) - floor, 0.0)
