"""Cuts which say that what is transferred by command stays fed, and so may keep the crew from its best transfer.

For a solution in which the ties feed the set R by command, with the projects S bought, the knapsack gives the load that
is shed in the end if R must stay fed. With y_b for the outermost blocks of R, and u and w as in `shed_load`:

    Σ_z w_z u_z ≥ shed(R, S) − (shed(R, S) − the least shed) × (Σ_b (1 − y_b) + Σ_(p not in S) x_p)

Faults with other times would choose otherwise, so a cut is valid only where one kind of fault has the y to itself.
"""

from collections.abc import Iterator
from typing import NamedTuple

from feeder.arrays import Floats
from optimize.discrete.formulation.limits.remote_transfers import RemoteTransfers
from optimize.discrete.formulation.limits.shed_load import ShedLoad, Shortfall

_LEAST_SHARE = 1e-3  # of the load that is cut off, by which a solution must break a cut


class NestingCut(NamedTuple):
    """Σ coefficient × variable ≥ least."""

    variables: list[int]
    coefficients: list[float]
    least: float
    outermost: list[int]  # the y among them, which it needs to be whole numbers


class _Fault(NamedTuple):
    block: int
    shortfall: Shortfall
    unfed: range
    weights: list[float]


class Nesting:
    """`block_of` has the faulted block of each zone whose faults may have cuts."""

    def __init__(self, transfers: RemoteTransfers, shed_load: ShedLoad, block_of: dict[int, int]) -> None:
        self._transfers, self._shed_load, self._block_of = transfers, shed_load, block_of
        self._faults: list[_Fault] = []

    def __bool__(self) -> bool:
        return bool(self._faults)

    def add(self, shortfall: Shortfall, unfed: range, weights: list[float]) -> None:
        if shortfall.zone in self._block_of:
            self._faults.append(_Fault(self._block_of[shortfall.zone], shortfall, unfed, weights))

    def cuts(self, solution: Floats) -> Iterator[NestingCut]:
        """Those that it breaks."""
        for block, shortfall, unfed, weights in self._faults:
            parts, outermost = self._transfers.fed_in(solution, block, shortfall.ends)
            if not parts:
                continue
            unbought = [project for project in shortfall.all_projects if solution[project] < 0.5]
            shed, total = self._shed_load.shed_beside(shortfall, unbought, parts), sum(weights)
            more = shed - min(shortfall.shed.values())
            variables = [*unfed, *outermost, *unbought]
            coefficients = [each / total for each in (*weights, *[-more] * len(outermost), *[more] * len(unbought))]
            least = (shed - more * len(outermost)) / total
            if more > 0 and solution[variables] @ coefficients < least - _LEAST_SHARE:
                yield NestingCut(variables, coefficients, least, outermost)
