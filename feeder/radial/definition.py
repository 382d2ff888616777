"""The definition of restoration: what one fault does, from the trip to the repair.

This is the state-matrix method of Arriagada (1994), with the stages of switching that docs/method.md describes. It is
written for one fault, on one branch of its event tree, and every other statement of these rules answers to it. A new
rule goes here first: a case that uses a column or a device kind which no fast path lists is worked out here alone.
The crew's search for the fault is a part of its response time, which `network/compiled/search.py` defines. What backups
feed meanwhile follows in `backups.py`.

The network is a tree of protection zones in depth-first order, so a zone's number is above those of all upstream of
it. Each zone has a device at its *head*, and "opening a zone" means opening that device. The *top* of a faulted region
is the zone whose head isolates it. The source is the device −1, which always works.
"""

from collections.abc import Iterator
from functools import cache, partial
from typing import NamedTuple

from feeder.network.compiled.causes import Kind
from feeder.network.compiled.model import Network
from feeder.radial.core.event_tree import EventBranch, on_command, on_demand
from feeder.radial.core.interruptions import BackupUse
from feeder.radial.core.interruptions import RestorationMode as Mode
from feeder.radial.core.stages import TRIP, DeviceStages, Usability
from feeder.radial.core.topology import Island, Pickup, SignedZones, StageOutage, Topology
from feeder.radial.transfer.allocation import Allocation

_Zones = tuple[int, ...]
_Need = tuple[int, float]  # an event of the event tree, and the probability that it works


class FaultLocation(NamedTuple):
    kind: int  # a Kind. All that must be found and isolated is PERMANENT, whatever has failed.
    zones: tuple[int, ...]  # two where a tie's open device has failed
    device: int  # the one that has itself failed, or −1
    times_h: tuple[float, ...] = ()  # under limits, the four times that the choice of transfers is made for


class FaultTiming(NamedTuple):
    """All that a fault's times decide. The first four are those of `FeasibleSteps`."""

    remote: int
    crew_restore: int
    crew_transfer: int
    delays: int
    switches_back: int  # return_h is above 0
    waiting_section: int  # the failed section, if it alone waits for a crew's transfer; otherwise −1


class SwitchingStep(NamedTuple):
    """After it, what is out is all below the tops, less what the ties have picked up."""

    stage: int
    tops: tuple[int, ...]
    pickup: Pickup = Pickup()


class Interruption(NamedTuple):
    """It lasts `switching_h`, and those of the fault's own times that its mode waits on."""

    mode: Mode
    area: SignedZones | int  # or a single point
    switching_h: float = 0.0
    steps: tuple[SwitchingStep, SwitchingStep] | None = None  # before and after it ends
    prob: float = 1.0  # −1 takes back a part of another interruption
    backup: BackupUse | None = None


class Switchgear(Usability):
    """What can be done with each device at one stage, taking it to work until it is known to have failed."""

    def can_open(self, device: int) -> bool:
        return self.is_usable(device)

    def can_close(self, device: int) -> bool:
        """Of a tie's open device."""
        return on_demand(device) not in self.failed and self.is_usable(device)

    def can_close_again(self, device: int, at_once: bool) -> bool:
        """After it has tripped. A blown fuse, or a recloser with no remote control, waits for the crew."""
        return at_once or self.is_usable(device)


class Restoration:
    """Any column of the devices table can be read as `self.devices.table[name][device]`, for a device from 0 up."""

    def __init__(self, network: Network, stages: DeviceStages, topology: Topology, allocation: Allocation) -> None:
        self.network, self.devices, self.stages = network, network.devices, stages
        self.topology, self.allocation = topology, allocation
        self._protects = [*(self.devices.protective & (stages.success_prob[:-1] > 0)).tolist(), True]
        self._success_prob, self._command_prob = stages.success_prob.tolist(), stages.command_prob.tolist()
        self._at_once, self._stage_h = [*self.devices.closes_at_once.tolist(), True], stages.time_h.tolist()
        self._plan = cache(self._find_plan)

    def switching_sequence(
        self, fault: FaultLocation, level: int, branch: EventBranch, *, switching: bool
    ) -> tuple[SwitchingStep, ...]:
        """The trip, and then each stage that changes anything, at one level of load.

        The operator plans all stages, taking each device to work, and plans again from the stage at which one does not.
        """
        if fault.kind == Kind.TEMPORARY:
            saver = self._fuse_saver(zone := fault.zones[0])
            return (SwitchingStep(TRIP, (self._protection(zone) if saver < 0 else saver,)),)
        # Planned work trips nothing, and all of its switching is done beforehand.
        planned, never, tripped = fault.kind == Kind.PLANNED, self.stages.never, self.tripped(fault, branch)
        steps, stage = [SwitchingStep(TRIP, tuple(sorted(set(tripped))))], never - 1 if planned else 0
        while switching and 0 <= stage < never:
            plan, stage = self._plan(fault, tripped, stage, steps[-1].pickup, level, frozenset(branch.failed)), never
            for step, needs in plan:
                if not all(branch.works(*need) for need in needs):
                    stage = step.stage
                    break
                if step[1:] != steps[-1][1:]:
                    steps.append(step)
        return (steps[-1]._replace(stage=TRIP),) if planned else tuple(steps)

    def interruptions(
        self, fault: FaultLocation, sequence: tuple[SwitchingStep, ...], timing: FaultTiming
    ) -> Iterator[Interruption]:
        """Whom each step of the sequence restores or transfers, and who waits for the repair."""
        if fault.kind == Kind.TEMPORARY:
            yield self._reclose(sequence[0])
            return
        topology, (before, *steps), delayed = self.topology, self._in_time(sequence, timing), False
        for step in steps:
            by_crew, stage_h = step.stage >= self.stages.first_crew, self._stage_h[step.stage]
            if step.tops != before.tops:  # what is no longer below the tops has its own source back
                area = topology.out(before.tops, before.pickup) + topology.not_out(step.tops, before.pickup)
                yield Interruption(Mode.CREW_RESTORE if by_crew else Mode.REMOTE_RESTORE, area, stage_h, (before, step))
            if step.pickup != before.pickup and step.pickup.parts:
                area = topology.out(step.tops, before.pickup) + topology.not_out(step.tops, step.pickup)
                mode = Mode.CREW_TRANSFER if by_crew else Mode.REMOTE_TRANSFER
                yield Interruption(mode, area, stage_h, (before, step))
                if by_crew and timing.switches_back:
                    yield Interruption(Mode.SWITCH_BACK, area, 0.0, (before, step))
                delayed |= bool(by_crew and timing.delays and topology.has_loads(area))
            before = step
        yield from self.repair(before, topology.out(before.tops, before.pickup), delayed, timing.waiting_section)
        if "temporary" in self.network.features and fault.kind != Kind.PLANNED:
            yield from self._save_fuses(fault, sequence[0].tops)

    # Trip

    def tripped(self, fault: FaultLocation, branch: EventBranch) -> _Zones:
        """For each zone of the fault, the one whose head opens first."""
        return fault.zones if fault.kind == Kind.PLANNED else tuple([self._trip(zone, branch) for zone in fault.zones])

    def _protection(self, zone: int) -> int:
        """The nearest zone, from this one upwards, whose head opens by itself."""
        while not self._protects[self.topology.device[zone]]:
            zone = self.topology.parent[zone]
        return zone

    def _trip(self, zone: int, branch: EventBranch) -> int:
        """The nearest protective device clears the fault if it works. Otherwise the next is called on."""
        while True:
            device = self.topology.device[zone := self._protection(zone)]
            if branch.works(on_demand(device), self._success_prob[device]):
                return zone
            zone = self.topology.parent[zone]

    # Isolate, restore and transfer

    def _find_plan(
        self, fault: FaultLocation, tripped: _Zones, stage: int, before: Pickup, level: int, failed: frozenset[int]
    ) -> list[tuple[SwitchingStep, list[_Need]]]:
        """The steps from that stage on, each with what has to work for it."""
        outages, isolations, gear_at = [], {}, partial(Switchgear, self.stages, failed=failed)
        islands = [Island(head, cuts, (end,)) for end, head, cuts in before.parts]
        while stage < self.stages.never:
            isolating, tops = self.isolation(fault, tripped, gear := gear_at(stage))
            islands = self._islands(fault, tripped, isolating, tops, islands, gear)
            outages.append(outage := StageOutage(stage, tops, tuple(islands)))
            isolations[outage], stage = isolating, gear.next_stage
        chosen = self.allocation.pick_up(outages, before.parts, level, fault.times_h, gear_at)
        return [
            (step := SwitchingStep(stage, outage.tops, pickup), list(self._needs(step, tripped, isolations[outage])))
            for stage, outage, pickup in chosen
        ]

    def isolation(self, fault: FaultLocation, tripped: _Zones, gear: Switchgear) -> tuple[list[int], _Zones]:
        """The top of each faulted region, and the zones below which all is without its own source."""
        isolating = [self._isolate(zone, trip, gear) for zone, trip in zip(fault.zones, tripped, strict=True)]
        tops = {self._restore(top, trip, gear) for top, trip in zip(isolating, tripped, strict=True)}
        return isolating, tuple(sorted(tops))

    def _isolate(self, zone: int, tripped: int, gear: Switchgear) -> int:
        """The nearest device above the fault that can be opened is the top of the faulted region."""
        while zone > tripped and not gear.can_open(self.topology.device[zone]):
            zone = self.topology.parent[zone]
        return zone

    def _restore(self, top: int, tripped: int, gear: Switchgear) -> int:
        """Once the device that tripped is closed again, all that is not below the top has its own source back."""
        device = self.topology.device[tripped]
        return top if top != tripped and gear.can_close_again(device, self._at_once[device]) else tripped

    def island_heads(
        self,
        fault: FaultLocation,
        tripped: _Zones,
        isolating: list[int],
        tops: _Zones,
        gear: Switchgear,
        children: dict[int, list[int]],
    ) -> list[int]:
        """Each device that can be opened on the faulted region's lower edge heads an island. A failed source leaves
        its whole tree as one. Only the `children` are followed: those that lead to a tie, or to a backup.
        """
        topology = self.topology
        heads, region = (list(tops), []) if fault.kind == Kind.SOURCE else ([], list(set(isolating)))
        while region:
            for zone in children.get(region.pop(), ()):
                if zone not in tops and zone not in isolating:
                    device = topology.device[zone]
                    is_edge = zone in tripped or (device != fault.device and gear.can_open(device))
                    (heads if is_edge else region).append(zone)
        return heads

    def _islands(
        self,
        fault: FaultLocation,
        tripped: _Zones,
        isolating: list[int],
        tops: _Zones,
        earlier: list[Island],
        gear: Switchgear,
    ) -> list[Island]:
        """Those that a tie can join to a point with supply."""
        topology = self.topology
        # One that the region has shrunk away from stays on its ties until its own source is back.
        islands = [i for i in earlier if topology.is_below(i.head, tops) and not topology.is_below(i.head, isolating)]
        for head in self.island_heads(fault, tripped, isolating, tops, gear, topology.tied_children):
            _, holes, leading_out = topology.island(head, tops)
            if ends := tuple([end for end in leading_out if gear.can_close(topology.end_device[end])]):
                islands.append(Island(head, holes, ends))
        return sorted(islands)

    def _needs(self, step: SwitchingStep, tripped: _Zones, isolating: list[int]) -> Iterator[_Need]:
        """Each tie has to take its load, and each device has to obey its command unless a crew is there."""
        device = self.topology.device
        for top, trip in zip(isolating, tripped, strict=True):
            if top != trip:
                yield from self.command(device[top], step.stage)
                if top in step.tops and not self._at_once[device[trip]]:
                    yield from self.command(device[trip], step.stage)
        for end, head, cuts in step.pickup.parts:
            if self._success_prob[tie := self.topology.end_device[end]] < 1:
                yield on_demand(tie), self._success_prob[tie]
            for each in (tie, *[device[zone] for zone in (head, *cuts) if zone not in tripped]):
                yield from self.command(each, step.stage)

    def command(self, device: int, stage: int) -> tuple[_Need, ...]:
        """What has to work for a device to be operated at a stage."""
        is_sure = self._command_prob[device] == 1 or self.stages.listed[1][device] <= stage
        return () if is_sure else ((on_command(device), self._command_prob[device]),)

    # Repair

    def _in_time(self, sequence: tuple[SwitchingStep, ...], timing: FaultTiming) -> list[SwitchingStep]:
        """Without what would not end before the repair. What a command is too slow for falls to the first crew."""
        taken, first_crew = [sequence[0]], self.stages.first_crew
        for step in sequence[1:]:
            if timing.remote <= step.stage < first_crew:
                step = step._replace(stage=first_crew)
            if step.stage >= timing.crew_restore:
                break
            if step.stage == taken[-1].stage:
                taken.pop()
            taken.append(step._replace(pickup=taken[-1].pickup) if step.stage >= timing.crew_transfer else step)
        return taken

    def repair(self, last: SwitchingStep, waiting: SignedZones, delayed: bool, section: int) -> Iterator[Interruption]:
        """What is still out waits. A crew's transfer of load delays all of that, or the failed section alone."""
        steps = (last, last)
        yield Interruption(
            Mode.REPAIR_AFTER_TRANSFER if delayed and section < 0 else Mode.REPAIR_ONLY, waiting, 0, steps
        )
        for point in (section, int(self.network.sections.end_point[section])) if delayed and section >= 0 else ():
            if self.topology.holds(waiting, self.network.point_zone[point]):
                yield Interruption(Mode.REPAIR_ONLY, point, 0, steps, prob=-1.0)
                yield Interruption(Mode.REPAIR_AFTER_TRANSFER, point, 0, steps)

    # Temporary faults and fuse saving

    def _reclose(self, trip: SwitchingStep) -> Interruption:
        """The device closes again by itself if it can. Otherwise a crew comes to close it."""
        device, area = self.topology.device[trip.tops[0]], self.topology.out(trip.tops, trip.pickup)
        if device >= 0 and self.devices.recloses[device]:
            return Interruption(Mode.RECLOSE, area, self.network.reclose_h)
        return Interruption(Mode.RESET, area, self.devices.switching_h[device] if device >= 0 else 0.0)

    def _fuse_saver(self, zone: int) -> int:
        """The zone whose head opens ahead of the fuses above a fault, if only fuses are nearer; otherwise −1."""
        nearest = zone = self._protection(zone)
        while (device := self.topology.device[zone]) >= 0 and self.devices.is_fuse[device]:
            zone = self._protection(self.topology.parent[zone])
        return zone if zone != nearest and device >= 0 and self.devices.fuse_saving[device] else -1

    def _save_fuses(self, fault: FaultLocation, tripped: tuple[int, ...]) -> Iterator[Interruption]:
        """That device opens once for a permanent fault too, which all of its other customers see."""
        topology, savers = self.topology, {self._fuse_saver(zone) for zone in fault.zones}
        if savers := {zone for zone in savers if zone >= 0 and not topology.is_below(zone, tripped)}:
            out = tuple((top, -1) for top in topology.outermost(tripped) if topology.is_below(top, savers))
            yield Interruption(
                Mode.RECLOSE, topology.out(tuple(sorted(savers)), Pickup()) + out, self.network.reclose_h
            )
