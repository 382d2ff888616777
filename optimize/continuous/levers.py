"""The `reduce` options of which any part can be bought, as arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from feeder.arrays import Floats, Ints, range_sums, ratio, run_starts
from feeder.network.compiled.graph import find
from feeder.network.compiled.times import RESPONSE, TIME_OF_FIELD, times_h
from feeder.tables.declarations.planning import RATE_FIELDS, REDUCIBLE
from feeder.tables.table import Table
from optimize.continuous.cells import Cell, corners_with
from optimize.options.edits import whole
from optimize.problem.planning_problem import COST

# A section has five levers: its four times, and its failure rate.
RATE = 4
LEVERS = 5


@dataclass(frozen=True)
class Levers:
    """Sorted by branch, by lever, and cheapest first. Quantities are in the lever's unit.

    A *branch* here is a place in `sections`, and `taken` is an array (branches, LEVERS) of what comes off each lever.
    """

    sections: Ints
    present: Floats  # (branches, LEVERS)
    row: Ints  # in the options table
    branch: Ints
    lever: Ints
    most: Floats
    cheaper: Floats  # what the options before it on its lever can take off
    offered: Floats  # its `amount`
    price: Floats  # (options, rows): what each unit adds to the rows that count money

    def totals(self, quantity: Floats) -> Floats:
        taken = np.zeros_like(self.present)
        np.add.at(taken, (self.branch, self.lever), quantity)
        return taken

    def quantities(self, taken: Floats) -> Floats:
        """The cheapest way to take that much off."""
        wanted = taken[self.branch, self.lever] - self.cheaper
        rounding = 1e-13 * (self.cheaper + self.most)
        return np.select([wanted <= rounding, wanted >= self.most - rounding], [0.0, self.most], wanted)

    def within(self, taken: Floats) -> Levers:
        """No more than that, and priced so that each lever costs 1 when all of it is bought."""
        most = self.quantities(taken)
        kept = {
            name: getattr(self, name)[most > 0] for name in ("row", "branch", "lever", "cheaper", "offered", "price")
        }
        kept["price"][:, COST] = 1 / taken[kept["branch"], kept["lever"]]
        return replace(self, **kept, most=most[most > 0])

    def time_ranges(self) -> tuple[Floats, Floats]:
        """Each branch's shortest times, and its present ones."""
        shortest = np.maximum(self.present - self.totals(self.most), 0)
        return shortest[:, :RATE], self.present[:, :RATE]

    def corners(self, branch: int, cells: Sequence[Cell], splits: Floats) -> tuple[Ints, Floats, Floats]:
        """The corners of a branch's pieces: each of its cells with each interval of what comes off its rate.

        Gives each corner's piece, what it takes off, and its price. A convex cost needs no pieces of its own: corners
        at its kinks are enough.
        """
        own = np.arange(*np.searchsorted(self.branch, [branch, branch + 1]))
        present, lever, kinks = self.present[branch], self.lever[own], self.cheaper[own]
        kinks_h = [(t, present[t] - off) for t, off in zip(lever.tolist(), kinks, strict=True) if t != RATE and off]
        kinks = kinks[lever == RATE]
        intervals = [np.union1d([low, high], kinks[(kinks > low) & (kinks < high)]) for low, high in pairwise(splits)]
        pieces = []
        for cell in cells:
            off_h = np.maximum(present[:RATE] - corners_with(cell, kinks_h), 0)
            pieces += [np.column_stack([np.tile(off_h, (len(r), 1)), np.repeat(r, len(off_h))]) for r in intervals]
        taken = np.vstack(pieces)
        price = np.clip(taken[:, lever] - self.cheaper[own], 0, self.most[own]) @ self.price[own]
        return np.repeat(np.arange(len(pieces)), [len(corners) for corners in pieces]), taken, price


def read_levers(
    branches: Table, options: Table, rows: Ints, position: Ints, price: Floats, search_h: Floats | None = None
) -> Levers:
    """From those rows of the options, each at its position among the branches. `price` is that of a row's `amount`.

    `search_h` is a part of each branch's response that no lever takes off.
    """
    field = find(pd.Index(REDUCIBLE, dtype=object), options["field"][rows])
    lever = np.array([RATE if name in RATE_FIELDS else TIME_OF_FIELD[name] for name in REDUCIBLE])[field]
    per_unit = np.where(options["field"][rows] == "failure_rate_per_km", branches["length_km"][position], 1.0)
    offered = options["amount"][rows] * per_unit
    price = ratio(price, offered[:, None])
    # Where the objective counts money, it says which is cheaper.
    unit_cost = price[:, :COST].sum(axis=1) if price[:, :COST].any() else price[:, COST]
    values = np.stack([whole(branches, name) for name in REDUCIBLE])
    present = np.vstack([times_h(branches), whole(branches, "failure_rate")]).T

    most, _ = _share_out(offered, values[field, position] * per_unit, unit_cost, position, field)
    most, cheaper = _share_out(most, present[position, lever], unit_cost, position, lever)
    order = np.lexsort((unit_cost, lever, position))
    order = order[most[order] > 1e-12 * offered[order]]
    used, branch = np.unique(position[order], return_inverse=True)
    present[used, RESPONSE] += 0.0 if search_h is None else search_h[used]
    return Levers(used, present[used], rows[order], branch, *(a[order] for a in (lever, most, cheaper, offered, price)))


def _share_out(offered: Floats, available: Floats, unit_cost: Floats, *group: Ints) -> tuple[Floats, Floats]:
    """What each option can take if the cheapest of its group go first, and what those before it take."""
    order = np.lexsort((unit_cost, *group))
    position = np.arange(len(order))
    first = np.maximum.accumulate(np.where(run_starts(*(key[order] for key in group)), position, 0))
    cheaper = np.empty(len(order))
    cheaper[order] = range_sums(offered[order], first, position)
    return np.clip(available - cheaper, 0, offered), cheaper
