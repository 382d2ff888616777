"""Numbers as other locales write them: 1.234,5 and 1,234.5 and 1 234,5. One table is taken to follow one custom."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from feeder.tables.table import Cells

POINT, COMMA = ".", ","
_OTHER = {POINT: COMMA, COMMA: POINT}
_GAPS = " '\u2019\u00a0\u202f\u2009"


def _custom(mark: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}([{_OTHER[mark]}{_GAPS}])[0-9]{{3}}(?:\1[0-9]{{3}})*(?:[{mark}][0-9]*)?"
    return re.compile(rf"[+-]?(?:{grouped}|(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?)")


_CUSTOMS = {mark: _custom(mark) for mark in _OTHER}


class Respelt(NamedTuple):
    cells: Cells  # with a decimal point and no separators, wherever they could be read
    ambiguous: NDArray[np.bool_]
    inferred: NDArray[np.bool_]  # read as thousands only because the table's decimal mark is the other one
    stray: NDArray[np.bool_]  # with a decimal comma, in a table that has decimal points too


def respell(columns: Mapping[int, Cells], *, point_is_usual: bool) -> dict[int, Respelt]:
    """All the number columns of one table. Its clear cells settle those, such as 1,234, that could be read both ways.

    `point_is_usual` where 1.234 needs no settling, as between commas.
    """
    coded = {at: pd.factorize(_texts(cells)) for at, cells in columns.items()}
    readings = {word: _readings(word) for _, words in coded.values() for word in words}
    clear = [(word, mark) for word, found in readings.items() if len(found) == 1 for mark in found]
    decimal = {mark for _, mark in clear}
    grouping = {_OTHER[mark] for word, mark in clear if _OTHER[mark] in word}

    def read(word: str) -> tuple[str, bool, bool, bool]:
        found = readings[word]
        if len(set(found.values())) < 2:
            return next(iter(found.values()), word), False, False, len(decimal) == 2 and set(found) == {COMMA}
        mark = POINT if POINT in word else COMMA
        by_default = mark == POINT and point_is_usual
        if decimal == {mark} or (by_default and decimal != {COMMA} and mark not in grouping):
            return found[mark], False, False, False
        if decimal == {_OTHER[mark]} and (mark in grouping or not by_default):
            return found[_OTHER[mark]], False, mark not in grouping, False
        return "0", True, False, False

    respelt = {}
    for at, (codes, words) in coded.items():
        plain, *flags = np.array([read(word) for word in words], dtype=object).reshape(-1, 4)[codes].T
        cells = np.where(plain == "", columns[at], plain)
        respelt[at] = Respelt(cells, *(flag.astype(bool) for flag in flags))
    return respelt


def _texts(cells: Cells) -> Cells:
    """A cell that a workbook holds as a number has no spelling."""
    return np.array([cell.strip() if isinstance(cell, str) else "" for cell in cells.tolist()], dtype=object)


def _readings(word: str) -> dict[str, str]:
    """For each decimal mark with which the word is a number, that number in plain spelling."""
    figures = word.replace("\u2212", "-").removesuffix("%").rstrip()
    return {
        mark: re.sub(f"[{_OTHER[mark]}{_GAPS}]", "", figures).replace(mark, POINT) + "%" * word.endswith("%")
        for mark, custom in _CUSTOMS.items()
        if custom.fullmatch(figures)
    }
