"""The best use of the divisible options, in a network in which all else has been settled."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from feeder.arrays import Floats, Mask, run_starts
from feeder.network.case import contents, radial_network
from feeder.network.compiled.graph import find
from feeder.radial.engine.engine import Engine
from feeder.tables.problems import InputError, name_some
from optimize.continuous.envelope import Envelope
from optimize.continuous.levers import RATE, Levers, read_levers
from optimize.continuous.linear import first_order
from optimize.continuous.model import Answer, ContinuousModel, exact_model, first_order_model
from optimize.continuous.search import search
from optimize.options.candidate_set import CandidateSet
from optimize.problem.planning_problem import COST, TOLERANCE, ConstraintRows, Goal, exceeds
from optimize.solving.clock import Clock

REFUTED = "the engine found a plan below the lower bound, which is therefore not used"
# The cells and their envelope are a valid bound for no other features.
ENVELOPE_FEATURES = frozenset({"temporary", "planned", "equipment", "commands", "limits", "power_flow", "patrols"})


@dataclass(frozen=True)
class Outcome:
    """A plan, or the lack of one."""

    share: Floats | None  # of each project
    value: Floats  # of each row
    bound: float  # on the objective; infinity proves that no plan meets the limits
    duals: Floats | None = None  # of each row: the rise in the objective as its limit is tightened
    is_loose: bool = False  # the bound leaves some effects out
    undivided: Floats = field(default_factory=lambda: np.zeros(0))  # each row with no divisible option bought
    no_bound: str = ""  # why there is no bound but 0, where that is so

    def without_bound(self, reason: str) -> Outcome:
        return replace(self, bound=0.0, no_bound=reason)

    def checked(self, goal: Goal, value: Floats, present: Floats) -> Outcome:
        """Against the engine's value of a plan. A bound above that is wrong, and so proves nothing."""
        reached = value[goal.objective]
        is_refuted = self.share is not None and exceeds(self.bound, reached, present[goal.objective])
        return self.without_bound(REFUTED) if is_refuted and goal.is_met(value, present) else self


def unmodelled(features: frozenset[str]) -> str:
    return f"the lower bound does not model {name_some(sorted(features))}"


class Remainder:
    """What is left once the whole projects are decided. `chosen` has those, and the divisible ones allowed."""

    def __init__(
        self,
        candidates: CandidateSet,
        rows: ConstraintRows,
        prices: Floats,
        today: Floats,
        chosen: Mask,
        *,
        linear: bool = False,
    ) -> None:
        self._candidates, self._rows, self._prices, self._linear = candidates, rows, prices, linear
        self._whole, self._open = chosen & ~candidates.projects.divisible, chosen & candidates.projects.divisible
        self._case = candidates.trial(self._whole) if self._whole.any() else candidates.case
        self.present = rows.values(Engine(radial_network(self._case))) if self._whole.any() else today
        self.present = self.present + self._whole @ prices
        self._has_weighed_hours = False

    def solve(self, goal: Goal, gap: float, clock: Clock, *, tidy: bool = True) -> Outcome:
        """`tidy` takes out what is bought for nothing."""
        outcome = replace(self._solve(goal, gap, clock, tidy), undivided=self.present)
        return outcome.without_bound(unmodelled(unknown)) if (unknown := self.unknown_features()) else outcome

    def unknown_features(self) -> frozenset[str]:
        """Those for which the model of the divisible options gives no valid bound."""
        if self._linear or not self._open.any():
            return frozenset()
        unknown = radial_network(self._case).features - ENVELOPE_FEATURES
        if not self.model.reach[:, :RATE].any():
            unknown -= {"backups"}  # every index is linear in the rates
        if self.model.reach[:, :RATE].any() and self._has_weighed_hours:
            unknown |= {"a choice between transfers that changes with the times"}
        return unknown

    def _solve(self, goal: Goal, gap: float, clock: Clock, tidy: bool) -> Outcome:
        if not self._open.any():
            met = goal.is_met(self.present, self.present)
            return Outcome(
                self._whole.astype(float) if met else None,
                self.present,
                self.present[goal.objective] if met else math.inf,
            )
        if math.isfinite(goal.budget):
            self.check_order()
        answer = self._search(self.model, goal, gap, clock)
        if answer.choice is None:
            return Outcome(None, self.present, answer.bound)
        taken = answer.choice.taken
        if tidy:
            answer = self._without_waste(goal, answer, gap, clock.part())
            taken = self._needed(goal, answer, gap, clock.part())
        options, share = self.model.options, self._whole.astype(float)
        share[self._candidates.projects.of_row[options.row]] = np.minimum(
            options.quantities(taken) / options.offered, 1
        )
        return Outcome(share, answer.value, answer.bound, answer.duals)

    def least(self) -> Floats:
        """The least that each row can be, with no regard to the others."""
        return np.maximum(Envelope(self.model).least(), 0) if self._open.any() and self.model.cells else self.present

    @cached_property
    def model(self) -> ContinuousModel:
        options, of_row = self._candidates.options, self._candidates.projects.of_row
        rows = np.flatnonzero(self._open[of_row])
        position = find(radial_network(self._case).sections.ids, options["target"][rows])
        branches, search_h = contents(self._case).tables["branches"], radial_network(self._case).sections.search_h
        return self._build(read_levers(branches, options, rows, position, self._prices[of_row[rows]], search_h))

    def check_order(self) -> None:
        """Rows on one field are used in one order, so the objective and the budget must agree on it."""
        options, table = self.model.options, self._candidates.options
        cost = options.price[:, COST]
        cheaper = ~run_starts(options.branch, options.lever) & (cost < np.roll(cost, 1) * (1 - TOLERANCE))
        message = "this row costs less to buy than another on its field, but more by the year"
        remedy = "With a budget, give the rows on one field the same life and running cost, or put them in a group"
        if cheaper.any():
            raise InputError(
                table.errors(np.isin(np.arange(len(table)), options.row[cheaper]), "cost", message, remedy)
            )

    def _build(self, options: Levers) -> ContinuousModel:
        build = first_order_model if self._linear else exact_model
        model = build(options, engine := Engine(radial_network(self._case)), self._rows, self.present)
        self._has_weighed_hours |= engine.has_used_definition and engine.general.allocation.has_weighed_hours
        return model

    def _search(self, model: ContinuousModel, goal: Goal, gap: float, clock: Clock) -> Answer:
        return first_order(model, goal) if self._linear else search(model, goal, gap, clock)

    def _without_waste(self, goal: Goal, answer: Answer, gap: float, clock: Clock) -> Answer:
        """Where money is not what holds an index up, the cheapest plan that does as well."""
        if goal.objective == COST or self._rows.annual[goal.objective]:
            return answer
        if answer.duals[COST] * answer.value[COST] > TOLERANCE * self.present[goal.objective]:
            return answer
        as_good = replace(goal.with_limit(goal.objective, answer.value[goal.objective]), objective=COST)
        cheapest = self._search(self.model, as_good, gap, clock)
        if cheapest.choice is None or cheapest.value[COST] >= answer.value[COST]:
            return answer
        return replace(answer, choice=cheapest.choice, value=cheapest.value)

    def _needed(self, goal: Goal, answer: Answer, gap: float, clock: Clock) -> Floats:
        """What comes off each lever. No cost holds a free option back, so those that do nothing are dropped."""
        assert answer.choice is not None
        options, taken = self.model.options, answer.choice.taken
        if not options.quantities(taken)[options.price[:, COST] == 0].any():
            return taken
        as_good = goal.with_limit(goal.objective, answer.value[goal.objective])
        fewest = Goal(COST, np.append(as_good.upper[:COST], math.inf))
        least = self._search(self._build(options.within(taken)), fewest, gap, clock)
        return least.choice.taken if least.choice else taken
