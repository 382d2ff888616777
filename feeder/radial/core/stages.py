"""The first stage at which each device can be used, and which stages a fault has time for."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from feeder.arrays import Floats, Ints, Mask, nearest_marked
from feeder.network.compiled.model import Network
from feeder.network.compiled.stages import TRIP as TRIP
from feeder.network.compiled.stages import Stages as Stages
from feeder.network.compiled.stages import deadline_h as deadline_h
from feeder.network.compiled.times import REPAIR, RESPONSE, SAME_TIME_H, TRANSFER


@dataclass(frozen=True)
class FeasibleSteps:
    """For each fault, the steps that end before its repair: those of the stages below these."""

    remote: Ints
    crew_restore: Ints
    crew_transfer: Ints
    delays: Mask  # a crew's transfer holds the repair up

    @classmethod
    def of(cls, stages: Stages, times_h: Floats) -> FeasibleSteps:
        crew_has_h = np.asarray(deadline_h(times_h[REPAIR]))  # from its arrival; a command does not wait for that
        transfer = stages.crew_stage(crew_has_h - times_h[TRANSFER])
        return cls(
            np.searchsorted(stages.time_h[: stages.first_crew], times_h[RESPONSE] + crew_has_h),
            stages.crew_stage(crew_has_h),
            transfer,
            (times_h[TRANSFER] > SAME_TIME_H) & (transfer > stages.first_crew),
        )

    def __getitem__(self, rows: Ints) -> FeasibleSteps:
        return FeasibleSteps(*(column[rows] for column in vars(self).values()))

    def takes(self, stages: Stages, stage: Ints) -> tuple[Mask, Mask]:
        """Whether each stage restores, and whether it transfers."""
        remote = stage < stages.first_crew
        restores, transfers = (np.where(remote, self.remote, crew) for crew in (self.crew_restore, self.crew_transfer))
        return stage < restores, stage < transfers


def outruns_commands(network: Network, remote_h: Floats) -> bool:
    """That a repair may end before a command. The case's first crew stage then matters, and any device can move it."""
    stages, sections = Stages.of(remote_h, np.zeros(0)), network.sections
    times_h = sections.times_h.copy()
    times_h[RESPONSE] -= sections.search_h  # a device may shorten the search too
    return bool((FeasibleSteps.of(stages, times_h).remote < stages.first_crew)[sections.failure_rate > 0].any())


@dataclass(frozen=True)
class DeviceStages(Stages):
    """The stages of one network. An array for the devices ends with an entry for a source or a tie's missing device."""

    of_device: Ints
    by_crew: Ints  # the stage of each device if its command fails
    success_prob: Floats
    command_prob: Floats
    of_zone: Ints  # when the device at its head can be opened; TRIP at a source
    closing: Ints  # when the device at its head can be closed again after it has tripped
    of_tie: Ints
    faster: Ints  # the nearest zone upstream whose device can be opened sooner
    protecting: Ints  # the zone itself or the nearest upstream that a protective device or a source heads
    trip_prob: Floats  # of each zone's head
    tie_prob: Floats

    @cached_property
    def listed(self) -> tuple[list[int], list[int]]:
        return self.of_device.tolist(), self.by_crew.tolist()


def find_stages(network: Network, *, certain: bool = False) -> DeviceStages:
    """With `certain`, every device works every time."""
    devices, zones, ties = network.devices, network.zones, network.ties
    stages = Stages.of(devices.remote_h, devices.switching_h[devices.operable], network)
    of_device = stages.stage(devices.remote_h, devices.switching_h)
    of_zone, of_device = np.append(of_device, TRIP)[zones.device], np.append(of_device, stages.first_crew)
    success_prob, command_prob = (
        np.append(np.maximum(prob, certain), 1.0) for prob in (devices.success_prob, devices.remote_success_prob)
    )
    trip_prob = np.where(np.append(devices.protective, True), success_prob, 0.0)[zones.device]
    return DeviceStages(
        **vars(stages),
        of_device=of_device,
        by_crew=np.append(stages.crew_stage(devices.switching_h), stages.first_crew),
        success_prob=success_prob,
        command_prob=command_prob,
        of_zone=of_zone,
        closing=np.where(np.append(devices.closes_at_once, True)[zones.device] | (trip_prob == 0), TRIP, of_zone),
        of_tie=of_device[ties.device],
        faster=_nearest_faster(zones.parent, of_zone),
        protecting=nearest_marked(zones.parent, trip_prob > 0),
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


class Usability:
    """Says if a device can be operated at a stage. `failed` has the events of the event tree that have gone wrong.

    `next_stage` is the first at which any answer so far would change, so that the stages before it can be skipped.
    """

    def __init__(self, stages: DeviceStages, stage: int, failed: Collection[int]) -> None:
        self.stages, self.stage, self.failed, self.next_stage = stages, stage, failed, len(stages.time_h)
        self._since, self._by_crew = stages.listed

    def is_usable(self, device: int) -> bool:
        since = self._by_crew[device] if device in self.failed else self._since[device]
        if self.stage < since < self.next_stage:
            self.next_stage = since
        return since <= self.stage
