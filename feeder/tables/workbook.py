"""Tables as the sheets of an .xlsx workbook."""

from __future__ import annotations

import math
import posixpath
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from feeder.tables.problems import InputError, Problem, name_some, refusal
from feeder.tables.table import RawTable

MOST_ROWS = 1_048_575  # Excel's own limits
MOST_COLUMNS = 16_384
MOST_UNPACKED_BYTES = 2**31

_CELL = rb'<(?:\w+:)?c\s[^>]*?\br="(\w+)"'
_FORMULA = _CELL + rb"[^>]*><(?:\w+:)?f\b"

# The reader gives all of these as blanks or as 0, which would pass for data. Each is (pattern, what it is, remedy).
_ERRORS = (rb'(?=<[^>]*\bt="e")' + _CELL, "hold an error", "Mend them")
_MERGED = (rb'mergeCell\s+ref="([\w:]+)"', "are merged", "Unmerge them, and fill in each row")
_RECALCULATE = "Open the workbook in a spreadsheet program, and save it"
_NO_VALUE = (
    rb'(?!<[^>]*\bt="str")' + _FORMULA + rb"(?:[^>]*/>|[^<]*</f>)(?:<v\s*/>|<v></v>)?</c>",
    "hold a formula with no value",
    _RECALCULATE,
)
_STALE_VALUE = (_FORMULA, "hold a formula that was never worked out", _RECALCULATE)


def open_workbook(path: Path) -> dict[str, Callable[[], RawTable]]:
    """For each sheet, by its name, a function that reads it."""
    from defusedxml.ElementTree import fromstring

    with _readable(path), zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise refusal("the workbook unpacks to over 2 GiB", "Save the case as a folder of CSV", file=path.name)
        book = fromstring(archive.read("xl/workbook.xml"))
        parts = {link.get("Id"): link.get("Target") for link in fromstring(archive.read("xl/_rels/workbook.xml.rels"))}
        stale = any(calc.get("fullCalcOnLoad") in ("1", "true") for calc in book.iterfind("{*}calcPr"))
        readers: dict[str, Callable[[], RawTable]] = {}
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            part = parts[next(value for key, value in sheet.items() if key.endswith("}id"))]
            readers[sheet.get("name")] = partial(_read_sheet, path, sheet.get("name"), part, stale)
    return readers


def _read_sheet(path: Path, name: str, part: str, stale: bool) -> RawTable:
    from python_calamine import CalamineWorkbook

    file = f"{path.name}[{name}]"
    with _readable(path), zipfile.ZipFile(path) as archive, path.open("rb") as stream:
        xml = archive.read(posixpath.join("/xl", part).lstrip("/"))
        rows = CalamineWorkbook.from_filelike(stream).get_sheet_by_name(name).to_python(skip_empty_area=False)
    problems = [
        Problem(f"these cells {what}: {name_some(cell.decode() for cell in cells)}", remedy, file=file)
        for pattern, what, remedy in (_ERRORS, _MERGED, _STALE_VALUE if stale else _NO_VALUE)
        if (cells := re.findall(pattern, xml))
    ]
    if problems:
        raise InputError(problems)
    return RawTable.from_rows(file, list(rows))


@contextmanager
def _readable(path: Path) -> Iterator[None]:
    from python_calamine import CalamineError

    try:
        yield
    except InputError:
        raise
    except (CalamineError, zipfile.BadZipFile, zlib.error, OSError, KeyError, SyntaxError, ValueError) as error:
        message = f"this can't be read as a workbook ({error})"
        raise refusal(message, "Save it as .xlsx, with no password", file=path.name) from None


def write_workbook(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    import xlsxwriter

    for name, frame in tables.items():
        if len(frame) > MOST_ROWS or len(frame.columns) > MOST_COLUMNS:
            raise refusal(f"the table {name!r} is too large for a sheet", "Write to a folder instead")
    # Through a file of our own, so that a failure to write is an OSError.
    with path.open("wb") as file, xlsxwriter.Workbook(file, {"constant_memory": True}) as book:
        bold, text = book.add_format({"bold": True}), book.add_format({"num_format": "@"})
        for name, frame in tables.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for position, (header, series) in enumerate(frame.items()):
                # As text, an id typed in later keeps its leading zeros.
                sheet.set_column(
                    position, position, max(12, len(header) + 2), text if series.dtype.kind == "O" else None
                )
                sheet.write_string(0, position, header, bold)
            for row, cells in enumerate(frame.itertuples(index=False), start=1):
                for position, cell in enumerate(cells):
                    _write_cell(sheet, row, position, cell)


def _write_cell(sheet: Any, row: int, column: int, cell: object) -> None:
    if pd.isna(cell) is True or cell == "":
        return
    if isinstance(cell, bool):
        sheet.write_boolean(row, column, cell)
    elif isinstance(cell, int | float) and math.isfinite(cell):
        sheet.write_number(row, column, cell)
    else:
        sheet.write_string(row, column, str(cell))
