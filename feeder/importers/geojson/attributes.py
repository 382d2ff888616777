"""What each feature is, and its attributes, typed and under the names that a case has."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from feeder.importers.draft import Draft, remark
from feeder.importers.equipment import filled_cells
from feeder.importers.geojson.features import DEVICE_KINDS, KINDS, LINE_KINDS, Feature
from feeder.tables.cells import as_text
from feeder.tables.columns import Schema
from feeder.tables.names import choice, key, match, spellings, table_name
from feeder.tables.parse import parse_table
from feeder.tables.problems import InputError, Problem, did_you_mean, has_errors, name_some, refusal
from feeder.tables.schema import SCHEMAS
from feeder.tables.table import Cells, RawTable

_WORDS = {
    "line": "overhead oh aereo aerea linea",
    "cable": "underground ug subterraneo subterranea",
    "source": "substation fuente subestacion",
    "load": "customer carga cliente",
}
_STATES = {"open": "true", "abierto": "true", "closed": "false", "cerrado": "false"}
_FROM_GEOMETRY = ("from", "to", "at", "node", "kind")
_SCHEMAS = {
    name: Schema(name, "", tuple(c for c in SCHEMAS[name].columns if c.name not in _FROM_GEOMETRY), unique_ids=False)
    for name in ("branches", "devices", "loads", "sources")
}


def interpret(
    features: list[Feature], draft: Draft, names: Mapping[str, str], kinds: Mapping[str, str]
) -> list[Feature]:
    """Those that are not to be ignored, each with its kind and values."""
    _check_mappings(features, names, kinds)
    labels = as_text(pd.Series([_label(feature, names) for feature in features], dtype=object).to_numpy())
    by_label = {key(word): kind for kind in KINDS for word in (kind, *_WORDS.get(kind, "").split())}
    by_label |= {key(str(label)): kind for label, kind in kinds.items()}
    unknown: dict[str, list[Feature]] = {}
    for feature, label in zip(features, labels, strict=True):
        layer = table_name(Path(feature.file).stem).removesuffix("s")  # loads.geojson holds loads
        word = label or layer
        feature.kind = by_label.get(key(word)) or choice(word, DEVICE_KINDS) or ""
        if feature.kind != "ignore" and (not feature.kind or feature.is_line != (feature.kind in LINE_KINDS)):
            unknown.setdefault(label, []).append(feature)
    lines = [feature for group in unknown.values() for feature in group if feature.is_line]
    drawn = [line for line in lines if line.kind in DEVICE_KINDS]
    for line in lines:
        line.kind = "line"
    remark(draft.assumed, "Lines whose kind is not given or not known are overhead", (line.id for line in lines))
    problems = [_unknown_kind(label, points) for label, group in unknown.items() if (points := _points(group))]
    if drawn:
        message = f"a device is drawn as a line: {name_some(line.id for line in drawn)}"
        problems.append(drawn[0].error(message, "Draw each as a point, or make it a mere line with --kind LABEL=line"))
    if problems:
        raise InputError(problems)
    kept = [feature for feature in features if feature.kind != "ignore"]
    remark(draft.left_out, "Features to be ignored", (f.id for f in features if f.kind == "ignore"))
    _type_attributes(kept, draft, names)
    return kept


def _points(features: list[Feature]) -> list[Feature]:
    return [feature for feature in features if not feature.is_line]


def _label(feature: Feature, names: Mapping[str, str]) -> Any:
    by_key = {key(name): cell for name, cell in feature.attributes.items() if cell not in (None, "")}
    candidates = [names["kind"]] if "kind" in names else ["kind", "clase", "type", "tipo"]
    return next((by_key[key(name)] for name in candidates if key(name) in by_key), "")


def _unknown_kind(label: str, points: list[Feature]) -> Problem:
    what = f"the kind {label!r} is not known" if label else "no attribute gives the kind"
    remedy = f"Say what it is with --kind '{label}=load'" if label else "Name that attribute with --map kind=NAME"
    return points[0].error(f"{what} (points: {len(points):,})", f"{remedy}. Points are {', '.join(KINDS[2:])}")


def _check_mappings(features: list[Feature], names: Mapping[str, str], kinds: Mapping[str, str]) -> None:
    present = {name for feature in features for name in feature.attributes}
    for ours, theirs in names.items():
        if ours != "kind" and not any(key(ours) in spellings(schema) for schema in _SCHEMAS.values()):
            columns = {column.name for schema in _SCHEMAS.values() for column in schema.columns}
            raise refusal(
                "no attribute can give this", did_you_mean(ours, columns, "Write COLUMN=ATTRIBUTE"), value=ours
            )
        if key(theirs) not in map(key, present):
            remedy = did_you_mean(theirs, present, f"They have {name_some(sorted(present), 30)}")
            raise refusal("no feature has this attribute", remedy, value=theirs)
    for kind in set(kinds.values()) - set(KINDS):
        raise refusal("there is no such kind", f"Write LABEL=KIND, with one of {', '.join(KINDS)}", value=kind)


def _type_attributes(features: list[Feature], draft: Draft, names: Mapping[str, str]) -> None:
    groups: dict[tuple[str, str], list[Feature]] = {}
    for feature in features:
        groups.setdefault((feature.file, feature.table), []).append(feature)
    problems: list[Problem] = []
    unused: dict[str, None] = {}
    for (file, table), group in groups.items():
        frame = pd.DataFrame([feature.attributes for feature in group], dtype=object).dropna(axis="columns", how="all")
        raw, ignored = _known_attributes(_SCHEMAS[table], RawTable.from_frame(file, frame), names)
        unused |= dict.fromkeys(ignored)
        optional = tuple(
            replace(column, required=False) if column.required else column for column in _SCHEMAS[table].columns
        )
        raw = replace(raw, rows=np.array([feature.number for feature in group]))
        parsed, found = parse_table(replace(_SCHEMAS[table], columns=optional), raw)
        problems += found
        by_number = dict(zip(parsed.rows.tolist(), filled_cells(parsed), strict=True))
        for feature in group:
            feature.values = by_number.get(feature.number, {})
    if has_errors(problems):
        raise InputError(problems)
    draft.warnings += problems
    used = {key(names.get("kind", "kind")), "clase"}
    remark(draft.left_out, "Attributes that name no column", (name for name in unused if key(name) not in used))


def _known_attributes(schema: Schema, raw: RawTable, names: Mapping[str, str]) -> tuple[RawTable, list[str]]:
    """An attribute that the user mapped to a column wins over one that is named like it."""
    by_key = spellings(schema)
    read = [
        (at, name, by_key[key(name)].column.name)
        for at, header in enumerate(raw.headers)
        for name in names
        if key(names[name]) == key(header) and key(name) in by_key
    ]
    taken, mapped = {column for _, _, column in read}, set(map(key, names.values()))
    for at, found in enumerate(match(schema, raw.headers)):
        if found and key(raw.headers[at]) not in mapped and found.column.name not in taken:
            read.append((at, "id" if found.column.name == "id" else raw.headers[at], found.column.name))
    used = {at for at, _, _ in read}
    columns = [_states(raw.columns[at]) if column == "normally_open" else raw.columns[at] for at, _, column in read]
    ignored = [header for at, header in enumerate(raw.headers) if at not in used]
    return replace(raw, headers=[name for _, name, _ in read], columns=columns), ignored


def _states(cells: Cells) -> Cells:
    """A GIS gives a switch's normal state, and not whether it is open."""
    return np.array([_STATES.get(word.lower(), word) for word in as_text(cells)], dtype=object)
