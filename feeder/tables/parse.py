"""Checks raw tables and settings against their declarations."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from feeder.tables.cells import as_text, choice_words, convert
from feeder.tables.columns import Schema
from feeder.tables.problems import Problem, did_you_mean, name_some
from feeder.tables.schema import SETTINGS
from feeder.tables.table import Cells, RawTable, Table
from feeder.version import FORMAT


def parse_table(schema: Schema, raw: RawTable) -> tuple[Table, list[Problem]]:
    raw = _without_empty_rows(raw)
    spellings = {name: (column, factor) for column in schema.columns for name, factor in column.spellings().items()}
    given: dict[str, Cells] = {}
    extra: dict[str, Cells] = {}
    worded: dict[str, Cells] = {}
    headers: dict[str, str] = {}
    problems: list[Problem] = []
    complaints = []

    for header, cells in zip(raw.headers, raw.columns, strict=True):
        spelling = "_".join(header.lower().split())
        column, factor = spellings.get(spelling, (None, 1.0))
        if not spelling:
            problems += _cells_without_header(Table(schema, raw.file, raw.rows), cells)
        elif header in extra or (column and column.name in given):
            twin = headers[column.name] if column else header
            problems.append(Problem(f"it repeats the column {twin!r}", "Keep one", file=raw.file, column=header))
        elif column:
            given[column.name], found = convert(column, cells, factor)
            headers[column.name] = spelling
            if column.kind == "number" and column.choices and (words := choice_words(column, cells)).any():
                worded[column.name] = words
            complaints += [(column.name, cells, complaint) for complaint in found]
        else:
            extra[header] = cells
            remedy = did_you_mean(spelling, spellings, "If it is a column of your own, all is well")
            problems.append(
                Problem("this column is not known, and not used", remedy, "warning", raw.file, column=header)
            )

    missing = [column.name for column in schema.columns if column.required and column.name not in given]
    if missing:
        problems.append(_missing_columns(raw, missing))
    table = Table(schema, raw.file, raw.rows, given, extra, headers, usable=not missing, worded=worded)
    for name, cells, (where, message, remedy) in complaints:
        if where.any():
            problems += table.errors(where, name, message, remedy, as_text(cells))
    if raw.short_rows:
        message = "the row has fewer cells than the header, and the last columns are taken as blank"
        problems += table.warning(
            np.isin(raw.rows, raw.short_rows), None, message, "Check that none is left out earlier"
        )
    if schema.unique_ids and "id" in given:
        problems += repeated_ids(table, "Give each row an id of its own")
    if schema.required and not len(table):
        problems.append(Problem("the table has no rows", "Add at least one", file=raw.file))
        table = replace(table, usable=False)
    return table, problems


def repeated_ids(table: Table, remedy: str) -> list[Problem]:
    ids = table["id"]
    repeated = pd.Index(ids, dtype=object).duplicated()
    if not repeated.any():
        return []
    first_row = dict(zip(ids[::-1], table.rows[::-1], strict=True))
    return table.errors(repeated & (ids != ""), "id", lambda i: f"the id repeats row {first_row[ids[i]]}", remedy)


def parse_settings(raw: Mapping[str, Any], file: str) -> tuple[dict[str, Any], list[Problem]]:
    """The settings that were given, typed."""
    known = {column.name: column for column in SETTINGS.columns}
    settings: dict[str, Any] = {}
    problems = []
    for name, value in raw.items():
        if name not in known:
            remedy = did_you_mean(str(name), known, f"The settings are {', '.join(known)}")
            problems.append(Problem("there is no such setting", remedy, file=file, column=name, value=str(value)))
            continue
        cell = np.empty(1, dtype=object)
        cell[0] = value
        values, complaints = convert(known[name], cell)
        wrong = [complaint for complaint in complaints if complaint.where[0]]
        problems += [Problem(c.message, c.remedy, file=file, column=name, value=str(value)) for c in wrong]
        if not wrong and as_text(cell)[0]:
            settings[name] = values.tolist()[0]
    if settings.pop("format", FORMAT) != FORMAT:
        message = f"this version of Feederwise reads format {FORMAT}"
        problems.append(Problem(message, "Upgrade Feederwise", file=file, column="format", value=str(raw["format"])))
    return settings, problems


def _without_empty_rows(raw: RawTable) -> RawTable:
    empty = np.arange(len(raw.rows))
    for cells in raw.columns:
        empty = empty[~as_text(cells[empty]).astype(bool)]
        if not len(empty):
            return raw
    return replace(raw, columns=[np.delete(cells, empty) for cells in raw.columns], rows=np.delete(raw.rows, empty))


def _cells_without_header(table: Table, cells: Cells) -> list[Problem]:
    text = as_text(cells)
    remedy = "Name the column, or look for a stray comma in the row: decimals take a point"
    return table.errors(text != "", None, "the cell has no header above it", remedy, text)


def _missing_columns(raw: RawTable, missing: list[str]) -> Problem:
    remedy = f"The first row must name the columns, and it holds: {name_some(map(repr, raw.headers))}"
    if len(raw.headers) and any(mark in raw.headers[0] for mark in ";\t|"):
        remedy = "Save the file with commas between the columns, and a point in decimals"
    return Problem(f"required columns are missing: {', '.join(missing)}", remedy, file=raw.file)
