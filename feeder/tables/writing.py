"""Writes tables to a folder or a workbook: whole or not at all, and never over somebody's own files."""

import json
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from feeder.tables.csv_files import read_csv, write_csv
from feeder.tables.documents import is_page
from feeder.tables.names import table_name
from feeder.tables.problems import InputError, refusal
from feeder.tables.reading import SETTINGS_FILE, TEXT_TABLES, is_workbook
from feeder.tables.schema import SCHEMAS
from feeder.tables.workbook import open_workbook, write_workbook
from feeder.version import FORMAT

_ELSEWHERE = "Choose a new name, or delete it first"


def write_tables(
    path: Path, tables: Mapping[str, pd.DataFrame], settings: Mapping[str, Any] | None = None, *, result: str = ""
) -> None:
    """Write tables, with settings if they are a case.

    `result` names the command that they come from. Only an earlier result of that command is ever replaced.
    """
    if settings is not None:
        settings = {"format": FORMAT, **settings}
    try:
        check_destination(path, result, tuple(tables))
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path if path.is_dir() else path.parent, prefix=".writing-") as scratch:
            draft = Path(scratch) / "draft"
            if is_workbook(path):
                write_workbook({**tables, **_settings_sheet(settings)}, draft)
            else:
                _write_folder(draft, tables, settings)
            _move(draft, path, holds_case=settings is not None)
    except OSError as error:
        raise refusal(f"it can't be written ({error.strerror})", "Choose another place", file=str(path)) from None


def check_destination(path: Path, result: str, names: tuple[str, ...] = ()) -> None:
    """Refuse a place where writing would destroy or mix with something."""
    if path.suffix.lower() in (".csv", ".xls", ".json") and not path.is_dir():
        raise refusal("tables go to a folder or an .xlsx workbook", "Name one of those", file=str(path))
    if is_page(path) and not path.is_dir():
        remedy = "Name a folder or an .xlsx workbook; a page is made by `report`, or by `write_report` in Python"
        raise refusal("tables can't be saved as a page", remedy, file=str(path))
    if not path.exists():
        return
    earlier = _earlier_tables(path, result)
    if path.is_dir():
        at_stake = {SETTINGS_FILE, *(f"{name}.csv" for name in ("about", *names, *SCHEMAS))}
        replaceable = {SETTINGS_FILE, *(f"{name}.csv" for name in earlier)} if earlier else set()
        in_the_way = {file.name for file in path.iterdir() if _read_as(file) in at_stake} - replaceable
    elif earlier:
        in_the_way = set(open_workbook(path)) - {"settings", *earlier}
    else:
        raise refusal("the file is there already", _ELSEWHERE, file=str(path))
    if in_the_way:
        raise refusal(f"it already holds {', '.join(sorted(in_the_way))}", _ELSEWHERE, file=str(path))


def _read_as(file: Path) -> str:
    is_table = file.suffix.lower() in TEXT_TABLES and table_name(file.stem) in SCHEMAS
    return f"{table_name(file.stem)}.csv" if is_table else file.name.lower()


def read_about(path: Path) -> list[tuple[str, str]]:
    """What a saved result says of itself, as items and values. Nothing, if none is there."""
    try:
        about = open_workbook(path)["about"]() if is_workbook(path) else read_csv(path / "about.csv")
    except (InputError, KeyError):
        return []
    return list(zip(*about.columns, strict=True)) if len(about.columns) == 2 else []


def _earlier_tables(path: Path, result: str) -> list[str]:
    """The tables that the same command wrote there, if it did."""
    items = read_about(path)
    return ["about", *(name for item, name in items if item == "table")] if ("result", result) in items else []


def _settings_sheet(settings: Mapping[str, Any] | None) -> dict[str, pd.DataFrame]:
    return {} if settings is None else {"settings": pd.DataFrame(list(settings.items()), columns=["setting", "value"])}


def _write_folder(folder: Path, tables: Mapping[str, pd.DataFrame], settings: Mapping[str, Any] | None) -> None:
    folder.mkdir()
    for name, frame in tables.items():
        write_csv(frame, folder / f"{name}.csv")
    if settings is not None:
        # JSON's numbers and strings are TOML's too.
        lines = [f"{name} = {json.dumps(value, ensure_ascii=False)}\n" for name, value in settings.items()]
        (folder / SETTINGS_FILE).write_text("".join(lines).replace("\x7f", "\\u007f"), encoding="utf-8")


def _move(draft: Path, path: Path, holds_case: bool) -> None:
    if not path.is_dir():
        draft.replace(path)
        return
    written = {file.name for file in draft.iterdir()}
    for name in written:
        (draft / name).replace(path / name)
    if holds_case:  # a table left by the earlier result would be read as part of this case
        for name in {f"{table}.csv" for table in SCHEMAS} - written:
            (path / name).unlink(missing_ok=True)
