"""The definition of restoration, continued: what generators and batteries feed while an island waits.

Ties go first, so the switching is that of `definition`, and the backups fill in where it leaves an island out. A
battery runs down by the clock, so this is worked out in hours, from one moment at which anything changes to the next.
At each, a backup keeps what it feeds, and adds the most customers that fit: a tree knapsack, as for a tie.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from itertools import pairwise
from math import inf
from typing import NamedTuple

import numpy as np

from feeder.arrays import group_sums
from feeder.network.compiled.backups import Backups
from feeder.network.compiled.causes import Kind
from feeder.network.compiled.model import Network
from feeder.network.compiled.times import REPAIR, RESPONSE, SAME_TIME_H, TRANSFER
from feeder.radial.core.event_tree import EventBranch, on_demand
from feeder.radial.core.interruptions import BackupUse
from feeder.radial.core.interruptions import RestorationMode as Mode
from feeder.radial.core.pieces import component, pieces_of
from feeder.radial.core.stages import TRIP, FeasibleSteps
from feeder.radial.core.topology import Island, Part, SignedZones, Topology
from feeder.radial.definition import FaultLocation, FaultTiming, Interruption, Restoration, Switchgear, SwitchingStep
from feeder.radial.transfer.backups import BackupChoice

Hours = tuple[float, ...]  # a fault's four times
_Sequence = tuple[SwitchingStep, ...]
_REPAIRS = (Mode.REPAIR_ONLY, Mode.REPAIR_AFTER_TRANSFER)


class BackupFeed(NamedTuple):
    """A backup, which is the part's `end`, feeds that part for a time."""

    part: Part
    since_h: float
    until_h: float
    by_crew: bool  # a crew has had to open a device on the part's edge


class BackupRestoration:
    """With `certain`, every backup starts."""

    def __init__(self, network: Network, backups: Backups, restoration: Restoration, *, certain: bool) -> None:
        self._network, self._restoration, self._topology = network, restoration, restoration.topology
        self._backups, self._stages = backups, restoration.stages
        self.choice = BackupChoice(network, backups, restoration.topology)
        self._start_prob = np.maximum(backups.success_prob, certain).tolist()
        load_zone, zones = network.point_zone[network.loads.point], network.zones
        self._avg_kw = zones.sum_below(group_sums(load_zone, network.loads.avg_kw, len(zones))).tolist()
        self._islands, self._timing = cache(self._find_islands), lru_cache(4096)(self._find_timing)

    def supplies(
        self, fault: FaultLocation, sequence: _Sequence, hours: Hours, level: int, branch: EventBranch
    ) -> tuple[BackupFeed, ...]:
        """What each backup feeds and when, on one branch of the event tree."""
        (timing, ready_h), backups = self._timing(hours), self._backups
        if is_planned := fault.kind == Kind.PLANNED:  # all switching and starting is done beforehand
            ready_h = [0.0] * self._stages.never + [inf]
        tripped = self._restoration.tripped(fault, branch)
        near = [b for b, zone in enumerate(self.choice.zone) if self._topology.is_below(zone, tripped)]
        start_h = {b: 0.0 if is_planned else float(backups.start_h[b]) for b in near}
        left_kwh = {b: float(backups.energy_kwh[b]) for b in near}
        waits = list(_waits(self._restoration.interruptions(fault, sequence, timing), hours))
        moments = [*start_h.values(), *(until_h for until_h, _ in waits)]
        repaired_h, now, found = hours[RESPONSE] + hours[REPAIR], 0.0, list[BackupFeed]()
        fed: tuple[Part, ...] = ()
        relieved: set[int] = set()  # once other supply has taken some of its load, a backup picks up no more
        while now < repaired_h - SAME_TIME_H:
            stage = bisect_right(ready_h, now + SAME_TIME_H) - 1
            still_out = [area for until_h, area in waits if until_h > now + SAME_TIME_H]
            back = [area for until_h, area in waits if until_h <= now + SAME_TIME_H]
            relieved |= {part.end for part in fed if any(self._overlaps(part, area) for area in back)}
            ready = [b for b in near if start_h[b] <= now + SAME_TIME_H and left_kwh[b] > 0]
            kept = tuple([part for part in fed if part.end in ready])
            fed, next_stage = self._pick_up(fault, tripped, stage, still_out, ready, kept, relieved, level, branch)
            kw = {end: self._avg_kw[head] - sum(self._avg_kw[cut] for cut in cuts) for end, head, cuts in fed}
            empty_h = {b: now + left_kwh[b] / kw[b] if kw[b] > 1e-9 else inf for b in kw}
            later = (hour for hour in (*moments, ready_h[next_stage]) if now + SAME_TIME_H < hour)
            then = min([*later, *empty_h.values()], default=inf)
            is_last = then >= repaired_h - SAME_TIME_H
            for part in fed:
                until_h = empty_h[part.end] if is_last else then
                found.append(BackupFeed(part, now, until_h, self._needs_crew(part, tripped, now, branch)))
                is_empty = is_last or empty_h[part.end] <= then + SAME_TIME_H
                left_kwh[part.end] = 0.0 if is_empty else left_kwh[part.end] - kw[part.end] * (then - now)
            now = then
        return tuple(found)

    def interruptions(
        self,
        fault: FaultLocation,
        sequence: _Sequence,
        timing: FaultTiming,
        hours: Hours,
        supplies: tuple[BackupFeed, ...],
    ) -> Iterator[Interruption]:
        """Those of `Restoration`, but that what a backup has fed has interruptions of its own."""
        topology, rows = self._topology, list(self._restoration.interruptions(fault, sequence, timing))
        areas = [area for row in rows if not isinstance(area := row.area, int)]
        pieces = [
            (piece, own)
            for piece in pieces_of(topology, [*areas, *(_area(supply.part) for supply in supplies)])
            if (own := [supply for supply in supplies if topology.holds(_area(supply.part), piece[0][0])])
        ]

        def unfed(area: SignedZones | int) -> SignedZones:
            assert not isinstance(area, int)
            taken = (piece for piece, _ in pieces if topology.holds(area, piece[0][0]))
            return area + tuple((zone, -sign) for piece in taken for zone, sign in piece)

        repair = next(row for row in rows if row.mode in _REPAIRS)
        switched = [row for row in rows if row.mode not in (*_REPAIRS, Mode.RECLOSE)]
        assert repair.steps
        by_crew = [unfed(row.area) for row in switched if row.mode is Mode.CREW_TRANSFER]
        own_ends = []
        for piece, own in pieces:
            ends = (row for row in switched if row.mode is not Mode.SWITCH_BACK)
            own_ends.append(end := next((row for row in ends if _holds(topology, row, piece[0][0])), repair))
            is_tied_late = end.mode is Mode.CREW_TRANSFER and own[-1].until_h < _lasts_h(end, hours) - SAME_TIME_H
            by_crew += [piece] * (is_tied_late or any(supply.by_crew for _, supply in _gaps(own)))
        delayed = bool(timing.delays) and any(map(topology.has_loads, by_crew))

        yield from (row._replace(area=unfed(row.area)) for row in switched)
        yield from self._restoration.repair(repair.steps[0], unfed(repair.area), delayed, timing.waiting_section)
        yield from (row for row in rows if row.mode is Mode.RECLOSE)
        repair = repair._replace(mode=_REPAIRS[delayed and timing.waiting_section < 0])
        for (piece, own), end in zip(pieces, own_ends, strict=True):
            rows, is_by_crew = _of_piece(piece, own, repair if end.mode in _REPAIRS else end, hours)
            yield from rows[fault.kind == Kind.PLANNED and not own[0].since_h :]
            if is_by_crew and timing.switches_back:
                yield Interruption(Mode.SWITCH_BACK, piece, 0.0, repair.steps)

    def _pick_up(
        self,
        fault: FaultLocation,
        tripped: tuple[int, ...],
        stage: int,
        still_out: list[SignedZones],
        ready: list[int],
        kept: tuple[Part, ...],
        relieved: set[int],
        level: int,
        branch: EventBranch,
    ) -> tuple[tuple[Part, ...], int]:
        """What the backups feed now, and the next stage that could change it. A failed command means choosing again."""
        topology, first_event = self._topology, len(self._network.devices.ids) + 1
        while True:
            gear = Switchgear(self._stages, stage, frozenset(branch.failed))
            formed = self._islands(fault, tripped, frozenset(branch.failed))
            islands = [_area(island) for since, island in formed if since <= stage]
            edges = {zone for area in (*islands, *still_out) for zone, _ in area}

            def is_dead(zone: int, islands: list[SignedZones] = islands) -> bool:
                return all(any(topology.holds(area, zone) for area in areas) for areas in (islands, still_out))

            started = [
                b
                for b in ready
                if is_dead(self.choice.zone[b]) and branch.works(on_demand(first_event + b), self._start_prob[b])
            ]
            fed = self._share(started, kept, relieved, edges, is_dead, gear, level)
            zones = [self.choice.zone[backup] for backup in started]
            opened = {(zone, stage) for part in fed for zone, _ in _area(part)}
            opened |= {
                (i.head, at) for at, i in formed if at <= stage and any(topology.is_below(z, i[:1]) for z in zones)
            }
            commands = ((topology.device[zone], at) for zone, at in sorted(opened) if zone not in tripped)
            needs = (need for each in commands for need in self._restoration.command(*each))
            if all(branch.works(*need) for need in needs):
                return fed, min([gear.next_stage, *(since for since, _ in formed if since > stage)])

    def _share(
        self,
        started: list[int],
        kept: tuple[Part, ...],
        relieved: set[int],
        edges: set[int],
        is_dead: Callable[[int], bool],
        gear: Switchgear,
        level: int,
    ) -> tuple[Part, ...]:
        """Each backup in turn takes its best of what is left, unless they can feed more load by sharing otherwise."""
        topology, choice = self._topology, self.choice
        fed = {part.end: part for part in kept if part.end in started}

        def around(backup: int, others: list[Part], within: Part | None = None) -> Island | None:
            """All that is dead and joined to the backup, less the others' parts."""

            def is_free(zone: int) -> bool:
                is_taken = any(topology.holds(_area(part), zone) for part in others)
                return is_dead(zone) and not is_taken and (within is None or topology.holds(_area(within), zone))

            more = (zone for part in (*others, *filter(None, [within])) for zone, _ in _area(part))
            return component(topology, choice.zone[backup], sorted(edges.union(more)), is_free)

        for backup in relieved & fed.keys():
            island = around(backup, [], fed[backup])
            assert island
            fed[backup] = Part(backup, island.head, island.holes)
        before, sharing = dict(fed), dict[Island, list[int]]()
        held = [part for backup, part in fed.items() if backup in relieved]
        for backup in (backup for backup in started if backup not in relieved):
            if whole := around(backup, held):
                sharing.setdefault(whole, []).append(backup)
            if island := around(backup, [part for other, part in fed.items() if other != backup]):
                own = tuple([part for part in fed.values() if part.end == backup])
                fed |= {part.end: part for part in choice.best(island._replace(ends=(backup,)), own, gear, level)}
        for island, ends in sharing.items():
            if len(ends) > 1:
                own = tuple([before[end] for end in ends if end in before])
                joint = choice.best(island._replace(ends=tuple(ends)), own, gear, level)
                if choice.load_of(joint) > choice.load_of([fed[end] for end in ends if end in fed]):
                    fed = {end: part for end, part in fed.items() if end not in ends} | {p.end: p for p in joint}
        return tuple(sorted(fed.values()))

    def _find_islands(
        self, fault: FaultLocation, tripped: tuple[int, ...], failed: frozenset[int]
    ) -> list[tuple[int, Island]]:
        """Each island that has a backup, with the stage from which it is one."""
        found: dict[Island, int] = {}
        stage = TRIP
        while stage < self._stages.never:
            gear = Switchgear(self._stages, stage, failed)
            isolating, tops = self._restoration.isolation(fault, tripped, gear)
            for head in self._restoration.island_heads(fault, tripped, isolating, tops, gear, self.choice.children):
                found.setdefault(Island(head, self._topology.island(head, tops).holes, ()), stage)
            stage = gear.next_stage
        return [(stage, island) for island, stage in found.items()]

    def _find_timing(self, hours: Hours) -> tuple[FaultTiming, list[float]]:
        """With the hour from which a backup can use each stage, as a tie would; or a later one, if that is sooner."""
        stages, feasible = self._stages, FeasibleSteps.of(self._stages, np.array(hours))
        stage = np.arange(stages.never)
        ready_h = stages.time_h + (stage >= stages.first_crew) * (hours[RESPONSE] + hours[TRANSFER])
        ready_h = np.append(np.where(feasible.takes(stages, stage)[1], ready_h, inf), inf)
        remote, crew_restore, crew_transfer, delays = map(int, vars(feasible).values())
        timing = FaultTiming(remote, crew_restore, crew_transfer, delays, 0, -1)
        return timing, np.minimum.accumulate(ready_h[::-1])[::-1].tolist()

    def _needs_crew(self, part: Part, tripped: tuple[int, ...], now: float, branch: EventBranch) -> bool:
        remote_h = self._network.devices.remote_h
        opened = (self._topology.device[zone] for zone, _ in _area(part) if zone not in tripped)
        return not all(
            remote_h[device] <= now + SAME_TIME_H
            and all(branch.works(*n) for n in self._restoration.command(device, 0))
            for device in opened
        )

    def _overlaps(self, part: Part, area: SignedZones) -> bool:
        holds, own = self._topology.holds, _area(part)
        return any(holds(own, zone) and holds(area, zone) for zone, _ in (*own, *area))


def _area(piece: Part | Island) -> SignedZones:
    head, cuts = piece[1:] if isinstance(piece, Part) else piece[:2]
    return ((head, 1), *[(cut, -1) for cut in cuts])


def _holds(topology: Topology, row: Interruption, zone: int) -> bool:
    return not isinstance(row.area, int) and topology.holds(row.area, zone)


def _lasts_h(row: Interruption, hours: Hours) -> float:
    return row.switching_h + sum(hours[time] for time in row.mode.waits_on)


def _waits(rows: Iterator[Interruption], hours: Hours) -> Iterator[tuple[float, SignedZones]]:
    """Until when each area is out, if no backup feeds it."""
    for row in rows:
        if row.mode not in (Mode.SWITCH_BACK, Mode.RECLOSE) and not isinstance(row.area, int):
            yield _lasts_h(row, hours), row.area


def _gaps(supplies: list[BackupFeed]) -> Iterator[tuple[float, BackupFeed]]:
    """Each of one piece's supplies that ends an interruption, with the hour at which that began."""
    yield 0.0, supplies[0]
    yield from ((a.until_h, b) for a, b in pairwise(supplies) if b.since_h > a.until_h + SAME_TIME_H)


def _of_piece(
    piece: SignedZones, supplies: list[BackupFeed], end: Interruption, hours: Hours
) -> tuple[list[Interruption], bool]:
    """The interruptions of a piece that `end` would bring back, and whether it was a crew that last transferred it."""

    def lasting(mode: Mode, since_h: float, until_h: float, supply: BackupFeed) -> Interruption:
        switching_h = until_h - since_h - sum(hours[time] for time in mode.waits_on)
        return Interruption(mode, piece, switching_h, backup=BackupUse(supply.part, since_h))

    (_, first), *later = gaps = list(_gaps(supplies))
    rows = [lasting(Mode.CREW_BACKUP if first.by_crew else Mode.BACKUP, 0.0, first.since_h, first)]
    stopped = {supply.until_h: supply for supply in supplies}
    rows += [lasting(Mode.SWITCHING_AFTER_BACKUP, since, next_.since_h, stopped[since]) for since, next_ in later]
    last, end_h = supplies[-1], _lasts_h(end, hours)
    if last.until_h >= end_h - SAME_TIME_H:
        return rows, gaps[-1][1].by_crew
    mode = Mode.REPAIR_AFTER_BACKUP if end.mode in _REPAIRS else Mode.SWITCHING_AFTER_BACKUP
    return [*rows, lasting(mode, last.until_h, end_h, last)], end.mode is Mode.CREW_TRANSFER
