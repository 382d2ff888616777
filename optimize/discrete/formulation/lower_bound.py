"""A convex lower bound on weighted sums of the statements of an AND graph, with its subgradients.

The lower bound of A and B is max(0, A + B − 1), and that of A or B is max(A, B). Both are convex, so a tangent at any
point is a valid cut. They are exact where the inputs are 0 or 1. Where inputs are probabilities, they are Fréchet's
bounds, which hold however the events depend on each other.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import sparse

from feeder.arrays import Floats, Ints, Mask, run_starts
from optimize.discrete.formulation.and_graph import FALSE, TRUE, AndGraph, Commands, constants

_ROUNDING = 1e-12


@dataclass(frozen=True)
class LowerBound:
    """The cells are first the inputs, and then the gates, in layers that need only what comes before them."""

    forms: sparse.csr_array  # (inputs, 1 + variables)
    operands: Ints  # (2, gates)
    is_and: Mask
    layers: Ints  # the first gate of each, and last the number of gates
    linear: sparse.csr_array  # (sums, 1 + variables): the part of each sum that needs no gate
    weights: sparse.csr_array  # (sums, cells), none below 0
    commands: Commands  # of the inputs

    @classmethod
    def of(cls, gates: AndGraph, sums: int, owner: Ints, literal: Ints, weight: Floats) -> LowerBound:
        """The lower bound of Σ weight × literal for each owner. Gates that no sum needs are left out."""
        operands, starts, forms = gates.contents()
        is_input = operands[0] < 0
        live, depth = np.zeros(2 * len(is_input), dtype=bool), np.zeros(len(is_input), dtype=np.intp)
        live[literal] = live[TRUE] = True
        blocks = [(a, b) for a, b in pairwise(starts[1:].tolist()) if a < b and not is_input[a]]
        for start, stop in blocks:
            depth[start:stop] = 1 + depth[operands[:, start:stop] >> 1].max(axis=0)
        for start, stop in blocks[::-1]:
            used = 2 * start + np.flatnonzero(live[2 * start : 2 * stop])
            live[operands[:, used >> 1] ^ (used & 1)] = True

        cells = np.flatnonzero(live)
        layer = (2 * depth[cells >> 1] + (cells & 1)) * (depth[cells >> 1] > 0)
        order = np.argsort(layer.astype(np.uint16) if layer.max() < 2**16 else layer, kind="stable")
        cells, layer = cells[order], layer[order]
        cell_of = np.zeros(len(live), dtype=np.intp)
        cell_of[cells] = np.arange(len(cells))
        inputs, gated = np.split(cells, [np.count_nonzero(layer == 0)])

        every_form = sparse.vstack([sparse.csr_array((1, forms.shape[1])), forms], format="csr")
        own = sparse.diags_array(1.0 - 2 * (inputs & 1)) @ every_form[np.cumsum(is_input)[inputs >> 1]]
        own = sparse.csr_array(own + constants((inputs & 1).astype(float), forms.shape[1]))
        commands = gates.commands().at(np.cumsum(is_input)[inputs >> 1])
        commands = commands._replace(
            swing=sparse.csr_array(sparse.diags_array(1.0 - 2 * (inputs & 1)) @ commands.swing)
        )
        weights = sparse.csr_array((weight, (owner, cell_of[literal])), shape=(sums, len(cells)))
        linear = sparse.csr_array(weights[:, : len(inputs)] @ own)
        weights.data[weights.indices < len(inputs)] = 0
        weights.eliminate_zeros()
        layers = np.append(np.flatnonzero(run_starts(layer[len(inputs) :])), len(gated))
        return cls(
            own, cell_of[operands[:, gated >> 1] ^ (gated & 1)], gated & 1 == 0, layers, linear, weights, commands
        )

    @property
    def gates(self) -> int:
        return len(self.is_and)

    def cells(self, point: Floats, shift: Floats | None = None) -> Floats:
        """The value of each cell at a point, or at each column of points. See `Conditioning` for `shift`."""
        first = self.forms.shape[0]
        values = np.empty((first + self.gates, *point.shape[1:]))
        values[:first] = self._forms(shift) @ with_constant(point)
        for start, stop in pairwise(self.layers.tolist()):
            left, right = (values.take(side, axis=0) for side in self.operands[:, start:stop])
            if self.is_and[start]:
                left += right
                left -= 1
            np.maximum(left, 0 if self.is_and[start] else right, out=values[first + start : first + stop])
        return values

    def gate_inequalities(self) -> sparse.csr_array:
        """g ≥ a + b − 1 for each gate g = a AND b, and g ≥ a and g ≥ b for each gate g = a OR b.

        Each is a form that must be at least 0, in the constant, the variables and then the gates.
        """
        cells = sparse.block_diag([self.forms, sparse.eye_array(self.gates)], format="csr")
        own, (left, right) = cells[self.forms.shape[0] :], (cells[side] for side in self.operands)
        is_and, is_or = np.flatnonzero(self.is_and), np.flatnonzero(~self.is_and)
        joint = (own - left - right)[is_and] + constants(np.ones(len(is_and)), cells.shape[1])
        return sparse.vstack([joint, (own - left)[is_or], (own - right)[is_or]], format="csr")

    def _forms(self, shift: Floats | None) -> sparse.csr_array:
        return self.forms if shift is None else self.forms + sparse.diags_array(shift) @ self.commands.swing

    def tangents(self, point: Floats, front: sparse.csr_array, shift: Floats | None = None) -> sparse.csr_array:
        """Linear forms that touch some weighted sums of the gates at the point, and lie nowhere above them."""
        first, cells = self.forms.shape[0], self.cells(point, shift)
        active = np.flatnonzero(cells[first:] > _ROUNDING)
        left, right = self.operands[:, active]
        is_and, count = self.is_and[active], np.zeros(len(cells) + 1, dtype=np.intp)
        count[first + active + 1] = 1 + is_and
        passes_to = np.stack([np.where(is_and | (cells[left] >= cells[right]), left, right), right], axis=1)
        passes_to = passes_to[np.stack([np.ones(len(active), dtype=bool), is_and], axis=1)]
        back = sparse.csr_array((np.ones(len(passes_to)), passes_to, np.cumsum(count)), shape=(len(cells),) * 2)

        value, arrived = front @ cells, sparse.csr_array((front.shape[0], first))
        while front.nnz:
            front = front @ back
            arrived = arrived + front[:, :first]
        slope = sparse.csr_array(arrived @ self._forms(shift)[:, 1:])
        return sparse.hstack([sparse.csr_array((value - slope @ point)[:, None]), slope], format="csr")

    def given(self, lower: Floats, upper: Floats) -> LowerBound:
        """The same lower bound where the variables whose bounds meet are held there. It has fewer gates."""
        held = lower == upper
        substitute = sparse.diags_array(np.append(1.0, ~held)).tocsr() + constants(
            np.append(0.0, lower * held), 1 + len(held)
        )
        gates, first = AndGraph(len(held)), self.forms.shape[0]
        commands = self.commands._replace(swing=self.commands.swing @ substitute)
        literal = np.empty(first + self.gates, dtype=np.intp)
        literal[:first] = gates.inputs(self.forms @ substitute, np.arange(first), commands)
        for start, stop in pairwise(self.layers.tolist()):
            join = gates.both if self.is_and[start] else gates.either
            literal[first + start : first + stop] = join(*literal[self.operands[:, start:stop]])
        terms = self.weights.tocoo()
        kept = literal[terms.col] != FALSE
        lower_bound = LowerBound.of(gates, terms.shape[0], terms.row[kept], literal[terms.col[kept]], terms.data[kept])
        linear = sparse.csr_array(lower_bound.linear + self.linear @ substitute)
        return replace(lower_bound, linear=linear)


def with_constant(point: Floats) -> Floats:
    return np.concatenate([np.ones((1, *point.shape[1:])), point])
