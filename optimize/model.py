"""The planning problem: how the indices and the cost follow from what is bought.

A *row* is one of the indices in question, or last the cost. Its value is a sum over the branches with options, on top
of what the other sections add.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from feeder.network.arrays import Floats, Ints
from feeder.radial.engine import Engine
from feeder.radial.outcomes import Faults
from feeder.radial.response import Measure, Plane, effects, planes
from feeder.tables.problems import refusal
from optimize.cells import Cell, divide
from optimize.options import RATE, Options

COST = -1

# A limit counts as met within this share of the index.
TOLERANCE = 1e-9

MOST_TERMS = 10_000_000  # indices × cells


@dataclass(frozen=True)
class Goal:
    """Make one row least, with each row at most its entry of `most`."""

    objective: int
    most: Floats

    def with_limit(self, row: int, most: float) -> Goal:
        limits = self.most.copy()
        limits[row] = min(limits[row], most)
        return replace(self, most=limits)

    def eased(self, present: Floats) -> Goal:
        """With half of the room for rounding, for limits that can only just be met."""
        most = (self.most + allowed(self.most, present)) / 2
        most[COST] = self.most[COST]  # any room in the budget would be spent
        return replace(self, most=most)


@dataclass(frozen=True)
class Choice:
    """What is taken off each lever, and which cell that puts each branch in."""

    taken: Floats
    cell: Ints


@dataclass(frozen=True)
class Answer:
    choice: Choice | None
    value: Floats  # of each row, as the programme has it
    duals: Floats  # of each row: the rise in the objective as its limit is tightened
    bound: float  # on the objective; infinity proves that no plan meets the limits


@dataclass(frozen=True)
class Model:
    """In a cell, a branch adds rate × (effect + slope · (times − centre)) to the indices."""

    options: Options
    present: Floats  # each row's value with nothing bought
    present_share: Floats  # (branches, indices): what each adds now
    cells: list[Cell]
    first_cell: Ints  # of each branch, and last the number of cells
    centre: Floats
    effect: Floats
    slope: Floats

    def effect_at(self, cell: Ints, times_h: Floats) -> Floats:
        return self.effect[cell] + np.einsum("ckt,ct->ck", self.slope[cell], times_h - self.centre[cell])

    def change(self, choice: Choice, branch: int | slice = slice(None)) -> Floats:
        """What each branch's choice does to the indices or, for one branch, what each of several choices does."""
        left = self.options.present[branch] - choice.taken
        return left[:, [RATE]] * self.effect_at(choice.cell, left[:, :RATE]) - self.present_share[branch]

    def value(self, choice: Choice) -> Floats:
        cost = self.options.quantities(choice.taken) @ self.options.unit_cost
        return self.present + np.append(self.change(choice).sum(axis=0), cost)

    def gradient(self, choice: Choice) -> Floats:
        """(rows, options): the change for each unit bought."""
        options = self.options
        left = options.present - choice.taken
        effect = self.effect_at(choice.cell, left[:, :RATE])
        by_lever = np.concatenate([left[:, RATE, None, None] * self.slope[choice.cell], effect[:, :, None]], axis=2)
        return np.vstack([-by_lever[options.branch, :, options.lever].T, options.unit_cost])

    def meets(self, goal: Goal, value: Floats) -> bool:
        return bool((value <= allowed(goal.most, self.present)).all())

    @cached_property
    def reach(self) -> Floats:
        """The most that can be taken off each lever."""
        return self.options.totals(self.options.most)


def allowed(most: Floats, present: Floats) -> Floats:
    """The limits, with room for rounding."""
    return most + TOLERANCE * most + 1e-3 * TOLERANCE * present


def first_order_model(options: Options, engine: Engine, measures: Sequence[Measure], present: Floats) -> Model:
    """Every branch keeps its present states, however short its times become."""
    shortest_h, present_h = _time_ranges(options)
    cells = [[Cell.box(low, high)] for low, high in zip(shortest_h, present_h, strict=True)]
    return _model(engine, options, measures, present, cells, present_h)


def exact_model(options: Options, engine: Engine, measures: Sequence[Measure], present: Floats) -> Model:
    shortest_h, present_h = _time_ranges(options)

    @cache  # sections of one type mostly have the same cells
    def cells_of(low: tuple[float, ...], high: tuple[float, ...], cuts: tuple[Plane, ...]) -> list[Cell]:
        return divide(np.array(low), np.array(high), cuts)

    cuts = planes(engine, Faults(options.sections, shortest_h.T), measures)
    cells = [
        cells_of(tuple(low), tuple(high), tuple(sorted(own)))
        for low, high, own in zip(shortest_h.tolist(), present_h.tolist(), cuts, strict=True)
    ]
    centre = np.array([cell.centre for own in cells for cell in own]).reshape(-1, RATE)
    return _model(engine, options, measures, present, cells, centre)


def _time_ranges(options: Options) -> tuple[Floats, Floats]:
    shortest = np.maximum(options.present - options.totals(options.most), 0)
    return shortest[:, :RATE], options.present[:, :RATE]


def _model(
    engine: Engine,
    options: Options,
    measures: Sequence[Measure],
    present: Floats,
    cells: list[list[Cell]],
    centre: Floats,
) -> Model:
    if len(centre) * len(measures) > MOST_TERMS:
        message = f"{len(measures):,} indices on {len(cells):,} branches with options make too large a programme"
        raise refusal(message, "Plan a few feeders at a time, or limit feeders instead of loads")
    count = np.array([len(own) for own in cells], dtype=np.intp)
    section = np.concatenate([np.repeat(options.sections, count), options.sections])
    effect, slope = effects(engine, Faults(section, np.vstack([centre, options.present[:, :RATE]]).T), measures)
    return Model(
        options=options,
        present=np.append(present, 0.0),
        present_share=options.present[:, [RATE]] * effect[len(centre) :],
        cells=[cell for own in cells for cell in own],
        first_cell=np.append(0, np.cumsum(count)),
        centre=centre,
        effect=effect[: len(centre)],
        slope=slope[: len(centre)],
    )
