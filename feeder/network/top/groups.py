"""The groups of busbars that a meshed top loses together, as a tree.

A *busbar* here is any node of the top that feeds a load or a section below it. A set of them is the bits of an integer.
"""

from collections.abc import Iterable, Iterator
from math import isnan, nan
from typing import NamedTuple

from feeder.network.compiled.stages import TRIP
from feeder.network.mesh.model.diagram import Stage
from feeder.network.mesh.model.system import MeshSystem


class Head(NamedTuple):
    """What parts a group from the rest: breakers or, within a protection zone, switches that must be opened first."""

    id: str
    is_switch: bool
    switching_h: float
    remote_h: float


class Groups:
    """Any two groups are apart, or one holds the other. The first holds all busbars."""

    def __init__(self, system: MeshSystem) -> None:
        self._system, self.whole = system, system.any_bit - 1
        self.heads = {self.whole: self._breakers(self.whole, system.diagram.devices)}
        self._tripped: dict[int, int] = {}  # for a group behind switches, all that its faults interrupt
        diagram = system.diagram
        for stage in (TRIP, len(diagram.stages)):
            for point in system.points:
                zone, region = (diagram.spread([point], each) for each in (TRIP, stage))
                tripped, lost = (system.supply.after(each.vertices).lost for each in (zone, region))
                if self._fits(lost):
                    self.heads[lost] = (
                        self._breakers(lost, zone.border) if lost == tripped else self._switches(point, lost)
                    )
                    self._tripped[lost] = tripped

    def add(self, busbars: int) -> None:
        """If they fit in the tree, and would not stop a fault short of its breakers."""
        within_a_zone = any(_holds(busbars, own) and not _holds(busbars, zone) for own, zone in self._tripped.items())
        if self._fits(busbars) and not within_a_zone:
            self.heads[busbars] = self._breakers(busbars, self._system.diagram.devices)

    def tripped(self, group: int) -> int:
        """All that a fault in the group's zone interrupts."""
        return self._tripped.get(group, group)

    def around(self, busbars: int, *, strictly: bool = False) -> int:
        """The least group that holds them."""
        holding = (group for group in self.heads if _holds(group, busbars) and not (strictly and group == busbars))
        return min(holding, key=int.bit_count)

    def cover(self, busbars: int) -> list[int]:
        """The fewest groups that make up these busbars, or the nearest that hold them where none do."""
        needed = {self.around(1 << position) for position in range(busbars.bit_length()) if busbars >> position & 1}
        whole = sum(_outermost(needed))
        return list(_outermost(group for group in self.heads if _holds(whole, group)))

    def _fits(self, busbars: int) -> bool:
        return bool(busbars) and all(g != busbars and g & busbars in (0, g, busbars) for g in self.heads)

    def _breakers(self, busbars: int, border: Iterable[int]) -> Head:
        """It takes as long as the slowest device that it stands for."""
        diagram = self._system.diagram
        devices = [diagram.devices[vertex] for vertex in border]
        crew_h = max((diagram.stages[device.crew_stage].time_h for device in devices), default=0.0)
        first = max((diagram.stages[device.stage] for device in devices), default=Stage(True, 0.0))
        nodes = [diagram.ids[point] for point, bit in self._system.supply.bit.items() if bit & busbars]
        return Head(f"supply to {' + '.join(nodes)}", False, crew_h, nan if first.by_crew else first.time_h)

    def _switches(self, point: int, busbars: int) -> Head:
        """It is open as soon as a fault at the point keeps no other busbars out."""
        diagram, supply = self._system.diagram, self._system.supply
        regions = {stage: diagram.spread([point], number) for number, stage in enumerate(diagram.stages)}
        enough = [stage for stage, region in regions.items() if supply.after(region.vertices).lost == busbars]
        opened = [vertex for vertex in sorted(regions[enough[0]].border) if not diagram.devices[vertex].protective]
        crew_h = max(diagram.stages[diagram.devices[vertex].crew_stage].time_h for vertex in opened)
        name = " + ".join(diagram.ids[vertex] for vertex in opened)
        return Head(name, True, crew_h, nan if enough[0].by_crew else enough[0].time_h)


def opened_h(head: Head, response_h: float) -> float:
    """From a fault until the head is open."""
    return response_h + head.switching_h if isnan(head.remote_h) else head.remote_h


def _holds(group: int, busbars: int) -> bool:
    return not busbars & ~group


def _outermost(groups: Iterable[int]) -> Iterator[int]:
    taken = 0
    for group in sorted(groups, key=lambda group: (-group.bit_count(), group)):
        if not group & taken:
            taken |= group
            yield group
