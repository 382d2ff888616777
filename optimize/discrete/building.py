"""Builds the model, on the network that has every device and tie that could be bought."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
from scipy import sparse

from feeder.network.arrays import Floats, Ints, Mask, group_sums
from feeder.network.case import radial_network
from feeder.network.projects import closure
from feeder.network.targets import ON_DEVICE
from feeder.radial.response import Thresholds, amount_of
from optimize.discrete.buildable import add_rules, unbuildable
from optimize.discrete.circuit import FALSE, TRUE, Circuit, distinct
from optimize.discrete.faults import Seat, find_corners
from optimize.discrete.floor import Floor
from optimize.discrete.gear import Gear
from optimize.discrete.model import Model
from optimize.discrete.pairs import find_pairs, start_zone, subtree_weights
from optimize.discrete.reclosing import Reclosing
from optimize.discrete.steps import find_steps
from optimize.discrete.terms import Situations, find_terms, reclosing_terms
from optimize.discrete.trunks import Trunks
from optimize.discrete.variables import Variables, matrix_of
from optimize.offer import Offer
from optimize.question import Rows
from optimize.timetable import Timetable, step_prices

# Faults are cut off in groups. More groups take fewer rounds of cuts, but make each programme larger.
GROUPS = 200
MOST_SUMS = 5_000

_LIMITS = {"limits", "power_flow"}
_ELECTRICAL = ("capacity_kw", "r_ohm", "x_ohm", "charging_kvar", "tap_pu", "voltage_pu", "kv")

# For some parts of the network: their weights in the rows, their faults' zones, and terms that name them.
_Terms = tuple[sparse.csr_array, Ints, Iterable[tuple[Ints, Ints, Floats]]]


def build_model(offer: Offer, rows: Rows, prices: Floats) -> Model:
    builder, projects = _Builder(offer, rows, prices), offer.projects
    variables, groups = builder.variables, builder.groups
    found = [(np.zeros(1, dtype=np.intp), np.full(1, FALSE), np.zeros(1))]
    for of_part, zone, terms in (*builder.permanent(), *builder.temporary()):
        for part, literal, weight in terms:
            keys, which = distinct(literal * groups + builder.group[zone[part]])
            total = (sparse.csr_array((weight, (which, part)), shape=(len(keys), len(zone))) @ of_part).tocoo()
            found.append((total.col * groups + keys[total.row] % groups, keys[total.row] // groups, total.data))
    owner, literal, weight = map(np.concatenate, zip(*found, strict=True))
    sums, owner = distinct(owner)

    lump = np.zeros((len(rows), builder.circuit.width))
    lump[:, 1 : 1 + len(projects)] = prices.T * ~projects.divisible
    lower, upper = variables.bounds()
    rules, least, most = variables.rules()
    return Model(
        len(projects),
        lower,
        upper,
        rules,
        least,
        most,
        floor=Floor.of(builder.circuit, len(sums), owner, literal, weight),
        row_of_sum=sparse.csr_array(
            (np.ones(len(sums)), (sums // groups, np.arange(len(sums)))), (len(rows), len(sums))
        ),
        price=sparse.csr_array(sparse.csr_array(builder.corners.price.T) @ builder.weights + sparse.csr_array(lump)),
        variant_match=matrix_of(variables.matches, 1 + len(projects)),
        is_mixed=bool(projects.divisible.any()),
        is_limited=builder.is_limited,
        is_unseen=builder.is_unseen(),
    )


class _Builder:
    def __init__(self, offer: Offer, rows: Rows, prices: Floats) -> None:
        everything = offer.everything()
        self._offer, self._network = offer, radial_network(everything)
        network = self._network
        self.variables = Variables(offer, ~closure(unbuildable(offer, everything)[0], offer.projects.needs[::-1]))
        self._devices = devices = self.variables.variants(ON_DEVICE)
        forms = self.variables.weights(devices.element, devices.bought)
        add_rules(self.variables, everything, devices, forms)
        times = (devices.table[name][devices.present] for name in ("remote_h", "switching_h"))
        self._timetable, thresholds = Timetable.of(network, *times), Thresholds(network, rows.measures(network))
        self.corners = find_corners(self.variables, everything, (devices, forms), self._timetable, thresholds, prices)

        self.circuit = Circuit(self.variables.count)
        self.weights, self._device_weights = (matrix_of(f, self.circuit.width) for f in (self.corners.weights, forms))
        self._gear = gear = Gear(self.circuit, network, self._timetable, devices, self._device_weights)
        shape = (len(network.point_zone), len(rows))
        self._below = {
            kind: subtree_weights(network, gear, sparse.coo_array((weight, (point, row)), shape))
            for kind, (weight, point, row) in rows.weights_by_kind(network).items()
        }
        self._situations = situations = Situations.of(network, self._timetable, self.corners)
        trunks = Trunks(network, gear)
        pairs = find_pairs(network, gear, trunks, situations.zone, situations.seat, situations.waiting_section)
        loads = network.loads.point
        counts = sparse.coo_array((np.ones(len(loads)), (loads, 0 * loads)), shape=(shape[0], 1))
        has_loads = (pairs.parts @ subtree_weights(network, gear, counts)).toarray().ravel() > 0
        is_counted = sum(pairs.parts @ each.sum(axis=1) for each in self._below.values()) > 0
        kept = np.flatnonzero(is_counted | (has_loads & situations.pace.delays[pairs.fault]))
        self._pairs, start = pairs[kept], start_zone(network.zones, situations.zone, situations.seat)
        self._steps = steps = find_steps(gear, trunks, self._pairs, start, situations.pace, has_loads[kept])

        # Runs of neighbouring zones, with about as much at stake in each.
        self.groups = int(np.clip(MOST_SUMS // len(rows), 1, GROUPS))
        busy = situations.zone[self._pairs.fault[steps.pair[steps.is_out > TRUE]]]
        load = np.sqrt(group_sums(busy, np.ones(len(busy)), len(network.zones)) + 0.01)
        self.group = ((np.cumsum(load) - load) * self.groups / (load.sum() + 1)).astype(np.intp)
        self.is_limited = bool(len(network.ties.section)) and bool(
            _LIMITS & (network.effects | radial_network(offer.everything(changed=True)).effects)
        )

    def permanent(self) -> Iterator[_Terms]:
        corners, situations, pairs = self.corners, self._situations, self._pairs
        at_least = (corners.seat == Seat.AT_TIE) | self.is_limited | self._first_crew_matters()
        for (quantity, sector), below in self._below.items():
            prices = step_prices(self._network, self._timetable, corners.times_h.T, quantity, sector, at_least=at_least)
            prices *= corners.rate[:, None]
            terms = find_terms(
                self.circuit, situations, self._steps, pairs.fault[self._steps.pair], prices, self.weights
            )
            yield _without_noise(pairs.parts, below), situations.zone[pairs.fault], terms

    def temporary(self) -> Iterator[_Terms]:
        corners, network = self.corners, self._network
        if not corners.temporary_rate.any() and not self._devices.table["fuse_saving"].any():
            return
        reclosing = Reclosing(self.circuit, network, self._devices, self._device_weights)
        start = start_zone(network.zones, corners.zone, corners.seat)
        blinking = corners.rate * (corners.seat != Seat.AT_TIE)
        for find, rate in ((reclosing.temporary, corners.temporary_rate), (reclosing.blinks, blinking)):
            for events in find(np.unique(start[rate > 0])):
                row, spared = np.arange(len(events.top)), np.flatnonzero(events.spared >= 0)
                signs = np.append(np.ones(len(row)), -np.ones(len(spared)))
                entries = (np.append(row, spared), np.append(events.top, events.spared[spared]))
                for (quantity, sector), below in self._below.items():
                    parts = sparse.csr_array((signs, entries), shape=(len(row), below.shape[0]))
                    price = partial(amount_of, network, quantity, sector)
                    terms = reclosing_terms(
                        self.circuit, corners, self.weights, rate, start, events, price, network.reclose_h
                    )
                    yield _without_noise(parts, below), events.zone, terms

    def is_unseen(self) -> Mask:
        """The floor takes every transfer to fit, so it sees nothing of more capacity or less impedance."""
        offer = self._offer
        rows = offer.changes & np.isin(offer.options["field"], _ELECTRICAL)
        return np.isin(np.arange(len(offer.projects)), offer.projects.of_row[rows])

    def _first_crew_matters(self) -> bool:
        """A command too slow for a fault falls to the case's first crew stage, which purchases may move."""
        timetable, devices, network = self._timetable, self._devices, self._network
        if not (self._situations.pace.remote < timetable.first_crew).any() or (network.ties.device < 0).any():
            return False
        later = ~devices.present | (devices.table["switching_h"] > timetable.time_h[timetable.first_crew])
        return len(np.unique(devices.element[later])) == len(network.devices.ids)


def _without_noise(parts: sparse.csr_array, below: sparse.csr_array) -> sparse.csr_array:
    """Each part's weight, and exactly 0 where only rounding is left of a difference."""
    weights = parts @ below
    return sparse.csr_array(weights.multiply(weights > 1e-12 * (abs(parts) @ below)))
