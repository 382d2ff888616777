"""Tables as the sheets of an .xlsx workbook."""

import io
import math
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from feeder.tables import limits
from feeder.tables.columns import Column
from feeder.tables.files.layout import find_header, unread_rows
from feeder.tables.files.sheet_times import mend_times
from feeder.tables.names import header_keys, table_name
from feeder.tables.problems import InputError, Problem, name_some, refusal
from feeder.tables.schema import SCHEMAS
from feeder.tables.table import RawTable

_CELL = rb'<(?:\w+:)?c\s[^>]*?\br="(\w+)"'
_FORMULA = _CELL + rb"[^>]*><(?:\w+:)?f\b"

# The reader gives all of these as blanks or as 0, which would pass for data.
# Each is (a quick sign of it, its pattern, what it is, remedy).
_ERRORS = (rb't="e"', rb'(?=<[^>]*\bt="e")' + _CELL, "hold an error", "Mend them")
_MERGED = (b"mergeCell", rb'mergeCell\s+ref="([\w:]+)"', "are merged", "Unmerge them, and fill in each row")
_RECALCULATE = "Open the workbook in a spreadsheet program, and save it"
_NO_VALUE = (
    rb"f[ >]",
    rb'(?!<[^>]*\bt="str")' + _FORMULA + rb"(?:[^>]*/>|[^<]*</f>)(?:<v\s*/>|<v></v>)?</c>",
    "hold a formula with no value",
    _RECALCULATE,
)
_STALE_VALUE = (rb"f[ >]", _FORMULA, "hold a formula that was never worked out", _RECALCULATE)


def open_workbook(path: Path) -> dict[str, Callable[..., RawTable]]:
    """For each sheet, by its name, a function that reads it. It takes the table, if the sheet is not named after it."""
    from defusedxml.ElementTree import fromstring

    with _readable(path), zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.MOST_BYTES:
            message = f"the workbook unpacks to more than the limit of {limits.MOST_BYTES:,} bytes"
            raise refusal(message, "Save the case as a folder of CSV", file=path.name)
        book = fromstring(archive.read("xl/workbook.xml"))
        parts = {link.get("Id"): link.get("Target") for link in fromstring(archive.read("xl/_rels/workbook.xml.rels"))}
        stale = any(calc.get("fullCalcOnLoad") in ("1", "true") for calc in book.iterfind("{*}calcPr"))
        from_1904 = any(each.get("date1904") in ("1", "true") for each in book.iterfind("{*}workbookPr"))
        readers: dict[str, Callable[..., RawTable]] = {}
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            part = parts[next(value for key, value in sheet.items() if key.endswith("}id"))]
            readers[sheet.get("name")] = partial(_read_sheet, path, sheet.get("name"), part, stale, from_1904)
    return readers


def _read_sheet(path: Path, name: str, part: str, stale: bool, from_1904: bool, table: str = "") -> RawTable:
    from python_calamine import CalamineWorkbook

    file = f"{path.name}[{name}]"
    with _readable(path), zipfile.ZipFile(path) as archive, path.open("rb") as stream:
        xml = archive.read(posixpath.normpath(posixpath.join("/xl", part)).lstrip("/"))
        _check_extent(xml, file)
        rows = CalamineWorkbook.from_filelike(stream).get_sheet_by_name(name).to_python(skip_empty_area=False)
    at = find_header(rows, header_keys(table or table_name(name)))
    problems = [
        Problem(f"these cells {what}: {name_some(cells)}", remedy, file=file)
        for sign, pattern, what, remedy in (_ERRORS, _MERGED, _STALE_VALUE if stale else _NO_VALUE)
        if re.search(sign, xml) and (cells := _below_titles(re.findall(pattern, xml), at))
    ]
    if problems:
        raise InputError(problems)
    raw = replace(RawTable.from_rows(file, list(rows[at:]), at + 1), days_from_1904=from_1904)
    with _readable(path), zipfile.ZipFile(path) as archive:
        mend_times(raw, xml, archive)
    return replace(raw, cautions=unread_rows(rows[:at], raw.headers, file))


def _below_titles(places: list[bytes], titles: int) -> list[str]:
    return [place.decode() for place in places if int(b"0" + re.sub(rb".*\D", b"", place)[:9]) > titles]


def _check_extent(xml: bytes, file: str) -> None:
    """The reader makes room for the whole rectangle, so one stray cell in a far corner would exhaust the memory."""
    if not re.search(rb' r="(?:[A-Za-z]{2}|[A-Za-z][0-9]{6})', xml):
        return
    filled = rb' r="%s"[^>]*(?<!/)>'
    letters = set(re.findall(filled % rb"([A-Za-z]{1,8})[0-9]+", xml))
    if not letters:
        return
    last_row = max(map(int, set(re.findall(filled % rb"[A-Za-z]+([0-9]{1,18})", xml))), default=1)
    last_column = max(letters, key=lambda name: (len(name), name.upper()))
    columns = sum((letter - 64) * 26**place for place, letter in enumerate(last_column.upper()[::-1]))
    places = (rb"([A-Za-z]+0*%d)" % last_row, rb"(%s[0-9]+)" % last_column)
    furthest = dict.fromkeys(found[1].decode() for place in places if (found := re.search(filled % place, xml)))
    named = [place for place in furthest if place[-1] != "1" or place[-2].isdigit()]  # a header is no stray
    limits.check_filled(last_row, columns, xml.count(b"c>"), file, " and ".join(named or furthest))
    limits.check_extent(last_row, columns, file, limits.MOST_SHEET_CELLS)


@contextmanager
def _readable(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # three libraries read it, and one reports a fault as a panic, which is no Exception
        message = f"this can't be read as a workbook ({error})"
        raise refusal(message, "Save it as .xlsx, with no password", file=path.name) from None


def write_workbook(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    for name, frame in tables.items():
        if len(frame) >= limits.MOST_SHEET_ROWS or len(frame.columns) > limits.MOST_COLUMNS:
            raise refusal(f"the table {name!r} is too large for a sheet", "Write to a folder instead")
    with _new_workbook(path) as book:
        bold, text = book.add_format({"bold": True}), book.add_format({"num_format": "@"})
        for name, frame in tables.items():
            sheet = book.add_worksheet(name)
            is_input = "settings" in tables and name in SCHEMAS
            declared = {column.name: column for column in SCHEMAS[name].columns} if is_input else {}
            sheet.freeze_panes(1, 0)
            for position, (header, series) in enumerate(frame.items()):
                # As text, an id typed in later keeps its leading zeros.
                sheet.set_column(position, position, _width(header, series), text if series.dtype.kind == "O" else None)
                _write_text(sheet, 0, position, header, bold)
                if header in declared:
                    _explain(sheet, position, declared[header])
            for row, cells in enumerate(frame.itertuples(index=False), start=1):
                for position, cell in enumerate(cells):
                    _write_cell(sheet, row, position, cell)


@contextmanager
def _new_workbook(path: Path) -> Iterator[Any]:
    """The writer's own `with` would pack up all the rows even after Ctrl-C, and hides the system's errors."""
    import xlsxwriter

    packed = io.BytesIO()
    book = xlsxwriter.Workbook(packed, {"constant_memory": True, "tmpdir": path.parent})
    try:
        yield book
        book.close()
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from None
    finally:
        for sheet in book.worksheets():
            sheet.row_data_fh.close()
    path.write_bytes(packed.getbuffer())


def _width(header: str, cells: pd.Series) -> int:
    texts = (cell for cell in cells.iloc[:100] if isinstance(cell, str))
    return min(max(10, *map(len, (header, *texts))) + 2, 60)


def _explain(sheet: Any, position: int, column: Column) -> None:
    """The column's meaning shows on its header, and its choices in a list on each cell."""
    title = f"{column.name} ({column.unit})" if column.unit else column.name
    meaning = {"input_title": title[:32], "input_message": column.meaning[:255]}  # Excel's limits
    sheet.data_validation(0, position, 0, position, {"validate": "any", **meaning})
    if column.kind == "text" and column.choices:
        choices = {"validate": "list", "source": list(column.choices), "show_error": False}
        sheet.data_validation(1, position, limits.MOST_SHEET_ROWS - 1, position, choices)


def _write_cell(sheet: Any, row: int, column: int, cell: object) -> None:
    if pd.isna(cell) is True or cell == "":
        return
    if isinstance(cell, bool):
        sheet.write_boolean(row, column, cell)
    elif isinstance(cell, int | float) and math.isfinite(cell):
        sheet.write_number(row, column, _AllDigits(cell))
    else:
        _write_text(sheet, row, column, str(cell))


def _write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> None:
    if len(text) > limits.MOST_CHARACTERS:
        message = f"row {row + 1} of {sheet.name!r} has a cell of over {limits.MOST_CHARACTERS:,} characters"
        raise refusal(message, "Shorten it, since a sheet can't hold it")
    if text.startswith("<r>") and text.endswith("</r>"):  # the writer would take this as its own markup
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], *style)
    else:
        sheet.write_string(row, column, text, *style)


class _AllDigits(float):
    """The writer asks for 16 digits, and a float may need 17 to read back the same."""

    def __format__(self, _: str) -> str:
        return repr(float(self)).removesuffix(".0")
