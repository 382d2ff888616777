"""The arguments that commands share."""

from __future__ import annotations

from collections.abc import Callable, Container
from os.path import realpath
from pathlib import Path
from typing import Annotated

import typer

from feeder.network.case import Case, contents, protect_source
from feeder.tables.lists import split_ids
from feeder.tables.problems import refusal
from feeder.tables.saving.destinations import check_destination
from feeder.tables.saving.documents import RESULT_PAGE, check_file, is_map, is_page
from feeder.tables.saving.drafts import as_path
from feederwise.loading import load

# What a module adds to the command line: each command's name, function and example.
Commands = tuple[tuple[str, Callable[..., None], str], ...]

MAPPED_COMMANDS = ("evaluate", "rank", "plan", "schedule")

CaseName = Annotated[str, typer.Argument(metavar="CASE", help="A folder, an .xlsx workbook or a bundled name.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document instead.")]
Out = Annotated[
    Path | None, typer.Option(metavar="PATH", help="Write to a folder of tables, an .xlsx or an .html page.")
]
MapOut = Annotated[
    Path | None,
    typer.Option(
        metavar="PATH", help="Write to a folder of tables, an .xlsx, an .html page, or a .gpkg or .geojson map."
    ),
]
NewCase = Annotated[Path, typer.Option("--out", metavar="PATH", help="The folder or .xlsx workbook to make.")]
NoSwitching = Annotated[bool, typer.Option("--no-switching", help="All that is interrupted waits for the repair.")]


def open_case(name: str, out: Path | None, command: str) -> Case:
    """Also refuses a bad `--out` now, and not after the work is done."""
    case = load(name)
    if out:
        protect_source(case, out)
    if out and is_map(out) and command in MAPPED_COMMANDS:
        from feederwise.maps import check_map

        check_map(case, out)
        check_file(out, command)
    else:
        check_out(out, command)
    return case


def check_out(out: Path | None, command: str, *inputs: Path | None) -> None:
    if out and any(file and realpath(as_path(file)) == realpath(as_path(out)) for file in inputs):
        raise refusal("this is what is being read", "Write to another place", file=str(out))
    if out and is_page(out):
        check_file(out, RESULT_PAGE)
    elif out:
        check_destination(out, command)


def listed(text: str, known: Container[str] = ()) -> list[str]:
    """The names between commas. A `known` one may hold commas."""
    return split_ids(text, known)


def all_listed(texts: list[str] | None, known: Container[str] = ()) -> list[str] | None:
    """The names given to a flag that may be repeated, or None without the flag."""
    return [name for text in texts for name in listed(text, known)] if texts else None


def ids_of(case: Case, *tables: str, column: str = "id") -> set[str]:
    """The names in these tables that hold a comma."""
    return {name for table in tables for name in contents(case).tables[table][column] if "," in name}
