"""Which sections are main line and which are laterals, and what protection each has above and below it."""

import numpy as np

from feeder.arrays import Floats, Ints, Mask, along_path, group_sums, range_minima, range_sums, run_starts
from feeder.network.case import Case, contents, radial_network
from feeder.network.compiled.grid import peak_kw
from feeder.network.compiled.model import Network
from feeder.network.compiled.search import bounds_search

# A spur is main line, and no lateral, if it has this share of its feeder's sections and at least this many.
MAIN_SHARE, MAIN_SECTIONS = 0.1, 5


def zone_of_device(network: Network) -> Ints:
    """−1 for a tie's open point, and for an indicator."""
    zone = np.full(len(network.devices.ids) + 1, -1)
    zone[network.zones.device] = np.arange(len(network.zones))
    return zone[:-1]


class MainLines:
    """Each array has an entry for each branch."""

    def __init__(self, case: Case) -> None:
        network, validated = radial_network(case), contents(case)
        graph, opened, tree, self._devices = network.graph, network.open_points, network.tree, network.devices.table
        count = len(validated.tables["branches"])
        self._tree, self._place = tree, tree.section_place[:count]
        self._device_place = tree.section_place[graph.device_section]
        self._is_upstream = graph.device_end != tree.downstream_end[graph.device_section]
        self._is_closed = ~np.isin(np.arange(len(self._devices)), opened.device)
        self.upstream_node, self.downstream_node = (
            graph.node_ids.to_numpy()[graph.ends[end, np.arange(count)]]
            for end in (1 - tree.downstream_end[:count], tree.downstream_end[:count])
        )
        self.starts_search_area = np.isin(
            self._place, self._device_place[self._is_upstream & bounds_search(self._devices)]
        )
        self.is_tie, loops = graph.normally_open[:count], network.loops
        self.is_meshed = (loops.in_top | loops.within_a_zone)[:count] if loops else np.zeros(count, dtype=bool)

        places = len(tree.parent)
        tie_ends = tree.node_place[graph.ends[:, opened.section].ravel()]
        leads_to_tie = self._below(group_sums(tie_ends, np.ones(len(tie_ends)), places)) > 0
        self.leads_to_tie = leads_to_tie[self._place] | self.is_tie
        kw_at = group_sums(tree.node_place[graph.load_node], peak_kw(validated.tables["loads"]), places)
        self.peak_kw = self._below(kw_at)[self._place]

        is_chord = np.isin(np.arange(places), tree.section_place[loops.chords]) if loops else np.zeros(places, bool)
        size, feeder = self._below((~is_chord).astype(float)), network.zone_feeder[network.zones.of_place]
        order = np.lexsort((-size, tree.parent))
        goes_on = np.zeros(places, dtype=bool)
        goes_on[order[run_starts(tree.parent[order])]] = True
        goes_on &= ~leads_to_tie[tree.parent]
        is_large = size >= np.maximum(MAIN_SHARE * np.bincount(feeder)[feeder], MAIN_SECTIONS)
        is_head = (tree.parent < 0) | (feeder != feeder[tree.parent])
        spur = ~(goes_on | leads_to_tie | is_large | is_head)
        is_fused = along_path(tree.parent, self._counts("fuse"))[self._place] > 0
        self.heads_unfused_lateral = spur[self._place] & ~is_fused & ~self.is_tie
        self.is_main = (along_path(tree.parent, 1.0 * spur)[self._place] == 0) & ~is_fused & ~self.is_tie
        main_below = self._below(group_sums(self._place, 1.0 * self.is_main, places))
        self.ends_main_line = self.is_main & (main_below[self._place] == 1)

    def starts_with(self, *kinds: str) -> Mask:
        """That such a device sits at the branch's upstream end."""
        return np.isin(self._place, self._device_place[self._is_upstream & np.isin(self._devices["kind"], kinds)])

    def most_in_series(self, kind: str) -> Floats:
        """The most such devices on any path from a source through the branch."""
        above = along_path(self._tree.parent, self._counts(kind))
        return -range_minima(-above.astype(np.intp), self._place, self._tree.stop[self._place]).astype(float)

    def _counts(self, kind: str) -> Floats:
        return group_sums(self._device_place, self._is_closed & (self._devices["kind"] == kind), len(self._tree.parent))

    def _below(self, values: Floats) -> Floats:
        return range_sums(values, np.arange(len(values)), self._tree.stop)
