"""Keeps the zones of a circuit's energy meters, and puts a source in the place of the rest."""

from feeder.importers.draft import Branch, Draft, Values, remark
from feeder.importers.topology import upstream_end, walk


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

    outside = {branch: branch.id for branch in draft.branches if all(map(is_outside, branch.ends))}
    draft.leave_out("Branches outside the zones", outside)
    draft.leave_out("Loads outside the zones", loads=[load for load in draft.loads if is_outside(load["node"])])

    voltage = {"voltage_pu": draft.sources[0].get("voltage_pu")}
    draft.sources = [voltage | meters[branch] | {"node": node} for branch, node in heads.items() if node not in inside]
    supplied = {source["node"] for source in draft.sources}
    ends = dict.fromkeys(node for branch in draft.branches for node in branch.ends)
    neighbours = [node for node in ends if is_outside(node) and node not in supplied]
    draft.sources += [voltage | {"id": f"Bus.{node}", "node": node} for node in neighbours]
    remark(draft.assumed, "Buses outside the zones that a zone leads to are sources with no limit", neighbours)
