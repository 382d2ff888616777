"""Reads times of day and lengths of time as clocks, spreadsheets and databases write them."""

import re

import numpy as np
import pandas as pd

from feeder.arrays import Mask
from feeder.tables.parsing.dates import DAY_S, TIME_OF_DAY, Texts, shapes_of

_DURATION = re.compile(r"(?:([0-9]{1,9}) days?,? )?([0-9]{1,9}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?")
# A program with no type for a time of day puts it on the first day of its calendar.
_FIRST_DAY = re.compile(
    r"(?:1899[-/.]12[-/.]3[01]|(?:3[01][-/.]12|12[-/.]3[01])[-/.]1899|(?:1900|1904|1970)[-/.]0?1[-/.]0?[01]"
    r"|0?[01][-/.]0?[01][-/.](?:1900|1904|1970)|0 days)(?:[T ]+|$)"
)
_MIDNIGHT = re.compile(r"[T ]+(?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?[Aa][Mm])$")
_NEXT_DAY = "1 day, "
_SHARE_OF_DAY = re.compile(r"0[.,][0-9]+")


def clock_hours(word: str, *, in_hours: bool = True) -> float:
    """The hours in 2:30, 26:30:15 or "1 day, 2:30:00", and NaN for any other word.

    Unless the column is `in_hours`, 2:30 could be minutes and seconds, and is not read.
    """
    found = _DURATION.fullmatch(word)
    if not found or not (in_hours or found[4]):
        return np.nan
    days, hours, minutes, seconds = (float(part or 0) for part in found.groups())
    return days * 24 + hours + minutes / 60 + seconds / 3600


def is_time_of_day(cells: Texts) -> Mask:
    codes, shapes = shapes_of(cells.tolist())
    return np.array([bool(TIME_OF_DAY.fullmatch(shape.lower())) for shape in shapes], dtype=bool)[codes]


def as_times_of_day(cells: Texts) -> Texts:
    """With 0930, 1899-12-30 09:30 and a share of a day as 09:30. Other cells stay as they are."""
    codes, words = pd.factorize(cells)
    filled = [word for word in words if word]
    # A spreadsheet drops leading zeros, so the longest number shows whether there are seconds.
    width = max((len(word) for word in filled if word.isdigit()), default=0)
    as_shares = all(_SHARE_OF_DAY.fullmatch(word) or word in ("0", "1") for word in filled)
    as_shares = as_shares and any(len(word) > 1 for word in filled)
    all_next_day = all(word.startswith(_NEXT_DAY) for word in filled)

    def respelt(word: str) -> str:
        if word and as_shares:
            minutes, seconds = divmod(round(float(word.replace(",", ".")) * DAY_S), 60)
            return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
        if word.isdigit() and width in (3, 4, 6):
            return ":".join(re.findall("..", word.zfill(max(width, 4))))
        if word == _NEXT_DAY + "0:00:00":
            return "24:00"
        if found := _FIRST_DAY.match(word):
            return word[found.end() :] or "0:00"
        return word.removeprefix(_NEXT_DAY) if all_next_day else word

    return np.array([respelt(word) for word in words], dtype=object)[codes]


def on_dates(dates: Texts, times: Texts) -> Texts:
    """Each date with its time of day. A time that is long enough has a date of its own."""
    rows = zip(dates.tolist(), times.tolist(), is_time_of_day(times).tolist(), strict=True)
    joined = [
        # A workbook or a DataFrame holds a date as its midnight.
        f"{_MIDNIGHT.sub('', date)} {time}".strip() if alone or 0 < len(time) < 10 else time or date
        for date, time, alone in rows
    ]
    return np.array(joined, dtype=object)
