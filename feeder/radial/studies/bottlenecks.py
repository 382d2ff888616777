"""What each limit on load transfers costs, found by evaluating the faults again with that limit lifted."""

from __future__ import annotations

import os
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from feeder.arrays import Floats, Ints, group_sums
from feeder.network.case import Case, radial_network
from feeder.network.compiled.grid import Grid
from feeder.network.compiled.model import Network
from feeder.radial.analysis.totals import quantities
from feeder.radial.core.areas import Weights
from feeder.radial.core.interruptions import Faults
from feeder.radial.core.topology import NO_SOLUTION, VOLTAGE
from feeder.radial.engine.engine import Engine
from feeder.radial.studies.assumptions import caveats_of
from feeder.radial.studies.evaluate import assumptions
from feeder.radial.studies.naming import Names
from feeder.tables.problems import Problem, refusal
from feeder.tables.results import Result, write_result

_COLUMNS = {"id": object, "kind": object, "capacity_kw": float, "normal_kw": float, "faults_a_year": float}
_COLUMNS |= {"ens_kwh": float, "ens_kwh_if_lifted": float}


@dataclass(frozen=True, eq=False)
class Bottlenecks(Result):
    """`limits` has a row for each limit that stops a transfer, the dearest first. See docs/restoration.md."""

    ens_kwh: float
    ens_kwh_unlimited: float
    limits: pd.DataFrame
    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all tables, as a folder of CSV or an .xlsx workbook."""
        tables = {"system": pd.DataFrame([self._summary()]), "limits": self.limits}
        write_result(Path(path), "bottlenecks", tables, self.assumptions, self.warnings)

    def _parts(self) -> dict[str, Any]:
        return {**self._summary(), "limits": self.limits}

    def _summary(self) -> dict[str, float]:
        return {"ens_kwh": self.ens_kwh, "ens_kwh_unlimited": self.ens_kwh_unlimited}


def bottlenecks(case: Case, *, lift: int = 20) -> Bottlenecks:
    """The limits that stop transfers, and the energy not supplied that each costs.

    Args:
        case: A radial case with ratings or impedances.
        lift: How many of the dearest limits are also taken away, one at a time, to see what that alone would save.

    Returns:
        A row for each limit, and the energy not supplied with and without all limits.
    """
    if lift < 0:
        raise refusal("the number of limits to lift is negative", "Give 0 or more", value=str(lift))
    network = radial_network(case)
    engine = Engine(network, names_stops=True)
    failing = engine.failing()
    faults, group = engine.alike(failing)
    rate = group_sums(group, network.causes.rate[failing.cause], len(faults.cause))
    stopped: dict[int, set[int]] = defaultdict(set)
    limited = rate * _ens_kwh(engine, faults, stopped)
    unlimited = rate * _ens_kwh(Engine(replace(network, grid=None)), faults)

    share_kwh: dict[int, float] = defaultdict(float)
    faults_a_year: dict[int, float] = defaultdict(float)
    for fault, limits in stopped.items():
        for limit in limits:
            share_kwh[limit] += (limited[fault] - unlimited[fault]) / len(limits)
            faults_a_year[limit] += rate[fault]
    rows, names = [], Names(network)
    for rank, limit in enumerate(sorted(share_kwh, key=lambda each: (-round(share_kwh[each], 9), each))):
        assert network.grid
        saved_kwh = np.nan
        if rank < lift and limit != NO_SOLUTION:
            some = _within_reach(engine, network.grid, limit, faults, np.array(sorted(stopped)))
            lifted = rate[some] * _ens_kwh(Engine(_without(network, network.grid, limit)), faults[some])
            saved_kwh = round((limited[some] - lifted).sum(), 9) + 0.0
        rows.append(
            (names.limit(limit), *_about(network.grid, limit), faults_a_year[limit], share_kwh[limit], saved_kwh)
        )
    caveats = caveats_of(engine)
    return Bottlenecks(
        float(limited.sum()),
        float(unlimited.sum()),
        pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS).set_index("id"),
        assumptions(case) + caveats.assumptions,
        case.warnings + caveats.warnings,
    )


def _ens_kwh(engine: Engine, faults: Faults, stopped: dict[int, set[int]] | None = None) -> Floats:
    """Of each fault, once. `stopped` gets the limits that each runs into."""
    loads, ens_kwh = engine.network.loads, np.zeros(len(faults.cause))
    kw = Weights(engine.network, loads.point, loads.avg_kw)
    for rows in engine.interruptions(faults):
        np.add.at(ens_kwh, rows.fault, quantities(engine, rows, rows.prob)["outage_h"] * rows.area.total(kw))
        if stopped is not None and rows.switching is not None:
            for fault, (before, after) in zip(rows.fault.tolist(), rows.switching.tolist(), strict=True):
                for _, limit in before.pickup.stops + after.pickup.stops:
                    stopped[fault].add(limit)
    return ens_kwh


def _about(grid: Grid, limit: int) -> tuple[str, float, float]:
    if limit < 0:
        return "power flow", np.nan, np.nan
    kind = "source" if grid.parent[limit] < 0 else "tie" if limit in grid.tie_places[0] else "branch"
    return kind, grid.capacity_kw[limit], grid.levels.factor[0] * grid.flow_kw[limit]


def _within_reach(engine: Engine, grid: Grid, limit: int, faults: Faults, stopped: Ints) -> Ints:
    """Those of the stopped faults whose transfers could pass the limit."""
    if limit == VOLTAGE:
        return stopped
    through = ((limit <= grid.tie_places) & (grid.tie_places < grid.stop[limit])).any(axis=0)
    tops = engine.dispatch.over(engine.network.ties.zones[:, through].ravel())
    cause = faults.cause[stopped]
    return stopped[tops[engine.dispatch.highest_top(cause)] | (engine.network.causes.device[cause] >= 0)]


def _without(network: Network, grid: Grid, limit: int) -> Network:
    if limit == VOLTAGE:
        assert grid.circuit
        return replace(
            network, grid=replace(grid, circuit=replace(grid.circuit, min_voltage_pu=0.0, max_voltage_pu=np.inf))
        )
    capacity_kw = grid.capacity_kw.copy()
    capacity_kw[limit] = np.inf
    return replace(network, grid=replace(grid, capacity_kw=capacity_kw))
