"""The figures of a chain, as tables in the engineer's own names."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from feeder.arrays import Floats, Mask, group_sums
from feeder.markov.chain import Chain
from feeder.markov.longrun import absorbing, closed_groups, long_run, mean_time_to_failure, reachable
from feeder.markov.space import StateSpace, rate_matrix
from feeder.markov.transient import at_time
from feeder.network.compiled.times import HOURS_PER_YEAR
from feeder.network.study import Source
from feeder.tables.columns import LARGEST
from feeder.tables.problems import Problem, name_some, refusal
from feeder.tables.results import Result, write_result

_FIGURES = ("probability", "availability", "frequency", "outage_h", "duration_h", "up_time_h", "mttf_h")
_GOOD, _USELESS = 1e-6, 1e-2  # relative errors


@dataclass(frozen=True, eq=False, repr=False)
class ChainAnalysis(Result):
    """The long-run figures of the failed states, which are NaN if there are none. docs/markov.md explains them."""

    probability: float
    availability: float
    frequency: float
    outage_h: float
    duration_h: float
    up_time_h: float
    mttf_h: float
    states: pd.DataFrame
    times: pd.DataFrame
    states_over_time: pd.DataFrame
    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all tables, as a folder of CSV or an .xlsx workbook."""
        parts = self._parts()
        system = pd.DataFrame([{name: parts.pop(name) for name in _FIGURES}]).replace(np.inf, np.nan)
        write_result(Path(path), "markov", {"system": system, **parts}, self.assumptions, self.warnings)

    def _parts(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in (*_FIGURES, "states", "times", "states_over_time")}

    def __repr__(self) -> str:
        lines = [f"<ChainAnalysis probability {self.probability:.4g}, frequency {self.frequency:.4g} a year>"]
        return "\n".join(lines + [f"warning: {warning}" for warning in self.warnings])


def markov(chain: Chain | Source, *, times_h: Sequence[float] = ()) -> ChainAnalysis:
    """How much of the time a Markov chain is down, how often and how soon.

    Args:
        chain: A `Chain`, or anything from which one is made.
        times_h: The times at which its state is wanted too.

    Returns:
        The steady state, the frequency and the mean times, and a row for each of those times.
    """
    space = (chain if isinstance(chain, Chain) else Chain(chain))._space
    times = np.array(times_h, dtype=float).ravel()
    for time_h in times[~((times >= 0) & (times <= LARGEST))]:
        raise refusal(f"a time must lie between 0 and {LARGEST:g} h", "Give hours from the start", value=f"{time_h:g}")
    errors: dict[str, float] = {}
    steady, errors["the steady state"] = long_run(space.rates, space.initial)
    figures = dict.fromkeys(_FIGURES, math.nan)
    if space.failed is not None:
        figures = _figures(space, space.failed, steady)
        figures["mttf_h"], errors["the time to failure"] = mean_time_to_failure(
            space.rates, space.initial, space.failed
        )
    over_time = np.zeros((len(times), len(steady)))
    for row, time_h in enumerate(times):
        over_time[row], errors[f"the state at {time_h:g} h"] = at_time(space.rates, space.initial, time_h)
    by_state = {"time_h": np.repeat(times, len(steady)), "id": np.tile(space.ids, len(times))}
    return ChainAnalysis(
        **figures,
        states=_states(space, steady),
        times=_times(space, times, over_time, errors),
        states_over_time=pd.DataFrame(by_state | {"probability": over_time.ravel()}),
        assumptions=(*space.assumptions, *_notes(space, figures["mttf_h"], max(errors.values()))),
        warnings=(*space.warnings, *_warnings(space, errors)),
    )


def _figures(space: StateSpace, failed: Mask, steady: Floats) -> dict[str, float]:
    down, up = float(steady[failed].sum()), float(steady[~failed].sum())
    per_hour = float((steady * ~failed) @ space.rates @ failed.astype(float))
    spells_h = (down / per_hour, up / per_hour) if per_hour else (math.nan, math.nan)
    figures = (down, up, per_hour * HOURS_PER_YEAR, down * HOURS_PER_YEAR, *spells_h)
    return dict(zip(_FIGURES, figures, strict=False))


def _states(space: StateSpace, steady: Floats) -> pd.DataFrame:
    leaving = space.rates.sum(axis=1)
    columns = {
        "failed": False if space.failed is None else space.failed,
        "probability": steady,
        "frequency": steady * leaving * HOURS_PER_YEAR,
        "duration_h": 1 / np.where(leaving > 0, leaving, np.nan),
    }
    return pd.DataFrame(columns, index=space.ids.copy(), copy=True)


def _times(space: StateSpace, times: Floats, over_time: Floats, errors: dict[str, float]) -> pd.DataFrame:
    figures = np.full((len(times), 3), np.nan)
    if space.failed is not None and len(times):
        # Until the first failure, all failed states are as one.
        merged = np.where(space.failed, 0, np.cumsum(~space.failed))
        moves, count = absorbing(space.rates, space.failed).tocoo(), merged.max() + 1
        rates = rate_matrix(merged[moves.row], merged[moves.col], moves.data, count)
        for row, time_h in enumerate(times):
            first, errors[f"the reliability at {time_h:g} h"] = at_time(
                rates, group_sums(merged, space.initial, count), time_h
            )
            figures[row] = over_time[row, space.failed].sum(), first[1:].sum(), first[0]
    return pd.DataFrame(
        np.column_stack([times, figures]), columns=["time_h", "probability", "reliability", "unreliability"]
    )


def _notes(space: StateSpace, mttf_h: float, error: float) -> Iterator[str]:
    if space.failed is None:
        yield "No state is marked as failed, so the system has no figures. Mark some in `states`, or use --failed."
    if math.isinf(mttf_h):
        yield "The chain may never fail, so its mean time to failure is infinite."
    if 0 < error <= _GOOD:
        yield f"The chain is solved by iteration, to a relative error of {error:.0e} (estimated for figures over time)."


def _warnings(space: StateSpace, errors: dict[str, float]) -> Iterator[Problem]:
    remedy = "Merge the states that the fastest transitions join, or solve independent parts apart"
    for what, error in errors.items():
        if not error <= _USELESS:
            raise refusal(f"{what} can't be found to two digits: the chain is too large for rates so far apart", remedy)
        if error > _GOOD:
            yield Problem(f"{what} may be off by a relative {error:.0e}", remedy, "warning")
    reached = reachable(space.rates, space.initial)
    if not reached.all():
        message = f"the chain never gets from its start to {name_some(space.ids[~reached])}"
        yield Problem(message, "Look for a missing transition or a misspelt state", "warning")
    group, closed = closed_groups(space.rates)
    stuck = closed & reached & (np.bincount(group)[group] == 1)
    if stuck.any() and reached.sum() > 1:
        message = f"there is no way out of {name_some(space.ids[stuck])}, and the long-run figures show it"
        yield Problem(message, "Add a repair, or read the figures over time and the time to failure", "warning")
    elif len(np.unique(group[closed & reached])) > 1:
        message = "the chain ends in one of several groups of states, and the long-run figures are their mean"
        yield Problem(message, "Look for a missing transition", "warning")
