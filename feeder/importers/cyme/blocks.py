"""Reads the files of a CYME export into blocks of rows, whose cells are found by the names in their FORMAT lines."""

from __future__ import annotations

import csv
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from feeder.tables.files.decoding import decode
from feeder.tables.problems import InputError, Problem, refusal

EXPORT_AGAIN = "Copy the file again, or export it again from CYME"
_VERSIONS = range(4, 10)
_UNIT_SYSTEMS = {"SI": "m", "IMPERIAL": "ft"}
_KEYWORD = re.compile(r"([A-Za-z_]+)=(.*)")


@dataclass
class ExportFile:
    name: str
    problems: list[Problem]  # shared by the files of one export
    version: str = ""
    length_unit: str = ""  # m or ft; blank where the file does not say
    blocks: set[str] = field(default_factory=set)
    ends_as_written: bool = True  # CYME closes each block with an empty line


@dataclass(slots=True, eq=False)
class BlockRow:
    file: ExportFile
    line: int
    columns: dict[str, int]  # by name in lower case
    cells: list[str]
    network: BlockRow | None = None  # the FEEDER or SUBSTATION line above it
    block: str = ""

    def text(self, *columns: str) -> str:
        """The first of these cells that is filled in. Versions differ in their names for a column."""
        for column in columns:
            index = self.columns.get(column.lower(), len(self.cells))
            if index < len(self.cells) and (cell := self.cells[index].strip()):
                return cell
        return ""

    def number(self, column: str, *, signed: bool = False) -> float:
        """The cell's number, or 0 for a blank. A cell that holds anything else is noted as an error."""
        try:
            value = float(self.text(column) or 0)
        except ValueError:
            value = math.nan
        if abs(value) < 1e15 and (signed or value >= 0):
            return value
        self.refuse(column, "this is not a number" + ("" if signed else " of 0 or more"), "Correct it in the model")
        return 0.0

    def is_set(self, column: str) -> bool:
        return self.text(column).upper() in ("1", "TRUE", "DISCONNECTED")

    def refuse(self, column: str, message: str, remedy: str) -> None:
        where = (self.file.name, self.line, None, column, self.text(column) or None)
        self.file.problems.append(Problem(message, remedy, "error", *where))


@dataclass
class Export:
    """Blocks go by their titles in capitals, without spaces: OVERHEADLINESETTING."""

    files: list[ExportFile] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    blocks: dict[str, list[BlockRow]] = field(default_factory=lambda: defaultdict(list))
    titles: dict[str, str] = field(default_factory=dict)  # as written
    _by_id: dict[str, dict[str, BlockRow]] = field(default_factory=dict)

    def rows(self, *blocks: str) -> list[BlockRow]:
        return [row for block in blocks for row in self.blocks.get(block, ())]

    def equipment(self, name: str, *blocks: str) -> BlockRow | None:
        """The row of the equipment file that has this ID, in the first of these blocks that has one."""
        for block in blocks:
            if block not in self._by_id:
                self._by_id[block] = {row.text("ID").upper(): row for row in self.rows(block)}
            if row := self._by_id[block].get(name.upper()):
                return row
        return None

    def raise_errors(self) -> None:
        if any(problem.severity == "error" for problem in self.problems):
            raise InputError(dict.fromkeys(self.problems))


def read_export(paths: Sequence[Path]) -> Export:
    """Read the files of one export.

    Args:
        paths: The network, equipment and load files, under any names and in any order.

    Returns:
        Their blocks, as if they were one file.
    """
    export = Export()
    for path in paths:
        text, cautions = decode(path)
        export.problems += cautions
        file = ExportFile(path.name, export.problems, ends_as_written=bool(re.search(r"\n\s*\n\s*\Z", text[-200:])))
        export.files.append(file)
        for row in _rows(text, file, export.titles):
            export.blocks[row.block].append(row)
        _check_version(file)
        if file.blocks <= {"GENERAL", *_UNIT_SYSTEMS}:
            raise refusal("the file is cut off: nothing follows its heading", EXPORT_AGAIN, file=file.name)
    export.raise_errors()
    return export


def _rows(text: str, file: ExportFile, titles: dict[str, str]) -> Iterator[BlockRow]:
    block, columns, network = "", None, None
    formats: dict[str, dict[str, int]] = {}
    lines = re.split(r"\r\n|\n|\r", text)
    for number, line in enumerate(map(str.strip, lines), 1):
        is_unfinished = number == len(lines)  # no line break follows it
        if not line:
            continue
        if line[0] == "[" and line[-1] == "]":
            block = re.sub(r"[^A-Z0-9]|(?<=SETTING)S", "", line.upper())
            formats, columns, network = {}, None, None
            titles.setdefault(block, line)
            file.blocks.add(block)
            file.length_unit = _UNIT_SYSTEMS.get(block, file.length_unit)
        elif (match := _KEYWORD.fullmatch(line)) and match[1].upper().startswith("FORMAT_"):
            named = {name.strip().lower(): index for index, name in enumerate(match[2].split(","))}
            formats[match[1].upper().removeprefix("FORMAT_")] = named
            if block != "SECTION" or "sectionid" in named:
                columns = named
        elif match and match[1].upper() in formats and block == "SECTION":
            kind = match[1].upper()
            yield (network := BlockRow(file, number, formats[kind], _cells(match[2]), block=f"{kind}="))
        elif block == "GENERAL":
            if match and match[1].upper() in ("CYME_VERSION", "CYMDIST_VERSION"):
                file.version = match[2].strip()
        elif columns is None and not is_unfinished:
            message = "no FORMAT line names the columns of this row"
            raise InputError([Problem(message, EXPORT_AGAIN, file=file.name, row=number, value=line[:40])])
        elif columns and (len(cells := _cells(line)) >= len(columns) or not is_unfinished):
            yield BlockRow(file, number, columns, cells, network, block)
            continue
        if is_unfinished:
            message = "the file is cut off: it ends within this line"
            raise InputError([Problem(message, EXPORT_AGAIN, file=file.name, row=number, value=line[:40])])


def _cells(line: str) -> list[str]:
    return next(csv.reader([line[: csv.field_size_limit()]])) if '"' in line else line.split(",")


def _check_version(file: ExportFile) -> None:
    major = re.match(r"\d{1,4}", file.version)
    if file.version and not (major and int(major[0]) in _VERSIONS):
        message = f"this version of CYME is not known; versions {_VERSIONS[0]} to {_VERSIONS[-1]} can be read"
        remedy = "Export it from one of those. Or change CYME_VERSION in the file, and check the import against CYME"
        raise refusal(message, remedy, file=file.name, value=file.version)
