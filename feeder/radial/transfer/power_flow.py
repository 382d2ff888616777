"""Checks load transfers by balanced power flows, in batches, each on the smallest model that gives it exactly.

What is outside its limits in normal operation may be so after a transfer too, but no further.
"""

from collections import defaultdict
from collections.abc import Generator, Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from feeder.arrays import Floats, Ints, Mask, nearest_marked
from feeder.network.compiled.grid import SAME_KW, Circuit, Grid
from feeder.network.compiled.model import Network
from feeder.radial.core.topology import NO_SOLUTION, VOLTAGE, Part, Topology
from feeder.radial.transfer.flow_model import SAME_KVA, SAME_PU, FlowModel, FlowSolution, Switching
from feeder.radial.transfer.headroom import Routes

_CELLS_IN_BATCH = 1_000_000


class Refusal(NamedTuple):
    limit: int
    ends: tuple[int, ...]  # of the ties that are most to blame
    fraction: float  # of their load that might do


class _Trial(NamedTuple):
    tops: tuple[int, ...]
    parts: tuple[Part, ...]
    level: int


class PowerFlowCheck:
    def __init__(self, network: Network, grid: Grid, circuit: Circuit, topology: Topology, routes: Routes) -> None:
        self._network, self._grid, self._circuit, self._topology = network, grid, circuit, topology
        self._routes, self._far = routes, routes.far
        self._models = FlowModels(network, grid)
        self._asked: dict[_Trial, None] = {}
        self._answers: dict[_Trial, Refusal | None] = {}
        self.unsolved: list[_Trial] = []

    def refusal(
        self, tops: tuple[int, ...], parts: tuple[Part, ...], level: int
    ) -> Generator[bool, None, Refusal | None]:
        """None if the transfer holds. It yields until `solve` has been called."""
        while (trial := _Trial(tops, parts, level)) not in self._answers:
            self._asked[trial] = None
            yield True
        return self._answers[trial]

    def solve(self) -> None:
        """There is a batch for each part of the network that some transfers touch."""
        batches = defaultdict(list)
        for trial in self._asked:
            tops, far = (
                self._network.zones.place[list(trial.tops)].tolist(),
                [self._far[part.end] for part in trial.parts],
            )
            batches[self._models.around(tops, far, trial.level)].append(trial)
        self._asked = {}
        for model, trials in batches.items():
            size = max(1, _CELLS_IN_BATCH // len(model.places))
            for some in (trials[start : start + size] for start in range(0, len(trials), size)):
                for trial, solution in zip(some, model.solve(list(map(self._switching, some))), strict=True):
                    self._answers[trial] = self._judge(model, trial, solution)

    def _switching(self, trial: _Trial) -> Switching:
        opened = {*trial.tops, *(zone for part in trial.parts for zone in (part.head, *part.cuts))}
        return Switching(opened, [self._topology.end_tie[part.end] for part in trial.parts])

    def _judge(self, model: FlowModel, trial: _Trial, solution: FlowSolution | None) -> Refusal | None:
        if solution is None:
            self.unsolved.append(trial)
            return Refusal(NO_SOLUTION, tuple(part.end for part in trial.parts), 0.5)
        circuit, places, (voltage_pu, kva) = self._circuit, model.places, solution
        normal_pu, normal_kva = model.normal or (np.ones(len(places)), np.zeros(len(places)))
        inside = [self._holds(part, places) for part in trial.parts]
        moved = np.any(inside, axis=0)
        lowest_pu, most_kva = np.minimum(circuit.min_voltage_pu, normal_pu), np.maximum(model.capacity_kva, normal_kva)
        live = model.is_node & (voltage_pu > 0)
        high = live & moved & (voltage_pu > np.maximum(circuit.max_voltage_pu, normal_pu) + SAME_PU)
        low, over = live & (voltage_pu < lowest_pu - SAME_PU), kva > most_kva + SAME_KVA
        if not (high | low | over).any():
            return None

        # The share of the transfer that would just hold, were its effect in proportion to it.
        start_pu = normal_pu.copy()
        for part, held in zip(trial.parts, inside, strict=True):
            start_pu[held] = normal_pu[np.searchsorted(places, self._far[part.end])]
        start_kva = np.where(moved, 0.0, normal_kva)
        by_voltage = _share(start_pu - lowest_pu, start_pu - voltage_pu, low)
        by_voltage = np.where(high, 0.5, np.where(moved, np.sqrt(by_voltage), by_voltage))
        shares = np.stack([by_voltage, _share(most_kva - start_kva, kva - start_kva, over)])
        is_loading, worst = np.unravel_index(shares.argmin(), shares.shape)
        holder = next((part for part, held in zip(trial.parts, inside, strict=True) if held[worst]), None)
        return Refusal(
            int(places[worst]) if is_loading else VOLTAGE,
            tuple(self._to_blame(trial.parts, holder, int(places[worst]))),
            float(np.clip(shares.min(), 0.25, 0.97)),
        )

    def _holds(self, part: Part, places: Ints) -> Mask:
        head, *cuts = (
            (place <= places) & (places < self._grid.stop[place])
            for place in self._network.zones.place[[part.head, *part.cuts]]
        )
        return head & ~np.any(cuts, axis=0)

    def _to_blame(self, parts: Iterable[Part], holder: Part | None, place: int) -> list[int]:
        """The tie that feeds the place, or else those with load whose way from the source runs furthest with its."""
        ends = [end for end, head, cuts in parts if self._routes.kw_of(head, cuts) > SAME_KW]
        if holder:
            if holder.end in ends:
                return [holder.end]
            place = self._far[holder.end]
        while place >= 0:
            if below := [end for end in ends if place <= self._far[end] < self._grid.stop[place]]:
                return below
            place = int(self._grid.parent[place])
        return ends


def _share(allowed: Floats, needed: Floats, broken: Mask) -> Floats:
    share = np.divide(allowed, needed, out=np.zeros(len(broken)), where=broken & (needed > 0))
    return np.where(broken, share.clip(0, 1), np.inf)


class FlowModels:
    def __init__(self, network: Network, grid: Grid) -> None:
        self._network, self._grid = network, grid
        is_root = grid.parent < 0
        self._root = nearest_marked(grid.parent, is_root)
        self._arm = nearest_marked(grid.parent, is_root | is_root[grid.parent])  # a source's node is its own
        self._model, self._drawn_va = cache(self._make_model), cache(self._find_drawn_va)

    def around(self, tops: list[int], others: Iterable[int], level: int) -> FlowModel:
        """It holds all below the places `tops`, and the `others`."""
        whole = {top for top in tops if self._grid.parent[top] < 0}
        return self._model(frozenset(self._arm[[*tops, *others]].tolist()), frozenset(whole), level)

    def _make_model(self, arms: frozenset[int], whole: frozenset[int], level: int) -> FlowModel:
        places, besides_va = [], []
        for root in sorted(set(self._root[list(arms)].tolist())):
            tree, drawn_va = np.arange(root, self._grid.stop[root]), self._drawn_va(root, level)
            kept = np.isin(self._arm[tree], [root, *arms]) | (root in whole or drawn_va is None)
            places.append(tree[kept])
            besides_va.append(np.zeros(len(places[-1]), dtype=complex))
            if not kept.all():
                besides_va[-1][0] = drawn_va[~kept & (self._arm[tree] == tree)].sum()
        return FlowModel(self._network, np.concatenate(places), level, np.concatenate(besides_va))

    def _find_drawn_va(self, root: int, level: int) -> Any:
        """For each place of a source's tree; None if it has no arms, or its flow does not converge."""
        model = FlowModel(self._network, np.arange(root, self._grid.stop[root]), level)
        return model.drawn_va() if len(model.places) > 1 and model.normal else None
