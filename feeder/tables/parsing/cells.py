"""Turns one column of cells into text, numbers or flags, and says which cells would not go."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from feeder.tables import vocabulary
from feeder.tables.columns import NOTE, Column
from feeder.tables.names import choice, key
from feeder.tables.parsing.clocks import clock_hours
from feeder.tables.table import Cells

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_SPACES = [letter for letter in map(chr, range(128)) if letter.isspace()]
_PADDING = re.compile(r"^[\s\u200b\ufeff]+|[\s\u200b\ufeff]+$")

NOT_A_NUMBER = "this is not a finite number"


class Complaint(NamedTuple):
    where: NDArray[np.bool_]
    message: str
    remedy: str


def convert(column: Column, cells: Cells, factor: float = 1.0, marks: str = "") -> tuple[Cells, list[Complaint]]:
    """`marks` are the decimal marks with which a spreadsheet may have turned the id 12 into 12.0."""
    if column.kind == "number":
        values, blank = _numbers(cells, column, factor)
        worded = choice_words(column, cells).astype(bool) if column.choices else False
        with np.errstate(over="ignore"):
            values = values * factor
        complaints = list(_number_complaints(column, values, blank | worded))
        for complaint in complaints:
            # A stand-in, so that later checks see a filled cell and sums stay finite.
            values[complaint.where] = 1.0
    else:
        values = _as_names(cells, "" if column is NOTE else marks)
        if column.name == "field":  # it names a column
            values = np.array(["_".join(word.lower().split()) for word in values], dtype=object)
        blank = ~values.astype(bool)
        complaints = []
        if column.kind == "flag" or column.choices:
            values, complaint = _meanings(column, values)
            complaints.append(complaint)
    if column.required:
        complaints.append(Complaint(blank, "the cell is blank", "Fill it in, or delete the row"))
    return values, complaints


def choice_words(column: Column, cells: Cells) -> Cells:
    """The cells that hold one of the column's choices, and empty text for the rest."""
    codes, words = pd.factorize(as_text(cells))
    meant = [(choice(word, column.choices) or "") if word[:1].isalpha() else "" for word in words]
    return np.array(meant, dtype=object)[codes]


def _meanings(column: Column, cells: Cells) -> tuple[Cells, Complaint]:
    codes, words = pd.factorize(cells)
    is_flag = column.kind == "flag"
    meant = [word and choice(word, ("true", "false") if is_flag else column.choices) for word in words]
    if column.name == "normally_open":
        meant = _positions(words, meant)
    wanted = "true or false" if is_flag else "one of " + ", ".join(column.choices)
    unknown = np.array([meaning is None for meaning in meant], dtype=bool)[codes]
    values = np.array([word or "" for word in meant], dtype=object)
    return (values == "true" if is_flag else values)[codes], Complaint(
        unknown, "this is not a value that the column takes", f"Write {wanted}"
    )


def _positions(words: Cells, meant: list[str | None]) -> list[str | None]:
    """With the words for a switch's position. Beside a word such as NC, a bare NO or NA is open too."""
    opened, closed = (vocabulary.POSITIONS[name].split() for name in ("open", "closed"))
    keys = [key(word.replace("/", ".")) for word in words]
    beside_closed = bool(set(keys) & set(closed))
    # Where other cells say yes or false as well, it could be either.
    mixed = any(meaning for name, meaning in zip(keys, meant, strict=True) if name != "no")

    def position(word: str, name: str, meaning: str | None) -> str | None:
        if name in opened or (name == "no" and meaning is None):
            return "true"
        if name in ("no", "na") and beside_closed and "/" not in word:
            return None if mixed else "true"
        return "false" if name in closed else meaning

    return list(map(position, words, keys, meant))


def as_text(cells: Cells) -> Cells:
    """Trimmed text, empty where a cell is blank."""
    return _trimmed(cells)[0]


def _as_names(cells: Cells, marks: str) -> Cells:
    cells, joined = _trimmed(cells)
    if not any(mark in joined and mark + "0" in joined for mark in marks):  # one character is found quickest
        return cells
    codes, words = pd.factorize(cells)
    whole = re.compile(f"(0|-?[1-9][0-9]*)[{marks}]00?")  # not three zeros, which may be thousands
    return np.array([found[1] if (found := whole.fullmatch(word)) else word for word in words], dtype=object)[codes]


def _trimmed(cells: Cells) -> tuple[Cells, str]:
    """With all the text in one string, of which one search shows that most columns need nothing done."""
    try:
        joined = "".join(cells.tolist())
    except TypeError:
        texts = [_one_text(cell) for cell in cells.tolist()]
        return np.array(texts, dtype=object), "".join(texts)
    if joined.isascii() and cells.dtype == object and not any(space in joined for space in _SPACES):
        return cells, joined
    return np.array(list(map(str.strip if joined.isascii() else _one_text, cells.tolist())), dtype=object), joined


def _one_text(cell: object) -> str:
    if isinstance(cell, str):
        return cell.strip() if cell.isascii() else unicodedata.normalize("NFC", _PADDING.sub("", cell))
    if cell is None or cell is pd.NA or cell is pd.NaT or (isinstance(cell, float | np.floating) and cell != cell):
        return ""
    if isinstance(cell, float) and cell.is_integer():  # spreadsheets hold 12 as 12.0
        return str(int(cell))
    return str(cell)


def _one_percent(column: Column, factor: float) -> float:
    """What 1% is in the header's unit. Only a fraction may be written so."""
    return 0.01 / factor if column.maximum == 1 else np.nan


def _numbers(cells: Cells, column: Column, factor: float) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The values, NaN where a cell is no number, and which cells are blank."""
    if cells.dtype.kind == "f":
        return cells, np.isnan(cells)
    if len(cells) and not (isinstance(cells[0], str) and cells[0]) and (typed := _sheet_numbers(cells)) is not None:
        return typed, np.isnan(typed)
    codes, words = pd.factorize(as_text(cells))
    values = np.array([float(word) if _NUMBER.fullmatch(word) else np.nan for word in words], dtype=float)
    for at in np.flatnonzero(np.isnan(values)):
        if words[at].endswith("%") and _NUMBER.fullmatch(words[at][:-1]):
            values[at] = float(words[at][:-1]) * _one_percent(column, factor)
        elif column.unit == "h":
            values[at] = clock_hours(words[at], in_hours=factor == 1) / factor
    return values[codes], (words == "")[codes]


def _sheet_numbers(cells: Cells) -> NDArray[np.float64] | None:
    """A column that holds only floats and blanks, as in most workbooks, need not go through text."""
    listed = cells.tolist()
    if not set(map(type, listed)) <= {float, str}:
        return None
    filled = cells != ""
    if pd.api.types.infer_dtype(cells[filled]) != "floating":
        return None
    return np.where(filled, cells, np.nan).astype(float)


def _number_complaints(column: Column, values: NDArray[np.float64], blank: NDArray[np.bool_]) -> Iterator[Complaint]:
    finite = np.isfinite(values)
    yield Complaint(
        ~finite & ~blank,
        NOT_A_NUMBER,
        "Write digits, such as 1234.5 or 1234,5, with no unit"
        + (f"; or one of {', '.join(column.choices)}" if column.choices else ""),
    )
    if column.minimum == 0:
        yield Complaint(finite & (values < 0), "the number is negative", "Write 0 or more")
    elif column.refuses_zero:
        yield Complaint(finite & (values <= 0), "the number is not above 0", "Correct it, or leave it blank")
    if column.maximum == 1:
        yield Complaint(finite & (values > 1), "the number is above 1", "Write a fraction from 0 to 1: 90 % is 0.9")
    else:
        too_large = finite & (np.abs(values) > column.maximum)
        yield Complaint(too_large, f"the number is beyond {column.maximum:g}", "Check its value and unit")


def members_of(cell: str) -> list[str]:
    return [name.strip() for name in cell.split(";") if name.strip()]
