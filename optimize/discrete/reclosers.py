"""The best 0, 1, 2, … reclosers of one price on a network with no ties, all at once, by dynamic programming.

With no ties, what a fault costs depends only on the nearest recloser above it. So the best that a subtree can do
depends on three things: that recloser, how many new ones are in series above, and how many it may use itself.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from feeder.arrays import Floats, Ints, Mask, along_path, group_sums
from feeder.network.case import contents, radial_network, setting
from feeder.network.compiled.model import Network
from feeder.radial.core.stages import FeasibleSteps, Stages, find_stages, outruns_commands
from optimize.options.candidate_set import CandidateSet
from optimize.problem.contributions import step_contributions
from optimize.problem.planning_problem import ConstraintRows
from optimize.solving.clock import Clock

RECLOSER_COUNT_FEATURES = frozenset({"planned"})  # it is valid for no others
MOST_STATES = 2_000_000_000


@dataclass
class _Choices:
    """What was decided at one zone, for each state."""

    shape: tuple[int, ...] = ()
    buys: NDArray[np.uint8] | None = None  # packed bits
    shares: list[tuple[int, Ints | None]] = field(default_factory=list)  # each child, and how many of them it takes


def suits(candidates: CandidateSet) -> bool:
    options, projects, network = candidates.options, candidates.projects, radial_network(candidates.case)
    return (
        bool(candidates.targets.does("add_recloser").all())
        and len(projects) == len(options)
        and not (projects.groups or projects.needs.size or projects.committed.any() or len(network.ties.section))
        and bool(options["cost"].min() == options["cost"].max() > 0)
        and bool((options["success_prob"] == 1).all() and not options["failure_rate"].any())
        and candidates.features <= RECLOSER_COUNT_FEATURES
        and _closes_in_time(candidates)
        and not outruns_commands(network, np.append(network.devices.remote_h, options["remote_h"]))
    )


def _closes_in_time(candidates: CandidateSet) -> bool:
    """No device that a fault can pass is usable before one that trips can be closed again."""
    stages = find_stages(radial_network(candidates.with_all()))
    return bool(stages.closing.max() <= stages.of_zone[stages.trip_prob < 1].min(initial=stages.never))


class Reclosers:
    """An array of states has the axes: nearest recloser (0 for none), new ones in series above, and number used."""

    def __init__(self, candidates: CandidateSet, rows: ConstraintRows, row: int, most: int) -> None:
        full_case = candidates.with_all()
        self._network = network = radial_network(full_case)
        zones, own = network.zones, candidates.own_count("devices")
        self._project = np.where(zones.device >= own, candidates.projects.of_row[np.maximum(zones.device - own, 0)], -1)
        self._projects, is_new = len(candidates.projects), self._project >= 0
        kind = np.append(contents(full_case).tables["devices"]["kind"], "")[zones.device]
        had = along_path(zones.parent, ((kind == "recloser") & ~is_new).astype(float))
        self._room = np.maximum(np.floor(setting(full_case, "max_reclosers_in_series") - had), 0)
        self._above = along_path(zones.parent, is_new.astype(float)).astype(np.intp)
        self.most = min(most, len(candidates.projects))
        binds = bool((np.minimum(self._above, self.most) > self._room).any())
        self._series = int(self._room.max()) + 1 if binds else 1
        self.is_small = int(self._above.sum()) * self._series * (self.most + 1) <= MOST_STATES
        self._faults = _FaultCosts(network, is_new, rows, row)
        self._choices = [_Choices() for _ in range(len(zones) + 1)]  # the last is above all sources

    def solve(self, clock: Clock) -> Floats | None:
        """The least value with each number of reclosers, or None if the time ran out."""
        parent, binds = self._network.zones.parent, self._series > 1 or not self._room.any()
        below: dict[int, Floats] = {}
        for zone in range(len(parent) - 1, -1, -1):
            if clock.is_up:
                return None
            own = self._faults.of(zone)[:, None, None]
            if zone in below:
                best = below.pop(zone) + own
            else:
                fits = (np.arange(self._series) <= self._room[zone]) | (not binds)
                best = own + np.where(fits, 0.0, np.inf)[:, None]
            if self._project[zone] >= 0:
                best = self._with_choice(zone, best, binds)
            below[parent[zone]] = self._joined(self._choices[parent[zone]], below.get(parent[zone]), zone, best)
        return below[-1][0, 0]

    def bought(self, counts: Ints) -> Mask:
        """(counts, projects), after `solve`."""
        bought, zero = np.zeros((len(counts), self._projects), dtype=bool), np.zeros_like(counts)
        waiting = [(-1, zero, zero, counts)]
        while waiting:
            zone, nearest, series, count = waiting.pop()
            choices = self._choices[zone]
            if choices.buys is not None:
                place = np.ravel_multi_index((nearest, series, count), choices.shape)
                bought[:, self._project[zone]] = buys = (choices.buys[place >> 3] >> (7 - place % 8)) & 1 == 1
                nearest, count = np.where(buys, self._above[zone], nearest), count - buys
                series = series + buys * (self._series > 1)
            for child, share in choices.shares[::-1]:
                taken = count if share is None else share[nearest, series, count].astype(np.intp)
                count = count - taken
                if taken.any():
                    waiting.append((child, nearest, series, taken))
        return bought

    def _with_choice(self, zone: int, best: Floats, binds: bool) -> Floats:
        """`best` has one more nearest recloser than the result: the zone's own."""
        size = min(best.shape[2] + 1, self.most + 1)
        with_it, without = np.full((self._series, size), np.inf), np.full((len(best) - 1, self._series, size), np.inf)
        with_it[: self._series - binds, 1:] = best[-1, int(binds) :, : size - 1]
        without[:, :, : best.shape[2]] = best[:-1]
        buys = with_it < without
        self._choices[zone].shape, self._choices[zone].buys = buys.shape, np.packbits(buys)
        best = np.minimum(without, with_it, out=without)
        return best[:, :, : max(1, size - int(np.isinf(best[0, 0, -1])))]

    def _joined(self, choices: _Choices, others: Floats | None, child: int, best: Floats) -> Floats:
        """The best way to share each number between the children so far and one more."""
        if others is None:
            choices.shares.append((child, None))
            return best
        size = min(others.shape[2] + best.shape[2] - 1, self.most + 1)
        joined = np.full((*best.shape[:2], size), np.inf)
        share = np.zeros(joined.shape, dtype=np.min_scalar_type(size))
        child_is_short = best.shape[2] <= others.shape[2]
        short, long = (best, others) if child_is_short else (others, best)
        for count in range(short.shape[2]):
            total = long[:, :, : size - count] + short[:, :, [count]]
            window = np.s_[:, :, count : count + total.shape[2]]
            better = total < joined[window]
            np.copyto(joined[window], total, where=better)
            np.copyto(
                share[window], count if child_is_short else np.arange(total.shape[2]), where=better, casting="unsafe"
            )
        choices.shares.append((child, share))
        return joined


class _FaultCosts:
    """What the faults of a zone add to one row, for each new recloser that may be the nearest above them."""

    def __init__(self, network: Network, is_new: Mask, rows: ConstraintRows, row: int) -> None:
        zones, devices, sections = network.zones, network.devices, network.sections
        self._is_new, self._parent = is_new, zones.parent
        stages = Stages.of(devices.remote_h, devices.switching_h, network)
        stage = np.append(stages.stage(devices.remote_h, devices.switching_h), 0)[zones.device]
        self._stage = np.where(is_new, stages.never, stage)
        self._passes = np.where(is_new, 1.0, 1 - np.append(devices.protective * devices.success_prob, 1)[zones.device])
        self._depth = along_path(zones.parent, np.ones(len(zones))).astype(np.intp)
        self._by_depth = np.sort(self._depth * len(zones) + np.arange(len(zones)))

        takes = FeasibleSteps.of(stages, sections.times_h).takes(stages, np.arange(stages.never)[:, None])[0].T
        self._parts = []
        for (quantity, sector), weights in rows.weights_by_kind(network).items():
            weight, point, _ = (each[weights[2] == row] for each in weights)
            prices = step_contributions(network, stages, sections.times_h, quantity, sector)[:, ::2]
            prices[:, :-1] = np.where(takes, prices[:, :-1], prices[:, -1:])
            by_zone = np.zeros((len(zones), stages.never + 1))
            np.add.at(by_zone, zones.of_section, prices * sections.failure_rate[:, None])
            self._parts.append((by_zone, zones.sum_below(group_sums(network.point_zone[point], weight, len(zones)))))

    def of(self, zone: int) -> Floats:
        size = len(self._parent)
        depths = np.arange(self._depth[zone], 0, -1)
        path = self._by_depth[np.searchsorted(self._by_depth, depths * size + zone, side="right") - 1] % size
        stage = np.minimum.accumulate(np.append(self._parts[0][0].shape[1] - 1, self._stage[path[:-1]]))
        prob = np.cumprod(np.append(1.0, self._passes[path[:-1]]))
        cost = np.cumsum(
            prob * sum(price[zone, stage] * np.diff(below[path], prepend=0) for price, below in self._parts)
        )
        return np.append(cost[-1], cost[self._is_new[path]][::-1])
