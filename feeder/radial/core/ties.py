"""For each protection zone, the ties that lead out of what lies below it, found by lowest common ancestors."""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from feeder.arrays import Floats, Ints, range_minima
from feeder.network.compiled.model import Network
from feeder.radial.core.stages import DeviceStages

# Each is (stage, reach, the probability that every such tie fails).
_Choices = list[tuple[int, int, float]]


@dataclass(frozen=True)
class TieEnds:
    """Both ends of each tie, in the order of their zones.

    `reach` is the lowest zone that has both ends below it, or −1 if they have different sources. An end can serve an
    island when the top of the faulted region is below that zone: when top > reach.
    """

    tie: Ints
    zone: Ints
    reach: Ints


@dataclass(frozen=True)
class Exits:
    """Zone z has the exits range(start[z], stop[z]), in rising stage. Ties that can never matter are left out."""

    start: Ints
    stop: Ints
    least_reach: Ints  # for each zone
    stage: Ints
    reach: Ints
    fail_prob: Floats


def tie_ends(network: Network, stages: DeviceStages) -> TieEnds:
    low, high = np.sort(network.ties.zones, axis=0)
    useful = np.flatnonzero((low != high) & (stages.tie_prob > 0))
    low, high = low[useful], high[useful]
    reach = range_minima(network.zones.parent, low + 1, high + 1)
    zone = np.concatenate([low, high])
    order = np.argsort(zone, kind="stable")
    return TieEnds(np.tile(useful, 2)[order], zone[order], np.tile(reach, 2)[order])


def find_exits(network: Network, stages: DeviceStages) -> Exits:
    zones, ends = network.zones, tie_ends(network, stages)
    ends_before = np.append(0, np.cumsum(np.bincount(ends.zone, minlength=len(zones))))
    first, last = ends_before[:-1], ends_before[zones.stop]
    tied = np.flatnonzero(last > first)[::-1]

    # Zones with the same ends below them share one list, so the loop is over ties and not over zones.
    width = len(ends.zone) + 1
    _, lowest, group = np.unique(last[tied] - first[tied] * width, return_index=True, return_inverse=True)
    columns = (stages.of_tie[ends.tie], ends.reach, 1 - stages.tie_prob[ends.tie])
    singles = list(zip(*(column.tolist() for column in columns), strict=True))
    every: _Choices = []
    offsets = [0]
    finished: list[tuple[int, int, _Choices]] = []  # groups come from last to first, and inner before outer
    for start, stop, parent in zip(*(a[tied[lowest]].tolist() for a in (first, last, zones.parent)), strict=True):
        choices, position = [], start
        while finished and finished[-1][0] < stop:
            inner_start, inner_stop, inner = finished.pop()
            choices += singles[position:inner_start] + inner
            position = inner_stop
        merged = _merge(choices + singles[position:stop], parent)
        finished.append((start, stop, merged))
        every += merged
        offsets.append(len(every))

    bounds = np.array(offsets)
    start_of, stop_of = np.zeros((2, len(zones)), dtype=np.intp)
    start_of[tied], stop_of[tied] = bounds[group], bounds[group + 1]
    stage, reach, fail_prob = np.fromiter(chain.from_iterable(every), float).reshape(-1, 3).T
    least_reach = np.full(len(bounds), len(zones))
    np.minimum.at(least_reach, np.repeat(np.arange(len(lowest)), np.diff(bounds)), reach.astype(np.intp))
    group_of = np.full(len(zones), -1)
    group_of[tied] = group
    return Exits(start_of, stop_of, least_reach[group_of], stage.astype(np.intp), reach.astype(np.intp), fail_prob)


def _merge(choices: _Choices, parent: int) -> _Choices:
    """Keep the ties that lead above `parent`, but for those that a certain tie beats in both stage and reach."""
    merged: _Choices = []
    needed_below = parent
    for stage, reach, fail_prob in sorted(choices):
        if reach < needed_below:
            if merged and merged[-1][:2] == (stage, reach):
                fail_prob *= merged.pop()[2]
            merged.append((stage, reach, fail_prob))
            if fail_prob == 0:
                needed_below = reach
    return merged
