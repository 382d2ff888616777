"""Solves the linear relaxation of the master problem, by adding Benders cuts with in-out stabilisation."""

import math

import numpy as np

from feeder.arrays import Floats
from optimize.discrete.benders.incumbent import Incumbent
from optimize.discrete.benders.master import Master, Relaxed
from optimize.solving.clock import Clock

_STEP = 0.3
_STALLS_BEFORE_FULL_STEPS, _MOST_STALLS = 2, 6


def relax(master: Master, incumbent: Incumbent, clock: Clock, core: Floats | None = None) -> Relaxed:
    """Cuts are taken between the solution and a core point that trails it, which needs far fewer rounds than taking
    them at the solution itself (Fischetti, Ljubić and Sinnl, Management Science 63(7), 2017).
    """
    model, goal = master.model, incumbent.goal
    if core is None:
        core = model.lower + 0.02 * (model.upper - model.lower)
    core = np.clip(core, model.lower, model.upper)
    master.add_benders_cuts(core)
    last, step, stalls = Relaxed(None, 0.0, np.zeros(0)), _STEP, 0
    while True:
        relaxed = master.relaxed(clock if last.columns is not None else clock.lasting(math.inf))
        if relaxed.columns is None:
            return relaxed if relaxed.bound == math.inf else last
        precision = 0.1 * goal.slack(np.full(len(incumbent.present), relaxed.bound), incumbent.present, incumbent.gap)
        stalls = stalls + 1 if relaxed.bound - last.bound <= precision else 0
        step, last = 1.0 if stalls >= _STALLS_BEFORE_FULL_STEPS else step, relaxed
        clock.report(incumbent.value, max(incumbent.bound, relaxed.bound))
        if clock.is_up or stalls >= _MOST_STALLS:
            break
        master.drop_idle_cuts()
        point = relaxed.columns[: master.variables]
        added, values = master.add_benders_cuts(core + step * (point - core), relaxed.columns)
        is_true = goal.is_met(values, incumbent.present) and values[goal.objective] - relaxed.bound <= precision
        if step == 1 and (is_true or not added):
            break
        step, core = step if added else 1.0, (core + point) / 2
    master.drop_idle_cuts(2)
    return last
