"""Turns one column of cells into text, numbers or flags, and says which cells would not go."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from feeder.tables.columns import Column
from feeder.tables.table import Cells

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_FLAGS = {"": False, "false": False, "no": False, "0": False, "true": True, "yes": True, "1": True}


class Complaint(NamedTuple):
    where: NDArray[np.bool_]
    message: str
    remedy: str


def convert(column: Column, cells: Cells, factor: float = 1.0) -> tuple[Cells, list[Complaint]]:
    if column.kind == "number":
        values, blank = _numbers(cells)
        worded = choice_words(column, cells).astype(bool) if column.choices else False
        with np.errstate(over="ignore"):
            values = values * factor
        complaints = list(_number_complaints(column, values, blank | worded))
        for complaint in complaints:
            # A stand-in, so that later checks see a filled cell and sums stay finite.
            values[complaint.where] = 1.0
    else:
        values = as_text(cells)
        blank = ~values.astype(bool)
        complaints = []
        if column.kind == "flag" or column.choices:
            codes, words = pd.factorize(values)
            words = [word.lower() for word in words]
            allowed = _FLAGS if column.kind == "flag" else {word: word for word in ("", *column.choices)}
            wanted = "true or false" if column.kind == "flag" else "one of " + ", ".join(column.choices)
            unknown = np.array([word not in allowed for word in words], dtype=bool)[codes]
            complaints.append(Complaint(unknown, "this is not a value that the column takes", f"Write {wanted}"))
            meant = [allowed.get(word, allowed[""]) for word in words]
            values = np.array(meant, dtype=bool if column.kind == "flag" else object)[codes]
    if column.required:
        complaints.append(Complaint(blank, "the cell is blank", "Fill it in, or delete the row"))
    return values, complaints


def choice_words(column: Column, cells: Cells) -> Cells:
    """The cells that hold one of the column's choices, and empty text for the rest."""
    codes, words = pd.factorize(as_text(cells))
    return np.array([word.lower() if word.lower() in column.choices else "" for word in words], dtype=object)[codes]


def as_text(cells: Cells) -> Cells:
    """Trimmed text, empty where a cell is blank."""
    if cells.dtype == object and pd.api.types.infer_dtype(cells, skipna=False) == "string":
        # Most columns need no trimming, and one search shows that.
        joined = "".join(cells.tolist())
        if " " not in joined and joined.isprintable():
            return cells
    return np.array([_one_text(cell) for cell in cells.tolist()], dtype=object)


def _one_text(cell: object) -> str:
    if isinstance(cell, str):
        return cell.strip()
    if cell is None or cell is pd.NA or cell is pd.NaT or cell != cell:
        return ""
    if isinstance(cell, float) and cell.is_integer():  # spreadsheets hold 12 as 12.0
        return str(int(cell))
    return str(cell)


def _numbers(cells: Cells) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The values, NaN where a cell is no number, and which cells are blank."""
    if cells.dtype.kind == "f":
        return cells, np.isnan(cells)
    codes, words = pd.factorize(as_text(cells))
    values = np.array([float(word) if _NUMBER.fullmatch(word) else np.nan for word in words], dtype=float)
    return values[codes], (words == "")[codes]


def _number_complaints(column: Column, values: NDArray[np.float64], blank: NDArray[np.bool_]) -> Iterator[Complaint]:
    finite = np.isfinite(values)
    yield Complaint(
        ~finite & ~blank,
        "this is not a finite number",
        "Write digits with a decimal point, such as 1234.5, and no unit or thousands separator"
        + (f"; or one of {', '.join(column.choices)}" if column.choices else ""),
    )
    if column.minimum == 0:
        yield Complaint(finite & (values < 0), "the number is negative", "Write 0 or more")
    if column.maximum == 1:
        yield Complaint(finite & (values > 1), "the number is above 1", "Write a fraction from 0 to 1: 90 % is 0.9")
    else:
        too_large = finite & (np.abs(values) > column.maximum)
        yield Complaint(too_large, f"the number is beyond {column.maximum:g}", "Check its value and unit")
