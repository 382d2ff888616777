"""Linear constraints on columns that lie between bounds, as plain arrays that can go to another process."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from feeder.arrays import Floats, Ints


@dataclass(frozen=True)
class SparseProgramme:
    """least ≤ matrix @ columns ≤ most, and lower ≤ columns ≤ upper."""

    matrix: sparse.csr_array
    least: Floats
    most: Floats
    lower: Floats
    upper: Floats

    def part(self, rows: Ints, columns: Ints) -> SparseProgramme:
        matrix = sparse.csr_array(self.matrix[rows][:, columns])
        return SparseProgramme(matrix, self.least[rows], self.most[rows], self.lower[columns], self.upper[columns])

    def with_rows(self, matrix: sparse.sparray, least: Floats | float, most: Floats | float) -> SparseProgramme:
        least, most = (np.broadcast_to(side, matrix.shape[0]) for side in (least, most))
        stacked = sparse.vstack([self.matrix, matrix], format="csr")
        return replace(self, matrix=stacked, least=np.append(self.least, least), most=np.append(self.most, most))

    def with_columns(self, lower: Floats, upper: Floats) -> SparseProgramme:
        matrix = sparse.hstack([self.matrix, sparse.csr_array((len(self.most), len(lower)))], format="csr")
        return replace(self, matrix=matrix, lower=np.append(self.lower, lower), upper=np.append(self.upper, upper))

    def held(self, columns: Ints, lower: Floats | float, upper: Floats | float) -> SparseProgramme:
        """With other bounds on some columns."""
        bounds = np.stack([self.lower, self.upper])
        bounds[0, columns], bounds[1, columns] = lower, upper
        return replace(self, lower=bounds[0], upper=bounds[1])

    def usable(self, duals: Floats) -> Floats:
        """Without those that have the wrong sign for a side that is not there."""
        return np.where(np.isinf(np.where(duals > 0, self.least, self.most)), 0.0, duals)

    def dual_bound(self, cost: Floats, duals: Floats) -> float:
        """A lower bound on cost @ columns by weak duality. It holds for any duals, however roughly they were found."""
        duals = self.usable(duals)
        reduced, used = cost - self.matrix.T @ duals, duals != 0
        sides = np.where(duals > 0, self.least, self.most)[used]
        return float(duals[used] @ sides + np.minimum(reduced * self.lower, reduced * self.upper).sum())
