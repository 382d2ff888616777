"""Coordinate systems: distances in them, and the way from one to another.

The commonest are known here, so that GeoJSON needs no library. pyproj reads all others. Distances are taken between
places in space, on the WGS 84 ellipsoid, or on the projection's plane where its scale is true to half a percent.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from feeder.arrays import Floats
from feeder.maps.extra import required
from feeder.maps.geometry import Geometry
from feeder.tables.problems import refusal

LONGITUDE_LATITUDE = "EPSG:4326"
WEB_MERCATOR = "EPSG:3857"
METRES_PER_DEGREE = 111_320.0

# WGS 84.
_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3

# EPSG codes. The geographic ones lie within a few metres of WGS 84.
_GEOGRAPHIC = (4326, 4258, 4269, 4283, 4674, 4686, 4979)
_WEB_MERCATOR = (3857, 3785, 900913, 102100, 102113)
_UTM = ((32601, 32660), (32701, 32760), (25828, 25838), (26901, 26923), (31965, 31985))

_TRUE_SCALE = 0.005
_BY_UNIT = "Or give the coordinates' unit with --units m or --units ft"
_WITHOUT_LIBRARY = "Or work in longitude and latitude (EPSG:4326)"


class Space(NamedTuple):
    """How distances are measured."""

    to_metres: Callable[[Floats], Floats]  # from (n, 2) coordinates to (n, 3) places in space
    metres_per_unit: float  # in name: a projection may stretch it
    words: str  # what the coordinates are taken to be


def standard_name(system: str) -> str:
    """`EPSG:32619` for any spelling of that code. WKT stays as it is."""
    name = system.strip()
    if "[" in name:
        return name
    if name.upper().endswith(("CRS84", "CRS:84")):
        return LONGITUDE_LATITUDE
    if not (found := re.search(r"(?:^|(EPSG|ESRI)\D(?:.*?\D)?)(\d{1,9})$", name.upper())):
        return name
    code = int(found[2])
    return WEB_MERCATOR if code in _WEB_MERCATOR else f"{'ESRI' if code > 100_000 else found[1] or 'EPSG'}:{code}"


def are_degrees(places: Floats) -> bool:
    return bool((np.abs(places) <= (180, 90)).all())


def plane(metres_per_unit: float, words: str) -> Space:
    return Space(lambda places: np.pad(places, ((0, 0), (0, 1))) * metres_per_unit, metres_per_unit, words)


def on_ellipsoid(places: Floats) -> Floats:
    """From longitude and latitude."""
    east, north = np.radians(places).T
    radius = _RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(north) ** 2)
    directions = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), (1 - _ECCENTRICITY_SQUARED) * np.sin(north)
    return np.stack(directions, axis=1) * radius[:, None]


def space_of(system: str, places: Floats, file: str) -> Space:
    """How to measure among these places, in the system of that standard name."""

    def in_space(some: Floats) -> Floats:
        return on_ellipsoid(transformed(some, system, LONGITUDE_LATITUDE, file))

    code = _epsg_code(system)
    if any(first <= code <= last for first, last in _UTM):
        return plane(1.0, f"metres on a plane ({system})")
    if system == WEB_MERCATOR:
        return Space(in_space, 1.0, "Web Mercator")
    crs = None if code in _GEOGRAPHIC else library_system(system, file, _BY_UNIT)
    if crs is None or crs.is_geographic:
        transformed(places, system, LONGITUDE_LATITUDE, file)  # refuses what are no degrees
        return Space(in_space, METRES_PER_DEGREE, f"longitude and latitude ({crs.name if crs else system})")
    unit = crs.axis_info[0]
    if crs.is_engineering or _is_true(system, places, unit.unit_conversion_factor, file):
        return plane(unit.unit_conversion_factor, f"on a plane, in the unit {unit.unit_name} ({crs.name})")
    return Space(in_space, unit.unit_conversion_factor, f"in {crs.name}, and are measured on the ellipsoid")


def moved(geometries: Sequence[Geometry], source: str, target: str, file: str) -> list[list[Floats]]:
    """`transformed` for geometries."""
    parts = [part for geometry in geometries for part in geometry]
    places = transformed(np.concatenate(parts), source, target, file) if parts else np.zeros(0)
    each = iter(np.split(places, np.cumsum([len(part) for part in parts], dtype=int)))
    return [[next(each) for _ in geometry] for geometry in geometries]


def transformed(places: Floats, source: str, target: str, file: str) -> Floats:
    """Coordinates in another system, with easting or longitude first. They are refused if they don't fit their own."""
    if target == LONGITUDE_LATITUDE and _epsg_code(source) in _GEOGRAPHIC:
        found = places
    elif (source, target) == (WEB_MERCATOR, LONGITUDE_LATITUDE):
        east, north = (places / _RADIUS_M).T
        found = np.degrees(np.stack([east, np.arctan(np.sinh(north))], axis=1))
    else:
        systems = [library_system(each, file, _WITHOUT_LIBRARY) for each in (source, target)]
        pyproj = required("pyproj", "", file)
        try:
            # As lists, since pyproj takes an array of one element for a number.
            way = pyproj.Transformer.from_crs(*systems, always_xy=True)
            found = np.array(way.transform(*places.T.tolist())).T
        except pyproj.exceptions.ProjError:
            message = f"there is no way from the coordinate system {systems[0].name!r} to {systems[1].name!r}"
            raise refusal(message, "Keep to one system. A .gpkg file holds any", file=file) from None
    if not np.isfinite(found).all() or (target == LONGITUDE_LATITUDE and not are_degrees(found)):
        remedy = "Name their true system (in a case, as the setting `crs`), or import with --units m or --units ft"
        raise refusal(f"the coordinates lie outside their coordinate system, {source[:60]}", remedy, file=file)
    return found


def library_system(system: str, file: str, otherwise: str) -> Any:
    """pyproj's CRS. `otherwise` is what the user can do without one."""
    pyproj = required("pyproj", f"the coordinate system {system[:60]}", file, otherwise)
    try:
        return pyproj.CRS.from_user_input(system)
    except pyproj.exceptions.CRSError:
        remedy = f"Name it by its code, such as EPSG:32619. {otherwise}"
        raise refusal("this coordinate system is not known", remedy, file=file, value=system[:60]) from None


def _epsg_code(system: str) -> int:
    return int(found[1]) if (found := re.fullmatch(r"EPSG:(\d+)", system)) else 0


def _is_true(system: str, places: Floats, metres_per_unit: float, file: str) -> bool:
    """Whether short steps in four directions keep their length, at the corners of the network."""
    corners = np.stack([places.min(axis=0), places.max(axis=0)])
    steps = np.array([(0, 0), (100, 0), (0, 100), (100, 100), (100, -100)], dtype=float)
    ends = transformed((corners[:, None] + steps).reshape(-1, 2), system, LONGITUDE_LATITUDE, file)
    space = on_ellipsoid(ends).reshape(2, len(steps), 3)
    scale = np.linalg.norm(space[:, 1:] - space[:, :1], axis=2) / np.linalg.norm(steps[1:], axis=1) / metres_per_unit
    return bool(np.abs(scale - 1).max() <= _TRUE_SCALE)
