"""Chooses the method that the options call for: linear programming, dynamic programming or Benders decomposition."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from feeder.arrays import Floats, Mask
from feeder.network.case import Case, contents, radial_network
from feeder.radial.engine.engine import Engine
from feeder.tables.problems import InputError, Problem, refusal
from feeder.workers import Workers
from optimize.continuous.levers import read_levers
from optimize.continuous.solve import REFUTED, Outcome, Remainder, unmodelled
from optimize.discrete.reclosers import Reclosers, suits
from optimize.options.candidate_set import CandidateSet
from optimize.options.economics import Costs
from optimize.problem.planning_problem import COST, TOLERANCE, ConstraintRows, Goal
from optimize.solving.clock import Clock

if TYPE_CHECKING:
    from optimize.discrete.benders.incumbent import Incumbent
    from optimize.discrete.benders.search import BendersSearch
    from optimize.discrete.formulation.build import ModelBuilder
    from optimize.discrete.formulation.model import DiscreteModel

_SECONDS_TO_START_ROWS = 10.0  # a limit on every load may be out of reach for thousands


class Optimiser:
    def __init__(
        self, case: Case, rows: ConstraintRows, *, linear: bool = False, workers: Workers | None = None
    ) -> None:
        self._workers = workers or Workers()
        self.candidates, self.rows, self.linear = CandidateSet(case), rows, linear
        if (lines := self.candidates.targets.does("add_line")).any():
            remedy = "Make it an `add_tie`, or weigh it with `rank` or `compare`, which use the mesh engine"
            raise InputError(self.candidates.options.errors(lines, "action", "a line in service makes a loop", remedy))
        if (rows_for_mesh := self.candidates.only_mesh_models()).any():
            message, remedy = "the radial engine does not model this", "Weigh it with `rank` or `compare`, by `mesh`"
            raise InputError(self.candidates.options.errors(rows_for_mesh, "field", message, remedy))
        if problems := on_loops(self.candidates):
            raise InputError(problems)
        self.costs = Costs(self.candidates)
        self.prices = rows.prices(self.costs)
        self.engine, start = Engine(radial_network(case)), time.monotonic()
        self.present = rows.values(self.engine)
        self.seconds_to_evaluate = time.monotonic() - start
        self.warnings = option_warnings(self.candidates)
        self._counted: dict[int, tuple[int, Floats, Mask]] = {}
        self._limited_model: list[DiscreteModel | None] = []  # built when first needed, with the time that there is
        self.is_continuous = bool(self.candidates.projects.certain.all())
        if linear and not self.is_continuous:
            remedy = "Leave out --linear, or keep only `reduce` options with no group and no prerequisite"
            raise refusal(
                "the first-order programme makes no yes-or-no choices", remedy, file=self.candidates.options.file
            )

    def __getstate__(self) -> dict[str, object]:
        """A worker gets the plain model, and not the caches that made it. It builds the one under limits itself."""
        kept = {name: value for name, value in vars(self).items() if name not in ("engine", "_builder")}
        return kept | {"_limited_model": []}

    def solve(self, goal: Goal, gap: float, clock: Clock) -> Outcome:
        if self.is_continuous:
            return self._only.solve(goal, gap, clock)
        if outcome := self._by_counting(goal, clock):
            return outcome
        from optimize.discrete.benders.incumbent import Incumbent  # scipy is slow to import
        from optimize.discrete.benders.search import BendersSearch
        from optimize.discrete.benders.tidy import tidy
        from optimize.discrete.formulation.build import LOWER_BOUND_FEATURES

        def evaluate(bought: Mask) -> Outcome:
            return self.remainder(bought).solve(goal, gap / 2, clock.part(0.5), tidy=False)

        if (step := self.costs.step) and math.isfinite(goal.budget):
            # The relaxation would spend what no plan can, and so be the further from the best.
            goal = goal.with_limit(COST, step * math.floor(goal.allowed(self.present)[COST] / step))
        incumbent = Incumbent(
            self.model, evaluate, goal, self.present, gap, clock, step if goal.objective == COST else 0.0
        )
        incumbent.seconds_to_evaluate = self.seconds_to_evaluate
        search = BendersSearch(self.model, incumbent, self.candidates.projects, self.prices[:, COST])
        if self.model.is_limited:
            search_under_limits(search, incumbent, self.limited_model, self._workers)
        else:
            search.run()
        if (unknown := self.candidates.features - LOWER_BOUND_FEATURES) or incumbent.is_refuted:
            search.run_without_bound()
        if incumbent.best is None:
            return Outcome(None, self.present, incumbent.bound)
        tidy(self.model, incumbent, self.candidates.projects, self.prices[:, COST])
        best = incumbent.best
        if (incumbent.bought & self.candidates.projects.divisible).any():
            tidied = self.remainder(incumbent.bought).solve(goal, gap / 2, clock.part())
            is_as_good = (
                tidied.share is not None and tidied.value[goal.objective] <= incumbent.cutoff + 1.01 * incumbent.slack
            )
            best = tidied if is_as_good else best
        no_bound = unmodelled(unknown) if unknown else REFUTED if incumbent.is_refuted else best.no_bound
        return replace(best, bound=incumbent.bound, is_loose=search.is_loose, no_bound=no_bound)

    def limited_model(self, clock: Clock) -> DiscreteModel | None:
        """The model that knows the limits on transfers. It is built once, in the time that there is."""
        if not self._limited_model:
            self._limited_model.append(self._builder.limited_model(clock))
        return self._limited_model[0]

    def least(self, rows: list[int], budget: float, gap: float, clock: Clock) -> Floats:
        """The best that was found for each of those rows alone, within the budget. NaN where the time ran out."""
        if self.is_continuous and math.isinf(budget):
            return self._only.least()[rows]
        least, most = np.full(len(rows), math.nan), np.append(np.full(len(self.present) - 1, math.inf), budget)
        patience = clock.lasting(min(_SECONDS_TO_START_ROWS, clock.left_s))
        for place, row in enumerate(rows):
            if not place or not patience.is_up:
                outcome = self.solve(Goal(row, most), gap, clock.part(1 / min(len(rows) - place, 3)))
                least[place] = math.nan if outcome.share is None else outcome.value[row]
        return least

    def _by_counting(self, goal: Goal, clock: Clock) -> Outcome | None:
        """Where only a budget limits reclosers of one price, one pass finds the best of each number."""
        is_budget = goal.objective != COST and np.isinf(goal.upper[:COST]).all() and not self.rows.annual.any()
        if not is_budget or not suits(self.candidates):
            return None
        count = int(min(goal.allowed(self.present)[COST] / self.costs.capital[0], len(self.candidates.projects)))
        if goal.objective not in self._counted or self._counted[goal.objective][0] < count:
            reclosers = Reclosers(self.candidates, self.rows, goal.objective, count)
            if not reclosers.is_small or (least := reclosers.solve(clock.part(0.7))) is None:
                return None
            self._counted[goal.objective] = count, least, reclosers.bought(np.flatnonzero(np.isfinite(least)))
        least, bought = self._counted[goal.objective][1][: count + 1], self._counted[goal.objective][2]
        fewest = int(np.argmax(least <= least.min() * (1 + 1e-12)))
        outcome = self.remainder(bought[fewest]).solve(goal, 0.0, clock)
        # The count knows nothing of the blinks that saving fuses brings.
        is_true = outcome.value[goal.objective] <= least.min() + TOLERANCE * self.present[goal.objective]
        return replace(outcome, bound=float(least.min())) if is_true else None

    @cached_property
    def model(self) -> DiscreteModel:
        return self._builder.model()

    @cached_property
    def _builder(self) -> ModelBuilder:
        from optimize.discrete.formulation.build import ModelBuilder

        return ModelBuilder(self.candidates, self.rows, self.prices)

    @cached_property
    def _only(self) -> Remainder:
        return self.remainder(self.candidates.projects.certain)

    def remainder(self, chosen: Mask) -> Remainder:
        return Remainder(self.candidates, self.rows, self.prices, self.present, chosen, linear=self.linear)


def search_under_limits(
    search: BendersSearch,
    incumbent: Incumbent,
    limited_model: Callable[[Clock], DiscreteModel | None],
    workers: Workers,
) -> None:
    """A first plan comes from the model in which every transfer fits. It is quick, and will do for few projects."""
    from optimize.discrete.decomposition.search import DecomposedSearch

    search.start()
    if incumbent.is_over:
        return
    if model := limited_model(incumbent.clock.part(0.35)):
        DecomposedSearch(model, incumbent, workers).run()
    if not incumbent.is_over:
        search.improve() if model else search.run()


def on_loops(candidates: CandidateSet) -> list[Problem]:
    """Errors for the options that a plan can't hold, since what they save is for the mesh engine to say."""
    options, remedy = (
        candidates.options,
        "Weigh it with `rank` or `compare`, and take it out of the options or into the case",
    )
    return [
        *options.errors(
            candidates.in_the_top, "target", "a plan can't change the meshed network above the feeders", remedy
        ),
        *options.errors(candidates.on_a_loop, "target", "a plan can't put a device on a closed loop", remedy),
    ]


def option_warnings(candidates: CandidateSet) -> list[Problem]:
    """On options that offer more than there is to take, and on those that can't be built."""
    options, warnings = candidates.options, []
    if len(rows := np.flatnonzero(candidates.targets.does("reduce"))):
        price = (options["cost"] * options["amount"])[rows, None]
        levers = read_levers(candidates.extended["branches"], options, rows, candidates.position[rows], price)
        short = np.isin(np.arange(len(options)), rows) & (options["amount"] > 0)
        short[levers.row] = levers.most < levers.offered * (1 - 1e-6)
        message = "the branch has less than this to take off, so no more than it has is bought"
        warnings += options.warning(
            short, "amount", message, "Check the amount, the field and the other options on that field"
        )
    if (
        candidates.may_add("fuse")
        and contents(candidates.case).network is not None
        and not (candidates.targets.does("add_line") | candidates.on_a_loop | candidates.in_the_top).any()
    ):
        from optimize.discrete.formulation.buildable import unbuildable

        warnings += unbuildable(candidates, candidates.with_all())[1]
    return warnings
