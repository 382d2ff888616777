"""One column of the state matrix in full: which faults a load or section suffers, and how it is restored."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from feeder.arrays import Ints
from feeder.network.case import Case, radial_network
from feeder.network.compiled.model import Network
from feeder.network.lookup import ambiguity, look_up
from feeder.radial.analysis.totals import quantities
from feeder.radial.core.areas import OutageInterval, Restored
from feeder.radial.core.interruptions import Interruptions, RestorationMode
from feeder.radial.core.ties import tie_ends
from feeder.radial.definition import SwitchingStep
from feeder.radial.engine.engine import Engine
from feeder.radial.studies.assumptions import caveats_of
from feeder.radial.studies.evaluate import assumptions
from feeder.radial.studies.naming import Names, cause_kinds, find_fault, is_idle
from feeder.radial.studies.sequence import COLUMNS, switching_steps
from feeder.tables.problems import Problem, name_some
from feeder.tables.results import Result, write_result

_WAY = ["fault", "cause", "state", "restored_by", "trips", "opens", "closes", "limit", "duration_h"]
_SHARES = ["probability", "failure_rate", "outage_h", "momentary_rate"]


@dataclass(frozen=True, eq=False)
class Explanation(Result):
    """`faults` has a row for each way in which a fault interrupts the element, the most hours first.

    `steps` has the switching after the one that `fault` names, in order.
    """

    id: str
    scope: str
    failure_rate: float
    outage_h: float
    duration_h: float
    momentary_rate: float
    faults: pd.DataFrame
    fault: str
    steps: pd.DataFrame
    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all tables, as a folder of CSV or an .xlsx workbook."""
        tables = {"element": pd.DataFrame([self._summary()]), "faults": self.faults, "steps": self.steps}
        write_result(Path(path), "explain", tables, self.assumptions, self.warnings)

    def _parts(self) -> dict[str, Any]:
        return {**self._summary(), "faults": self.faults, "steps": self.steps}

    def _summary(self) -> dict[str, Any]:
        names = ("id", "scope", "failure_rate", "outage_h", "duration_h", "momentary_rate", "fault")
        return {name: getattr(self, name) for name in names}


def explain(case: Case, id: str, *, fault: str | None = None, switching: bool = True) -> Explanation:
    """Which faults interrupt a load or section, and how it is restored after each.

    Args:
        case: A radial case.
        id: A load or a section. Where both have the id it is the load; `section:ID` names the section.
        fault: The fault whose switching steps are listed: by default a section's own, or the one that costs a load
            most hours.
        switching: If false, protection trips and all that is interrupted waits for the repair.

    Returns:
        Its failure rate and outage time, a row for each way in which a fault interrupts it, and the switching
            steps.
    """
    network = radial_network(case, switching=switching)
    found = look_up(network, id, ("load", "section"))
    cause = None if fault is None else find_fault(network, fault)
    engine = Engine(network, switching=switching, names_stops=True)
    faults = _faults(engine, found[0].point(network))
    if cause is None:
        is_section = found[0].scope == "section"
        cause = find_fault(network, found[0].id) if is_section else _worst(network, faults, found[0].point(network))
    steps = pd.DataFrame(columns=COLUMNS)
    if cause is not None and not is_idle(network, cause):
        steps = switching_steps(Engine(network, switching=switching, certain=True, names_stops=True), cause)
    caveats = caveats_of(engine)
    rate, outage_h, momentary_rate = (float(faults[name].sum()) for name in _SHARES[1:])
    return Explanation(
        id=found[0].id,
        scope=found[0].scope,
        failure_rate=rate,
        outage_h=outage_h,
        duration_h=outage_h / rate if rate else 0.0,
        momentary_rate=momentary_rate,
        faults=faults,
        fault="" if cause is None else network.causes.ids[cause],
        steps=steps,
        assumptions=ambiguity(found) + assumptions(case, switching=switching) + caveats.assumptions,
        warnings=case.warnings + caveats.warnings,
    )


def _worst(network: Network, faults: pd.DataFrame, point: int) -> int | None:
    hours = faults[faults["cause"] != "temporary"].groupby(["fault", "cause"], sort=False)["outage_h"].sum()
    if not len(hours):
        return None
    id_, kind = hours.idxmax()
    named = np.flatnonzero(network.causes.ids == id_)
    named = named[cause_kinds(network, named) == kind]
    zones, zone = network.zones, network.causes.zone[named]  # an upstream one may have a cause in each of several zones
    return int(named[np.argmax((zone <= network.point_zone[point]) & (network.point_zone[point] < zones.stop[zone]))])


def _faults(engine: Engine, point: int) -> pd.DataFrame:
    network, causes, faults = engine.network, engine.network.causes, engine.failing()
    names = _Names(engine, point)
    parts = []
    for every in engine.interruptions(faults):
        share = every.area.share(network, np.array([point]))
        reached = np.flatnonzero(share)
        if not len(reached):
            continue
        rows, prob = every[reached], every.prob[reached] * share[reached]
        cause = faults.cause[rows.fault]
        way = (
            causes.ids[cause],
            cause_kinds(network, cause),
            rows.mode.state,
            rows.mode.description,
            *names.of(rows),
            rows.duration_h,
        )
        shares = quantities(engine, rows, prob * causes.rate[cause])
        parts.append(pd.DataFrame(dict(zip(_WAY, way, strict=True))).assign(probability=prob, **shares))
    if not parts:
        return pd.DataFrame({name: np.zeros(0, object if name in _WAY[:-1] else float) for name in _WAY + _SHARES})
    ways = pd.concat(parts).assign(gross=lambda frame: frame["probability"].abs())
    ways = ways.groupby(_WAY, sort=False, as_index=False).sum()
    ways = ways[ways["probability"] > 1e-12 * ways["gross"]].drop(columns="gross")
    return ways.sort_values(["outage_h", "momentary_rate"], ascending=False, kind="stable", ignore_index=True)


class _Names(Names):
    """The devices that act for one point."""

    def __init__(self, engine: Engine, point: int) -> None:
        super().__init__(engine.network)
        self._engine, self._zone = engine, engine.network.point_zone[[point]]
        self._ends = tie_ends(engine.network, engine.stages)
        self._ties_of = cache(self._find_ties)

    def of(self, rows: Interruptions) -> tuple[Any, ...]:
        """What trips, what opens between the fault and the point, which ties close, and what limit keeps it out."""
        trips = self.head[rows.tripped]
        if rows.backup is not None:
            heads, backups = ([getattr(use.part, name) for use in rows.backup] for name in ("head", "end"))
            if rows.mode in (RestorationMode.BACKUP, RestorationMode.CREW_BACKUP):
                return trips, self.head[heads], self.backup[backups], ""
            return trips, "", "", self.backup[backups]
        if rows.switching is not None:
            return trips, *map(
                list, zip(*(self._of_step(rows.mode.state, *each) for each in rows.switching), strict=True)
            )
        if (
            not isinstance(rows.area, Restored)
            or not isinstance(dead := rows.area.after, OutageInterval)
            or rows.stage is None
        ):
            return trips, "", "", ""
        if rows.mode.state == "R":
            return trips, self.head[dead.top], "", ""
        island: Ints = dead.transfer_sets.island[dead.island_slot(self._zone)]
        closes = list(map(self._ties_of, island.tolist(), dead.top.tolist(), rows.stage.tolist()))
        return trips, self.head[island], closes, ""

    def _of_step(self, state: str, before: SwitchingStep, after: SwitchingStep) -> tuple[str, str, str]:
        topology, zone = self._engine.general.topology, int(self._zone[0])
        limits = self.limits(limit for head, limit in before.pickup.stops if topology.is_below(zone, (head,)))
        if state == "T":
            for end, head, cuts in after.pickup.parts:
                if topology.is_below(zone, (head,)) and not topology.is_below(zone, cuts):
                    return self.head[head], self.tie[topology.end_tie[end]], limits
        return ", ".join(self.head[list(after.tops)]) if state == "R" else "", "", limits

    def _find_ties(self, island: int, top: int, stage: int) -> str:
        ends = self._ends
        inside = slice(*np.searchsorted(ends.zone, [island, self._engine.network.zones.stop[island]]))
        tie = ends.tie[inside]
        return name_some(self.tie[tie[(ends.reach[inside] < top) & (self._engine.stages.of_tie[tie] <= stage)]])
