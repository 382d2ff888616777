"""Finds and proves a schedule, by the searches of a plan on the model of all years. The engine judges each year."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from feeder.arrays import Floats, Mask
from feeder.workers import Workers
from optimize.continuous.solve import REFUTED, Outcome, Remainder, unmodelled
from optimize.discrete.benders.incumbent import Incumbent
from optimize.discrete.benders.search import BendersSearch
from optimize.discrete.benders.tidy import tidy
from optimize.discrete.formulation.build import LOWER_BOUND_FEATURES
from optimize.discrete.formulation.model import DiscreteModel
from optimize.methods import search_under_limits
from optimize.problem.planning_problem import Goal
from optimize.scheduling.divisible import DivisibleYears
from optimize.scheduling.in_turn import in_turn
from optimize.scheduling.paths import ShortestPaths
from optimize.scheduling.whole import joined_model, joined_projects
from optimize.scheduling.years import YearlyProblem
from optimize.solving.clock import Clock

_QUICK_PATHS_S = 2.0


class Scheduler:
    """A share, or a mask of what is bought, has each year's projects in service, year after year."""

    def __init__(self, problem: YearlyProblem, workers: Workers) -> None:
        self.problem, self._workers, first = problem, workers, problem.optimisers[0]
        self._projects = joined_projects(first.candidates.projects, len(problem))
        # To weigh one purchase against another, a project's cost is spread over the years.
        self._cost = np.tile(first.costs.capital / len(problem), len(problem))
        self._unknown = frozenset().union(*(each.candidates.features for each in problem.optimisers))
        self._unknown -= LOWER_BOUND_FEATURES
        self._values: dict[tuple[float, bytes], Floats] = {}
        self._is_partial = False  # see `DivisibleYears`

    def solve(self, goal: Goal, gap: float, clock: Clock) -> Outcome:
        problem, projects = self.problem, self._projects
        if not problem.can_afford(projects.committed.reshape(len(problem), -1)):
            return Outcome(None, problem.present, math.inf)
        if problem.optimisers[0].is_continuous:
            certain = np.tile(problem.optimisers[0].candidates.projects.certain, len(problem))
            return self._evaluate(certain, goal, gap, clock, tidy=True)

        def evaluate(bought: Mask) -> Outcome:
            return self._evaluate(bought, goal, gap / 2, clock.part(0.3), known_bound=incumbent.bound)

        incumbent = Incumbent(self._model, evaluate, goal, problem.present, gap, clock, 0.0)
        incumbent.seconds_to_evaluate = problem.seconds_to_evaluate
        is_loose = self._search(incumbent)
        if incumbent.best is None:
            return Outcome(None, problem.present, incumbent.bound)
        tidy(self._model, incumbent, projects, self._cost)
        best = incumbent.best
        if (incumbent.bought & projects.divisible).any() and not clock.is_up:
            tidied = self._evaluate(incumbent.bought, goal, gap / 2, clock.part(), tidy=True)
            is_as_good = tidied.value[goal.objective] <= incumbent.value + 0.01 * incumbent.slack
            best = tidied if tidied.share is not None and is_as_good else best
        no_bound = unmodelled(self._unknown) if self._unknown else REFUTED if incumbent.is_refuted else best.no_bound
        return replace(best, bound=incumbent.bound, is_loose=is_loose or self._is_partial, no_bound=no_bound)

    def _search(self, incumbent: Incumbent) -> bool:
        """True if the engine has found a schedule worse than its lower bound."""
        clock, paths = incumbent.clock, ShortestPaths(self.problem, incumbent, self._year)
        paths.run(clock.lasting(min(_QUICK_PATHS_S, clock.left_s)), has_bound=not self._unknown)
        if incumbent.bound >= incumbent.cutoff:
            return False
        search = BendersSearch(self._model, incumbent, self._projects, self._cost)
        if self._model.is_limited:
            search_under_limits(search, incumbent, partial(self._limited_model, incumbent), self._workers)
        else:
            search.run()
        if has_no_bound := bool(self._unknown) or incumbent.is_refuted:
            search.run_without_bound()
        paths.run(clock, has_bound=not has_no_bound)
        return search.is_loose

    def _evaluate(
        self, bought: Mask, goal: Goal, gap: float, clock: Clock, *, tidy: bool = False, known_bound: float = 0.0
    ) -> Outcome:
        """The best schedule with just those whole projects, and any of the divisible ones that are marked."""
        problem, chosen = self.problem, bought.reshape(len(self.problem), -1)
        is_allowed = problem.can_afford((bought & ~self._projects.divisible).reshape(chosen.shape))
        if is_allowed and (bought & self._projects.divisible).any():
            keys = list(zip(problem.load_factor.tolist(), map(np.ndarray.tobytes, chosen), strict=True))
            year_of = {key: year for year, key in enumerate(keys)}
            made: dict[object, Remainder] = {
                key: problem.optimisers[year].remainder(chosen[year]) for key, year in year_of.items()
            }
            divisible = DivisibleYears(problem, [made[key] for key in keys], chosen)
            outcome = divisible.solve(goal, gap, clock, tidy=tidy)
            self._is_partial |= divisible.is_partial
            return replace(outcome, bound=min(known_bound, outcome.bound)) if divisible.is_partial else outcome
        value = problem.combined(self._year(year, own) for year, own in enumerate(chosen))
        if is_allowed and goal.is_met(value, problem.present):
            return Outcome(bought.astype(float), value, float(value[goal.objective]), undivided=value)
        return Outcome(None, value, math.inf, undivided=value)

    def _year(self, year: int, bought: Mask) -> Floats:
        """That year's own rows, with those whole projects in service."""
        if (key := (self.problem.load_factor[year], bought.tobytes())) not in self._values:
            self._values[key] = self.problem.optimisers[year].remainder(bought).present
        return self._values[key]

    @cached_property
    def _model(self) -> DiscreteModel:
        return joined_model(self.problem, [each.model for each in self.problem.optimisers])

    def _limited_model(self, incumbent: Incumbent, clock: Clock) -> DiscreteModel | None:
        """The incumbent also gets the schedule that its years give in turn."""
        optimisers = self.problem.optimisers
        distinct = list(dict.fromkeys(optimisers))
        built = {each: each.limited_model(clock.part(1 / (len(distinct) - n))) for n, each in enumerate(distinct)}
        if not any(built.values()):
            return None
        models = [built[each] or each.model for each in optimisers]
        if (bought := in_turn(self.problem, models, incumbent.goal, clock)) is not None:
            incumbent.evaluate(bought)
        return joined_model(self.problem, models)
