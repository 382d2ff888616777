"""Checks load transfers by balanced power flows, each on the smallest model that gives it exactly, and each once.

What is outside its limits in normal operation may be so after a transfer too, but no further.

A source holds its voltage, so each *arm* that leaves its node draws the same whatever happens in the others. An arm
that a transfer does not touch is therefore only a current at that node.
"""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from feeder.arrays import Floats, Ints, Mask, nearest_marked
from feeder.network.compiled.grid import SAME_KW, Circuit, Grid
from feeder.network.compiled.model import Network
from feeder.radial.core.topology import NO_SOLUTION, VOLTAGE, Part
from feeder.radial.transfer.headroom import Routes
from feeder.radial.transfer.sweep import DEAD, NORMAL, SAME_KVA, SAME_PU, FlowModel, FlowSolution

_NO_ROOM = 1e-6  # a limit that is reached in normal operation leaves no more than this share


class Refusal(NamedTuple):
    limit: int
    ends: tuple[int, ...]  # of the ties that are most to blame
    fraction: float  # of their load that might do
    is_overvoltage: bool = False  # and nothing else, so that more load might mend it
    short_pu: float = 0.0  # the most by which a voltage is too low
    over_kva: float = 0.0  # the most by which a rating is passed


class PowerFlowCheck:
    def __init__(self, network: Network, grid: Grid, circuit: Circuit, routes: Routes) -> None:
        self._network, self._grid, self._circuit, self._routes = network, grid, circuit, routes
        is_root = grid.parent < 0
        self._root = nearest_marked(grid.parent, is_root)
        self._arm = nearest_marked(grid.parent, is_root | is_root[grid.parent])  # a source's node is its own
        self._model, self.refusal_at = cache(self._make_model), cache(self._find_refusal)
        self.unsolved: list[tuple[Part, ...]] = []

    def _find_refusal(self, tops: tuple[int, ...], level: int, parts: tuple[Part, ...]) -> Refusal | None:
        """None if the transfer holds, while all else below the tops is dead."""
        zones, routes = self._network.zones, self._routes
        near, far = ([places[part.end] for part in parts] for places in (routes.near, routes.far))
        out = zones.place[list(tops)].tolist()
        whole = frozenset(place for place in out if self._grid.parent[place] < 0)
        model = self._model(frozenset(self._arm[[*out, *far]].tolist()), whole, level)
        fed_by = np.full(len(zones), NORMAL, dtype=np.int16)
        for top in tops:
            fed_by[top : zones.stop[top]] = DEAD
        for number, (_, head, cuts) in sorted(enumerate(parts, start=1), key=lambda each: each[1].head):
            fed_by[head : zones.stop[head]] = number
            for cut in cuts:
                fed_by[cut : zones.stop[cut]] = DEAD
        node = fed_by[model.node_zone].astype(np.intp)
        if solution := model.solve(node, fed_by[model.conductor_zone].astype(np.intp), near, far):
            return self._against_limits(model, solution, parts, node)
        self.unsolved.append(parts)
        return Refusal(NO_SOLUTION, tuple(part.end for part in parts), 0.5)

    def _make_model(self, arms: frozenset[int], whole: frozenset[int], level: int) -> FlowModel:
        """It holds those arms, and all below the sources `whole`."""
        places, besides_pu = [], []
        for root in sorted(set(self._root[list(arms)].tolist())):
            tree = np.arange(root, self._grid.stop[root])
            kept = np.isin(self._arm[tree], [root, *arms]) | (root in whole)
            normal = None if kept.all() else self._model(frozenset([root]), frozenset([root]), level).normal
            places.append(tree[kept] if normal else tree)
            besides_pu.append(np.zeros(len(places[-1]), dtype=complex))
            if normal:
                besides_pu[-1][0] = normal.drawn_pu[~kept & (self._arm[tree] == tree)].sum()
        return FlowModel(self._network, np.concatenate(places), level, np.concatenate(besides_pu))

    def _against_limits(
        self, model: FlowModel, solution: FlowSolution, parts: tuple[Part, ...], node: Ints
    ) -> Refusal | None:
        circuit, places, (voltage_pu, kva, _), moved = self._circuit, model.places, solution, node > NORMAL
        normal_pu, normal_kva, _ = model.normal or (np.ones(len(places)), np.zeros(len(places)), None)
        lowest_pu, most_kva = np.minimum(circuit.min_voltage_pu, normal_pu), np.maximum(model.capacity_kva, normal_kva)
        live = model.is_node & (node != DEAD)
        high = live & moved & (voltage_pu > np.maximum(circuit.max_voltage_pu, normal_pu) + SAME_PU)
        low, over = live & (voltage_pu < lowest_pu - SAME_PU), kva > most_kva + SAME_KVA
        if not (high | low | over).any():
            return None
        # The share of the transfer that would just hold, were its effect in proportion to it.
        at_far_pu = normal_pu[np.searchsorted(places, [self._routes.far[part.end] for part in parts])]
        start_pu, start_kva = np.where(moved, at_far_pu[node.clip(1) - 1], normal_pu), np.where(moved, 0.0, normal_kva)
        by_voltage = _share(start_pu - lowest_pu, start_pu - voltage_pu, low)
        by_voltage = np.where(high, 0.5, np.where(moved, np.sqrt(by_voltage), by_voltage))
        shares = np.stack([by_voltage, _share(most_kva - start_kva, kva - start_kva, over)])
        is_loading, worst = np.unravel_index(shares.argmin(), shares.shape)
        return Refusal(
            int(places[worst]) if is_loading else VOLTAGE,
            tuple(self._to_blame(parts, parts[node[worst] - 1] if moved[worst] else None, int(places[worst]))),
            float(np.clip(shares.min(), 0.25, 0.97) if shares.min() > _NO_ROOM else 0.0),
            not (low | over).any(),
            float((lowest_pu - voltage_pu)[low].max(initial=0.0)),
            float((kva - most_kva)[over].max(initial=0.0)),
        )

    def _to_blame(self, parts: Iterable[Part], holder: Part | None, place: int) -> list[int]:
        """The tie that feeds the place, or else those with load whose way from the source runs furthest with its."""
        far, ends = self._routes.far, [end for end, head, cuts in parts if self._routes.kw_of(head, cuts) > SAME_KW]
        if holder:
            if holder.end in ends:
                return [holder.end]
            place = far[holder.end]
        while place >= 0:
            if below := [end for end in ends if place <= far[end] < self._grid.stop[place]]:
                return below
            place = int(self._grid.parent[place])
        return ends


def _share(allowed: Floats, needed: Floats, broken: Mask) -> Floats:
    share = np.divide(allowed, needed, out=np.zeros(len(broken)), where=broken & (needed > 0))
    return np.where(broken, share.clip(0, 1), np.inf)
