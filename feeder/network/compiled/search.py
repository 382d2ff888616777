"""The time that a crew takes to find a fault, by patrolling the fault's search area.

A *search area* is all that a fault reaches without crossing an indicator, an automated device or a protective one. The
crew finds the fault halfway on average, so the response time gains half the patrol time of the area's closed branches.

Areas are made of *sites*: site 2p is the conductor that leads to place p of the tree, and site 2p + 1 is its node.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from feeder.arrays import Floats, Ints, Mask, group_sums, nearest_marked
from feeder.network.compiled.graph import Graph
from feeder.network.compiled.tree import Tree
from feeder.tables.declarations.network import INDICATOR, PROTECTIVE_KINDS
from feeder.tables.table import Table

SHARE_PATROLLED = 0.5


@dataclass(frozen=True)
class SearchAreas:
    parent: Ints  # of each site, or −1
    is_edge: Mask  # the sites at which an area starts whatever the devices are: a source, or a meshed top
    of_section: Ints
    of_device: Ints  # the site that each heads
    bounds: Mask  # the devices at which a search ends
    is_patrolled: Mask  # the sections that are closed, and not in a meshed top
    patrol_h: Floats  # of each section, and 0 where it is not patrolled

    @cached_property
    def head(self) -> Ints:
        """For each site, the one at which its area starts."""
        return nearest_marked(self.parent, self.starts(self.bounds))

    def starts(self, devices: Mask) -> Mask:
        """The sites at which an area starts, if the search ends at those devices."""
        marked = self.is_edge.copy()
        marked[self.of_device[devices]] = True
        return marked

    def search_h(self) -> Floats:
        """For a fault on each section."""
        area = self.head[self.of_section]
        return SHARE_PATROLLED * group_sums(area, self.patrol_h, len(self.parent))[area]


def bounds_search(devices: Table) -> Mask:
    """The devices that tell the control room whether the fault is beyond them."""
    return ~devices.blank("remote_h") | np.logical_or.reduce(
        [devices["kind"] == kind for kind in (INDICATOR, *PROTECTIVE_KINDS)]
    )


def patrol_h(branches: Table, settings: Mapping[str, Any]) -> Floats:
    by_length_h = branches["length_km"] / settings.get("patrol_km_per_h", np.inf)
    return np.where(branches.blank("patrol_h"), by_length_h, branches["patrol_h"])


def site_parents(tree: Tree) -> Ints:
    """For each site, the one that feeds it, or −1."""
    return np.stack([np.where(tree.parent < 0, -1, 2 * tree.parent + 1), 2 * np.arange(len(tree.parent))], 1).ravel()


def sites_at(tree: Tree, section: Ints, end: Ints) -> Ints:
    """The site that a device at that end of each section heads."""
    return 2 * tree.section_place[section] + (end == tree.downstream_end[section])


def find_search_areas(
    tables: Mapping[str, Table], settings: Mapping[str, Any], graph: Graph, tree: Tree, in_top: Mask | None
) -> SearchAreas:
    """`in_top` marks the sections of a meshed top, which has its own times."""
    below_top = np.ones(len(graph.section_ids), dtype=bool) if in_top is None else ~in_top
    is_edge = np.ones((len(tree.parent), 2), dtype=bool)
    is_edge[tree.section_place[below_top]] = False
    is_patrolled = below_top & ~graph.normally_open
    return SearchAreas(
        site_parents(tree),
        is_edge.ravel(),
        2 * tree.section_place,
        sites_at(tree, graph.device_section, graph.device_end),
        bounds_search(tables["devices"]),
        is_patrolled,
        np.pad(patrol_h(tables["branches"], settings), (0, len(graph.links))) * is_patrolled,
    )
