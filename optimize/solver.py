"""The one module that knows the solver. Programmes are built with PuLP and solved by HiGHS."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from feeder.network.arrays import Floats, Ints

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
        self._has_integers = False

    def add_variables(self, lower: Floats, upper: Floats, *, integer: bool = False) -> Ints:
        first = len(self._variables)
        kind = self._pulp.LpInteger if integer else self._pulp.LpContinuous
        for number, (low, high) in enumerate(zip(lower.tolist(), upper.tolist(), strict=True), start=first):
            self._variables.append(self._problem.add_variable(f"x{number}", low, high, kind))
        self._has_integers |= integer
        return np.arange(first, len(self._variables))

    def add_row(self, variables: Ints, coefficients: Floats, level: float, *, equal: bool = False) -> int:
        """Σ coefficient × variable ≤ level, or = level."""
        # The solver's tolerances are absolute, and rows come in hours, kWh or money.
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
        self, variables: Ints, coefficients: Floats, *, slack: float = 0.0, gap: float = 0.0, seconds: float = math.inf
    ) -> Solution:
        """An integer programme stops within the absolute `slack` or the relative `gap` of its bound."""
        sizes = np.abs(coefficients[coefficients != 0])
        scale = float(max(np.quantile(sizes, 0.1), 1e-7 * sizes.max())) if len(sizes) else 1.0
        # Every variable is in the objective, if only with a 0, so that PuLP passes it on.
        objective = np.zeros(len(self._variables))
        objective[variables] = coefficients / scale
        self._problem.setObjective(self._sum(np.arange(len(objective)), objective))
        for dual_tolerance in _DUAL_TOLERANCES:
            solver = self._pulp.HiGHS(
                msg=False,
                gapRel=gap,
                gapAbs=slack / scale,
                timeLimit=max(seconds, 0.01),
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
        values = np.array([variable.varValue for variable in self._variables], dtype=float) if found else None
        if self._has_integers and (solved or status == highspy.HighsModelStatus.kTimeLimit):
            return Solution(values, info.mip_dual_bound * scale, no_duals)
        if not solved:
            return Solution(values, -math.inf, no_duals)
        duals = np.array(highs.getSolution().row_dual) * scale / np.array(self._row_scales)
        return Solution(values, info.objective_function_value * scale, duals)
