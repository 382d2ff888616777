"""Names what a case gives and `composite` does not model."""

from collections.abc import Mapping

import numpy as np

from feeder.adequacy.demand import Settings
from feeder.tables.declarations.network import RESPONSE_FIELDS
from feeder.tables.problems import Problem
from feeder.tables.table import Table

# The columns that are modelled, or that could not change the result. Any other is named, a future one too.
_LABELS = ("id", "kind", "type", "note")
_KNOWN = {
    "branches": (
        *("from", "to", "x_pu", "capacity_kw", "normally_open"),
        *("length_km", "failure_rate", "failure_rate_per_km", "repair_h", *RESPONSE_FIELDS),
    ),
    "loads": ("node", "customers", "avg_kw", "monthly_kwh", "peak_kw", "peak_kvar", "sector", "shed_order"),
    "nodes": ("x", "y", "kv"),
}
_TABLES = {
    "sources": "List an infeed in `units`, with its capacity",
    "devices": "Each branch has perfect breakers at both ends here; `mesh` models devices",
    "interties": "List the circuits in `branches`",
    "maintenance": "The indices are too low by its effect, which `adequacy` gives",
}


def not_modelled(tables: Mapping[str, Table], settings: Settings) -> list[Problem]:
    problems = [
        Problem("`composite` does not use this table", remedy, "warning", tables[name].file)
        for name, remedy in _TABLES.items()
        if len(tables[name])
    ]
    message, remedy = "`composite` does not model this, and leaves it out", "Clear it, or allow for it in the result"
    for name, known in _KNOWN.items():
        table = tables[name]
        for column in table.schema.columns:
            if column.name not in (*_LABELS, *known):
                has_value = ~table.blank(column.name) & np.not_equal(table[column.name], column.default)
                problems += table.warning(has_value, column.name, message, remedy)
    for name in ("round_mw", "truncate_below"):
        if settings.get(name):
            problems.append(Problem("only `adequacy` uses this", "Leave it out", "warning", "settings", column=name))
    return problems
