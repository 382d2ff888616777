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

from feeder.network.arrays import Floats, Ints, Mask, along_path, distinct_rows, expand, first_rows, run_starts
from feeder.network.model import RESPONSE, Network
from optimize.discrete.circuit import FALSE, Circuit
from optimize.discrete.faults import Corners
from optimize.discrete.reclosing import Events
from optimize.discrete.steps import Steps
from optimize.timetable import Pace, Timetable

_ROUNDING = 1e-12
_ROWS_AT_A_TIME = 1_000_000


@dataclass(frozen=True)
class Situations:
    """Faults that have the same steps. A *bundle* is the corners of one element that are in one situation."""

    zone: Ints
    seat: Ints
    pace: Pace
    waiting_section: Ints
    of_bundle: Ints
    first: Ints  # of each bundle in `corner`, and last their number
    corner: Ints
    is_whole: Mask  # the bundle has all of its element's corners

    @classmethod
    def of(cls, network: Network, timetable: Timetable, corners: Corners) -> Situations:
        corner = np.flatnonzero(corners.rate > 0)
        corner = corner[np.argsort(corners.zone[corner], kind="stable")]
        zone, seat, pace = corners.zone[corner], corners.seat[corner], Pace.of(timetable, corners.times_h[corner].T)
        waiting = np.where(pace.delays & (not network.whole_zone_waits), corners.section[corner], -1)
        situation = distinct_rows(zone, *vars(pace).values(), *np.stack([seat, waiting]).astype(float))
        one = first_rows(situation)
        order = np.lexsort((corners.element[corner], situation))
        corner, situation = corner[order], situation[order]
        starts = np.flatnonzero(run_starts(situation, corners.element[corner]))
        first = np.append(starts, len(corner))
        is_whole = np.diff(first) == np.bincount(corners.element)[corners.element[corner[starts]]]
        return cls(zone[one], seat[one], pace[one], waiting[one], situation[starts], first, corner, is_whole)


def find_terms(
    circuit: Circuit, situations: Situations, steps: Steps, situation: Ints, prices: Floats, weights: sparse.csr_array
) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Pairs, literals and weights. `situation` is that of each step, and `prices` include each corner's rate."""
    start, stop = (np.searchsorted(situation, situations.of_bundle + more) for more in (0, 1))
    size = np.diff(situations.first)
    batch = np.cumsum((stop - start) * size) // _ROWS_AT_A_TIME
    for bundles in np.split(np.arange(len(size)), np.flatnonzero(run_starts(batch))[1:]):
        bundle, step = expand(start[bundles], stop[bundles])
        bundle = bundles[bundle]
        term, corner = expand(situations.first[bundle], situations.first[bundle + 1])
        corner = situations.corner[corner]
        price, starts = prices[corner, steps.step[step][term]], run_starts(bundle, steps.pair[step])
        row, stride = np.arange(len(term)), size[bundle][term]
        least = along_path(np.where(np.roll(starts, -1)[term], -1, row + stride), price, np.minimum)
        rise, excess = least - np.where(starts[term], 0.0, least[row - stride]), price - least
        for amount, is_excess in ((rise, False), (excess, True)):
            some = np.zeros(len(step), dtype=bool)
            some[term[amount > _ROUNDING * price]] = True
            rows, own = np.flatnonzero(some[term]), step[some]
            literal = circuit.both(steps.is_out[own], steps.reaches[own]) if is_excess else steps.is_out[own]
            owner, is_whole = (np.cumsum(some) - 1)[term[rows]], situations.is_whole[bundle[some]]
            for where, product, weight in _products(
                circuit, literal, owner, amount[rows], weights, corner[rows], is_whole
            ):
                pair = steps.pair[own[where]]
                yield pair, product, weight * steps.prob[pair]


def reclosing_terms(
    circuit: Circuit,
    corners: Corners,
    weights: sparse.csr_array,
    rate: Floats,
    zone: Ints,
    events: Events,
    price: Callable[[Floats], Floats],
    reclose_h: float,
) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Events, literals and weights, for faults at each corner's rate and in its zone."""
    first = np.flatnonzero(np.append(run_starts(corners.element), True))
    failing = np.flatnonzero(np.maximum.reduceat(rate, first[:-1]) > 0)
    element, event = expand(*(np.searchsorted(events.zone, zone[first[failing]] + more) for more in (0, 1)))
    term, corner = expand(first[failing][element], first[failing + 1][element])
    reset_h = events.reset_h[event][term]
    amount = rate[corner] * price(np.where(np.isnan(reset_h), reclose_h, corners.times_h[corner, RESPONSE] + reset_h))
    is_whole = np.ones(len(event), dtype=bool)
    for where, product, weight in _products(circuit, events.literal[event], term, amount, weights, corner, is_whole):
        yield event[where], product, weight * events.prob[event[where]]


def _products(
    circuit: Circuit, literal: Ints, owner: Ints, amount: Floats, weights: sparse.csr_array, corner: Ints, whole: Mask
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
    mixture = sparse.csr_array((share, ((np.cumsum(varies) - 1)[owner], corner[rows])), (len(some), weights.shape[0]))
    yield some, circuit.both(literal[some], circuit.inputs(mixture @ weights)), span[some]
