"""Means, standard deviations and percentiles with their standard errors, in memory that years do not add to."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from feeder.arrays import Floats, Ints, ratio

PERCENTILES = (50, 90, 99)

_Z = 1.96
_MANTISSA_BITS = 52
_BINS_FOR_EACH_OCTAVE = 500_000  # over all series together
_NEGLIGIBLE = 2.0**-26  # of the largest value

Figures = dict[str, Floats]


def figures(years: int, mean: Floats, variance: Floats, fourth: Floats, ranked: Callable[[int], Floats]) -> Figures:
    """`variance` and `fourth` are central moments, and `ranked(k)` gives the k-th smallest values, from 1."""
    std = np.sqrt(np.maximum(variance, 0) * years / (years - 1))
    found = {"mean": mean, "std_error": std / np.sqrt(years), "std": std}
    found["std_std_error"] = ratio(np.sqrt(np.maximum(fourth - variance**2, 0) / years), 2 * std)
    for percent in PERCENTILES:
        # The rank of a true percentile is binomial, so its interval needs no distribution of the values.
        rank = years * percent / 100
        reach = _Z * np.sqrt(rank * (1 - percent / 100))
        low, high = int(np.floor(rank - reach)), int(np.ceil(rank + reach))
        found[f"p{percent}"] = ranked(int(np.ceil(rank)))
        error = (ranked(high) - ranked(low)) * reach / _Z / (high - low) if low >= 1 and high <= years else np.nan
        found[f"p{percent}_std_error"] = error + np.zeros(len(mean))
    return found


def exact_figures(values: Floats) -> Figures:
    """Of (series, years)."""
    rising, mean = np.sort(values), values.mean(axis=1)
    squares = (values - mean[:, None]) ** 2
    return figures(values.shape[1], mean, squares.mean(axis=1), (squares**2).mean(axis=1), lambda k: rising[:, k - 1])


def share_error(share: Floats, years: int) -> Floats:
    return np.sqrt(share * (1 - share) / (years - 1))


def bits_for(series: int) -> int:
    """The binary places that percentiles keep: fewer where there are very many series."""
    return int(np.clip(np.log2(_BINS_FOR_EACH_OCTAVE / max(1, series)), 5, 10))


@dataclass(frozen=True)
class Digest:
    """What a block of years gives a Spread."""

    sums: Floats
    squares: Floats
    codes: NDArray[np.int32]  # the leading bits of each value as a float, rounded

    @classmethod
    def of(cls, values: Floats, bits: int) -> Digest:
        values = values.astype(float, copy=False)
        dropped = _MANTISSA_BITS - bits
        codes = ((values.view(np.int64) + (1 << (dropped - 1))) >> dropped).astype(np.int32)
        codes *= values > values.max(initial=0) * _NEGLIGIBLE
        return cls(values.sum(axis=1), (values**2).sum(axis=1), codes)


class Spread:
    """A histogram for each of many series. Its bins are the floats that have few binary places, and 0."""

    def __init__(self, series: int, bits: int) -> None:
        self._bits, self._years, self._sums = bits, 0, np.zeros((2, series))
        self._counts, self._lowest = np.zeros((series, 0), dtype=np.int32), 0

    def add(self, digest: Digest) -> None:
        self._years += digest.codes.shape[1]
        self._sums += (digest.sums, digest.squares)
        cell = np.flatnonzero(digest.codes)
        if not len(cell):
            return
        codes, width = digest.codes.ravel()[cell], self._counts.shape[1]
        lowest = self._lowest if width else int(codes.min())
        below, above = max(0, lowest - int(codes.min())), max(0, int(codes.max()) + 1 - lowest - width)
        if below or above:
            self._counts = np.pad(self._counts, ((0, 0), (below, above)))
        self._lowest = lowest - below
        bins = cell // digest.codes.shape[1] * self._counts.shape[1] + (codes - self._lowest)
        np.add.at(self._counts.ravel(), bins, np.int32(1))

    def figures(self) -> Figures:
        used = np.flatnonzero(self._counts.any(axis=0))
        values = np.append(0.0, ((used + self._lowest).astype(np.int64) << (_MANTISSA_BITS - self._bits)).view(float))
        mean, mean_square = self._sums / self._years
        parts = []
        for rows in np.array_split(np.arange(len(mean)), 1 + len(mean) * len(values) // 1_000_000):
            parts.append(self._part(rows, used, values, mean[rows], mean_square[rows] - mean[rows] ** 2))
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _part(self, rows: Ints, used: Ints, values: Floats, mean: Floats, variance: Floats) -> Figures:
        counts = self._counts[np.ix_(rows, used)]
        counts = np.column_stack([self._years - counts.sum(axis=1), counts])
        fourth = (counts * np.square((values - mean[:, None]) ** 2)).sum(axis=1) / self._years
        running = counts.cumsum(axis=1)
        return figures(self._years, mean, variance, fourth, lambda k: values[(running >= k).argmax(axis=1)])
