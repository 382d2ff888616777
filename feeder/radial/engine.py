"""What faults do. Indices, the matrix, explanations and plans all start from these interruptions."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from feeder.network.arrays import Floats, Ints, Mask, along_path, distinct_rows, first_rows
from feeder.network.causes import Kind
from feeder.network.model import Network
from feeder.radial.areas import Dead
from feeder.radial.batches import Batch
from feeder.radial.islands import NO_TRANSFERS, find_transfers
from feeder.radial.outcomes import Ending, Faults, Interruptions, waiting_h
from feeder.radial.played_batch import PlayedBatch
from feeder.radial.playing import Player
from feeder.radial.reclosing import Reclosing, find_reclosing
from feeder.radial.remarks import Remarks, remarks_on
from feeder.radial.sorting import Sorter
from feeder.radial.stages import find_stages
from feeder.radial.steps import SAME_TIME_H, Steps, Trips, find_trips, no_steps, possible_steps
from feeder.radial.waiting import DelayFinder

# Faults go through in batches of about this many steps. That bounds the memory, and keeps the arrays in cache.
_STEPS_IN_BATCH = 100_000
_PLAYED_IN_BATCH = 20_000


class Engine:
    """Without `switching`, all that is interrupted waits for the repair.

    With `certain`, every device works, and transfers are judged at the highest level of load. With `names_stops`, a
    pickup is sure to name the limits that keep the rest out.
    """

    def __init__(
        self, network: Network, *, switching: bool = True, certain: bool = False, names_stops: bool = False
    ) -> None:
        self.network = network
        self.switching, self.certain, self._names_stops = switching, certain, names_stops
        self.stages = find_stages(network, certain=certain)
        self.transfers = find_transfers(network, self.stages)

    def failing(self) -> Faults:
        """A fault for each cause of forced outages."""
        sections, causes = self.network.sections, self.network.causes
        further = np.flatnonzero(causes.kind[len(sections.ids) :] != Kind.PLANNED) + len(sections.ids)
        return Faults.on(self.network, np.append(sections.order[sections.failure_rate[sections.order] > 0], further))

    def planned(self) -> Faults:
        return Faults.on(self.network, np.flatnonzero(self.network.causes.kind == Kind.PLANNED))

    def alike(self, faults: Faults) -> tuple[Faults, Ints]:
        """One fault for each group that all do the same, having one zone and the same times; and each fault's group."""
        network, causes = self.network, self.network.causes
        group = causes.zone[faults.cause] if network.whole_zone_waits else faults.cause
        kinds = [
            column[faults.cause].astype(float) for column in (causes.kind, causes.device) if network.further_causes
        ]
        group = distinct_rows(group, *faults.times_h, *kinds)
        return faults[first_rows(group)], group

    def sustained(self, duration_h: Floats) -> Mask:
        return duration_h > self.network.momentary_h + SAME_TIME_H

    def interruptions(self, faults: Faults) -> Iterator[Interruptions]:
        if not self.network.effects and faults.luck is None:
            yield from self._forced(faults)
            return
        kind = self.network.causes.kind[faults.cause]
        played = self.sorter.played(faults.cause, lucky=faults.luck is not None)
        temporary, planned = kind == Kind.TEMPORARY, (kind == Kind.PLANNED) & ~played
        for find, where in (
            (self._forced, ~(played | temporary | planned)),
            (self._played, played),
            (self._temporary, temporary),
            (self._planned, planned),
        ):
            if len(fault := np.flatnonzero(where)):
                yield from (replace(rows, fault=fault[rows.fault]) for rows in find(faults[fault]))

    def remarks(self) -> Remarks:
        """The assumptions and warnings that come from the faults which have been worked out so far."""
        return remarks_on(self.network, self.player if self.switching and self._has_played else None)

    def possible_steps(self, faults: Faults) -> Iterator[tuple[Trips, Steps]]:
        """Of the basic method: batch by batch, and whatever the faults' times."""
        zone = self.network.causes.zone[faults.cause]
        work = np.cumsum(self._work[zone]) // _STEPS_IN_BATCH
        for start, stop in pairwise([*np.flatnonzero(np.diff(work, prepend=-1)).tolist(), len(zone)]):
            luck = None if faults.luck is None else faults.luck[start:stop]
            found = find_trips(self.stages, self.network.zones.parent, zone[start:stop], luck)
            trips = Trips(found.fault + start, found.fault_zone, found.top, found.prob)
            yield trips, possible_steps(self.stages, self.transfers, trips) if self.switching else no_steps(trips)

    def played_batch(self, faults: Faults) -> PlayedBatch:
        """Any fault but a temporary one can be played through, which names each device that is operated."""
        return PlayedBatch(self, faults, *self.sorter.origins(faults.cause))

    @cached_property
    def delays(self) -> DelayFinder:
        return DelayFinder(self.network, self.transfers.layouts, self.stages.first_crew)

    @cached_property
    def reclosing(self) -> Reclosing:
        return find_reclosing(self.network, self.stages)

    @cached_property
    def sorter(self) -> Sorter:
        return Sorter(self.network, self.stages, switching=self.switching, certain=self.certain)

    @cached_property
    def player(self) -> Player:
        return Player(
            self.network, self.stages, switching=self.switching, certain=self.certain, names_stops=self._names_stops
        )

    @property
    def _has_played(self) -> bool:
        return "player" in vars(self) or "power_flow" in self.network.effects

    def _forced(self, faults: Faults) -> Iterator[Interruptions]:
        for trips, steps in self.possible_steps(faults):
            yield from self._with_blinks(Batch(self, faults, trips, steps))

    def _played(self, faults: Faults) -> Iterator[Interruptions]:
        for start in range(0, len(faults.cause), _PLAYED_IN_BATCH):
            some = faults[np.arange(start, min(start + _PLAYED_IN_BATCH, len(faults.cause)))]
            yield from (replace(rows, fault=rows.fault + start) for rows in self._with_blinks(self.played_batch(some)))

    def _with_blinks(self, batch: Batch) -> Iterator[Interruptions]:
        yield from batch.interruptions()
        if "temporary" in self.network.effects:
            yield from batch.blinks()

    def _temporary(self, faults: Faults) -> Iterator[Interruptions]:
        zone, reclosing = self.network.causes.zone[faults.cause], self.reclosing
        for ending in (Ending.RECLOSE, Ending.RESET):
            if len(fault := np.flatnonzero(reclosing.recloses[zone] == (ending is Ending.RECLOSE))):
                top, closing_h = reclosing.top[zone[fault]], reclosing.reset_h[zone[fault]]
                duration_h = waiting_h(ending, faults.times_h, fault)
                duration_h += self.network.reclose_h if ending is Ending.RECLOSE else closing_h
                area = Dead.of(self.transfers.layouts, np.full(len(top), NO_TRANSFERS), top)
                yield Interruptions(ending, fault, top, np.ones(len(top)), None, duration_h, area)

    def _planned(self, faults: Faults) -> Iterator[Interruptions]:
        """All switching is done beforehand, so the work starts where a fault's last stage would end."""
        zone, first = self.network.causes.zone[faults.cause], self.transfers.first
        trips = Trips(np.arange(len(zone)), zone, zone, np.ones(len(zone)))
        layout = np.where((first[zone + 1] > first[zone]) & self.switching, first[zone + 1] - 1, NO_TRANSFERS)
        return Batch(self, faults, trips, replace(no_steps(trips), layout=layout)).interruptions()

    @cached_property
    def _work(self) -> Floats:
        """Roughly how many steps a fault in each zone has."""
        stages, own = self.stages, 1.0 + np.diff(self.transfers.first)
        sure = stages.trip_prob == 1
        backup = np.where(sure, -1, stages.guard[self.network.zones.parent])
        trips = along_path(backup, np.ones(len(own))).clip(max=60)[stages.guard]
        return trips * (along_path(np.where(sure, -1, stages.faster), own) + own[stages.guard] - 1)
