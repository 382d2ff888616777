"""Puts the names that the user knows in the place of the ids that an importer made."""

from collections import Counter

from feeder.importers.draft import Branch, Draft, DraftDevice, remark


def settle_names(draft: Draft, as_ids: bool) -> None:
    """A name becomes the id if that is asked for and it is unique. Otherwise it is a note, where there is none."""
    elements: list[Branch | DraftDevice] = [*draft.branches, *draft.devices]
    nodes = [
        draft.nodes.get(node, {}) | {"id": node} for node in dict.fromkeys(n for b in draft.branches for n in b.ends)
    ]
    old_nodes = [node["id"] for node in nodes]
    # Branches and devices are named in one breath by `explain` and by options, so they share no name.
    equipment = [element.values | {"id": element.id, "name": element.name} for element in elements]
    kept = []
    for rows in (equipment, nodes, draft.loads, draft.sources):
        names = [" ".join(str(row.pop("name", None) or "").split()) for row in rows]
        uses = Counter(text.casefold() for row, name in zip(rows, names, strict=True) for text in {row["id"], name})
        for row, name in zip(rows, names, strict=True):
            if not name or name == row["id"]:
                continue
            if as_ids and uses[name.casefold()] == 1 + (name.casefold() == row["id"].casefold()):
                row["id"] = name
                continue
            kept += [row["id"]] * as_ids
            if not row.get("note") and not row["id"].casefold().endswith(f".{name}".casefold().replace(" ", "_")):
                row["note"] = name
    remark(draft.assumed, "These keep their ids, since their own names are not unique", kept)

    for element, row in zip(elements, equipment, strict=True):
        element.id, element.values = row.pop("id"), row
    new = {old: node.pop("id") for old, node in zip(old_nodes, nodes, strict=True)}
    draft.nodes = dict(zip(new.values(), nodes, strict=True))
    for branch in draft.branches:
        branch.ends = [new[node] for node in branch.ends]
    for device in draft.devices:
        device.at = device.at and new.get(device.at, device.at)
    for row in (*draft.loads, *draft.sources, *draft.backups):
        row["node"] = new[row["node"]]
