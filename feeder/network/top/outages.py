"""The minimal cut sets of a meshed top, each as an outage of one group of its busbars."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from feeder.arrays import Floats
from feeder.network.compiled.causes import Kind
from feeder.network.compiled.stages import TRIP
from feeder.network.compiled.times import HOURS_PER_YEAR, SAME_TIME_H
from feeder.network.mesh.cutsets.cuts import Cut, Singles, minimal_overlaps, overlap_cuts
from feeder.network.mesh.cutsets.depth import Depth, asked_order
from feeder.network.mesh.effects.single import SWITCHING
from feeder.network.mesh.effects.states import OutageStates
from feeder.network.mesh.model.outages import FAULT, PLANNED, Outage
from feeder.network.mesh.model.supply import bits
from feeder.network.mesh.model.system import MeshSystem
from feeder.network.top.groups import Groups, Head, opened_h
from feeder.tables.problems import Problem


@dataclass(frozen=True)
class GroupOutage:
    id: str
    kind: Kind
    is_sound: bool  # the busbars are whole and still joined, so that a tie can feed them all
    group: int
    rate: float
    duration_h: float
    outage: Outage | None  # where there is only one
    response_h: float
    section: str  # the branch whose fault alone it is, or blank
    is_certain: bool
    also_lost: int  # the busbars outside the group that the same event takes out


class TopOutages(NamedTuple):
    heads: dict[int, Head]
    parents: dict[int, int]  # of every group but the first
    group_of: list[int]  # the least that holds each busbar
    outages: list[GroupOutage]
    order: int
    overstated: Floats  # (2, busbars): the failures and hours that the groups add to those of the cuts
    warnings: list[Problem]


def top_outages(system: MeshSystem) -> TopOutages:
    """Each load of the system stands for a busbar."""
    states = OutageStates(system)
    depth = Depth(states, asked_order(system.settings, None), at_most=True)
    singles = Singles(system, depth.order)
    overlaps = overlap_cuts(states, minimal_overlaps(depth), singles)
    groups = Groups(system)

    # The cuts of one outage, or of one overlap, make an event, with all that it takes out.
    by_outage: dict[tuple[int, str], list[Cut]] = defaultdict(list)
    for cut in (*singles.sustained, *singles.momentary, *singles.planned):
        by_outage[cut.members[0][:2]].append(cut)
    events = [(cuts, 0) for cuts in by_outage.values()] + [([cut], states.lost(key)) for key, cut in overlaps.items()]
    events = [([cut._replace(points=cut.points & groups.whole) for cut in cuts], lost) for cuts, lost in events]
    every = [cut for cuts, _ in events for cut in cuts]
    hours: dict[int, float] = defaultdict(float)
    for cut in every:
        hours[cut.points] += cut.rate * cut.duration_h
    for busbars in sorted(hours, key=lambda busbars: (-hours[busbars], busbars)):
        groups.add(busbars)

    placing = _Placing(system, groups)
    outages = [outage for cuts, lost in events for outage in placing.of_event(cuts, lost)]
    heads = dict(groups.heads)
    for group in placing.faulted:
        heads[group] = heads[group]._replace(switching_h=HOURS_PER_YEAR, remote_h=np.nan)
    count = len(system.points)
    placed = _sums((part for outage in outages for part in _effects(groups, outage)), count)
    return TopOutages(
        heads,
        {group: groups.around(group, strictly=True) for group in heads if group != groups.whole},
        [groups.around(1 << busbar) for busbar in range(count)],
        outages,
        depth.order,
        placed - _sums((cut[1:] for cut in every), count),
        depth.warnings,
    )


class _Placing:
    def __init__(self, system: MeshSystem, groups: Groups) -> None:
        self._system, self._groups = system, groups
        self._outages = {(outage.element, outage.mode): outage for outage in system.outages}
        self.faulted: set[int] = set()  # the groups through which no tie may feed, in an outage of a larger one

    def of_event(self, cuts: list[Cut], lost: int) -> list[GroupOutage]:
        """The longest come first, since the radial engine itself restores the rest of their protection zone."""
        groups, placed = self._groups, list[GroupOutage]()
        for cut in sorted(cuts, key=lambda cut: (len(cut.members), -cut.duration_h)):
            busbars = cut.points
            for other in placed if len(cut.members) == 1 else ():
                if cut.duration_h <= opened_h(groups.heads[other.group], other.response_h) + SAME_TIME_H:
                    busbars &= ~(groups.tripped(other.group) & ~other.group) if other.kind != Kind.PLANNED else -1
            for group in groups.cover(busbars) if cut.rate > 0 else ():
                # Busbars that are counted again here, for want of a group without them, have that much less there.
                placed = [_less(other, cut) if not other.group & ~(group & ~busbars) else other for other in placed]
                placed.append(self._outage(cut, group))
            lost |= cut.points if len(cut.members) == 1 else 0
        return [replace(each, also_lost=(each.also_lost | lost) & ~groups.tripped(each.group)) for each in placed]

    def _outage(self, cut: Cut, group: int) -> GroupOutage:
        system, groups = self._system, self._groups
        own = [self._outages[member[:2]] for member in cut.members if member[:2] in self._outages]
        out = frozenset[int]().union(*self._regions(cut))
        faulted = sum(bit for point, bit in system.supply.bit.items() if point in out) & group
        within = (other for other in groups.heads if other != group and other & group == other)
        self.faulted |= {other for other in within if other & faulted and not groups.heads[other].is_switch}
        single = own[0] if len(own) == 1 else None
        is_sound = not (faulted or groups.heads[group].is_switch) and self._joined(group, out)
        kind = Kind.SOURCE if group == groups.whole and out <= set(system.diagram.sources) else Kind.BUSBAR
        is_branch = single is not None and single.mode == FAULT and system.elements.kinds[single.element] == "branch"
        return GroupOutage(
            " + ".join(system.event_name(member.element, member.mode) for member in cut.members),
            Kind.PLANNED if single and single.mode == PLANNED else kind,
            is_sound,
            group,
            cut.rate,
            cut.duration_h,
            single,
            min(max(outage.response_h for outage in own), cut.duration_h),
            system.elements.ids[single.element] if single and is_branch else "",
            len(cut.members) == 1,
            cut.points,
        )

    def _regions(self, cut: Cut) -> Iterator[frozenset[int]]:
        """What each of its outages keeps dead."""
        diagram = self._system.diagram
        stuck = [member.element for member in cut.members if member.mode == "stuck"]
        for element, mode, state in cut.members:
            if outage := self._outages.get((element, mode)):
                if outage.isolate_h < 0:
                    yield frozenset(outage.seeds)
                elif state == SWITCHING:
                    yield diagram.spread(outage.seeds, TRIP, passed=stuck).vertices
                else:
                    yield diagram.spread(outage.seeds, len(diagram.stages)).vertices

    def _joined(self, group: int, out: frozenset[int]) -> bool:
        diagram, points = self._system.diagram, [self._system.points[busbar] for busbar in bits(group)]
        reached, seen = points[:1], {points[0], *out}
        for vertex in reached:
            reached += (new := set(diagram.feeds[vertex]) - seen)
            seen |= new
        return seen.issuperset(points)


def _less(outage: GroupOutage, cut: Cut) -> GroupOutage:
    rate, hours = outage.rate - cut.rate, outage.rate * outage.duration_h - cut.rate * cut.duration_h
    if rate <= 1e-9 * outage.rate or hours <= rate * outage.response_h:
        return outage
    return replace(outage, rate=rate, duration_h=hours / rate)


def _effects(groups: Groups, outage: GroupOutage) -> Iterator[tuple[int, float, float]]:
    """The busbars, rates and durations that the radial engine makes of it, where no tie helps."""
    yield outage.group, outage.rate, outage.duration_h
    if outage.kind != Kind.PLANNED:
        back_h = min(opened_h(groups.heads[outage.group], outage.response_h), outage.duration_h)
        yield groups.tripped(outage.group) & ~outage.group, outage.rate, back_h


def _sums(parts: Iterable[tuple[int, float, float]], count: int) -> Floats:
    sums = np.zeros((2, count))
    for busbars, rate, duration_h in parts:
        sums[:, list(bits(busbars))] += [[rate], [rate * duration_h]]
    return sums
