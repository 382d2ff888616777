"""Options that can't act on the case."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from feeder.network.graph import Graph, find, unknown_ids
from feeder.tables.declarations.planning import REDUCIBLE
from feeder.tables.problems import Problem, did_you_mean
from feeder.tables.table import Table


def check_options(tables: Mapping[str, Table], graph: Graph) -> list[Problem]:
    options = tables["options"]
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
