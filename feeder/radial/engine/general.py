"""Works faults out by the definition: it expands each fault's event tree, and gathers the interruptions into arrays.

Faults at one location share an event tree, and those whose times allow the same steps share their interruptions.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache, lru_cache, partial

import numpy as np

from feeder.arrays import Floats, Ints, Mask, distinct_rows, expand, first_rows
from feeder.garbage import without_collection
from feeder.network.compiled.causes import Kind
from feeder.network.compiled.model import Network
from feeder.network.compiled.times import RETURN, SAME_TIME_H
from feeder.radial.backups import BackupFeed, BackupRestoration, Hours
from feeder.radial.core.areas import OutageList, Point
from feeder.radial.core.event_tree import EventBranch, Truncation, outcomes
from feeder.radial.core.interruptions import Faults, Interruptions, RestorationMode, waiting_h
from feeder.radial.core.stages import DeviceStages, FeasibleSteps
from feeder.radial.core.topology import Topology
from feeder.radial.definition import FaultLocation, FaultTiming, Interruption, Restoration, SwitchingStep
from feeder.radial.transfer.allocation import Allocation

_Outcome = tuple[tuple[SwitchingStep, ...], tuple[BackupFeed, ...]]  # the switching, and what the backups feed
_TREES_KEPT = 50_000  # of those that depend on a fault's hours, which a simulation draws anew each time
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
        backups, self.backups = network.backups, None
        if backups:
            self.backups = BackupRestoration(network, backups, self._definition, certain=certain)
        grid = backups.grid if backups else network.grid
        self._shares = [1.0] if certain or grid is None else grid.levels.share.tolist()
        self._event_tree = lru_cache(_TREES_KEPT)(self._expand) if backups else cache(self._expand)

    def _locations(self, faults: Faults, near_backup: Mask | None) -> tuple[list[tuple[FaultLocation, Hours]], Ints]:
        """The distinct locations of some faults, with their hours where a backup needs them; and each fault's."""
        causes, ties, cause = self._network.causes, self._network.ties, faults.cause
        kind, zone, device = causes.kind[cause], causes.zone[cause], causes.device[cause]
        kind = np.where((kind == Kind.DEVICE) | (kind == Kind.BUSBAR), Kind.PERMANENT, kind)
        far_zone = np.full(len(self._network.devices.ids) + 1, -1)
        far_zone[ties.device[ties.device >= 0]] = ties.zones[1, ties.device >= 0]
        # An operator knows how long a repair usually takes, and not how long a sampled one will.
        times_h = faults.times_h if faults.sample is None else causes.times_h[:, cause]
        times_h = times_h[: 4 * (self._network.grid is not None and self._stages.never > 1)]
        hours = faults.times_h[:0] if near_backup is None else faults.times_h * near_backup
        location = distinct_rows((zone * len(far_zone) + device + 1) * len(Kind) + kind, *times_h, *hours)
        columns = (kind, zone, far_zone[device], device, times_h.T, hours.T)
        found = zip(*(column[first_rows(location)].tolist() for column in columns), strict=True)
        return [
            (FaultLocation(k, (z,) if far in (-1, z) else (z, far), d, tuple(t)), tuple(h) if any(h) else ())
            for k, z, far, d, t, h in found
        ], location

    def interruptions(self, faults: Faults, near_backup: Mask | None = None) -> Iterator[Interruptions]:
        """`near_backup` marks the faults after which a backup may be used."""
        with without_collection():
            locations, location = self._locations(faults, near_backup)
            trees = [self._event_tree(*each) for each in locations]
            leaves = [(*at, *outcome) for at, tree in zip(locations, trees, strict=True) for _, outcome in tree]
            fault, leaf, prob = _leaves_of([list(tree.values()) for tree in trees], location, faults.sample)
            timings, timing = self._timings(faults)
            cases, case = np.unique(leaf * len(timings) + timing[fault], return_inverse=True)
            found: dict[tuple[bool, int], list[tuple[int, Interruption]]] = defaultdict(list)
            for number, key in enumerate(cases.tolist()):
                (at, hours, sequence, supplies), own = leaves[key // len(timings)], timings[key % len(timings)]
                for each in (
                    self.backups.interruptions(at, sequence, own, hours, supplies)
                    if supplies and self.backups
                    else self._definition.interruptions(at, sequence, own)
                ):
                    found[isinstance(each.area, int), _MODES.index(each.mode)].append((number, each))
            tripped = np.array([steps[0].tops[0] for _, _, steps, _ in leaves])[leaf]
            return iter([_gathered(found[key], case, faults, fault, tripped, prob) for key in sorted(found)])

    def _follow(self, location: FaultLocation, hours: Hours, level: int, branch: EventBranch) -> _Outcome:
        sequence = self._definition.switching_sequence(location, level, branch, switching=self._switching)
        if hours and self.backups:
            return sequence, self.backups.supplies(location, sequence, hours, level, branch)
        return sequence, ()

    def _expand(self, location: FaultLocation, hours: Hours) -> dict[tuple[int, _Outcome], float]:
        """The probability of each level of load with each outcome."""
        tree: dict[tuple[int, _Outcome], float] = defaultdict(float)
        for level, share in enumerate(self._shares):
            follow = partial(self._follow, location, hours, level)
            found, unfollowed_prob = outcomes(follow, self.truncation.outcomes(location.zones[0]))
            self.truncation.leave(location.zones[0], unfollowed_prob)
            for prob, outcome in found:
                tree[level, outcome] += share * prob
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
    (mode, *_), areas, switching_h, steps, sign, uses = zip(*listed, strict=True)
    leaf, row = expand(*(np.searchsorted(np.array(numbers), case + more) for more in (0, 1)))
    area = Point(np.array(areas)) if isinstance(areas[0], int) else OutageList.of(areas)
    duration_h = waiting_h(mode, faults.times_h, fault[leaf]) + np.array(switching_h)[row]
    switching = np.fromiter(steps, object)[row] if steps[0] else None
    weight = prob[leaf] * np.array(sign)[row]
    backup = np.fromiter(uses, object)[row] if uses[0] else None
    return Interruptions(mode, fault[leaf], tripped[leaf], weight, None, duration_h, area[row], switching, backup)
