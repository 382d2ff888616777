"""Which rows of a log are the steps of one outage, and whom each step stands for."""

from __future__ import annotations

import numpy as np
import pandas as pd

from feeder.history.remarks import Remarks
from feeder.history.spellings import DAY_S
from feeder.network.arrays import Floats, Ints, Mask, run_starts
from feeder.tables.table import Table

# Rows further apart than this are not one outage: some systems start their numbers again each year.
_LONGEST_PAUSE_S = 30 * DAY_S
_SAME_TIME_S = 0.5


def number_events(table: Table, row: Ints, start_s: Floats, duration_h: Floats, remarks: Remarks) -> Ints:
    """Rows are one event if they share an id; or, with none, their equipment, and start together or end to end."""
    named, placed = ~table.blank("id")[row], ~table.blank("equipment")[row]
    key = np.arange(len(row))
    key[placed] = len(row) + pd.factorize(table["equipment"][row[placed]])[0]
    key[named] = 2 * len(row) + pd.factorize(table["id"][row[named]])[0]
    order = np.lexsort((start_s, key))
    first, named, start_s = run_starts(key[order]), named[order], start_s[order]
    out_until_s = pd.Series(start_s + duration_h[order] * 3600).groupby(key[order]).cummax().to_numpy()
    pause_s = start_s - np.roll(out_until_s, 1)
    joins = np.minimum(np.abs(pause_s), start_s - np.roll(start_s, 1)) < _SAME_TIME_S
    another = ~first & np.where(named, pause_s > _LONGEST_PAUSE_S, ~joins)
    for where, problem, remedy in (
        (named, "its id was last used over 30 days before", "Check the id"),
        (~named & (pause_s < 0), "it has no id, and its equipment is out already", "Give an outage's steps one id"),
    ):
        marked = np.zeros(len(table), dtype=bool)
        marked[row[order]] = another & where
        remarks.list_rows(marked, problem, "taken as another outage", remedy)
    event = np.empty(len(row), dtype=np.intp)
    event[order] = np.cumsum(first | another) - 1
    return event


def _chained(event: Ints, start_s: Floats, duration_h: Floats) -> tuple[Ints, Mask]:
    """The rows in order, and which of them start just as the one before, of the same event, ends."""
    order = np.lexsort((start_s, event))
    pause_s = start_s[order] - np.roll((start_s + duration_h * 3600)[order], 1)
    return order, ~run_starts(event[order]) & (np.abs(pause_s) < _SAME_TIME_S)


def warn_of_chains(table: Table, row: Ints, event: Ints, start_s: Floats, duration_h: Floats, remarks: Remarks) -> None:
    order, follows = _chained(event, start_s, duration_h)
    steps = np.bincount(event)
    is_chain = np.bincount(event[order], follows) == steps - 1
    if is_chain[steps > 1].sum() > (steps > 1).sum() / 2:
        marked = np.zeros(len(table), dtype=bool)
        marked[row[order]] = follows
        remedy = "If each step gives the customers who are still out, SAIFI is too high: use --still-out"
        remarks.list_rows(marked, "it starts as the step before ends", "counted as a further interruption", remedy)


def as_groups(event: Ints, start_s: Floats, duration_h: Floats, still_out: Floats) -> tuple[Ints, Floats, Floats]:
    """From steps that give who is still out, groups of customers: the step at which each went, its hours and size."""
    order, follows = _chained(event, start_s, duration_h)
    groups: list[tuple[int, float, float]] = []
    out: list[tuple[int, float, float]] = []  # layers of customers: the step, the hour, and how many are below them
    level = now_h = 0.0
    rows = zip(order.tolist(), follows.tolist(), duration_h[order].tolist(), still_out[order].tolist(), strict=True)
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
