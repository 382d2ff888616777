"""The event tree of a fault: every way in which devices and commands can work or fail, with its probability.

It is expanded best first, and branches only on the events that come to matter. Unlikely branches are truncated.
"""

import heapq
from collections.abc import Callable
from itertools import count
from typing import Any, TypeVar

import numpy as np

from feeder.network.compiled.model import Network
from feeder.tables.problems import refusal

Outcome = TypeVar("Outcome")

MOST_OUTCOMES, _FEWEST_OUTCOMES = 4096, 64
_LEAST_PROB = 1e-12
NEGLIGIBLE_PROB = 1e-8

# The work allowed for a feeder, which is some seconds. An outcome costs 1 for each of its ties, and this much besides.
_WORK, _WORK_OF_OUTCOME = 4_000_000, 20


class Truncation:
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
        """Notes the probability of the outcomes of a fault that were not followed."""
        if prob > NEGLIGIBLE_PROB and self._affordable[zone] < _FEWEST_OUTCOMES:
            message = "the feeder has too many devices and ties that may fail for their outcomes to be followed"
            remedy = "Leave remote_success_prob and success_prob blank where they are nearly 1, or split the feeder"
            raise refusal(message, remedy, value=self._feeder_ids[self._feeder[zone]])
        self.unfollowed_prob = max(self.unfollowed_prob, prob)


def on_command(device: int) -> int:
    """The event that a remote command to the device works."""
    return device


def on_demand(device: int) -> int:
    """The event that a protective device clears a fault, or that a tie takes its load."""
    return -2 - device


class EventBranch:
    """One path through an event tree. An event that is not yet decided takes its likelier outcome, and is noted."""

    def __init__(self, decided: dict[int, bool]) -> None:
        self.known = dict(decided)
        self.failed = {event for event, works in decided.items() if not works}
        self.guessed: list[tuple[int, float]] = []  # an event, and the probability of the outcome that it took

    def works(self, event: int, prob: float) -> bool:
        if prob == 1:
            return True
        if event not in self.known:
            self.known[event] = prob >= 0.5
            self.guessed.append((event, max(prob, 1 - prob)))
            if prob < 0.5:
                self.failed.add(event)
        return self.known[event]


def outcomes(run: Callable[[EventBranch], Outcome], most: int) -> tuple[list[tuple[float, Outcome]], float]:
    """Each outcome of `run` with its probability, and the probability of those that were not followed.

    Those are the least likely, if they are negligible or too many. Each counts as the outcome that it branches from.
    """
    found: list[list[Any]] = []
    order = count()
    waiting: list[tuple[float, int, int, dict[int, bool]]] = [(-1.0, next(order), -1, {})]
    while waiting and len(found) < most and -waiting[0][0] >= _LEAST_PROB:
        less_prob, _, _, decided = heapq.heappop(waiting)
        prob, outcome = -less_prob, run(branch := EventBranch(decided))
        for event, likelier in branch.guessed:
            if likelier < 1:
                other = decided | {event: not branch.known[event]}
                heapq.heappush(waiting, (-prob * (1 - likelier), next(order), len(found), other))
            decided, prob = decided | {event: branch.known[event]}, prob * likelier
        found.append([prob, outcome])
    for less_prob, _, origin, _ in waiting:
        found[origin][0] -= less_prob
    return [(prob, outcome) for prob, outcome in found], -sum(each[0] for each in waiting)
