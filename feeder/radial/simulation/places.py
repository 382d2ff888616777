"""Loads that always fare alike share a place. In the order of their zones, any area is a few runs of places."""

from dataclasses import dataclass

import numpy as np

from feeder.arrays import Floats, Ints, group_sums, run_starts
from feeder.network.compiled.model import Network
from feeder.radial.core.areas import Area, Point, Subtrees
from feeder.tables.table import Cells


@dataclass(frozen=True)
class Runs:
    """Row `row` of some areas holds the places range(start, stop), `sign` times."""

    row: Ints
    start: Ints
    stop: Ints
    sign: Floats


def laid_out(area: Area) -> Point | Subtrees:
    return area if isinstance(area, Point) else area.subtrees()


class Places:
    def __init__(self, network: Network, loads: Ints) -> None:
        self.loads, self._network = loads, network
        self._width = len(network.point_zone)
        self._keys, self.of_load = np.unique(self._key(network.loads.point[loads]), return_inverse=True)
        zone = self._keys // self._width
        self._first = np.searchsorted(zone, np.arange(len(network.zones) + 1))
        self.feeder = network.zone_feeder[zone]
        self.feeder_starts = np.flatnonzero(run_starts(self.feeder))

    def __len__(self) -> int:
        return len(self._keys)

    def _key(self, point: Ints) -> Ints:
        return self._network.point_zone[point] * self._width + (0 if self._network.whole_zone_waits else point)

    def runs(self, area: Point | Subtrees) -> Runs:
        if isinstance(area, Point):
            row, sign, key = np.arange(len(area.point)), np.ones(len(area.point)), self._key(area.point)
            start, stop = np.searchsorted(self._keys, key), np.searchsorted(self._keys, key + 1)
        else:
            row, zone, sign = area
            start, stop = self._first[zone], self._first[self._network.zones.stop[zone]]
        some = np.flatnonzero((stop > start) & (sign != 0))
        return Runs(row[some], start[some], stop[some], sign[some])

    def weights(self, of_loads: Floats) -> Floats:
        return group_sums(self.of_load, of_loads[self.loads], len(self))

    def by_feeder(self, values: Floats, weights: Floats) -> Floats:
        """Σ value × weight over each feeder's places, from (places, years) to (feeders, years)."""
        sums = np.zeros((len(self._network.feeder_ids), values.shape[1]))
        if values.any():
            parts = np.add.reduceat(values * weights[:, None], self.feeder_starts)
            np.add.at(sums, self.feeder[self.feeder_starts], parts)
        return sums


class Suffered:
    """The interruptions of some places in some years, ready to be summed."""

    def __init__(self, places: Places, years: int) -> None:
        self._places, self._years = places, years
        self._parts: list[list[Cells]] = [[np.arange(0)] for _ in range(5)]

    def add(self, area: Point | Subtrees, year: Ints, prob: Floats, start_h: Floats, duration_h: Floats) -> None:
        runs = self._places.runs(area)
        cells = (edge * self._years + year[runs.row] for edge in (runs.start, runs.stop))
        columns = (*cells, runs.sign * prob[runs.row], start_h[runs.row], duration_h[runs.row])
        for part, column in zip(self._parts, columns, strict=True):
            part.append(column)

    def close(self) -> tuple[Floats, Floats]:
        """The hour at which each begins, and its length."""
        self._opens, self._closes, self._sign, start_h, duration_h = map(np.concatenate, self._parts)
        return start_h.astype(float), duration_h.astype(float)

    def total(self, amount: Cells) -> Floats:
        """Of an amount for each interruption, as (places, years)."""
        steps = np.zeros((len(self._places) + 1, self._years))
        if not amount.any():
            return steps[:-1]
        amount = self._sign * amount.astype(float)
        np.add.at(steps.ravel(), self._opens, amount)
        np.subtract.at(steps.ravel(), self._closes, amount)
        return np.cumsum(steps, axis=0, out=steps)[:-1]
