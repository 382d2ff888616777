"""Closes in on the best plan: the envelope bounds it from below, and polished plans from above."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from optimize.envelope import Envelope
from optimize.linear import first_order, polish
from optimize.model import TOLERANCE, Answer, Goal, Model


def search(model: Model, goal: Goal, gap: float, deadline: float) -> Answer:
    """The first round has no integers and always runs, so that even a short time limit gives a plan and a bound."""
    if not len(model.cells):
        return first_order(model, goal)
    envelope, objective = Envelope(model), goal.objective
    best: Answer | None = None
    bound, integer = 0.0, False
    while True:
        stop = {"seconds": deadline - time.monotonic()} if integer else {}
        stop |= {"slack": _slack(model, goal, best, gap) / 2} if best else {"gap": gap / 2}
        weight, proven = envelope.solve(goal, integer=integer, **stop)
        if proven == math.inf:
            weight, proven = envelope.solve(goal.eased(model.present), integer=integer, **stop)
        if weight is None:
            # Only rounding can prove that there is no plan once there is one.
            bound = bound if best and math.isinf(proven) else max(bound, proven)
            break
        bound, choice = max(bound, proven), envelope.choice(weight)
        found = polish(model, goal, choice, deadline)
        improved = found is not None and (best is None or found.value[objective] < best.value[objective])
        best = found if improved else best
        if (best and best.value[objective] - bound <= _slack(model, goal, best, gap)) or time.monotonic() > deadline:
            break
        if not envelope.tighten(weight, choice) and integer and not improved:
            break
        integer = True

    if best is None and math.isfinite(bound):
        best = polish(model, goal, envelope.everything(), deadline)
    if best is None:
        return Answer(None, model.present, np.zeros(len(model.present)), bound)
    return replace(best, bound=min(bound, best.value[objective]))


def _slack(model: Model, goal: Goal, best: Answer, gap: float) -> float:
    """How far the bound may lie below. In a large network a plan changes an index little, so its gain counts too."""
    value, present = best.value[goal.objective], model.present[goal.objective]
    return gap * min(value, abs(present - value)) + TOLERANCE * max(value, 1e-3 * present)
