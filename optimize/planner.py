"""Finds the best purchases for any goal on a question's rows, by whichever method the options call for."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from feeder.network.arrays import Floats, Mask
from feeder.network.case import Case, contents, radial_network
from feeder.tables.problems import InputError, Problem, refusal
from optimize.clock import Clock
from optimize.continuous.levers import read_levers
from optimize.continuous.solve import Outcome, Remainder
from optimize.discrete.reclosers import Reclosers, suits
from optimize.economics import Costs
from optimize.offer import Offer
from optimize.question import COST, TOLERANCE, Goal, Rows

if TYPE_CHECKING:
    from optimize.discrete.model import Model

_SECONDS_TO_START_ROWS = 10.0  # a limit on every load may be out of reach for thousands


class Planner:
    def __init__(self, case: Case, rows: Rows, *, linear: bool = False) -> None:
        self.offer, self.rows, self.linear = Offer(case), rows, linear
        if (lines := self.offer.targets.does("add_line")).any():
            remedy = "Make it an `add_tie`, or weigh it with `rank` or `compare`, which use the mesh engine"
            raise InputError(self.offer.options.errors(lines, "action", "a line in service makes a loop", remedy))
        if (rows_for_mesh := self.offer.only_mesh_models()).any():
            message, remedy = "the radial engine does not model this", "Weigh it with `rank` or `compare`, by `mesh`"
            raise InputError(self.offer.options.errors(rows_for_mesh, "field", message, remedy))
        self.costs = Costs(self.offer)
        self.prices = rows.prices(self.costs)
        self.present = rows.values(radial_network(case))
        self.warnings = option_warnings(self.offer)
        self._counted: dict[int, tuple[int, Floats, Mask]] = {}
        self.is_continuous = bool(self.offer.projects.certain.all())
        if linear and not self.is_continuous:
            remedy = "Leave out --linear, or keep only `reduce` options with no group and no prerequisite"
            raise refusal("the first-order programme makes no yes-or-no choices", remedy, file=self.offer.options.file)

    def solve(self, goal: Goal, gap: float, clock: Clock) -> Outcome:
        if self.is_continuous:
            return self._only.solve(goal, gap, clock)
        if outcome := self._by_counting(goal, clock):
            return outcome
        from optimize.discrete.record import Record  # scipy is slow to import
        from optimize.discrete.search import Search
        from optimize.discrete.tidy import tidy

        def judge(bought: Mask) -> Outcome:
            return self._remainder(bought).solve(goal, gap / 2, clock.part(0.5), tidy=False)

        if (step := self.costs.step) and math.isfinite(goal.most[COST]):
            # The relaxation would spend what no plan can, and so be the further from the best.
            goal = goal.with_limit(COST, step * math.floor(goal.allowed(self.present)[COST] / step))
        record = Record(judge, goal, self.present, gap, clock, step if goal.objective == COST else 0.0)
        search = Search(self.model, record, self.offer.projects, self.prices[:, COST])
        search.run()
        if record.best is None:
            return Outcome(None, self.present, record.bound)
        tidy(self.model, record, self.offer.projects, self.prices[:, COST])
        best = record.best
        if (record.bought & self.offer.projects.divisible).any():
            tidied = self._remainder(record.bought).solve(goal, gap / 2, clock.part())
            is_as_good = (
                tidied.share is not None and tidied.value[goal.objective] <= record.enough + 1.01 * record.slack
            )
            best = tidied if is_as_good else best
        return replace(best, bound=record.bound, is_loose=search.is_loose)

    def least(self, rows: list[int], budget: float, gap: float, clock: Clock) -> Floats:
        """The best that was found for each of those rows alone, within the budget. NaN where the time ran out."""
        if self.is_continuous and math.isinf(budget):
            return self._only.least()[rows]
        least, most = np.full(len(rows), math.nan), np.append(np.full(len(self.present) - 1, math.inf), budget)
        patience = clock.lasting(min(_SECONDS_TO_START_ROWS, clock.left_s))
        for place, row in enumerate(rows):
            if not place or not patience.is_up:
                outcome = self.solve(Goal(row, most), gap, clock.part(1 / min(len(rows) - place, 3)))
                least[place] = math.nan if outcome.share is None else outcome.value[row]
        return least

    def _by_counting(self, goal: Goal, clock: Clock) -> Outcome | None:
        """Where only a budget limits reclosers of one price, one pass finds the best of each number."""
        is_budget = goal.objective != COST and np.isinf(goal.most[:COST]).all() and not self.rows.annual.any()
        if not is_budget or not suits(self.offer):
            return None
        count = int(min(goal.allowed(self.present)[COST] / self.costs.capital[0], len(self.offer.projects)))
        if goal.objective not in self._counted or self._counted[goal.objective][0] < count:
            reclosers = Reclosers(self.offer, self.rows, goal.objective, count)
            if not reclosers.is_small or (least := reclosers.solve(clock.part(0.7))) is None:
                return None
            self._counted[goal.objective] = count, least, reclosers.bought(np.flatnonzero(np.isfinite(least)))
        least, bought = self._counted[goal.objective][1][: count + 1], self._counted[goal.objective][2]
        fewest = int(np.argmax(least <= least.min() * (1 + 1e-12)))
        outcome = self._remainder(bought[fewest]).solve(goal, 0.0, clock)
        # The count knows nothing of the blinks that saving fuses brings.
        is_true = outcome.value[goal.objective] <= least.min() + TOLERANCE * self.present[goal.objective]
        return replace(outcome, bound=float(least.min())) if is_true else None

    @cached_property
    def model(self) -> Model:
        from optimize.discrete.building import build_model

        return build_model(self.offer, self.rows, self.prices)

    @cached_property
    def _only(self) -> Remainder:
        return self._remainder(self.offer.projects.certain)

    def _remainder(self, chosen: Mask) -> Remainder:
        return Remainder(self.offer, self.rows, self.prices, chosen, linear=self.linear)


def option_warnings(offer: Offer) -> list[Problem]:
    """On options that offer more than there is to take, and on those that can't be built."""
    options, warnings = offer.options, []
    if len(rows := np.flatnonzero(offer.targets.does("reduce"))):
        price = (options["cost"] * options["amount"])[rows, None]
        levers = read_levers(offer.extended["branches"], options, rows, offer.position[rows], price)
        short = np.isin(np.arange(len(options)), rows) & (options["amount"] > 0)
        short[levers.row] = levers.most < levers.offered * (1 - 1e-6)
        message = "the branch has less than this to take off, so no more than it has is bought"
        warnings += options.warning(
            short, "amount", message, "Check the amount, the field and the other options on that field"
        )
    if offer.may_add("fuse") and contents(offer.case).network is not None and not offer.targets.does("add_line").any():
        from optimize.discrete.buildable import unbuildable

        warnings += unbuildable(offer, offer.everything())[1]
    return warnings
