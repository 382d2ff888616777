"""The balance equations of a large chain, solved by iteration and with a bound on the error."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres, splu

from feeder.arrays import Floats
from feeder.markov.banded import Sparse, narrow_order

TINY = 1e-280  # below this a probability counts as 0
_WIDEST_FACTORED = 700
_EPSILON = float(np.finfo(float).eps)


class Balance:
    """Finds the x at which what leaves each state equals what enters: x·(out + leak) = x·rates + inflow."""

    def __init__(self, rates: Sparse, leak: Floats) -> None:
        self._entering = rates.T.tocsr()
        self._leaving = rates.sum(axis=1) + leak
        matrix = sparse.diags_array(self._leaving) - self._entering
        if narrow_order(rates)[1] <= _WIDEST_FACTORED:
            self._factors = [splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0)]
        else:  # whole factors would fill in, so sweep forwards and backwards (Gauss-Seidel)
            halves = (sparse.tril(matrix, format="csc"), sparse.triu(matrix, format="csc"))
            self._factors = [splu(half, "NATURAL", diag_pivot_thresh=0.0, relax=1, panel_size=1) for half in halves]

    def estimate(self, inflow: Floats, sweeps: int = 6) -> Floats:
        """A rough answer, from below."""
        x = self._sweep(inflow)
        for _ in range(sweeps):
            x += self._sweep(inflow - self._net(x))
        return np.maximum(x, TINY)

    def solve(self, inflow: Floats, scale: Floats, tolerance: float) -> tuple[Floats, float]:
        """The answer and its relative residual. Each state is held against its `scale`, so rare ones get digits too."""
        size = len(scale)
        scaled = LinearOperator((size, size), lambda y: self._sweep(self._net(y * scale)) / scale, dtype=float)
        swept = self._sweep(inflow) / scale
        y, _ = gmres(scaled, swept, rtol=tolerance, atol=0.0, restart=80, maxiter=3)
        return y * scale, float(np.linalg.norm(swept - scaled @ y) / (np.linalg.norm(swept) + TINY))

    def solve_with_bound(self, inflow: Floats) -> tuple[Floats, float]:
        """For an inflow that is nowhere negative: the answer, and the most by which any state is off, relatively."""
        x = self.estimate(inflow)
        for _ in range(8):
            step, left = self.solve(inflow - self._net(x), x, 1e-7)
            x = np.maximum(x + step, np.maximum(1e-3 * x, TINY))
            if np.abs(step / x).max() < 1e-6 or not left < 0.1:
                break
        # The inverse has no negative entry, so any y with net(y) ≥ |residual| bounds the error.
        residual = np.abs(inflow - self._net(x)) + 8 * _EPSILON * self._leaving * x
        y = np.zeros_like(x)
        for _ in range(3):
            y += self.solve(2 * residual - self._net(y), x, 1e-5)[0]
            if (self._net(y) >= residual).all():
                return x, float((y / x)[x > 1e30 * TINY].max(initial=0.0))
        return x, np.inf

    def _net(self, x: Floats) -> Floats:
        return self._leaving * x - self._entering @ x

    def _sweep(self, inflow: Floats) -> Floats:
        x = self._factors[0].solve(inflow)
        return self._factors[1].solve(self._leaving * x) if self._factors[1:] else x
