"""The tables of a study that needs no network, from a case, a folder, a workbook, lone files or DataFrames."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from feeder.network.case import Case, contents
from feeder.tables.files.reading import TEXT_TABLES, RawCase, is_workbook, read_case, read_table, unpacked
from feeder.tables.files.workbook import open_workbook
from feeder.tables.names import table_name
from feeder.tables.parsing.parse import parse_settings, parse_table
from feeder.tables.problems import InputError, Problem, did_you_mean, has_errors, name_some
from feeder.tables.saving.drafts import as_path
from feeder.tables.schema import SCHEMAS
from feeder.tables.table import Table

LoneTable: TypeAlias = pd.DataFrame | str | os.PathLike[str]
Source: TypeAlias = Case | LoneTable


@dataclass
class Study:
    """The checks across tables add to `problems`, so that all are reported in one pass."""

    tables: dict[str, Table]
    settings: dict[str, Any]
    problems: list[Problem]

    def require(self, name: str) -> None:
        """Stop if there is too little of this table, or of another, to go on checking."""
        table = self.tables[name]
        if table.usable and not len(table):
            columns = ", ".join(column.name for column in table.schema.columns if column.required)
            message = f"there is no {name} table, or it has no rows"
            self.problems.append(Problem(message, f"Add it, with at least {columns}", file=table.file))
        if not len(table) or not all(other.usable for other in self.tables.values()):
            self.finish()

    def finish(self) -> tuple[Problem, ...]:
        """The warnings. Raises InputError if there are errors."""
        problems = tuple(sorted(self.problems, key=lambda p: (p.severity != "error", p.file or "", p.row or 0)))
        if has_errors(problems):
            raise InputError(problems)
        return problems

    def choose(self, name: str, column: str, wanted: str | None) -> str:
        """Keep the rows of one model, where a table holds several."""
        table = self.tables[name]
        known = list(dict.fromkeys(table[column]))
        if "" in known and len(known) > 1:
            self.problems += table.errors(table.blank(column), column, "the cell is blank", "Fill it in on every row")
        elif wanted is None and len(known) > 1:
            message = f"the table holds {len(known)} {column}s: {name_some(known)}"
            self.problems.append(Problem(message, f"Choose one with --{column}", file=table.file))
        elif wanted is not None and wanted not in known:
            remedy = did_you_mean(wanted, known, f"It holds {name_some(filter(None, known)) or 'one, with no name'}")
            self.problems.append(Problem(f"the table has no such {column}", remedy, file=table.file, value=wanted))
        else:
            self.tables[name] = rows_of(table, table[column] == (wanted or known[0]))
            return wanted or known[0]
        self.finish()
        raise AssertionError("unreachable")


def open_study(source: Source | RawCase, main: str, **others: LoneTable | None) -> Study:
    """A lone table is taken as the `main` one. Each of the `others` that is given replaces the source's own."""
    if isinstance(source, Case):
        tables = {name: contents(source).tables[name] for name in (main, *others)}
        study, raw = Study(tables, source.settings, list(source.warnings)), RawCase()
    else:
        raw = _raw(source, main)
        study = Study({}, *parse_settings(raw.settings, raw.settings_file))
        study.problems += raw.problems
    raw.tables |= {name: read_table(table, name) for name, table in others.items() if table is not None}
    for name in (main, *others):
        if found := raw.tables.get(name):
            study.tables[name], problems = parse_table(SCHEMAS[name], found)
            study.problems += problems
        elif name not in study.tables:
            study.tables[name] = Table(SCHEMAS[name], name + raw.suffix, usable=name not in raw.tables)
    return study


def tables_in(path: Path) -> set[str]:
    """The names of the tables in a folder or a workbook. Nothing for a lone file."""
    if os.path.isdir(path):  # noqa: PTH112 (Path raises within a folder that may not be entered)
        files = map(unpacked, path.glob("*"))
        return {table_name(file.stem) for file in files if file.suffix.lower() in TEXT_TABLES} & set(SCHEMAS)
    if os.path.isfile(path) and is_workbook(path):  # noqa: PTH113
        return {table_name(sheet) for sheet in open_workbook(path)} & set(SCHEMAS)
    return set()


def rows_of(table: Table, keep: np.ndarray) -> Table:
    given, extra = ({name: cells[keep] for name, cells in part.items()} for part in (table.given, table.extra))
    return replace(table, rows=table.rows[keep], given=given, extra=extra)


def _raw(source: LoneTable | RawCase, main: str) -> RawCase:
    if isinstance(source, RawCase):
        return source
    if isinstance(source, str | os.PathLike) and (os.path.isdir(path := as_path(source)) or tables_in(path)):  # noqa: PTH112
        return read_case(path)
    return RawCase({main: read_table(source, main)})
