"""Hands a script to the OpenDSS engine line by line, and holds back all that does more than define the network.

The engine parses every property. Only listed commands reach it, each naming an object of a listed class, so that a
model can't run a program, load a library, open a window or choose where a file is written.
"""

import re
from collections import Counter
from pathlib import Path
from typing import Any

from feeder.importers.opendss.paths import locate
from feeder.tables.decoding import read_text
from feeder.tables.problems import InputError, Problem

MOST_ERRORS = 20
MOST_NESTED = 50
MOST_LINES = 20_000_000

_READ = {
    *("circuit", "vsource", "line", "linecode", "linegeometry", "linespacing", "wiredata", "cndata", "tsdata"),
    *("transformer", "autotrans", "xfmrcode", "reactor", "capacitor", "load"),
    *("relay", "recloser", "fuse", "swtcontrol", "tcc_curve", "energymeter"),
}
# Those above may refer to these, so each is made, with no properties.
_NAMED_ONLY = {"loadshape": "", "growthshape": "", "spectrum": "", "xycurve": ""}
_NAMED_ONLY |= dict.fromkeys(("generator", "pvsystem", "storage"), "enabled=no")
_ON_AN_OBJECT = ("new", "edit", "select", "batchedit", "enable", "disable", "open", "close")
_AS_WRITTEN = ("clear", "clearall", "setbusxy", "reconductor", "remove")
_LISTING_BUSES = ("solve", "calcvoltagebases", "makebuslist", "reprocessbuses")
_OPTIONS = {"voltagebases", "loadmult", "earthmodel", "allocationfactors", "cfactors"}
_OPTIONS |= {"basefrequency", "defaultbasefrequency"}

_WORD = r"""(?:"[^"]*"|'[^']*'|\([^)]*\)|\[[^]]*\]|\{[^}]*\}|(?:(?!//)[^\s,=!])+)"""
_PARAMETER = re.compile(rf"[\s,]*(?:({_WORD})\s*=\s*)?({_WORD})")
_ARRAY_FILE = re.compile(r"""([(\[{]\s*file\s*=\s*)("[^"]*"|'[^']*'|[^\s,)\]}]+)""", re.IGNORECASE)


class Script:
    def __init__(self, engine: Any, scratch: Path) -> None:
        self.engine, self.scratch = engine, scratch
        executive = engine.Executive
        self.commands = [executive.Command(i + 1).lower() for i in range(executive.NumCommands())]
        self.options = [executive.Option(i + 1).lower() for i in range(executive.NumOptions())]
        self.classes = {"circuit", *(name.lower() for name in engine.Basic.Classes())}
        self.folder = Path()
        self.active = ("", "")  # the class and name that a continuation line edits
        self.variables: dict[str, str] = {}
        self.open_files: list[Path] = []
        self.lines_run = 0
        self.has_voltage_bases = False
        self.not_run: Counter[str] = Counter()
        self.not_read: Counter[str] = Counter()
        self.not_found: Counter[str] = Counter()
        self.defined = {("vsource", "source")}
        self.actual_shapes: list[str] = []
        self.missing_coordinates: list[str] = []
        self.problems: list[Problem] = []

    def run(self, path: Path) -> None:
        self.open_files.append(path.resolve())
        self.folder, in_comment = path.parent, False
        for number, line in enumerate(re.split(r"\r\n?|\n", read_text(path)), start=1):
            in_comment = in_comment or line.lstrip().startswith("/*")
            if in_comment:
                in_comment = "*/" not in line
                continue
            try:
                self._line(line.strip())
            except (self.engine.DSSException, _Unusable) as error:
                said = " ".join(str(error.args[-1]).split()).rstrip(".")
                remedy = "Correct the line, or put ! before it"
                self.problems.append(Problem(said, remedy, file=path.name, row=number, value=line.strip()[:200]))
            if len(self.problems) >= MOST_ERRORS:
                raise InputError(self.problems)
        self.open_files.pop()

    def _line(self, line: str) -> None:
        self.lines_run += 1
        if self.variables:
            line = re.sub(r"@\w+", lambda found: self.variables.get(found[0].lower(), found[0]), line)
        if line.startswith("~"):
            self._edit("edit", line[1:])
        elif first := _PARAMETER.match(line):
            if first[1]:  # Class.name.property=value, of which the first parts may be left out
                target, _, name = _bare(first[1]).rpartition(".")
                self._select(target)
                self._edit("edit", name + line[first.end(1) :])
            elif command := _spelt_out(_bare(first[2]), self.commands):
                self._command(command, line[first.end() :])
            else:
                raise _Unusable(f"OpenDSS has no command {first[2]!r}")

    def _command(self, command: str, rest: str) -> None:
        argument = _PARAMETER.match(rest)
        word = _bare(argument[2]) if argument else ""
        if command in ("more", "m"):
            self._edit("edit", rest)
        elif command in _ON_AN_OBJECT and argument:
            self._select(word)
            self._edit(command, rest[argument.end() :])
        elif command in ("redirect", "compile"):
            self._include(word, rest, stay=command == "compile")
        elif command in ("buscoords", "latlongcoords"):
            self._coordinates(command, word, rest)
        elif command == "cd":
            self.folder = locate(word, self.folder, is_folder=True) or self.folder
        elif command == "var":
            self.variables |= {name.lower(): value for name, value in _parameters(rest) if name}
        elif command in _AS_WRITTEN:
            self.engine.Text.Command(f"{command} {rest}")
        elif command == "set" or command in _LISTING_BUSES:
            self._set(rest)
            if command != "set":
                self.engine.Text.Command("MakeBusList")
        else:
            self.not_run[command] += 1

    def _select(self, target: str) -> None:
        kind, dot, name = target.partition(".")
        if dot and kind.lower() not in self.classes:
            raise _Unusable(f"OpenDSS has no class {kind!r}")
        kind, name = (kind.lower(), name) if dot else (self.active[0], target or self.active[1])
        if '"' in name or (kind in ("circuit", "energymeter") and re.search(r"[/\\]", name)):
            raise _Unusable("this name can't be used")  # a meter's files are named after these two
        self.active = (kind, name)

    def _edit(self, command: str, properties: str) -> None:
        kind, name = self.active
        if kind in _READ:
            if kind == "circuit" and command != "new":
                kind, name = "vsource", "source"
            self._note_if_unknown(command, kind, name)
            properties = _ARRAY_FILE.sub(lambda found: found[1] + self._copy(_bare(found[2])), properties)
            self.engine.Text.Command(f'{command} "{kind}.{name}" {properties}')
            return
        if not kind:
            raise _Unusable("there is no object for this line to edit")
        if command == "new":
            self.not_read[kind] += 1
            if kind in _NAMED_ONLY and self.engine.Basic.NumCircuits():
                self.engine.Text.Command(f'new "{kind}.{name}" {_NAMED_ONLY[kind]}')
        if re.search(r"\buseactual\s*=\s*[yt]", properties, re.IGNORECASE):
            self.actual_shapes.append(name)

    def _note_if_unknown(self, command: str, kind: str, name: str) -> None:
        """The engine passes over such an edit in silence."""
        if command == "new":
            self.defined.add((kind, name.lower()))
        elif (
            command != "batchedit" and name != "*" and kind != "tcc_curve" and (kind, name.lower()) not in self.defined
        ):
            self.not_found[f"{kind}.{name}"] += 1

    def _set(self, options: str) -> None:
        for name, value in _parameters(options):
            option = _spelt_out(name, self.options)
            if option in ("object", "element"):
                self._select(_bare(value))
            elif option in ("class", "type"):
                self._select(f"{_bare(value)}.")
            elif option == "datapath":
                self._command("cd", value)
            elif option in _OPTIONS:
                self.engine.Text.Command(f"set {option}={value}")
                self.has_voltage_bases |= option == "voltagebases"

    def _find(self, name: str, rest: str = "") -> Path | None:
        unquoted = re.split(r"!|//", rest)[0]  # with spaces in it
        return next(filter(None, (locate(each, self.folder) for each in (name, f"{name}.dss", unquoted))), None)

    def _include(self, name: str, rest: str, stay: bool) -> None:
        if not (path := self._find(name, rest)):
            raise _Unusable(f"there is no file {name!r}, or several that differ only in letter case")
        if path.resolve() in self.open_files or len(self.open_files) >= MOST_NESTED or self.lines_run > MOST_LINES:
            raise _Unusable("the files name each other without end")
        before = self.folder
        self.run(path)
        self.folder = path.parent if stay else before

    def _coordinates(self, command: str, name: str, rest: str) -> None:
        if self._find(name, rest):
            self.engine.Text.Command("MakeBusList")
            self.engine.Text.Command(f"{command} {self._copy(name, rest)}")
        else:
            self.missing_coordinates.append(name)

    def _copy(self, name: str, rest: str = "") -> str:
        """A data file, under a name that the engine can open."""
        if not (path := self._find(name, rest)):
            raise _Unusable(f"there is no file {name!r}")
        copy = self.scratch / f"data{len(list(self.scratch.iterdir()))}.txt"
        copy.write_text(read_text(path), encoding="utf-8", newline="")
        return copy.name


class _Unusable(Exception):
    pass


def _parameters(text: str) -> list[tuple[str, str]]:
    """Names and values, as far as a comment."""
    found, position = [], 0
    while parameter := _PARAMETER.match(text, position):
        found.append((parameter[1] or "", parameter[2]))
        position = parameter.end()
    return found


def _bare(word: str) -> str:
    return word[1:-1] if word[:1] in "\"'([{" and word[-1:] in "\"')]}" else word


def _spelt_out(word: str, known: list[str]) -> str:
    """As OpenDSS does it: the word itself, or else the first that it abbreviates."""
    word = word.lower()
    return word if word in known else next((name for name in known if word and name.startswith(word)), "")
