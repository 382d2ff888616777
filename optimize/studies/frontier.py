"""The cost–reliability frontier: the best plan at each of a range of budgets."""

from __future__ import annotations

import math
import operator
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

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
    problem = read_problem(case, limits, math.inf, minimize)
    if problem.goal.objective == COST:
        raise refusal("a frontier sets an index against the cost", "Minimize an index, such as saidi", value="cost")
    clock = Clock()
    study = _Study(Optimiser(case, problem.rows), problem, gap, time_limit_s, clock)
    outcomes: dict[float, Outcome] = {}
    with clock.stopping_at_ctrl_c():
        wanted = _budgets(study, budgets, max_budget, points)
        # The largest goes first, since a method that solves it may have solved all below it.
        found = ordered_map(operator.call, study, wanted[::-1], workers=workers, scheduler=scheduler)
        with closing(found), _keeping(outcomes, clock):
            for budget, outcome in zip(wanted[::-1], found, strict=True):
                outcomes[budget] = outcome
                if progress:
                    progress(len(outcomes), len(wanted))
                if clock.interrupted:
                    break
    return _frontier(study, dict(sorted(outcomes.items())), len(wanted))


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
    study: _Study, budgets: Iterable[float] | None, max_budget: float | None, points: int | None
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
    costs = study.optimiser.costs.capital
    if max_budget is None:
        best = study(math.inf)
        max_budget = float(costs.sum() if best.share is None else costs @ best.share)
    least = min(float(costs[study.optimiser.candidates.projects.committed].sum()), max_budget)
    return _budgets(study, np.linspace(least, max_budget, points).tolist(), None, None)


def _frontier(study: _Study, outcomes: dict[float, Outcome], asked: int) -> Frontier:
    optimiser, objective = study.optimiser, study.problem.goal.objective
    candidates, rows, purchases, best = optimiser.candidates, [], {}, None
    for budget, outcome in outcomes.items():
        if best and (outcome.share is None or best.value[objective] <= outcome.value[objective]):
            # A smaller budget did as well. Only rounding is taken off the bound.
            is_rounding = not exceeds(outcome.bound, best.value[objective], optimiser.present[objective])
            outcome = replace(best, bound=min(outcome.bound, best.value[objective] if is_rounding else math.inf))
        row: dict[str, Any] = {"budget": budget}
        goal, value = study.problem.with_budget(budget).goal, optimiser.present
        if outcome.share is not None:
            best, purchases[budget] = outcome, candidates.purchases(outcome.share)
            improved = candidates.trial(outcome.share)
            engine = Engine(radial_network(improved)) if outcome.share.any() else optimiser.engine
            value = optimiser.rows.values(engine) + outcome.share @ optimiser.prices
            outcome = outcome.checked(goal, value, optimiser.present)
            row |= {"cost": value[COST], "value": value[objective], "options": len(purchases[budget])}
            row |= asdict(evaluation_of(improved, engine).system)
        row["status"], row["gap"] = status_of(goal, outcome, value, optimiser.present, study.gap, linear=False)
        rows.append(row | {"bound": outcome.bound if math.isfinite(outcome.bound) else math.nan})

    numbers = ["cost", "value", "bound", "gap", "options", *list(Indices.__dataclass_fields__)[:-2]]
    points = pd.DataFrame(rows, columns=["budget", "status", *numbers]).astype(dict.fromkeys(numbers, float))
    bought = pd.concat(
        purchases or {0.0: candidates.purchases(np.zeros(len(candidates.projects)))}, names=["budget", "id"]
    )
    before = evaluation_of(candidates.case, optimiser.engine)
    notes = assumptions(optimiser, study.problem, Outcome(None, optimiser.present, 0.0)) + before.assumptions
    warnings = (*before.warnings, *optimiser.warnings, *_warnings(points, asked))
    table = bought.reset_index(level="budget")
    return Frontier(
        study.problem.objective, points.set_index("budget"), table, before.system, candidates.case, notes, warnings
    )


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
