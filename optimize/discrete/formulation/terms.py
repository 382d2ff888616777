"""The indices as sums of literals, with no weight below 0.

If a part is out before steps 1 to k and each step has its price c, it pays the sum of the rises in m, where m is the
least price of that step and all later ones. A step that is dearer than a later one, such as a transfer with its second
interruption, adds c − m if it is the one that brings the part back.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from feeder.arrays import Floats, Ints, Mask, along_path, distinct_rows, expand, first_rows, run_starts
from feeder.network.compiled.model import Network
from feeder.network.compiled.times import RESPONSE
from feeder.radial.core.interruptions import RestorationMode
from feeder.radial.core.stages import FeasibleSteps, Stages
from optimize.discrete.formulation.and_graph import FALSE, AndGraph
from optimize.discrete.formulation.reclosing import ReclosingEvents
from optimize.discrete.formulation.restoration import StepLiterals
from optimize.discrete.formulation.vertices import Vertices

_ROUNDING = 1e-12
_ROWS_AT_A_TIME = 1_000_000

# Each has its part of the network, a vertex of the element that fails, its literal and its weight.
PartTerms = tuple[Ints, Ints, Ints, Floats]


@dataclass(frozen=True)
class FaultClasses:
    """Faults that have the same steps. A *bundle* is the vertices of one element that are in one class."""

    zone: Ints
    position: Ints
    feasible: FeasibleSteps
    waiting_section: Ints
    of_bundle: Ints
    first: Ints  # of each bundle in `vertex`, and last their number
    vertex: Ints
    is_whole: Mask  # the bundle has all of its element's vertices

    @classmethod
    def of(cls, network: Network, stages: Stages, vertices: Vertices) -> FaultClasses:
        vertex = np.flatnonzero(vertices.rate > 0)
        vertex = vertex[np.argsort(vertices.zone[vertex], kind="stable")]
        zone, position, feasible = (
            vertices.zone[vertex],
            vertices.position[vertex],
            vertices.feasible(stages)[vertex],
        )
        waiting = np.where(feasible.delays & (not network.whole_zone_waits), vertices.section[vertex], -1)
        fault_class = distinct_rows(zone, *vars(feasible).values(), *np.stack([position, waiting]).astype(float))
        one = first_rows(fault_class)
        order = np.lexsort((vertices.element[vertex], fault_class))
        vertex, fault_class = vertex[order], fault_class[order]
        starts = np.flatnonzero(run_starts(fault_class, vertices.element[vertex]))
        first = np.append(starts, len(vertex))
        is_whole = np.diff(first) == np.bincount(vertices.element)[vertices.element[vertex[starts]]]
        return cls(zone[one], position[one], feasible[one], waiting[one], fault_class[starts], first, vertex, is_whole)


def find_terms(
    gates: AndGraph,
    classes: FaultClasses,
    steps: StepLiterals,
    fault_class: Ints,
    prices: Floats,
    weights: sparse.csr_array,
) -> Iterator[PartTerms]:
    """Of pairs. `fault_class` is that of each step, and `prices` include each vertex's rate."""
    start, stop = (np.searchsorted(fault_class, classes.of_bundle + more) for more in (0, 1))
    size = np.diff(classes.first)
    batch = np.cumsum((stop - start) * size) // _ROWS_AT_A_TIME
    for bundles in np.split(np.arange(len(size)), np.flatnonzero(run_starts(batch))[1:]):
        bundle, step = expand(start[bundles], stop[bundles])
        bundle = bundles[bundle]
        term, vertex = expand(classes.first[bundle], classes.first[bundle + 1])
        vertex = classes.vertex[vertex]
        price, starts = prices[vertex, steps.step[step][term]], run_starts(bundle, steps.pair[step])
        row, stride = np.arange(len(term)), size[bundle][term]
        least = along_path(np.where(np.roll(starts, -1)[term], -1, row + stride), price, np.minimum)
        rise, excess = least - np.where(starts[term], 0.0, least[row - stride]), price - least
        for amount, is_excess in ((rise, False), (excess, True)):
            some = np.zeros(len(step), dtype=bool)
            some[term[amount > _ROUNDING * price]] = True
            rows, own = np.flatnonzero(some[term]), step[some]
            literal = gates.both(steps.is_out[own], steps.reaches[own]) if is_excess else steps.is_out[own]
            owner, is_whole = (np.cumsum(some) - 1)[term[rows]], classes.is_whole[bundle[some]]
            for where, product, weight in _products(
                gates, literal, owner, amount[rows], weights, vertex[rows], is_whole
            ):
                pair = steps.pair[own[where]]
                yield pair, classes.vertex[classes.first[bundle[some][where]]], product, weight * steps.prob[pair]


def reclosing_terms(
    gates: AndGraph,
    vertices: Vertices,
    weights: sparse.csr_array,
    rate: Floats,
    zone: Ints,
    events: ReclosingEvents,
    price: Callable[[RestorationMode, Floats, Ints], Floats],
    reclose_h: float,
) -> Iterator[PartTerms]:
    """Of events, for faults at each vertex's rate and in its zone. `price` is given the mode, hours and vertices."""
    first = np.flatnonzero(np.append(run_starts(vertices.element), True))
    failing = np.flatnonzero(np.maximum.reduceat(rate, first[:-1]) > 0)
    element, event = expand(*(np.searchsorted(events.zone, zone[first[failing]] + more) for more in (0, 1)))
    term, vertex = expand(first[failing][element], first[failing + 1][element])
    reset_h = events.reset_h[event][term]
    reclosed = price(RestorationMode.RECLOSE, np.full(len(vertex), reclose_h), vertex)
    reset = price(RestorationMode.RESET, vertices.times_h[vertex, RESPONSE] + np.nan_to_num(reset_h), vertex)
    amount = rate[vertex] * np.where(np.isnan(reset_h), reclosed, reset)
    is_whole = np.ones(len(event), dtype=bool)
    for where, product, weight in _products(gates, events.literal[event], term, amount, weights, vertex, is_whole):
        yield event[where], first[failing][element[where]], product, weight * events.prob[event[where]]


def _products(
    gates: AndGraph, literal: Ints, owner: Ints, amount: Floats, weights: sparse.csr_array, vertex: Ints, whole: Mask
) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Each literal times a mixture of amounts: the least of them, and the rest as one more condition."""
    if not len(literal):
        return
    starts = np.flatnonzero(run_starts(owner))
    least, most = np.minimum.reduceat(amount, starts) * whole, np.maximum.reduceat(amount, starts)
    some = np.flatnonzero((least > 0) & (literal != FALSE))
    yield some, literal[some], least[some]
    varies = most - least > _ROUNDING * most
    rows, some = np.flatnonzero(varies[owner]), np.flatnonzero(varies)
    owner, span = owner[rows], most - least
    share = (amount[rows] - least[owner]) / span[owner]
    mixture = sparse.csr_array((share, ((np.cumsum(varies) - 1)[owner], vertex[rows])), (len(some), weights.shape[0]))
    yield some, gates.both(literal[some], gates.inputs(mixture @ weights)), span[some]
