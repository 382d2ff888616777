"""Finds the layers in files, folders and archives, and reads those that need pyogrio."""

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import pandas as pd

from feeder.arrays import Ints
from feeder.importers.archives import is_archive, member_names, unpacked
from feeder.importers.gis.integrity import SHAPEFILE_PARTS, check_catalogue, check_files
from feeder.maps.extra import required
from feeder.tables.problems import InputError, refusal
from feeder.tables.saving.drafts import as_path

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]

FORMAT_NAMES = {".shp": "Shapefile", ".gpkg": "GeoPackage", ".gdb": "file geodatabase"}
_WHAT = "Name GeoJSON, a Shapefile, a GeoPackage or a file geodatabase, or a folder or a zip that holds them"


class Rows(NamedTuple):
    numbers: Ints  # the features' ids in their file
    attributes: pd.DataFrame
    shapes: Sequence[bytes | None]  # WKB


@dataclass(frozen=True)
class Layer:
    path: Path
    name: str
    geometry: str | None = ""  # its type, or None for a mere table
    is_named: bool = False  # by the user, and not just found beside others

    @property
    def is_geojson(self) -> bool:
        return self.path.suffix.lower() not in FORMAT_NAMES

    @property
    def file(self) -> str:
        return f"{self.path.name}[{self.name}]" if self.path.suffix.lower() in (".gpkg", ".gdb") else self.path.name

    @cached_property
    def info(self) -> dict[str, Any]:
        with _reading(self.file) as pyogrio:
            return pyogrio.read_info(str(self.path), layer=self.name, force_feature_count=True)

    def read(self, **choice: Any) -> Rows:
        """The features, or those that pyogrio's keywords choose."""
        with _reading(self.file) as pyogrio:
            about, numbers, shapes, columns = pyogrio.raw.read(
                str(self.path), layer=self.name, force_2d=True, return_fids=True, datetime_as_string=True, **choice
            )
        frame = pd.DataFrame(dict(zip(about["fields"], columns, strict=True)), index=range(len(numbers)))
        return Rows(numbers, frame, [None] * len(numbers) if shapes is None else shapes)


def as_paths(paths: Paths) -> list[Path]:
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    for path in given:
        if not os.path.exists(as_path(path)):  # noqa: PTH110 (Path raises for a name that is too long)
            raise refusal("there is no such file", _WHAT, file=os.fspath(path))
    return [as_path(path) for path in given]


def holds_layers(path: Path) -> bool:
    """Whether it is or holds a dataset, leaving aside .json files, which may be anything."""
    return any(dataset.suffix.lower() != ".json" for _, dataset in _contents(path))


def layer_names(path: Path) -> set[str]:
    """Those of Shapefiles, GeoPackages and geodatabases, in capitals. Nothing is unpacked."""
    names = set()
    for archive, dataset in _contents(path):
        if dataset.suffix.lower() == ".shp":
            names.add(dataset.stem)
        elif dataset.suffix.lower() == ".gdb" and archive:
            with _reading(archive.name) as pyogrio:
                names |= set(pyogrio.list_layers(f"/vsizip/{{{archive.resolve()}}}/{dataset.as_posix()}")[:, 0])
        elif dataset.suffix.lower() in FORMAT_NAMES and not archive:
            names |= {layer.name for layer in _layers(dataset, is_named=False)}
    return {name.upper() for name in names}


@contextmanager
def open_layers(paths: Sequence[Path]) -> Iterator[list[Layer]]:
    """Every layer, once. Those of an archive can be read until the context ends."""
    with ExitStack() as stack:
        datasets: dict[Path, Path] = {}
        for path in paths:
            files = _files(path)
            for archive in filter(is_archive, list(files)):
                files += stack.enter_context(unpacked(archive)) if _contents(archive) else []
            found = _datasets(files) or [path] * (path.is_file() and not is_archive(path))
            if not found:
                raise refusal("there are no layers here", _WHAT, file=path.name)
            datasets |= {dataset.resolve(): dataset for dataset in found}
        yield [layer for dataset in datasets.values() for layer in _layers(dataset, dataset in paths)]


def _files(path: Path) -> list[Path]:
    return sorted(path.iterdir()) if path.is_dir() and path.suffix.lower() != ".gdb" else [path]


def _contents(path: Path) -> list[tuple[Path | None, Path]]:
    """Each dataset, with the archive that it is in."""
    files = _files(path)
    found: list[tuple[Path | None, Path]] = [(None, dataset) for dataset in _datasets(files)]
    for archive in filter(is_archive, files):
        found += [(archive, each) for each in _datasets([Path(PurePosixPath(name)) for name in member_names(archive)])]
    return found


def _datasets(files: Sequence[Path]) -> list[Path]:
    """A set of files is one dataset, even if its main file is missing."""
    shapefiles = {file.with_suffix(""): file for file in files if file.suffix.lower() == ".shp"}
    found: dict[Path, None] = {}
    for file in files:
        suffix = file.suffix.lower()
        if file.parent.suffix.lower() == ".gdb":
            found[file.parent] = None
        elif suffix in (".shp", ".shx") or (suffix in SHAPEFILE_PARTS and len(files) == 1):
            found[shapefiles.get(file.with_suffix(""), file.with_suffix(".shp"))] = None
        elif suffix in (".gpkg", ".gdb", ".geojson"):
            found[file] = None
    visible = [file for file in found if not file.name.startswith(".")]
    return visible or [file for file in files if file.suffix.lower() == ".json"]


def _layers(dataset: Path, is_named: bool) -> list[Layer]:
    if dataset.suffix.lower() not in FORMAT_NAMES:
        return [Layer(dataset, dataset.stem, is_named=is_named)]
    with _reading(dataset.name) as pyogrio:
        check_files(dataset)
        path = dataset.absolute()
        listed = pyogrio.list_layers(str(path))
    if dataset.suffix.lower() == ".gdb":
        tables = Layer(path, "GDB_SystemCatalog").read(columns=["Name", "FileFormat"], where="FileFormat = 0")
        check_catalogue(dataset, dict(zip(tables.numbers, tables.attributes["Name"], strict=True)))
    return [Layer(path, name, geometry, is_named and len(listed) == 1) for name, geometry in listed]


@contextmanager
def _reading(file: str) -> Iterator[Any]:
    pyogrio = required("pyogrio", "this format", file, "Or export the layers as GeoJSON")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of heights, measures and times of day, none of which is read
            yield pyogrio
    except InputError:
        raise
    except UnicodeError:
        remedy = "Export it in UTF-8, or name a Shapefile's encoding in its .cpg file"
        raise refusal("its text is not in the encoding that it states", remedy, file=file) from None
    except (RuntimeError, ValueError, OSError) as error:
        message = f"it is damaged, or of a version that is not known ({str(error).split(';')[0].rstrip('. ')})"
        raise refusal(message, "Export it again", file=file) from None
