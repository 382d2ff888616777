"""Effects that the radial engine would leave out."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from feeder.tables.problems import Problem
from feeder.tables.schema import SETTINGS
from feeder.tables.table import Table


def check_pending(tables: Mapping[str, Table], settings: Mapping[str, Any], file: str) -> list[Problem]:
    """A value that is not modelled is refused, since a result without it would be wrong."""
    problems = [
        Problem(
            f"the radial engine does not model {column.pending}",
            "Remove the setting to evaluate the case without them",
            file=file,
            column=column.name,
            value=str(settings[column.name]),
        )
        for column in SETTINGS.columns
        if column.pending and settings[column.name] != column.default
    ]
    for table in tables.values():
        for column in table.schema.columns:
            if column.pending and column.name in table.given:
                problems += table.errors(
                    np.not_equal(table[column.name], column.default),
                    column.name,
                    f"the radial engine does not model {column.pending}",
                    "Clear the column to evaluate the case without them",
                )
    return problems
