"""What faults do. Indices, the matrix, explanations and plans all start from these interruptions."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from feeder.network.arrays import Floats, Ints, Mask, along_path, distinct_rows
from feeder.network.model import RETURN, TRANSFER, Network
from feeder.radial.areas import Area, Dead, Point, Restored, difference
from feeder.radial.islands import NO_TRANSFERS, find_transfers
from feeder.radial.outcomes import Ending, Faults, Interruptions, waiting_h
from feeder.radial.stages import TRIP, find_stages
from feeder.radial.steps import SAME_TIME_H, Steps, Trips, find_trips, no_steps, possible_steps, taken_steps
from feeder.radial.waiting import DelayFinder

# Faults go through in batches of about this many steps. That bounds the memory, and keeps the arrays in cache.
_STEPS_IN_BATCH = 100_000


class Engine:
    """Without `switching`, all that is interrupted waits for the repair. With `certain`, every device works."""

    def __init__(self, network: Network, *, switching: bool = True, certain: bool = False) -> None:
        self.network = network
        self.switching = switching
        self.stages = find_stages(network, certain=certain)
        self.transfers = find_transfers(network, self.stages)

    def failing(self) -> Faults:
        """A fault on each section that ever fails."""
        sections = self.network.sections
        return Faults.on(self.network, sections.order[sections.failure_rate[sections.order] > 0])

    def alike(self, faults: Faults) -> tuple[Faults, Ints]:
        """One fault for each group that all do the same, having one zone and the same times; and each fault's group."""
        network = self.network
        group = network.zones.of_section[faults.section] if network.whole_zone_waits else faults.section
        group = distinct_rows(group, *faults.times_h)
        first = np.flatnonzero(np.diff(np.maximum.accumulate(group), prepend=-1))
        return Faults(faults.section[first], faults.times_h.take(first, axis=1)), group

    def sustained(self, duration_h: Floats) -> Mask:
        return duration_h > self.network.momentary_h + SAME_TIME_H

    def interruptions(self, faults: Faults) -> Iterator[Interruptions]:
        for trips, steps in self.possible_steps(faults):
            batch = _Batch(self, faults, trips, steps)
            for rows in (*batch.switched(), *batch.repaired()):
                if len(rows.fault):
                    yield rows

    def possible_steps(self, faults: Faults) -> Iterator[tuple[Trips, Steps]]:
        """Batch by batch, and whatever the faults' times."""
        zones = self.network.zones
        zone = zones.of_section[faults.section]
        work = np.cumsum(self._work[zone]) // _STEPS_IN_BATCH
        for start, stop in pairwise([*np.flatnonzero(np.diff(work, prepend=-1)).tolist(), len(zone)]):
            found = find_trips(self.stages, zones.parent, zone[start:stop])
            trips = Trips(found.fault + start, found.fault_zone, found.top, found.prob)
            yield trips, possible_steps(self.stages, self.transfers, trips) if self.switching else no_steps(trips)

    @cached_property
    def delays(self) -> DelayFinder:
        return DelayFinder(self.network, self.transfers.layouts, self.stages.first_crew)

    @cached_property
    def _work(self) -> Floats:
        """Roughly how many steps a fault in each zone has."""
        stages, own = self.stages, 1.0 + np.diff(self.transfers.first)
        sure = stages.trip_prob == 1
        backup = np.where(sure, -1, stages.guard[self.network.zones.parent])
        trips = along_path(backup, np.ones(len(own))).clip(max=60)[stages.guard]
        return trips * (along_path(np.where(sure, -1, stages.faster), own) + own[stages.guard] - 1)


class _Batch:
    """Turns the steps of some trips into interruptions."""

    def __init__(self, engine: Engine, faults: Faults, trips: Trips, steps: Steps) -> None:
        self.engine, self.trips, self.section = engine, trips, faults.section[trips.fault]
        self.times_h = faults.times_h.take(trips.fault, axis=1)
        self.steps = taken_steps(engine.stages, steps, self.times_h)
        self.dead = Dead.of(engine.transfers.layouts, self.steps.layout, self.steps.top)

    def switched(self) -> Iterator[Interruptions]:
        """Each step first feeds all above its top from the source, and then closes ties."""
        steps, first_crew = self.steps, self.engine.stages.first_crew
        step = np.flatnonzero(steps.stage != TRIP)
        between = Dead.of(self.dead.layouts, steps.layout[step - 1], steps.top[step])
        by_crew = steps.stage[step] >= first_crew
        restores = steps.top[step] != steps.top[step - 1]
        transfers = (steps.layout[step] != steps.layout[step - 1]) & (self.dead.upto > self.dead.after)[step]
        returns = self.times_h[RETURN][steps.trip[step]] > SAME_TIME_H
        for ending, where in (
            (Ending.REMOTE_RESTORE, restores & ~by_crew),
            (Ending.REMOTE_TRANSFER, transfers & ~by_crew),
            (Ending.CREW_RESTORE, restores & by_crew),
            (Ending.CREW_TRANSFER, transfers & by_crew),
            (Ending.SWITCH_BACK, transfers & by_crew & returns),
        ):
            row = np.flatnonzero(where)
            at = step[row]
            before, after = (self.dead[at - 1], between[row]) if ending.state == "R" else (between[row], self.dead[at])
            yield self._rows(ending, steps.trip[at], Restored(before, after), stage=steps.stage[at])

    def repaired(self) -> Iterator[Interruptions]:
        engine, steps, network = self.engine, self.steps, self.engine.network
        waiting = self.dead[np.flatnonzero(steps.is_last)]
        every_trip = np.arange(len(self.section))
        slow = np.zeros(len(every_trip), dtype=bool)
        slow[steps.trip[(steps.stage >= engine.stages.first_crew) & (steps.layout != NO_TRANSFERS)]] = True
        slow &= self.times_h[TRANSFER] > SAME_TIME_H
        if not slow.any():
            yield self._rows(Ending.REPAIR_ONLY, every_trip, waiting)
            return
        delays = engine.delays.find(steps.keep(slow[steps.trip]))
        if network.whole_zone_waits:
            prompt = np.delete(every_trip, delays.trip)
            yield self._rows(Ending.REPAIR_ONLY, prompt, waiting[prompt])
            yield self._rows(Ending.REPAIR_AFTER_TRANSFER, delays.trip, waiting[delays.trip])
            yield from self._moved(Ending.REPAIR_ONLY, delays.trip, delays.undelayed, delays.undelayed_prob)
            return
        yield self._rows(Ending.REPAIR_ONLY, every_trip, waiting)
        section = self.section[delays.trip]
        for point in (section, network.sections.end_point[section]):
            undelayed = delays.undelayed_prob * delays.undelayed.share(network, point)
            delayed = difference(waiting[delays.trip].share(network, point), undelayed)
            yield from self._moved(Ending.REPAIR_AFTER_TRANSFER, delays.trip, Point(point), delayed)

    def _moved(self, to: Ending, trip: Ints, area: Area, prob: Floats) -> Iterator[Interruptions]:
        """Moves a chance from one way of waiting for the repair to the other."""
        some = np.flatnonzero(prob > 0)
        for ending in (Ending.REPAIR_ONLY, Ending.REPAIR_AFTER_TRANSFER):
            yield self._rows(ending, trip[some], area[some], prob=prob[some] if ending is to else -prob[some])

    def _rows(
        self, ending: Ending, trip: Ints, area: Area, *, stage: Ints | None = None, prob: Floats | float = 1.0
    ) -> Interruptions:
        duration_h = waiting_h(ending, self.times_h, trip)
        if stage is not None and ending is not Ending.SWITCH_BACK:
            duration_h += self.engine.stages.time_h[stage]
        trips = self.trips
        return Interruptions(
            ending, trips.fault[trip], trips.top[trip], trips.prob[trip] * prob, stage, duration_h, area
        )
