"""Finds the best pickup that a power flow accepts, starting from the best that fits the capacities."""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from typing import TYPE_CHECKING

from feeder.radial.pickups import Part, Pickup
from feeder.radial.routes import Routes
from feeder.radial.search import Choice, Search

if TYPE_CHECKING:
    from feeder.radial.flows import Refusal

    Check = Callable[[Sequence[tuple[Part, ...]]], Generator[bool, None, list[Refusal | None]]]

# Where there are no more choices than this, they are tried from the best down.
_MOST_TRIED = 256
_MOST_RETRIES = 12


class Checking:
    """Its generators yield when they wait for power flows."""

    def __init__(self, search: Search, routes: Routes, level: int, steps: int, check: Check) -> None:
        self._search, self._routes, self._level, self._steps, self._check = search, routes, level, steps, check
        kept = search.choice_of(search.kept)
        assert kept
        self._kept = kept  # was accepted at an earlier stage

    def best(self, fitting: Choice) -> Generator[bool, None, tuple[Pickup, bool]]:
        """And whether every better choice was refused."""
        (refusal,) = [None] if fitting.worth == self._kept.worth else (yield from self._refusals([fitting]))
        if refusal is None:
            return self._search.pickup(fitting), True
        if choices := self._search.every(_MOST_TRIED):
            choice = yield from self._first_accepted([each for each in choices if each.worth > self._kept.worth])
        else:
            choice = yield from self._smaller(fitting, refusal)
        return (yield from self._topped_up(choice)), bool(choices)

    def _first_accepted(self, choices: list[Choice]) -> Generator[bool, None, Choice]:
        start = 0
        while some := choices[start : 2 * start + 2]:
            if None in (refusals := (yield from self._refusals(some))):
                return some[refusals.index(None)]
            start += len(some)
        return self._kept

    def _smaller(self, choice: Choice, refusal: Refusal) -> Generator[bool, None, Choice]:
        """Allows the ties that are to blame ever fewer kW."""
        blocks, budgets = self._search.blocks, {}
        for _ in range(_MOST_RETRIES):
            for end, head, cuts in blocks.parts(choice.fed_by()):
                if end in refusal.ends:
                    budgets[end] = refusal.limit, refusal.fraction * self._routes.kw_of(head, cuts)
            room = self._routes.room(list(blocks.of_end), self._level, budgets)
            choice, _ = self._search.within(room).best(self._steps)
            if choice.worth <= self._kept.worth:
                break
            (again,) = yield from self._refusals([choice])
            if again is None:
                return self._search.choice_of(choice.fed_by()) or self._kept
            refusal = again
        return self._kept

    def _topped_up(self, choice: Choice) -> Generator[bool, None, Pickup]:
        """Adds one block at a time until none beside the choice is accepted, which also shows what stops each."""
        search, tried, refused = self._search, set(), {}
        while beside := [each for each in search.beside(choice) if each not in tried]:
            tried.add(beside[0])
            if larger := search.with_block(choice, *beside[0]):
                (refusal,) = yield from self._refusals([larger])
                if refusal:
                    refused[beside[0]] = refusal.limit
                else:
                    choice = larger
        stops = [
            (search.blocks.island_head(block), limit)
            for (block, _), limit in refused.items()
            if not choice.fed >> block & 1
        ]
        return search.pickup(choice, stops)

    def _refusals(self, choices: Sequence[Choice]) -> Generator[bool, None, list[Refusal | None]]:
        return self._check([self._search.blocks.parts(choice.fed_by()) for choice in choices])
