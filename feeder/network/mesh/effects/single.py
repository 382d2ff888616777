"""The event tree of one outage while all else is in service: each scenario of devices that work or fail on demand."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from feeder.network.compiled.stages import TRIP
from feeder.network.mesh.effects.timeline import NO_DEMAND_FAILURES, DemandFailures, Timeline, isolated_for_work
from feeder.network.mesh.model.outages import PLANNED, Outage
from feeder.network.mesh.model.supply import NOTHING, bits
from feeder.network.mesh.model.system import MeshSystem

# Past the order of the study, devices are taken to work where their failing together has less probability than this.
LEAST_CHANCE = 1e-6
_RARE, _ROUNDING = 0.1, 1e-15

SWITCHING, REPAIR, RETURN = "switching", "repair", "return"


class Wait(NamedTuple):
    until: str
    duration_h: float


class MeshInterruption(NamedTuple):
    on_demand: DemandFailures  # those without which it would go otherwise
    wait: Wait
    chance: float
    points: int


Demand = tuple[str, int]  # a field of DemandFailures, and a device
Blame = dict[tuple[Wait, DemandFailures], int]  # the points that have each wait, by the mishaps that bring it on


class Scenario(NamedTuple):
    on_demand: DemandFailures
    settled: frozenset[Demand]  # those that are known to work or to fail
    chance: float
    earlier: Blame


def interruptions(system: MeshSystem, outage: Outage, order: int) -> tuple[list[MeshInterruption], set[frozenset[int]]]:
    """Also gives the sets of stuck breakers that were tried."""
    found: dict[tuple[Wait, DemandFailures], dict[int, float]] = defaultdict(lambda: defaultdict(float))
    ways = [Scenario(NO_DEMAND_FAILURES, frozenset(), 1.0, {})]
    for way in ways:
        waits, demands = (_work if outage.mode == PLANNED else _restore)(system, outage, way.on_demand)
        blame = _blame(waits, way.on_demand, way.earlier)
        further = list(_further(system, way._replace(earlier=blame), demands - way.settled, order))
        ways += further
        chance = way.chance - sum(each.chance for each in further)
        for key, points in blame.items():
            found[key][points] += chance
    return [
        MeshInterruption(on_demand, wait, chance, points)
        for (wait, on_demand), chances in found.items()
        for points, chance in _disjoint(chances)
        if chance > _ROUNDING
    ], {way.on_demand.stuck for way in ways}


def _further(system: MeshSystem, way: Scenario, demands: set[Demand], order: int) -> Iterator[Scenario]:
    """The first device fails; or it works and the second fails; and so on.

    The breakers round one zone stick one at a time, each with its whole probability. That is a sum of cuts like any
    other, and the search finds the pairs that do more together than apart.
    """
    devices, chance, settled = system.diagram.devices, way.chance, way.settled
    fails = {
        (how, d): 1 - (devices[d].command_prob if how == "no_command" else devices[d].success_prob)
        for how, d in demands
    }
    stuck = {demand for demand in demands if demand[0] == "stuck"}
    apart = stuck if sum(fails[demand] for demand in stuck) <= _RARE else set()
    least = 0 if sum(map(len, way.on_demand)) + 2 <= order else LEAST_CHANCE
    for demand in sorted(demands, key=lambda demand: (demand not in apart, demand)):
        how, device = demand
        settled |= apart | {demand}
        if (part := fails[demand] * (way.chance if demand in apart else chance)) > least:
            on_demand = way.on_demand._replace(**{how: getattr(way.on_demand, how) | {device}})
            yield Scenario(on_demand, settled, part, way.earlier)
            chance -= part


def _work(system: MeshSystem, outage: Outage, on_demand: DemandFailures) -> tuple[dict[Wait, int], set[Demand]]:
    diagram = system.diagram
    feed = system.supply.after(isolated_for_work(diagram, outage) | on_demand.refuses, NOTHING, len(diagram.stages))
    demands = {("refuses", tie) for tie in feed.closed if diagram.devices[tie].success_prob < 1}
    return {Wait(PLANNED, outage.repair_h): feed.lost}, demands


def _restore(system: MeshSystem, outage: Outage, on_demand: DemandFailures) -> tuple[dict[Wait, int], set[Demand]]:
    """The points by how long they wait, and the devices that might have failed on the way."""
    diagram, timeline = system.diagram, Timeline(system, outage, on_demand)
    devices, waiting, transferred = diagram.devices, timeline.tripped.lost, 0
    demands = {
        ("stuck", d)
        for d in timeline.zone.border
        if devices[d].success_prob < 1 and d not in diagram.ties and (diagram.one_way or d not in timeline.tripped.dead)
    }
    waits: dict[Wait, int] = defaultdict(int)
    for step in timeline.steps() if waiting else ():
        region, border, _ = timeline.faulted(step)
        late = {d for d in on_demand.no_command if d in diagram.ties and devices[d].crew_stage > step.tie_stage}
        late |= timeline.waiting_to_close(step)
        out = region | on_demand.refuses | late if on_demand.refuses or late else region
        feed = system.supply.after(out, NOTHING, step.tie_stage if diagram.ties else TRIP)
        if restored := waiting & ~feed.lost:
            waits[Wait(SWITCHING, step.time_h)] |= restored
            waiting ^= restored
            transferred |= restored * step.transfers
            demands |= {("refuses", tie) for tie in feed.closed if devices[tie].success_prob < 1}
            commanded = border | feed.closed | (timeline.slow_to_close - timeline.left_open(step))
            demands |= {("no_command", d) for d in commanded if devices[d].command_prob < 1}
        if not waiting:
            break
    delayed = waiting & system.waits_for_transfer(outage) if transferred else 0
    waits[Wait(REPAIR, outage.repaired_h)] |= waiting & ~delayed
    waits[Wait(REPAIR, outage.repaired_h + outage.transfer_h)] |= delayed
    if longest := max((wait for wait in waits if waits[wait] & system.studied), key=lambda w: w[1], default=None):
        waits[longest] |= system.any_bit
    if outage.return_h:
        waits[Wait(RETURN, outage.return_h)] = system.with_any(transferred)
    return waits, demands


def _blame(waits: dict[Wait, int], on_demand: DemandFailures, earlier: Blame) -> Blame:
    """A mishap is named only for the points whose wait it changes."""
    blame = {key: points & waits.get(key[0], 0) for key, points in earlier.items()}
    changed = dict(waits)
    for (wait, _), points in blame.items():
        changed[wait] = changed.get(wait, 0) & ~points
    blame |= {(wait, on_demand): points for wait, points in changed.items()}
    return {key: points for key, points in blame.items() if points}


def _disjoint(chances: dict[int, float]) -> list[tuple[int, float]]:
    """Sets of points that overlap, as sets that do not."""
    if len(chances) == 1:
        return list(chances.items())
    by_point: dict[int, float] = defaultdict(float)
    for points, chance in chances.items():
        for point in bits(points):
            by_point[point] += chance
    by_chance: dict[float, int] = defaultdict(int)
    for point, chance in by_point.items():
        by_chance[chance] |= 1 << point
    return [(points, chance) for chance, points in by_chance.items()]
