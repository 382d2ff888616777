"""How good a configuration is, and how far it breaks the limits in normal operation."""

from dataclasses import replace
from functools import cache, lru_cache

import numpy as np

from feeder.arrays import Floats
from feeder.network.compiled.grid import SAME_KW
from feeder.radial.analysis.totals import sum_matrix
from feeder.radial.engine.engine import Engine
from feeder.radial.studies.evaluate import summed
from feeder.radial.transfer.sweep import SAME_KVA, SAME_PU, normal_flow
from optimize.reconfiguration.configurations import Configuration, Points

_NO_SOLUTION = 1e6  # stands for the excess where the power flow does not converge


class ConfigurationEvaluator:
    def __init__(self, points: Points, index: str) -> None:
        self._points, self._index = points, index
        self._compiled = lru_cache(maxsize=4)(points.compiled)
        self.value, self.unlimited_value = cache(self._value), cache(self._unlimited_value)
        self.excess = cache(self._excess)
        self.is_limited = self._compiled(points.present)[0].grid is not None

    def _value(self, configuration: Configuration) -> float:
        return self._index_of(Engine(self._compiled(configuration)[0]))

    def _unlimited_value(self, configuration: Configuration) -> float:
        """As if every transfer fitted, which is far quicker to work out."""
        if not self.is_limited:
            return self.value(configuration)
        return self._index_of(Engine(replace(self._compiled(configuration)[0], grid=None)))

    def _index_of(self, engine: Engine) -> float:
        # Rounded, so that no open point moves for the sake of the last digits.
        return float(f"{summed(engine.network, sum_matrix(engine))[1][self._index]:.11g}")

    def _excess(self, configuration: Configuration) -> dict[int, float]:
        """For each broken limit (sections, then sources, then nodes), by how much: in MW, MVA or pu."""
        if not self.is_limited:
            return {}
        network, tree = self._compiled(configuration)
        grid = network.grid
        assert grid
        excess_kw = _above(grid.levels.factor[0] * grid.flow_kw - grid.capacity_kw, SAME_KW)
        excess_pu = np.zeros(len(excess_kw))
        if circuit := grid.circuit:
            voltage_pu, kva = normal_flow(network)
            excess_kw = np.fmax(excess_kw, _above(kva - grid.capacity_kw, SAME_KVA))
            excess_pu = _above(
                np.fmax(circuit.min_voltage_pu - voltage_pu, voltage_pu - circuit.max_voltage_pu), SAME_PU
            )
            excess_pu[np.isnan(voltage_pu)] = _NO_SOLUTION
        fed = np.append(tree.section_place, tree.source_place)
        in_the_top = [each.place for each in network.top.equivalents] if network.top else []
        excess = np.append(excess_kw[fed] / 1000, excess_pu[tree.node_place])
        if in_the_top:  # its places differ from one configuration to the next, so they count as one limit
            excess = np.append(excess, excess_kw[in_the_top].max() / 1000)
        return {limit: float(excess[limit]) for limit in np.flatnonzero(excess).tolist()}


def _above(excess: Floats, tolerance: float) -> Floats:
    return np.where(excess > tolerance, excess, 0.0)
