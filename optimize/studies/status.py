"""A plan's status and optimality gap, how it stands with each limit, and its assumptions and warnings."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np
import pandas as pd

from feeder.arrays import Floats, Mask
from feeder.network.case import setting
from feeder.radial.studies.evaluate import Evaluation
from feeder.tables.problems import Problem, name_some
from optimize.continuous.solve import Outcome
from optimize.methods import Optimiser
from optimize.options.candidate_set import CandidateSet
from optimize.problem.limits import FROM_BELOW
from optimize.problem.planning_problem import TOLERANCE, Goal, PlanningProblem
from optimize.solving.clock import Clock
from optimize.studies.result import Status


def status_of(
    goal: Goal, outcome: Outcome, value: Floats, present: Floats, wanted_gap: float, linear: bool
) -> tuple[Status, float | None]:
    """With the gap. Both come from the engine's values, and not from the programme's."""
    if outcome.share is None:
        return "infeasible" if outcome.bound == math.inf else "unknown", None
    if linear:
        return "optimal", 0.0
    if not goal.is_met(value, present):
        return "unknown", None
    reached = float(value[goal.objective])
    excess = abs(reached - outcome.bound)
    gap = (
        excess / max(reached, outcome.bound, excess)
        if excess > TOLERANCE * max(reached, present[goal.objective])
        else 0.0
    )
    return "optimal" if gap <= wanted_gap + 2 * TOLERANCE else "feasible", float(gap)


def limits_table(problem: PlanningProblem, present: Floats, value: Floats, met: Mask, outcome: Outcome) -> pd.DataFrame:
    rows = []
    for row, limit in enumerate(problem.limits):
        on, after = limit.on, limit.on.from_sum(value[row])
        shortfall = 0.0 if met[row] else abs(after - limit.value)
        marginal = math.nan if outcome.duals is None else outcome.duals[row] * on.sum_per_unit(limit.value)
        rows.append((on.name, on.scope, limit.value, on.from_sum(present[row]), after, shortfall, marginal, math.nan))
    columns = ["id", "scope", "limit", "before", "after", "shortfall", "marginal_cost", "best_reachable"]
    return pd.DataFrame(rows, columns=columns).set_index("id")


def status_warnings(
    status: Status,
    gap: float | None,
    limits: pd.DataFrame,
    linear: bool,
    clock: Clock,
    overspent: float | None,
    outcome: Outcome,
) -> list[Problem]:
    """Warnings for every outcome but a proven plan that meets its limits. `overspent` is committed work's cost."""
    missed = limits[limits["shortfall"] > 0]
    more_time = "Let it run on" if clock.interrupted else "Allow more time"
    if status == "infeasible" and overspent:
        message, remedy = f"the committed options alone cost {overspent:,.6g}", "Raise the budget, or commit less"
    elif status == "infeasible":
        best = [f"{name} {_reachable(name, value)}" for name, value in missed["best_reachable"].dropna().items()]
        message = f"no {'first-order ' * linear}plan meets all the limits"
        message += f"; the best for each alone is {name_some(best)}" * bool(best)
        remedy = "Ease a limit, or add options or budget"
    elif status == "unknown":
        message = "no plan that meets the limits was found, but none was ruled out"
        remedy = f"{more_time}, or ease a limit"
    elif status == "feasible" and outcome.no_bound:
        message, remedy = f"the plan is not proven optimal: {outcome.no_bound}", "Take it as a good plan, with no proof"
    elif status == "feasible":
        message = f"the plan is not proven optimal: one up to {gap:.3%} better may exist"
        remedy = more_time
        if outcome.is_loose:
            message += ", by a bound that leaves some effects out and so overstates that"
            remedy = (
                f"{more_time} for a better plan" if clock.is_up else "No small change that was tried betters the plan"
            )
    elif len(missed):
        by = name_some(f"{name} by {shortfall:.6g}" for name, shortfall in missed["shortfall"].items())
        message, remedy = f"the first-order plan misses {by}", "Leave out --linear for a plan that meets its limits"
    else:
        return []
    return [Problem("stopped by Ctrl-C: " * clock.interrupted + message, remedy, "warning")]


def momentary_warning(candidates: CandidateSet, share: Floats, before: Evaluation, after: Evaluation) -> list[Problem]:
    """Automation is bought to make interruptions momentary. A shorter repair is not, so that deserves a second look."""
    changes_devices = candidates.targets.table[share[candidates.projects.of_row] > 0].any()
    if changes_devices or share[candidates.projects.of_row[candidates.targets.device_rows]].any():
        return []
    if not (after.loads["maifi"] > before.loads["maifi"] * (1 + TOLERANCE)).any():
        return []
    message = "the plan makes some interruptions momentary, which takes them out of SAIFI, SAIDI and ENS"
    return [Problem(message, "Check that times so short can be had, or lower the options' amounts", "warning")]


def assumptions(optimiser: Optimiser, problem: PlanningProblem, outcome: Outcome) -> tuple[str, ...]:
    candidates = optimiser.candidates
    notes = [remark for index in problem.rows.indices for remark in index.remarks]
    if optimiser.linear:
        notes.append("The plan is first-order: its status and marginal values are those of the linear programme.")
        if outcome.share is not None and problem.objective != "cost":
            notes.append(f"That programme expected {problem.objective} to fall to {outcome.bound:.6g}.")
    if not optimiser.is_continuous and outcome.duals is not None:
        notes.append("Marginal values are those of the `reduce` options, with all else as bought.")
    whole = np.unique(
        candidates.projects.of_row[
            candidates.targets.does("reduce") & ~candidates.projects.divisible[candidates.projects.of_row]
        ]
    )
    if len(whole):
        names = name_some(candidates.projects.ids[whole])
        notes.append(f"A `reduce` row that is committed, required or part of a project is all or nothing: {names}.")
    for kind in ("recloser", "fuse"):
        if candidates.may_add(kind):
            name = f"max_{kind}s_in_series"
            default = "" if name in candidates.case.settings else ", by default"
            notes.append(
                f"No {kind} is added that makes over {setting(candidates.case, name):g} in series ({name}{default})."
            )
    return tuple(notes)


def _reachable(name: str, best: float) -> str:
    """Rounded towards what can be had, so that it can be given as a limit."""
    digits, rounding = (9, ROUND_FLOOR) if name.lower().endswith(FROM_BELOW) else (6, ROUND_CEILING)
    return f"{float(Context(digits, rounding).create_decimal(f'{best:.12g}')):.{digits}g}"
