"""Reads dates and times in their usual spellings, for every table.

Cells that differ only in their digits have one shape. Each shape is matched once, and its digits are then read by
position for all its cells together.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from feeder.arrays import Floats, Ints, Mask

Texts = NDArray[Any]

DAY_S = 86_400
YEARS = range(1901, 3100)  # a time of day with no date is often put in 1899 or 1900

# English, Spanish and Portuguese.
_MONTHS = (
    "january enero janeiro",
    "february febrero fevereiro",
    "march marzo março",
    "april abril",
    "may mayo maio",
    "june junio junho",
    "july julio julho",
    "august agosto",
    "september sept septiembre setiembre setembro",
    "october octubre outubro",
    "november noviembre novembro",
    "december diciembre dezembro",
)
_MONTH_OF = {word: n for n, names in enumerate(_MONTHS, 1) for name in names.split() for word in (name, name[:3])}

_CLOCK = (
    r"(?P<hour>99?)(?:[:.h](?P<minute>99)(?:[:.](?P<second>99)(?:[.,](?P<fraction>9{1,9}))?)?|(?=\s*[ap]))"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?)?"
)
_OFFSET = r"\s*(?P<utc>z|utc|gmt)?(?:(?P<sign>[+-])(?P<offset_hour>99?)(?::?(?P<offset_minute>99))?)?"
_TIME = rf"(?:(?:t|:|,?\s+){_CLOCK}{_OFFSET})?"
TIME_OF_DAY = re.compile(_CLOCK + _OFFSET)  # of a shape
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?"
_NAME = r"(?P<name>[a-zç]{3,10})\.?"
_PATTERNS = [
    re.compile(_WEEKDAY + pattern)
    for pattern in (
        r"(?P<year>9999)[-/.](?P<month>99?)[-/.](?P<day>99?)" + _TIME,
        r"(?P<one>99?)[-/.](?P<other>99?)[-/.](?P<year>9999|99)" + _TIME,
        rf"(?P<day>99?)(?: de |[-/ ])?{_NAME}(?: de |[-/ ]|, )?(?P<year>9999|99)" + _TIME,
        rf"{_NAME} +(?P<day>99?),? (?P<year>9999)" + _TIME,
        rf"(?P<year>9999)[-/ ]{_NAME}[-/ ](?P<day>99?)" + _TIME,
        rf"(?P<year>9999)(?P<month>99)(?P<day>99)(?:[t ]?(?P<hour>99):?(?P<minute>99)?:?(?P<second>99)?{_OFFSET})?",
        r"(?P<year>9999)(?P<month>99)(?P<day>99)" + _TIME,
        r"(?P<serial>99999)(?:[.,](?P<serial_fraction>9{1,15})9*)?(?: " + _CLOCK + ")?",
    )
]
# Seconds from 1970, or thousandths, millionths or billionths of them.
_STAMP = re.compile(r"(?P<seconds>9{9,10})(?:(?P<fraction>(?:999){1,3})|[.,](?P<decimals>9{1,9}))?")
_FIRST_DAYS = np.arange(f"{YEARS.start}-01", f"{YEARS.stop}-02", dtype="datetime64[M]").astype("M8[D]").astype(np.intp)
_NINES = bytes.maketrans(b"012345678", b"9" * 9)
_SPREADSHEET_EPOCH = 25_569  # 1970-01-01 in a spreadsheet's count of days
_DAYS_TO_1904 = 1_462


@dataclass(frozen=True)
class Spelled:
    """What each cell says. Where `unordered`, `day` is its first number and `month` its second."""

    year: Ints  # 0 where the cell is no date
    month: Ints
    day: Ints
    clock_s: Floats  # NaN where it has no time of day
    offset_s: Floats  # from UTC; NaN where it has none
    unordered: Mask
    short_year: Mask

    def wall_s(self, *, day_first: bool) -> Floats:
        """Seconds from 1970 by the clock on the wall, and NaN where there is no such date."""
        swap = self.unordered & (not day_first)
        day, month = np.where(swap, self.month, self.day), np.where(swap, self.day, self.month)
        nth = ((self.year - YEARS.start) * 12 + month - 1).clip(0, len(_FIRST_DAYS) - 2)
        first, following = _FIRST_DAYS[nth], _FIRST_DAYS[nth + 1]
        real = (self.year >= YEARS.start) & (self.year < YEARS.stop) & (month >= 1) & (month <= 12)
        real &= (day >= 1) & (day <= following - first)
        return np.where(real, (first + day - 1) * float(DAY_S) + np.nan_to_num(self.clock_s), np.nan)


def read_spellings(cells: Texts, *, days_from_1904: bool = False) -> Spelled:
    """Cells of text. `days_from_1904` where they come from a workbook that counts its days so."""
    count = len(cells)
    year, month, day = np.zeros((3, count), dtype=np.intp)
    clock_s, offset_s = np.full((2, count), np.nan)
    unordered, short_year = np.zeros((2, count), dtype=bool)
    codes, shapes = shapes_of(cells.tolist())
    order, bounds = np.argsort(codes, kind="stable"), np.append(0, np.cumsum(np.bincount(codes)))
    for code, shape in enumerate(shapes):
        rows = order[bounds[code] : bounds[code + 1]]
        if match := next(filter(None, (pattern.fullmatch(shape.lower()) for pattern in _PATTERNS)), None):
            fields = _Fields(match, cells[rows], _DAYS_TO_1904 * days_from_1904)
            clock_s[rows], possible = fields.clock_s()
            year[rows], month[rows], day[rows] = fields.date()
            year[rows] *= possible
            offset_s[rows] = fields.offset_s()
            unordered[rows], short_year[rows] = bool(fields.text("one")), len(fields.text("year")) == 2
        if match := _STAMP.fullmatch(shape):
            # 2024032514 is an hour in 2024, and not a second in 2034.
            rows = rows[[not cell.startswith(("198", "199", "20")) for cell in cells[rows].tolist()]]
            if len(rows):
                (year[rows], month[rows], day[rows]), clock_s[rows] = _Fields(match, cells[rows]).stamp()
                offset_s[rows] = 0.0
    return Spelled(year, month, day, clock_s, offset_s, unordered, short_year)


def shapes_of(cells: list[str]) -> tuple[Ints, list[str]]:
    """Which shape each cell has, and the shapes."""
    text = "\n".join([*cells, ""]).encode().translate(_NINES).decode()
    if text.count("\n") > len(cells):
        return shapes_of([cell.replace("\n", " ") for cell in cells])
    if text == (first := text[: text.find("\n") + 1]) * len(cells):
        return np.zeros(len(cells), dtype=np.intp), [first[:-1]]
    codes, shapes = pd.factorize(np.array(text.split("\n")[:-1], dtype=object))
    return codes, shapes.tolist()


def _calendar(days: Ints) -> tuple[Ints, Ints, Ints]:
    """The year, month and day of each day from 1970."""
    nth = np.searchsorted(_FIRST_DAYS, days, side="right") - 1
    return YEARS.start + nth // 12, nth % 12 + 1, days - _FIRST_DAYS[nth] + 1


class _Fields:
    """The parts of some cells that have one shape."""

    def __init__(self, match: re.Match[str], cells: Texts, later_days: int = 0) -> None:
        self._match, self._later_days = match, later_days
        text = "".join(cells.tolist()).encode("ascii", "replace")
        self._digits = np.frombuffer(text, dtype=np.uint8).reshape(len(cells), -1) - ord("0")

    def text(self, name: str) -> str:
        return self._match.groupdict().get(name) or ""

    def number(self, name: str) -> Ints:
        start, stop = self._match.span(name) if self.text(name) else (0, 0)
        return self._digits[:, start:stop] @ 10 ** np.arange(stop - start)[::-1]

    def fraction(self, name: str) -> Floats:
        return self.number(name) / 10 ** len(self.text(name))

    def date(self) -> tuple[Ints, Ints | int, Ints]:
        if self.text("serial"):
            return _calendar(self.number("serial") + self._later_days - _SPREADSHEET_EPOCH)
        year = self.number("year")
        if len(self.text("year")) == 2:
            year += np.where(year < 69, 2000, 1900)
        if self.text("one"):
            return year, self.number("other"), self.number("one")
        return year, _MONTH_OF.get(self.text("name"), 0) or self.number("month"), self.number("day")

    def stamp(self) -> tuple[tuple[Ints, Ints, Ints], Floats]:
        """The date and the time of day in UTC."""
        days, seconds = np.divmod(self.number("seconds"), DAY_S)
        return _calendar(days), seconds + self.fraction("fraction") + self.fraction("decimals")

    def clock_s(self) -> tuple[Floats | float, Mask | bool]:
        """The time of day, and whether a clock can show it."""
        if self.text("serial") and not self.text("hour"):
            return np.round(self.fraction("serial_fraction") * DAY_S), True
        if not self.text("hour"):
            return np.nan, True
        hour, minute, second = self.number("hour"), self.number("minute"), self.number("second")
        possible = (minute < 60) & (second < 60)
        if half := self.text("half"):
            possible &= hour <= 12
            hour = hour % 12 + 12 * (half == "p")
        clock_s = hour * 3600 + minute * 60 + second + self.fraction("fraction")
        return clock_s, possible & (clock_s <= DAY_S) & (self.number("offset_hour") <= 14)

    def offset_s(self) -> Ints | float:
        if not (self.text("sign") or self.text("utc")):
            return np.nan
        size = self.number("offset_hour") * 3600 + self.number("offset_minute") * 60
        return -size if self.text("sign") == "-" else size
