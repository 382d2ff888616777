"""A model on its way to a case: what each importer fills in, and what it has to say."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from feeder.tables.problems import Problem, name_some

Values = dict[str, Any]  # by column of the case's table

RATES = ("failure_rate", "failure_rate_per_km")
_MOST_NAMED = 12


@dataclass(eq=False)
class Branch:
    id: str
    ends: list[str]
    kind: str  # line, cable and transformer have a type of that name
    values: Values = field(default_factory=dict)
    code: str = ""  # its type in the model
    circuits: int = 1  # how many of its type it stands for; 0 where it is dead, and so has no faults

    def other_end(self, node: str) -> str:
        return self.ends[self.ends[0] == node]


@dataclass(eq=False)
class DraftDevice:
    id: str
    kind: str
    branch: Branch
    at: str | None = None  # None for whichever end is upstream
    is_open: bool = False
    values: Values = field(default_factory=dict)
    code: str = ""


@dataclass
class Draft:
    file: str
    tool: str
    has_rates: bool = False  # the format gives every element a rate, which only the user's types replace
    branches: list[Branch] = field(default_factory=list)
    devices: list[DraftDevice] = field(default_factory=list)
    loads: list[Values] = field(default_factory=list)
    sources: list[Values] = field(default_factory=list)
    nodes: dict[str, Values] = field(default_factory=dict)
    settings: Values = field(default_factory=dict)
    assumed: list[str] = field(default_factory=list)
    default_rates: dict[str, list[Branch]] = field(default_factory=dict)  # said of those that no type replaces
    merged: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)

    def warn(self, message: str, names: Iterable[object], remedy: str) -> None:
        """One warning for all that are named, if there are any."""
        if listed := list(names):
            self.warnings.append(Problem(f"{message}: {_counted(listed)}", remedy, "warning", self.file))

    def open_tie(self, branch: Branch, at: str) -> None:
        """Open a branch by its own device at that end, or else by a new switch."""
        there = [device for device in self.devices if device.branch is branch and device.at in (at, None)]
        if not there:
            self.devices.append(DraftDevice(f"{branch.id}_tie", "switch", branch))
        device = there[0] if there else self.devices[-1]
        device.at, device.is_open = at, True


def remark(remarks: list[str], what: str, names: Iterable[object]) -> None:
    """One line for all that are named, if there are any."""
    if listed := list(names):
        remarks.append(f"{what}: {_counted(listed)}.")


def _counted(names: list[object]) -> str:
    return name_some(names, _MOST_NAMED) + (f" ({len(names):,} in all)" if len(names) > _MOST_NAMED else "")
