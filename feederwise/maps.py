"""A result as map layers: sections, loads, devices and purchases, each with its figures."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from feeder.maps.files import MapLayer, check_format, is_geopackage, write_layers
from feeder.maps.places import CaseGeometry
from feeder.network.case import Case, contents
from feeder.radial.studies.evaluate import Evaluation, evaluate
from feeder.tables.problems import Problem, name_some, refusal
from feeder.tables.results import Result
from feeder.tables.saving.documents import is_map
from feeder.tables.table import Table
from feeder.version import __version__

# For each kind of result that has a map: its command, the name of its layer of options, and its table of them.
_MAPPED = {
    "Evaluation": ("evaluate", "", ""),
    "Ranking": ("rank", "options", "options"),
    "Plan": ("plan", "purchases", "bought"),
    "Schedule": ("schedule", "purchases", "bought"),
}

_COMPARED = ["failure_rate", "outage_h"]


def check_map(case: Case, path: Path) -> CaseGeometry:
    """Refuse a map that can't be made of this case. Gives the places of its elements, in the system to write from."""
    if not is_map(path):
        raise refusal("a map is a .gpkg or a .geojson file", "Name one of those", file=str(path))
    places = CaseGeometry(case)
    if not is_geopackage(path) or places.seem_degrees():
        places.system = places.system_or_degrees(str(path))
    check_format(path, places.system)
    return places


def write_map(result: Result, path: str | os.PathLike[str], *, case: Case) -> tuple[Problem, ...]:
    """Write a result as map layers. docs/maps.md lists their fields.

    Args:
        result: What `evaluate`, `rank`, `plan` or `schedule` gave.
        path: A .gpkg file, in the case's coordinate system, or a .geojson file, in longitude and latitude.
        case: The case that was studied. Its nodes need `x` and `y`.

    Returns:
        Warnings on what could not be placed.
    """
    if type(result).__name__ not in _MAPPED:
        raise refusal("this result has no map", f"Give one of these: {', '.join(_MAPPED)}", file=str(path))
    command, name, table = _MAPPED[type(result).__name__]
    places = check_map(case, Path(path))
    shown: Case = getattr(result, "case", case)  # a plan's is the improved one
    figures = result if isinstance(result, Evaluation) else _figures(shown)
    before = _figures(case) if table == "bought" else None
    layers = _network(shown, places if shown is case else CaseGeometry(shown), figures, before, str(path))
    if table:
        rows = getattr(result, table)
        rows = rows if "id" in rows else rows.rename_axis("id").reset_index()
        rows = rows.assign(rank=np.arange(1, len(rows) + 1)) if command == "rank" else rows
        _check_ids(rows["id"], contents(case).tables["options"]["id"], str(path))
        layers.append(MapLayer(name, rows, places.options(rows["id"])))

    warnings = [*_unplaced(layers, Path(path).name)]
    if not case.settings.get("crs"):
        taken = "longitude and latitude, which fit its lengths" if places.system else "they are"
        message = f"the case names no coordinate system, so its coordinates are written as {taken}"
        warnings.append(Problem(message, "Name it as the setting `crs`", "warning", Path(path).name))
    if figures is None:
        message = "`evaluate` does not take this case, so the sections and loads have no figures"
        warnings.append(Problem(message, "`mesh` gives them as tables", "warning", Path(path).name))
    about = [("result", command), ("version", __version__), *(("assumption", note) for note in result.assumptions)]
    about += [("warning", str(warning)) for warning in (*result.warnings, *warnings)]
    write_layers(Path(path), layers, places.system, command, about)
    return tuple(warnings)


def _figures(case: Case) -> Evaluation | None:
    return None if contents(case).network is None else evaluate(case)


def _network(
    case: Case, places: CaseGeometry, figures: Evaluation | None, before: Evaluation | None, file: str
) -> list[MapLayer]:
    tables, graph = contents(case).tables, places.graph
    sections = pd.DataFrame({"id": graph.section_ids, "normally_open": graph.normally_open})
    sections = _joined(sections, _columns(tables["branches"], "kind", "length_km").set_index("id"))
    loads = _columns(tables["loads"], "node")
    devices = _columns(tables["devices"], "kind", "switching_h", "remote_h")
    devices["section"] = graph.section_ids[graph.device_section]
    open_count = np.bincount(graph.device_section, tables["devices"]["normally_open"], len(graph.section_ids))
    is_open_point = tables["devices"]["normally_open"] | (open_count == 0)[graph.device_section]
    is_open_point[graph.indicators] = False
    devices["normally_open"] = graph.normally_open[graph.device_section] & is_open_point
    if figures:
        _check_ids(loads["id"], figures.loads.index, file)
        sections, loads = _joined(sections, figures.sections), _joined(loads, figures.loads)
        if (equipment := figures.equipment) is not None:
            devices = _joined(devices, equipment[equipment["kind"] == "device"])
    if before:
        sections = _joined(sections, before.sections[_COMPARED].add_suffix("_before"))
        loads = _joined(loads, before.loads[_COMPARED].add_suffix("_before"))
    return [
        MapLayer("sections", sections, places.sections),
        MapLayer("loads", loads, places.at_nodes(graph.load_node)),
        MapLayer("devices", devices, places.at_nodes(places.device_nodes())),
    ]


def _columns(table: Table, *names: str) -> pd.DataFrame:
    return pd.DataFrame({name: table[name] for name in ("id", *names)})


def _joined(rows: pd.DataFrame, figures: pd.DataFrame) -> pd.DataFrame:
    joined = rows.join(figures.drop(columns=rows.columns, errors="ignore"), on="id")
    words = [name for name, cells in joined.items() if cells.dtype.kind not in "fiub"]
    return joined.assign(**{name: joined[name].astype(object).where(joined[name].notna(), None) for name in words})


def _check_ids(wanted: pd.Series, known: Any, file: str) -> None:
    if len(unknown := wanted[~wanted.isin(known)]):
        message = f"the result is not of this case, since only one of them has {name_some(unknown)}"
        raise refusal(message, "Give the case that was studied", file=file)


def _unplaced(layers: list[MapLayer], file: str) -> list[Problem]:
    lacking = {layer.name: layer.figures["id"][[not parts for parts in layer.geometries]] for layer in layers}
    remedy = "Give their nodes `x` and `y`"
    return [
        Problem(f"these {name} have no coordinates, and so no geometry: {name_some(ids)}", remedy, "warning", file)
        for name, ids in lacking.items()
        if len(ids)
    ]
