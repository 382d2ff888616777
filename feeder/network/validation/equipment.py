"""Fills the blank numbers of branches and devices from their types."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from feeder.arrays import Floats, Ints
from feeder.network.compiled.graph import find, unknown_ids
from feeder.tables.declarations.equipment import PER_KM, TYPED_TABLES
from feeder.tables.problems import Problem
from feeder.tables.rows import put
from feeder.tables.table import Cells, Table

MOST_FAULTS_PER_KM = 10


def apply_types(tables: Mapping[str, Table]) -> tuple[dict[str, Table], list[Problem]]:
    types, filled = tables["types"], dict(tables)
    problems: list[Problem] = []
    if not types.usable:
        return filled, problems
    type_ids = pd.Index(types["id"], dtype=object)
    used = np.zeros(len(types), dtype=bool)
    for name in TYPED_TABLES:
        filled[name] = table = tables[name].own()
        if "type" not in table.given:
            continue
        if not len(types):
            message = "the case has no `types` table, so the type gives nothing"
            problems += table.warning(~table.blank("type"), "type", message, "Add that table, or clear the column")
            continue
        row = find(type_ids, table["type"])
        problems += unknown_ids(table, "type", row < 0, type_ids, f"{types.file} has no such type")
        filled[name], found = _fill(table, types, row)
        problems += found
        for inherited in filled[name].inherited.values():
            used[row[pd.Index(table["id"], dtype=object).isin(inherited.index)]] = True
    message = "results rest on this type, whose figures are stand-ins"
    remedy = "Put in your own figures, and clear `placeholder`"
    return filled, problems + types.warning(used & types["placeholder"], None, message, remedy)


def with_types(branches: Table, types: Table, position: Ints, names: Cells) -> Table:
    """Those branches take these types, whose figures replace both the old type's and the branch's own."""
    type_ids, table = pd.Index(types["id"], dtype=object), put(branches.own(), "type", position, names)
    row = find(type_ids, names)
    for name in types.given:
        if types.schema[name].kind == "number" and len(takers := position[~types.blank(name)[row]]):
            whole = name.removesuffix("_per_km")  # a rate replaces both of its parts
            for column in table.given.keys() & {whole, f"{whole}_per_km"}:
                table = put(table, column, takers, np.nan)
    return _fill(table, types, find(type_ids, table["type"]))[0]


def implausible_rates(branches: Table) -> list[Problem]:
    return branches.warning(
        branches["failure_rate_per_km"] > MOST_FAULTS_PER_KM,
        "failure_rate_per_km",
        f"IMPLAUSIBLE RATE: over {MOST_FAULTS_PER_KM} permanent faults a year on each km, where 0.01 to 0.5 is usual",
        "It may be a rate for each km or mile applied to each foot or metre. Correct it, or import again with `types`",
    )


def _fill(table: Table, types: Table, row: Ints) -> tuple[Table, list[Problem]]:
    def of_type(name: str) -> Floats:
        return np.append(types.given[name], np.nan)[row] if name in types.given else np.full(len(table), np.nan)

    numbers = [column.name for column in table.schema.columns if column.kind == "number"]
    offered = {name: of_type(name) for name in numbers if name in types.given}
    problems = []
    for per_km, whole in PER_KM.items():
        if per_km in types.given and whole in numbers:
            by_length = np.isnan(of_type(whole)) & ~np.isnan(of_type(per_km))
            length_km = np.where(table.blank("length_km"), np.nan, table["length_km"])
            offered[whole] = np.where(by_length, of_type(per_km) * length_km, of_type(whole))
            unknown = by_length & table.blank(whole) & np.isnan(length_km)
            problems += table.warning(unknown, "length_km", f"its type's {per_km} needs a length", "Fill it in")

    given, inherited = dict(table.given), {}
    for name, values in offered.items():
        if (takes := table.blank(name) & ~np.isnan(values)).any():
            given[name] = np.where(takes, values, table.given.get(name, np.nan))
            inherited[name] = pd.Series(values[takes], index=pd.Index(table["id"][takes], dtype=object))
    return replace(table, given=given, inherited=inherited), problems
