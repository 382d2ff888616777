"""What an import invented or left out."""

from math import nan

from feeder.tables.columns import ID, LARGEST, Column, Schema, number, text

CAVEATS = Schema(
    "caveats",
    "What an import invented or left out. Each row is a warning in every result, until you delete it or replace "
    "its figures in `stand_ins`.",
    (ID, text("message", "What it is.", required=True), text("remedy", "What to do about it.")),
)

STAND_INS = Schema(
    "stand_ins",
    "The figures that a caveat is about, as the import wrote them. It ends when none is left in the case.",
    (
        text("caveat", "A row of `caveats`.", required=True),
        text("table", "The table that holds the figure.", required=True),
        text("element", "The id of its row there.", required=True),
        text("column", "Its column. Blank: the whole row was invented."),
        number("value", "", "The figure. Blank: the import gave none.", blank=nan, minimum=-LARGEST),
    ),
    unique_ids=False,
)

TABLES = (CAVEATS, STAND_INS)
COLUMNS: dict[str, tuple[Column, ...]] = {}
SETTINGS: tuple[Column, ...] = ()
