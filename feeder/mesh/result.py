"""What `mesh` gives."""

from __future__ import annotations

import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from feeder.radial.analysis.indices import Indices
from feeder.tables.problems import Problem
from feeder.tables.results import Result, write_result

_TABLES = ("loads", "cuts", "classes", "events", "elements", "planned_cuts", "paths", "checks")
_LISTS = ("members", "states", "loads", "path", "closes")


@dataclass(frozen=True, eq=False, repr=False)
class MeshEvaluation(Result):
    """The indices of a meshed network and the cuts behind them. docs/mesh.md explains the columns."""

    system: Indices
    any_load: dict[str, float]
    """The failure_rate, outage_h, duration_h and probability of losing at least one of the loads."""
    order: int
    loads: pd.DataFrame
    cuts: pd.DataFrame
    classes: pd.DataFrame
    events: pd.DataFrame
    elements: pd.DataFrame
    planned: Indices | None
    """The indices of maintenance that cuts loads off, if any does."""
    planned_cuts: pd.DataFrame
    paths: pd.DataFrame
    checks: pd.DataFrame
    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the tables, as a folder of CSV or an .xlsx workbook. A list in a cell is joined by `;`."""
        tables = {name: pd.DataFrame([row]) for name, row in self._sums().items()}
        for name in _TABLES:
            frame = getattr(self, name)
            tables[name] = frame.assign(**{c: frame[c].map(";".join) for c in _LISTS if c in frame.columns})
        write_result(Path(path), "mesh", tables, self.assumptions, self.warnings)

    def _parts(self) -> dict[str, Any]:
        return {**self._sums(), "order": self.order} | {name: getattr(self, name) for name in _TABLES}

    def _sums(self) -> dict[str, dict[str, float]]:
        planned = {"planned": asdict(self.planned)} if self.planned else {}
        return {"system": asdict(self.system), "any_load": self.any_load} | planned

    def __repr__(self) -> str:
        head = (
            f"<MeshEvaluation SAIFI {self.system.saifi:.4g}, SAIDI {self.system.saidi:.4g} h, {len(self.cuts):,} cuts>"
        )
        return "\n".join([head, *(f"warning: {warning}" for warning in self.warnings)])
