"""Names the loops, joined sources and unfed parts for which the radial engine refuses a case."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from feeder.arrays import Ints, Mask
from feeder.network.compiled.graph import Graph
from feeder.network.compiled.loops import Loops, components, find_loops, spanning_forest
from feeder.network.compiled.tree import OpenPoints
from feeder.tables.problems import MOST_LISTED, Problem, name_some
from feeder.tables.table import Table

_OPEN_ONE = "Set normally_open on one of them, or correct a node's name"
_LONGEST_LOOP_LISTED = 500


def diagnose(graph: Graph, tables: Mapping[str, Table], opened: OpenPoints, loops: Loops | None) -> list[Problem]:
    """Every loop that is refused, every pair of joined sources, and all that no source feeds."""
    closed = np.flatnonzero(~graph.normally_open & (graph.ends >= 0).all(axis=0))
    part = components(graph.ends[:, closed], len(graph.node_ids))
    source_nodes = graph.source_node[graph.source_node >= 0]
    fed = np.isin(part, part[source_nodes])

    # A root above the sources, and above one node of each unfed part, lets one search span everything.
    _, first_of_part = np.unique(part, return_index=True)
    roots = np.concatenate([source_nodes, first_of_part[~fed[first_of_part]]])
    parent, above, chords = spanning_forest(graph, roots)
    if loops := loops or find_loops(replace(graph, source_node=np.unique(roots)), opened, tables["devices"]):
        chords = loops.refused

    problems = _shared_source_nodes(graph, tables["sources"]) + _loops(graph, tables, chords, parent, above)
    return problems + (_unfed(graph, tables, fed, part) if len(source_nodes) else [])


def _shared_source_nodes(graph: Graph, sources: Table) -> list[Problem]:
    _, first, same = np.unique(graph.source_node, return_index=True, return_inverse=True)
    repeated = (first[same] != np.arange(len(sources))) & (graph.source_node >= 0)
    ids = sources["id"]
    return sources.errors(
        repeated,
        "node",
        lambda i: f"sources {ids[first[same[i]]]} and {ids[i]} are joined at this node",
        "Keep one source at each node",
    )


def _loops(graph: Graph, tables: Mapping[str, Table], surplus: Ints, parent: Ints, above: Ints) -> list[Problem]:
    source_at = dict(zip(graph.source_node.tolist(), tables["sources"]["id"], strict=True))
    problems = []
    for section in surplus[:MOST_LISTED].tolist():
        one, other = (_path_up(node, parent) for node in graph.ends[:, section].tolist())
        if one[-1] == other[-1]:
            while one and other and one[-1] == other[-1]:
                del one[-1], other[-1]
            message = "these closed branches form a loop"
        else:
            message = f"sources {source_at[one.pop()]} and {source_at[other.pop()]} are joined by these closed branches"
        sections = [*above[one[::-1]], section, *above[other]]
        names = name_some(graph.section_ids[sections], _LONGEST_LOOP_LISTED)
        table, row = graph.locate(tables, section)
        problems.append(table.error(row, None, f"{message}: {names}", _remedy(graph, tables["devices"], sections)))
    if len(rest := surplus[MOST_LISTED:]):
        message = f"{len(rest):,} more branches close a loop: {name_some(graph.section_ids[rest])}"
        problems.append(Problem(message, _OPEN_ONE, file=tables["branches"].file))
    return problems


def _remedy(graph: Graph, devices: Table, sections: list[int]) -> str:
    if not (on_it := np.isin(graph.device_section, sections)).any():
        return _OPEN_ONE
    names = name_some(devices["id"][on_it], _LONGEST_LOOP_LISTED)
    return f"Set normally_open on one of its devices ({names}), or correct a node's name"


def _path_up(node: int, parent: Ints) -> list[int]:
    path = [node]
    while (node := int(parent[node])) != len(parent) - 1:
        path.append(node)
    return path


def _unfed(graph: Graph, tables: Mapping[str, Table], fed: Mask, part: Ints) -> list[Problem]:
    remedy = "Connect it to a source through closed branches: look for a misspelt node, or a branch marked open"
    problems = tables["loads"].errors(
        (graph.load_node >= 0) & ~fed[graph.load_node], "node", "no source feeds this load", remedy
    )
    dead_end = (graph.ends >= 0) & ~fed[graph.ends]
    dead = np.flatnonzero(dead_end.any(axis=0))
    dead_node = graph.ends[dead_end[:, dead].argmax(axis=0), dead]
    parts = np.unique(part[dead_node])
    for which in parts[:MOST_LISTED]:
        members = dead[part[dead_node] == which]
        nodes = name_some(graph.node_ids[part == which])
        message = f"no source feeds the nodes {nodes}, on the branches {name_some(graph.section_ids[members])}"
        table, row = graph.locate(tables, int(members[0]))
        problems.append(table.error(row, None, message, remedy))
    if len(parts) > MOST_LISTED:
        message = f"{len(parts) - MOST_LISTED:,} more parts of the network have no source"
        problems.append(Problem(message, remedy, file=tables["branches"].file))
    return problems
