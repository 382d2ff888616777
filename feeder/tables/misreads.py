"""Numbers that are sound as they are read, but that a spreadsheet's user most likely meant otherwise."""

import re
from dataclasses import replace

import numpy as np

from feeder.tables.cells import as_text
from feeder.tables.names import Spelling
from feeder.tables.problems import Problem
from feeder.tables.table import Cells, Table

_LIKE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")


def likely_misreads(table: Table, spelling: Spelling, cells: Cells) -> list[Problem]:
    if spelling.column.name == "customers":
        return _thousands_of_customers(table, cells)
    if spelling.column.maximum == 1 and spelling.factor == 0.01:
        return _fractions_as_percent(table, spelling.column.name, cells)
    return []


def _thousands_of_customers(table: Table, cells: Cells) -> list[Problem]:
    """Nobody counts customers to three decimals, whatever mark the other columns have."""
    text = as_text(cells) if cells.dtype == object else cells[:0]
    joined = "".join(text.tolist())
    if "." not in joined and "," not in joined:
        return []
    doubtful = np.array([bool(_LIKE_THOUSANDS.fullmatch(word)) for word in text]) & (table["customers"] < 1000)
    message = "the mark is read as decimal, although customers are counted whole"
    as_written = replace(table, given={**table.given, "customers": text})
    return as_written.warning(doubtful, "customers", message, "If it separates thousands, write the number without it")


def _fractions_as_percent(table: Table, column: str, cells: Cells) -> list[Problem]:
    """A sheet holds 0.9 in the cell that it shows as 90%."""
    held = np.array([isinstance(cell, float) and cell > 0 for cell in cells.tolist()], dtype=bool)
    if (table[column][held] > 0.01).any():
        return []
    message = "the header says percent, so no value here is above 1%, but a cell that a sheet shows as 90% holds 0.9"
    return table.warning(held, column, message, f"If the cells are such fractions, call the column {column}")
