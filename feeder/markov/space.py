"""A chain as the solvers take it, from a table of transitions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from feeder.arrays import Floats, Ints, Mask
from feeder.markov.banded import Sparse
from feeder.network.compiled.times import HOURS_PER_YEAR
from feeder.network.study import Study, rows_of
from feeder.tables.lists import split_ids
from feeder.tables.parsing.parse import repeated_ids
from feeder.tables.problems import Problem, did_you_mean
from feeder.tables.table import Table

_MEASURES = ("rate_per_hour", "rate_per_year", "mean_h")
_SLOWEST, _FASTEST = 1e-30, 1e15  # an hour; beyond these the solvers' products overflow


@dataclass(frozen=True)
class StateSpace:
    ids: pd.Index
    rates: Sparse  # an hour, from the row's state to the column's
    failed: Mask | None  # None where nobody has said which states are down
    initial: Floats
    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]


def rate_matrix(start: Ints, end: Ints, rate: Floats, count: int) -> Sparse:
    # Older versions of scipy's graph routines take no wider indices.
    ends = (start[rate > 0].astype(np.int32), end[rate > 0].astype(np.int32))
    return sparse.csr_array((rate[rate > 0], ends), shape=(count, count))


def from_tables(study: Study, model: str | None, failed: Sequence[str] | None, start: str | None) -> StateSpace:
    """`failed` and `start` overrule the table of states."""
    study.require("transitions")
    model = study.choose("transitions", "model", model)
    moves, states = study.tables["transitions"], study.tables["states"]
    states = rows_of(states, states.blank("model") | (states["model"] == model))
    ends, names = pd.factorize(np.column_stack([moves["from_state"], moves["to_state"]]).ravel())
    ids, rate = pd.Index(names, dtype=object, name="id"), _rates(moves, study.problems)
    listed = ids.get_indexer(states["id"])
    study.problems += repeated_ids(states, "Give each state one row")
    study.problems += states.errors(
        listed < 0,
        "id",
        "no transition has this state",
        lambda row: did_you_mean(states["id"][row], ids, "Mend the id"),
    )
    failed = None if failed is None else [state for names in failed for state in split_ids(names, ids)]
    for name in [*(failed or ()), *([] if start is None else [start])]:
        if name not in ids:
            remedy = did_you_mean(name, ids, "Name a state of the transitions")
            study.problems.append(Problem("there is no such state", remedy, value=name))
    chances = states["initial"]
    if start is None and not states.blank("initial").all() and abs(chances.sum() - 1) > 1e-6:
        message = f"the chances add up to {chances.sum():.9g}"
        study.problems.append(Problem(message, "Make them add up to 1", file=states.file, column="initial"))
    warnings = study.finish()

    initial, notes = np.zeros(len(ids)), []
    if start is None and chances.any():
        initial[listed] = chances / chances.sum()
    else:
        initial[0 if start is None else ids.get_loc(start)] = 1.0
        notes.append(f"The chain starts in {ids[initial.argmax()]}{', by default' if start is None else ''}.")
    down = ids.isin(states["id"][states["failed"]] if failed is None else failed)
    rates = rate_matrix(ends[::2], ends[1::2], rate, len(ids))
    return StateSpace(ids, rates, down if down.any() else None, initial, tuple(notes), warnings)


def _rates(moves: Table, problems: list[Problem]) -> Floats:
    given = sum((~moves.blank(name)).astype(int) for name in _MEASURES)
    remedy = "Give one of rate_per_hour, rate_per_year and mean_h"
    problems += moves.errors(np.equal(given, 0), None, "the transition has no rate", remedy)
    problems += moves.errors(np.greater(given, 1), None, "the transition has more than one rate", remedy)
    loops = (moves["from_state"] == moves["to_state"]) & ~moves.blank("to_state")
    problems += moves.errors(loops, "to_state", "the transition leads to the state that it leaves", "Delete the row")
    with np.errstate(divide="ignore", over="ignore"):
        rate = np.nansum([moves["rate_per_hour"], moves["rate_per_year"] / HOURS_PER_YEAR, 1 / moves["mean_h"]], axis=0)
    message = f"the rate is not between {_SLOWEST:g} and {_FASTEST:g} an hour"
    problems += moves.errors((rate > _FASTEST) | ((rate > 0) & (rate < _SLOWEST)), None, message, "Check its value")
    return rate
