"""A schedule, with its proof and the indices that the engine gives for each of its years."""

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

_SUMMARY = "status objective value value_before bound gap cost present_cost growth discount_rate carry_over"


@dataclass(frozen=True, eq=False, repr=False)
class Schedule(Result):
    """What to buy in which year. docs/programme.md explains each field. Where none was found, nothing is bought."""

    status: Status
    objective: str
    value: float
    value_before: float
    bound: float | None
    gap: float | None
    cost: float
    present_cost: float
    growth: float
    discount_rate: float
    carry_over: bool
    bought: pd.DataFrame
    years: pd.DataFrame
    limits: pd.DataFrame
    broken_transfers: pd.DataFrame
    case: Case
    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]
    _offered: Case | None = None  # for the report: the case before any purchase

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all tables, as a folder of CSV or an .xlsx workbook."""
        protect_source(self.case, Path(path))
        tables = {"summary": pd.DataFrame([self._summary()]), **self._tables()}
        write_result(Path(path), "schedule", tables, self.assumptions, self.warnings)

    def _parts(self) -> dict[str, Any]:
        return self._summary() | self._tables()

    def _summary(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _SUMMARY.split()}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in ("bought", "years", "limits", "broken_transfers")}

    def __repr__(self) -> str:
        lines = [f"<Schedule {self.status}: {len(self.bought)} bought in {len(self.years)} years for {self.cost:.6g}>"]
        return "\n".join(lines + [f"warning: {warning}" for warning in self.warnings])
