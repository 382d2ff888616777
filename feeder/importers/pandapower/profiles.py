"""The mean demand of a network's loads over time: from SimBench's `profiles`, or from a time series' controllers."""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import pandas as pd

from feeder.importers.draft import Values
from feeder.importers.pandapower.tables import Rows, split_of


class Profiles:
    def __init__(self, network: Mapping[str, Any], tables: dict[str, Rows]) -> None:
        profiles = network.get("profiles")
        self.shares = _means(profiles.get("load")) if isinstance(profiles, Mapping) else {}
        self.series_mw: dict[tuple[str, int], float] = {}
        for row in tables.get("controller", {}).values():
            with suppress(LookupError, TypeError, ValueError):  # a controller of another kind
                self.series_mw |= _series_mw(_fields(row["object"])) if row.get("in_service", True) else {}

    def mean_mw(self, table: str, index: int, load: Values) -> float | None:
        """Before `scaling`. None where the load has no profile."""
        share = self.shares.get(f"{load.get('profile')}_pload")
        return self.series_mw.get((table, index), None if share is None else share * load["p_mw"])


def _means(table: Any) -> dict[str, float]:
    if not isinstance(table, pd.DataFrame):
        split = split_of(table) or {"data": [], "columns": []}
        table = pd.DataFrame(split["data"], columns=split["columns"])
    return {str(name): float(mean) for name, mean in table.mean(numeric_only=True).dropna().items()}


def _fields(thing: Any) -> dict[str, Any]:
    """Of an object, or of what `to_json` wrote for it."""
    if not isinstance(thing, dict):
        return vars(thing)
    return json.loads(thing["_object"]) if isinstance(thing["_object"], str) else thing["_object"]


def _listed(value: Any) -> list[Any]:
    value = value["_object"] if isinstance(value, dict) else value
    return list(value) if pd.api.types.is_list_like(value) else [value]


def _series_mw(control: dict[str, Any]) -> dict[tuple[str, int], float]:
    """A ConstControl sets p_mw from the columns of a DFData."""
    if control["variable"] != "p_mw":
        return {}
    means = _means(_fields(control["data_source"])["df"])
    pairs = zip(_listed(control["element_index"]), _listed(control["profile_name"]), strict=True)
    return {(control["element"], int(at)): means[str(name)] * control.get("scale_factor", 1) for at, name in pairs}
