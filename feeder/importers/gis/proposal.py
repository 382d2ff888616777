"""Lists the layers and their attributes, and proposes the flags that would map them."""

import re
import shlex
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from feeder.importers.gis.attributes import FEATURE_SCHEMAS, STATES
from feeder.importers.gis.features import TABLE_OF, FeatureLayer
from feeder.tables.names import key, match
from feeder.tables.parsing.cells import as_text
from feeder.tables.problems import name_some

_MOST_LISTED = 60

# For each table and column, the keys of attributes that may hold it.
_LIKELY = {
    "loads": {
        "customers": r"(n|no|nb|nr|num|nro|qtd|cant|tot)?(cust|cli|consum[ie][dr]|usuario)[a-z]*",
        "monthly_kwh": r".*kwh.*",
        "peak_kw": r"(p|max|peak|dem[a-z]*|load)?kw",
    },
    "branches": {
        "from": r"(from|start|ini|f)(node|bus|nod[eo]?id|id)|nod[eo](1|a|ini[a-z]*)|pac1",
        "to": r"(to|end|fin|t)(node|bus|nod[eo]?id|id)|nod[eo](2|b|fin[a-z]*)|pac2",
    },
    "devices": {"normally_open": r"norm[a-z]*(stat|pos|op)[a-z]*|stat(e|us)|estado[a-z]*"},
}


def listing(layers: Sequence[FeatureLayer]) -> list[str]:
    """A sentence on each layer."""
    found = []
    for layer in layers:
        lines = sum(feature.is_line for feature in layer.features)
        counts = {"line": lines, "point": len(layer.features) - lines}
        shapes = " and ".join(f"{count:,} {shape}{'s' * (count > 1)}" for shape, count in counts.items() if count)
        names = name_some(layer.attributes, _MOST_LISTED) or "none"
        found.append(f"The layer {layer.source.name} has {shapes}. Its attributes are {names}.")
    return found


def propose(layers: Sequence[FeatureLayer]) -> dict[str, str]:
    """For each column that a layer lacks, the attributes that may hold it."""
    found: dict[str, dict[str, None]] = defaultdict(dict)
    for layer in layers:
        for table in dict.fromkeys(TABLE_OF[feature.kind] for feature in layer.features if feature.kind):
            for column, attribute in _likely(layer, table):
                found[column][attribute] = None
    return {column: ",".join(attributes) for column, attributes in found.items()}


def as_flags(flag: str, pairs: Mapping[str, str]) -> str:
    return " ".join(f"{flag} {shlex.quote(f'{name}={value}')}" for name, value in pairs.items())


def _likely(layer: FeatureLayer, table: str) -> Iterator[tuple[str, str]]:
    frame = layer.attributes.iloc[[feature.row for feature in layer.features if TABLE_OF.get(feature.kind) == table]]
    frame = frame.dropna(axis="columns", how="all")
    matched = match(FEATURE_SCHEMAS[table], [str(name) for name in frame])
    known = {each.column.name: name for name, each in zip(frame, matched, strict=True) if each}
    free = [name for name, each in zip(frame, matched, strict=True) if not each]

    def words(name: str) -> pd.Series:
        return pd.Series(as_text(frame[name].to_numpy(dtype=object)), dtype=object)

    for column, pattern in _LIKELY.get(table, {}).items():
        names = [name for name in free if re.fullmatch(pattern, key(name))]
        if column == "normally_open":
            names = [name for name in free if words(name).str.lower().isin(list(STATES)).any()] or names
        if names and column not in known:
            yield column, names[0]
    if len(frame) > 1 and ("id" not in known or not words(known["id"]).is_unique):
        names = [name for name in free if re.search(r"(id|name|code)$|^(cod|matricula)", key(name))]
        yield from [("id", name) for name in names if (cells := words(name)).is_unique and cells.all()][:1]
