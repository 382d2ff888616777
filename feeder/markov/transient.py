"""State probabilities over time, by whichever of three methods suits the size and stiffness of the chain."""

import math

import numpy as np
from scipy import sparse
from scipy.linalg import expm

from feeder.arrays import Floats
from feeder.markov.balance import TINY, Balance
from feeder.markov.banded import Sparse
from feeder.markov.longrun import Solved

_DENSE_STATES = 2_100
_QUICK_WORK = 1e9  # multiplications of a sparse product, about a second
_MOST_WORK = 3e10
_STEP_WORK = 10_000  # what a step costs however small the chain
_SPARE_STEPS = 150  # so that states many transitions away get their digits, even at short times
_KRYLOV_SIZE = 60


def at_time(rates: Sparse, initial: Floats, time: float) -> Solved:
    count, fastest = len(initial), float(rates.sum(axis=1).max())
    if not time or not fastest:
        return Solved(initial, 0.0)
    stepping = (fastest * time + _SPARE_STEPS) * (rates.nnz + 3 * count + _STEP_WORK)
    squaring = count**3 * (15 + math.log2(count + fastest * time)) / 20 if count <= _DENSE_STATES else math.inf
    if squaring < min(stepping, _QUICK_WORK):
        return by_squaring(rates, initial, time)
    if stepping < _QUICK_WORK:
        return by_steps(rates, initial, time)
    solved = by_krylov(rates, initial, time)
    if solved.error > 1e-7 and min(squaring, stepping) < _MOST_WORK:
        return (by_squaring if squaring < stepping else by_steps)(rates, initial, time)
    return solved


def by_squaring(rates: Sparse, initial: Floats, time: float) -> Solved:
    """exp(Qt) from a series with no negative term over a short time, squared again and again."""
    jump, fastest = _uniformised(rates)
    halvings = math.ceil(math.log2(len(initial) + fastest * time)) + 2
    step, moved = jump.toarray() * (fastest * time / 2**halvings), np.eye(len(initial))
    for power in range(14, 0, -1):
        moved = np.eye(len(initial)) + step @ moved / power
    for _ in range(halvings):
        moved /= moved.sum(axis=1, keepdims=True)  # or rounding would double with each squaring
        moved[moved < 1e-150] = 0.0  # products that underflow are very slow
        moved = moved @ moved
    return Solved(initial @ moved, 0.0)


def by_steps(rates: Sparse, initial: Floats, time: float) -> Solved:
    """Uniformisation: jumps at the ticks of one Poisson clock."""
    jump, fastest = _uniformised(rates)
    forward, mean = jump.T.tocsr(), fastest * time
    ticks = np.arange(1, int(mean + 10 * math.sqrt(mean)) + _SPARE_STEPS)
    log_weights = np.concatenate([[0.0], np.cumsum(np.log(mean / ticks))])
    state, total = initial, np.zeros(len(initial))
    for weight in np.exp(log_weights - log_weights.max()):
        total += weight * state
        state = forward @ state
    return Solved(total / total.sum(), 0.0)


def by_krylov(rates: Sparse, initial: Floats, time: float) -> Solved:
    """Arnoldi's method on (1 − Qt/10)⁻¹, whose cost does not grow with stiffness. The error is an estimate."""
    leak = 10 / time
    balance = Balance(rates, np.full(len(initial), leak))
    # The state at a random time of about this length gives each probability its order of magnitude.
    scale = balance.estimate(leak * initial)
    for _ in range(2):
        scale = np.maximum(balance.solve(leak * initial, scale, 1e-6)[0], np.maximum(1e-3 * scale, TINY))
    scale = np.maximum(scale + balance.solve(leak * scale, scale, 1e-6)[0], scale)
    size = float(np.linalg.norm(initial / scale))
    basis, projected = np.zeros((_KRYLOV_SIZE + 1, len(initial))), np.zeros((_KRYLOV_SIZE + 1, _KRYLOV_SIZE))
    basis[0] = initial / scale / size
    answer, changes, residual = initial / scale, [math.inf], 0.0
    for used in range(1, _KRYLOV_SIZE + 1):
        vector, left = balance.solve(leak * basis[used - 1] * scale, scale, 1e-11)
        if not (residual := max(left, residual)) < 1e-5:
            return Solved(initial, math.inf)
        vector /= scale
        for _ in range(2):
            overlap = basis[:used] @ vector
            vector -= overlap @ basis[:used]
            projected[:used, used - 1] += overlap
        projected[used, used - 1] = rest = np.linalg.norm(vector)
        with np.errstate(all="ignore"):
            mix = expm(10 * (np.eye(used) - np.linalg.inv(projected[:used, :used])))[:, 0]
            earlier, answer = answer, size * (mix @ basis[:used])
            changes.append(float(np.max(np.abs(answer - earlier) / np.maximum(np.abs(answer), 1.0))))
        if rest < 1e-13:
            changes = [0.0]
        if np.max(changes[-3:]) < 1e-8:
            break
        basis[used] = vector / rest
    probability = np.maximum(np.nan_to_num(answer * scale), 0.0)
    error = np.max([*changes[-3:], residual, abs(probability.sum() - 1)])
    return Solved(probability, float(np.nan_to_num(error, nan=np.inf)))


def _uniformised(rates: Sparse) -> tuple[Sparse, float]:
    leaving = rates.sum(axis=1)
    fastest = 1.02 * float(leaving.max())
    return (rates + sparse.diags_array(fastest - leaving)) / fastest, fastest
