"""The cost–reliability frontier: the best plan at each of a range of budgets.

Each budget is solved by itself. It then takes the best plan that it can afford of all that were found, at any budget,
and the highest lower bound of those at or above it. So the frontier never worsens with the budget.
"""

from __future__ import annotations

import math
import operator
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from feeder.arrays import Floats
from feeder.network.case import Case, protect_source, radial_network
from feeder.radial.analysis.indices import Indices
from feeder.radial.engine.engine import Engine
from feeder.radial.studies.evaluate import evaluation_of
from feeder.tables.problems import InputError, Problem, name_some, refusal
from feeder.tables.results import Result, write_result
from feeder.workers import Progress, ordered_map
from optimize.continuous.solve import Outcome
from optimize.methods import Optimiser
from optimize.problem.planning_problem import COST, Objective, PlanningProblem, check_numbers, exceeds, read_problem
from optimize.solving.clock import Clock
from optimize.solving.defaults import DEFAULT_GAP, DEFAULT_TIME_LIMIT_S
from optimize.studies.status import assumptions, status_of

DEFAULT_POINTS = 11
MOST_POINTS = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class Frontier(Result):
    """`points` has a row for each budget, and `bought` one for each option that each budget buys."""

    objective: str
    points: pd.DataFrame
    bought: pd.DataFrame
    before: Indices
    case: Case
    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all tables, as a folder of CSV or an .xlsx workbook."""
        protect_source(self.case, Path(path))
        tables = {"points": self.points, "bought": self.bought}
        write_result(Path(path), "frontier", tables, self.assumptions, self.warnings)

    def _parts(self) -> dict[str, Any]:
        return {
            "objective": self.objective,
            "before": asdict(self.before),
            "points": self.points,
            "bought": self.bought,
        }

    def __repr__(self) -> str:
        lines = [f"<Frontier of {self.objective} at {len(self.points)} budgets up to {self.points.index[-1]:.6g}>"]
        return "\n".join(lines + [f"warning: {warning}" for warning in self.warnings])


@dataclass(frozen=True)
class _Study:
    optimiser: Optimiser
    problem: PlanningProblem
    gap: float
    time_limit_s: float
    clock: Clock  # only Ctrl-C ends it

    def __call__(self, budget: float) -> Outcome:
        return self.optimiser.solve(
            self.problem.with_budget(budget).goal, self.gap, self.clock.lasting(self.time_limit_s)
        )


def frontier(
    case: Case,
    *,
    budgets: Iterable[float] | None = None,
    max_budget: float | None = None,
    points: int | None = None,
    minimize: Objective = "saidi",
    limits: Mapping[str, float | str] | None = None,
    gap: float = DEFAULT_GAP,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    workers: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Frontier:
    """The best plan at each of some budgets.

    Args:
        case: A radial case with an `options` table.
        budgets: The budgets. By default they are evenly spaced, from the cost of committed work to `max_budget`.
        max_budget: By default the cost of the best plan that money can buy.
        points: How many evenly spaced budgets there are: 11 by default.
        minimize: An index, a weighted sum such as {"saidi": 1, "saifi": 0.5}.
        limits: As for `plan`.
        gap: As for `plan`.
        time_limit_s: For each budget.
        workers: How many processes to use.
        scheduler: The address of a Dask scheduler, in place of `workers`.
        progress: Is called with the work that is done and the work in all.

    Returns:
        A row for each budget with its value and gap, and a row for each option that each budget buys.
    """
    check_numbers(gap=gap, time_limit=time_limit_s)
    search = FrontierSearch(case, minimize, limits, gap, time_limit_s)
    with search.clock.stopping_at_ctrl_c():
        search.solve(_budgets(search, budgets, max_budget, points), workers, scheduler, progress)
    return search.result()


class FoundPlan(NamedTuple):
    """With the engine's values."""

    share: Floats
    value: Floats
    system: Indices


class FrontierSearch:
    """Solves budgets, and keeps every plan that it finds or is given."""

    def __init__(
        self, case: Case, minimize: Objective, limits: Mapping[str, float | str] | None, gap: float, time_limit_s: float
    ) -> None:
        problem = read_problem(case, limits, math.inf, minimize)
        if problem.goal.objective == COST:
            raise refusal("a frontier sets an index against the cost", "Minimize an index, such as saidi", value="cost")
        self.optimiser, self.clock = Optimiser(case, problem.rows), Clock()
        self._study = _Study(self.optimiser, problem, gap, time_limit_s, self.clock)
        self._outcomes: dict[float, Outcome] = {}
        self._found: dict[bytes, FoundPlan] = {}
        self._unfinished = 0

    def solve(self, budgets: list[float], workers: int, scheduler: str | None, progress: Progress | None) -> None:
        # The largest goes first, since a method that solves it may have solved all below it.
        outcomes, wanted = dict[float, Outcome](), sorted(budgets, reverse=True)
        found = ordered_map(operator.call, self._study, wanted, workers=workers, scheduler=scheduler)
        with closing(found), _keeping(outcomes, self.clock):
            for budget, outcome in zip(wanted, found, strict=True):
                outcomes[budget] = outcome
                if progress:
                    progress(len(outcomes), len(wanted))
                if self.clock.interrupted:
                    break
        self._outcomes |= outcomes
        self._unfinished += len(wanted) - len(outcomes)

    def cost_of_the_best(self) -> float:
        """Of the best plan that money can buy, which is kept. If none is found, of every option."""
        share, costs = self._study(math.inf).share, self.optimiser.costs.capital
        return float(costs.sum() if share is None else costs @ self.keep(share).share)

    def keep(self, share: Floats) -> FoundPlan:
        if (key := share.tobytes()) not in self._found:
            optimiser, improved = self.optimiser, self.optimiser.candidates.trial(share)
            engine = Engine(radial_network(improved)) if share.any() else optimiser.engine
            value = optimiser.rows.values(engine) + share @ optimiser.prices
            self._found[key] = FoundPlan(share, value, evaluation_of(improved, engine).system)
        return self._found[key]

    def add_budget(self, budget: float, share: Floats, bound: float) -> None:
        """One that was solved elsewhere, with its plan and a lower bound that holds for it."""
        if (own := self._outcomes.get(budget)) is None:
            own = Outcome(share, self.optimiser.present, bound)
        self._outcomes[budget] = replace(own, bound=max(own.bound, bound))
        self.keep(share)

    def plans(self) -> list[FoundPlan]:
        """All that were found, the cheapest first."""
        for outcome in self._outcomes.values():
            if outcome.share is not None:
                self.keep(outcome.share)
        return sorted(self._found.values(), key=lambda plan: plan.value[COST])

    def result(self) -> Frontier:
        optimiser, problem = self.optimiser, self._study.problem
        candidates, rows, purchases = optimiser.candidates, [], {}
        for budget, plan, row in self._points():
            if plan:
                purchases[budget] = candidates.purchases(plan.share)
                row |= {"cost": plan.value[COST], "value": plan.value[problem.goal.objective]}
                row |= {"options": len(purchases[budget]), **asdict(plan.system)}
            rows.append(row | {"budget": budget})
        numbers = ["cost", "value", "bound", "gap", "options", *list(Indices.__dataclass_fields__)[:-2]]
        points = pd.DataFrame(rows, columns=["budget", "status", *numbers]).astype(dict.fromkeys(numbers, float))
        bought = pd.concat(
            purchases or {0.0: candidates.purchases(np.zeros(len(candidates.projects)))}, names=["budget", "id"]
        )
        before = evaluation_of(candidates.case, optimiser.engine)
        notes = assumptions(optimiser, problem, Outcome(None, optimiser.present, 0.0)) + before.assumptions
        warnings = (*before.warnings, *optimiser.warnings, *_warnings(points, len(points) + self._unfinished))
        table = bought.reset_index(level="budget")
        return Frontier(
            problem.objective, points.set_index("budget"), table, before.system, candidates.case, notes, warnings
        )

    def _points(self) -> list[tuple[float, FoundPlan | None, dict[str, Any]]]:
        """Each budget, from the least, with its plan and that plan's proof."""
        problem, present, objective = self._study.problem, self.optimiser.present, self._study.problem.goal.objective
        best: list[FoundPlan] = []  # each dearer and better than the last
        for plan in self.plans():
            if problem.goal.is_met(plan.value, present) and (
                not best or plan.value[objective] < best[-1].value[objective]
            ):
                best.append(plan)
        points, bound = [], -math.inf
        for budget, own in sorted(self._outcomes.items(), reverse=True):
            goal = problem.with_budget(budget).goal
            while best and not goal.is_met(best[-1].value, present):
                best.pop()
            found = best[-1] if best else None if own.share is None else self.keep(own.share)
            value, bound = found.value if found else present, max(bound, own.bound)
            if best and not exceeds(bound, value[objective], present[objective]):
                bound = min(bound, float(value[objective]))  # only rounding is taken off
            outcome = Outcome(found.share if found else None, value, bound).checked(goal, value, present)
            status, gap = status_of(goal, outcome, value, present, self._study.gap, linear=False)
            bound = outcome.bound
            shown = bound if math.isfinite(bound) else math.nan
            points.append((budget, found, {"status": status, "gap": gap, "bound": shown}))
        return points[::-1]


@contextmanager
def _keeping(outcomes: dict[float, Outcome], clock: Clock) -> Iterator[None]:
    """Ctrl-C ends the workers, which is no failure: the budgets that they finished are kept."""
    try:
        yield
    except InputError:
        if not clock.interrupted:
            raise
        if not outcomes:
            raise KeyboardInterrupt from None


def _budgets(
    search: FrontierSearch, budgets: Iterable[float] | None, max_budget: float | None, points: int | None
) -> list[float]:
    if budgets is not None:
        if max_budget is not None or points is not None:
            raise refusal("the budgets are given twice", "Give either a list of them, or the largest and their number")
        listed = sorted({float(budget) for budget in budgets})
        if not listed or not all(0 <= budget < math.inf for budget in listed):
            raise refusal("a budget must be a number, 0 or more", "Correct it", value=name_some(listed))
        return listed
    if not 2 <= (points := DEFAULT_POINTS if points is None else points) <= MOST_POINTS:
        raise refusal("this is not a number of points", f"Ask for 2 to {MOST_POINTS:,}", value=str(points))
    costs = search.optimiser.costs.capital
    max_budget = search.cost_of_the_best() if max_budget is None else max_budget
    least = min(float(costs[search.optimiser.candidates.projects.committed].sum()), max_budget)
    return _budgets(search, np.linspace(least, max_budget, points).tolist(), None, None)


def _warnings(points: pd.DataFrame, asked: int) -> list[Problem]:
    cautions = [
        Problem(f"{message} at the budgets {name_some(f'{budget:.10g}' for budget in budgets)}", remedy, "warning")
        for status, message, remedy in (
            ("feasible", "the plan is not proven optimal", "See `gap`; more time may help"),
            ("unknown", "no plan was found, and none ruled out,", "Allow more time, or ease a limit"),
            ("infeasible", "no plan meets the limits and the committed work", "Raise those budgets, or ease a limit"),
        )
        if len(budgets := points["budget"][points["status"] == status])
    ]
    stopped = Problem(f"stopped by Ctrl-C after {len(points)} of {asked} budgets", "Let it run on", "warning")
    return cautions + [stopped] * (len(points) < asked)
