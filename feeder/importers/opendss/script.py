"""Hands a script to the OpenDSS engine line by line, and holds back all that does more than define the network.

The engine parses every property. Only listed commands reach it, each naming an object of a listed class, so that a
model can't run a program, load a library, open a window or choose where a file is written.
"""

import re
import shutil
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from feeder.importers.opendss.paths import locate
from feeder.importers.opendss.syntax import (
    ARRAY_FILE,
    PARAMETER,
    Unusable,
    bare,
    for_engine,
    parameters,
    script_text,
    spelt_out,
)
from feeder.importers.opendss.written import Written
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
_AS_WRITTEN = ("clear", "clearall", "setbusxy", "reconductor")
_LISTING_BUSES = ("solve", "calcvoltagebases", "makebuslist", "reprocessbuses")
_OPTIONS = {"voltagebases", "loadmult", "earthmodel", "allocationfactors", "cfactors"}
_OPTIONS |= {"basefrequency", "defaultbasefrequency"}


class Script:
    def __init__(self, engine: Any, scratch: Path, progress: Callable[[str], object]) -> None:
        """`progress` is told each line before it is run, so that it can be named if the engine dies."""
        self.engine, self.scratch, self.progress = engine, scratch, progress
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
        self.written = Written()
        self.copies = 0
        self.missing_coordinates: list[str] = []
        self.problems: list[Problem] = []

    def run(self, path: Path) -> None:
        self.open_files.append(path.resolve())
        self.folder, in_comment = path.parent, False
        for number, line in enumerate(re.split(r"\r\n?|\n", script_text(path)), start=1):
            in_comment = in_comment or line.lstrip().startswith("/*")
            if in_comment:
                in_comment = "*/" not in line
                continue
            self.progress(f"{number} {path.name}")
            try:
                self._line(line.strip())
            except (self.engine.DSSException, Unusable) as error:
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
        elif first := PARAMETER.match(line):
            if first[1]:  # Class.name.property=value, of which the first parts may be left out
                target, _, name = bare(first[1]).rpartition(".")
                self._select(target)
                self._edit("edit", name + line[first.end(1) :])
            elif command := spelt_out(bare(first[2]), self.commands):
                self._command(command, line[first.end() :])
            else:
                raise Unusable(f"OpenDSS has no command {first[2]!r}")

    def _command(self, command: str, rest: str) -> None:
        argument = PARAMETER.match(rest)
        word = bare(argument[2]) if argument else ""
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
            self.variables |= {name.lower(): value for name, value in parameters(rest) if name}
        elif command in _AS_WRITTEN:
            self.written = Written() if command.startswith("clear") else self.written
            self.send(f"{command} {rest}")
        elif command == "set" or command in _LISTING_BUSES:
            self._set(rest)
            if command != "set":
                self.engine.Text.Command("MakeBusList")
        else:
            self.not_run[command] += 1

    def _select(self, target: str) -> None:
        kind, dot, name = target.partition(".")
        if dot and kind.lower() not in self.classes:
            raise Unusable(f"OpenDSS has no class {kind!r}")
        kind, name = (kind.lower(), name) if dot else (self.active[0], target or self.active[1])
        if '"' in name or (kind in ("circuit", "energymeter") and re.search(r"[/\\]", name)):
            raise Unusable("this name can't be used")  # a meter's files are named after these two
        self.active = (kind, name)

    def _edit(self, command: str, properties: str) -> None:
        kind, name = self.active
        if not kind:
            raise Unusable("there is no object for this line to edit")
        if kind == "circuit" and command != "new":
            kind, name = "vsource", "source"
        self.written.note(command, kind, name, properties, self.folder)
        if kind in _READ:
            self._note_if_unknown(command, kind, name)
            self.send(f'{command} "{kind}.{name}" {self.with_copies(properties)}')
        elif command == "new":
            self.not_read[kind] += kind != "loadshape"
            if kind in _NAMED_ONLY and (self.engine.Basic.NumCircuits() or not _NAMED_ONLY[kind]):
                self.send(f'new "{kind}.{name}" {_NAMED_ONLY[kind]}')

    def _note_if_unknown(self, command: str, kind: str, name: str) -> None:
        """The engine passes over such an edit in silence."""
        known = name == "*" or kind == "tcc_curve" or (kind, name.lower()) in self.written.spellings
        if command != "batchedit" and not known:
            self.not_found[f"{kind}.{name}"] += 1

    def _set(self, options: str) -> None:
        for name, value in parameters(options):
            option = spelt_out(name, self.options)
            if option in ("object", "element"):
                self._select(bare(value))
            elif option in ("class", "type"):
                self._select(f"{bare(value)}.")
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
            raise Unusable(f"there is no file {name!r}, or several that differ only in letter case")
        if path.resolve() in self.open_files or len(self.open_files) >= MOST_NESTED or self.lines_run > MOST_LINES:
            raise Unusable("the files name each other without end")
        before = self.folder
        self.run(path)
        self.folder = path.parent if stay else before

    def _coordinates(self, command: str, name: str, rest: str) -> None:
        if self._find(name, rest):
            self.engine.Text.Command("MakeBusList")
            self.engine.Text.Command(f"{command} {self.copy(name, rest)}")
        else:
            self.missing_coordinates.append(name)

    def copy(self, name: str, rest: str = "", *, binary: bool = False) -> str:
        """A data file, under a name that the engine can open."""
        if not (path := self._find(name, rest)):
            raise Unusable(f"there is no file {name!r}")
        self.copies += 1
        copy = self.scratch / f"data{self.copies}.txt"
        if binary:
            shutil.copyfile(path, copy)
        else:
            copy.write_text(for_engine(script_text(path)), encoding="utf-8", newline="")
        return copy.name

    def with_copies(self, properties: str) -> str:
        """With a copy in the place of each file that an array is read from."""
        return ARRAY_FILE.sub(lambda m: m[1] + self.copy(bare(m[3]), binary=m[2].lower() != "file"), properties)

    def send(self, command: str) -> None:
        self.engine.Text.Command(for_engine(command))
