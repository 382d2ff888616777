"""Cells and rows that are sound as they are read, but that a spreadsheet's user most likely meant otherwise."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from feeder.tables.names import Spelling
from feeder.tables.parsing.cells import as_text
from feeder.tables.problems import Problem
from feeder.tables.table import Cells, Table

_LIKE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
# Labels that gather rows, and tables in which nothing else would show that a row came twice.
_LABELS = ("plant", "group", "area", "feeder")
_WITHOUT_IDS = ("worksheet", "maintenance", "transitions", "load_levels", "daily_load")


def likely_misreads(table: Table, spelling: Spelling, cells: Cells) -> list[Problem]:
    if spelling.column.name == "customers":
        return _thousands_of_customers(table, cells)
    if spelling.column.maximum == 1 and spelling.factor == 0.01:
        return _fractions_as_percent(table, spelling.column.name, cells)
    if spelling.column.name == "normally_open":
        return _no_or_open(table, cells)
    if spelling.column.name in _LABELS:
        return _labels_in_other_capitals(table, spelling.column.name)
    return []


def repeated_rows(table: Table) -> list[Problem]:
    """Rows that differ from an earlier one in no column that is used."""
    if table.schema.name not in _WITHOUT_IDS:
        return []
    used = {name: cells for name, cells in table.given.items() if name not in ("id", "note")}
    if table.schema.name == "daily_load":  # two days may have one load, but not one date
        used = {name: table[name] for name in ("area", "date")}
    repeated = pd.DataFrame(used).duplicated().to_numpy() if used else np.zeros(len(table), dtype=bool)
    if table.schema.name == "daily_load":
        repeated = repeated & ~table.blank("date")
    return table.warning(repeated, None, "this repeats an earlier row, and both count", "Delete it if it is a copy")


def _no_or_open(table: Table, cells: Cells) -> list[Problem]:
    """Someone who marks only a few rows with NO is marking the ties."""
    if table["normally_open"].any():
        return []
    text = as_text(cells)
    marked = text == "NO"
    as_written = replace(table, given={**table.given, "normally_open": text})
    message, remedy = "this is read as no, so it is closed", "If it stands for normally open, write N.O. or true"
    return as_written.warning(marked & ~marked.all(), "normally_open", message, remedy)


def _labels_in_other_capitals(table: Table, column: str) -> list[Problem]:
    codes, labels = pd.factorize(table[column])
    again = pd.Index([label.casefold() for label in labels], dtype=object).duplicated()[codes]
    message = "an earlier row has this name in other capitals, and the two are kept apart"
    return table.warning(again, column, message, "If they are one, spell them alike")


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
