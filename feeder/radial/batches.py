"""Turns the steps of some trips into interruptions: which are taken, whom each reaches, and after how long."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from feeder.network.arrays import Floats, Ints, Mask
from feeder.network.model import RETURN, TRANSFER
from feeder.radial.areas import Area, Dead, Listed, Point, Restored, difference
from feeder.radial.islands import NO_TRANSFERS
from feeder.radial.outcomes import Ending, Faults, Interruptions, waiting_h
from feeder.radial.stages import TRIP
from feeder.radial.steps import SAME_TIME_H, Steps, Trips, taken_steps
from feeder.radial.waiting import Delays
from feeder.tables.table import Cells

if TYPE_CHECKING:
    from feeder.radial.engine import Engine


class Batch:
    """For steps whose layouts all faults share."""

    def __init__(self, engine: Engine, faults: Faults, trips: Trips, steps: Steps) -> None:
        self.engine, self.trips, self.cause = engine, trips, faults.cause[trips.fault]
        self.times_h = faults.times_h.take(trips.fault, axis=1)
        self.steps = taken_steps(engine.stages, steps, self.times_h)
        self.dead = self._dead(self.steps.layout, self.steps.top)

    def interruptions(self) -> Iterator[Interruptions]:
        return (rows for rows in (*self._switched(), *self._repaired()) if len(rows.fault))

    def _dead(self, layout: Ints, top: Ints) -> Dead | Listed:
        return Dead.of(self.engine.transfers.layouts, layout, top)

    def _delays(self, slow: Mask) -> Delays:
        return self.engine.delays.find(self.steps.keep(slow[self.steps.trip]))

    def _played(self, before: Ints, after: Ints) -> Cells | None:
        return None

    def _switching(self) -> tuple[Ints, Dead | Listed]:
        """The steps after the trips, and what is dead in the middle of each."""
        step = np.flatnonzero(self.steps.stage != TRIP)
        return step, self._dead(self.steps.layout[step - 1], self.steps.top[step])

    def _switched(self) -> Iterator[Interruptions]:
        """Each step first feeds all above its top from the source, and then closes ties."""
        steps, (step, between) = self.steps, self._switching()
        by_crew = steps.stage[step] >= self.engine.stages.first_crew
        restores = steps.top[step] != steps.top[step - 1]
        transfers = (steps.layout[step] != steps.layout[step - 1]) & self.dead.has_gaps[step]
        returns = self.times_h[RETURN][steps.trip[step]] > SAME_TIME_H
        for ending, where in (
            (Ending.REMOTE_RESTORE, restores & ~by_crew),
            (Ending.REMOTE_TRANSFER, transfers & ~by_crew),
            (Ending.CREW_RESTORE, restores & by_crew),
            (Ending.CREW_TRANSFER, transfers & by_crew),
            (Ending.SWITCH_BACK, transfers & by_crew & returns),
        ):
            if len(row := np.flatnonzero(where)):
                at = step[row]
                ends = (self.dead[at - 1], between[row]) if ending.state == "R" else (between[row], self.dead[at])
                played = self._played(at - 1, at)
                yield self._rows(ending, steps.trip[at], Restored(*ends), played, stage=steps.stage[at])

    def _repaired(self) -> Iterator[Interruptions]:
        engine, steps, network = self.engine, self.steps, self.engine.network
        last = np.flatnonzero(steps.is_last)

        def rows(ending: Ending, trip: Ints, area: Area, prob: Floats | float = 1.0) -> Interruptions:
            return self._rows(ending, trip, area, self._played(last[trip], last[trip]), prob=prob)

        def moved(to: Ending, trip: Ints, area: Area, prob: Floats) -> Iterator[Interruptions]:
            """Moves a chance from one way of waiting for the repair to the other."""
            some = np.flatnonzero(prob > 0)
            for ending in (Ending.REPAIR_ONLY, Ending.REPAIR_AFTER_TRANSFER):
                yield rows(ending, trip[some], area[some], prob[some] if ending is to else -prob[some])

        waiting, every_trip = self.dead[last], np.arange(len(last))
        slow = np.zeros(len(every_trip), dtype=bool)
        slow[steps.trip[(steps.stage >= engine.stages.first_crew) & (steps.layout != NO_TRANSFERS)]] = True
        slow &= self.times_h[TRANSFER] > SAME_TIME_H
        if not slow.any():
            yield rows(Ending.REPAIR_ONLY, every_trip, waiting)
            return
        delays = self._delays(slow)
        if network.whole_zone_waits:
            prompt = np.delete(every_trip, delays.trip)
            yield rows(Ending.REPAIR_ONLY, prompt, waiting[prompt])
            yield rows(Ending.REPAIR_AFTER_TRANSFER, delays.trip, waiting[delays.trip])
            yield from moved(Ending.REPAIR_ONLY, delays.trip, delays.undelayed, delays.undelayed_prob)
            return
        yield rows(Ending.REPAIR_ONLY, every_trip, waiting)
        section = self.cause[delays.trip]
        for point in (section, network.sections.end_point[section]) if len(section) else ():
            undelayed = delays.undelayed_prob * delays.undelayed.share(network, point)
            delayed = difference(waiting[delays.trip].share(network, point), undelayed)
            yield from moved(Ending.REPAIR_AFTER_TRANSFER, delays.trip, Point(point), delayed)

    def _rows(
        self,
        ending: Ending,
        trip: Ints,
        area: Area,
        played: Cells | None,
        *,
        stage: Ints | None = None,
        prob: Floats | float = 1.0,
    ) -> Interruptions:
        duration_h = waiting_h(ending, self.times_h, trip)
        if stage is not None and ending is not Ending.SWITCH_BACK:
            duration_h += self.engine.stages.time_h[stage]
        if ending is Ending.RECLOSE:
            duration_h += self.engine.network.reclose_h
        trips = self.trips
        return Interruptions(
            ending, trips.fault[trip], trips.top[trip], trips.prob[trip] * prob, stage, duration_h, area, played
        )

    def blinks(self) -> Iterator[Interruptions]:
        """A device that saves fuses opens once before one blows, which all its other customers see."""
        saver = self.engine.reclosing.saver[self.trips.fault_zone]
        if len(trip := np.flatnonzero((saver >= 0) & (saver < self.trips.top))):
            none = np.full(len(trip), NO_TRANSFERS)
            area = Restored(self._dead(none, saver[trip]), self._dead(none, self.trips.top[trip]))
            yield self._rows(Ending.RECLOSE, trip, area, None)
