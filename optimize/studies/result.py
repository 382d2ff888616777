"""A plan, with its proof and the indices that the engine gives for it."""

from __future__ import annotations

import math
import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from feeder.network.case import Case, contents, frames_of, protect_source
from feeder.radial.analysis.indices import Indices
from feeder.radial.studies.evaluate import Evaluation
from feeder.tables.problems import Problem
from feeder.tables.results import Result, write_result
from optimize.continuous.solve import Outcome
from optimize.options.economics import Economics

Status = Literal["optimal", "feasible", "infeasible", "unknown"]

# A section's times, in the order in which they pass, and what it suffers from all faults.
SECTION_TIMES = ("detect_h", "prepare_h", "locate_h", "transfer_h", "repair_h", "return_h")
_SUFFERED = ("failure_rate", "duration_h", "outage_h")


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
    sections: pd.DataFrame
    schemes: pd.DataFrame
    # For the report: the case before any purchase, the budget, and what the search found.
    _offered: Case | None = None
    _budget: float = math.inf
    _outcome: Outcome | None = None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the improved case, which `load` opens, with the plan's own tables beside it."""
        protect_source(self.case, Path(path))
        tables = {
            "plan_summary": pd.DataFrame([self._summary() | asdict(self.economics)]),
            "plan_bought": self.bought,
            "plan_limits": self.limits,
            "plan_sections": self.sections,
            "plan_indices": pd.DataFrame({"before": asdict(self.before), "after": asdict(self.after)}).rename_axis(
                "index"
            ),
        }
        tables |= {"plan_schemes": self.schemes} if len(self.schemes) else {}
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
            "sections": self.sections,
            "schemes": self.schemes,
            **indices,
        }

    def _summary(self) -> dict[str, Any]:
        names = ("status", "method", "meets_limits", "objective", "value", "cost", "bound", "gap")
        return {name: getattr(self, name) for name in (*names, "ens_kwh_saved", "ens_value_saved", "marginal_gain")}

    def __repr__(self) -> str:
        lines = [f"<Plan {self.status}, {self.method}: {len(self.bought)} bought for {self.cost:.6g}>"]
        return "\n".join(lines + [f"warning: {warning}" for warning in self.warnings])


def changes_in(sections: pd.DataFrame) -> pd.DataFrame:
    """For each section and figure of a plan's `sections`, whether it changes by more than rounding."""
    before, after = (sections.filter(like=when) for when in ("_before", "_after"))
    differs = ~np.isclose(before, after, rtol=1e-9, atol=0)
    return pd.DataFrame(differs, sections.index, after.columns.str.removesuffix("_after"))


def sections_table(case: Case, before: Evaluation, improved: Case, after: Evaluation) -> pd.DataFrame:
    """Each section's own rate and times, and its outages, without the plan and with it. A new one has no `before`."""
    ids = after.sections.index

    def figures(of: Case, evaluation: Evaluation) -> pd.DataFrame:
        branches, sections = contents(of).tables["branches"], evaluation.sections
        times = pd.DataFrame({name: branches[name] for name in SECTION_TIMES}, index=sections.index[: len(branches)])
        times = times.reindex(sections.index, fill_value=0.0)  # a device between two nodes has none
        return pd.concat([sections[["fault_rate"]], times, sections[list(_SUFFERED)]], axis="columns").reindex(ids)

    both = {"before": figures(case, before), "after": figures(improved, after)}
    return pd.DataFrame({f"{name}_{when}": frame[name] for name in both["after"] for when, frame in both.items()})
