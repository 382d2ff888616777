"""Failure rates and times by type of equipment, and each item's own record."""

import numpy as np
import pandas as pd

from feeder.arrays import Floats, Ints, Mask, distinct_rows, group_sums
from feeder.history import estimates
from feeder.history.declarations import STAGES
from feeder.history.log import Log
from feeder.history.observed import NOT_GIVEN

_ITEM_COLUMNS = (
    *("type", "feeder", "length_km", "failures", "expected_failures", "own_rate", "class_rate"),
    *("failure_rate", "failure_rate_low", "failure_rate_high", "p_value", "bad_performer"),
)


def faults_of(log: Log, item: Ints, sustained: Mask) -> pd.DataFrame:
    """A row for each time that an item went out: however many steps, feeders or ids the log gives it."""
    fault = distinct_rows(log.event, item.astype(float))
    first_s = pd.Series(log.start_s).groupby(fault).min().to_numpy()[fault]
    named = pd.factorize(log.column("equipment"))[0]
    fault = distinct_rows(np.where(log.table.blank("equipment")[log.row], named.max() + 1 + fault, named), first_s)
    stages = {name: log.column(name) for name in STAGES if name in log.table.given}
    rows = {"item": item, "planned": log.planned, "outage_h": log.duration_h, "row": log.row}
    rows["permanent"] = ~log.column("temporary") if "temporary" in log.table.given else sustained
    return pd.DataFrame(rows | stages).groupby(fault).max()


def times_by_logged_type(log: Log, faults: pd.DataFrame, confidence: float) -> pd.DataFrame:
    """With nothing to divide by, there are counts and times but no rates."""
    failures = faults[faults["permanent"] & ~faults["planned"] & ("type" in log.table.given)]
    group, names = pd.factorize(log.table["type"][failures["row"].to_numpy()])
    columns = {"failures": np.bincount(group, minlength=len(names))} | _times(failures, group, len(names), confidence)
    return pd.DataFrame(columns, pd.Index(np.where(names == "", NOT_GIVEN, names), dtype=object, name="id"))


def no_items() -> pd.DataFrame:
    return pd.DataFrame(columns=_ITEM_COLUMNS, index=pd.Index([], dtype=object, name="id"))


def rates(
    items: pd.DataFrame, faults: pd.DataFrame, years: float, confidence: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table of types, and that of items."""
    faults = faults[faults["item"] >= 0]
    forced = faults[~faults["planned"]]
    failures = forced[forced["permanent"]]
    length_km = items["length_km"].to_numpy()
    size = np.where(length_km > 0, length_km, 1.0)
    group, names, per_km = _classes(items)
    exposure = group_sums(group, size, len(names)) * years

    def counts(rows: pd.DataFrame) -> Floats:
        return np.bincount(rows["item"].to_numpy(), minlength=len(items)).astype(float)

    def rate_of(name: str, rows: pd.DataFrame) -> dict[str, Floats]:
        count = group_sums(group, counts(rows), len(names))
        low, high = estimates.poisson_interval(count, confidence)
        return {name: count / exposure, f"{name}_low": low / exposure, f"{name}_high": high / exposure}

    count = counts(failures)
    types = {"per": np.where(per_km, "km", "unit"), "units": np.bincount(group), "exposure": exposure}
    types |= {"failures": group_sums(group, count, len(names)).astype(int)} | rate_of("failure_rate", failures)
    expected = types["failure_rate"][group] * size * years
    unlike = estimates.unlikeness(group, count, expected, len(names))
    types["rate_cv"] = np.sqrt(unlike)
    types["fit_fixed_rate"], types["fit_rate_per_km"] = estimates.line_fits(group, size, count / years, len(names))
    types |= _times(failures, group[failures["item"].to_numpy()], len(names), confidence)
    types |= rate_of("temporary_rate", forced[~forced["permanent"]])
    planned = faults[faults["planned"]]
    types |= rate_of("planned_rate", planned)
    planned_h = planned["outage_h"].to_numpy()
    types["planned_h"] = estimates.mean_times(group[planned["item"].to_numpy()], planned_h, len(names), confidence)[""]

    class_count, class_rate = types["failures"][group].astype(float), expected / years
    rate, low, high = estimates.shrunk(count, expected, unlike[group], class_count, confidence) * class_rate
    high = np.where(class_count > 0, high, types["failure_rate_high"][group] * size)
    chance = estimates.chance_of_so_many(count, class_count, size * years / exposure[group])
    bad, tested = np.zeros(len(items), dtype=bool), (class_count > 0) & (types["units"][group] > 1)
    bad[tested] = estimates.discoveries(chance[tested], 1 - confidence)
    labels = (names[group], items["feeder"].to_numpy(), np.where(length_km > 0, length_km, np.nan))
    values = (*labels, count.astype(int), expected, count / years, class_rate, rate, low, high, chance, bad)
    return (
        pd.DataFrame(types, pd.Index(names, dtype=object, name="id")),
        pd.DataFrame(dict(zip(_ITEM_COLUMNS, values, strict=True)), pd.Index(items["id"], dtype=object, name="id")),
    )


def _classes(items: pd.DataFrame) -> tuple[Ints, np.ndarray, Mask]:
    """Each item's class, their names, and which are rated by length. A type with both sorts is two classes."""
    kind, kinds = pd.factorize(items["type"].to_numpy())
    keys, group = np.unique(2 * kind + (items["length_km"].to_numpy() == 0), return_inverse=True)
    names = kinds[keys // 2]
    split = np.diff(keys // 2, prepend=-1) == 0
    names[split] = names[split] + " (no length)"
    return group, names, keys % 2 == 0


def _times(failures: pd.DataFrame, group: Ints, groups: int, confidence: float) -> dict[str, Floats]:
    return {
        name + suffix: values
        for name in ("outage_h", *STAGES)
        if name in failures
        for suffix, values in estimates.mean_times(group, failures[name].to_numpy(), groups, confidence).items()
    }
