"""A lower bound on the best plan of divisible options, by piecewise McCormick envelopes.

A *piece* of a branch is one of its cells with one interval of its rate. Over a piece, the product of rate and times
lies within the mixtures of the piece's corners: the McCormick envelope. The programme picks one piece for each branch
and a mixture of its corners. That is exact at the ends of an interval, so splitting intervals closes the gap.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from feeder.arrays import Floats, Ints, group_sums, ratio, run_starts
from optimize.continuous.levers import LEVERS, RATE
from optimize.continuous.linear import define_limits
from optimize.continuous.model import ContinuousModel, Reduction
from optimize.problem.planning_problem import TOLERANCE, Goal
from optimize.solving.solver import Programme


@dataclass(frozen=True)
class EnvelopeVertices:
    """Sorted by branch and then by piece."""

    branch: Ints
    piece: Ints  # numbered within the branch
    cell: Ints
    taken: Floats  # (corners, LEVERS)
    effect: Floats  # (corners, rows): the change in the indices
    change: Floats  # and with the price


class Envelope:
    def __init__(self, model: ContinuousModel) -> None:
        self._model = model
        self._splits = [np.array([0.0, most]) for most in model.reach[:, RATE]]
        self._of_branch = [self._corners_of(branch) for branch in range(len(self._splits))]
        self._corners = self._joined()

    def least(self) -> Floats:
        """The least that each row can be, with no regard to the others. That is always at corners."""
        starts = np.flatnonzero(run_starts(self._corners.branch))
        return self._model.present + np.minimum.reduceat(self._corners.change, starts).sum(axis=0)

    def everything(self) -> Reduction:
        """The choice that buys all there is."""
        order = np.lexsort((-self._corners.taken.sum(axis=1), self._corners.branch))
        most = order[run_starts(self._corners.branch)]
        return Reduction(self._corners.taken[most], self._corners.cell[most])

    def solve(self, goal: Goal, *, integer: bool, **stop: Any) -> tuple[Floats | None, float]:
        """The weight of each corner, and a bound on the objective."""
        corners, programme = self._corners, Programme()
        weight = programme.add_variables(np.zeros(len(corners.cell)), np.ones(len(corners.cell)))
        define_limits(programme, goal, weight, corners.change.T, self._model.present)
        for own in np.split(weight, np.flatnonzero(run_starts(corners.branch))[1:]):
            _define_convex_combination(programme, own)
            if integer:
                _define_one_piece(programme, own, corners.piece[own])
        solution = programme.minimise(weight, corners.change[:, goal.objective], **stop)
        weights = None if solution.values is None else np.maximum(solution.values[weight], 0)
        return weights, self._model.present[goal.objective] + solution.bound

    def choice(self, weight: Floats) -> Reduction:
        """Each branch's mixture, within the cell that weighs most."""
        corners, model = self._corners, self._model
        in_cell = group_sums(corners.cell, weight, len(model.cells))
        branch_of_cell = np.repeat(np.arange(len(self._splits)), np.diff(model.first_cell))
        cell = np.lexsort((-in_cell, branch_of_cell))[model.first_cell[:-1]]
        share = ratio(weight * (corners.cell == cell[corners.branch]), in_cell[corners.cell])
        taken = np.zeros_like(model.reach)
        np.add.at(taken, corners.branch, share[:, None] * corners.taken)
        return Reduction(taken, cell)

    def tighten(self, weight: Floats, choice: Reduction) -> bool:
        """Split the intervals in which the mixture is not the truth. False if there is none."""
        corners, model = self._corners, self._model
        mixed = np.zeros_like(model.present_share)
        np.add.at(mixed, corners.branch, weight[:, None] * corners.effect)
        truth = model.change(choice)
        split = False
        for branch in np.flatnonzero((np.abs(mixed - truth) > 1e-2 * TOLERANCE * model.present).any(axis=1)):
            splits, at = self._splits[branch], choice.taken[branch, RATE]
            if np.abs(splits - at).min() > 1e-8 * splits[-1]:
                # The next mixture tends to lie just beside this one, so the neighbouring intervals are halved too.
                low, high = splits[splits < at].max(), splits[splits > at].min()
                self._splits[branch] = np.union1d(splits, [(low + at) / 2, at, (at + high) / 2])
                self._of_branch[branch], split = self._corners_of(int(branch)), True
        self._corners = self._joined()
        return split

    def _corners_of(self, branch: int) -> EnvelopeVertices:
        model, splits = self._model, self._splits[branch]
        first, stop = model.first_cell[branch : branch + 2]
        piece, taken, price = model.options.corners(branch, model.cells[first:stop], splits)
        cell = first + piece // (len(splits) - 1)
        effect = model.change(Reduction(taken, cell), branch)
        effect[np.abs(effect) <= 1e-13 * model.present_share[branch]] = 0
        return EnvelopeVertices(np.full(len(piece), branch), piece, cell, taken, effect, effect + price)

    def _joined(self) -> EnvelopeVertices:
        none = np.zeros(0, dtype=np.intp)
        parts = [EnvelopeVertices(none, none, none, np.zeros((0, LEVERS)), *np.zeros((2, 0, len(self._model.present))))]
        return EnvelopeVertices(
            *map(np.concatenate, zip(*(vars(part).values() for part in parts + self._of_branch), strict=True))
        )


def _define_convex_combination(programme: Programme, weight: Ints) -> None:
    """Σ w = 1, over the corners of one branch."""
    programme.add_row(weight, np.ones(len(weight)), 1.0, equal=True)


def _define_one_piece(programme: Programme, weight: Ints, piece: Ints) -> None:
    """Σ w = z_p over the corners of each piece p, with z_p 0 or 1: all of a branch's weight lies in one piece."""
    if not piece[-1]:
        return
    count = piece[-1] + 1
    chosen = programme.add_variables(np.zeros(count), np.ones(count), integer=True)
    for own, variable in zip(np.split(weight, np.flatnonzero(run_starts(piece))[1:]), chosen, strict=True):
        programme.add_row(np.append(own, variable), np.append(np.ones(len(own)), -1.0), 0.0, equal=True)
