"""A plan, with its proof and the indices that the engine gives for it."""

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
from optimize.options.economics import Economics

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Result):
    """What to buy. docs/planning.md explains each field. Where no plan was found, nothing is bought."""

    status: Status
    method: Literal["exact", "linear"]
    meets_limits: bool
    objective: str
    value: float
    cost: float
    bound: float | None
    gap: float | None
    ens_kwh_saved: float
    ens_value_saved: float | None
    marginal_gain: float | None
    economics: Economics
    bought: pd.DataFrame
    limits: pd.DataFrame
    before: Indices
    after: Indices
    case: Case
    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the improved case, which `load` opens, with the plan's own tables beside it."""
        protect_source(self.case, Path(path))
        tables = {
            "plan_summary": pd.DataFrame([self._summary() | asdict(self.economics)]),
            "plan_bought": self.bought,
            "plan_limits": self.limits,
            "plan_indices": pd.DataFrame({"before": asdict(self.before), "after": asdict(self.after)}).rename_axis(
                "index"
            ),
        }
        write_result(
            Path(path), "plan", tables | frames_of(self.case), self.assumptions, self.warnings, self.case.settings
        )

    def _parts(self) -> dict[str, Any]:
        indices = {"before": asdict(self.before), "after": asdict(self.after)}
        return {
            **self._summary(),
            "economics": asdict(self.economics),
            "bought": self.bought,
            "limits": self.limits,
            **indices,
        }

    def _summary(self) -> dict[str, Any]:
        names = ("status", "method", "meets_limits", "objective", "value", "cost", "bound", "gap")
        return {name: getattr(self, name) for name in (*names, "ens_kwh_saved", "ens_value_saved", "marginal_gain")}

    def __repr__(self) -> str:
        lines = [f"<Plan {self.status}, {self.method}: {len(self.bought)} bought for {self.cost:.6g}>"]
        return "\n".join(lines + [f"warning: {warning}" for warning in self.warnings])
