"""What the order leaves out: the cuts of the next order, all of them where that is quick, and otherwise a sample."""

import random
from collections.abc import Iterator
from contextlib import suppress
from math import inf

import numpy as np

from feeder.arrays import Floats
from feeder.network.compiled.times import HOURS_PER_YEAR
from feeder.network.mesh.cutsets.cuts import Singles, overlap_cuts
from feeder.network.mesh.cutsets.depth import Depth
from feeder.network.mesh.cutsets.search import CutSetSearch, TooMuchWorkError
from feeder.network.mesh.effects.states import Overlap
from feeder.network.mesh.model.supply import bits

# Partial cuts to complete: for all points together, but at least so many for each.
_SAMPLE, _LEAST_SAMPLE = 1000, 2
_ALL_UP_TO = 5000
_MOST_WORK = 150_000


def left_out(depth: Depth, singles: Singles, seed: int = 0) -> Floats:
    """The failure rate and the hours a year of each point. NaN where that would take too long."""
    states = depth.states
    estimate = np.full((2, len(states.system.points)), np.nan)
    estimate[:, list(depth.searches)] = 0
    unfinished = [position for position in depth.searches if not depth.is_complete(position)]
    if not unfinished:
        return estimate
    chance, rate, hours = states.numbers()
    # A short state is seldom in force, yet it starts interruptions as often as any.
    worth = (chance + rate * np.median(hours) / HOURS_PER_YEAR + 1e-12).tolist()
    size, draws = max(_SAMPLE / len(unfinished), _LEAST_SAMPLE), random.Random(seed)
    if not depth.is_lean and sum(depth.searches[position].next_work for position in unfinished) <= _ALL_UP_TO:
        size = max(size, _ALL_UP_TO)
    samples, allowed = {}, _MOST_WORK
    estimate[:, unfinished] = np.nan
    with suppress(TooMuchWorkError):
        for position in draws.sample(unfinished, len(unfinished)):
            if position in depth.partial:
                continue
            search, order, weights = depth.searches[position], depth.order_of(position), dict[Overlap, float]()
            for is_next in (True, False) if search.lean and depth.is_lean else (True,):
                sample = _Sample(search, order, size, worth, draws, is_next=is_next)
                sample.deepen(allowed)
                weights |= sample.weights
                allowed -= sample.work
            samples[position], estimate[:, position] = weights, 0
    cuts = overlap_cuts(states, {cut: 0 for weights in samples.values() for cut in weights}, singles)
    for position, weights in samples.items():
        for cut in weights.keys() & cuts.keys():
            estimate[:, position] += weights[cut] * cuts[cut].rate * np.array([1, cuts[cut].duration_h])
    return estimate


class _Sample(CutSetSearch):
    """Follows some branches only, the likelier ones more often, and weights each cut by how many it stands for.

    It looks in the next order, or else for the cuts that a lean search passed over in its own.
    """

    def __init__(
        self, search: CutSetSearch, order: int, size: float, worth: list[float], draws: random.Random, *, is_next: bool
    ) -> None:
        super().__init__(search.path_failures, search.point, set(search.routes))
        self.weights: dict[Overlap, float] = {}
        self._worth, self._draws, self._weight = worth, draws, 1.0
        self.order, self.lean = (order, search.lean) if is_next else (order - 1, False)
        whole = is_next and not search.lean and search.order == order and search.next_work <= size
        self._width = inf if whole else size ** (1 / self.order)
        self.completed_by.update(
            {part: states for part, states in search.completed_by.items() if part.bit_count() < order}
        )

    def _branches(self, states: int) -> Iterator[int]:
        listed, weight, due = list(bits(states)), self._weight, self._draws.random()
        scale = self._width / sum(self._worth[state] for state in listed)
        for state in listed:
            share = min(self._worth[state] * scale, 1)
            due += share
            if due >= 1:
                due, self._weight = due - 1, weight / share
                yield state

    def _record(self, cut: Overlap) -> None:
        super()._record(cut)
        milder = (
            tuple(sorted({*cut, phase} - {s})) for s in cut for phase in self.path_failures.milder[s] if phase != s
        )
        if not any(self.states.lost(version) & self.bit for version in milder):
            self.weights[cut] = self._weight
