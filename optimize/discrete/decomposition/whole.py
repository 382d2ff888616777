"""Branch and bound on the whole model under limits, solved again as it gains cuts.

Each plan that the engine has evaluated is cut off, so that the bound on the others can rise past it. A tie may feed a
part of a block, which is quicker, until a solution makes use of that.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from feeder.arrays import Floats, Mask
from optimize.discrete.benders.incumbent import Incumbent
from optimize.discrete.decomposition.blocks import WrittenOut
from optimize.discrete.decomposition.pricing import NO_HEURISTICS, fractions_in
from optimize.discrete.formulation.model import DiscreteModel
from optimize.solving.clock import Clock
from optimize.solving.solver import Workspace
from optimize.solving.sparse_programme import SparseProgramme

# Searches in which a tenth of the gap must close. A small model has more, since its searches are quick.
_LEAST_PATIENCE, _PATIENCE_COLUMNS = 4, 20_000
_ALL_NODES, _PLANS_TRIED, _ROUNDS_OF_CUTS = 2**30, 3, 6


class WholeSearch:
    def __init__(
        self, programme: SparseProgramme, cost: Floats, whole: WrittenOut, model: DiscreteModel, incumbent: Incumbent
    ) -> None:
        self._programme, self._cost, self._whole = programme, cost, whole
        self._model, self._incumbent, self._objective = model, incumbent, incumbent.goal.objective
        self._workspace = Workspace.of(programme, cost, **NO_HEURISTICS)
        self._workspace.prunes, self._has_all_plans = True, True

    def run(self, slack: Callable[[], float], clock: Clock) -> None:
        """`slack` says how closely the model is worth solving."""
        incumbent, count = self._incumbent, self._whole.projects
        gaps, patience = [], max(_LEAST_PATIENCE, _PATIENCE_COLUMNS // len(self._cost))
        if incumbent.best and not incumbent.is_over:
            self._add_nesting_cuts(incumbent.bought, clock)
        while not incumbent.is_over and not clock.is_up:
            cutoff = incumbent.cutoff / self._whole.unit[self._objective] - self._whole.constant[self._objective]
            stop = {"slack": slack() / 4, "gap": 0.0, "cutoff": cutoff}
            found, bound = self._workspace.integral(count, clock, None, self._prove, nodes=_ALL_NODES, **stop)
            self._prove(bound)
            if not found or bound >= cutoff:
                return
            self._workspace.hold_whole(fractions_in(found[0][: self._model.whole]))
            promising = [found[0], *(each for each in found[1:_PLANS_TRIED] if self._cost @ each < cutoff)]
            for plan in dict.fromkeys((each[:count] > 0.5).tobytes() for each in promising):
                self._try(np.frombuffer(plan, dtype=bool), clock)
            gaps.append(incumbent.value - incumbent.bound)
            if len(gaps) > patience and gaps[-1] > 0.9 * gaps[-1 - patience]:
                return

    def _try(self, bought: Mask, clock: Clock) -> None:
        self._incumbent.evaluate(bought)
        self._add_nesting_cuts(bought, clock)
        signs, self._has_all_plans = np.where(bought, -1.0, 1.0), False
        self._workspace.add_rows(sparse.csr_array(signs[None]), np.full(1, 1.0 - bought.sum()), np.full(1, np.inf))

    def _add_nesting_cuts(self, bought: Mask, clock: Clock) -> None:
        """Until the best transfers of that plan break none."""
        for _ in range(_ROUNDS_OF_CUTS):
            if not self._model.nesting or self._incumbent.is_over or clock.is_up:
                return
            point = bought.astype(float)
            own = Workspace.of(self._programme.held(np.arange(len(point)), point, point), self._cost)
            stop = {"slack": 0.1, "gap": 0.0, "cutoff": np.inf}
            found, _ = own.integral(self._model.whole, clock.part(0.1), None, None, nodes=_ALL_NODES, **stop)
            if not found or not (cuts := list(self._model.nesting.cuts(found[0]))):
                return
            for variables, coefficients, least, outermost in cuts:
                row = sparse.csr_array((coefficients, variables, [0, len(variables)]), shape=(1, len(self._cost)))
                self._programme = self._programme.with_rows(row, least, np.inf)
                self._workspace.add_rows(row, np.full(1, least), np.full(1, np.inf))
                self._workspace.hold_whole(np.array(outermost))

    def _prove(self, bound: float) -> None:
        self._incumbent.prove(self._whole.in_own_unit(self._objective, bound), of_all=self._has_all_plans)
