"""Fault dispatch: finds the faults for which no fast path is valid, and which the definition must work out."""

import numpy as np

from feeder.arrays import Ints, Mask, along_path, nearest_marked, range_minima
from feeder.network.compiled.causes import Kind
from feeder.network.compiled.grid import SAME_KW
from feeder.network.compiled.model import Network
from feeder.radial.core.stages import TRIP, DeviceStages
from feeder.radial.transfer.headroom import sure_headroom_kw

# The fast paths are valid for no other features. Under these, `needs_definition` says for which faults they are.
FAST_PATH_FEATURES = frozenset(
    {"temporary", "planned", "equipment", "commands", "limits", "power_flow", "patrols", "backups"}
)


class FaultDispatch:
    def __init__(self, network: Network, stages: DeviceStages, *, switching: bool) -> None:
        self._network, self._stages, self._switching = network, stages, switching
        zones, ties, devices = network.zones, network.ties, network.devices
        self._highest_top = nearest_marked(zones.parent, stages.trip_prob == 1)
        self._tied = self.over(ties.zones.ravel())
        self._other_zone = np.full(len(devices.ids) + 1, -1)  # of each device: the side that its cause does not name
        self._other_zone[zones.device] = np.arange(len(zones))
        self._other_zone[ties.device] = ties.zones[1]
        self._is_open = np.isin(np.arange(len(devices.ids) + 1), ties.device[ties.device >= 0])
        self._limited = self._may_be_limited() if switching else np.zeros(len(zones), dtype=bool)

        unsure = (stages.command_prob < 1) & (stages.of_device < stages.first_crew)
        unsure_above = along_path(zones.parent, unsure[zones.device].astype(float))
        for_ties = np.append(np.flatnonzero(unsure[zones.device] & self._tied), ties.zones[:, unsure[ties.device]])
        self._commanded = (unsure_above > unsure_above[self._highest_top]) | self.over(for_ties)[self._highest_top]
        self._commanded |= self._below_any(unsure[zones.device] & (stages.closing != TRIP))
        self._fed_before_closing = self._below_any(ties_before_closing(network, stages))

    def _below_any(self, protective: Mask) -> Mask:
        """The zones for whose faults one of these may trip, though it is not the nearest device."""
        parent = self._network.zones.parent
        above = np.append(along_path(parent, protective.astype(float)), 0.0)
        return above[parent] > above[parent[self._highest_top]]

    def over(self, zone: Ints) -> Mask:
        """The zones that have any of these at or below them."""
        zones = self._network.zones
        return zones.sum_below(np.bincount(zone, minlength=len(zones)).astype(float)) > 0

    def highest_top(self, cause: Ints) -> Ints:
        causes = self._network.causes
        return np.where(causes.kind[cause] == Kind.PLANNED, causes.zone[cause], self._highest_top[causes.zone[cause]])

    def reaches_backup(self, cause: Ints) -> Mask:
        """The faults after which a backup may be in an island."""
        causes, backups = self._network.causes, self._network.backups
        if backups is None or not self._switching:
            return np.zeros(len(cause), dtype=bool)
        near = self.over(backups.zone)[self.highest_top(cause)] | self._is_open[causes.device[cause]]
        return near & (causes.kind[cause] != Kind.TEMPORARY)

    def needs_definition(self, cause: Ints, *, sampled: bool) -> Mask:
        """The faults for which no fast path is valid. With `sampled`, whether each tie works has to be drawn."""
        network = self._network
        if not network.features <= FAST_PATH_FEATURES:
            return np.ones(len(cause), dtype=bool)
        kind, zone, device = network.causes.kind[cause], network.causes.zone[cause], network.causes.device[cause]
        needs = self._is_open[device]  # a tie's own device has failed
        if self._switching:
            top = self.highest_top(cause)
            needs |= self._limited[top]  # a transfer may not fit
            needs |= self._commanded[zone] & (kind != Kind.PLANNED)  # a command may fail
            needs |= self._fed_before_closing[zone] & (kind != Kind.PLANNED)  # a tie may act before a fuse is mended
            needs |= (device >= 0) & self._tied[self._other_zone[device]]  # a failed device has ties below it
            needs |= (kind == Kind.SOURCE) & self._tied[zone]  # so has a failed source
            needs |= self.reaches_backup(cause)
            if sampled:
                needs |= self.over(network.ties.zones[:, self._stages.tie_prob < 1].ravel())[top]
        return needs & (kind != Kind.TEMPORARY)

    def _may_be_limited(self) -> Mask:
        """For each top. Where all that is below it fits each of its ties, there is nothing to share out."""
        zones, grid, end_zone = self._network.zones, self._network.grid, self._network.ties.zones.ravel()
        if grid is None or grid.circuit:
            return self._tied & (grid is not None)
        order, top = np.argsort(end_zone), np.flatnonzero(self._tied)
        ends_below = (np.searchsorted(end_zone[order], edge) for edge in (top, zones.stop[top]))
        limited = np.zeros(len(zones), dtype=bool)
        headroom_kw = range_minima(sure_headroom_kw(grid).ravel()[order], *ends_below)
        limited[top] = grid.flow_kw[zones.place[top]] > headroom_kw + SAME_KW
        return limited


def ties_before_closing(network: Network, stages: DeviceStages) -> Mask:
    """The zones with a tie below them that can be used before their head, if it trips, can be closed again."""
    zones, end_zone, found = network.zones, network.ties.zones.ravel(), np.zeros(len(network.zones), dtype=bool)
    order, zone = np.argsort(end_zone), np.flatnonzero(stages.closing > stages.of_tie.min(initial=stages.never))
    first, last = (np.searchsorted(end_zone[order], edge) for edge in (zone, zones.stop[zone]))
    zone, first, last = zone[last > first], first[last > first], last[last > first]
    found[zone] = range_minima(np.tile(stages.of_tie, 2)[order], first, last) < stages.closing[zone]
    return found
