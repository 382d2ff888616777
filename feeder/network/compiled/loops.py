"""Finds the closed loops of a network, and sorts them into those within one zone, those of a meshed top, and the rest.

A breadth-first spanning tree leaves one *chord* for each loop. Loops that share a section form a *block*, as Tarjan and
Vishkin find them. All sources count as joined, so a path between two of them is a loop too.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from feeder.arrays import Ints, Mask, along_path, common_ancestor, nearest_marked, range_minima, range_sums
from feeder.network.compiled.graph import Graph
from feeder.network.compiled.tree import OpenPoints, Tree, orient
from feeder.tables.table import Table


@dataclass(frozen=True)
class Loops:
    tree: Tree  # the spanning tree, in which each chord hangs from its `from` end
    chords: Ints
    block: Ints  # of each section, or −1 where it is on no loop
    in_top: Mask  # the sections of blocks that have a device or join sources, and all on their way to a source
    refused: Ints  # the chords of the loops that are neither within one zone nor above the feeders

    @property
    def within_a_zone(self) -> Mask:
        return (self.block >= 0) & ~self.in_top

    def zone_blocks(self) -> Iterator[Ints]:
        """The sections of each block that lies within one zone."""
        sections = np.flatnonzero(self.within_a_zone)
        sections = sections[np.argsort(self.block[sections], kind="stable")]
        if len(sections):
            yield from np.split(sections, np.flatnonzero(np.diff(self.block[sections])) + 1)


def components(ends: Ints, size: int) -> Ints:
    """For each of `size` vertices, the number of the part that these edges connect it to."""
    from scipy.sparse.csgraph import connected_components  # slow to import, and a radial case does not need it

    return connected_components(_adjacency(ends[0], ends[1], size), directed=False)[1].astype(np.intp)


def spanning_forest(graph: Graph, roots: Ints) -> tuple[Ints, Ints, Ints]:
    """Each node's parent and the section to it, and the closed sections that are left over.

    The parent of the `roots` is a node past the last.
    """
    from scipy.sparse.csgraph import breadth_first_order

    closed, root = np.flatnonzero(~graph.normally_open & (graph.ends >= 0).all(axis=0)), len(graph.node_ids)
    start, end = graph.ends[:, closed]
    joined = _adjacency(np.append(start, roots), np.append(end, np.full(len(roots), root)), root + 1)
    parent = breadth_first_order(joined, root, directed=False)[1].astype(np.intp)
    child = np.where(parent[end] == start, end, np.where(parent[start] == end, start, -1))
    above = np.full(len(parent), -1)
    above[child[child >= 0][::-1]] = closed[child >= 0][::-1]
    return parent, above, np.setdiff1d(closed, above)


def find_loops(graph: Graph, opened: OpenPoints, devices: Table, in_top: Mask | None = None) -> Loops | None:
    """None unless every node is fed, and each source has a node of its own. A known `in_top` is not judged again."""
    if not len(graph.source_node) or min(graph.ends.min(), graph.source_node.min()) < 0:
        return None
    chords = spanning_forest(graph, graph.source_node)[2]
    if (tree := orient(graph, opened, chords)) is None:
        return None
    block = _blocks(graph, tree, chords)
    if in_top is not None:
        return Loops(tree, chords, block, in_top, chords[:0])

    ends = tree.node_place[graph.ends[:, chords]]
    on_section = np.delete(graph.device_section, graph.indicators)
    on_section = on_section[on_section >= 0]
    meshed = np.append(block[on_section], block[chords[common_ancestor(tree.parent, *ends) < 0]])
    is_meshed = np.isin(block, meshed[meshed >= 0])
    marks = np.bincount(tree.section_place[is_meshed], minlength=len(tree.parent)).astype(float)
    in_top = range_sums(marks, tree.section_place, tree.stop[tree.section_place]) > 0
    in_top |= np.isin(block, block[in_top & (block >= 0)])
    is_true = is_meshed & _in_a_feeder(graph, tree, devices, in_top) if in_top.any() else is_meshed
    is_true |= (graph.ends[0] == graph.ends[1]) & (block >= 0)  # a slip in a node's name
    return Loops(tree, chords, block, in_top, chords[is_true[chords]])


def _adjacency(start: Ints, end: Ints, size: int) -> object:
    from scipy.sparse import coo_array

    return coo_array((np.ones(len(start)), (start.astype(np.int32), end.astype(np.int32))), shape=(size, size)).tocsr()


def _blocks(graph: Graph, tree: Tree, chords: Ints) -> Ints:
    """Each place stands for what feeds it. It shares a loop with its parent if a chord below it leads past that."""
    places, ends = np.arange(len(tree.parent)), tree.node_place[graph.ends[:, chords]]
    meeting, reach = np.tile(common_ancestor(tree.parent, *ends), 2), np.full(len(places), len(places))
    np.minimum.at(reach, ends.ravel(), meeting)
    reach = range_minima(reach, places, tree.stop)
    goes_on, is_apart = np.flatnonzero(reach < tree.parent), ends.ravel() != meeting
    start = np.append(goes_on, np.tile(tree.section_place[chords], 2)[is_apart])
    part = components(np.stack([start, np.append(tree.parent[goes_on], ends.ravel()[is_apart])]), len(places))
    on_loop = reach < places
    on_loop[tree.section_place[chords]] = True
    return np.where(on_loop, part, -1)[tree.section_place]


def _in_a_feeder(graph: Graph, tree: Tree, devices: Table, in_top: Mask) -> Mask:
    """The sections that are not above feeders: none leaves their part of the top, or loads hang along the way to them.

    A load may stand on a busbar: a source's node, one that a feeder leaves, or one between breakers.
    """
    count, ends = len(tree.parent), tree.node_place[graph.ends]
    is_top = np.isin(np.arange(count), ends[:, in_top])
    breakers = np.flatnonzero(np.isin(devices["kind"], ("breaker", "recloser")) & (graph.device_section >= 0))
    has_breaker = np.isin(np.arange(len(in_top)), graph.device_section[breakers])
    outgoing = breakers[~in_top[graph.device_section[breakers]]]
    behind = tree.section_place[graph.device_section[outgoing]]
    owner = nearest_marked(tree.parent, is_top | (tree.parent < 0) | np.isin(np.arange(count), behind))
    leaves = np.append(owner[tree.parent[behind]], ends[graph.device_end[outgoing], graph.device_section[outgoing]])
    has_feeder = is_top & np.isin(np.arange(count), leaves)
    is_busbar = has_feeder | (tree.parent < 0) | ~np.isin(np.arange(count), ends[:, in_top & ~has_breaker])
    is_loaded = is_top & np.isin(np.arange(count), owner[tree.node_place[graph.load_node[graph.load_node >= 0]]])
    part = components(ends[:, in_top], count)
    is_wrong = is_loaded & ~is_busbar
    # Where loads hang along a loop, that is the one to open, and the rest may then be a top.
    is_wrong |= ~np.isin(part, part[has_feeder | is_wrong])
    return along_path(tree.parent, (is_top & is_wrong).astype(float))[ends].sum(axis=0) > 0
