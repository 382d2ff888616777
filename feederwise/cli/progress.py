"""What long commands share: a display of progress on standard error, and the options that spread the work."""

from __future__ import annotations

import sys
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


@contextmanager
def progress(unit: str) -> Iterator[Progress]:
    """Gives `report(done, total)`. A terminal gets a bar that goes at the end, and a log gets a line now and then."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield _lines(unit)
        return
    from rich import progress as bars

    columns = (bars.TextColumn("{task.description}", markup=False), bars.BarColumn(), bars.TimeRemainingColumn())
    with bars.Progress(*columns, console=console, transient=True, redirect_stdout=False) as display:
        bar = display.add_task(unit, total=None)
        yield lambda done, total: display.update(
            bar, completed=done, total=total, description=_count(done, total, unit)
        )


def _lines(unit: str) -> Progress:
    last = time.monotonic()

    def report(done: float, total: float | None) -> None:
        nonlocal last
        if time.monotonic() - last >= SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            print(_count(done, total, unit), file=sys.stderr, flush=True)

    return report


def _count(done: float, total: float | None, unit: str) -> str:
    return f"{done:,.0f} {unit}" if total is None else f"{done:,.0f} of {total:,.0f} {unit}"
