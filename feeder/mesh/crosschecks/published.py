"""The conventions of Plaza Orbe (1985), as far as its printed figures need them. They count some events twice."""

from collections.abc import Iterator
from statistics import harmonic_mean

import numpy as np

from feeder.network.compiled.stages import TRIP
from feeder.network.compiled.times import HOURS_PER_YEAR
from feeder.network.mesh.cutsets.cuts import Cut, Member
from feeder.network.mesh.effects.single import REPAIR, SWITCHING
from feeder.network.mesh.model.outages import FALSE_TRIP, FAULT, PLANNED, Outage
from feeder.network.mesh.model.system import MeshSystem
from feeder.tables.problems import refusal

NAME, ORDER = "plaza1985", 2
NOTE = (
    "The conventions are Plaza Orbe's (1985): second order, busbars that never fail among the members, no false "
    "trips, and the breaker terms BSCR, BSCS, BSCRDR and BSCSDR, which count some faults twice."
)

# Times for the busbars that never fail. They only give each a switching state and a repair state.
_ISOLATE_H, _REPAIR_H = 1.0, 1000.0


class Published:
    """Making one sets the system up, and `cuts` then finishes what the engine finds in it."""

    def __init__(self, system: MeshSystem) -> None:
        self.system, diagram = system, system.diagram
        self.faults = {o.element: o for o in system.outages if o.mode == FAULT and diagram.kinds[o.element] != "source"}
        if lacking := [o for o in self.faults.values() if not 0 < o.isolate_h < o.repair_h]:
            message = f"the convention {NAME} needs an isolate_h above 0 and below repair_h on all that fails"
            raise refusal(message, "Fill it in", value=diagram.ids[lacking[0].element])
        self.sticks = {vertex: 1 - device.success_prob for vertex, device in diagram.devices.items()}
        diagram.devices.update({v: device._replace(success_prob=1.0) for v, device in diagram.devices.items()})
        self.buses = {o.element for o in system.declared if diagram.kinds[o.element] == "node"}
        self.buses |= {*system.points, *(diagram.feeds[source][0] for source in diagram.sources)}
        system.unavailability = lambda rate, repair_h: np.multiply(rate, repair_h) / HOURS_PER_YEAR
        ideal = [o for o in system.declared if not o.rate and diagram.kinds[o.element] == "node"]
        system.outages = [o for o in system.outages if o.mode != FALSE_TRIP]
        system.outages += [outage._replace(isolate_h=_ISOLATE_H, repair_h=_REPAIR_H) for outage in ideal]

    def cuts(self, found: list[Cut]) -> list[Cut]:
        return [term for cut in found for term in (self._as_printed(cut), *self._breaker_terms(cut))]

    def _as_printed(self, cut: Cut) -> Cut:
        """A fault during maintenance lasts its whole switching time."""
        states = {member.state: member.element for member in cut.members}
        if states.keys() == {PLANNED, SWITCHING} and states[SWITCHING] in self.faults:
            return cut._replace(duration_h=self.faults[states[SWITCHING]].isolate_h)
        return cut

    def _breaker_terms(self, cut: Cut) -> Iterator[Cut]:
        others = [member for member in cut.members if member.state != SWITCHING]
        if len(others) != len(cut.members) - 1 or any(other.state != REPAIR for other in others):
            return
        (faulted,) = (member.element for member in cut.members if member.state == SWITCHING)
        device, breaker = self.system.diagram.devices.get(faulted), self.faults.get(faulted)
        if not (device and device.protective and breaker and (protected := self._protected_by(faulted))):
            return
        zone_rate, zone_h = sum(o.rate for o in protected), harmonic_mean([o.repair_h for o in protected])
        own_h, both_h = breaker.isolate_h, breaker.isolate_h + zone_h
        for name, rate, hours in (
            ("BSCR", breaker.rate * zone_rate * both_h / HOURS_PER_YEAR, own_h * zone_h / both_h),
            ("BSCS", self.sticks[faulted] * zone_rate, own_h),
        ):
            members = (Member(faulted, FAULT, name + "DR" * len(others)), *others)
            if not others:
                yield Cut(members, cut.points, rate, hours)
            elif other := self.faults.get(others[0].element):
                rate *= other.rate * (hours + other.repair_h) / HOURS_PER_YEAR
                yield Cut(members, cut.points, rate, hours * other.repair_h / (hours + other.repair_h))

    def _protected_by(self, breaker: int) -> list[Outage]:
        """All else that fails in its zones. A bare joint between two breakers is no zone."""
        diagram, members = self.system.diagram, set[int]()
        for side in diagram.touches[breaker]:
            region, border, _ = diagram.spread([side], TRIP)
            if any(vertex in self.buses or diagram.kinds[vertex] == "branch" for vertex in region):
                members |= region | border
        return [self.faults[member] for member in members - {breaker} if member in self.faults]
