"""The search for a fault as statements about what is bought.

A *cell* is all that no device parts which could end a search. The patrol of one cell counts for a fault in another just
when no such device is bought between them. So with S₀ the search within the fault's own cell,

    price of a step ≥ its least price + its least slope × Σ (patrol of a cell ∧ no device between it and the fault)

which is exact unless an interruption turns momentary, or passes a corner of its damage function, on the way.
"""

import numpy as np
from scipy import sparse

from feeder.arrays import Floats, Ints, common_ancestor, expand, group_sums, nearest_marked, ratio, run_starts
from feeder.network.compiled.model import Network
from feeder.network.compiled.search import SHARE_PATROLLED, bounds_search, find_search_areas, patrol_h
from feeder.radial.analysis.indices import Quantity
from feeder.radial.analysis.sensitivity import amount_of
from feeder.tables.rows import take
from optimize.discrete.formulation.and_graph import TRUE, AndGraph, Terms, distinct, negated
from optimize.discrete.formulation.level_ancestors import LevelAncestors
from optimize.discrete.formulation.lower_bound import LowerBound, with_constant
from optimize.discrete.formulation.variables import Variants

# Beyond this many products of a term and a cell, the farther cells are left out, which only lowers the bound.
MOST_PRODUCTS = 3_000_000
_LITTLE = 1e-4


class SearchCells:
    """In depth-first order. A *stretch* is all the cells that no device is sure to part."""

    def __init__(self, network: Network, devices: Variants, branches: Variants) -> None:
        first = np.flatnonzero(run_starts(branches.element))
        tables = {"devices": network.devices.table, "branches": take(branches.table, first)}
        in_top = network.loops.in_top if network.loops else None
        areas = find_search_areas(tables, branches.settings, network.graph, network.tree, in_top)
        self.element, self.bounds = devices.element, devices.present & bounds_search(devices.table)
        share = np.bincount(devices.element, self.bounds) / np.bincount(devices.element)
        is_head, is_sure = areas.starts(share > 0), areas.starts(share == 1)
        of_site = (np.cumsum(is_head) - 1)[nearest_marked(areas.parent, is_head)]
        self.parent = np.where(areas.parent < 0, -1, of_site[areas.parent])[is_head]
        self.stretch = nearest_marked(self.parent, is_sure[is_head])
        self.of_section, self.of_device = of_site[areas.of_section], np.where(share > 0, of_site[areas.of_device], -1)

        on_ties = np.flatnonzero(np.isin(devices.element, network.ties.device)).tolist()
        self.of_ties = [project for variant in on_ties for project in devices.bought[variant]]

        # Of each variant of a branch: the search that it adds to the least, and the least and the most for its faults.
        element, count = branches.element, len(self.parent)
        own_h = SHARE_PATROLLED * patrol_h(branches.table, branches.settings) * areas.is_patrolled[element]
        cell = self.of_section[element]
        least_h, most_h = (extreme.reduceat(own_h, first) for extreme in (np.minimum, np.maximum))
        self.cell_h, self.added_h = group_sums(cell[first], least_h, count), own_h - least_h[element]
        self.least_h = self.cell_h[cell]
        more_h = group_sums(self.stretch[cell[first]], most_h, count)[self.stretch[cell]] - self.least_h
        self.more_h = np.where(more_h > 1e-12, more_h, 0.0)

    def projects(self, devices: Variants) -> tuple[Ints, ...]:
        """Those that can end a search, in the order of the cells: those of switching devices, and of indicators."""
        cell = self.of_device[self.element]
        variants = np.flatnonzero(self.bounds & (self.stretch[cell] != cell))
        variants = variants[np.argsort(cell[variants], kind="stable")]
        return tuple(
            np.array(list({p: None for each in own.tolist() for p in devices.bought[each]}), dtype=np.intp)
            for own in (variants[devices.operable[variants]], variants[~devices.operable[variants]])
        )


class SearchLiterals:
    """`patrols` are the hours that variants of branches add to their cells, with the literal of each."""

    def __init__(
        self, gates: AndGraph, cells: SearchCells, weights: sparse.csr_array, patrols: tuple[Ints, Ints, Floats]
    ) -> None:
        self._gates, self._cells, count = gates, cells, len(cells.parent)
        element, variants = cells.element, len(cells.bounds)
        forms = sparse.csr_array((1.0 * cells.bounds, (element, np.arange(variants))), (len(cells.of_device), variants))
        device = np.flatnonzero(cells.of_device >= 0)
        self._is_passed = gates.all_of(cells.of_device[device], negated(gates.inputs(forms[device] @ weights)), count)
        self._ancestors = LevelAncestors(cells.parent, np.ones(count, dtype=bool))
        some = np.flatnonzero(cells.cell_h > 0)
        cell, literal = np.append(some, patrols[0]), np.append(np.full(len(some), TRUE), patrols[1])
        hours = np.append(cells.cell_h[some], patrols[2])
        order = np.lexsort((cell, cells.stretch[cell]))
        self._cell, self._literal, self._hours = cell[order], literal[order], hours[order]

    def times_search(self, slopes: Terms) -> Terms:
        """Each term times the search beyond the fault's own cell."""
        gates, cells, count = self._gates, self._cells, len(self._cells.parent)
        stretch, keys = cells.stretch[slopes.owner], cells.stretch[self._cell] * count + self._cell
        start, own, stop = (np.searchsorted(keys, stretch * count + each) for each in (0, slopes.owner, count))
        # A saving can't be left out, and what always holds needs no product, and so goes first.
        for where in (slopes.literal == TRUE, slopes.literal != TRUE):
            where &= slopes.weight > 0
            before, after = (own - start)[where], (stop - own)[where]
            reach = np.maximum(before, after)
            if before.sum() + after.sum() > MOST_PRODUCTS:
                distance = self._distance(slopes.literal[where])
                reach = np.maximum(_reach(before, after, 0 * distance, 0.2), _reach(before, after, distance, 0.8))
            start[where], stop[where] = own[where] - np.minimum(before, reach), own[where] + np.minimum(after, reach)
        term, patrol = expand(start, stop)
        is_more = (self._cell[patrol] != slopes.owner[term]) | (self._literal[patrol] != TRUE)
        term, patrol = term[is_more], patrol[is_more]
        pairs, pair = distinct(slopes.owner[term] * len(keys) + patrol)
        cell, other = np.divmod(pairs, max(len(keys), 1))
        is_patrolled = gates.both(self._are_joined(cell, self._cell[other]), self._literal[other])
        literal = gates.both(slopes.literal[term], is_patrolled[pair])
        return Terms(slopes.row[term], slopes.owner[term], literal, slopes.weight[term] * self._hours[patrol])

    def _distance(self, literal: Ints) -> Ints:
        """How many devices could each make it false once the ties are automated. Most plans buy one of many."""
        literals, which = distinct(literal)
        count = len(literals)
        bound = LowerBound.of(self._gates, count, np.arange(count), literals, np.ones(count))
        point = np.full(self._gates.width - 1, _LITTLE)
        point[self._cells.of_ties] = 1
        value = bound.weights @ bound.cells(point) + bound.linear @ with_constant(point)
        return ((1 - value) / _LITTLE).astype(np.intp)[which]

    def _are_joined(self, cell: Ints, other: Ints) -> Ints:
        """That no device between two cells of one stretch ends the search."""
        top, tag = common_ancestor(self._cells.parent, cell, other), np.zeros(2 * len(cell), dtype=np.intp)
        ways = self._ancestors.all_of(
            self._gates, lambda edge, _: self._is_passed[edge], np.append(cell, other), np.tile(top, 2), tag
        )
        return self._gates.both(*np.split(ways, 2))


def _reach(before: Ints, after: Ints, distance: Ints, share: float) -> Ints:
    """How many cells on each side of a fault's own fit a share of the products, and fewer for a distant term."""
    most = int(max(before.max(), after.max()))
    while True:
        reach = np.maximum(most - distance, 0)
        if np.minimum(before, reach).sum() + np.minimum(after, reach).sum() <= share * MOST_PRODUCTS:
            return reach
        most = most * 7 // 8


def least_and_slope(
    network: Network, quantity: Quantity, sector: int, duration_h: Floats, more_h: Floats, *, is_mixed: bool
) -> tuple[Floats, Floats]:
    """A line that lies nowhere above an interruption's price, as it lengthens by up to `more_h`.

    With `is_mixed`, the line must hold for mixtures of durations too, and so may not depend on where the corners are.
    """
    least = amount_of(network, quantity, sector, duration_h)
    if quantity == "outage_h":
        return least, ((least > 0) & (more_h > 0)).astype(float)
    if quantity == "failure_rate":
        return least, 0 * least
    if quantity == "momentary_rate":
        return least * (more_h == 0) if is_mixed else amount_of(
            network, quantity, sector, duration_h + more_h
        ), 0 * least
    damage = network.damage[sector]
    if is_mixed:
        return least, 0 * least + max(damage.slopes.min(), 0) * (more_h > 0)
    ends_h = [np.clip(corner_h, duration_h, duration_h + more_h) for corner_h in (*damage.duration_h[1:-1], np.inf)]
    least = np.minimum.reduce([least, *map(damage, ends_h)])
    secants = [
        np.where(end_h > duration_h, ratio(damage(end_h) - least, end_h - duration_h), np.inf) for end_h in ends_h
    ]
    slope = np.minimum.reduce(secants)
    return least, np.where(np.isfinite(slope), slope, 0.0)
