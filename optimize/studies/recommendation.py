"""Chooses the plan that a report recommends: the one asked for, the one worth most, or the knee of the frontier."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from feeder.network.case import Case
from feeder.radial.analysis.indices import Indices
from feeder.workers import Progress
from optimize.options.candidate_set import CandidateSet
from optimize.options.economics import outage_price
from optimize.problem.planning_problem import Objective
from optimize.solving.clock import abandoning_at_ctrl_c
from optimize.studies.frontier import Frontier
from optimize.studies.frontier import frontier as find_frontier
from optimize.studies.plan import plan as find_plan
from optimize.studies.result import Plan

GAP = 1e-3
BUDGETS = 9
KNEE = 0.8  # of the gain that any budget can buy
_REACH = 2.5  # the largest budget shown, against the cost of the plan
_SIDE_TIME = 0.2  # of the time limit, for each plan but the recommended one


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
    solve = partial(find_plan, case, gap=GAP, time_limit_s=brief.time_limit_s)
    names_index = brief.minimize not in (None, "cost", "worth")
    index = brief.minimize if brief.minimize and names_index else main_index(system)
    plan = worth = None
    if not brief.is_open:
        minimize = brief.minimize or (None if brief.budget is None else index)
        plan = solve(limits=brief.limits, budget=brief.budget, minimize=minimize)
    elif system.avg_kw and outage_price(case):
        worth = solve(minimize="worth")
        plan = worth if len(worth.bought) else None
    if not names_index and not (system.customers or system.avg_kw or system.ecost):
        return Recommendation(plan, None) if plan else None

    frontier = _frontier(case, index, plan, brief, progress)
    if plan:
        return Recommendation(plan, frontier)
    values = frontier.points["value"].dropna()
    if values.empty:
        return Recommendation(solve(minimize=index), None)
    gain = values.max() - values
    plan = solve(budget=gain.index[gain >= KNEE * gain.max()][0], minimize=index)
    return Recommendation(plan, frontier, is_knee=bool(len(plan.bought)), none_pays=worth is not None)


def _frontier(case: Case, index: Objective, plan: Plan | None, brief: Brief, progress: Progress | None) -> Frontier:
    """From the cost of committed work upwards. The budgets are closest at first, where money buys most."""
    candidates, time_limit_s = CandidateSet(case), _SIDE_TIME * brief.time_limit_s
    costs = candidates.total("cost")
    least = float(costs[candidates.projects.committed].sum())
    if plan and plan.cost > least:
        most = min(max(_REACH * plan.cost, brief.budget or 0), float(costs.sum()))
    else:
        most = find_plan(case, minimize=index, gap=GAP, time_limit_s=time_limit_s).cost or float(costs.sum())
    between = (float(f"{least + (most - least) * (step / BUDGETS) ** 2:.2g}") for step in range(1, BUDGETS))
    budgets = {least, most, *(each for each in (*between, plan.cost if plan else least) if least < each < most)}
    return find_frontier(case, budgets=budgets, minimize=index, gap=GAP, time_limit_s=time_limit_s, progress=progress)


def main_index(system: Indices) -> str:
    return "ens_kwh" if system.avg_kw and not system.customers else "saidi"
