"""The scores of a worksheet's rows, before or after their actions."""

from collections.abc import Iterator, Sequence

import numpy as np

from feeder.arrays import Floats, Mask
from feeder.tables.problems import Problem
from feeder.tables.table import Table

HIGHEST = {"severity": 10, "occurrence": 10, "detection": 10, "severity_class": 4, "probability_class": 6}
SEVERITY_CLASSES = ("negligible", "marginal", "critical", "catastrophic")
PROBABILITY_CLASSES = ("impossible", "extremely_improbable", "remote", "occasional", "reasonably_probable", "frequent")

# Each is the least value of the next score. There are no agreed ones, so a result states those that it used.
RATE_LIMITS = (1e-4, 1e-3, 1e-2, 0.1, 1.0)
_OCCURRENCE_RATES = (1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2, 0.1, 0.3, 1.0)
_SEVERITY_SCORES = (3, 6, 9)
_OCCURRENCE_SCORES = (2, 4, 6, 8, 10)


class Scorer:
    """Fills a blank score from what it follows from, and notes each rule that it uses."""

    def __init__(self, table: Table, rate_limits: Sequence[float] | None) -> None:
        self._table, self.notes = table, dict[str, None]()
        self._rules = (
            ("occurrence", "failure_rate", _OCCURRENCE_RATES, True),
            ("severity_class", "severity", _SEVERITY_SCORES, True),
            (
                "probability_class",
                "failure_rate",
                RATE_LIMITS if rate_limits is None else rate_limits,
                rate_limits is None,
            ),
            ("probability_class", "occurrence", _OCCURRENCE_SCORES, True),
        )

    def before(self) -> dict[str, Floats]:
        return _with_products(self._scores(""))

    def after(self) -> dict[str, Floats]:
        """NaN in rows that have not been scored again."""
        before, after, again = self._scores(""), self._scores("_after"), self.scored_again()
        kept = {name: np.where(np.isnan(after[name]), before[name], after[name]) for name in before}
        return _with_products({name: np.where(again, scores, np.nan) for name, scores in kept.items()})

    def scored_again(self) -> Mask:
        return ~np.all([self._table.blank(f"{name}_after") for name in (*HIGHEST, "failure_rate")], axis=0)

    def mixed_scales(self) -> Iterator[tuple[str, Mask]]:
        """Each score that is filled in after the action by a rule that does not give the score before it."""
        before, after = self._scores(""), self._scores("_after")
        filled = {name: ~self._table.blank(f"{name}_after") for name in HIGHEST}
        for name, source, limits, _ in self._rules:
            by_rule = ~filled[name] & ~np.isnan(after[source])
            filled[name] = filled[name] | by_rule
            unlike = np.isnan(before[source]) | (_step(limits, before[source]) != before[name])
            yield name, by_rule & unlike & ~np.isnan(before[name])

    def _scores(self, suffix: str) -> dict[str, Floats]:
        scores = {name: self._table[name + suffix] for name in (*HIGHEST, "failure_rate")}
        for name, source, limits, by_default in self._rules:
            if (blank := np.isnan(scores[name]) & ~np.isnan(scores[source])).any():
                scores[name] = np.where(blank, _step(limits, scores[source]), scores[name])
                listed = ", ".join(f"{limit:g}" for limit in limits) + " (by default)" * by_default
                self.notes[f"A blank {name} starts at 1, and rises by 1 as {source} reaches each of {listed}."] = None
        return scores


def _step(limits: Sequence[float], values: Floats) -> Floats:
    return np.searchsorted(limits, values * (1 + 1e-12), side="right").astype(float) + 1


def score_problems(table: Table) -> Iterator[Problem]:
    for name, highest in HIGHEST.items():
        for column in (name, f"{name}_after"):
            wrong = ~table.blank(column) & ~np.isin(table[column], np.arange(1, highest + 1))
            yield from table.errors(wrong, column, "this is not a score", f"Write a whole number from 1 to {highest}")


def _with_products(scores: dict[str, Floats]) -> dict[str, Floats]:
    severity, occurrence, detection, severity_class, probability_class = (scores[name] for name in HIGHEST)
    scores = {name: scores[name] for name in HIGHEST}
    return scores | {"rpn": severity * occurrence * detection, "criticality": severity_class * probability_class}
