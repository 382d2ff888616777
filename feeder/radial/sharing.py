"""Shares the islands of one stage among their ties, within the limits."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Sequence
from functools import cached_property, partial
from math import isnan
from typing import TYPE_CHECKING

import numpy as np

from feeder.network.model import Network
from feeder.radial.blocks import Blocks, Worth
from feeder.radial.checking import Checking
from feeder.radial.pickups import Island, Part, Pickup, Skeleton, Usable
from feeder.radial.routes import Room, Routes, less
from feeder.radial.search import Search

if TYPE_CHECKING:
    from feeder.radial.flows import Flows

# Steps of search: for the whole network, shared among the zones that have ties below them, and at most for one choice.
_STEPS, _MOST_STEPS = 200_000, 50_000
_CHOICES_IF_UNSURE = 5  # roughly how many times as many there are where ties or commands may fail

_Parts = tuple[Part, ...]


class Sharing:
    """Its generators yield when they wait for `solve_flows`."""

    def __init__(self, network: Network, skeleton: Skeleton, *, names_stops: bool) -> None:
        self._names_stops = names_stops
        self._network, self._skeleton, grid = network, skeleton, network.grid
        self._routes = Routes(grid, network.zones, skeleton) if grid else None
        self.flows: Flows | None = None
        if grid and grid.circuit and self._routes:
            from feeder.radial import flows  # its library is slow to import

            self.flows = flows.Flows(network, grid, grid.circuit, skeleton, self._routes)
        unsure = (
            "commands" in network.effects or (np.append(network.devices.success_prob, 1)[network.ties.device] < 1).any()
        )
        by_size = min(
            _STEPS // max(1, int(skeleton.is_tied.sum()) * (_CHOICES_IF_UNSURE if unsure else 1)), _MOST_STEPS
        )
        self.steps = by_size if grid is None or isnan(grid.search_steps) else int(grid.search_steps)
        self.searched = self.unproven = 0

    @cached_property
    def _worth(self) -> Worth:
        return Worth(self._network, self._skeleton)

    def solve_flows(self) -> None:
        assert self.flows
        self.flows.solve()

    def choose(
        self, tops: tuple[int, ...], islands: Sequence[Island], usable: Usable, kept: _Parts, level: int
    ) -> Generator[bool, None, Pickup]:
        """The best that the ties can feed, which includes all that is `kept` from earlier stages."""
        if kept and self._size(part[1:] for part in kept) == self._size(island[:2] for island in islands):
            return Pickup(kept)
        in_use = {part.end for part in kept}
        if self._routes is None:
            return Pickup(tuple(Part(max(ends, key=in_use.__contains__), head, holes) for head, holes, ends in islands))
        room = self._routes.room([end for island in islands for end in island.ends], level)
        whole = self._whole(self._routes, islands, room, in_use)
        if whole and not (self.flows and (yield from self.flows.refusal(tops, whole, level))):
            return Pickup(whole)
        self.searched += 1
        blocks = Blocks(islands, self._skeleton, self._worth, usable)
        search = Search(blocks, self._worth, self._routes, room, blocks.fed_by(kept, self._skeleton))
        best, proven = search.best(self.steps)
        if self.flows:
            check = partial(self.flows.refusal, tops, level=level)
            pickup, exact = yield from Checking(search, self._routes, level, self.steps, check).best(best)
        else:
            pickup, exact = search.pickup(best) if self._names_stops else Pickup(blocks.parts(best.fed_by())), True
        self.unproven += not (proven and exact)
        return pickup

    def _size(self, pieces: Iterable[tuple[int, Sequence[int]]]) -> int:
        stop = self._skeleton.stop
        return sum(stop[head] - head - sum(stop[cut] - cut for cut in cuts) for head, cuts in pieces)

    @staticmethod
    def _whole(routes: Routes, islands: Sequence[Island], room: Room, in_use: set[int]) -> _Parts:
        """Each island on one tie, or nothing if that does not readily fit."""
        parts, room_kw = [], room.kw
        for head, holes, ends in islands:
            for end in sorted(ends, key=lambda each: each not in in_use):
                left = less(room_kw, routes.uses(room, end, head, holes, routes.kw_of(head, holes)))
                if left is not None:
                    parts.append(Part(end, head, holes))
                    room_kw = left
                    break
            else:
                return ()
        return tuple(parts)
