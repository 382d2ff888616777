"""The paths along which a tie can feed, and the statement that none does.

A zone is on a *trunk* if a tie leads from below it to somewhere that is not below its parent. All that hangs off a
trunk zone shares that zone's fate after a fault elsewhere.
"""

import numpy as np

from feeder.arrays import Ints, Mask, common_ancestor, expand, nearest_marked, range_minima
from feeder.network.compiled.model import Network
from optimize.discrete.formulation.and_graph import FALSE, distinct, negated
from optimize.discrete.formulation.device_literals import DeviceLiterals, Operation
from optimize.discrete.formulation.level_ancestors import LevelAncestors

_MOST_LATERALS = 100  # of one feeder


def may_be_shed(network: Network, literals: DeviceLiterals) -> Mask:
    """The laterals that could be switched off by command. Where a feeder has very many, only the largest."""
    zones = network.zones
    has_tie = zones.sum_below(np.bincount(network.ties.zones.ravel(), minlength=len(zones)).astype(float)) > 0
    laterals = np.flatnonzero(literals.may_open_remotely & ~has_tie)
    if network.grid:
        laterals = laterals[np.lexsort((-network.grid.flow_kw[zones.place[laterals]], network.zone_feeder[laterals]))]
        feeder = network.zone_feeder[laterals]
        laterals = laterals[np.arange(len(laterals)) - np.searchsorted(feeder, feeder) < _MOST_LATERALS]
    return np.isin(np.arange(len(zones)), laterals)


class TiePaths:
    """A *side* is a trunk zone with all below it, as seen by a fault that is elsewhere below that zone's parent."""

    def __init__(self, network: Network, literals: DeviceLiterals, *, is_limited: bool) -> None:
        self._device_literals, self._zones = literals, network.zones
        zones = network.zones
        zone, reach = network.ties.zones.ravel(), np.tile(common_ancestor(zones.parent, *network.ties.zones), 2)
        order = np.argsort(zone, kind="stable")
        self._reach, self._device = reach[order], np.tile(literals.tie_device, 2)[order]
        self._first = np.searchsorted(zone[order], np.arange(len(zones)))
        self._stop = np.searchsorted(zone[order], zones.stop)
        tied = np.flatnonzero(self._stop > self._first)
        self.is_trunk = np.zeros(len(zones), dtype=bool)
        self.is_trunk[tied] = range_minima(self._reach, self._first[tied], self._stop[tied]) < zones.parent[tied]
        if is_limited:  # a lateral that can be switched off by command may be left out of a transfer
            leaves = nearest_marked(zones.parent, (self._stop > self._first) | (zones.parent < 0))
            may_shed = zones.sum_below(may_be_shed(network, literals).astype(float)) > 0
            self.is_trunk |= may_shed & self.is_trunk[leaves]
        self.root = nearest_marked(zones.parent, ~self.is_trunk)  # the zone from which each trunk starts

        # At a fork, fewer ties lie ahead than before it.
        ahead = self._stop - self._first
        is_fork = self.is_trunk & (ahead != ahead[zones.parent])
        self._forks, self._fork_ancestors = np.flatnonzero(is_fork), LevelAncestors(zones.parent, is_fork)
        trunk = np.flatnonzero(self.is_trunk)
        self._by_parent = trunk[np.argsort(zones.parent[trunk], kind="stable")]
        self._by_root = np.sort(self.root[trunk] * len(zones) + trunk)

    def sides_at(self, zone: Ints) -> tuple[Ints, Ints]:
        """The trunk zones just below each zone, with its place in the list."""
        parents = self._zones.parent[self._by_parent]
        owner, place = expand(np.searchsorted(parents, zone), np.searchsorted(parents, zone + 1))
        return owner, self._by_parent[place]

    def member_range(self, side: Ints) -> tuple[Ints, Ints]:
        base = self.root[side] * len(self._zones)
        return np.searchsorted(self._by_root, base + side), np.searchsorted(
            self._by_root, base + self._zones.stop[side]
        )

    def members(self, side: Ints) -> tuple[Ints, Ints]:
        """The zones of each side's trunk, with its place in the list."""
        owner, place = expand(*self.member_range(side))
        return owner, self._by_root[place] % len(self._zones)

    def stages(self, side: Ints) -> tuple[Ints, Ints]:
        """The stages at which a transfer of each side may become possible, but for the levels and a zone's own path."""
        literals, top = self._device_literals, self._meeting(side)
        owner, end = self._ends(side, top)
        of_tie, stage = literals.stages_of(self._device[end])
        past_head = np.maximum(self._meeting(top)[owner], self._reach[end])
        far = [literals.sure[Operation.OPENS_OR_TRIPS](start, self._reach[end]) for start in (top[owner], past_head)]
        ahead, fork = expand(*(np.searchsorted(self._forks, zone) for zone in (side + 1, self._zones.stop[side])))
        near = literals.sure[Operation.OPENS](self._zones.parent[self._forks[fork]], top[ahead])
        return np.concatenate([owner[of_tie], owner, owner, ahead]), np.concatenate([stage, *far, near])

    def no_transfer(self, side: Ints, zone: Ints, stage: Ints, sure: Ints, head_failed: Mask) -> Ints:
        """That no tie feeds the zone by the stage. `sure` is when a device on the way to it is usable for certain.

        Either no device parts it from the fault, or the faulted region reaches a fork beyond which no tie can be used.
        """
        literals, gates, parent = self._device_literals, self._device_literals.gates, self._zones.parent
        width = literals.stages.never + 1
        tags, tag = distinct((side * width + stage + 1) * 2 + head_failed)
        tag_side, tag_stage = tags // 2 // width, tags // 2 % width - 1
        meeting = self._meeting(tag_side)
        top = np.where(tags % 2, parent[meeting], meeting)

        def passable(fork: Ints, tag: Ints) -> Ints:
            reached = literals.none(Operation.OPENS, parent[fork], meeting[tag], tag_stage[tag])
            return negated(gates.both(reached, self._no_tie(fork, top[tag], tag_stage[tag])))

        cut = negated(self._fork_ancestors.all_of(gates, passable, zone, side, tag))
        cut = gates.either(cut, self._no_tie(tag_side, top, tag_stage)[tag])
        joined = literals.none(Operation.OPENS, zone, meeting[tag], stage, sure)
        return gates.either(cut, np.where(parent[side] < 0, FALSE, joined))

    def _meeting(self, side: Ints) -> Ints:
        """The zone above a side. A failed source's tree is a side of itself."""
        return np.where(self._zones.parent[side] < 0, side, self._zones.parent[side])

    def _no_tie(self, zone: Ints, top: Ints, stage: Ints) -> Ints:
        """That no tie below the zone can be closed onto a live point, when the faulted region includes `top`."""
        literals = self._device_literals
        owner, end = self._ends(zone, top)
        far_is_dead = literals.is_cut_off(Operation.OPENS_OR_TRIPS, top[owner], self._reach[end], stage[owner])
        stays_open = negated(literals.does(Operation.CLOSES, self._device[end], stage[owner]))
        return literals.gates.all_of(owner, literals.gates.either(stays_open, far_is_dead), len(zone))

    def _ends(self, zone: Ints, top: Ints) -> tuple[Ints, Ints]:
        owner, end = expand(self._first[zone], self._stop[zone])
        leaves = self._reach[end] < top[owner]
        return owner[leaves], end[leaves]
