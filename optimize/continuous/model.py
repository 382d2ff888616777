"""How the indices and the cost follow from the reductions of rates and times, cell by cell.

A row's value is a sum over the branches with options, on top of what the other sections add.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from feeder.arrays import Floats, Ints
from feeder.radial.analysis.sensitivity import fault_effects, planes, temporary_causes
from feeder.radial.core.interruptions import Faults
from feeder.radial.engine.engine import Engine
from feeder.tables.problems import refusal
from optimize.continuous.cells import Cell, divide_each
from optimize.continuous.levers import RATE, Levers
from optimize.problem.planning_problem import ConstraintRows

MOST_TERMS = 10_000_000  # indices × cells


@dataclass(frozen=True)
class Reduction:
    """What is taken off each lever, and which cell that puts each branch in."""

    taken: Floats
    cell: Ints


@dataclass(frozen=True)
class Answer:
    choice: Reduction | None
    value: Floats  # of each row, as the programme has it
    duals: Floats  # of each row: the rise in the objective as its limit is tightened
    bound: float  # on the objective; infinity proves that no plan meets the limits


@dataclass(frozen=True)
class ContinuousModel:
    """In a cell, a branch adds rate × (effect + slope · (times − centre)) to the indices, for each of two rates: that
    of its permanent faults, and that of its temporary ones, which no lever changes.
    """

    options: Levers
    present: Floats  # each row's value with nothing bought
    present_share: Floats  # (branches, rows): what each adds now
    temporary_rate: Floats
    cells: list[Cell]
    first_cell: Ints  # of each branch, and last the number of cells
    centre: Floats
    effect: Floats  # (cells, 2, rows)
    slope: Floats

    def change(self, choice: Reduction, branch: int | slice = slice(None)) -> Floats:
        """What each branch's choice does to the indices or, for one branch, what each of several choices does."""
        rates, effect = self._at(choice, branch)
        return np.einsum("cr,crk->ck", rates, effect) - self.present_share[branch]

    def _at(self, choice: Reduction, branch: int | slice = slice(None)) -> tuple[Floats, Floats]:
        left, cell = self.options.present[branch] - choice.taken, choice.cell
        rates = np.column_stack(np.broadcast_arrays(left[:, RATE], self.temporary_rate[branch]))
        return rates, self.effect[cell] + np.einsum(
            "crkt,ct->crk", self.slope[cell], left[:, :RATE] - self.centre[cell]
        )

    def value(self, choice: Reduction) -> Floats:
        price = self.options.quantities(choice.taken) @ self.options.price
        return self.present + self.change(choice).sum(axis=0) + price

    def gradient(self, choice: Reduction) -> Floats:
        """(rows, options): the change for each unit bought."""
        options = self.options
        rates, effect = self._at(choice)
        by_time = np.einsum("cr,crkt->ckt", rates, self.slope[choice.cell])
        by_lever = np.concatenate([by_time, effect[:, 0, :, None]], axis=2)
        return (options.price - by_lever[options.branch, :, options.lever]).T

    @cached_property
    def reach(self) -> Floats:
        """The most that can be taken off each lever."""
        return self.options.totals(self.options.most)


def first_order_model(options: Levers, engine: Engine, rows: ConstraintRows, present: Floats) -> ContinuousModel:
    """Every branch keeps its present states, however short its times become."""
    shortest_h, present_h = options.time_ranges()
    cells = [[Cell.box(low, high)] for low, high in zip(shortest_h, present_h, strict=True)]
    return _model(engine, options, rows, present, cells, present_h)


def exact_model(options: Levers, engine: Engine, rows: ConstraintRows, present: Floats) -> ContinuousModel:
    shortest_h, present_h = options.time_ranges()
    cuts = planes(engine, Faults(options.sections, shortest_h.T), rows.measures(engine.network))
    cells = divide_each(shortest_h, present_h, cuts)
    centre = np.array([cell.centre for own in cells for cell in own]).reshape(-1, RATE)
    return _model(engine, options, rows, present, cells, centre)


def _model(
    engine: Engine,
    options: Levers,
    rows: ConstraintRows,
    present: Floats,
    cells: list[list[Cell]],
    centre: Floats,
) -> ContinuousModel:
    if len(centre) * len(rows) > MOST_TERMS:
        message = f"{len(rows):,} indices on {len(cells):,} branches with options make too large a programme"
        raise refusal(message, "Plan a few feeders at a time, or limit feeders instead of loads")
    count = np.array([len(own) for own in cells], dtype=np.intp)
    section = np.concatenate([np.repeat(options.sections, count), options.sections])
    times_h, network = np.vstack([centre, options.present[:, :RATE]]).T, engine.network
    cause = np.stack([section, temporary_causes(network)[section]], axis=1)
    fault, kind = np.nonzero(cause >= 0)
    effect, slope = np.zeros((*cause.shape, len(rows))), np.zeros((*cause.shape, len(rows), RATE))
    found = fault_effects(engine, Faults(cause[fault, kind], times_h[:, fault]), rows.measures(network))
    effect[fault, kind], slope[fault, kind] = map(rows.mixed, found)
    rates = np.append(network.causes.rate, 0.0)[cause[len(centre) :]]
    return ContinuousModel(
        options=options,
        present=present,
        present_share=np.einsum("br,brk->bk", rates, effect[len(centre) :]),
        temporary_rate=rates[:, 1],
        cells=[cell for own in cells for cell in own],
        first_cell=np.append(0, np.cumsum(count)),
        centre=centre,
        effect=effect[: len(centre)],
        slope=slope[: len(centre)],
    )
