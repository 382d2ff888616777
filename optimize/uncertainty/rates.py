"""Draws a case's failure rates. Each is multiplied by two lognormal factors of mean 1: its type's, and its own."""

import math
from statistics import NormalDist

import numpy as np
import pandas as pd

from feeder.arrays import Floats, Ints
from feeder.network.case import Case, contents, with_tables
from feeder.network.compiled.graph import find
from feeder.tables.declarations.planning import RATE_FIELDS
from feeder.tables.rows import put
from feeder.tables.table import Cells, Table

_FAILING = ("branches", "devices", "nodes", "sources", "common_cause", "types")
_RATES = (*RATE_FIELDS, "temporary_rate", "temporary_rate_per_km")


class UncertainRates:
    """`factor` is the error factor of a rate: its 95th percentile over its median. The type has half the variance."""

    def __init__(self, case: Case, factor: float, seed: int) -> None:
        self._case, self._seed, tables = case, seed, contents(case).tables
        self._sigma = math.log(factor) / NormalDist().inv_cdf(0.95) / math.sqrt(2)
        names = {name: _type_names(tables[name]) for name in _FAILING if tables[name].given.keys() & _RATES}
        self._known = pd.Index(pd.unique(np.concatenate([np.zeros(0, dtype=object), *names.values()])), dtype=object)
        self._types = {name: find(self._known, own) for name, own in names.items()}
        options = tables["options"]
        branch = find(pd.Index(tables["branches"]["id"], dtype=object), options["target"])
        reduces = (options["action"] == "reduce") & np.isin(options["field"], RATE_FIELDS) & (branch >= 0)
        self._reducing = np.flatnonzero(reduces & ("branches" in self._types))
        self._reduced = branch[self._reducing]

    def draw(self, number: int) -> Case:
        """The same seed and number give the same case, wherever it is drawn."""
        rng, tables, changed = np.random.default_rng([self._seed, number]), contents(self._case).tables, {}
        of_type = self._factors(rng, len(self._known))
        for name, types in self._types.items():
            # The table of types gives its rates to the branches that an option changes.
            factor = of_type[types] * (1.0 if name == "types" else self._factors(rng, len(types)))
            changed[name] = _scaled(tables[name], _RATES, np.arange(len(types)), factor)
            if name == "branches" and len(self._reducing):
                # The same work, at the same price, takes off the same share of whatever the rate turns out to be.
                options = _scaled(tables["options"], ("amount",), self._reducing, factor[self._reduced])
                changed["options"] = _scaled(
                    options, ("cost", "annual_cost"), self._reducing, 1 / factor[self._reduced]
                )
        return with_tables(self._case, changed)

    def _factors(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.lognormal(-(self._sigma**2) / 2, self._sigma, count)


def _type_names(table: Table) -> Cells:
    """Each row's `type` or, with none, its `kind`. A table's rows with neither are of one type."""
    names = np.full(len(table), f"any of the {table.schema.name}", dtype=object)
    for column in ("id",) if table.schema.name == "types" else ("kind", "type"):
        if column in table.given:
            names = np.where(table.blank(column), names, table[column])
    return names


def _scaled(table: Table, columns: tuple[str, ...], rows: Ints, factor: Floats) -> Table:
    for name in (name for name in columns if name in table.given):
        table = put(table, name, rows, np.where(table.blank(name), np.nan, table[name])[rows] * factor)
    return table
