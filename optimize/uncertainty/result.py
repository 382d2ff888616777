"""The spread of a plan's benefit and regret over draws of the rates, and how often each option is in the best plan."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from feeder.network.case import Case, protect_source
from feeder.tables.problems import Problem
from feeder.tables.results import Result, write_result
from optimize.studies.result import Status

_SUMMARY = "objective budget factor seed draws status gap cost"


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Result):
    """docs/programme.md explains each field. `status`, `gap`, `cost` and `bought` are those of the plan."""

    objective: str
    budget: float
    factor: float
    seed: int
    draws: int
    status: Status
    gap: float | None
    cost: float
    bought: pd.DataFrame
    spread: pd.DataFrame
    options: pd.DataFrame
    by_draw: pd.DataFrame
    case: Case
    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all tables, as a folder of CSV or an .xlsx workbook."""
        protect_source(self.case, Path(path))
        tables = {"summary": pd.DataFrame([self._summary()]), **self._tables()}
        write_result(Path(path), "sensitivity", tables, self.assumptions, self.warnings)

    def _parts(self) -> dict[str, Any]:
        return self._summary() | self._tables()

    def _summary(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _SUMMARY.split()}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in ("bought", "spread", "options", "by_draw")}

    def __repr__(self) -> str:
        lines = [f"<Sensitivity of a plan for {self.objective}, over {self.draws} draws>"]
        return "\n".join(lines + [f"warning: {warning}" for warning in self.warnings])
