"""Tells which tool a file is from."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from feeder.importers.geojson.network import import_geojson
from feeder.importers.json_files import read_json
from feeder.importers.opendss.model import import_opendss
from feeder.importers.pandapower.network import import_pandapower
from feeder.importers.pandapower.tables import is_network
from feeder.importers.result import Import
from feeder.tables.problems import refusal
from feeder.tables.reading import existing_file

_FORMATS = "Name an OpenDSS script (.dss), what pandapower's to_json wrote (.json), or GeoJSON (.geojson)"


def import_files(paths: Sequence[Path], of_layers: dict[str, Any], **options: Any) -> Import:
    """`of_layers` holds the options that only GeoJSON takes, where they were given."""
    first = existing_file(paths[0], _FORMATS)
    suffix = first.suffix.lower()
    if suffix not in (".dss", ".json", ".geojson"):
        raise refusal("this kind of file can't be imported", _FORMATS, file=first.name)
    if suffix == ".geojson" or (suffix == ".json" and not is_network(read_json(first))):
        return import_geojson(paths, **of_layers, **options)
    if len(paths) > 1:
        raise refusal("only GeoJSON comes in several files", "Name the master file alone", file=paths[1].name)
    if of_layers:
        raise refusal("--tolerance-m, --map, --kind and --units are for GeoJSON", "Leave them out", file=first.name)
    return (import_opendss if suffix == ".dss" else import_pandapower)(first, **options)
