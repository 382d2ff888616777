"""The stages of restoration, and the first at which each device can be used."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from feeder.network.arrays import Floats, Ints, nearest_marked
from feeder.network.model import Network

TRIP = -1  # the stage before all others


@dataclass(frozen=True)
class Stages:
    """The remote stages in rising time, then the crew's. Stage len(time_h) never comes."""

    time_h: Floats
    first_crew: int
    of_zone: Ints  # when the device at its head can be opened; TRIP at a source
    of_tie: Ints
    of_device: Ints  # and last that of a tie with no device
    by_crew: Ints  # likewise, if its command fails
    faster: Ints  # the nearest zone upstream whose device can be opened sooner
    guard: Ints  # the zone itself or the nearest upstream that a protective device or a source heads
    trip_prob: Floats  # of each zone's head
    tie_prob: Floats

    @property
    def never(self) -> int:
        return len(self.time_h)


def find_stages(network: Network, *, certain: bool = False) -> Stages:
    """With `certain`, every device works every time."""
    devices, zones, ties = network.devices, network.zones, network.ties
    automated = ~np.isnan(devices.remote_h)
    remote_h = np.unique(devices.remote_h[automated])
    crew_h = np.unique(np.append(devices.switching_h, np.zeros(np.count_nonzero(ties.device < 0))))
    by_crew = len(remote_h) + np.searchsorted(crew_h, devices.switching_h)
    of_device = np.where(automated, np.searchsorted(remote_h, devices.remote_h), by_crew)
    # In each appended array, index −1 stands for a source, or for a tie's missing device.
    of_zone = np.append(of_device, TRIP)[zones.device]
    of_device, by_crew = np.append(of_device, len(remote_h)), np.append(by_crew, len(remote_h))
    success_prob = np.append(np.ones(len(automated)) if certain else devices.success_prob, 1.0)
    trip_prob = np.where(np.append(devices.protective, True), success_prob, 0.0)[zones.device]
    return Stages(
        time_h=np.concatenate([remote_h, crew_h]),
        first_crew=len(remote_h),
        of_zone=of_zone,
        of_tie=of_device[ties.device],
        of_device=of_device,
        by_crew=by_crew,
        faster=_nearest_faster(zones.parent, of_zone),
        guard=nearest_marked(zones.parent, trip_prob > 0),
        trip_prob=trip_prob,
        tie_prob=success_prob[ties.device],
    )


def _nearest_faster(parent: Ints, stage: Ints) -> Ints:
    nearest = parent.copy()
    looking = np.flatnonzero(parent >= 0)
    while len(looking := looking[stage[nearest[looking]] >= stage[looking]]):
        # All that a slower zone has passed over is slower too.
        nearest[looking] = nearest[nearest[looking]]
    return nearest
