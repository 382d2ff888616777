"""All the sets of blocks that some ties can feed, as the AND/OR graph that `pareto` takes.

Ties with the same limits form a *supply*. It can feed any blocks of which each connected piece has one of its ties.
Supplies that share a limit are in one graph, which does not keep them from feeding the same block.
"""

from collections.abc import Iterable, Sequence
from copy import copy
from math import inf
from typing import NamedTuple

import numpy as np

from feeder.arrays import Floats
from feeder.network.compiled.grid import SAME_KW
from feeder.radial.transfer.pareto import AND, ITEM, OR, TOO_HEAVY, WORK_COLUMNS, Tables, best_set

_NOTHING, _IMPOSSIBLE = 0, -1  # the family of the empty set alone, and that of no set


class TieGroup(NamedTuple):
    blocks: tuple[int, ...]  # where its ties end
    limits: tuple[int, ...]  # on all that it feeds
    # Of a lone tie: each rating in the island, with the kW that each block puts on it.
    inside: tuple[tuple[float, tuple[float, ...]], ...]


class SetGraph:
    def __init__(
        self, above: Sequence[int], kw: Sequence[float], supplies: dict[int, TieGroup], limit_kw: Sequence[float]
    ) -> None:
        self._above, self._kw, self._limit_kw = above, kw, limit_kw
        self._nodes: list[tuple[int, int, int, float, float]] = [(ITEM, -1, -1, 0.0, inf)]
        root = self._sum_within(supplies, frozenset())
        self._limited(root, most_kw := min(self._nodes[root][4], sum(kw) * len(supplies) + 1e-6))
        nodes = np.array(self._nodes)
        # Weights are rounded down, so that nothing which fits is lost.
        unit_kw = most_kw / (TOO_HEAVY - 2)
        self._graph, self._weights = nodes[:, :3].astype(np.intp), np.floor(nodes[:, 3:] / unit_kw)
        self.items = np.flatnonzero(self._graph[:, 0] == ITEM)[1:]
        self.block, self.supply = self._graph[self.items, 1:].T
        self._profit = self._chosen = self._work = np.zeros(0)
        self._solved: tuple[bytes, float] = b"", 0.0

    def afresh(self) -> "SetGraph":
        """The same graph, with room of its own to be solved in."""
        other, count = copy(self), len(self._graph)
        other._profit, other._chosen, other._work = np.zeros(count), np.zeros(count), np.zeros((count, WORK_COLUMNS))
        return other

    def best(self, profit: Floats, tables: Tables, margin: float) -> tuple[float, Floats, int]:
        """For a profit on each item: the bound, whether each item is taken, and the work, as in `best_set`."""
        if (key := profit.tobytes()) != self._solved[0]:
            self._profit[self.items] = profit
            bound, work = best_set(self._graph, self._weights, self._profit, self._chosen, self._work, tables, margin)
            self._solved = key, bound
            return bound, self._chosen[self.items], work
        return self._solved[1], self._chosen[self.items], 0

    def _sum_within(self, supplies: dict[int, TieGroup], applied: frozenset[int]) -> int:
        """Limits are nested as the network is, so the one that most of them pass is the outermost."""
        total, left = _NOTHING, dict(supplies)
        while left:
            passed = [limit for supply in left.values() for limit in supply.limits if limit not in applied]
            if not passed:
                return self._sum([total, *(self._sets_of(number, supply) for number, supply in left.items())])
            limit = max(passed, key=passed.count)
            behind = {number: left.pop(number) for number in list(left) if limit in left[number].limits}
            total = self._sum(
                [total, self._limited(self._sum_within(behind, applied | {limit}), self._limit_kw[limit])]
            )
        return total

    def _sets_of(self, number: int, supply: TieGroup) -> int:
        reach = self._within_reach(supply)
        if supply.inside:
            return self._either(_NOTHING, self._fed_from(supply.blocks[0], reach, number, supply))
        # For each block, the sets at and below it: without it; with it, if it is fed from above; and with it fed there.
        below: dict[int, list[tuple[int, int, int]]] = {}
        for block in sorted(reach, reverse=True):
            children = sorted(below.pop(block, ()), key=lambda child: child[2] != _IMPOSSIBLE)
            without, taken, fed = _NOTHING, self._item(block, number), _IMPOSSIBLE
            for child_without, child_taken, child_fed in children:
                either = self._either(child_without, child_taken)
                if block not in supply.blocks:
                    fed = self._either(self._sum([fed, either]), self._sum([taken, child_fed]))
                without, taken = (
                    self._sum([without, self._either(child_without, child_fed)]),
                    self._sum([taken, either]),
                )
            parent = self._above[block] if self._above[block] in reach else -1
            below.setdefault(parent, []).append((without, taken, taken if block in supply.blocks else fed))
        return self._sum([self._either(without, fed) for without, _, fed in below.get(-1, ())])

    def _fed_from(self, start: int, reach: dict[int, list[int]], number: int, supply: TieGroup) -> int:
        """The connected sets that hold a lone tie's block, each within the ratings that it is fed through."""
        order, beyond, sets = [start] if start in reach else [], dict[int, list[int]](), {start: _IMPOSSIBLE}
        for block in order:
            beyond[block] = [other for other in reach[block] if other in reach and other not in order]
            order += beyond[block]
        # A rating applies at the outermost block that has all of its load at or beyond it.
        ratings: dict[int, list[tuple[list[int], float]]] = {}
        for limit_kw, uses in supply.inside:
            loaded = {block: int(uses[block] > SAME_KW) for block in order}
            total = sum(loaded.values())
            for block in reversed(order if total else []):
                loaded[block] += sum(loaded[other] for other in beyond[block])
                if loaded[block] == total:
                    ratings.setdefault(block, []).append(
                        ([b for b in beyond[block] if loaded[b]], limit_kw - uses[block])
                    )
                    break
        for block in reversed(order):
            total, left = _NOTHING, set(beyond[block])
            for behind, room_kw in [
                *sorted(ratings.get(block, ()), key=lambda each: len(each[0])),
                (beyond[block], inf),
            ]:
                total = self._sum([total, *(self._either(_NOTHING, sets[other]) for other in behind if other in left)])
                total, left = total if room_kw == inf else self._limited(total, room_kw), left.difference(behind)
            sets[block] = self._sum([total, self._item(block, number)])
        return sets[start]

    def _within_reach(self, supply: TieGroup) -> dict[int, list[int]]:
        """The blocks whose path from one of the ties fits, each with its neighbours."""
        beside: list[list[int]] = [[] for _ in self._above]
        for block, above in enumerate(self._above):
            if above >= 0:
                beside[block].append(above)
                beside[above].append(block)
        left_kw: dict[int, float] = {}
        waiting = [(block, min(map(self._limit_kw.__getitem__, supply.limits), default=inf)) for block in supply.blocks]
        for block, kw in waiting:
            if (kw := kw - self._kw[block]) >= 0 and kw > left_kw.get(block, -1):
                left_kw[block] = kw
                waiting += [(other, kw) for other in beside[block]]
        return {block: beside[block] for block in left_kw}

    def _item(self, block: int, supply: int) -> int:
        return self._add(ITEM, block, supply, self._kw[block])

    def _sum(self, nodes: Iterable[int]) -> int:
        total = _NOTHING
        for node in nodes:
            if node == _IMPOSSIBLE or total == _IMPOSSIBLE:
                return _IMPOSSIBLE
            total = self._add(AND, total, node) if total and node else total or node
        return total

    def _either(self, first: int, second: int) -> int:
        return max(first, second) if _IMPOSSIBLE in (first, second) or first == second else self._add(OR, first, second)

    def _limited(self, node: int, limit_kw: float) -> int:
        return self._add(AND, node, _NOTHING, limit_kw=limit_kw)

    def _add(self, kind: int, left: int, right: int, kw: float = 0.0, limit_kw: float = inf) -> int:
        self._nodes.append((kind, left, right, kw, limit_kw))
        return len(self._nodes) - 1
