"""What each row of the options table acts on.

Rows are counted as if all were bought: new branches come after the case's own, and new devices after its devices.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder.arrays import Floats, Ints, Mask
from feeder.network.compiled.graph import Graph, find
from feeder.tables.columns import Schema
from feeder.tables.declarations.planning import ACTIONS, ADDED_KIND, NEW_BRANCHES
from feeder.tables.table import Cells, Table

# The tables that an option can change, in the order in which a target is looked for.
CHANGEABLE = ("branches", "devices", "sources", "nodes")
ON_BRANCH, ON_DEVICE, ON_SOURCE = 0, 1, 2
ON_BACKUP = len(CHANGEABLE)  # for the rows that add one


@dataclass(frozen=True)
class Targets:
    action: Ints  # into ACTIONS, or −1
    table: Ints  # into CHANGEABLE, or ON_BACKUP
    position: Ints  # −1 where there is no such target, or where it is a tie with no device to automate
    branch: Ints  # the branch that the target's id names, or −1
    branch_rows: Ints  # the rows that add a branch
    device_rows: Ints  # the rows that add a device, a new tie's switch among them
    device_ids: Cells  # of those devices

    def does(self, *actions: str) -> Mask:
        return np.isin(self.action, _codes(actions))


def _codes(actions: Iterable[str]) -> list[int]:
    return [ACTIONS.index(action) for action in actions]


def fields_of(schema: Schema) -> list[str]:
    """The columns that `set` can change."""
    fields = [c.name for c in schema.columns if c.kind != "text" and c.name not in ("normally_open", "x", "y")]
    return fields + ["kind"] * (schema.name == "devices")


def find_targets(tables: Mapping[str, Table], graph: Graph) -> Targets:
    options, target = tables["options"], tables["options"]["target"]
    action = find(pd.Index(ACTIONS, dtype=object), options["action"])
    branch_rows, device_rows = (np.flatnonzero(np.isin(action, _codes(names))) for names in (NEW_BRANCHES, ADDED_KIND))
    device_ids = _device_ids(options, device_rows, tables["devices"]["id"])
    count = len(tables["branches"])
    branch = find(graph.section_ids, target)
    branch[branch >= count] = -1
    if len(branch_rows):
        new = find(pd.Index(target[branch_rows], dtype=object), target)
        branch = np.where((branch < 0) & (new >= 0), count + new, branch)
        branch[branch_rows] = count + np.arange(len(branch_rows))

    table, position = np.full(len(options), ON_BRANCH), branch.copy()
    changes = (action >= 0) & (action <= ACTIONS.index("automate"))
    automates, field = action == ACTIONS.index("automate"), pd.Index(options["field"], dtype=object)
    looking = changes & (action != ACTIONS.index("reduce"))
    looking &= automates | (branch < 0) | ~field.isin(fields_of(tables["branches"].schema))
    for code, name in enumerate(CHANGEABLE[ON_DEVICE:], start=ON_DEVICE):
        rows = np.flatnonzero(looking & (~automates | (code == ON_DEVICE)))
        if len(rows):
            ids = np.append(tables[name]["id"], device_ids if code == ON_DEVICE else [])
            found = find(pd.Index(ids, dtype=object), target[rows])
            rows, found = rows[found >= 0], found[found >= 0]
            table[rows], position[rows], looking[rows] = code, found, False

    ties = np.flatnonzero(looking & automates)
    table[ties] = ON_DEVICE
    position[ties] = np.append(open_devices(tables, graph, branch_rows, device_rows), -1)[branch[ties]]
    if len(backups := np.flatnonzero(action == ACTIONS.index("add_backup"))):
        table[backups], branch[backups] = ON_BACKUP, -1
        position[backups] = len(tables["backups"]) + np.arange(len(backups))
    return Targets(action, table, position, branch, branch_rows, device_rows, device_ids)


def open_devices(tables: Mapping[str, Table], graph: Graph, branch_rows: Ints, device_rows: Ints) -> Ints:
    """For each branch, new ones included, the device at which it is open, or −1."""
    count, devices = len(tables["branches"]), tables["devices"]
    on_tie = np.flatnonzero((graph.device_section >= 0) & graph.normally_open[graph.device_section])
    on_tie, found = np.setdiff1d(on_tie, graph.indicators, assume_unique=True), np.full(len(graph.section_ids), -1)
    for rows in (on_tie, on_tie[devices["normally_open"][on_tie]]):
        found[graph.device_section[rows]] = rows
    switches = len(devices) + np.searchsorted(device_rows, branch_rows)
    return np.append(found[:count], np.where(np.isin(branch_rows, device_rows), switches, -1))


def far_ends(options: Table, targets: Targets) -> Cells:
    """For each row, its `to`; or for a new source, that source's node, which has the target's name."""
    return np.where(targets.does("add_source"), options["target"], options["to"])


def lengths_km(tables: Mapping[str, Table], targets: Targets) -> Floats:
    """Of each branch, new ones included."""
    return np.append(tables["branches"]["length_km"], tables["options"]["length_km"][targets.branch_rows])


def _device_ids(options: Table, rows: Ints, taken: Cells) -> Cells:
    """A new device has its option's id, or ID/TARGET where that would not tell it from another."""
    ids = options["id"][rows]
    every = pd.Index(np.append(taken, ids), dtype=object)
    if not len(rows) or every.is_unique:
        return ids
    used = set(every)
    for shared in np.flatnonzero(every.duplicated(keep=False)[len(taken) :]):
        name = f"{ids[shared]}/{options['target'][rows[shared]]}"
        while name in used:
            name += "'"
        used.add(name)
        ids[shared] = name
    return ids
