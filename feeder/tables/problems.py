"""What is wrong with an input, where it is, and what to do about it."""

import difflib
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Literal

Severity = Literal["error", "warning"]

# One mistake repeated down a long table is listed this often, and then counted.
MOST_LISTED = 100


@dataclass(frozen=True)
class Problem:
    """An error stops the work. A warning goes with the result.

    `row` counts as a spreadsheet does, with the header as row 1. For a DataFrame it is the position, from 0.
    """

    message: str
    remedy: str
    severity: Severity = "error"
    file: str | None = None
    row: int | None = None
    id: str | None = None
    column: str | None = None
    value: str | None = None

    def __str__(self) -> str:
        place = [self.file] if self.file else []
        if self.row is not None:
            place.append(f"row {self.row}" + (f" ({self.id})" if self.id else ""))
        if self.column:
            place.append(self.column if self.value is None else f"{self.column} = {self.value!r}")
        elif self.value is not None:
            place.append(repr(self.value))
        where = ", ".join(place) + ": " if place else ""
        return f"{where}{self.message}. {self.remedy}."


class InputError(ValueError):
    """The input can't be used. `problems` holds all that was found, warnings included."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(f"{problem.severity}: {problem}" for problem in self.problems)


def refusal(message: str, remedy: str, *, file: str | None = None, value: str | None = None) -> InputError:
    """An error with a single problem."""
    return InputError([Problem(message, remedy, file=file, value=value)])


def has_errors(problems: Iterable[Problem]) -> bool:
    return any(problem.severity == "error" for problem in problems)


def did_you_mean(word: str, known: Collection[str], otherwise: str) -> str:
    """A remedy that opens with the nearest known word, if one is near."""
    if len(known) > 5_000:  # difflib takes seconds on a large network
        return otherwise
    by_lower_case = {name.lower(): name for name in known}
    near = difflib.get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.7)
    return f"Did you mean {by_lower_case[near[0]]!r}? {otherwise}" if near else otherwise


def name_some(names: Iterable[object], most: int = 8) -> str:
    """'a, b, c and 4 more'."""
    listed = list(names)
    rest = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(map(str, listed[:most])) + rest
