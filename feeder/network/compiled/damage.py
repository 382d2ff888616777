"""Customer damage functions: what an interruption of a given length costs for each kW."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder.arrays import Floats, run_starts
from feeder.network.compiled.graph import find, unknown_ids
from feeder.tables.problems import Problem
from feeder.tables.table import Table


@dataclass(frozen=True)
class DamageFunction:
    """Straight lines from the origin through the points, and on past the last."""

    duration_h: Floats
    cost_per_kw: Floats

    def __call__(self, duration_h: Floats) -> Floats:
        beyond_h = np.maximum(duration_h - self.duration_h[-1], 0)
        return np.interp(duration_h, self.duration_h, self.cost_per_kw) + beyond_h * self.slopes[-1]

    def slope(self, duration_h: Floats) -> Floats:
        """At a corner, that of the shorter side, since plans only shorten."""
        return self.slopes[np.searchsorted(self.duration_h[1:-1], duration_h - 1e-12)]

    @property
    def slopes(self) -> Floats:
        return np.diff(self.cost_per_kw) / np.diff(self.duration_h)


def damage_function(damage: Table, sector: str) -> DamageFunction:
    rows = np.flatnonzero((damage["sector"] == sector) & (damage["duration_h"] > 0))
    rows = rows[np.argsort(damage["duration_h"][rows])]
    return DamageFunction(np.append(0.0, damage["duration_h"][rows]), np.append(0.0, damage["cost_per_kw"][rows]))


def check_damage(damage: Table, loads: Table) -> list[Problem]:
    if not len(damage):
        return []
    sector, sectors = pd.factorize(damage["sector"])
    duration_h, cost = damage["duration_h"], damage["cost_per_kw"]
    order = np.lexsort((duration_h, sector))
    first = run_starts(sector[order])
    repeated, falling, last = np.zeros((3, len(damage)), dtype=bool)
    repeated[order] = ~first & (duration_h[order] == np.roll(duration_h[order], 1))
    falling[order] = ~first & (cost[order] < np.roll(cost[order], 1))
    last[order] = np.roll(first, -1)
    falling &= ~repeated

    whole_cost = "Give the cost of the whole interruption for each kW, not for each kWh"
    problems = damage.errors(repeated, "duration_h", "the sector has this duration twice", "Keep one row")
    problems += damage.errors(
        (duration_h == 0) & ((cost > 0) | last),
        "duration_h",
        "a damage function starts from no cost at no duration",
        "Give a duration above 0, such as 0.0003 (one second)",
    )
    problems += damage.errors(
        falling & last, "cost_per_kw", "the cost falls here, so long interruptions would cost less than 0", whole_cost
    )
    problems += damage.warning(falling & ~last, "cost_per_kw", "a longer interruption costs less", whole_cost)
    known = pd.Index(sectors, dtype=object)
    problems += unknown_ids(loads, "sector", find(known, loads["sector"]) < 0, known, "it has no damage function")
    return problems + loads.warning(
        loads.blank("sector"), "sector", "the load has no sector, so it adds nothing to ECOST", "Give it one"
    )
