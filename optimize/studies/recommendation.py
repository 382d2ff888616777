"""Chooses the plan that a report shows: the one asked for, the one worth most, or the knee of the frontier.

The plan and the frontier share what they find, so that neither has a better plan for the same money than the other.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from feeder.network.case import Case, radial_network
from feeder.radial.analysis.indices import Indices
from feeder.radial.engine.engine import Engine
from feeder.radial.studies.evaluate import evaluation_of
from feeder.workers import Progress
from optimize.methods import Optimiser
from optimize.options.economics import outage_price
from optimize.problem.planning_problem import COST, TOLERANCE, Objective, read_problem
from optimize.problem.schemes import read_schemes
from optimize.solving.clock import Clock, abandoning_at_ctrl_c
from optimize.studies.frontier import Frontier, FrontierSearch
from optimize.studies.plan import evaluated_plan
from optimize.studies.plan import plan as find_plan
from optimize.studies.result import Plan

GAP = 1e-3
BUDGETS = 9
KNEE = 0.8  # of the gain that any budget can buy
_REACH = 2.5  # the largest budget shown, against the cost of the plan
_SIDE_TIME = 0.2  # of the time limit, for each of the frontier's budgets


@dataclass(frozen=True)
class Brief:
    """What the planner asked."""

    limits: Mapping[str, float | str]
    budget: float | None
    minimize: Objective | None
    time_limit_s: float

    @property
    def is_open(self) -> bool:
        return not self.limits and self.budget is None and not self.minimize


@dataclass(frozen=True)
class Recommendation:
    plan: Plan
    frontier: Frontier | None  # None where there is no index to lower, or no budget has a plan
    is_knee: bool = False  # with no budget given, the plan is that at the knee of the frontier
    none_pays: bool = False


@abandoning_at_ctrl_c()
def recommend(case: Case, system: Indices, brief: Brief, progress: Progress | None) -> Recommendation | None:
    """The plan that was asked for. With no planning problem, the one that is worth most, or else the knee of the
    frontier.
    """
    names_index = brief.minimize not in (None, "cost", "worth")
    index = brief.minimize if brief.minimize and names_index else main_index(system)
    asked, plan, none_pays = brief, None, False
    if not brief.is_open:
        asked = replace(brief, minimize=brief.minimize or (None if brief.budget is None else index))
        plan = _solve(case, asked)
    elif system.avg_kw and outage_price(case):
        asked = replace(brief, minimize="worth")
        worth = _solve(case, asked)
        plan, none_pays = (worth, False) if len(worth.bought) else (None, True)
    if not names_index and not (system.customers or system.avg_kw or system.ecost):
        return Recommendation(plan, None) if plan else None

    search = FrontierSearch(case, index, None, GAP, _SIDE_TIME * brief.time_limit_s)
    budgets = _budgets(search, plan, brief.budget)
    if plan and _is_on_frontier(asked, index) and _add(search, plan, has_bound=True):
        budgets -= {plan.cost}
    search.solve(list(budgets), 1, None, progress)
    is_knee = plan is None
    if plan is None:
        values = search.result().points["value"].dropna()
        if values.empty:
            return Recommendation(_solve(case, replace(brief, minimize=index)), None)
        gain = values.max() - values
        asked = replace(brief, budget=float(gain.index[gain >= KNEE * gain.max()][0]), minimize=index)
        plan = _solve(case, asked)
    is_on_frontier = _is_on_frontier(asked, index)
    plan = _best_found(case, plan, asked, search, is_on_frontier=is_on_frontier)
    _add(search, plan, has_bound=is_on_frontier)
    return Recommendation(plan, search.result(), is_knee and bool(len(plan.bought)), none_pays)


def _solve(case: Case, asked: Brief) -> Plan:
    return find_plan(
        case,
        limits=asked.limits,
        budget=asked.budget,
        minimize=asked.minimize,
        gap=GAP,
        time_limit_s=asked.time_limit_s,
    )


def _is_on_frontier(asked: Brief, index: Objective) -> bool:
    return asked.minimize == index and not asked.limits


def _budgets(search: FrontierSearch, plan: Plan | None, budget: float | None) -> set[float]:
    """From the cost of committed work upwards. They are closest at first, where money buys most."""
    costs = search.optimiser.costs.capital
    least = float(costs[search.optimiser.candidates.projects.committed].sum())
    if plan and plan.cost > least:
        most = min(max(_REACH * plan.cost, budget or 0), float(costs.sum()))
    else:
        most = search.cost_of_the_best() or float(costs.sum())
    between = (float(f"{least + (most - least) * (step / BUDGETS) ** 2:.2g}") for step in range(1, BUDGETS))
    return {least, most, *(each for each in (*between, plan.cost if plan else least) if least < each < most)}


def _add(search: FrontierSearch, plan: Plan, *, has_bound: bool) -> bool:
    """Makes a plan's cost a budget of the frontier, if a plan was found. A bound for more money holds for less."""
    if plan._outcome is None or plan._outcome.share is None:
        return False
    search.add_budget(plan.cost, plan._outcome.share, plan._outcome.bound if has_bound else 0.0)
    return True


def _best_found(case: Case, plan: Plan, asked: Brief, search: FrontierSearch, *, is_on_frontier: bool) -> Plan:
    """The plan, unless one of the frontier's answers its question better."""
    if plan._outcome is None or plan.status == "infeasible" or plan.gap == 0:
        return plan
    paid = read_schemes(case, read_problem(case, asked.limits, asked.budget, asked.minimize), ())
    goal, outcome = paid.problem.goal, plan._outcome
    optimiser = search.optimiser if is_on_frontier else Optimiser(case, paid.problem.rows)
    least = plan.value if plan.meets_limits else math.inf
    for share, value, _ in search.plans():
        if value[COST] > goal.allowed(optimiser.present)[COST]:
            break
        engine = None if is_on_frontier else Engine(radial_network(optimiser.candidates.trial(share)))
        own = optimiser.rows.values(engine) + share @ optimiser.prices if engine else value
        if goal.is_met(own, optimiser.present) and own[goal.objective] < least * (1 - TOLERANCE):
            least, outcome = own[goal.objective], replace(outcome, share=share, value=own, duals=None)
    if outcome is plan._outcome:
        return plan
    return evaluated_plan(optimiser, paid, outcome, evaluation_of(case, optimiser.engine), GAP, Clock())


def main_index(system: Indices) -> str:
    return "ens_kwh" if system.avg_kw and not system.customers else "saidi"
