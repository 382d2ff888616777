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

from feeder.tables.files.csv_files import read_csv
from feeder.tables.files.decoding import decode
from feeder.tables.files.workbook import open_workbook
from feeder.tables.names import SETTINGS_SHEET, match, table_name
from feeder.tables.parsing.cells import as_text
from feeder.tables.problems import InputError, Problem, did_you_mean, name_some, refusal
from feeder.tables.schema import SCHEMAS
from feeder.tables.table import RawTable

SETTINGS_FILE = "case.toml"

# Tables that are at home beside a case: answers, a template's guide, and what the commands that write a case put there.
_COMPANIONS = ("expected", "matrix", "columns", "about", "plan_", "join_", "reconfigure_", "calibration")

# A stored case may have a table of the user's own under one of these names, which the first release did not read.
_LATER_TABLES = ("backups", "vertices", "observed", "caveats", "stand_ins")

# Excel calls its tab-separated files .txt.
TEXT_TABLES = (".csv", ".tsv", ".txt")

_INSTEAD = dict.fromkeys((".xls", ".xlsm", ".xlsb", ".ods"), "Save it as an .xlsx workbook")
_INSTEAD |= dict.fromkeys((".dss", ".json", ".geojson"), "`feederwise import` makes a case of another tool's model")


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
        return read_csv(path, name)
    sheets = open_workbook(path)
    wanted = [sheet for sheet in sheets if len(sheets) == 1 or table_name(sheet) == name]
    if len(wanted) != 1:
        message = f"it is not clear which sheet to read: {name_some(map(repr, sheets))}"
        raise refusal(message, f"Call one of them {name!r}", file=path.name)
    return sheets[wanted[0]](name)


def read_case(path: Path) -> RawCase:
    if is_workbook(path):
        return _read_sheets(path)
    if not path.is_dir():
        remedy = _INSTEAD.get(_suffix(path), "Name the folder that holds branches.csv, or an .xlsx workbook")
        raise refusal("this is not a case", remedy, file=str(path))
    try:
        files = sorted(file for file in path.iterdir() if not file.name.startswith((".", "~")))
    except OSError as error:
        raise refusal(f"the folder can't be read ({error.strerror})", "Check its permissions", file=str(path)) from None

    raw = RawCase(settings_file=SETTINGS_FILE, suffix=".csv")
    in_csv = {table_name(unpacked(file).stem) for file in files if _suffix(file) == ".csv"}
    for file in files:
        name = table_name(file.name.split(".")[0])
        if _suffix(file) == ".toml" and table_name(file.stem) == "case":
            _read_settings(raw, file)
        elif _suffix(file) == ".csv" or (_suffix(file) in TEXT_TABLES and name in SCHEMAS.keys() - in_csv):
            _add_table(raw, unpacked(file).stem, file.name, partial(read_csv, file))
        elif _suffix(file) == ".toml" or name in SCHEMAS:
            remedy = f"A folder's tables are .csv files, and its settings are in {SETTINGS_FILE}"
            raw.problems.append(Problem("this file is not used", remedy, "warning", file.name))
    return raw


def unpacked(file: Path) -> Path:
    """Its name without .gz."""
    return file.with_suffix("") if file.suffix.lower() == ".gz" else file


def _suffix(file: Path) -> str:
    return unpacked(file).suffix.strip().lower()


def _read_sheets(path: Path) -> RawCase:
    raw = RawCase()
    for name, read in open_workbook(path).items():
        if table_name(name) != SETTINGS_SHEET.name:
            _add_table(raw, name, f"{path.name}[{name}]", read)
            continue
        try:
            _read_settings_sheet(raw, read())
        except InputError as error:
            raw.problems += error.problems
    return raw


def _read_settings_sheet(raw: RawCase, sheet: RawTable) -> None:
    place = {each.column.name: at for at, each in enumerate(match(SETTINGS_SHEET, sheet.headers)) if each}
    if len(place) < 2:
        raise refusal("the header is wrong", "Give it the columns 'setting' and 'value'", file=sheet.file)
    raw.problems += sheet.cautions
    settings: dict[str, Any] = {}
    names, values = as_text(sheet.columns[place["setting"]]), sheet.columns[place["value"]]
    for row, key, value in zip(sheet.rows, names, values, strict=True):
        if key in settings:
            raw.problems.append(Problem(f"{key} is set twice", "Keep one", file=sheet.file, row=int(row)))
        elif key:
            settings[key] = value
        elif value != "":
            message, remedy = "the value belongs to no setting, and is not used", "Name the setting"
            raw.problems.append(Problem(message, remedy, "warning", sheet.file, int(row), value=str(value)))
    raw.settings, raw.settings_file = settings, sheet.file


def _read_settings(raw: RawCase, file: Path) -> None:
    try:
        text, cautions = decode(file)
        raw.problems += cautions
        raw.settings = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        remedy = 'Write one setting on each line, with text in quotes: ecost_load = "peak"'
        raw.problems.append(Problem(f"this is not valid TOML: {error}", remedy, file=file.name))
    except InputError as error:
        raw.problems += error.problems


def _add_table(raw: RawCase, stem: str, file: str, read: Callable[[], RawTable]) -> None:
    name = table_name(stem)
    if name in raw.tables:
        raw.problems.append(Problem(f"the case has two {name} tables", "Keep one", file=file))
    elif name in SCHEMAS:
        try:
            table = read()
        except InputError as error:
            raw.tables[name] = None
            raw.problems += error.problems
            return
        if name in _LATER_TABLES and (lacking := _lacking(name, table)):
            message = f"this table is not used, since it lacks the columns {', '.join(lacking)}"
            remedy = "Name them in the header. If it is a table of your own, all is well"
            raw.problems.append(Problem(message, remedy, "warning", file))
        else:
            raw.tables[name] = table
    elif not name.startswith(_COMPANIONS):
        remedy = did_you_mean(name, SCHEMAS, f"The tables are {', '.join(SCHEMAS)}")
        raw.problems.append(Problem("this table is not known, and not used", remedy, "warning", file))


def _lacking(name: str, table: RawTable) -> list[str]:
    found = {each.column.name for each in match(SCHEMAS[name], table.headers) if each}
    return [column.name for column in SCHEMAS[name].columns if column.required and column.name not in found]
