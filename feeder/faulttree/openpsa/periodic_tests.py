"""The unavailability of a component whose failures stay hidden until a periodic test, by a Markov chain in phases.

The component is working, failed unnoticed, or under repair. One that is under repair is not tested. Only a
repair can end in a bad restart, as in the program SCRAM, though the format's text allows one after a test too.
"""

import math
from typing import NamedTuple

import numpy as np

from feeder.arrays import Floats

# The last two states are those of a component which was under repair when the test began, and is back.
_WORKING, _FAILED, _REPAIR, _UNTESTED_WORKING, _UNTESTED_FAILED = range(5)


class PeriodicTest(NamedTuple):
    """The arguments of Open-PSA's `periodic-test`, in its order. Rates are for an hour."""

    rate: float
    rate_in_test: float
    repair_rate: float
    interval_h: float
    first_h: float
    failure_by_test: float
    test_h: float
    is_available_in_test: float
    coverage: float
    bad_restart: float
    time_h: float

    @staticmethod
    def of(values: list[float]) -> "PeriodicTest":
        """With five arguments the test takes no time and is perfect. With four, so is the repair."""
        if len(values) == len(PeriodicTest._fields):
            return PeriodicTest(*values)
        rate, *repair, interval_h, first_h, time_h = values
        return PeriodicTest(rate, 0, repair[0] if repair else math.inf, interval_h, first_h, 0, 0, 1, 1, 0, time_h)

    def unavailability(self) -> float:
        """At `time_h`. A test that is due at that very time has not begun."""
        if not 0 <= self.test_h <= self.interval_h or max(self.failure_by_test, self.coverage, self.bad_restart) > 1:
            raise ValueError("a test outlasts its interval, or a probability is above 1")
        if self.time_h <= self.first_h:
            return -math.expm1(-self.rate * self.time_h)
        periods = math.ceil((self.time_h - self.first_h) / self.interval_h - 1e-12) - 1
        since_h = self.time_h - self.first_h - periods * self.interval_h
        if math.isinf(self.repair_rate):
            return -math.expm1(-self.rate * since_h)
        first = np.zeros(5)
        first[[_WORKING, _FAILED]] = math.exp(-self.rate * self.first_h), -math.expm1(-self.rate * self.first_h)
        state = first @ np.linalg.matrix_power(self._from_test(self.interval_h), max(periods, 0))
        state = state @ self._from_test(since_h)
        is_out_for_test = since_h < self.test_h and not self.is_available_in_test
        return min(float(state[[_FAILED, _REPAIR, _UNTESTED_FAILED]].sum() + is_out_for_test * state[_WORKING]), 1.0)

    def _from_test(self, hours: float) -> Floats:
        """The chances of going from each state to each, in that time from the start of a test."""
        start = _moves({(_WORKING, _FAILED): self.failure_by_test})
        tested = start @ self._running(min(hours, self.test_h), self.rate_in_test, _UNTESTED_WORKING, _UNTESTED_FAILED)
        if hours < self.test_h:
            return tested
        end = {(_FAILED, _REPAIR): self.coverage, (_UNTESTED_WORKING, _WORKING): 1.0, (_UNTESTED_FAILED, _FAILED): 1.0}
        return tested @ _moves(end) @ self._running(hours - self.test_h, self.rate, _WORKING, _FAILED)

    def _running(self, hours: float, rate: float, repaired: int, badly_repaired: int) -> Floats:
        from scipy.linalg import expm

        rates = np.zeros((5, 5))
        rates[_WORKING, _FAILED], rates[_UNTESTED_WORKING, _UNTESTED_FAILED] = rate, self.rate
        rates[_REPAIR, [repaired, badly_repaired]] = self.repair_rate * np.array(
            [1 - self.bad_restart, self.bad_restart]
        )
        return expm((rates - np.diag(rates.sum(axis=1))) * hours)


def _moves(chances: dict[tuple[int, int], float]) -> Floats:
    matrix = np.eye(5)
    for (origin, target), chance in chances.items():
        matrix[origin, [origin, target]] = 1 - chance, chance
    return matrix
