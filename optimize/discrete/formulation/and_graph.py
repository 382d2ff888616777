"""Statements about what is bought, as an AND-inverter graph. Each call makes the gates for whole arrays of statements.

A *literal* is 2 × node for a statement, and one more for its negation, so `literal ^ 1` negates. An *input* is a linear
form in the programme's variables that lies between 0 and 1: that a device is there, say, or its probability to work.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from feeder.arrays import Floats, Ints, group_sums, run_starts

FALSE, TRUE = 0, 1

_ROUNDING = 1e-12


class Commands(NamedTuple):
    """For some inputs: the device whose command each depends on, or −1, and the probability that it works."""

    device: Ints
    prob: Floats
    swing: sparse.csr_array  # what the input is if it works, less what it is if it fails

    @classmethod
    def none(cls, inputs: int, width: int) -> "Commands":
        return cls(np.full(inputs, -1), np.ones(inputs), sparse.csr_array((inputs, width)))

    def at(self, rows: Ints) -> "Commands":
        return Commands(self.device[rows], self.prob[rows], self.swing[rows])


class Terms(NamedTuple):
    """Each adds weight × literal to a row. `owner` is the vertex, the cell or the group of its faults."""

    row: Ints
    owner: Ints
    literal: Ints
    weight: Floats

    @classmethod
    def joined(cls, parts: Iterable["Terms"]) -> "Terms":
        none = np.arange(0)
        return cls(*map(np.concatenate, zip((none, none, none, np.zeros(0)), *parts, strict=True)))

    def owned_by(self, owner: Ints) -> "Terms":
        """With a new owner for each old one, and with the terms that are then alike summed."""
        owners, rows = int(owner.max(initial=0)) + 1, int(self.row.max(initial=0)) + 1
        keys, which = distinct((self.literal * owners + owner[self.owner]) * rows + self.row)
        return Terms(
            keys % rows, keys // rows % owners, keys // rows // owners, group_sums(which, self.weight, len(keys))
        )

    def without_negatives(self) -> "Terms":
        """−w × A = w × ¬A − w, and only a constant may have a weight below 0."""
        some = np.flatnonzero((self.weight < 0) & (self.literal != TRUE))
        negations = Terms(self.row[some], self.owner[some], negated(self.literal[some]), -self.weight[some])
        constants_only = self.literal.copy()
        constants_only[some] = TRUE
        return Terms.joined([self._replace(literal=constants_only), negations])


class AndGraph:
    """Constants are folded away, and a statement that is made twice gets the same literal."""

    def __init__(self, variables: int) -> None:
        self.width, self._size = 1 + variables, 1
        self._operands = [np.zeros((2, 1), dtype=np.intp)]
        self._forms: list[sparse.csr_array] = [sparse.csr_array((0, 1 + variables))]
        self._commands = [Commands.none(1, self.width)]  # of the constant first, and then of each input
        self._input_of: dict[complex, int] = {}
        self._known: list[tuple[Ints, Ints]] = []  # sorted runs of operand pairs with their gates, the longest first
        # Two forms are the same if they agree at two random points.
        self._probe = np.random.default_rng(0).uniform(1, 2, (1 + variables, 2)) @ [1, 1j]

    def inputs(self, forms: sparse.csr_array, event: Ints | int = 0, commands: Commands | None = None) -> Ints:
        """A literal for each row. Column 0 holds the constant. Equal probabilities are one only if their `event` is
        too.
        """
        forms = sparse.csr_array(forms, copy=True)
        forms.data = np.where(np.abs(forms.data - forms.data.round()) < _ROUNDING, forms.data.round(), forms.data)
        forms.eliminate_zeros()
        forms.sort_indices()
        is_chance = abs(forms - forms.rint()).sum(axis=1) > 0
        keys = forms @ self._probe + 1j * np.pi * event * is_chance
        keys, first, which = np.unique(keys, return_index=True, return_inverse=True)
        self._input_of |= {0j: FALSE, complex(self._probe[0]): TRUE}
        new = np.array([key not in self._input_of for key in keys.tolist()], dtype=bool)
        self._input_of |= zip(keys[new].tolist(), self._add(np.full((2, new.sum()), -1)).tolist(), strict=True)
        self._forms.append(forms[first[new]])
        self._commands.append(commands.at(first[new]) if commands else Commands.none(new.sum(), self.width))
        return np.array([self._input_of[key] for key in keys.tolist()], dtype=np.intp)[which]

    def widen(self, variables: int) -> None:
        """For more variables."""
        more = np.random.default_rng(self.width).uniform(1, 2, (1 + variables - self.width, 2)) @ [1, 1j]
        self.width, self._probe = 1 + variables, np.append(self._probe, more)
        self._forms = [widened(forms, self.width) for forms in self._forms]

    def both(self, first: Ints, second: Ints) -> Ints:
        low, high = np.minimum(first, second), np.maximum(first, second)
        result = np.where((low == FALSE) | (low == high ^ 1), FALSE, high)
        if len(open_ := np.flatnonzero((low > TRUE) & (low >> 1 != high >> 1))):
            keys, which = distinct(high[open_] << 32 | low[open_])
            result[open_] = self._gates(keys)[which]
        return result

    def either(self, first: Ints, second: Ints) -> Ints:
        return self.both(first ^ 1, second ^ 1) ^ 1

    def all_of(self, owner: Ints, literals: Ints, owners: int) -> Ints:
        """For each owner, that all of its literals hold."""
        result = np.full(owners, TRUE)
        result[owner[literals == FALSE]] = FALSE
        open_ = (literals > TRUE) & (result[owner] == TRUE)
        keys = sorted_set(owner[open_] << 32 | literals[open_])
        owner, literals = keys >> 32, keys & 0xFFFFFFFF
        while not (starts := run_starts(owner)).all():
            place = np.arange(len(owner))
            second = (place - np.maximum.accumulate(np.where(starts, place, 0))) % 2 == 1
            literals[place[second] - 1] = self.both(literals[place[second] - 1], literals[second])
            owner, literals = owner[~second], literals[~second]
        result[owner] = literals
        return result

    def any_of(self, owner: Ints, literals: Ints, owners: int) -> Ints:
        return self.all_of(owner, literals ^ 1, owners) ^ 1

    def contents(self) -> tuple[Ints, Ints, sparse.csr_array]:
        """Each node's two operands (−1 at an input), the first node of each call, and the inputs' forms in order."""
        starts = np.cumsum([0, *(block.shape[1] for block in self._operands)])
        return np.hstack(self._operands), starts, sparse.vstack(self._forms, format="csr")

    def commands(self) -> Commands:
        device, prob, swings = zip(*self._commands, strict=True)
        swing = sparse.vstack([widened(each, self.width) for each in swings], format="csr")
        return Commands(np.concatenate(device), np.concatenate(prob), swing)

    def _gates(self, keys: Ints) -> Ints:
        gates = np.full(len(keys), -1)
        for known, literals in self._known:
            place = np.minimum(np.searchsorted(known, keys), len(known) - 1)
            found = np.flatnonzero(known[place] == keys)
            gates[found] = literals[place[found]]
        if len(new := np.flatnonzero(gates < 0)):
            keys = keys[new]
            gates[new] = literals = self._add(np.stack([keys >> 32, keys & 0xFFFFFFFF]))
            while self._known and len(self._known[-1][0]) < 3 * len(keys):
                keys, literals = map(np.concatenate, zip(self._known.pop(), (keys, literals), strict=True))
                order = np.argsort(keys, kind="stable")
                keys, literals = keys[order], literals[order]
            self._known.append((keys, literals))
        return gates

    def _add(self, operands: Ints) -> Ints:
        self._operands.append(operands)
        self._size += operands.shape[1]
        return 2 * np.arange(self._size - operands.shape[1], self._size)


def negated(literals: Ints) -> Ints:
    return literals ^ 1


def sorted_set(keys: Ints) -> Ints:
    """As np.unique, which hashes and so is slower."""
    keys = np.sort(keys)
    return keys[run_starts(keys)]


def distinct(keys: Ints) -> tuple[Ints, Ints]:
    """The distinct keys in rising order, and the place of each key among them."""
    order = np.argsort(keys)
    starts = run_starts(keys[order])
    which = np.empty(len(keys), dtype=np.intp)
    which[order] = np.cumsum(starts) - 1
    return keys[order[starts]], which


def constants(values: Floats, width: int) -> sparse.csr_array:
    """Linear forms with no variables."""
    rows = np.flatnonzero(values)
    return sparse.csr_array((values[rows], (rows, np.zeros_like(rows))), shape=(len(values), width))


def widened(forms: sparse.csr_array, width: int) -> sparse.csr_array:
    return sparse.csr_array((forms.data, forms.indices, forms.indptr), shape=(forms.shape[0], width))
