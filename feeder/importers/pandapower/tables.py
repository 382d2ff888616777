"""The tables of a pandapower network as plain rows. Its own loader is not used: it imports what a file names."""

import json
import re
from collections.abc import Mapping
from statistics import fmean
from typing import Any

import pandas as pd

from feeder.importers.draft import Values

Rows = dict[int, Values]  # by index, without blank cells
_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*"
_POINT = re.compile(rf"[(\[]{_NUMBER},{_NUMBER}")


def is_network(document: Any) -> bool:
    return isinstance(document, dict) and (document.get("_class") == "pandapowerNet" or "bus" in document)


def contents_of(network: Mapping[str, Any]) -> Mapping[str, Any]:
    """From a network object, or from the document that `to_json` writes. Version 2 wrote it as text within that."""
    inside = network.get("_object", network)
    return json.loads(inside) if isinstance(inside, str) else inside


def split_of(table: Any) -> dict[str, Any] | None:
    """A table's `columns`, `index` and `data`. None for anything else."""
    if isinstance(table, pd.DataFrame):
        return {"index": list(table.index), "columns": list(table), "data": table.to_numpy(dtype=object).tolist()}
    if isinstance(table, dict) and table.get("_class") in ("DataFrame", "GeoDataFrame"):
        split = json.loads(table["_object"])
        return split if "columns" in split else None
    return None


def tables_of(network: Mapping[str, Any]) -> dict[str, Rows]:
    splits = {
        name: split_of(table) for name, table in contents_of(network).items() if not name.startswith(("res_", "_"))
    }
    return {name: _rows(split["index"], split["columns"], split["data"]) for name, split in splits.items() if split}


def place_of(bus: Values, geodata: Values) -> Values:
    """A bus's x and y. A busbar that is drawn as a line is at the mean of its points, which need not be valid JSON."""
    geo = bus.get("geo", "")
    text = geo if isinstance(geo, str) else json.dumps(geo)
    points = _POINT.findall(re.sub(r"(?:np\.)?(?:float|int)\d+\(([^)]*)\)", r"\1", text.partition("coordinates")[2]))
    if not points:
        return {axis: geodata.get(axis) for axis in "xy"}
    return {axis: fmean(map(float, values)) for axis, values in zip("xy", zip(*points, strict=True), strict=True)}


def _rows(index: list[Any], columns: list[str], data: list[list[Any]]) -> Rows:
    return {
        key if isinstance(key, int) else position: {
            name: cell for name, cell in zip(columns, cells, strict=True) if pd.isna(cell) is not True
        }
        for position, (key, cells) in enumerate(zip(index, data, strict=True))
    }
