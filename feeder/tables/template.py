"""A blank case, and the guide to its columns."""

from __future__ import annotations

import math
from pathlib import Path

import pandas as pd

from feeder.tables.columns import Column, Schema
from feeder.tables.schema import SCHEMAS, SETTINGS
from feeder.tables.table import Table
from feeder.tables.writing import write_tables

_CHOICES_TO_MAKE = ("momentary_min", "wait_for_transfer", "ecost_load")


def write_template(path: Path) -> None:
    """Every table with its header alone, the default settings, and a table that explains each column."""
    tables = {
        name: pd.DataFrame({c.name: Table(schema, name)[c.name] for c in schema.columns})
        for name, schema in SCHEMAS.items()
    }
    guides = {schema.name: guide(schema) for schema in (*SCHEMAS.values(), SETTINGS)}
    columns = pd.concat(guides, names=["table", None]).reset_index(level="table")
    write_tables(path, {"columns": columns, **tables}, {name: SETTINGS[name].default for name in _CHOICES_TO_MAKE})


def guide(schema: Schema) -> pd.DataFrame:
    """A row for each column that takes values."""
    rows = [
        (column.name, column.unit, _allowed(column), "required" if column.required else _blank(column), column.meaning)
        for column in schema.columns
    ]
    return pd.DataFrame(rows, columns=["column", "unit", "values", "blank", "meaning"])


def _allowed(column: Column) -> str:
    if column.kind == "number":
        numbers = "0 to 1" if column.maximum == 1 else "0 or more" if column.minimum == 0 else "any number"
        return ", ".join((numbers, *column.choices))
    return "true, false" if column.kind == "flag" else ", ".join(column.choices) or "text"


def _blank(column: Column) -> str:
    default = column.default
    if isinstance(default, float):
        return "" if math.isnan(default) else f"{default:g}"
    return str(default).lower()
