"""Every way to give each tie a connected set of blocks of its own, as the AND/OR graph that `pareto` takes.

An assignment has a row for each end of a tie, and a last row for the blocks that stay out.
"""

from math import inf

import numpy as np

from feeder.arrays import Floats
from feeder.radial.transfer.blocks import Blocks
from feeder.radial.transfer.pareto import AND, ITEM, OR, TOO_HEAVY, WORK_COLUMNS, best_set, own_tables


class AssignmentGraph:
    def __init__(self, blocks: Blocks) -> None:
        nodes, starts, count = [(ITEM, -1, -1)], list(blocks.of_end.values()), len(blocks.head)

        def node(kind: int, left: int, right: int) -> int:
            nodes.append((kind, left, right))
            return len(nodes) - 1

        # The assignments at and below each block: those that need no tie above it, and those with each tie feeding it.
        alone, fed = [0] * count, [[0] * count for _ in starts]
        for block in reversed(range(count)):
            alone[block] = node(ITEM, len(starts), block)
            for child in blocks.children[block]:
                alone[block] = node(AND, alone[block], alone[child])
            for row, (start, own) in enumerate(zip(starts, fed, strict=True)):
                if blocks.island[start] == blocks.island[block]:
                    own[block] = node(ITEM, row, block)
                    for child in blocks.children[block]:
                        is_way = start >= child and blocks.below[child] >> start & 1
                        own[block] = node(AND, own[block], own[child] if is_way else node(OR, alone[child], own[child]))
                    if start >= block and blocks.below[block] >> start & 1:
                        alone[block] = node(OR, alone[block], own[block])
        total = 0
        for block in sorted(set(blocks.island)):
            total = node(AND, total, alone[block])
        self._graph = np.array(nodes, dtype=np.intp)
        self._items = np.flatnonzero(self._graph[:, 0] == ITEM)[1:]
        self._cell = tuple(self._graph[self._items, 1:].T)
        self._work = np.zeros((len(nodes), WORK_COLUMNS))

    def best(self, weights: Floats, most: float, profit: Floats) -> tuple[float, Floats]:
        """A bound on the profit of an assignment that weighs at most that much, and the best one.

        Weights may be negative. A profit is a whole number, or −inf where the assignment is not allowed.
        """
        count, weights = len(self._graph), np.vstack([weights, np.zeros(weights.shape[1])])[self._cell]
        unit = 4 * (np.abs(weights).sum() + abs(most) or 1.0) / TOO_HEAVY
        weight, gain, chosen = np.zeros((count, 2)), np.zeros(count), np.zeros(count)
        weight[:, 1], gain[self._items] = inf, profit[self._cell]
        weight[self._items, 0], weight[-1, 1] = np.floor(weights / unit), max(most, 0.0) // unit
        weight[0, 0] = max(-most, 0.0) // unit  # no limit may be negative, so the first item takes that part
        margin = 100 + 8 * float(profit.max(axis=0).clip(0).sum())
        bound, _ = best_set(self._graph, weight, gain, chosen, self._work, own_tables(), margin)
        fed = np.zeros(profit.shape)
        fed[self._cell] = chosen[self._items]
        return bound, fed[:-1]
