"""Shares the islands of one stage among their ties, within the limits."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Sequence
from functools import cached_property
from math import isnan
from typing import TYPE_CHECKING

from feeder.network.model import Network
from feeder.radial.blocks import Blocks, Worth
from feeder.radial.pickups import Island, Part, Pickup, Skeleton, Usable
from feeder.radial.routes import Room, Routes, less
from feeder.radial.search import Choice, Search

if TYPE_CHECKING:
    from feeder.radial.flows import Flows, Refusal

# Steps of search: for the whole network, shared among the zones that have ties below them, and at most for one choice.
_STEPS, _MOST_STEPS = 200_000, 50_000
# Where a power flow refuses the best choice: up to this many others are all tried; otherwise ever smaller ones are.
_MOST_TRIED, _MOST_RETRIES = 256, 12

_Parts = tuple[Part, ...]


class Sharing:
    """Its generators yield when they wait for `solve_flows`."""

    def __init__(self, network: Network, skeleton: Skeleton) -> None:
        self._network, self._skeleton, grid = network, skeleton, network.grid
        self._routes = Routes(grid, network.zones, skeleton) if grid else None
        self.flows: Flows | None = None
        if grid and grid.circuit:
            from feeder.radial import flows  # its library is slow to import

            self.flows = flows.Flows(network, grid, grid.circuit, skeleton)
        by_size = min(_STEPS // max(1, int(skeleton.is_tied.sum())), _MOST_STEPS)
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
        if self._size(part[1:] for part in kept) == self._size(island[:2] for island in islands):
            return Pickup(kept)
        in_use = {part.end for part in kept}
        if self._routes is None:
            return Pickup(tuple(Part(max(ends, key=in_use.__contains__), head, holes) for head, holes, ends in islands))
        room = self._routes.room([end for island in islands for end in island.ends], level, {})
        whole = self._whole(self._routes, islands, room, in_use)
        if whole and (yield from self._refusals(tops, [whole], level)) == [None]:
            return Pickup(whole)
        self.searched += 1
        blocks = Blocks(islands, self._skeleton, self._worth, usable)
        return (yield from self._in_part(self._routes, tops, blocks, room, kept, level))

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

    def _in_part(
        self, routes: Routes, tops: tuple[int, ...], blocks: Blocks, room: Room, kept: _Parts, level: int
    ) -> Generator[bool, None, Pickup]:
        kept_by, kept_worth = blocks.fed_by(kept, self._skeleton), self._worth.of(part[1:] for part in kept)
        budgets: dict[int, tuple[int, float]] = {}
        for _ in range(_MOST_RETRIES):
            search = Search(blocks, self._worth, routes, room, kept_by)
            choice, proven = search.best(self.steps)
            parts = blocks.parts(choice.fed_by()) if choice and choice.worth > kept_worth else kept
            (refusal,) = [None] if parts is kept else (yield from self._refusals(tops, [parts], level))
            if refusal is None:
                self.unproven += bool(budgets) or not proven
                stops = search.stops(choice) if choice else self._everywhere(blocks, budgets.values())
                return Pickup(parts, tuple(sorted(set(stops))))
            if not budgets and (choices := search.every(_MOST_TRIED)):
                better = [each for each in choices if each.worth > kept_worth]
                return (yield from self._first_accepted(tops, blocks, search, better, kept, level))
            for part in parts:
                if part.end in refusal.ends:
                    budgets[part.end] = refusal.limit, refusal.fraction * routes.kw_of(part.head, part.cuts)
            room = routes.room(list(blocks.of_end), level, budgets)
        self.unproven += 1
        return Pickup(kept, tuple(sorted(set(self._everywhere(blocks, budgets.values())))))

    def _first_accepted(
        self, tops: tuple[int, ...], blocks: Blocks, search: Search, choices: list[Choice], kept: _Parts, level: int
    ) -> Generator[bool, None, Pickup]:
        last: dict[int, int] = {}  # for each island, the limit that last refused some of it
        start = 0
        while some := choices[start : 2 * start + 2]:
            tried = [blocks.parts(choice.fed_by()) for choice in some]
            for choice, parts, refusal in zip(
                some, tried, (yield from self._refusals(tops, tried, level)), strict=True
            ):
                if refusal is None:
                    out = {blocks.head[blocks.island[b]] for b in range(len(blocks.head)) if not choice.fed >> b & 1}
                    stops = {stop for stop in last.items() if stop[0] in out}
                    return Pickup(parts, tuple(sorted(stops.union(search.stops(choice)))))
                last |= {blocks.head[blocks.island[blocks.of_end[end]]]: refusal.limit for end in refusal.ends}
            start += len(some)
        return Pickup(kept, tuple(sorted(last.items())))

    @staticmethod
    def _everywhere(blocks: Blocks, limits: Iterable[tuple[int, float]]) -> list[tuple[int, int]]:
        return [(blocks.head[first], limit) for limit, _ in limits for first in set(blocks.island)]

    def _refusals(
        self, tops: tuple[int, ...], tried: Sequence[_Parts], level: int
    ) -> Generator[bool, None, list[Refusal | None]]:
        if self.flows is None:
            return [None] * len(tried)
        return (yield from self.flows.refusals(tops, tried, level))
