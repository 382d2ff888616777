"""The indices that a calibration is to match: those that a log shows, or those of the case's table `observed`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder.arrays import Floats, group_sums, ratio
from feeder.history.inventory import feeder_names
from feeder.history.observed import WITHOUT_MAJOR_DAYS
from feeder.history.records import Records
from feeder.network.case import Case, contents, radial_network
from feeder.network.compiled.graph import find
from feeder.tables.problems import InputError, Problem, did_you_mean, name_some, refusal


@dataclass(frozen=True)
class ObservedIndices:
    """By the case's feeders. What is not known is NaN."""

    indices: Floats  # two rows, SAIFI and SAIDI
    errors: Floats  # their relative standard errors
    customers: Floats
    outages: Floats
    listed_rows: pd.DataFrame
    notes: tuple[str, ...]
    warnings: tuple[Problem, ...]


def from_log(records: Records, ids: pd.Index, major_days: bool) -> ObservedIndices:
    suffix = "" if major_days else WITHOUT_MAJOR_DAYS
    seen = records.observed.by("feeder", records.feeder)[0].reindex(ids)
    wanted = np.nan_to_num(seen[[f"saifi{suffix}", f"saidi{suffix}"]].to_numpy(dtype=float).T)
    if not wanted.any():
        remedy = f"The log needs a column `feeder` or `equipment`, and the loads `customers`. Feeders: {name_some(ids)}"
        problem = Problem("the log has no sustained interruption on any feeder of the case", remedy)
        raise InputError([problem, *records.remarks.warnings])
    outages, errors = _sampling(records, ids, major_days)
    notes = (
        *records.remarks.notes,
        f"The observed indices {'include' if major_days else 'leave out'} major event days "
        f"({len(records.major_days)} in the period).",
    )
    customers, remarks = seen["customers"].to_numpy(), records.remarks
    return ObservedIndices(
        wanted, errors, customers, outages.astype(int), remarks.listed(), notes, (*remarks.warnings,)
    )


def from_table(case: Case) -> ObservedIndices:
    table, network = contents(case).tables["observed"], radial_network(case)
    if not len(table):
        remedy = "Name an outage log, or give the case that table, with the columns feeder, saifi and saidi"
        raise refusal("there is neither a log nor a table `observed`", remedy, file=case.name)
    ids, renamed = network.feeder_ids, feeder_names(case)
    feeder = find(ids, np.array([renamed.get(name, name) for name in table["feeder"]], dtype=object))
    repeated = pd.Index(feeder).duplicated() & (feeder >= 0)
    if problems := table.errors(repeated, "feeder", "an earlier row has this feeder", "Keep one"):
        raise InputError(problems)
    remedy = did_you_mean(next(iter(table["feeder"][feeder < 0]), ""), ids, f"Its feeders are {name_some(ids)}")
    warnings = table.warning(feeder < 0, "feeder", "the case has no such feeder", remedy)
    wanted, unknown = np.zeros((2, len(ids))), np.full((2, len(ids)), np.nan)
    wanted[:, feeder[feeder >= 0]] = np.stack([table["saifi"], table["saidi"]])[:, feeder >= 0]
    if not wanted.any():
        raise InputError(
            [Problem("no feeder of the case has an interruption here", remedy, file=table.file), *warnings]
        )
    note = (
        "The observed indices are those of the table `observed`. All that they count, such as planned work or failures "
        "of the supply, is put down to the feeder's own faults, and then seems curable by what a plan buys."
    )
    customers = group_sums(network.load_feeder, contents(case).tables["loads"]["customers"], len(ids))
    return ObservedIndices(
        wanted,
        unknown,
        customers,
        unknown[0],
        pd.DataFrame(columns=["row", "id", "equipment", "problem", "action"]),
        (note,),
        (*warnings,),
    )


def _sampling(records: Records, ids: pd.Index, major_days: bool) -> tuple[Floats, Floats]:
    """Each feeder's sustained outages, and the relative standard errors of its SAIFI and SAIDI as Poisson sums."""
    observed, log = records.observed, records.observed.log
    feeder = find(ids, records.feeder)
    counted = (feeder >= 0) & observed.sustained & ~log.planned & (major_days | ~observed.major) & (log.customers > 0)
    outage, keys = pd.factorize((log.event * len(ids) + feeder)[counted])
    feeder, errors = keys % len(ids), []
    for amount in (log.customers, log.customers * log.duration_h):
        each = group_sums(outage, amount[counted], len(keys))
        errors.append(ratio(np.sqrt(group_sums(feeder, each**2, len(ids))), group_sums(feeder, each, len(ids))))
    return group_sums(feeder, np.ones(len(keys)), len(ids)), np.array(errors)
