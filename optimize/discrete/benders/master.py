"""The master problem of the Benders decomposition.

    minimise Σ θ_k + the linear part of the objective,   subject to the purchase rules, the limits and the Benders cuts

θ_k stands for f_k(x), the lower bound on what the group of faults k adds to an index. A small model needs no cuts: it
is written out gate by gate.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from feeder.arrays import Floats, Mask, group_sums
from optimize.discrete.formulation.lower_bound import with_constant
from optimize.discrete.formulation.model import DiscreteModel
from optimize.problem.planning_problem import Goal
from optimize.solving.clock import Clock
from optimize.solving.solver import Workspace

MOST_GATES_WRITTEN_OUT = 3_000

_FEW_PROJECTS = 10
_SIZE = 100.0  # of a row, to the solver
_TINY = 1e-9
_VIOLATED = 3e-7
_IDLE_ROUNDS = 6


@dataclass(frozen=True)
class Relaxed:
    columns: Floats | None
    bound: float
    reduced_cost: Floats  # of each project, in the objective's unit


class Master:
    def __init__(self, model: DiscreteModel, goal: Goal, present: Floats) -> None:
        self.model, self.variables, lower_bound = model, len(model.lower), model.lower_bound
        self.is_written_out = self.writes_out(model)
        used = np.isfinite(goal.upper)
        used[goal.objective] = True
        linear = sparse.csr_array(model.row_of_sum @ lower_bound.linear + model.price)
        scale = np.where(present > 0, present, abs(linear).max(axis=1).toarray().ravel())
        scale = np.where(scale > 0, scale, 1.0) / _SIZE
        gated = model.row_of_sum.multiply(used[:, None] * 1.0).multiply(np.diff(lower_bound.weights.indptr) > 0).tocoo()
        self._sums = gated.col[gated.data > 0]
        row = gated.row[gated.data > 0]
        self._unit = scale[row] * _SIZE / np.bincount(row, minlength=len(scale))[row]
        if self.is_written_out:
            more = model.row_of_sum @ lower_bound.weights[:, lower_bound.forms.shape[0] :]
        else:
            more = sparse.csr_array((self._unit, (row, np.arange(len(row)))), shape=(len(scale), len(row)))
        forms = sparse.csr_array(sparse.diags_array(1 / scale) @ sparse.hstack([linear, more]))

        objective = forms[[goal.objective]].toarray().ravel()
        self._offset, self._scale = objective[0], scale[goal.objective]
        lower, upper = (
            np.append(model.lower, np.zeros(more.shape[1])),
            np.append(model.upper, np.full(more.shape[1], np.inf)),
        )
        self._workspace = Workspace(objective[1:], lower, upper)
        self._idle = np.zeros(0)  # for each row, the rounds since it last bound; −inf if it must stay
        self._is_count, self._counts = np.zeros(0, dtype=bool), np.zeros((2, 0))  # see `add_counts`
        self._define_purchase_rules()
        self._define_limits(forms, goal.allowed(present) / scale)
        if self.is_written_out:
            self._define_gates()

    @staticmethod
    def writes_out(model: DiscreteModel) -> bool:
        """Written out, commands that may fail count only at their means. That will do for a few projects."""
        needs_cuts = model.conditioning.is_needed and np.count_nonzero(model.free) > _FEW_PROJECTS
        return model.lower_bound.gates <= MOST_GATES_WRITTEN_OUT and not needs_cuts

    def relaxed(self, clock: Clock) -> Relaxed:
        solution, reduced = self._workspace.relaxed(clock)
        if solution.values is not None:
            self._idle = np.where((solution.duals != 0) & (self._idle >= 0), 0, self._idle + 1)
        return Relaxed(solution.values, self._value(solution.bound), reduced[: self.model.projects] * self._scale)

    def integral(
        self,
        clock: Clock,
        start: Floats | None,
        prove: Callable[[float], None] | None,
        *,
        slack: float,
        gap: float,
        cutoff: float,
        nodes: int,
    ) -> tuple[list[Floats], float]:
        """See Workspace.integral. `start` is a point of the model, and `prove` is told each rise in the bound."""
        if start is not None:
            gates = self.model.lower_bound.cells(start)[self.model.lower_bound.forms.shape[0] :]
            more = gates if self.is_written_out else self.model.conditioning.sums(start)[self._sums] / self._unit
            start = np.append(start, more)
        stop = {"slack": slack / self._scale, "gap": gap, "cutoff": cutoff / self._scale - self._offset}
        tell = prove and (lambda bound: prove(self._value(bound)))
        found, bound = self._workspace.integral(self.model.projects, clock, start, tell, nodes=nodes, **stop)
        return found, self._value(bound)

    def add_benders_cuts(self, point: Floats, columns: Floats | None = None) -> tuple[int, Floats]:
        """θ_k ≥ f_k(p) + ∇f_k(p) · (x − p), for each group of faults k whose θ_k in `columns` is below that.

        Gives the number of cuts, and the value of each row at the point p.
        """
        model, lower_bound = self.model, self.model.lower_bound
        gated = model.conditioning.sums(point)
        values = model.row_of_sum @ (gated + lower_bound.linear @ with_constant(point)) + model.price @ with_constant(
            point
        )
        if self.is_written_out:
            return 0, values
        wanted = np.flatnonzero(gated[self._sums] > _VIOLATED * self._unit)
        cuts = sparse.csr_array(
            sparse.diags_array(1 / self._unit[wanted]) @ model.conditioning.tangents(point, self._sums[wanted])
        )
        if columns is not None:
            violated = cuts @ with_constant(columns[: self.variables]) > columns[self.variables + wanted] + _VIOLATED
            wanted, cuts = wanted[violated], cuts[np.flatnonzero(violated)]
        own = sparse.csr_array((np.ones(len(wanted)), (np.arange(len(wanted)), wanted)), (len(wanted), len(self._sums)))
        self._add(sparse.hstack([cuts, -own]), np.full(len(wanted), -np.inf), np.zeros(len(wanted)), idle=0)
        return len(wanted), values

    def drop_idle_cuts(self, rounds: int = _IDLE_ROUNDS) -> None:
        self._workspace.delete_rows(np.flatnonzero(self._idle > rounds))
        self._is_count, self._idle = self._is_count[self._idle <= rounds], self._idle[self._idle <= rounds]

    def add_no_good_cut(self, bought: Mask) -> None:
        """Σ_{not bought} x + Σ_{bought} (1 − x) ≥ 1, so that every later solution differs from this plan."""
        signs = np.where(bought, -1.0, 1.0) * self.model.free
        self._add(sparse.csr_array(np.append(np.count_nonzero(signs < 0), signs)[None]), np.ones(1), np.full(1, np.inf))

    def add_counts(self, members: sparse.csr_array) -> None:
        """Rows that count the projects bought of some sets, and that `limit_counts` can hold."""
        count = members.shape[0]
        self._counts = np.stack([np.full(count, -np.inf), np.full(count, np.inf)])
        self._add(sparse.hstack([sparse.csr_array((count, 1)), members]), *self._counts)
        self._is_count[-count:] = True

    def limit_counts(self, least: Floats, most: Floats) -> None:
        changed = np.flatnonzero((self._counts != [least, most]).any(axis=0))
        self._workspace.set_sides(np.flatnonzero(self._is_count)[changed], least[changed], most[changed])
        self._counts = np.stack([least, most])

    def _value(self, objective: float) -> float:
        return float((objective + self._offset) * self._scale)

    def _define_purchase_rules(self) -> None:
        """least ≤ A x ≤ most: the groups, prerequisites and limits on protection of `Variables`."""
        model = self.model
        self._add(sparse.hstack([sparse.csr_array((len(model.most), 1)), model.rules]), model.least, model.most)

    def _define_limits(self, forms: sparse.csr_array, upper: Floats) -> None:
        """index(x) ≤ its limit, for each index that has one; and cost · x ≤ budget."""
        limited = np.flatnonzero(np.isfinite(upper))
        self._add(forms[limited], np.full(len(limited), -np.inf), upper[limited])

    def _define_gates(self) -> None:
        rows = self.model.lower_bound.gate_inequalities()
        self._add(rows, np.zeros(rows.shape[0]), np.full(rows.shape[0], np.inf))

    def _add(self, forms: sparse.sparray, least: Floats, most: Floats, idle: float = -np.inf) -> None:
        """least ≤ form ≤ most. A term too small for the solver goes into the sides, so that the row still holds."""
        forms = sparse.csr_array(forms)
        constant, matrix = forms[:, [0]].toarray().ravel(), sparse.csr_array(forms[:, 1:])
        row, tiny = np.repeat(np.arange(len(least)), np.diff(matrix.indptr)), matrix.data * (abs(matrix.data) < _TINY)
        least = least - group_sums(row, np.maximum(tiny, 0), len(least))
        most = most - group_sums(row, np.minimum(tiny, 0), len(most))
        matrix.data -= tiny
        matrix.eliminate_zeros()
        self._workspace.add_rows(matrix, least - constant, most - constant)
        self._idle = np.append(self._idle, np.full(len(least), idle))
        self._is_count = np.pad(self._is_count, (0, len(least)))
