"""Chooses the plan that a report recommends, and the budgets that it shows beside it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import feederwise as fw
from feeder.workers import Progress
from feederwise.report.feeder_sections import main_index
from feederwise.words import meaningful, number, short_label
from optimize.economics import outage_price
from optimize.offer import Offer
from optimize.question import Objective

GAP = 1e-3
BUDGETS = 9
KNEE = 0.8  # of the gain that any budget can buy
_REACH = 2.5  # the largest budget shown, against the cost of the plan
_SIDE_TIME = 0.2  # of the time limit, for each plan but the recommended one


@dataclass(frozen=True)
class Brief:
    """What the planner asked."""

    limits: Mapping[str, float]
    budget: float | None
    minimize: Objective | None
    time_limit_s: float

    @property
    def is_open(self) -> bool:
        return not self.limits and self.budget is None and not self.minimize


@dataclass(frozen=True)
class Advice:
    plan: fw.Plan
    reason: str
    frontier: fw.Frontier | None  # None where there is no index to lower, or no budget has a plan


def advise(case: fw.Case, system: fw.Indices, brief: Brief, progress: Progress | None) -> Advice | None:
    """The plan that was asked for. With no question, the one that is worth most, or else the knee of the frontier."""
    solve = partial(fw.plan, case, gap=GAP, time_limit_s=brief.time_limit_s)
    names_index = brief.minimize not in (None, "cost", "worth")
    index = brief.minimize if brief.minimize and names_index else main_index(system)
    plan = worth = None
    if not brief.is_open:
        minimize = brief.minimize or (None if brief.budget is None else index)
        plan = solve(limits=brief.limits, budget=brief.budget, minimize=minimize)
    elif system.avg_kw and outage_price(case):
        worth = solve(minimize="worth")
        plan = worth if len(worth.bought) else None
    if not names_index and not meaningful(system):
        return Advice(plan, _aim(plan, brief.budget), None) if plan else None

    frontier = _frontier(case, index, plan, brief, progress)
    if plan:
        return Advice(plan, _aim(plan, brief.budget), frontier)
    values = frontier.points["value"].dropna()
    if values.empty:
        return Advice(plan := solve(minimize=index), _aim(plan, None), None)
    gain = values.max() - values
    plan = solve(budget=gain.index[gain >= KNEE * gain.max()][0], minimize=index)
    if not len(plan.bought):
        return Advice(plan, _aim(plan, None), frontier)
    reason = "Nothing was found that pays for itself at the case's price of outages. " if worth else ""
    reason += f"No budget was given, so it takes the least one shown that brings {KNEE:.0%} of the largest gain."
    return Advice(plan, reason, frontier)


def _frontier(
    case: fw.Case, index: Objective, plan: fw.Plan | None, brief: Brief, progress: Progress | None
) -> fw.Frontier:
    """From the cost of committed work upwards. The budgets are closest at first, where money buys most."""
    offer, time_limit_s = Offer(case), _SIDE_TIME * brief.time_limit_s
    costs = offer.total("cost")
    least = float(costs[offer.projects.committed].sum())
    if plan and plan.cost > least:
        most = min(max(_REACH * plan.cost, brief.budget or 0), float(costs.sum()))
    else:
        most = fw.plan(case, minimize=index, gap=GAP, time_limit_s=time_limit_s).cost or float(costs.sum())
    between = (float(f"{least + (most - least) * (step / BUDGETS) ** 2:.2g}") for step in range(1, BUDGETS))
    budgets = {least, most, *(each for each in (*between, plan.cost if plan else least) if least < each < most)}
    return fw.frontier(case, budgets=budgets, minimize=index, gap=GAP, time_limit_s=time_limit_s, progress=progress)


def _aim(plan: fw.Plan, budget: float | None) -> str:
    """What was sought. Whether it was reached is for the proof to say."""
    aims = {"cost": "the least cost", "worth": "the least sum of annual cost and the cost of outages"}
    aim = aims.get(plan.objective) or f"the least {short_label(plan.objective)}"
    bounds = ["the limits"] if len(plan.limits) else []
    if budget is not None:
        bounds.append(f"a budget of {money(budget, plan.case)}")
    return f"The aim is {aim}" + (f" within {' and '.join(bounds)}." if bounds else ".")


def money(amount: float, case: fw.Case) -> str:
    return f"{number(amount)} {case.settings.get('currency', '')}".rstrip()
