"""A case with some options bought, and cases side by side."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from feeder.network.case import Case, contents
from feeder.radial.studies.evaluate import Evaluation, evaluate
from feeder.tables.problems import InputError, Problem, name_some, refusal
from feeder.tables.results import Result, write_result
from feeder.workers import Progress, ordered_map
from optimize.options.candidate_set import CandidateSet

_OF_A_LOAD = ["failure_rate", "outage_h", "duration_h", "ens_kwh"]
_OF_A_FEEDER = ["saifi", "saidi", "ens_kwh"]


@dataclass(frozen=True)
class Evaluator:
    """One engine for all cases of a study, since two engines' figures can't be compared to the last digit."""

    is_mesh: bool
    remarks: tuple[str, ...] = ()

    @classmethod
    def for_cases(cls, cases: Sequence[Case], mesh: bool) -> Evaluator:
        others = [case.name for case in cases if contents(case).network is None]
        if others and not mesh:
            return cls(
                True, (f"All figures are those of `mesh`, since the radial engine refuses {name_some(others)}.",)
            )
        return cls(mesh)

    def __call__(self, case: Case) -> Any:
        if not self.is_mesh:
            return evaluate(case)
        import feeder.mesh

        return feeder.mesh.mesh(case)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """`cases` has a row for each case. `feeders` and `loads` have one for each of theirs in each case.

    A column that ends in `_change` is the difference from the first case.
    """

    cases: pd.DataFrame
    feeders: pd.DataFrame
    loads: pd.DataFrame
    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all tables, as a folder of CSV or an .xlsx workbook."""
        tables = {f"compared_{name}": table for name, table in self._parts().items()}
        write_result(Path(path), "compare", tables, self.assumptions, self.warnings)

    def _parts(self) -> dict[str, Any]:
        return {"cases": self.cases, "feeders": self.feeders, "loads": self.loads}

    def __repr__(self) -> str:
        lines = [f"<Comparison of {name_some(self.cases.index)}>"]
        return "\n".join(lines + [f"warning: {warning}" for warning in self.warnings])


def with_options(case: Case, ids: Iterable[str]) -> Case:
    """Buy some options by name, a `reduce` option in full.

    Args:
        case: A case with an `options` table.
        ids: The options. Prerequisites and committed work are not added, but for one that adds what a named one
            acts on.

    Returns:
        A new case, which keeps what is left of the options.
    """
    return bought_case(case, ids)[0]


def bought_case(case: Case, ids: Iterable[str]) -> tuple[Case, float, list[Problem]]:
    """With the cost, and warnings on the rules that the choice breaks."""
    candidates = CandidateSet(case)
    bought, warnings = candidates.named(ids)
    return candidates.buy(bought), float(candidates.total("cost") @ bought), warnings


def evaluate_with(case: Case, ids: Sequence[str], *, switching: bool = True) -> Evaluation:
    improved, cost, warnings = bought_case(case, ids)
    result = evaluate(improved, switching=switching)
    note = f"With the options {name_some(ids)}, which cost {cost:,.6g}."
    return replace(result, assumptions=(note, *result.assumptions), warnings=(*result.warnings, *warnings))


def compare(
    cases: Sequence[Case] | Mapping[str, Case],
    *,
    mesh: bool = False,
    workers: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Cases side by side, each against the first.

    Args:
        cases: Two or more, in a list or by name.
        mesh: Uses the mesh engine for all, as happens anyway if one is not radial.
        workers: How many processes to use.
        scheduler: The address of a Dask scheduler, in place of `workers`.
        progress: Is called with the work that is done and the work in all.

    Returns:
        Each case's indices, feeders and loads, with their changes from the first.
    """
    named = (
        dict(cases)
        if isinstance(cases, Mapping)
        else dict(zip(distinct_names(c.name for c in cases), cases, strict=True))
    )
    if len(named) < 2:
        raise refusal("there is nothing to compare with", "Give two cases or more, or one case and --with OPTION")
    evaluator, results = Evaluator.for_cases(list(named.values()), mesh), {}
    found = ordered_map(_summary, evaluator, named.items(), workers=workers, scheduler=scheduler)
    for name, result in zip(named, found, strict=True):
        results[name] = result
        if progress:
            progress(len(results), len(named))

    systems, feeders, loads, notes, warnings = (
        dict(zip(results, part, strict=True)) for part in zip(*results.values(), strict=True)
    )
    table = pd.DataFrame.from_dict(systems, orient="index").rename_axis("id")
    changing = ["saifi", "saidi", "maifi", "ens_kwh", "ecost"]
    table = table.join((table[changing] - table[changing].iloc[0]).add_suffix("_change"))
    shared = [note for note in next(iter(notes.values())) if all(note in own for own in notes.values())]
    own_notes = [f"{name}: {note}" for name, own in notes.items() for note in own if note not in shared]
    return Comparison(
        table,
        _stacked(feeders),
        _stacked(loads),
        (*evaluator.remarks, *shared, *own_notes),
        (*(_of_case(name, each) for name, own in warnings.items() for each in own), *_unlike(loads)),
    )


def distinct_names(names: Iterable[str]) -> list[str]:
    found: list[str] = []
    for name in names:
        found.append(f"{name} ({len(found) + 1})" if name in found else name)
    return found


def _summary(evaluator: Evaluator, named: tuple[str, Case]) -> tuple[Any, ...]:
    try:
        result = evaluator(named[1])
    except InputError as error:
        raise InputError(_of_case(named[0], problem) for problem in error.problems) from None
    feeders = pd.DataFrame(columns=_OF_A_FEEDER, dtype=float) if evaluator.is_mesh else result.feeders[_OF_A_FEEDER]
    return asdict(result.system), feeders, result.loads[_OF_A_LOAD], result.assumptions, result.warnings


def _of_case(name: str, problem: Problem) -> Problem:
    return replace(problem, file=f"{name}: {problem.file}" if problem.file else name)


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    first = next(iter(tables.values()))
    parts = {name: t.join((t - first.reindex(t.index)).add_suffix("_change")) for name, t in tables.items()}
    return pd.concat(parts, names=["case", "id"]).reset_index(level="case")


def _unlike(loads: dict[str, pd.DataFrame]) -> list[Problem]:
    (first_name, first), *others = loads.items()
    remedy = "Mind that the indices are then over different customers"
    return [
        Problem(f"these loads are not in both this case and {first_name}: {name_some(odd)}", remedy, "warning", name)
        for name, table in others
        if len(odd := table.index.symmetric_difference(first.index))
    ]
