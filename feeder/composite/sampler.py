"""Monte Carlo importance sampling: more states are drawn where the network may matter, and are weighted back."""

import numpy as np

from feeder.arrays import Floats, Ints, group_sums
from feeder.composite.space import ContingencySpace

_MOST_TILT = 10.0  # the logarithm of how far the odds of the largest outage of units may be raised
_TILTS_TRIED = 200
_THINNING = 4


class Sampler:
    """The odds of branch outages are raised until about one occurs in each state.

    In half of the draws, so are those of units, by their size, until the mean capacity in service is the peak load.
    The other half keeps the weights small where load is lost with plenty of generation.
    """

    def __init__(self, space: ContingencySpace, peak_mw: float, seed: int) -> None:
        self._space, self._rng = space, np.random.default_rng(seed)
        self._members = [np.flatnonzero(space.part == part) for part in range(len(space.of_branches))]
        on_branches = space.of_branches[space.part]
        boost = -np.log(min(np.exp(-space.rarity[on_branches]).sum() or 1.0, 1.0)) * on_branches
        self._lifts = boost, boost + self._tilt(peak_mw)  # logarithms of the factors on each departure's odds

    def draw(self, count: int) -> tuple[Ints, Floats, Floats]:
        """Distinct states, how often each was drawn, and its weight."""
        nothing = len(self._space.part)
        states = np.full((count, len(self._members) + 1), nothing, dtype=np.int32)
        for rows, lift in zip(np.array_split(states, 2), self._lifts, strict=True):
            odds = np.exp(lift - self._space.rarity)
            for part, departures in enumerate(self._members):
                edges = np.cumsum(odds[departures])
                drawn = self._rng.random(len(rows)) * (1 + edges[-1])
                rows[:, part] = np.append(departures, nothing)[np.searchsorted(edges, drawn)]
        states.sort(axis=1)
        states = np.ascontiguousarray(states[:, : (states < nothing).any(axis=0).sum() + 1])
        _, first, times = np.unique(states.view(f"V{states[0].nbytes}").ravel(), return_index=True, return_counts=True)
        distinct = states[first].astype(np.intp)
        plain, tilted = (
            np.log(drawn / count) + self._log_ratio(distinct, lift)
            for drawn, lift in zip((count - count // 2, count // 2), self._lifts, strict=True)
        )
        return distinct, times.astype(float), np.exp(-np.logaddexp(plain, tilted))

    def thin(self, times: Floats) -> Floats:
        """Weights with a mean of 1, for a costly term: most states that were drawn only once get 0."""
        return np.where(times > 1, 1.0, _THINNING * (self._rng.integers(_THINNING, size=len(times)) == 0))

    def _log_ratio(self, states: Ints, lift: Floats) -> Floats:
        """Of a state's probability of being drawn to its probability."""
        return np.append(lift, 0.0)[states].sum(axis=1) - np.log(self._totals(lift) / self._totals(0 * lift)).sum()

    def _totals(self, lift: Floats) -> Floats:
        """The sum of each part's odds."""
        return 1 + group_sums(self._space.part, np.exp(lift - self._space.rarity), len(self._members))

    def _tilt(self, peak_mw: float) -> Floats:
        space = self._space
        lost_mw = -np.ravel(space.changes[:, : space.nodes].sum(axis=1))
        reserve_mw = space.base[: space.nodes].sum() - peak_mw
        for strength in np.linspace(0, _MOST_TILT, _TILTS_TRIED):
            lift = strength * lost_mw / (np.abs(lost_mw).max(initial=0.0) or 1.0)
            if np.exp(lift - space.rarity) / self._totals(lift)[space.part] @ lost_mw >= reserve_mw:
                break
        return lift
