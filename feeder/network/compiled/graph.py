"""Turns the ids in the tables into numbers, and finds those that refer to nothing. Loops are allowed here."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder.arrays import Ints, Mask
from feeder.tables.declarations.network import INDICATOR
from feeder.tables.problems import Problem, did_you_mean
from feeder.tables.table import Cells, Table


@dataclass(frozen=True)
class Graph:
    """Sections are the branches, and then the devices that stand between two nodes. −1 marks a bad reference."""

    node_ids: pd.Index
    section_ids: pd.Index
    ends: Ints  # (2, sections): the nodes `from` and `to`
    normally_open: Mask
    links: Ints  # the rows of the devices that are sections
    device_section: Ints
    device_end: Ints  # 0 at `from`, 1 at `to`
    load_node: Ints
    source_node: Ints
    indicators: Ints  # the rows of the devices that can't be opened, and so part nothing

    def locate(self, tables: Mapping[str, Table], section: int) -> tuple[Table, int]:
        """The table and row that declare a section."""
        link = section - len(tables["branches"])
        return (tables["branches"], section) if link < 0 else (tables["devices"], int(self.links[link]))


def link(tables: Mapping[str, Table]) -> tuple[Graph, list[Problem]]:
    branches, devices, loads, sources = (tables[name] for name in ("branches", "devices", "loads", "sources"))
    is_link, problems = _device_forms(devices)
    links = np.flatnonzero(is_link)

    # One pass of hashing numbers the nodes. Those that only a load or a source names come last.
    names = [branches["from"], devices["from"][links], branches["to"], devices["to"][links]]
    named = np.concatenate([*names, loads["node"], sources["node"]])
    named[named == ""] = None
    codes, node_names = pd.factorize(named)
    count = len(branches) + len(links)
    ends = codes[: 2 * count].reshape(2, count)
    node_ids = pd.Index(node_names[: ends.max(initial=-1) + 1], dtype=object)
    placed = np.where(codes[2 * count :] < len(node_ids), codes[2 * count :], -1)
    load_node, source_node = placed[: len(loads)], placed[len(loads) :]
    for table, node in ((loads, load_node), (sources, source_node)):
        problems += unknown_ids(table, "node", node < 0, node_ids, "no branch ends at this node")

    branch_ids = pd.Index(branches["id"], dtype=object)
    device_section = find(branch_ids, devices["branch"])
    problems += unknown_ids(devices, "branch", device_section < 0, branch_ids, "there is no such branch")
    clash = np.zeros(len(devices), dtype=bool)
    clash[links] = find(branch_ids, devices["id"][links]) >= 0
    problems += devices.errors(clash, "id", "a branch has this id too, and both are sections", "Rename one")
    device_section[links] = len(branches) + np.arange(len(links))
    device_end, found = _device_ends(devices, device_section, is_link, named[: 2 * count].reshape(2, count))

    normally_open = np.concatenate([branches["normally_open"], np.zeros(len(links), dtype=bool)])
    normally_open[device_section[devices["normally_open"] & (device_section >= 0)]] = True
    section_ids = branch_ids.append(pd.Index(devices["id"][links], dtype=object)) if len(links) else branch_ids
    graph = Graph(
        node_ids,
        section_ids.rename("id"),
        ends,
        normally_open,
        links,
        device_section,
        device_end,
        load_node,
        source_node,
        np.flatnonzero(devices["kind"] == INDICATOR),
    )
    return graph, problems + found


def find(ids: pd.Index, wanted: Cells) -> Ints:
    """The position of each wanted id, or −1. Of repeated ids, the first."""
    if not len(wanted):
        return np.arange(0)
    targets = pd.Index(wanted, dtype=object)
    if ids.is_unique:
        position = ids.get_indexer(targets)
    else:
        firsts = np.flatnonzero(~ids.duplicated())
        position = np.append(firsts, -1)[ids[firsts].get_indexer(targets)]
    return np.where(wanted == "", -1, position)


def unknown_ids(table: Table, column: str, unknown: Mask, known: pd.Index, message: str) -> list[Problem]:
    """Errors for the marked rows, but for those where the cell is blank."""
    cells = table[column]
    return table.errors(
        unknown & (cells != ""), column, message, lambda i: did_you_mean(cells[i], known, "Check the spelling")
    )


def _device_forms(devices: Table) -> tuple[Mask, list[Problem]]:
    branch, at, start, end = (~devices.blank(name) for name in ("branch", "at", "from", "to"))
    is_link = start & end & ~branch & ~at
    on_branch = branch & at & ~start & ~end
    remedy = "Fill in either `branch` and `at` (the node at its end of the branch), or `from` and `to`"
    return is_link, devices.errors(~is_link & ~on_branch, None, "the device's place is not clear", remedy)


def _device_ends(devices: Table, section: Ints, is_link: Mask, end_names: Cells) -> tuple[Ints, list[Problem]]:
    at = devices["at"]
    start, end = end_names[:, section]
    wrong = (section >= 0) & ~is_link & (at != "") & (at != start) & (at != end)
    problems = devices.errors(
        wrong, "at", "this node is not an end of the device's branch", lambda i: f"Write {start[i]!r} or {end[i]!r}"
    )
    return ((at == end) & ~is_link).astype(np.intp), problems
