"""The tables of a pandapower network as plain rows. Its own loader is not used: it imports what a file names."""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from feeder.importers.draft import Values

Rows = dict[int, Values]  # by index, without blank cells


def is_network(document: Any) -> bool:
    return isinstance(document, dict) and (document.get("_class") == "pandapowerNet" or "bus" in document)


def tables_of(network: Mapping[str, Any]) -> dict[str, Rows]:
    """From a network object, or from the document that `to_json` writes."""
    inside = network.get("_object", network)
    tables = {}
    for name, table in (json.loads(inside) if isinstance(inside, str) else inside).items():
        if name.startswith(("res_", "_")):
            continue
        if isinstance(table, pd.DataFrame):
            tables[name] = _rows(list(table.index), list(table.columns), table.to_numpy(dtype=object).tolist())
        elif isinstance(table, dict) and table.get("_class") in ("DataFrame", "GeoDataFrame"):
            split = json.loads(table["_object"])
            if "columns" in split:
                tables[name] = _rows(split["index"], split["columns"], split["data"])
    return tables


def _rows(index: list[Any], columns: list[str], data: list[list[Any]]) -> Rows:
    return {
        key if isinstance(key, int) else position: {
            name: cell for name, cell in zip(columns, cells, strict=True) if pd.isna(cell) is not True
        }
        for position, (key, cells) in enumerate(zip(index, data, strict=True))
    }
