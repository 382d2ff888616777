"""Which rows of a log are the steps of one outage, and whom each step stands for."""

import numpy as np
import pandas as pd

from feeder.arrays import Floats, Ints, Mask, distinct_rows, run_starts
from feeder.history.assumptions import LogCaveats
from feeder.tables.parsing.dates import DAY_S
from feeder.tables.table import Table

# Rows further apart than this are not one outage: some systems start their numbers again each year.
_LONGEST_PAUSE_S = 30 * DAY_S
_SAME_TIME_S = 0.5
# One step may end at 10:59 and the next start at 11:00, and durations are rounded.
_NEXT_STEP_S = 60.5


def number_events(
    table: Table, row: Ints, start_s: Floats, duration_h: Floats, remarks: LogCaveats, *, still_out: bool
) -> Ints:
    """Rows are one event if they share an id; or, with none, their equipment, and start together or end to end."""
    named, placed = ~table.blank("id")[row], ~table.blank("equipment")[row]
    if still_out:
        problem = "it has neither an id nor equipment to show whose step it is"
        remarks.list_these(row[~named & ~placed], problem, "taken as a whole outage", "Give an outage's steps one id")
    key = np.arange(len(row))
    key[placed] = len(row) + pd.factorize(table["equipment"][row[placed]])[0]
    key[named] = 2 * len(row) + pd.factorize(table["id"][row[named]])[0]
    order = np.lexsort((start_s, key))
    first, named, start_s = run_starts(key[order]), named[order], start_s[order]
    out_until_s = pd.Series(start_s + duration_h[order] * 3600).groupby(key[order]).cummax().to_numpy()
    pause_s = start_s - np.roll(out_until_s, 1)
    joins = np.minimum(np.abs(pause_s), start_s - np.roll(start_s, 1)) < (_NEXT_STEP_S if still_out else _SAME_TIME_S)
    another = ~first & np.where(named, pause_s > _LONGEST_PAUSE_S, ~joins)
    for where, problem, remedy in (
        (named, "its id was last used over 30 days before", "Check the id"),
        (~named & (pause_s < 0), "it has no id, and its equipment is out already", "Give an outage's steps one id"),
    ):
        remarks.list_these(row[order[another & where]], problem, "taken as another outage", remedy)
    event = np.empty(len(row), dtype=np.intp)
    event[order] = np.cumsum(first | another) - 1
    return event


def _chained(chain: Ints, start_s: Floats, duration_h: Floats) -> tuple[Ints, Mask, Mask]:
    """The rows in order, which of them are not their chain's first, and which start as the one before ends."""
    order = np.lexsort((start_s, chain))
    later, start_s = ~run_starts(chain[order]), start_s[order]
    pause_s = start_s - np.roll(start_s + duration_h[order] * 3600, 1)
    together = (start_s - np.roll(start_s, 1) < _SAME_TIME_S) & (pause_s < -_SAME_TIME_S)
    return order, later, later & ~together & (np.abs(pause_s) < _NEXT_STEP_S)


def warn_of_chains(row: Ints, event: Ints, start_s: Floats, duration_h: Floats, remarks: LogCaveats) -> None:
    order, later, follows = _chained(event, start_s, duration_h)
    stepped = np.bincount(event) > 1
    is_chain = stepped & (np.bincount(event[order], later & ~follows) == 0)
    # A few are usual in any log: some customers may lose supply as others get it back.
    if is_chain.sum() > stepped.sum() / 4:
        remedy = "If each step gives the customers who are still out, SAIFI is too high: use --still-out"
        problem = "it starts as the step before ends"
        remarks.list_these(row[order[follows]], problem, "counted as a further interruption", remedy)


def as_groups(
    table: Table, row: Ints, event: Ints, start_s: Floats, duration_h: Floats, remarks: LogCaveats
) -> tuple[Ints, Floats, Floats]:
    """From steps that give who is still out, groups of customers: the step at which each went, its hours and size."""
    remarks.notes.append(
        "Each step gives the customers who are still out, and the last to go are the first back. "
        "A step lasts until the next, if that starts within a minute of its end."
    )
    order, later, follows = _chained(event, start_s, duration_h)
    # Where an outage's steps make no one chain, each of its feeders may have its own.
    broken = (np.bincount(event[order], later & ~follows) > 0)[event]
    chain = distinct_rows(event, (1.0 + pd.factorize(table["feeder"][row])[0]) * broken)
    order, later, follows = _chained(chain, start_s, duration_h)
    remedy = "If these customers were out already, SAIFI is too high: mend its times, or leave out --still-out"
    problem = "it does not start as the step before ends"
    remarks.list_these(row[order[later & ~follows]], problem, "counted as a further interruption", remedy)
    step_h = np.where(np.roll(follows, -1), np.diff(start_s[order], append=0) / 3600, duration_h[order])
    return _layers(order, follows, step_h, table["customers"][row[order]])


def _layers(steps: Ints, follows: Mask, step_h: Floats, still_out: Floats) -> tuple[Ints, Floats, Floats]:
    groups: list[tuple[int, float, float]] = []
    out: list[tuple[int, float, float]] = []  # layers of customers: the step, the hour, and how many are below them
    level = now_h = 0.0
    rows = zip(steps.tolist(), follows.tolist(), step_h.tolist(), still_out.tolist(), strict=True)
    for step, continues, hours, count in (*rows, (-1, False, 0.0, 0.0)):
        staying = count if continues else -1.0
        while out and level > staying:
            opened, since_h, below = out[-1]
            groups.append((opened, now_h - since_h, level - max(below, staying)))
            level = max(below, staying)
            if level == below:
                out.pop()
        now_h *= continues
        if count > level or not continues:
            out.append((step, now_h, level))
        level, now_h = count, now_h + hours
    opens, hours_out, customers = np.array(groups).T
    return opens.astype(np.intp), hours_out, customers
