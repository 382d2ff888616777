"""Goes through every way in which devices can work or fail, asking only about those that come to matter."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Generator
from itertools import count
from typing import Any, TypeVar

Outcome = TypeVar("Outcome")

MOST_OUTCOMES = 4096
_LEAST_PROB = 1e-12


class Chances:
    """Answers as it was told to, and otherwise with what is likelier."""

    def __init__(self, told: dict[int, bool], *, certain: bool = False) -> None:
        self.known, self._certain = dict(told), certain
        self.failed = {event for event, works in told.items() if not works}
        self.guessed: list[tuple[int, float]] = []  # an event, and the chance of the answer that was given

    def works(self, event: int, prob: float) -> bool:
        if prob == 1 or self._certain:
            return True
        if event not in self.known:
            self.known[event] = prob >= 0.5
            self.guessed.append((event, max(prob, 1 - prob)))
            if prob < 0.5:
                self.failed.add(event)
        return self.known[event]


def outcomes(
    run: Callable[[Chances], Generator[Any, None, Outcome]], *, certain: bool
) -> Generator[Any, None, tuple[list[tuple[float, Outcome]], float]]:
    """Each outcome of `run` with its chance, and the chance of those that were not followed.

    Those are the least likely, if they are negligible or too many. Each counts as the outcome that it branches from.
    """
    found: list[list[Any]] = []
    order = count()
    waiting: list[tuple[float, int, int, dict[int, bool]]] = [(-1.0, next(order), -1, {})]
    while waiting and len(found) < MOST_OUTCOMES and -waiting[0][0] >= _LEAST_PROB:
        less_prob, _, _, told = heapq.heappop(waiting)
        prob, chances = -less_prob, Chances(told, certain=certain)
        outcome = yield from run(chances)
        for event, likelier in chances.guessed:
            if likelier < 1:
                other = told | {event: not chances.known[event]}
                heapq.heappush(waiting, (-prob * (1 - likelier), next(order), len(found), other))
            told, prob = told | {event: chances.known[event]}, prob * likelier
        found.append([prob, outcome])
    for less_prob, _, origin, _ in waiting:
        found[origin][0] -= less_prob
    return [(prob, outcome) for prob, outcome in found], -sum(each[0] for each in waiting)
