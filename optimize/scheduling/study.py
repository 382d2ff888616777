"""The best schedule for yearly budgets. The optimiser proposes it, and the engine evaluates each year afresh."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from feeder.arrays import Floats
from feeder.network.case import Case, radial_network
from feeder.radial.engine.engine import Engine
from feeder.radial.studies.evaluate import Evaluation, evaluation_of
from feeder.tables.problems import Problem
from feeder.workers import Workers
from optimize.continuous.solve import Outcome
from optimize.problem.planning_problem import COST, Goal, Objective, check_numbers
from optimize.scheduling.result import Schedule
from optimize.scheduling.search import Scheduler
from optimize.scheduling.transfers import broken_transfers, may_break
from optimize.scheduling.years import YearlyLimits, YearlyProblem, read_years
from optimize.solving.clock import Clock, Report
from optimize.solving.defaults import DEFAULT_GAP, DEFAULT_TIME_LIMIT_S
from optimize.studies.status import assumptions, momentary_warning, status_of, status_warnings

_SECONDS_TO_START_LIMITS = 10.0


def schedule(
    case: Case,
    *,
    budgets: Iterable[float],
    growth: float = 0.0,
    minimize: Objective = "saidi",
    limits: YearlyLimits | None = None,
    carry_over: bool = False,
    gap: float = DEFAULT_GAP,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    progress: Report | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Schedule:
    """What to buy in which year, for the least discounted sum of an index over the years.

    Args:
        case: A radial case with an `options` table.
        budgets: The most that may be spent in each year.
        growth: The share by which every load grows in each year after the first, such as 0.03.
        minimize: As for `plan`. "cost" is the present value of what is spent.
        limits: As for `plan`, for all years; or a list with a value or None for each, as in {"saidi": [None, 2, 1.5]}.
        carry_over: Lets a year spend what earlier years have left.
        gap: As for `plan`.
        time_limit_s: After this, or at Ctrl-C, the best schedule so far is given.
        progress: Is called with the best value so far and its lower bound.
        workers: As for `plan`.
        scheduler: As for `plan`.

    Returns:
        Each purchase with its year, and each year's indices with and without them. Check its `status`: limits that
            can't be met raise no exception.
    """
    check_numbers(gap=gap, time_limit=time_limit_s)
    clock = Clock(time_limit_s, progress)
    with clock.stopping_at_ctrl_c():
        spread = Workers(workers, scheduler)
        problem = read_years(case, budgets, limits or {}, minimize, growth, bool(carry_over))
        evaluations = 1.5 + 3 * may_break(problem)  # of each year, once the search has ended
        clock.keep_back(min(evaluations * problem.seconds_to_evaluate, clock.left_s / 2))
        search = Scheduler(problem, spread)
        return _evaluated(search, search.solve(problem.goal, gap, clock), growth, gap, clock)


def _evaluated(search: Scheduler, outcome: Outcome, growth: float, gap: float, clock: Clock) -> Schedule:
    problem, first = search.problem, search.problem.optimisers[0]
    goal, present, candidates = problem.goal, problem.present, first.candidates
    shape = len(problem), len(candidates.projects)
    share = np.zeros(shape) if outcome.share is None else outcome.share.reshape(shape)
    before, after, values = zip(*(_year(problem, year, own) for year, own in enumerate(share)), strict=True)
    value = problem.combined(values)
    outcome = outcome.checked(goal, value, present)
    status, proven_gap = status_of(goal, outcome, value, present, gap, linear=False)
    if status in ("optimal", "feasible") and not problem.can_afford(share):
        status, proven_gap = "unknown", None

    committed = float(first.costs.capital @ candidates.projects.committed)
    is_overspent = outcome.share is None and not problem.can_afford(
        np.tile(candidates.projects.committed, (shape[0], 1))
    )
    limits = _limits_table(problem, value)
    if status == "infeasible" and not is_overspent:
        limits["best_reachable"] = _best_reachable(search, limits, gap, clock)
    limits = limits.dropna(subset="limit")
    named = limits.set_axis([f"year {year}'s {name}" for name, year in limits["year"].items()])
    warnings = status_warnings(status, proven_gap, named, False, clock, committed if is_overspent else None, outcome)
    transfers = broken_transfers(problem, share, clock)
    if clock.interrupted and may_break(problem):
        warnings.append(Problem("stopped by Ctrl-C before all broken transfers were found", "Let it run on", "warning"))
    warnings += momentary_warning(candidates, share[-1], before[-1], after[-1])

    bought = np.diff(share, axis=0, prepend=0.0)
    purchases = pd.concat([candidates.purchases(own).assign(year=year) for year, own in enumerate(bought, start=1)])
    return Schedule(
        status=status,
        objective=problem.first.objective,
        value=float(value[goal.objective]),
        value_before=float(present[goal.objective]),
        bound=float(outcome.bound) if math.isfinite(outcome.bound) else None,
        gap=proven_gap,
        cost=float(values[-1][COST]),
        present_cost=float(value[COST]),
        growth=float(growth),
        discount_rate=first.costs.rate,
        carry_over=problem.carries_over,
        bought=purchases[["year", *purchases.columns[:-1]]],
        years=_years_table(problem, bought, before, after),
        limits=limits,
        broken_transfers=transfers,
        case=candidates.buy(share[-1]),
        assumptions=_assumptions(problem, share, growth)
        + assumptions(first, problem.first, outcome)
        + tuple({note.partition(":")[0]: note for each in after for note in each.assumptions}.values()),
        warnings=(*_yearly_warnings(before[0], after), *first.warnings, *warnings),
        _offered=candidates.case,
    )


def _year(problem: YearlyProblem, year: int, share: Floats) -> tuple[Evaluation, Evaluation, Floats]:
    """With nothing bought, and with that share in service; and the year's own rows with it."""
    optimiser = problem.optimisers[year]
    before = evaluation_of(optimiser.candidates.case, optimiser.engine)
    if not share.any():
        return before, before, optimiser.present
    improved = optimiser.candidates.trial(share)
    after = evaluation_of(improved, engine := Engine(radial_network(improved)))
    return before, after, optimiser.rows.values(engine) + share @ optimiser.prices


def _years_table(
    problem: YearlyProblem, bought: Floats, before: Iterable[Evaluation], after: Iterable[Evaluation]
) -> pd.DataFrame:
    cost = bought @ problem.optimisers[0].costs.capital
    left = np.cumsum(problem.budgets - cost) if problem.carries_over else problem.budgets - cost
    money = {"budget": problem.budgets, "cost": cost, "unspent": np.where(left > 1e-8 * cost.max(), left, 0.0)}
    table = pd.DataFrame(money | {"options": (bought > 0).sum(axis=1), "load_factor": problem.load_factor})
    without, with_them = (
        pd.DataFrame([asdict(each.system) for each in years]).drop(columns=["customers", "avg_kw"])
        for years in (before, after)
    )
    table = pd.concat([table, with_them, without.add_suffix("_before")], axis=1)
    return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="year"))


def _limits_table(problem: YearlyProblem, value: Floats) -> pd.DataFrame:
    """A row for each index and year, with NaN as the limit where that year has none."""
    met, own, rows = value <= problem.goal.allowed(problem.present), problem.first.limits, []
    for row, limit in enumerate(problem.limits):
        on, most = own[row % len(own)].on, limit.value if limit else math.nan
        before, after = on.from_sum(problem.present[row]), on.from_sum(value[row])
        shortfall = 0.0 if met[row] else abs(after - most)
        rows.append((on.name, 1 + row // len(own), on.scope, most, before, after, shortfall, math.nan))
    columns = ["id", "year", "scope", "limit", "before", "after", "shortfall", "best_reachable"]
    return pd.DataFrame(rows, columns=columns).set_index("id")


def _best_reachable(search: Scheduler, limits: pd.DataFrame, gap: float, clock: Clock) -> Floats:
    """For each limit that is missed, the best found for that index and year alone, as far as the time allows."""
    problem, best = search.problem, np.full(len(limits), math.nan)
    shortfall = limits["shortfall"].to_numpy(dtype=float)
    rows = np.argsort(-shortfall, kind="stable")[: np.count_nonzero(shortfall)].tolist()
    patience, free = clock.lasting(min(_SECONDS_TO_START_LIMITS, clock.left_s)), np.full(len(problem.present), math.inf)
    for place, row in enumerate(rows):
        if (limit := problem.limits[row]) and (not place or not patience.is_up):
            outcome = search.solve(Goal(row, free), gap, clock.part(1 / min(len(rows) - place, 3)))
            best[row] = math.nan if outcome.share is None else limit.on.from_sum(outcome.value[row])
    return best


def _yearly_warnings(today: Evaluation, after: Iterable[Evaluation]) -> list[Problem]:
    """Today's, and then each further kind in the first year that has it, as of a branch that growth overloads."""
    found = list(today.warnings)
    for year, evaluation in enumerate(after, start=1):
        known = {(each.column, each.remedy) for each in found}
        new = (each for each in evaluation.warnings if (each.column, each.remedy) not in known)
        found += [replace(each, message=f"in year {year}, {each.message}") for each in new]
    return found


def _assumptions(problem: YearlyProblem, share: Floats, growth: float) -> tuple[str, ...]:
    first, objective = problem.optimisers[0], problem.first.objective
    what = "what is spent" if objective == "cost" else objective
    notes = [
        f"The schedule makes least the discounted sum of {what} over its years, and counts no later one.",
        "A purchase serves from the start of its year.",
        f"Loads grow by {100 * growth:g}% a year after the first." if growth else "Loads do not grow (growth).",
        "Money left over is carried on, with no interest."
        if problem.carries_over
        else "Money left over is lost (carry_over).",
    ]
    notes += ["Committed work is bought in the first year."] * bool(first.candidates.projects.committed.any())
    return (*notes, *first.costs.assumptions(share[-1])[: None if objective == "worth" else 1])
