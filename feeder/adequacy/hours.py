"""Checks that `demand` has each hour once, in order, for every area."""

import numpy as np
import pandas as pd

from feeder.adequacy.loads import HOURS_PER_DAY
from feeder.arrays import Floats, Ints
from feeder.tables.problems import Problem
from feeder.tables.table import Cells, Table

_EVERY_HOUR = "Give one row for each hour, in order of time"


def check_hours(demand: Table, rows_of: dict[str, Ints]) -> list[Problem]:
    problems = _empty_rows(demand) if demand.blank("hour").all() else _labelled(demand, rows_of)
    sizes = {area: len(rows) for area, rows in rows_of.items()}
    if len(set(sizes.values())) > 1:
        listed = ", ".join(f"{area!r} has {size:,}" for area, size in sizes.items())
        problems.append(Problem(f"the areas have unequal numbers of hours: {listed}", _EVERY_HOUR, file=demand.file))
    elif (hours := max(sizes.values())) % HOURS_PER_DAY and hours > HOURS_PER_DAY:
        message = f"{hours:,} hours are not whole days, so there may be a gap in the hours; the last day is cut short"
        problems.append(Problem(message, "Add the column `hour` to find any gap", "warning", demand.file))
    return problems


def _empty_rows(demand: Table) -> list[Problem]:
    """In a table of one column, a missing value is an empty row."""
    skipped = np.diff(demand.rows, prepend=demand.rows[0]) - 1
    gap = (skipped > 0) & (demand["area"] == np.roll(demand["area"], 1))
    return demand.errors(
        gap, None, lambda i: f"there is a gap in the hours: {skipped[i]} empty row(s) before this one", _EVERY_HOUR
    )


def _labelled(demand: Table, rows_of: dict[str, Ints]) -> list[Problem]:
    labels = demand["hour"]
    hour = _as_hours(labels)
    if np.isnan(hour).any():
        remedy = "Write numbers in all rows, or times such as 2025-01-31 18:00 in all"
        return demand.errors(np.isnan(hour), "hour", "this is not an hour", remedy)
    step, before = np.ones(len(demand)), np.arange(len(demand))
    for rows in rows_of.values():
        step[rows[1:]], before[rows[1:]] = np.diff(hour[rows]), rows[:-1]
    if hour.max() <= HOURS_PER_DAY and np.ptp(hour) < HOURS_PER_DAY:  # hours of the day start again each day
        step[step < 0] += HOURS_PER_DAY

    def message(i: int) -> str:
        if step[i] > 1:
            return f"there is a gap in the hours: {step[i] - 1:g} missing after {labels[before[i]]!r}"
        return f"this is not one hour after {labels[before[i]]!r}"

    remedy = f"{_EVERY_HOUR}. Where the clocks change, use standard time or add the offset, as in 18:00-05:00"
    problems = demand.errors(np.abs(step - 1) > 1e-6, "hour", message, remedy if ":" in labels[0] else _EVERY_HOUR)
    first = np.array([rows[0] for rows in rows_of.values()])
    for row in first[hour[first] != hour[0]]:
        problems.append(demand.error(row, "hour", f"the first area starts at {labels[0]!r}", "Start all areas there"))
    return problems


def _as_hours(labels: Cells) -> Floats:
    numbers = pd.to_numeric(pd.Series(labels, dtype=object), errors="coerce").to_numpy(dtype=float)
    if np.isfinite(numbers).mean() >= 0.5:
        return np.where(np.isfinite(numbers), numbers, np.nan)
    times = pd.to_datetime(pd.Series(labels, dtype=object), format="ISO8601", errors="coerce", utc=True)
    return ((times - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(hours=1)).to_numpy(dtype=float)
