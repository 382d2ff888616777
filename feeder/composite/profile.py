"""The system's load as distinct levels, since all that matters of a state is the levels at which it sheds."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from feeder.adequacy.loads import DAYS_PER_YEAR, Hourly, Load, TwoLevel, forecasts
from feeder.arrays import Floats, group_sums

# The last axis of every array of losses. Until a state's own rate of change is added, EVENTS counts the load's alone.
HOURS, DAYS, EVENTS, ENERGY = range(4)

# Less than this is the solver's rounding, and no loss.
SHED_MW = 1e-6


@dataclass(frozen=True, eq=False)
class Profile:
    mw: Floats  # rising, from 0
    weights: Floats  # (levels, 4): hours at it; days that peak at it; rises to it less rises from it; MWh
    hours: float

    @cached_property
    def from_level(self) -> Floats:
        """The weights of each level and those above it, and 0 past the last."""
        return np.vstack([np.cumsum(self.weights[::-1], axis=0)[::-1], np.zeros(4)])

    def shortfall(self, share: float, capacity_mw: Floats) -> Floats:
        """The loss when each capacity serves this share of the load."""
        if share <= 0:
            return np.zeros((len(capacity_mw), 4))
        loss = self.from_level[np.searchsorted(self.mw, (capacity_mw + SHED_MW) / share, side="right")]
        loss[:, ENERGY] = share * loss[:, ENERGY] - capacity_mw * loss[:, HOURS]
        return loss


def profile_of(load: Load, uncertainty: float) -> Profile:
    mw, weights = _weighted_levels(load)
    cases = forecasts(uncertainty)
    levels, member = np.unique(np.round([0.0, *_joined(mw * f for f, _ in cases)], 8), return_inverse=True)
    sums = [group_sums(member[1:], _joined(row * weight for _, weight in cases), len(levels)) for row in weights]
    return Profile(levels, np.column_stack([*sums, sums[HOURS] * levels]), load.hours)


def _weighted_levels(load: Load) -> tuple[Floats, list[Floats]]:
    if isinstance(load, TwoLevel):
        probability, increment = load.states()[:2]
        return load.mw, [load.hours * probability, DAYS_PER_YEAR * load.peak_share, increment]
    assert isinstance(load, Hourly)
    rising = (load.mw > np.roll(load.mw, 1)).astype(float)
    peaks = load.daily_maxima(load.mw)
    hourly = (np.full(len(load.mw), load.step_h), np.zeros(len(load.mw)), rising - np.roll(rising, -1))
    return np.append(load.mw, peaks), [np.append(row, np.full(len(peaks), i == DAYS)) for i, row in enumerate(hourly)]


def _joined(parts: Iterable[Floats]) -> Floats:
    return np.concatenate(list(parts))
