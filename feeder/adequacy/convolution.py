"""Builds a capacity outage table by recursive convolution of independent units. Its first row is probability, and the
others are flows.

When two states are joined, probabilities multiply and rates add: (p, f) and (q, g) give (pq, fq + pg).
"""

import numpy as np

from feeder.arrays import Floats, Ints

_SMALLEST_FACTOR = 1e-100


def convolve(units: list[tuple[Ints, Floats, int]], size: int, negligible: float) -> Floats:
    """Each kind of unit has its outages in rising steps, a column for each, and a count.

    A unit's first state is factored out, and applied at the end. The table then stays where it is, and each other
    state adds a shifted copy, which is about twice as quick as writing a new table for every unit.
    """
    offset = sum(int(steps[0]) * count for steps, _, count in units)
    room = 1 + sum(int(steps[-1] - steps[0]) * count for steps, _, count in units)
    rows, term = np.zeros((size, room)), np.empty((size, room))
    rows[0, 0], length, factor = 1.0, 1, np.eye(size)
    for steps, states, count in units:
        first = _joining(states[:, 0])
        inverse = (2 * states[0, 0] * np.eye(size) - first) / states[0, 0] ** 2
        others = [(int(steps[i] - steps[0]), inverse @ _joining(states[:, i])) for i in range(1, len(steps))]
        for _ in range(count):
            factor = factor @ first
            if others:
                before = rows[:, :length].copy() if len(others) > 1 else rows[:, :length]
                for shift, matrix in others:
                    rows[:, shift : shift + length] += np.matmul(matrix, before, out=term[:, :length])
                length = _trim(rows, length, length + others[-1][0], negligible / factor[0, 0])
            if factor[0, 0] < _SMALLEST_FACTOR:
                rows[:, :length], factor = factor @ rows[:, :length], np.eye(size)
    return np.pad(factor @ rows[:, :length], ((0, 0), (offset, 0)))


def _joining(state: Floats) -> Floats:
    matrix = state[0] * np.eye(len(state))
    matrix[1:, 0] = state[1:]
    return matrix


def _trim(rows: Floats, start: int, stop: int, negligible: float) -> int:
    """Clears the end of the new columns where it is negligible, and gives the length that is left."""
    (kept,) = (rows[0, start:stop] > negligible).nonzero()
    length = start + int(kept[-1]) + 1 if len(kept) else start
    rows[:, length:stop] = 0.0
    return length
