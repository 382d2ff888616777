"""Checks that a Shapefile, a GeoPackage or a file geodatabase is whole, by the sizes that its headers state.

GDAL passes over much of what is missing or cut off, and the features would then be lost in silence.
"""

import struct
from collections.abc import Mapping
from pathlib import Path

from feeder.tables.problems import InputError, refusal

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf")

_AGAIN = "Copy or export it again"
_SHAPEFILE_CODE, _SHAPEFILE_VERSION = 9994, 1000
_GEOPACKAGE_IDS = (b"GPKG", b"GP10", b"GP11")
_GEODATABASE_VERSIONS = (3, 4)


def check_files(dataset: Path) -> None:
    {".shp": _check_shapefile, ".gpkg": _check_geopackage, ".gdb": _check_geodatabase}[dataset.suffix.lower()](dataset)


def check_catalogue(folder: Path, tables: Mapping[int, str]) -> None:
    """Each table that a geodatabase lists has two files, named by its number."""
    for number, name in tables.items():
        for suffix in () if name.startswith("GDB_") else (".gdbtable", ".gdbtablx"):
            if not (file := folder / f"a{number:08x}{suffix}").is_file():
                remedy = "Copy the whole .gdb folder again, or export a compressed layer without compression"
                raise refusal(f"{file.name} is missing, and holds the layer {name}", remedy, file=folder.name)


def _check_shapefile(path: Path) -> None:
    parts = {}
    for suffix in SHAPEFILE_PARTS:
        there = [file for file in map(path.with_suffix, (suffix, suffix.upper())) if file.is_file()]
        if not there:
            remedy = "A Shapefile is a set: keep its .shp, .shx, .dbf and .prj together"
            raise refusal("this file is missing", remedy, file=path.with_suffix(suffix).name)
        parts[suffix] = there[0]
    for file in (parts[".shp"], parts[".shx"]):
        head = _head(file, 100)
        (code, words), (version,) = struct.unpack_from(">I20xI", head), struct.unpack_from("<I", head, 28)
        if (code, version) != (_SHAPEFILE_CODE, _SHAPEFILE_VERSION):
            raise _unknown("Shapefile", file.name)
        _check_size(file, 2 * words)
    count, start, size = struct.unpack_from("<IHH", _head(parts[".dbf"], 32), 4)
    _check_size(parts[".dbf"], start + count * size)
    if count != (shapes := (2 * words - 100) // 8):
        raise refusal(f"it has {count:,} rows, and its .shp has {shapes:,} shapes", _AGAIN, file=parts[".dbf"].name)


def _check_geopackage(path: Path) -> None:
    head = _head(path, 100)
    page_size, pages, version = struct.unpack_from(">H10xI28xI", head, 16)
    if not head.startswith(b"SQLite format 3\0") or head[68:72] not in _GEOPACKAGE_IDS or version >= 20_000:
        raise _unknown("GeoPackage", path.name)
    _check_size(path, pages * (65_536 if page_size == 1 else page_size))


def _check_geodatabase(folder: Path) -> None:
    if not (folder / "a00000001.gdbtable").is_file():
        raise refusal("its catalogue, a00000001.gdbtable, is missing", "Copy the whole .gdb folder", file=folder.name)
    for table in folder.glob("*.gdbtable"):
        version, size = struct.unpack_from("<I20xQ", _head(table, 40))
        if version not in _GEODATABASE_VERSIONS:
            raise _unknown("file geodatabase", f"{folder.name}/{table.name}")
        _check_size(table, size)
    for index in folder.glob("*.gdbtablx"):
        version, blocks, offset_size = struct.unpack_from("<II4xI", _head(index, 16))
        _check_size(index, 16 + 1024 * blocks * offset_size)


def _head(file: Path, size: int) -> bytes:
    _check_size(file, size)
    with file.open("rb") as stream:
        return stream.read(size)


def _check_size(file: Path, least: int) -> None:
    if (size := file.stat().st_size) < least:
        name = f"{file.parent.name}/{file.name}" if file.suffix.startswith(".gdb") else file.name
        raise refusal(f"the file is cut off: it has {size:,} bytes, and needs {least:,}", _AGAIN, file=name)


def _unknown(kind: str, file: str) -> InputError:
    return refusal(f"this is not a {kind} of a known version", "Export it again, or in another format", file=file)
