"""Tables with some rows changed, taken or added. A table is never changed: each function gives a new one."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from feeder.arrays import Ints
from feeder.tables.table import Cells, Table


def put(table: Table, name: str, position: Ints, values: Cells | float | bool) -> Table:
    cells = table.given[name].copy() if name in table.given else _blanks(table, name, len(table))
    cells[position] = values
    return replace(table, given={**table.given, name: cells}, headers={name: name, **table.headers})


def take(table: Table, position: Ints) -> Table:
    given, extra = ({name: cells[position] for name, cells in part.items()} for part in (table.given, table.extra))
    return replace(table, rows=table.rows[position], given=given, extra=extra)


def extend(table: Table, added: Mapping[str, Cells]) -> Table:
    """With more rows at the end."""
    count = len(added["id"])
    if not count:
        return table
    used = [name for name, cells in added.items() if (pd.notna(cells) if cells.dtype.kind == "f" else cells).any()]
    given = {
        name: np.concatenate(
            [
                table.given[name] if name in table.given else _blanks(table, name, len(table)),
                added[name] if name in added else _blanks(table, name, count),
            ]
        )
        for name in dict.fromkeys([*table.given, *used])
    }
    extra = {name: np.append(cells.astype(object), np.full(count, None)) for name, cells in table.extra.items()}
    rows = np.append(table.rows, table.rows.max(initial=0) + 1 + np.arange(count))
    return replace(table, rows=rows, given=given, extra=extra, headers={n: table.headers.get(n, n) for n in given})


def _blanks(table: Table, name: str, count: int) -> Cells:
    kind = table.schema[name].kind
    return np.full(count, "", dtype=object) if kind == "text" else np.full(count, np.nan if kind == "number" else False)
