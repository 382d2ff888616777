"""The programme over a model's variables.

A small model is written out gate by gate. A large one has a variable for each group of faults, which is held up by
tangents of the floor, added where they are needed: Benders' method.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from feeder.network.arrays import Floats, Mask, group_sums
from optimize.clock import Clock
from optimize.discrete.circuit import constants
from optimize.discrete.floor import with_constant
from optimize.discrete.model import Model
from optimize.question import Goal
from optimize.solver import Workspace

MOST_GATES_WRITTEN_OUT = 3_000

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
    def __init__(self, model: Model, goal: Goal, present: Floats) -> None:
        self.model, self.variables, floor = model, len(model.lower), model.floor
        self.is_written_out = self.writes_out(model)
        used = np.isfinite(goal.most)
        used[goal.objective] = True
        linear = sparse.csr_array(model.row_of_sum @ floor.linear + model.price)
        scale = np.where(present > 0, present, abs(linear).max(axis=1).toarray().ravel())
        scale = np.where(scale > 0, scale, 1.0) / _SIZE
        gated = model.row_of_sum.multiply(used[:, None] * 1.0).multiply(np.diff(floor.weights.indptr) > 0).tocoo()
        self._sums = gated.col[gated.data > 0]
        row = gated.row[gated.data > 0]
        self._unit = scale[row] * _SIZE / np.bincount(row, minlength=len(scale))[row]
        if self.is_written_out:
            more = model.row_of_sum @ floor.weights[:, floor.forms.shape[0] :]
        else:
            more = sparse.csr_array((self._unit, (row, np.arange(len(row)))), shape=(len(scale), len(row)))
        forms = sparse.csr_array(sparse.diags_array(1 / scale) @ sparse.hstack([linear, more]))

        objective = forms[[goal.objective]].toarray().ravel()
        self._offset, self._scale, self._width = objective[0], scale[goal.objective], len(objective)
        lower, upper = (
            np.append(model.lower, np.zeros(more.shape[1])),
            np.append(model.upper, np.full(more.shape[1], np.inf)),
        )
        self._workspace = Workspace(objective[1:], lower, upper)
        self._idle = np.zeros(0)  # for each row, the rounds since it last bound; −inf if it must stay
        self._add(sparse.hstack([sparse.csr_array((len(model.most), 1)), model.rules]), model.least, model.most)
        limited = np.flatnonzero(np.isfinite(goal.most))
        self._add(forms[limited], np.full(len(limited), -np.inf), (goal.allowed(present) / scale)[limited])
        if self.is_written_out:
            self._write_gates()

    @staticmethod
    def writes_out(model: Model) -> bool:
        return model.floor.gates <= MOST_GATES_WRITTEN_OUT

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
        enough: float,
        nodes: int,
    ) -> tuple[list[Floats], float]:
        """See Workspace.integral. `start` is a point of the model, and `prove` is told each rise in the bound."""
        if start is not None:
            floor = self.model.floor
            cells = floor.cells(start)
            more = (
                cells[floor.forms.shape[0] :]
                if self.is_written_out
                else (floor.weights @ cells)[self._sums] / self._unit
            )
            start = np.append(start, more)
        stop = {"slack": slack / self._scale, "gap": gap, "enough": enough / self._scale - self._offset}
        tell = prove and (lambda bound: prove(self._value(bound)))
        found, bound = self._workspace.integral(self.model.projects, clock, start, tell, nodes=nodes, **stop)
        return found, self._value(bound)

    def cut(self, point: Floats, columns: Floats | None = None) -> tuple[int, Floats]:
        """Adds the tangents at the point that the columns lie below. Gives their number, and the rows' values there."""
        model, floor = self.model, self.model.floor
        cells = floor.cells(point)
        gated = floor.weights @ cells
        values = model.row_of_sum @ (gated + floor.linear @ with_constant(point)) + model.price @ with_constant(point)
        if self.is_written_out:
            return 0, values
        wanted = np.flatnonzero(gated[self._sums] > _VIOLATED * self._unit)
        cuts = sparse.csr_array(
            sparse.diags_array(1 / self._unit[wanted]) @ floor.tangents(cells, point, self._sums[wanted])
        )
        if columns is not None:
            violated = cuts @ with_constant(columns[: self.variables]) > columns[self.variables + wanted] + _VIOLATED
            wanted, cuts = wanted[violated], cuts[np.flatnonzero(violated)]
        own = sparse.csr_array((np.ones(len(wanted)), (np.arange(len(wanted)), wanted)), (len(wanted), len(self._sums)))
        self._add(sparse.hstack([cuts, -own]), np.full(len(wanted), -np.inf), np.zeros(len(wanted)), idle=0)
        return len(wanted), values

    def drop_idle_cuts(self, rounds: int = _IDLE_ROUNDS) -> None:
        self._workspace.delete_rows(np.flatnonzero(self._idle > rounds))
        self._idle = self._idle[self._idle <= rounds]

    def exclude(self, bought: Mask) -> None:
        """From now on, every solution differs from this in some project."""
        signs = np.where(bought, -1.0, 1.0) * self.model.free
        self._add(sparse.csr_array(np.append(np.count_nonzero(signs < 0), signs)[None]), np.ones(1), np.full(1, np.inf))

    def _value(self, objective: float) -> float:
        return float((objective + self._offset) * self._scale)

    def _write_gates(self) -> None:
        floor = self.model.floor
        cells = sparse.block_diag([floor.forms, sparse.eye_array(floor.gates)], format="csr")
        own, (left, right) = cells[floor.forms.shape[0] :], (cells[side] for side in floor.operands)
        is_and, is_or = np.flatnonzero(floor.is_and), np.flatnonzero(~floor.is_and)
        joint = (own - left - right)[is_and] + constants(np.ones(len(is_and)), self._width)
        rows = sparse.vstack([joint, (own - left)[is_or], (own - right)[is_or]])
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
