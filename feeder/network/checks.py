"""Errors that no single cell shows: options that can't act, and effects that the engine would leave out."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from feeder.network.graph import Graph, find, unknown_ids
from feeder.tables.problems import Problem, did_you_mean
from feeder.tables.schema import REDUCIBLE
from feeder.tables.table import Table


def check_options(options: Table, graph: Graph) -> list[Problem]:
    reduces = options["action"] == "reduce"
    branch_ids = graph.section_ids[: len(graph.section_ids) - len(graph.links)]
    unknown = reduces & (find(branch_ids, options["target"]) < 0)
    field = options["field"]
    problems = unknown_ids(options, "target", unknown, branch_ids, "there is no such branch")
    problems += options.errors(
        reduces & ~pd.Index(field, dtype=object).isin(REDUCIBLE),
        "field",
        "`reduce` can't act on this field",
        lambda i: did_you_mean(field[i], REDUCIBLE, f"Write one of {', '.join(REDUCIBLE)}"),
    )
    return problems + options.errors(
        reduces & options.blank("amount"), "amount", "the cell is blank", "Give the most that can be taken off"
    )


def check_pending(tables: Mapping[str, Table]) -> list[Problem]:
    """A value that is not modelled is refused, since a result without it would be wrong."""
    problems = []
    for table in tables.values():
        for column in table.schema.columns:
            if column.pending and column.name in table.given:
                problems += table.errors(
                    np.not_equal(table[column.name], column.default),
                    column.name,
                    f"this version does not model {column.pending}",
                    "Clear the column to evaluate the case without them",
                )
    return problems
