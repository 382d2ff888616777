"""The Case: the engineer's tables, checked once and never changed."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from feeder.network.compiled.model import Network
from feeder.network.radial import as_radial
from feeder.network.validation.validate import Validated, revalidate, validate, with_defaults
from feeder.tables.declarations.conventions import defaults_by_convention
from feeder.tables.files.reading import RawCase, read_case
from feeder.tables.problems import InputError, Problem, did_you_mean, refusal
from feeder.tables.saving.drafts import as_path
from feeder.tables.saving.writing import write_tables
from feeder.tables.schema import SCHEMAS, SETTINGS
from feeder.tables.table import RawTable, Table


class Case:
    """A network, its loads, and what can be bought for it. The tables are those of docs/tables.md.

    Each is an argument and an attribute by its name: `Case(branches=df, ...)`, `case.branches`.

    Raises InputError, listing every problem, if the tables are not sound. A case never changes: each table comes
    back as a copy, and `replace` gives a new case.
    """

    __slots__ = ("_name", "_path", "_validated")

    def __init__(
        self,
        *,
        settings: Mapping[str, Any] | None = None,
        name: str = "case",
        **frames: pd.DataFrame | None,
    ) -> None:
        for table in frames.keys() - SCHEMAS.keys():
            raise TypeError(_no_table(table))
        raw = RawCase(settings=dict(settings or {}))
        for table, given in frames.items():
            if given is not None and len((frame := _as_frame(table, given)).columns):
                raw.tables[table] = RawTable.from_frame(table, frame)
        self._name = name
        self._path: Path | None = None
        self._validated = validate(raw)

    @property
    def name(self) -> str:
        return self._name

    def __getattr__(self, table: str) -> pd.DataFrame:
        if table not in SCHEMAS:
            raise AttributeError(_no_table(table))
        return self._validated.tables[table].frame()

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *SCHEMAS]

    @property
    def settings(self) -> dict[str, Any]:
        """The settings that were given. The others have their defaults."""
        return dict(self._validated.settings)

    @property
    def warnings(self) -> tuple[Problem, ...]:
        return tuple(problem for problem in self._validated.problems if problem.severity == "warning")

    def replace(self, **changes: Any) -> Case:
        """A new case with some of the constructor's arguments changed. None removes a table."""
        changed = Case(**{**frames_of(self), "settings": self.settings, "name": self.name, **changes})
        changed._path = self._path
        return changed

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a folder of CSV tables, or an .xlsx workbook. Nothing that is there already is overwritten."""
        write_tables(Path(path), frames_of(self), self.settings)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}: {len(table):,}" for name, table in self._validated.tables.items() if len(table))
        return f"<Case {self.name!r}, {sizes}>"


def _no_table(name: str) -> str:
    return f"a case has no table {name!r}. {did_you_mean(name, SCHEMAS, 'See docs/tables.md')}"


def _as_frame(table: str, given: Any) -> pd.DataFrame:
    try:
        return pd.DataFrame(given)
    except (TypeError, ValueError):
        message = f"{table} must be a DataFrame, not {type(given).__name__}: feederwise.load opens a case's files"
        raise TypeError(message) from None


def read(path: Path, name: str) -> Case:
    case = Case.__new__(Case)
    case._name, case._path = name, path.resolve()
    case._validated = validate(read_case(path))
    return case


def with_tables(case: Case, changed: Mapping[str, Table]) -> Case:
    """`replace` for typed tables, whose cells are not parsed or checked again. The checks across tables still run."""
    other = Case.__new__(Case)
    other._name, other._path = case._name, case._path
    other._validated = revalidate(contents(case), changed)
    return other


def contents(case: Case) -> Validated:
    """The inside of a case, for the engines."""
    if not isinstance(case, Case):
        raise TypeError(f"expected a Case, not {type(case).__name__}: feederwise.load opens a name or a path")
    return case._validated


def radial_network(case: Case, *, switching: bool = True) -> Network:
    """Raises InputError if the case is not radial, or holds what the radial engine does not model.

    Without `switching`, the outages of a meshed top last until the repair.
    """
    validated = contents(case)
    if validated.network is None:
        raise InputError(validated.problems)
    network = validated.network
    if switching or not (network.top and network.loops and validated.graph):
        return network
    settings, opened = all_settings(case), network.open_points
    return as_radial(validated.tables, settings, validated.graph, opened, network.loops, switching=False)


def protect_source(case: Case, destination: Path) -> None:
    """Refuse to write where the case was read from."""
    if case._path == Path(os.path.realpath(as_path(destination))):
        raise refusal("this is the case that is being read", "Write to another place", file=str(destination))


def setting(case: Case, name: str) -> Any:
    return (defaults_by_convention(case.settings) | case.settings).get(name, SETTINGS[name].default)


def all_settings(case: Case) -> dict[str, Any]:
    return with_defaults(contents(case).settings)


def frames_of(case: Case) -> dict[str, pd.DataFrame]:
    return {name: table.frame() for name, table in contents(case).tables.items() if len(table)}
