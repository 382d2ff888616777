"""Finds and proves a plan on the model that knows the limits on transfers.

1. The linear relaxation of the whole model gives a lower bound, and a price for each feeder's share of each project.
2. At those prices each feeder is an integer programme of its own. Their best purchases are proposals, from which the
   master makes a plan and new prices. Once every project is allowed, the sum of their bounds is a Lagrangian bound.
3. If the model is small enough, branch and bound on the whole closes what is left.
"""

import math

import numpy as np
from scipy import sparse

from feeder.arrays import Floats, Mask, group_sums
from feeder.workers import Workers
from optimize.discrete.benders.incumbent import Incumbent
from optimize.discrete.decomposition.blocks import WrittenOut
from optimize.discrete.decomposition.master import Multipliers, ProposalMaster
from optimize.discrete.decomposition.pricing import Priced, PricingTask, price
from optimize.discrete.decomposition.whole import WholeSearch
from optimize.discrete.formulation.model import DiscreteModel
from optimize.solving.clock import Clock
from optimize.solving.first_order import first_order_duals
from optimize.solving.solver import Workspace

_SIMPLEX_COLUMNS, _WHOLE_COLUMNS = 6_000, 60_000  # up to which the simplex method, and branching on the whole, will do
_TIME_SHARES = 2  # a feeder may take this many times its share of a round, since most take far less
_IN_RELAXATION = 0.3, 0.3, 0.1, 0.1, 0.03  # how much of a project the relaxation buys, for each round to allow it
_PATIENCE = 4  # rounds that gain nothing, in a model too large to branch on
_STEP = 0.3  # from the best multipliers so far to the master's


class DecomposedSearch:
    def __init__(self, model: DiscreteModel, incumbent: Incumbent, workers: Workers) -> None:
        self._incumbent, self._workers, self._objective = incumbent, workers, incumbent.goal.objective
        self._model = model
        self._whole = whole = WrittenOut(model, incumbent.present)
        self._room = room = incumbent.goal.allowed(incumbent.present) / whole.unit - whole.constant
        self._master = master = ProposalMaster(whole, self._objective, room)
        self._programme = whole.programme.with_rows(whole.values[master.limited], -np.inf, room[master.limited])
        self._cost = whole.values[[self._objective]].toarray().ravel()
        self._duals = np.zeros(len(self._programme.most))  # of the relaxation
        self._chosen: Mask | None = None  # the master's best plan
        self._chosen_value = self._modelled = math.inf  # the model's, of that and of the last that was evaluated

    def run(self) -> None:
        incumbent, columns = self._incumbent, len(self._cost)
        clock = incumbent.clock.lasting(max(incumbent.clock.left_s - incumbent.seconds_to_evaluate, 0.0))
        if (relaxed := self._relax(clock.part(0.45))) is None:
            return
        multipliers, point = relaxed
        if len(self._whole.blocks) > 1 or columns > _SIMPLEX_COLUMNS:
            self._find_plans(multipliers, point, clock.part(0.3 if columns <= _WHOLE_COLUMNS else 0.55))
            self._find_bound(multipliers, clock.part(0.4 if columns <= _WHOLE_COLUMNS else 0.9))
        if columns <= _WHOLE_COLUMNS:
            self._branch(clock.part(0.85))  # the rest is for a search by the engine, which sees what the model does not

    def _relax(self, clock: Clock) -> tuple[Multipliers, Floats] | None:
        """The multipliers, and how much of each project the relaxation buys."""
        whole, programme = self._whole, self._programme
        if len(self._cost) > _SIMPLEX_COLUMNS:
            slack = self._slack() / (4 if len(self._cost) <= _WHOLE_COLUMNS else 15)
            point, duals = first_order_duals(programme, self._cost, slack, clock)
        elif (solution := Workspace.of(programme, self._cost).relaxed(clock)[0]).values is not None:
            point, duals = solution.values, programme.usable(solution.duals)
        else:
            self._prove(solution.bound)
            return None
        self._duals = duals
        self._prove(programme.dual_bound(self._cost, duals))
        of_projects = sparse.csr_array(programme.matrix[:, : whole.projects])
        prices = [(duals[block.rows] @ of_projects[block.rows])[block.projects] for block in whole.blocks]
        limits = duals[len(whole.programme.most) :]
        multipliers = self._master.multipliers(limits, duals[whole.rule_rows], np.concatenate([np.zeros(0), *prices]))
        return multipliers, point[: whole.projects]

    def _find_plans(self, first: Multipliers, point: Floats, clock: Clock) -> None:
        """Column generation on ever more of the projects that the relaxation buys. It is quick, but gives no bound."""
        self._round(first, np.zeros(len(point), dtype=bool), self._incumbent.clock)
        at = first
        for number, least in enumerate(_IN_RELAXATION):
            if self._incumbent.is_over or clock.is_up:
                break
            self._round(at, point > least, clock.part(0.6))
            at = self._next(first, at)
            self._improve(first, point > least, clock.part(0.6))
            self._propose(is_needed=not number)
        self._propose(is_needed=True)

    def _find_bound(self, best: Multipliers, clock: Clock) -> None:
        """Column generation on all projects, for as long as it raises the Lagrangian bound or betters the plan."""
        at, highest, stalls = best, -math.inf, 0
        patience = 1 if len(self._cost) <= _WHOLE_COLUMNS else _PATIENCE
        while stalls < patience and not self._incumbent.is_over and not clock.is_up:
            priced = self._round(at, np.ones(self._whole.projects, dtype=bool), clock.part(0.8))
            self._prove(value := self._master.lagrangian(at, sum(each.bound for each in priced)))
            before, rises = self._chosen_value, value > highest + self._slack() / 20
            best, highest = (at, value) if value > highest else (best, highest)
            self._improve(best, self._master.proposed(), clock.part(0.5))
            self._propose(is_needed=False)
            at, rises = self._next(best, at), rises or self._chosen_value < before - self._slack() / 20
            stalls = 0 if rises else stalls + 1
        self._propose(is_needed=True)

    def _next(self, best: Multipliers, last: Multipliers) -> Multipliers:
        """From the best multipliers so far, a part of the way to the master's."""
        if (relaxed := self._master.relaxed(self._incumbent.clock)) is None:  # the limits need more weight
            return self._master.multipliers(-2 * last.weights[self._master.limited] - 1e-3, best.rules, best.prices)
        return best.toward(relaxed, _STEP)

    def _improve(self, at: Multipliers, allowed: Mask, clock: Clock) -> None:
        """Each feeder answers the master's plan: a shared project is cheap if it is bought, and else costs in full."""
        if (chosen := self._choose()) is not None and not self._incumbent.is_over and not clock.is_up:
            project, count = self._master.project, self._whole.projects
            is_shared, in_full = np.bincount(project)[project] > 1, group_sums(project, at.prices, count)[project]
            prices = np.where(is_shared, np.where(chosen[project], at.prices / 2, in_full), at.prices)
            self._round(at._replace(prices=prices), allowed, clock)

    def _round(self, at: Multipliers, allowed: Mask, clock: Clock) -> list[Priced]:
        blocks, first = self._whole.blocks, self._master.first
        slack, seconds = self._slack() / 8 / math.sqrt(len(blocks)), _TIME_SHARES * clock.left_s / len(self._cost)
        tasks = (
            PricingTask(
                block,
                at.weights,
                at.prices[start:stop],
                self._duals[block.rows],
                allowed[block.projects],
                slack,
                seconds * (len(block.columns) + len(self._cost) / len(blocks)),
            )
            for block, start, stop in zip(blocks, first, first[1:], strict=False)
        )
        priced = self._workers.map(price, clock, tasks)
        for number, each in enumerate(priced):
            self._master.add(number, each.proposals)
        return priced

    def _choose(self) -> Mask | None:
        """The master's best plan."""
        found = self._master.has_news and self._master.plan(self._incumbent.clock.part(0.1), self._slack() / 20)
        if found and found[1] < self._chosen_value:
            self._chosen, self._chosen_value = found
        return self._chosen

    def _propose(self, *, is_needed: bool) -> None:
        """The engine evaluates the master's plan, if the model has it gain enough on the last and there is time."""
        incumbent = self._incumbent
        if incumbent.is_over or (not is_needed and incumbent.seconds_to_evaluate > incumbent.clock.left_s / 40):
            return
        if (chosen := self._choose()) is not None and self._chosen_value < self._modelled - self._slack() / 20:
            self._modelled = self._chosen_value
            incumbent.evaluate(chosen)

    def _branch(self, clock: Clock) -> None:
        WholeSearch(self._programme, self._cost, self._whole, self._model, self._incumbent).run(self._slack, clock)

    def _prove(self, bound: float) -> None:
        """Of all plans."""
        self._incumbent.prove(self._whole.in_own_unit(self._objective, bound), of_all=True)

    def _slack(self) -> float:
        """How closely the model is worth solving: its own error is seldom under a few parts in a thousand."""
        incumbent = self._incumbent
        value = incumbent.value if incumbent.best else incumbent.present[self._objective]
        return float(max(incumbent.slack, 2e-3 * value) / self._whole.unit[self._objective]) or 1e-3
