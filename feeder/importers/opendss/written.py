"""What a script wrote for its objects, where the engine forgets it or is not told."""

import re
from collections import defaultdict
from pathlib import Path

from feeder.importers.opendss.syntax import bare, parameters, spelt_out

CONTROLS = ("relay", "recloser", "fuse", "swtcontrol")
GENERATION = {"generator": "kw", "pvsystem": "pmpp", "storage": "kwrated", "windgen": "kw", "indmach012": "kw"}
# The properties that are kept, for each class. Those of a shape are in the engine's order, for values with no name.
_CABLES = ["cncable", "tscable", "cncables", "tscables"]
_KEPT = {
    "line": ["units", "switch", "linetype", *_CABLES],
    "linegeometry": ["linetype", *_CABLES],
    "linecode": ["linetype"],
    **{kind: ["normal", "state", "action"] for kind in CONTROLS},
    **{kind: [size] for kind, size in GENERATION.items()},
    "generator": ["kw", "bus1"],
    "storage": ["kwrated", "kwhrated", "%reserve", "bus1"],
    "loadshape": [
        *("npts", "interval", "mult", "hour", "mean", "stddev", "csvfile", "sngfile", "dblfile", "action", "qmult"),
        *("useactual", "pmax", "qmax", "sinterval", "minterval", "pbase", "qbase", "pmult", "pqcsvfile"),
    ],
}
_SHORTEST = {
    "units": 1,
    "switch": 2,
    "bus1": 3,
}  # of an abbreviation that can mean nothing else; by default, the whole word

Edit = tuple[str, str, Path]  # a property, its value, and the folder that a file in it is looked for in


class Written:
    def __init__(self) -> None:
        self.edits: dict[str, dict[str, list[Edit]]] = defaultdict(dict)  # by class and name
        self.spellings = {("vsource", "source"): "source"}  # of every object that was defined

    def note(self, command: str, kind: str, name: str, properties: str, folder: Path) -> None:
        if command == "new":
            self.spellings.setdefault((kind, name.lower()), name)
        if kind not in _KEPT or command not in ("new", "edit", "batchedit"):
            return
        objects, names = self.edits[kind], [name.lower()]
        if command == "batchedit":
            names = _matching(name.removeprefix("."), list(objects))
        for edits in (objects.setdefault(each, []) for each in names):
            for key, value in _named(kind, properties):
                if key == "like":
                    edits[:] = objects.get(bare(value).lower(), [])
                elif key == "switch" and bare(value)[:1].lower() in "yt":  # which resets the length and its unit
                    edits.append(("units", "none", folder))
                else:
                    edits.append((key, value, folder))

    def of(self, kind: str, name: str) -> dict[str, str]:
        """The last value of each property, in lower case."""
        return {key: bare(value).lower() for key, value, _ in self.edits[kind.lower()].get(name.lower(), ())}

    def spelling(self, element: str) -> str:
        """The name in Line.name, with the user's capitals."""
        kind, _, name = element.partition(".")
        return self.spellings.get((kind.lower(), name.lower()), name)

    def is_cable(self, kind: str, name: str) -> bool | None:
        """None where the script does not say."""
        own = self.of(kind, name)
        if own.keys() & _CABLES:
            return True
        return own["linetype"].startswith("ug") if "linetype" in own else None


def _named(kind: str, properties: str) -> list[tuple[str, str]]:
    kept, found, place = _KEPT[kind], [], -1
    for written, value in parameters(properties):
        key = written.lower()
        if kind == "loadshape" and key != "like":
            key = spelt_out(key, kept) if key else kept[min(place + 1, len(kept) - 1)]
            place = kept.index(key) if key else len(kept)
        elif key not in kept:
            key = next((name for name, n in _SHORTEST.items() if len(key) >= n and name.startswith(key)), key)
        if key in kept or key == "like":
            found.append((key, value))
    return found


def _matching(pattern: str, names: list[str]) -> list[str]:
    try:
        return [name for name in names if re.search(pattern.lstrip("*"), name, re.IGNORECASE)]
    except re.error:
        return []
