"""The distribution of a year's indices and penalties, by sequential Monte Carlo simulation."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from feeder.arrays import Floats
from feeder.network.case import Case
from feeder.radial.simulation import assumptions, tables
from feeder.radial.simulation.conditions import Conditions, Storms, out_of_range
from feeder.radial.simulation.distributions import Distribution
from feeder.radial.simulation.run import Gathered, Job, run
from feeder.radial.simulation.targets import Scheme, Watched, scheme_problems, value_today, watch
from feeder.radial.simulation.years import CustomerThresholds, SimulationModel
from feeder.radial.studies.evaluate import Evaluation, evaluation_of
from feeder.tables.parsing.percentages import factor_on_today, is_percentage
from feeder.tables.problems import InputError, Problem
from feeder.tables.results import Result, write_result
from feeder.workers import Progress

DEFAULT_YEARS = 10_000
DEFAULT_MOST_YEARS = 1_000_000
MOST_YEARS = 10_000_000
_MOST_SAVED_YEARS = 1_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Result):
    """The spread of each index over the years. docs/simulation.md explains the columns."""

    years: int
    seed: int
    system: pd.DataFrame
    feeders: pd.DataFrame
    loads: pd.DataFrame
    limits: pd.DataFrame
    schemes: pd.DataFrame
    yearly: pd.DataFrame
    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]
    against: Simulation | None = None
    comparison: pd.DataFrame | None = None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all tables, as a folder of CSV or an .xlsx workbook. `yearly` has the first million years."""
        found = self._tables() | {"yearly": self.yearly.head(_MOST_SAVED_YEARS)}
        if self.against:
            found |= {"comparison": self.comparison} | {f"against_{k}": v for k, v in self.against._tables().items()}
        write_result(Path(path), "simulate", found, self.assumptions, self.warnings)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in ("system", "feeders", "loads", "limits", "schemes")}

    def _parts(self) -> dict[str, Any]:
        parts = {"years": self.years, "seed": self.seed, **self._tables(), "system": self.system.to_dict("index")}
        if self.against and self.comparison is not None:
            parts["comparison"] = self.comparison.to_dict("index")
            parts |= {f"against_{name}": self.against._parts()[name] for name in self._tables()}
        return parts

    def __repr__(self) -> str:
        mean, error, p90 = self.system.loc["saidi", ["mean", "std_error", "p90"]]
        lines = [f"<Simulation of {self.years:,} years: SAIDI {mean:.4g} ± {error:.2g} h, p90 {p90:.4g} h>"]
        return "\n".join(lines + [f"warning: {warning}" for warning in self.warnings])


def simulate(
    case: Case,
    *,
    years: int | None = None,
    seed: int = 0,
    precision: float | None = None,
    times: Distribution = "fixed",
    time_cv: float | None = None,
    storms: Storms | None = None,
    limits: Mapping[str, float | str] | None = None,
    schemes: Iterable[Scheme] = (),
    cemi: Iterable[int] = (3,),
    celid_s_h: Iterable[float] = (4,),
    celid_t_h: Iterable[float] = (6,),
    against: Case | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Sequential Monte Carlo simulation of many years, fault by fault, by the rules of `evaluate`.

    Args:
        case: A radial case.
        years: How many to simulate or, with `precision`, the most to try.
        precision: Ends the run once the standard errors of SAIFI, SAIDI, ENS and ECOST are within this share of
            their means.
        seed: One seed gives one result.
        times: "fixed", or the distribution of the times: see docs/simulation.md.
        time_cv: The coefficient of variation of random times.
        storms: Spells of bad weather.
        limits: Values such as {"saidi": 1.2}, each of which gets the probability of a year above it. "+20%" is
            that much above what `evaluate` gives for `case`.
        schemes: Rewards and penalties that are worked out for each year.
        cemi: The numbers of interruptions for CEMI.
        celid_s_h: The hours of a single interruption for CELID-s.
        celid_t_h: The hours in a year for CELID-t.
        against: Another case, which lives through the same years with the same random numbers.
        workers: How many processes to use.
        scheduler: The address of a Dask scheduler, in place of `workers`.
        progress: Is called with the work that is done and the work in all.

    Returns:
        Means, standard errors and percentiles for the system, the feeders and the loads. They do not depend on the
            workers.
    """
    conditions, schemes, limits = Conditions(seed, times, time_cv, storms), tuple(schemes), dict(limits or {})
    years = years if years is not None else DEFAULT_YEARS if precision is None else DEFAULT_MOST_YEARS
    levels = {"cemi": tuple(cemi), "celid_s_h": tuple(celid_s_h), "celid_t_h": tuple(celid_t_h)}
    _check(conditions, years, precision, levels, limits, schemes)
    thresholds = CustomerThresholds(
        {f"cemi_{n}": n for n in levels["cemi"]},
        *({f"celid_{sort}_{hours:g}h": hours for hours in levels[f"celid_{sort}_h"]} for sort in "st"),
    )
    cases = (case,) if against is None else (case, against)
    models = [SimulationModel(each, conditions, thresholds) for each in cases]
    today = cache(lambda: evaluation_of(case, models[0].engine))
    jobs = [_job(model, limits, schemes, today) for model in models]
    report = progress or (lambda done, total: None)

    first = run(jobs[0], years, precision, workers, scheduler, lambda done, total: report(done, total * len(cases)))
    result, lived = _result(case, conditions, first, schemes, precision), first.years
    if against is None:
        return result
    second = run(jobs[1], lived, None, workers, scheduler, lambda done, _: report(lived + done, 2 * lived))
    other = _result(against, conditions, second, schemes, None)
    note = f"{against.name} has the same storms, and the same luck for each element whose id it shares."
    own_notes = (f"{against.name}: {text}" for text in other.assumptions if text not in result.assumptions)
    own_warnings = (
        replace(w, message=f"in {against.name}, {w.message}") for w in other.warnings if w not in result.warnings
    )
    return replace(
        result,
        against=other,
        comparison=tables.comparison(result.yearly, other.yearly),
        assumptions=(*result.assumptions, note, *own_notes),
        warnings=(*result.warnings, *own_warnings),
    )


def _check(
    conditions: Conditions,
    years: int,
    precision: float | None,
    levels: Mapping[str, tuple[float, ...]],
    limits: Mapping[str, float | str],
    schemes: tuple[Scheme, ...],
) -> None:
    problems = [*conditions.problems(), *out_of_range("years", years, 2, MOST_YEARS, whole=True)]
    if precision is not None:
        problems += out_of_range("precision", precision, 0.0001, 0.5)
    for name, values in levels.items():
        for value in values:
            problems += out_of_range(name, value, 1, whole=True) if name == "cemi" else out_of_range(name, value, 0.01)
    for name, limit in limits.items():
        problems += () if is_percentage(limit) else out_of_range(name, limit)
    for scheme in schemes:
        problems += scheme_problems(scheme)
    if problems:
        raise InputError(problems)


def _job(
    model: SimulationModel,
    limits: Mapping[str, float | str],
    schemes: tuple[Scheme, ...],
    today: Callable[[], Evaluation],
) -> Job:
    watched: dict[str, Watched] = {}
    problems: list[Problem] = []
    for name in dict.fromkeys([*limits, *(scheme.index for scheme in schemes)]):
        try:
            watched[name] = watch(model, name)
        except InputError as error:
            problems += error.problems
    for name in (scheme.index for scheme in schemes):
        if name in watched and len(watched[name].rows) > 1:
            problems.append(
                Problem("a scheme pays on one index", "Name the system's, a feeder's or a load's", value=name)
            )
    on_limits = []
    for name in filter(watched.__contains__, limits):
        try:
            on_limits.append((watched[name], _limit_of_each(watched[name], name, limits[name], today)))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    return Job(model, tuple(on_limits), tuple(watched[scheme.index] for scheme in schemes))


def _limit_of_each(watched: Watched, name: str, limit: float | str, today: Callable[[], Evaluation]) -> Floats:
    factor = factor_on_today(name, limit)
    return np.full(len(watched.ids), float(limit)) if factor is None else factor * value_today(watched, name, today())


def _result(
    case: Case, conditions: Conditions, gathered: Gathered, schemes: tuple[Scheme, ...], precision: float | None
) -> Simulation:
    evaluation, by_year = evaluation_of(case, gathered.job.model.engine), tables.yearly(gathered, schemes)
    note = f"{gathered.years:,} years were simulated, with the seed {conditions.seed}."
    return Simulation(
        gathered.years,
        int(conditions.seed),
        tables.system(by_year, evaluation),
        tables.feeders(gathered, evaluation),
        tables.loads(gathered, evaluation),
        tables.limits(gathered),
        tables.schemes(gathered, schemes),
        by_year,
        (note, *assumptions.assumptions(case, conditions, gathered, evaluation.assumptions)),
        (*evaluation.warnings, *assumptions.warnings(conditions, gathered, by_year, precision)),
    )
