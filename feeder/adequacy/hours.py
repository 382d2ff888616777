"""Finds the step of `demand`, and checks that it has each step once, in order, for every area."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from feeder.adequacy.loads import HOURS_PER_DAY
from feeder.adequacy.timing import Timing, timings
from feeder.arrays import Floats, Ints, Mask
from feeder.tables.parsing.time_columns import time_columns
from feeder.tables.problems import Problem
from feeder.tables.table import Table

_EVERY_HOUR = "Give one row for each hour, or each shorter step, in order of time"
_DAY_MIN = 60 * HOURS_PER_DAY


class _Steps(NamedTuple):
    timing: Timing
    usual_h: float
    step_h: Floats  # from the row before
    before: Ints
    backwards: bool

    @property
    def off(self) -> Mask:
        # A spreadsheet that adds an hour to the cell above drifts, and then shows 00:59 for 01:00.
        return ~(np.abs(self.step_h - self.usual_h) <= min(61 / 3600, self.usual_h / 10))


def check_hours(demand: Table, rows_of: dict[str, Ints]) -> tuple[float, list[Problem]]:
    """The hours that a row stands for, and the problems."""
    ways = [_steps(timing, rows_of) for timing in timings(demand, rows_of)]
    steps = min(ways, key=lambda way: bool(way.off.mean() > 0.5), default=None)
    step_h, used = (steps.usual_h, steps.timing.columns) if steps else (1.0, ())
    problems = _irregular(demand, steps, rows_of) if steps else _empty_rows(demand)
    why = f"the times are those of {demand.headers.get(used[-1], used[-1])!r}" if used else "it shows no step"
    for name in [*time_columns(demand.extra), *["hour"] * (not demand.blank("hour").all())]:
        if name not in used:
            message, column = f"this column is not used, since {why}", demand.headers.get(name, name)
            problems.append(Problem(message, "If that is meant, all is well", "warning", demand.file, column=column))
    if steps and steps.backwards:
        message = "the rows go back in time, and days are counted from the first row"
        problems.append(Problem(message, "Sort them with the earliest first", "warning", demand.file))
    if step_h > 1:
        message = f"the rows are {step_h:g} h apart, and each load is taken to last that long"
        remedy = "If these are peaks, only LOLE holds: give the load of each hour, or the table `daily_load`"
        problems.append(Problem(message, remedy, "warning", demand.file))
    sizes = {area: len(rows) for area, rows in rows_of.items()}
    if len(set(sizes.values())) > 1:
        listed = ", ".join(f"{area!r} has {size:,}" for area, size in sizes.items())
        problems.append(Problem(f"the areas have unequal numbers of hours: {listed}", _EVERY_HOUR, file=demand.file))
    elif (hours := round(max(sizes.values()) * step_h, 6)) % HOURS_PER_DAY and hours > HOURS_PER_DAY:
        message = f"{hours:,.10g} hours are not whole days, so there may be a gap in the hours; the last is cut short"
        problems.append(Problem(message, "Add the column `hour` to find any gap", "warning", demand.file))
    return step_h, problems


def _empty_rows(demand: Table) -> list[Problem]:
    """In a table of one column, a missing value is an empty row."""
    skipped = np.diff(demand.rows, prepend=demand.rows[0]) - 1
    gap = (skipped > 0) & (demand["area"] == np.roll(demand["area"], 1))
    return demand.errors(
        gap, None, lambda i: f"there is a gap in the hours: {skipped[i]} empty row(s) before this one", _EVERY_HOUR
    )


def _steps(timing: Timing, rows_of: dict[str, Ints]) -> _Steps:
    before = np.arange(len(timing.hour))
    for rows in rows_of.values():
        before[rows[1:]] = rows[:-1]
    step_h = timing.hour - timing.hour[before]
    backwards = timing.columns[-1] != "hour" and (step_h < 0).sum() > (step_h > 0).sum()
    step_h *= -1 if backwards else 1
    if timing.daily:
        step_h[step_h < 0] += HOURS_PER_DAY
    minutes = pd.Series(np.round(step_h[step_h > 0] * 60))
    usual_min = minutes.mode().min()
    # One long step is a gap, and so are two of which one is shorter.
    seen = (minutes == usual_min).sum() > len(rows_of) or usual_min < 60
    usual_h = float(usual_min / 60) if seen and usual_min > 0 and not _DAY_MIN % usual_min else 1.0
    step_h[before == np.arange(len(before))] = usual_h
    return _Steps(timing, usual_h, step_h, before, backwards)


def _irregular(demand: Table, steps: _Steps, rows_of: dict[str, Ints]) -> list[Problem]:
    (columns, labels, hour, _), usual_h = steps.timing, steps.usual_h
    column = columns[-1]
    step = "one hour" if usual_h == 1 else f"{usual_h * 60:g} min"

    def message(i: int) -> str:
        if steps.step_h[i] > usual_h:
            missing = f"{round(steps.step_h[i] - usual_h, 2):g}{' h' * (usual_h != 1)}"
            return f"there is a gap in the hours: {missing} missing after {labels[steps.before[i]]!r}"
        return f"this is not {step} after {labels[steps.before[i]]!r}"

    if np.isnan(hour).any():
        remedy = "Write numbers in all rows, or times such as 2025-01-31 18:00 in all"
        return demand.errors(np.isnan(hour), column, "this is not an hour", remedy, labels)
    remedy = f"{_EVERY_HOUR}. Where the clocks change, use standard time or add the offset, as in 18:00-05:00"
    problems = demand.errors(steps.off, column, message, remedy if ":" in labels[0] else _EVERY_HOUR, labels)
    first = np.array([rows[0] for rows in rows_of.values()])
    for row in first[np.abs(hour[first] - hour[0]) > usual_h / 10]:
        start = f"the first area starts at {labels[0]!r}"
        problems.append(demand.error(row, column, start, "Start all areas there", labels[row]))
    # A column of the user's own may be in local time, and so have two odd steps a year.
    if column != "hour" and steps.off.sum() <= 2 * len(rows_of) + len(hour) / 100:
        return [replace(problem, severity="warning") for problem in problems]
    return problems
