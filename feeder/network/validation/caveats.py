"""The caveats of an import that still hold: those whose figures the user has not replaced."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from feeder.tables.problems import Problem, name_some
from feeder.tables.table import Cells, Table

_SAME = 1e-6  # a spreadsheet may round what it saves


def standing_caveats(tables: Mapping[str, Table]) -> list[Problem]:
    """A warning for each caveat that names no figures, or some that are still in the case."""
    caveats, stand_ins = tables["caveats"], tables["stand_ins"]
    if not len(caveats):
        return []
    stands = _still_there(tables, stand_ins)
    problems = []
    for at, name in enumerate(caveats["id"]):
        message, own = caveats["message"][at], stand_ins["caveat"] == name
        named = pd.Index(stand_ins["element"][own], dtype=object).unique()
        left = named.difference(stand_ins["element"][own & ~stands], sort=False)
        if len(named) and not len(left):
            continue
        if len(left) < len(named):
            message += f". That is still so for {len(left):,} of {len(named):,}: {name_some(left)}"
        remedy = ". ".join(filter(None, (caveats["remedy"][at], "To accept it, delete its row in `caveats`")))
        problems.append(Problem(message, remedy, "warning", caveats.file, int(caveats.rows[at]), name))
    return problems


def _still_there(tables: Mapping[str, Table], stand_ins: Table) -> NDArray[np.bool_]:
    stands = np.ones(len(stand_ins), dtype=bool)
    places = pd.DataFrame({name: stand_ins[name] for name in ("caveat", "table", "column")}, dtype=object)
    for (_, name, column), rows in places.groupby(list(places), sort=False).indices.items():
        if name in tables and (
            not column or any(c.name == column and c.kind == "number" for c in tables[name].schema.columns)
        ):
            stands[rows] = _unchanged(tables[name], column, stand_ins["element"][rows], stand_ins["value"][rows])
    return stands


def _unchanged(table: Table, column: str, elements: Cells, written: Cells) -> NDArray[np.bool_]:
    row_of = dict(zip(table.given.get("id", ()), range(len(table)), strict=False))
    rows = np.array([row_of.get(element, -1) for element in elements], dtype=np.intp)
    if not column:
        return rows >= 0
    now = np.append(table.given.get(column, np.full(len(table), np.nan)), np.nan)
    same = np.isclose(now[rows], written, rtol=_SAME, atol=0, equal_nan=True)
    # A row that was only renamed still holds its figure, under an id that the import did not write.
    others = np.delete(now[:-1], rows[rows >= 0])
    return np.where(rows >= 0, same, len(others) == np.sum(rows < 0) and np.array_equal(others, written[rows < 0]))
