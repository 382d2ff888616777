"""A blank case, and the guide to its columns."""

import math
from pathlib import Path

import pandas as pd

from feeder.tables.columns import Column, Schema
from feeder.tables.saving.writing import write_tables
from feeder.tables.schema import SCHEMAS, SETTINGS
from feeder.tables.table import Table

_CHOICES_TO_MAKE = ("momentary_min", "wait_for_transfer", "ecost_load")

# A study's command, the tables that it needs, and those that it may have.
_STUDIES = (
    (
        "evaluate, simulate: radial feeders",
        "branches, loads, sources",
        "devices, types, nodes, damage, transfer_levels, backups",
    ),
    ("plan: what to buy for them", "branches, loads, sources, options", "as for evaluate"),
    ("mesh: networks with loops", "branches, loads, sources", "devices, types, nodes, common_cause"),
    ("adequacy: generation", "units; demand, load_levels or daily_load", "unit_states, maintenance, interties"),
    ("composite: generation and transmission", "units, branches, loads", "demand"),
    ("faulttree", "trees, events", ""),
    ("fmea", "worksheet", ""),
    ("markov", "transitions or events", "states"),
    ("import: what it keeps beside a network", "nothing", "caveats, stand_ins, vertices, observed"),
)
_HOW = "Leave the other tables empty. `columns` explains each column: delete those that you do not need."


def write_template(path: Path) -> None:
    """Every table with its header alone, the default settings, and guides to the tables and their columns."""
    tables = {
        name: pd.DataFrame({c.name: Table(schema, name)[c.name] for c in schema.columns})
        for name, schema in SCHEMAS.items()
    }
    guides = {schema.name: guide(schema) for schema in (*SCHEMAS.values(), SETTINGS)}
    columns = pd.concat(guides, names=["table", None]).reset_index(level="table")
    about = pd.DataFrame([*_STUDIES, (_HOW, "", "")], columns=["study", "fill in", "if you have the data"])
    settings = {name: SETTINGS[name].default for name in _CHOICES_TO_MAKE}
    write_tables(path, {"about": about, "columns": columns, **tables}, settings)


def guide(schema: Schema) -> pd.DataFrame:
    """A row for each column that takes values."""
    rows = [
        (column.name, column.unit, _allowed(column), "required" if column.required else _blank(column), column.meaning)
        for column in schema.columns
    ]
    return pd.DataFrame(rows, columns=["column", "unit", "values", "blank", "meaning"])


def _allowed(column: Column) -> str:
    if column.kind == "number":
        least = "above 0" if column.minimum > 0 else "0 or more" if column.minimum == 0 else "any number"
        numbers = "0 to 1" if column.maximum == 1 else least
        return ", ".join((numbers, *column.choices))
    return "true, false" if column.kind == "flag" else ", ".join(column.choices) or "text"


def _blank(column: Column) -> str:
    default = column.default
    if isinstance(default, float):
        return "" if math.isnan(default) else f"{default:g}"
    return str(default).lower()
