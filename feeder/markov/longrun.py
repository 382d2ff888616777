"""Where a chain ends up, and how long it takes to fail. `rates[i, j]` leads from i to j, and has no diagonal."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from feeder.arrays import Floats, Mask
from feeder.markov.balance import Balance
from feeder.markov.banded import Sparse, can_reduce, narrow_order, reduce_states


class Solved(NamedTuple):
    values: Floats
    error: float  # relative, of the worst value; 0 where only rounding enters


def long_run(rates: Sparse, initial: Floats) -> Solved:
    """The probability of each state after a long time. It depends on `initial` only if the chain can get trapped."""
    group, closed = closed_groups(rates)
    error, entered = 0.0, initial * closed
    passing = reachable(rates, initial) & ~closed
    if passing.any() and len(np.unique(group[closed])) > 1:
        hours, error = _hours_within(rates, passing, initial)
        entered = (entered + hours @ rates[passing]) * closed
    elif passing.any():
        entered = closed / closed.sum()
    share = np.bincount(group, entered)
    probability = share[group]
    for shared in np.flatnonzero((np.bincount(group) > 1) & (share > 0)):
        members = group == shared
        steady = _steady(rates[members][:, members])
        probability[members] *= steady.values
        error += steady.error
    return Solved(probability / probability.sum(), error)


def mean_time_to_failure(rates: Sparse, initial: Floats, failed: Mask) -> tuple[float, float]:
    """In the unit of the rates, with its relative error. Infinite if the chain may never fail."""
    stopped = absorbing(rates, failed)
    working = reachable(stopped, initial) & ~failed
    if not working.any():
        return 0.0, 0.0
    if (closed_groups(stopped)[1] & working).any():
        return np.inf, 0.0
    hours, error = _hours_within(rates, working, initial)
    return float(hours.sum()), error


def absorbing(rates: Sparse, failed: Mask) -> Sparse:
    """The same chain with no way out of the failed states."""
    stopped = (sparse.diags_array((~failed).astype(float)) @ rates).tocsr()
    stopped.eliminate_zeros()
    return stopped


def closed_groups(rates: Sparse) -> tuple[np.ndarray, Mask]:
    """The groups of states that lead to each other, and which states are in a group that has no way out."""
    count, group = connected_components(rates, connection="strong")
    moves = rates.tocoo()
    is_open = np.zeros(count, dtype=bool)
    is_open[group[moves.row][group[moves.row] != group[moves.col]]] = True
    return group, ~is_open[group]


def reachable(rates: Sparse, initial: Floats) -> Mask:
    return np.isfinite(dijkstra(rates, indices=np.flatnonzero(initial), unweighted=True, min_only=True))


def _hours_within(rates: Sparse, within: Mask, initial: Floats) -> Solved:
    """The mean time in each of these states before leaving them.

    Leaving is made to restart the chain, through one more state. The steady state of that chain is well conditioned
    even when leaving is very rare, which the direct equations are not.
    """
    rows = rates[within]
    leak = rows @ (~within).astype(float)
    blocks = [[rows[:, within], sparse.csr_array(leak[:, None])], [sparse.csr_array(initial[None, within]), None]]
    steady = _steady(sparse.block_array(blocks, format="csr"))
    with np.errstate(over="ignore"):
        return Solved(steady.values[:-1] / max(steady.values[-1], 5e-324), 2 * steady.error)


def _steady(rates: Sparse) -> Solved:
    order, width = narrow_order(rates)
    if can_reduce(len(order), width):
        return Solved(reduce_states(rates, order, width), 0.0)
    # Probabilities are found relative to one state, which had best be one that the chain often passes through.
    others = np.arange(rates.shape[0]) != _busiest(rates)
    rows = rates[others]
    balance = Balance(rows[:, others], rows @ (~others).astype(float))
    weights = np.ones(len(others))
    weights[others], error = balance.solve_with_bound(((~others).astype(float) @ rates)[others])
    return Solved(weights / weights.sum(), 2 * error)


def _busiest(rates: Sparse) -> int:
    leaving, visits = rates.sum(axis=1), np.ones(rates.shape[0])
    for _ in range(100):
        visits = 0.25 * visits + 0.75 * ((visits / leaving) @ rates)
    return int(visits.argmax())
