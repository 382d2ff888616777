"""How one unit or circuit fails, from whichever columns its row gives."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from feeder.arrays import Floats, Ints, Mask, ratio
from feeder.network.compiled.graph import find, unknown_ids
from feeder.network.compiled.times import HOURS_PER_YEAR
from feeder.network.cuts import unavailability
from feeder.tables.problems import Problem, name_some
from feeder.tables.table import Table

_TO_FAIL = ("failure_rate", "mttf_h")
_TO_REPAIR = ("repair_h", "mttr_h", "repair_rate")
_TYPED = 0.02  # figures that were rounded for print agree within this share


class UnitState(NamedTuple):
    """The last three are yearly flows. All four numbers after the outage add up when states are merged."""

    outage_mw: float
    probability: float
    increment: float  # the frequency of this outage or more, less that of the next state
    up_flow: float  # probability × rate of leaving for less outage
    down_flow: float


class OutageModel(NamedTuple):
    states: tuple[UnitState, ...]  # by rising outage
    timed: bool  # false where only probabilities are known, and the flows are 0


def two_state(capacity_mw: float, share_out: float, frequency: float) -> OutageModel:
    """`frequency` is in outages a year, or NaN."""
    if share_out in (0, 1) or not capacity_mw:
        return OutageModel((UnitState(capacity_mw * share_out, 1.0, 0.0, 0.0, 0.0),), timed=True)
    timed = frequency == frequency
    flow = frequency if timed else 0.0
    up, down = UnitState(0.0, 1 - share_out, -flow, 0.0, flow), UnitState(capacity_mw, share_out, flow, flow, 0.0)
    return OutageModel((up, down), timed)


def steady_state(failure_rate: Floats, repair_h: Floats) -> tuple[Floats, Floats]:
    """The share of time on outage, and the outages in a year."""
    out = unavailability(failure_rate, repair_h)
    return out, failure_rate * (1 - out)


def two_state_models(table: Table, wanted: Mask) -> tuple[list[OutageModel], list[Problem]]:
    """A model for each row of `units` or `interties`. Only the wanted rows are checked."""
    table, problems = _without_stand_in_zeros(table, wanted)
    problems += _one_of(table, _TO_FAIL) + _one_of(table, _TO_REPAIR)
    for name in ("mttf_h", "repair_rate"):
        remedy = "Write a number above 0, or a forced_outage_rate of 0 if it never fails"
        problems += table.errors(table[name] == 0, name, "it would never be in service", remedy)
    failure_rate = np.where(table.blank("mttf_h"), table["failure_rate"], _inverse(table["mttf_h"]))
    repair_h = np.fmax(np.fmax(table["repair_h"], table["mttr_h"]), _inverse(table["repair_rate"]))
    from_times, frequency = steady_state(failure_rate, np.where(failure_rate == 0, 0.0, repair_h))
    given = table["forced_outage_rate"]
    share_out = np.where(np.isnan(given), from_times, given)
    from_given = np.where(repair_h > 0, given * _inverse(repair_h), (1 - given) * failure_rate)
    frequency = np.where(np.isnan(given), frequency, from_given)

    remedy = "Give forced_outage_rate (0 if it never fails), or failure_rate with repair_h, or mttf_h with mttr_h"
    problems += table.errors(wanted & np.isnan(share_out), None, "its outages are not fully given", remedy)
    for name in _TO_REPAIR:
        instant = wanted & (table[name] == 0) & (repair_h == 0) & ((failure_rate > 0) | (given > 0))
        if name != "repair_rate":
            problems += table.errors(instant, name, "it fails, but is repaired in no time", "Write the time in hours")
        problems += long_repairs(table, wanted & ~table.blank(name), repair_h, name)
    problems += table.warning(
        wanted & (np.abs(given - from_times) > _TYPED * given),
        "forced_outage_rate",
        "this disagrees with the times to fail and to repair; it is used, with the time to repair",
        "Check the three, or keep two",
    )
    message = "it is out for more than half of the time"
    problems += table.warning(wanted & (share_out > 0.5), None, message, "Check that this is not its availability")
    rows = zip(table["capacity_mw"].tolist(), share_out.tolist(), frequency.tolist(), strict=True)
    return [two_state(*row) for row in rows], problems


def _without_stand_in_zeros(table: Table, wanted: Mask) -> tuple[Table, list[Problem]]:
    """Data sets write 0 for a time that does not apply, as where a unit never fails, or that is not known."""
    names = [name for name in (*_TO_FAIL, *_TO_REPAIR) if name in table.given]
    share_out = table["forced_outage_rate"]
    firm = (share_out == 0) | (np.isnan(share_out) & (table["failure_rate"] == 0))
    unknown = (share_out > 0) & (table["mttf_h"] == 0)
    given = {name: np.where((table[name] == 0) & (firm | unknown | ~wanted), np.nan, table[name]) for name in names}
    if "failure_rate" in given:
        given["failure_rate"] = np.where(np.isnan(share_out), table["failure_rate"], given["failure_rate"])
    message = "beside a forced_outage_rate, this row's times of 0 are taken as not known"
    warnings = table.warning(unknown & wanted, "mttf_h", message, "Clear them, or fill them in")
    return replace(table, given={**table.given, **given}), warnings


def long_repairs(table: Table, rows: Mask, repair_h: Floats, column: str) -> list[Problem]:
    years = np.where(rows, repair_h, 0.0) / HOURS_PER_YEAR
    message = f"a repair takes years, up to {years.max(initial=0):.3g}"
    return table.warning(years >= 1, column, message, "Check the unit of time: frequencies and durations depend on it")


def derated_models(states: Table, units: Table) -> tuple[dict[int, OutageModel], list[Problem]]:
    """The models that `unit_states` gives, by the unit's row."""
    unit, problems = find_units(states, units)
    models = {}
    for owner in np.unique(unit[unit >= 0]).tolist():
        rows = np.flatnonzero(unit == owner)
        rows = rows[np.argsort(states["outage_mw"][rows], kind="stable")]
        problems += _check_states(states, rows, units["capacity_mw"][owner])
        models[owner], found = _derated(states, rows)
        problems += found
    has_states = np.isin(np.arange(len(units)), unit)
    for name in ("forced_outage_rate", *_TO_FAIL, *_TO_REPAIR):
        message = "this is not used, since unit_states has the unit"
        problems += units.warning(has_states & ~units.blank(name), name, message, "Clear the cell")
    return models, problems


def find_units(table: Table, units: Table) -> tuple[Ints, list[Problem]]:
    ids = pd.Index(units["id"], dtype=object)
    unit = find(ids, table["unit"])
    return unit, unknown_ids(table, "unit", unit < 0, ids, "there is no such unit")


def _check_states(states: Table, rows: Ints, capacity_mw: float) -> list[Problem]:
    outage_mw, total = states["outage_mw"][rows], states["probability"][rows].sum()
    message = f"this is more than the unit's {capacity_mw:g} MW"
    problems = [states.error(row, "outage_mw", message, "Write what is lost") for row in rows[outage_mw > capacity_mw]]
    for row in rows[1:][np.diff(outage_mw) == 0]:
        problems.append(states.error(row, "outage_mw", "the unit has this state twice", "Merge the two rows"))
    if abs(total - 1) > 1e-6:
        message = (
            f"the probabilities of the states of {states['unit'][rows[0]]!r} sum to {total:.9g}, not to 1 "
            f"(rows {name_some(np.sort(states.rows[rows]))})"
        )
        problems.append(states.error(rows.min(), "probability", message, "List every state, the one at 0 MW too"))
    return problems


def _derated(states: Table, rows: Ints) -> tuple[OutageModel, list[Problem]]:
    probability = states["probability"][rows] / (states["probability"][rows].sum() or 1.0)
    up, down = (probability * states[name][rows] for name in ("up_rate", "down_rate"))
    frequency = states["cumulative_frequency"][rows]
    rated = not np.isnan([up, down, frequency]).all()
    up[0] = down[-1] = frequency[0] = 0.0
    # What leaves the first state enters the rest, and what enters the last state leaves it.
    known = np.full(len(rows), np.nan)
    known[1:2] = down[0]
    known[-1] = np.fmin(known[-1], up[-1])
    frequency = np.where(np.isnan(frequency), known, frequency)
    flows = np.array([-np.diff(frequency, append=0.0), up, down])
    problems = []
    if np.isnan(flows).any() and rated:
        remedy = "Give each state its up_rate and down_rate, and from the third to the last but one its frequency too"
        for row in rows[np.isnan([up, down, frequency]).any(axis=0)]:
            problems.append(states.error(row, None, "the unit's rates are given only in part", remedy))
    unbalanced = np.fmax(up, np.append(0.0, down[:-1])) > frequency * (1 + _TYPED)
    unbalanced |= frequency > known * (1 + _TYPED)
    for row in rows[unbalanced]:
        message = "the rates into and out of this state do not fit the probabilities"
        problems.append(states.error(row, None, message, "Check that all are for a year, and up_rate is for repairs"))
    timed = not np.isnan(flows).any()
    numbers = np.vstack([states["outage_mw"][rows], probability, flows if timed else np.zeros_like(flows)])
    return OutageModel(tuple(UnitState(*state) for state in numbers.T.tolist()), timed), problems


def _one_of(table: Table, names: tuple[str, ...]) -> list[Problem]:
    twice = sum((~table.blank(name)).astype(int) for name in names) > np.ones(len(table))
    return table.errors(twice, None, f"more than one of {', '.join(names)} is given", "Keep one")


def _inverse(values: Floats) -> Floats:
    """A yearly rate from a mean time in hours, or the reverse."""
    return np.where(np.isnan(values), np.nan, ratio(np.full(len(values), float(HOURS_PER_YEAR)), values))
