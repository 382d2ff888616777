"""For each zone, the ties that lead out of what lies below it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from feeder.network.arrays import Floats, Ints, range_minima
from feeder.network.model import Network
from feeder.radial.stages import Stages

# (stage, reach) → the chance that every such tie fails
_Choices = dict[tuple[int, int], float]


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


def tie_ends(network: Network, stages: Stages) -> TieEnds:
    low, high = np.sort(network.ties.zones, axis=0)
    useful = np.flatnonzero((low != high) & (stages.tie_prob > 0))
    low, high = low[useful], high[useful]
    reach = range_minima(network.zones.parent, low + 1, high + 1)
    zone = np.concatenate([low, high])
    order = np.argsort(zone, kind="stable")
    return TieEnds(np.tile(useful, 2)[order], zone[order], np.tile(reach, 2)[order])


def find_exits(network: Network, stages: Stages) -> Exits:
    zones, ends = network.zones, tie_ends(network, stages)
    ends_before = np.append(0, np.cumsum(np.bincount(ends.zone, minlength=len(zones))))
    first, last = ends_before[:-1], ends_before[zones.stop]
    tied = np.flatnonzero(last > first)[::-1]

    # Zones with the same ends below them share one list, so the loop is over ties and not over zones.
    width = len(ends.zone) + 1
    _, lowest, group = np.unique(last[tied] - first[tied] * width, return_index=True, return_inverse=True)
    singles = [
        {(stage, reach): 1 - prob}
        for stage, reach, prob in zip(
            stages.of_tie[ends.tie].tolist(), ends.reach.tolist(), stages.tie_prob[ends.tie].tolist(), strict=True
        )
    ]
    lists: list[_Choices] = []
    finished: list[tuple[int, _Choices]] = []
    for start, stop, parent in np.stack([first, last, zones.parent], axis=1)[tied[lowest]].tolist():
        while len(singles) > start:
            finished.append((len(singles) - 1, singles.pop()))
        parts = []
        while finished and finished[-1][0] < stop:
            parts.append(finished.pop()[1])
        lists.append(_merge(parts, parent))
        finished.append((start, lists[-1]))

    offsets = np.cumsum([0, *map(len, lists)])
    start_of, stop_of = np.zeros((2, len(zones)), dtype=np.intp)
    start_of[tied], stop_of[tied] = offsets[group], offsets[group + 1]
    least_reach = np.full(len(zones), len(zones))
    least_reach[tied] = np.array([min((r for _, r in c), default=len(zones)) for c in lists], dtype=np.intp)[group]
    stage, reach = np.array([key for choices in lists for key in choices], dtype=np.intp).reshape(-1, 2).T
    fail_prob = np.array([prob for choices in lists for prob in choices.values()], dtype=float)
    return Exits(start_of, stop_of, least_reach, stage, reach, fail_prob)


def _merge(parts: list[_Choices], parent: int) -> _Choices:
    """Keep the ties that lead above `parent`, but for those that a certain tie beats in both stage and reach."""
    merged: _Choices = {}
    needed_below = parent
    for key, fail_prob in sorted(choice for part in parts for choice in part.items()):
        if key[1] < needed_below:
            merged[key] = merged.get(key, 1.0) * fail_prob
            if merged[key] == 0:
                needed_below = key[1]
    return merged
