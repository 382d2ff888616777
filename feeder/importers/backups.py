"""Offers a model's storage and standby generators as backups. No model says which of them can hold an island."""

from feeder.importers.draft import Draft, remark

_NOTE = "Feeds nothing until success_prob is its chance of holding an island. Give its start_h too."


def offer_backup(draft: Draft, name: str, node: str, capacity_kw: float, energy_kwh: float | None = None) -> None:
    """`energy_kwh` is None for a generator. A size that the model does not give is 0."""
    sizes = {"capacity_kw": abs(capacity_kw), "energy_kwh": None if energy_kwh is None else max(energy_kwh, 0.0)}
    draft.backups.append({"id": name, "node": node, **sizes, "success_prob": 0.0, "note": _NOTE})


def settle_backups(draft: Draft) -> None:
    """Keep those that stand on the case's network."""
    nodes = {node for branch in draft.branches for node in branch.ends}
    apart = [row["id"] for row in draft.backups if row["node"] not in nodes]
    remark(draft.left_out, "Storage and generators that are not on the case's network", apart)
    draft.backups = list({row["id"]: row for row in draft.backups if row["node"] in nodes}.values())
    what = "These are listed in `backups`, and taken to be unable to hold an island (success_prob 0)"
    remark(draft.assumed, what, (row["id"] for row in draft.backups))
