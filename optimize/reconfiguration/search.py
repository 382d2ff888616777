"""Finds the best radial configuration: by enumeration where they are few, and otherwise by branch exchange."""

import random
import time
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from math import inf

from optimize.reconfiguration.configurations import Configuration
from optimize.reconfiguration.evaluation import ConfigurationEvaluator
from optimize.solving.clock import Clock

MOST_TRIED = 5_000
_FRESH_STARTS = 8
# Under limits, this many of the most promising moves of an open point are evaluated in full: first a few, then more.
_SHORTLISTS = (3, 12)

_Key = Callable[[Configuration], tuple[float, int]]


class BranchExchange:
    def __init__(
        self, present: Configuration, judge: ConfigurationEvaluator, time_limit_s: float, clock: Clock
    ) -> None:
        self._present, self._judge, self.clock = present, judge, clock
        self._start_s, self._limit_s = time.monotonic(), time_limit_s
        self._allowed: dict[int, float] = {}  # excess
        self._every = present.every(MOST_TRIED)
        self.timed_out = False

    @property
    def is_proven(self) -> bool:
        return self._every is not None and not self.timed_out

    def best(self) -> Configuration:
        """Within the limits if any such is found, and otherwise breaking none further than at present."""
        start = self._nearest_within_limits()
        if self._judge.excess(start):
            start, self._allowed = self._present, self._judge.excess(self._present)
        in_full, roughly = self._key(self._judge.value), self._key(self._judge.unlimited_value)
        share = 0.4 if self._judge.is_limited else 1.0
        if self._every:
            # In this order the best so far is a good one, should time run out.
            timed_out = self.timed_out
            order = sorted(self._in_time(self._every, share, roughly), key=roughly)
            self.timed_out = timed_out
            return min([start, *self._in_time(dict.fromkeys(order + self._every), 1.0, in_full)], key=in_full)
        best, rng = self._descend(start, roughly, share, 1), random.Random(0)
        for _ in range(_FRESH_STARTS):
            if self.timed_out:
                break
            best = min(best, self._descend(_shaken(best, rng), roughly, share, 1), key=roughly)
        if not self._judge.is_limited:
            return best
        best = min(start, best, key=in_full)
        for width in _SHORTLISTS:
            best = self._descend(best, in_full, 1.0, width)
        return best

    def _nearest_within_limits(self) -> Configuration:
        def key(configuration: Configuration) -> tuple[float, int]:
            return round(sum(self._judge.excess(configuration).values()), 9), self._moves_to(configuration)

        if not self._judge.excess(self._present):
            return self._present
        if self._every:
            return min([self._present, *self._in_time(self._every, 0.5, key)], key=key)
        return self._descend(self._present, key, 0.3)

    def _key(self, value: Callable[[Configuration], float]) -> _Key:
        return lambda each: (value(each) if self._fits(each) else inf, self._moves_to(each))

    def _fits(self, configuration: Configuration) -> bool:
        excess = self._judge.excess(configuration)
        return all(by <= self._allowed.get(limit, -inf) + 1e-6 for limit, by in excess.items())

    def _moves_to(self, configuration: Configuration) -> int:
        return len(configuration.open - self._present.open)

    def _descend(self, best: Configuration, key: _Key, share: float, shortlist: int | None = None) -> Configuration:
        """Moves each open point in turn to the best place on its loop, until none moves."""
        before = None
        while best != before:
            before = best
            for point in sorted(before.open):
                moves: Iterable[Configuration] = best.moves_of(point)
                if shortlist:
                    moves = list(islice(self._most_promising(moves, share), shortlist))
                best = min([best, *self._in_time(moves, share, key)], key=key)
        return best

    def _most_promising(self, moves: Iterable[Configuration], share: float) -> Iterator[Configuration]:
        """Those within the limits, which takes a power flow, and so is asked only of the first few."""

        def promise(configuration: Configuration) -> tuple[float, int]:
            return self._judge.unlimited_value(configuration), self._moves_to(configuration)

        return filter(self._fits, self._in_time(sorted(self._in_time(moves, share, promise), key=promise), share))

    def _in_time(
        self, configurations: Iterable[Configuration], share: float, judged_by: _Key | None = None
    ) -> Iterator[Configuration]:
        """As many as can be evaluated before that share of the time is up."""
        for configuration in configurations:
            if self.clock.interrupted or time.monotonic() - self._start_s > share * self._limit_s:
                self.timed_out = True
                return
            if judged_by:
                judged_by(configuration)
            yield configuration


def _shaken(configuration: Configuration, rng: random.Random) -> Configuration:
    """With a few open points moved at random, to get out of a hollow that no single move leaves."""
    for point in rng.sample(sorted(configuration.open), min(3, len(configuration.open))):
        configuration = rng.choice([configuration, *configuration.moves_of(point)])
    return configuration
