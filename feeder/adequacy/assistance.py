"""An area's risk when a neighbour helps through a tie, as an equivalent assisting unit.

With R its own reserve, S the two reserves together, x the neighbour's outage and T the ties in service, the area
withstands an outage of clip(S − x, R, R + T). Everything here is a mean over such a ramp.
"""

from dataclasses import dataclass

import numpy as np

from feeder.adequacy.outage_table import OutageTable
from feeder.arrays import Floats, Ints, distinct_rows


@dataclass(frozen=True, eq=False)
class Assistance:
    """The two tables have the same step."""

    own: OutageTable
    neighbour: OutageTable
    ties: list[tuple[float, float, float]]  # MW in service, probability, increment of frequency

    def risk(self, reserve_mw: Floats, joint_mw: Floats) -> Floats:
        """As `OutageTable.risk`."""
        total = np.zeros((3, len(reserve_mw)))
        for tie_mw, probability, increment in self.ties:
            risk = self._ramp(joint_mw, reserve_mw, reserve_mw + tie_mw)
            total += probability * risk
            total[1] += increment * risk[0]
        return total

    def in_both(self, reserve_mw: Floats, joint_mw: Floats) -> Floats:
        """The probability of loss under both of two loads, whose reserves are the two rows of each argument.

        The higher of two ramps is two ramps, one on top of the other.
        """
        higher, joint_of_higher = reserve_mw.max(axis=0), np.choose(reserve_mw.argmax(axis=0), joint_mw)
        total = np.zeros(len(higher))
        for tie_mw, probability, _ in self.ties:
            landing = np.maximum(higher, reserve_mw.min(axis=0) + tie_mw)
            below = self._ramp(joint_mw.max(axis=0), higher, landing)[0]
            # Where the upper ramp has left the landing, the lower one has reached it.
            above = self._ramp(joint_of_higher, landing, higher + tie_mw)[0] - self.own.risk(landing)[0]
            total += probability * (below + above)
        return total

    def _ramp(self, joint_mw: Floats, low_mw: Floats, high_mw: Floats) -> Floats:
        own, other, step_mw = self.own, self.neighbour, self.own.step_mw
        # Past the ends of the table, only the shortfall changes.
        floor, ceiling = -step_mw / 2, (len(own) - 0.5) * step_mw
        deeper = [np.maximum(floor - level, 0.0) for level in (high_mw, low_mw)]
        extra = deeper[0] + other.risk(joint_mw - floor + deeper[0])[2] - other.risk(joint_mw - floor + deeper[1])[2]
        low_mw, high_mw = low_mw.clip(floor, ceiling), high_mw.clip(floor, ceiling)

        start, stop = (other.column(np.floor((joint_mw - level) / step_mw) + 1) for level in (high_mw, low_mw))
        first = own.first_above(joint_mw)
        risk = self._slope(first, start, stop)
        risk[2] += risk[0] * (first * step_mw - joint_mw)
        top = 1 - other.cumulative[0, start], -other.cumulative[1, start]
        for level, (probability, increment) in ((high_mw, top), (low_mw, other.cumulative[:2, stop])):
            flat = own.risk(level)
            risk += probability * flat
            risk[1] += increment * flat[0]
        risk[2] += extra
        return risk

    def _slope(self, first: Floats, start: Ints, stop: Ints) -> Floats:
        """The sum, over the neighbour's steps j from start to stop, of the own table's column first − j."""
        sloping = np.flatnonzero(stop > start)
        offset = len(self.own) - first[sloping].astype(np.intp)
        kind = distinct_rows(start[sloping], stop[sloping].astype(float), offset.astype(float))
        picked = np.unique(kind, return_index=True)[1]
        backwards, weights = self.own.cumulative[:, ::-1].copy(), self.neighbour.rows[:2].T
        windows = zip(*(values[picked].tolist() for values in (offset, start[sloping], stop[sloping])), strict=True)
        products = [backwards[:, at + begin : at + end] @ weights[begin:end] for at, begin, end in windows]
        sums = np.reshape(products, (-1, 3, 2))
        sums[:, 1, 0] += sums[:, 0, 1]
        risk = np.zeros((3, len(first)))
        risk[:, sloping] = sums[kind, :, 0].T
        return risk
