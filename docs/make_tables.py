"""Writes the column reference in tables.md from the declarations. `make docs` runs it."""

from collections import defaultdict
from pathlib import Path

from feeder.tables import vocabulary
from feeder.tables.columns import OTHER_UNITS, Schema
from feeder.tables.schema import SCHEMAS, SETTINGS
from feeder.tables.template import guide

PAGE = Path(__file__).with_name("tables.md")
MARK = "<!-- `make docs` writes the rest from feeder/tables/schema.py. -->"


def _other_names() -> list[str]:
    def entry(ours: str, others: str) -> str:
        return f"- {ours}: {', '.join(others.split())}"

    lines = ["", "## Other names", "", "If our name ends in a unit, the other must too, as in `longitud_km`.", ""]
    lines += [entry(f"the table `{name}`", others) for name, others in vocabulary.TABLES.items()]
    lines += [entry("a required `id`", vocabulary.IDS)]
    lines += [entry(f"`{name}`", others) for name, others in vocabulary.COLUMNS.items()]
    for table, columns in vocabulary.IN_ONE_TABLE.items():
        lines += [entry(f"`{name}` of {table}", others) for name, others in columns.items()]
    lines += [entry(f"the unit `{name}`", others) for name, others in vocabulary.UNITS.items()]
    return lines + [entry(f"the value `{name}`", others) for name, others in vocabulary.CHOICES.items()]


def _rows(schema: Schema) -> list[str]:
    """Columns that only refer to another table's share a row. The page's opening covers `note` and ids."""
    by_meaning = defaultdict(list)
    for column in guide(schema).itertuples(index=False):
        if column.column != "note":
            meaning = column.meaning.removesuffix(" Ids are text: 007 is not 7.")
            refers = meaning.startswith(("As in ", "Of the new "))
            by_meaning[meaning, "" if refers else column.column].append(column)
    rows = []
    for (meaning, _), columns in by_meaning.items():
        values = {_values(column) for column in columns}
        names = ", ".join(f"`{column.column}`" for column in columns)
        rows.append(f"| {names} | {values.pop() if len(values) == 1 else 'as in their own table'} | {meaning} |")
    return rows


def _values(column) -> str:
    allowed = {"0 or more": "" if column.unit else "number", "true, false": "yes/no"}.get(column.values, column.values)
    blank = {"": "", "false": "default no", "required": "**required**", "inf": "default ∞"}
    parts = (column.unit, allowed, blank.get(column.blank, f"default {column.blank}"))
    return "; ".join(part for part in parts if part)


def page() -> str:
    lines = [PAGE.read_text(encoding="utf-8").split(MARK)[0] + MARK]
    for schema in (*SCHEMAS.values(), SETTINGS):
        lines += ["", f"## {schema.name}", "", schema.meaning, "", "| column | values | meaning |"]
        lines += ["| --- | --- | --- |", *_rows(schema)]
        if refused := [f"`{column.name}`" for column in schema.columns if column.pending]:
            lines += ["", f"The radial engine refuses these unless they are blank or neutral: {', '.join(refused)}."]
    lines += ["", "## Other units", "", "A column's unit may be changed by its suffix.", ""]
    lines += [f"- `{unit}`: {', '.join(f'`{name}`' for name in others)}" for unit, others in OTHER_UNITS.items()]
    return "\n".join(lines + _other_names()) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
