"""Tables as the sheets of an .xlsx workbook."""

from __future__ import annotations

import re
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from feeder.tables.problems import name_some, refusal
from feeder.tables.table import RawTable

MOST_ROWS = 1_048_575  # Excel's own limits
MOST_COLUMNS = 16_384
MOST_UNPACKED_BYTES = 2**31

# The reader gives such cells as blanks, and a blank would count as 0.
_ERROR_CELL = re.compile(rb'<(?:\w+:)?c\s(?=[^>]*\bt="e")[^>]*\br="(\w+)"')
_UNCOMPUTED_CELL = re.compile(
    rb'<c\s(?![^>]*\bt="str")[^>]*\br="(\w+)"[^>]*><f\b(?:[^>]*/>|[^<]*</f>)(?:<v\s*/>|<v></v>)?</c>'
)


def read_workbook(path: Path) -> dict[str, RawTable]:
    """Each sheet that holds anything, by its name."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        _check_archive(path)
        with CalamineWorkbook.from_path(path) as book:
            sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}
    except (CalamineError, zipfile.BadZipFile, zlib.error, OSError) as error:
        message = f"this can't be read as a workbook ({error})"
        raise refusal(message, "Save it as .xlsx, with no password", file=path.name) from None
    return {name: RawTable.from_rows(f"{path.name}[{name}]", list(rows)) for name, rows in sheets.items() if rows}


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
    if pd.isna(cell) or cell == "":
        return
    if isinstance(cell, bool):
        sheet.write_boolean(row, column, cell)
    elif isinstance(cell, int | float):
        sheet.write_number(row, column, cell)
    else:
        sheet.write_string(row, column, str(cell))


def _check_archive(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise refusal("the workbook unpacks to over 2 GiB", "Save the case as a folder of CSV", file=path.name)
        for member in archive.namelist():
            if not member.startswith("xl/worksheets/") or not member.endswith(".xml"):
                continue
            xml = archive.read(member)
            if b't="e"' not in xml and b"<f" not in xml:
                continue
            if cells := [cell.decode() for cell in _ERROR_CELL.findall(xml) + _UNCOMPUTED_CELL.findall(xml)]:
                message = f"cells of {Path(member).stem} hold an error or a formula with no value: {name_some(cells)}"
                raise refusal(message, "Mend them in a spreadsheet program, and save", file=path.name)
