"""Simulated years as an outage log, in the form that `history` reads."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from feeder.arrays import Floats, RangeSums, expand
from feeder.network.case import Case
from feeder.network.compiled.causes import Kind
from feeder.network.compiled.times import REPAIR, RESPONSE
from feeder.radial.simulation.conditions import Conditions, Storms, out_of_range
from feeder.radial.simulation.distributions import Distribution
from feeder.radial.simulation.events import SampledFaults
from feeder.radial.simulation.places import laid_out
from feeder.radial.simulation.years import CustomerThresholds, SimulationModel
from feeder.tables.files.csv_files import write_csv
from feeder.tables.problems import InputError, refusal
from feeder.tables.saving.documents import check_file, write_file
from feeder.tables.table import Cells

FIRST_YEAR = 2001
MOST_YEARS = 1000
MOST_EVENTS = 5_000_000

_CAUSES = np.array([f"simulated {kind.name.lower()}" for kind in Kind] + ["simulated storm"], dtype=object)


def simulate_log(
    case: Case,
    *,
    years: int,
    seed: int = 0,
    times: Distribution = "fixed",
    time_cv: float | None = None,
    storms: Storms | None = None,
) -> pd.DataFrame:
    """The first years of `simulate` with the same arguments, as an outage log dated from 2001.

    Args:
        case: A radial case.
        years: How many to simulate.
        seed: One seed gives one result.
        times: "fixed", or the distribution of the times: see docs/simulation.md.
        time_cv: The coefficient of variation of random times.
        storms: Spells of bad weather.

    Returns:
        A row for each step of restoration and each feeder, in the form that `history` reads.
    """
    conditions = Conditions(seed, times, time_cv, storms)
    if problems := [*conditions.problems(), *out_of_range("years of a log", years, 1, MOST_YEARS, whole=True)]:
        raise InputError(problems)
    model = SimulationModel(case, conditions, CustomerThresholds({}, {}, {}))
    if (count := (model.forced.per_year + model.planned.per_year) * years) > MOST_EVENTS:
        raise refusal(
            f"the log would have {count:,.0f} outages, and the limit is {MOST_EVENTS:,}", "Ask for fewer years"
        )
    forced, planned = (_rows(model, each.draw(range(years))) for each in (model.forced, model.planned))
    planned["id"] = -1 - planned["id"]
    log = pd.concat([forced, planned] if len(planned) else [forced]).sort_values(["start", "end"], ignore_index=True)
    return log.assign(id=pd.factorize(log["id"])[0] + 1)


def check_log_file(file: Path) -> None:
    if file.suffix.lower() != ".csv":
        raise refusal("a log is written as CSV", "Give a name that ends in .csv", file=str(file))
    check_file(file, "")


def save_log(log: pd.DataFrame, file: Path) -> None:
    check_log_file(file)
    dates = {name: np.datetime_as_string(log[name].to_numpy(), "s") for name in ("start", "end")}
    write_file(file, lambda draft: write_csv(log.assign(**dates), draft))


def _rows(model: SimulationModel, events: SampledFaults) -> pd.DataFrame:
    network, causes = model.network, model.network.causes
    keys = ["id", "feeder", "start_h", "duration_h"]
    steps = pd.concat(_steps(model, events)).groupby(keys, as_index=False).sum()
    steps = steps[steps["customers"].abs() > 1e-6]
    # A fault that interrupts nobody is still a failure of its equipment.
    unfelt = np.setdiff1d(np.arange(len(events.year)), steps["id"])
    feeder = network.zone_feeder[causes.zone[events.faults.cause[unfelt]]]
    hours = events.faults.times_h[[RESPONSE, REPAIR]].sum(axis=0)[unfelt]
    steps = pd.concat([steps, _frame(unfelt, feeder, events.hour[unfelt], hours, 0.0 * hours)])

    event, start_h = steps["id"].to_numpy(), steps["start_h"].to_numpy()
    cause = events.faults.cause[event]
    kind, customers = causes.kind[cause], steps["customers"].to_numpy().round(6)
    new_year = (events.year[event] + FIRST_YEAR - 1970).astype("datetime64[Y]")
    start = new_year + _seconds(np.floor(start_h * 3600))
    repaired = (kind != Kind.TEMPORARY) & (kind != Kind.PLANNED)
    columns = {
        "id": event,
        "start": start,
        "end": start + _seconds(np.round(steps["duration_h"].to_numpy() * 3600)),
        "customers": customers.astype(int) if (customers % 1 == 0).all() else customers,
        "equipment": _names(model)[cause],
        "feeder": network.feeder_ids.to_numpy()[steps["feeder"].to_numpy()],
        "cause": _CAUSES[np.where(events.in_storm[event], -1, kind)],
        "planned": kind == Kind.PLANNED,
        "temporary": kind == Kind.TEMPORARY,
        "repair_h": np.where(repaired, events.faults.times_h[REPAIR][event].round(4), np.nan),
    }
    return pd.DataFrame(columns)


def _steps(model: SimulationModel, events: SampledFaults) -> Iterator[pd.DataFrame]:
    """Signed numbers of customers, cut where one feeder's places end and the next one's begin."""
    places = model.places
    customers, edges = (
        RangeSums(places.weights(model.network.loads.customers)),
        np.append(places.feeder_starts, len(places)),
    )
    yield _frame(*np.zeros((2, 0), dtype=np.intp), *np.zeros((3, 0)))
    for rows, start_h in events.interruptions(model.engine):
        runs = places.runs(laid_out(rows.area))
        run, piece = expand(np.searchsorted(edges, runs.start, "right") - 1, np.searchsorted(edges, runs.stop))
        start, stop = np.maximum(runs.start[run], edges[piece]), np.minimum(runs.stop[run], edges[piece + 1])
        row = runs.row[run]
        signed = customers(start, stop) * runs.sign[run] * rows.prob[row]
        yield _frame(rows.fault[row], places.feeder[start], start_h[row], rows.duration_h[row], signed)


def _frame(*columns: Cells) -> pd.DataFrame:
    return pd.DataFrame(dict(zip(("id", "feeder", "start_h", "duration_h", "customers"), columns, strict=True)))


def _names(model: SimulationModel) -> Cells:
    """Equipment other than a branch says what it is, since a branch may have the same id."""
    causes = model.network.causes
    is_source = (causes.kind != Kind.BUSBAR) & pd.Index(causes.ids).isin(model.network.source_ids)
    prefix = np.select([causes.section >= 0, causes.device >= 0, is_source], ["", "device:", "source:"], "busbar:")
    return prefix.astype(object) + causes.ids


def _seconds(seconds: Floats) -> Cells:
    return seconds.astype(np.int64).astype("timedelta64[s]")
