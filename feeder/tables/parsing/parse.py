"""Checks raw tables and settings against their declarations."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from feeder.arrays import Ints
from feeder.tables.columns import OTHER_UNITS, Column, Schema
from feeder.tables.names import Spelling, key, match, other_names, spellings, unit_suffix
from feeder.tables.parsing.cells import NOT_A_NUMBER, Complaint, as_text, choice_words, convert
from feeder.tables.parsing.misreads import likely_misreads, repeated_rows
from feeder.tables.parsing.numerals import Respelt, respell
from feeder.tables.parsing.time_columns import time_columns
from feeder.tables.parsing.totals import find_totals
from feeder.tables.problems import Problem, did_you_mean, name_some
from feeder.tables.schema import SCHEMAS, SETTINGS
from feeder.tables.table import Cells, RawTable, Table
from feeder.version import FORMAT

_NAMED_BY_DIGITS = ("transitions", "states")  # the state 1,0 is not the state 1
_IF_OWN = "If it is a column of your own, all is well"
_AMBIGUOUS = "this is ambiguous: the mark may be decimal or a thousands separator, and the table does not show which"


def parse_table(schema: Schema, raw: RawTable) -> tuple[Table, list[Problem]]:
    whole, raw = raw, _without_empty_rows(raw)
    known, extra, problems = _sort_columns(schema, raw)
    if schema.name == "demand" and len(raw.columns) == 1 and len(raw.rows) and raw.rows[0] != whole.rows[0]:
        message = "the row is empty, so the next is taken as the first hour"
        problems.append(Problem(message, "Fill it in, or delete it", "warning", raw.file, int(whole.rows[0])))
    marks = "" if schema.name in _NAMED_BY_DIGITS else "." if raw.delimiter == "," else ".,"
    converted = {at: convert(each.column, raw.columns[at], each.factor, marks) for at, each in known.items()}
    respelt = _respelt(raw, known, converted)
    converted |= {at: convert(known[at].column, found.cells, known[at].factor) for at, found in respelt.items()}

    columns = {at: each.column for at, each in known.items()}
    given = {column.name: converted[at][0] for at, column in columns.items()}
    headers = {column.name: raw.headers[at].strip() for at, column in columns.items()}
    mixed = {at: column for at, column in columns.items() if column.kind == "number" and column.choices}
    worded = {
        column.name: words for at, column in mixed.items() if (words := choice_words(column, raw.columns[at])).any()
    }
    missing = [column.name for column in schema.columns if column.required and column.name not in given]
    table = Table(schema, raw.file, raw.rows, given, extra, headers, usable=not missing, worded=worded)

    totals, on_totals = find_totals(table, raw)
    if totals.any():  # what else is wrong with such a row is beside the point
        table, problems = parse_table(schema, _without_rows(raw, np.flatnonzero(totals)))
        return table, [problem for problem in on_totals if problem.severity == "error"] + problems
    problems += on_totals + repeated_rows(table)
    problems += [_missing_columns(raw, missing)] if missing else []
    for at, column in columns.items():
        for where, message, remedy in converted[at][1]:
            if where.any():
                problems += table.errors(where, column.name, message, remedy, as_text(raw.columns[at]))
        if at in respelt:
            problems += _on_spelling(table, column.name, respelt[at], raw.columns[at])
        problems += likely_misreads(table, known[at], raw.columns[at])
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


def _sort_columns(schema: Schema, raw: RawTable) -> tuple[dict[int, Spelling], dict[str, Cells], list[Problem]]:
    """The declared columns by their position, and the user's own."""
    known: dict[int, Spelling] = {}
    extra: dict[str, Cells] = {}
    problems = list(raw.cautions)
    for at, (header, spelling) in enumerate(zip(raw.headers, match(schema, raw.headers), strict=True)):
        twins = [raw.headers[other] for other, each in known.items() if spelling and each.column is spelling.column]
        if not header.strip():
            problems += _cells_without_header(Table(schema, raw.file, raw.rows), raw.columns[at], is_first=not at)
        elif twins or header in extra:
            message = f"it repeats the column {(twins or [header])[0]!r}"
            problems.append(Problem(message, "Keep one", file=raw.file, column=header))
        elif spelling:
            known[at] = spelling
        else:
            extra[header] = raw.columns[at]
    # The times of a load are read under any header.
    timed = time_columns(extra) if schema.name == "demand" else {}
    problems += [_unknown_column(schema, header, raw.file) for header in extra if header not in timed]
    return known, extra, problems


def _unknown_column(schema: Schema, header: str, file: str) -> Problem:
    if other := spellings(schema).get(key(header)):
        message = f"this column is not used, since another is {other.column.name!r}"
        return Problem(message, _IF_OWN, "warning", file, column=header)
    if (
        schema.name == "branches"
        and (of_load := spellings(SCHEMAS["loads"]).get(key(header)))
        and of_load.column.kind == "number"
    ):
        message = "this column is not used, since the loads are those of the table `loads`"
        return Problem(message, "Put it there, or delete that table", "warning", file, column=header)
    remedy = _nearest_name(schema, "_".join(header.lower().split()))
    return Problem("this column is not known, and not used", remedy, "warning", file, column=header)


def _nearest_name(schema: Schema, word: str) -> str:
    # To a name that only lacks its unit, the nearest is that with the shortest unit: length_m, repair_s.
    for unit in filter(None, map(unit_suffix, schema.columns)):
        if (found := spellings(schema).get(key(word + unit))) and unit_suffix(found.column) == unit:
            return f"Did you mean {word + unit!r}? End its name in its unit: {', '.join((unit, *OTHER_UNITS[unit]))}"
    remedy = did_you_mean(word, [name for column in schema.columns for name in column.spellings()], _IF_OWN)
    if remedy != _IF_OWN:
        return remedy
    others = [name + unit_suffix(column) for column in schema.columns for name in other_names(schema, column)]
    return did_you_mean(word, [name for name in others if name[:2] == word[:2]], _IF_OWN)


def _respelt(
    raw: RawTable, known: Mapping[int, Spelling], converted: Mapping[int, tuple[Cells, list[Complaint]]]
) -> dict[int, Respelt]:
    """Nothing for a plain table, which is most of them."""
    numbers = {at: raw.columns[at] for at, each in known.items() if each.column.kind == "number"}
    unread = any(c.message == NOT_A_NUMBER and c.where.any() for at in numbers for c in converted[at][1])
    if raw.delimiter == "," and not unread:
        return {}
    texts = {at: cells for at, cells in numbers.items() if cells.dtype == object}
    return respell(texts, point_is_usual=raw.delimiter == ",")


def _on_spelling(table: Table, column: str, found: Respelt, cells: Cells) -> list[Problem]:
    if not (found.ambiguous | found.inferred | found.stray).any():
        return []
    text = as_text(cells)
    as_written = replace(table, given={**table.given, column: text})
    return [
        *as_written.errors(found.ambiguous, column, _AMBIGUOUS, lambda i: _either_way(text[i])),
        *as_written.warning(
            found.inferred,
            column,
            "the mark is read as a thousands separator, since the table's decimals have the other mark",
            "Write the number without it",
        ),
        *as_written.warning(
            found.stray,
            column,
            "the comma is read as a decimal mark, although the table has decimal points too",
            "Use one mark throughout",
        ),
    ]


def _either_way(word: str) -> str:
    return f"Write {word.replace(',', '').replace('.', '')} if it separates thousands, or {word}0 if it is decimal"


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
    by_key = {key(name): column for name, column in known.items()}
    settings: dict[str, Any] = {}
    problems = []
    for name, value in raw.items():
        if not (column := by_key.get(key(str(name)))):
            wrong = [
                ("there is no such setting", did_you_mean(str(name), known, f"The settings are {', '.join(known)}"))
            ]
        elif column.name in settings:
            wrong = [(f"{column.name} is set twice", "Keep one")]
        else:
            typed, wrong = _setting(column, value)
            settings |= {} if wrong or typed is None else {column.name: typed}
        problems += [Problem(message, remedy, file=file, column=name, value=str(value)) for message, remedy in wrong]
    if (version := settings.pop("format", FORMAT)) != FORMAT:
        message = f"this version of Feederwise reads format {FORMAT}"
        problems.append(Problem(message, "Upgrade Feederwise", file=file, column="format", value=f"{version:g}"))
    return settings, problems


def _setting(column: Column, value: object) -> tuple[Any, list[tuple[str, str]]]:
    """Its typed value, None if it is blank, and each message and remedy."""
    cell = np.empty(1, dtype=object)
    cell[0] = value
    if column.kind == "number":
        cell, ambiguous, _, _ = respell({0: cell}, point_is_usual=True)[0]
        if ambiguous[0]:
            return None, [(_AMBIGUOUS, _either_way(str(value).strip()))]
    values, complaints = convert(column, cell)
    wrong = [(complaint.message, complaint.remedy) for complaint in complaints if complaint.where[0]]
    return values.tolist()[0] if as_text(cell)[0] else None, wrong


def _without_empty_rows(raw: RawTable) -> RawTable:
    empty = np.arange(len(raw.rows))
    for cells in raw.columns:
        empty = empty[np.isnan(cells[empty]) if cells.dtype.kind == "f" else ~as_text(cells[empty]).astype(bool)]
        if not len(empty):
            return raw
    return _without_rows(raw, empty)


def _without_rows(raw: RawTable, rows: Ints) -> RawTable:
    return replace(raw, columns=[np.delete(cells, rows) for cells in raw.columns], rows=np.delete(raw.rows, rows))


def _cells_without_header(table: Table, cells: Cells, is_first: bool) -> list[Problem]:
    text = as_text(cells)
    if is_first and all(map(str.isdigit, text)):  # the row numbers that pandas and R write
        return []
    remedy = "Name the column, or look for a stray comma in the row: a decimal comma between commas needs quotes"
    return table.errors(text != "", None, "the cell has no header above it", remedy, text)


def _missing_columns(raw: RawTable, missing: list[str]) -> Problem:
    remedy = f"Name them in the header, which is taken to be: {name_some(repr(name[:60]) for name in raw.headers)}"
    return Problem(f"required columns are missing: {', '.join(missing)}", remedy, file=raw.file)
