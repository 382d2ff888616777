"""Orients the sections away from the sources, and numbers the nodes in depth-first order by an Euler tour."""

from array import array
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from feeder.arrays import Ints, run_starts
from feeder.network.compiled.graph import Graph
from feeder.tables.problems import Problem, name_some
from feeder.tables.table import Table

_NONE = np.arange(0)


@dataclass(frozen=True)
class OpenPoints:
    """One for each normally open section."""

    section: Ints
    device: Ints  # −1 where the tie has none
    end: Ints  # 0 where it is open at `from`, 1 at `to`


@dataclass(frozen=True)
class Tree:
    """Nodes by their place in depth-first order, so that all below place p is range(p, stop[p]).

    A tie's conductor hangs from the end that feeds it, and leads to a leaf of its own. So does the chord of a loop.
    """

    parent: Ints  # −1 at a source
    stop: Ints
    node_place: Ints
    source_place: Ints
    section_place: Ints  # of the section's downstream end
    downstream_end: Ints  # which end that is: 0 for `from`, 1 for `to`


def open_points(graph: Graph, tables: Mapping[str, Table]) -> tuple[OpenPoints, list[Problem]]:
    devices = tables["devices"]
    ties = np.flatnonzero(graph.normally_open)
    on_tie = np.flatnonzero((graph.device_section >= 0) & graph.normally_open[graph.device_section])
    on_tie = np.setdiff1d(on_tie, graph.indicators, assume_unique=True)
    tie = np.searchsorted(ties, graph.device_section[on_tie])
    marked = devices["normally_open"][on_tie]
    candidate = marked | (np.bincount(tie[marked], minlength=len(ties)) == 0)[tie]

    device = np.full(len(ties), -1)
    device[tie[candidate]] = on_tie[candidate]
    unclear = np.zeros(len(devices), dtype=bool)
    unclear[device[np.bincount(tie[candidate], minlength=len(ties)) > 1]] = True

    def rivals(row: int) -> str:
        names = name_some(devices["id"][graph.device_section == graph.device_section[row]])
        return f"it is not clear which of {names} is this tie's open point"

    problems = devices.errors(unclear, "branch", rivals, "Set normally_open on exactly one of these devices")
    bare = np.zeros(len(tables["branches"]), dtype=bool)
    bare[ties[device < 0]] = True
    problems += tables["branches"].warning(
        bare,
        "normally_open",
        "the tie has no device, so it is taken as open at its `to` end and as closing in no time",
        "Give it a switch with a switching_h",
    )
    return OpenPoints(ties, device, np.append(graph.device_end, 1)[device]), problems


def orient(graph: Graph, opened: OpenPoints, chords: Ints = _NONE) -> Tree | None:
    """None unless the closed sections, less the chords, form exactly one tree for each source."""
    sections, hanging = graph.ends.shape[1], np.append(opened.section, chords)
    root = len(graph.node_ids) + len(hanging)
    if sections + len(graph.source_node) != root or min(graph.ends.min(), graph.source_node.min()) < 0:
        return None
    ends = np.concatenate([graph.ends, [np.full(len(graph.source_node), root), graph.source_node]], axis=1)
    ends[np.append(opened.end, np.ones_like(chords)), hanging] = len(graph.node_ids) + np.arange(len(hanging))

    # A walk round a tree crosses each edge downwards and later upwards. Arc 2e runs along edge e, and 2e + 1 back.
    tail = ends.T.ravel()
    walk = _walk_round(tail, first=2 * sections)
    if len(walk) != len(tail) or not np.bincount(tail, minlength=root + 1).all():
        return None
    step = np.empty_like(walk)
    step[walk] = np.arange(len(walk))
    down = np.flatnonzero(step[walk ^ 1] > np.arange(len(walk)))
    arc = walk[down]

    place = np.full(root + 1, -1)
    place[tail[arc ^ 1]] = np.arange(root)
    downstream_end = (step[0::2] < step[1::2])[:sections].astype(np.intp)
    return Tree(
        parent=place[tail[arc]],
        stop=np.arange(root) + (step[arc ^ 1] - down + 1) // 2,
        node_place=place[: len(graph.node_ids)],
        source_place=place[graph.source_node],
        section_place=place[ends[downstream_end, np.arange(sections)]],
        downstream_end=downstream_end,
    )


def _walk_round(tail: Ints, first: int) -> Ints:
    """The Euler tour: at each node, leave by the arc that follows the one just come back along."""
    by_node = np.argsort(tail, kind="stable")
    starts = np.flatnonzero(run_starts(tail[by_node]))
    following = np.roll(by_node, -1)
    following[np.append(starts[1:], len(tail)) - 1] = by_node[starts]
    successor = np.empty_like(tail)
    successor[by_node ^ 1] = following
    # Up to a million sections, this loop takes less time than importing scipy to do it.
    walk, next_arc, arc = array("q", [first]), successor.data, first
    while (arc := next_arc[arc]) != first:
        walk.append(arc)
    return np.array(walk, dtype=np.intp)
