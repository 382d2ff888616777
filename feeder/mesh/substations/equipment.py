"""The data of a substation's five kinds of equipment."""

from __future__ import annotations

import os

import pandas as pd

from feeder.tables.columns import NOTE, Schema, number, text
from feeder.tables.files.reading import read_table
from feeder.tables.parsing.parse import parse_table
from feeder.tables.problems import InputError, Problem, has_errors
from feeder.tables.table import Table

Equipment = dict[str, dict[str, float]]
StandIns = dict[str, list[str]]  # by kind, the figures that are defaults


def _kind(failure_rate: float, repair_h: float, planned_h: float, **more: float) -> dict[str, float]:
    planned = {"planned_rate": float(planned_h > 0), "planned_h": planned_h}
    return {"failure_rate": failure_rate, "repair_h": repair_h, "isolate_h": 1, **planned, **more}


# Plaza Orbe's (1985) figures for the Quito 46 kV network, with lines of 20 km. The costs are invented.
_DEFAULTS: Equipment = {
    "line": _kind(0.102, 50.4, 12, cost=0),
    "transformer": _kind(0.012, 168, 10, cost=0),
    "busbar": _kind(0.0029, 21.1, 10, cost=100_000),
    "breaker": _kind(0.003, 70, 10, switching_h=1, success_prob=0.9985, false_trip_rate=0.026, cost=250_000),
    "switch": _kind(0, 0, 0, switching_h=1, success_prob=1, cost=25_000),
}

SCHEMA = Schema(
    "equipment",
    "What a substation is built of. A blank cell or a missing row keeps the default.",
    (
        text("id", "The kind of equipment.", required=True, choices=tuple(_DEFAULTS)),
        number("failure_rate", "1/yr", "Faults of one of them."),
        number("repair_h", "h", "Time to repair."),
        number("isolate_h", "h", "Time until it alone is out."),
        number("planned_rate", "1/yr", "Planned outages."),
        number("planned_h", "h", "Length of one."),
        number("switching_h", "h", "Time to operate a breaker or a switch."),
        number("success_prob", "", "Chance that a breaker trips, or that an open switch closes.", maximum=1.0),
        number("false_trip_rate", "1/yr", "A breaker's openings with no fault."),
        number("cost", "money", "Capital cost of one. A breaker's includes its disconnectors."),
        NOTE,
    ),
)


def read_equipment(source: str | os.PathLike[str] | pd.DataFrame | None) -> tuple[Equipment, StandIns, list[Problem]]:
    """The data by kind, with a warning that names the defaults in it."""
    table, problems = (
        (Table(SCHEMA, ""), []) if source is None else parse_table(SCHEMA, read_table(source, SCHEMA.name))
    )
    if has_errors(problems):
        raise InputError(problems)
    equipment = {kind: {name: float(value) for name, value in row.items()} for kind, row in _DEFAULTS.items()}
    unset = {kind: list(row) for kind, row in equipment.items()}
    for name in (column.name for column in SCHEMA.columns if column.kind == "number"):
        for row, kind in enumerate(table["id"]):
            if table.blank(name)[row]:
                continue
            if name in equipment[kind]:
                equipment[kind][name] = float(table[name][row])
                unset[kind].remove(name)
            elif table[name][row]:
                problems.append(table.error(row, name, f"a {kind} has no such figure", "Clear the cell"))
    if has_errors(problems):
        raise InputError(problems)
    if named := [f"{kind} ({', '.join(names)})" for kind, names in unset.items() if names]:
        which = "all equipment data are" if source is None else f"{'; '.join(named)} are"
        message = f"{which} stand-ins: outage data of Quito in 1985, and invented costs"
        problems.append(Problem(message, "Give your own in an equipment table", "warning"))
    return equipment, unset, problems
