"""One table in a CSV file."""

import csv
import io
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from feeder.tables import limits
from feeder.tables.files.decoding import decode
from feeder.tables.files.layout import find_layout, unread_rows
from feeder.tables.names import header_keys, table_name
from feeder.tables.problems import Problem, name_some, refusal
from feeder.tables.table import Cells, RawTable

# A spreadsheet runs text that starts with one of these as a formula, unless an apostrophe comes first.
_FORMULA = re.compile(r"['\s]*[=+\-@]")


def read_csv(path: Path, table: str = "") -> RawTable:
    """`table` says which header to look for, where the file is not named after it."""
    text, cautions = decode(path)
    delimiter, titles, start = find_layout(text, header_keys(table or table_name(path.name.split(".")[0])))
    text, first = text[start:].rstrip("\r\n"), len(titles) + 1
    data = text.encode()
    header = re.split(r"[\r\n]", text[: 10 * limits.MOST_COLUMNS], maxsplit=1)[0]
    lines, width = data.count(b"\n") or data.count(b"\r"), header.count(delimiter) + 1
    limits.check_extent(lines, width, path.name)
    furthest = f"row {first + lines} and column {width}"
    limits.check_filled(lines, width, lines + data.count(delimiter.encode()), path.name, furthest)
    quoted = '"' in text
    spaced = quoted and bool(re.search(re.escape(delimiter) + ' +"(?!")', text))
    raw = None if spaced else _read_plain(data, delimiter, path.name, first)
    if not raw:
        rows = _read_rows(text, delimiter, spaced, path.name, first)
        raw = RawTable.from_rows(path.name, rows, first)
        cautions += _overlong_rows(rows, path.name, first)
    if quoted or _has_long_line(data):
        raw.check_cell_sizes()
    raw = replace(raw, delimiter=delimiter, cautions=cautions + unread_rows(titles, raw.headers, path.name))
    if "'" in text:
        headers = np.array(raw.headers, dtype=object)
        return replace(raw, headers=list(_unescape(headers)), columns=list(map(_unescape, raw.columns)))
    return raw


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    safe = frame.copy(deep=False)
    headers = [_escape(name) for name in frame.columns]
    has_return = "\r" in "".join(map(str, headers))
    for position, (_, series) in enumerate(frame.items()):
        if series.dtype.kind == "b":
            safe.isetitem(position, series.map({True: "true", False: "false"}))
        elif series.dtype.kind not in "fiu":
            cells = [_escape(cell) for cell in series.tolist()]
            has_return = has_return or any(isinstance(cell, str) and "\r" in cell for cell in cells)
            safe.isetitem(position, pd.Series(cells, index=frame.index, dtype=object))
    # The writer quotes a carriage return only if its own lines end in one.
    safe.to_csv(path, index=False, header=headers, lineterminator="\r\n" if has_return else "\n")


def _read_plain(data: bytes, delimiter: str, file: str, first: int) -> RawTable | None:
    """The quick reader. None unless every row is as long as the header, since it pads short ones without a word."""
    mark = delimiter.encode()
    if len(mark) > 1:
        return None
    try:
        grid = pd.read_csv(
            io.BytesIO(data), sep=delimiter, header=None, dtype=object, na_filter=False, skip_blank_lines=False
        )
    except (pd.errors.ParserError, pd.errors.EmptyDataError):
        return None
    columns = [grid[label].to_numpy() for label in grid]
    in_cells = sum("".join(cells.tolist()).count(delimiter) for cells in columns) if b'"' in data else 0
    headers = [cells[0] for cells in columns]
    if data.count(mark) - in_cells != len(grid) * (len(columns) - 1) or not "".join(headers).strip():
        return None
    return RawTable(file, headers, [cells[1:] for cells in columns], np.arange(first + 1, first + len(grid)))


def _read_rows(text: str, delimiter: str, spaced: bool, file: str, first: int) -> list[list[str]]:
    """The slow reader, which keeps rows of any length so that each can be reported."""
    rows: list[list[str]] = []
    if spaced:  # the strict reader takes no space after a closing quotation mark
        text = re.sub(rf'" +(?={re.escape(delimiter)}|\r|\n|$)', '"', text)
    try:
        for row in csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=spaced, strict=True):
            rows.append(row)
    except csv.Error as error:
        message = f"row {first + len(rows)} is not valid CSV ({error})"
        raise refusal(message, "Look there for a quotation mark that is not closed", file=file) from None
    return rows


def _overlong_rows(rows: list[list[str]], file: str, first: int) -> tuple[Problem, ...]:
    """A stray comma shifts the cells after it, and nothing else shows that if the row's last cell is blank."""
    filled = {number: row for number, row in enumerate(rows[1:], start=first + 1) if any(row)}
    usual = max(len(rows[0]), min(map(len, filled.values()), default=0))  # all may end in a delimiter
    longer = [number for number, row in filled.items() if len(row) > usual and not "".join(row[usual:]).strip()]
    message = f"these rows have more cells than the header: {name_some(longer)}"
    return (Problem(message, "Look for a stray comma, as in 1,234", "warning", file),) if longer else ()


def _has_long_line(data: bytes) -> bool:
    """True of every line that could hold too large a cell, and of few others."""
    step = limits.MOST_CHARACTERS // 2
    return any(data.find(b"\n", at, at + step) < 0 for at in range(0, len(data) - step, step))


def _escape(cell: object) -> object:
    return "'" + cell if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _unescape(cells: Cells) -> Cells:
    return np.array([c[1:] if c[:1] == "'" and _FORMULA.match(c) else c for c in cells.tolist()], dtype=object)
