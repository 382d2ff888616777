"""The best plan for a budget or for limits. The optimiser proposes it, and the engine evaluates it afresh."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace

import numpy as np

from feeder.network.case import Case, radial_network, setting
from feeder.radial.engine.engine import Engine
from feeder.radial.simulation.targets import Scheme
from feeder.radial.studies.evaluate import Evaluation, evaluation_of
from feeder.tables.problems import refusal
from feeder.workers import Workers
from optimize.continuous.solve import Outcome
from optimize.methods import Optimiser
from optimize.problem.planning_problem import COST, Objective, check_numbers, read_problem
from optimize.problem.schemes import SchemeRows, read_schemes
from optimize.solving.clock import Clock, Report
from optimize.solving.defaults import DEFAULT_GAP, DEFAULT_TIME_LIMIT_S
from optimize.studies.payments import PaymentSearch
from optimize.studies.result import Plan, sections_table
from optimize.studies.status import assumptions, limits_table, momentary_warning, status_of, status_warnings


def plan(
    case: Case,
    *,
    limits: Mapping[str, float | str] | None = None,
    budget: float | None = None,
    minimize: Objective | None = None,
    schemes: Iterable[Scheme] = (),
    linear: bool = False,
    gap: float = DEFAULT_GAP,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    progress: Report | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Plan:
    """The cheapest options that meet the limits or, with a budget, those that lower an index most.

    Args:
        case: A radial case with an `options` table.
        limits: The most that each index may be, such as {"saidi": 1.2, "L22.outage_h": 2.5}. "-10%" is that
            much below its value today.
        budget: The most that may be spent.
        minimize: An index, a weighted sum such as {"saidi": 1, "saifi": 0.5}, "cost", or "worth": annualised cost
            plus the cost of outages. By default it is "saidi" with a budget and "cost" without.
        schemes: A regulator's rewards and penalties, as for `simulate`. "worth" then counts their payments too.
        linear: Gives the first-order plan, which may fall short.
        gap: The relative gap between plan and lower bound at which the plan counts as optimal.
        time_limit_s: After this, or at Ctrl-C, the best plan so far is given.
        progress: Is called with the best value so far and its lower bound.
        workers: How many feeders are solved side by side where ratings limit transfers. By default, one on each core.
        scheduler: The address of a Dask scheduler, whose workers solve them instead.

    Returns:
        What to buy, the indices before and after, and the improved case. Check its `status`: limits that can't be
            met raise no exception.
    """
    check_numbers(gap=gap, time_limit=time_limit_s)
    clock = Clock(time_limit_s, progress)
    with clock.stopping_at_ctrl_c():
        if (schemes := tuple(schemes)) and linear:
            raise refusal("the first-order programme counts no schemes", "Leave out --linear")
        minimize = minimize or ("worth" if schemes else None)
        paid = read_schemes(case, read_problem(case, limits, budget, minimize, has_schemes=bool(schemes)), schemes)
        problem = paid.problem
        optimiser = Optimiser(case, problem.rows, linear=linear, workers=Workers(workers, scheduler))
        before = evaluation_of(case, optimiser.engine)
        # An evaluation may be under way when the time is up, and the plan is then evaluated afresh.
        clock.keep_back(min(1.5 * optimiser.seconds_to_evaluate, clock.left_s / 2))
        outcome = (
            PaymentSearch(optimiser, paid, gap, clock).run() if schemes else optimiser.solve(problem.goal, gap, clock)
        )
        result = evaluated_plan(optimiser, paid, outcome, before, gap, clock)
    if minimize is None and budget is not None:
        note = "The budget goes to lower SAIDI (minimize, by default)."
        return replace(result, assumptions=(note, *result.assumptions))
    return result


def evaluated_plan(
    optimiser: Optimiser, paid: SchemeRows, outcome: Outcome, before: Evaluation, gap: float, clock: Clock
) -> Plan:
    """The outcome's purchases are made in a copy of the case, which is evaluated afresh."""
    problem, has_schemes = paid.problem, bool(paid.schemes)
    candidates, goal, linear = optimiser.candidates, problem.goal, optimiser.linear
    share = np.zeros(len(candidates.projects)) if outcome.share is None else outcome.share
    improved = candidates.buy(share)
    after, value = before, optimiser.present
    if improved is not candidates.case:
        after = evaluation_of(improved, engine := Engine(radial_network(improved)))
        value = problem.rows.values(engine) + share @ optimiser.prices
    outcome = outcome if linear else outcome.checked(goal, value, optimiser.present)
    met = value <= goal.allowed(optimiser.present)
    status, proven_gap = status_of(goal, outcome, value, optimiser.present, gap, linear)
    table = limits_table(problem, optimiser.present, value, met, outcome)
    if status == "infeasible":
        exact = Optimiser(candidates.case, problem.rows) if linear else optimiser
        worst_first = np.argsort(-table["shortfall"].to_numpy(dtype=float), kind="stable")
        rows = worst_first[exact.is_continuous | ~met[worst_first]].tolist()
        least = exact.least(rows, goal.budget, gap, clock)
        for row, total in zip(rows, least.tolist(), strict=True):
            table.iloc[row, -1] = problem.limits[row].on.from_sum(total)
    committed = float(optimiser.costs.capital[candidates.projects.committed].sum())
    warnings = status_warnings(
        status, proven_gap, table, linear, clock, committed if committed > goal.budget else None, outcome
    )

    saved = {name: now - getattr(after.system, name) for name, now in asdict(before.system).items()}
    voll, has_budget = setting(candidates.case, "voll_per_kwh"), math.isfinite(goal.budget)
    payment = paid.payment(value)
    return Plan(
        status=status,
        method="linear" if linear else "exact",
        meets_limits=bool(met.all()) and outcome.share is not None,
        objective=problem.objective,
        value=float(value[goal.objective]) + payment,
        cost=float(value[COST]),
        bound=float(outcome.bound) + payment if math.isfinite(outcome.bound) and not linear else None,
        gap=proven_gap,
        ens_kwh_saved=saved["ens_kwh"],
        ens_value_saved=None if math.isnan(voll) else saved["ens_kwh"] * voll,
        marginal_gain=float(outcome.duals[COST]) if outcome.duals is not None and has_budget else None,
        economics=optimiser.costs.of_plan(
            share, saved, paid.payment(optimiser.present) - payment if has_schemes else None
        ),
        bought=candidates.purchases(share),
        limits=table,
        sections=sections_table(candidates.case, before, improved, after),
        schemes=paid.table(optimiser.present, value),
        before=before.system,
        after=after.system,
        case=improved,
        assumptions=assumptions(optimiser, problem, outcome)
        + optimiser.costs.assumptions(share, has_schemes=has_schemes)
        + paid.assumptions()
        + after.assumptions,
        warnings=tuple(
            dict.fromkeys(
                (*before.warnings, *optimiser.warnings, *warnings, *momentary_warning(candidates, share, before, after))
            )
        ),
        _offered=candidates.case,
        _budget=goal.budget,
        _outcome=outcome,
    )
