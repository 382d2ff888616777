"""Sums and walks over ranges and trees, with no Python loop over their members."""

from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Ints = NDArray[np.intp]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Number = TypeVar("Number", np.intp, np.float64)


class RangeSums:
    """Gives the sum of values[start:stop] for any ranges, as precise as if each were summed alone.

    A plain running sum would let the rounding of a large network swamp a small lateral. So the error of each
    addition is recovered exactly (Knuth's two-sum) and summed beside it.
    """

    def __init__(self, values: Floats) -> None:
        self._running, self._lost = running, lost = np.zeros((2, len(values) + 1))
        np.cumsum(values, out=running[1:])
        added = running[1:] - running[:-1]
        np.cumsum((running[:-1] - (running[1:] - added)) + (values - added), out=lost[1:])

    def __call__(self, start: Ints | int, stop: Ints) -> Floats:
        return (self._running[stop] - self._running[start]) + (self._lost[stop] - self._lost[start])


def range_sums(values: Floats, start: Ints | int, stop: Ints) -> Floats:
    return RangeSums(values)(start, stop)


def group_sums(group: Ints, values: Floats, count: int) -> Floats:
    """The sum of the values in each of `count` groups."""
    return np.bincount(group, values, count).astype(float, copy=False)  # it gives integers when there are no values


def expand(start: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """Every member of every range: which range it is in, and the member."""
    size = stop - start
    owner = np.repeat(np.arange(len(size)), size)
    return owner, np.arange(len(owner)) + (stop - np.cumsum(size))[owner]


def nearest_marked(parent: Ints, marked: Mask) -> Ints:
    """For each member of a forest, itself or its nearest ancestor that is marked. Roots must be marked."""
    nearest = np.where(marked, np.arange(len(parent)), parent)
    climbing = np.flatnonzero(~marked[nearest])
    while len(climbing):
        nearest[climbing] = nearest[nearest[climbing]]
        climbing = climbing[~marked[nearest[climbing]]]
    return nearest


def along_path(parent: Ints, values: Floats, combine: np.ufunc = np.add) -> Floats:
    """For each member of a forest, its value combined with those of all its ancestors. Roots have parent −1."""
    total, above = values.copy(), parent.copy()
    climbing = np.flatnonzero(above >= 0)
    while len(climbing):
        total[climbing] = combine(total[climbing], total[above[climbing]])
        above[climbing] = above[above[climbing]]
        climbing = climbing[above[climbing] >= 0]
    return total


def range_minima(values: NDArray[Number], start: Ints, stop: Ints) -> NDArray[Number]:
    """The least of values[start:stop] for each range. No range may be empty."""
    cuts, position = np.unique(np.concatenate([start, stop]), return_inverse=True)
    first, last = position[: len(start)], position[len(start) :]
    least = np.empty(len(start), dtype=values.dtype)
    if not len(start):
        return least
    spans, width = np.minimum.reduceat(values[: cuts[-1]], cuts[:-1]), 1
    while len(fits := np.flatnonzero(last - first >= width)):
        least[fits] = np.minimum(spans[first[fits]], spans[last[fits] - width])
        spans, width = np.minimum(spans[:-width], spans[width:]), 2 * width
    return least


def distinct_rows(key: Ints, *columns: Floats) -> Ints:
    """Numbers the distinct rows of a table in the order in which they first appear."""
    count = int(key.max(initial=0)) + 1
    for column in columns:
        codes, values = pd.factorize(column)
        if count * len(values) >= 2**62:
            key, count = pd.factorize(key)[0], len(key)
        key, count = key * len(values) + codes, count * len(values)
    return pd.factorize(key, size_hint=1024)[0]


def first_rows(group: Ints) -> Ints:
    """Where each group first appears, if they are numbered in that order, as by `distinct_rows`."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(group), prepend=-1))


def run_starts(*keys: Ints) -> Mask:
    """Where a new run of equal keys begins."""
    starts = np.zeros(len(keys[0]), dtype=bool)
    starts[:1] = True
    for key in keys:
        starts[1:] |= key[1:] != key[:-1]
    return starts


def ratio(top: Floats, bottom: Floats) -> Floats:
    """top / bottom, and 0 where there is nothing to divide by."""
    return top / np.where(bottom > 0, bottom, np.inf)


def common_ancestor(parent: Ints, first: Ints, second: Ints) -> Ints:
    """In a forest in depth-first order, the lowest member that has both at or below it, or −1."""
    low, high = np.minimum(first, second), np.maximum(first, second)
    apart = np.flatnonzero(low != high)
    low[apart] = range_minima(parent, low[apart] + 1, high[apart] + 1)
    return low
