"""Finds the files that a script names, although it was written on Windows or in another folder."""

import os
from pathlib import Path, PureWindowsPath


def locate(name: str, folder: Path, *, is_folder: bool = False) -> Path | None:
    """Backslashes and letter case do not matter. Of an absolute path that is not there, the longest tail that is."""
    written = PureWindowsPath(name.strip())
    parts = written.parts[1:] if written.anchor else written.parts
    starts = [(folder, parts)]
    if written.anchor:
        root = Path(written.anchor if os.name == "nt" else "/")
        starts = [(root, parts), *((folder, parts[skipped:]) for skipped in range(len(parts) + is_folder))]
    for start, tail in starts:
        found = _follow(start, tail)
        if found and (os.path.isdir if is_folder else os.path.isfile)(found):
            return found
    return None


def _follow(place: Path, parts: tuple[str, ...]) -> Path | None:
    try:
        for part in parts:
            if not (place / part).exists():
                alike = [entry.name for entry in place.iterdir() if entry.name.casefold() == part.casefold()]
                if len(alike) != 1:
                    return None
                part = alike[0]
            place = place / part
    except (OSError, ValueError):
        return None
    return place
