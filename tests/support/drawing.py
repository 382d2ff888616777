"""GIS layers in a few lines."""

import json

import numpy as np
import pandas as pd
import pyogrio

from feeder.maps.geometry import from_geojson, to_wkb


def line(*vertices, **attributes):
    return {"properties": attributes, "geometry": {"type": "LineString", "coordinates": vertices}}


def point(place, kind, **attributes):
    return {"properties": {"kind": kind, **attributes}, "geometry": {"type": "Point", "coordinates": place}}


def layer(path, features, epsg=32719):
    system = {"crs": {"properties": {"name": f"urn:ogc:def:crs:EPSG::{epsg}"}}} if epsg else {}
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features, **system}))
    return path


def dataset(path, layers, epsg=32719):
    """Shapefiles in a folder, a .gpkg or a .gdb, from the features of each layer."""
    for name, features in layers.items():
        shapes = np.array([to_wkb(from_geojson(each["geometry"])) for each in features], dtype=object)
        kind = features[0]["geometry"]["type"]
        write_rows(path, name, pd.DataFrame([each["properties"] for each in features]), shapes, kind, epsg)
    return path


def write_rows(path, name, frame, shapes=None, kind=None, epsg=None):
    frame = frame.dropna(axis="columns", how="all")
    columns = [
        cells.to_numpy() if cells.dtype.kind in "fb" else cells.to_numpy(_plain(cells)) for _, cells in frame.items()
    ]
    driver = {".gpkg": "GPKG", ".gdb": "OpenFileGDB"}.get(path.suffix)
    if not driver:
        path.mkdir(exist_ok=True)
    target, crs = path if driver else path / f"{name}.shp", epsg and f"EPSG:{epsg}"
    pyogrio.raw.write(str(target), shapes, columns, list(frame), layer=name, driver=driver, geometry_type=kind, crs=crs)


def _plain(cells):
    return np.int32 if cells.dtype.kind == "i" else object


def said(result):
    return " ".join(map(str, (*result.assumptions, *result.merged, *result.left_out, *result.warnings)))
