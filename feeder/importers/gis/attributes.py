"""The attributes of features, typed and under the names that a case has."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from feeder.importers.draft import Draft, remark
from feeder.importers.equipment import filled_cells
from feeder.importers.gis.features import Feature, FeatureLayer
from feeder.tables.columns import Schema
from feeder.tables.names import key, match, spellings
from feeder.tables.parsing.cells import as_text
from feeder.tables.parsing.parse import parse_table
from feeder.tables.problems import InputError, Problem, did_you_mean, has_errors, name_some, refusal
from feeder.tables.schema import SCHEMAS
from feeder.tables.table import Cells, RawTable

STATES = dict.fromkeys(("open", "abierto", "abierta", "aberto", "aberta"), "true")
STATES |= dict.fromkeys(("closed", "cerrado", "cerrada", "fechado", "fechada"), "false")

FEATURE_SCHEMAS = {
    name: Schema(name, "", tuple(c for c in SCHEMAS[name].columns if c.name != "kind"), unique_ids=False)
    for name in ("branches", "devices", "loads", "sources")
}


def alternatives(attributes: str) -> list[str]:
    """The keys of what a column is mapped to. Commas join the names that it has in different layers."""
    return [key(name) for name in (attributes, *attributes.split(","))]


def check_names(layers: Sequence[FeatureLayer], names: Mapping[str, str]) -> None:
    present = {str(name) for layer in layers for name in layer.attributes}
    keys = set(map(key, present))
    for ours, theirs in names.items():
        if ours != "kind" and not any(key(ours) in spellings(schema) for schema in FEATURE_SCHEMAS.values()):
            columns = {column.name for schema in FEATURE_SCHEMAS.values() for column in schema.columns}
            raise refusal(
                "no attribute can give this", did_you_mean(ours, columns, "Write COLUMN=ATTRIBUTE"), value=ours
            )
        for name in () if key(theirs) in keys else theirs.split(","):
            if key(name) not in keys:
                remedy = did_you_mean(name, present, f"They have {name_some(sorted(present), 30)}")
                raise refusal("no feature has this attribute", remedy, value=name)


def read_values(layers: Sequence[FeatureLayer], names: Mapping[str, str], draft: Draft) -> None:
    """Fills in each feature's `values`, with an id of its own."""
    problems: list[Problem] = []
    unused: dict[str, None] = {}
    for layer in layers:
        for table in dict.fromkeys(feature.table for feature in layer.features):
            group, schema = [feature for feature in layer.features if feature.table == table], FEATURE_SCHEMAS[table]
            frame = layer.attributes.iloc[[feature.row for feature in group]].dropna(axis="columns", how="all")
            raw, ignored = _known_attributes(schema, RawTable.from_frame(layer.source.file, frame), names)
            unused |= dict.fromkeys(ignored)
            optional = tuple(
                replace(column, required=False) if column.required else column for column in schema.columns
            )
            raw = replace(raw, rows=np.array([feature.number for feature in group]))
            parsed, found = parse_table(replace(schema, columns=optional), raw)
            problems += found
            by_number = dict(zip(parsed.rows.tolist(), filled_cells(parsed), strict=True))
            for feature in group:
                feature.values = by_number.get(feature.number, {})
    if has_errors(problems):
        raise InputError(problems)
    draft.warnings += problems
    used = {key(names.get("kind", "kind")), "clase"}
    remark(draft.left_out, "Attributes that name no column", (name for name in unused if key(name) not in used))
    _tell_twins_apart([feature for layer in layers for feature in layer.features], draft)


def _tell_twins_apart(features: list[Feature], draft: Draft) -> None:
    seen: Counter[tuple[str, str]] = Counter()
    renamed = []
    for feature in features:
        seen[name := (feature.table, feature.id)] += 1
        if seen[name] > 1:
            feature.values["id"] = f"{feature.id}#{seen[name]}"
            renamed.append(feature.id)
    draft.warn("these repeat the id of another feature, and are renamed", renamed, "See that none is drawn twice")


def _known_attributes(schema: Schema, raw: RawTable, names: Mapping[str, str]) -> tuple[RawTable, list[str]]:
    """An attribute that the user mapped to a column wins over one that is named like it."""
    by_key = spellings(schema)
    read = [
        (at, name, by_key[key(name)].column.name)
        for at, header in enumerate(raw.headers)
        for name in names
        if key(header) in alternatives(names[name]) and key(name) in by_key
    ]
    taken, mapped = {column for _, _, column in read}, {each for name in names.values() for each in alternatives(name)}
    for at, found in enumerate(match(schema, raw.headers)):
        if found and key(raw.headers[at]) not in mapped and found.column.name not in taken:
            read.append((at, "id" if found.column.name == "id" else raw.headers[at], found.column.name))
    used = {at for at, _, _ in read}
    columns = [_states(raw.columns[at]) if column == "normally_open" else raw.columns[at] for at, _, column in read]
    ignored = [header for at, header in enumerate(raw.headers) if at not in used]
    return replace(raw, headers=[name for _, name, _ in read], columns=columns), ignored


def _states(cells: Cells) -> Cells:
    """A GIS gives a switch's normal state, and not whether it is open."""
    return np.array([STATES.get(word.lower(), word) for word in as_text(cells)], dtype=object)
