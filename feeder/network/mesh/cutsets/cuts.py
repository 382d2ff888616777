"""The minimal cut sets of all load points, each with its frequency and duration by the equations for overlapping
outages.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from feeder.arrays import Floats, Ints, ratio
from feeder.network.compiled.times import HOURS_PER_YEAR, SAME_TIME_H
from feeder.network.cuts import padded, quantify
from feeder.network.mesh.cutsets.depth import Depth
from feeder.network.mesh.effects.single import interruptions
from feeder.network.mesh.effects.states import STUCK, OutageState, OutageStates, Overlap
from feeder.network.mesh.model.outages import PLANNED, Outage
from feeder.network.mesh.model.system import MeshSystem


class Member(NamedTuple):
    element: int
    mode: str  # that of its outage, or how a device fails on demand
    state: str


class Cut(NamedTuple):
    members: tuple[Member, ...]
    points: int
    rate: float
    duration_h: float


def member_of(state: OutageState) -> Member:
    return Member(state.element, state.outage.mode if state.outage else state.name, state.name)


class Singles:
    """The cuts of one outage, with any devices that fail on demand."""

    def __init__(self, system: MeshSystem, order: int) -> None:
        self.sustained, self.momentary, self.planned = list[Cut](), list[Cut](), list[Cut]()
        self.tried: dict[Outage, set[frozenset[int]]] = {}  # the sets of stuck breakers
        wanted = system.studied | system.any_bit
        for outage in system.outages:
            found, self.tried[outage] = interruptions(system, outage, order)
            for on_demand, wait, chance, points in (each for each in found if each.points & wanted):
                members = [Member(outage.element, outage.mode, wait.until)]
                members += [
                    Member(d, how, how) for how, devices in on_demand._asdict().items() for d in sorted(devices)
                ]
                cut = Cut(tuple(members), points & wanted, outage.rate * chance, wait.duration_h)
                if wait.duration_h > system.momentary_h + SAME_TIME_H:
                    (self.planned if outage.mode == PLANNED else self.sustained).append(cut)
                elif outage.mode != PLANNED:
                    self.momentary.append(cut)

    def cover(self, members: list[OutageState]) -> bool:
        """Whether these states are among what was counted here."""
        outages = [state.outage for state in members if state.outage]
        stuck = frozenset(state.element for state in members if state.name == STUCK) if len(outages) == 1 else None
        return stuck is not None and (len(stuck) < 2 or stuck in self.tried[outages[0]])


def minimal_overlaps(depth: Depth) -> dict[Overlap, int]:
    """The points of which each set of states is a minimal cut."""
    found: dict[Overlap, int] = defaultdict(int)
    any_bit = depth.states.system.any_bit
    for position, search in depth.searches.items():
        order = depth.order_of(position)
        for cut in search.cuts:
            if len(cut) <= order:
                found[cut] |= search.bit | any_bit * depth.is_forced(cut)
    minimal = {}
    for cut, points in found.items():
        for version in product(*[[-1, *depth.path_failures.milder[state]] for state in cut]):
            if (other := tuple([state for state in version if state >= 0])) in found and other != cut:
                points &= ~found[other]
        if points:
            minimal[cut] = points
    return minimal


def overlap_cuts(states: OutageStates, overlaps: dict[Overlap, int], singles: Singles) -> dict[Overlap, Cut]:
    """Those that `singles` lacks."""
    is_outage = [state.outage is not None for state in states.all]
    found = {cut: points for cut, points in overlaps.items() if not singles.cover([states.all[s] for s in cut])}
    if not found:
        return {}
    positions, (chance, rate, hours) = padded(list(found)), states.numbers()
    probability, frequency, _ = quantify(positions, chance, rate)
    is_planned = np.array([state.name == PLANNED for state in states.all] + [False])
    for rows, faults, work in _with_maintenance(positions, is_planned, np.append(is_outage, False)):
        enablers = np.append(np.where(is_outage & ~is_planned[:-1], 1, chance), 1)[positions[rows]].prod(axis=1)
        probability[rows], frequency[rows] = enablers * _during_work(hours[work], rate[faults], hours[faults])
    members = [member_of(state) for state in states.all]
    figures = zip(frequency.tolist(), ratio(HOURS_PER_YEAR * probability, frequency).tolist(), strict=True)
    return {
        cut: Cut(tuple([members[state] for state in cut]), points, *figure)
        for (cut, points), figure in zip(found.items(), figures, strict=True)
    }


def _with_maintenance(positions: Ints, is_planned: Ints, is_outage: Ints) -> Iterator[tuple[Ints, Ints, Ints]]:
    """The cuts with maintenance in them, by their number of faults: their rows, the faults and the maintenance."""
    work, fault = is_planned[positions], (is_outage & ~is_planned)[positions]
    counts = fault.sum(axis=1) * work.any(axis=1)
    for count in np.unique(counts[counts > 0]):
        rows = np.flatnonzero(counts == count)
        yield rows, positions[rows][fault[rows]].reshape(-1, count), positions[rows][work[rows]]


def _during_work(work_h: Floats, rate: Floats, hours: Floats) -> Floats:
    """The probability and frequency of all faults at once, given maintenance that began before any of them."""
    count = rate.shape[1]
    chances: dict[frozenset[int], Floats] = {frozenset(): np.ones(len(work_h))}
    for size in range(1, count + 1):
        for faults in map(frozenset, combinations(range(count), size)):
            entering = sum(chances[faults - {fault}] * rate[:, fault] for fault in faults)
            leaving = HOURS_PER_YEAR * (1 / work_h + sum(1 / hours[:, fault] for fault in faults))
            chances[faults] = entering / leaving
    return np.array([chances[frozenset(range(count))], entering])
