"""The interruptions of many faults at once: which switching steps are taken, whom each reaches, and after how long."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from feeder.arrays import Floats, Ints, along_path
from feeder.network.compiled.model import Network
from feeder.network.compiled.times import RETURN, SAME_TIME_H, TRANSFER
from feeder.radial.core.areas import NO_TRANSFERS, Area, OutageInterval, Point, Restored, difference
from feeder.radial.core.interruptions import Faults, Interruptions, RestorationMode, waiting_h
from feeder.radial.core.stages import TRIP, DeviceStages
from feeder.radial.fast.delays import DelayFinder
from feeder.radial.fast.islands import find_transfers
from feeder.radial.fast.reclosing import Reclosing, find_reclosing
from feeder.radial.fast.steps import Steps, Trips, find_trips, no_steps, possible_steps, taken_steps

# Faults go through in batches of about this many steps. That bounds the memory, and keeps the arrays in cache.
_STEPS_IN_BATCH = 100_000


class FastPath:
    """It takes every transfer to fit and every command to work. `FaultDispatch` knows for which faults that holds."""

    def __init__(self, network: Network, stages: DeviceStages, *, switching: bool) -> None:
        self.network, self.stages, self.switching = network, stages, switching
        self.transfers = find_transfers(network, stages)

    def possible_steps(self, faults: Faults) -> Iterator[tuple[Trips, Steps]]:
        """Of the basic method: batch by batch, and whatever the faults' times."""
        zone = self.network.causes.zone[faults.cause]
        work = np.cumsum(self._work[zone]) // _STEPS_IN_BATCH
        for start, stop in pairwise([*np.flatnonzero(np.diff(work, prepend=-1)).tolist(), len(zone)]):
            sample = None if faults.sample is None else faults.sample[start:stop]
            found = find_trips(self.stages, self.network.zones.parent, zone[start:stop], sample)
            trips = Trips(found.fault + start, found.fault_zone, found.top, found.prob)
            yield trips, possible_steps(self.stages, self.transfers, trips) if self.switching else no_steps(trips)

    @cached_property
    def delays(self) -> DelayFinder:
        return DelayFinder(self.network, self.transfers.transfer_sets, self.stages.first_crew)

    @cached_property
    def reclosing(self) -> Reclosing:
        return find_reclosing(self.network, self.stages)

    def forced(self, faults: Faults) -> Iterator[Interruptions]:
        for trips, steps in self.possible_steps(faults):
            yield from (batch := Batch(self, faults, trips, steps)).interruptions()
            if "temporary" in self.network.features:
                yield from batch.blinks()

    def temporary(self, faults: Faults) -> Iterator[Interruptions]:
        zone, reclosing = self.network.causes.zone[faults.cause], self.reclosing
        for mode in (RestorationMode.RECLOSE, RestorationMode.RESET):
            if len(fault := np.flatnonzero(reclosing.recloses[zone] == (mode is RestorationMode.RECLOSE))):
                top, closing_h = reclosing.top[zone[fault]], reclosing.reset_h[zone[fault]]
                duration_h = waiting_h(mode, faults.times_h, fault)
                duration_h += self.network.reclose_h if mode is RestorationMode.RECLOSE else closing_h
                area = OutageInterval.of(self.transfers.transfer_sets, np.full(len(top), NO_TRANSFERS), top)
                yield Interruptions(mode, fault, top, np.ones(len(top)), None, duration_h, area)

    def planned(self, faults: Faults) -> Iterator[Interruptions]:
        """All switching is done beforehand, so the work starts where a fault's last stage would end."""
        zone, first = self.network.causes.zone[faults.cause], self.transfers.first
        trips = Trips(np.arange(len(zone)), zone, zone, np.ones(len(zone)))
        transfer_set = np.where((first[zone + 1] > first[zone]) & self.switching, first[zone + 1] - 1, NO_TRANSFERS)
        return Batch(self, faults, trips, replace(no_steps(trips), transfer_set=transfer_set)).interruptions()

    @cached_property
    def _work(self) -> Floats:
        """Roughly how many steps a fault in each zone has."""
        stages, own = self.stages, 1.0 + np.diff(self.transfers.first)
        sure = stages.trip_prob == 1
        backup = np.where(sure, -1, stages.protecting[self.network.zones.parent])
        trips = along_path(backup, np.ones(len(own))).clip(max=60)[stages.protecting]
        return trips * (along_path(np.where(sure, -1, stages.faster), own) + own[stages.protecting] - 1)


class Batch:
    """The interruptions of some trips, from their possible steps."""

    def __init__(self, fast: FastPath, faults: Faults, trips: Trips, steps: Steps) -> None:
        self.fast, self.trips, self.cause = fast, trips, faults.cause[trips.fault]
        self.times_h = faults.times_h.take(trips.fault, axis=1)
        self.steps = taken_steps(fast.stages, steps, self.times_h)
        self.dead = self._dead(self.steps.transfer_set, self.steps.top)

    def interruptions(self) -> Iterator[Interruptions]:
        return (rows for rows in (*self._switched(), *self._repaired()) if len(rows.fault))

    def _dead(self, transfer_set: Ints, top: Ints) -> OutageInterval:
        return OutageInterval.of(self.fast.transfers.transfer_sets, transfer_set, top)

    def _switched(self) -> Iterator[Interruptions]:
        """Each step first feeds all above its top from the source, and then closes ties."""
        steps, step = self.steps, np.flatnonzero(self.steps.stage != TRIP)
        between = self._dead(steps.transfer_set[step - 1], steps.top[step])
        by_crew = steps.stage[step] >= self.fast.stages.first_crew
        restores = steps.top[step] != steps.top[step - 1]
        transfers = (steps.transfer_set[step] != steps.transfer_set[step - 1]) & self.dead.has_gaps[step]
        returns = self.times_h[RETURN][steps.trip[step]] > SAME_TIME_H
        for mode, where in (
            (RestorationMode.REMOTE_RESTORE, restores & ~by_crew),
            (RestorationMode.REMOTE_TRANSFER, transfers & ~by_crew),
            (RestorationMode.CREW_RESTORE, restores & by_crew),
            (RestorationMode.CREW_TRANSFER, transfers & by_crew),
            (RestorationMode.SWITCH_BACK, transfers & by_crew & returns),
        ):
            if len(row := np.flatnonzero(where)):
                at = step[row]
                ends = (self.dead[at - 1], between[row]) if mode.state == "R" else (between[row], self.dead[at])
                yield self._rows(mode, steps.trip[at], Restored(*ends), stage=steps.stage[at])

    def _repaired(self) -> Iterator[Interruptions]:
        fast, steps, network = self.fast, self.steps, self.fast.network
        last = np.flatnonzero(steps.is_last)

        def moved(to: RestorationMode, trip: Ints, area: Area, prob: Floats) -> Iterator[Interruptions]:
            """Moves a probability from one way of waiting for the repair to the other."""
            some = np.flatnonzero(prob > 0)
            for mode in (RestorationMode.REPAIR_ONLY, RestorationMode.REPAIR_AFTER_TRANSFER):
                yield self._rows(mode, trip[some], area[some], prob[some] if mode is to else -prob[some])

        waiting, every_trip = self.dead[last], np.arange(len(last))
        slow = np.zeros(len(every_trip), dtype=bool)
        slow[steps.trip[(steps.stage >= fast.stages.first_crew) & (steps.transfer_set != NO_TRANSFERS)]] = True
        slow &= self.times_h[TRANSFER] > SAME_TIME_H
        if not slow.any():
            yield self._rows(RestorationMode.REPAIR_ONLY, every_trip, waiting)
            return
        delays = fast.delays.find(steps.keep(slow[steps.trip]))
        if network.whole_zone_waits:
            prompt = np.delete(every_trip, delays.trip)
            yield self._rows(RestorationMode.REPAIR_ONLY, prompt, waiting[prompt])
            yield self._rows(RestorationMode.REPAIR_AFTER_TRANSFER, delays.trip, waiting[delays.trip])
            yield from moved(RestorationMode.REPAIR_ONLY, delays.trip, delays.undelayed, delays.undelayed_prob)
            return
        yield self._rows(RestorationMode.REPAIR_ONLY, every_trip, waiting)
        section = self.cause[delays.trip]
        for point in (section, network.sections.end_point[section]) if len(section) else ():
            undelayed = delays.undelayed_prob * delays.undelayed.share(network, point)
            delayed = difference(waiting[delays.trip].share(network, point), undelayed)
            yield from moved(RestorationMode.REPAIR_AFTER_TRANSFER, delays.trip, Point(point), delayed)

    def _rows(
        self, mode: RestorationMode, trip: Ints, area: Area, prob: Floats | float = 1.0, stage: Ints | None = None
    ) -> Interruptions:
        duration_h = waiting_h(mode, self.times_h, trip)
        if stage is not None and mode is not RestorationMode.SWITCH_BACK:
            duration_h += self.fast.stages.time_h[stage]
        if mode is RestorationMode.RECLOSE:
            duration_h += self.fast.network.reclose_h
        trips = self.trips
        return Interruptions(mode, trips.fault[trip], trips.top[trip], trips.prob[trip] * prob, stage, duration_h, area)

    def blinks(self) -> Iterator[Interruptions]:
        """A device that saves fuses opens once before one blows, which all its other customers see."""
        saver = self.fast.reclosing.saver[self.trips.fault_zone]
        if len(trip := np.flatnonzero((saver >= 0) & (saver < self.trips.top))):
            none = np.full(len(trip), NO_TRANSFERS)
            area = Restored(self._dead(none, saver[trip]), self._dead(none, self.trips.top[trip]))
            yield self._rows(RestorationMode.RECLOSE, trip, area)
