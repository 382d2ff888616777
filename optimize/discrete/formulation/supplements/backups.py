"""An upper bound on what backups save, as statements about what is bought. It is taken off the bound without them.

Let m_q be the least price of step q and all later ones. A part that a backup has fed before step q is spared at most
the rise m_q − m_(q−1). That needs the backup bought, still out, and parted from the fault and from all that can't fit.
The weight of the part is at most K, the best of a tree knapsack in which every device can be used.

A battery's energy E is relaxed with a Lagrange multiplier μ: it saves at most μE + K(μ) × Σ rises, where K(μ) is the
knapsack with each load's weight less μ times its average kW. Backups in one island each count in full.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from feeder.arrays import Floats, Ints, common_ancestor, distinct_rows, expand, group_sums, ratio
from feeder.network.compiled.backups import Backups
from feeder.network.compiled.grid import SAME_KW
from feeder.network.compiled.model import Network
from feeder.network.compiled.times import RESPONSE, RETURN
from feeder.radial.analysis.indices import Quantity
from feeder.radial.analysis.sensitivity import amount_of
from feeder.radial.core.stages import TRIP
from optimize.discrete.formulation.and_graph import FALSE, TRUE, AndGraph, Terms, negated
from optimize.discrete.formulation.device_literals import DeviceLiterals, Operation
from optimize.discrete.formulation.pairs import Pairs
from optimize.discrete.formulation.restoration import StepLiterals
from optimize.discrete.formulation.terms import FaultClasses
from optimize.discrete.formulation.variables import matrix_of
from optimize.discrete.formulation.vertices import Position, Vertices
from optimize.options.candidate_set import CandidateSet

_KW_STEPS, _MULTIPLIERS = 1000, 12
_MOST_KNAPSACKS = 8  # for one island. With more rows than that, each counts all that is within reach.


class Savings(NamedTuple):
    """Each takes weight × (is out ∧ is fed) off a row."""

    row: Ints
    vertex: Ints
    is_out: Ints
    is_fed: Ints
    weight: Floats

    def taken_off(self, terms: Terms, owner: Ints, gates: AndGraph) -> Terms:
        """`owner` is that of each vertex. As far as the terms have weight on the same literal, what is out counts only
        where it is not fed. That has a tighter relaxation than the negative term which the rest needs.
        """
        if not len(self.row):
            return terms
        row, own, is_out = self.row, owner[self.vertex], self.is_out
        both = Terms.joined([terms, Terms(row, own, is_out, self.weight)])
        key = distinct_rows(both.literal, both.owner.astype(float), both.row.astype(float))
        count, (of_term, of_saving) = int(key.max()) + 1, np.split(key, [len(terms.row)])
        there, wanted = group_sums(of_term, terms.weight, count), group_sums(of_saving, self.weight, count)
        moved = self.weight * np.clip(ratio(there, wanted), 0, 1)[of_saving]
        left = terms._replace(weight=terms.weight * np.maximum(1 - ratio(wanted, there), 0)[of_term])
        unfed = Terms(row, own, gates.both(is_out, negated(self.is_fed)), moved)
        rest = Terms(row, own, gates.both(is_out, self.is_fed), moved - self.weight)
        found = Terms.joined([left, unfed, rest])
        return Terms(*(column[found.weight != 0] for column in found))


class StepPrices(NamedTuple):
    """Of one quantity: the weight in the rows below each zone, and each vertex's price and slope at each step."""

    quantity: Quantity
    sector: int
    below: sparse.csr_array
    least: Floats
    slope: Floats


class Reach:
    """The zones that one backup could feed at the lowest level of load, as a tree with the backup at its root."""

    def __init__(self, network: Network, backups: Backups, backup: int) -> None:
        zones, own, grid = network.zones, int(backups.zone[backup]), backups.grid
        self._most_kw = float(ratio(backups.capacity_kw[backup], grid.levels.factor[-1]) or np.inf) + 2 * SAME_KW
        peak_kw = group_sums(zones.of_place, grid.peak_kw[: len(zones.of_place)], len(zones))
        avg_kw = group_sums(network.point_zone[network.loads.point], network.loads.avg_kw, len(zones))
        found, beyond, waiting = list[tuple[int, int]](), list[int](), [(own, -1, -1, 0.0)]
        while waiting:
            zone, came_from, before, kw = waiting.pop()
            if (kw := kw + peak_kw[zone]) > self._most_kw:
                beyond.append(zone)
                continue
            others, child = [int(zones.parent[zone])], zone + 1
            while child < zones.stop[zone]:
                others.append(child)
                child = int(zones.stop[child])
            waiting += [(other, zone, len(found), kw) for other in others if other not in (came_from, -1)]
            found.append((zone, before))
        self.zone, nearer = np.array(found, dtype=np.intp).reshape(-1, 2).T
        self.beyond, self._stop = np.array(beyond, dtype=np.intp), zones.stop  # the nearest zones that can't fit
        self._peak_kw, self._avg_kw, self._size = peak_kw[self.zone], avg_kw[self.zone], np.ones(len(found), dtype=int)
        for place in range(len(found) - 1, 0, -1):
            self._size[nearer[place]] += self._size[place]

    def within(self, head: int) -> Ints:
        return np.flatnonzero((head <= self.zone) & (self.zone < self._stop[head]))

    def knapsack(self, head: int, weight: Floats, *, is_battery: bool) -> tuple[Floats, Floats]:
        """Some multipliers μ, from 0, and K(μ) for the island below a head. Rounding the kW down keeps it a bound."""
        inside, multipliers = self.within(head), np.zeros(1)
        avg_kw = self._avg_kw[inside]
        if is_battery and len(per_kw := (each := ratio(weight[inside], avg_kw))[each > 0]):
            mean = weight[inside].sum() / avg_kw.sum()
            multipliers = np.unique([0, mean, *np.quantile(per_kw, np.linspace(0, 1, _MULTIPLIERS))])
        steps = np.floor(self._peak_kw / self._most_kw * _KW_STEPS).astype(int)
        nothing = np.zeros((len(multipliers), _KW_STEPS + 1))
        best, after = {len(self.zone): nothing}, np.append(inside, len(self.zone))
        needed = set(after[np.searchsorted(after, inside + self._size[inside])].tolist())
        last = nothing
        for place in inside[::-1].tolist():  # take the zone and go on, or pass over all beyond it
            taken = np.full_like(nothing, -np.inf)
            value = weight[place] - multipliers * self._avg_kw[place]
            taken[:, steps[place] :] = last[:, : _KW_STEPS + 1 - steps[place]] + value[:, None]
            last = np.maximum(taken, best[after[np.searchsorted(after, place + self._size[place])]])
            best |= {place: last} if place in needed else {}
        return multipliers, last[:, -1]


class BackupSavings:
    """`faults` are the vertices, their weights and their classes. With `whole_islands`, a tie feeds all or none."""

    def __init__(
        self,
        network: Network,
        literals: DeviceLiterals,
        faults: tuple[Vertices, sparse.csr_array, FaultClasses],
        pairs: Pairs,
        steps: StepLiterals,
        *,
        whole_islands: bool,
    ) -> None:
        self._whole_islands = whole_islands
        assert network.backups
        self._network, self._backups, self._literals = network, network.backups, literals
        (self._vertices, self._weights, self._classes), self._pairs, self._steps = faults, pairs, steps

    def find(self, holds: sparse.csc_array, candidates: CandidateSet, prices: list[StepPrices]) -> list[Savings]:
        """What is saved outright, and for each hour of search. `holds` marks the pairs that have each backup."""
        gates, own = self._literals.gates, np.zeros(candidates.own_count("backups"), dtype=np.intp)
        column = np.append(own, 1 + candidates.projects.of_row[candidates.backup_rows])[self._backups.row]
        is_there = gates.inputs(matrix_of([([each], [1.0]) for each in column.tolist()], gates.width))
        none = np.arange(0)
        found: list[tuple[Savings, ...]] = [(Savings(none, none, none, none, np.zeros(0)),) * 2]
        for backup, pair in enumerate(np.split(holds.indices.astype(np.intp), holds.indptr[1:-1])):
            found += self._of_backup(backup, pair, is_there[backup], prices) if len(pair) else ()
        return [Savings(*map(np.concatenate, zip(*each, strict=True))) for each in zip(*found, strict=True)]

    def _of_backup(
        self, backup: int, pair: Ints, is_there: int, prices: list[StepPrices]
    ) -> Iterator[tuple[Savings, ...]]:
        network, gates, classes, vertices = self._network, self._literals.gates, self._classes, self._vertices
        if not len((reach := Reach(network, self._backups, backup)).zone):
            return
        fault, steps = self._pairs.fault[pair], 2 * self._literals.stages.never + 2
        owner, vertex = expand(*(classes.first[np.searchsorted(classes.of_bundle, fault + more)] for more in (0, 1)))
        vertex = classes.vertex[vertex]
        head, may_feed = self._may_feed(backup, reach, pair)
        is_out, may_feed = (
            each.reshape(-1, steps)[owner].ravel() for each in (self._is_out(pair, np.arange(steps)), may_feed)
        )
        is_spared, of_vertex = gates.both(is_out, may_feed), np.repeat(np.arange(len(vertex)), steps)
        is_bought = gates.both(gates.inputs(self._weights[vertex]), np.full(len(vertex), is_there))
        is_fed = np.where(is_spared == FALSE, FALSE, gates.both(may_feed, is_bought[of_vertex])).reshape(-1, steps)
        # After the steps comes what is saved once, if it feeds at all.
        is_out = np.column_stack(
            [is_out.reshape(-1, steps), is_used := gates.any_of(of_vertex, is_spared, len(vertex))]
        )
        is_fed = np.column_stack([is_fed, np.where(is_used == FALSE, FALSE, is_bought)])
        rate = vertices.rate[vertex] * self._steps.prob[pair[owner]] * self._backups.success_prob[backup]

        def savings(row: int, own: Ints, saved: Floats) -> Savings:
            place, step = np.nonzero((saved > 0) & (is_fed[own, : saved.shape[1]] != FALSE))
            at = own[place]
            return Savings(
                np.full(len(at), row), vertex[at], is_out[at, step], is_fed[at, step], saved[place, step] * rate[at]
            )

        for each in prices:
            rises, slopes = self._rises(backup, vertex, each)
            for island in np.unique(head[owner[is_used != FALSE]]).tolist():
                own = np.flatnonzero(head[owner] == island)
                window = (rises[own] * (is_fed[own, :-1] != FALSE)).sum(axis=1)
                for row, weight, once in self._weights_fed(backup, reach, island, each, vertex[own], window):
                    outright = np.column_stack([rises[own] * weight[:, None], once])
                    yield savings(row, own, outright), savings(row, own, slopes[own] * weight[:, None])

    def _may_feed(self, backup: int, reach: Reach, pair: Ints) -> tuple[Ints, Ints]:
        """For each pair, the head of the largest island; and for each step, that the backup may feed it before that."""
        literals, gates, zones = self._literals, self._literals.gates, self._network.zones
        zone, meeting, fault = int(self._backups.zone[backup]), self._pairs.meeting[pair], self._pairs.fault[pair]
        stage, position = np.arange(TRIP, literals.stages.never), self._classes.position[fault]

        def is_parted(start: Ints, top: Ints) -> Ints:
            """(paths, stages): that a device can be opened on the way up."""
            path = np.repeat(start, len(stage)), np.repeat(top, len(stage))
            return negated(literals.none(Operation.OPENS, *path, np.tile(stage, len(start))))

        top = common_ancestor(zones.parent, np.full(len(reach.beyond), zone), reach.beyond)
        sheds = gates.either(is_parted(np.full(len(top), zone), top), is_parted(reach.beyond, top))
        fits = gates.all_of(np.tile(np.arange(len(stage)), len(top)), sheds, len(stage))
        is_island = is_parted(np.full(len(pair), zone), meeting)
        is_island[np.repeat(position == Position.AT_SOURCE, len(stage))] = TRUE
        is_fed = gates.both(is_island, np.tile(fits, len(pair))).reshape(len(pair), -1)
        is_fed[position == Position.AT_TIE] = TRUE  # a second faulted region may part it

        step = np.arange(2 * literals.stages.never + 2)
        last = np.minimum(step // 2, self._classes.feasible.crew_transfer[fault][:, None]) - 1
        depth, has_all = literals.tree.depth, (position == Position.AT_SOURCE) | (position == Position.AT_TIE)
        highest = depth[reach.zone.min()]
        below = np.clip(np.where(has_all, 0, depth[meeting] + 1), highest, depth[zone])
        return literals.tree.ancestor(np.full(len(pair), zone), below), np.take_along_axis(is_fed, last - TRIP, axis=1)

    def _is_out(self, pair: Ints, step: Ints) -> Ints:
        """For each pair and step: that some of the pair's island is still out before it."""
        pairs, steps, owner, member = self._pairs, self._steps, np.arange(len(pair)), pair
        if not self._whole_islands:
            owner, member = expand(*(np.searchsorted(pairs.fault, pairs.fault[pair] + more) for more in (0, 1)))
            is_beside = (member == pair[owner]) | (
                (pairs.side[member] == pairs.side[pair[owner]]) & (pairs.side[member] >= 0)
            )
            owner, member = owner[is_beside], member[is_beside]
        keys = np.append(steps.pair * len(step) + steps.step, -1)
        place = np.searchsorted(keys[:-1], member[:, None] * len(step) + step)
        is_out = np.where(keys[place] // len(step) == member[:, None], np.append(steps.is_out, FALSE)[place], FALSE)
        return self._literals.gates.any_of(
            (owner[:, None] * len(step) + step).ravel(), is_out.ravel(), len(pair) * len(step)
        )

    def _rises(self, backup: int, vertex: Ints, prices: StepPrices) -> tuple[Floats, Floats]:
        """In the price and in the slope, at each step. Nothing is saved before the backup has started."""
        start_h, vertices, stages = self._backups.start_h[backup], self._vertices, self._literals.stages
        first_crew_h = vertices.times_h[vertex, RESPONSE] + np.append(stages.time_h, 0.0)[stages.first_crew]
        # A start that may come after the crew would take the place of a part of the search.
        start_h = np.where((vertices.more_search_h[vertex] > 0) & (start_h > first_crew_h), 0.0, start_h)
        started = amount_of(self._network, prices.quantity, prices.sector, start_h)[:, None]
        rises = np.diff(np.maximum(prices.least[vertex], started), axis=1, prepend=started)
        return rises, np.diff(prices.slope[vertex], axis=1, prepend=0.0)

    def _weights_fed(
        self, backup: int, reach: Reach, head: int, prices: StepPrices, vertex: Ints, window: Floats
    ) -> Iterator[tuple[int, Floats, Floats]]:
        """Each row, with K(μ) and what is saved once, for each fault at the μ that is best for its longest outage."""
        network, energy_kwh = self._network, self._backups.energy_kwh[backup]
        children = np.flatnonzero(np.isin(network.zones.parent, reach.zone))
        order = np.argsort(reach.zone)
        place = order[np.searchsorted(reach.zone[order], network.zones.parent[children])]
        less = sparse.csr_array((np.ones(len(place)), (place, children)), (len(reach.zone), prices.below.shape[0]))
        weights = sparse.csc_array(prices.below[reach.zone] - less @ prices.below).maximum(0)
        totals = weights[reach.within(head)].sum(axis=0)

        # What an hour of supply can save at most, and what is saved besides where an interruption turns momentary.
        per_h, besides, back = np.inf, 0.0, np.zeros(len(vertex))
        if np.isfinite(energy_kwh):
            back = amount_of(network, prices.quantity, prices.sector, self._vertices.times_h[vertex, RETURN])
            if prices.quantity == "outage_h":
                per_h, besides = 1.0, network.momentary_h * (1 + (self._backups.start_h[backup] <= network.momentary_h))
            elif (
                prices.quantity == "cost_per_kw"
                and (np.diff(slopes := network.damage[prices.sector].slopes) <= 0).all()
            ):
                per_h = slopes[0]
        for row in (rows := np.flatnonzero(totals > 0).tolist()):
            multiplier, most = np.zeros(1), totals[[row]]
            if len(rows) <= _MOST_KNAPSACKS:
                multiplier, most = reach.knapsack(head, weights[:, [row]].toarray().ravel(), is_battery=per_h < np.inf)
            once = np.append(0.0, multiplier[1:] * per_h * energy_kwh + most[0] * besides)
            best = np.argmin(once + most * window[:, None], axis=1)
            yield row, most[best], once[best] + most[0] * back
