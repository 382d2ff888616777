"""Works faults out by the definition: it expands each fault's event tree, and gathers the interruptions into arrays.

Faults at one location share an event tree, and those whose times allow the same steps share their interruptions.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from feeder.arrays import Floats, Ints, distinct_rows, expand, first_rows
from feeder.garbage import without_collection
from feeder.network.compiled.causes import Kind
from feeder.network.compiled.model import Network
from feeder.network.compiled.times import RETURN, SAME_TIME_H
from feeder.radial.core.areas import OutageList, Point
from feeder.radial.core.event_tree import Truncation, outcomes
from feeder.radial.core.interruptions import Faults, Interruptions, RestorationMode, waiting_h
from feeder.radial.core.stages import DeviceStages, FeasibleSteps
from feeder.radial.core.topology import Topology
from feeder.radial.definition import FaultLocation, FaultTiming, Interruption, Restoration, SwitchingStep
from feeder.radial.transfer.allocation import Allocation

_Sequence = tuple[SwitchingStep, ...]
_MODES = list(RestorationMode)


class GeneralMethod:
    """The arguments are those of `Engine`."""

    def __init__(
        self, network: Network, stages: DeviceStages, *, switching: bool, certain: bool, names_stops: bool
    ) -> None:
        self._network, self._stages, self._switching = network, stages, switching
        self.topology, self.truncation = Topology(network, stages), Truncation(network)
        self.allocation = Allocation(network, stages, self.topology, names_stops=names_stops)
        self._definition = Restoration(network, stages, self.topology, self.allocation)
        self._shares = [1.0] if certain or network.grid is None else network.grid.levels.share.tolist()
        self._event_tree = cache(self._expand)

    def _locations(self, faults: Faults) -> tuple[list[FaultLocation], Ints]:
        """The distinct locations of some faults, and which is each one's."""
        causes, ties, cause = self._network.causes, self._network.ties, faults.cause
        kind, zone, device = causes.kind[cause], causes.zone[cause], causes.device[cause]
        kind = np.where((kind == Kind.DEVICE) | (kind == Kind.BUSBAR), Kind.PERMANENT, kind)
        far_zone = np.full(len(self._network.devices.ids) + 1, -1)
        far_zone[ties.device[ties.device >= 0]] = ties.zones[1, ties.device >= 0]
        # An operator knows how long a repair usually takes, and not how long a sampled one will.
        times_h = faults.times_h if faults.sample is None else causes.times_h[:, cause]
        times_h = times_h[: 4 * (self._network.grid is not None and self._stages.never > 1)]
        location = distinct_rows((zone * len(far_zone) + device + 1) * len(Kind) + kind, *times_h)
        columns = (
            column[first_rows(location)].tolist() for column in (kind, zone, far_zone[device], device, times_h.T)
        )
        found = zip(*columns, strict=True)
        return [
            FaultLocation(k, (z,) if far in (-1, z) else (z, far), d, tuple(t)) for k, z, far, d, t in found
        ], location

    def interruptions(self, faults: Faults) -> Iterator[Interruptions]:
        with without_collection():
            locations, location = self._locations(faults)
            trees = list(map(self._event_tree, locations))
            leaves = [(at, steps) for at, tree in zip(locations, trees, strict=True) for _, steps in tree]
            fault, leaf, prob = _leaves_of([list(tree.values()) for tree in trees], location, faults.sample)
            timings, timing = self._timings(faults)
            cases, case = np.unique(leaf * len(timings) + timing[fault], return_inverse=True)
            found: dict[tuple[bool, int], list[tuple[int, Interruption]]] = defaultdict(list)
            for number, key in enumerate(cases.tolist()):
                at, sequence = leaves[key // len(timings)]
                for each in self._definition.interruptions(at, sequence, timings[key % len(timings)]):
                    found[isinstance(each.area, int), _MODES.index(each.mode)].append((number, each))
            tripped = np.array([steps[0].tops[0] for _, steps in leaves])[leaf]
            return iter([_gathered(found[key], case, faults, fault, tripped, prob) for key in sorted(found)])

    def _expand(self, location: FaultLocation) -> dict[tuple[int, _Sequence], float]:
        """The probability of each level of load with each switching sequence."""
        tree: dict[tuple[int, _Sequence], float] = defaultdict(float)
        for level, share in enumerate(self._shares):
            follow = partial(self._definition.switching_sequence, location, level, switching=self._switching)
            found, unfollowed_prob = outcomes(follow, self.truncation.outcomes(location.zones[0]))
            self.truncation.leave(location.zones[0], unfollowed_prob)
            for prob, sequence in found:
                tree[level, sequence] += share * prob
        return tree

    def _timings(self, faults: Faults) -> tuple[list[FaultTiming], Ints]:
        """The distinct timings of some faults, and which is each one's."""
        feasible = FeasibleSteps.of(self._stages, faults.times_h)
        section = np.where(feasible.delays & (not self._network.whole_zone_waits), faults.cause, -1)
        columns = np.stack([*vars(feasible).values(), faults.times_h[RETURN] > SAME_TIME_H, section])
        timing = distinct_rows(*columns)
        return [FaultTiming(*row) for row in columns[:, first_rows(timing)].T.tolist()], timing


def _leaves_of(trees: list[list[float]], location: Ints, sample: Floats | None) -> tuple[Ints, Ints, Floats]:
    """Each fault with each leaf of its event tree, or with the one that is sampled; and its probability."""
    first, prob = np.cumsum([0, *map(len, trees)]), np.array([prob for tree in trees for prob in tree])
    if sample is None:
        fault, leaf = expand(first[location], first[location + 1])
        return fault, leaf, prob[leaf]
    running = np.append(0.0, np.cumsum(prob))
    leaf = np.searchsorted(running, running[first[location]] + sample, side="right") - 1
    return np.arange(len(location)), leaf.clip(first[location], first[location + 1] - 1), np.ones(len(location))


def _gathered(
    found: list[tuple[int, Interruption]], case: Ints, faults: Faults, fault: Ints, tripped: Ints, prob: Floats
) -> Interruptions:
    """Interruptions of one mode, each with the number of its case, as a row for every fault that is such a case."""
    numbers, listed = zip(*found, strict=True)
    (mode, *_), areas, switching_h, steps, sign = zip(*listed, strict=True)
    leaf, row = expand(*(np.searchsorted(np.array(numbers), case + more) for more in (0, 1)))
    area = Point(np.array(areas)) if isinstance(areas[0], int) else OutageList.of(areas)
    duration_h = waiting_h(mode, faults.times_h, fault[leaf]) + np.array(switching_h)[row]
    switching = np.fromiter(steps, object)[row] if steps[0] else None
    weight = prob[leaf] * np.array(sign)[row]
    return Interruptions(mode, fault[leaf], tripped[leaf], weight, None, duration_h, area[row], switching)
