"""Gives the imported branches and devices their types: the user's own, or else stand-ins."""

import os
from typing import TypeAlias

import pandas as pd

from feeder.importers.draft import FAILURE_DATA, RATES, UNVERIFIED, Branch, Draft, DraftDevice, Values, remark
from feeder.tables.files.reading import read_table
from feeder.tables.parsing.parse import parse_table
from feeder.tables.problems import InputError, Problem, has_errors
from feeder.tables.schema import SCHEMAS
from feeder.tables.table import Table

Types: TypeAlias = str | os.PathLike[str] | pd.DataFrame | None

# The 11 kV figures of the RBTS (Allan, Billinton, Sjarief, Goel and So, 1991), with transformers replaced.
STAND_INS: dict[str, Values] = {
    "line": {"failure_rate_per_km": 0.065, "repair_h": 5.0},
    "cable": {"failure_rate_per_km": 0.04, "repair_h": 30.0},
    "transformer": {"failure_rate": 0.015, "repair_h": 10.0},
    **{kind: {"switching_h": 1.0} for kind in ("breaker", "recloser", "fuse", "switch")},
}
_FAULT_RATES = (*RATES, "temporary_rate", "temporary_rate_per_km")


def read_types(source: Types) -> tuple[list[Values], list[Problem]]:
    if source is None:
        return [], []
    table, problems = parse_table(SCHEMAS["types"], read_table(source, "types"))
    if has_errors(problems):
        raise InputError(problems)
    return filled_cells(table), problems


def filled_cells(table: Table) -> list[Values]:
    """Each row, without its blanks."""
    rows = table.frame().to_dict("records")
    return [{name: cell for name, cell in row.items() if cell != "" and not pd.isna(cell)} for row in rows]


def assign_types(draft: Draft, own_types: list[Values]) -> list[Values]:
    """Sets each row's `type`, by its name in the model or else by its kind. Gives the rows of the `types` table."""
    by_name = {row["id"].casefold(): row for row in own_types}
    stand_ins = {kind: {"id": kind, **values, "placeholder": True} for kind, values in STAND_INS.items()}
    used: dict[str, Values] = {}
    replaced = []
    new_rates: set[Branch | DraftDevice] = set()
    still_unverified = set()
    elements: list[Branch | DraftDevice] = [*draft.branches, *draft.devices]
    for element in elements:
        own = by_name.get(element.code.casefold()) or by_name.get(element.kind)
        from_model = draft.has_rates and isinstance(element, Branch)
        row = own or ({} if from_model else stand_ins.get(element.kind, {}))
        if row:
            element.values["type"] = row["id"]
            used[row["id"]] = row
        if own and from_model and (names := _replace_rates(element.values, own)):
            replaced.append(element.id)
            new_rates |= {element} if RATES[0] in names else set()
        if own and element in draft.unverified and _replace_unverified(element, own):
            replaced.append(element.id)
        if element in draft.unverified and any(element.values.get(name) for name in FAILURE_DATA):
            still_unverified.add(element)
        if isinstance(element, Branch):
            _scale_rates(element, row)
    remark(draft.assumed, "`types` replaces the model's failure data of", replaced)
    for caveat in (caveat for caveat in draft.caveats if caveat.id == UNVERIFIED):
        caveat.elements = [e for e in caveat.elements if isinstance(e, dict) or e in still_unverified]
    draft.caveats = [caveat for caveat in draft.caveats if caveat.id != UNVERIFIED or caveat.elements]
    for what, branches in draft.default_rates.items():
        kept = dict.fromkeys(branch for branch in branches if branch not in new_rates)
        remark(draft.assumed, what, (branch.id for branch in kept))
        remedy = "Fill in their failure rates, or import with --types"
        draft.caveat("default rates", f"{what[0].lower()}{what[1:]}: {{}}", remedy, kept, *RATES)
    filled = (f"{kind} ({_in_words(STAND_INS[kind])})" for kind, row in used.items() if row is stand_ins.get(kind))
    remark(draft.assumed, "What the model does not give comes from stand-in types", filled)
    draft.warn(
        "these types match nothing in the model",
        (row["id"] for row in own_types if row["id"] not in used and row["id"].casefold() not in STAND_INS),
        f"Name each as the model does, or as one of {', '.join(STAND_INS)}",
    )
    return [*own_types, *(row for kind, row in used.items() if row is stand_ins.get(kind))]


def _replace_rates(values: Values, row: Values) -> list[str]:
    applies = "failure_rate" in row or ("failure_rate_per_km" in row and "length_km" in values)
    names = [*(RATES if applies else ()), *({"repair_h"} & row.keys())]
    for name in names:
        values.pop(name, None)
    return names


def _replace_unverified(element: Branch | DraftDevice, row: Values) -> bool:
    before = len(element.values)
    _replace_rates(element.values, row)
    for name in row.keys() & {*FAILURE_DATA} - {*RATES}:
        element.values.pop(name, None)
    return len(element.values) < before


def _scale_rates(branch: Branch, row: Values) -> None:
    """A type's rates are those of one circuit, and are not added to a rate that the model gives."""
    has_rate = bool(branch.values.keys() & RATES)
    for name in _FAULT_RATES:
        if not branch.circuits and (name in row or name in branch.values):
            branch.values[name] = 0.0
        elif name in row and has_rate and name in RATES:
            branch.values.setdefault(name, 0.0)
        elif name in row and branch.circuits != 1:
            branch.values.setdefault(name, row[name] * branch.circuits)


def _in_words(values: Values) -> str:
    return ", ".join(f"{name} {value:g}" for name, value in values.items())
