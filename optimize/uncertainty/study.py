"""Sets the plan for the given rates against the best plan for each draw of them. The engine evaluates both."""

from __future__ import annotations

import math
import operator
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from feeder.arrays import Floats, Ints
from feeder.network.case import Case, radial_network
from feeder.radial.engine.engine import Engine
from feeder.radial.studies.evaluate import evaluation_of
from feeder.tables.problems import InputError, Problem, refusal
from feeder.workers import Progress, Workers, check_workers, ordered_map
from optimize.continuous.solve import Outcome
from optimize.methods import Optimiser
from optimize.problem.planning_problem import COST, TOLERANCE, Objective, PlanningProblem, check_numbers, read_problem
from optimize.solving.clock import Clock
from optimize.solving.defaults import DEFAULT_DRAWS, DEFAULT_GAP, DEFAULT_GAP_OF_A_DRAW, DEFAULT_TIME_LIMIT_S
from optimize.studies.result import Plan
from optimize.studies.status import assumptions, status_of, status_warnings
from optimize.uncertainty.rates import UncertainRates
from optimize.uncertainty.result import Sensitivity

MOST_DRAWS, DEFAULT_FACTOR, LARGEST_FACTOR = 100_000, 2.0, 100.0

_TIME_FOR_THE_PLAN, _TIME_FOR_A_DRAW = 0.2, 0.05  # at most, as shares of the time limit
_PERCENTILES = (5, 10, 50, 90, 95)


class _Draw(NamedTuple):
    before: float
    after: float  # with the plan
    best: float
    bound: float
    is_proven: bool
    is_cut_short: bool  # by the end of the whole study
    bought: Ints  # the projects of the best plan


@dataclass(frozen=True)
class _Study:
    rates: UncertainRates
    problem: PlanningProblem
    share: Floats  # of each project, in the plan
    gap: float
    seconds: float  # for each draw
    clock: Clock

    def __call__(self, number: int) -> _Draw:
        clock, goal = self.clock.lasting(min(self.seconds, self.clock.left_s)), self.problem.goal
        optimiser = Optimiser(self.rates.draw(number), self.problem.rows, workers=Workers(1))
        planned, outcome = _rows_with(optimiser, self.share), optimiser.solve(goal, self.gap, clock)
        share, value = self.share, planned
        if outcome.share is not None:
            # Only with whole projects is an outcome's value the engine's own.
            is_whole = not outcome.share[optimiser.candidates.projects.divisible].any()
            found = outcome.value if is_whole else _rows_with(optimiser, outcome.share)
            if found[goal.objective] < planned[goal.objective] * (1 - TOLERANCE):
                share, value = outcome.share, found
        bound = outcome.bound if math.isfinite(outcome.bound) else 0.0
        outcome = Outcome(share, value, bound).checked(goal, value, optimiser.present)
        is_proven = status_of(goal, outcome, value, optimiser.present, self.gap, linear=False)[0] == "optimal"
        before, after, best = (float(rows[goal.objective]) for rows in (optimiser.present, planned, value))
        is_cut_short = self.clock.is_up and not is_proven
        return _Draw(before, after, best, min(outcome.bound, best), is_proven, is_cut_short, np.flatnonzero(share))


def sensitivity(
    case: Case,
    *,
    budget: float,
    minimize: Objective = "saidi",
    factor: float = DEFAULT_FACTOR,
    draws: int = DEFAULT_DRAWS,
    seed: int = 0,
    gap: float = DEFAULT_GAP_OF_A_DRAW,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    workers: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Sensitivity:
    """How the best plan for a budget fares if the failure rates are not those given.

    Args:
        case: A radial case with an `options` table.
        budget: The most that may be spent.
        minimize: An index, a weighted sum such as {"saidi": 1, "saifi": 0.5}, or "worth".
        factor: The error factor of each rate: nine draws in ten lie within this factor of the median.
        draws: How many sets of rates are drawn.
        seed: The same seed gives the same draws.
        gap: To which each draw's best plan is proven.
        time_limit_s: For the whole study. After this, or at Ctrl-C, the draws so far are given.
        workers: How many processes to use.
        scheduler: The address of a Dask scheduler, in place of `workers`.
        progress: Is called with the work that is done and the work in all.

    Returns:
        The plan, the spread of its benefit and regret, and for each option the share of draws whose best plan has it.
    """
    _check(factor, draws, seed)
    check_numbers(gap=gap, time_limit=time_limit_s)
    check_workers(workers, scheduler)
    clock, problem = Clock(time_limit_s), read_problem(case, None, budget, minimize)
    with clock.stopping_at_ctrl_c():
        optimiser, goal = Optimiser(case, problem.rows, workers=Workers(workers, scheduler)), problem.goal
        # Unless a wider gap is asked for, this is the plan that `plan` gives.
        plan_gap = gap if gap > DEFAULT_GAP_OF_A_DRAW else min(gap, DEFAULT_GAP)
        outcome = optimiser.solve(goal, plan_gap, clock.part(_TIME_FOR_THE_PLAN))
        if outcome.share is None:
            committed = float(optimiser.costs.capital @ optimiser.candidates.projects.committed)
            if committed > budget:
                raise refusal(f"the committed options alone cost {committed:,.6g}", "Raise the budget, or commit less")
            raise refusal("no plan was found in the time", "Allow more time")
    rates = UncertainRates(case, factor, seed)
    study = _Study(rates, problem, outcome.share, gap, _TIME_FOR_A_DRAW * time_limit_s, clock)
    with clock.stopping_at_ctrl_c():
        found = _run(study, draws, workers, scheduler, progress)
    return _result(study, optimiser, outcome, found, draws, factor, seed)


def sensitivity_of(plan: Plan, draws: int, time_limit_s: float) -> Sensitivity:
    """For a plan with no limits that has been found already, with the default factor, seed and gap."""
    case, outcome, clock = plan._offered, plan._outcome, Clock(time_limit_s)
    assert case is not None
    assert outcome is not None
    assert outcome.share is not None
    _check(DEFAULT_FACTOR, draws, 0)
    problem, rates = read_problem(case, None, plan._budget, plan.objective), UncertainRates(case, DEFAULT_FACTOR, 0)
    study = _Study(rates, problem, outcome.share, DEFAULT_GAP_OF_A_DRAW, _TIME_FOR_A_DRAW * time_limit_s, clock)
    found = _run(study, draws, 1, None, None)
    return _result(study, Optimiser(case, problem.rows), outcome, found, draws, DEFAULT_FACTOR, 0)


def _result(
    study: _Study, optimiser: Optimiser, outcome: Outcome, found: list[_Draw], draws: int, factor: float, seed: int
) -> Sensitivity:
    case, problem, goal, gap, clock = (
        optimiser.candidates.case,
        study.problem,
        study.problem.goal,
        study.gap,
        study.clock,
    )
    share, candidates, present = study.share, optimiser.candidates, optimiser.present
    value, before = _rows_with(optimiser, share), evaluation_of(case, optimiser.engine)
    outcome = outcome.checked(goal, value, present)
    status, proven_gap = status_of(goal, outcome, value, present, gap, linear=False)
    of_plan = status_warnings(status, proven_gap, pd.DataFrame({"shortfall": []}), False, clock, None, outcome)
    by_draw = _by_draw(found)
    note = (
        f"Each failure rate is lognormal about its given mean, with an error factor of {factor:g} (factor), and half "
        "of that variance is shared by all of its type. Times, and rates on an option's row, are as given."
    )
    kept = f"The plan counts as a draw's best unless a search to within {100 * gap:g}% finds a better one (gap)."
    return Sensitivity(
        objective=problem.objective,
        budget=goal.budget,
        factor=float(factor),
        seed=int(seed),
        draws=len(found),
        status=status,
        gap=proven_gap,
        cost=float(value[COST]),
        bought=candidates.purchases(share),
        spread=_spread(by_draw, float(present[goal.objective]), float(value[goal.objective])),
        options=_options(optimiser, share, found),
        by_draw=by_draw,
        case=case,
        assumptions=(note, kept, *assumptions(optimiser, problem, Outcome(None, present, 0.0)), *before.assumptions),
        warnings=(*before.warnings, *optimiser.warnings, *of_plan, *_warnings(found, draws, clock)),
    )


def _check(factor: float, draws: int, seed: int) -> None:
    checks = (
        (1 <= factor <= LARGEST_FACTOR, "an error factor", f"Give 1 to {LARGEST_FACTOR:g}, such as 2", factor),
        (1 <= operator.index(draws) <= MOST_DRAWS, "a number of draws", f"Ask for 1 to {MOST_DRAWS:,}", draws),
        (0 <= operator.index(seed) < 2**63, "a seed", "Give a whole number, 0 or more", seed),
    )
    if bad := [Problem(f"this is not {what}", remedy, value=str(v)) for ok, what, remedy, v in checks if not ok]:
        raise InputError(bad)


def _run(study: _Study, draws: int, workers: int, scheduler: str | None, progress: Progress | None) -> list[_Draw]:
    """The first draws in their order, and at least one, so that stopping early favours none of them."""
    found: list[_Draw] = []
    try:
        with closing(ordered_map(operator.call, study, range(draws), workers=workers, scheduler=scheduler)) as each:
            for draw in each:
                if not (found and draw.is_cut_short):
                    found.append(draw)
                if progress:
                    progress(len(found), draws)
                if study.clock.is_up or draw.is_cut_short:
                    break
    except InputError:  # Ctrl-C ends the workers, which is no failure
        if not study.clock.interrupted:
            raise
        if not found:
            raise KeyboardInterrupt from None
    return found


def _rows_with(optimiser: Optimiser, share: Floats) -> Floats:
    engine = Engine(radial_network(optimiser.candidates.trial(share)))
    return optimiser.rows.values(engine) + share @ optimiser.prices


def _by_draw(found: list[_Draw]) -> pd.DataFrame:
    before, after, best, bound = np.array([draw[:4] for draw in found]).T
    columns = {"before": before, "after": after, "benefit": before - after, "best_benefit": before - best}
    columns |= {"regret": after - best, "regret_at_most": after - bound}
    return pd.DataFrame(columns, index=pd.RangeIndex(1, len(found) + 1, name="draw"))


def _spread(by_draw: pd.DataFrame, before: float, after: float) -> pd.DataFrame:
    planned = pd.Series({"before": before, "after": after, "benefit": before - after})
    columns = {"planned": planned, "mean": by_draw.mean(), "std_error": by_draw.sem()}
    columns |= {f"p{each}": by_draw.quantile(each / 100) for each in _PERCENTILES}
    return pd.DataFrame(columns, index=by_draw.columns.rename("figure"))


def _options(optimiser: Optimiser, share: Floats, found: list[_Draw]) -> pd.DataFrame:
    """The most often bought first."""
    of_draws = np.bincount(np.concatenate([draw.bought for draw in found]), minlength=len(share)) / len(found)
    table = optimiser.candidates.purchases(np.ones(len(share))).drop(columns="amount")
    error = np.sqrt(of_draws * (1 - of_draws) / len(found))
    table = table.assign(in_plan=share > 0, share_of_draws=of_draws, std_error=error)
    return table.sort_values(["share_of_draws", "in_plan"], ascending=False, kind="stable")


def _warnings(found: list[_Draw], asked: int, clock: Clock) -> list[Problem]:
    warnings = []
    if len(found) < asked:
        message = (
            f"{'stopped by Ctrl-C' if clock.interrupted else 'the time ran out'} after {len(found)} of {asked} draws"
        )
        warnings.append(Problem(message, "Allow more time, more workers or a wider gap", "warning"))
    if unproven := sum(not draw.is_proven for draw in found):
        message = (
            f"the best plan is not proven in {unproven} of {len(found)} draws, so the plan may seem safer than it is"
        )
        warnings.append(Problem(message, "See `regret_at_most`; more time may help", "warning"))
    return warnings
