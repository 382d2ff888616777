"""Finds the tables and settings of a case in a folder or a workbook."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from feeder.tables.cells import as_text
from feeder.tables.csv_files import read_csv, read_text
from feeder.tables.problems import InputError, Problem, did_you_mean, name_some, refusal
from feeder.tables.schema import SCHEMAS
from feeder.tables.table import RawTable
from feeder.tables.workbook import open_workbook

SETTINGS_FILE = "case.toml"

# Tables that are at home beside a case: answers, a template's guide, and what `plan` writes.
_COMPANIONS = ("expected", "matrix", "columns", "about", "plan_")


@dataclass
class RawCase:
    """All that was found. A table is None where it is there but could not be read."""

    tables: dict[str, RawTable | None] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    settings_file: str = "settings"
    problems: list[Problem] = field(default_factory=list)
    suffix: str = ""  # of a table's file, for naming one that is missing


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx" and not path.is_dir()


def existing_file(source: str | os.PathLike[str], remedy: str) -> Path:
    path = Path(os.path.expanduser(source))  # noqa: PTH111 (Path raises for a user that it does not know)
    if not os.path.isfile(path):  # noqa: PTH113 (Path raises for a name that is too long)
        raise refusal("there is no such file", remedy, file=os.fspath(source))
    return path


def read_table(source: str | os.PathLike[str] | pd.DataFrame, name: str) -> RawTable:
    """One lone table: a DataFrame, a CSV file, or a workbook's only sheet or the one called `name`."""
    if isinstance(source, pd.DataFrame):
        return RawTable.from_frame(name, source)
    path = existing_file(source, "Name a CSV file or an .xlsx workbook")
    if not is_workbook(path):
        return read_csv(path)
    sheets = open_workbook(path)
    wanted = [sheet for sheet in sheets if len(sheets) == 1 or sheet.strip().lower() == name]
    if len(wanted) != 1:
        message = f"it is not clear which sheet to read: {name_some(map(repr, sheets))}"
        raise refusal(message, f"Call one of them {name!r}", file=path.name)
    return sheets[wanted[0]]()


def read_case(path: Path) -> RawCase:
    if is_workbook(path):
        return _read_sheets(path)
    if not path.is_dir():
        remedy = "Name the folder that holds branches.csv, or an .xlsx workbook"
        raise refusal("this is not a case", remedy, file=str(path))
    try:
        files = sorted(file for file in path.iterdir() if not file.name.startswith((".", "~")))
    except OSError as error:
        raise refusal(f"the folder can't be read ({error.strerror})", "Check its permissions", file=str(path)) from None

    raw = RawCase(settings_file=SETTINGS_FILE, suffix=".csv")
    for file in files:
        if file.name.lower() == SETTINGS_FILE:
            _read_settings(raw, file)
        elif file.suffix.lower() == ".csv":
            _add_table(raw, file.stem, file.name, partial(read_csv, file))
        elif file.suffix.lower() == ".toml" or file.name.lower().split(".")[0] in SCHEMAS:
            remedy = f"A folder's tables are .csv files, and its settings are in {SETTINGS_FILE}"
            raw.problems.append(Problem("this file is not used", remedy, "warning", file.name))
    return raw


def _read_sheets(path: Path) -> RawCase:
    raw = RawCase()
    for name, read in open_workbook(path).items():
        if name.strip().lower() != "settings":
            _add_table(raw, name, f"{path.name}[{name}]", read)
            continue
        try:
            _read_settings_sheet(raw, read())
        except InputError as error:
            raw.problems += error.problems
    return raw


def _read_settings_sheet(raw: RawCase, sheet: RawTable) -> None:
    if [header.strip().lower() for header in sheet.headers[:2]] != ["setting", "value"]:
        raise refusal("the header is wrong", "Start with the columns 'setting' and 'value'", file=sheet.file)
    settings: dict[str, Any] = {}
    for row, key, value in zip(sheet.rows, as_text(sheet.columns[0]), sheet.columns[1], strict=True):
        if key in settings:
            raw.problems.append(Problem(f"{key} is set twice", "Keep one", file=sheet.file, row=int(row)))
        elif key:
            settings[key] = value
    raw.settings, raw.settings_file = settings, sheet.file


def _read_settings(raw: RawCase, file: Path) -> None:
    try:
        raw.settings = tomllib.loads(read_text(file))
    except tomllib.TOMLDecodeError as error:
        remedy = 'Write one setting on each line, with text in quotes: ecost_load = "peak"'
        raw.problems.append(Problem(f"this is not valid TOML: {error}", remedy, file=file.name))
    except InputError as error:
        raw.problems += error.problems


def _add_table(raw: RawCase, stem: str, file: str, read: Callable[[], RawTable]) -> None:
    name = stem.strip().lower()
    if name in raw.tables:
        raw.problems.append(Problem(f"the case has two {name} tables", "Keep one", file=file))
    elif name in SCHEMAS:
        try:
            raw.tables[name] = read()
        except InputError as error:
            raw.tables[name] = None
            raw.problems += error.problems
    elif not name.startswith(_COMPANIONS):
        remedy = did_you_mean(name, SCHEMAS, f"The tables are {', '.join(SCHEMAS)}")
        raw.problems.append(Problem("this table is not known, and not used", remedy, "warning", file))
