"""The lines and points of layers in any format."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from feeder.arrays import Floats
from feeder.importers.draft import Draft, Values, remark
from feeder.importers.gis.datasets import Layer
from feeder.importers.json_files import read_json, well_formed
from feeder.maps import systems
from feeder.maps.geometry import from_geojson, from_wkb
from feeder.tables.problems import Problem
from feeder.tables.schema import SCHEMAS

DEVICE_KINDS = SCHEMAS["devices"]["kind"].choices
LINE_KINDS = ("line", "cable")
POINT_KINDS = ("source", "load", "transformer", *DEVICE_KINDS)
KINDS = (*LINE_KINDS, *POINT_KINDS, "ignore")

TABLE_OF = {"source": "sources", "load": "loads", "transformer": "loads"}
TABLE_OF |= dict.fromkeys(DEVICE_KINDS, "devices") | dict.fromkeys(LINE_KINDS, "branches")


@dataclass(eq=False)
class Feature:
    file: str
    number: int  # in its file, from 1
    row: int  # in its layer's attributes
    name: str  # where it has no attribute for an id
    parts: list[Floats]  # each (vertices, 2); a point is one part with one vertex
    kind: str = ""
    values: Values = field(default_factory=dict)

    @property
    def id(self) -> str:
        return self.values.get("id", self.name)

    @property
    def is_line(self) -> bool:
        return len(self.parts[0]) > 1

    @property
    def table(self) -> str:
        return TABLE_OF[self.kind]

    def error(self, message: str, remedy: str) -> Problem:
        return Problem(message, remedy, file=self.file, row=self.number, id=self.id)


@dataclass(eq=False)
class FeatureLayer:
    source: Layer
    system: str  # empty where the file names none
    attributes: pd.DataFrame
    features: list[Feature]


def read_layers(layers: Sequence[Layer], draft: Draft) -> list[FeatureLayer]:
    """Those that have lines or points."""
    drawn = [layer for layer in layers if layer.geometry is not None and "Polygon" not in layer.geometry]
    remark(draft.left_out, "Layers of areas, and tables", (layer.name for layer in layers if layer not in drawn))
    found, others = [], []
    for layer in drawn:
        system, attributes, rows = _from_geojson(layer) if layer.is_geojson else _from_dataset(layer)
        features = []
        for row, (number, name, parts) in enumerate(rows):
            if parts and (len(parts) == 1 or min(map(len, parts)) > 1):
                features.append(Feature(layer.file, number, row, f"{layer.name}_{name}", parts))
            else:
                others.append(f"{layer.name}_{name}")
        found += [FeatureLayer(layer, system, attributes, features)] if features else []
    draft.warn("these features are not a line or a single point, and are left out", others, "Export them as such")
    return found


def _from_geojson(layer: Layer) -> tuple[str, pd.DataFrame, list[tuple[int, object, list[Floats]]]]:
    document = read_json(layer.path)
    with well_formed("GeoJSON", layer.file, "Export the layer as a GeoJSON FeatureCollection"):
        named = (document.get("crs") or {}).get("properties", {})
        system = systems.standard_name(str(named.get("name", named.get("code", ""))))
        rows = [
            (number, number if each.get("id") is None else each["id"], from_geojson(each.get("geometry") or {}))
            for number, each in enumerate(document["features"], start=1)
        ]
        attributes = [dict(each.get("properties") or {}) for each in document["features"]]
    return system, pd.DataFrame(attributes, index=range(len(rows)), dtype=object), rows


def _from_dataset(layer: Layer) -> tuple[str, pd.DataFrame, list[tuple[int, object, list[Floats]]]]:
    rows = layer.read()
    numbers = (rows.numbers + (layer.path.suffix.lower() == ".shp")).tolist()  # a Shapefile counts from 0
    return system_of(layer), rows.attributes, list(zip(numbers, numbers, map(from_wkb, rows.shapes), strict=True))


def system_of(layer: Layer) -> str:
    system = layer.info["crs"] or ""
    return "" if "undefined" in system[:40].lower() else systems.standard_name(system)
