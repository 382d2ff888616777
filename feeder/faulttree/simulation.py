"""Monte Carlo simulation of a fault tree straight from its gates: a check that shares nothing with the diagrams."""

import numpy as np
import pandas as pd

from feeder.arrays import Floats, Mask
from feeder.faulttree.gates import Logic
from feeder.tables.problems import refusal
from feeder.twostate.events import BasicEvents
from feeder.twostate.simulation import Estimate, simulate

_CELLS_AT_A_TIME = 20_000_000
_MOST_DRAWS = 1e10
_INSTANT_H = 1e-5  # an event of no length would never be seen


def simulate_tree(logic: Logic, events: BasicEvents, size: int, seed: int) -> tuple[pd.DataFrame, Floats | None, str]:
    """The estimates; how many failures each event started; and what was done. `size` is years, or trials."""
    if size < 1 or seed < 0:
        raise refusal("a simulation needs a length of 1 or more, and a seed of 0 or more", "Try 100000 and seed 0")
    used = logic.used()
    timed = used & events.repaired & (events.rate > 0)
    chance = np.where(used & ~timed, events.probability, 0.0)
    if not timed.any():
        estimate = _trials(logic, chance, size, seed)
        return _frame(probability=estimate), None, f"The simulation drew {size:,} trials with seed {seed}."

    def rule(in_force: Mask) -> Mask:
        pieces = np.array_split(in_force, 1 + len(in_force) * len(logic.gates) // _CELLS_AT_A_TIME)
        return np.concatenate([logic.evaluate(piece) for piece in pieces])

    rate, hours = np.where(timed, events.rate, 0.0), np.fmax(events.duration_h, _INSTANT_H)
    run = simulate(
        rate, hours, rule, years=size, seed=seed, chance=chance, fixed=events.switched, enabler=events.enabler
    )
    note = f"The simulation ran {size:,} years with seed {seed}, with exponential repairs and fixed switching times."
    if (timed & (events.duration_h < _INSTANT_H)).any():
        note += f" In it, events that are over at once last {_INSTANT_H:g} h."
    started = np.where(events.enabler, 0, run.causes[:, 0]).astype(float)
    return _frame(probability=run.probability, frequency=run.frequency), started, note


def _trials(logic: Logic, chance: Floats, trials: int, seed: int) -> Estimate:
    """With the interval of Clopper and Pearson, which holds even when no trial fails."""
    from scipy.special import betaincinv

    nodes = len(chance) + len(logic.gates)
    if trials * nodes > _MOST_DRAWS:
        raise refusal("that is too many trials", f"Ask for at most {_MOST_DRAWS // nodes:,.0f}", value=str(trials))
    random, step, failures = np.random.default_rng(seed), max(_CELLS_AT_A_TIME // nodes, 1), 0
    for done in range(0, trials, step):
        failures += int(logic.evaluate(random.random((min(step, trials - done), len(chance))) < chance).sum())
    mean = failures / trials
    low = betaincinv(failures, trials - failures + 1, 0.025) if failures else 0.0
    high = betaincinv(failures + 1, trials - failures, 0.975) if failures < trials else 1.0
    return Estimate(*np.array([[mean], [np.sqrt(mean * (1 - mean) / trials)], [low], [high]]))


def _frame(**estimates: Estimate) -> pd.DataFrame:
    rows = [np.ravel(estimate) for estimate in estimates.values()]
    return pd.DataFrame(rows, index=pd.Index(list(estimates), name="figure"), columns=list(Estimate._fields))
