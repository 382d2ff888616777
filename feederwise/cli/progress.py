"""What long commands share: a display of progress on standard error, and the options that spread the work."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer
from rich.console import Console

from feeder.workers import Progress

Workers = Annotated[int, typer.Option(metavar="N", help="Local processes to use. The result is the same.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster. The result is the same.")
]

SECONDS_BETWEEN_LINES = 10.0
_WORKING = "Working"


@contextmanager
def progress(unit: str = "") -> Iterator[Progress]:
    """Gives `report(done, total)`. A terminal gets a bar that goes at the end, and a log gets a line now and then.

    With no `unit`, nothing is counted, and it shows only that the work goes on.
    """
    console = Console(stderr=True)
    if not console.is_terminal:
        with _lines(unit) as report:
            yield report
        return
    from rich import progress as bars

    columns = (bars.TextColumn("{task.description}", markup=False), bars.BarColumn(), bars.TimeRemainingColumn())
    with bars.Progress(*columns, console=console, transient=True, redirect_stdout=False) as display:
        bar = display.add_task(unit or _WORKING, total=None)
        yield lambda done, total: display.update(
            bar, completed=done, total=total, description=_count(done, total, unit)
        )


@contextmanager
def _lines(unit: str) -> Iterator[Progress]:
    """A thread repeats the last line while one step takes long."""
    last, line, ended = time.monotonic(), _WORKING, threading.Event()

    def show_if_due() -> None:
        nonlocal last
        if time.monotonic() - last >= SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            print(line, file=sys.stderr, flush=True)

    def report(done: float, total: float | None) -> None:
        nonlocal line
        line = _count(done, total, unit)
        show_if_due()

    def repeat() -> None:
        while not ended.wait(1.0):
            show_if_due()

    threading.Thread(target=repeat, daemon=True).start()
    try:
        yield report
    finally:
        ended.set()


def _count(done: float, total: float | None, unit: str) -> str:
    return f"{done:,.0f} {unit}" if total is None else f"{done:,.0f} of {total:,.0f} {unit}"
