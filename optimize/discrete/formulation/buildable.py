"""The rules that keep a plan's protection workable. They bind only what the plan adds."""

from collections import defaultdict

import numpy as np

from feeder.arrays import Floats, Mask, along_path, expand, group_sums, nearest_marked
from feeder.network.case import Case, contents, radial_network, setting
from feeder.network.compiled.grid import peak_kw
from feeder.network.compiled.model import Network
from feeder.network.compiled.zones import Zones
from feeder.network.options.targets import ON_DEVICE
from feeder.tables.problems import Problem, name_some
from optimize.discrete.formulation.variables import Form, Variables, Variants
from optimize.options.candidate_set import CandidateSet
from optimize.options.main_lines import zone_of_device

SERIES_LIMITS = {"recloser": "max_reclosers_in_series", "fuse": "max_fuses_in_series"}


def unbuildable(candidates: CandidateSet, full_case: Case) -> tuple[Mask, list[Problem]]:
    """The projects that put a fuse where none may go. Committed ones are bought all the same."""
    network, targets, options = radial_network(full_case), candidates.targets, candidates.options
    sets = np.flatnonzero(targets.does("set") & (targets.table == ON_DEVICE) & (options.words("amount") == "fuse"))
    sets = sets[candidates.extended["devices"]["kind"][candidates.position[sets]] != "fuse"]
    adds = np.flatnonzero(targets.does("add_fuse")[targets.device_rows])
    rows = np.append(sets, targets.device_rows[adds])
    zone = zone_of_device(network)[np.append(candidates.position[sets], candidates.own_count("devices") + adds)]

    zones, projects = network.zones, candidates.projects
    there = np.ones(len(network.sections.ids), dtype=bool)
    there[targets.branch[targets.branch_rows]] = projects.committed[projects.of_row[targets.branch_rows]]
    ends = network.ties.zones[:, there[network.ties.section]].ravel()
    ties_below = zones.sum_below(group_sums(ends, np.ones(len(ends)), len(zones)))
    load_kw = peak_kw(contents(full_case).tables["loads"])
    kw_below = zones.sum_below(group_sums(network.point_zone[network.loads.point], load_kw, len(zones)))
    barred, warnings = np.zeros(len(projects), dtype=bool), []
    for wrong, reason in (
        (ties_below > 0, "on a path to a tie"),
        (kw_below > setting(full_case, "max_fused_kw") * (1 + 1e-12), "above more load than max_fused_kw"),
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


def define_protection_rules(variables: Variables, full_case: Case, variants: Variants, weights: list[Form]) -> None:
    """No path gets more protective devices than its limit or than it has, and no new fuse gets a new tie below it."""
    network = radial_network(full_case)
    zones, zone_of = network.zones, zone_of_device(network)
    first = np.searchsorted(variants.element, variants.element)
    for kind, limit in SERIES_LIMITS.items():
        is_kind = variants.present & (variants.table["kind"] == kind)
        change = is_kind.astype(float) - is_kind[first]
        gains: dict[int, list[tuple[int, float]]] = defaultdict(list)
        for variant in np.flatnonzero((change != 0) & (zone_of[variants.element] >= 0)).tolist():
            gains[zone_of[variants.element[variant]]].append((weights[variant][0][0] - 1, change[variant]))
        has = np.append(is_kind[np.unique(first)], False)[zones.device]
        room = np.maximum(setting(full_case, limit) - along_path(zones.parent, has.astype(float)), 0)
        _define_series_limits(variables, zones, gains, np.floor(room))
        if kind == "fuse":
            _define_no_fuse_above_new_tie(variables, network, gains)


def _define_series_limits(
    variables: Variables, zones: Zones, gains: dict[int, list[tuple[int, float]]], room: Floats
) -> None:
    """Σ (devices of one kind that are added) ≤ limit − those that are there, on each path from a source."""
    for path, most in _paths(zones, list(gains), room):
        variables.add_rule(*zip(*(term for zone in path for term in gains[zone]), strict=True), most=most)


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


def _define_no_fuse_above_new_tie(
    variables: Variables, network: Network, gains: dict[int, list[tuple[int, float]]]
) -> None:
    """x_tie + x_fuse ≤ 1, for each new fuse with an end of a new tie below it."""
    candidates, fused = variables.candidates, np.array(list(gains), dtype=np.intp)
    rows = candidates.targets.branch_rows
    ends = network.ties.zones[:, np.searchsorted(network.ties.section, candidates.targets.branch[rows])].ravel()
    order = np.argsort(ends)
    fuse, end = expand(*(np.searchsorted(ends[order], zone) for zone in (fused, network.zones.stop[fused])))
    for zone, tie in zip(
        fused[fuse].tolist(), np.tile(candidates.projects.of_row[rows], 2)[order[end]].tolist(), strict=True
    ):
        if new := [variable for variable, change in gains[zone] if change > 0]:
            variables.add_rule([tie, *new], [1.0] * (1 + len(new)), most=1.0)
