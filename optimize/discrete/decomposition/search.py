"""Finds and proves a plan on the model that knows the limits on transfers.

1. The linear relaxation of the whole model gives a lower bound, and a price for each feeder's share of each project.
2. At those prices each feeder is an integer programme of its own. Their best purchases are proposals, from which the
   master makes a plan and new prices. The sum of their bounds is a Lagrangian bound, above that of the relaxation.
3. If the model is small enough, branch and bound on the whole closes what is left.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from feeder.arrays import Floats, Mask
from feeder.workers import Workers
from optimize.discrete.benders.incumbent import Incumbent
from optimize.discrete.decomposition.blocks import WrittenOut
from optimize.discrete.decomposition.master import Multipliers, ProposalMaster
from optimize.discrete.decomposition.pricing import Priced, PricingTask, price
from optimize.discrete.formulation.model import DiscreteModel
from optimize.problem.planning_problem import COST
from optimize.solving.clock import Clock
from optimize.solving.first_order import first_order_duals
from optimize.solving.solver import Workspace

_SIMPLEX_COLUMNS, _WHOLE_COLUMNS = 6_000, 60_000  # up to which the simplex method, and branching on the whole, will do
_PRICED_COLUMNS = 200_000  # beyond which the feeders' own programmes are too slow to raise the relaxation's bound
_QUICK_ROUNDS, _MOST_ROUNDS = 5, 30
_NODES, _ALL_NODES = 200, 2**30
_TIME_SHARES = 2  # a feeder may take this many times its share of a round, since most take far less
_IN_RELAXATION, _WORTH_BUYING = (
    0.05,
    0.25,
)  # how much of a project the relaxation buys, for it to be tried first or taken
# Searches of the whole in which a tenth of the gap must close. A small model has more, since its searches are quick.
_LEAST_PATIENCE, _PATIENCE_COLUMNS = 4, 20_000
_STEP = 0.5  # from the best multipliers so far to the master's


class DecomposedSearch:
    def __init__(self, model: DiscreteModel, incumbent: Incumbent, workers: Workers) -> None:
        self._incumbent, self._workers, self._objective = incumbent, workers, incumbent.goal.objective
        self._integers = model.whole
        self._whole = whole = WrittenOut(model, incumbent.present)
        self._room = room = incumbent.goal.allowed(incumbent.present) / whole.unit - whole.constant
        self._master = master = ProposalMaster(whole, self._objective, room)
        self._programme = whole.programme.with_rows(whole.values[master.limited], -np.inf, room[master.limited])
        self._cost = whole.values[[self._objective]].toarray().ravel()
        self._modelled = math.inf  # the model's value of the best plan that it has proposed

    def run(self) -> None:
        incumbent, columns = self._incumbent, len(self._cost)
        clock = incumbent.clock.lasting(max(incumbent.clock.left_s - incumbent.seconds_to_evaluate, 0.0))
        if (relaxed := self._relax(clock.part(0.45))) is None:
            return
        multipliers, point = relaxed
        if columns > _WHOLE_COLUMNS:
            self._round_off(multipliers, point, clock.part(0.1))
        if len(self._whole.blocks) > 1 or columns > _SIMPLEX_COLUMNS:
            promising = point > (_IN_RELAXATION if columns <= _PRICED_COLUMNS else _WORTH_BUYING)
            self._price(multipliers, promising, clock.part(0.6 if columns <= _WHOLE_COLUMNS else 0.9))
        if columns <= _WHOLE_COLUMNS:
            self._branch(clock.part(0.7))  # the rest is for a search by the engine, which sees what the model does not

    def _relax(self, clock: Clock) -> tuple[Multipliers, Floats] | None:
        """The multipliers, and how much of each project the relaxation buys."""
        whole, programme = self._whole, self._programme
        if len(self._cost) > _SIMPLEX_COLUMNS:
            slack = self._slack() / (4 if len(self._cost) <= _PRICED_COLUMNS else 40)
            point, duals = first_order_duals(programme, self._cost, slack, clock)
        elif (solution := Workspace.of(programme, self._cost).relaxed(clock)[0]).values is not None:
            point, duals = solution.values, programme.usable(solution.duals)
        else:
            self._prove(solution.bound)
            return None
        self._prove(programme.dual_bound(self._cost, duals))
        of_projects = sparse.csr_array(programme.matrix[:, : whole.projects])
        prices = [(duals[block.rows] @ of_projects[block.rows])[block.projects] for block in whole.blocks]
        limits = duals[len(whole.programme.most) :]
        multipliers = self._master.multipliers(limits, duals[whole.rule_rows], np.concatenate([np.zeros(0), *prices]))
        return multipliers, point[: whole.projects]

    def _round_off(self, at: Multipliers, point: Floats, clock: Clock) -> None:
        """An early plan: the projects that the relaxation buys most of, as far as the rules and the budget allow."""
        whole, cost = self._whole, self._master.of_projects[[COST]]
        programme = whole.rules.with_rows(cost, -np.inf, self._room[COST])
        merit = (_WORTH_BUYING - point) * (cost.toarray().ravel() + 1e-3)
        stop = {"slack": 0.0, "gap": 1e-3, "cutoff": math.inf}
        for found in Workspace.of(programme, merit).integral(len(point), clock, None, None, nodes=_NODES, **stop)[0][
            :1
        ]:
            self._incumbent.evaluate(bought := found > 0.5)
            # As proposals too, so that the master does no worse. At these prices each feeder takes all that it may.
            self._round(at._replace(prices=np.full(len(at.prices), -1000.0)), bought, 1, self._incumbent.clock)

    def _price(self, first: Multipliers, promising: Mask, clock: Clock) -> None:
        """The first rounds allow only the promising projects. They are quick, but give no bound."""
        self._round(first, np.zeros_like(promising), 1, self._incumbent.clock)
        may_prove = len(self._cost) <= _PRICED_COLUMNS
        for _ in self._rounds(first, promising, _QUICK_ROUNDS, clock.part(0.6 if may_prove else 1.0)):
            pass
        if may_prove:
            self._propose(is_last=False)
            for bound in self._rounds(first, np.ones_like(promising), _MOST_ROUNDS, clock):
                self._prove(bound)
                self._propose(is_last=False)
        self._propose(is_last=True)

    def _rounds(self, best: Multipliers, allowed: Mask, count: int, clock: Clock) -> Iterator[float]:
        """Column generation. Yields each round's Lagrangian bound on the plans that buy only what is allowed."""
        master, multipliers, highest = self._master, best, -math.inf
        for _ in range(count):
            if self._incumbent.is_over or clock.is_up:
                return
            priced, added = self._round(multipliers, allowed, _NODES, clock.part(0.6))
            if (value := master.lagrangian(multipliers, sum(each.bound for each in priced))) > highest:
                best, highest = multipliers, value
            yield value
            if (relaxed := master.relaxed(clock)) is None:  # the limits need more weight
                heavier = -2 * multipliers.weights[master.limited] - 1e-3
                multipliers = master.multipliers(heavier, best.rules, best.prices)
            elif relaxed[1] - highest < self._slack() / 4:
                return
            else:
                multipliers = best.toward(relaxed[0], _STEP if added else 1.0)

    def _round(self, at: Multipliers, allowed: Mask, nodes: int, clock: Clock) -> tuple[list[Priced], int]:
        """With the number of new proposals."""
        blocks, first = self._whole.blocks, self._master.first
        slack, seconds = self._slack() / 8 / math.sqrt(len(blocks)), _TIME_SHARES * clock.left_s / len(self._cost)
        tasks = (
            PricingTask(block, at.weights, at.prices[start:stop], allowed[block.projects], slack, nodes, seconds * size)
            for block, start, stop in zip(blocks, first, first[1:], strict=False)
            for size in [len(block.columns) + len(self._cost) / len(blocks)]
        )
        priced = self._workers.map(price, clock, tasks)
        return priced, sum(self._master.add(number, each.proposals) for number, each in enumerate(priced))

    def _propose(self, *, is_last: bool) -> None:
        """The engine evaluates the master's plan, if the model has it gain enough on the last and there is time."""
        incumbent = self._incumbent
        if incumbent.is_over or (not is_last and incumbent.seconds_to_evaluate > incumbent.clock.left_s / 8):
            return
        found = self._master.plan(incumbent.clock.part(0.2), self._slack() / 20)
        if found and found[1] < self._modelled - self._slack() / 10:
            self._modelled = found[1]
            incumbent.evaluate(found[0])

    def _branch(self, clock: Clock) -> None:
        """Each plan that the engine has evaluated is cut off, so that the bound on the others can rise past it.

        The first search lets a tie feed a part of a block, which is quicker. The later ones do not.
        """
        incumbent, count = self._incumbent, self._whole.projects
        workspace, tell = Workspace.of(self._programme, self._cost), self._prove
        gaps, patience = [], max(_LEAST_PATIENCE, _PATIENCE_COLUMNS // len(self._cost))
        while not incumbent.is_over and not clock.is_up:
            cutoff = incumbent.cutoff / self._whole.unit[self._objective] - self._whole.constant[self._objective]
            stop = {"slack": self._slack() / 4, "gap": 0.0, "cutoff": cutoff}
            found, bound = workspace.integral(count, clock, None, tell, nodes=_ALL_NODES, **stop)
            for bought in self._plans(found[:3], cutoff):
                incumbent.evaluate(bought)
                signs = np.where(bought, -1.0, 1.0)
                workspace.add_rows(sparse.csr_array(signs[None]), np.full(1, 1.0 - bought.sum()), np.full(1, np.inf))
                tell = self._prove_of_the_rest
            tell(bound)
            gaps.append(incumbent.value - incumbent.bound)
            if not found or bound >= cutoff or (len(gaps) > patience and gaps[-1] > 0.9 * gaps[-1 - patience]):
                return
            count = self._integers

    def _plans(self, found: list[Floats], cutoff: float) -> Iterator[Mask]:
        plans = {(each[: self._whole.projects] > 0.5).tobytes(): each for each in found if self._cost @ each < cutoff}
        return (np.frombuffer(plan, dtype=bool) for plan in plans)

    def _prove(self, bound: float) -> None:
        """Of all plans."""
        self._incumbent.prove(self._in_own_unit(bound), of_all=True)

    def _prove_of_the_rest(self, bound: float) -> None:
        self._incumbent.prove(self._in_own_unit(bound))

    def _in_own_unit(self, value: float) -> float:
        return float((value + self._whole.constant[self._objective]) * self._whole.unit[self._objective])

    def _slack(self) -> float:
        """How closely the model is worth solving: its own error is seldom under a few parts in a thousand."""
        incumbent = self._incumbent
        value = incumbent.value if incumbent.best else incumbent.present[self._objective]
        return float(max(incumbent.slack, 2e-3 * value) / self._whole.unit[self._objective]) or 1e-3
