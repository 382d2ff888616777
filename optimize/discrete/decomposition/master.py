"""The Dantzig–Wolfe master problem, which takes one of the proposals of each feeder.

    minimise the objective, subject to
    Σ_j λ_bj = 1                     for each block b
    Σ_j λ_bj bought_bjp ≤ x_p        for each of its projects p
    the rules on x, and each limited row

Its duals give the next prices. With whole numbers it gives a plan.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from feeder.arrays import Floats, Mask, group_sums
from optimize.discrete.decomposition.blocks import WrittenOut
from optimize.discrete.decomposition.pricing import Proposal
from optimize.solving.clock import Clock
from optimize.solving.solver import Workspace
from optimize.solving.sparse_programme import SparseProgramme

_NODES = 2_000


class Multipliers(NamedTuple):
    weights: Floats  # on each row: 1 on the objective, and its dual on a limit
    rules: Floats  # the duals of the rules on projects
    prices: Floats  # of each block's copy of each project, block after block

    def toward(self, other: "Multipliers", share: float) -> "Multipliers":
        return Multipliers(*(own + share * (theirs - own) for own, theirs in zip(self, other, strict=True)))


class ProposalMaster:
    """`room` is how much each row may add to its constant."""

    def __init__(self, whole: WrittenOut, objective: int, room: Floats) -> None:
        self._whole, self._objective, self._room = whole, objective, room
        self.limited = np.flatnonzero(np.isfinite(room))
        self.of_projects = sparse.csr_array(whole.values[:, : whole.projects])
        self.project = np.concatenate([np.arange(0), *(block.projects for block in whole.blocks)])  # of each copy
        self.first = np.cumsum([0, *(len(block.projects) for block in whole.blocks)])
        self._proposals: dict[tuple[int, bytes], Proposal] = {}
        self.has_news = False  # since the last plan

    def add(self, block: int, proposals: list[Proposal]) -> None:
        for proposal in proposals:
            known = self._proposals.get(key := (block, proposal.bought.tobytes()))
            if known is None or (proposal.values < known.values - 1e-6).any():
                self._proposals[key], self.has_news = proposal, True

    def proposed(self) -> Mask:
        """The projects that any feeder has proposed."""
        blocks = self._whole.blocks
        some = [blocks[block].projects[each.bought] for (block, _), each in self._proposals.items()]
        return np.isin(np.arange(self._whole.projects), np.concatenate([np.arange(0), *some]))

    def multipliers(self, limit_duals: Floats, rule_duals: Floats, prices: Floats) -> Multipliers:
        """The copies of each project together pay just what it costs at those duals, which is the best for them."""
        weights = np.zeros(len(self._room))
        weights[self.limited] = np.maximum(-limit_duals, 0)
        weights[self._objective] += 1
        rules, count = self._whole.rules.usable(rule_duals), self._whole.projects
        due = weights @ self.of_projects - rules @ self._whole.rules.matrix - group_sums(self.project, prices, count)
        return Multipliers(
            weights, rules, prices + (due / np.bincount(self.project, minlength=count).clip(1))[self.project]
        )

    def lagrangian(self, multipliers: Multipliers, of_blocks: float) -> float:
        """The lower bound on the objective, from the sum of the blocks' bounds at those multipliers."""
        weights, rules = multipliers.weights.copy(), self._whole.rules
        cost = weights @ self.of_projects - group_sums(self.project, multipliers.prices, self._whole.projects)
        weights[self._objective] -= 1
        of_limits = float(weights[self.limited] @ self._room[self.limited])
        return of_blocks + rules.dual_bound(cost, multipliers.rules) - of_limits

    def relaxed(self, clock: Clock) -> Multipliers | None:
        """Its duals, or None while the proposals can't meet the limits."""
        solution, _ = Workspace.of(*self._programme()).relaxed(clock)
        if solution.values is None:
            return None
        counts = np.cumsum([len(self._whole.rules.most), len(self.limited), len(self.project)])
        rules, limits, links, _ = np.split(solution.duals, counts)
        return self.multipliers(limits, rules, -links)

    def plan(self, clock: Clock, slack: float) -> tuple[Mask, float] | None:
        """What the best whole choice buys, and its value."""
        (programme, cost), self.has_news = self._programme(), False
        stop = {"slack": slack, "gap": 0.0, "cutoff": np.inf}
        found, _ = Workspace.of(programme, cost).integral(len(cost), clock, None, None, nodes=_NODES, **stop)
        return (found[0][: self._whole.projects] > 0.5, float(cost @ found[0])) if found else None

    def _programme(self) -> tuple[SparseProgramme, Floats]:
        whole, count, copies = self._whole, len(self._proposals), len(self.project)
        block = np.array([block for block, _ in self._proposals], dtype=np.intp)
        values = np.array([each.values for each in self._proposals.values()]).reshape(count, len(self._room))
        values = sparse.hstack([self.of_projects, sparse.csr_array(values.T)], format="csr")
        held = [self.first[block] + np.flatnonzero(each.bought) for (block, _), each in self._proposals.items()]
        entries = np.concatenate([np.arange(0), *held]), np.repeat(np.arange(count), list(map(len, held)))
        needs = sparse.csr_array((np.ones(len(entries[0])), entries), shape=(copies, count))
        gives = sparse.csr_array((np.ones(copies), (np.arange(copies), self.project)), shape=(copies, whole.projects))
        one_each = (np.ones(count), (block, whole.projects + np.arange(count)))
        programme = (
            whole.rules.with_columns(np.zeros(count), np.ones(count))
            .with_rows(values[self.limited], -np.inf, self._room[self.limited])
            .with_rows(sparse.hstack([-gives, needs]), -np.inf, 0.0)
            .with_rows(sparse.csr_array(one_each, shape=(len(whole.blocks), values.shape[1])), 1.0, 1.0)
        )
        return programme, values[[self._objective]].toarray().ravel()
