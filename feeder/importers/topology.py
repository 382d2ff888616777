"""What the sources feed, and which way is upstream."""

from collections import defaultdict

from feeder.importers.breakers import assume_breakers
from feeder.importers.draft import Branch, Draft, DraftDevice, Feeds, remark
from feeder.tables.problems import name_some


def walk(draft: Draft) -> Feeds:
    opened = {device.branch for device in draft.devices if device.is_open}
    at_node = defaultdict(list)
    for branch in draft.branches:
        for node in () if branch in opened else branch.ends:
            at_node[node].append(branch)
    feeds: Feeds = {source["node"]: None for source in draft.sources}
    queue = list(feeds)
    for node in queue:
        for branch in at_node[node]:
            if (far := branch.other_end(node)) not in feeds:
                feeds[far] = branch
                queue.append(far)
    return feeds


def upstream_end(branch: Branch, feeds: Feeds) -> str:
    start, end = branch.ends
    return end if feeds.get(start, branch) is branch and end in feeds else start


def settle(draft: Draft) -> None:
    """Leave a network that is fed throughout, with each device at a node and one open point on each tie."""
    shorted = [branch for branch in draft.branches if branch.ends[0] == branch.ends[1]]
    draft.leave_out("Branches with both ends at one node", shorted)
    feeds = walk(draft)
    _settle_open_branches(draft, feeds)
    dead = [branch for branch in draft.branches if not any(node in feeds for node in branch.ends)]
    draft.leave_out("Branches that no source feeds", dead)
    _drop_unfed_loads(draft, feeds)
    for device in draft.devices:
        device.at = device.at or upstream_end(device.branch, feeds)
    assume_breakers(draft, feeds)


def _settle_open_branches(draft: Draft, feeds: Feeds) -> None:
    opened: dict[Branch, list[DraftDevice]] = defaultdict(list)
    for device in draft.devices:
        if device.is_open:
            device.at = device.at or device.branch.ends[1]
            opened[device.branch].append(device)
    dead, stubs, doubly = [], [], []
    for branch, devices in opened.items():
        open_ends = {device.at for device in devices}
        for device in devices[1:]:
            device.is_open = False
        if all(node in feeds for node in branch.ends):
            if len(open_ends) == 2:
                branch.circuits = 0
                doubly.append(branch.id)
        elif branch.circuits and any(node in feeds and node not in open_ends for node in branch.ends):
            devices[0].is_open = False  # nothing beyond it is fed, so it is only a live length of conductor
            stubs.append(branch.id)
        else:
            dead.append(branch)
    remark(draft.assumed, "Ties that are open at both ends have no faults, and close by one device", doubly)
    remark(draft.assumed, "Live branches that are open towards a dead part end there, and are no ties", stubs)
    draft.leave_out("Open branches that lead to nothing that is fed", dead)


def _drop_unfed_loads(draft: Draft, feeds: Feeds) -> None:
    unfed = [load for load in draft.loads if load["node"] not in feeds]
    draft.leave_out("Loads that no source feeds", loads=unfed)
    remedy = "If they are supplied, connect them or close what is open, and import again"
    draft.warn(
        "no source feeds these loads, so they are left out of every index", (load["id"] for load in unfed), remedy
    )
    reached = {node for branch in draft.branches for node in branch.ends}
    alone = [row["id"] for row in (*draft.sources, *draft.loads) if row["node"] not in reached]
    draft.warn("no branch ends where these stand, so they are left out", alone, "Connect them, and import again")
    draft.leave_out("Loads on no branch", loads=[load for load in draft.loads if load["node"] not in reached])
    first = {source["node"]: source for source in reversed(draft.sources) if source["node"] in reached}
    twins = [source["id"] for source in draft.sources if first.get(source["node"], source) is not source]
    remark(draft.merged, "Sources at the node of another", twins)
    unlike = [
        source["id"]
        for source in draft.sources
        if any(source.get(c) != first.get(source["node"], source).get(c) for c in ("failure_rate", "repair_h"))
    ]
    if unlike:
        message = f"these sources are merged into another at their node, and fail as it does: {name_some(unlike)}"
        draft.caveat("sources", message, "Give each a node of its own")
    draft.sources = [source for source in draft.sources if first.get(source["node"]) is source]
