"""Spatial branch and bound: the envelope gives the lower bound, and successive linear programmes give the incumbent."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from optimize.continuous.envelope import Envelope
from optimize.continuous.linear import first_order, polish
from optimize.continuous.model import Answer, ContinuousModel
from optimize.problem.planning_problem import Goal, exceeds
from optimize.solving.clock import Clock


def search(model: ContinuousModel, goal: Goal, gap: float, clock: Clock) -> Answer:
    """The first round has no integers and always runs, so that even a short time limit gives a plan and a bound."""
    if not len(model.cells):
        return first_order(model, goal)
    envelope, objective = Envelope(model), goal.objective
    best: Answer | None = None
    bound, integer = 0.0, False
    while True:
        stop: dict[str, Any] = {"clock": clock} if integer else {}
        stop |= {"slack": goal.slack(best.value, model.present, gap) / 2} if best else {"gap": gap / 2}
        weight, proven = envelope.solve(goal, integer=integer, **stop)
        if proven == math.inf:
            weight, proven = envelope.solve(goal.eased(model.present), integer=integer, **stop)
        if weight is None:
            # Only rounding can prove that there is no plan once there is one.
            bound = bound if best and math.isinf(proven) else max(bound, proven)
            break
        bound, choice = max(bound, proven), envelope.choice(weight)
        found = polish(model, goal, choice, clock)
        improved = found is not None and (best is None or found.value[objective] < best.value[objective])
        best = found if improved else best
        clock.report(best.value[objective] if best else math.inf, bound)
        if (best and best.value[objective] - bound <= goal.slack(best.value, model.present, gap)) or clock.is_up:
            break
        if not envelope.tighten(weight, choice) and integer and not improved:
            break
        integer = True

    if best is None and math.isfinite(bound):
        best = polish(model, goal, envelope.everything(), clock)
    if best is None:
        return Answer(None, model.present, np.zeros(len(model.present)), bound)
    is_rounding = not exceeds(bound, best.value[objective], model.present[objective])
    return replace(best, bound=min(bound, best.value[objective]) if is_rounding else bound)
