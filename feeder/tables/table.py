"""A table as it was found, and a table with typed columns that can point at its own rows."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from feeder.tables import limits
from feeder.tables.columns import Schema
from feeder.tables.names import key, spellings
from feeder.tables.problems import MOST_LISTED, InputError, Problem, name_some, refusal

Cells = NDArray[Any]
Wording = str | Callable[[int], str]


@dataclass(frozen=True)
class RawTable:
    """Cells as a file or a DataFrame holds them."""

    file: str
    headers: list[str]
    columns: list[Cells]
    rows: NDArray[np.intp]
    short_rows: tuple[int, ...] = ()  # those with fewer cells than the header
    delimiter: str = ","
    cautions: tuple[Problem, ...] = ()  # warnings on how the file was read
    days_from_1904: bool = False  # how a workbook counts its day numbers

    @classmethod
    def from_frame(cls, name: str, frame: pd.DataFrame) -> RawTable:
        if frame.index.name == "id" and "id" not in frame.columns:
            frame = frame.reset_index()
        columns = [
            series.to_numpy(dtype=float, na_value=np.nan, copy=True)
            if series.dtype.kind == "f"
            else series.to_numpy(dtype=object, copy=True)
            for _, series in frame.items()
        ]
        return cls(name, [str(header) for header in frame.columns], columns, np.arange(len(frame)))

    @classmethod
    def from_rows(cls, file: str, rows: list[list[Any]], first: int = 1) -> RawTable:
        """From a header, which is row `first`, and the rows below it. Cells past the header get a blank header."""
        if not rows or not any(str(cell).strip() for cell in rows[0]):
            raise refusal("the table is empty", "Start it with a row of column names, or delete it", file=file)
        width = max(map(len, rows))
        limits.check_extent(len(rows), width, file)
        widest = first + next(at for at, row in enumerate(rows) if len(row) == width)
        limits.check_filled(len(rows), width, sum(map(len, rows)) + len(rows), file, f"the end of row {widest}")
        grid = np.array([row if len(row) == width else row + [""] * (width - len(row)) for row in rows], dtype=object)
        named = max(position for position, header in enumerate(rows[0], start=1) if str(header).strip())
        short = tuple(number for number, row in enumerate(rows, start=first) if len(row) < named and any(row))
        numbers = np.arange(first + 1, first + len(rows))
        return cls(file, [str(header) for header in grid[0]], list(grid[1:].T), numbers, short)

    def check_cell_sizes(self) -> None:
        """For a table of text."""
        problems = []
        for header, cells in zip(self.headers, self.columns, strict=True):
            sizes = [*map(len, cells.tolist()), len(header)]
            if (size := max(sizes)) > limits.MOST_CHARACTERS:
                message = f"the cell holds {size:,} characters, and the limit is {limits.MOST_CHARACTERS:,}"
                row = int(self.rows[at]) if (at := sizes.index(size)) < len(cells) else None
                remedy = "Shorten it, or look there for a quotation mark that is not closed"
                problems.append(Problem(message, remedy, file=self.file, row=row, column=header[:60]))
        if problems:
            raise InputError(problems)


@dataclass(frozen=True)
class Table:
    """Typed columns in their declared units. Blank numbers are NaN, and blank text is empty."""

    schema: Schema
    file: str
    rows: NDArray[np.intp] = field(default_factory=lambda: np.arange(0))
    given: Mapping[str, Cells] = field(default_factory=dict)
    extra: Mapping[str, Cells] = field(default_factory=dict)  # the user's own columns
    headers: Mapping[str, str] = field(default_factory=dict)  # a column's name in the file
    usable: bool = True  # false where so much is missing that further checks would only add noise
    worded: Mapping[str, Cells] = field(default_factory=dict)  # the words in number columns that have choices
    inherited: Mapping[str, pd.Series] = field(default_factory=dict)  # by id, what `given` has from a row's type

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, name: str) -> Cells:
        """A column, with its blanks filled by what they mean."""
        column = self.schema[name]
        if name not in self.given:
            return np.full(len(self), column.default, dtype=object if column.kind == "text" else None)
        cells = self.given[name]
        return np.where(np.isnan(cells), column.default, cells) if column.kind == "number" else cells

    def blank(self, name: str) -> NDArray[np.bool_]:
        if name not in self.given:
            return np.ones(len(self), dtype=bool)
        cells = self.given[name]
        return np.isnan(cells) if cells.dtype.kind == "f" else ~cells.astype(bool)

    def words(self, name: str) -> Cells:
        """In a number column that has choices, each row's word, or empty text."""
        return self.worded[name] if name in self.worded else np.full(len(self), "", dtype=object)

    def own(self) -> Table:
        """Without what the rows have from their types. A value that was changed since then is the row's own."""
        given = dict(self.given)
        for name, values in self.inherited.items():
            if name in given:
                from_type = values.reindex(pd.Index(self["id"], dtype=object)).to_numpy()
                given[name] = np.where(given[name] == from_type, np.nan, given[name])
                if name not in self.headers and np.isnan(given[name]).all():
                    del given[name]
        return replace(self, given=given, inherited={}) if self.inherited else self

    def frame(self) -> pd.DataFrame:
        """The rows' own values, in a copy that the caller may change."""
        required = {column.name: self[column.name] for column in self.schema.columns if column.required}
        given = self.own().given or required
        mixed = {name: np.where(words != "", words, given[name]) for name, words in self.worded.items()}
        # pandas 3 shares an array of text even with copy=True.
        return pd.DataFrame({name: cells.copy() for name, cells in {**given, **mixed, **self.extra}.items()})

    def error(self, index: int, column: str | None, message: str, remedy: str, value: object = None) -> Problem:
        """An error at one row. The value shown is the cell's, in the file's unit, unless another is passed."""
        if value is None and column and column in self.given:
            value = self.given[column][index]
            if isinstance(value, float):
                spelling = spellings(self.schema).get(key(self.headers.get(column, column)))
                factor = spelling.factor if spelling else 1.0
                value = self.words(column)[index] if np.isnan(value) else f"{value / factor:.12g}"
        return Problem(
            message,
            remedy,
            file=self.file,
            row=int(self.rows[index]),
            id=(self.given["id"][index] or None) if "id" in self.given else None,
            column=self.headers.get(column, column) if column else None,
            value=None if value is None else str(value)[:200],
        )

    def errors(
        self, where: NDArray[np.bool_], column: str | None, message: Wording, remedy: Wording, raw: Cells | None = None
    ) -> list[Problem]:
        """An error for each marked row."""
        marked = np.flatnonzero(where)
        problems = [
            self.error(
                index,
                column,
                message if isinstance(message, str) else message(index),
                remedy if isinstance(remedy, str) else remedy(index),
                None if raw is None else raw[index],
            )
            for index in marked[:MOST_LISTED].tolist()
        ]
        if len(marked) > MOST_LISTED:
            rest = self.rows[marked[MOST_LISTED:]]
            more = f"{len(rest):,} more rows have the same problem: {name_some(rest)}"
            problems.append(Problem(more, "Mend them in the same way", file=self.file, column=problems[0].column))
        return problems

    def warning(self, where: NDArray[np.bool_], column: str | None, message: str, remedy: str) -> list[Problem]:
        """One warning for all marked rows, placed at the first."""
        marked = np.flatnonzero(where)
        if not len(marked):
            return []
        if len(marked) > 1:
            names = self.given.get("id", self.rows)
            message += f" ({len(marked):,} rows: {name_some(names[marked])})"
        problem = self.error(int(marked[0]), column, message, remedy)
        return [Problem(**{**vars(problem), "severity": "warning"})]
