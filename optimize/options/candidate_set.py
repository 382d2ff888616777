"""The candidate set: the options of a case as projects, and the case that buying some of them gives."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from feeder.arrays import Floats, Mask, group_sums
from feeder.network.case import Case, contents, radial_network, with_tables
from feeder.network.compiled.features import unlisted_in_options
from feeder.network.compiled.graph import find
from feeder.network.options.projects import closure, read_projects
from feeder.network.options.targets import (
    CHANGEABLE,
    far_ends,
    find_targets,
    lengths_km,
    open_devices,
)
from feeder.tables.declarations.equipment import PER_KM
from feeder.tables.declarations.planning import (
    ACTIONS,
    ADDED_KIND,
    BACKUP_FIELDS,
    CHANGES,
    DEVICE_FIELDS,
    NEW_TIES,
    RATE_FIELDS,
    TIE_FIELDS,
)
from feeder.tables.problems import InputError, Problem, did_you_mean, name_some, refusal
from feeder.tables.rows import extend, put, take
from feeder.tables.table import Cells, Table
from optimize.options.edits import alter, less

_KIND_OF_ACTION = np.array([ADDED_KIND.get(action, "") for action in ACTIONS], dtype=object)


class CandidateSet:
    """A *share* is how much is bought of each project: 0 or 1, or anything between for a divisible one."""

    def __init__(self, case: Case) -> None:
        validated = contents(case)
        self.case, self._own, self.options = case, validated.tables, validated.tables["options"]
        if not len(self.options) or validated.graph is None:
            remedy = "Add some to this table, or make them with `feederwise candidates`"
            raise refusal("the case has no options, so there is nothing to buy", remedy, file=self.options.file)
        self._graph = validated.graph
        self.targets = targets = find_targets(self._own, self._graph)
        self.projects, _ = read_projects(self.options, targets, len(self._own["branches"]), len(self._own["devices"]))
        self.units = np.where(targets.does("reduce"), self.options["amount"], 1.0)  # of what each row's cost is for
        if (retyped := targets.does("change_type")).any():
            self.units[retyped] = lengths_km(self._own, targets)[targets.branch[retyped]]
        self._new_is_tie = targets.does(*NEW_TIES)[targets.branch_rows]
        self.changes, self.types = targets.does(*CHANGES, "automate", "change_type"), self._own["types"]
        self.backup_rows = np.flatnonzero(targets.does("add_backup"))
        self._source_rows = np.flatnonzero(targets.does("add_source"))

        # A tie with no device gets one as soon as an option needs its open point to be named.
        opened = open_devices(self._own, self._graph, targets.branch_rows, targets.device_rows)
        is_tie = np.append(self._graph.normally_open[: len(self._own["branches"])], self._new_is_tie)
        on_tie = (targets.does(*ADDED_KIND) & ~targets.does(*NEW_TIES)) | (targets.position < 0)
        self._on_tie = np.flatnonzero(on_tie & is_tie[targets.branch])
        tie = targets.branch[self._on_tie]
        self._bare = np.unique(tie[opened[tie] < 0])
        opened[self._bare] = len(self._own["devices"]) + len(targets.device_rows) + np.arange(len(self._bare))
        self._open_point = opened[tie]
        self.position = np.where(targets.position < 0, opened[targets.branch], targets.position)

    def own_count(self, table: str) -> int:
        return len(self._own[table])

    def may_add(self, kind: str) -> bool:
        return bool(self.targets.does(f"add_{kind}").any() or (self.options.words("amount") == kind).any())

    @cached_property
    def features(self) -> frozenset[str]:
        """Those of the case, and those that a purchase could bring into it and that not every bound knows."""
        patrols = self.may_change("patrol_h").any() or not self.options.blank("patrol_h").all()
        brought = {name for name, does in (("patrols", patrols), ("backups", len(self.backup_rows))) if does}
        network = radial_network(self.case)
        features = network.features | unlisted_in_options(self.options) | brought
        falls = any((damage.slopes < 0).any() for damage in network.damage)
        together = {
            "backups beside `reduce` options on times": "backups" in features and self.shortens_times,
            "backups beside a damage function that falls": "backups" in features and falls,
            "patrols beside `reduce` options on times and a damage function that falls": (
                "patrols" in features and self.shortens_times and falls
            ),
        }
        return features | {name for name, is_used in together.items() if is_used}

    @cached_property
    def shortens_times(self) -> bool:
        """That a divisible option acts on a time."""
        rows = np.flatnonzero(self.projects.divisible[self.projects.of_row])
        return not np.isin(self.options["field"][rows], RATE_FIELDS).all()

    def may_change(self, *fields: str) -> Mask:
        """The rows that act on one of those fields, or on the type or the length from which a branch takes one."""
        if any(whole in fields and per_km in self.types.given for per_km, whole in PER_KM.items()):
            fields += ("length_km",)
        rows = self.changes & np.isin(self.options["field"], fields)
        in_types = any(name.removesuffix("_per_km") in fields for name in self.types.given)
        return rows | self.targets.does("change_type") if in_types else rows

    def only_mesh_models(self) -> Mask:
        """The rows that set a column which the radial engine refuses."""
        fields = [column.name for name in CHANGEABLE for column in self._own[name].schema.columns if column.pending]
        rows = self.targets.does("set")
        rows[rows] = np.isin(self.options["field"][rows], fields)
        return rows

    @cached_property
    def in_the_top(self) -> Mask:
        """The rows that change an element of a meshed top, or add a device to it."""
        network, targets = contents(self.case).network, self.targets
        rows = np.zeros(len(self.options), dtype=bool)
        if network and network.top:
            for code, name in enumerate(CHANGEABLE):
                own = np.flatnonzero(network.top.rows[name][: len(self._own[name])])
                rows |= (targets.table == code) & np.isin(targets.position, own)
        return rows

    @cached_property
    def on_a_loop(self) -> Mask:
        """The rows that add a device to a loop within one zone, which would then lie in several."""
        network, targets = contents(self.case).network, self.targets
        if not (network and network.loops):
            return np.zeros(len(self.options), dtype=bool)
        looped = np.flatnonzero(network.loops.within_a_zone[: len(self._own["branches"])])
        return targets.does(*ADDED_KIND) & np.isin(targets.branch, looped)

    def may_unprotect_the_top(self) -> bool:
        """With a switch or a fuse for a breaker, a meshed top may no longer lie above the feeders."""
        return bool(radial_network(self.case).top and np.isin(self.options.words("amount"), ("switch", "fuse")).any())

    @cached_property
    def modelled(self) -> Mapping[str, Table]:
        """`extended`, as the radial engine has it: a meshed top does not fail there, and brings devices of its own."""
        top = radial_network(self.case).top and radial_network(self.with_all()).top
        return top.tables if top else self.extended

    def total(self, column: str) -> Floats:
        """The `cost` or `annual_cost` of all of each project."""
        return group_sums(self.projects.of_row, self.options[column] * self.units, len(self.projects))

    def named(self, ids: Iterable[str]) -> tuple[Mask, list[Problem]]:
        """The projects with these ids and those that add their targets, with warnings on the rules that they break."""
        projects, wanted = self.projects, np.array([ids] if isinstance(ids, str) else list(ids), dtype=object)
        found = find(projects.ids, wanted)
        if (found < 0).any():
            raise InputError(
                Problem(
                    "there is no such option", did_you_mean(name, projects.ids, "See the options table"), value=name
                )
                for name in wanted[found < 0]
            )
        asked = np.isin(np.arange(len(projects)), found)
        bought = closure(asked, projects.builds_on)
        if rivals := projects.rivals(bought):
            raise refusal(f"{name_some(projects.ids[rivals[0]])} exclude each other", "Choose one of them")
        remarks = {
            "are bought too, since they add what the others act on": bought & ~asked,
            "are required, but not bought here": projects.with_needs(bought) & ~bought,
        }
        return bought, [
            Problem(f"these options {remark}: {name_some(projects.ids[where])}", "Name them too", "warning")
            for remark, where in remarks.items()
            if where.any()
        ]

    def trial(self, share: Floats | Mask) -> Case:
        """The network with those purchases, made quickly and with no options."""
        return with_tables(self.case, self._tables(share) | {"options": Table(self.options.schema, self.options.file)})

    def buy(self, share: Floats | Mask) -> Case:
        """The case with the purchases made, and with what is left of its options."""
        if not share.any():
            return self.case
        frames = {name: table.frame() for name, table in self._tables(share).items() if len(table)}
        return self.case.replace(**frames, options=self._left(share))

    def labels(self, *columns: str) -> dict[str, Cells]:
        """Text columns, with a cell for each project. Where its rows differ, their cells are joined by `;`."""
        of_row, found = self.projects.of_row, {}
        several = np.flatnonzero(np.bincount(of_row)[of_row] > 1)
        for name in columns:
            found[name] = np.empty(len(self.projects), dtype=object)
            found[name][of_row] = self.options[name]
            texts: dict[int, dict[str, None]] = defaultdict(dict)
            for project, cell in zip(of_row[several].tolist(), self.options[name][several], strict=True):
                texts[project][cell] = None
            found[name][list(texts)] = [";".join(filter(None, own)) for own in texts.values()]
        return found

    def purchases(self, share: Floats | Mask) -> pd.DataFrame:
        """A row for each project of which something is bought, in the order of the table."""
        of_row, part = self.projects.of_row, np.asarray(share, dtype=float)
        units = np.ones(len(share))
        lone = np.bincount(of_row)[of_row] == 1
        units[of_row[lone]] = self.units[lone]
        columns = self.labels("action", "target", "field") | {"amount": units * part, "cost": self.total("cost") * part}
        return pd.DataFrame(
            {name: cells[part > 0] for name, cells in columns.items()}, index=self.projects.ids[part > 0]
        )

    @cached_property
    def extended(self) -> dict[str, Table]:
        """The tables with all that the options add, and with no field changed."""
        branches = extend(self._own["branches"], self._new_branches())
        devices = extend(self._own["devices"], self._new_devices(branches))
        if len(self._bare):
            ties = take(branches, self._bare)
            kind = np.full(len(ties), "switch", dtype=object)
            devices = extend(
                devices, {"id": ties["id"] + "/open", "branch": ties["id"], "at": ties["to"], "kind": kind}
            )
        if len(self._open_point):
            devices = put(devices, "normally_open", self._open_point, True)
        options, rows = self.options, self.backup_rows
        names = pd.unique(options["target"][self._source_rows]).astype(object)
        backups = {name: options.given[name][rows] for name in BACKUP_FIELDS if name in options.given}
        return {
            "branches": branches,
            "devices": devices,
            "sources": extend(self._own["sources"], {"id": names, "node": names}),
            "nodes": self._own["nodes"],
            "backups": extend(
                self._own["backups"], {"id": options["target"][rows], "node": options["at"][rows], **backups}
            ),
        }

    def with_all(self, *, changed: bool = False) -> Case:
        """The network with all that the options add, however they exclude each other."""
        tables = self._altered(np.ones(len(self.options))) if changed else dict(self.extended)
        ids, rows = tables["branches"]["id"], self.targets.branch_rows
        if len(twins := np.flatnonzero(pd.Index(ids[len(ids) - len(rows) :]).duplicated())):
            names = ids[len(ids) - len(rows) + twins] + "/" + self.options["id"][rows[twins]]
            switches = len(self._own["devices"]) + np.searchsorted(self.targets.device_rows, rows[twins])
            tables["branches"] = put(tables["branches"], "id", len(ids) - len(rows) + twins, names)
            tables["devices"] = put(tables["devices"], "branch", switches, names)
        if len(rows := self.backup_rows):
            names = self.options["target"][rows] + "/" + self.options["id"][rows]
            tables["backups"] = put(tables["backups"], "id", self.own_count("backups") + np.arange(len(rows)), names)
        return with_tables(self.case, tables | {"options": Table(self.options.schema, self.options.file)})

    def _altered(self, part: Floats) -> dict[str, Table]:
        tables, amount = dict(self.extended), self.options["amount"]
        amount = np.where(self.targets.does("reduce"), amount * part, amount)
        for code, name in enumerate(CHANGEABLE):
            if len(rows := np.flatnonzero((part > 0) & self.changes & (self.targets.table == code))):
                tables[name] = alter(tables[name], self.options, self.types, rows, self.position[rows], amount[rows])
        return tables

    def _tables(self, share: Floats | Mask) -> dict[str, Table]:
        part = np.asarray(share, dtype=float)[self.projects.of_row]
        tables, chosen = self._altered(part), part > 0
        stand_ins = np.isin(self._bare, self.targets.branch[self._on_tie[chosen[self._on_tie]]])
        sources = self.options["target"][self._source_rows[chosen[self._source_rows]]]
        added = {
            "branches": chosen[self.targets.branch_rows],
            "devices": np.append(chosen[self.targets.device_rows], stand_ins),
            "sources": np.isin(tables["sources"]["id"][self.own_count("sources") :], sources),
            "backups": chosen[self.backup_rows],
        }
        for name, kept in added.items():
            if not kept.all():
                tables[name] = take(tables[name], np.flatnonzero(np.append(np.ones(len(self._own[name]), bool), kept)))
        return tables

    def _new_branches(self) -> dict[str, Cells]:
        options, rows = self.options, self.targets.branch_rows
        columns = {name: options.given[name][rows] for name in TIE_FIELDS if name in options.given}
        ends = {"id": options["target"][rows], "from": options["at"][rows], "to": far_ends(options, self.targets)[rows]}
        return ends | columns | {"normally_open": self._new_is_tie}

    def _new_devices(self, branches: Table) -> dict[str, Cells]:
        options, rows = self.options, self.targets.device_rows
        branch, of_tie = self.targets.branch[rows], self.targets.does(*NEW_TIES)[rows]
        columns = {name: options.given[name][rows] for name in DEVICE_FIELDS if name in options.given}
        for name in columns.keys() & TIE_FIELDS.keys():
            columns[name][of_tie] = np.nan
        at = options["at"][rows]
        if len(blank := np.flatnonzero(at == "")):
            fed_from_to = self._fed_from_to()[branch[blank]]
            at[blank] = np.where(fed_from_to, branches["to"][branch[blank]], branches["from"][branch[blank]])
        kind = _KIND_OF_ACTION[self.targets.action[rows]]
        place = {"id": self.targets.device_ids, "branch": branches["id"][branch], "at": at, "kind": kind}
        return place | columns | {"normally_open": of_tie}

    def _fed_from_to(self) -> Mask:
        """For each branch. In a mesh, which has no upstream, `from` stands in for it."""
        network, count = contents(self.case).network, len(self._own["branches"])
        own = np.zeros(count, dtype=bool) if network is None else network.tree.downstream_end[:count] == 0
        return np.append(own, self._new_is_tie)

    def _left(self, share: Floats | Mask) -> pd.DataFrame | None:
        """Without what is bought, what that excludes, and what needs the excluded."""
        projects, options, bought = self.projects, self.options, share > 0
        excluded = np.zeros(len(projects), dtype=bool)
        for group in projects.groups:
            excluded[group] |= bought[group].any() & ~bought[group]
        excluded = closure(excluded, projects.needs[::-1])
        left = less(np.ones(len(share)), np.asarray(share, dtype=float))[projects.of_row]
        frame = options.frame()
        if len(rows := np.flatnonzero((left > 0) & (left < 1))):
            frame.loc[rows, "amount"] = options["amount"][rows] * left[rows]
        if "requires" in frame:
            had = set(projects.ids[bought])
            frame["requires"] = [
                "" if cell in had else ";".join(name for name in cell.split(";") if name.strip() not in had)
                for cell in options["requires"]
            ]
        frame = frame[(left > 0) & ~excluded[projects.of_row]]
        return frame if len(frame) else None
