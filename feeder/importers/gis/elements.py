"""Equipment that a GIS holds as a point, and a case as a branch."""

from feeder.importers.draft import Branch, Draft, DraftDevice, Values


def add_link(draft: Draft, name: str, ends: list[str]) -> Branch:
    """A branch of no length that never fails, for a device between two nodes."""
    draft.branches.append(link := Branch(name, ends, "link", {"failure_rate": 0.0}, circuits=0))
    return link


def add_transformer(draft: Draft, name: str, node: str, code: str = "", values: Values | None = None) -> str:
    """A distribution transformer behind a fuse of its own. Gives the node of its secondary."""
    secondary = f"{name} LV"
    draft.branches.append(branch := Branch(name, [node, secondary], "transformer", values or {}, code))
    draft.devices.append(DraftDevice(f"{name}_fuse", "fuse", branch, node))
    draft.nodes[secondary] = dict(draft.nodes.get(node, {}))
    return secondary
