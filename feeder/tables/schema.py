"""Every input column and setting, gathered. Reading, validation, templates and docs/tables.md come from here."""

from dataclasses import replace

from feeder.tables.columns import NOTE, Schema, number, text
from feeder.tables.declarations import (
    caveats,
    conventions,
    equipment,
    generation,
    logic,
    maps,
    mesh,
    network,
    observed,
    planning,
    risk,
)
from feeder.version import FORMAT

_STUDIES = (network, conventions, planning, equipment, risk, maps, observed, mesh, generation, logic, caveats)


def _with_additions(schema: Schema) -> Schema:
    added = (column for study in _STUDIES for column in study.COLUMNS.get(schema.name, ()))
    return replace(schema, columns=tuple(sorted((*schema.columns, *added), key=lambda column: column is NOTE)))


SCHEMAS = {schema.name: _with_additions(schema) for study in _STUDIES for schema in study.TABLES}

SETTINGS = Schema(
    "settings",
    "`case.toml` in a folder, or the sheet `settings` of a workbook, with the columns `setting` and `value`.",
    (
        number("format", "", "The version of these tables.", blank=float(FORMAT)),
        text("description", "One line on the case."),
        *(setting for study in _STUDIES for setting in study.SETTINGS),
    ),
)
