"""Writes the column reference in tables.md from the declarations. `make docs` runs it."""

from pathlib import Path

from feeder.tables import vocabulary
from feeder.tables.columns import OTHER_UNITS
from feeder.tables.schema import SCHEMAS, SETTINGS
from feeder.tables.template import guide

PAGE = Path(__file__).with_name("tables.md")
MARK = "<!-- `make docs` writes the rest from feeder/tables/schema.py. -->"


def _other_names() -> list[str]:
    def listed(names: str) -> str:
        return ", ".join(names.split())

    lines = [
        "",
        "## Other names",
        "",
        "Where ours ends in a unit, so must the other: `longitud_km`, `Longitud (m)`.",
        "",
    ]
    lines += ["| ours | also |", "| --- | --- |"]
    lines += [f"| the table `{name}` | {listed(others)} |" for name, others in vocabulary.TABLES.items()]
    lines += [f"| a required `id` | {listed(vocabulary.IDS)} |"]
    lines += [f"| `{name}` | {listed(others)} |" for name, others in vocabulary.COLUMNS.items()]
    for table, columns in vocabulary.IN_ONE_TABLE.items():
        lines += [f"| `{name}` of {table} | {listed(others)} |" for name, others in columns.items()]
    lines += [f"| the unit `{name}` | {listed(others)} |" for name, others in vocabulary.UNITS.items()]
    return lines + [f"| the value `{name}` | {listed(others)} |" for name, others in vocabulary.CHOICES.items()]


def page() -> str:
    lines = [PAGE.read_text(encoding="utf-8").split(MARK)[0] + MARK, "", "## Other units", ""]
    lines += ["| a column ending in | may end in |", "| --- | --- |"]
    lines += [f"| `{unit}` | {', '.join(f'`{name}`' for name in others)} |" for unit, others in OTHER_UNITS.items()]
    for schema in (*SCHEMAS.values(), SETTINGS):
        columns = guide(schema)
        lines += ["", f"## {schema.name}{'' if schema.required else ' (optional)'}", "", schema.meaning, ""]
        lines += [f"| {' | '.join(columns.columns)} |", "| --- " * len(columns.columns) + "|"]
        lines += [f"| `{name}` | {' | '.join(rest)} |" for name, *rest in columns.itertuples(index=False)]
        if refused := [f"`{column.name}`" for column in schema.columns if column.pending]:
            lines += ["", f"The radial engine refuses these unless they are blank or neutral: {', '.join(refused)}."]
    return "\n".join(lines + _other_names()) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
