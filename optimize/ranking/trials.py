"""What projects save, by buying them and evaluating the network.

Projects in *parts* of the network that can't affect each other are bought together, and told apart by their loads.
"""

from collections import defaultdict

import numpy as np
import pandas as pd

from feeder.arrays import Floats, Ints, along_path, group_sums, nearest_marked
from feeder.network.case import Case, radial_network
from feeder.network.compiled.graph import find
from feeder.network.compiled.times import TRANSFER
from feeder.network.options.projects import closure
from feeder.network.options.targets import ON_BACKUP, ON_DEVICE
from feeder.radial.analysis.totals import sum_matrix
from feeder.radial.core.stages import outruns_commands
from feeder.radial.engine.engine import Engine
from feeder.workers import Progress
from optimize.options.candidate_set import CandidateSet
from optimize.ranking.sums import SAVED, measures_of

# Under any other feature, what is bought for one feeder may bear on another.
_SEPARABLE_FEATURES = frozenset({"temporary", "planned", "equipment", "commands", "patrols", "backups"})


def by_evaluation(candidates: CandidateSet, projects: Ints, progress: Progress | None) -> Floats:
    network, builds_on = radial_network(candidates.case), candidates.projects.builds_on
    zone_part, parts_of = _parts(candidates)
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

    before, saved = by_part(candidates.case), np.zeros((len(SAVED), len(projects)))
    for done, places in enumerate(rounds.values(), start=1):
        bought = closure(np.isin(np.arange(len(candidates.projects)), projects[places]), builds_on)
        change = before - by_part(candidates.trial(bought))
        for place in places:
            saved[:, place] = change[:, sorted(parts_of[projects[place]])].sum(axis=1)
        if progress:
            progress(done, len(rounds))
    return saved


def _parts(candidates: CandidateSet) -> tuple[Ints, dict[int, set[int]]]:
    """Each zone's part, and those that each project bears on. A part is a feeder, a source's tree, or everything."""
    network, zones = radial_network(candidates.case), radial_network(candidates.case).zones
    fullest = radial_network(candidates.with_all(changed=True))
    remote_h = np.append(network.devices.remote_h, fullest.devices.remote_h)
    on_others = (candidates.targets.table > ON_DEVICE) & (candidates.targets.table != ON_BACKUP)
    is_shared = (candidates.features | fullest.features) - _SEPARABLE_FEATURES or on_others.any()
    if (
        is_shared
        or network.top
        or outruns_commands(network, remote_h)
        or outruns_commands(fullest, remote_h)
        or _has_twins(candidates)
    ):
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
    for project, first, second in zip(
        candidates.projects.of_row.tolist(), *part[_end_zones(candidates)].tolist(), strict=True
    ):
        parts_of[project] |= within[first] | within[second]
    return part, parts_of


def _has_twins(candidates: CandidateSet) -> bool:
    """Ties or backups of one name can't be in one case."""
    names = candidates.options["target"][np.append(candidates.targets.branch_rows, candidates.backup_rows)]
    return len(set(names)) < len(names)


def _end_zones(candidates: CandidateSet) -> Ints:
    """(2, rows): the zones of the nodes at both ends of the section that each row acts on."""
    network = radial_network(candidates.case)
    branches, devices = candidates.extended["branches"], candidates.extended["devices"]
    ends = np.array([np.append(branches[end], devices[end]) for end in ("from", "to")])
    on_branch = find(pd.Index(branches["id"], dtype=object), devices["branch"])
    of_device = np.where(on_branch < 0, len(branches) + np.arange(len(devices)), on_branch)
    section = candidates.position.copy()
    section[candidates.targets.table == ON_DEVICE] = of_device[section[candidates.targets.table == ON_DEVICE]]
    section[candidates.backup_rows] = 0
    at_one_node = candidates.targets.does("add_backup", "add_source")
    names = np.where(at_one_node, candidates.options["at"], ends[:, section])
    nodes = np.array([find(network.graph.node_ids, each) for each in names])
    return network.node_zone[nodes]
