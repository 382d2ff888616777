"""Puts a breaker at the head of each feeder that the model leaves with no protection.

A feeder starts at the first line after a source or a substation's transformer, unless it is protected there or only
leads to breakers.
"""

from collections import Counter, defaultdict

from feeder.importers.draft import Branch, Draft, DraftDevice, Feeds, remark
from feeder.tables.declarations.network import PROTECTIVE_KINDS

# A substation steps down to medium voltage. A step transformer on a feeder does too, but from less, and is small.
_MEDIUM_KV = (1.0, 40.0)
_SUBSTATION_KW = 5000.0
_STEP_DOWN = 1.5

Tree = list[tuple[str, Branch]]  # each node, with the branch that feeds it


def assume_breakers(draft: Draft, feeds: Feeds) -> None:
    tree = [(node, branch) for node, branch in feeds.items() if branch]
    heads = _heads(draft, tree)
    shared = _on_one_loop(draft, tree, heads)
    breakers = []
    for branch, node in heads.items():
        on = branch
        if branch in shared:
            if branch is not shared[branch][0]:
                continue
            on = _link_before(draft, shared[branch], node)
        name = branch.name and f"{branch.name} breaker"
        breakers.append(DraftDevice(f"{branch.id}_breaker", "breaker", on, node, name=name))
    draft.devices += breakers
    remark(draft.assumed, "A breaker stands at the head of each feeder that has none", (head.id for head in heads))
    message = "the model has no protection at the head of some feeders, so these breakers are invented: {}"
    draft.caveat("breakers", message, "Replace them with the real devices", breakers)


def _is_substation(draft: Draft, branch: Branch, node: str) -> bool:
    high, low = (draft.nodes.get(end, {}).get("kv") or 0.0 for end in (branch.other_end(node), node))
    is_large = high > _MEDIUM_KV[1] or (branch.values.get("capacity_kw") or 0) >= _SUBSTATION_KW
    return _MEDIUM_KV[0] <= low <= _MEDIUM_KV[1] and high > _STEP_DOWN * low and is_large


def _heads(draft: Draft, tree: Tree) -> dict[Branch, str]:
    """The lines that need a breaker, each with its upstream node."""
    protected = {device.branch for device in draft.devices if device.kind in PROTECTIVE_KINDS}
    with_breaker = {device.branch for device in draft.devices if device.kind == "breaker" and not device.is_open}
    substations = {branch for node, branch in tree if _is_substation(draft, branch, node)}
    breaker_below: set[str] = set()
    load_before_breaker = {load["node"] for load in draft.loads}
    stations: Counter[str] = Counter()  # below each node, and not behind a device
    for node, branch in reversed(tree):
        above = branch.other_end(node)
        if node in breaker_below or branch in with_breaker:
            breaker_below.add(above)
        if node in load_before_breaker and branch not in with_breaker:
            load_before_breaker.add(above)
        stations[above] += 0 if branch in protected else stations[node] + (branch in substations)
    # For each node behind a device, whether that device may stand for the breakers of a substation below it too.
    covered: dict[str, bool] = {}
    heads = {}
    for node, branch in tree:
        above = branch.other_end(node)
        if branch in protected:
            covered[node] = stations[node] < 2
        elif above in covered:
            if covered[above] or branch not in substations:
                covered[node] = covered[above]
        elif branch.kind in ("line", "cable") and (node in load_before_breaker or node not in breaker_below):
            covered[node] = False
            heads[branch] = above
    return heads


def _on_one_loop(draft: Draft, tree: Tree, heads: dict[Branch, str]) -> dict[Branch, list[Branch]]:
    """For a head on a loop with other lines from its node, all those lines, with a head first."""
    head_of: dict[str, Branch] = {}
    for node, branch in tree:
        if head := (branch if branch in heads else head_of.get(branch.other_end(node))):
            head_of[node] = head
    radial = {branch for _, branch in tree} | {device.branch for device in draft.devices if device.is_open}
    protected = {device.branch for device in draft.devices if device.kind in PROTECTIVE_KINDS}
    groups: dict[Branch, list[Branch]] = defaultdict(list)
    for chord in (branch for branch in draft.branches if branch not in radial and branch not in protected):
        found = [head_of.get(node) for node in chord.ends]
        starts = {heads[head] if head else node for head, node in zip(found, chord.ends, strict=True)}
        if len(starts) == 1 and found[0] is not found[1]:
            lines = [line for head in found for line in (groups[head] or [head] if head else [chord])]
            group = sorted(dict.fromkeys(lines), key=lambda line: line not in heads)
            groups.update(dict.fromkeys(group, group))
    return {line: group for line, group in groups.items() if group}


def _link_before(draft: Draft, lines: list[Branch], node: str) -> Branch:
    """A breaker on one of these lines would leave a loop through it, so all go behind one branch of no length."""
    inner = f"{lines[0].id}_head"
    draft.nodes[inner] = {name: value for name, value in draft.nodes.get(node, {}).items() if name in ("x", "y", "kv")}
    for line in lines:
        line.ends[line.ends.index(node)] = inner
    for device in draft.devices:
        if device.at == node and device.branch in lines:
            device.at = inner
    link = Branch(inner, [node, inner], "link", {"failure_rate": 0.0})
    link.values |= {"r_ohm": 0.0, "x_ohm": 0.0} if "r_ohm" in lines[0].values else {}
    draft.branches.append(link)
    return link
