"""Brings layers into one coordinate system, and chooses how distances are measured in it."""

import math
from collections.abc import Sequence

import numpy as np

from feeder.arrays import Floats
from feeder.importers.draft import Draft, remark
from feeder.importers.gis.features import FeatureLayer
from feeder.maps import systems
from feeder.tables.problems import InputError, Problem, refusal

_METRES = {"m": 1.0, "ft": 0.3048}
UNITS = ("degrees", *_METRES)


def choose_space(layers: Sequence[FeatureLayer], units: str | None, draft: Draft) -> systems.Space:
    """Brings all layers into the coordinate system of the first lines, and notes it as the setting `crs`."""
    if units not in (None, *UNITS):
        raise refusal("there is no such unit of coordinates", f"Write one of {', '.join(UNITS)}", value=units)
    stated = {layer: layer.system or _unstated(layer, units) for layer in layers}
    lines_first = sorted(layers, key=lambda layer: not any(feature.is_line for feature in layer.features))
    system = next((stated[layer] for layer in lines_first if stated[layer]), "")
    moved = [layer for layer in layers if stated[layer] not in ("", system)]
    for layer in moved:
        drawn = systems.moved([feature.parts for feature in layer.features], stated[layer], system, layer.source.file)
        for feature, parts in zip(layer.features, drawn, strict=True):
            feature.parts = parts
    remark(
        draft.assumed,
        "Layers in another coordinate system are moved into that of the lines",
        (m.source.name for m in moved),
    )

    places = np.concatenate([part for layer in layers for feature in layer.features for part in feature.parts])
    if system and (space := _stated_space(system, places, units, draft)):
        draft.settings["crs"] = system
        return space
    if units in _METRES:
        return systems.plane(_METRES[units], f"{'metres' if units == 'm' else 'feet'} on a plane")
    draft.settings["crs"] = systems.LONGITUDE_LATITUDE
    return systems.space_of(systems.LONGITUDE_LATITUDE, places, draft.file)


def _unstated(layer: FeatureLayer, units: str | None) -> str:
    """The system of a layer that names none. With --units it is that of the other layers, if they have one."""
    if units in _METRES:
        return ""
    remedy = "Give it with --units m or --units ft, or export in EPSG:4326"
    if not all(systems.are_degrees(part) for feature in layer.features for part in feature.parts):
        message = "the coordinates are not longitude and latitude, and their unit is not known"
    elif layer.source.is_geojson or units:
        return systems.LONGITUDE_LATITUDE
    else:
        message, remedy = "the unit of the coordinates is not known", "Give it with --units degrees, m or ft"
    if layer.source.path.suffix.lower() == ".shp":
        message, remedy = (
            f"its .prj file is missing or empty, so {message}",
            f"Add that file. Or {remedy[0].lower()}{remedy[1:]}",
        )
    raise refusal(message, remedy, file=layer.source.file)


def _stated_space(system: str, places: Floats, units: str | None, draft: Draft) -> systems.Space | None:
    """None where the user's unit must do: the system can't be used, or has another unit."""
    try:
        space = systems.space_of(system, places, draft.file)
    except InputError:
        if not units:
            raise
        return None
    if not units or math.isclose(space.metres_per_unit, _METRES.get(units, systems.METRES_PER_DEGREE), rel_tol=1e-3):
        return space
    message = f"--units {units} overrules the layers' own coordinate system, {system[:60]}"
    draft.warnings.append(Problem(message, "Leave the flag out, unless that system is wrong", "warning", draft.file))
    return None
