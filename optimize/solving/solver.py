"""The one module that knows the solver. Programmes are solved by HiGHS.

A Programme is built with PuLP and solved once. A Workspace is held in HiGHS itself, to be solved again and again.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from feeder.arrays import Floats, Ints
from optimize.solving.clock import Clock

if TYPE_CHECKING:
    from scipy import sparse

    from optimize.solving.sparse_programme import SparseProgramme

_CUT_SHORT = ("kTimeLimit", "kInterrupt", "kSolutionLimit")
_TOLERANCE = 1e-9
_DUAL_TOLERANCES = (1e-9, 1e-7)  # where gains differ by many orders, HiGHS may give up at the first


@dataclass(frozen=True)
class Solution:
    """`values` is None if none was found. Then a `bound` of infinity proves that there is none."""

    values: Floats | None
    bound: float  # on the objective, from below
    duals: Floats  # of a linear programme: the change in the objective as each row's level rises


class Programme:
    """A linear or mixed-integer programme that is minimised. Never maximised: PuLP then flips the duals."""

    def __init__(self) -> None:
        import pulp

        self._pulp = pulp
        self._problem = pulp.LpProblem("plan", pulp.LpMinimize)
        self._variables: list[Any] = []
        self._row_scales: list[float] = []
        self._units = np.zeros(0)  # of each variable, in which the solver counts it
        self._has_integers = False

    def add_variables(self, lower: Floats, upper: Floats, *, integer: bool = False) -> Ints:
        first = len(self._variables)
        kind = self._pulp.LpInteger if integer else self._pulp.LpContinuous
        for number, (low, high) in enumerate(zip(lower.tolist(), upper.tolist(), strict=True), start=first):
            self._variables.append(self._problem.add_variable(f"x{number}", low, high, kind))
        self._has_integers |= integer
        self._units = np.append(self._units, np.ones(len(lower)))
        return np.arange(first, len(self._variables))

    def hold_below(self, variables: Ints, most: Floats) -> None:
        """For continuous variables from 0 up, before any row is added. Each is then counted in units of that bound."""
        for number, unit in zip(variables.tolist(), most.tolist(), strict=True):
            if unit < (variable := self._variables[number]).upBound:
                variable.lowBound, variable.upBound, self._units[number] = variable.lowBound / unit, 1.0, unit

    def add_row(self, variables: Ints, coefficients: Floats, level: float, *, equal: bool = False) -> int:
        """Σ coefficient × variable ≤ level, or = level."""
        # The solver's tolerances are absolute, and rows come in hours, kWh or money.
        coefficients = coefficients * self._units[variables]
        largest = float(np.abs(coefficients).max(initial=0.0))
        scale = (
            float(np.clip(abs(level), 1e-5 * largest, largest)) if level and largest else largest or abs(level) or 1.0
        )
        used = np.flatnonzero(coefficients)
        sense = self._pulp.LpConstraintEQ if equal else self._pulp.LpConstraintLE
        row = self._pulp.LpConstraint(self._sum(variables[used], coefficients[used] / scale), sense, rhs=level / scale)
        self._problem.addConstraint(row, f"r{len(self._row_scales)}")
        self._row_scales.append(scale)
        return len(self._row_scales) - 1

    def minimise(
        self, variables: Ints, coefficients: Floats, *, slack: float = 0.0, gap: float = 0.0, clock: Clock | None = None
    ) -> Solution:
        """An integer programme stops within the absolute `slack` or the relative `gap` of its bound."""
        coefficients = coefficients * self._units[variables]
        sizes = np.abs(coefficients[coefficients != 0])
        scale = float(max(np.quantile(sizes, 0.1), 1e-7 * sizes.max())) if len(sizes) else 1.0
        # Every variable is in the objective, if only with a 0, so that PuLP passes it on.
        objective = np.zeros(len(self._variables))
        objective[variables] = coefficients / scale
        self._problem.setObjective(self._sum(np.arange(len(objective)), objective))
        for dual_tolerance in _DUAL_TOLERANCES:
            solver = self._pulp.HiGHS(
                msg=False,
                threads=_threads(),
                gapRel=gap,
                gapAbs=slack / scale,
                timeLimit=max(clock.left_s, 0.01) if clock else None,
                callbackTuple=(_stop_if_up, clock) if clock else None,
                callbacksToActivate=[_callback_types().kCallbackMipInterrupt] if clock else None,
                primal_feasibility_tolerance=_TOLERANCE,
                dual_feasibility_tolerance=dual_tolerance,
                mip_feasibility_tolerance=10 * _TOLERANCE,
                small_matrix_value=1e-12,
                presolve="off",  # it calls some programmes infeasible whose only solution lies on a boundary
            )
            self._problem.solve(solver)
            if self._problem.solverModel.getModelStatus().name != "kUnknown":
                break
        return self._read(scale)

    def _sum(self, variables: Ints, coefficients: Floats) -> Any:
        terms = zip(map(self._variables.__getitem__, variables.tolist()), coefficients.tolist(), strict=True)
        return self._pulp.LpAffineExpression(list(terms))

    def _read(self, scale: float) -> Solution:
        """From HiGHS itself, since PuLP calls a solve that ran out of time optimal."""
        import highspy

        highs, no_duals = self._problem.solverModel, np.zeros(len(self._row_scales))
        status, info = highs.getModelStatus(), highs.getInfo()
        if status in (highspy.HighsModelStatus.kInfeasible, highspy.HighsModelStatus.kUnboundedOrInfeasible):
            return Solution(None, math.inf, no_duals)
        solved = status == highspy.HighsModelStatus.kOptimal
        found = solved or (self._has_integers and info.primal_solution_status == highspy.kSolutionStatusFeasible)
        values = self._units * [variable.varValue for variable in self._variables] if found else None
        if self._has_integers and (solved or status.name in _CUT_SHORT):
            return Solution(values, info.mip_dual_bound * scale, no_duals)
        if not solved:
            return Solution(values, -math.inf, no_duals)
        duals = np.array(highs.getSolution().row_dual) * scale / np.array(self._row_scales)
        return Solution(values, info.objective_function_value * scale, duals)


class Workspace:
    """A programme that is minimised, and that gains rows between solves."""

    prunes = False  # if so, no whole solution is sought much above the cutoff, and no bound is proven above that

    def __init__(self, cost: Floats, lower: Floats, upper: Floats) -> None:
        import highspy

        self._highspy, self._highs = highspy, highspy.Highs()
        self._set(output_flag=False, threads=_threads(), small_matrix_value=1e-12, mip_feasibility_tolerance=1e-7)
        self._set(mip_improving_solution_save=True, mip_rel_gap=0.0)
        self._highs.addVars(len(cost), lower, upper)
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    @classmethod
    def of(cls, programme: SparseProgramme, cost: Floats, **options: object) -> Workspace:
        workspace = cls(cost, programme.lower, programme.upper)
        workspace.add_rows(programme.matrix, programme.least, programme.most)
        workspace._set(**options)
        return workspace

    def add_rows(self, matrix: sparse.csr_array, least: Floats, most: Floats) -> None:
        starts, columns = (part.astype(np.int32) for part in (matrix.indptr[:-1], matrix.indices))
        self._highs.addRows(len(least), least, most, matrix.nnz, starts, columns, matrix.data)

    def set_sides(self, rows: Ints, least: Floats, most: Floats) -> None:
        for row, low, high in zip(rows.tolist(), least.tolist(), most.tolist(), strict=True):
            self._highs.changeRowBounds(row, low, high)

    def hold_whole(self, columns: Ints) -> None:
        """In every search from now on."""
        self._highs.changeColsIntegrality(len(columns), columns.astype(np.int32), np.ones(len(columns), dtype=np.uint8))

    def delete_rows(self, rows: Ints) -> None:
        self._highs.deleteRows(len(rows), rows.astype(np.int32))

    def relaxed(self, clock: Clock) -> tuple[Solution, Floats]:
        """With no variable held to whole numbers. Also gives the reduced costs."""
        status = self._run(clock, whole=False)
        if status != "kOptimal":
            return Solution(None, math.inf if "Infeasible" in status else -math.inf, np.zeros(0)), np.zeros(0)
        found, bound = self._highs.getSolution(), self._highs.getInfo().objective_function_value
        return Solution(np.array(found.col_value), bound, np.array(found.row_dual)), np.array(found.col_dual)

    def integral(
        self,
        count: int,
        clock: Clock,
        start: Floats | None,
        tell: Callable[[float], None] | None,
        *,
        slack: float,
        gap: float,
        cutoff: float,
        nodes: int,
    ) -> tuple[list[Floats], float]:
        """With the first `count` variables whole: the solutions found, the best first, and a bound.

        It stops within the absolute `slack` or the relative `gap`, when the bound is `cutoff`, or after `nodes`.
        """
        highs, whole = self._highs, np.arange(count, dtype=np.int32)
        highs.changeColsIntegrality(count, whole, np.ones(count, dtype=np.uint8))
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        most = cutoff + slack / 5 if self.prunes else math.inf
        self._set(mip_abs_gap=slack, mip_rel_gap=gap, mip_max_nodes=nodes, objective_bound=most)

        def watch(event: Any) -> None:
            if tell and math.isfinite(event.data_out.mip_dual_bound):
                tell(min(event.data_out.mip_dual_bound, most))
            event.interrupt(clock.is_up or event.data_out.mip_dual_bound >= cutoff)

        highs.cbMipInterrupt.subscribe(watch)
        status, info = self._run(clock, whole=True), highs.getInfo()
        highs.cbMipInterrupt.unsubscribe(watch)
        found, bound = [], math.inf if "Infeasible" in status else -math.inf
        if status in ("kOptimal", *_CUT_SHORT):
            bound = info.mip_dual_bound
            if info.primal_solution_status == self._highspy.kSolutionStatusFeasible:
                found = [
                    np.array(each.col_value) for each in (highs.getSolution(), *highs.getSavedMipSolutions()[-2::-1])
                ]
        highs.changeColsIntegrality(count, whole, np.zeros(count, dtype=np.uint8))
        return found, min(bound, most)

    def _run(self, clock: Clock, *, whole: bool) -> str:
        """Presolve is not trusted to prove that there is no solution: see Programme.minimise."""
        for presolve in ("choose", "off"):
            # A linear programme's limit is on all runs together, and an integer programme's on this one.
            spent_s = 0.0 if whole else self._highs.getRunTime()
            self._set(presolve=presolve, time_limit=spent_s + max(clock.left_s, 0.01))
            self._highs.run()
            if (status := self._highs.getModelStatus().name) in ("kOptimal", *_CUT_SHORT):
                break
            self._highs.clearSolver()
        return status

    def _set(self, **options: object) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)


def _threads() -> int:
    """One, since more only wait. But HiGHS keeps the number that it first ran with, and refuses any other but 0."""
    import highspy

    probe = highspy.Highs()
    probe.setOptionValue("output_flag", False)
    probe.setOptionValue("threads", 1)
    return int(probe.run() != highspy.HighsStatus.kError)


def _callback_types() -> Any:
    import highspy

    return highspy.cb.HighsCallbackType


def _stop_if_up(_kind: int, _message: str, _out: Any, into: Any, clock: Clock) -> None:
    into.user_interrupt = clock.is_up
