"""Checks load transfers by balanced power flows, each on the smallest model that gives it exactly, and each once.

What is outside its limits in normal operation may be so after a transfer too, but no further.

A source holds its voltage, so each *arm* that leaves its node draws the same whatever happens in the others. An arm
that a transfer does not touch is therefore only a current at that node.
"""

from collections.abc import Iterable
from functools import cache, cached_property
from hashlib import blake2b
from typing import NamedTuple

import numpy as np

from feeder.arrays import Floats, Mask, nearest_marked
from feeder.network.compiled.grid import SAME_KW, Circuit, Grid
from feeder.network.compiled.model import Network
from feeder.radial.core.topology import NO_SOLUTION, VOLTAGE, Part
from feeder.radial.transfer.headroom import Routes
from feeder.radial.transfer.sweep import DEAD, NORMAL, SAME_KVA, SAME_PU, FlowModel, FlowSolution, SwitchedCircuit


class Refusal(NamedTuple):
    limit: int
    ends: tuple[int, ...]  # of the ties that are most to blame
    is_overvoltage: bool = False  # and nothing else, so that more load might mend it
    short_pu: float = 0.0  # the most by which a voltage is too low
    over_kva: float = 0.0  # the most by which a rating is passed


class Excess(NamedTuple):
    """For each of a model's places. The first two are 0 where the limit holds."""

    short_pu: Floats
    over_kva: Floats
    shares: Floats  # (voltage and rating, places): of the transfer, that would just hold were its effect in proportion


class PowerFlowCheck:
    def __init__(self, network: Network, grid: Grid, circuit: Circuit, routes: Routes) -> None:
        self._network, self._grid, self._circuit, self.routes = network, grid, circuit, routes
        self.zones, is_root = network.zones, grid.parent < 0
        self._root = nearest_marked(grid.parent, is_root)
        self._arm = nearest_marked(grid.parent, is_root | is_root[grid.parent])  # a source's node is its own
        self._model, self.refusal_at = cache(self._make_model), cache(self._find_refusal)
        self.unsolved: list[tuple[Part, ...]] = []

    @cached_property
    def fingerprint(self) -> bytes:
        """Of all that a flow depends on. Automation changes none of it."""
        grid, zones, digest = self._grid, self.zones, blake2b()
        places = zones.of_place, zones.of_section, zones.place, self._network.tree.section_place
        circuit = vars(self._circuit) | {"node_ids": self._circuit.node_ids != ""}
        limits = grid.parent, grid.capacity_kw, grid.peak_kw, grid.levels.factor, self.routes.near, self.routes.far
        for each in (*places, *circuit.values(), *limits):
            digest.update(np.asarray(each).tobytes() + b"|")
        return digest.digest()

    def _find_refusal(self, tops: tuple[int, ...], level: int, parts: tuple[Part, ...]) -> Refusal | None:
        """None if the transfer holds, while all else below the tops is dead."""
        switched = self.switched(tops, level, parts, [part.end for part in parts])
        if solution := switched.solve(switched.model.start_pu):
            return self._refusal(self.excess(switched, solution, parts), switched, parts)
        self.unsolved.append(parts)
        return Refusal(NO_SOLUTION, tuple(part.end for part in parts))

    def switched(
        self, tops: tuple[int, ...], level: int, parts: tuple[Part, ...], ends: Iterable[int], share: float = 1.0
    ) -> SwitchedCircuit:
        """The circuit with those parts transferred. It holds the far sides of all the ends."""
        zones, routes = self.zones, self.routes
        out = zones.place[list(tops)].tolist()
        whole = frozenset(place for place in out if self._grid.parent[place] < 0)
        model = self._model(frozenset(self._arm[[*out, *(routes.far[end] for end in ends)]].tolist()), whole, level)
        fed_by = np.full(len(zones), NORMAL, dtype=np.int16)
        for top in tops:
            fed_by[top : zones.stop[top]] = DEAD
        for number, (_, head, cuts) in sorted(enumerate(parts, start=1), key=lambda each: each[1].head):
            fed_by[head : zones.stop[head]] = number
            for cut in cuts:
                fed_by[cut : zones.stop[cut]] = DEAD
        near, far = ([places[part.end] for part in parts] for places in (routes.near, routes.far))
        node, conductor = (fed_by[zone].astype(np.intp) for zone in (model.node_zone, model.conductor_zone))
        return SwitchedCircuit(model, node, conductor, near, far, share)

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

    def limits(self, model: FlowModel) -> tuple[Floats, Floats, Floats]:
        """The lowest voltage, the highest, and the most kVA that each place may have."""
        normal_pu, normal_kva = _normal(model)
        return (
            np.minimum(self._circuit.min_voltage_pu, normal_pu) - SAME_PU,
            np.maximum(self._circuit.max_voltage_pu, normal_pu) + SAME_PU,
            np.maximum(model.capacity_kva, normal_kva) + SAME_KVA,
        )

    def excess(self, switched: SwitchedCircuit, solution: FlowSolution, parts: tuple[Part, ...]) -> Excess | None:
        """None if every limit holds."""
        model, node, (voltage_pu, kva, *_) = switched.model, switched.node, solution
        (lowest_pu, highest_pu, most_kva), moved = self.limits(model), node > NORMAL
        live = model.is_node & (node != DEAD)
        high, low, over = live & moved & (voltage_pu > highest_pu), live & (voltage_pu < lowest_pu), kva > most_kva
        if not (high | low | over).any():
            return None
        normal_pu, normal_kva = _normal(model)
        at_far_pu = normal_pu[np.searchsorted(model.places, [self.routes.far[part.end] for part in parts])]
        start_pu, start_kva = np.where(moved, at_far_pu[node.clip(1) - 1], normal_pu), np.where(moved, 0.0, normal_kva)
        by_voltage = _share(start_pu - lowest_pu - SAME_PU, start_pu - voltage_pu, low)
        by_voltage = np.where(high, 0.5, np.where(moved, np.sqrt(by_voltage), by_voltage))
        shares = np.stack([by_voltage, _share(most_kva - SAME_KVA - start_kva, kva - start_kva, over)])
        return Excess(np.where(low, lowest_pu - voltage_pu, 0.0), np.where(over, kva - most_kva, 0.0), shares)

    def _refusal(self, excess: Excess | None, switched: SwitchedCircuit, parts: tuple[Part, ...]) -> Refusal | None:
        if excess is None:
            return None
        short_pu, over_kva, shares = excess
        is_loading, worst = np.unravel_index(shares.argmin(), shares.shape)
        place, tie = int(switched.model.places[worst]), switched.node[worst]
        return Refusal(
            place if is_loading else VOLTAGE,
            tuple(self._to_blame(parts, parts[tie - 1] if tie > NORMAL else None, place)),
            not (short_pu.any() or over_kva.any()),
            float(short_pu.max()),
            float(over_kva.max()),
        )

    def _to_blame(self, parts: Iterable[Part], holder: Part | None, place: int) -> list[int]:
        """The tie that feeds the place, or else those with load whose way from the source runs furthest with its."""
        far, ends = self.routes.far, [end for end, head, cuts in parts if self.routes.kw_of(head, cuts) > SAME_KW]
        if holder:
            if holder.end in ends:
                return [holder.end]
            place = far[holder.end]
        while place >= 0:
            if below := [end for end in ends if place <= far[end] < self._grid.stop[place]]:
                return below
            place = int(self._grid.parent[place])
        return ends


def _normal(model: FlowModel) -> tuple[Floats, Floats]:
    """The voltages and the kVA of normal operation."""
    return model.normal[:2] if model.normal else (np.ones(len(model.places)), np.zeros(len(model.places)))


def _share(allowed: Floats, needed: Floats, broken: Mask) -> Floats:
    share = np.divide(allowed, needed, out=np.zeros(len(broken)), where=broken & (needed > 0))
    return np.where(broken, share.clip(0, 1), np.inf)
