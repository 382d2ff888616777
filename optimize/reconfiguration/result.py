"""The best open points, with the switching to get there and the indices that the engine gives for them."""

from __future__ import annotations

import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from feeder.network.case import Case, frames_of, protect_source
from feeder.radial.analysis.indices import Indices
from feeder.tables.problems import Problem
from feeder.tables.results import Result, write_result


@dataclass(frozen=True, eq=False, repr=False)
class Reconfiguration(Result):
    """Where to run the network open. docs/reconfiguration.md explains each field."""

    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    objective: str
    within_limits: bool
    tried: int
    open_points: pd.DataFrame
    switching: pd.DataFrame
    before: Indices
    after: Indices
    case: Case
    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the reconfigured case, which `load` opens, with the result's own tables beside it."""
        protect_source(self.case, Path(path))
        indices = pd.DataFrame(self._indices()).rename_axis("index")
        own = {"summary": pd.DataFrame([self._summary()]), **self._tables(), "indices": indices}
        tables = {f"reconfigure_{name}": table for name, table in own.items()} | frames_of(self.case)
        write_result(Path(path), "reconfigure", tables, self.assumptions, self.warnings, self.case.settings)

    def _parts(self) -> dict[str, Any]:
        return {**self._summary(), **self._tables(), **self._indices()}

    def _summary(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("status", "objective", "within_limits", "tried")}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"open_points": self.open_points, "switching": self.switching}

    def _indices(self) -> dict[str, dict[str, float]]:
        return {"before": asdict(self.before), "after": asdict(self.after)}

    def __repr__(self) -> str:
        before, after = (getattr(indices, self.objective) for indices in (self.before, self.after))
        change = f"{self.objective} from {before:.4g} to {after:.4g}"
        head = f"<Reconfiguration {self.status}: {len(self.switching)} moved, {change}>"
        return "\n".join([head, *(f"warning: {warning}" for warning in self.warnings)])
