"""Puts a planner's question to the optimiser, and has the engine judge the answer."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from functools import partial

import numpy as np
import pandas as pd

from feeder.network.arrays import Floats, Mask
from feeder.network.case import Case, radial_network, setting
from feeder.radial.engine import Engine
from feeder.radial.evaluate import Evaluation, evaluate
from feeder.tables.problems import Problem, name_some, refusal
from optimize.envelope import Envelope
from optimize.limits import FROM_BELOW, Index, Limit, read_limits, read_objective
from optimize.linear import first_order
from optimize.model import COST, TOLERANCE, Answer, Goal, Model, allowed, exact_model, first_order_model
from optimize.options import Options, buy, purchases, read_options
from optimize.result import Plan, Status
from optimize.search import search

DEFAULT_GAP = 1e-4
DEFAULT_TIME_LIMIT_S = 300.0


@dataclass(frozen=True)
class _Question:
    """The model's rows are the limits, then the objective if that is an index, and last the cost."""

    limits: list[Limit]
    objective: Index | None
    budget: float
    gap: float
    deadline: float

    @property
    def indices(self) -> list[Index]:
        return [limit.on for limit in self.limits] + ([self.objective] if self.objective else [])

    @property
    def goal(self) -> Goal:
        most = [limit.most for limit in self.limits] + [math.inf] * bool(self.objective) + [self.budget]
        return Goal(len(self.limits) if self.objective else COST, np.array(most))

    def sums_in(self, evaluation: Evaluation) -> Floats:
        return np.array([index.sum_in(evaluation) for index in self.indices])


def plan(
    case: Case,
    *,
    limits: Mapping[str, float] | None = None,
    budget: float | None = None,
    minimize: str | None = None,
    linear: bool = False,
    gap: float = DEFAULT_GAP,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
) -> Plan:
    """The cheapest options that meet the limits or, with a budget, those that lower an index most.

    `limits` is such as {"saidi": 1.2, "L22.outage_h": 2.5}. `minimize` is an index or "cost"; by default it is "saidi"
    with a budget and "cost" without. `linear` gives the first-order plan, which may fall short.
    Check the result's `status`: limits that can't be met raise no exception.
    """
    question = _question(case, {} if limits is None else dict(limits), budget, minimize, gap, time_limit_s)
    options, warnings = read_options(case)
    before = evaluate(case)
    engine, measures = Engine(radial_network(case)), [index.measure for index in question.indices]
    present = question.sums_in(before)
    build = partial(first_order_model if linear else exact_model, engine=engine, measures=measures, present=present)
    solve = first_order if linear else partial(search, gap=gap, deadline=question.deadline)
    model = build(options)
    answer = _without_waste(model, question.goal, solve(model, question.goal), solve)

    bought = purchases(case, options, _needed(model, question.goal, answer, build, solve))
    improved = buy(case, bought)
    after = before if improved is case else evaluate(improved)
    value = np.append(question.sums_in(after), bought["cost"].sum())
    met = value <= allowed(question.goal.most, model.present)
    table = _limits_table(question, model.present, value, met, answer)
    status, proven_gap = _status(question, model, answer, value, linear)
    if status == "infeasible":
        exact = exact_model(options, engine, measures, present) if linear else model
        table["best_reachable"] = _best_reachable(exact, question)
    warnings += _verdict(status, proven_gap, table, linear) + _momentary_warning(before, after)

    saved, voll = before.system.ens_kwh - after.system.ens_kwh, setting(case, "voll_per_kwh")
    return Plan(
        status=status,
        method="linear" if linear else "exact",
        meets_limits=bool(met.all()),
        objective=question.objective.name if question.objective else "cost",
        cost=float(value[COST]),
        bound=float(answer.bound) if math.isfinite(answer.bound) and not linear else None,
        gap=proven_gap,
        ens_kwh_saved=saved,
        ens_value_saved=None if math.isnan(voll) else saved * voll,
        marginal_gain=float(answer.duals[COST]) if answer.choice and budget is not None else None,
        bought=bought,
        limits=table,
        before=before.system,
        after=after.system,
        case=improved,
        assumptions=_assumptions(question, minimize, answer if linear else None) + before.assumptions,
        warnings=(*before.warnings, *warnings),
    )


def _question(
    case: Case, limits: Mapping[str, float], budget: float | None, minimize: str | None, gap: float, time_limit_s: float
) -> _Question:
    for name, number in (("budget", budget or 0.0), ("gap", gap), ("time limit", time_limit_s)):
        if not number >= 0:
            raise refusal(f"the {name} must be a number, 0 or more", "Correct it", value=str(number))
    minimize = minimize or ("cost" if budget is None else "saidi")
    if minimize.lower() == "cost" and not limits:
        raise refusal("there is nothing to plan for", "Give a limit, such as --limit saidi=1.2, or a --budget")
    network = radial_network(case)
    objective = None if minimize.lower() == "cost" else read_objective(network, minimize)
    budget = math.inf if budget is None else float(budget)
    return _Question(read_limits(network, limits), objective, budget, gap, time.monotonic() + time_limit_s)


def _without_waste(model: Model, goal: Goal, answer: Answer, solve: Callable[[Model, Goal], Answer]) -> Answer:
    """Where money is not what holds an index up, the cheapest plan that does as well."""
    if goal.objective == COST or answer.choice is None:
        return answer
    if answer.duals[COST] * answer.value[COST] > TOLERANCE * model.present[goal.objective]:
        return answer
    cheapest = solve(model, replace(goal.with_limit(goal.objective, answer.value[goal.objective]), objective=COST))
    if cheapest.choice is None or cheapest.value[COST] >= answer.value[COST]:
        return answer
    return replace(answer, choice=cheapest.choice, value=cheapest.value)


def _needed(
    model: Model, goal: Goal, answer: Answer, build: Callable[[Options], Model], solve: Callable[[Model, Goal], Answer]
) -> Floats:
    """What the plan takes off each lever. No cost holds a free option back, so those that do nothing are dropped."""
    if answer.choice is None:
        return np.zeros_like(model.reach)
    options, taken = model.options, answer.choice.taken
    if not options.quantities(taken)[options.unit_cost == 0].any():
        return taken
    as_good = goal.with_limit(goal.objective, answer.value[goal.objective])
    least = solve(build(options.within(taken)), Goal(COST, np.append(as_good.most[:COST], math.inf)))
    return least.choice.taken if least.choice else taken


def _status(
    question: _Question, model: Model, answer: Answer, value: Floats, linear: bool
) -> tuple[Status, float | None]:
    """From the engine's values, and not the programme's."""
    goal = question.goal
    if answer.choice is None:
        return "infeasible" if answer.bound == math.inf else "unknown", None
    if linear:
        return "optimal", 0.0
    if not model.meets(goal, value):
        return "unknown", None
    reached = float(value[goal.objective])
    excess = abs(reached - answer.bound)
    gap = (
        excess / max(reached, answer.bound) if excess > TOLERANCE * max(reached, model.present[goal.objective]) else 0.0
    )
    return "optimal" if gap <= question.gap + 2 * TOLERANCE else "feasible", float(gap)


def _limits_table(question: _Question, present: Floats, value: Floats, met: Mask, answer: Answer) -> pd.DataFrame:
    rows = []
    for row, limit in enumerate(question.limits):
        on, after = limit.on, limit.on.from_sum(value[row])
        shortfall = 0.0 if met[row] else abs(after - limit.value)
        marginal = answer.duals[row] * on.sum_per_unit(limit.value) if answer.choice else math.nan
        rows.append((on.name, on.scope, limit.value, on.from_sum(present[row]), after, shortfall, marginal, math.nan))
    columns = ["id", "scope", "limit", "before", "after", "shortfall", "marginal_cost", "best_reachable"]
    return pd.DataFrame(rows, columns=columns).set_index("id")


def _best_reachable(model: Model, question: _Question) -> list[float]:
    """Of each limit's index alone, within the budget. NaN where the time ran out before it."""
    if math.isfinite(question.budget):
        least = np.full(len(question.limits), math.nan)
        only_budget = np.append(np.full(len(model.present) - 1, math.inf), question.budget)
        for row in range(len(least)):
            if not row or time.monotonic() < question.deadline:
                least[row] = search(model, Goal(row, only_budget), question.gap, question.deadline).value[row]
    else:
        least = np.maximum(Envelope(model).least(), 0) if model.cells else model.present
    return [limit.on.from_sum(total) for limit, total in zip(question.limits, least.tolist(), strict=False)]


def _verdict(status: Status, gap: float | None, limits: pd.DataFrame, linear: bool) -> list[Problem]:
    """Warnings for every outcome but a proven plan that meets its limits."""
    missed = limits[limits["shortfall"] > 0]
    if status == "infeasible":
        best = name_some(
            f"{name} {_reachable(name, value)}" for name, value in missed["best_reachable"].dropna().items()
        )
        message = f"no {'first-order ' * linear}plan meets all the limits; the best for each alone is {best}"
        remedy = "Ease a limit, or add options or budget"
    elif status == "unknown":
        message = "no plan that meets the limits was found, but none was ruled out"
        remedy = "Allow more time, or ease a limit"
    elif status == "feasible":
        message, remedy = f"the plan is not proven optimal: one up to {gap:.3%} better may exist", "Allow more time"
    elif len(missed):
        by = name_some(f"{name} by {shortfall:.6g}" for name, shortfall in missed["shortfall"].items())
        message, remedy = f"the first-order plan misses {by}", "Leave out --linear for a plan that meets its limits"
    else:
        return []
    return [Problem(message, remedy, "warning")]


def _reachable(name: str, best: float) -> str:
    """Rounded towards what can be had, so that it can be given as a limit."""
    digits, rounding = (9, ROUND_FLOOR) if name.lower().endswith(FROM_BELOW) else (6, ROUND_CEILING)
    return f"{float(Context(digits, rounding).create_decimal(f'{best:.12g}')):.{digits}g}"


def _momentary_warning(before: Evaluation, after: Evaluation) -> list[Problem]:
    if not (after.loads["maifi"] > before.loads["maifi"] * (1 + TOLERANCE)).any():
        return []
    message = "the plan makes some interruptions momentary, which takes them out of SAIFI, SAIDI and ENS"
    return [Problem(message, "Check that times so short can be had, or lower the options' amounts", "warning")]


def _assumptions(question: _Question, minimize: str | None, linear: Answer | None) -> tuple[str, ...]:
    notes = [remark for index in question.indices for remark in index.remarks]
    if question.objective and not minimize:
        notes.append("The budget goes to lower SAIDI (minimize, by default).")
    if linear:
        notes.append("The plan is first-order: its status and marginal values are those of the linear programme.")
    if linear and linear.choice and question.objective:
        notes.append(f"That programme expected {question.objective.name} to fall to {linear.bound:.6g}.")
    return tuple(notes)
