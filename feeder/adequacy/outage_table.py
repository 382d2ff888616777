"""The capacity outage table, on a grid of equal steps."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from feeder.adequacy.convolution import convolve
from feeder.adequacy.outage_models import OutageModel
from feeder.arrays import Floats, Ints, group_sums

# A margin this close to 0 is 0, which is no loss.
TOLERANCE_MW = 1e-8

_WATTS_PER_MW = 1_000_000
_MOST_EXACT_STEPS = 2_000_000
_MOST_ROUNDED_STEPS = 200_000
# The probability at which a table ends: for indices, and for a table that is shown.
_NEGLIGIBLE = 1e-30
_NEGLIGIBLE_SHOWN = 1e-100

Rounding = Literal["share", "down", "up"]
Fleet = Iterable[tuple[OutageModel, int]]


@dataclass(frozen=True)
class CapacityGrid:
    """`share` splits an outage between the two nearest steps, which keeps its mean. The other two bound the truth."""

    step_mw: float
    exact: bool
    rounding: Rounding = "share"
    round_mw: float = 0.0  # a coarser step for the finished table
    truncate_below: float = 0.0


def grid_for(fleet: Fleet, span_mw: float = 0.0) -> CapacityGrid:
    """The longest step that divides every outage, unless the table, or the span, would then have too many."""
    models = list(fleet)
    span_mw = max(span_mw, sum(model.states[-1].outage_mw * count for model, count in models))
    outages = np.array([state.outage_mw for model, _ in models for state in model.states])
    watts = np.round(outages * _WATTS_PER_MW)
    step_mw = (math.gcd(*map(int, watts)) or _WATTS_PER_MW) / _WATTS_PER_MW
    if not outages.any():
        return CapacityGrid(max(1.0, span_mw), exact=True)
    if np.abs(watts / _WATTS_PER_MW - outages).max() < TOLERANCE_MW and span_mw <= _MOST_EXACT_STEPS * step_mw:
        return CapacityGrid(step_mw, exact=True)
    least = max(span_mw / _MOST_ROUNDED_STEPS, 1 / _WATTS_PER_MW)
    decade = 10.0 ** math.floor(math.log10(least))
    return CapacityGrid(next(decade * digit for digit in (1, 2, 5, 10) if decade * digit >= least), exact=False)


@dataclass(frozen=True, eq=False)
class OutageTable:
    """Column j is an outage of j steps. The rows are those of `State`, from the probability on."""

    step_mw: float
    rows: Floats

    def __len__(self) -> int:
        return self.rows.shape[1]

    @cached_property
    def cumulative(self) -> Floats:
        """For j steps or more, up to one past the end: probability, frequency, and mean MW beyond j steps."""
        probability, frequency = cumulate(self.rows)
        beyond = self.step_mw * np.append(np.cumsum(probability[:0:-1])[::-1], 0.0)
        return np.array([probability, frequency, beyond])

    def first_above(self, reserve_mw: Floats) -> Floats:
        """The first step of outage that a reserve does not cover. It may lie outside the table."""
        return np.floor((reserve_mw + TOLERANCE_MW) / self.step_mw) + 1

    def column(self, steps: Floats) -> Ints:
        return np.clip(steps, 0, len(self)).astype(np.intp)

    def risk(self, reserve_mw: Floats) -> Floats:
        """For each reserve: the probability of loss, its yearly frequency, and the mean shortfall in MW."""
        first = self.column(self.first_above(reserve_mw))
        risk = self.cumulative[:, first]
        risk[2] += risk[0] * (first * self.step_mw - reserve_mw)
        return risk


def cumulate(rows: Floats) -> Floats:
    """Probability and frequency of each state or a later one, and 0 past the end.

    A frequency is summed from the nearer end of the table, since the increments cancel over its middle.
    """
    sums = np.zeros((2, rows.shape[1] + 1))
    sums[:, :-1] = np.cumsum(rows[:2, ::-1], axis=1)[:, ::-1]
    sums[0] /= sums[0, 0]
    sums[1] = np.where(sums[0] < 0.5, sums[1], -np.cumsum(np.append(0.0, rows[1]))).clip(min=0.0) + 0.0
    return sums


def build(fleet: Fleet, grid: CapacityGrid, *, rates: bool = False) -> OutageTable:
    """Without `rates`, the table has only the two rows that the indices need."""
    counts: Counter[OutageModel] = Counter()
    for model, count in fleet:
        counts[model] += count
    # Small units go first, so that the table stays short for as long as it can.
    units = []
    for model in sorted(counts, key=lambda model: model.states[-1].outage_mw):
        possible = [state for state in model.states if state.probability > _NEGLIGIBLE_SHOWN]
        states = np.array(possible).T[: 5 if rates else 3]
        units.append((*_onto_grid(states[0] / grid.step_mw, states[1:], grid.rounding), counts[model]))
    rows = convolve(units, 4, _NEGLIGIBLE_SHOWN) if rates else convolve(units, 2, _NEGLIGIBLE)
    table = OutageTable(grid.step_mw, rows)
    if grid.round_mw > grid.step_mw:
        table = _coarsen(table, grid.round_mw, grid.rounding)
    return _truncate(table, grid.truncate_below) if grid.truncate_below else table


def _onto_grid(steps: Floats, values: Floats, rounding: Rounding) -> tuple[Ints, Floats]:
    """The whole steps that are used, in order, with their values."""
    nearest = steps.round()
    on_grid = np.abs(steps - nearest) < 1e-6
    if on_grid.all() and (nearest[1:] > nearest[:-1]).all():
        return nearest.astype(np.intp), values
    steps = np.where(on_grid, nearest, steps)
    lower = np.floor(steps)
    upper_share = {"share": steps - lower, "down": np.zeros(len(steps)), "up": np.ceil(steps) - lower}[rounding]
    share = np.append(1 - upper_share, upper_share)
    used = share > 0
    whole, member = np.unique(np.append(lower, lower + 1)[used].astype(np.intp), return_inverse=True)
    return whole, np.array([group_sums(member, (np.tile(row, 2) * share)[used], len(whole)) for row in values])


def _coarsen(table: OutageTable, step_mw: float, rounding: Rounding) -> OutageTable:
    whole, values = _onto_grid(np.arange(len(table)) * table.step_mw / step_mw, table.rows, rounding)
    rows = np.zeros((len(values), whole[-1] + 1))
    rows[:, whole] = values
    return OutageTable(step_mw, rows)


def _truncate(table: OutageTable, threshold: float) -> OutageTable:
    """The last row that stays takes in those after it, so that the probabilities still sum to 1."""
    probability, frequency, _ = table.cumulative
    last = int(np.flatnonzero(probability >= threshold)[-1])
    rows = table.rows[:, : last + 1].copy()
    rows[:, last] = (probability[last], frequency[last], frequency[last], 0.0)[: len(rows)]
    return OutageTable(table.step_mw, rows)
