"""Where a network lies on the map."""

from feeder.tables.columns import LARGEST, Column, Schema, number, text

VERTICES = Schema(
    "vertices",
    "The routes of branches, for map layers: a row for each vertex, in order. Any other branch is drawn straight.",
    (
        text("branch", "The branch. Rows of a branch that the case no longer has are not used.", required=True),
        number("x", "", "Easting or longitude.", required=True, minimum=-LARGEST),
        number("y", "", "Northing or latitude.", required=True, minimum=-LARGEST),
    ),
    unique_ids=False,
)

TABLES = (VERTICES,)
COLUMNS: dict[str, tuple[Column, ...]] = {}
SETTINGS = (text("crs", "The coordinate system of `x` and `y`, for map layers: a code such as EPSG:32619, or WKT."),)
