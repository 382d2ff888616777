"""Who is picked up, as a knapsack problem on a tree: the blocks that the ties can feed, and that are worth most.

Each tie feeds a connected set of blocks, grown from its end. A small problem is solved by depth-first branch and bound
from a few greedy starts, and a large one by `lagrangian`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from copy import copy
from math import inf, isnan
from typing import TYPE_CHECKING, Any, NamedTuple

from feeder.network.compiled.model import Network
from feeder.radial.core.topology import Topology
from feeder.radial.transfer.blocks import Blocks
from feeder.radial.transfer.headroom import Routes, less

if TYPE_CHECKING:
    from feeder.radial.transfer.lagrangian import SharingProblem

# A block that a tie could feed next: its rank, the block, the tie's end, and all that the tie reaches through it.
_Offer = tuple[Any, int, int, int]
_Rank = Callable[[int, int], Any]


# Depth-first search is tried where the blocks have at most this many outer ends, and for this many steps.
_FEW_ENDS, _MOST_STEPS = 12, 4_000
_WORK_OF_A_STEP = 100_000  # of the Lagrangian search; a step takes some tens of microseconds
_USUAL_STEPS, _USUAL_ZONES, _FEWEST_STEPS = 20_000, 2_200, 500


def search_steps(network: Network, topology: Topology) -> float:
    """The user's, or fewer the more zones lead to ties, to keep a large network quick."""
    if network.grid and not isnan(network.grid.search_steps):
        return network.grid.search_steps
    steps = _USUAL_STEPS * (_USUAL_ZONES / max(int(topology.is_tied.sum()), 1)) ** 6
    return round(min(max(steps, _FEWEST_STEPS), _USUAL_STEPS), -2)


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


class Chosen(NamedTuple):
    packing: Packing
    most: int  # no packing is worth more

    def is_proven(self, least: int = 0) -> bool:
        """That none is both better and worth `least`."""
        return self.most <= max(self.packing.worth, least)


class TreeKnapsack:
    """`unit` is the least step in what counts first in a worth. `steps` limits each search."""

    def __init__(self, blocks: Blocks, worth: list[int], unit: int, routes: Routes, level: int, steps: float) -> None:
        self.blocks, self.routes, self.unit = blocks, routes, unit
        self.kw, self.worth = [max(kw, 0.0) for kw in blocks.sums(routes.below_kw)], worth
        self.most_steps, self._steps = _USUAL_STEPS if isnan(steps) else steps, 0
        self._refused: dict[tuple[int, int], list[tuple[int, dict[int, int]]]] = {}
        self._headroom = routes.headroom(list(blocks.of_end), level)
        self._nothing = Packing(0, 0, self._headroom.kw, None)
        self._uses: dict[tuple[int, int], list[tuple[int, float]]] = {}
        self._large: list[tuple[SharingProblem, list[list[int]]]] = []  # made when first needed, and then shared
        self._set_kept({})

    @property
    def obeys_refusals(self) -> bool:
        return not self._large

    def keeping(self, kept: Mapping[int, int]) -> TreeKnapsack:
        """The same problem where those blocks must stay fed, though perhaps by other ties."""
        other = copy(self)
        other._set_kept(kept)
        return other

    def refuse(self, fed_by: dict[int, int]) -> None:
        """From now on, the depth-first search lets no packing hold all of these."""
        for member in fed_by.items():
            self._refused.setdefault(member, []).append((sum(1 << block for block in fed_by), fed_by))

    def best(self, least: int, *, greedy: bool = False) -> Chosen:
        """The best that was found. Those that are worth under `least` may be passed over."""
        best, first = self.packing_of(self.kept) or self._nothing, self._first_offers(self._densest)
        most = self._bound(first, self._nothing)
        for rank in self._greedy_ranks():
            if max(best.worth, least - 1) >= most:
                return Chosen(best, most)
            packing = self._dive(self._first_offers(rank), self._nothing, rank, None)
            best = packing if self._beats(packing, best) else best
        ends = len(self.blocks.of_end) + sum(not children for children in self.blocks.children)
        steps = min(self.most_steps * (not greedy), _MOST_STEPS if ends <= _FEW_ENDS and not self._large else 1)
        self._steps, waiting = 0, [(first, self._nothing)]
        while waiting and self._steps < steps:
            offers, packing = waiting.pop()
            self._steps += 1
            if self._bound(offers, packing) > max(best.worth, least - 1):
                packing = self._dive(offers, packing, self._densest, waiting)
                best = packing if self._beats(packing, best) else best
        if waiting and steps and not self._must & ~best.fed:
            return self._by_lagrangian(best, least)
        return Chosen(best, most if waiting else max(best.worth, least - 1))

    def every(self, most: int, least: int) -> list[Packing] | None:
        """Every packing that is worth over `least`, the best first; or None if there are more than that many."""
        found: list[Packing] = []
        waiting = [(self._first_offers(self._densest), self._nothing)]
        for _ in range(8 * most):
            if not waiting:
                return sorted(found, key=lambda each: -each.worth)
            offers, packing = waiting.pop()
            if self._bound(offers, packing) > least:
                packing = self._dive(offers, packing, self._densest, waiting)
                found += [packing] * (packing.worth > least and not self._must & ~packing.fed)
            if len(found) > most:
                break
        return None

    def packing_of(self, fed_by: Mapping[int, int]) -> Packing | None:
        """None if they do not fit."""
        return self.with_blocks(self._nothing, fed_by.items())

    def limits(self) -> Iterator[tuple[list[list[float]], float]]:
        """For each limit, the kW that each block would take of it from each tie, and its headroom."""
        blocks, ends = range(len(self.kw)), self.blocks.of_end
        uses = [[dict(self._uses_of(block, end)) for block in blocks] for end in ends]
        for position, kw in enumerate(self._headroom.kw):
            yield [[each.get(position, 0.0) for each in row] for row in uses], kw

    def _set_kept(self, kept: Mapping[int, int]) -> None:
        self.kept, self._must = kept, sum(1 << block for block in kept)
        self.kept_packing = self.packing_of(kept) or self._nothing
        # The first in rank are those that must be fed, and then those that are worth most for each kW.
        self._rank = [-value / kw if kw > 0 else -inf for value, kw in zip(self.worth, self.kw, strict=True)]
        for block in kept:
            self._rank[block] = -inf
        self._by_rank = sorted(range(len(self.kw)), key=self._rank.__getitem__)

    def _by_lagrangian(self, start: Packing, least: int) -> Chosen:
        """It weighs only what counts first. Blocks that add nothing to that are then taken if they fit."""
        from feeder.radial.transfer.lagrangian import best_sharing  # its compiler is slow to import

        if not self._large:
            self._large.append(self._lagrangian())
        (problem, ends_of), blocks = self._large[0], self.blocks
        supply = {end: number for number, ends in enumerate(ends_of) for end in ends}
        kept = tuple((block, supply[end]) for block, end in self.kept.items())
        assignment, most, _ = best_sharing(problem, kept, least // self.unit, self.most_steps * _WORK_OF_A_STEP)
        grown: list[tuple[int, int]] = []
        for ends, row in zip(ends_of, assignment.tolist(), strict=True):
            for end in sorted(ends, key=lambda each: each not in self.kept.values()):
                reached = [blocks.of_end[end]]
                for block in reached:
                    if block >= 0 and row[block]:
                        row[block] = 0
                        grown.append((block, end))
                        reached += [blocks.above[block], *blocks.children[block]]
        if (best := self.with_blocks(self._nothing, grown)) is None:  # it is over a limit by rounding
            return Chosen(start, most * self.unit)
        while larger := next(filter(None, (self.with_blocks(best, [each]) for each in self.beside(best))), None):
            best = larger
        return Chosen(best if best.worth > start.worth else start, most * self.unit)

    def _lagrangian(self) -> tuple[SharingProblem, list[list[int]]]:
        """With the ends of each supply."""
        from feeder.radial.transfer.lagrangian import SharingProblem
        from feeder.radial.transfer.set_graph import TieGroup

        headroom, blocks, supplies = self._headroom, self.blocks, []
        alike: dict[tuple[tuple[int, ...], int], list[int]] = {}
        for end in blocks.of_end:
            alike.setdefault((tuple(headroom.on_all[end]), end if headroom.on_some[end] else -1), []).append(end)
        for (limits, lone), ends in alike.items():
            uses = [dict(self._uses_of(block, lone)) for block in range(len(self.kw))] if lone >= 0 else []
            inside = ((headroom.kw[at], tuple(each[at] for each in uses)) for at in headroom.on_some.get(lone, ()))
            supplies.append(TieGroup(tuple(blocks.of_end[end] for end in ends), limits, tuple(inside)))
        values = tuple(worth // self.unit for worth in self.worth)
        problem = SharingProblem(tuple(blocks.above), tuple(self.kw), values, tuple(supplies), tuple(headroom.kw))
        return problem, list(alike.values())

    def _is_refused(self, fed: int, last: tuple[int, int, Any]) -> bool:
        held = [fed_by for blocks, fed_by in self._refused[last[:2]] if not blocks & ~fed]
        return bool(held) and any(each.items() <= Packing(0, fed, [], last).fed_by().items() for each in held)

    def with_blocks(self, packing: Packing, more: Iterable[tuple[int, int]]) -> Packing | None:
        worth, fed, headroom_kw, last = packing.worth, packing.fed, packing.headroom_kw, packing.last
        for block, end in more:
            if (left := self._left(headroom_kw, block, end)) is None:
                return None
            worth, fed, headroom_kw, last = worth + self.worth[block], fed | 1 << block, left, (block, end, last)
        return Packing(worth, fed, headroom_kw, last)

    def beside(self, packing: Packing) -> list[tuple[int, int]]:
        """Each block that is out with the end of a tie that could feed it next, those worth most for each kW first."""
        blocks, fed_by = self.blocks, packing.fed_by()
        beside = [(block, end) for end, block in blocks.of_end.items()]
        beside += [
            (other, end) for block, end in fed_by.items() for other in (blocks.above[block], *blocks.children[block])
        ]
        return sorted(
            (each for each in beside if each[0] >= 0 and each[0] not in fed_by), key=lambda each: self._rank[each[0]]
        )

    def stops(self, packing: Packing) -> Iterator[tuple[int, int]]:
        """For each block beside the choice that does not fit, its island and the limit that it would break most."""
        for block, end in self.beside(packing):
            over = [(kw - packing.headroom_kw[position], position) for position, kw in self._uses_of(block, end)]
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

    def _beats(self, packing: Packing, best: Packing) -> bool:
        return not self._must & ~packing.fed and packing.worth > best.worth

    def _first_offers(self, rank: _Rank) -> list[_Offer]:
        blocks = self.blocks
        offers = [
            (rank(block, end), block, end, blocks.below[blocks.island[block]]) for end, block in blocks.of_end.items()
        ]
        return sorted(offers, reverse=True)

    def _dive(
        self, offers: list[_Offer], packing: Packing, rank: _Rank, declined: list[tuple[list[_Offer], Packing]] | None
    ) -> Packing:
        """Takes every offer that fits, in order of rank. `declined` gets each way of going on without one of them."""
        (worth, fed, headroom_kw, last), left_after, worths = packing, self._left, self.worth
        children, below, aboves = self.blocks.children, self.blocks.below, self.blocks.above
        while offers:
            _, block, end, reach = offers.pop()
            if fed >> block & 1 or (left := left_after(headroom_kw, block, end)) is None:
                continue
            if (block, end) in self._refused and self._is_refused(fed | 1 << block, (block, end, last)):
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
        self._steps += (fed ^ packing.fed).bit_count()
        return Packing(worth, fed, headroom_kw, last)

    def _bound(self, offers: list[_Offer], packing: Packing) -> int:
        """No more than this is to be had, even by feeding fractions of any blocks within reach."""
        (worth, fed, left_kw, _), reach, ends = packing, 0, set()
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
            self.kw,
            self.worth,
        )
        for block in self._by_rank:
            if reach >> block & 1:
                if kw[block] > headroom_kw:
                    fraction = int(worths[block] * max(headroom_kw, 0) / kw[block] * (1 + 1e-9))
                    return -1 if self._must >> block & 1 else worth + fraction + 2 * self.unit
                worth, headroom_kw = worth + worths[block], headroom_kw - kw[block]
        return worth

    def _left(self, headroom_kw: list[float], block: int, end: int) -> list[float] | None:
        """The headroom after that tie takes the block, or None if it does not fit."""
        if self._headroom.on_some[end]:
            return less(headroom_kw, self._uses_of(block, end))
        kw, left = self.kw[block], headroom_kw.copy()  # the usual case, in a third of the time
        for position in self._headroom.on_all[end]:
            if kw > left[position]:
                return None
            left[position] -= kw
        return left

    def _uses_of(self, block: int, end: int) -> list[tuple[int, float]]:
        if (uses := self._uses.get((block, end))) is None:
            piece = self.blocks.head[block], self.blocks.cuts[block], self.kw[block]
            uses = self._uses[block, end] = self.routes.uses(self._headroom, end, *piece)
        return uses
