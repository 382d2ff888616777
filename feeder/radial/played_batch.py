"""Turns faults that were played through into interruptions, by the same rules as all others."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from feeder.network.arrays import Floats, Ints, Mask, expand
from feeder.network.causes import Kind
from feeder.radial.areas import Listed, Restored, Weights
from feeder.radial.batches import Batch
from feeder.radial.outcomes import Ending, Faults, Interruptions
from feeder.radial.pickups import Pickup, signed
from feeder.radial.playing import Origin, Play
from feeder.radial.steps import Steps, Trips
from feeder.radial.waiting import Delays
from feeder.tables.table import Cells

if TYPE_CHECKING:
    from feeder.radial.engine import Engine


class PlayedBatch(Batch):
    """Here a trip is a fault with one of its plays, and a step's top and layout are positions in two lists."""

    def __init__(self, engine: Engine, faults: Faults, origins: Sequence[Origin], origin: Ints) -> None:
        """`origin` gives each fault's position in `origins`."""
        found = engine.player.plays(origins)
        fault, play, prob = _outcomes(found, origin, faults.luck)
        used, self.play = np.unique(play, return_inverse=True)  # with luck, few are
        every = [play for plays in found for play in plays]
        of_origin = np.repeat(np.arange(len(found)), list(map(len, found)))
        self.plays = [every[each] for each in used.tolist()]
        self._origins = [origins[each] for each in of_origin[used].tolist()]

        tops: dict[tuple[int, ...], int] = {}
        pickups = {Pickup(): 0}  # as NO_TRANSFERS
        moves = [
            (stage, tops.setdefault(top, len(tops)), pickups.setdefault(pickup, len(pickups)))
            for play in self.plays
            for stage, top, pickup in play.moves
        ]
        self.tops, self.pickups = np.fromiter(tops, object), np.fromiter(pickups, object)
        first = np.cumsum([0, *(len(play.moves) for play in self.plays)])
        trip, move = expand(first[self.play], first[self.play + 1])
        tripped = np.array([play.moves[0].tops[0] for play in self.plays])[self.play]
        trips = Trips(fault, engine.network.causes.zone[faults.cause[fault]], tripped, prob)
        super().__init__(engine, faults, trips, Steps(trip, *np.array(moves, dtype=np.intp)[move].T))

    def _dead(self, layout: Ints, top: Ints) -> Listed:
        skeleton, lists = self.engine.player.skeleton, []
        pairs, pair = np.unique(layout * len(self.tops) + top, return_inverse=True)
        for each in pairs.tolist():
            tops = self.tops[each % len(self.tops)]
            parts = (part for part in self.pickups[each // len(self.tops)].parts if skeleton.is_below(part.head, tops))
            lists.append([(zone, 1) for zone in skeleton.outermost(tops)] + [(z, -sign) for z, sign in signed(parts)])
        return Listed.of(lists)[pair]

    def _delays(self, slow: Mask) -> Delays:
        network, steps, (step, between) = self.engine.network, self.steps, self._switching()
        loads = Weights(network, network.loads.point, np.ones(len(network.loads.point)))
        moves_load = Restored(between, self.dead[step]).total(loads) > 0
        by_crew = steps.stage[step] >= self.engine.stages.first_crew
        trip = np.unique(steps.trip[step[moves_load & by_crew & slow[steps.trip[step]]]])
        return Delays(trip, np.zeros(len(trip)), self.dead[np.flatnonzero(steps.is_last)[trip]])

    def _played(self, before: Ints, after: Ints) -> Cells:
        layout, top = self.steps.layout, self.steps.top
        return np.stack([self.pickups[layout[before]], self.pickups[layout[after]], self.tops[top[after]]], axis=1)

    def blinks(self) -> Iterator[Interruptions]:
        lists = [self._blinking(*each) for each in zip(self._origins, self.plays, strict=True)]
        if len(trip := np.flatnonzero(np.array([bool(each) for each in lists])[self.play])):
            yield self._rows(Ending.RECLOSE, trip, Listed.of(lists)[self.play[trip]], None)

    def _blinking(self, origin: Origin, play: Play) -> list[tuple[int, int]]:
        skeleton, tops = self.engine.player.skeleton, play.moves[0].tops
        savers = {int(self.engine.reclosing.saver[zone]) for zone in origin.zones if origin.kind != Kind.PLANNED}
        if not (blinking := tuple(sorted(zone for zone in savers if zone >= 0 and not skeleton.is_below(zone, tops)))):
            return []
        out = [(top, -1) for top in skeleton.outermost(tops) if skeleton.is_below(top, blinking)]
        return [(zone, 1) for zone in skeleton.outermost(blinking)] + out


def _outcomes(found: list[list[Play]], origin: Ints, luck: Floats | None) -> tuple[Ints, Ints, Floats]:
    """For each trip: its fault, its play among all that were found, and its chance."""
    first = np.cumsum([0, *map(len, found)])
    prob = np.array([play.prob for plays in found for play in plays])
    if luck is None:
        fault, play = expand(first[origin], first[origin + 1])
        return fault, play, prob[play]
    running = np.append(0.0, np.cumsum(prob))
    play = np.searchsorted(running, running[first[origin]] + luck, side="right") - 1
    return np.arange(len(origin)), play.clip(first[origin], first[origin + 1] - 1), np.ones(len(origin))
