"""Equipment data by type."""

from dataclasses import replace

from feeder.tables.columns import ID, NOTE, Column, Schema, flag, number, text
from feeder.tables.declarations import mesh, network, risk

TYPED_TABLES = ("branches", "devices")

# A type gives impedance by length, and a branch holds it whole.
PER_KM = {"r_ohm_per_km": "r_ohm", "x_ohm_per_km": "x_ohm"}


def _shared_columns() -> tuple[Column, ...]:
    """Every number of branches and devices, but the length."""
    shared: dict[str, Column] = {}
    for schema in (network.BRANCHES, network.DEVICES):
        added = (column for study in (risk, mesh) for column in study.COLUMNS.get(schema.name, ()))
        for column in (*schema.columns, *added):
            if column.kind == "number" and column.name != "length_km":
                both = "branches and devices" if column.name in shared else schema.name
                shared[column.name] = replace(column, meaning=f"As in {both}.", pending="")
    return tuple(shared.values())


TYPES = Schema(
    "types",
    "Equipment data. A branch or device takes from its `type` each number that its own row leaves blank.",
    (
        ID,
        *_shared_columns(),
        number("r_ohm_per_km", "ohm/km", "Resistance for each km, where r_ohm is blank."),
        number("x_ohm_per_km", "ohm/km", "Reactance for each km, where x_ohm is blank."),
        flag("placeholder", "Its figures are stand-ins. Every result that rests on them carries a warning."),
        NOTE,
    ),
)

TABLES: tuple[Schema, ...] = (TYPES,)
COLUMNS: dict[str, tuple[Column, ...]] = dict.fromkeys(
    TYPED_TABLES, (text("type", "A row of `types`, which fills this row's blank numbers."),)
)
SETTINGS: tuple[Column, ...] = ()
