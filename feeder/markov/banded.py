"""The steady state by state reduction (Grassmann, Taksar and Heyman), which never subtracts.

So each probability is good to nearly all its digits, however small it is and however stiff the rates.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.sparse.csgraph import reverse_cuthill_mckee

from feeder.arrays import Floats, Ints

Sparse = Any  # a scipy.sparse.csr_array

_MOST_WORK = 1.5e9  # states × width², a few seconds
_MOST_CELLS = 4e7


def narrow_order(rates: Sparse) -> tuple[Ints, int]:
    """An order of the states that keeps transitions near the diagonal, and how near."""
    order = reverse_cuthill_mckee((rates + rates.T).tocsr(), symmetric_mode=True)
    moves = rates[order][:, order].tocoo()
    return order, int(np.abs(moves.row - moves.col).max(initial=1))


def can_reduce(count: int, width: int) -> bool:
    return count * width**2 <= _MOST_WORK and count * width <= _MOST_CELLS


def reduce_states(rates: Sparse, order: Ints, width: int) -> Floats:
    """The steady state of a chain in which every state leads to every other."""
    count = len(order)
    cells = np.zeros(count * (2 * width + 1))
    # Indexed as the whole matrix, though only the band is stored.
    band = as_strided(cells[width:], (count, count), (2 * width * cells.itemsize, cells.itemsize))
    moves = rates[order][:, order].tocoo()
    band[moves.row, moves.col] = moves.data
    leaving = np.ones(count)
    for state in range(count - 1, 0, -1):
        near = slice(max(state - width, 0), state)
        leaving[state] = max(band[state, near].sum(), 1e-300)
        band[near, near] += np.outer(band[near, state], band[state, near] / leaving[state])

    weights, log_scale = np.zeros(count), np.zeros(count)
    weights[0] = 1.0
    for state in range(1, count):
        near = slice(max(state - width, 0), state)
        weights[state] = weights[near] @ band[near, state] / leaving[state]
        log_scale[state] = log_scale[state - 1]
        in_use = slice(near.start, state + 1)
        if not 1e-50 < weights[state] < 1e50 and not 1e-50 < (largest := weights[in_use].max()) < 1e50 and largest:
            weights[in_use] /= largest  # a long chain would overflow
            log_scale[in_use] += np.log(largest)
    weights *= np.exp(log_scale - log_scale.max())
    steady = np.empty(count)
    steady[order] = weights / weights.sum()
    return steady
