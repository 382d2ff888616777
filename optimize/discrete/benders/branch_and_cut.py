"""Branch and cut on the master problem, for where the relaxation of a product of two choices is weak.

The search for a fault and the load that waits for it both depend on what is automated, and a relaxation spreads a few
devices thinly along a line. Fixing one device at a time then only moves it to its neighbour. So each branch is on the
number of projects that are bought in a run of neighbours: Σ x ≤ k, or Σ x ≥ k + 1 (Beale and Tomlin's set branching).
"""

import heapq
import math
from itertools import count

import numpy as np
from scipy import sparse

from feeder.arrays import Floats, Ints
from optimize.discrete.benders.incumbent import Incumbent
from optimize.discrete.benders.master import Master, Relaxed
from optimize.discrete.benders.rounding import WHOLE
from optimize.solving.clock import Clock

_ROUNDS_OF_CUTS = 3  # at a node that is fractional
_NODES_BETWEEN_DIVES = 40
_IDLE_SOLVES = 20
_FAVOUR_OF_SIZE, _FAVOUR_OF_KIND = 0.5, 100.0

_Node = tuple[tuple[int, float, float], ...]  # runs, each with the least and the most that are bought in it


class BranchAndCut:
    """`master` has the cuts that gave the `bound`. The node with the least bound goes first, but for some dives."""

    def __init__(self, master: Master, incumbent: Incumbent, bound: float) -> None:
        self._master, self._model, self._incumbent = master, master.model, incumbent
        free = master.model.free
        orders = [order[free[order]] for order in master.model.branching]
        rest = np.setdiff1d(np.flatnonzero(free), np.concatenate(orders))
        runs = [(kind, run) for kind, order in enumerate([*orders, rest]) for run in _halves(order)]
        self._kind, size = np.array([(kind, len(run)) for kind, run in runs]).T
        columns = np.concatenate([run for _, run in runs])
        self._runs = sparse.csr_array(
            (np.ones(len(columns)), columns, np.append(0, np.cumsum(size))), (len(runs), len(free))
        )
        self._size = size.astype(float)
        master.add_counts(self._runs)
        self._order, self._since_dive = count(), 0
        self._waiting: list[tuple[float, int, _Node]] = []
        self._diving: list[tuple[float, int, _Node]] = [(bound, next(self._order), ())]
        self._closed = math.inf  # the least bound of the nodes that are closed
        self._least = math.inf  # the least lower bound of a plan that was evaluated

    @property
    def is_done(self) -> bool:
        return not self._waiting and not self._diving

    def run(self, clock: Clock) -> None:
        """Until the gap is closed, no node is left or the time is up. It can be called again to go on."""
        incumbent, waiting, diving = self._incumbent, self._waiting, self._diving
        while not self.is_done and not incumbent.is_over and not clock.is_up:
            is_dive = bool(diving) or self._since_dive >= _NODES_BETWEEN_DIVES
            bound, _, node = diving.pop() if diving else heapq.heappop(waiting)
            relaxed, is_plan = self._solve(node) if bound < self._cutoff else (Relaxed(None, bound, np.zeros(0)), False)
            bound, self._since_dive = max(bound, relaxed.bound), 0 if is_dive else self._since_dive + 1
            if relaxed.columns is not None and bound < self._cutoff and not is_plan:
                diving += [(bound, next(self._order), child) for child in self._children(node, relaxed.columns)]
            else:  # a node at which the solver has stopped short keeps its parent's bound
                self._closed = min(self._closed, bound)
                is_dive &= relaxed.bound == math.inf  # a dive goes on past a node that has no solution
            while diving and not is_dive:
                heapq.heappush(waiting, diving.pop())
            incumbent.prove(min([self._closed, *(each[0] for each in (*waiting[:1], *diving))]))

    @property
    def _cutoff(self) -> float:
        """Where the engine finds plans worse than their lower bounds, no branching could close the rest of the gap."""
        return min(self._incumbent.cutoff, self._least)

    def _solve(self, node: _Node) -> tuple[Relaxed, bool]:
        """The node's relaxation after a few rounds of cuts, or as many as it takes where it is a plan; and if it is."""
        master, model, incumbent = self._master, self._model, self._incumbent
        least, most = np.zeros(len(self._size)), self._size.copy()
        for run, low, high in node:
            least[run], most[run] = max(least[run], low), min(most[run], high)
        master.limit_counts(least, most)
        master.drop_idle_cuts(_IDLE_SOLVES)
        rounds = 0
        while (relaxed := master.relaxed(incumbent.clock)).columns is not None and relaxed.bound < self._cutoff:
            point = np.clip(relaxed.columns[: master.variables], 0, 1)
            is_plan = bool((np.abs(point - point.round())[: model.projects] <= WHOLE).all())
            if (rounds := rounds + 1) > _ROUNDS_OF_CUTS and not is_plan:
                break
            added, values = master.add_benders_cuts(point, relaxed.columns)
            is_tried = is_plan and (not added or incumbent.may_improve(values))
            if is_tried and incumbent.evaluate(point[: model.projects] > 0.5).share is not None:
                self._least = min(self._least, values[incumbent.goal.objective])
            if not added or incumbent.clock.is_up:
                return relaxed, is_plan
        return relaxed, False

    def _children(self, node: _Node, columns: Floats) -> list[_Node]:
        """On a long run of the first kind that is far from a whole number. The nearer side comes last."""
        total = self._runs @ columns[: self._model.projects]
        off = np.abs(total - total.round())
        run = int(np.argmax(off * self._size**_FAVOUR_OF_SIZE * _FAVOUR_OF_KIND**-self._kind))
        fewer, more = (run, 0.0, math.floor(total[run])), (run, math.ceil(total[run]), math.inf)
        return [(*node, each) for each in ((more, fewer) if total[run] % 1 < 0.5 else (fewer, more))]


def _halves(order: Ints) -> list[Ints]:
    """The whole, its halves, their halves and so on."""
    if len(order) < 2:
        return [order] * len(order)
    return [order, *_halves(order[: len(order) // 2]), *_halves(order[len(order) // 2 :])]
