"""The best value that each of a range of budgets can buy."""

from __future__ import annotations

import math
import operator
import os
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from feeder.network.case import Case, protect_source, radial_network
from feeder.radial.evaluate import evaluate
from feeder.radial.indices import Indices
from feeder.tables.problems import Problem, name_some, refusal
from feeder.tables.results import Result, write_result
from feeder.workers import Progress, ordered_map
from optimize.clock import Clock
from optimize.continuous.solve import Outcome
from optimize.defaults import DEFAULT_GAP, DEFAULT_TIME_LIMIT_S
from optimize.planner import Planner
from optimize.question import COST, Objective, Question, check_numbers, read_question
from optimize.verdict import assumptions, status_of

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
    planner: Planner
    question: Question
    gap: float
    time_limit_s: float
    clock: Clock  # only Ctrl-C ends it

    def __call__(self, budget: float) -> Outcome:
        return self.planner.solve(
            self.question.with_budget(budget).goal, self.gap, self.clock.lasting(self.time_limit_s)
        )


def frontier(
    case: Case,
    *,
    budgets: Iterable[float] | None = None,
    max_budget: float | None = None,
    points: int | None = None,
    minimize: Objective = "saidi",
    limits: Mapping[str, float] | None = None,
    gap: float = DEFAULT_GAP,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    workers: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Frontier:
    """The best plan at each budget. The other arguments are those of `plan`, and the time limit is for each budget.

    Without `budgets` there are `points` (11) even ones, from the cost of committed work to `max_budget`, which by
    default is the cost of the best plan that money can buy.
    """
    check_numbers(gap=gap, time_limit=time_limit_s)
    question = read_question(case, limits, math.inf, minimize)
    if question.goal.objective == COST:
        raise refusal("a frontier sets an index against the cost", "Minimize an index, such as saidi", value="cost")
    clock = Clock()
    study = _Study(Planner(case, question.rows), question, gap, time_limit_s, clock)
    outcomes: dict[float, Outcome] = {}
    with clock.stopping_at_ctrl_c():
        wanted = _budgets(study, budgets, max_budget, points)
        # The largest goes first, since a method that solves it may have solved all below it.
        found = ordered_map(operator.call, study, wanted[::-1], workers=workers, scheduler=scheduler)
        with closing(found):
            for budget, outcome in zip(wanted[::-1], found, strict=True):
                outcomes[budget] = outcome
                if progress:
                    progress(len(outcomes), len(wanted))
                if clock.interrupted:
                    break
    return _frontier(study, dict(sorted(outcomes.items())), len(wanted))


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
    costs = study.planner.costs.capital
    if max_budget is None:
        best = study(math.inf)
        max_budget = float(costs.sum() if best.share is None else costs @ best.share)
    least = min(float(costs[study.planner.offer.projects.committed].sum()), max_budget)
    return _budgets(study, np.linspace(least, max_budget, points).tolist(), None, None)


def _frontier(study: _Study, outcomes: dict[float, Outcome], asked: int) -> Frontier:
    planner, objective = study.planner, study.question.goal.objective
    offer, rows, purchases, best = planner.offer, [], {}, None
    for budget, outcome in outcomes.items():
        if best and (outcome.share is None or best.value[objective] <= outcome.value[objective]):
            outcome = replace(best, bound=min(outcome.bound, best.value[objective]))  # a smaller budget did as well
        row: dict[str, Any] = {"budget": budget}
        goal, value = study.question.with_budget(budget).goal, planner.present
        if outcome.share is not None:
            best, purchases[budget] = outcome, offer.purchases(outcome.share)
            improved = offer.trial(outcome.share)
            value = planner.rows.values(radial_network(improved)) + outcome.share @ planner.prices
            row |= {"cost": value[COST], "value": value[objective], "options": len(purchases[budget])}
            row |= asdict(evaluate(improved).system)
        row["status"], row["gap"] = status_of(goal, outcome, value, planner.present, study.gap, linear=False)
        rows.append(row | {"bound": outcome.bound if math.isfinite(outcome.bound) else math.nan})

    numbers = ["cost", "value", "bound", "gap", "options", *list(Indices.__dataclass_fields__)[:-2]]
    points = pd.DataFrame(rows, columns=["budget", "status", *numbers]).astype(dict.fromkeys(numbers, float))
    bought = pd.concat(purchases or {0.0: offer.purchases(np.zeros(len(offer.projects)))}, names=["budget", "id"])
    before = evaluate(offer.case)
    notes = assumptions(planner, study.question, Outcome(None, planner.present, 0.0)) + before.assumptions
    warnings = (*before.warnings, *planner.warnings, *_doubts(points, asked))
    table = bought.reset_index(level="budget")
    return Frontier(
        study.question.objective, points.set_index("budget"), table, before.system, offer.case, notes, warnings
    )


def _doubts(points: pd.DataFrame, asked: int) -> list[Problem]:
    doubts = [
        Problem(f"{message} at the budgets {name_some(f'{budget:.10g}' for budget in budgets)}", remedy, "warning")
        for status, message, remedy in (
            ("feasible", "the plan is not proven optimal", "See `gap`; more time may help"),
            ("unknown", "no plan was found, and none ruled out,", "Allow more time, or ease a limit"),
            ("infeasible", "no plan meets the limits and the committed work", "Raise those budgets, or ease a limit"),
        )
        if len(budgets := points["budget"][points["status"] == status])
    ]
    stopped = Problem(f"stopped by Ctrl-C after {len(points)} of {asked} budgets", "Let it run on", "warning")
    return doubts + [stopped] * (len(points) < asked)
