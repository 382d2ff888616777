"""The planning problem of several years, as one set of rows.

    minimise Σ_t index_t(x_t) / (1 + r)^(t − 1),   subject to   x_t ≤ x_(t+1),  each year's budget,  each year's limits

x_t is what is in service in year t, and index_t is at that year's load. The rows are each year's limits, year after
year; then the objective, unless that is the cost; and last the present value of what is spent.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from feeder.arrays import Floats, Mask
from feeder.network.case import Case, contents, setting, with_tables
from feeder.tables.problems import InputError, Problem, name_some, refusal
from feeder.tables.rows import put
from optimize.methods import Optimiser
from optimize.problem.limits import Limit
from optimize.problem.planning_problem import COST, TOLERANCE, Goal, Objective, PlanningProblem, read_problem

MOST_YEARS = 50

# For each index: one limit for all years, or one for each year, with None for a year that has none.
YearlyLimits = Mapping[str, float | str | Sequence[float | str | None]]

_DEMANDS = ("avg_kw", "monthly_kwh", "peak_kw", "peak_kvar")


@dataclass(frozen=True)
class YearlyProblem:
    optimisers: list[Optimiser]  # of each year. Years with the same load share one.
    first: PlanningProblem  # that of the first year, whose rows every year has
    limits: list[Limit | None]  # of each row that may have one
    budgets: Floats
    load_factor: Floats
    discount: Floats
    carries_over: bool

    def __len__(self) -> int:
        return len(self.budgets)

    @cached_property
    def goal(self) -> Goal:
        """The budgets are not among its limits: see `spending`."""
        upper = [limit.most if limit else math.inf for limit in self.limits]
        if self.first.goal.objective == COST:
            return Goal(COST, np.array([*upper, math.inf]))
        return Goal(len(upper), np.array([*upper, math.inf, math.inf]))

    @cached_property
    def mixing(self) -> list[sparse.csr_array]:
        """For each year, (its own rows, all rows): what the one adds to the other."""
        count, own = len(self.first.limits), len(self.first.rows)
        matrices = [sparse.dok_array((own, len(self.goal.upper))) for _ in self.budgets]
        for year, matrix in enumerate(matrices):
            for row in range(count):
                matrix[row, year * count + row] = 1
            matrix[self.first.goal.objective, self.goal.objective] = self.discount[year]
            # A year's own row counts all that has been spent by then.
            matrix[COST, COST] = self.discount[year] - self.discount[year + 1 : year + 2].sum()
        return [sparse.csr_array(matrix) for matrix in matrices]

    def combined(self, values: Iterable[Floats]) -> Floats:
        """All rows, from each year's own."""
        return np.sum([own @ matrix for own, matrix in zip(values, self.mixing, strict=True)], axis=0)

    @cached_property
    def present(self) -> Floats:
        return self.combined(optimiser.present for optimiser in self.optimisers)

    @cached_property
    def spending(self) -> tuple[Floats, Floats]:
        """The budgets, as matrix @ (the cost of all that is in service in each year) ≤ most."""
        count = len(self)
        matrix = np.eye(count) - np.eye(count, k=-1) * (not self.carries_over)
        most = np.cumsum(self.budgets) if self.carries_over else self.budgets
        if step := self.optimisers[0].costs.step:  # the relaxation would spend what no schedule can
            most = step * np.floor(most * (1 + TOLERANCE) / step)
        return matrix, most

    @property
    def seconds_to_evaluate(self) -> float:
        """All years. The first evaluation of all may have waited for code to be compiled."""
        return len(self) * float(np.median([each.seconds_to_evaluate for each in self.optimisers]))

    def can_afford(self, share: Floats | Mask) -> bool:
        """`share` is (years, projects): how much of each is in service."""
        (matrix, most), spent = self.spending, share @ self.optimisers[0].costs.capital
        return bool((matrix @ spent <= most + 2 * TOLERANCE * np.cumsum(self.budgets)).all())


def read_years(
    case: Case,
    budgets: Iterable[float],
    limits: YearlyLimits,
    minimize: Objective,
    growth: float,
    carry_over: bool,
) -> YearlyProblem:
    amounts = _budgets(budgets)
    if not -0.5 <= growth <= 0.5:
        remedy = "Give it as a share between -0.5 and 0.5, such as 0.03 for 3% a year"
        raise refusal("this is not a yearly growth of the load", remedy, value=str(growth))
    values, by_year = _read_limits(case, limits, len(amounts))
    first, years = read_problem(case, values, math.inf, minimize), np.arange(len(amounts))
    factors: Floats = np.power(1.0 + growth, years)
    optimisers = {1.0: Optimiser(case, first.rows)}
    for factor in factors[factors != 1].tolist():
        then = grown(case, factor)
        optimisers[factor] = Optimiser(then, read_problem(then, values, math.inf, minimize).rows)
    discount = (1.0 + setting(case, "discount_rate")) ** -years
    return YearlyProblem([optimisers[each] for each in factors], first, by_year, amounts, factors, discount, carry_over)


def grown(case: Case, factor: float) -> Case:
    """With every demand multiplied by the factor, and the same customers."""
    loads = contents(case).tables["loads"]
    for name in (name for name in _DEMANDS if name in loads.given):
        loads = put(loads, name, np.arange(len(loads)), loads.given[name] * factor)
    return with_tables(case, {"loads": loads})


def _budgets(budgets: Iterable[float]) -> Floats:
    remedy = "Give a number, 0 or more, for each year"
    try:
        amounts = np.array([math.nan] if isinstance(budgets, str) else [float(each) for each in budgets])
    except (TypeError, ValueError):
        raise refusal("these are not budgets", remedy, value=str(budgets)) from None
    if not (np.isfinite(amounts) & (amounts >= 0)).all():
        listed = budgets if isinstance(budgets, str) else name_some(f"{each:g}" for each in amounts)
        raise refusal("these are not budgets", remedy, value=listed)
    if not 1 <= len(amounts) <= MOST_YEARS:
        raise refusal(f"a schedule has 1 to {MOST_YEARS} years", remedy, value=f"{len(amounts)} budgets")
    return amounts


def _read_limits(case: Case, limits: YearlyLimits, years: int) -> tuple[dict[str, Any], list[Limit | None]]:
    """A number for each name, with which to make its rows; and every year's limits."""
    values: dict[str, Any] = {}
    by_year: list[list[Limit | None]] = [[] for _ in range(years)]
    problems: list[Problem] = []
    for name, given in limits.items():
        own: list[Any] = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given] * years
        if len(own) != years or all(value is None for value in own):
            message = f"the limit has {sum(value is not None for value in own)} values for {years} years"
            remedy = "Give one for all years, or one for each, with a blank for a year that has none"
            problems.append(Problem(message, remedy, value=name))
            continue
        try:
            read = {
                value: read_problem(case, {name: value}, None, "cost").limits
                for value in dict.fromkeys(own)
                if value is not None
            }
        except InputError as error:
            problems += error.problems
            continue
        some = next(iter(read.values()))
        values[name] = some[0].value
        for found, value in zip(by_year, own, strict=True):
            found.extend([None] * len(some) if value is None else read[value])
    if problems:
        raise InputError(problems)
    return values, [limit for found in by_year for limit in found]
