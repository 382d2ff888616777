"""One column of the state matrix in full: which faults a load or section suffers, and how it is restored."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from feeder.network.arrays import Ints
from feeder.network.case import Case, radial_network
from feeder.network.lookup import ambiguity, look_up
from feeder.radial.areas import Restored
from feeder.radial.engine import Engine
from feeder.radial.evaluate import assumptions
from feeder.radial.outcomes import Interruptions
from feeder.radial.ties import tie_ends
from feeder.radial.totals import quantities
from feeder.tables.problems import Problem, name_some
from feeder.tables.results import Result, write_result
from feeder.tables.table import Cells

_WAY = ["fault", "state", "restored_by", "trips", "opens", "closes", "duration_h"]
_SHARES = ["probability", "failure_rate", "outage_h", "momentary_rate"]


@dataclass(frozen=True, eq=False)
class Explanation(Result):
    """`faults` has a row for each way in which a fault interrupts the element, the most hours first."""

    id: str
    scope: str
    failure_rate: float
    outage_h: float
    duration_h: float
    momentary_rate: float
    faults: pd.DataFrame
    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all tables, as a folder of CSV or an .xlsx workbook."""
        tables = {"element": pd.DataFrame([self._summary()]), "faults": self.faults}
        write_result(Path(path), "explain", tables, self.assumptions, self.warnings)

    def _parts(self) -> dict[str, Any]:
        return {**self._summary(), "faults": self.faults}

    def _summary(self) -> dict[str, Any]:
        names = ("id", "scope", "failure_rate", "outage_h", "duration_h", "momentary_rate")
        return {name: getattr(self, name) for name in names}


def explain(case: Case, id: str, *, switching: bool = True) -> Explanation:
    """Which faults interrupt a load or section, and how it is restored after each.

    Where a load and a section share the id, it is the load; `section:ID` names the section.
    """
    network = radial_network(case)
    found = look_up(network, id, ("load", "section"))
    faults = _faults(Engine(network, switching=switching), found[0].point(network))
    rate, outage_h, momentary_rate = (float(faults[name].sum()) for name in _SHARES[1:])
    return Explanation(
        id=found[0].id,
        scope=found[0].scope,
        failure_rate=rate,
        outage_h=outage_h,
        duration_h=outage_h / rate if rate else 0.0,
        momentary_rate=momentary_rate,
        faults=faults,
        assumptions=ambiguity(found) + assumptions(case, switching=switching),
        warnings=case.warnings,
    )


def _faults(engine: Engine, point: int) -> pd.DataFrame:
    network, faults = engine.network, engine.failing()
    names = _Names(engine, point)
    parts = []
    for every in engine.interruptions(faults):
        share = every.area.share(network, np.array([point]))
        reached = np.flatnonzero(share)
        if not len(reached):
            continue
        rows, prob = every[reached], every.prob[reached] * share[reached]
        section = faults.section[rows.fault]
        way = (
            network.sections.ids[section],
            rows.ending.state,
            rows.ending.description,
            *names.of(rows),
            rows.duration_h,
        )
        shares = quantities(engine, rows, prob * network.sections.failure_rate[section])
        parts.append(pd.DataFrame(dict(zip(_WAY, way, strict=True))).assign(probability=prob, **shares))
    if not parts:
        return pd.DataFrame({name: np.zeros(0, object if name in _WAY[:-1] else float) for name in _WAY + _SHARES})
    ways = pd.concat(parts).assign(gross=lambda frame: frame["probability"].abs())
    ways = ways.groupby(_WAY, sort=False, as_index=False).sum()
    ways = ways[ways["probability"] > 1e-12 * ways["gross"]].drop(columns="gross")
    return ways.sort_values(["outage_h", "momentary_rate"], ascending=False, kind="stable", ignore_index=True)


class _Names:
    """The devices that act for one point."""

    def __init__(self, engine: Engine, point: int) -> None:
        network = engine.network
        self._engine, self._zone = engine, network.point_zone[[point]]
        self._ends = tie_ends(network, engine.stages)
        device_ids, ties, zones = np.append(network.devices.ids, ""), network.ties, network.zones
        self._head = np.where(zones.device >= 0, device_ids[zones.device], network.source_ids[zones.source])
        self._tie = np.where(ties.device >= 0, device_ids[ties.device], network.sections.ids[ties.section])
        self._ties_of = cache(self._find_ties)

    def of(self, rows: Interruptions) -> tuple[Cells, Cells | str, list[str] | str]:
        """What trips, what is opened between the fault and the point, and which ties can be closed."""
        trips = self._head[rows.tripped]
        if not isinstance(rows.area, Restored) or rows.stage is None:
            return trips, "", ""
        dead = rows.area.after
        if rows.ending.state == "R":
            return trips, self._head[dead.top], ""
        island: Ints = dead.layouts.island[dead.island_slot(self._zone)]
        closes = list(map(self._ties_of, island.tolist(), dead.top.tolist(), rows.stage.tolist()))
        return trips, self._head[island], closes

    def _find_ties(self, island: int, top: int, stage: int) -> str:
        ends = self._ends
        inside = slice(*np.searchsorted(ends.zone, [island, self._engine.network.zones.stop[island]]))
        tie = ends.tie[inside]
        return name_some(self._tie[tie[(ends.reach[inside] < top) & (self._engine.stages.of_tie[tie] <= stage)]])
