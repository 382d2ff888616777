"""Tells which tool a file or a folder is from, and calls that tool's importer.

To add a format, add a row to `FORMATS`. The first row that recognises the first path is taken, so a narrow test goes
before a wide one. An importer takes one path, or a list of them if its row says `several`. It takes `types`,
`kw_per_customer`, `load_factor` and `own_names` as keywords, and passes them to `result.finish` with its `Draft`. A
flag of its own is one more keyword, which is refused for every importer that lacks it.
"""

import inspect
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from feeder.importers.bdgd.filing import is_filing
from feeder.importers.bdgd.network import import_bdgd
from feeder.importers.cim.network import CIM_FILES, import_cim
from feeder.importers.cyme.network import CYME_FILES, import_cyme
from feeder.importers.gis.datasets import holds_layers
from feeder.importers.gis.network import import_gis
from feeder.importers.json_files import read_json
from feeder.importers.opendss.model import import_opendss
from feeder.importers.pandapower.network import import_pandapower
from feeder.importers.pandapower.tables import is_network
from feeder.importers.result import Import
from feeder.tables.problems import refusal
from feeder.tables.saving.drafts import as_path


@dataclass(frozen=True)
class Format:
    name: str
    files: str  # what to name on the command line
    recognises: Callable[[Path], bool]  # of a file or a folder that exists
    importer: Callable[..., Import]
    several: bool = False


def has_suffix(*suffixes: str) -> Callable[[Path], bool]:
    """A test for a file with one of these suffixes, or a folder that holds one."""
    return lambda path: any(file.suffix.lower() in suffixes for file in (path.iterdir() if path.is_dir() else [path]))


def _is_pandapower(path: Path) -> bool:
    return path.is_file() and path.suffix.lower() == ".json" and is_network(read_json(path))


FORMATS = (
    Format("OpenDSS", "an OpenDSS script (.dss)", has_suffix(".dss"), import_opendss),
    Format("CYME", "CYME's text export (.txt)", CYME_FILES.recognises, import_cyme, several=True),
    Format("CIM", "CIM or CGMES (.xml, .zip)", CIM_FILES.recognises, import_cim, several=True),
    Format("BDGD", "a BDGD filing (.gdb.zip)", is_filing, import_bdgd),
    Format("GIS layers", "GIS layers (.shp, .gpkg, .gdb), zipped or not", holds_layers, import_gis, several=True),
    Format("pandapower", "what pandapower's to_json wrote (.json)", _is_pandapower, import_pandapower),
    Format("GeoJSON", "GeoJSON (.geojson)", has_suffix(".json"), import_gis, several=True),
)
# The other flags are spelt as their keywords.
_FLAGS = {"attributes": "--map", "kinds": "--kind", "feeders": "--feeder", "substations": "--substation"}


def import_files(paths: Sequence[Path], **options: Any) -> Import:
    """A case from a model in any of the formats.

    Args:
        paths: Its files, or its folder.
        options: The importer's keywords. One that is None or False was not given.

    Returns:
        What the importer gives.
    """
    remedy = f"Name one of these: {'; '.join(each.files for each in FORMATS)}"
    first = as_path(paths[0])
    if not os.path.exists(first):  # noqa: PTH110 (Path raises for a name that is too long)
        raise refusal("there is no such file", remedy, file=str(paths[0]))
    try:
        found = next((each for each in FORMATS if each.recognises(first)), None)
    except OSError as error:
        raise refusal(f"this can't be read ({error.strerror})", "Check its permissions", file=str(first)) from None
    if not found:
        what = "nothing in this folder can" if first.is_dir() else "this kind of file can't"
        raise refusal(f"{what} be imported", remedy, file=first.name)
    if len(paths) > 1 and not found.several:
        raise refusal(f"{found.name} does not come in several files", "Name the master file alone", file=paths[1].name)
    given = {name: value for name, value in options.items() if value is not None and value is not False}
    if foreign := [name for name in given if name not in inspect.signature(found.importer).parameters]:
        flags = ", ".join(_FLAGS.get(name, f"--{name.replace('_', '-')}") for name in foreign)
        raise refusal(f"these are not for {found.name}: {flags}", "Leave them out", file=first.name)
    return found.importer([as_path(path) for path in paths] if found.several else first, **given)
