"""Coordinates as metres in space, so that distances hold at every latitude."""

import re
from collections.abc import Callable

import numpy as np

from feeder.arrays import Floats
from feeder.tables.problems import refusal

UNITS = ("degrees", "m", "ft")

# WGS 84.
_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3

# EPSG codes.
_GEOGRAPHIC = (4326, 4258, 4269, 4283, 4674, 4979)
_WEB_MERCATOR = (3857, 900913)
_UTM = ((32601, 32660), (32701, 32760), (25828, 25838), (26901, 26923), (31965, 31985))

ToSpace = Callable[[Floats], Floats]  # (n, 2) to (n, 3)


def choose_space(systems: set[str], coordinates: Floats, units: str | None, file: str) -> tuple[ToSpace, str]:
    """The conversion, and what it takes the coordinates to be."""
    if units not in (None, *UNITS):
        raise refusal("there is no such unit of coordinates", f"Write one of {', '.join(UNITS)}", value=units)
    codes = {_epsg_code(system) for system in systems}
    if len(codes) > 1:
        raise refusal("the files are in different coordinate systems", "Export them all in one", file=file)
    (code,) = codes
    if code in _WEB_MERCATOR:
        return _from_mercator, "Web Mercator"
    if units == "m" or (not units and any(first <= code <= last for first, last in _UTM)):
        return lambda places: np.pad(places, ((0, 0), (0, 1))), "metres on a plane"
    if units == "ft":
        return lambda places: np.pad(places, ((0, 0), (0, 1))) * 0.3048, "feet on a plane"
    if (np.abs(coordinates) <= (180, 90)).all() and (units or code in _GEOGRAPHIC):
        return _from_degrees, "longitude and latitude"
    message = "the coordinates are not longitude and latitude, and their unit is not known"
    raise refusal(message, "Give it with --units m or --units ft, or export in EPSG:4326", file=file)


def _epsg_code(system: str) -> int:
    if not system or system.upper().endswith("CRS84"):
        return _GEOGRAPHIC[0]
    return int(found[1]) if (found := re.search(r"EPSG\D.*?(\d{1,9})$", system.upper())) else 0


def _from_degrees(places: Floats) -> Floats:
    east, north = np.radians(places).T
    radius = _RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(north) ** 2)
    directions = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), (1 - _ECCENTRICITY_SQUARED) * np.sin(north)
    return np.stack(directions, axis=1) * radius[:, None]


def _from_mercator(places: Floats) -> Floats:
    east, north = (places / _RADIUS_M).T
    return _from_degrees(np.degrees(np.stack([east, np.arctan(np.sinh(north))], axis=1)))
