"""Keeps the zones of a circuit's energy meters, and puts a source in the place of the rest.

That source is the Thévenin equivalent of the path from the model's own source: its voltage after the taps and the
drop that the other loads cause, the path's impedance, and the least rating that those loads leave on it.
"""

import math
from collections import defaultdict
from dataclasses import dataclass

from feeder.importers.draft import Branch, Draft, Feeds, Values, remark
from feeder.importers.opendss.elements import in_parallel
from feeder.importers.topology import upstream_end, walk

_NOTABLE_DROP_PU = 1e-3


def keep_zones(draft: Draft, meters: dict[Branch, Values]) -> None:
    """`meters` gives the source that stands for each metered branch, with the bus of the meter as its node."""
    feeds = walk(draft)
    inside: set[str] = set()
    for node, branch in feeds.items():
        if branch and (branch in meters or branch.other_end(node) in inside):
            inside.add(node)
    heads = {branch: upstream_end(branch, feeds) for branch in meters if inside & set(branch.ends)}
    draft.warn(
        "these meters are on nothing that is fed, and have no zone",
        (meters[branch]["id"] for branch in meters if branch not in heads),
        "Move or delete them",
    )
    if not heads:
        return
    remark(draft.assumed, "The case holds the zones of these meters", (meters[branch]["id"] for branch in heads))
    nested = (meters[branch]["id"] for branch, node in heads.items() if node in inside)
    remark(draft.merged, "Zones inside another's, whose faults they suffer too, unlike in RelCalc", nested)
    backwards = (meters[branch]["id"] for branch, node in heads.items() if meters[branch]["node"] != node)
    remark(draft.assumed, "Zones run away from the source, although these meters name the far terminal", backwards)

    def is_outside(node: str) -> bool:
        return node in feeds and node not in inside

    outside = [branch for branch in draft.branches if all(map(is_outside, branch.ends))]
    upstream = _Upstream(draft, feeds, inside, outside)
    draft.leave_out("Branches outside the zones", outside)
    draft.leave_out("Loads outside the zones", loads=(others := [r for r in draft.loads if is_outside(r["node"])]))
    if others:
        draft.loss_remedy = "Import with --whole to take what lies outside the meters' zones too"

    draft.sources = [meters[branch] | {"node": node} for branch, node in heads.items() if node not in inside]
    supplied = {source["node"] for source in draft.sources}
    ends = dict.fromkeys(node for branch in draft.branches for node in branch.ends)
    neighbours = [node for node in ends if is_outside(node) and node not in supplied]
    draft.sources += [{"id": f"Bus.{node}", "node": node} for node in neighbours]
    for source in draft.sources:
        source |= upstream.equivalent(source["node"])
    remark(draft.assumed, "Buses outside the zones that a zone leads to are sources that never fail", neighbours)
    if outside:
        draft.assumed.append("Each source has the voltage, impedance and spare rating of the network above it.")


@dataclass
class _Upstream:
    draft: Draft
    feeds: Feeds
    inside: set[str]
    outside: list[Branch]

    def __post_init__(self) -> None:
        self.sources = {source["node"]: source for source in self.draft.sources}
        self.kva: dict[str, complex] = defaultdict(complex)  # at and below each node
        self.zones_kva: dict[str, complex] = defaultdict(complex)  # of that, what is in the zones that start there
        for load in self.draft.loads:
            self.kva[load["node"]] += complex(max(load["peak_kw"], 0), load["peak_kvar"])
        for node, branch in reversed(self.feeds.items()):
            if branch:
                self.kva[branch.other_end(node)] += self.kva[node]
                self.zones_kva[branch.other_end(node)] += self.kva[node] * (node in self.inside)
        opened = {device.branch for device in self.draft.devices if device.is_open}
        self.between: dict[frozenset[str], list[Branch]] = defaultdict(list)
        for branch in self.outside:
            self.between[frozenset(branch.ends)] += [branch] * (branch not in opened)
        tree = {frozenset(branch.ends) for branch in self.feeds.values() if branch}
        self.is_radial = all(ends in tree for ends, branches in self.between.items() if branches)

    def equivalent(self, bus: str) -> Values:
        node, path = bus, []
        while branch := self.feeds[node]:
            path.append((node, branch))
            node = branch.other_end(node)
        source, own = self.sources[node], self.zones_kva[bus]
        voltage, per_mva, spare = source["voltage_pu"], source["per_mva"], math.inf
        voltage -= (per_mva * (self.kva[node] - own).conjugate()).real / 1000
        for node, branch in reversed(path):
            twins, others = self.between[frozenset(branch.ends)] or [branch], self.kva[node] - own
            kv = min(self.draft.nodes.get(end, {}).get("kv") or math.inf for end in branch.ends)
            step = in_parallel([complex(b.values.get("r_ohm", 0), b.values.get("x_ohm", 0)) for b in twins]) / kv**2
            voltage *= branch.values.get("tap_pu", 1) ** (1 if branch.ends[1] == node else -1)
            voltage -= (step * others.conjugate()).real / 1000
            per_mva += step
            spare = min(spare, sum(b.values.get("capacity_kw", math.inf) for b in twins) - others.real)
        values = {"voltage_pu": min(max(voltage, 0.5), 1.5), "per_mva": per_mva}
        return values | ({"capacity_kw": max(spare, 0)} if self.is_radial and spare < math.inf else {})


def add_source_impedances(draft: Draft) -> None:
    """A source's `per_mva`, its impedance on a base of 1 MVA, becomes a branch where it can drop the voltage."""
    demand_mva = sum(abs(complex(load["peak_kw"], load["peak_kvar"])) for load in draft.loads) / 1000
    behind: dict[str, str] = {}
    for source in draft.sources:
        per_mva, bus = source.pop("per_mva"), source["node"]
        kv = draft.nodes.get(bus, {}).get("kv")
        if kv and bus not in behind and abs(per_mva) * demand_mva > _NOTABLE_DROP_PU:
            behind[bus] = source["id"]
            draft.nodes[source["id"]] = dict(draft.nodes[bus])
            values = {"failure_rate": 0.0, "r_ohm": max(per_mva.real, 0) * kv**2, "x_ohm": per_mva.imag * kv**2}
            draft.branches.insert(0, Branch(source["id"], [source["id"], bus], "impedance", values))
        source["node"] = behind.get(bus, bus)
    remark(draft.assumed, "The impedance of each of these sources is a branch that never fails", behind.values())
