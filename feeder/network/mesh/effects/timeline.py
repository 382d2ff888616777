"""The switching steps from one fault in a mesh to its repair, by the stages that the radial engine uses too."""

from bisect import bisect_left
from collections.abc import Hashable, Iterator
from math import inf
from typing import Any, NamedTuple

from feeder.network.compiled.stages import TRIP, deadline_h
from feeder.network.compiled.times import SAME_TIME_H
from feeder.network.mesh.model.diagram import OneLineDiagram, Region
from feeder.network.mesh.model.outages import Outage
from feeder.network.mesh.model.supply import NOTHING
from feeder.network.mesh.model.system import MeshSystem


class DemandFailures(NamedTuple):
    """The devices that fail when called on."""

    stuck: frozenset[int] = NOTHING
    refuses: frozenset[int] = NOTHING  # ties
    no_command: frozenset[int] = NOTHING


NO_DEMAND_FAILURES = DemandFailures()


class Step(NamedTuple):
    time_h: float
    stage: int
    tie_stage: int
    alone: bool  # the failed element alone is out
    transfers: bool = False  # a crew moves load


class Timeline:
    def __init__(self, system: MeshSystem, outage: Outage, on_demand: DemandFailures = NO_DEMAND_FAILURES) -> None:
        self.diagram, self.outage, self.on_demand, self._known = system.diagram, outage, on_demand, system.regions
        self._alone = Region(frozenset(outage.seeds), NOTHING, inf)
        self.first = Step(0.0, TRIP, TRIP, alone=outage.isolate_h < 0)
        self.zone = self._alone if self.first.alone else self._region(on_demand.stuck, TRIP, passed=on_demand.stuck)
        self._supply = system.supply
        self.tripped = system.supply.after(self.zone.vertices)
        devices, opened = self.diagram.devices, self.zone.border - self.tripped.dead
        self.slow_to_close = {d for d in opened if not (devices[d].closes_at_once or devices[d].normally_open)}

    def left_open(self, step: Step) -> frozenset[int]:
        """A blown fuse, or a recloser with no remote control, waits for the crew."""
        return frozenset(device for device in self.slow_to_close if self._stage_of(device) > step.stage)

    def waiting_to_close(self, step: Step) -> frozenset[int]:
        """The healthy part that such a device feeds. It waits for its own source, and no tie is closed to it."""
        region, border, _ = self.faulted(step)
        if not (left_open := self.left_open(step) - border):
            return NOTHING
        return frozenset(self._supply.after(region | left_open).dead - self._supply.after(region).dead)

    def faulted(self, step: Step) -> Region:
        """What must stay dead. Protection with no supply behind it has not tripped, and has to be opened first."""
        if step.alone:
            return self._alone
        dead, slow = self.tripped.dead, self.on_demand.no_command
        return self._region((self.zone.vertices, slow), step.stage, passed=dead, slow=slow, within=dead)

    def _region(self, key: Hashable, stage: int, **options: Any) -> Region:
        """All faults of nodes and branches in a region have that region, so it is found once."""
        seeds, devices = self.outage.seeds, self.diagram.devices
        shared = len(seeds) == 1 and seeds[0] not in devices
        known = self._known.setdefault((key, stage) if shared else (key, stage, seeds), {})
        if seeds[0] not in known:
            region = self.diagram.spread(seeds, stage, **options)
            known.update(dict.fromkeys(region.vertices if shared else seeds, region))
        return known[seeds[0]]

    def _stage_of(self, vertex: int) -> int:
        device = self.diagram.devices[vertex]
        return device.crew_stage if vertex in self.on_demand.no_command else device.stage

    def steps(self) -> list[Step]:
        """In the order in which they are tried. One that would not end before the repair is not taken."""
        outage, steps = self.outage, []
        for time_h, stage, alone, by_crew in self._moments():
            if by_crew and (outage.transfer_h or outage.return_h):
                steps += [Step(time_h, stage, TRIP, alone), Step(time_h + outage.transfer_h, stage, stage, alone, True)]
            else:
                steps.append(Step(time_h, stage, stage, alone))
        return [step for step in steps if step.time_h < deadline_h(outage.repaired_h)]

    def _moments(self) -> Iterator[tuple[float, int, bool, bool]]:
        isolate_h, alone, before = self.outage.isolate_h, self.first.alone, TRIP
        for stage in self._stages():
            by_crew, time_h = self.diagram.stages[stage]
            time_h += self.outage.response_h * by_crew
            if not alone and isolate_h < time_h - SAME_TIME_H:
                yield isolate_h, before, (alone := True), True
            yield time_h, (before := stage), alone, by_crew
        if not alone:
            yield isolate_h, before, True, True

    def _stages(self) -> list[int]:
        """Those in which a tie or a fuse can close, the region shrinks, or a stuck breaker can be opened."""
        diagram = self.diagram
        uncertain = (d for d in self.zone.border if diagram.devices[d].success_prob < 1)
        stages, step = set(map(self._stage_of, (*diagram.ties, *uncertain, *self.slow_to_close))), self.first
        while (stage := self.faulted(step).shrinks_at) < inf:
            step = step._replace(stage=int(stage))
            stages.add(step.stage)
        if any(not diagram.stages[s].by_crew and diagram.stages[s].time_h > self.outage.response_h for s in stages):
            stages.add(bisect_left(diagram.stages, (True, 0)))  # a crew may be there before a slow command
        return sorted(stages)


def isolated_for_work(diagram: OneLineDiagram, outage: Outage) -> frozenset[int]:
    """Maintenance trips nothing, and all its switching is done beforehand."""
    return (
        frozenset(outage.seeds) if outage.isolate_h < 0 else diagram.spread(outage.seeds, len(diagram.stages)).vertices
    )
