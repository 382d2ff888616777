"""Options that can't act on the case."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from feeder.network.compiled.graph import Graph, find, unknown_ids
from feeder.network.options.projects import read_projects
from feeder.network.options.targets import (
    CHANGEABLE,
    ON_BRANCH,
    ON_DEVICE,
    Targets,
    far_ends,
    fields_of,
    find_targets,
    lengths_km,
)
from feeder.tables.declarations.planning import (
    ADDED_KIND,
    BACKUP_FIELDS,
    CHANGES,
    DEVICE_FIELDS,
    NEW_BRANCHES,
    NEW_TIES,
    REDUCIBLE,
    TIE_FIELDS,
)
from feeder.tables.problems import Problem, did_you_mean
from feeder.tables.table import Table

_ON_A_BRANCH = tuple(action for action in ADDED_KIND if action not in NEW_TIES)


def check_options(tables: Mapping[str, Table], graph: Graph) -> list[Problem]:
    options = tables["options"]
    if not len(options) or not options.usable or not tables["devices"].usable:
        return []
    targets = find_targets(tables, graph)
    problems = (
        _unknown_targets(tables, graph, targets) + _fields(tables, targets) + _new_branches(tables, graph, targets)
    )
    problems += _places(options, graph, targets, len(tables["branches"])) + _times(options, targets)
    problems += _unused_cells(options, targets) + _set_twice(options, targets) + _namesakes(tables, targets)
    problems += _on_indicators(options, graph, targets, len(tables["devices"])) + _new_types(tables, targets)
    problems += _new_sources(tables, graph, targets) + _new_backups(tables, graph, targets)
    return problems + read_projects(options, targets, len(tables["branches"]), len(tables["devices"]))[1]


def _unknown_targets(tables: Mapping[str, Table], graph: Graph, targets: Targets) -> list[Problem]:
    options, branches = tables["options"], tables["branches"]
    lost = targets.position < 0
    if not lost.any():
        return []
    branch_ids, device_ids = (pd.Index(tables[name]["id"], dtype=object) for name in ("branches", "devices"))
    bare_tie = np.isin(targets.branch, np.flatnonzero(graph.normally_open[: len(branches)]))
    problems = []
    for rows, known, message in (
        (targets.does("reduce", "change_type", *_ON_A_BRANCH), branch_ids, "there is no such branch"),
        (targets.does("scale", "set"), branch_ids.append(device_ids), "no branch, device, source or node has this id"),
        (targets.does("automate") & ~bare_tie, device_ids, "there is no such device or tie"),
    ):
        problems += unknown_ids(options, "target", lost & rows, known, message)
    return problems


def _namesakes(tables: Mapping[str, Table], targets: Targets) -> list[Problem]:
    """The first table that has an id wins, though the field may be filled in on a later one's row too."""
    options, problems = tables["options"], []
    changes = targets.does("scale", "set") & (targets.position >= 0)
    for code, name in enumerate(CHANGEABLE):
        table, rows = tables[name], np.flatnonzero(changes & (targets.table < code))
        if not len(table) or not table.usable or not len(rows):
            continue
        row, field = find(pd.Index(table["id"], dtype=object), options["target"][rows]), options["field"][rows]
        unclear = np.zeros(len(options), dtype=bool)
        for each in set(field[row >= 0]) & set(fields_of(table.schema)):
            unclear[rows] |= (row >= 0) & (field == each) & ~table.blank(each)[row]
        message = (
            f"a row of {name} has this id and field too, but the option acts on the first of {', '.join(CHANGEABLE)}"
        )
        problems += options.warning(unclear, "target", message, "Rename one of them")
    return problems


def _fields(tables: Mapping[str, Table], targets: Targets) -> list[Problem]:
    options = tables["options"]
    changes = targets.does(*CHANGES)
    if not changes.any():
        return []
    amount, word, field = options["amount"], options.words("amount"), options["field"]
    problems = options.errors(
        changes & np.isnan(amount) & (word == ""), "amount", "the cell is blank", options.schema["amount"].meaning[:-1]
    )
    keys = pd.DataFrame({"action": options["action"], "table": targets.table, "field": field})
    for (action, code, name), found in keys[changes & (targets.position >= 0)].groupby(list(keys)).groups.items():
        rows, schema = np.isin(np.arange(len(options)), found), tables[CHANGEABLE[code]].schema
        known = [each for each in fields_of(schema) if action == "set" or schema[each].kind == "number"]
        known = list(REDUCIBLE) if action == "reduce" else known
        if name not in known:
            remedy = did_you_mean(name, known, f"For {schema.name}, write one of {', '.join(known)}")
            problems += options.errors(rows, "field", f"`{action}` can't act on this field", remedy)
            continue
        column = schema[name]
        if column.kind == "text":
            choices = [each for each in column.choices if each in options.schema["amount"].choices]
            wrong, wanted = ~np.isin(word, choices), f"one of {', '.join(choices)}"
        elif column.kind == "flag":
            wrong, wanted = ~np.isin(word, ("true", "false")) & ~np.isin(amount, (0, 1)), "true or false"
        else:
            wrong = (word != "") | (amount > column.maximum)
            wanted = "a number" + " from 0 to 1" * (column.maximum == 1)
        rows &= wrong & ((word != "") | ~np.isnan(amount))
        problems += options.errors(
            rows, "amount", f"{name} can't take this", f"Write {wanted}", np.where(word != "", word, amount)
        )
    return problems


def _new_branches(tables: Mapping[str, Table], graph: Graph, targets: Targets) -> list[Problem]:
    options, adds = tables["options"], targets.does(*NEW_BRANCHES)
    if not adds.any():
        return []
    target = options["target"]
    problems = options.errors(
        adds & (find(graph.section_ids, target) >= 0), "target", "a section has this id already", "Name the new branch"
    )
    for end, needs in (("at", adds), ("to", adds & ~targets.does("add_source"))):
        problems += options.errors(needs & options.blank(end), end, "the cell is blank", "Give a node at each end")
        unknown = needs & (find(graph.node_ids, options[end]) < 0)
        problems += unknown_ids(options, end, unknown, graph.node_ids, "no branch ends at this node")
    same = adds & ~options.blank("to") & (options["at"] == options["to"])
    problems += options.errors(same, "to", "the branch joins a node to itself", "Give the node at its other end")
    names = pd.Index(target[adds], dtype=object)
    repeated = pd.Index(target, dtype=object).isin(names[names.duplicated()])
    unclear = repeated & (~adds | pd.MultiIndex.from_arrays([options["id"], target]).duplicated())
    return problems + options.errors(unclear, "target", "several rows add a branch of this name", "Name each apart")


def _new_sources(tables: Mapping[str, Table], graph: Graph, targets: Targets) -> list[Problem]:
    """The tie, the source and its node all have the target's name."""
    options, adds = tables["options"], targets.does("add_source")
    if not adds.any():
        return []
    taken = find(graph.node_ids.append(pd.Index(tables["sources"]["id"], dtype=object)), options["target"]) >= 0
    problems = options.errors(adds & taken, "target", "a node or source has this id already", "Name the new source")
    remedy = "Clear the cell, or use `add_tie` to reach a node that is there"
    return problems + options.errors(adds & ~options.blank("to"), "to", "a new source has a node of its own", remedy)


def _new_backups(tables: Mapping[str, Table], graph: Graph, targets: Targets) -> list[Problem]:
    options, adds = tables["options"], targets.does("add_backup")
    if not adds.any():
        return []
    target, own = options["target"], pd.Index(tables["backups"]["id"], dtype=object)
    again = pd.MultiIndex.from_arrays([options["id"], target, adds]).duplicated() | (find(own, target) >= 0)
    problems = options.errors(adds & again, "target", "a backup has this id already", "Name the new backup")
    for name, remedy in (("at", "Give the backup's node"), ("capacity_kw", "Give the most that the backup can feed")):
        problems += options.errors(adds & options.blank(name), name, "the cell is blank", remedy)
    unknown = adds & (find(graph.node_ids, options["at"]) < 0)
    problems += unknown_ids(options, "at", unknown, graph.node_ids, "no branch ends at this node")
    message = "the new backup has no time to start, and so starts at once"
    return problems + options.warning(adds & options.blank("start_h"), "start_h", message, "Give it, or write 0")


def _new_types(tables: Mapping[str, Table], targets: Targets) -> list[Problem]:
    options, types, changes = tables["options"], tables["types"], targets.does("change_type")
    if not changes.any() or not types.usable:
        return []
    type_ids = pd.Index(types["id"], dtype=object)
    problems = options.errors(changes & options.blank("type"), "type", "the cell is blank", "Name a row of `types`")
    row = find(type_ids, options["type"])
    problems += unknown_ids(options, "type", changes & (row < 0), type_ids, f"{types.file} has no such type")
    message = "the cost is for each km, and the branch has no length_km"
    no_length = changes & (targets.branch >= 0) & (lengths_km(tables, targets)[targets.branch] == 0)
    problems += options.errors(no_length, "target", message, "Give the branch its length")
    again = pd.MultiIndex.from_arrays([options["id"], options["target"], changes]).duplicated()
    problems += options.errors(changes & again, "target", "the project changes this type twice", "Keep one of its rows")
    stands_in = changes & np.append(types["placeholder"], False)[row]
    message, remedy = "the figures of this type are stand-ins", "Put in your own figures, and clear `placeholder`"
    return problems + options.warning(stands_in, "type", message, remedy)


def _on_indicators(options: Table, graph: Graph, targets: Targets, devices: int) -> list[Problem]:
    new = devices + np.flatnonzero(targets.does("add_indicator")[targets.device_rows])
    asked = (targets.table == ON_DEVICE) & np.isin(targets.position, np.append(graph.indicators, new))
    message = "this is an indicator, which can't be operated and has no field to change"
    return options.errors(asked, "target", message, "Offer a switch there, with `add_switch`")


def _places(options: Table, graph: Graph, targets: Targets, branches: int) -> list[Problem]:
    placed = targets.does(*_ON_A_BRANCH) & (targets.table == ON_BRANCH) & (targets.position >= 0) & ~options.blank("at")
    if not placed.any():
        return []
    new_ends = [cells[targets.branch_rows] for cells in (options["at"], far_ends(options, targets))]
    ends = np.hstack([graph.node_ids.to_numpy()[graph.ends[:, :branches]], new_ends])
    start, end = ends[:, np.where(placed, targets.position, 0)]
    return options.errors(
        placed & (options["at"] != start) & (options["at"] != end),
        "at",
        "this node is not an end of the branch",
        lambda row: f"Write {start[row]!r} or {end[row]!r}, or leave it blank for the upstream end",
    )


def _set_twice(options: Table, targets: Targets) -> list[Problem]:
    sets = targets.does("set", "automate") & (targets.position >= 0)
    if not sets.any():
        return []
    field = np.where(targets.does("automate"), "remote_h", options["field"])
    again = pd.MultiIndex.from_arrays([options["id"], targets.table, targets.position, field, sets]).duplicated()
    return options.errors(sets & again, "target", "the project sets this field twice", "Keep one of its rows")


def _times(options: Table, targets: Targets) -> list[Problem]:
    """A time left blank is 0, which would make an option look better than it is."""
    problems = options.errors(
        targets.does("automate") & options.blank("remote_h") & options.blank("amount"),
        "remote_h",
        "the cell is blank",
        "Give the time to operate the device from the control room",
    )
    operable = targets.does(*ADDED_KIND) & ~targets.does("add_indicator")
    problems += options.warning(
        operable & options.blank("switching_h") & options.blank("remote_h"),
        "switching_h",
        "the new device has no switching time, and so works in no time",
        "Give the time that a crew takes, or write 0",
    )
    fails = (options["failure_rate"] > 0) | (options["failure_rate_per_km"] > 0)
    return problems + options.warning(
        targets.does(*ADDED_KIND, "add_line") & fails & options.blank("repair_h"),
        "repair_h",
        "what is added can fail, and is repaired in no time",
        "Give its repair time",
    )


def _unused_cells(options: Table, targets: Targets) -> list[Problem]:
    readers = {
        name: (*NEW_BRANCHES * (name in TIE_FIELDS), *("automate", *ADDED_KIND) * (name in DEVICE_FIELDS))
        for name in TIE_FIELDS | DEVICE_FIELDS
    }
    readers |= {name: (*readers.get(name, ()), "add_backup") for name in BACKUP_FIELDS}
    readers |= {"at": (*ADDED_KIND, "add_line", "add_backup"), "to": NEW_BRANCHES, "type": ("change_type",)}
    readers |= {"field": CHANGES, "amount": CHANGES}
    problems = []
    for name in readers.keys() & options.given.keys():
        unused = ~options.blank(name) & ~targets.does(*readers[name]) & (targets.action >= 0)
        if name == "amount":
            unused &= ~(targets.does("automate") & options.blank("remote_h"))
        elif name == "field":
            unused &= ~(targets.does("automate") & (options["field"] == "remote_h"))
        remedy = f"Clear the cell: it is for {', '.join(dict.fromkeys(readers[name]))}"
        problems += options.warning(unused, name, "this action makes no use of the column", remedy)
    return sorted(problems, key=str)
