"""Chooses a filing's feeders, and gives each its breaker and its source."""

from collections import Counter
from collections.abc import Iterable, Mapping

import pandas as pd

from feeder.importers.bdgd.filing import Filing
from feeder.importers.draft import Branch, Draft, DraftDevice, remark
from feeder.importers.gis.elements import add_link
from feeder.tables.names import key
from feeder.tables.problems import did_you_mean, name_some, refusal

Names = str | Iterable[str] | None

_MOST_LISTED = 40


def read_feeders(filing: Filing) -> pd.DataFrame:
    """By code, each with a `name` that no other has."""
    rows = filing.rows("CTMT", "COD_ID NOME? SUB PAC_INI").drop_duplicates("COD_ID").set_index("COD_ID", drop=False)
    is_plain = (rows["NOME"] != "") & ~rows["NOME"].duplicated(keep=False) & ~rows["NOME"].isin(rows.index)
    substations = filing.rows("SUB", "COD_ID NOME? NOM?") if filing.has("SUB") else None
    named = {} if substations is None else {row.COD_ID: row.NOME or row.NOM for row in substations.itertuples()}
    return rows.assign(
        name=rows["NOME"].where(is_plain, rows["COD_ID"]), substation=[named.get(s, "") for s in rows["SUB"]]
    )


def choose(rows: pd.DataFrame, feeders: Names, substations: Names, file: str) -> pd.DataFrame:
    """Those that are named, or whose substation is, by name or by code. With no names, all."""
    chosen = pd.Series(not feeders and not substations, rows.index)
    for what, names, fields in (
        ("feeder", feeders, ["COD_ID", "NOME"]),
        ("substation", substations, ["SUB", "substation"]),
    ):
        for name in [names] if isinstance(names, str) else names or ():
            found = (rows[fields] == name).any(axis=1)
            found = found if found.any() else (rows[fields].map(key) == key(name)).any(axis=1) & bool(key(name))
            if not found.any():
                known = list(dict.fromkeys(rows["name" if what == "feeder" else "SUB"]))
                remedy = did_you_mean(name, known, f"They are {name_some(known, _MOST_LISTED)}")
                raise refusal(f"the filing has no such {what}", remedy, file=file, value=name)
            chosen |= found
    return rows[chosen]


def add_heads(feeders: pd.DataFrame, owned: Mapping[str, list[Branch]], draft: Draft) -> None:
    """Each feeder starts at its substation's node, with a breaker on a branch that has the feeder's name.

    The filed breaker may stand on either side of the node PAC_INI, or be missing.
    """
    breakers = {device.branch: device for device in draft.devices if device.kind == "breaker" and not device.is_open}
    is_shared = feeders["PAC_INI"].duplicated(keep=False)
    invented, headless, sources = [], [], {}
    for code, name, substation, head in feeders[["name", "SUB", "PAC_INI"]].itertuples():
        own = owned.get(code, [])
        uses = Counter(node for branch in own for node in branch.ends)
        if head not in uses:
            headless.append(name)
            continue
        bus = f"substation {substation or name}"
        sources[bus] = {"id": substation or name, "node": bus}
        draft.nodes.setdefault(bus, dict(draft.nodes.get(head, {})))
        there = [branch for branch in own if head in branch.ends]
        filed = [(branch, node) for branch in there if branch in breakers for node in branch.ends if uses[node] == 1]
        if filed:
            link, outer = filed[0]
            link.id, link.ends, breakers[link].at = name, [bus, link.other_end(outer)], bus
        else:
            there.append(link := add_link(draft, name, [bus, head]))
            invented.append(DraftDevice(f"{name}_breaker", "breaker", link, bus))
        if is_shared[code]:  # it is the busbar, which each feeder must leave by its own breaker
            draft.nodes[f"{head} {name}"] = dict(draft.nodes.get(head, {}))
            for branch in there:
                branch.ends = [f"{head} {name}" if node == head else node for node in branch.ends]
    draft.sources += sources.values()
    draft.devices += invented
    remark(
        draft.assumed,
        "A breaker stands at the head of each feeder that has none there",
        (b.branch.id for b in invented),
    )
    draft.warn("nothing of these feeders ends at their first node, PAC_INI", headless, "Correct it in the layer CTMT")
