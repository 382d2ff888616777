"""Goes through every way in which devices can work or fail, asking only about those that come to matter."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Generator
from itertools import count
from typing import Any, TypeVar

import numpy as np

from feeder.network.model import Network
from feeder.tables.problems import refusal

Outcome = TypeVar("Outcome")

MOST_OUTCOMES, _FEWEST_OUTCOMES = 4096, 64
_LEAST_PROB = 1e-12
NEGLIGIBLE_PROB = 1e-8

# The work allowed for a feeder, which is some seconds. An outcome costs 1 for each of its ties, and this much besides.
_WORK, _WORK_OF_OUTCOME = 4_000_000, 20


class Allowance:
    """How many outcomes of one fault are followed. That depends on its feeder alone, so every command agrees."""

    def __init__(self, network: Network) -> None:
        self._feeder, self._feeder_ids = network.zone_feeder, network.feeder_ids
        zones = np.bincount(self._feeder)
        ties = np.bincount(self._feeder[network.ties.zones.ravel()], minlength=len(zones))
        self._affordable: list[int] = (_WORK // (zones * (_WORK_OF_OUTCOME + ties)))[self._feeder].tolist()
        self.unfollowed_prob = 0.0  # the most for any fault

    def outcomes(self, zone: int) -> int:
        return min(max(self._affordable[zone], _FEWEST_OUTCOMES), MOST_OUTCOMES)

    def leave(self, zone: int, prob: float) -> None:
        """Notes the chance of the outcomes of a fault that were not followed."""
        if prob > NEGLIGIBLE_PROB and self._affordable[zone] < _FEWEST_OUTCOMES:
            message = "the feeder has too many devices and ties that may fail for their outcomes to be followed"
            remedy = "Leave remote_success_prob and success_prob blank where they are nearly 1, or split the feeder"
            raise refusal(message, remedy, value=self._feeder_ids[self._feeder[zone]])
        self.unfollowed_prob = max(self.unfollowed_prob, prob)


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
    run: Callable[[Chances], Generator[Any, None, Outcome]], most: int, *, certain: bool
) -> Generator[Any, None, tuple[list[tuple[float, Outcome]], float]]:
    """Each outcome of `run` with its chance, and the chance of those that were not followed.

    Those are the least likely, if they are negligible or too many. Each counts as the outcome that it branches from.
    """
    found: list[list[Any]] = []
    order = count()
    waiting: list[tuple[float, int, int, dict[int, bool]]] = [(-1.0, next(order), -1, {})]
    while waiting and len(found) < most and -waiting[0][0] >= _LEAST_PROB:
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
