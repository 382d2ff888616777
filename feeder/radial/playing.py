"""Plays a fault through, outcome by outcome, where what is switched can't be shared with other faults.

That is so where limits bind, where commands may fail, and where a source or a device is itself out. The result is the
same as that of `steps`: for each stage, what is still cut off. Which steps are taken, and how long they take, is
left to `batches`.
"""

from __future__ import annotations

from collections.abc import Generator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from feeder.network.causes import Kind
from feeder.network.garbage import without_collection
from feeder.network.model import Network
from feeder.radial.chances import Allowance, Chances, outcomes
from feeder.radial.pickups import Island, Part, Pickup, Skeleton, Usable
from feeder.radial.sharing import Sharing
from feeder.radial.stages import TRIP, Stages


class Origin(NamedTuple):
    """All that matters of a cause, but for its times."""

    kind: int
    zones: tuple[int, ...]  # two where a tie's device is out
    device: int  # the one that is out, or −1


class Move(NamedTuple):
    stage: int
    tops: tuple[int, ...]
    pickup: Pickup


class Play(NamedTuple):
    """One outcome. Its first move is the trip."""

    prob: float
    level: int
    moves: tuple[Move, ...]


class Player:
    """Events are numbered for `Chances`: a device for its command, and ~device for its `success_prob`."""

    def __init__(self, network: Network, stages: Stages, *, switching: bool, certain: bool, names_stops: bool) -> None:
        self.skeleton = Skeleton(network, stages)
        self.sharing = Sharing(network, self.skeleton, names_stops=names_stops)
        self.allowance = Allowance(network)
        self._never, self._switching, self._certain = stages.never, switching and stages.never > 0, certain
        self._since, self._by_crew = stages.of_device.tolist(), stages.by_crew.tolist()
        self._guard, self._faster = stages.guard.tolist(), stages.faster.tolist()
        self._success_prob = np.append(network.devices.success_prob, 1.0).tolist()
        self._command_prob = np.append(network.devices.remote_success_prob, 1.0).tolist()
        self._all_work = certain or min(self._success_prob + self._command_prob) == 1
        self._shares = [1.0] if certain or network.grid is None else network.grid.levels.share.tolist()
        self._zone_of = {device: zone for zone, device in enumerate(self.skeleton.device) if device >= 0}
        self._plays: dict[Origin, list[Play]] = {}
        self._chosen: dict[Any, tuple[Pickup, int]] = {}
        self._leading_out: dict[tuple[int, ...], tuple[Island, int]] = {}

    def plays(self, origins: Sequence[Origin]) -> list[list[Play]]:
        """All origins advance together, so that the power flows that they wait for go in batches."""
        running = [self._find_plays(origin) for origin in dict.fromkeys(origins) if origin not in self._plays]
        with without_collection():
            while running := [each for each in running if next(each, False)]:
                self.sharing.solve_flows()
        return [self._plays[origin] for origin in origins]

    def _find_plays(self, origin: Origin) -> Generator[bool, None, None]:
        plays = []
        for level, share in enumerate(self._shares):
            most = self.allowance.outcomes(origin.zones[0])
            found, unfollowed = yield from outcomes(partial(self._play, origin, level), most, certain=self._certain)
            self.allowance.leave(origin.zones[0], unfollowed)
            merged: dict[tuple[Move, ...], float] = {}
            for prob, moves in found:
                merged[moves] = merged.get(moves, 0.0) + prob
            plays += [Play(share * prob, level, moves) for moves, prob in merged.items()]
        self._plays[origin] = plays

    def _play(self, origin: Origin, level: int, chances: Chances) -> Generator[bool, None, tuple[Move, ...]]:
        planned = origin.kind == Kind.PLANNED
        trips = origin.zones if planned else tuple(self._trip(zone, chances) for zone in origin.zones)
        moves = [Move(TRIP, tuple(sorted(set(trips))), Pickup())]
        stage = self._never - 1 if planned else 0
        while self._switching and stage < self._never:
            move, stage = yield from self._move(origin, trips, stage, moves[-1].pickup, level, chances)
            if move[1:] != moves[-1][1:]:
                moves.append(move)
        return (moves[-1]._replace(stage=TRIP),) if planned else tuple(moves)

    def _trip(self, zone: int, chances: Chances) -> int:
        skeleton, top = self.skeleton, self._guard[zone]
        while not chances.works(~skeleton.device[top], self._success_prob[skeleton.device[top]]):
            top = self._guard[skeleton.parent[top]]
        return top

    def _move(
        self, origin: Origin, trips: tuple[int, ...], stage: int, before: Pickup, level: int, chances: Chances
    ) -> Generator[bool, None, tuple[Move, int]]:
        """A stage's move, and the next stage at which there may be another."""
        skeleton, usable = self.skeleton, Usable(self._since, self._by_crew, chances.failed, stage, self._never)
        tops = tuple(sorted({self._top(*side, usable, chances) for side in zip(origin.zones, trips, strict=True)}))
        kept = tuple(part for part in before.parts if skeleton.is_below(part.head, tops))
        opened = trips if len(trips) > 1 else ()
        while True:
            # Commands and ties are tried only where the best choice needs them. If one fails, it is made again.
            islands = self._islands(origin, opened, tops, usable, chances)
            pickup, next_stage = yield from self._choose(tops, islands, stage, kept, level, chances)
            if self._all_work or all(self._works(part, opened, stage, chances) for part in pickup.parts):
                return Move(stage, tops, pickup), min(next_stage, usable.next_stage)

    def _choose(
        self,
        tops: tuple[int, ...],
        islands: list[Island],
        stage: int,
        kept: tuple[Part, ...],
        level: int,
        chances: Chances,
    ) -> Generator[bool, None, tuple[Pickup, int]]:
        """Many faults and outcomes come to the same choice, which is made once."""
        if not islands:
            return Pickup(), self._never
        heads = [island.head for island in islands]
        stuck = [d for d in chances.failed if d in self._zone_of and self.skeleton.is_below(self._zone_of[d], heads)]
        key = (*islands, tops if self.sharing.flows else (), stage, kept, level, *sorted(stuck))
        if key not in self._chosen:
            usable = Usable(self._since, self._by_crew, stuck, stage, self._never)
            pickup = yield from self.sharing.choose(tops, islands, usable, kept, level)
            self._chosen[key] = pickup, usable.next_stage
        return self._chosen[key]

    def _top(self, zone: int, trip: int, usable: Usable, chances: Chances) -> int:
        while zone > trip:
            device = self.skeleton.device[zone]
            if self._since[device] > usable.stage:
                # Its own stage, even if its command fails: those that are passed over here may have that stage too.
                usable.next_stage = min(usable.next_stage, self._since[device])
                zone = self._faster[zone]
            elif self._obeys(device, usable.stage, chances):
                return zone
            else:
                usable(device)
                zone = self.skeleton.parent[zone]
        return trip

    def _islands(
        self, origin: Origin, opened: tuple[int, ...], tops: tuple[int, ...], usable: Usable, chances: Chances
    ) -> list[Island]:
        """Those that have a usable tie."""
        skeleton, heads, region = self.skeleton, [], list(tops)
        if origin.kind == Kind.SOURCE:
            heads, region = region, []
        while region:
            for zone in skeleton.tied_children.get(region.pop(), ()):
                device = skeleton.device[zone]
                if zone not in tops:
                    parted = zone in opened or (device != origin.device and usable(device))
                    (heads if parted else region).append(zone)
        islands = [self._island(head, tops, usable, chances) for head in sorted(heads)]
        return [island for island in islands if island.ends]

    def _island(self, head: int, tops: tuple[int, ...], usable: Usable, chances: Chances) -> Island:
        if (key := (head, usable.stage, *tops)) not in self._leading_out:
            if_all_work = Usable(self._since, self._by_crew, (), usable.stage, self._never)
            self._leading_out[key] = self.skeleton.island(head, tops, if_all_work), if_all_work.next_stage
        island, next_stage = self._leading_out[key]
        usable.next_stage = min(usable.next_stage, next_stage)
        if not (failed := chances.failed):
            return island
        tie = self.skeleton.end_device
        ends = [
            end
            for end in island.ends
            if tie[end] < 0 or (~tie[end] not in failed and (tie[end] not in failed or usable(tie[end])))
        ]
        return Island(head, island.holes, tuple(ends))

    def _works(self, part: Part, opened: tuple[int, ...], stage: int, chances: Chances) -> bool:
        tie = self.skeleton.end_device[part.end]
        devices = (self.skeleton.device[zone] for zone in (part.head, *part.cuts) if zone not in opened)
        return chances.works(~tie, self._success_prob[tie]) and all(
            self._obeys(device, stage, chances) for device in (tie, *devices)
        )

    def _obeys(self, device: int, stage: int, chances: Chances) -> bool:
        return self._by_crew[device] <= stage or chances.works(device, self._command_prob[device])
