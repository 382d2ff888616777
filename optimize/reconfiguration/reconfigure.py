"""From a case to its best open points."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from feeder.network.case import Case, radial_network
from feeder.radial.analysis.indices import SUMS, weight_of
from feeder.radial.studies.evaluate import evaluate
from feeder.tables.problems import Problem, did_you_mean, name_some, refusal
from optimize.reconfiguration.closed_loops import from_closed, open_loops
from optimize.reconfiguration.configurations import Configuration, Points
from optimize.reconfiguration.evaluation import ConfigurationEvaluator
from optimize.reconfiguration.result import Reconfiguration
from optimize.reconfiguration.search import MOST_TRIED, BranchExchange
from optimize.solving.clock import Clock


def reconfigure(case: Case, *, minimize: str = "saidi", time_limit_s: float = 60.0) -> Reconfiguration:
    """The normally open points that minimise an index, with every load fed and capacity and voltage within limits.

    Args:
        case: A case in which any device can be an open point. Closed loops in its feeders are opened.
        minimize: The index.
        time_limit_s: After this, or at Ctrl-C, the best so far is given.

    Returns:
        The switching that leads there, the indices before and after, and the reconfigured case.
    """
    radial, opened = open_loops(case)
    if opened:
        return from_closed(reconfigure(radial, minimize=minimize, time_limit_s=time_limit_s), case, opened)
    index = _read_index(case, minimize)
    if not time_limit_s > 0:
        raise refusal("the time limit must be above 0", "Give it in seconds", value=str(time_limit_s))
    points = Points(case)
    judge = ConfigurationEvaluator(points, index)
    search = BranchExchange(points.present, judge, time_limit_s, clock := Clock())
    with clock.stopping_at_ctrl_c():
        best = search.best()
    changed = points.case(best)
    before = evaluate(case)
    after = before if changed is case else evaluate(changed)
    within_limits, point = not judge.excess(best), sorted(best.open)
    switching = _switching(points, judge, best)
    columns = {"branch": points.branch_ids[point], "moved": [each not in points.present.open for each in point]}
    return Reconfiguration(
        status=(("unknown", "infeasible"), ("feasible", "optimal"))[within_limits][search.is_proven],
        objective=index,
        within_limits=within_limits,
        tried=max(each.cache_info().currsize for each in (judge.excess, judge.unlimited_value)),
        open_points=pd.DataFrame(columns, index=pd.Index(points.ids[point], dtype=object, name="id")),
        switching=switching,
        before=before.system,
        after=after.system,
        case=changed,
        assumptions=(*_assumptions(search, judge, points.present, time_limit_s), *after.assumptions),
        warnings=(*_warnings(points.present, within_limits, switching), *_lost(case, changed), *after.warnings),
    )


def _read_index(case: Case, name: str) -> str:
    network, index = radial_network(case), str(name).strip().lower()
    index = {"ens": "ens_kwh", "aens": "aens_kwh"}.get(index, index)
    if index not in SUMS:
        remedy = did_you_mean(index, SUMS, f"Write one of {', '.join(SUMS)}")
        raise refusal("this index can't be minimised", remedy, value=name)
    _, weight, per = SUMS[index]
    if not all(weight_of(network.loads, each).any() for each in (weight, per or weight)) or (
        index == "ecost" and not network.damage
    ):
        raise refusal("the case lacks the data for this index, so it is always 0", "Minimize another", value=name)
    return index


def _switching(points: Points, judge: ConfigurationEvaluator, goal: Configuration) -> pd.DataFrame:
    """Each step closes a loop and then opens it, so that no load is dropped. Steps within the limits come first."""
    now, steps = points.present, []
    while now != goal:
        moves = [
            (a, b) for a in sorted(now.open - goal.open) for b in sorted(goal.open - now.open) if now.loops[a] >> b & 1
        ]
        fitting = (move for move in moves if not judge.excess(now.moved(*move)))
        closes, opens = next(fitting, moves[0])
        now = now.moved(closes, opens)
        steps.append((points.ids[closes], points.ids[opens], not judge.excess(now)))
    index = pd.RangeIndex(1, len(steps) + 1, name="step")
    return pd.DataFrame(steps, columns=["closes", "opens", "within_limits"], index=index).astype(
        {"within_limits": bool}
    )


def _assumptions(
    search: BranchExchange, judge: ConfigurationEvaluator, present: Configuration, time_limit_s: float
) -> Iterator[str]:
    yield "Any device can be an open point. Protection settings, fault levels and losses are not checked."
    if not judge.is_limited:
        yield "The case has no capacities and no power flow, so any source may feed any load."
    elif judge.excess(present):
        yield "The present open points break a limit, so mending that comes before the index."
    if search.timed_out and search.clock.interrupted:
        yield "The search was stopped by Ctrl-C, so a better choice may exist."
    elif search.timed_out:
        yield f"The search was cut short to end within {time_limit_s:g} s, so a better choice may exist."
    elif not search.is_proven:
        yield f"There are over {MOST_TRIED:,} configurations, too many to try all, so a better one may exist."


def _warnings(present: Configuration, within_limits: bool, switching: pd.DataFrame) -> Iterator[Problem]:
    if not present.open:
        yield Problem("the case has no tie, so there is nothing to move", "Mark its ties as normally_open", "warning")
    elif present.every(1):
        message = "no other device is on any tie's loop, so there is nothing to move"
        yield Problem(message, "List the switches that could be opened in the table devices", "warning")
    if not within_limits:
        message = "no configuration within the limits was found; this one breaks none further than the present one"
        yield Problem(message, "Check the limits and the peaks, or reinforce the network", "warning")
    elif not switching["within_limits"].all():
        message = "a limit is broken between two steps of the switching, at the highest load"
        yield Problem(message, "Switch when the load is low", "warning")


def _lost(case: Case, changed: Case) -> Iterator[Problem]:
    ids = case.options["id"]
    if len(lost := ids[~ids.isin(changed.options["id"])].unique()):
        message = f"these options are dropped, with the open point of a tie that has no device: {name_some(lost)}"
        yield Problem(message, "List the tie's switch in the table devices", "warning")
