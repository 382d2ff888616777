"""The units and interties of a case, and which of them a study counts."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from feeder.adequacy.outage_models import OutageModel, derated_models, find_units, two_state_models
from feeder.arrays import Ints
from feeder.tables.problems import InputError, Problem, did_you_mean
from feeder.tables.table import Table


class Overhaul(NamedTuple):
    first_day: int  # from 0
    days: int
    units: int


@dataclass(frozen=True)
class Unit:
    """A row of alike units."""

    id: str
    plant: str
    area: str
    capacity_mw: float
    count: int
    model: OutageModel
    built: bool
    overhauls: tuple[Overhaul, ...] = ()

    def on_maintenance(self, days: int) -> Ints:
        """How many are out on each day."""
        out = np.zeros(days, dtype=np.intp)
        for overhaul in self.overhauls:
            out[(overhaul.first_day + np.arange(min(overhaul.days, days))) % days] += overhaul.units
        return out


@dataclass(frozen=True)
class Intertie:
    """A row of alike circuits."""

    id: str
    areas: frozenset[str]
    capacity_mw: float
    count: int
    model: OutageModel


def read_units(tables: Mapping[str, Table]) -> tuple[list[Unit], list[Problem]]:
    units = tables["units"]
    if not len(units):
        remedy = "Add it, with at least id, capacity_mw and forced_outage_rate"
        return [], [Problem("the table of generating units is missing or empty", remedy, file=units.file)]
    derated, problems = derated_models(tables["unit_states"], units)
    models, found = two_state_models(units, ~np.isin(np.arange(len(units)), list(derated)))
    columns = (units[name].tolist() for name in ("id", "plant", "area", "capacity_mw", "count", "candidate"))
    fleet = [
        Unit(id_, plant, area, capacity_mw, int(count), derated.get(row, models[row]), not candidate)
        for row, (id_, plant, area, capacity_mw, count, candidate) in enumerate(zip(*columns, strict=True))
    ]
    return fleet, problems + found + _whole(units, "count")


def read_interties(table: Table) -> tuple[list[Intertie], list[Problem]]:
    models, problems = two_state_models(table, np.ones(len(table), dtype=bool))
    columns = (table[name].tolist() for name in ("id", "from", "to", "capacity_mw", "count"))
    ties = [
        Intertie(id_, frozenset(ends), capacity_mw, int(count), model)
        for id_, *ends, capacity_mw, count, model in zip(*columns, models, strict=True)
    ]
    problems += table.errors(table["from"] == table["to"], "to", "both ends are in one area", "Name the other area")
    return ties, problems + _whole(table, "count")


def with_maintenance(fleet: list[Unit], tables: Mapping[str, Table], days: int) -> tuple[list[Unit], list[Problem]]:
    table = tables["maintenance"]
    owner, problems = find_units(table, tables["units"])
    for name in ("start_day", "days", "count"):
        problems += _whole(table, name)
    start, length = table["start_day"], table["days"]
    message = f"the load covers days 1 to {days:,}"
    problems += table.errors((start < 1) | (start > days), "start_day", message, "Write one of those")
    problems += table.errors(length > days, "days", message, "Write the length in days")
    fleet = list(fleet)
    for row in np.flatnonzero(owner >= 0).tolist():
        unit = fleet[owner[row]]
        overhaul = Overhaul(int(start[row]) - 1, int(length[row]), int(table["count"][row]))
        planned = replace(unit, overhauls=(*unit.overhauls, overhaul))
        if (out := planned.on_maintenance(days)).max() > unit.count:
            message = f"{out.max()} units would be out on day {out.argmax() + 1}, and there are {unit.count}"
            problems.append(table.error(row, "unit", message, "Move or merge the outages that overlap"))
        else:
            fleet[owner[row]] = planned
    return fleet, problems


def named(fleet: Iterable[Unit], name: str) -> list[Unit]:
    """The rows with this id or plant."""
    return [unit for unit in fleet if name and name in (unit.id, unit.plant)]


def changed(fleet: Iterable[Unit], add: Iterable[str], retire: Iterable[str]) -> tuple[Unit, ...]:
    """The fleet with candidates built and plants retired, each named by its id or plant."""
    units, problems = tuple(fleet), []
    known = {name for unit in units for name in (unit.id, unit.plant) if name}
    for names, build in ((add, True), (retire, False)):
        for name in names:
            chosen = {unit.id for unit in named(units, name) if unit.built != build}
            units = tuple(replace(unit, built=build) if unit.id in chosen else unit for unit in units)
            if name not in known:
                remedy = did_you_mean(name, known, "Name an id or a plant of the table `units`")
                problems.append(Problem("there is no such unit or plant", remedy, value=name))
            elif not chosen and build:
                problems.append(Problem("this is in service already", "Mark it as a candidate in `units`", value=name))
            elif not chosen:
                problems.append(Problem("this is not in service", "Leave it out of those to retire", value=name))
    if problems:
        raise InputError(problems)
    return units


def _whole(table: Table, column: str) -> list[Problem]:
    return table.errors(table[column] % 1 != 0, column, "this is not a whole number", "Write a whole number")
