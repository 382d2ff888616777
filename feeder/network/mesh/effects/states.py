"""The states that elements can be in, and who has supply when several of them hold at once."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from feeder.arrays import Floats
from feeder.network.compiled.stages import TRIP
from feeder.network.compiled.times import HOURS_PER_YEAR, SAME_TIME_H
from feeder.network.mesh.effects.single import REPAIR, SWITCHING
from feeder.network.mesh.effects.timeline import Step, Timeline, isolated_for_work
from feeder.network.mesh.model.outages import PLANNED, Outage
from feeder.network.mesh.model.supply import NOTHING, Feed
from feeder.network.mesh.model.system import MeshSystem

STUCK, REFUSES = "stuck", "refuses"

# Sets of states are bits of integers, so memory grows with the square of their number.
MOST_STATES = 30_000
_MOST_EXTENT = 1_000_000  # vertices in all their regions
TOO_MANY = f"overlaps are searched among up to {MOST_STATES:,} states that take out {_MOST_EXTENT:,} elements in all"

# The states that hold at once, by their positions, in rising order.
Overlap = tuple[int, ...]


class OutageState(NamedTuple):
    """A phase of an outage, or a device's failure on demand. A phase is taken to hold from the fault to its end."""

    element: int
    name: str  # switching, repair, planned, stuck or refuses
    outage: Outage | None
    until_h: float
    stage: int
    tie_stage: int
    region: frozenset[int]  # what it takes out of the normal network
    spreads: bool = False  # other states can change that region
    held: frozenset[int] = NOTHING  # the part behind protection that has not tripped


class OutageStates:
    """The phases of one outage are listed together, the last and mildest first."""

    def __init__(self, system: MeshSystem) -> None:
        self.system, self.diagram, self.supply = system, system.diagram, system.supply
        self._last = len(self.diagram.stages)
        self.all: list[OutageState] = []
        self.too_many, extent = False, 0  # if so, `all` is cut short, and of no use
        for phases in map(self._phases, system.outages):
            self.all += phases
            extent += sum(len(phase.region) for phase in phases)
            if len(self.all) > MOST_STATES or extent > _MOST_EXTENT:
                self.too_many = True
                break
        for vertex, device in self.diagram.devices.items():
            if device.success_prob < 1:
                name, out = (REFUSES, frozenset([vertex])) if device.normally_open else (STUCK, NOTHING)
                self.all.append(OutageState(vertex, name, None, 0.0, TRIP, self._last, out))
        self._known: dict[Overlap, tuple[int, frozenset[int]]] = {(): (0, NOTHING)}
        self.feed, self._flood = lru_cache(16)(self._feed), lru_cache(50_000)(self._flooded)

    def numbers(self) -> tuple[Floats, Floats, Floats]:
        """Of each state: its probability, the rate at which it can start an interruption, and its hours."""
        table = np.zeros((3, len(self.all)))
        for position, (element, name, outage, until_h, *_) in enumerate(self.all):
            if outage is None:
                table[0, position] = 1 - self.diagram.devices[element].success_prob
            elif name == PLANNED:
                table[:, position] = outage.rate * until_h / HOURS_PER_YEAR, 0, until_h
            else:
                out = self.system.unavailability(outage.rate, outage.repaired_h)
                table[:, position] = out * until_h / outage.repaired_h, outage.rate, until_h
        return table[0], table[1], table[2]

    def lost(self, overlap: Overlap) -> int:
        return self._effect(overlap)[0]

    def closed(self, overlap: Overlap) -> frozenset[int]:
        return self._effect(overlap)[1] if self.diagram.ties else NOTHING

    def _feed(self, overlap: Overlap) -> Feed:
        """Ties that were closed for some of the states stay closed. Others close if every state has left time to."""
        members = [self.all[state] for state in overlap]
        out = isolated = NOTHING.union(*[member.region for member in members if not member.spreads])
        for state in overlap:
            if self.all[state].spreads:
                out |= self._spread(state, overlap, isolated)
        if not self.diagram.ties:
            return self.supply.after(out)
        closed = NOTHING.union(*[self.closed(overlap[:i] + overlap[i + 1 :]) for i in range(len(overlap))])
        return self.supply.after(out, closed, min((member.tie_stage for member in members), default=TRIP))

    def _spread(self, state: int, overlap: Overlap, isolated: frozenset[int]) -> frozenset[int]:
        """A fault passes stuck breakers and the ties closed for other outages, and stops at what is isolated."""
        stuck = tuple([self.all[other].element for other in overlap if self.all[other].name == STUCK])
        closed = NOTHING.union(*[self.closed((other,)) for other in overlap if other != state and self.diagram.ties])
        region = self._flood(state, stuck, closed, NOTHING) if stuck or closed else self.all[state].region
        return region if isolated.isdisjoint(region) else self._flood(state, stuck, closed, isolated & region)

    def _flooded(
        self, state: int, stuck: tuple[int, ...], closed: frozenset[int], isolated: frozenset[int]
    ) -> frozenset[int]:
        fault = self.all[state]
        seeds = fault.outage.seeds if fault.outage else ()
        found = self.diagram.spread(seeds, fault.stage, passed=stuck, closed=closed, isolated=isolated)
        return found.vertices if closed else found.vertices | fault.held

    def _effect(self, overlap: Overlap) -> tuple[int, frozenset[int]]:
        if (effect := self._known.get(overlap)) is None:
            effect = self._known[overlap] = self.feed(overlap)[:2]
        return effect

    def _phases(self, outage: Outage) -> list[OutageState]:
        if outage.mode == PLANNED:
            region = isolated_for_work(self.diagram, outage)
            work = OutageState(outage.element, PLANNED, outage, outage.repair_h, self._last, self._last, region)
            return [work] if outage.repair_h else []
        phases: list[OutageState] = []
        seen = None
        for state, traits in self._between_steps(Timeline(self.system, outage)):
            if traits == seen:
                phases[-1] = phases[-1]._replace(until_h=state.until_h) if state.spreads else state
            else:
                phases.append(state)
            seen = traits
        return [phase._replace(name=SWITCHING if later else REPAIR) for later, phase in enumerate(reversed(phases))]

    def _held(self, outage: Outage, stage: int, region: frozenset[int]) -> frozenset[int]:
        """It keeps ties from closing, and without them is dead anyway."""
        return region - self.diagram.spread(outage.seeds, stage).vertices if self.diagram.ties else NOTHING

    def _between_steps(self, timeline: Timeline) -> Iterator[tuple[OutageState, object]]:
        """Each stretch of time that ends later than a momentary interruption, with what sets it apart from others."""
        outage, devices, now = timeline.outage, self.diagram.devices, timeline.first
        for step in [*sorted(timeline.steps()), Step(outage.repaired_h, TRIP, TRIP, False)]:
            if step.time_h > max(now.time_h, self.system.momentary_h) + SAME_TIME_H:
                region, border, _ = timeline.faulted(now)
                tie_stages = set(self.diagram.ties.values())
                tie_stage = max((stage for stage in tie_stages if stage <= now.tie_stage), default=TRIP)
                loose = {
                    d
                    for d in border
                    if devices[d].stage > now.stage and (devices[d].success_prob < 1 or d in self.diagram.ties)
                }
                spreads = not now.alone and (bool(loose) or step.time_h < outage.repaired_h)
                held = self._held(outage, now.stage, region) if spreads else NOTHING
                waiting = timeline.waiting_to_close(now)
                region, held = region | waiting, held | waiting if spreads else held
                state = OutageState(
                    outage.element, "", outage, step.time_h, now.stage, tie_stage, region, spreads, held
                )
                yield state, (region, tie_stage, loose)
            now = Step(
                step.time_h, max(now.stage, step.stage), max(now.tie_stage, step.tie_stage), now.alone or step.alone
            )
