"""The rates and times that each branch, device, busbar and source may have, as *vertices* whose weights follow from
what is bought.
"""

from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np

from feeder.arrays import Floats, Ints, distinct_rows, first_rows, group_sums, nearest_marked, run_starts
from feeder.network.case import Case, contents, radial_network
from feeder.network.compiled.causes import Causes, Kind
from feeder.network.compiled.graph import find
from feeder.network.compiled.model import is_protective
from feeder.network.compiled.times import REPAIR, RESPONSE, times_h
from feeder.network.options.targets import CHANGEABLE
from feeder.radial.analysis.sensitivity import Plane, Thresholds
from feeder.radial.core.stages import FeasibleSteps, Stages
from optimize.continuous.cells import divide_each
from optimize.continuous.levers import RATE, Levers, read_levers
from optimize.discrete.formulation.supplements.search import SearchCells
from optimize.discrete.formulation.variables import Form, Variables, Variants
from optimize.options.edits import whole
from optimize.options.main_lines import zone_of_device


class Position(IntEnum):
    """Where in its zone a fault is."""

    WITHIN = 0
    AT_HEAD = 1  # on the device at its head, which can neither clear nor isolate it
    AT_SOURCE = 2
    AT_TIE = 3  # on an open point: a fault on each side or, if one device may clear both, on one side alone


@dataclass(frozen=True)
class Vertices:
    """Sorted by `element`: something with options, or all the other branches of one zone that have the same times."""

    element: Ints
    zone: Ints
    position: Ints
    section: Ints  # −1 for equipment
    rate: Floats
    temporary_rate: Floats
    times_h: Floats  # (vertices, 4)
    price: Floats  # (vertices, rows), of the divisible options
    cell: Ints  # of the search. Without one, and for equipment, these three are 0.
    more_search_h: Floats  # the most by which the search can exceed the least, which is in `times_h`
    added_search_h: Floats  # what it adds to the least search of its cell
    weights: list[Form]

    def feasible(self, stages: Stages) -> FeasibleSteps:
        """Where the search may be longer, every command is taken to end before the repair."""
        times_h = self.times_h.T.copy()
        times_h[RESPONSE, self.more_search_h > 0] = np.inf
        return FeasibleSteps.of(stages, times_h)


def find_vertices(
    variables: Variables,
    full_case: Case,
    branches: tuple[Variants, SearchCells | None],
    devices: tuple[Variants, list[Form]],
    stages: Stages,
    thresholds: Thresholds,
    prices: Floats,
) -> Vertices:
    parts = [_of_branches(variables, full_case, *branches, stages, thresholds, prices)]
    for code, name in enumerate(CHANGEABLE[1:], start=1):
        if name == "devices":
            variants, weights = devices
        else:
            variants = variables.variants(code)
            weights = variables.weights(variants.element, variants.bought)
        if variants.table["failure_rate"].any():
            places = _places(full_case, name, variants)
            parts += [_of_equipment(variants, weights, zone, position, prices.shape[1]) for zone, position in places]
    if top := radial_network(full_case).top:
        parts.append(_from_above(top.causes, prices.shape[1]))
    names = [field.name for field in fields(Vertices)[1:-1]]
    columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    element = np.concatenate([run_starts(part.element) for part in parts]).cumsum() - 1
    weights = [form for part in parts for form in part.weights]
    return Vertices(element, **columns, weights=weights)


def _of_branches(
    variables: Variables,
    full_case: Case,
    variants: Variants,
    cells: SearchCells | None,
    stages: Stages,
    thresholds: Thresholds,
    prices: Floats,
) -> Vertices:
    """With divisible options, the mixtures of a branch's vertices include all that can be bought, and a little more."""
    candidates, network, none = variables.candidates, radial_network(full_case), np.zeros(len(variants.element))
    least_h, more_h, added_h = (cells.least_h, cells.more_h, cells.added_h) if cells else (none, none, none)
    values = np.vstack([times_h(variants.table), whole(variants.table, "failure_rate") * variants.present]).T
    values[:, RESPONSE] += least_h
    variant, row = variants.divisible
    price = prices[candidates.projects.of_row[row]]
    levers = read_levers(variants.table, candidates.options, row, variant, price, least_h)
    planes = thresholds.of_any_stage(stages.time_h, stages.first_crew, *levers.time_ranges())
    variant, taken, price = _with_divisible(levers, len(values), planes)
    section, values = variants.element[variant], np.maximum(values[variant] - taken, 0)
    temporary_rate = (whole(variants.table, "temporary_rate") * variants.present)[variant]

    plain, zone = (np.bincount(section) == 1)[section], network.zones.of_section[section]
    apart = np.where(plain & network.whole_zone_waits, -1.0, np.arange(len(plain)))
    cell = cells.of_section[section] if cells else 0 * section
    alike = distinct_rows(zone, apart, cell.astype(float), *values[:, :RATE].T)
    first = first_rows(alike)
    rate, temporary_rate = (group_sums(alike, each, len(first)) for each in (values[:, RATE], temporary_rate))
    section, position = section[first], np.full(len(first), Position.WITHIN)
    weights = variables.weights(section, [variants.bought[each] for each in variant[first]])
    figures = rate, temporary_rate, values[first, :RATE], price[first]
    search: tuple[Ints, Floats, Floats] = cell[first], more_h[variant[first]], added_h[variant[first]]
    return Vertices(section, zone[first], position, section, *figures, *search, weights)


def _from_above(causes: Causes, rows: int) -> Vertices:
    """The outages of a meshed top, which nothing that is bought changes."""
    causes = causes[np.flatnonzero(causes.kind != Kind.PLANNED)]
    count, position = len(causes.rate), np.where(causes.kind == Kind.SOURCE, Position.AT_SOURCE, Position.WITHIN)
    rates, price = (causes.rate, np.zeros(count)), np.zeros((count, rows))
    always: list[Form] = [([0], [1.0])] * count
    figures = (*rates, causes.times_h.T, price, *_no_search(count))
    return Vertices(np.arange(count), causes.zone, position, np.full(count, -1), *figures, always)


def _no_search(count: int) -> tuple[Ints, Floats, Floats]:
    return np.zeros(count, dtype=np.intp), np.zeros(count), np.zeros(count)


def _with_divisible(levers: Levers, variants: int, planes: list[set[Plane]]) -> tuple[Ints, Floats, Floats]:
    """Each vertex's variant, what it takes off, and its price. A variant's first vertex takes nothing off."""
    parts = [(np.arange(variants), np.zeros((variants, RATE + 1)), np.zeros((variants, levers.price.shape[1])))]
    reach = levers.totals(levers.most)[:, RATE]
    for branch, cells in enumerate(divide_each(*levers.time_ranges(), planes)):
        _, taken, price = levers.corners(branch, cells, np.array([0.0, reach[branch]]))
        rows = np.unique(taken, axis=0, return_index=True)[1]
        rows = rows[taken[rows].any(axis=1)]
        parts.append((np.full(len(rows), levers.sections[branch]), taken[rows], price[rows]))
    variant, taken, price = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(variant, kind="stable")
    return variant[order], taken[order], price[order]


def _places(full_case: Case, table: str, variants: Variants) -> list[tuple[Ints, Ints]]:
    """The zone, or −1, and position of each row of a table of equipment; for ties' devices, of the far side too."""
    network = radial_network(full_case)
    graph, zones, node_zone = network.graph, network.zones, np.append(network.node_zone, -1)
    if table == "sources":
        return [(zones.of_place[network.tree.source_place], np.full(len(graph.source_node), Position.AT_SOURCE))]
    if table == "nodes":
        node = find(graph.node_ids, contents(full_case).tables["nodes"]["id"])
        return [(node_zone[node], np.full(len(node), Position.WITHIN))]
    near, device, sides = (
        zone_of_device(network),
        *(a[..., network.ties.device >= 0] for a in (network.ties.device, network.ties.zones)),
    )
    far, position = np.full(len(near), -1), np.where(near < 0, Position.AT_TIE, Position.AT_HEAD)
    trips = variants.present & is_protective(variants.table) & (variants.table["success_prob"] == 1)
    upper, lower = np.sort(
        nearest_marked(zones.parent, ~np.isin(zones.device, variants.element[~trips]))[sides], axis=0
    )
    near[device], far[device] = sides[0], np.where(lower >= zones.stop[upper], sides[1], -1)
    return [(near, position), (far, position)]


def _of_equipment(variants: Variants, weights: list[Form], zone: Ints, position: Ints, rows: int) -> Vertices:
    element, table = variants.element, variants.table
    rate, times = table["failure_rate"] * (variants.present & (zone[element] >= 0)), np.zeros((len(element), RATE))
    times[:, REPAIR] = table["repair_h"]
    none, price = np.full(len(element), -1), np.zeros((len(element), rows))
    return Vertices(
        element, zone[element], position[element], none, rate, 0 * rate, times, price, *_no_search(len(rate)), weights
    )
