"""The load transfers of the last remote stage, as linear constraints on what is automated.

A *block* is all that no device separates which could trip or be automated. For each faulted block, tie t and block
b within the tie's reach, y_tb says that t feeds b. With x_d for the device d being usable by command:

    y_tb ≤ x_t at the tie's own block, and y_tb ≤ y_ta where a comes before b on the way from the tie
    Σ_t (y_ta − y_tb) ≤ x_d, where d lies between a and b: what is fed ends at a device that can be opened
    Σ_t y_tb ≤ 1

The limits are in `remote_limits`. A block has no y_tb if the way to it from the tie is already too much for them.
"""

from collections import defaultdict
from functools import cache

import numpy as np

from feeder.arrays import Floats, Ints, nearest_marked
from feeder.radial.core.topology import Part
from optimize.discrete.formulation.device_literals import DeviceLiterals, Operation
from optimize.discrete.formulation.limits.ratings import Ratings
from optimize.discrete.formulation.limits.remote_limits import Fed, RemoteLimits
from optimize.discrete.formulation.tie_paths import may_be_shed
from optimize.discrete.formulation.variables import Form, Variables

_Reach = dict[int, tuple[int, bool]]  # for each block: the one before it, and whether it needs a larger rating


class RemoteTransfers:
    """A block is named by the zone at its head."""

    def __init__(self, variables: Variables, literals: DeviceLiterals, ratings: Ratings) -> None:
        self._variables, self._literals, self._ratings = variables, literals, ratings
        self._topology, self._stage = ratings.topology, literals.stages.first_crew - 1
        zones, grid = ratings.network.zones, ratings.grid
        is_tied, is_head = self._topology.is_tied, may_be_shed(ratings.network, literals) | (zones.parent < 0)
        is_head |= is_tied & (literals.may_open_remotely | (literals.protecting == np.arange(len(zones))))
        for zone in np.flatnonzero(is_tied & ~is_head).tolist():  # one that trips may spare a tie's far end
            is_head[zone] = bool(literals.form(Operation.OPENS_OR_TRIPS, zones.device[zone], self._stage)[1])
        self.block: Ints = nearest_marked(zones.parent, is_head)
        # A fault on a lateral counts as one in the block that the lateral leaves.
        self.faulted_block: Ints = self.block[nearest_marked(zones.parent, is_tied | (zones.parent < 0))]
        self._above: list[int] = np.where(zones.parent < 0, -1, self.block[zones.parent]).tolist()
        self._limits = RemoteLimits(variables, literals, ratings, self.block)
        self._children: dict[int, list[int]] = defaultdict(list)
        for block in np.flatnonzero(is_head).tolist():
            self._children[self._above[block]].append(block)
        self._shares = grid.levels.share.tolist()
        self._below_fault: dict[int, tuple[dict[int, Fed], dict[int, _Reach]]] = {}  # with one level of load
        self._to_limit: list[tuple[dict[int, Fed], int, int]] = []
        self.is_certain = True  # no device that the constraints name may fail, so each y is 0 or 1
        self._form, self._is_refused = cache(self._find_form), cache(self._find_refusal)
        self._system = cache(self._define_system)

    def unfed(self, faulted: int) -> dict[int, Form]:
        """For each block that a limit may keep out after a fault in this one, the share of the year that it does."""
        unfed, came_from = dict(self._system(faulted, tuple(self._children[faulted]))), faulted
        # Islands further up are taken to have their ties' headroom to themselves, so that all faults can share them.
        while self._may_pass(came_from):
            faulted = self._above[came_from]
            for side in self._children[faulted]:
                unfed |= self._system(faulted, (side,)) if side != came_from else {}
            came_from = faulted
        return unfed

    def fed_in(self, solution: Floats, faulted: int, ends: list[int]) -> tuple[tuple[Part, ...], list[int]]:
        """What those ties feed in a solution after a fault in the block, and the y of its outermost blocks."""
        (y, reach), parts, outermost = self._below_fault.get(faulted, ({}, {})), [], []
        for end in y.keys() & ends:
            if fed := {block for block, variable in y[end].items() if solution[variable] > 0.999}:
                cuts = sorted(child for block in fed for child in self._children[block] if child not in fed)
                parts.append(Part(end, min(fed), tuple(cuts)))
                outermost += [y[end][block] for block in sorted(fed - {reach[end][block][0] for block in fed})]
        return tuple(parts), outermost

    def define_limits(self) -> None:
        """This comes last, since it may add variables that are no whole numbers."""
        for each in self._to_limit:
            self._limits.define(*each)

    def _find_form(self, operation: Operation, device: int, stage: int) -> Form:
        form = self._literals.form(operation, device, stage)
        self.is_certain &= all(float(coefficient).is_integer() for coefficient in form[1])
        return form

    def _may_pass(self, block: int) -> bool:
        """That the faulted region may reach above it."""
        is_sure = self._form(Operation.OPENS, self._topology.device[block], self._stage) == ([0], [1.0])
        return not is_sure and block != self._literals.protecting[block]

    def _define_system(self, faulted: int, heads: tuple[int, ...]) -> dict[int, Form]:
        """For the islands with those heads, beside a block in the faulted region."""
        sides = [(head, ends) for head in heads if (ends := self._ends(head, faulted))]
        highest = int(self._literals.protecting[faulted])
        if self._limits.all_fits(sides, highest):
            return {}
        reaches = [
            {end: self._reach(end, side, faulted, level) for side, ends in sides for end in ends}
            for level in range(len(self._shares))
        ]
        unfed: dict[int, Form] = {block: ([0], [1.0]) for side, _ in sides for block in self._below(side)}
        for level, reach in enumerate(reaches):
            y = {end: dict(zip(own, self._variables.add(len(own)), strict=True)) for end, own in reach.items() if own}
            for end, own in y.items():
                self._define_tie_is_closed(own, end, faulted)
                self._define_connection(own, reach[end])
                self._define_need_of_rating(own, reach[end], self._limits.raised(end, faulted, level))
                for block, variable in own.items():
                    unfed[block][0].append(1 + variable)
                    unfed[block][1].append(-self._shares[level])
            self._define_boundaries(y, reach)
            self._define_one_supply(y)
            self._to_limit.append((y, faulted, level))
            if len(reaches) == 1 and heads == tuple(self._children[faulted]):
                self._below_fault[faulted] = y, reach
        return unfed

    def _define_tie_is_closed(self, y: Fed, end: int, faulted: int) -> None:
        """y_tb ≤ x_t. If the far end is on the same feeder, also y_tb ≤ Σ x_d on the way from the fault to it."""
        topology, first = self._topology, next(iter(y.values()))
        self._variables.at_most([first], [1.0], [self._form(Operation.CLOSES, topology.end_device[end], self._stage)])
        way = []
        while faulted >= 0 and not topology.is_below(topology.end_far_zone[end], (faulted,)):
            if faulted == self._literals.protecting[faulted]:
                return
            way.append(self._form(Operation.OPENS_OR_TRIPS, topology.device[faulted], self._stage))
            faulted = self._above[faulted]
        self._variables.at_most([first], [1.0], way)

    def _define_connection(self, y: Fed, reach: _Reach) -> None:
        """y_tb ≤ y_ta, where a comes before b."""
        for block, (before, _) in reach.items():
            if before >= 0:
                self._variables.add_rule((y[block], y[before]), (1.0, -1.0), most=0.0)

    def _define_boundaries(self, y: dict[int, Fed], reach: dict[int, _Reach]) -> None:
        """Σ_t (y_ta − y_tb) ≤ x_d, for each device d and each direction in which ties feed through it."""
        crossing: dict[tuple[int, bool], tuple[list[int], list[float]]] = defaultdict(lambda: ([], []))
        for end, own in y.items():
            for block, (before, _) in reach[end].items():
                for other in (self._above[block], *self._children[block]):
                    if other != before:
                        variables, signs = crossing[max(block, other), other < block]
                        variables += [own[block], own[other]] if other in own else [own[block]]
                        signs += [1.0, -1.0] if other in own else [1.0]
        for (head, _), (variables, signs) in crossing.items():
            self._variables.at_most(
                variables, signs, [self._form(Operation.OPENS, self._topology.device[head], self._stage)]
            )

    def _define_one_supply(self, y: dict[int, Fed]) -> None:
        """Σ_t y_tb ≤ 1. It is needed only where a tie ends or ways meet, and follows elsewhere."""
        feeding: dict[int, list[int]] = defaultdict(list)
        for own in y.values():
            for block, variable in own.items():
                feeding[block].append(variable)
        for block, variables in feeding.items():
            if len(variables) > 1 and self._topology.is_tied[block]:
                self._variables.add_rule(variables, [1.0] * len(variables), most=1.0)

    def _define_need_of_rating(self, y: Fed, reach: _Reach, raised: list[Form]) -> None:
        """y_tb ≤ Σ x_p over the larger ratings, where the way to b is too much for today's."""
        for block, (before, needs_more) in reach.items():
            if needs_more and (before < 0 or not reach[before][1]):
                self._variables.at_most([y[block]], [1.0], raised)

    def _ends(self, side: int, faulted: int) -> list[int]:
        """Of the ties that lead out of an island and could be automated."""
        topology = self._topology
        ends = topology.island(side, (faulted,)).ends if topology.is_tied[side] else ()
        return [end for end in ends if self._form(Operation.CLOSES, topology.end_device[end], self._stage)[1]]

    def _below(self, side: int) -> list[int]:
        blocks = [side]
        for block in blocks:
            blocks += self._children[block]
        return blocks

    def _reach(self, end: int, side: int, faulted: int, level: int) -> _Reach:
        (least_kw, most_kw), highest = self._limits.tie_kw(end, level), int(self._literals.protecting[faulted])
        reach: _Reach = {}
        waiting: list[tuple[tuple[int, ...], float, bool]] = [
            ((int(self.block[self._topology.end_zone[end]]),), 0.0, False)
        ]
        for way, kw, needs_more in waiting:
            block, kw = way[-1], kw + self._limits.firm_kw[way[-1]]
            if kw > most_kw or self._is_refused(end, way, highest, level):
                continue
            needs_more |= kw > least_kw
            reach[block] = way[-2] if len(way) > 1 else -1, needs_more
            beside = (*self._children[block], *([self._above[block]] if block != side else []))
            waiting += [((*way, other), kw, needs_more) for other in beside if other not in reach]
        return reach

    def _find_refusal(self, end: int, way: tuple[int, ...], highest: int, level: int) -> bool:
        if (
            not self._ratings.has_flow
            or not self._limits.firm_kw[way[-1]]
            or any(self._limits.can_shed[b] for b in way)
        ):
            return False
        cuts = sorted(child for block in way for child in self._children[block] if child not in way)
        part = Part(end, min(way), tuple(cuts))
        return self._ratings.refusal(part.head, highest, level, (part,)) is not None
