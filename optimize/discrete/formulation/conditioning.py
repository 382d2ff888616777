"""A tighter lower bound where commands may fail, by conditioning on the outcomes of those that a plan uses.

The lower bound is convex in the outcomes, so by Jensen's inequality it stays valid on any partition of them, with the
mean outcome in each class. The classes here are: the first command fails; it works and the second fails; and so on;
and all work. That is exact for a term that needs two commands to work, or either of two, and nearly so for more.
Commands that share no group of faults take the same place in that order, so a whole territory needs few classes.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse

from feeder.arrays import Floats, Ints
from optimize.discrete.formulation.lower_bound import LowerBound, with_constant

_MOST_PLACES = 40
_LEAST_SWING = 0.05  # a command that a point uses less than this stays at its mean


class Conditioning:
    """Only the commands that have the commonest probability are conditioned on."""

    def __init__(self, bound: LowerBound) -> None:
        self._bound, commands = bound, bound.commands
        probs, counts = np.unique(commands.prob[commands.device >= 0], return_counts=True)
        self.is_needed = bool(len(probs)) and bound.gates > 0
        self._prob = float(probs[counts.argmax()]) if self.is_needed else 1.0
        self._device = np.where(commands.prob == self._prob, commands.device, -1)

    def classes(self, point: Floats) -> Iterator[tuple[Floats | None, sparse.csr_array]]:
        """For each class: how far each input's outcome is from its mean, and the weights times its probability."""
        bound = self._bound
        if not self.is_needed or (place := self._places(point)).max(initial=-1) < 0:
            yield None, bound.weights
            return
        # Each term has a bit for each place whose command it depends on. The others do not divide its outcomes.
        bits = np.append(np.where(place >= 0, 1 << place.clip(0), 0), np.zeros(bound.gates, dtype=np.intp))
        for start, stop in pairwise(bound.layers.tolist()):
            bits[len(place) + start : len(place) + stop] = np.bitwise_or(*bits[bound.operands[:, start:stop]])
        bits, weights, prob = bits[bound.weights.indices], bound.weights, self._prob
        all_work = weights.data.copy()
        for failing in range(place.max() + 2):
            depends = (bits >> failing) & 1 == 1
            data = all_work * depends * (1 - prob) if failing <= place.max() else all_work
            outcome = np.select([place < 0, place < failing, place == failing], [prob, 1.0, 0.0], prob)
            own = sparse.csr_array((data, weights.indices, weights.indptr), shape=weights.shape, copy=True)
            own.eliminate_zeros()
            yield outcome - prob, own
            all_work = np.where(depends, all_work * prob, all_work)

    def _places(self, point: Floats) -> Ints:
        """Of each input's command in the order, or −1: a greedy colouring, with the most used commands first."""
        device, some = self._device, np.flatnonzero(self._device >= 0)
        used = np.zeros(device.max() + 2)
        np.maximum.at(used, device[some], np.abs(self._bound.commands.swing @ with_constant(point))[some])
        place, taken, sums = np.full(len(used), -1), np.zeros(self._sums_of.shape[1], dtype=np.intp), self._sums_of
        for each in np.argsort(-used, kind="stable")[: np.count_nonzero(used > _LEAST_SWING)].tolist():
            own = sums.indices[sums.indptr[each] : sums.indptr[each + 1]]
            others = int(np.bitwise_or.reduce(taken[own]))
            if (first := (~others & (others + 1)).bit_length() - 1) < _MOST_PLACES:
                place[each] = first
                taken[own] |= 1 << first
        return place[device]

    @cached_property
    def _sums_of(self) -> sparse.csr_array:
        """(devices, sums): which sums depend on each command."""
        bound, first = self._bound, len(self._device)
        gate, size = first + np.tile(np.arange(bound.gates), 2), first + bound.gates
        back = sparse.csr_array((np.ones(len(gate), dtype=bool), (gate, bound.operands.ravel())), shape=(size, size))
        front = bound.weights.astype(bool)
        reached = front[:, :first]
        while front.nnz:
            front = front @ back
            reached = reached + front[:, :first]
        some = np.flatnonzero(self._device >= 0)
        of_input = (np.ones(len(some), dtype=bool), (self._device[some], some))
        return sparse.csr_array(sparse.csr_array(of_input, shape=(self._device.max() + 1, first)) @ reached.T)

    def sums(self, point: Floats) -> Floats:
        """The part of each sum that needs gates."""
        return sum((weights @ self._bound.cells(point, shift) for shift, weights in self.classes(point)), np.zeros(1))

    def tangents(self, point: Floats, wanted: Ints) -> sparse.csr_array:
        """Linear forms that touch that part of those sums at the point, and lie nowhere above its true value."""
        forms = [self._bound.tangents(point, weights[wanted], shift) for shift, weights in self.classes(point)]
        return sum(forms[1:], forms[0])
