"""A log set against the network that it comes from: the ground that `history` and `calibrate` share."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder.arrays import Floats, Ints, Mask, group_sums
from feeder.history.assumptions import LEFT_OUT, LogCaveats
from feeder.history.declarations import Source
from feeder.history.inventory import WHOLE_SYSTEM, equipment_of, feeder_names, locate, served_in
from feeder.history.log import Log, LogFormat, read_log
from feeder.history.major_days import thresholds
from feeder.history.observed import Observed
from feeder.history.period import Day, Period, date_of, find_period, year_of
from feeder.network.case import Case, setting
from feeder.network.compiled.times import SAME_TIME_H
from feeder.tables.columns import LARGEST
from feeder.tables.problems import did_you_mean, name_some, refusal
from feeder.tables.schema import SETTINGS
from feeder.tables.table import Cells


@dataclass(frozen=True)
class Records:
    observed: Observed
    items: pd.DataFrame | None
    item: Ints  # of each interruption, or −1
    feeder: Cells
    major_days: pd.DataFrame
    threshold_saidi: Floats  # of each year
    remarks: LogCaveats


def gather(
    source: Source,
    form: LogFormat | None,
    *,
    case: Case | None,
    since: Day | None,
    until: Day | None,
    major_day_saidi: float | None,
    customers: float | Source | None = None,
    equipment: Source | None = None,
    momentary_min: float | None = None,
) -> Records:
    for name, value in (("momentary_min", momentary_min), ("major_day_saidi", major_day_saidi)):
        if value is not None and not 0 <= value < LARGEST:
            raise refusal("this must be a finite number", "Write 0 or more", value=f"{name}={value}")
    whole, remarks = read_log(source, form or LogFormat())
    period = find_period(whole.day, since, until, remarks)
    ever_served = served_in(period.years, case, customers, remarks)
    served = ever_served[period.years]
    if momentary_min is None:
        momentary_min = float(setting(case, "momentary_min") if case else SETTINGS["momentary_min"].default)
    remarks.notes.append(f"Interruptions of up to {momentary_min:g} min are momentary. Planned ones are given apart.")
    sustained = whole.duration_h > momentary_min / 60 + SAME_TIME_H

    major, major_days, threshold = _major_days(whole, sustained, period, ever_served, major_day_saidi, remarks)
    inside = (whole.day >= period.first) & (whole.day < period.stop)
    remarks.list_rows(whole.rows_of(~inside), "it is outside the period", LEFT_OUT, "If that is meant, all is well")
    log = whole[np.flatnonzero(inside)]
    items = equipment_of(case, equipment, remarks)
    item = np.full(len(log.row), -1) if items is None else _items(log, items, remarks)
    feeder = _feeders(log, items, item, case, served, remarks)
    observed = Observed(log, period, served, sustained[inside], major[inside])
    return Records(observed, items, item, feeder, major_days, threshold, remarks)


def _major_days(
    log: Log, sustained: Mask, period: Period, served: pd.DataFrame, given: float | None, remarks: LogCaveats
) -> tuple[Mask, pd.DataFrame, Floats]:
    """Which interruptions are on major days, those days, and each year's threshold. Days before the period count."""
    first = min(int(log.day.min()), period.first)
    days = np.arange(first, max(int(log.day.max()) + 1, period.stop))
    year = np.clip(year_of(days) - period.years[0], 0, len(period.years) - 1)
    system = served.loc[WHOLE_SYSTEM, period.years].to_numpy()
    # A year outside the period has its own customers if they are given, or else those of the nearest year.
    that_day = served.loc[WHOLE_SYSTEM].reindex(year_of(days), method="nearest").to_numpy()
    counted = log.customers * (sustained & ~log.planned)
    interrupted, hours = (group_sums(log.day - first, x, len(days)) for x in (counted, counted * log.duration_h))
    # The same days stand out whatever the number of customers, so they are found even where that is not known.
    daily = hours / np.nan_to_num(that_day, nan=1.0)
    if given is None:
        threshold = thresholds(daily, first, period, remarks)
    elif np.isnan(system).any():
        raise refusal("a threshold of SAIDI needs the customers served", "Give them with --customers or --case")
    else:
        threshold = np.full(len(system), float(given))
        remarks.notes.append(f"A major event day's SAIDI is above {given:g} h, as given.")
    major = (daily > threshold[year]) & (days >= period.first) & (days < period.stop)
    threshold = np.where(np.isnan(system), np.nan, threshold)
    columns = {"customers_interrupted": interrupted, "customer_hours": hours, "saifi": interrupted / system[year]}
    columns |= {"saidi": hours / system[year], "threshold_saidi": threshold[year]}
    dates = pd.Index([date_of(day) for day in days[major]], dtype=object, name="date")
    return major[log.day - first], pd.DataFrame({k: v[major] for k, v in columns.items()}, dates), threshold


def _items(log: Log, items: pd.DataFrame, remarks: LogCaveats) -> Ints:
    names, action = log.column("equipment"), "counted in the indices but in no rate"
    item, blank = locate(items, names), log.table.blank("equipment")[log.row]
    remarks.list_rows(log.rows_of(blank), "it names no equipment", action, "Name what failed, or rates are too low")
    if (unknown := (item < 0) & ~blank).any():
        remedy = did_you_mean(names[unknown][0], items["id"].tolist(), "Correct it, or rates are too low")
        remarks.list_rows(log.rows_of(unknown), "its equipment is not known", action, remedy, "equipment")
    return item


def _feeders(
    log: Log, items: pd.DataFrame | None, item: Ints, case: Case | None, served: pd.DataFrame, remarks: LogCaveats
) -> Cells:
    codes, names = pd.factorize(log.column("feeder"))
    renamed = feeder_names(case)
    feeder = np.array([renamed.get(name, name) for name in names], dtype=object)[codes]
    if items is not None:
        of_item, known = items["feeder"].to_numpy(), served.index.drop(WHOLE_SYSTEM)
        unknown = np.array([bool(name) and renamed.get(name, name) not in known for name in names])[codes]
        moved = unknown & (item >= 0) & (known.get_indexer(of_item) >= 0)[item]
        action, remedy = "counted for its equipment's feeder", f"The feeders are {name_some(known)}"
        remarks.list_rows(log.rows_of(moved), "its feeder is not known", action, remedy, "feeder")
        feeder = np.where(moved | ((names == "")[codes] & (item >= 0)), of_item[item], feeder)
    year = year_of(log.day) - served.columns[0]
    position = served.index.get_indexer(feeder)
    if len(served) > 1:
        lost = ((position < 0) | (feeder == "")) & (log.customers > 0)
        remedy = "Give one of the feeders that have customers, or their figures are too low"
        action = "counted in no feeder's indices"
        remarks.list_rows(log.rows_of(lost), "its feeder is not known", action, remedy, "feeder")
    system = served.loc[WHOLE_SYSTEM].to_numpy()[year]
    too_many = log.customers > np.where(position < 0, system, served.to_numpy()[position, year]) * (1 + 1e-9)
    remedy = "Check its customers and its feeder, and the customers served"
    remarks.list_rows(log.rows_of(too_many), "it interrupts more customers than are served", "doubtful", remedy)
    return feeder
