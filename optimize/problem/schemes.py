"""A regulator's reward and penalty schemes as rows of the planning problem.

A scheme's payment rises with its index along straight lines, and is not convex. But it is the least of up to three
convex *regimes*: the reward, the penalty with no cap, and the cap. Each regime is the largest of one or two lines.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from feeder.arrays import Floats
from feeder.network.case import Case, radial_network
from feeder.radial.simulation.targets import Scheme, payments, scheme_problems
from feeder.tables.problems import InputError, refusal
from optimize.problem.limits import read_objective
from optimize.problem.planning_problem import ConstraintRows, Goal, PlanningProblem

MOST_SCHEMES = 3


class Regime(NamedTuple):
    """Within the goal's limits, worth with payments is at most the largest of some rows, each with a constant added."""

    goal: Goal
    lines: list[tuple[int, float]]


@dataclass(frozen=True)
class SchemeRows:
    """After the limits come each scheme's index, and then worth + Σ slope × index for each set of slopes."""

    problem: PlanningProblem
    schemes: Sequence[Scheme]
    row_of_slopes: dict[tuple[float, ...], int]

    def payment(self, value: Floats) -> float:
        """A year's, under all schemes, from the value of each row."""
        return float(self._payments(value).sum())

    def assumptions(self) -> tuple[str, ...]:
        note = "A scheme's payment is that of an average year. `simulate` gives its mean over good and bad years."
        return (note,) if self.schemes else ()

    def regimes(self) -> Iterator[Regime]:
        first = len(self.problem.limits)
        for chosen in product(*map(_regimes, self.schemes)):
            goal = self.problem.goal
            for row, (most, _) in enumerate(chosen, start=first):
                goal = goal.with_limit(row, most)
            sums = (tuple(zip(*lines, strict=True)) for lines in product(*(lines for _, lines in chosen)))
            yield Regime(goal, [(self.row_of_slopes[slopes], sum(constants)) for slopes, constants in sums])

    def table(self, before: Floats, after: Floats) -> pd.DataFrame:
        columns = {"index": [each.index for each in self.schemes], "target": [float(s.target) for s in self.schemes]}
        indices = {"before": self._indices(before), "after": self._indices(after)}
        paid = {"payment_before": self._payments(before), "payment_after": self._payments(after)}
        return pd.DataFrame(columns | indices | paid)

    def _indices(self, value: Floats) -> Floats:
        return value[len(self.problem.limits) :][: len(self.schemes)]

    def _payments(self, value: Floats) -> Floats:
        return np.array([payments(*each) for each in zip(self.schemes, self._indices(value), strict=True)], dtype=float)


def read_schemes(case: Case, problem: PlanningProblem, schemes: Sequence[Scheme]) -> SchemeRows:
    """With no schemes, the problem stays as it is."""
    if not schemes:
        return SchemeRows(problem, schemes, {})
    if problem.objective != "worth":
        raise refusal("a scheme's payments count only in what is worth buying", "Give --minimize worth")
    if len(schemes) > MOST_SCHEMES:
        raise refusal(
            f"a plan counts at most {MOST_SCHEMES} schemes", "Make the others limits", value=str(len(schemes))
        )
    if problems := [each for scheme in schemes for each in scheme_problems(scheme)]:
        raise InputError(problems)
    indices = [read_objective(radial_network(case), scheme.index) for scheme in schemes]
    rows, first = problem.rows, len(problem.limits)
    worth = list(zip(rows.indices[first:], rows.factor[first:].tolist(), strict=True))
    # All slopes 0, which is worth itself, comes last.
    own = ({0.0, *(slope for _, lines in _regimes(scheme) for slope, _ in lines)} for scheme in schemes)
    slopes = sorted(product(*own), reverse=True)
    sums = [[(index, 1.0)] for index in (*rows.indices[:first], *indices)]
    row_of_slopes = {each: row for row, each in enumerate(slopes, start=len(sums))}
    annual = np.array([0.0] * len(sums) + [1.0] * len(slopes) + [0.0])
    sums += [worth + [term for term in zip(indices, each, strict=True) if term[1]] for each in slopes]
    wider = ConstraintRows(
        [index for terms in sums for index, _ in terms],
        np.repeat(np.arange(len(sums)), list(map(len, sums))),
        np.array([factor for terms in sums for _, factor in terms]),
        annual,
    )
    upper = np.insert(problem.goal.upper, first, np.full(len(wider) - len(rows), math.inf))
    return SchemeRows(replace(problem, rows=wider, goal=Goal(len(sums) - 1, upper)), schemes, row_of_slopes)


def _regimes(scheme: Scheme) -> list[tuple[float, list[tuple[float, float]]]]:
    """For each: the most that the index may be, and the slope and constant of each line."""
    low, high = scheme.target - scheme.dead_band, scheme.target + scheme.dead_band
    rate, reward_rate = float(scheme.rate), float(scheme.rate if scheme.reward_rate is None else scheme.reward_rate)
    reward_cap = scheme.cap if scheme.reward_cap is None else scheme.reward_cap
    reward = [(reward_rate, -reward_rate * low)] + [(0.0, -reward_cap)] * bool(reward_cap < reward_rate * low)
    capped = [(math.inf, [(0.0, float(scheme.cap))])] * math.isfinite(scheme.cap)
    if low == high and rate == reward_rate:
        return [(math.inf, reward), *capped]
    rewarded = [(low, reward)] * bool(min(low, reward_rate, reward_cap) > 0)
    return [*rewarded, (math.inf, [(rate, -rate * high), (0.0, 0.0)]), *capped]
