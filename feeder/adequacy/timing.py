"""When each row of `demand` is, from `hour` or from any other column of dates or times."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from feeder.adequacy.loads import HOURS_PER_DAY
from feeder.arrays import Floats, Ints
from feeder.tables.parsing.cells import as_text
from feeder.tables.parsing.clocks import as_times_of_day, on_dates
from feeder.tables.parsing.dates import read_spellings
from feeder.tables.parsing.time_columns import time_columns
from feeder.tables.table import Cells, Table

_ANY_DATE = "2001-01-01"
_ROWS_IN_A_DAY = (24, 48, 72, 96, 144, 288, 1440)


class Timing(NamedTuple):
    columns: tuple[str, ...]  # that give the times; the last is the finest
    labels: Cells
    hour: Floats  # NaN where a label can't be read
    daily: bool  # the hours start again each day


def timings(demand: Table, rows_of: dict[str, Ints]) -> list[Timing]:
    """Each way in which the table tells its times, the most telling first."""
    cells = {"hour": demand["hour"]} if not demand.blank("hour").all() else {}
    kinds = time_columns(cells | dict(demand.extra))
    cells |= {header: as_text(demand.extra[header]) for header in kinds if header in demand.extra}
    if "hour" in cells and "hour" not in kinds and _are_hours_and_minutes(cells["hour"]):
        kinds["hour"] = "time of day"
    dated: dict[tuple[str, ...], Cells] = {(name,): cells[name] for name, kind in kinds.items() if kind == "dated"}
    by_kind = {kind: name for name, kind in kinds.items()}
    if "year" in by_kind:
        parts = by_kind["year"], by_kind["month"], by_kind["day"]
        dated[parts] = cells[parts[0]] + "-" + cells[parts[1]] + "-" + cells[parts[2]]
    # One date on the rows of several days is that of the export.
    one_day = len(demand) // len(rows_of) in _ROWS_IN_A_DAY or len(demand) // len(rows_of) < HOURS_PER_DAY
    one_day = one_day and not ("hour" in cells and len(set(cells["hour"])) * len(rows_of) < len(demand))
    dated = {names: labels for names, labels in dated.items() if one_day or "hour" in names or len(set(labels)) > 1}
    stamps = [Timing(names, labels, _hours(labels), daily=False) for names, labels in dated.items()]
    dates = [each for each in stamps if not (np.nan_to_num(each.hour) % HOURS_PER_DAY).any()]
    found = [each for each in stamps if not any(each is date for date in dates)]
    for name in (name for name, kind in kinds.items() if kind == "time of day"):
        days = dates[0].labels if dates else np.full(len(demand), _ANY_DATE, dtype=object)
        hour = _hours(on_dates(days, as_times_of_day(cells[name])))
        hour = np.where(cells[name] == "", np.nan, hour - (0 if dates else _hours(days[:1])))
        found.append(Timing((*(dates[0].columns if dates else ()), name), cells[name], hour, daily=not dates))
    numbered = "hour" in cells and "hour" not in kinds
    for date in dates[:1]:
        in_a_day, hour = _spread(date.hour, rows_of)
        if not numbered or in_a_day in _ROWS_IN_A_DAY[1:]:
            found.append(date._replace(hour=hour))
    if numbered:
        found.append(_numbered(cells["hour"], dates[0] if dates else None))
    return found


def _hours(labels: Cells) -> Floats:
    """From 1970. A load's rows follow each other, so the right order of day and month is that with the least jumps."""
    spelled = read_spellings(labels)
    ways = [(spelled.wall_s(day_first=way) - np.nan_to_num(spelled.offset_s)) / 3600 for way in (True, False)]
    return min(ways, key=lambda hour: (np.isnan(hour).sum(), np.nansum(np.abs(np.diff(hour)))))


def _spread(midnight: Floats, rows_of: dict[str, Ints]) -> tuple[int, Floats]:
    """How many rows a date has, and their hours if they are spread evenly over it."""
    nth, counts = np.zeros(len(midnight)), []
    for rows in rows_of.values():
        of_date = pd.Series(np.nan_to_num(midnight[rows])).groupby(np.nan_to_num(midnight[rows]))
        nth[rows] = of_date.cumcount()
        counts += of_date.size().tolist()
    in_a_day = int(pd.Series(counts).mode().max())
    if len(counts) == len(rows_of) and in_a_day not in _ROWS_IN_A_DAY:  # a part of one day shows no step
        in_a_day = max(in_a_day, HOURS_PER_DAY)
    return in_a_day, midnight + nth * HOURS_PER_DAY / in_a_day


def _numbered(labels: Cells, date: Timing | None) -> Timing:
    numbers = pd.to_numeric(pd.Series(labels, dtype=object).str.replace(",", "."), errors="coerce").to_numpy(float)
    hour = np.where(np.isfinite(numbers), numbers, np.nan)
    known = np.nan_to_num(hour)
    if known.max() < 1 and len(set(known)) > 2:  # a spreadsheet's times of day, as shares of a day
        hour = hour * HOURS_PER_DAY
    daily = known.max() <= HOURS_PER_DAY and np.ptp(known) < HOURS_PER_DAY
    if date and daily:
        return Timing((*date.columns, "hour"), labels, date.hour + hour, daily=False)
    return Timing(("hour",), labels, hour, bool(daily))


def _are_hours_and_minutes(labels: Cells) -> bool:
    """As 0, 30, 100, 130 are, and no count of hours is."""
    words = pd.unique(labels)
    if not all(word.isascii() and word.isdigit() and len(word) <= 4 for word in words):
        return False
    numbers = words.astype(int)
    return bool(100 <= numbers.max() <= 2400 and not (numbers % 5).any() and (numbers % 100 < 60).all())
