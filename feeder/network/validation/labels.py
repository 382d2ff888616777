"""Gives one spelling to labels that differ only in capitals. Ids are not labels: N2 is not n2."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from feeder.tables.table import Table

# Each is a table and a column. The first of a group sets the spelling.
_GROUPS = (
    (("damage", "sector"), ("loads", "sector")),
    (("types", "id"), ("branches", "type"), ("devices", "type"), ("options", "type")),
)


def unify_labels(tables: Mapping[str, Table]) -> dict[str, Table]:
    unified = dict(tables)
    for group in _GROUPS:
        spelling: dict[str, str] = {}
        for name, column in group:
            if column not in (table := unified[name]).given:
                continue
            codes, words = pd.factorize(table[column])
            labels = [spelling.setdefault(word.casefold(), word) for word in words]
            if labels != list(words):
                unified[name] = replace(table, given={**table.given, column: np.array(labels, dtype=object)[codes]})
    return unified
