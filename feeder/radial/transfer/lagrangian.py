"""The best sharing of many blocks among many ties, by Lagrangian branch and bound.

Were a block allowed to have several supplies, each supply's knapsack would stand alone, and dynamic programming would
solve it. So that rule is priced instead, with a multiplier on each block that subgradient steps adjust. The bound is
then nearly tight, and branching on which supply feeds a block closes the rest.
"""

import heapq
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import count
from math import gcd, inf
from typing import NamedTuple

import numpy as np

from feeder.arrays import Floats, Mask
from feeder.radial.transfer.pareto import own_tables
from feeder.radial.transfer.set_graph import SetGraph, TieGroup

_ROOT_STEPS, _NODE_STEPS, _STEPS_BETWEEN_REPAIRS = 30, 6, 10
_FIRST_LENGTH, _DECAY, _MOMENTUM, _EVEN = 1.0, 0.6, 0.5, 0.1  # of the subgradient steps
_MOST_PROFIT, _FINEST_SCALE = 60_000, 3  # the length of the tables, and the steps of a multiplier for each customer
_WORK_OF_A_CALL = 30_000
_SHARE_IF_KEPT = 0.02  # of the work, since one fault may need many such searches


class SharingProblem(NamedTuple):
    """For each block: the one above it, its kW, and its value as a whole number."""

    above: tuple[int, ...]
    kw: tuple[float, ...]
    values: tuple[int, ...]
    supplies: tuple[TieGroup, ...]
    limit_kw: tuple[float, ...]


class Sharing(NamedTuple):
    """Its assignment has a row for each supply, with a 1 for each block that it feeds."""

    assignment: Floats
    most: int  # no assignment is worth more
    multipliers: Floats


@lru_cache(maxsize=10_000)
def best_sharing(problem: SharingProblem, kept: tuple[tuple[int, int], ...], least: int, work: float) -> Sharing:
    """The best assignment that feeds the blocks of `kept`, which fit on the supplies that it gives them.

    Those worth under `least` are skipped. A planner meets the same problem in plan after plan, so it is remembered.
    """
    start = best_sharing(problem, (), 0, work).multipliers if kept else np.zeros(len(problem.values))
    return _LagrangianSearch(problem, dict(kept), least).solve(start, work * (_SHARE_IF_KEPT if kept else 1))


class _LagrangianSearch:
    def __init__(self, problem: SharingProblem, kept: Mapping[int, int], least: int) -> None:
        above, kw, values, supplies, limit_kw = problem
        self._unit = gcd(*values) or 1
        self._value = np.array([value // self._unit for value in values], dtype=float)
        total = max(self._value.sum(), 1.0)
        self._is_exact = total <= _MOST_PROFIT
        self._scale = min(_MOST_PROFIT // total, _FINEST_SCALE) if self._is_exact else _MOST_PROFIT / 4 / total
        self._profit = np.ceil(self._value * self._scale)
        self._forcing = 2 * self._profit.sum() + 100  # more than any other profit, so that such an item is taken
        self._graphs = [graph.afresh() for graph in _graphs_of(above, kw, supplies, limit_kw)]
        self._reach = np.zeros((len(supplies), len(values)), dtype=bool)
        for graph in self._graphs:
            self._reach[graph.supply, graph.block] = True
        self._stake = _stakes(above, self._profit, supplies)
        self._best, self._work = np.zeros(self._reach.shape), 0
        self._best[list(kept.values()), list(kept)] = 1
        self._kept, self._must = self._best > 0, np.isin(np.arange(len(values)), list(kept))
        self._best_value = max(float(self._must @ self._value), least // self._unit - 1)

    def solve(self, multipliers: Floats, work: float) -> Sharing:
        order, reached, at_root = count(), self._reach.any(axis=0), multipliers
        waiting = [(-float(self._profit @ reached), next(order), np.where(self._reach, 0.0, -inf), multipliers)]
        steps = _ROOT_STEPS
        while waiting and self._may_improve(-waiting[0][0]) and self._work <= work:
            less_bound, _, fixed, multipliers = heapq.heappop(waiting)
            bound, multipliers, mean = self._descend(fixed, multipliers, -less_bound, steps)
            at_root, steps = multipliers if steps == _ROOT_STEPS else at_root, _NODE_STEPS
            for child in self._branches(fixed, multipliers, mean) if self._may_improve(bound) else ():
                heapq.heappush(waiting, (-bound, -next(order), child, multipliers))
        rounding = 0 if self._is_exact else len(self._value) / self._scale
        most = max(self._best_value + rounding, -waiting[0][0] / self._scale + 1e-6 if waiting else 0)
        return Sharing(self._best, int(min(most, self._value @ reached)) * self._unit, at_root)

    def _may_improve(self, bound: float) -> bool:
        rounding = 0 if self._is_exact else len(self._value)
        return bound - rounding >= self._scale * (self._best_value + 1) - 1e-6

    def _descend(self, fixed: Floats, multipliers: Floats, bound: float, steps: int) -> tuple[float, Floats, Floats]:
        """Polyak's subgradient steps. Gives the bound, its multipliers, and a mean of the assignments on the way."""
        must, offset = self._must, fixed[fixed > 0].sum()
        weight, direction, length, stalls = (
            self._profit + _EVEN * self._profit.mean(),
            np.zeros(len(must)),
            _FIRST_LENGTH,
            0,
        )
        lowest, best, mean = inf, multipliers, np.zeros(fixed.shape)
        for step in range(steps):
            taken, prices = np.zeros(fixed.shape), multipliers.round()
            profit = self._profit - prices + fixed
            value = prices.sum() - offset + sum(self._solve(graph, profit, taken) for graph in self._graphs)
            lowest, best, stalls = (value, multipliers, 0) if value < lowest else (lowest, best, stalls + 1)
            bound, mean = min(bound, value), 0.7 * mean + 0.3 * taken if step else taken
            self._consider(taken)
            if self._may_improve(bound) and (
                step % _STEPS_BETWEEN_REPAIRS == 0 if steps == _ROOT_STEPS else step == steps - 1
            ):
                self._repair(taken)
            excess = taken.sum(axis=0) - 1
            excess[(multipliers <= 0) & (excess < 0) & ~must] = 0
            if not self._may_improve(bound) or not (direction := excess + _MOMENTUM * direction).any():
                break
            length *= _DECAY if stalls and stalls % 2 == 0 else 1.0
            size = length * (value - self._scale * self._best_value) / (direction**2 @ weight)
            multipliers = np.clip(multipliers + size * direction * weight, -self._forcing / 8 * must, self._forcing / 8)
        return bound, best, mean

    def _branches(self, fixed: Floats, multipliers: Floats, mean: Floats) -> list[Floats]:
        """On the block that is most in dispute: one supply must feed it, or may not."""
        fed = mean.sum(axis=0)
        in_dispute = mean * (1 + fed - 2 * mean) + (1 - fed).clip(0) * (self._must + 1e-3 * (multipliers > 0))
        score = np.where(fixed == 0, (in_dispute + 1e-9) * self._stake, -1.0)
        supply, block = np.unravel_index(score.argmax(), score.shape)
        if score[supply, block] < 0:
            return []
        without, with_it = fixed.copy(), fixed.copy()
        without[supply, block] = with_it[:, block] = -inf
        with_it[supply, block] = self._forcing
        is_possible = (without[:, block] > -inf).any() or not self._must[block]
        return [without, with_it] if is_possible else [with_it]

    def _repair(self, taken: Floats) -> None:
        """Each supply in turn chooses again among the blocks that the others leave to it."""
        must = self._must
        holds = taken * must > 0 if (taken.sum(axis=0)[must] == 1).all() else self._kept
        profit = self._profit + np.where(holds, self._forcing, np.where(must, -inf, 0.0))
        self._graphs.append(self._graphs.pop(0))
        assignment = np.zeros(taken.shape)
        for again in (False, True):
            for graph in self._graphs:
                assignment[graph.supply, graph.block] = 0
                used, own = assignment.sum(axis=0) > 0, taken[graph.supply, graph.block]
                if again or (own * used[graph.block]).any() or must.any():
                    self._solve(graph, np.where(used, -inf, profit), assignment)
                else:
                    assignment[graph.supply, graph.block] = own
        self._consider(assignment)

    def _solve(self, graph: SetGraph, profit: Floats, taken: Floats) -> float:
        items = graph.supply, graph.block
        value, taken[items], work = graph.best(profit[items], own_tables(), self._forcing / 2)
        self._work += work + _WORK_OF_A_CALL
        return value

    def _consider(self, taken: Floats) -> None:
        fed = taken.sum(axis=0)
        if fed @ self._value > self._best_value and fed.max() <= 1 and fed[self._must].all():
            self._best, self._best_value = taken, float(fed @ self._value)


@lru_cache(maxsize=32)
def _graphs_of(
    above: tuple[int, ...], kw: tuple[float, ...], supplies: tuple[TieGroup, ...], limit_kw: tuple[float, ...]
) -> list[SetGraph]:
    return [SetGraph(above, kw, group, limit_kw) for group in _sharing_limits(supplies)]


def _sharing_limits(supplies: Sequence[TieGroup]) -> list[dict[int, TieGroup]]:
    groups: list[dict[int, TieGroup]] = []
    for number, supply in enumerate(supplies):
        joined = [group for group in groups if any(set(supply.limits) & set(each.limits) for each in group.values())]
        groups = [group for group in groups if group not in joined]
        groups.append({key: each for group in joined for key, each in group.items()} | {number: supply})
    return groups


def _stakes(above: Sequence[int], profit: Floats, supplies: Sequence[TieGroup]) -> Floats:
    """How much hangs on who feeds each block. A lateral follows the block that it leaves, and so comes last."""
    leads_to_tie: Mask = np.isin(np.arange(len(above)), [block for supply in supplies for block in supply.blocks])
    stake = profit + 0.0
    for block in reversed(range(len(above))):
        if (parent := above[block]) >= 0:
            leads_to_tie[parent] |= leads_to_tie[block]
            stake[parent] += 0 if leads_to_tie[block] else stake[block]
    return np.sqrt(1 + leads_to_tie * (stake + 3 * profit.mean()))
