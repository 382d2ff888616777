"""Each branch's possible rates and times, as *corners* whose weights follow from what is bought."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from feeder.network.arrays import Floats, Ints, distinct_rows, group_sums, run_starts
from feeder.network.model import Network, times_h
from feeder.network.targets import ON_BRANCH
from feeder.radial.outcomes import Ending
from feeder.radial.response import Plane, Thresholds
from feeder.radial.steps import SAME_TIME_H
from optimize.continuous.cells import divide_each
from optimize.continuous.levers import RATE, Options, read_levers
from optimize.discrete.variables import Form, Variables
from optimize.edits import whole
from optimize.timetable import Timetable


@dataclass(frozen=True)
class Corners:
    """Sorted by `element`: a branch with options, or all the others of one zone that have the same times."""

    element: Ints
    section: Ints
    rate: Floats
    times_h: Floats  # (4, corners)
    price: Floats  # (corners, rows), of the divisible options
    weights: list[Form]


def find_corners(
    variables: Variables, network: Network, timetable: Timetable, thresholds: Thresholds, prices: Floats
) -> Corners:
    """With divisible options, the mixtures of a branch's corners include all that can be bought, and a little more."""
    variants, offer = variables.variants(ON_BRANCH), variables.offer
    values = np.vstack([times_h(variants.table), whole(variants.table, "failure_rate") * variants.present]).T
    variant, row = variants.divisible
    levers = read_levers(variants.table, offer.options, row, variant, prices[offer.projects.of_row[row]])
    variant, taken, price = _with_divisible(levers, len(values), _planes(levers, network, timetable, thresholds))
    section, values = variants.element[variant], np.maximum(values[variant] - taken, 0)
    rate, times = values[:, RATE], values[:, :RATE].T

    plain = (np.bincount(section) == 1)[section]
    zone = network.zones.of_section[section] if network.whole_zone_waits else section
    alike = distinct_rows(np.where(plain, zone, 0), np.where(plain, -1, np.arange(len(plain))), *times)
    first = np.flatnonzero(np.diff(np.maximum.accumulate(alike), prepend=-1))
    element = np.cumsum(run_starts(section[first])) - 1
    weights = variables.weights(element, [variants.bought[each] for each in variant[first]])
    return Corners(element, section[first], group_sums(alike, rate, len(first)), times[:, first], price[first], weights)


def _planes(levers: Options, network: Network, timetable: Timetable, thresholds: Thresholds) -> list[set[Plane]]:
    """Those of every possible stage that pass through each branch's range of times."""
    planes = thresholds.lasting(Ending.REPAIR_ONLY)
    for stage, stage_h in enumerate(timetable.time_h.tolist() if len(levers.row) else ()):
        by_crew = stage >= timetable.first_crew
        planes |= (
            thresholds.by_crew(stage_h, bool(len(network.ties.section))) if by_crew else thresholds.by_command(stage_h)
        )
    listed = sorted(planes)
    normal, level = np.array([plane[0] for plane in listed]), np.array([plane[1] for plane in listed])
    found = []
    for shortest, longest in zip(*levers.time_ranges(), strict=True):
        low, high = (extreme(normal * shortest, normal * longest).sum(axis=1) for extreme in (np.minimum, np.maximum))
        found.append({listed[each] for each in np.flatnonzero((low <= level + SAME_TIME_H) & (high > level))})
    return found


def _with_divisible(levers: Options, variants: int, planes: list[set[Plane]]) -> tuple[Ints, Floats, Floats]:
    """Each corner's variant, what it takes off, and its price. A variant's first corner takes nothing off."""
    parts = [(np.arange(variants), np.zeros((variants, RATE + 1)), np.zeros((variants, levers.price.shape[1])))]
    reach = levers.totals(levers.most)[:, RATE]
    for branch, cells in enumerate(divide_each(*levers.time_ranges(), planes)):
        _, taken, price = levers.corners(branch, cells, np.array([0.0, reach[branch]]))
        rows = np.unique(taken, axis=0, return_index=True)[1]
        rows = rows[taken[rows].any(axis=1)]
        parts.append((np.full(len(rows), levers.sections[branch]), taken[rows], price[rows]))
    variant, taken, price = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(variant, kind="stable")
    return variant[order], taken[order], price[order]
