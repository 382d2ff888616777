"""Load-transfer allocation: which part of each island each tie picks up at each stage, for the fewest customer hours.

Who is picked up stays fed, so the stages are chosen together. A block that is fed at a stage saves the hours until the
next, which makes the whole a sum of one knapsack for each stage. Their best solutions usually hold one another. Where
they do not, each good choice of the earlier stage is tried with the best that can follow it.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property, partial
from itertools import pairwise
from math import gcd, inf
from typing import NamedTuple, Protocol

import numpy as np

from feeder.network.compiled.model import Network
from feeder.network.compiled.times import RETURN, SAME_TIME_H
from feeder.radial.core.interruptions import RestorationMode as Mode
from feeder.radial.core.stages import FeasibleSteps, Stages
from feeder.radial.core.topology import Island, Part, Pickup, StageOutage, Topology
from feeder.radial.transfer.blocks import Blocks, Worth
from feeder.radial.transfer.flow_cuts import StageFlow, find_cut
from feeder.radial.transfer.headroom import Routes
from feeder.radial.transfer.knapsack import Packing, TreeKnapsack, search_steps
from feeder.radial.transfer.power_flow import PowerFlowCheck
from feeder.radial.transfer.stage_choice import StageChoice

_STEPS_IN_AN_HOUR = 1_000_000  # hours are counted in whole steps, so that sums are exact
# A trial of one stage's choice with the next counts as so many steps of the search, if the next is small or large.
_SMALL_TRIAL, _LARGE_TRIAL, _TRIAL_FOR_EACH_BLOCK = 50, 1_000, 3
_Parts = tuple[Part, ...]
_Planned = list[tuple[int, StageOutage, Pickup]]


class _Openable(Protocol):
    next_stage: int

    @property
    def failed(self) -> object: ...
    def can_open(self, device: int) -> bool: ...


class _Stage(NamedTuple):
    stage: int
    outage: StageOutage
    choice: StageChoice
    factor: int  # on the worth of its packings


class Allocation:
    def __init__(self, network: Network, stages: Stages, topology: Topology, *, names_stops: bool) -> None:
        self._network, self._stages, self._topology, self._names_stops = network, stages, topology, names_stops
        grid = network.grid
        self._routes = Routes(grid, network.zones, topology) if grid else None
        self.flows = (
            PowerFlowCheck(network, grid, grid.circuit, self._routes)
            if grid and grid.circuit and self._routes
            else None
        )
        self.steps, self.searched, self.unproven = search_steps(network, topology), 0, 0
        self.most_shortfall = 0.0  # of an unproven choice, as a share of what feeding all of its islands would save
        self.has_weighed_hours = False  # some pickup would have been another, had the fault's times been others
        self._whole, self._hours, self._choice = (
            cache(self._find_whole),
            cache(self._find_hours),
            cache(self._make_choice),
        )
        self._blocks: dict[object, tuple[Blocks, int]] = {}
        self._same_blocks: dict[object, Blocks] = {}

    def pick_up(
        self,
        outages: Sequence[StageOutage],
        kept: _Parts,
        level: int,
        times_h: tuple[float, ...],
        gear_at: Callable[[int], _Openable],
    ) -> _Planned:
        """The pickup at each stage of the outages, and at any between them that lets more fit. `kept` stays fed."""
        planned: _Planned = []
        for outage in outages:
            if (parts := self._all_of(outage, planned[-1][2].parts if planned else kept, level)) is None:
                return self._limited(outages, kept, level, times_h, gear_at)
            planned.append((outage.stage, outage, Pickup(parts)))
        return planned

    def _all_of(self, outage: StageOutage, before: _Parts, level: int) -> _Parts | None:
        """Every island, on the ties that are in use if they will do. None if that does not readily fit."""
        _, tops, islands = outage
        kept = tuple([part for part in before if self._topology.is_below(part.head, tops)])
        if not islands or (kept and self._size([p[1:] for p in kept]) == self._size([i[:2] for i in islands])):
            return kept
        in_use = frozenset([part.end for part in kept])
        if self._routes is None:
            return tuple([Part(max(ends, key=in_use.__contains__), head, holes) for head, holes, ends in islands])
        return self._whole(islands, tops if self.flows else (), in_use, level) or None

    def _size(self, pieces: list[tuple[int, tuple[int, ...]]]) -> int:
        """The zones below some heads, less those below their lower edges."""
        stop = self._topology.stop
        return sum(stop[head] - head - sum(stop[cut] - cut for cut in cuts) for head, cuts in pieces)

    def _find_whole(
        self, islands: tuple[Island, ...], tops: tuple[int, ...], in_use: frozenset[int], level: int
    ) -> _Parts:
        assert self._routes
        parts = self._routes.whole(islands, level, in_use)
        return () if parts and self.flows and self.flows.refusal_at(tops, level, parts) else parts

    def _limited(
        self,
        outages: Sequence[StageOutage],
        kept: _Parts,
        level: int,
        times_h: tuple[float, ...],
        gear_at: Callable[[int], _Openable],
    ) -> _Planned:
        found, stages = list(self._with_blocks(outages, gear_at)), []
        gains = self._gains([(stage, outage) for stage, outage, _ in found], outages, times_h)
        for (stage, outage, blocks), gain in zip(found, gains, strict=True):
            factor, tops = gcd(*gain), outage.tops if self.flows else ()
            choice = self._choice(blocks, outage.islands, tops, tuple([each // factor for each in gain]), level)
            stages.append(_Stage(stage, outage, choice, factor))
        worth, packings = (search := _JointSearch(stages)).best(0, kept, -1)
        if not search.is_proven:
            whole = sum(stage.factor * sum(stage.choice.knapsack.worth) for stage in stages)
            self.most_shortfall = max(self.most_shortfall, (search.most - worth) / whole)
        self.has_weighed_hours |= search.has_conflict or any(len(set(gain)) > 1 for gain in gains)
        self.searched, self.unproven = self.searched + 1, self.unproven + (not search.is_proven)
        planned = [(outage.stage, outage, Pickup()) for outage in outages if not outage.islands]
        before = kept
        for (stage, outage, choice, _), packing in zip(stages, packings, strict=True):
            held = choice.blocks.fed_by(before)
            if len(held) == packing.fed.bit_count():  # no load is moved from tie to tie for nothing
                packing = choice.knapsack.packing_of(held) or packing
            planned.append((stage, outage, pickup := choice.pickup(packing, names_stops=self._names_stops)))
            before = pickup.parts
        return sorted(planned, key=lambda each: each[0])

    def _with_blocks(
        self, outages: Sequence[StageOutage], gear_at: Callable[[int], _Openable]
    ) -> Iterator[tuple[int, StageOutage, Blocks]]:
        """Each stage at which the islands, or the devices that can part them, change."""
        for outage, until in zip(outages, [*(each.stage for each in outages[1:]), self._stages.never], strict=True):
            stage = outage.stage
            while outage.islands and stage < until:
                gear = gear_at(stage)
                if (key := (outage.islands, stage, gear.failed)) not in self._blocks:
                    blocks = Blocks(outage.islands, self._topology, self._worth, gear.can_open)
                    self._blocks[key] = self._same_blocks.setdefault((key[0], *blocks.head), blocks), gear.next_stage
                yield stage, outage, self._blocks[key][0]
                stage = self._blocks[key][1]

    def _gains(
        self, stages: list[tuple[int, StageOutage]], outages: Sequence[StageOutage], times_h: tuple[float, ...]
    ) -> list[list[int]]:
        """For each island of each stage, the time that feeding it then saves. It is never none: sooner is better."""
        if not times_h:
            return [[1] * len(outage.islands) for _, outage in stages]
        restored, transferred, repaired = self._hours(times_h)
        ends: list[float] = [inf]
        for stage, _ in reversed(stages):
            ends.append(min(transferred[stage], ends[-1]))

        def gain(island: Island, start: float, stop: float, stage: int) -> int:
            later = (each for each in outages if each.stage > stage)
            back = (restored[each.stage] for each in later if not self._topology.is_below(island.head, each.tops))
            until = next(back, repaired)
            return int(max(min(until, stop) - min(until, start), 1))

        return [
            [gain(island, start, stop, stage) for island in outage.islands]
            for (stage, outage), (start, stop) in zip(stages, pairwise(ends[::-1]), strict=True)
        ]

    def _find_hours(self, times_h: tuple[float, ...]) -> tuple[list[int], list[int], int]:
        """A customer's sustained hours if restored at each stage, if transferred at each, and if left to wait."""
        stages, feasible = self._stages, FeasibleSteps.of(self._stages, np.array(times_h))

        def lasting(mode: Mode, stage_h: float = 0.0) -> int:
            hours = stage_h + sum(times_h[time] for time in mode.waits_on)
            return round(hours * _STEPS_IN_AN_HOUR) if hours > self._network.momentary_h + SAME_TIME_H else 0

        is_delayed = feasible.delays and self._network.whole_zone_waits
        repaired, restored, transferred = (
            lasting(Mode.REPAIR_AFTER_TRANSFER if is_delayed else Mode.REPAIR_ONLY),
            [],
            [],
        )
        back = lasting(Mode.SWITCH_BACK) if times_h[RETURN] else 0
        for stage, stage_h in enumerate(stages.time_h.tolist()):
            if stage < feasible.remote:
                restored.append(lasting(Mode.REMOTE_RESTORE, stage_h))
                transferred.append(restored[-1])
            else:
                stage_h = float(stages.time_h[stage := max(stage, stages.first_crew)])
                restored.append(lasting(Mode.CREW_RESTORE, stage_h) if stage < feasible.crew_restore else repaired)
                is_taken = stage < feasible.crew_transfer
                transferred.append(lasting(Mode.CREW_TRANSFER, stage_h) + back if is_taken else repaired)
        return restored, transferred, repaired

    def _make_choice(
        self, blocks: Blocks, islands: tuple[Island, ...], tops: tuple[int, ...], gains: tuple[int, ...], level: int
    ) -> StageChoice:
        assert self._routes and self._network.grid
        gain = dict(zip((island.head for island in islands), gains, strict=True))
        worth = [each * gain[blocks.island_head(block)] for block, each in enumerate(blocks.sums(self._worth.below))]
        knapsack = TreeKnapsack(blocks, worth, self._worth.unit, self._routes, level, self.steps)
        flow = None
        if flows := self.flows:
            refusal, cut = partial(flows.refusal_at, tops, level), partial(find_cut, flows, tops, level)
            flow = StageFlow(refusal, cut, (flows.fingerprint, tops, level))
        return StageChoice(knapsack, self._whole(islands, tops, frozenset(), level), flow)

    @cached_property
    def _worth(self) -> Worth:
        return Worth(self._network, self._topology, self._network.loads.customers)


class _JointSearch:
    """Branch and bound over the stages. The bound on the later ones is the best of each, were it chosen alone."""

    def __init__(self, stages: list[_Stage]) -> None:
        self._stages, self._steps, self.has_conflict = stages, 0, False
        alone = [stage.choice.best({}) for stage in stages]
        self.is_proven = all(chosen.is_proven() for chosen in alone)
        self.most = sum(s.factor * max(each.most, each.packing.worth) for s, each in zip(stages, alone, strict=True))
        worth = [stage.factor * chosen.packing.worth for stage, chosen in zip(stages, alone, strict=True)]
        self._most_after = [sum(worth[number + 1 :]) for number in range(len(stages))]
        # Where a search has weighed only the customers, their kW can settle no tie here either.
        self._margin = max(stage.choice.margin for stage in stages)

    def best(self, number: int, before: _Parts, least: int) -> tuple[int, list[Packing]]:
        """The worth and the packings of the stages from this one on. They need only be best if worth over `least`."""
        if number == len(self._stages):
            return 0, []
        (_, _, choice, factor), after = self._stages[number], self._most_after[number]
        kept = choice.blocks.fed_by(before)
        first, _ = chosen = choice.best(kept, needed := max((least - after) // factor, 0))
        self.is_proven &= chosen.is_proven(needed)
        if number + 1 == len(self._stages) or factor * first.worth + after <= least:
            return factor * first.worth, [first]
        best = self._followed(number, first, least)
        if factor * first.worth + after <= (least := max(best[0] + self._margin, least)):
            return best
        self.has_conflict = True
        others = choice.alternatives(kept, (least - after) // factor)
        self.is_proven &= others is not None
        # Those that the later stages would hold anyway need no search, and so raise the cutoff for the rest.
        for packing in sorted(others or (), key=lambda each: not self._is_free(number, each)):
            if factor * packing.worth + after > least and not choice.refusal(packing, kept):
                if self._steps > choice.knapsack.most_steps:
                    self.is_proven = False
                    break
                last = self._stages[-1].choice
                is_large = last.margin and not self._is_free(number, packing)
                self._steps += (
                    _LARGE_TRIAL + _TRIAL_FOR_EACH_BLOCK * len(last.blocks.head) if is_large else _SMALL_TRIAL
                )
                best = max(best, self._followed(number, packing, least), key=lambda each: each[0])
                least = max(best[0] + self._margin, least)
        return best

    def _followed(self, number: int, packing: Packing, least: int) -> tuple[int, list[Packing]]:
        _, _, choice, factor = self._stages[number]
        worth, later = self.best(number + 1, choice.blocks.parts(packing.fed_by()), least - factor * packing.worth)
        is_whole = len(later) == len(self._stages) - number - 1
        return (factor * packing.worth + worth) if is_whole else -1, [packing, *later]

    def _is_free(self, number: int, packing: Packing) -> bool:
        """That the best of each later stage, chosen alone, holds it."""
        parts = self._stages[number].choice.blocks.parts(packing.fed_by())
        for stage in self._stages[number + 1 :]:
            choice = stage.choice
            if sum(1 << block for block in choice.blocks.fed_by(parts)) & ~(alone := choice.best({}).packing).fed:
                return False
            parts = choice.blocks.parts(alone.fed_by())
        return True
