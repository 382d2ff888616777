"""The assumptions and warnings that a simulation's result carries."""

import re
from collections.abc import Iterable, Iterator

import pandas as pd

from feeder.network.case import Case, contents
from feeder.radial.simulation.conditions import Conditions
from feeder.radial.simulation.distributions import WITH_CV
from feeder.radial.simulation.run import PRECISE, Gathered
from feeder.tables.problems import Problem

_FEWEST_YEARS = 1000
_FEWEST_BAD_YEARS = 30
_MOST_OVERLAP = 0.1


def assumptions(case: Case, conditions: Conditions, gathered: Gathered, of_engine: Iterable[str]) -> Iterator[str]:
    model, storms = gathered.job.model, conditions.storms
    yield "Faults come at random and each is dealt with alone: where two overlap, both count in full."
    if conditions.times == "fixed":
        yield "Each time is fixed at its mean (--times), so real years spread more widely."
    else:
        spread = f" with a coefficient of variation of {conditions.time_cv:g}" if conditions.times in WITH_CV else ""
        yield (
            f"Response, repair, transfer and return times are {conditions.times}{spread}; switching times are fixed. "
            "The means are those of `evaluate` only so far as no drawn time crosses a threshold: the end of a "
            "switching step, which a quick repair forestalls; the momentary limit; or, for ECOST, a corner of a damage "
            "function."
        )
    if storms:
        yield (
            f"{storms.per_year:g} storms a year, of {storms.duration_h:g} h, multiply the rates of exposed branches by "
            f"{storms.rate_factor:g} and the times to respond and repair by {storms.repair_factor:g}. The case's rates "
            "are taken as those of fair weather, which is all that `evaluate` gives."
        )
    elif conditions.times == "fixed":
        yield "With fixed times and no storms, the means differ from those of `evaluate` by sampling error alone."
    branches = contents(case).tables["branches"]
    if conditions.times not in WITH_CV and not branches.blank("repair_cv").all():
        yield "repair_cv is not used, since the times are neither lognormal nor Weibull."
    if not storms and not branches.blank("storm_exposure").all():
        yield "storm_exposure is not used, since there are no storms."
    if model.shape:
        yield f"All loads follow the {model.shape.hours:,} hours of `demand`, repeated over the year, about avg_kw."
    yield "CEMI-n counts n or more sustained interruptions; CELID so many hours or more, at once (s) or in all (t)."
    feeders, loads = (f"{50 / 2 ** gathered.job.bits(scope):.2g} %" for scope in ("feeders", "loads"))
    yield f"Percentiles are rounded by at most {feeders} for feeders and {loads} for loads."
    for note in of_engine:  # drawn times go past the longest that the engine met
        yield note if conditions.times == "fixed" and not storms else re.sub(r", as far as \S+ h", "", note)


def warnings(
    conditions: Conditions, gathered: Gathered, by_year: pd.DataFrame, precision: float | None
) -> Iterator[Problem]:
    def warning(message: str, remedy: str = "Simulate more years") -> Problem:
        return Problem(message, remedy, "warning")

    model, years, storms = gathered.job.model, gathered.years, conditions.storms
    if precision is not None and gathered.precision > precision:
        yield warning(f"after {years:,} years the precision is {gathered.precision:.2g}, and not {precision:g}")
    if years < _FEWEST_YEARS:
        yield warning(f"{years:,} years are too few for the 99th percentile")
    elif model.forced.per_year and (bad := by_year[list(PRECISE)].any(axis=1).sum()) < _FEWEST_BAD_YEARS:
        yield warning(f"only {bad} years have an outage, which is too few for the standard errors to hold")
    if storms and 0 < storms.per_year * years < _FEWEST_BAD_YEARS:
        yield warning(f"under {_FEWEST_BAD_YEARS} storms are expected, too few for the standard errors to hold")
    if storms and gathered.storm_customer_hours:
        hours = gathered.storm_customer_hours / model.network.loads.customers.sum() / (storms.per_year * years)
        if hours > _MOST_OVERLAP * storms.duration_h:
            yield warning(
                f"a storm of {storms.duration_h:g} h costs the mean customer {hours:.3g} h, so many of its "
                "interruptions overlap, and each is counted in full",
                "Read the indices as upper bounds",
            )
