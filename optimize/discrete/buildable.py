"""The rules that keep a plan's protection workable. They bind only what the plan adds."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from feeder.network.arrays import Floats, Mask, along_path, expand, group_sums, nearest_marked
from feeder.network.case import Case, contents, radial_network, setting
from feeder.network.grid import peak_kw
from feeder.network.model import Network
from feeder.network.targets import ON_DEVICE
from feeder.network.zones import Zones
from feeder.tables.problems import Problem, name_some
from optimize.discrete.variables import Form, Variables, Variants
from optimize.layout import zone_of_device
from optimize.offer import Offer

SERIES_LIMITS = {"recloser": "max_reclosers_in_series", "fuse": "max_fuses_in_series"}


def unbuildable(offer: Offer, everything: Case) -> tuple[Mask, list[Problem]]:
    """The projects that put a fuse where none may go. Committed ones are bought all the same."""
    network, targets, options = radial_network(everything), offer.targets, offer.options
    sets = np.flatnonzero(targets.does("set") & (targets.table == ON_DEVICE) & (options.words("amount") == "fuse"))
    sets = sets[offer.extended["devices"]["kind"][offer.position[sets]] != "fuse"]
    adds = np.flatnonzero(targets.does("add_fuse")[targets.device_rows])
    rows = np.append(sets, targets.device_rows[adds])
    zone = zone_of_device(network)[np.append(offer.position[sets], offer.own_count("devices") + adds)]

    zones, projects = network.zones, offer.projects
    there = np.ones(len(network.sections.ids), dtype=bool)
    there[targets.branch[targets.branch_rows]] = projects.committed[projects.of_row[targets.branch_rows]]
    ends = network.ties.zones[:, there[network.ties.section]].ravel()
    ties_below = zones.sum_below(group_sums(ends, np.ones(len(ends)), len(zones)))
    load_kw = peak_kw(contents(everything).tables["loads"])
    kw_below = zones.sum_below(group_sums(network.point_zone[network.loads.point], load_kw, len(zones)))
    barred, warnings = np.zeros(len(projects), dtype=bool), []
    for wrong, reason in (
        (ties_below > 0, "on a path to a tie"),
        (kw_below > setting(everything, "max_fused_kw") * (1 + 1e-12), "above more load than max_fused_kw"),
    ):
        found = np.isin(np.arange(len(projects)), projects.of_row[rows[np.append(wrong, False)[zone]]])
        barred |= found & ~projects.committed
        for where, fate in (
            (~projects.committed, "are not bought"),
            (projects.committed, "are committed all the same"),
        ):
            if (found & where).any():
                message = f"these options put a fuse {reason}, and {fate}: {name_some(projects.ids[found & where])}"
                warnings.append(Problem(message, "Offer a switch or a recloser there", "warning", options.file))
    return barred, warnings


def add_rules(variables: Variables, everything: Case, variants: Variants, weights: list[Form]) -> None:
    """No path gets more protective devices than its limit or than it has, and no new fuse gets a new tie below it."""
    network = radial_network(everything)
    zones, zone_of = network.zones, zone_of_device(network)
    first = np.searchsorted(variants.element, variants.element)
    for kind, limit in SERIES_LIMITS.items():
        is_kind = variants.present & (variants.table["kind"] == kind)
        change = is_kind.astype(float) - is_kind[first]
        gains: dict[int, list[tuple[int, float]]] = defaultdict(list)
        for variant in np.flatnonzero((change != 0) & (zone_of[variants.element] >= 0)).tolist():
            gains[zone_of[variants.element[variant]]].append((weights[variant][0][0] - 1, change[variant]))
        has = np.append(is_kind[np.unique(first)], False)[zones.device]
        room = np.maximum(setting(everything, limit) - along_path(zones.parent, has.astype(float)), 0)
        for path, most in _paths(zones, list(gains), np.floor(room)):
            terms = [term for zone in path for term in gains[zone]]
            variables.add_rule(*zip(*terms, strict=True), most=most)
        if kind == "fuse":
            _keep_fuses_off_new_ties(variables, network, gains)


def _paths(zones: Zones, offered: list[int], room: Floats) -> list[tuple[list[int], float]]:
    """The offered zones on each path from a source, with the room on it, where that can run out."""
    marked = np.isin(np.arange(len(zones)), offered)
    lowest = nearest_marked(zones.parent, marked | (zones.parent < 0))
    count = along_path(zones.parent, marked.astype(float))
    least = np.full(len(zones), np.inf)
    is_leaf = zones.stop == np.arange(len(zones)) + 1
    np.minimum.at(least, lowest[is_leaf], room[is_leaf])
    above, found = np.where(zones.parent < 0, -1, lowest[zones.parent]).tolist(), []
    for zone in np.flatnonzero(count > least).tolist():
        path = [zone]
        while marked[above[path[-1]]]:
            path.append(above[path[-1]])
        found.append((path, float(least[zone])))
    return found


def _keep_fuses_off_new_ties(variables: Variables, network: Network, gains: dict[int, list[tuple[int, float]]]) -> None:
    offer, fused = variables.offer, np.array(list(gains), dtype=np.intp)
    rows = offer.targets.branch_rows
    ends = network.ties.zones[:, np.searchsorted(network.ties.section, offer.targets.branch[rows])].ravel()
    order = np.argsort(ends)
    fuse, end = expand(*(np.searchsorted(ends[order], zone) for zone in (fused, network.zones.stop[fused])))
    for zone, tie in zip(
        fused[fuse].tolist(), np.tile(offer.projects.of_row[rows], 2)[order[end]].tolist(), strict=True
    ):
        if new := [variable for variable, change in gains[zone] if change > 0]:
            variables.add_rule([tie, *new], [1.0] * (1 + len(new)), most=1.0)
