"""Writes map layers, as a GeoPackage in their own coordinate system or as GeoJSON in longitude and latitude."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import pandas as pd

from feeder.maps.extra import required
from feeder.maps.geometry import Geometry, to_geojson, to_wkb, type_of
from feeder.maps.systems import LONGITUDE_LATITUDE, library_system, moved
from feeder.tables.saving.documents import write_file
from feeder.tables.saving.marks import mark


@dataclass(frozen=True)
class MapLayer:
    name: str
    figures: pd.DataFrame
    geometries: Sequence[Geometry]  # one for each row


def is_geopackage(path: Path) -> bool:
    return path.suffix.lower() == ".gpkg"


def check_format(path: Path, system: str) -> None:
    """Refuse what can't be written, for want of a library or because the coordinate system is not known."""
    if is_geopackage(path):
        required("pyogrio", "a GeoPackage", str(path), "Or write a .geojson file")
        if system:
            library_system(system, str(path), "Or delete the setting `crs`")


def write_layers(
    path: Path, layers: Sequence[MapLayer], system: str, result: str, about: Sequence[tuple[str, str]]
) -> None:
    """Write layers to one file, whole or not at all.

    Args:
        path: A .gpkg or .geojson file. GeoJSON has one layer, and the property `layer` tells the features apart.
        layers: What to write.
        system: Their coordinate system. A GeoPackage may have none.
        result: The command that they come from, which may replace its own unchanged file.
        about: Items and values, for the table or the member `about`.
    """
    rows = pd.DataFrame([("file", mark(result)), *about], columns=["item", "value"])
    filled = [layer for layer in layers if len(layer.figures)]
    if is_geopackage(path):
        write_file(path, lambda draft: _write_geopackage(draft, filled, system, rows), result)
    else:
        filled = [
            replace(each, geometries=moved(each.geometries, system, LONGITUDE_LATITUDE, str(path))) for each in filled
        ]
        text = geojson(filled, about=rows.to_dict("records"))
        write_file(path, lambda draft: draft.write_bytes(text), result)


def geojson(layers: Sequence[MapLayer], **members: Any) -> bytes:
    """A FeatureCollection with a feature on each line, and with these members of its own."""
    head = orjson.dumps({"type": "FeatureCollection", **members})[:-1]
    features = b",\n".join(feature for layer in layers for feature in _features(layer))
    return head + b',"features":[\n' + features + b"\n]}\n"


def _features(layer: MapLayer) -> Iterator[bytes]:
    names = ["layer", *layer.figures.columns]
    rows = zip(*(cells.tolist() for _, cells in layer.figures.items()), strict=True)
    for cells, geometry in zip(rows, layer.geometries, strict=True):
        properties = dict(zip(names, (layer.name, *cells), strict=True))
        yield orjson.dumps({"type": "Feature", "properties": properties, "geometry": to_geojson(geometry)})


def _write_geopackage(path: Path, layers: Sequence[MapLayer], system: str, about: pd.DataFrame) -> None:
    pyogrio = required("pyogrio", "a GeoPackage", path.name)
    crs = library_system(system, path.name, "").to_wkt() if system else None

    def write(name: str, frame: pd.DataFrame, geometry: Any = None, **more: Any) -> None:
        columns = [cells.to_numpy() for _, cells in frame.items()]
        options = {"VERSION": "1.2"}  # older programs warn of later versions
        pyogrio.raw.write(
            str(path), geometry, columns, list(frame), layer=name, driver="GPKG", dataset_options=options, **more
        )

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            for layer in layers:
                kinds = {type_of(geometry) for geometry in layer.geometries if geometry}
                shapes = np.array([to_wkb(geometry) for geometry in layer.geometries], dtype=object)
                kind = kinds.pop() if len(kinds) == 1 else "Unknown"
                write(layer.name, layer.figures, shapes, geometry_type=kind, crs=crs)
            write("about", about)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise OSError(str(error)) from None
