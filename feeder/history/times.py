"""When each row of a log starts and how long it lasts, whatever the order of day and month and the clock changes."""

from dataclasses import dataclass
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from feeder.arrays import Floats, Ints, Mask
from feeder.history.assumptions import LogCaveats
from feeder.tables.parsing.clocks import as_times_of_day, is_time_of_day, on_dates
from feeder.tables.parsing.dates import DAY_S, Spelled, read_spellings
from feeder.tables.problems import InputError, Problem, did_you_mean, refusal
from feeder.tables.table import Cells, Table

# A duration may be rounded to a tenth of an hour, and a clock time to a minute.
_ROUNDING_H = 0.05 + 1 / 60
_NO_VALUE = frozenset(("null", "none", "n/a", "#n/a", "na", "nan", "nat", "-"))


@dataclass(frozen=True)
class Times:
    start_s: Floats  # from 1970 in UTC, or by the wall clock if no zone is known
    duration_h: Floats  # NaN where the row has no end
    day: Ints  # the local day of the start, from 1970


def read_times(
    log: Table, remarks: LogCaveats, *, day_first: bool | None, timezone: str | None, days_from_1904: bool
) -> Times:
    cells, undated = _with_dates(log)
    spelled = {name: read_spellings(column, days_from_1904=days_from_1904) for name, column in cells.items()}
    unread = np.flatnonzero(spelled["end"].year == 0)
    if any(nothing := [cell.casefold() in _NO_VALUE for cell in cells["end"][unread].tolist()]):
        cells["end"] = cells["end"].copy()
        cells["end"][unread[nothing]] = ""
    order = _day_first(log, cells, spelled, remarks) if day_first is None else day_first
    wall_s = {name: each.wall_s(day_first=order) for name, each in spelled.items()}
    _check(log, cells, spelled, wall_s, remarks, zoned=timezone is not None)
    if undated.any():
        wall_s["end"] += _days_later(log, undated, wall_s, remarks) * DAY_S
    zone = _zone(timezone)
    (start_s, late_start_s), (end_s, late_end_s) = (
        _readings(wall_s[name], spelled[name].offset_s, zone) for name in cells
    )
    unclear = (start_s != late_start_s) | (np.abs(end_s - late_end_s) > 0)
    end_s = np.where(end_s < start_s, late_end_s, end_s)
    duration_h, logged_h = (end_s - start_s) / 3600, np.where(log.blank("duration_h"), np.nan, log["duration_h"])
    duration_h = np.where(np.isnan(duration_h) | (unclear & ~np.isnan(logged_h)), logged_h, duration_h)
    remarks.list_rows(
        unclear & np.isnan(logged_h),
        "a change of clocks repeats or skips its time",
        "read by the clock before the change, unless it would then end before it starts",
        "Add its offset from UTC, or a duration",
    )
    remarks.list_rows(
        (np.abs(duration_h - logged_h) > _ROUNDING_H) & (duration_h >= 0),
        "its duration is not the time from its start to its end",
        "counted from start to end",
        "Check the duration's unit, and give the time zone (--timezone) if the clocks changed",
    )
    local_s = wall_s["start"] if zone is None else _local(start_s, zone)
    remarks.notes.append(_zone_note(timezone, spelled["start"].offset_s))
    return Times(start_s, duration_h, (local_s // DAY_S).astype(np.intp))


def _with_dates(log: Table) -> tuple[dict[str, Cells], Mask]:
    """Starts and ends, whose dates may have columns of their own; and which ends have only the start's date."""
    cells, undated = {name: log[name] for name in ("start", "end")}, np.zeros(len(log), dtype=bool)
    if "start_date" in log.given:
        cells["start"] = on_dates(log["start_date"], as_times_of_day(log["start"]))
    if log.given.keys() & {"start_date", "end_date"}:
        end = as_times_of_day(log["end"])
        undated = log.blank("end_date") & is_time_of_day(end)
        cells["end"] = on_dates(np.where(undated, log["start_date"], log["end_date"]), end)
    return cells, undated


def _days_later(log: Table, undated: Mask, wall_s: dict[str, Floats], remarks: LogCaveats) -> Floats:
    """For ends that are only a time of day: as many as the duration shows, or else the fewest."""
    same_day_s, logged = wall_s["end"] - wall_s["start"], ~log.blank("duration_h")
    remarks.notes.append("An end with no date is within a day of its start, unless a duration shows otherwise.")
    overnight = undated & ~logged & (same_day_s < 0)
    remedy = "Give `end_date` or a duration"
    remarks.list_rows(overnight, "its end has no date and is before its start", "taken to end the next day", remedy)
    return np.where(undated & logged, np.round((log["duration_h"] * 3600 - same_day_s) / DAY_S).clip(0), overnight)


def _column(log: Table, name: str) -> str:
    return f"{name}_date" if f"{name}_date" in log.given else name


def _day_first(log: Table, cells: dict[str, Cells], spelled: dict[str, Spelled], remarks: LogCaveats) -> bool:
    def first_where(marks: dict[str, Mask]) -> tuple[str, int] | None:
        return next(((name, int(where.argmax())) for name, where in marks.items() if where.any()), None)

    def problem(place: tuple[str, int], message: str, remedy: str) -> Problem:
        name, row = place
        return log.error(row, _column(log, name), message, remedy, cells[name][row])

    if short := first_where({"start": _may_start_with_year(spelled["start"])}):
        remedy = "Write years in full; or if the year is last, give --day-first or --month-first"
        raise InputError([problem(short, "these dates seem to have their year first", remedy)])
    # A date is evidence for one order if it exists in that order only.
    open_ = {name: each for name, each in spelled.items() if each.unordered.any()}
    real = {name: [~np.isnan(each.wall_s(day_first=way)) for way in (True, False)] for name, each in open_.items()}
    by_day = first_where({name: dmy & ~mdy for name, (dmy, mdy) in real.items()})
    by_month = first_where({name: mdy & ~dmy for name, (dmy, mdy) in real.items()})
    if by_day and by_month:
        message = "this date has its {} first, and others do not"
        places = ((by_day, "day"), (by_month, "month"))
        raise InputError(problem(at, message.format(part), "Write all dates in one order") for at, part in places)
    if proof := by_day or by_month:
        part = "day" if by_day else "month"
        remarks.notes.append(f"Dates have the {part} first, as {cells[proof[0]][proof[1]]!r} shows.")
    elif unclear := first_where({n: real[n][0] & s.unordered & (s.day != s.month) for n, s in open_.items()}):
        message = "no date in the log shows whether the day or the month comes first"
        raise InputError([problem(unclear, message, "Say which, with --day-first or --month-first")])
    return by_month is None


def _may_start_with_year(each: Spelled) -> Mask:
    """Dates such as 24-03-25, if their last numbers could all be days and vary more than their first."""
    short = each.short_year & each.unordered
    first, middle, last = each.day[short], each.month[short], each.year[short] % 100
    likely = (
        short.any() and middle.max() <= 12 and last.min() >= 1 and last.max() <= 31 and np.ptp(last) > np.ptp(first)
    )
    return short & bool(likely and first.min() > 12)


def _check(
    log: Table,
    cells: dict[str, Cells],
    spelled: dict[str, Spelled],
    wall_s: dict[str, Floats],
    remarks: LogCaveats,
    *,
    zoned: bool,
) -> None:
    problems = log.errors(cells["start"] == "", _column(log, "start"), "the cell is blank", "Fill it in")
    has_offsets = any((~np.isnan(each.offset_s)).any() for each in spelled.values())
    for name, each in spelled.items():
        read, column = ~np.isnan(wall_s[name]), _column(log, name)
        remedy = "Write it as 2024-03-31 14:05, with an offset such as +01:00 in place of a zone's name"
        problems += log.errors(~read & (cells[name] != ""), column, "this is not a date and time", remedy, cells[name])
        if has_offsets and not zoned:
            message, remedy = "other times have an offset from UTC, and this has none", "Give its zone (--timezone)"
            problems += log.errors(read & np.isnan(each.offset_s), column, message, remedy, cells[name])
        bare = read & np.isnan(each.clock_s) & (cells["end"] != "")
        if bare.sum() > max(1, read.sum() / 2):
            message, remedy = "the dates have no time of day", "Add the times, or give a duration in place of the end"
            problems.append(log.error(int(bare.argmax()), column, message, remedy, cells[name][bare.argmax()]))
        remarks.list_rows(bare, f"its {name} has no time of day", "taken as midnight", "Add the time")
    if problems:
        raise InputError(problems)
    if any(each.short_year.any() for each in spelled.values()):
        remarks.notes.append("A year of two digits is the date's last number, and lies from 1969 to 2068.")


def _zone(name: str | None) -> ZoneInfo | None:
    try:
        return None if name is None else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        remedy = did_you_mean(str(name), available_timezones(), "Write a name such as America/Santiago")
        raise refusal("there is no such time zone", remedy, value=name) from None


def _readings(wall_s: Floats, offset_s: Floats, zone: ZoneInfo | None) -> tuple[Floats, Floats]:
    """The instant that each time means by the clock before a change, and by that after. Mostly they are the same."""
    first = wall_s - np.nan_to_num(offset_s)
    second = first.copy()
    if zone is not None and len(rows := np.flatnonzero(np.isnan(offset_s) & ~np.isnan(wall_s))):
        wall = wall_s[rows]
        before, after = (wall - (_local(wall + shift, zone) - (wall + shift)) for shift in (-DAY_S, DAY_S))
        fits_before, fits_after = (np.abs(_local(instant, zone) - wall) < 1 for instant in (before, after))
        first[rows] = np.where(fits_after & ~fits_before, after, before)
        second[rows] = np.where(fits_before & ~fits_after, before, after)
    return first, second


def _local(utc_s: Floats, zone: ZoneInfo) -> Floats:
    """Looks up each day's offset once, and each time's own only on the days when it changes."""
    day = np.floor(utc_s / DAY_S).astype(np.intp)
    daily_s = _offsets_s(np.arange(day.min(), day.max() + 2) * float(DAY_S), zone)
    day -= day.min()
    offset_s, changing = daily_s[day], np.flatnonzero((np.diff(daily_s) != 0)[day])
    offset_s[changing] = _offsets_s(utc_s[changing], zone)
    return utc_s + offset_s


def _offsets_s(utc_s: Floats, zone: ZoneInfo) -> Floats:
    instants = np.floor(utc_s).astype(np.int64).astype("datetime64[s]")
    local = pd.DatetimeIndex(instants, tz="UTC").tz_convert(zone).tz_localize(None).to_numpy()
    return (local - instants) / np.timedelta64(1, "s")


def _zone_note(timezone: str | None, offset_s: Floats) -> str:
    if timezone:
        return f"Days, and times with no offset, are those of {timezone}."
    if (offset_s == 0).all():
        return "Times are in UTC, and so are days, unless --timezone is given."
    if not np.isnan(offset_s).all():
        return "Times have offsets from UTC, and an outage's day is the one written."
    return "No time zone is given (--timezone), so an outage that spans a change of clocks is an hour out."
