"""Puts a planner's question to the optimiser, and has the engine judge the answer."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, replace

import numpy as np

from feeder.network.case import Case, radial_network, setting
from feeder.radial.evaluate import Evaluation, evaluate
from optimize.clock import Clock, Report
from optimize.continuous.solve import Outcome
from optimize.defaults import DEFAULT_GAP, DEFAULT_TIME_LIMIT_S
from optimize.planner import Planner
from optimize.question import COST, Objective, Question, check_numbers, read_question
from optimize.result import Plan
from optimize.verdict import assumptions, limits_table, momentary_warning, status_of, verdict


def plan(
    case: Case,
    *,
    limits: Mapping[str, float] | None = None,
    budget: float | None = None,
    minimize: Objective | None = None,
    linear: bool = False,
    gap: float = DEFAULT_GAP,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    progress: Report | None = None,
) -> Plan:
    """The cheapest options that meet the limits or, with a budget, those that lower an index most.

    `limits` is such as {"saidi": 1.2, "L22.outage_h": 2.5}. `minimize` is an index, a weighted sum such as
    {"saidi": 1, "saifi": 0.5}, "cost", or "worth": annualised cost plus the cost of outages. By default it is "saidi"
    with a budget and "cost" without. `linear` gives the first-order plan, which may fall short. `progress` is called
    with the best value so far and its bound. Ctrl-C gives the best plan so far.
    Check the result's `status`: limits that can't be met raise no exception.
    """
    check_numbers(gap=gap, time_limit=time_limit_s)
    clock = Clock(time_limit_s, progress)
    with clock.stopping_at_ctrl_c():
        question = read_question(case, limits, budget, minimize)
        planner = Planner(case, question.rows, linear=linear)
        outcome = planner.solve(question.goal, gap, clock)
        result = judged_plan(planner, question, outcome, evaluate(case), gap, clock)
    if minimize is None and budget is not None:
        note = "The budget goes to lower SAIDI (minimize, by default)."
        return replace(result, assumptions=(note, *result.assumptions))
    return result


def judged_plan(
    planner: Planner, question: Question, outcome: Outcome, before: Evaluation, gap: float, clock: Clock
) -> Plan:
    """The outcome's purchases are made in a copy of the case, which is evaluated afresh."""
    offer, goal, linear = planner.offer, question.goal, planner.linear
    share = np.zeros(len(offer.projects)) if outcome.share is None else outcome.share
    improved = offer.buy(share)
    after = before if improved is offer.case else evaluate(improved)
    value = question.rows.values(radial_network(improved)) + share @ planner.prices
    met = value <= goal.allowed(planner.present)
    status, proven_gap = status_of(goal, outcome, value, planner.present, gap, linear)
    table = limits_table(question, planner.present, value, met, outcome)
    if status == "infeasible":
        exact = Planner(offer.case, question.rows) if linear else planner
        worst_first = np.argsort(-table["shortfall"].to_numpy(dtype=float), kind="stable")
        rows = worst_first[exact.is_continuous | ~met[worst_first]].tolist()
        least = exact.least(rows, goal.most[COST], gap, clock)
        for row, total in zip(rows, least.tolist(), strict=True):
            table.iloc[row, -1] = question.limits[row].on.from_sum(total)
    committed = float(planner.costs.capital[offer.projects.committed].sum())
    warnings = verdict(
        status, proven_gap, table, linear, clock, committed if committed > goal.most[COST] else None, outcome.is_loose
    )

    saved = {name: now - getattr(after.system, name) for name, now in asdict(before.system).items()}
    voll, has_budget = setting(offer.case, "voll_per_kwh"), math.isfinite(goal.most[COST])
    return Plan(
        status=status,
        method="linear" if linear else "exact",
        meets_limits=bool(met.all()) and outcome.share is not None,
        objective=question.objective,
        value=float(value[goal.objective]),
        cost=float(value[COST]),
        bound=float(outcome.bound) if math.isfinite(outcome.bound) and not linear else None,
        gap=proven_gap,
        ens_kwh_saved=saved["ens_kwh"],
        ens_value_saved=None if math.isnan(voll) else saved["ens_kwh"] * voll,
        marginal_gain=float(outcome.duals[COST]) if outcome.duals is not None and has_budget else None,
        economics=planner.costs.of_plan(share, saved),
        bought=offer.purchases(share),
        limits=table,
        before=before.system,
        after=after.system,
        case=improved,
        assumptions=assumptions(planner, question, outcome) + planner.costs.assumptions(share) + after.assumptions,
        warnings=tuple(
            dict.fromkeys(
                (*before.warnings, *planner.warnings, *warnings, *momentary_warning(offer, share, before, after))
            )
        ),
    )
