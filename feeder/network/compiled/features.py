"""The features that a case uses beyond the basic method.

A fast path or a bound lists the features that it is valid for. So that none is trusted with a rule that it has not
seen, a column, a choice or a setting of `declarations.network` that is not listed here is a feature of its own, under
its own name, such as `devices.kind=sectionaliser`.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from feeder.network.compiled.backups import can_supply
from feeder.tables.columns import Column
from feeder.tables.declarations import network
from feeder.tables.table import Cells, Table

# What belongs to the basic method, to a feature that `features_in` names, or to no rule of restoration at all.
_LISTED = {
    "branches": "id from to kind length_km failure_rate failure_rate_per_km repair_h detect_h prepare_h locate_h "
    "transfer_h return_h normally_open temporary_rate temporary_rate_per_km planned_rate planned_h capacity_kw r_ohm "
    "x_ohm charging_kvar no_load_kw tap_pu patrol_h note",
    "devices": "id branch at kind=breaker kind=recloser kind=fuse kind=switch switching_h remote_h success_prob from "
    "to normally_open remote_success_prob recloses fuse_saving heads_feeder failure_rate repair_h kind=indicator note",
    "loads": "id node customers avg_kw monthly_kwh peak_kw peak_kvar sector note",
    "sources": "id node failure_rate repair_h capacity_kw voltage_pu note",
    "nodes": "id x y kv failure_rate repair_h note",
    "damage": "sector duration_h cost_per_kw note",
    "transfer_levels": "id factor share note",
    "backups": "id node capacity_kw energy_kwh start_h success_prob note",
    "settings": "momentary_min wait_for_transfer=section ecost_load reclose_h load_growth power_flow=off nominal_kv "
    "min_voltage_pu max_voltage_pu transfer_search_steps breaker_control=as_given patrol_km_per_h",
}


def features_in(tables: Mapping[str, Table], settings: Mapping[str, Any]) -> frozenset[str]:
    def differs(names: str, column: str) -> bool:
        given = (tables[name] for name in names.split() if column in tables[name].given)
        return any(np.any(table[column] != table.schema[column].default) for table in given)

    devices = tables["devices"]
    impedances = differs("branches", "r_ohm") or differs("branches", "x_ohm")
    used = {
        "temporary": differs("branches", "temporary_rate")
        or differs("branches", "temporary_rate_per_km")
        or differs("devices", "fuse_saving"),
        "equipment": differs("devices nodes sources", "failure_rate"),
        "commands": differs("devices", "remote_success_prob")
        and np.any((devices["remote_success_prob"] < 1) & ~devices.blank("remote_h")),
        "planned": differs("branches devices nodes", "planned_rate"),
        "limits": differs("branches sources", "capacity_kw"),
        "power_flow": impedances and settings["power_flow"] != "off" and has_voltages(tables, settings),
        "patrols": differs("branches", "patrol_h") or np.isfinite(settings["patrol_km_per_h"]),
        "backups": can_supply(tables["backups"]).any(),
    }
    return frozenset(name for name, is_used in used.items() if is_used) | unlisted_features(tables, settings)


def unlisted_features(tables: Mapping[str, Table], settings: Mapping[str, Any]) -> frozenset[str]:
    found = set()
    for table, column in _unlisted_columns():
        if column.name in tables[table].given:
            found |= set(_used(table, column, tables[table][column.name]))
    for column in _unlisted("settings"):
        found |= set(_used("settings", column, np.array([settings.get(column.name, column.default)], dtype=object)))
    return frozenset(found)


def unlisted_in_options(options: Table) -> frozenset[str]:
    """Those that buying an option could bring into a case."""
    found, fields = set(), options.given.get("field", np.zeros(0))
    for table, column in _unlisted_columns():
        if column.kind != "text" and column.name in options.given:
            found |= set(_used(table, column, options[column.name]))
        if (changed := fields == column.name).any():
            words = options.words("amount")[changed]
            found |= set(_used(table, column, words)) if column.choices else {f"{table}.{column.name}"}
    return frozenset(found)


def has_voltages(tables: Mapping[str, Table], settings: Mapping[str, Any]) -> bool:
    return bool(settings["nominal_kv"] > 0 or np.any(tables["nodes"]["kv"] > 0))


def _unlisted_columns() -> list[tuple[str, Column]]:
    return [(schema.name, column) for schema in network.TABLES for column in _unlisted(schema.name)]


def _unlisted(table: str) -> list[Column]:
    columns = {schema.name: schema.columns for schema in network.TABLES}.get(table, network.SETTINGS)
    listed = _LISTED.get(table, "").split()
    return [c for c in columns if c.name not in listed and (not c.choices or _unlisted_choices(table, c))]


def _unlisted_choices(table: str, column: Column) -> list[str]:
    listed = _LISTED.get(table, "").split()
    return [word for word in column.choices if word != column.default and f"{column.name}={word}" not in listed]


def _used(table: str, column: Column, cells: Cells) -> Iterator[str]:
    if column.choices:
        yield from (f"{table}.{column.name}={word}" for word in _unlisted_choices(table, column) if word in cells)
    elif ((cells != column.default) & (cells == cells)).any():  # a blank that means NaN is not equal to itself
        yield f"{table}.{column.name}"
