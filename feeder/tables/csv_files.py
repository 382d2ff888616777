"""One table in a CSV file."""

from __future__ import annotations

import csv
import io
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from feeder.tables.problems import refusal
from feeder.tables.table import Cells, RawTable

# A spreadsheet runs text that starts with one of these as a formula, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*[=+\-@]")


def read_text(path: Path) -> str:
    try:
        text = path.read_bytes().decode("utf-8-sig")
    except OSError as error:
        raise refusal(f"the file can't be read ({error.strerror})", "Check its permissions", file=path.name) from None
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise refusal(f"line {line} is not UTF-8 text", "Save the file as UTF-8", file=path.name) from None
    if "\0" in text:
        raise refusal("this is not UTF-8 text", "Save the file as UTF-8", file=path.name)
    return text


def read_csv(path: Path) -> RawTable:
    text = read_text(path).rstrip("\r\n")
    raw = _read_plain(text, path.name) or RawTable.from_rows(path.name, _read_rows(text, path.name))
    if "'" in text:
        return replace(raw, headers=list(_unescape(np.array(raw.headers))), columns=list(map(_unescape, raw.columns)))
    return raw


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    safe = frame.copy(deep=False)
    for position, (_, series) in enumerate(frame.items()):
        if series.dtype.kind == "b":
            safe.isetitem(position, np.where(series, "true", "false"))
        elif series.dtype.kind not in "fiu":
            safe.isetitem(position, [_escape(cell) for cell in series.tolist()])
    safe.to_csv(path, index=False, header=[_escape(name) for name in frame.columns], lineterminator="\n")


def _read_plain(text: str, file: str) -> RawTable | None:
    """The quick reader. None unless every row is as long as the header, since it pads short ones without a word."""
    try:
        grid = pd.read_csv(
            io.BytesIO(text.encode()), header=None, dtype=object, na_filter=False, skip_blank_lines=False
        )
    except (pd.errors.ParserError, pd.errors.EmptyDataError):
        return None
    columns = [grid[label].to_numpy() for label in grid]
    in_cells = sum("".join(cells.tolist()).count(",") for cells in columns) if '"' in text else 0
    if text.count(",") - in_cells != len(grid) * (len(columns) - 1) or not columns[0][0].strip():
        return None
    return RawTable(
        file, [cells[0] for cells in columns], [cells[1:] for cells in columns], np.arange(2, len(grid) + 1)
    )


def _read_rows(text: str, file: str) -> list[list[str]]:
    """The slow reader, which keeps rows of any length so that each can be reported."""
    rows: list[list[str]] = []
    try:
        for row in csv.reader(io.StringIO(text, newline=""), strict=True):
            rows.append(row)
    except csv.Error as error:
        message = f"row {len(rows) + 1} is not valid CSV ({error})"
        raise refusal(message, "Look there for a quotation mark that is not closed", file=file) from None
    return rows


def _escape(cell: object) -> object:
    return "'" + cell if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _unescape(cells: Cells) -> Cells:
    return np.array([c[1:] if c[:1] == "'" and _FORMULA.match(c) else c for c in cells.tolist()], dtype=object)
