"""The planning problem for whole projects: a convex floor under every row, and the rules on what may be bought."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from feeder.network.arrays import Floats, Ints, Mask, group_sums
from feeder.network.case import radial_network
from feeder.network.model import Network
from feeder.network.projects import closure
from feeder.network.targets import ON_DEVICE
from feeder.radial.response import Thresholds
from optimize.discrete.buildable import add_rules, unbuildable
from optimize.discrete.circuit import FALSE, Circuit, distinct
from optimize.discrete.faults import find_corners
from optimize.discrete.floor import Floor, with_constant
from optimize.discrete.gear import Gear
from optimize.discrete.pairs import find_pairs, subtree_weights
from optimize.discrete.steps import find_steps
from optimize.discrete.terms import Situations, find_terms
from optimize.discrete.trunks import Trunks
from optimize.discrete.variables import Variables, Variants, matrix_of
from optimize.offer import Offer
from optimize.question import Rows
from optimize.timetable import Timetable, step_prices

# Faults are cut off in groups. More groups take fewer rounds of cuts, but make each programme larger.
GROUPS = 200
MOST_SUMS = 5_000


@dataclass(frozen=True)
class Model:
    projects: int  # the first variables, which are whole numbers
    lower: Floats
    upper: Floats
    rules: sparse.csr_array
    least: Floats
    most: Floats
    floor: Floor
    row_of_sum: sparse.csr_array  # (rows, sums)
    price: sparse.csr_array  # (rows, 1 + variables)
    variant_match: sparse.csr_array  # a variant's weight is 1 where this form of the projects is 1, and otherwise 0

    @property
    def free(self) -> Mask:
        return self.lower[: self.projects] < self.upper[: self.projects]

    def values(self, point: Floats) -> Floats:
        """The floor under each row at a point, or at each column of points."""
        return self.row_of_sum @ self.floor.sums(point) + self.price @ with_constant(point)

    def point_of(self, bought: Mask) -> Floats:
        """With nothing taken of the divisible options."""
        return np.concatenate([bought, self.variant_match @ with_constant(bought.astype(float)) == 1]).astype(float)

    def permits(self, point: Floats) -> Mask:
        sums = (self.rules @ point).T
        within = ((self.lower <= point.T) & (self.upper >= point.T)).all(axis=-1)
        return within & ((self.least - 1e-9 <= sums) & (sums <= self.most + 1e-9)).all(axis=-1)

    def within(self, lower: Floats, upper: Floats) -> Model:
        """With those bounds on the projects, and a floor made smaller by what they settle."""
        lower, upper = (np.append(new, old[len(new) :]) for new, old in ((lower, self.lower), (upper, self.upper)))
        held = lower[: self.projects] == upper[: self.projects]
        match, bought = self.variant_match[:, 1:], lower[: self.projects]
        wrong = match.maximum(0) @ (held & (bought == 0)) - match.minimum(0) @ (held & (bought == 1))
        upper[self.projects :][wrong > 0] = 0
        return replace(self, lower=lower, upper=upper, floor=self.floor.given(lower, upper))


def build_model(offer: Offer, rows: Rows, prices: Floats) -> Model:
    everything, projects = offer.everything(), offer.projects
    network = radial_network(everything)
    barred, _ = unbuildable(offer, everything)
    variables = Variables(offer, ~closure(barred, projects.needs[::-1]))
    devices = variables.variants(ON_DEVICE)
    device_weights = variables.weights(devices.element, devices.bought)
    add_rules(variables, everything, devices, device_weights)
    timetable = Timetable.of(network, *(devices.table[name][devices.present] for name in ("remote_h", "switching_h")))
    measures = rows.measures(network)
    corners = find_corners(variables, network, timetable, Thresholds(network, measures), prices)

    circuit = Circuit(variables.count)
    gear = Gear(circuit, network, timetable, devices, matrix_of(device_weights, circuit.width))
    trunks, situations = Trunks(network, gear), Situations.of(network, timetable, corners)
    pairs = find_pairs(network, gear, trunks, situations.zone, situations.waiting_section)
    loads = network.loads.point
    counts = sparse.coo_array((np.ones(len(loads)), (loads, 0 * loads)), shape=(len(network.point_zone), 1))
    has_loads = (pairs.parts @ subtree_weights(network, gear, counts)).toarray().ravel() > 0
    below = {
        kind: subtree_weights(
            network, gear, sparse.coo_array((weight, (point, row)), (len(network.point_zone), len(rows)))
        )
        for kind, (weight, point, row) in rows.weights_by_kind(network).items()
    }
    counted = sum(pairs.parts @ each.sum(axis=1) for each in below.values()) > 0
    kept = np.flatnonzero(counted | (has_loads & situations.pace.delays[pairs.fault]))
    pairs = pairs[kept]
    steps = find_steps(gear, trunks, pairs, situations.zone, situations.pace, has_loads[kept])

    groups = int(np.clip(MOST_SUMS // len(rows), 1, GROUPS))
    group = _groups(pairs.fault[steps.pair[steps.is_out > 1]], len(situations.zone), groups)[pairs.fault]
    at_least = bool(network.effects & {"limits", "power_flow"})
    at_least |= bool((situations.pace.remote < timetable.first_crew).any()) and _first_crew_varies(
        network, timetable, devices
    )
    weights, found = matrix_of(corners.weights, circuit.width), []
    for (quantity, sector), of_subtree in below.items():
        of_step = step_prices(network, timetable, corners.times_h, quantity, sector, at_least=at_least)
        of_pair = _without_noise(pairs.parts, of_subtree)
        terms = find_terms(
            circuit, situations, steps, pairs.fault[steps.pair], of_step * corners.rate[:, None], weights
        )
        for pair, literal, weight in terms:
            keys, which = distinct(literal * groups + group[pair])
            total = (sparse.csr_array((weight, (which, pair)), shape=(len(keys), len(group))) @ of_pair).tocoo()
            found.append((total.col * groups + keys[total.row] % groups, keys[total.row] // groups, total.data))
    nothing = (np.zeros(1, dtype=np.intp), np.full(1, FALSE), np.zeros(1))
    owner, literal, weight = map(np.concatenate, zip(nothing, *found, strict=True))
    sums, owner = distinct(owner)

    price = sparse.csr_array(corners.price.T) @ weights
    lump = np.zeros((len(rows), circuit.width))
    lump[:, 1 : 1 + len(projects)] = prices.T * ~projects.divisible
    return Model(
        len(projects),
        *variables.bounds(),
        *variables.rules(),
        Floor.of(circuit, len(sums), owner, literal, weight),
        sparse.csr_array((np.ones(len(sums)), (sums // groups, np.arange(len(sums)))), shape=(len(rows), len(sums))),
        sparse.csr_array(price + sparse.csr_array(lump)),
        matrix_of(variables.matches, 1 + len(projects)),
    )


def _first_crew_varies(network: Network, timetable: Timetable, devices: Variants) -> bool:
    """A command too slow for a fault falls to the case's first crew stage, so it matters if purchases can move that."""
    later = ~devices.present | (devices.table["switching_h"] > timetable.time_h[timetable.first_crew])
    return len(np.unique(devices.element[later])) == len(network.devices.ids) and bool((network.ties.device >= 0).all())


def _without_noise(parts: sparse.csr_array, below: sparse.csr_array) -> sparse.csr_array:
    """Each part's weight, and exactly 0 where only rounding is left of a difference."""
    weights = parts @ below
    return sparse.csr_array(weights.multiply(weights > 1e-12 * (abs(parts) @ below)))


def _groups(busy: Ints, situations: int, groups: int) -> Ints:
    """Runs of neighbouring faults, with about as much at stake in each."""
    load = np.sqrt(group_sums(busy, np.ones(len(busy)), situations))
    return ((np.cumsum(load) - load) * groups / (load.sum() + 1)).astype(np.intp)
