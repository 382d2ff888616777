"""The columns that a user added to pandapower's tables, under any of the names and units that a case takes."""

from dataclasses import replace

import numpy as np
import pandas as pd

from feeder.importers.draft import Draft, Values
from feeder.importers.equipment import filled_cells
from feeder.importers.pandapower.tables import Rows
from feeder.tables.columns import Schema
from feeder.tables.names import key, spellings
from feeder.tables.parsing.parse import parse_table
from feeder.tables.problems import InputError, has_errors
from feeder.tables.schema import SCHEMAS
from feeder.tables.table import RawTable

_TABLES = {
    "nodes": ("bus",),
    "branches": ("line", "trafo", "trafo3w", "impedance"),
    "devices": ("switch",),
    "loads": ("load", "asymmetric_load", "motor"),
    "sources": ("ext_grid", "gen"),
}
_FROM_THE_MODEL = ("id", "from", "to", "branch", "at", "node", "kind", "type", "normally_open", "length_km", "kv")


def added_columns(tables: dict[str, Rows], draft: Draft) -> dict[str, Values]:
    """By element, such as line_62. Each has its name as a note."""
    added = {}
    for ours, names in _TABLES.items():
        schema = Schema(ours, "", tuple(c for c in SCHEMAS[ours].columns if c.name not in _FROM_THE_MODEL))
        for name in names:
            rows = tables.get(name, {})
            typed = _typed(schema, rows, f"{draft.file}[{name}]", draft)
            for index, row in rows.items():
                note = "; ".join(str(row[column]) for column in ("name", "std_type") if column in row)
                added[f"{name}_{index}"] = {"note": note or None} | typed.get(index, {})
    return added


def _typed(schema: Schema, rows: Rows, file: str, draft: Draft) -> dict[int, Values]:
    frame = pd.DataFrame(list(rows.values()), dtype=object)
    known = [column for column in frame if key(str(column)) in spellings(schema)]
    if not known:
        return {}
    raw = replace(RawTable.from_frame(file, frame[known]), rows=np.array(list(rows)))
    table, problems = parse_table(schema, raw)
    if has_errors(problems):
        raise InputError(problems)
    draft.warnings += problems
    return dict(zip(table.rows.tolist(), filled_cells(table), strict=True))
