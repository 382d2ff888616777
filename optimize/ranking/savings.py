"""What each project saves alone, by the quickest method that is exact for it."""

import numpy as np

from feeder.arrays import Floats, Ints, Mask, distinct_rows, first_rows
from feeder.network.case import contents, radial_network
from feeder.network.compiled.model import Network
from feeder.network.compiled.search import sites_at
from feeder.network.compiled.times import RESPONSE, TRANSFER, times_h
from feeder.network.options.targets import ON_BRANCH, ON_DEVICE
from feeder.network.validation.equipment import with_types
from feeder.radial.analysis.sensitivity import fault_effects, temporary_causes
from feeder.radial.core.interruptions import Faults
from feeder.radial.core.stages import Stages, outruns_commands
from feeder.radial.engine.engine import Engine
from feeder.tables.declarations.network import PROTECTIVE_KINDS
from feeder.tables.declarations.planning import CHANGES, DEVICE_FIELDS, REDUCIBLE, TIE_FIELDS
from feeder.tables.rows import put
from feeder.workers import Progress
from optimize.options.candidate_set import CandidateSet
from optimize.options.edits import alter, take, whole
from optimize.ranking.devices import DeviceSavings
from optimize.ranking.indicators import indicator_savings
from optimize.ranking.sums import SAVED, measures_of
from optimize.ranking.trials import by_evaluation

_RUNNING_SUM_FEATURES = frozenset({"planned", "patrols"})  # `DeviceSavings` is valid for no others
_INDICATOR_FEATURES = frozenset({"temporary", "planned", "equipment", "commands", "patrols"})  # nor `indicator_savings`
_MOST_STEP_PRICES = 50_000_000
_TEMPORARY_RATES = ("temporary_rate", "temporary_rate_per_km")
_PLAIN_DEVICE = ("switching_h", "remote_h", "success_prob")


def savings(candidates: CandidateSet, progress: Progress | None) -> Floats:
    """(SAVED, projects). A project that acts on what another adds is taken with that other."""
    saved, left = np.zeros((len(SAVED), len(candidates.projects))), np.ones(len(candidates.projects), dtype=bool)
    for method in (_of_branch_changes, _of_single_devices, _of_indicators):
        projects, values = method(candidates)
        saved[:, projects], left[projects] = values, False
    if left.any():
        saved[:, left] = by_evaluation(candidates, np.flatnonzero(left), progress)
    return saved


def _of_branch_changes(candidates: CandidateSet) -> tuple[Ints, Floats]:
    """Faults add up, so a change of rates and times needs only what one fault does with the new times."""
    options, of_row, network = candidates.options, candidates.projects.of_row, radial_network(candidates.case)
    plain = candidates.targets.does(*CHANGES, "change_type") & (candidates.targets.table == ON_BRANCH)
    plain &= (candidates.position < candidates.own_count("branches")) & ~candidates.in_the_top
    if not plain.any():
        return np.arange(0), np.zeros((len(SAVED), 0))
    temporary, field = temporary_causes(network), options["field"][plain]
    is_own, has_temporary = plain.copy(), temporary[candidates.position[plain]] >= 0
    plain[plain] = np.isin(field, REDUCIBLE) | (np.isin(field, _TEMPORARY_RATES) & has_temporary)
    if len(rows := np.flatnonzero(is_own & candidates.targets.does("change_type"))):
        plain[rows] = _changes_only_rates_and_times(candidates, rows, temporary[candidates.position[rows]] >= 0)
    rows = np.flatnonzero(~np.isin(of_row, of_row[~plain]))
    copy = distinct_rows(of_row[rows], candidates.position[rows].astype(float))
    first = rows[first_rows(copy)]
    section, (projects, project) = candidates.position[first], np.unique(of_row[first], return_inverse=True)
    before = take(contents(candidates.case).tables["branches"], section)
    after = alter(before, options, candidates.types, rows, copy, options["amount"][rows])
    saved, engine = np.zeros((len(projects), len(SAVED))), Engine(network)
    for name, cause in (("failure_rate", section), ("temporary_rate", temporary[section])):
        some = np.flatnonzero(cause >= 0)
        for table, sign in ((before, 1), (after, -1)):
            times = times_h(table)
            times[RESPONSE] += network.sections.search_h[section]
            effect = fault_effects(engine, Faults(cause[some], times[:, some]), measures_of(network))[0]
            np.add.at(saved, project[some], sign * whole(table, name)[some, None] * effect)
    return projects, saved.T


def _changes_only_rates_and_times(candidates: CandidateSet, rows: Ints, has_temporary: Mask) -> Mask:
    """Of some rows that change a type. Planned outages are in no index that is ranked."""
    before = take(contents(candidates.case).tables["branches"], candidates.position[rows])
    before = put(before.own(), "id", np.arange(len(rows)), rows.astype(str).astype(object))
    before, after = (
        with_types(before, candidates.types, position, candidates.options["type"][rows[position]])
        for position in (np.arange(0), np.arange(len(rows)))
    )
    same = has_temporary | (whole(after, "temporary_rate") == 0)
    for name in TIE_FIELDS.keys() - {*REDUCIBLE, *_TEMPORARY_RATES, "planned_rate", "planned_h"}:
        same &= (before.blank(name) == after.blank(name)) & ((before[name] == after[name]) | before.blank(name))
    return same


def _of_indicators(candidates: CandidateSet) -> tuple[Ints, Floats]:
    network, targets, of_row = radial_network(candidates.case), candidates.targets, candidates.projects.of_row
    lone = (np.bincount(of_row)[of_row] == 1) & (targets.branch < candidates.own_count("branches"))
    rows = np.flatnonzero(lone & targets.does("add_indicator") & ~candidates.in_the_top)
    if len(rows) and network.search and not network.features <= _INDICATOR_FEATURES:
        rows = rows[:0]
    if not len(rows) or (network.search and outruns_commands(network, network.devices.remote_h)):
        return rows[:0], np.zeros((len(SAVED), 0))
    return of_row[rows], indicator_savings(network, _sites(candidates, rows))


def _of_single_devices(candidates: CandidateSet) -> tuple[Ints, Floats]:
    """Automating a device, or making a switch protective, does what a second device beside it would."""
    network, options, targets = radial_network(candidates.case), candidates.options, candidates.targets
    of_row, devices = candidates.projects.of_row, network.devices
    adds = targets.does("add_switch", "add_fuse", "add_recloser") & (targets.branch < candidates.own_count("branches"))
    changes = (targets.table == ON_DEVICE) & (candidates.position < candidates.own_count("devices"))
    changes[changes] = ~np.isin(candidates.position[changes], network.ties.device)
    upgrades = changes & targets.does("set")
    upgrades[upgrades] = np.isin(options.words("amount")[upgrades], PROTECTIVE_KINDS)
    automates = changes & targets.does("automate") & options.blank("switching_h") & options.blank("success_prob")
    lone = np.bincount(of_row)[of_row] == 1
    for name in DEVICE_FIELDS.keys() - set(_PLAIN_DEVICE):
        lone &= options.blank(name)
    own = np.where(changes, candidates.position, -1)
    remote_h, switching_h, success_prob, protective = (
        np.append(values, 0)[own]
        for values in (devices.remote_h, devices.switching_h, devices.success_prob, devices.protective)
    )
    # A second device beside it would not be closed again as this one is.
    at_once = np.append(devices.closes_at_once, False)[own]
    lone &= ~(automates & (protective == 1) & ~at_once) & ~(upgrades & (options.words("amount") == "breaker"))
    if network.search:  # any other device shortens the search too
        lone &= targets.does("add_switch") & options.blank("remote_h")
    rows = np.flatnonzero(lone & (adds | (upgrades & (protective == 0)) | (automates & np.isnan(remote_h))))
    remote_h = np.select(
        [upgrades, automates & options.blank("remote_h")], [remote_h, options["amount"]], options["remote_h"]
    )[rows]
    switching_h = np.where(adds, options["switching_h"], switching_h)[rows]
    trip_prob = (targets.does("add_fuse", "add_recloser") * options["success_prob"] + upgrades * success_prob)[rows]

    crew_h = np.append(devices.switching_h[devices.operable], switching_h)
    stages, features = Stages.of(np.append(devices.remote_h, remote_h), crew_h, network), candidates.features
    features -= {"backups"} - network.features  # those of other options are not there
    if not len(rows) or not features <= _RUNNING_SUM_FEATURES or not _is_plain(network, stages):
        return rows[:0], np.zeros((len(SAVED), 0))
    finder, stage = DeviceSavings(candidates.case, stages), stages.stage(remote_h, switching_h)
    site = np.where(adds[rows], _sites(candidates, rows), np.append(finder.sites.of_device, 0)[own[rows]])
    saved = np.zeros((len(SAVED), len(rows)))
    for trips, chance in ((True, trip_prob), (False, 1 - trip_prob)):
        for each in np.unique(stage[chance > 0]).tolist():
            some = np.flatnonzero((stage == each) & (chance > 0))
            saved[:, some] += chance[some] * finder.of(site[some], each, trips)
    return of_row[rows], saved


def _sites(candidates: CandidateSet, rows: Ints) -> Ints:
    branch, at = np.maximum(candidates.targets.branch[rows], 0), candidates.options["at"][rows]
    branch[branch >= candidates.own_count("branches")] = 0
    at_to = at == contents(candidates.case).tables["branches"]["to"][branch]
    tree = radial_network(candidates.case).tree
    return np.where(at == "", 2 * tree.section_place[branch], sites_at(tree, branch, at_to))


def _is_plain(network: Network, stages: Stages) -> bool:
    """Ties are certain, no two protective devices stand together, and no command is too slow for a fault."""
    times, tie_prob = network.sections.times_h, np.append(network.devices.success_prob, 1.0)[network.ties.device]
    at_one_site = np.bincount(
        2 * network.zones.place + network.zones.past_conductor,
        np.append(network.devices.protective, 0.0)[network.zones.device],
    )
    return (
        bool((tie_prob == 1).all())
        and at_one_site.max() <= 1
        and (network.whole_zone_waits or not times[TRANSFER].any())
        and not outruns_commands(network, stages.time_h[: stages.first_crew])
        and stages.never * times.shape[1] <= _MOST_STEP_PRICES
        and times.shape[1] < 1_000_000  # three sites make one 64-bit key
    )
