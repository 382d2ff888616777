"""What one more fault indicator saves, for every site at once, from one evaluation.

An indicator parts a search area in two, and shortens the response to each fault by half the patrol of the other part.
What a fault then saves is linear in that time, but for a *kink* wherever an interruption turns momentary or passes a
corner of its damage function. Running sums give the linear part, and a merge-sort tree the kinks that are reached.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from feeder.arrays import Floats, Ints, RangeSums, expand
from feeder.network.compiled.causes import Kind
from feeder.network.compiled.model import Network
from feeder.network.compiled.search import SHARE_PATROLLED
from feeder.network.compiled.times import RESPONSE, SAME_TIME_H
from feeder.radial.core.areas import Weights
from feeder.radial.core.interruptions import Faults
from feeder.radial.engine.engine import Engine
from optimize.ranking.sums import SAVED, columns_of


class _Kinks(NamedTuple):
    """Once a fault's response is shorter by δ ≥ `reached_h`, it saves `constant` + `slope` × δ more of an index."""

    fault: Ints
    reached_h: Floats
    constant: Floats
    slope: Floats


def indicator_savings(network: Network, site: Ints) -> Floats:
    """(SAVED, indicators), for one at the head of each site. Which steps are taken must not depend on the search."""
    saved, search, causes = np.zeros((len(SAVED), len(site))), network.search, network.causes
    if search is None:
        return saved
    size, head = len(search.parent), search.head
    is_searched = np.isin(causes.kind, (Kind.PERMANENT, Kind.TEMPORARY)) & ~network.from_above & (causes.rate > 0)
    of_section, cause = head[search.of_section] * size + search.of_section, np.flatnonzero(is_searched)
    cause = cause[np.argsort(of_section[causes.section[cause]], kind="stable")]

    # In the order of area and site, an area is one range, and so is the part of it below an indicator.
    some = np.flatnonzero(head[site] != site)
    base = head[site[some]] * size
    edges = np.stack([base, base + site[some], base + 2 * network.tree.stop[site[some] // 2], base + size])
    order = np.argsort(of_section)
    patrolled, at = RangeSums(SHARE_PATROLLED * search.patrol_h[order]), np.searchsorted(of_section[order], edges)
    below_h, rest_h = patrolled(at[1], at[2]), patrolled(at[0], at[1]) + patrolled(at[2], at[3])
    edges, less_h = np.searchsorted(of_section[causes.section[cause]], edges), np.stack([below_h, rest_h, below_h])

    engine = Engine(network)
    faults, group = engine.alike(Faults.on(network, cause))
    longest_h = np.zeros(len(faults.cause))
    np.maximum.at(longest_h, group, network.sections.search_h[causes.section[cause]])
    slope, kinks = _sensitivities(engine, faults, longest_h)
    for index, own in enumerate(kinks):
        total = RangeSums(slope[index][group] * causes.rate[cause])(edges[:-1], edges[1:]) * less_h
        if own:
            fault, *columns = map(np.concatenate, zip(*own, strict=True))
            by_fault = np.argsort(fault, kind="stable")
            first = np.searchsorted(fault[by_fault], np.arange(len(longest_h) + 1))
            owner, place = expand(first[group], first[group + 1])
            reached_h, *values = (column[by_fault[place]] for column in columns)
            at = np.append(0, np.cumsum(np.diff(first)[group]))[edges]
            weighted = np.stack(values) * causes.rate[cause[owner]]
            constant, steeper = _sums_up_to(reached_h, weighted, at[:-1].ravel(), at[1:].ravel(), less_h.ravel())
            total += (constant + steeper * less_h.ravel()).reshape(total.shape)
        saved[index, some] = total.sum(axis=0)
    return saved


def _sensitivities(engine: Engine, faults: Faults, longest_h: Floats) -> tuple[Floats, list[list[_Kinks]]]:
    """For each index, what one fault saves for each hour at first, and its kinks within `longest_h`."""
    network, (weights, columns) = engine.network, columns_of(engine.network)
    summed = [Weights(network, network.loads.point, weight) for weight in weights.T[:-1]]
    slope, kinks = np.zeros((len(SAVED), len(longest_h))), [list[_Kinks]() for _ in SAVED]
    for rows in engine.interruptions(faults):
        if RESPONSE not in rows.mode.waits_on:
            continue
        reached = [rows.prob * rows.area.total(each) for each in summed]
        for index, quantity, sector, weight in columns:
            first, *later = _pieces(network, quantity, sector, rows.duration_h)
            np.add.at(slope[index], rows.fault, first[2] * reached[weight])
            for after_h, *values in later:
                is_near = (after_h > 0) & (after_h <= longest_h[rows.fault]) & (reached[weight] != 0)
                if len(row := np.flatnonzero(is_near)):
                    constant, steeper = ((each * reached[weight])[row] for each in values)
                    kinks[index].append(_Kinks(rows.fault[row], after_h[row], constant, steeper))
    return slope, kinks


def _pieces(
    network: Network, quantity: str, sector: int, duration_h: Floats
) -> Iterator[tuple[Floats, Floats, Floats]]:
    """What shortening some interruptions saves: from how many hours on, a constant and a slope. The first is from 0."""
    zero = np.zeros(len(duration_h))
    if quantity == "cost_per_kw":
        damage = network.damage[sector]
        yield zero, zero, damage.slope(duration_h)
        for corner_h, steeper in zip(damage.duration_h[1:-1], -np.diff(damage.slopes), strict=True):
            after_h = np.where(duration_h - 1e-12 > corner_h, duration_h - corner_h, 0.0)
            yield after_h, -steeper * after_h, zero + steeper
        return
    sustained_h = duration_h - network.momentary_h - SAME_TIME_H
    yield zero, zero, 1.0 * (sustained_h > 0) * (quantity == "outage_h")
    if quantity == "outage_h":
        yield sustained_h, duration_h, zero - 1
    else:
        yield sustained_h, zero + (1 if quantity == "failure_rate" else -1), zero


def _sums_up_to(level: Floats, values: Floats, start: Ints, stop: Ints, most: Floats) -> Floats:
    """For each range of the items and each row of values, the sum over those whose level is at most its `most`."""
    count, order = len(level), np.argsort(level)
    rank, sums = np.empty(count, dtype=np.intp), np.zeros((len(values), len(start)))
    rank[order], values = np.arange(count), values[:, order]
    query = np.flatnonzero(start < stop)
    start, stop, below, height = start[query], stop[query], np.searchsorted(level[order], most[query], "right"), 0
    while len(query):
        keys = np.sort((np.arange(count) >> height) * count + rank)
        running = np.pad(np.cumsum(values[:, keys % count], axis=1), ((0, 0), (1, 0)))
        for is_odd, block in ((start & 1, start), (stop & 1, stop - 1)):
            own = np.flatnonzero(is_odd)
            last = np.searchsorted(keys, block[own] * count + below[own])
            sums[:, query[own]] += running[:, last] - running[:, block[own] << height]
        start, stop, height = (start + 1) >> 1, stop >> 1, height + 1
        going = start < stop
        query, start, stop, below = query[going], start[going], stop[going], below[going]
    return sums
