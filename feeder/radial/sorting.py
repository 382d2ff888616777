"""Sorts out the faults that have to be played through one by one. All others take the quicker way, by `islands`."""

from __future__ import annotations

import numpy as np

from feeder.network.arrays import Ints, Mask, along_path, nearest_marked, range_minima
from feeder.network.causes import Kind
from feeder.network.grid import SAME_KW
from feeder.network.model import Network
from feeder.radial.playing import Origin
from feeder.radial.routes import sure_room_kw
from feeder.radial.stages import Stages


class Sorter:
    def __init__(self, network: Network, stages: Stages, *, switching: bool, certain: bool) -> None:
        self._network, self._stages, self._switching = network, stages, switching
        zones, ties, devices = network.zones, network.ties, network.devices
        self._highest_top = nearest_marked(zones.parent, stages.trip_prob == 1)
        self._tied = self.over(ties.zones.ravel())
        self._other_zone = np.full(len(devices.ids) + 1, -1)  # of each device: the side that its cause does not name
        self._other_zone[zones.device] = np.arange(len(zones))
        self._other_zone[ties.device] = ties.zones[1]
        self._is_open = np.isin(np.arange(len(devices.ids) + 1), ties.device[ties.device >= 0])
        self._limited = self._may_be_limited() if switching else np.zeros(len(zones), dtype=bool)

        unsure = np.append((devices.remote_success_prob < 1) & ~np.isnan(devices.remote_h) & (not certain), False)
        unsure_above = along_path(zones.parent, unsure[zones.device].astype(float))
        for_ties = np.append(np.flatnonzero(unsure[zones.device] & self._tied), ties.zones[:, unsure[ties.device]])
        self._commanded = (unsure_above > unsure_above[self._highest_top]) | self.over(for_ties)[self._highest_top]

    def over(self, zone: Ints) -> Mask:
        """The zones that have any of these at or below them."""
        zones = self._network.zones
        return zones.sum_below(np.bincount(zone, minlength=len(zones)).astype(float)) > 0

    def highest_top(self, cause: Ints) -> Ints:
        causes = self._network.causes
        return np.where(causes.kind[cause] == Kind.PLANNED, causes.zone[cause], self._highest_top[causes.zone[cause]])

    def played(self, cause: Ints, *, lucky: bool) -> Mask:
        """With `lucky`, whether a tie works is played too, and not left as a share."""
        network = self._network
        kind, zone, device = network.causes.kind[cause], network.causes.zone[cause], network.causes.device[cause]
        played = self._is_open[device]
        if self._switching:
            top = self.highest_top(cause)
            played |= self._limited[top] | (self._commanded[zone] & (kind != Kind.PLANNED))
            played |= ((device >= 0) & self._tied[self._other_zone[device]]) | (
                (kind == Kind.SOURCE) & self._tied[zone]
            )
            if lucky:
                played |= self.over(network.ties.zones[:, self._stages.tie_prob < 1].ravel())[top]
        return played & (kind != Kind.TEMPORARY)

    def origins(self, cause: Ints) -> tuple[list[Origin], Ints]:
        """The distinct origins of some causes, and which is each one's."""
        causes = self._network.causes
        kind, zone, device = causes.kind[cause], causes.zone[cause], causes.device[cause]
        kind = np.where(kind >= Kind.SOURCE, kind, Kind.PERMANENT)
        key = (zone * len(self._is_open) + device + 1) * len(Kind) + kind
        _, first, origin = np.unique(key, return_index=True, return_inverse=True)
        other = np.where(self._is_open[device], self._other_zone[device], zone)
        columns = (column[first].tolist() for column in (kind, zone, other, device))
        return [Origin(k, (z,) if z == o else (z, o), d) for k, z, o, d in zip(*columns, strict=True)], origin

    def _may_be_limited(self) -> Mask:
        """For each top. Where all that is below it fits each of its ties, there is nothing to share out."""
        zones, grid, end_zone = self._network.zones, self._network.grid, self._network.ties.zones.ravel()
        if grid is None or grid.circuit:
            return self._tied & (grid is not None)
        order, top = np.argsort(end_zone), np.flatnonzero(self._tied)
        ends_below = (np.searchsorted(end_zone[order], edge) for edge in (top, zones.stop[top]))
        limited = np.zeros(len(zones), dtype=bool)
        room_kw = range_minima(sure_room_kw(grid).ravel()[order], *ends_below)
        limited[top] = grid.flow_kw[zones.place[top]] > room_kw + SAME_KW
        return limited
