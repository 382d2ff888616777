"""Who is picked up, as a knapsack problem on a tree: the blocks that the ties can feed, and that are worth most.

Each tie feeds a connected set of blocks, grown from its end. The problem holds the knapsack problem, so the search is
by branch and bound, from a few greedy starts, and it stops after a number of steps.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from copy import copy
from math import inf
from typing import Any, NamedTuple

from feeder.radial.core.topology import Pickup
from feeder.radial.transfer.blocks import Blocks, Worth
from feeder.radial.transfer.headroom import Headroom, Routes, less

# A block that a tie could feed next: its rank, the block, the tie's end, and all that the tie reaches through it.
_Offer = tuple[Any, int, int, int]
_Rank = Callable[[int, int], Any]


class Packing(NamedTuple):
    worth: int
    fed: int  # a set of blocks
    headroom_kw: list[float]
    last: tuple[int, int, Any] | None  # the last block that was fed, its tie's end, and the same for the one before

    def fed_by(self) -> dict[int, int]:
        fed_by, last = {}, self.last
        while last:
            block, fed_by[block], last = last
        return fed_by


class TreeKnapsack:
    """All that `kept` feeds must stay fed, though perhaps by another tie."""

    def __init__(
        self, blocks: Blocks, worth: Worth, routes: Routes, headroom: Headroom, kept: Mapping[int, int]
    ) -> None:
        self.blocks, self._routes, self._headroom, self.kept, self._unit = blocks, routes, headroom, kept, worth.unit
        self._kw, self._worth = blocks.sums(routes.below_kw), blocks.sums(worth.below)
        self._must = sum(1 << block for block in kept)
        # The first in rank are those that must be fed, and then those that are worth most for each kW.
        self._rank = [-value / kw if kw > 0 else -inf for value, kw in zip(self._worth, self._kw, strict=True)]
        for block in kept:
            self._rank[block] = -inf
        self._by_rank = sorted(range(len(self._kw)), key=self._rank.__getitem__)
        self._uses: dict[tuple[int, int], list[tuple[int, float]]] = {}
        self._nothing = Packing(0, 0, headroom.kw, None)
        self._steps = 0

    def within(self, headroom: Headroom) -> TreeKnapsack:
        """The same search under other limits, which what is kept need not fit."""
        other = copy(self)
        other._headroom, other._uses, other._nothing = headroom, {}, Packing(0, 0, headroom.kw, None)
        return other

    def pickup(self, choice: Packing, stops: Iterable[tuple[int, int]] = ()) -> Pickup:
        return Pickup(self.blocks.parts(choice.fed_by()), tuple(sorted({*self.stops(choice), *stops})))

    def best(self, steps: float) -> tuple[Packing, bool]:
        """The best that was found, and whether it is proven to be the best."""
        best, first = self.choice_of(self.kept) or self._nothing, self._first_offers(self._densest)
        most = self._bound(first, self._nothing)
        for rank in self._greedy_ranks():
            choice = self._dive(self._first_offers(rank), self._nothing, rank, None)
            best = choice if self._beats(choice, best) else best
            if best.worth >= most:
                return best, True
        self._steps, waiting = 0, [(first, self._nothing)]
        while waiting and self._steps < steps:
            offers, choice = waiting.pop()
            self._steps += 1
            if self._bound(offers, choice) > best.worth:
                choice = self._dive(offers, choice, self._densest, waiting)
                best = choice if self._beats(choice, best) else best
        return best, not waiting

    def every(self, most: int) -> list[Packing] | None:
        """Every choice that fits, the best first, or None if there are more than that many."""
        found: list[Packing] = []
        waiting = [(self._first_offers(self._densest), self._nothing)]
        for _ in range(4 * most):
            choice = self._dive(*waiting.pop(), self._densest, waiting)
            found += [choice] * self._beats(choice, self._nothing)
            if len(found) > most:
                break
            if not waiting:
                return sorted(found, key=lambda each: -each.worth)
        return None

    def choice_of(self, fed_by: Mapping[int, int]) -> Packing | None:
        """None if they do not fit."""
        return self.with_blocks(self._nothing, fed_by.items())

    def with_blocks(self, choice: Packing, more: Iterable[tuple[int, int]]) -> Packing | None:
        worth, fed, headroom_kw, last = choice.worth, choice.fed, choice.headroom_kw, choice.last
        for block, end in more:
            if (left := self._left(headroom_kw, block, end)) is None:
                return None
            worth, fed, headroom_kw, last = worth + self._worth[block], fed | 1 << block, left, (block, end, last)
        return Packing(worth, fed, headroom_kw, last)

    def beside(self, choice: Packing) -> list[tuple[int, int]]:
        """Each block that is out with the end of a tie that could feed it next, those worth most for each kW first."""
        blocks, fed_by = self.blocks, choice.fed_by()
        beside = [(block, end) for end, block in blocks.of_end.items()]
        beside += [
            (other, end) for block, end in fed_by.items() for other in (blocks.above[block], *blocks.children[block])
        ]
        return sorted(
            (each for each in beside if each[0] >= 0 and each[0] not in fed_by), key=lambda each: self._rank[each[0]]
        )

    def stops(self, choice: Packing) -> Iterator[tuple[int, int]]:
        """For each block beside the choice that does not fit, its island and the limit that it would break most."""
        for block, end in self.beside(choice):
            over = [(kw - choice.headroom_kw[position], position) for position, kw in self._uses_of(block, end)]
            if over and max(over)[0] > 0:
                yield self.blocks.island_head(block), self._headroom.limits[max(over)[1]]

    def _densest(self, block: int, _end: int) -> float:
        return self._rank[block]

    def _greedy_ranks(self) -> Iterator[_Rank]:
        blocks, headroom = self.blocks, self._headroom
        if len(blocks.of_end) > 1:
            # So that no tie runs ahead and strands the laterals behind it, they come before the way to another tie.
            ends = sum({1 << block for block in blocks.of_end.values()})
            headroom_kw = {
                end: min((headroom.kw[each] for each in on_all), default=inf) for end, on_all in headroom.on_all.items()
            }
            yield lambda block, end: (
                (0, -headroom_kw[end]) if blocks.of_end[end] == block
                else (2, -headroom_kw[end]) if blocks.below[block] & ends
                else (1, self._rank[block])
            )  # fmt: skip
        if self.kept:
            yield lambda block, end: (self.kept.get(block) != end, self._rank[block])
        yield self._densest

    def _beats(self, choice: Packing, best: Packing) -> bool:
        return not self._must & ~choice.fed and choice.worth > best.worth

    def _first_offers(self, rank: _Rank) -> list[_Offer]:
        blocks = self.blocks
        offers = [
            (rank(block, end), block, end, blocks.below[blocks.island[block]]) for end, block in blocks.of_end.items()
        ]
        return sorted(offers, reverse=True)

    def _dive(
        self, offers: list[_Offer], choice: Packing, rank: _Rank, declined: list[tuple[list[_Offer], Packing]] | None
    ) -> Packing:
        """Takes every offer that fits, in order of rank. `declined` gets each way of going on without one of them."""
        (worth, fed, headroom_kw, last), left_after, worths = choice, self._left, self._worth
        children, below, aboves = self.blocks.children, self.blocks.below, self.blocks.above
        while offers:
            _, block, end, reach = offers.pop()
            if fed >> block & 1 or (left := left_after(headroom_kw, block, end)) is None:
                continue
            if declined is not None:
                declined.append((offers.copy(), Packing(worth, fed, headroom_kw, last)))
            worth, fed, headroom_kw, last = worth + worths[block], fed | 1 << block, left, (block, end, last)
            for child in children[block]:
                if reach >> child & 1:
                    offers.append((rank(child, end), child, end, below[child]))
            if (above := aboves[block]) >= 0 and reach >> above & 1:
                offers.append((rank(above, end), above, end, reach & ~below[block]))
            offers.sort(reverse=True)
        self._steps += (fed ^ choice.fed).bit_count()
        return Packing(worth, fed, headroom_kw, last)

    def _bound(self, offers: list[_Offer], choice: Packing) -> int:
        """No more than this is to be had, even by feeding fractions of any blocks within reach."""
        (worth, fed, left_kw, _), reach, ends = choice, 0, set()
        for _, block, end, beyond in offers:
            if not fed >> block & 1:
                reach |= beyond
                ends.add(end)
        reach &= ~fed
        if self._must & ~fed & ~reach:
            return -1
        tightest = {min(self._headroom.on_all[end], key=left_kw.__getitem__, default=-1) for end in ends}
        headroom_kw, kw, worths = (
            inf if -1 in tightest else sum(map(left_kw.__getitem__, tightest)),
            self._kw,
            self._worth,
        )
        for block in self._by_rank:
            if reach >> block & 1:
                if kw[block] > headroom_kw:
                    fraction = int(worths[block] * max(headroom_kw, 0) / kw[block] * (1 + 1e-9))
                    return -1 if self._must >> block & 1 else worth + fraction + 2 * self._unit
                worth, headroom_kw = worth + worths[block], headroom_kw - kw[block]
        return worth

    def _left(self, headroom_kw: list[float], block: int, end: int) -> list[float] | None:
        """The headroom after that tie takes the block, or None if it does not fit."""
        if self._headroom.on_some[end]:
            return less(headroom_kw, self._uses_of(block, end))
        kw, left = self._kw[block], headroom_kw.copy()  # the usual case, in a third of the time
        for position in self._headroom.on_all[end]:
            if kw > left[position]:
                return None
            left[position] -= kw
        return left

    def _uses_of(self, block: int, end: int) -> list[tuple[int, float]]:
        if (uses := self._uses.get((block, end))) is None:
            piece = self.blocks.head[block], self.blocks.cuts[block], self._kw[block]
            uses = self._uses[block, end] = self._routes.uses(self._headroom, end, *piece)
        return uses
