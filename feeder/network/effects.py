"""Which of the effects beyond the basic method a case uses."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from feeder.tables.table import Table


def effects_in(tables: Mapping[str, Table], settings: Mapping[str, Any]) -> frozenset[str]:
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
    }
    return frozenset(name for name, is_used in used.items() if is_used)


def has_voltages(tables: Mapping[str, Table], settings: Mapping[str, Any]) -> bool:
    return bool(settings["nominal_kv"] > 0 or np.any(tables["nodes"]["kv"] > 0))
