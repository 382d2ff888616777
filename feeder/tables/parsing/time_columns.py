"""Finds the columns that hold dates or times, by their cells and whatever their headers."""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from feeder.tables.names import key
from feeder.tables.parsing.cells import as_text
from feeder.tables.parsing.clocks import as_times_of_day, is_time_of_day
from feeder.tables.parsing.dates import DAY_S, read_spellings
from feeder.tables.table import Cells

TimeKind = Literal["dated", "time of day", "year", "month", "day"]

_PARTS: dict[TimeKind, tuple[str, ...]] = {"year": ("year", "ano"), "month": ("month", "mes"), "day": ("day", "dia")}
_GLANCE = 600  # rows: two days in steps of five minutes
_LIKELY_YEARS = range(1970, 2100)


def time_columns(columns: Mapping[str, Cells]) -> dict[str, TimeKind]:
    """By header. A date may be in parts, which then have their usual names."""
    found = {header: kind for header, cells in columns.items() if (kind := _kind(as_text(cells[:_GLANCE])))}
    parts = {header: part for header in columns for part, names in _PARTS.items() if key(header) in names}
    parts = {header: part for header, part in parts.items() if header not in found}
    return found | (parts if sorted(parts.values()) == sorted(_PARTS) else {})


def _kind(cells: Cells) -> TimeKind | None:
    cells = cells[cells != ""]
    if not len(cells):
        return None
    numbers = all(cell.replace(".", "", 1).replace(",", "", 1).isdigit() for cell in cells.tolist())
    if not numbers and is_time_of_day(as_times_of_day(cells)).mean() > 0.5:
        return "time of day"
    spelled = read_spellings(cells)
    wall_s = np.fmin(spelled.wall_s(day_first=True), spelled.wall_s(day_first=False))
    if not numbers:
        return "dated" if np.isfinite(wall_s).mean() > 0.5 else None
    # A spreadsheet's day numbers and the seconds from 1970 are told from other figures by their pace.
    steps_s = np.diff(wall_s)
    steps_s = steps_s[steps_s != 0]
    if not len(steps_s) or not np.isin(spelled.year, _LIKELY_YEARS).all():
        return None
    counts_rows = len(cells[0]) == 5 and len(steps_s) == len(cells) - 1 and np.median(steps_s) == DAY_S
    return "dated" if ((steps_s > 59) & (steps_s <= DAY_S)).mean() > 0.9 and not counts_rows else None
