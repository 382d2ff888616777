"""The balanced power flow of a switched radial network, by backward and forward sweeps.

The tree keeps its normal depth-first order whatever is switched, so each sweep is one running sum. A tie draws the
current of the part that it feeds at its far end, and injects it at its near end. Voltages and currents are referred
through the taps to the source, and all is in per unit of 1 MVA.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from feeder.arrays import Floats, Ints, along_path, nearest_marked
from feeder.network.compiled.model import Network

# What the method's own error may add: in pu of voltage, and in kVA.
SAME_PU, SAME_KVA = 1e-6, 1e-2
NORMAL, DEAD = 0, -1  # how a zone is fed. A number from 1 up stands for a tie.
_SETTLED_PU, _MOST_SWEEPS, _COLLAPSED_PU = 1e-9, 200, 0.2


class FlowSolution(NamedTuple):
    """For each of the model's places."""

    voltage_pu: Floats  # 0 where it is dead
    kva: Floats  # the current in what feeds it, as kVA at nominal voltage
    drawn_pu: Any  # the complex current that it and its section draw from above


class FlowModel:
    """`places` are in order, and hold all above any of them. `besides_pu` is more current that is drawn at each."""

    def __init__(self, network: Network, places: Ints, level: int, besides_pu: Any = 0) -> None:
        grid = network.grid
        assert grid and grid.circuit
        circuit, self.places, self._besides_pu = grid.circuit, places, besides_pu
        self._is_root = is_root = grid.parent[places] < 0
        self._parent = parent = np.where(is_root, -1, np.searchsorted(places, grid.parent[places]))
        self._stop, own = np.searchsorted(places, grid.stop[places]), np.arange(len(places))
        self._enter = own + np.cumsum(np.bincount(self._stop, minlength=len(places) + 1))[:-1]
        self._leave = self._enter + 2 * (self._stop - own) - 1
        self.capacity_kva, self.is_node = grid.capacity_kw[places], circuit.node_ids[places] != ""
        self.node_zone, conductor_zone = network.zones.of_place[places], network.zones.of_place.copy()
        conductor_zone[network.tree.section_place] = network.zones.of_section[: len(network.tree.section_place)]
        self.conductor_zone = conductor_zone[places]
        # A section's impedance is on the side of its `to` end, and its tap on the other.
        tap, flipped = np.where(is_root, 1.0, circuit.voltage_pu[places]), circuit.to_is_above[places]
        self._step = np.where(flipped, 1 / tap, tap)
        self._ratio, self._own_ratio = along_path(parent, self._step, np.multiply), np.where(flipped, tap, 1.0)
        self._source_pu = circuit.voltage_pu[places][nearest_marked(parent, is_root)].astype(complex)
        self._series_pu = circuit.r_pu[places] + 1j * circuit.x_pu[places]
        self._half_shunt_pu = (circuit.no_load_kw[places] + 1j * circuit.charging_kvar[places]) / 2000
        self._load_pu = grid.levels.factor[level] * (grid.peak_kw[places] + 1j * circuit.peak_kvar[places]) / 1000
        self._start_pu, normal = self._source_pu, np.full(len(places), NORMAL)
        self.normal = self.solve(normal, normal, [], [])

    def solve(self, node: Ints, conductor: Ints, near: Sequence[int], far: Sequence[int]) -> FlowSolution | None:
        """For how each node and each conductor is fed, and the places at the ends of each tie. None if it diverges."""
        near_end, far_end = np.searchsorted(self.places, near), np.searchsorted(self.places, far)
        live, tie, moved = node != DEAD, np.maximum(node, NORMAL), np.flatnonzero(node > NORMAL)
        ratio = self._ratio * np.append(1.0, self._ratio[far_end] / self._ratio[near_end])[tie]
        series = self._series_pu / (ratio * self._own_ratio) ** 2
        half = self._half_shunt_pu * (ratio * self._own_ratio) ** 2
        # A conductor that is open at one end draws all of its charging current at the other.
        joins_above, joins_below = (conductor == node[self._parent]) & (conductor != DEAD), (conductor == node) & live
        above, below = half * joins_above * (2 - joins_below), half * joins_below * (2 - joins_above)
        shunt = below.copy()
        np.add.at(shunt, self._parent, above)
        load, voltage = np.conj(self._load_pu) * live, self._start_pu
        running, tour = np.zeros(len(node) + 1, dtype=complex), np.empty(2 * len(node), dtype=complex)
        for _ in range(_MOST_SWEEPS):
            drawn = load / np.conj(voltage) + shunt * voltage + self._besides_pu
            by_tie = np.zeros(len(near) + 1, dtype=complex)
            np.add.at(by_tie, tie[moved], drawn[moved])
            np.add.at(drawn, far_end, by_tie[1:])
            drawn[near_end] -= by_tie[1:]
            np.cumsum(drawn, out=running[1:])
            current = running[self._stop] - running[:-1]
            tour[self._enter] = drop = series * current
            tour[self._leave] = -drop
            before, voltage = voltage, self._source_pu - np.cumsum(tour)[self._enter]
            voltage += np.append(0, voltage[far_end] - voltage[near_end])[tie]
            if (change := np.abs(voltage - before).max()) < _SETTLED_PU:
                break
            if change > 1 - _COLLAPSED_PU or np.abs(voltage).min() < _COLLAPSED_PU:
                return None
        else:
            return None
        self._start_pu = self._start_pu if len(near) or not live.all() else voltage
        entering = current + above * voltage[self._parent]
        kva = np.maximum(np.abs(entering) * self._step, np.abs(current - below * voltage)) / ratio
        return FlowSolution(np.abs(voltage) * ratio * live, 1000 * kva, entering)


def normal_flow(network: Network) -> tuple[Floats, Floats]:
    """The voltage and the kVA at all places, at the highest level of load. NaN below a source whose flow diverges."""
    assert network.grid
    parent, stop = network.grid.parent, network.grid.stop
    if solution := FlowModel(network, np.arange(len(parent)), 0).normal:
        return solution.voltage_pu, solution.kva
    found = np.full((2, len(parent)), np.nan)
    for model in (FlowModel(network, np.arange(root, stop[root]), 0) for root in np.flatnonzero(parent < 0)):
        found[:, model.places] = model.normal[:2] if model.normal else np.nan
    return found[0], found[1]
