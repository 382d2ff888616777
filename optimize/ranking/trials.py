"""What projects save, by buying them and evaluating the network.

Projects in *parts* of the network that can't affect each other are bought together, and told apart by their loads.
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np
import pandas as pd

from feeder.network.arrays import Floats, Ints, along_path, group_sums, nearest_marked
from feeder.network.case import Case, radial_network
from feeder.network.graph import find
from feeder.network.model import REPAIR, RESPONSE, TRANSFER, Network
from feeder.network.projects import closure
from feeder.network.targets import ON_DEVICE
from feeder.radial.engine import Engine
from feeder.radial.steps import SAME_TIME_H
from feeder.radial.totals import sum_matrix
from feeder.workers import Progress
from optimize.layout import tree_of
from optimize.offer import Offer
from optimize.ranking.sums import SAVED, measures_of


def by_evaluation(offer: Offer, projects: Ints, progress: Progress | None) -> Floats:
    network, builds_on = radial_network(offer.case), offer.projects.builds_on
    zone_part, parts_of = _parts(offer)
    load_part = zone_part[network.point_zone[network.loads.point]]
    for _ in range(2):  # an option may act on a device that another puts on a third's tie
        for project, base in builds_on.T.tolist():
            parts_of[project] |= parts_of[base]

    rounds: dict[int, list[int]] = defaultdict(list)
    free_from: dict[int, int] = defaultdict(int)
    for place, project in enumerate(projects.tolist()):
        turn = max((free_from[part] for part in parts_of[project]), default=0)
        free_from |= dict.fromkeys(parts_of[project], turn + 1)
        rounds[turn].append(place)

    def by_part(case: Case) -> Floats:
        totals = sum_matrix(Engine(radial_network(case)))
        sums = (totals.at_load[measure.quantity] * measure.weight for measure in measures_of(network))
        return np.array([group_sums(load_part, each, len(zone_part)) for each in sums])

    before, saved = by_part(offer.case), np.zeros((len(SAVED), len(projects)))
    for done, places in enumerate(rounds.values(), start=1):
        bought = closure(np.isin(np.arange(len(offer.projects)), projects[places]), builds_on)
        change = before - by_part(offer.trial(bought))
        for place in places:
            saved[:, place] = change[:, sorted(parts_of[projects[place]])].sum(axis=1)
        if progress:
            progress(done, len(rounds))
    return saved


def outruns_commands(network: Network, remote_h: Floats) -> bool:
    """That a repair may end before a command. The case's first crew stage then matters, and any device can move it."""
    sections = network.sections
    repaired_h = (sections.times_h[RESPONSE] + sections.times_h[REPAIR])[sections.failure_rate > 0]
    return bool(np.nanmax(remote_h, initial=-1) >= repaired_h.min(initial=np.inf) - SAME_TIME_H)


def _parts(offer: Offer) -> tuple[Ints, dict[int, set[int]]]:
    """Each zone's part, and those that each project bears on. A part is a feeder, a source's tree, or everything."""
    network, zones = radial_network(offer.case), radial_network(offer.case).zones
    fullest = radial_network(offer.everything(changed=True))
    remote_h = np.append(network.devices.remote_h, fullest.devices.remote_h)
    is_shared = (network.effects | fullest.effects) & {"limits", "power_flow"} or (
        offer.targets.table > ON_DEVICE
    ).any()
    if is_shared or outruns_commands(network, remote_h) or outruns_commands(fullest, remote_h) or _has_twins(offer):
        return np.zeros(len(zones), dtype=np.intp), defaultdict(lambda: {0})

    # A source's feeders are apart if each has sure protection, and no fault above them makes one wait for another.
    root, depth = nearest_marked(zones.parent, zones.parent < 0), along_path(zones.parent, np.ones(len(zones)))
    is_sure = np.append(network.devices.protective & (network.devices.success_prob == 1), True)[zones.device]
    delaying = zones.of_section[(network.sections.times_h[TRANSFER] > 0) & (network.sections.failure_rate > 0)]
    coupled = root[np.append(np.flatnonzero((depth == 2) & ~is_sure), delaying[depth[delaying] == 1])]
    part = np.where(np.isin(root, coupled), root, nearest_marked(zones.parent, depth <= 2))
    within: dict[int, set[int]] = defaultdict(set)
    for each in np.unique(part[network.point_zone[network.loads.point]]).tolist():
        within[each].add(each)
        within[int(root[each])].add(each)

    parts_of: dict[int, set[int]] = defaultdict(set)
    for project, first, second in zip(offer.projects.of_row.tolist(), *part[_end_zones(offer)].tolist(), strict=True):
        parts_of[project] |= within[first] | within[second]
    return part, parts_of


def _has_twins(offer: Offer) -> bool:
    """Ties of one name can't be in one case."""
    names = offer.options["target"][offer.targets.branch_rows]
    return len(set(names)) < len(names)


def _end_zones(offer: Offer) -> Ints:
    """(2, rows): the zones of the nodes at both ends of the section that each row acts on."""
    graph, _, tree = tree_of(offer.case)
    branches, devices = offer.extended["branches"], offer.extended["devices"]
    ends = np.array([np.append(branches[end], devices[end]) for end in ("from", "to")])
    on_branch = find(pd.Index(branches["id"], dtype=object), devices["branch"])
    of_device = np.where(on_branch < 0, len(branches) + np.arange(len(devices)), on_branch)
    section = offer.position.copy()
    section[offer.targets.table == ON_DEVICE] = of_device[section[offer.targets.table == ON_DEVICE]]
    nodes = np.array([find(graph.node_ids, names) for names in ends[:, section]])
    return radial_network(offer.case).zones.of_place[tree.node_place[nodes]]
