"""Ranks the options by what each saves alone, for each unit of its cost."""

from __future__ import annotations

import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from feeder.arrays import Floats, Mask
from feeder.network.case import Case, protect_source
from feeder.network.options.projects import closure
from feeder.radial.analysis.indices import Indices
from feeder.tables.problems import Problem, did_you_mean, refusal
from feeder.tables.results import Result, write_result
from feeder.workers import Progress
from optimize.methods import option_warnings
from optimize.options.candidate_set import CandidateSet
from optimize.options.economics import Costs, outage_price
from optimize.ranking.savings import savings
from optimize.ranking.sums import SAVED
from optimize.studies.compare import Evaluator


@dataclass(frozen=True, eq=False, repr=False)
class Ranking(Result):
    """`options` has the best first. docs/planning.md explains its columns."""

    by: str
    options: pd.DataFrame
    before: Indices
    case: Case
    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table, as a folder of CSV or an .xlsx workbook."""
        protect_source(self.case, Path(path))
        write_result(Path(path), "rank", {"ranking": self.options}, self.assumptions, self.warnings)

    def _parts(self) -> dict[str, Any]:
        return {"by": self.by, "before": asdict(self.before), "options": self.options}

    def __repr__(self) -> str:
        lines = [f"<Ranking of {len(self.options):,} options by {self.by}, with {self.options.index[0]} first>"]
        return "\n".join(lines + [f"warning: {warning}" for warning in self.warnings])


def rank(case: Case, *, by: str = "saidi", mesh: bool = False, progress: Progress | None = None) -> Ranking:
    """What each option saves if it alone is bought, a `reduce` option in full. Benefits overlap: `plan` chooses.

    Args:
        case: A case with an `options` table.
        by: saidi, saifi, maifi, ens_kwh or ecost.
        mesh: Uses the mesh engine, as happens anyway if the case is not radial.
        progress: Is called with the work that is done and the work in all.

    Returns:
        A row for each option, with the most saved for its cost first.
    """
    if (by := by.strip().lower()) not in SAVED:
        raise refusal(
            "options are not ranked by this", did_you_mean(by, SAVED, f"Write one of {', '.join(SAVED)}"), value=by
        )
    candidates, evaluator = CandidateSet(case), Evaluator.for_cases([case], mesh)
    if not evaluator.is_mesh and candidates.targets.does("add_line").any():
        evaluator = Evaluator(True, ("All figures are those of `mesh`, since `add_line` makes loops.",))
    if not evaluator.is_mesh and candidates.only_mesh_models().any():
        evaluator = Evaluator(True, ("All figures are those of `mesh`, since an option sets what only it models.",))
    if not evaluator.is_mesh and candidates.on_a_loop.any():
        evaluator = Evaluator(True, ("All figures are those of `mesh`, since an option puts a device on a loop.",))
    if not evaluator.is_mesh and candidates.may_unprotect_the_top():
        evaluator = Evaluator(True, ("All figures are those of `mesh`, since an option may take a breaker away.",))
    before = evaluator(case)
    now = np.array([getattr(before.system, name) for name in SAVED])
    if not now[SAVED.index(by)] and by != "maifi":
        raise refusal("this index is 0 already", "Fill in what it needs, or rank by another", value=by)
    saved = _by_mesh(candidates, evaluator, now, progress) if evaluator.is_mesh else savings(candidates, progress)
    saved[np.abs(saved) <= 1e-14 * now[:, None]] = 0

    costs, projects, price = Costs(candidates), candidates.projects, outage_price(case)
    capital, running, annualised = (
        _with_bases(candidates, each) for each in (costs.capital, costs.running, costs.annualised)
    )
    gain = saved[SAVED.index(by)]
    benefit = saved[SAVED.index(price[0])] * price[1] if price else np.full(len(projects), np.nan)
    columns = {"cost": capital} | {f"{name}_saved": values for name, values in zip(SAVED, saved, strict=True)}
    columns["saved_per_cost"] = gain / np.where(capital > 0, capital, np.nan)
    columns |= costs.appraise(benefit, capital, running, annualised, costs.horizon_years)
    order = np.argsort(
        -np.where(capital > 0, columns["saved_per_cost"], np.where(gain > 0, np.inf, gain)), kind="stable"
    )
    labels = candidates.labels("action", "target", "requires")
    ids = projects.ids[order]
    table = pd.DataFrame(
        {name: pd.Series(cells[order], index=ids, dtype=object, copy=False) for name, cells in labels.items()}
        | {name: values[order] for name, values in columns.items()},
        index=ids,
        copy=False,
    )
    notes: tuple[str, ...] = (
        "Each option is taken alone, and a `reduce` option in full. Their benefits do not add up.",
    )
    notes += ("An option that acts on what another adds includes that other, with its cost.",) * bool(
        projects.builds_on.size
    )
    notes += costs.assumptions(np.ones(len(projects))) + evaluator.remarks + before.assumptions
    return Ranking(by, table, before.system, case, notes, (*before.warnings, *option_warnings(candidates)))


def _alone(candidates: CandidateSet, project: int) -> Mask:
    return closure(np.arange(len(candidates.projects)) == project, candidates.projects.builds_on)


def _with_bases(candidates: CandidateSet, costs: Floats) -> Floats:
    total = costs.copy()
    for project in np.unique(candidates.projects.builds_on[0]).tolist():
        total[project] = costs @ _alone(candidates, project)
    return total


def _by_mesh(candidates: CandidateSet, evaluator: Evaluator, now: Floats, progress: Progress | None) -> Floats:
    saved = np.zeros((len(SAVED), len(candidates.projects)))
    for project in range(len(candidates.projects)):
        system = evaluator(candidates.trial(_alone(candidates, project))).system
        saved[:, project] = now - [getattr(system, name) for name in SAVED]
        if progress:
            progress(project + 1, len(candidates.projects))
    return saved
