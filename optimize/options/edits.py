"""What the actions do to the rows of a table. A table is never changed: each function gives a new one."""

from collections.abc import Iterator

import numpy as np

from feeder.arrays import Floats, Ints, group_sums, ratio
from feeder.network.validation.equipment import with_types
from feeder.tables.declarations.planning import DEVICE_FIELDS
from feeder.tables.rows import put
from feeder.tables.rows import take as take
from feeder.tables.table import Cells, Table


def alter(table: Table, options: Table, types: Table, rows: Ints, position: Ints, amount: Floats) -> Table:
    """Applies those rows of the options, each at its position: `change_type`, `set`, `automate`, `scale`, `reduce`."""
    action = options["action"][rows]
    if len(own := np.flatnonzero(action == "change_type")):
        table = with_types(table, types, position[own], options["type"][rows[own]])

    def by_field(name: str) -> Iterator[tuple[str, Ints]]:
        own = np.flatnonzero(action == name)
        fields = options["field"][rows[own]]
        # A rate for each km goes before the whole rate that it is part of.
        return ((field, own[fields == field]) for field in sorted(set(fields), reverse=True))

    for field, own in by_field("set"):
        table = _set(table, field, position[own], amount[own], options.words("amount")[rows[own]])
    if len(own := np.flatnonzero(action == "automate")):
        table = put(table, "remote_h", position[own], amount[own])
        for name in DEVICE_FIELDS:
            if len(given := own[~options.blank(name)[rows[own]]]):
                table = put(table, name, position[given], options[name][rows[given]])
    for field, own in by_field("scale"):
        factor = np.ones(len(table))
        np.multiply.at(factor, position[own], amount[own])
        table = _scale(table, field, factor)
    for field, own in by_field("reduce"):
        table = _reduce(table, field, group_sums(position[own], amount[own], len(table)))
    return table


def whole(table: Table, field: str) -> Floats:
    """A field's values. A rate includes its part for each km."""
    parts = _parts(table, field)
    return table[field] + table[parts[1]] * table["length_km"] if len(parts) > 1 else table[field]


def less(value: Floats, off: Floats) -> Floats:
    return np.where(off >= value * (1 - 1e-13), 0.0, value - off)


def _parts(table: Table, field: str) -> list[str]:
    return [column.name for column in table.schema.columns if column.name in (field, f"{field}_per_km")]


def _set(table: Table, field: str, position: Ints, amount: Floats, word: Cells) -> Table:
    kind = table.schema[field].kind
    if kind != "number":
        return put(table, field, position, word if kind == "text" else (word == "true") | (amount == 1))
    for part in _parts(table, field)[1:]:
        if part in table.given:
            table = put(table, part, position, 0.0)
    return put(table, field, position, amount)


def _scale(table: Table, field: str, factor: Floats) -> Table:
    for part in _parts(table, field):
        values = table[part]
        if len(changed := np.flatnonzero((factor != 1) & np.isfinite(values) & (values != 0))):
            table = put(table, part, changed, values[changed] * factor[changed])
    return table


def _reduce(table: Table, field: str, off: Floats) -> Table:
    if len(_parts(table, field)) > 1:  # the two parts of a rate keep their proportions
        return _scale(table, field, less(np.ones(len(off)), ratio(off, whole(table, field))))
    changed = np.flatnonzero(off)
    return put(table, field, changed, less(table[field][changed], off[changed]))
