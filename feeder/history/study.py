"""What an outage log shows: the observed indices, and the rates and times of equipment."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from feeder.history.declarations import STAGES, Source
from feeder.history.log import LogFormat
from feeder.history.period import Day, date_of
from feeder.history.rates import faults_of, no_items, rates, times_by_logged_type
from feeder.history.records import Records, gather
from feeder.network.case import Case, contents
from feeder.tables.problems import Problem, name_some, refusal
from feeder.tables.results import Result, write_result

_SURE_OF_A_FAILURE = 10  # with so many expected, none has a probability of 1 in 20,000

_TABLES = (
    *("years", "feeders", "causes", "feeder_years", "cause_years", "months", "major_days"),
    *("types", "equipment", "listed_rows"),
)


@dataclass(frozen=True, eq=False, repr=False)
class History(Result):
    """`system`, `feeders` and `causes` hold means for a year. docs/history.md explains the columns."""

    since: str
    until: str
    system: pd.Series
    years: pd.DataFrame
    feeders: pd.DataFrame
    causes: pd.DataFrame
    feeder_years: pd.DataFrame
    cause_years: pd.DataFrame
    months: pd.DataFrame
    major_days: pd.DataFrame
    types: pd.DataFrame
    equipment: pd.DataFrame
    listed_rows: pd.DataFrame
    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all tables, as a folder of CSV or an .xlsx workbook."""
        tables = {"system": pd.DataFrame([self.system])} | {name: getattr(self, name) for name in _TABLES}
        write_result(Path(path), "history", tables, self.assumptions, self.warnings)

    def _parts(self) -> dict[str, Any]:
        head = {"since": self.since, "until": self.until, "system": self.system.to_dict()}
        return head | {name: getattr(self, name) for name in _TABLES}

    def __repr__(self) -> str:
        saifi, saidi = self.system[["saifi", "saidi"]]
        lines = [f"<History {self.since} to {self.until}: SAIFI {saifi:.4g}, SAIDI {saidi:.4g} h>"]
        return "\n".join(lines + [f"warning: {warning}" for warning in self.warnings])


def history(
    log: Source,
    *,
    case: Case | None = None,
    customers: float | Source | None = None,
    equipment: Source | None = None,
    format: LogFormat | None = None,
    since: Day | None = None,
    until: Day | None = None,
    momentary_min: float | None = None,
    major_day_saidi: float | None = None,
    major_days: bool = True,
    confidence: float = 0.95,
) -> History:
    """The indices that a log shows, and the failure rates and times of each type and item of equipment.

    Args:
        log: A file or a DataFrame with a row for each interruption.
        case: Gives both the customers served and the equipment in service.
        customers: The customers served, as a number or a table, which the indices need.
        equipment: A table of all that was in service, which the rates need.
        format: How the log is written, where that does not show.
        since: The start of the period, as a date or a year. By default it follows from the log.
        until: Its end, likewise.
        major_day_saidi: The daily SAIDI above which a day is a major event day, in place of the 2.5 beta method.
        momentary_min: The longest interruption that is momentary.
        major_days: Whether the rates include major event days. The indices come both ways.
        confidence: Of the intervals on the rates.

    Returns:
        The observed indices, and the rates and times with their intervals.
    """
    if not 0.5 <= confidence < 1:
        raise refusal("this is not a confidence level", "Write a share such as 0.95", value=str(confidence))
    records = gather(
        log,
        format,
        case=case,
        since=since,
        until=until,
        major_day_saidi=major_day_saidi,
        customers=customers,
        equipment=equipment,
        momentary_min=momentary_min,
    )
    observed, remarks, period = records.observed, records.remarks, records.observed.period
    system, years = observed.system()
    years = years.drop(columns="system").set_index("year")
    years.insert(0, "days", period.days)
    major_years = [int(date[:4]) for date in records.major_days.index]
    years["major_days"] = np.bincount(np.array(major_years, dtype=int) - period.years[0], minlength=len(years))
    years["threshold_saidi"] = records.threshold_saidi
    feeders, feeder_years = observed.by("feeder", records.feeder)
    causes, cause_years = observed.by("cause", observed.log.column("cause"))
    types, items = _rates(records, major_days, confidence)
    if case is not None and (network := contents(case).network) and network.search:
        message = "logged times include the search for the fault, to which this case adds its patrols"
        remarks.warn(message, "Take the patrol out of a time before you put it in the case, or use `calibrate`")
    return History(
        *(date_of(period.first), date_of(period.stop - 1), system.iloc[0].rename(None), years),
        *(feeders, causes, feeder_years, cause_years, _months(records), records.major_days, types, items),
        remarks.listed(),
        tuple(remarks.notes),
        tuple(remarks.warnings),
    )


def _rates(records: Records, major_days: bool, confidence: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    observed, notes = records.observed, records.remarks.notes
    faults = faults_of(observed.log, records.item, observed.sustained)
    if not major_days:
        faults = faults[faults["planned"] | ~observed.log.rows_of(observed.major)[faults["row"].to_numpy()]]
    _warn_of_unused_columns(records)
    if records.items is None:
        notes.append("There are no failure rates, for want of all that was in service (--case or --equipment).")
        return times_by_logged_type(observed.log, faults, confidence), no_items()
    notes.append(
        f"Rates {'include' if major_days else 'leave out'} major event days, and take all equipment as in service "
        f"throughout. Intervals are for {confidence * 100:g} %, with failures independent of each other."
    )
    if "temporary" not in observed.log.table.given:
        notes.append("With no column `temporary`, a fault is temporary if all its interruptions are momentary.")
    types, items = rates(records.items, faults, observed.period.length_years, confidence)
    sums = items[items["feeder"] != ""].groupby("feeder")[["failures", "expected_failures"]].sum()
    if len(silent := sums.index[(sums["failures"] == 0) & (sums["expected_failures"] > _SURE_OF_A_FAILURE)]):
        remedy = "If the log leaves them out, all rates are too low: give only the equipment that it covers"
        records.remarks.warn(f"nothing ever fails on the feeders {name_some(silent)}", remedy)
    return types, items


def _warn_of_unused_columns(records: Records) -> None:
    table = records.observed.log.table
    if records.items is None and "type" not in table.given:
        names, why = [*STAGES, "temporary"], "Give the log a column `type`, or give --case or --equipment"
    elif records.items is not None:
        names, why = ["type"], "The types are those of the case or of --equipment"
    else:
        return
    for name in names:
        if not table.blank(name).all():
            problem = Problem("this column is not used", why, "warning", table.file, column=table.headers[name])
            records.remarks.warnings.append(problem)


def _months(records: Records) -> pd.DataFrame:
    """Forced outages in each month of the calendar, over the whole period."""
    observed, log = records.observed, records.observed.log
    month = log.day.astype("datetime64[D]").astype("datetime64[M]").astype(np.intp) % 12
    interrupted = log.customers * (observed.sustained & ~log.planned)
    columns = {
        "outages": np.bincount(month[~pd.Index(log.event).duplicated() & ~log.planned], minlength=12),
        "customers_interrupted": np.bincount(month, interrupted, 12),
        "customer_hours": np.bincount(month, interrupted * log.duration_h, 12),
    }
    return pd.DataFrame(columns, pd.RangeIndex(1, 13, name="month"))
