"""The days that a log covers. Every rate is divided by them."""

import datetime
import re
from dataclasses import dataclass

import numpy as np

from feeder.arrays import Floats, Ints
from feeder.history.assumptions import LogCaveats
from feeder.tables.parsing.dates import read_spellings
from feeder.tables.problems import refusal

Day = str | int | datetime.date

# A quiet spell of this many mean gaps between outages has a probability of one in a thousand.
_UNLIKELY_GAPS = 7


@dataclass(frozen=True)
class Period:
    first: int  # days from 1970
    stop: int

    @property
    def years(self) -> Ints:
        return np.arange(int(year_of(self.first)), int(year_of(self.stop - 1)) + 1)

    @property
    def days(self) -> Ints:
        """Of each year."""
        return np.minimum(new_year(self.years + 1), self.stop) - np.maximum(new_year(self.years), self.first)

    @property
    def shares(self) -> Floats:
        """Of each year."""
        return self.days / (new_year(self.years + 1) - new_year(self.years))

    @property
    def length_years(self) -> float:
        return float(self.shares.sum())

    def __str__(self) -> str:
        return f"{date_of(self.first)} to {date_of(self.stop - 1)}"


def year_of(day: Ints | int) -> Ints:
    return np.asarray(day).astype("datetime64[D]").astype("datetime64[Y]").astype(np.intp) + 1970


def new_year(year: Ints) -> Ints:
    return np.asarray(year - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.intp)


def date_of(day: int) -> str:
    return str(np.datetime64(int(day), "D"))


def find_period(day: Ints, since: Day | None, until: Day | None, remarks: LogCaveats) -> Period:
    """An end that is not given is that of the calendar year, unless the log is too quiet there to be believed."""
    days = np.unique(day)
    first, stop = int(days[0]), int(days[-1]) + 1
    likely = _UNLIKELY_GAPS * (stop - first) / max(1, len(days) - 1) if len(days) > 1 else 366
    whole = Period(int(new_year(year_of(first))), int(new_year(year_of(stop - 1) + 1)))
    first = whole.first if first - whole.first <= likely else first
    stop = whole.stop if whole.stop - stop <= likely else stop
    period = Period(first if since is None else _days(since)[0], stop if until is None else _days(until)[1])
    inside = days[(days >= period.first) & (days < period.stop)]
    if not len(inside):
        covered = Period(int(days[0]), int(days[-1]) + 1)
        raise refusal(f"no outage is in the period {period}", f"The log's outages are from {covered}")
    guessed = " Its ends are taken from the log, unless --since and --until give them." * (None in (since, until))
    remarks.notes.append(f"The period is {period}: {period.length_years:.4g} years.{guessed}")
    if (since is None and first != whole.first) or (until is None and stop != whole.stop):
        remarks.warn(f"the log seems to cover only {period}", "Give its period with --since and --until")
    _warn_of_gaps(np.concatenate([[period.first - 1], inside, [period.stop]]), remarks)
    return period


def _warn_of_gaps(days: Ints, remarks: LogCaveats) -> None:
    gaps = np.diff(days)
    longest = int(gaps.argmax())
    # Fisher's bound on the probability that outages at random leave so long a gap.
    chance = len(gaps) * (1 - gaps[longest] / gaps.sum()) ** (len(gaps) - 1)
    if gaps[longest] > 60 and chance < np.exp(-_UNLIKELY_GAPS):
        quiet = Period(int(days[longest]) + 1, int(days[longest + 1]))
        remedy = "If records are missing or a date is mistyped, all yearly figures are too low: see --since and --until"
        remarks.warn(f"the log has no outage from {quiet}", remedy)


def _days(given: Day) -> tuple[int, int]:
    """The first day of a year, month or day, and the day after it."""
    text = f"{given:%Y-%m-%d}" if isinstance(given, datetime.date) else str(given).strip()
    unit = "Y" if re.fullmatch(r"\d{4}", text) else "M" if re.fullmatch(r"\d{4}-\d\d", text) else "D"
    spelled = read_spellings(np.array([text + {"Y": "-01-01", "M": "-01", "D": ""}[unit]], dtype=object))
    readings = {wall_s for way in (True, False) if np.isfinite(wall_s := spelled.wall_s(day_first=way)[0])}
    if len(readings) != 1 or spelled.clock_s[0] > 0 or spelled.short_year[0] or re.fullmatch(r"\d{5}", text):
        message = "this is not a date" + " that shows whether the day comes first" * (len(readings) > 1)
        raise refusal(message, "Write 2024, 2024-03 or 2024-03-31", value=text)
    span = np.datetime64(int(readings.pop()), "s").astype(f"datetime64[{unit}]")
    first, stop = np.array([span, span + 1]).astype("datetime64[D]").astype(int).tolist()
    return first, stop
