"""Scores and ranks an FMEA worksheet."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from feeder.arrays import Floats, Mask
from feeder.faulttree.scores import PROBABILITY_CLASSES, SEVERITY_CLASSES, Scorer, score_problems
from feeder.network.case import Case, contents
from feeder.network.study import Source, Study, open_study
from feeder.tables.parsing.parse import repeated_ids
from feeder.tables.problems import Problem
from feeder.tables.results import Result, write_result
from feeder.tables.table import Table

RPN_LIMIT = 100
_SEVERE = 9
_WORDS = ("component", "function", "failure_mode", "cause", "effect")
_FACTS = ("failure_rate", "customers", "duration_h", "ens_kwh")


@dataclass(frozen=True, eq=False, repr=False)
class FmeaAnalysis(Result):
    """The rows, worst first; their counts by severity and probability; and the `worksheet` as given or drafted."""

    rpn_limit: float
    ranking: pd.DataFrame
    matrix: pd.DataFrame
    matrix_after: pd.DataFrame
    worksheet: pd.DataFrame
    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the ranking and the matrices, as a folder of CSV or an .xlsx workbook."""
        write_result(Path(path), "fmea", self._tables(), self.assumptions, self.warnings)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"ranking": self.ranking, "matrix": self.matrix, "matrix_after": self.matrix_after}

    def _parts(self) -> dict[str, Any]:
        return {"rpn_limit": self.rpn_limit, **self._tables()}

    def __repr__(self) -> str:
        lines = [f"<FmeaAnalysis rows: {len(self.ranking):,}, with priority: {self.ranking['priority'].sum():,}>"]
        return "\n".join(lines + [f"warning: {warning}" for warning in self.warnings])


def fmea(
    worksheet: Source, *, rpn_limit: float | None = None, rate_limits: Sequence[float] | None = None
) -> FmeaAnalysis:
    """Rank failure modes by risk, before and after their actions.

    Args:
        worksheet: A table, a file or a case. One with a network and no worksheet has it drafted.
        rpn_limit: A row has priority if its RPN is above this (100), or if it is of the highest severity.
        rate_limits: The five failure rates, a year, at which the probability classes 2 to 6 begin.

    Returns:
        The scored worksheet, with the greatest risk first.
    """
    study, notes = _open(worksheet)
    study.require("worksheet")
    table, limit = study.tables["worksheet"], RPN_LIMIT if rpn_limit is None else rpn_limit
    study.problems += [*score_problems(table), *repeated_ids(table, "Give each row its own, or none")]
    study.problems += _option_problems(limit, rate_limits)
    warnings = study.finish()

    scorer = Scorer(table, rate_limits)
    before, after, again = scorer.before(), scorer.after(), scorer.scored_again()
    now = {name: np.where(again, after[name], before[name]) for name in before}
    columns = {name: table[name] for name in _WORDS} | before | {"priority": _priority(before, limit)}
    columns |= {name: table[name] for name in (*_FACTS, "action", "responsible", "deadline")}
    columns |= {f"{name}_after": scores for name, scores in after.items()} | {"priority_after": _priority(now, limit)}
    numbers = table.rows if table.file != "worksheet" else np.arange(1, len(table) + 1)
    ids = pd.Index(np.where(table.blank("id"), numbers.astype(str), table["id"]), dtype=object, name="id")
    keys = (table["ens_kwh"], before["severity"], before["criticality"], before["rpn"])
    order = np.lexsort([-np.nan_to_num(key) for key in keys])
    notes += (
        "Rows are ranked by RPN, then by criticality, severity and ENS.",
        f"A row has priority if its RPN is above {limit:g}{' (by default)' if rpn_limit is None else ''}, "
        f"or its severity is {_SEVERE} or more, or its class is catastrophic.",
        *scorer.notes,
    )
    ranking = pd.DataFrame(columns, index=ids).iloc[order]
    cautions = _warnings(table, before, after, again, drafted=study.settings.get("drafted", False))
    for name, rows in scorer.mixed_scales():
        message = f"{name}_after is filled in from a scale that does not give the row's {name}, so they don't compare"
        cautions += table.warning(rows, None, message, f"Write {name}_after on your own scale")
    return FmeaAnalysis(limit, ranking, _matrix(before), _matrix(now), table.frame(), notes, (*warnings, *cautions))


def worksheet_problems(case: Case) -> list[Problem]:
    return list(score_problems(contents(case).tables["worksheet"]))


def _open(source: Source) -> tuple[Study, tuple[str, ...]]:
    if (
        isinstance(source, Case)
        and not len((tables := contents(source).tables)["worksheet"])
        and len(tables["branches"])
    ):
        from feeder.faulttree.draft import draft

        frame, notes, warnings = draft(source)
        study = open_study(frame, "worksheet")
        study.problems += warnings
        study.settings["drafted"] = True
        return study, notes
    return open_study(source, "worksheet"), ()


def _option_problems(rpn_limit: float, rate_limits: Sequence[float] | None) -> Iterator[Problem]:
    if not 0 <= rpn_limit <= 1000:
        yield Problem("the limit on the RPN is out of range", "Give a number from 0 to 1000", value=str(rpn_limit))
    if rate_limits is not None and (len(rate_limits) != 5 or not (np.diff([0, *rate_limits]) > 0).all()):
        listed = ",".join(map(str, rate_limits))
        yield Problem("these are not five rising rates", "Write, for example, 0.0001,0.001,0.01,0.1,1", value=listed)


def _priority(scores: dict[str, Floats], limit: float) -> Mask:
    catastrophic = scores["severity_class"] == len(SEVERITY_CLASSES)
    return (scores["rpn"] > limit) | (scores["severity"] >= _SEVERE) | catastrophic


def _matrix(scores: dict[str, Floats]) -> pd.DataFrame:
    counts, placed = np.zeros((len(SEVERITY_CLASSES), len(PROBABILITY_CLASSES)), int), ~np.isnan(scores["criticality"])
    np.add.at(
        counts, tuple(scores[name][placed].astype(int) - 1 for name in ("severity_class", "probability_class")), 1
    )
    index = pd.Index(SEVERITY_CLASSES, dtype=object, name="severity")
    return pd.DataFrame(counts, index, list(PROBABILITY_CLASSES)).iloc[::-1]


def _warnings(
    table: Table, before: dict[str, Floats], after: dict[str, Floats], again: Mask, *, drafted: bool
) -> list[Problem]:
    no_rpn, no_place = np.isnan(before["rpn"]), np.isnan(before["criticality"])
    by_rpn = not no_rpn.all() or not table.blank("detection").all()
    checks = (
        (no_rpn & by_rpn, "the row has no RPN, and is ranked last", "Score its severity, occurrence and detection"),
        (
            no_place & (not drafted),
            "the row has no place in the matrix",
            "Score its severity, and its occurrence or rate",
        ),
        (
            ~again & ~table.blank("action"),
            "the action has not been scored",
            "Fill in the _after scores that it changes",
        ),
        (again & table.blank("action"), "the row is scored again, but has no action", "Say what is to be done"),
        (after["rpn"] > before["rpn"], "the action raises the RPN", "Check its scores: 1 is best, and 10 worst"),
    )
    return [problem for where, message, remedy in checks for problem in table.warning(where, None, message, remedy)]
