"""Kernel search on the master problem, which proposes plans and bounds the rest. The engine evaluates each proposal."""

import math

import numpy as np

from feeder.arrays import Floats
from feeder.network.options.projects import Projects
from optimize.discrete.benders.branch_and_cut import BranchAndCut
from optimize.discrete.benders.incumbent import Incumbent
from optimize.discrete.benders.local_search import LocalSearch, try_all
from optimize.discrete.benders.master import Master, Relaxed
from optimize.discrete.benders.relaxation import relax
from optimize.discrete.benders.rounding import WHOLE, Rounding
from optimize.discrete.formulation.model import DiscreteModel
from optimize.problem.planning_problem import TOLERANCE
from optimize.solving.clock import Clock

_FIRST_KERNEL, _KERNEL_GROWTH = 20, 3
_KERNEL_NODES, _ALL_NODES = 100, 2**30
_SOLUTIONS_CUT = 8
_FIRST_TURN_S = 1.0
_PATIENCE = 20  # proposals in a row that the engine turns down, in which the bound must close a tenth of the gap


class BendersSearch:
    def __init__(self, model: DiscreteModel, incumbent: Incumbent, projects: Projects, cost: Floats) -> None:
        self._model, self._incumbent = model, incumbent
        self._local_search = LocalSearch(model, incumbent, projects, cost)
        self._rounding = Rounding(model, incumbent, projects, cost)
        self.is_loose = False  # the engine has found a plan worse than its lower bound
        self._gave_up = self._puts_off_local_search = False

    def run(self) -> None:
        model, incumbent = self._model, self._incumbent
        least = model.lower[: model.projects] > 0
        if model.permits(model.point_of(least)):
            incumbent.evaluate(least)
        master = Master(model, incumbent.goal, incumbent.present)
        if master.is_written_out:
            self._branch(master, incumbent.clock, _ALL_NODES, math.inf)
            if incumbent.bound < incumbent.cutoff and not incumbent.bought.any():
                self._round(master.relaxed(incumbent.clock.lasting(math.inf)))
        elif self._round(relaxed := relax(master, incumbent, incumbent.clock.part(0.6, reports=True))):
            if model.branching and not model.is_mixed and not incumbent.is_over:
                self._alternate(master, relaxed)
            else:
                self._widen(relaxed, incumbent.clock)
        if self._gave_up and model.is_mixed and not incumbent.is_over:
            try_all(model, incumbent)  # last, since it has no lower bound to spare it any plans

    def start(self) -> None:
        """Only a first plan and a first bound, unless the plans are few, or no limit binds on that first plan."""
        model, incumbent = self._model, self._incumbent
        if model.permits(model.point_of(least := model.lower[: model.projects] > 0)):
            incumbent.evaluate(least)
        relaxed = relax(Master(model, incumbent.goal, incumbent.present), incumbent, incumbent.clock.part(0.05))
        has_solution = self._round(relaxed)
        if not model.is_mixed and not incumbent.is_over:
            try_all(model, incumbent, within_s=2.0)
        if has_solution and incumbent.bought.any() and not self._local_search.is_underestimated(incumbent.bought):
            self._puts_off_local_search = True
            self._widen(relaxed, incumbent.clock.part(0.3, reports=True))
            self._gave_up = self._puts_off_local_search = self.is_loose = False

    def improve(self) -> None:
        """By the engine alone, for where the bound stays below the plan."""
        model, incumbent, self.is_loose = self._model, self._incumbent, True
        try_all(model, incumbent)
        if not incumbent.is_over:
            self._local_search.walk(incumbent.bought if incumbent.best else model.lower[: model.projects] > 0)

    def run_without_bound(self) -> None:
        """Where the lower bound can't be trusted it is only a guide. Evaluating every plan is then the only proof."""
        model, incumbent = self._model, self._incumbent
        incumbent.forget_bound()
        self._local_search.walk(incumbent.bought if incumbent.best else model.lower[: model.projects] > 0)
        try_all(model, incumbent, has_bound=False)

    def _round(self, relaxed: Relaxed) -> bool:
        """False if the relaxation has no solution."""
        self._incumbent.prove(relaxed.bound)
        if relaxed.columns is not None:
            self._rounding.propose(relaxed)
        return relaxed.columns is not None

    def _alternate(self, master: Master, relaxed: Relaxed) -> None:
        """Kernels suit many feeders, and branch and cut suits few. They take turns, each twice as long as the last."""
        incumbent, tree, turn_s = self._incumbent, BranchAndCut(master, self._incumbent, relaxed.bound), _FIRST_TURN_S
        self._puts_off_local_search = True
        while not incumbent.is_over and not tree.is_done:
            self._widen(relaxed, incumbent.clock.lasting(min(turn_s, incumbent.clock.left_s)))
            tree.run(incumbent.clock.lasting(min(2 * turn_s, incumbent.clock.left_s)))
            turn_s *= 2
        if not incumbent.is_over:
            self.improve()

    def _widen(self, relaxed: Relaxed, whole_clock: Clock) -> None:
        """Solves for a *kernel* of the projects, with the others held where the relaxation has them.

        Moving one of the others costs at least its reduced cost, which bounds all that the kernel leaves out. The
        kernel grows until that closes the gap.
        """
        assert relaxed.columns is not None
        model, incumbent = self._model, self._incumbent
        point = relaxed.columns[: model.projects]
        is_whole = np.abs(point - point.round()) <= WHOLE
        if_moved = np.where(model.free, relaxed.bound + np.abs(relaxed.reduced_cost) * is_whole, math.inf)
        order, more = np.lexsort((is_whole, if_moved)), _FIRST_KERNEL
        while not incumbent.is_over and not self._gave_up and not whole_clock.is_up:
            size, needed = np.count_nonzero(~is_whole) + more, np.count_nonzero(if_moved < incumbent.cutoff)
            is_last = 1.5 * size >= needed
            held = order[max(needed, np.count_nonzero(~is_whole)) if is_last else size :]
            lower, upper = model.lower[: model.projects].copy(), model.upper[: model.projects].copy()
            lower[held] = upper[held] = point[held].round()
            master = Master(model.within(lower, upper), incumbent.goal, incumbent.present)
            clock = whole_clock.part(1.0 if is_last else 0.3)
            if not master.is_written_out:
                relax(master, incumbent, clock.part(0.5), relaxed.columns[: len(model.lower)])
            self._branch(master, clock, _ALL_NODES if is_last else _KERNEL_NODES, if_moved[held].min(initial=math.inf))
            if is_last:
                return
            more = _KERNEL_GROWTH * more + int(size) // 2

    def _branch(self, master: Master, clock: Clock, nodes: int, beyond: float) -> None:
        """`beyond` bounds the plans that the master leaves out."""
        model, incumbent, bounds = master.model, self._incumbent, []
        while True:
            start = model.point_of(incumbent.bought) if incumbent.best else None
            start = start if start is not None and model.permits(start) else None
            # No bound is worth chasing far inside the lower bound's own error.
            slack = max(incumbent.slack / 2, self._bound_error() / 20 * self.is_loose)
            gap = incumbent.gap / 2 if start is None or not incumbent.bought.any() else 0.0
            stop = {"slack": 0.0 if gap else slack, "gap": gap, "cutoff": incumbent.cutoff}
            found, bound = master.integral(clock, start, lambda b: incumbent.prove(min(b, beyond)), nodes=nodes, **stop)
            incumbent.prove(min(bound, beyond))
            was_true = [
                self._consider(master, columns, is_best=not n) for n, columns in enumerate(found[:_SOLUTIONS_CUT])
            ]
            if not found or bound >= incumbent.cutoff or incumbent.is_over or clock.is_up:
                return
            if not was_true[0]:
                continue
            bought = found[0][: model.projects] > 0.5
            if not self.is_loose and self._local_search.is_underestimated(bought):
                self.is_loose = True
                if self._puts_off_local_search:
                    self._gave_up = True
                    return
                self._local_search.walk(bought)
                if not model.is_mixed:
                    try_all(self._model, incumbent)
            bounds.append(bound)
            self._gave_up = (
                len(bounds) > _PATIENCE and bound - bounds[-_PATIENCE] < (incumbent.value - bound) / 10 < math.inf
            )
            self._gave_up |= self.is_loose and (len(bounds) > 10 * _PATIENCE or not Master.writes_out(self._model))
            if nodes < _ALL_NODES or self._gave_up or incumbent.is_over:
                return
            master.add_no_good_cut(bought)

    def _consider(self, master: Master, columns: Floats, *, is_best: bool) -> bool:
        """Cuts a solution off if the lower bound is above it, and has it evaluated if it may be the best. True if it
        stands.
        """
        point = np.clip(columns[: master.variables], 0, 1)
        point[: self._model.projects] = point[: self._model.projects].round()
        added, values = master.add_benders_cuts(point, columns)
        if self._incumbent.may_improve(values) or (is_best and not added):
            self._incumbent.evaluate(point[: self._model.projects] > 0)
        return not added

    def _bound_error(self) -> float:
        incumbent = self._incumbent
        if not self.is_loose or incumbent.best is None:
            return 0.0
        lower_bound = self._model.values(self._model.point_of(incumbent.bought))[incumbent.goal.objective]
        return max(incumbent.value * (1 - TOLERANCE) - lower_bound, 0.0)
