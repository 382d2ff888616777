"""The model of whole projects: a convex lower bound on every row, and the rules on what may be bought."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from feeder.arrays import Floats, Ints, Mask
from optimize.discrete.formulation.conditioning import Conditioning
from optimize.discrete.formulation.lower_bound import LowerBound, with_constant

if TYPE_CHECKING:
    from optimize.discrete.formulation.limits.nesting import Nesting

_CELLS_AT_A_TIME = 5_000_000


@dataclass(frozen=True)
class DiscreteModel:
    projects: int  # the first variables, which are whole numbers
    whole: int  # those, and any after them that may be held to whole numbers too
    lower: Floats
    upper: Floats
    rules: sparse.csr_array
    least: Floats
    most: Floats
    lower_bound: LowerBound
    row_of_sum: sparse.csr_array  # (rows, sums)
    group_of_sum: Ints  # the group of faults that each sum is over
    price: sparse.csr_array  # (rows, 1 + variables)
    variant_match: sparse.csr_array  # a variant's weight is 1 where this form of the projects is 1, and otherwise 0
    is_mixed: bool  # there are divisible options too
    is_limited: bool  # some transfers may not fit
    is_unseen: Mask  # the projects that change what fits
    branching: tuple[
        Ints, ...
    ] = ()  # where the relaxation is weak, the projects to branch on, with neighbours in a row
    nesting: Nesting | None = None  # gives further cuts under limits

    @property
    def free(self) -> Mask:
        return self.lower[: self.projects] < self.upper[: self.projects]

    @cached_property
    def conditioning(self) -> Conditioning:
        return Conditioning(self.lower_bound)

    def values(self, point: Floats) -> Floats:
        """The lower bound under each row at a point, or at each column of points."""
        if point.ndim > 1 and point.shape[1] > (size := 1 + _CELLS_AT_A_TIME // (self.lower_bound.gates + len(point))):
            return np.hstack([self.values(point[:, start : start + size]) for start in range(0, point.shape[1], size)])
        bound, form = self.lower_bound, with_constant(point)
        gated = bound.weights @ bound.cells(point) if point.ndim > 1 else self.conditioning.sums(point)
        return self.row_of_sum @ (gated + bound.linear @ form) + self.price @ form

    def point_of(self, bought: Mask) -> Floats:
        """With nothing taken of the divisible options."""
        return np.concatenate([bought, self.variant_match @ with_constant(bought.astype(float)) == 1]).astype(float)

    def permits(self, point: Floats) -> Mask:
        sums = (self.rules @ point).T
        within = ((self.lower <= point.T) & (self.upper >= point.T)).all(axis=-1)
        return within & ((self.least - 1e-9 <= sums) & (sums <= self.most + 1e-9)).all(axis=-1)

    def within(self, lower: Floats, upper: Floats) -> DiscreteModel:
        """With those bounds on the projects, and a lower bound made smaller by what they settle."""
        lower, upper = (np.append(new, old[len(new) :]) for new, old in ((lower, self.lower), (upper, self.upper)))
        held = lower[: self.projects] == upper[: self.projects]
        match, bought = self.variant_match[:, 1:], lower[: self.projects]
        wrong = match.maximum(0) @ (held & (bought == 0)) - match.minimum(0) @ (held & (bought == 1))
        upper[self.projects :][wrong > 0] = 0
        return replace(self, lower=lower, upper=upper, lower_bound=self.lower_bound.given(lower, upper))
