"""What the sources feed, which way is upstream, and where a feeder lacks its breaker."""

from collections import defaultdict

from feeder.importers.draft import Branch, Draft, DraftDevice, remark
from feeder.tables.declarations.network import PROTECTIVE_KINDS

Feeds = dict[str, Branch | None]  # for each node that is fed, the branch that feeds it; nearest to a source first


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
    _assume_breakers(draft, feeds)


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
    draft.sources = [source for source in draft.sources if first.get(source["node"]) is source]


def _assume_breakers(draft: Draft, feeds: Feeds) -> None:
    """A feeder starts at the first line after a source, unless it is protected there or only leads to breakers."""
    tree = [(node, branch) for node, branch in feeds.items() if branch]
    protected = {device.branch for device in draft.devices if device.kind in PROTECTIVE_KINDS}
    with_breaker = {device.branch for device in draft.devices if device.kind == "breaker" and not device.is_open}
    breaker_below: set[str] = set()
    load_before_breaker = {load["node"] for load in draft.loads}
    for node, branch in reversed(tree):
        if node in breaker_below or branch in with_breaker:
            breaker_below.add(branch.other_end(node))
        if node in load_before_breaker and branch not in with_breaker:
            load_before_breaker.add(branch.other_end(node))
    covered, heads = set(), []
    for node, branch in tree:
        if branch in protected or branch.other_end(node) in covered:
            covered.add(node)
        elif branch.kind in ("line", "cable") and (node in load_before_breaker or node not in breaker_below):
            covered.add(node)
            name = branch.name and f"{branch.name} breaker"
            heads.append(DraftDevice(f"{branch.id}_breaker", "breaker", branch, branch.other_end(node), name=name))
    draft.devices += heads
    remark(draft.assumed, "A breaker stands at the head of each feeder that has none", (h.branch.id for h in heads))
    message = "the model has no protection at the head of some feeders, so these breakers are invented: {}"
    draft.caveat("breakers", message, "Replace them with the real devices", heads)
