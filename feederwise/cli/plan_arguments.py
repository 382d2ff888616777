"""The arguments that the planning commands share."""

from __future__ import annotations

import dataclasses
import math
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer
from rich.console import Console

from feeder.network.case import Case
from feeder.tables.parsing.percentages import is_percentage
from feeder.tables.problems import InputError, Problem, did_you_mean
from feederwise.cli.arguments import listed
from feederwise.cli.progress import SECONDS_BETWEEN_LINES
from feederwise.words import number

_LIMIT_HELP = (
    "Such as saidi=1.2, S16.saidi=1.2 (a feeder), L22.outage_h=2.5 (a load or section), "
    "'*.saidi=2' (every feeder) or '*.outage_h=4' (every load). saidi=-10% is 10% below today. Repeatable."
)
_SCHEME_HELP = (
    "Rewards and penalties, as 'index=saidi, target=3.6, dead_band=0.4, rate=50000, cap=200000', "
    "and if they differ reward_rate and reward_cap. Repeatable."
)

Schemes = Annotated[list[str] | None, typer.Option("--scheme", metavar="NAME=X,...", help=_SCHEME_HELP)]
Limits = Annotated[list[str] | None, typer.Option("--limit", metavar="NAME=VALUE", help=_LIMIT_HELP)]
Gap = Annotated[float, typer.Option(help="Optimal means proven within this share of the best.")]
AsMesh = Annotated[bool, typer.Option("--mesh", help="Use the mesh engine even if the network is radial.")]


def read_limits(texts: list[str] | None) -> dict[str, float | str]:
    """A percentage stays text, since its meaning depends on the case."""
    from optimize.problem.limits import FROM_BELOW

    limits: dict[str, float | str] = {}
    problems = []
    for text in texts or ():
        name, _, value = (part.strip() for part in text.rpartition("="))
        name, sign = name.rstrip("<> "), name[-1:]
        if sign == ("<" if name.lower().endswith(FROM_BELOW) else ">"):
            remedy = "Write NAME=NUMBER: asai and availability are limited from below, all others from above"
            problems.append(Problem("the sign points the wrong way", remedy, column="--limit", value=text))
        if name in limits:
            problems.append(Problem("this index has a limit already", "Keep one", column="--limit", value=text))
        try:
            limits[name] = value if name and is_percentage(value) else float(value if name else "")
        except ValueError:
            remedy = "Write NAME=NUMBER, such as saidi=1.2 or L22.outage_h=2.5, or a change such as saidi=-10%"
            problems.append(Problem("this is not a limit", remedy, column="--limit", value=text))
    if problems:
        raise InputError(problems)
    return limits


def read_budgets(text: str, *, yearly: bool = False) -> list[float]:
    """1,000,000 is not taken for three budgets, nor is a blank year passed over, which would move the later ones up."""
    parts = [part.strip() for part in text.strip().removesuffix(",").split(",")] if yearly else listed(text)
    try:
        if not any(re.fullmatch(r"0\d\d(\.\d*)?", part) for part in parts[1:]):
            return [float(part) for part in parts]
    except ValueError:
        pass
    remedy = "Write numbers with commas between them and none within them, such as 50000,100000"
    raise InputError([Problem("these are not budgets", remedy, column="--budgets", value=text)])


def read_fields(kind: Any, option: str, text: str) -> Any:
    """A dataclass from NAME=VALUE,NAME=VALUE."""
    fields = {field.name: field for field in dataclasses.fields(kind)}
    given: dict[str, Any] = {}
    problems = []

    def refuse(message: str, remedy: str, value: str) -> None:
        problems.append(Problem(message, remedy, column=option, value=value))

    for pair in listed(text):
        name, _, value = (part.strip() for part in pair.partition("="))
        if name not in fields:
            refuse("there is no such name", did_you_mean(name, fields, f"It takes {', '.join(fields)}"), name)
        elif name in given:
            refuse("it is given twice", "Keep one", pair)
        try:
            given[name] = value if name == "index" else float(value)
        except ValueError:
            given[name] = None
            refuse("this can't be read", "Write NAME=NUMBER", pair)
    needed = (name for name, field in fields.items() if field.default is dataclasses.MISSING)
    if missing := [name for name in needed if name not in given]:
        refuse(f"it lacks {', '.join(missing)}", "Add each as NAME=NUMBER", text)
    if problems:
        raise InputError(problems)
    return kind(**given)


def money(case: Case, amount: float) -> str:
    return f"{number(amount)} {case.settings.get('currency', '')}".rstrip()


@contextmanager
def search_progress() -> Iterator[Callable[[float, float], None]]:
    """Gives `report(best, bound)`. A terminal gets a line that goes at the end, and a log gets one now and then."""
    console, start = Console(stderr=True), time.monotonic()
    last = start

    def line(best: float, bound: float) -> str:
        if math.isinf(best):
            return "Searching: no plan yet. Ctrl-C stops."
        return (
            f"Searching: best {best:.6g}, within {1 - bound / best if best else 0:.3%} of the bound. Ctrl-C takes it."
        )

    def log(best: float, bound: float) -> None:
        nonlocal last
        if time.monotonic() - last >= SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            print(f"{last - start:.0f} s. {line(best, bound)}", file=sys.stderr, flush=True)

    if not console.is_terminal:
        yield log
        return
    with console.status(line(math.inf, 0.0)) as status:
        yield lambda best, bound: status.update(line(best, bound))


def time_left_s(time_limit_s: float, start: float) -> float:
    """A time limit counts from the command's start, but reading the case takes no more than half of it."""
    return time_limit_s - min(time.monotonic() - start, max(time_limit_s, 0) / 2)
