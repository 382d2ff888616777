"""The best transfer that the power flow accepts, by outer approximation and surrogate relaxation.

Each refused transfer gives a linear cut. A weighted sum of the cuts is one limit, under which dynamic programming finds
the best transfer, and so an upper bound. If the power flow accepts that transfer, it is the best of all. Otherwise the
weights are chosen afresh, to rule out all that were refused. Where no weights can, the search branches on a block.
"""

import heapq
from collections.abc import Mapping
from functools import cached_property
from hashlib import blake2b
from itertools import count
from math import gcd, inf
from typing import NamedTuple

import numpy as np

from feeder.arrays import Floats
from feeder.radial.transfer.assignment_graph import AssignmentGraph
from feeder.radial.transfer.flow_cuts import LinearLimit, StageFlow
from feeder.radial.transfer.knapsack import Chosen, Packing, TreeKnapsack

_FEWEST_ROUNDS, _STEPS_OF_A_ROUND, _STEPS_OF_A_BLOCK = 10, 50, 2
_MANY_BLOCKS, _MOST_REMEMBERED = 200, 500
_ROUNDS_OF_A_NODE, _MOST_REPAIRS = 12, 12
_MOST_PROFIT = 60_000  # the length of the tables
_LEAST_EXCESS = 1e-5  # of a cut whose weights sum to 1. The dynamic programme's rounding hides less.
_SHRINKING = 0.8  # of the kW, in each repair for which there is no cut


class _Node(NamedTuple):
    barred: Floats  # −inf for what may not be assigned, and otherwise 0
    surrogate: LinearLimit
    refused: list[Floats]  # the assignments that it allows and that have been ruled out


class _Found(NamedTuple):
    fed: Floats
    most: int
    cuts: list[LinearLimit]
    surrogate: LinearLimit | None


_REMEMBERED: dict[bytes, _Found] = {}


class SurrogateSearch:
    """It weighs only what counts first in a worth."""

    def __init__(self, knapsack: TreeKnapsack, flow: StageFlow, *, repairs: bool) -> None:
        self._most_repairs = _MOST_REPAIRS * repairs
        self._knapsack, self._blocks, self._flow = knapsack, knapsack.blocks, flow
        self._ends = list(self._blocks.of_end)
        self._unit = (gcd(*(worth // knapsack.unit for worth in knapsack.worth)) or 1) * knapsack.unit
        value = np.array([worth // self._unit for worth in knapsack.worth], dtype=float)
        self._scale = 1.0 if value.sum() <= _MOST_PROFIT else _MOST_PROFIT / 4 / value.sum()
        self._profit = np.vstack([np.tile(np.ceil(value * self._scale), (len(self._ends), 1)), 0 * value])
        below = value.tolist()
        for block, above in reversed(list(enumerate(self._blocks.above))):
            below[above] += below[block] * (above >= 0)
        self._stake = np.sqrt(1 + value + np.minimum(below, value.sum() - np.array(below)))
        self._cuts: list[LinearLimit] = []
        self._cut_at: dict[bytes, LinearLimit | None] = {}
        self._first: _Found | None = None  # of the search in which nothing is kept, which is always the first

    def best(self, kept: Mapping[int, int], start: Packing, refused: Packing, most: int, least: int) -> Chosen:
        """From a packing that holds, one that is refused, and a bound. Those worth under `least` may be passed over.

        A planner meets the same search in plan after plan, so it is remembered.
        """
        knapsack, blocks = self._knapsack, self._blocks
        problem = self._flow.key, blocks.head, blocks.cuts, self._ends, knapsack.worth, knapsack.most_steps
        key = blake2b(repr((problem, kept, start.fed_by(), refused.fed_by(), most, least)).encode()).digest()
        found = _REMEMBERED.get(key) or self._search(kept, start, refused, most, least)
        if self._flow.key:
            _REMEMBERED[key] = found
            for oldest in list(_REMEMBERED)[:-_MOST_REMEMBERED]:
                _REMEMBERED.pop(oldest, None)
        self._first = self._first if kept else found
        return Chosen(knapsack.packing_of(self._fed_by(found.fed)) or start, found.most)

    @cached_property
    def _graph(self) -> AssignmentGraph:
        return AssignmentGraph(self._blocks)

    def _search(self, kept: Mapping[int, int], start: Packing, refused: Packing, most: int, least: int) -> _Found:
        self._best, self._least, first = start, least, self._first if kept else None
        self._cuts, at_root = (list(first.cuts), first.surrogate) if first else ([], None)
        steps = _STEPS_OF_A_ROUND + _STEPS_OF_A_BLOCK * len(self._stake)
        self._rounds = max(_FEWEST_ROUNDS, self._knapsack.most_steps / steps)
        barred, last = np.zeros(self._profit.shape), self._matrix(refused.fed_by())
        barred[-1, list(kept)] = -inf
        cut, order = None if at_root else self._add_cut(last), count()
        root = _Node(barred, at_root or cut or LinearLimit(0 * last, 0.0), [last] if cut else [])
        waiting = [(-most, 0, root, last)]
        while waiting and self._may_improve(-waiting[0][0]) and self._rounds > 0:
            less_bound, number, node, _ = heapq.heappop(waiting)
            bound, node, last, mean = self._descend(node, -less_bound)
            at_root = at_root or node.surrogate
            if self._may_improve(bound) and not number:
                self._repair(last, barred)
            for child in _branches(node, mean, self._stake) if self._may_improve(bound) else ():
                heapq.heappush(waiting, (-bound, -1 - next(order), child, last))
        if waiting and self._may_improve(-waiting[0][0]) and waiting[0][1] < -2:
            self._repair(waiting[0][3], barred)
        self._top_up(barred)
        most = max(self._best.worth, least - 1, *(-each[0] for each in waiting[:1]))
        return _Found(self._matrix(self._best.fed_by()), most, [] if kept else self._cuts, at_root)

    def _may_improve(self, bound: int) -> bool:
        return bound > max(self._best.worth, self._least - 1)

    def _descend(self, node: _Node, bound: int) -> tuple[int, _Node, Floats, Floats]:
        """Gives the node's bound, the last assignment, and a mixture of the refused ones that no cut rules out."""
        (barred, surrogate, refused), best = node, node.surrogate
        for _ in range(_ROUNDS_OF_A_NODE):
            self._rounds -= 1
            value, fed = self._graph.best(*surrogate, self._profit + barred)
            if (own := int(max(value, -1) / self._scale + 1e-6) * self._unit) <= bound:
                bound, best = own, surrogate
            mean = fed
            if not self._may_improve(bound):
                break
            is_cut_off = any(cut.excess(fed) > _LEAST_EXCESS for cut in self._cuts)
            if not is_cut_off or len(self._stake) > _MANY_BLOCKS:  # among many, a new cut is worth its cost
                is_cut_off |= self._add_cut(fed) is not None
            if not is_cut_off:
                self._accepts(fed, barred)
                break
            refused = [*refused, fed]
            mixture, mean = _ruling_out(self._cuts, refused)
            if mixture is None or self._rounds <= 0:
                break
            surrogate = mixture
        return bound, _Node(barred, best, refused), fed, mean

    def _repair(self, fed: Floats, barred: Floats) -> None:
        """Sheds the least that meets each cut in turn, with ever more to spare."""
        for attempt in range(self._most_repairs):
            if (cut := self._add_cut(fed)) is None:
                if self._accepts(fed, barred):
                    return
                kw = np.broadcast_to(self._knapsack.kw, fed.shape)
                cut = LinearLimit(kw, _SHRINKING * float(np.vdot(kw, fed)))
            spare = (cut.excess(fed) + _LEAST_EXCESS) * (attempt / 4) ** 2 + _LEAST_EXCESS
            only = barred + np.vstack([np.where(fed > 0, 0.0, -inf), 0 * fed[0]])
            value, fed = self._graph.best(cut.weights, cut.most - spare, self._profit + only)
            if value <= 0 or not self._may_improve(int(value / self._scale) * self._unit):
                return

    def _top_up(self, barred: Floats) -> None:
        """With the blocks beside the best that have no customers, if all of those fit."""
        fed_by, blocks, is_idle = self._best.fed_by(), self._blocks, (self._profit[0] == 0).tolist()
        reached = [(block, end) for end, block in blocks.of_end.items()] + list(fed_by.items())
        seen, before = set(), len(fed_by)
        for block, end in reached:
            if (
                block >= 0
                and block not in seen
                and (fed_by.get(block) == end or (block not in fed_by and is_idle[block]))
            ):
                seen.add(block)
                fed_by[block] = end
                reached += [(other, end) for other in (blocks.above[block], *blocks.children[block])]
        if len(fed_by) > before and self._most_repairs:
            self._accepts(self._matrix(fed_by), barred)

    def _accepts(self, fed: Floats, barred: Floats) -> bool:
        """If it holds, it may become the best."""
        if (fed.sum(axis=0) < (barred[-1] < 0)).any():
            return False
        packing = self._knapsack.packing_of(fed_by := self._fed_by(fed))
        if packing is None or (fed_by and self._flow.refusal(self._blocks.parts(fed_by))):
            return False
        self._best = max(self._best, packing, key=lambda each: each.worth)
        return True

    def _add_cut(self, fed: Floats) -> LinearLimit | None:
        """One that the assignment breaks, from the power flow or else from the limits in kW."""
        if (key := fed.astype(bool).tobytes()) not in self._cut_at:
            self._cut_at[key] = self._find_cut(fed)
        if (cut := self._cut_at[key]) and all(cut is not each for each in self._cuts):
            self._cuts.append(cut)
        return cut

    def _find_cut(self, fed: Floats) -> LinearLimit | None:
        fed_by = self._fed_by(fed)
        cut = self._flow.cut(self._blocks, self._blocks.parts(fed_by)) if fed_by else None
        if cut is None and self._knapsack.packing_of(fed_by) is None:
            limits = (LinearLimit(np.array(uses), kw) for uses, kw in self._knapsack.limits())
            cut = max(limits, key=lambda each: each.excess(fed), default=None)
        if cut is None or not cut.excess(fed) > 0:
            return None
        size = float(np.abs(cut.weights).max(axis=0).sum()) or 1.0
        return LinearLimit(cut.weights / size, cut.most / size)

    def _matrix(self, fed_by: Mapping[int, int]) -> Floats:
        fed = np.zeros((len(self._ends), len(self._stake)))
        fed[list(map(self._ends.index, fed_by.values())), list(fed_by)] = 1
        return fed

    def _fed_by(self, fed: Floats) -> dict[int, int]:
        row, block = np.nonzero(fed)
        return dict(zip(block.tolist(), np.array(self._ends)[row].tolist(), strict=True))


def _ruling_out(cuts: list[LinearLimit], refused: list[Floats]) -> tuple[LinearLimit | None, Floats]:
    """The mixture of cuts that all the refused assignments break most, and the mixture of them that does least."""
    weights, most, points = (
        np.array([cut.weights for cut in cuts]),
        np.array([cut.most for cut in cuts]),
        np.array(refused),
    )
    excess = points.reshape(len(points), -1) @ weights.reshape(len(cuts), -1).T - most
    if excess[:, worst := excess[-1].argmax()].argmin() == len(points) - 1:
        return cuts[worst] if excess[-1, worst] > _LEAST_EXCESS else None, refused[-1]
    from scipy.optimize import linprog

    ones, total, free = np.ones((len(points), 1)), [[1.0] * len(cuts) + [0.0]], [(0, None)] * len(cuts) + [(None, None)]
    game = linprog([0.0] * len(cuts) + [-1.0], np.hstack([-excess, ones]), 0 * ones, total, [1.0], free)
    if game.x is None:
        return None, refused[-1]
    shares, mean = game.x[:-1].clip(0), np.tensordot(-game.ineqlin.marginals, points, 1)
    mixture = LinearLimit(np.tensordot(shares, weights, 1), float(shares @ most))
    return mixture if game.x[-1] > _LEAST_EXCESS else None, mean


def _branches(node: _Node, mean: Floats, stake: Floats) -> list[_Node]:
    """On the block that is most in dispute: one tie must feed it, or may not. With none, on an outermost."""
    is_open = (node.barred[:-1] == 0) & ((node.barred == 0).sum(axis=0) > 1)
    if not is_open.any():
        return []
    score = np.where(is_open, mean * (1 - mean) * stake + (1e-3 * mean + 1e-9) / stake, 0.0)
    row, block = np.unravel_index(score.argmax(), score.shape)
    without, with_it = node.barred.copy(), node.barred.copy()
    without[row, block] = with_it[:, block] = -inf
    with_it[row, block] = 0
    return [
        _Node(barred, node.surrogate, [each for each in node.refused if each[row, block] == is_fed])
        for barred, is_fed in ((without, 0), (with_it, 1))
    ]
