"""Finds the best pickup that a power flow accepts, starting from the best that fits the capacities."""

from __future__ import annotations

from collections.abc import Callable, Generator
from typing import TYPE_CHECKING

from feeder.radial.core.topology import Part, Pickup
from feeder.radial.transfer.headroom import Routes
from feeder.radial.transfer.knapsack import Packing, TreeKnapsack

if TYPE_CHECKING:
    from feeder.radial.transfer.power_flow import Refusal

    Check = Callable[[tuple[Part, ...]], Generator[bool, None, Refusal | None]]

# Where there are no more choices than this, the best that is accepted is found for certain.
_MOST_TRIED = 256
_MOST_RETRIES = 12


class PowerFlowSearch:
    """Its generators yield when they wait for power flows."""

    def __init__(self, search: TreeKnapsack, routes: Routes, level: int, steps: int, check: Check) -> None:
        self._search, self._routes, self._level, self._steps, self._check = search, routes, level, steps, check
        kept = search.choice_of(search.kept)
        assert kept
        self._kept = kept  # was accepted at an earlier stage

    def best(self, fitting: Packing) -> Generator[bool, None, tuple[Pickup, bool]]:
        """And whether every better choice was refused."""
        refusal = None if fitting.worth == self._kept.worth else (yield from self._refusal(fitting))
        if refusal is None:
            return self._search.pickup(fitting), True
        if choices := self._search.every(_MOST_TRIED):
            choice = yield from self._best_accepted(choices)
        else:
            choice = yield from self._smaller(fitting, refusal)
        return (yield from self._topped_up(choice)), bool(choices)

    def _best_accepted(self, choices: list[Packing]) -> Generator[bool, None, Packing]:
        """By halving: an accepted choice rules out all worse ones, and a refused one all that hold it."""
        best, left = self._kept, [(choice, choice.fed_by().items()) for choice in choices]
        while left := [each for each in left if each[0].worth > best.worth]:
            choice, fed = left[len(left) // 2]
            if (yield from self._refusal(choice)):
                left = [each for each in left if choice.fed & ~each[0].fed or not fed <= each[1]]
            else:
                best = choice
        return best

    def _smaller(self, choice: Packing, refusal: Refusal) -> Generator[bool, None, Packing]:
        """Allows the ties that are to blame ever fewer kW."""
        blocks, budgets = self._search.blocks, {}
        for _ in range(_MOST_RETRIES):
            for end, head, cuts in blocks.parts(choice.fed_by()):
                if end in refusal.ends:
                    budgets[end] = refusal.limit, refusal.fraction * self._routes.kw_of(head, cuts)
            headroom = self._routes.headroom_within(list(blocks.of_end), self._level, budgets)
            choice, _ = self._search.within(headroom).best(self._steps)
            if choice.worth <= self._kept.worth:
                break
            again = yield from self._refusal(choice)
            if again is None:
                return self._search.choice_of(choice.fed_by()) or self._kept
            refusal = again
        return self._kept

    def _topped_up(self, choice: Packing) -> Generator[bool, None, Pickup]:
        """Adds one block at a time until none beside the choice is accepted, which also shows what stops each."""
        search, tried, refused = self._search, set(), {}
        while beside := [each for each in search.beside(choice) if each not in tried]:
            tried.add(beside[0])
            if larger := search.with_blocks(choice, beside[:1]):
                if refusal := (yield from self._refusal(larger)):
                    refused[beside[0]] = refusal.limit
                else:
                    choice = larger
        stops = [
            (search.blocks.island_head(block), limit)
            for (block, _), limit in refused.items()
            if not choice.fed >> block & 1
        ]
        return search.pickup(choice, stops)

    def _refusal(self, choice: Packing) -> Generator[bool, None, Refusal | None]:
        return self._check(self._search.blocks.parts(choice.fed_by()))
