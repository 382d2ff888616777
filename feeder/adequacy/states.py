"""Tables whose outages lie on no grid: ties, margins, and a neighbour's help."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np

from feeder.adequacy.outage_table import Fleet, OutageTable, cumulate
from feeder.arrays import Floats, group_sums
from feeder.tables.problems import refusal

_MOST_PAIRS = 5_000_000


@dataclass(frozen=True, eq=False)
class StateTable:
    """By rising outage. The rows are those of `State`, from the probability on."""

    outage_mw: Floats
    rows: Floats

    @classmethod
    def merged(cls, outage_mw: Floats, rows: Floats) -> Self:
        """Equal outages become one state, and those that can't occur go."""
        levels, member = np.unique(np.round(outage_mw, 8) + 0.0, return_inverse=True)
        sums = np.array([group_sums(member, row, len(levels)) for row in rows])
        return cls(levels[sums[0] > 0], sums[:, sums[0] > 0])

    @classmethod
    def of_table(cls, table: OutageTable) -> Self:
        return cls.merged(np.arange(len(table), dtype=float) * table.step_mw, table.rows)

    def plus(self, other: StateTable) -> StateTable:
        """The sum of two independent outages."""
        if len(self.outage_mw) * len(other.outage_mw) > _MOST_PAIRS:
            message = f"the table would come from more than {_MOST_PAIRS:,} pairs of states"
            raise refusal(message, "Make it shorter with round_mw or peak_class_mw")
        rows = self.rows[:, :, None] * other.rows[0]
        rows[1:] += self.rows[0, :, None] * other.rows[1:, None, :]
        return self.merged(np.add.outer(self.outage_mw, other.outage_mw).ravel(), rows.reshape(len(rows), -1))

    def clipped(self, least_mw: float, most_mw: float) -> StateTable:
        states = self.merged(self.outage_mw.clip(least_mw, most_mw), self.rows)
        # What moved between the states that were merged is no longer a change.
        frequency = cumulate(states.rows)[1]
        states.rows[2:, 0], states.rows[2:, -1] = (0.0, frequency[1]), (frequency[-2], 0.0)
        return states

    def in_series(self, other: StateTable) -> StateTable:
        """The larger of two independent outages."""
        levels = np.union1d(self.outage_mw, other.outage_mw)
        (own, less, more, beyond), (its, its_less, its_more, its_beyond) = self._at(levels), other._at(levels)
        frequency = more * its_less + its_more * less
        rows = own * its_less + its * less
        rows[0] += own[0] * its[0]
        rows[1] = -np.diff(frequency, append=0.0)
        rows[3] += own[0] * its_beyond + its[0] * beyond
        return self.merged(levels, rows)

    def _at(self, levels: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """At each level: the rows; the probability of less; the frequency of that much or more, and of more."""
        rows = np.zeros((len(self.rows), len(levels)))
        rows[:, np.searchsorted(levels, self.outage_mw)] = self.rows
        frequency = cumulate(rows)[1]
        return rows, np.cumsum(np.append(0.0, rows[0, :-1])), frequency[:-1], frequency[1:]


def of_fleet(fleet: Fleet) -> StateTable:
    states = StateTable(np.zeros(1), np.eye(4, 1))
    for model, count in fleet:
        numbers = np.array(model.states).T
        for _ in range(count):
            states = states.plus(StateTable(numbers[0], numbers[1:]))
    return states
