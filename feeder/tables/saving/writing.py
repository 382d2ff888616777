"""Writes tables to a folder or a workbook: whole or not at all, and never over somebody's work."""

import json
import os
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from feeder.tables.files.csv_files import write_csv
from feeder.tables.files.reading import SETTINGS_FILE, is_workbook
from feeder.tables.files.workbook import write_workbook
from feeder.tables.saving.destinations import (
    ABOUT_FILE,
    FINGERPRINT,
    check_destination,
    earlier_files,
    is_of_first_version,
)
from feeder.tables.saving.drafts import as_path, put_file, put_files, refusing_os_errors, scratch_folder
from feeder.tables.saving.marks import fingerprint, keep_copy, mark, seal
from feeder.version import FORMAT

Tables = Mapping[str, pd.DataFrame]


def write_tables(path: Path, tables: Tables, settings: Mapping[str, Any] | None = None, *, result: str = "") -> None:
    """Write tables as a folder of CSV or an .xlsx workbook.

    Args:
        path: The folder or workbook.
        tables: The tables, by name.
        settings: The settings, if the tables are a case.
        result: The command that they come from. Only its own earlier result is ever replaced, and only if that has
            not changed since. To tell, fingerprints are added to the table `about`.
    """
    if settings is not None:
        settings = {"format": FORMAT, **settings}
    check_destination(path := as_path(path), result, tables.keys())
    target = Path(os.path.realpath(path))  # a link stays a link
    with refusing_os_errors(path), scratch_folder(target if target.is_dir() else target.parent) as scratch:
        draft = scratch / "draft"
        (_write_workbook if is_workbook(path) else _write_folder)(draft, tables, settings, result)
        check_destination(path, result, tables.keys())  # it may have been saved in the meantime
        if target.exists() and is_of_first_version(target):
            keep_copy(target)
        if target.is_dir():
            # A table that only the earlier result had would be taken for a part of this one.
            put_files(draft, target, earlier_files(target, result) - {file.name for file in draft.iterdir()})
        else:
            put_file(draft, target)


def _write_workbook(file: Path, tables: Tables, settings: Mapping[str, Any] | None, result: str) -> None:
    sheets = dict(tables)
    if settings is not None:
        sheets["settings"] = pd.DataFrame(list(settings.items()), columns=["setting", "value"])
    if result:
        sheets["about"] = _with_fingerprints(tables["about"], ["in the comment of the file"])
    write_workbook(sheets, file)
    if result:
        with zipfile.ZipFile(file, "a") as archive:
            archive.comment = mark(result).encode()
        seal(file, result)


def _write_folder(folder: Path, tables: Tables, settings: Mapping[str, Any] | None, result: str) -> None:
    folder.mkdir()
    for name, frame in tables.items():
        write_csv(frame, folder / f"{name}.csv")
    if settings is not None:
        # JSON's numbers and strings are TOML's too.
        lines = [f"{name} = {json.dumps(value, ensure_ascii=False)}\n" for name, value in settings.items()]
        (folder / SETTINGS_FILE).write_text("".join(lines).replace("\x7f", "\\u007f"), encoding="utf-8")
    if result:
        others = sorted(file for file in folder.iterdir() if file.name != ABOUT_FILE)
        prints = [f"{file.name} {fingerprint(file.read_bytes())}" for file in others]
        write_csv(_with_fingerprints(tables["about"], [*prints, mark(result)]), folder / ABOUT_FILE)
        seal(folder / ABOUT_FILE, result)


def _with_fingerprints(about: pd.DataFrame, prints: list[str]) -> pd.DataFrame:
    return pd.concat([about, pd.DataFrame({"item": FINGERPRINT, "value": prints})], ignore_index=True)
