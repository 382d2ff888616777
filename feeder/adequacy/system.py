"""A case as `adequacy` sees it: areas, each with its units and load, and the ties between them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from feeder.adequacy.demand import Demand, Settings, has_demand, other_growth, read_demand
from feeder.adequacy.fleet import Intertie, Unit, changed, read_interties, read_units, with_maintenance
from feeder.adequacy.loads import Hourly, Load, TwoLevel
from feeder.arrays import Mask
from feeder.network.case import Case, contents
from feeder.network.compiled.graph import unknown_ids
from feeder.network.compiled.times import HOURS_PER_YEAR
from feeder.tables.declarations import generation
from feeder.tables.problems import InputError, Problem, has_errors, name_some
from feeder.tables.table import Table

ONE_AREA = "system"

_MAINTENANCE_HOURLY = "Where maintenance starts or ends, LOLF counts the net rise in the probability of loss."
_MAINTENANCE_TWO_LEVEL = (
    "Days of maintenance have the same load as all others, since the two-level load has no seasons."
)


@dataclass(frozen=True)
class GenerationSystem:
    units: tuple[Unit, ...]  # candidates too
    loads: Mapping[str, Load]  # of every area
    ties: tuple[Intertie, ...]
    settings: Settings
    notes: tuple[str, ...]
    warnings: tuple[Problem, ...]
    added_mw: Mapping[str, float] = field(default_factory=dict)  # constant load, which no forecast scales

    def fleet(self, area: str) -> list[Unit]:
        return [unit for unit in self.units if unit.built and unit.count and unit.area == area]

    def ties_of(self, area: str) -> list[Intertie]:
        return [tie for tie in self.ties if area in tie.areas]

    def neighbour(self, area: str) -> str | None:
        return next((other for tie in self.ties_of(area) for other in tie.areas - {area}), None)

    def with_plants(self, add: Iterable[str] = (), retire: Iterable[str] = ()) -> GenerationSystem:
        return replace(self, units=changed(self.units, add, retire))

    def assumptions(self) -> list[str]:
        notes = [
            "Load is lost when it is above the capacity in service. Units fail independently, with no energy limit."
        ]
        notes += self.notes
        built = [unit for unit in self.units if unit.built]
        two_level = any(isinstance(load, TwoLevel) for load in self.loads.values())
        if self.ties:
            together = "are independent" if two_level else "move together"
            notes.append(f"A neighbour gives its surplus alone, up to the ties in service. The loads {together}.")
        if any(unit.overhauls for unit in built):
            notes.append(_MAINTENANCE_TWO_LEVEL if two_level else _MAINTENANCE_HOURLY)
        return notes + fleet_notes(self.units, self.ties)


def fleet_notes(units: Iterable[Unit], ties: Iterable[Intertie] = ()) -> list[str]:
    notes, units = [], list(units)
    if idle := [unit.id for unit in units if not unit.built]:
        notes.append(f"Not in service: {name_some(idle)}.")
    counted: list[Unit | Intertie] = [*(unit for unit in units if unit.built), *ties]
    if untimed := [part.id for part in counted if part.count and not part.model.timed]:
        notes.append(f"Frequency and duration are not given where they need the repair time of {name_some(untimed)}.")
    return notes


def read_system(case: Case, settings: Settings, *, needs_load: bool = True) -> GenerationSystem:
    """Raises InputError, with every problem."""
    tables = contents(case).tables
    units, problems = read_units(tables)
    ties, found = read_interties(tables["interties"])
    demand, more = read_demand(tables, settings) if needs_load or has_demand(tables) else (_no_load(units, tables), [])
    problems += found + more + _check_pairs(tables["interties"])
    if demand and units:
        units, found = with_maintenance(units, tables, next(iter(demand.loads.values())).days)
        units, demand, more = _into_areas(units, demand, tables)
        problems += found + more
    problems += _reading_warnings(case) + other_growth(case)
    if demand is None or has_errors(problems):
        raise InputError(sorted(problems, key=lambda problem: problem.severity))
    notes = demand.notes
    if len(tables["branches"]):
        notes += ("The network is left out: `composite` takes it into account.",)
    return GenerationSystem(tuple(units), demand.loads, tuple(ties), settings, notes, tuple(problems))


def _no_load(units: list[Unit], tables: Mapping[str, Table]) -> Demand:
    areas = [unit.area for unit in units if unit.area] or [""]
    return Demand(dict.fromkeys(areas, Hourly(np.zeros(HOURS_PER_YEAR))), tables["demand"], ())


def _reading_warnings(case: Case) -> list[Problem]:
    """The case's own warnings, but for those on tables that only other studies read."""
    own = {schema.name for schema in generation.TABLES}
    others = {table.file for name, table in contents(case).tables.items() if name not in own}
    return [warning for warning in case.warnings if warning.file not in others]


def _into_areas(
    units: list[Unit], demand: Demand, tables: Mapping[str, Table]
) -> tuple[list[Unit], Demand, list[Problem]]:
    table, ties, loads, notes = tables["units"], tables["interties"], dict(demand.loads), demand.notes
    with_units = list(dict.fromkeys(unit.area for unit in units))
    if len(loads) == 1 and not len(ties) and ("" in loads or with_units == [""]):
        ((area, load),) = loads.items()
        area = area or (with_units[0] if len(with_units) == 1 else "") or ONE_AREA
        if len(with_units) > 1:
            notes += ("The load names no area, so the units of all areas serve it together.",)
        return [replace(unit, area=area) for unit in units], replace(demand, loads={area: load}, notes=notes), []

    blank = table.blank("area")
    problems = table.errors(blank, "area", "the unit has no area, and the case names areas", "Name its area")
    if "" in loads:
        remedy = "Add the column `area`"
        problems.append(Problem("the load names no area, and the case has interties", remedy, file=demand.table.file))
    tied = [*ties["from"], *ties["to"]]
    known = pd.Index([area for area in dict.fromkeys([*loads, *with_units]) if area], dtype=object)
    for end in ("from", "to"):
        problems += unknown_ids(ties, end, ~_among(ties, end, known), known, "this area has no units and no load")
    for own, others, lacks in ((table, list(loads), "load"), (demand.table, with_units, "units")):
        first = ~pd.Index(own["area"], dtype=object).duplicated()
        stray = first & ~_among(own, "area", [*others, *tied]) & ("" not in others)
        problems += unknown_ids(own, "area", stray, pd.Index(others), f"this area has no {lacks} and no intertie")
    nothing = next(iter(loads.values())).scaled(0.0)
    if exporters := [area for area in with_units if area not in loads]:
        notes += (f"No load is given for {name_some(exporters)}.",)
    return units, replace(demand, loads=loads | dict.fromkeys(exporters, nothing), notes=notes), problems


def _among(table: Table, column: str, names: Iterable[str]) -> Mask:
    return pd.Index(table[column], dtype=object).isin(list(names))


def _check_pairs(ties: Table) -> list[Problem]:
    neighbour: dict[str, str] = {}
    problems = []
    for row, ends in enumerate(zip(ties["from"], ties["to"], strict=True)):
        for column, area, other in (("from", *ends), ("to", *ends[::-1])):
            if area != other and neighbour.setdefault(area, other) != other:
                message = f"this area is tied to {neighbour[area]!r} too, and `adequacy` takes areas in pairs"
                problems.append(ties.error(row, column, message, "Merge two areas, or use `composite`"))
    return problems
