"""Prints for a person or for a program. Users' text is never read as markup or as terminal codes."""

from __future__ import annotations

import errno
import functools
import sys
from collections.abc import Callable, Container, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

import feederwise as fw
from feeder.tables.problems import InputError, Problem
from feeder.tables.results import document, json_pieces, problem_records
from feeder.tables.saving.documents import is_map, is_page
from feederwise.words import number

BAD_INPUT = 2
NO_PLAN = 3
ROWS_SHOWN = 10
_MOST_LAID_OUT = 200  # rich takes a millisecond for each row

_NO_MEMORY = Problem(
    "there is not enough memory for this", "Ask for less, close other programs, or use a larger machine"
)


def refusing(command: Callable[..., None]) -> Callable[..., None]:
    """Turns bad input, and a lack of memory or disk, into a list of its problems and an exit code."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        try:
            command(**arguments)
            return
        except InputError as error:
            problems = error.problems
        except BrokenPipeError:  # the reader has seen enough, as `head` does
            raise
        except OSError as error:
            file = None if error.filename is None else str(error.filename)
            remedy = "Make room on the disk" if error.errno == errno.ENOSPC else "Check its name and its permissions"
            problems = (Problem(f"a file or folder can't be used ({error.strerror or error})", remedy, file=file),)
        except MemoryError:
            problems = (_NO_MEMORY,)
        show_problems(problems)  # by now the failed work has given its memory back
        if arguments.get("as_json"):
            with suppress(OSError):
                print_json({"ok": False, "problems": problem_records(problems)})
        raise typer.Exit(BAD_INPUT)

    return run


def deliver(
    result: Any, out: Path | None, as_json: bool, show: Callable[[], None], case: fw.Case | None = None
) -> None:
    """Every result goes the same ways: to a file if asked, and as JSON or for a person. A map needs the `case`."""
    of_map: tuple[Problem, ...] = ()
    if out:
        if is_page(out):
            fw.write_report(result, out)
        elif case and is_map(out):
            of_map = fw.write_map(result, out, case=case)
        else:
            result.save(out)
    if as_json:
        print_json(document(result))
    else:
        show()
        say()
        for note in result.assumptions:
            say(note, "dim")
    show_problems((*result.warnings, *of_map))
    if out:
        wrote(out)


def print_json(parts: Mapping[str, Any]) -> None:
    sys.stdout.flush()
    sys.stdout.buffer.writelines(json_pieces(parts))
    sys.stdout.buffer.flush()


def say(line: str = "", style: str = "") -> None:
    _console().print(_text(line, style), soft_wrap=True)


def wrote(path: Path) -> None:
    _console(stderr=True).print(_text(f"Wrote {path}"), soft_wrap=True)


def show_problems(problems: Iterable[Problem]) -> None:
    console = _console(stderr=True)
    for problem in problems:
        label = Text(f"{problem.severity}: ", "bold red" if problem.severity == "error" else "bold yellow")
        console.print(Text.assemble(label, _text(str(problem))), soft_wrap=True)


def show_table(
    title: str, frame: pd.DataFrame, headers: Mapping[str, str], most: int = ROWS_SHOWN, figures: Container[str] = ()
) -> None:
    """The first rows, with the columns that `headers` names. The index may be one of them.

    `figures` are columns of text that are set out as numbers are.
    """
    shown = frame.head(most)
    shown = shown.reset_index() if shown.index.name in headers else shown
    numeric = [shown[name].dtype.kind in "fi" or name in figures for name in headers]
    columns = [[cell if isinstance(cell, str) else number(cell) for cell in shown[name].tolist()] for name in headers]
    say()
    say(title + (f" ({most} of {len(frame):,})" if len(frame) > most else ""), "bold")
    if len(shown) > _MOST_LAID_OUT:
        _print_padded([[header, *cells] for header, cells in zip(headers.values(), columns, strict=True)], numeric)
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for header, is_number in zip(headers.values(), numeric, strict=True):
        table.add_column(_text(header), justify="right" if is_number else "left", overflow="fold")
    for row in zip(*columns, strict=True):
        table.add_row(*map(_text, row))
    console = _console()
    # A table too wide for the terminal runs over its edge, since a folded number would be misread.
    needed = console.measure(table, options=console.options.update_width(10_000)).maximum
    if any(column.justify == "right" for column in table.columns):
        console.width = max(console.width, needed)
    console.print(table)


def _print_padded(columns: list[list[str]], numeric: list[bool]) -> None:
    padded = []
    for cells, is_number in zip(columns, numeric, strict=True):
        texts = list(map(_printable, cells))
        width = max(map(len, texts))
        padded.append([text.rjust(width) if is_number else text.ljust(width) for text in texts])
    sys.stdout.writelines("  ".join(row) + "\n" for row in zip(*padded, strict=True))


def _printable(line: str) -> str:
    if line.isprintable():
        return line
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in line)


def _text(line: str, style: str = "") -> Text:
    return Text(_printable(line), style)


def _console(stderr: bool = False) -> Console:
    console = Console(stderr=stderr, highlight=False)
    if not console.is_terminal:
        console.width = 10_000
    return console
