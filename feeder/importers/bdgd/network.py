"""A case from a BDGD filing: its medium-voltage network, joined by the nodes PAC_1 and PAC_2."""

import os
from collections import Counter, defaultdict
from typing import Any

import numpy as np
import pandas as pd

from feeder.importers.bdgd.customers import add_customers
from feeder.importers.bdgd.feeders import Names, add_heads, choose, read_feeders
from feeder.importers.bdgd.filing import Filing
from feeder.importers.draft import Branch, Draft, DraftDevice, remark
from feeder.importers.equipment import Types
from feeder.importers.gis.datasets import as_paths, open_layers
from feeder.importers.gis.elements import add_link, add_transformer
from feeder.importers.gis.unjoined import Unjoined
from feeder.importers.result import Import
from feeder.maps.geometry import AtNodes, chained, from_wkb, oriented
from feeder.maps.systems import space_of
from feeder.tables.problems import name_some, refusal

MOST_SECTIONS = 1_000_000

# The codes of TIP_UNID. Any other is taken as a switch, and said.
_KINDS = dict.fromkeys(("22", "23", "24", "25", "27", "46"), "fuse") | dict.fromkeys(("29", "30", "53"), "breaker")
_KINDS |= {"32": "recloser"}
_SECTIONALISERS = ("35", "36")
_SWITCHES = (*map(str, (*range(15, 22), 26, 28, 31, 33, 34, 47, 48, 49, 50)), *_SECTIONALISERS)
_BETWEEN_MEDIUM_VOLTAGES = "54"
_OPEN, _CLOSED = "A", "F"
_NO_NODE = ("", "0")
_SUSTAINED_MIN = 3.0  # FIC and DIC count the interruptions of at least this length


def import_bdgd(
    path: str | os.PathLike[str],
    *,
    feeders: Names = None,
    substations: Names = None,
    types: Types = None,
    kw_per_customer: float | None = None,
    load_factor: float | None = None,
    own_names: bool = False,
) -> Import:
    """A case from a Brazilian utility's filing, with the table `observed` for `calibrate`. docs/bdgd.md has the rules.

    Args:
        path: The geodatabase, zipped or not, or a GeoPackage or Shapefiles of its layers.
        feeders: The names or codes of those to read. By default all are.
        substations: Those whose feeders are to be read too.
        types: A table of failure data, by TIP_INST or by kind.
        kw_per_customer: Counts the customers from the demand.
        load_factor: Average demand over peak demand.
        own_names: Has no effect here, since elements always keep their codes.

    Returns:
        The case, with a summary of what was read and warnings on what was left out or filled in.
    """
    files = as_paths(path)
    draft = Draft(files[0].resolve().name, "BDGD", settings={"momentary_min": _SUSTAINED_MIN})
    with open_layers(files) as layers:
        filing = Filing(layers, draft.file)
        every = read_feeders(filing)
        chosen = choose(every, feeders, substations, draft.file)
        remark(draft.left_out, "Feeders that were not chosen", every["name"].drop(chosen.index))
        _FilingReader(filing, chosen, len(chosen) == len(every), draft).read()
    return Unjoined().finish(
        draft, types=types, kw_per_customer=kw_per_customer, load_factor=load_factor, own_names=own_names
    )


class _FilingReader:
    def __init__(self, filing: Filing, feeders: pd.DataFrame, is_all: bool, draft: Draft) -> None:
        self.filing, self.feeders, self.is_all, self.draft = filing, feeders, is_all, draft
        self.owned: dict[str, list[Branch]] = defaultdict(list)  # by the feeder's code
        self.points: list[AtNodes] = []
        self.ids = Counter(feeders["name"])

    def read(self) -> None:
        draft = self.draft
        draft.settings |= {"crs": system} if (system := self.filing.system()) else {}
        sections = self._chosen("SSDMT", "COMP TIP_INST?")
        self._add_sections(sections)
        if self.filing.has("UNREMT"):
            for row in self._chosen("UNREMT", "").itertuples():
                self._add_link(row, "UNREMT")
        switches = self._add_switches()
        transformers = self._chosen("UNTRMT", "TIP_UNID? TEN_LIN_SE?")
        secondaries = self._add_transformers(transformers)
        self._locate_nodes()
        add_heads(self.feeders, self.owned, draft)
        add_customers(self.filing, self.feeders["name"].to_dict(), self.is_all, secondaries, draft)
        fuses, opened = switches["TIP_UNID"].map(_KINDS).eq("fuse").sum(), (switches["P_N_OPE"] == _OPEN).sum()
        draft.assumed[:0] = [
            f"What was read has {len(self.feeders):,} feeders, {len(sections):,} sections of "
            f"{sections['COMP'].sum() / 1000:,.3f} km, {len(switches):,} switches ({fuses:,} fuses; {opened:,} open) "
            f"and {len(transformers):,} transformers.",
            "Each distribution transformer has a fuse of its own. Substations do not fail. Ratings and impedances are "
            f"not read, so nothing limits a transfer. An interruption of up to {_SUSTAINED_MIN:g} min is momentary.",
        ]

    def _is_chosen(self, rows: pd.DataFrame) -> pd.Series:
        return rows["CTMT"].isin(self.feeders.index) | self.is_all

    def _chosen(self, layer: str, fields: str) -> pd.DataFrame:
        numbers = self.filing.where(layer, "CTMT", self._is_chosen)
        if len(numbers) > MOST_SECTIONS:
            known = name_some(self.feeders["SUB"].unique(), 1000)
            remedy = f"Choose with --feeder or --substation. The substations are {known}"
            message = f"{layer} has {len(numbers):,} rows, and the limit for one case is {MOST_SECTIONS:,}"
            raise refusal(message, remedy, file=self.draft.file)
        return self.filing.rows(layer, f"COD_ID CTMT PAC_1 PAC_2 {fields}", numbers, shapes=True)

    def _id(self, code: str, layer: str) -> str:
        """Each layer numbers its own rows, so a code that is taken gets the layer's name."""
        name = f"{layer} {code}".strip() if code in self.ids or not code else code
        self.ids[name] += 1
        return name if self.ids[name] == 1 else f"{name}#{self.ids[name]}"

    def _ends(self, row: Any, name: str) -> list[str]:
        nodes = (getattr(row, f"PAC_{end}") for end in (1, 2))
        return [f"{name} end {end}" if node in _NO_NODE else node for end, node in enumerate(nodes, start=1)]

    def _place(self, nodes: list[str], shape: bytes | None) -> None:
        self.points += [(nodes, part) for part in from_wkb(shape)[:1]]

    def _locate_nodes(self) -> None:
        """A point's place is surer than the end of a line, which may be drawn either way."""
        for nodes, part in self.points:
            self.draft.nodes |= {node: {"x": part[0, 0], "y": part[0, 1]} for node in nodes}
        drawn = [(branch, branch.route) for branch in self.draft.branches if branch.route is not None]
        for (branch, _), route in zip(
            drawn, oriented([(b.ends, route) for b, route in drawn], self.points), strict=True
        ):
            branch.route = route
            for node, (x, y) in zip(branch.ends, route[[0, -1]].tolist(), strict=True):
                self.draft.nodes.setdefault(node, {"x": x, "y": y})

    def _add_sections(self, rows: pd.DataFrame) -> None:
        for row in rows.itertuples():
            name, parts = self._id(row.COD_ID, "SSDMT"), from_wkb(row.shape)
            kind = "cable" if "SUB" in row.TIP_INST.upper() else "line"
            branch = Branch(name, self._ends(row, name), kind, {"length_km": row.COMP / 1000}, row.TIP_INST)
            branch.route = chained(parts) if parts else None
            self.draft.branches.append(branch)
            self.owned[row.CTMT].append(branch)
        self._measure([branch for branch in self.draft.branches if branch.values["length_km"] <= 0])
        if not rows["TIP_INST"].ne("").all():
            self.draft.assumed.append("Sections with no TIP_INST are overhead.")

    def _measure(self, sections: list[Branch]) -> None:
        for branch in sections:
            branch.values["length_km"] = 0.0
            if branch.route is not None and (system := self.draft.settings.get("crs")):
                places = space_of(system, branch.route, self.draft.file).to_metres(branch.route)
                branch.values["length_km"] = float(np.linalg.norm(np.diff(places, axis=0), axis=1).sum()) / 1000
        message = "these sections have no length in COMP, and are as long as they are drawn"
        self.draft.warn(message, (branch.id for branch in sections), "Fill it in")

    def _add_link(self, row: Any, layer: str) -> Branch:
        name = self._id(row.COD_ID, layer)
        link = add_link(self.draft, name, self._ends(row, name))
        self._place(link.ends, row.shape)
        self.owned[row.CTMT].append(link)
        return link

    def _add_switches(self) -> pd.DataFrame:
        fields, draft = "TIP_UNID P_N_OPE TLCD?", self.draft
        own = self._chosen("UNSEMT", fields)
        rows = own if self.is_all else self._with_ties(own, f"COD_ID CTMT PAC_1 PAC_2 {fields}")
        remote = []
        for row in rows.itertuples():
            link = self._add_link(row, "UNSEMT")
            kind, is_open = _KINDS.get(row.TIP_UNID, "switch"), row.P_N_OPE == _OPEN
            draft.devices.append(DraftDevice(link.id, kind, link, None, is_open))
            if row.TLCD == 1 and kind != "fuse":
                draft.devices[-1].values["remote_h"] = _SUSTAINED_MIN / 60
                remote.append(draft.devices[-1])
        message = f"the filing gives no time for remote control, so these devices work in {_SUSTAINED_MIN:g} min: {{}}"
        draft.caveat("remote control", message, "Fill in their `remote_h`", remote, "remote_h")
        codes = rows["TIP_UNID"]
        unknown = codes[~codes.isin([*_KINDS, *_SWITCHES])].value_counts()
        listed = (f"{code or 'blank'} ({count:,})" for code, count in unknown.items())
        remark(draft.assumed, "These values of TIP_UNID are not known, and are taken as switches", listed)
        remark(draft.assumed, "Sectionalisers are taken as switches", rows["COD_ID"][codes.isin(_SECTIONALISERS)])
        unstated = rows["COD_ID"][~rows["P_N_OPE"].isin([_OPEN, _CLOSED])]
        draft.warn(
            "these switches are neither open nor closed in P_N_OPE, and are taken as closed", unstated, "Check them"
        )
        return own

    def _with_ties(self, own: pd.DataFrame, fields: str) -> pd.DataFrame:
        """Adds the open switches that are filed under a neighbour, and a source beyond each tie to one."""
        closed = own[own["P_N_OPE"] != _OPEN]
        inside = {*(node for b in self.draft.branches for node in b.ends), *closed["PAC_1"], *closed["PAC_2"]}
        inside -= set(_NO_NODE)

        def others_at(nodes: set[str], rows: pd.DataFrame) -> pd.Series:
            return ~self._is_chosen(rows) & (rows["PAC_1"].isin(nodes) | rows["PAC_2"].isin(nodes))

        numbers = self.filing.where(
            "UNSEMT", "CTMT PAC_1 PAC_2 P_N_OPE", lambda rows: others_at(inside, rows) & (rows["P_N_OPE"] == _OPEN)
        )
        rows = pd.concat([own, self.filing.rows("UNSEMT", fields, numbers, shapes=True)]) if len(numbers) else own
        beyond = {*rows["PAC_1"], *rows["PAC_2"]} - inside - set(_NO_NODE)
        fed: set[str] = set()
        for layer in ("SSDMT", "UNSEMT") if beyond else ():
            for batch in self.filing.batches(layer, "CTMT PAC_1 PAC_2 P_N_OPE?"):
                there = batch[others_at(beyond, batch) & (batch["P_N_OPE"] != _OPEN)]
                fed |= beyond & {*there["PAC_1"], *there["PAC_2"]}
        self.draft.sources += [{"id": f"neighbour at {node}", "node": node} for node in sorted(fed)]
        remark(
            self.draft.assumed,
            "Feeders that were not chosen are sources with no limit, at the ties' nodes",
            sorted(fed),
        )
        return rows

    def _add_transformers(self, rows: pd.DataFrame) -> dict[str, str]:
        """Gives the low-voltage node of each, by its code."""
        medium = {node for branch in self.draft.branches for node in branch.ends}
        secondaries = {}
        for row in rows.itertuples():
            name = self._id(row.COD_ID, "UNTRMT")
            ends = self._ends(row, name)
            if row.TIP_UNID == _BETWEEN_MEDIUM_VOLTAGES or (row.TEN_LIN_SE > 1 and set(ends) <= medium):
                self.draft.branches.append(branch := Branch(name, ends, "transformer"))
                self.owned[row.CTMT].append(branch)
                secondaries[row.COD_ID] = ends[1]
                self._place(ends, row.shape)
                continue
            node = ends[ends[0] not in medium and ends[1] in medium]
            secondaries[row.COD_ID] = add_transformer(self.draft, name, node)
            self._place([secondaries[row.COD_ID], node], row.shape)
        return secondaries
