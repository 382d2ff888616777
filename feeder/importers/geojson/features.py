"""The lines and points of GeoJSON files."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from feeder.arrays import Floats
from feeder.importers.draft import Draft, Values
from feeder.importers.json_files import read_json, well_formed
from feeder.tables.problems import Problem
from feeder.tables.schema import SCHEMAS

DEVICE_KINDS = SCHEMAS["devices"]["kind"].choices
LINE_KINDS = ("line", "cable")
KINDS = (*LINE_KINDS, "source", "load", *DEVICE_KINDS, "ignore")

_TABLE_OF = {"source": "sources", "load": "loads"} | dict.fromkeys(DEVICE_KINDS, "devices")


@dataclass(eq=False)
class Feature:
    file: str
    number: int  # in its file, from 1
    name: str  # where it has no attribute for an id
    parts: list[Floats]  # each (vertices, 2); a point is one part with one vertex
    is_line: bool
    attributes: Values
    kind: str = ""
    values: Values = field(default_factory=dict)

    @property
    def id(self) -> str:
        return self.values.get("id", self.name)

    @property
    def table(self) -> str:
        return "branches" if self.is_line else _TABLE_OF[self.kind]

    def error(self, message: str, remedy: str) -> Problem:
        return Problem(message, remedy, file=self.file, row=self.number, id=self.id)


def read_features(paths: Sequence[Path], draft: Draft) -> tuple[list[Feature], set[str]]:
    """With the coordinate systems that the files name; empty text for none."""
    features, systems, others = [], set(), []
    for path in paths:
        document = read_json(path)
        with well_formed("GeoJSON", path.name, "Export the layer as a GeoJSON FeatureCollection"):
            systems.add(str((document.get("crs") or {}).get("properties", {}).get("name", "")))
            for number, found in enumerate(document["features"], start=1):
                geometry = found.get("geometry") or {}
                name = f"{path.stem}_{number if found.get('id') is None else found['id']}"
                if parts := list(_parts(geometry)):
                    is_line = geometry["type"].endswith("LineString")
                    features.append(Feature(path.name, number, name, parts, is_line, dict(found["properties"] or {})))
                else:
                    others.append(name)
    draft.warn("these features are not a line or a single point, and are left out", others, "Export them as such")
    return features, systems


def _parts(geometry: Values) -> Iterator[Floats]:
    kind, place = geometry.get("type"), geometry.get("coordinates")
    if not place or (kind == "MultiPoint" and len(place) > 1):
        return
    nesting = {"Point": [[place]], "MultiPoint": [place], "LineString": [place], "MultiLineString": place}
    for part in nesting.get(str(kind), ()):
        vertices = np.array([(x, y) for x, y, *_ in part], dtype=float)
        if not (np.abs(vertices) < 1e9).all() or len(vertices) < 1 + str(kind).endswith("LineString"):
            raise ValueError(f"a {kind} has these coordinates: {str(part)[:80]}")
        yield vertices
