"""Reads an outage log into interruptions, and lists the rows that can't be taken as they are."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from feeder.arrays import Floats, Ints, Mask, distinct_rows
from feeder.history.assumptions import LEFT_OUT, LogCaveats
from feeder.history.declarations import Source
from feeder.history.headers import parse_log
from feeder.history.planned import planned_rows
from feeder.history.steps import as_groups, number_events, warn_of_chains
from feeder.history.times import Times, read_times
from feeder.tables.files.reading import read_table
from feeder.tables.names import key
from feeder.tables.parsing.cells import as_text
from feeder.tables.problems import InputError, Problem, has_errors, name_some
from feeder.tables.table import Cells, Table

_SUBSTATION = re.compile("substation|subestac")
_LONGEST_LIKELY_H = 30 * 24


@dataclass(frozen=True, kw_only=True)
class LogFormat:
    """How a log is written, where it does not show."""

    day_first: bool | None = None
    """Whether 03/04/2024 is in April. By default the log's own dates must show it."""
    timezone: str | None = None
    """Such as "Europe/Madrid"."""
    columns: Mapping[str, str] | None = None
    """The log's header for a column of ours, such as {"start": "Time Off"}."""
    still_out: bool = False
    """A step gives all who are still out while it lasts, and not those whom it restores."""
    keep_repeats: bool = False
    """Rows that are the same in every column are separate interruptions."""


@dataclass(frozen=True)
class Log:
    """Interruptions: each is of some customers, from one row of the table, and belongs to an event."""

    table: Table
    row: Ints
    event: Ints
    day: Ints  # on which its event began
    start_s: Floats
    duration_h: Floats
    customers: Floats
    planned: Mask

    def __getitem__(self, rows: Ints) -> Log:
        return replace(self, **{name: values[rows] for name, values in vars(self).items() if name != "table"})

    def column(self, name: str) -> Cells:
        return self.table[name][self.row]

    def rows_of(self, where: Mask) -> Mask:
        """The table's rows behind some interruptions."""
        return np.bincount(self.row[where], minlength=len(self.table)) > 0


def read_log(source: Source, form: LogFormat) -> tuple[Log, LogCaveats]:
    notes: list[str] = []
    raw = read_table(source, "log")
    table, problems = parse_log(raw, form.columns or {}, notes)
    if (missing := _missing_columns(table)) or not len(table):
        raise InputError(missing + problems)
    remarks = LogCaveats(table, notes, problems)
    try:
        times = read_times(
            table, remarks, day_first=form.day_first, timezone=form.timezone, days_from_1904=raw.days_from_1904
        )
    except InputError as error:
        raise InputError([*error.problems, *problems]) from None
    if has_errors(problems):
        raise InputError(problems)

    row = np.flatnonzero(_usable(table, times, remarks, form))
    if not len(row):
        raise InputError([Problem("no row of the log can be used", "Mend them", file=table.file), *remarks.warnings])
    start_s, duration_h, customers = times.start_s[row], times.duration_h[row], table["customers"][row]
    event = number_events(table, row, start_s, duration_h, remarks, still_out=form.still_out)
    day = np.full(event.max() + 1, times.day.max())
    np.minimum.at(day, event, times.day[row])
    log = Log(table, row, event, day[event], start_s, duration_h, customers, planned_rows(table, remarks)[row])
    _warn_of_shared_feeder_names(table, remarks)
    if not form.still_out:
        warn_of_chains(row, event, start_s, duration_h, remarks)
        notes.append(_totals(log))
        return log, remarks
    opens, duration_h, customers = as_groups(table, row, event, start_s, duration_h, remarks)
    return replace(log[opens], duration_h=duration_h, customers=customers), remarks


def _missing_columns(table: Table) -> list[Problem]:
    needs = {
        "start": ("start", "start_date"),
        "end, or duration_h or duration_min": ("end", "end_date", "duration_h"),
        "customers": ("customers",),
    }
    remedy = "Rename a header, or say which it is, as in --column 'start=Time Off' or --column duration_min=Duration"
    return [
        Problem(f"the log needs the column {need}", remedy, file=table.file)
        for need, names in needs.items()
        if not table.given.keys() & names
    ]


def _usable(table: Table, times: Times, remarks: LogCaveats, form: LogFormat) -> Mask:
    usable = np.ones(len(table), dtype=bool)
    alike, same = _alike(table, times)
    repeats = pd.Index(same).duplicated() & (not form.keep_repeats)
    for where, problem, remedy in (
        (repeats, "it repeats an earlier row", "Delete it, or count such rows with --keep-repeats"),
        (times.duration_h < 0, "it ends before it starts", "Correct its times"),
        (np.isnan(times.duration_h), "it has no end", "Give its end or its duration"),
        (table.blank("customers"), "it has no number of customers", "Fill that in, with 0 if there were none"),
    ):
        remarks.list_rows(usable & where, problem, LEFT_OUT, remedy)
        usable &= ~where
    twin = pd.Index(alike).duplicated() & ~pd.Index(same).duplicated()
    problem = "an earlier row has the same equipment, feeder, times and customers"
    if (twin := twin & usable).any():
        earlier = table.rows[(alike == alike[twin.argmax()]).argmax()]
        remedy = f"Compare it with row {earlier}, and delete it if it is one"
        remarks.list_rows(twin, problem, "counted, but may be a repeat", remedy)
    long = times.duration_h > _LONGEST_LIKELY_H
    remarks.list_rows(usable & long, "it lasts over 30 days", "counted, but may be mistyped", "Check its dates")
    return usable


def _alike(table: Table, times: Times) -> tuple[Ints, Ints]:
    """Numbers the rows by what they say happened, and by all that they hold."""

    alike, same = np.arange(len(table)), np.arange(len(table))
    # Rows that are alike have the same sum, and few others do.
    sums = times.start_s + np.nan_to_num(times.duration_h) * np.pi + table["customers"] * np.e
    suspects = np.flatnonzero(pd.Index(sums).duplicated(keep=False))
    facts = [times.start_s, times.duration_h, table["customers"], table["equipment"], table["feeder"]]
    spelled = ("start", "end", "start_date", "end_date")
    rest = [*(cells for name, cells in table.given.items() if name not in spelled), *table.extra.values()]
    for numbers, columns in ((alike, facts), (same, facts + rest)):
        codes = (pd.factorize(cells[suspects], use_na_sentinel=False)[0] for cells in columns)
        numbers[suspects] = len(table) + distinct_rows(*codes)
    return alike, same


def _totals(log: Log) -> str:
    """For checking against the system that the log came from."""
    return (
        f"The log has {len(log.row):,} interruptions that can be used ({log.planned.sum():,} planned). Of every kind, "
        f"length and date, they come to {log.customers.sum():,.10g} customer interruptions and "
        f"{log.customers @ log.duration_h:,.2f} customer hours."
    )


def _warn_of_shared_feeder_names(table: Table, remarks: LogCaveats) -> None:
    for header, cells in table.extra.items():
        if "feeder" in table.given and _SUBSTATION.search(key(header)):
            pairs = pd.DataFrame({"feeder": table["feeder"], "at": as_text(cells)}).drop_duplicates()
            feeders = pairs["feeder"][(pairs != "").all(axis="columns")]
            if len(shared := feeders[feeders.duplicated()].unique()):
                message = f"feeders of one name count as one, although their {header!r} differs: {name_some(shared)}"
                remarks.warn(message, "For figures by feeder, give each a name of its own")
