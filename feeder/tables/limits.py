"""How large an input may be. Each limit lies far above real use, and is checked before the work that it bounds."""

from feeder.tables.problems import refusal

MOST_BYTES = 2**30  # of a text file, and of a workbook once unpacked
MOST_ROWS = 20_000_000
MOST_CELLS = 200_000_000  # in the rectangle that a table spans
MOST_SHEET_CELLS = 100_000_000  # the most that the reader of workbooks takes

# Excel's own limits.
MOST_SHEET_ROWS = 1_048_576
MOST_COLUMNS = 16_384
MOST_CHARACTERS = 32_767

# A reader makes room for the whole rectangle. One that is larger and emptier than this is made by a stray cell.
_HARMLESS_CELLS = 3_000_000
_LEAST_FILLED = 1 / 20


def check_filled(rows: int, columns: int, filled: int, file: str, furthest: str) -> None:
    if rows * columns > _HARMLESS_CELLS and filled < rows * columns * _LEAST_FILLED:
        message = f"the table spans {rows * columns:,} cells, nearly all empty, since it reaches to {furthest}"
        raise refusal(message, "Delete what is there, even if it is only a space", file=file)


def check_extent(rows: int, columns: int, file: str, most_cells: int = MOST_CELLS) -> None:
    for count, most, what in (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (rows * columns, most_cells, "cells"),
    ):
        if count > most:
            remedy = "Delete what lies far below or beside the table, or split it"
            raise refusal(f"the table spans {count:,} {what}, and the limit is {most:,}", remedy, file=file)
