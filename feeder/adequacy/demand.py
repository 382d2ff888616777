"""Each area's load, from whichever table of a case holds it, and the settings that shape it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from feeder.adequacy.hours import check_hours
from feeder.adequacy.loads import HOURS_PER_DAY, Hourly, Load, TwoLevel, from_records
from feeder.arrays import Floats, Ints
from feeder.network.case import Case
from feeder.network.compiled.grid import average_kw
from feeder.network.compiled.times import HOURS_PER_YEAR
from feeder.tables.declarations import generation
from feeder.tables.parsing.parse import parse_settings
from feeder.tables.problems import InputError, Problem, did_you_mean, has_errors, name_some
from feeder.tables.table import Table

LOAD_TABLES = ("demand", "load_levels", "daily_load")
_NO_READING = (-99, -999, -9999, -99999)

Settings = Mapping[str, Any]


@dataclass(frozen=True)
class Demand:
    loads: dict[str, Load]  # by area
    table: Table
    notes: tuple[str, ...]


def study_settings(case: Case, changes: Settings | None) -> dict[str, Any]:
    """The settings of these studies that the case gives, with the changes. Raises InputError for a bad change."""
    known = [column.name for column in generation.SETTINGS]
    changes = dict(changes or {})
    given, problems = parse_settings({name: changes[name] for name in known if name in changes}, "settings")
    for name in changes.keys() - known:
        remedy = did_you_mean(str(name), known, f"They are {', '.join(known)}")
        problems.append(Problem("these studies have no such setting", remedy, value=str(name)))
    if problems:
        raise InputError(problems)
    return {name: value for name, value in case.settings.items() if name in known and name not in changes} | given


def other_growth(case: Case) -> list[Problem]:
    if case.settings.get("load_growth", 1) == 1:
        return []
    message = "this is for the limits of a feeder, and is not used here"
    return [Problem(message, "Set demand_growth and years_ahead", "warning", "settings", column="load_growth")]


def is_a_year(hours: float) -> bool:
    return 52 * 7 <= hours / HOURS_PER_DAY <= 366


def has_demand(tables: Mapping[str, Table]) -> bool:
    return any(len(tables[name]) for name in LOAD_TABLES)


def listed_mw(loads: Table) -> Floats:
    """Each load's peak, or else its average."""
    return np.where(loads.blank("peak_kw"), average_kw(loads), loads["peak_kw"]) / 1000


def read_demand(tables: Mapping[str, Table], settings: Settings) -> tuple[Demand | None, list[Problem]]:
    """None if there are errors."""
    present = [tables[name] for name in LOAD_TABLES if len(tables[name])]
    if not present:
        return _constant(tables, settings)
    model = settings.get("load_model") or ("hourly" if len(tables["demand"]) else "two-level")
    table = present[1 if model == "two-level" and len(tables["demand"]) and len(present) > 1 else 0]
    readers = {"demand": _hourly, "load_levels": _levels, "daily_load": _records}
    loads, problems = readers[table.schema.name](table, _rows_by_area(table), settings)
    problems += _check_settings(settings, model, table)
    if not table.blank("area").all():
        problems += table.errors(table.blank("area"), "area", "the cell is blank, and others are not", "Name the area")
    if not has_errors(problems) and not any(load.mw.max() > 0 for load in loads.values()):
        problems.append(Problem("the load is 0 throughout, or less", "Fill in the load", file=table.file))
    elif not has_errors(problems) and "system_peak_mw" in settings and peak_mw(loads) <= 0:
        message = "the areas together never have a load above 0, so there is no peak to scale"
        problems.append(Problem(message, "Leave out system_peak_mw", file=table.file))
    if has_errors(problems):
        return None, problems
    if model == "two-level":
        loads = {area: _as_two_level(load, settings) for area, load in loads.items()}
    loads, notes = _reshape(loads, settings)
    notes.insert(0, _describe(model, table, next(iter(loads.values())), settings))
    if any((load.mw < 0).any() for load in loads.values()):
        notes.append("A load below 0 is a surplus that never fails. Whatever scales the load scales it too.")
    for name in table.given.keys() & {"load_mw", "min_mw", "max_mw"}:
        message = "this is taken as a surplus, but looks like the code for a missing reading"
        problems += table.warning(np.isin(table[name], _NO_READING), name, message, "If it is, write the load")
    notes += [f"The table {other.schema.name} is not used (load_model)." for other in present if other is not table]
    return Demand(loads, table, tuple(notes)), problems + _check_period(next(iter(loads.values())), table)


def _constant(tables: Mapping[str, Table], settings: Settings) -> tuple[Demand | None, list[Problem]]:
    """With no table of the load in time: the sum of `loads`, or else the peak that is set."""
    table = tables["loads"]
    if not (total_mw := listed_mw(table).sum()) and "system_peak_mw" not in settings:
        remedy = "Add the table `demand`, with load_mw for each hour, or set system_peak_mw for a constant load"
        return None, [Problem("the case has no load", remedy, file=tables["demand"].file)]
    problems = _check_settings(settings, settings.get("load_model", "peak"), table)
    if has_errors(problems):
        return None, problems
    loads, notes = _reshape({"": Hourly(np.full(HOURS_PER_YEAR, total_mw or 1.0))}, settings)
    if total_mw and (on_average := table.blank("peak_kw")).any():
        notes.append(f"With no peak, and so taken at their average: {name_some(table['id'][on_average])}.")
    load = "the loads stay as listed" if total_mw else "the load is constant"
    return Demand(loads, table, (f"With no `demand`, {load} for {HOURS_PER_YEAR:,} hours.", *notes)), problems


def _reshape(loads: dict[str, Load], settings: Settings) -> tuple[dict[str, Load], list[str]]:
    """The loads scaled and grown, and held at their peak if that is asked for; and what was done."""
    factor, notes = 1.0, []
    if "system_peak_mw" in settings:
        factor = settings["system_peak_mw"] / peak_mw(loads)
        notes.append(f"The load is scaled to a peak of {settings['system_peak_mw']:g} MW (system_peak_mw).")
    growth, years = settings.get("demand_growth", 0.0), settings.get("years_ahead", 0.0)
    if growth or years:
        factor *= (1 + growth) ** years
        notes.append(f"The load grows by {100 * growth:g} % a year (demand_growth) for {years:g} years (years_ahead).")
    if uncertainty := settings.get("load_uncertainty"):
        notes.append(
            f"The forecast errs by {100 * uncertainty:g} % (load_uncertainty), in seven steps of a normal curve."
        )
    if settings.get("load_model") == "peak":
        loads = {area: Hourly(np.full(HOURS_PER_YEAR, mw)) for area, mw in _at_peak(loads).items()}
    return {area: load.scaled(factor) for area, load in loads.items()}, notes


def peak_mw(loads: Mapping[str, Load]) -> float:
    return sum(_at_peak(loads).values())


def _at_peak(loads: Mapping[str, Load]) -> dict[str, float]:
    """Each area's load when their sum is highest."""
    if any(isinstance(load, TwoLevel) for load in loads.values()):
        return {area: float(load.mw.max()) for area, load in loads.items()}
    hour = np.sum([load.mw for load in loads.values()], axis=0).argmax()
    return {area: float(load.mw[hour]) for area, load in loads.items()}


def _rows_by_area(table: Table) -> dict[str, Ints]:
    codes, areas = pd.factorize(table["area"])
    return {area: np.flatnonzero(codes == code) for code, area in enumerate(areas)}


def _hourly(table: Table, rows_of: dict[str, Ints], settings: Settings) -> tuple[dict[str, Load], list[Problem]]:
    step_h, problems = check_hours(table, rows_of)
    return {area: Hourly(table["load_mw"][rows], step_h) for area, rows in rows_of.items()}, problems


def _levels(table: Table, rows_of: dict[str, Ints], settings: Settings) -> tuple[dict[str, Load], list[Problem]]:
    is_peak, mw, days = table["level"] == "peak", table["load_mw"], table["days"]
    problems = table.errors(is_peak & (days == 0), "days", "the peak occurs on no day", "Write on how many it does")
    loads: dict[str, Load] = {}
    for area, rows in rows_of.items():
        peaks, lows = rows[is_peak[rows]], rows[~is_peak[rows]]
        if len(lows) != 1 or not len(peaks):
            message = f"this area has {len(lows)} low levels and {len(peaks)} peaks"
            problems.append(table.error(rows[0], "area", message, "Give it one low level, and at least one peak"))
            continue
        for row in peaks[mw[peaks] < mw[lows]]:
            problems.append(table.error(row, "load_mw", "this peak is below the low level", "Check both"))
        loads[area] = TwoLevel(mw[np.append(peaks, lows)], days[peaks], _exposure(settings))
    return loads, problems


def _records(table: Table, rows_of: dict[str, Ints], settings: Settings) -> tuple[dict[str, Load], list[Problem]]:
    highest, lowest = table["max_mw"], table["min_mw"]
    problems = table.errors(lowest > highest, "min_mw", "this is above the day's max_mw", "Mend or clear one")
    for name in ("max_mw", "min_mw"):
        problems += table.warning(table.blank(name), name, "the day has no record, and is left out", "Fill it in")
    loads: dict[str, Load] = {}
    for area, rows in rows_of.items():
        maxima, minima = (values[~np.isnan(values)] for values in (highest[rows], lowest[rows]))
        if len(maxima) and len(minima):
            loads[area] = from_records(maxima, minima, _exposure(settings), settings.get("peak_class_mw", 0.0))
        else:
            problems.append(table.error(rows[0], "area", "this area lacks max_mw or min_mw", "Give some of each"))
    return loads, problems


def _as_two_level(load: Load, settings: Settings) -> Load:
    if not isinstance(load, Hourly):
        return load
    maxima, minima = load.daily_maxima(load.mw), -load.daily_maxima(-load.mw)
    return from_records(maxima, minima, _exposure(settings), settings.get("peak_class_mw", 0.0))


def _exposure(settings: Settings) -> float:
    return settings.get("exposure", 0.5)


def _check_settings(settings: Settings, model: str, table: Table) -> list[Problem]:
    def problem(name: str, message: str, remedy: str) -> Problem:
        return Problem(message, remedy, file="settings", column=name, value=str(settings[name]))

    problems = []
    if model == "hourly" and table.schema.name != "demand":
        problems.append(problem("load_model", "the case has no table `demand`", "Add it, or choose two-level"))
    if model == "two-level" and table.schema.name not in LOAD_TABLES:
        problems.append(problem("load_model", "the case has no table `load_levels`", "Add it, or choose peak"))
    if _exposure(settings) in (0, 1):
        problems.append(problem("exposure", "a day must have both a peak and a low", "Write a share between 0 and 1"))
    if settings.get("load_uncertainty", 0) > 1 / 3:
        problems.append(problem("load_uncertainty", "the lowest forecast would be negative", "Write 5 % as 0.05"))
    for name in ("system_peak_mw", "round_mw"):
        if settings.get(name, 1) < 1e-6:
            problems.append(problem(name, "this is next to nothing", "Write it in MW, or leave it out"))
    needs = (
        ("exposure", model == "two-level", "a two-level load"),
        ("peak_class_mw", model == "two-level" and table.schema.name != "load_levels", "peaks from records"),
        ("demand_growth", "years_ahead" in settings, "years_ahead"),
        ("years_ahead", "demand_growth" in settings, "demand_growth"),
    )
    return problems + [
        Problem(f"this has no effect without {what}", "Add that, or leave this out", "warning", "settings", column=name)
        for name, met, what in needs
        if name in settings and not met
    ]


def _check_period(load: Load, table: Table) -> list[Problem]:
    if is_a_year(load.hours):
        return []
    message = f"the load covers {load.hours:,.10g} hours: LOLE, LOLH, EENS and LOLF are for that period, not for a year"
    return [Problem(message, "Give a year of hours for yearly indices", "warning", table.file)]


def _describe(model: str, table: Table, load: Load, settings: Settings) -> str:
    if model == "peak":
        return f"The load stays at its peak for {HOURS_PER_YEAR:,} hours (load_model)."
    if isinstance(load, Hourly):
        steps = "hourly" if load.step_h == 1 else f"in steps of {load.step_h * 60:g} min, as its times show"
        return f"The load is {steps}. Indices are for its {load.hours:,.10g} hours, and the last leads into the first."
    return (
        f"The load is two-level, from {table.schema.name}, at its peak for {_exposure(settings):g} of each day "
        f"(exposure{'' if 'exposure' in settings else ', by default'}). A year has 365 days."
    )
