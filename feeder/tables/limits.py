"""How large an input may be. Each limit lies far above real use, and is checked before the work that it bounds."""

from feeder.tables.problems import refusal

MOST_BYTES = 2**30  # of a text file, and of a workbook once unpacked
MOST_ROWS = 20_000_000
MOST_CELLS = 200_000_000  # in the rectangle that a table spans

# Excel's own limits.
MOST_SHEET_ROWS = 1_048_576
MOST_COLUMNS = 16_384
MOST_CHARACTERS = 32_767


def check_extent(rows: int, columns: int, file: str) -> None:
    for count, most, what in (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (rows * columns, MOST_CELLS, "cells"),
    ):
        if count > most:
            remedy = "Delete what lies far below or beside the table, or split it"
            raise refusal(f"the table spans {count:,} {what}, and the limit is {most:,}", remedy, file=file)
