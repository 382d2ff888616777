"""Load-transfer allocation: which part of each island of a stage each tie picks up, within the limits."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Sequence
from functools import cached_property, partial
from math import isnan
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from feeder.network.compiled.model import Network
from feeder.radial.core.event_tree import PowerFlowPendingError
from feeder.radial.core.stages import Usability
from feeder.radial.core.topology import Island, Part, Pickup, Topology
from feeder.radial.transfer.blocks import Blocks, Worth
from feeder.radial.transfer.flow_search import PowerFlowSearch
from feeder.radial.transfer.headroom import Headroom, Routes, less
from feeder.radial.transfer.knapsack import TreeKnapsack

if TYPE_CHECKING:
    from feeder.radial.transfer.power_flow import PowerFlowCheck

# Steps of search: for the whole network, shared among the zones that have ties below them, and at most for one choice.
_STEPS, _MOST_STEPS = 200_000, 50_000
_CHOICES_IF_UNSURE = 5  # roughly how many times as many there are where ties or commands may fail

_Parts = tuple[Part, ...]
_Gear = TypeVar("_Gear", bound=Usability)


class Allocation:
    def __init__(self, network: Network, topology: Topology, *, names_stops: bool) -> None:
        self._names_stops = names_stops
        self._network, self._topology, grid = network, topology, network.grid
        self._routes = Routes(grid, network.zones, topology) if grid else None
        self.flows: PowerFlowCheck | None = None
        if grid and grid.circuit and self._routes:
            from feeder.radial.transfer import power_flow  # its library is slow to import

            self.flows = power_flow.PowerFlowCheck(network, grid, grid.circuit, topology, self._routes)
        unsure = (
            "commands" in network.features
            or (np.append(network.devices.success_prob, 1)[network.ties.device] < 1).any()
        )
        by_size = min(
            _STEPS // max(1, int(topology.is_tied.sum()) * (_CHOICES_IF_UNSURE if unsure else 1)), _MOST_STEPS
        )
        self.steps = by_size if grid is None or isnan(grid.search_steps) else int(grid.search_steps)
        self.searched = self.unproven = 0
        self._zone_of = {device: zone for zone, device in enumerate(topology.device) if device >= 0}
        self._chosen: dict[Any, tuple[Pickup, int]] = {}
        self._waiting: dict[Any, tuple[Generator[bool, None, Pickup], Usability]] = {}

    @cached_property
    def _worth(self) -> Worth:
        return Worth(self._network, self._topology)

    def solve_flows(self) -> None:
        assert self.flows
        self.flows.solve()

    def pick_up(
        self,
        tops: tuple[int, ...],
        islands: list[Island],
        kept: _Parts,
        level: int,
        gear: _Gear,
        can_open: Callable[[_Gear, int], bool],
    ) -> Pickup:
        """Many faults and outcomes come to the same choice, which is made once. It may have to wait for power flows."""
        heads, zone_of = [island.head for island in islands], self._zone_of
        stuck = [d for d in gear.failed if d in zone_of and self._topology.is_below(zone_of[d], heads)]
        key = (*islands, tops if self.flows else (), gear.stage, kept, level, *sorted(stuck))
        if key not in self._chosen:
            own = type(gear)(gear.stages, gear.stage, stuck)
            start = self._choose(tops, islands, partial(can_open, own), kept, level), own
            choosing, used = self._waiting.setdefault(key, start)
            try:
                next(choosing)
                raise PowerFlowPendingError
            except StopIteration as done:
                self._chosen[key] = done.value, used.next_stage
                del self._waiting[key]
        pickup, next_stage = self._chosen[key]
        gear.next_stage = min(gear.next_stage, next_stage)
        return pickup

    def _choose(
        self, tops: tuple[int, ...], islands: Sequence[Island], usable: Callable[[int], bool], kept: _Parts, level: int
    ) -> Generator[bool, None, Pickup]:
        """The best that the ties can feed, which includes all that is `kept` from earlier stages."""
        if kept and self._size(part[1:] for part in kept) == self._size(island[:2] for island in islands):
            return Pickup(kept)
        in_use = {part.end for part in kept}
        if self._routes is None:
            return Pickup(tuple(Part(max(ends, key=in_use.__contains__), head, holes) for head, holes, ends in islands))
        headroom = self._routes.headroom([end for island in islands for end in island.ends], level)
        whole = self._whole(self._routes, islands, headroom, in_use)
        if whole and not (self.flows and (yield from self.flows.refusal(tops, whole, level))):
            return Pickup(whole)
        self.searched += 1
        blocks = Blocks(islands, self._topology, self._worth, usable)
        search = TreeKnapsack(blocks, self._worth, self._routes, headroom, blocks.fed_by(kept, self._topology))
        best, proven = search.best(self.steps)
        if self.flows:
            check = partial(self.flows.refusal, tops, level=level)
            pickup, exact = yield from PowerFlowSearch(search, self._routes, level, self.steps, check).best(best)
        else:
            pickup, exact = search.pickup(best) if self._names_stops else Pickup(blocks.parts(best.fed_by())), True
        self.unproven += not (proven and exact)
        return pickup

    def _size(self, pieces: Iterable[tuple[int, Sequence[int]]]) -> int:
        stop = self._topology.stop
        return sum(stop[head] - head - sum(stop[cut] - cut for cut in cuts) for head, cuts in pieces)

    @staticmethod
    def _whole(routes: Routes, islands: Sequence[Island], headroom: Headroom, in_use: set[int]) -> _Parts:
        """Each island on one tie, or nothing if that does not readily fit."""
        parts, headroom_kw = [], headroom.kw
        for head, holes, ends in islands:
            for end in sorted(ends, key=lambda each: each not in in_use):
                left = less(headroom_kw, routes.uses(headroom, end, head, holes, routes.kw_of(head, holes)))
                if left is not None:
                    parts.append(Part(end, head, holes))
                    headroom_kw = left
                    break
            else:
                return ()
        return tuple(parts)
