"""The contingency states of all units and branches together, enumerated with the likeliest first."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from feeder.adequacy.states import StateTable, of_fleet
from feeder.arrays import Floats, Ints, Mask, expand
from feeder.composite.system import CompositeSystem


class ContingencyBatch(NamedTuple):
    available_mw: Floats  # (states, nodes)
    out: Mask  # (states, branches)
    net_rate: Floats  # a year: the rate of leaving for a better state, less that for a worse one


class Tier(NamedTuple):
    """All states that are at most so much rarer than the likeliest."""

    rarity: float
    states: Ints
    left_out: float  # the probability of the others


@dataclass(frozen=True, eq=False)
class ContingencySpace:
    """A *part* is a branch's outage, or the alike units at a node. A *departure* is any but a part's likeliest state.

    A state is a row of departures, filled up with the number past the last, which changes nothing. A *rarity* is the
    logarithm of how many times less likely something is than the likeliest state.
    """

    base: Floats  # the likeliest state: MW at each node, causes for which each branch is out, and net rate
    nodes: int
    base_probability: float
    part: Ints  # of each departure, by rising rarity
    rarity: Floats
    of_branches: Mask  # of each part
    changes: csr_array  # to `base`, by each departure
    back: Ints  # for each departure, the one that is a step nearer to the likeliest state
    back_rate: Floats  # a year, of that step: positive for a repair, and negative for a failure

    def rarity_of(self, states: Ints) -> Floats:
        return np.append(self.rarity, 0.0)[states].sum(axis=1)

    def probability(self, states: Ints) -> Floats:
        return self.base_probability * np.exp(-self.rarity_of(states))

    def batch(self, states: Ints) -> ContingencyBatch:
        row, column = np.nonzero(states < len(self.part))
        chosen = csr_array((np.ones(len(row)), (row, states[row, column])), shape=(len(states), len(self.part)))
        values = self.base + (chosen @ self.changes).toarray()
        available_mw = np.round(values[:, : self.nodes], 9).clip(min=0.0)
        return ContingencyBatch(available_mw, values[:, self.nodes : -1] > 0.5, values[:, -1])

    def tiers(self, most_states: int) -> Iterator[Tier]:
        """Ever larger ones, up to that many states."""
        total = math.prod((np.bincount(self.part) + 1).tolist())
        rarity, found = 0.0123, 0  # no round figure, so that rounding can't put a state on both sides
        while (states := self._up_to(rarity, most_states)) is not None:
            complete = len(states) == total
            if len(states) > found:
                yield Tier(rarity, states, 0.0 if complete else max(1 - math.fsum(self.probability(states)), 1e-15))
            if complete:
                return
            rarity, found = rarity + 1, len(states)

    def _up_to(self, rarity: float, most_states: int) -> Ints | None:
        orders = [np.zeros((1, 0), dtype=np.intp)]
        while len(last := orders[-1]):
            start = last.max(axis=1, initial=-1) + 1
            stop = np.maximum(start, np.searchsorted(self.rarity, rarity - self.rarity_of(last)))
            if (stop - start).sum() > 10 * most_states:
                return None
            parent, departure = expand(start, stop)
            new_part = (self.part[last[parent]] != self.part[departure, None]).all(axis=1)
            orders.append(np.column_stack([last[parent], departure])[new_part])
            if sum(map(len, orders)) > most_states:
                return None
        width = len(orders) - 1
        return np.vstack(
            [np.pad(rows, ((0, 0), (0, width - rows.shape[1])), constant_values=len(self.part)) for rows in orders]
        )


def space_of(system: CompositeSystem) -> ContingencySpace:
    base, base_probability = np.append(system.capacity_mw, np.zeros(len(system.branches.ids) + 1)), 1.0
    rarity: list[float] = []
    part: list[int] = []
    of_branches: list[bool] = []
    back: list[int] = []
    back_rate: list[float] = []
    changes = [csr_array((0, len(base)))]
    for columns, sign, states in _parts(system):
        probability, increment, up_flow, down_flow = states.rows
        effects = np.column_stack([sign * states.outage_mw] * len(columns) + [increment / probability])
        usual, columns = int(probability.argmax()), [*columns, len(base) - 1]
        base[columns] += effects[usual]
        base_probability *= probability[usual]
        if others := [state for state in range(len(probability)) if state != usual]:
            number = {state: len(part) + at for at, state in enumerate(others)}
            back += [number.get(state - 1 if state > usual else state + 1, -1) for state in others]
            back_rate += (np.append(-down_flow[:usual], up_flow[usual + 1 :]) / probability[others]).tolist()
            rarity += (np.log(probability[usual]) - np.log(probability[others])).tolist()
            part += [len(of_branches)] * len(others)
            of_branches.append(sign > 0)
            cells = np.repeat(np.arange(len(others)), len(columns)), np.tile(columns, len(others))
            changes.append(csr_array(((effects[others] - effects[usual]).ravel(), cells), (len(others), len(base))))
    order = np.argsort(rarity, kind="stable")
    return ContingencySpace(
        base,
        system.branches.nodes,
        base_probability,
        np.array(part, dtype=np.intp)[order],
        np.array(rarity)[order],
        np.array(of_branches, dtype=bool),
        vstack(changes, format="csr")[order],
        np.append(np.argsort(order), len(order))[np.array(back, dtype=np.intp)[order]],
        np.array(back_rate)[order],
    )


def _parts(system: CompositeSystem) -> Iterator[tuple[list[int], float, StateTable]]:
    """The columns of `ContingencySpace.base` that each part's outage acts on, in which direction, and its states."""
    for (node, model), count in system.units.items():
        yield [node], -1.0, of_fleet([(model, count)])
    for branches, model in system.branch_outages:
        yield [system.branches.nodes + branch for branch in set(branches)], 1.0, of_fleet([(model, 1)])
