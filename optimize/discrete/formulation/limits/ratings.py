"""The ratings that limit load transfers, as they are today and as the projects on offer could make them."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from feeder.arrays import Floats, along_path
from feeder.network.case import Case, contents, radial_network, with_tables
from feeder.network.options.targets import CHANGEABLE
from feeder.radial.core.stages import find_stages
from feeder.radial.core.topology import Part, Topology
from feeder.radial.transfer.blocks import Blocks, Worth
from feeder.radial.transfer.flow_cuts import LinearLimit, find_cut
from feeder.radial.transfer.headroom import Routes
from feeder.radial.transfer.power_flow import PowerFlowCheck, Refusal
from feeder.tables.rows import put
from optimize.discrete.formulation.variables import Variables

# An option that changes one of these could mend any power flow, so the bound then takes none to be refused.
FLOW_FIELDS = ("r_ohm", "x_ohm", "charging_kvar", "no_load_kw", "tap_pu", "voltage_pu", "kv")
_NONLINEARITY = 1.25  # a margin on what is estimated at nominal voltage and with no losses


class FeederCut(NamedTuple):
    """The weights of the zones that the ties feed sum to no more than `most`."""

    weights: dict[int, Floats]  # for each end
    most: float


class Ratings:
    """Of the network with all candidates. A place has its largest rating once any project that raises it is bought."""

    def __init__(self, variables: Variables, full_case: Case) -> None:
        self.network = network = radial_network(full_case)
        assert network.grid
        self.grid, candidates = network.grid, variables.candidates
        self.topology = Topology(network, find_stages(network, certain=True))
        self.raised_by: dict[int, set[int]] = defaultdict(set)  # the projects, for each place
        smallest, largest = dict(contents(full_case).tables), {}
        for name, place in (("branches", network.tree.section_place), ("sources", network.tree.source_place)):
            variants = variables.variants(CHANGEABLE.index(name))
            kw, first = variants.table["capacity_kw"], np.searchsorted(variants.element, variants.element)
            most_kw = np.maximum.reduceat(kw, np.unique(first))
            if len(changed := np.flatnonzero(most_kw != smallest[name]["capacity_kw"])):
                largest[name] = put(smallest[name], "capacity_kw", changed, np.minimum(most_kw[changed], 1e15))
            for variant in np.flatnonzero(kw > smallest[name]["capacity_kw"][variants.element]).tolist():
                certain = np.flatnonzero(variables.certain)[:1].tolist()
                self.raised_by[int(place[variants.element[variant]])].update(variants.bought[variant] or certain)
        most = radial_network(with_tables(full_case, largest)).grid if largest else self.grid
        assert most
        # Where a rating stands for several in parallel, it is not known whose project raises it.
        is_traced = np.isin(np.arange(len(most.parent)), list(self.raised_by)) & (not network.loops)
        self.most_kw = most.capacity_kw
        self.least_kw: Floats = np.where(is_traced, self.grid.capacity_kw, most.capacity_kw)
        self.raised_by = {place: projects for place, projects in self.raised_by.items() if is_traced[place]}
        self.least = Routes(replace(self.grid, capacity_kw=self.least_kw), network.zones, self.topology)
        self.most = self.least.with_ratings(self.most_kw)
        # This network has every new tie, and an open one still draws on its live end, as it would not if unbought.
        draws = any(candidates.options[name].any() for name in ("charging_kvar", "no_load_kw"))
        changes_flow = draws or candidates.may_change(*FLOW_FIELDS).any()
        self.has_flow = self.grid.circuit is not None and not changes_flow
        self._feeder_blocks = cache(self._find_feeder_blocks)

    def projects_on(self, end: int, level: int, top: int) -> list[int]:
        """Those that raise a rating which a tie uses to feed what is below a zone."""
        near, first = self.least.near[end], self.network.zones.place[top]
        inside = (place for place in self.raised_by if first <= place <= near < self.grid.stop[place])
        places = [*self.least.route(end, level).passes, *inside]
        return sorted(set().union(*(self.raised_by.get(place, ()) for place in places)))

    def with_projects(self, bought: Iterable[int]) -> Routes:
        bought, capacity_kw = set(bought), self.least_kw.copy()
        raised = [place for place, projects in self.raised_by.items() if projects & bought]
        capacity_kw[raised] = self.most_kw[raised]
        return self.least.with_ratings(capacity_kw) if raised else self.least

    def refusal(self, zone: int, highest: int, level: int, parts: tuple[Part, ...]) -> Refusal | None:
        """A refusal by the power flow, after a fault in the zone, that no purchase and no further load can mend.

        So every rating is at its largest, and as much of the feeder is dead as could help.
        """
        if not self.has_flow:
            return None
        zone = self._top(zone, highest, [part.end for part in parts])
        refusal = self._flows.refusal_at((zone,), level, parts)
        if refusal is None or refusal.is_overvoltage:
            return None
        kvar, rise_pu = self._capacitive_relief(zone, level, parts)
        return refusal if not kvar or refusal.short_pu > rise_pu or refusal.over_kva > kvar else None

    def cut(self, zone: int, highest: int, level: int, blocks: Blocks, parts: tuple[Part, ...]) -> LinearLimit | None:
        """On the same terms. There is none where the ties in use decide how much of the feeder may be dead."""
        top = self._top(zone, highest, blocks.of_end)
        is_same = all(self._top(zone, highest, [end]) == top for end in blocks.of_end)
        return find_cut(self._flows, (top,), level, blocks, parts, or_fewer=True) if self.has_flow and is_same else None

    def feeder_cuts(self, end: int, highest: int, level: int) -> list[FeederCut]:
        """Those from a tie feeding ever more of all that is below a zone. They hold after any fault there."""
        if not self.has_flow or end not in (blocks := self._feeder_blocks(highest)).of_end:
            return []
        # The main line in the order in which the tie reaches it, with each lateral after the block that it leaves.
        order, steps, is_tied = [], [0], self.topology.is_tied[blocks.head].tolist()
        reached = [(blocks.of_end[end], -1)]
        for block, before in reached:
            laterals = [block]
            for each in laterals:
                laterals += [child for child in blocks.children[each] if not is_tied[child]]
            order += laterals
            steps.append(len(order))
            beside = (blocks.above[block], *blocks.children[block])
            reached += [(other, block) for other in beside if other not in (before, -1) and is_tied[other]]
        cuts, accepted, refused = list[FeederCut](), 0, len(steps)
        while refused - accepted > 1:
            middle = (accepted + refused) // 2 if cuts else refused - 1
            parts = blocks.parts(dict.fromkeys(order[: steps[middle]], end))
            if cut := find_cut(self._flows, (highest,), level, blocks, parts, or_fewer=True):
                weights = np.zeros((len(blocks.of_end), len(self.network.zones)))
                weights[:, blocks.head] = cut.weights
                cuts.append(FeederCut(dict(zip(blocks.of_end, weights, strict=True)), cut.most))
            accepted, refused = (accepted, middle) if cut else (middle, refused)
        return cuts

    def _find_feeder_blocks(self, highest: int) -> Blocks:
        return Blocks([self.topology.island(highest, (highest,))], self.topology, self._worth, lambda _: True)

    @cached_property
    def _worth(self) -> Worth:
        return Worth(self.network, self.topology, self.network.loads.customers)

    def _top(self, zone: int, highest: int, ends: Iterable[int]) -> int:
        """The highest that leaves the far sides of those ties their supply."""
        topology, far = self.topology, [self.topology.end_far_zone[end] for end in ends]
        while zone > highest and not any(topology.is_below(each, (topology.parent[zone],)) for each in far):
            zone = topology.parent[zone]
        return zone

    def _capacitive_relief(self, zone: int, level: int, parts: tuple[Part, ...]) -> tuple[float, float]:
        """The most by which cables and leading loads below a zone could lower a current, and raise a voltage."""
        circuit, first = self.grid.circuit, self.network.zones.place[zone]
        assert circuit
        below = slice(first, self.grid.stop[first])
        leading_kvar = np.maximum(-circuit.peak_kvar[below], 0) * self.grid.levels.factor[level]
        kvar = _NONLINEARITY * (np.maximum(circuit.charging_kvar[below], 0) + leading_kvar)
        way_pu = self._reactance_to_pu
        by_tie_pu = max(way_pu[self.least.near[part.end]] + way_pu[self.least.far[part.end]] for part in parts)
        return float(kvar.sum()), float(kvar @ (by_tie_pu + way_pu[below])) / 1000

    @cached_property
    def _reactance_to_pu(self) -> Floats:
        """From the source to each place."""
        assert self.grid.circuit
        return along_path(self.grid.parent, np.abs(self.grid.circuit.x_pu))

    @cached_property
    def _flows(self) -> PowerFlowCheck:
        grid = replace(self.grid, capacity_kw=self.most_kw)
        assert grid.circuit
        return PowerFlowCheck(replace(self.network, grid=grid), grid, grid.circuit, self.least)
