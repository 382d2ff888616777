"""The planning problem as *rows*: sums of indices and money, of which one is minimised and the others have upper
bounds.

The rows are the limits, then the objective unless that is the cost, and last the cost.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from feeder.arrays import Floats, Ints, group_sums
from feeder.network.case import Case, radial_network
from feeder.network.compiled.model import Network
from feeder.radial.analysis.indices import Quantity
from feeder.radial.analysis.sensitivity import Measure
from feeder.radial.analysis.totals import sum_matrix
from feeder.radial.engine.engine import Engine
from feeder.tables.problems import InputError, refusal
from optimize.options.economics import Costs, outage_price
from optimize.problem.limits import Index, Limit, read_index, read_limits, read_objective

COST = -1

# A limit counts as met within this share of the index.
TOLERANCE = 1e-9

Objective = str | Mapping[str, float]

_TERM = re.compile(r"\s*(?:([^*+]+?(?:[eE]\+\d+)?)\s*\*)?\s*([^+]+?)\s*(?:\+|$)")


@dataclass(frozen=True)
class Goal:
    """Make one row least, with each row at most its upper bound."""

    objective: int
    upper: Floats

    @property
    def budget(self) -> float:
        return float(self.upper[COST])

    def with_limit(self, row: int, most: float) -> Goal:
        limits = self.upper.copy()
        limits[row] = min(limits[row], most)
        return replace(self, upper=limits)

    def allowed(self, present: Floats) -> Floats:
        """The limits, with room for rounding."""
        return self.upper + TOLERANCE * self.upper + 1e-3 * TOLERANCE * present

    def is_met(self, value: Floats, present: Floats) -> bool:
        return bool((value <= self.allowed(present)).all())

    def eased(self, present: Floats) -> Goal:
        """With half of the room for rounding, for limits that can only just be met."""
        most = (self.upper + self.allowed(present)) / 2
        most[COST] = self.upper[COST]  # any room in the budget would be spent
        return replace(self, upper=most)

    def slack(self, value: Floats, present: Floats, gap: float) -> float:
        """How far the bound may lie below. A plan may change an index very little, so its gain counts too."""
        reached, now = value[self.objective], present[self.objective]
        return float(gap * min(reached, 10 * abs(now - reached)) + TOLERANCE * max(reached, 1e-3 * now))


@dataclass(frozen=True)
class ConstraintRows:
    indices: list[Index]
    row: Ints  # that each index adds to
    factor: Floats
    annual: Floats  # for each row, its factor on the annualised cost

    def __len__(self) -> int:
        return len(self.annual)

    def measures(self, network: Network) -> list[Measure]:
        return [index.measure(network) for index in self.indices]

    def weights_by_kind(self, network: Network) -> dict[tuple[Quantity, int], tuple[Floats, Ints, Ints]]:
        """For each quantity and damage function: weights, with their points and their rows."""
        found: dict[tuple[Quantity, int], list[tuple[Floats, Ints, Ints]]] = {}
        for measure, row, factor in zip(self.measures(network), self.row, self.factor, strict=True):
            sector = measure.sector if measure.quantity == "cost_per_kw" else np.full(len(measure.point), -1)
            for each in np.unique(sector[measure.weight > 0]).tolist():
                own = (sector == each) & (measure.weight > 0)
                entries = (factor * measure.weight[own], measure.point[own], np.full(own.sum(), row))
                found.setdefault((measure.quantity, each), []).append(entries)
        return {kind: tuple(map(np.concatenate, zip(*parts, strict=True))) for kind, parts in found.items()}  # type: ignore[misc]

    def mixed(self, values: Floats) -> Floats:
        """From an array whose second axis is the indices, to one in which it is the rows."""
        rows = np.zeros((len(values), len(self), *values.shape[2:]))
        for column, (row, factor) in enumerate(zip(self.row, self.factor, strict=True)):
            rows[:, row] += factor * values[:, column]
        return rows

    def values(self, engine: Engine) -> Floats:
        """With no money spent."""
        network, totals = engine.network, sum_matrix(engine)
        sums = np.array([index.sum_in(network, totals) for index in self.indices])
        return group_sums(self.row, self.factor * sums, len(self))

    def prices(self, costs: Costs) -> Floats:
        """(projects, rows)."""
        prices = np.outer(costs.annualised, self.annual)
        prices[:, COST] = costs.capital
        return prices


@dataclass(frozen=True)
class PlanningProblem:
    limits: list[Limit]
    objective: str
    rows: ConstraintRows
    goal: Goal

    def with_budget(self, budget: float) -> PlanningProblem:
        return replace(self, goal=replace(self.goal, upper=np.append(self.goal.upper[:COST], budget)))


def read_problem(
    case: Case,
    limits: Mapping[str, float | str] | None,
    budget: float | None,
    minimize: Objective | None,
    *,
    has_schemes: bool = False,
) -> PlanningProblem:
    """With `has_schemes`, worth needs no price on outages."""
    check_numbers(budget=budget or 0.0)
    minimize = minimize or ("cost" if budget is None else "saidi")
    if (is_cost := isinstance(minimize, str) and minimize.strip().lower() == "cost") and not limits:
        remedy = "Give a limit, such as --limit saidi=1.2, or a --budget, or --minimize worth"
        raise refusal("there is nothing to plan for", remedy)
    name, terms, annual = ("cost", [], 0.0) if is_cost else _objective(case, minimize, has_schemes)
    found = read_limits(radial_network(case), dict(limits or {}))
    count = len(found)
    rows = ConstraintRows(
        [limit.on for limit in found] + [index for index, _ in terms],
        np.append(np.arange(count), np.full(len(terms), count)),
        np.append(np.ones(count), [factor for _, factor in terms]),
        np.array([0.0] * count + [annual] * (not is_cost) + [0.0]),
    )
    most = [limit.most for limit in found] + [math.inf] * (not is_cost) + [math.inf if budget is None else budget]
    return PlanningProblem(found, name, rows, Goal(COST if is_cost else count, np.array(most, dtype=float)))


def exceeds(bound: Floats | float, value: Floats | float, present: Floats | float) -> bool:
    """That a lower bound is above the value which it bounds, by more than the solver's rounding."""
    return bool(np.any(bound > value + 1e-6 * np.maximum(value, present) + 1e-15))


def check_numbers(**numbers: float) -> None:
    for name, number in numbers.items():
        if not number >= 0:
            message = f"the {name.replace('_', ' ')} must be a number, 0 or more"
            raise refusal(message, "Correct it", value=str(number))


def _objective(case: Case, minimize: Objective, has_schemes: bool) -> tuple[str, list[tuple[Index, float]], float]:
    """Its name, its indices with their factors, and its factor on the annualised cost."""
    network = radial_network(case)
    if isinstance(minimize, str) and minimize.strip().lower() == "worth":
        if (price := outage_price(case)) is None and not has_schemes:
            remedy = "Give the setting voll_per_kwh, or a damage table and each load's sector"
            raise refusal("the case puts no price on outages", remedy, value=minimize)
        return "worth", [(read_index(network, price[0]), price[1])] if price else [], 1.0
    if isinstance(minimize, str):
        try:
            return minimize.strip(), [(read_objective(network, minimize), 1.0)], 0.0
        except InputError:
            if not re.search(r"\+|\*(?!\.)", minimize):
                raise
    pairs = [(n, w or "1") for w, n in _TERM.findall(minimize)] if isinstance(minimize, str) else minimize.items()
    terms = [(read_objective(network, name), _weight(name, weight)) for name, weight in pairs]
    if not any(weight for _, weight in terms):
        raise refusal("the sum has no weight", "Write such as 'saidi + 0.5*saifi'", value=str(minimize))
    return " + ".join(f"{weight:g}*{index.name}" for index, weight in terms), terms, 0.0


def _weight(name: str, given: str | float) -> float:
    try:
        if 0 <= (weight := float(given)) < math.inf:
            return weight
    except (TypeError, ValueError):
        pass
    raise refusal("a weight is a number, 0 or more", "Write such as 'saidi + 0.5*saifi'", value=f"{given}*{name}")
