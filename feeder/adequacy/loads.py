"""The two models of an area's load."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from feeder.arrays import Floats
from feeder.network.compiled.times import HOURS_PER_YEAR

HOURS_PER_DAY = 24
DAYS_PER_YEAR = HOURS_PER_YEAR // HOURS_PER_DAY

# The normal distribution in seven steps of one standard deviation, from −3 to 3.
_FORECAST_WEIGHTS = (0.006, 0.061, 0.242, 0.382, 0.242, 0.061, 0.006)


@dataclass(frozen=True, eq=False)
class Load:
    mw: Floats

    def scaled(self, factor: float) -> Self:
        return replace(self, mw=self.mw * factor)

    @property
    def hours(self) -> float:
        """The period that the indices are for."""
        raise NotImplementedError

    @property
    def days(self) -> int:
        return int(-(-self.hours // HOURS_PER_DAY))


@dataclass(frozen=True, eq=False)
class Hourly(Load):
    """The load in equal steps of time, of which a whole number make a day."""

    step_h: float = 1.0

    @property
    def hours(self) -> float:
        return round(len(self.mw) * self.step_h, 6)

    @property
    def steps_in_a_day(self) -> int:
        return round(HOURS_PER_DAY / self.step_h)

    def daily_maxima(self, values: Floats) -> Floats:
        """Of values for each step, along the last axis."""
        return np.maximum.reduceat(values, np.arange(0, len(self.mw), self.steps_in_a_day), axis=-1)


@dataclass(frozen=True, eq=False)
class TwoLevel(Load):
    """`mw` holds the peaks, and last the low level."""

    peak_days: Floats
    exposure: float

    @property
    def hours(self) -> float:
        return HOURS_PER_YEAR

    @property
    def peak_share(self) -> Floats:
        """The share of days with each level as their peak."""
        return np.append(self.peak_days / self.peak_days.sum(), 0.0)

    def states(self) -> Floats:
        """Probability, increment of frequency, and flows to a lower and a higher load, as in `State`."""
        share = self.peak_share
        probability = share * self.exposure
        probability[-1] = 1 - self.exposure
        # A recorded peak may lie below the mean of the minima.
        above, below = (DAYS_PER_YEAR * share * side for side in (self.mw > self.mw[-1], self.mw < self.mw[-1]))
        above[-1], below[-1] = below.sum(), above.sum()
        return np.array([probability, above - below, above, below])


def from_records(maxima: Floats, minima: Floats, exposure: float, class_mw: float) -> TwoLevel:
    """Each class of maxima is a peak at their mean. With no width, equal maxima form a class."""
    classes = np.floor(np.round(maxima / class_mw, 9)) if class_mw > 0 else maxima
    _, member, days = np.unique(-classes, return_inverse=True, return_counts=True)
    return TwoLevel(np.append(np.bincount(member, maxima) / days, minima.mean()), days.astype(float), exposure)


def forecasts(uncertainty: float) -> list[tuple[float, float]]:
    """Each factor on the load, with its probability."""
    if not uncertainty:
        return [(1.0, 1.0)]
    return [(1 + step * uncertainty, weight) for step, weight in enumerate(_FORECAST_WEIGHTS, start=-3)]
