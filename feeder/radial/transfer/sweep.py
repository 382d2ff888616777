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


class FlowModel:
    """`places` are in order, and hold all above any of them. `besides_pu` is more current that is drawn at each."""

    def __init__(self, network: Network, places: Ints, level: int, besides_pu: Any = 0) -> None:
        grid = network.grid
        assert grid and grid.circuit
        circuit, self.places, self.besides_pu = grid.circuit, places, besides_pu
        is_root = grid.parent[places] < 0
        self.parent = parent = np.where(is_root, -1, np.searchsorted(places, grid.parent[places]))
        self.stop, own = np.searchsorted(places, grid.stop[places]), np.arange(len(places))
        self.enter = own + np.cumsum(np.bincount(self.stop, minlength=len(places) + 1))[:-1]
        self.leave = self.enter + 2 * (self.stop - own) - 1
        self.capacity_kva, self.is_node = grid.capacity_kw[places], circuit.node_ids[places] != ""
        self.node_zone, conductor_zone = network.zones.of_place[places], network.zones.of_place.copy()
        conductor_zone[network.tree.section_place] = network.zones.of_section[: len(network.tree.section_place)]
        self.conductor_zone = conductor_zone[places]
        # A section's impedance is on the side of its `to` end, and its tap on the other.
        tap, flipped = np.where(is_root, 1.0, circuit.voltage_pu[places]), circuit.to_is_above[places]
        self.step = np.where(flipped, 1 / tap, tap)
        self.ratio, self.own_ratio = along_path(parent, self.step, np.multiply), np.where(flipped, tap, 1.0)
        self.source_pu = circuit.voltage_pu[places][nearest_marked(parent, is_root)].astype(complex)
        self.series_pu = circuit.r_pu[places] + 1j * circuit.x_pu[places]
        self.half_shunt_pu = (circuit.no_load_kw[places] + 1j * circuit.charging_kvar[places]) / 2000
        self.load_pu = grid.levels.factor[level] * (grid.peak_kw[places] + 1j * circuit.peak_kvar[places]) / 1000
        normal = np.full(len(places), NORMAL)
        self.normal = SwitchedCircuit(self, normal, normal, [], []).solve(self.source_pu)
        self.start_pu = self.normal.referred_pu if self.normal else self.source_pu


class FlowSolution(NamedTuple):
    """For each of the model's places."""

    voltage_pu: Floats  # 0 where it is dead
    kva: Floats  # the current in what feeds it, as kVA at nominal voltage
    drawn_pu: Any  # the complex current that it and its section draw from above
    referred_pu: Any  # the complex voltage
    series_pu: Any  # the complex current in the middle of its section


class SwitchedCircuit:
    """A model with how each node and each conductor is fed, and with the places at the ends of each closed tie.

    `share` is a factor on the loads that the ties feed.
    """

    def __init__(
        self, model: FlowModel, node: Ints, conductor: Ints, near: Sequence[int], far: Sequence[int], share: float = 1.0
    ) -> None:
        self.model, self.node, self.conductor = model, node, conductor
        self._near, self._far = np.searchsorted(model.places, near), np.searchsorted(model.places, far)
        self._tie, self._moved, live = np.maximum(node, NORMAL), np.flatnonzero(node > NORMAL), node != DEAD
        self.ratio = model.ratio * np.append(1.0, model.ratio[self._far] / model.ratio[self._near])[self._tie]
        squared = (self.ratio * model.own_ratio) ** 2
        self.series_pu, half = model.series_pu / squared, model.half_shunt_pu * squared
        # A conductor that is open at one end draws all of its charging current at the other.
        joins_above, joins_below = (conductor == node[model.parent]) & (conductor != DEAD), (conductor == node) & live
        self.above_pu, self.below_pu = half * joins_above * (2 - joins_below), half * joins_below * (2 - joins_above)
        self.shunt_pu = self.below_pu.copy()
        np.add.at(self.shunt_pu, model.parent, self.above_pu)
        self.conjugate_load_pu = np.conj(model.load_pu) * np.where(node > NORMAL, share, live)
        self._running, self._tour = np.zeros(len(node) + 1, dtype=complex), np.empty(2 * len(node), dtype=complex)

    def backward(self, drawn: Any) -> Any:
        """For each section, the sum of what is drawn at the nodes that it feeds. This changes `drawn`."""
        by_tie = np.zeros(len(self._near) + 1, dtype=complex)
        np.add.at(by_tie, self._tie[self._moved], drawn[self._moved])
        np.add.at(drawn, self._far, by_tie[1:])
        drawn[self._near] -= by_tie[1:]
        np.cumsum(drawn, out=self._running[1:])
        return self._running[self.model.stop] - self._running[:-1]

    def forward(self, drop: Any, start: Any = 0.0) -> Any:
        """For each node, `start` less the drops on its way from the source."""
        self._tour[self.model.enter] = drop
        self._tour[self.model.leave] = -drop
        left = start - np.cumsum(self._tour)[self.model.enter]
        return left + np.append(0, left[self._far] - left[self._near])[self._tie]

    def solve(self, voltage: Any) -> FlowSolution | None:
        """From a first guess at the voltages. None if it diverges."""
        model = self.model
        for _ in range(_MOST_SWEEPS):
            current = self.backward(
                self.conjugate_load_pu / np.conj(voltage) + self.shunt_pu * voltage + model.besides_pu
            )
            before, voltage = voltage, self.forward(self.series_pu * current, model.source_pu)
            if (change := np.abs(voltage - before).max()) < _SETTLED_PU:
                break
            if change > 1 - _COLLAPSED_PU or (change > 0.01 and np.abs(voltage).min() < _COLLAPSED_PU):
                return None
        else:
            return None
        entering = current + self.above_pu * voltage[model.parent]
        kva = 1000 * np.maximum(np.abs(entering) * model.step, np.abs(current - self.below_pu * voltage)) / self.ratio
        return FlowSolution(np.abs(voltage) * self.ratio * (self.node != DEAD), kva, entering, voltage, current)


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
