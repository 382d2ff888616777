"""Probability, frequency and duration of cut sets of independent, repairable events."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from feeder.arrays import Floats, Ints, ratio
from feeder.network.compiled.times import HOURS_PER_YEAR


class CutFigures(NamedTuple):
    """One value for each cut. Their sums are the rare-event upper bounds of the whole."""

    probability: Floats
    frequency: Floats  # a year
    initiated: Floats  # (cuts, members): the part of the frequency in which that member fails last

    @property
    def duration_h(self) -> Floats:
        return ratio(HOURS_PER_YEAR * self.probability, self.frequency)


def unavailability(rate: Floats | float, repair_h: Floats | float) -> Floats:
    """The long-run probability of being out, for a rate a year: λr / (8760 + λr)."""
    hours = np.multiply(rate, repair_h)
    return hours / (HOURS_PER_YEAR + hours)


def padded(cuts: Sequence[Sequence[int]]) -> Ints:
    """A row for each cut, filled up with −1."""
    sizes = np.fromiter(map(len, cuts), dtype=np.intp, count=len(cuts))
    members = np.full((len(cuts), sizes.max(initial=1)), -1)
    members[np.arange(members.shape[1]) < sizes[:, None]] = np.fromiter(chain.from_iterable(cuts), dtype=np.intp)
    return members


def quantify(members: Ints, probability: Floats, rate: Floats) -> CutFigures:
    """P = Π q, and f = Σ λ_i Π_{j≠i} q_j. `members` comes from `padded`. An enabler has a rate of 0."""
    chances = np.append(probability, 1.0)[members]
    initiated = np.append(rate, 0.0)[members] * of_the_others(chances)
    return CutFigures(chances.prod(axis=1), initiated.sum(axis=1), initiated)


def of_the_others(chances: Floats) -> Floats:
    """In each row, the product of all other cells. Nothing is divided, so a probability may be 0."""
    ones = np.ones((len(chances), 1))
    before = np.cumprod(np.hstack([ones, chances[:, :-1]]), axis=1)
    after = np.cumprod(np.hstack([ones, chances[:, :0:-1]]), axis=1)
    return before * after[:, ::-1]


def sums_by_member(members: Ints, values: Floats, count: int) -> Floats:
    """For each of `count` events, the sum over the cuts that hold it. `values` is by cut, or by cut and member."""
    spread = np.broadcast_to(values if values.ndim == 2 else values[:, None], members.shape)
    return np.bincount(members.ravel() + 1, spread.ravel(), count + 1)[1:].astype(float)
