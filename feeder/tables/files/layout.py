"""Finds a table's header below its title rows, and the mark between the cells of a text file."""

import csv
import io
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from feeder.tables.names import key
from feeder.tables.problems import Problem, name_some

ROWS_SEARCHED = 40

_DELIMITERS = ",;\t|"
_SEP_LINE = re.compile(r'"?sep=([^\w\r\n"])"?[,;\t ]*(?:\r\n?|\n|$)', re.IGNORECASE)
_HEAD_CHARACTERS = 100_000

Rows = Sequence[Sequence[Any]]


class Layout(NamedTuple):
    delimiter: str
    titles: Rows  # all above the header
    start: int  # where the header begins in the text


def find_header(rows: Rows, known: Collection[str]) -> int:
    """The row with most known names, or else the first that is about as wide as any."""
    filled = [_filled(row) for row in rows[:ROWS_SEARCHED]]
    if not any(filled):
        return 0
    named = [_names(cells, known) for cells in filled]
    best = named.index(max(named))
    enough = named[best] > 1 or (named[best] and len(filled[best]) == 2)
    if named[best] * 2 > len(filled[best]) or (enough and not _has_figures(filled[best])):
        return best
    widest = max(map(len, filled))
    return next(at for at, cells in enumerate(filled) if len(cells) * 2 > widest or (named[at] and len(cells) > 1))


def unread_rows(titles: Rows, header: Sequence[Any], file: str) -> tuple[Problem, ...]:
    """A warning for rows above the header that are too full to be a title."""
    least = max(2, len(_filled(header)) * 0.6)
    full = [number for number, row in enumerate(titles, start=1) if len(_filled(row)) >= least]
    message = f"the header is row {len(titles) + 1}, and these rows above it are not read: {name_some(full)}"
    return (Problem(message, "If they are data, move them below it", "warning", file),) if full else ()


def find_layout(text: str, known: Collection[str]) -> Layout:
    declared = _SEP_LINE.match(text)
    offset = declared.end() if declared else 0
    head = text[offset : offset + _HEAD_CHARACTERS]
    tried = []
    for delimiter in declared[1] if declared else _DELIMITERS:
        rows, starts = _first_rows(head, delimiter)
        at = find_header(rows, known)
        header = _filled(rows[at])
        as_long = sum(len(row) == len(rows[at]) for row in rows[at:])
        merit = (_names(header, known), len(header) > 1 and not _has_figures(header), as_long, len(header))
        tried.append((merit, Layout(delimiter, [[]] * bool(declared) + rows[:at], offset + starts[at])))
        if merit[0] == len(header) > 1:
            break
    return max(tried, key=lambda each: each[0])[1]


def _first_rows(head: str, delimiter: str) -> tuple[list[list[str]], list[int]]:
    stream, rows, starts = io.StringIO(head, newline=""), [], [0]
    with suppress(csv.Error):  # the reader proper reports it
        for row in csv.reader(iter(stream.readline, ""), delimiter=delimiter):
            rows.append(row)
            starts.append(stream.tell())
            if len(rows) == ROWS_SEARCHED:
                break
    return rows or [[]], starts


def _filled(row: Sequence[Any]) -> list[str]:
    return [text for cell in row if (text := str(cell).strip())]


def _names(cells: list[str], known: Collection[str]) -> int:
    return sum(name in known for name in {key(cell[:100]) for cell in cells})


def _has_figures(cells: list[str]) -> bool:
    return any(cell[0].isdigit() for cell in cells)
