"""What a simulation adds to a case: random times, storms and the shape of the load."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral, Real
from typing import get_args

import numpy as np

from feeder.arrays import Floats
from feeder.network.compiled.times import HOURS_PER_YEAR
from feeder.radial.simulation.distributions import WITH_CV, Distribution
from feeder.tables.columns import LARGEST
from feeder.tables.declarations.risk import MOST_CV
from feeder.tables.problems import Problem, did_you_mean, refusal
from feeder.tables.table import Table

_HOURS_OF_LEAP_YEAR = 8784


@dataclass(frozen=True, kw_only=True)
class Storms:
    """Spells of bad weather over the whole network. The case's own rates are then those of fair weather."""

    per_year: float
    duration_h: float
    rate_factor: float
    """How many times as often branches fail in a storm."""
    repair_factor: float = 1.0
    """How many times as long the response and the repair take, after a fault that begins in a storm."""


@dataclass(frozen=True)
class Conditions:
    seed: int
    times: Distribution
    time_cv: float | None
    storms: Storms | None

    def problems(self) -> Iterator[Problem]:
        yield from out_of_range("seed", self.seed, 0, 2**63 - 1, whole=True)
        if self.times not in get_args(Distribution):
            remedy = did_you_mean(
                str(self.times), get_args(Distribution), f"Write one of {', '.join(get_args(Distribution))}"
            )
            yield Problem("there is no such law of times", remedy, column="times", value=str(self.times))
        elif self.time_cv is not None and self.times not in WITH_CV:
            remedy = "Leave it out, or choose lognormal or weibull times"
            yield Problem(f"{self.times} times have a spread of their own", remedy, column="time_cv")
        elif self.time_cv is not None:
            yield from out_of_range("time_cv", self.time_cv, 0, MOST_CV)
        elif self.times in WITH_CV:
            remedy = "Give their standard deviation over their mean, such as --time-cv 0.5"
            yield Problem(f"{self.times} times need a spread", remedy)
        if storms := self.storms:
            yield from out_of_range("per_year", storms.per_year, 0, 365)
            yield from out_of_range("duration_h", storms.duration_h, 0, HOURS_PER_YEAR)
            yield from out_of_range("rate_factor", storms.rate_factor, 1, 1e6)
            yield from out_of_range("repair_factor", storms.repair_factor, 1, 1000)


def out_of_range(
    name: str, value: object, least: float = 0, most: float = LARGEST, *, whole: bool = False
) -> Iterator[Problem]:
    if not isinstance(value, Integral if whole else Real) or not least <= value <= most:  # type: ignore[operator]
        span = f"of {least:,} or more" if most in (LARGEST, math.inf) else f"from {least:,} to {most:,}"
        yield Problem("this is out of range", f"Write a {'whole ' * whole}number {span}", column=name, value=str(value))


class LoadShape:
    """The `demand` table as a shape with a mean of 1, repeated or cut to fill a year."""

    def __init__(self, demand: Table) -> None:
        areas = [demand["load_mw"][demand["area"] == area] for area in dict.fromkeys(demand["area"])]
        if len({len(hours) for hours in areas}) > 1 or len(areas[0]) > _HOURS_OF_LEAP_YEAR:
            remedy = f"Give each area the same hours, and at most {_HOURS_OF_LEAP_YEAR:,}"
            raise refusal("this is not the load of one day, week or year", remedy, file=demand.file)
        self.hours = len(areas[0])
        year = np.resize(np.sum(areas, axis=0), HOURS_PER_YEAR)
        if not year.any():
            raise refusal("the load is 0 in every hour", "Fill it in, or delete the table", file=demand.file)
        self._running_h = np.append(0.0, np.cumsum(year / year.mean()))

    def weighted_h(self, start_h: Floats, duration_h: Floats) -> Floats:
        """The hours at average load that take as much energy."""
        return self._since_new_year(start_h + duration_h) - self._since_new_year(start_h)

    def _since_new_year(self, hour: Floats) -> Floats:
        years, within = np.divmod(hour, HOURS_PER_YEAR)
        return years * HOURS_PER_YEAR + np.interp(within, np.arange(HOURS_PER_YEAR + 1), self._running_h)
