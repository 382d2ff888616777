"""Builds the model of whole projects, on the network with all candidates."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
from scipy import sparse

from feeder.arrays import Floats, Ints, Mask, group_sums
from feeder.network.case import radial_network
from feeder.network.options.projects import closure
from feeder.network.options.targets import ON_DEVICE
from feeder.radial.analysis.sensitivity import Thresholds, amount_of
from feeder.radial.core.stages import Stages
from optimize.discrete.formulation.and_graph import FALSE, TRUE, AndGraph, distinct, widened
from optimize.discrete.formulation.buildable import define_protection_rules, unbuildable
from optimize.discrete.formulation.device_literals import DeviceLiterals
from optimize.discrete.formulation.lower_bound import LowerBound
from optimize.discrete.formulation.model import DiscreteModel
from optimize.discrete.formulation.pairs import find_pairs, start_zone, subtree_weights
from optimize.discrete.formulation.ratings import FLOW_FIELDS, Ratings
from optimize.discrete.formulation.reclosing import ReclosingLiterals
from optimize.discrete.formulation.restoration import StepLiterals, find_steps
from optimize.discrete.formulation.terms import FaultClasses, find_terms, reclosing_terms
from optimize.discrete.formulation.tie_paths import TiePaths
from optimize.discrete.formulation.unfit import find_unfit
from optimize.discrete.formulation.variables import Variables, matrix_of
from optimize.discrete.formulation.vertices import Position, find_vertices
from optimize.options.candidate_set import CandidateSet
from optimize.problem.contributions import step_contributions
from optimize.problem.planning_problem import ConstraintRows
from optimize.solving.clock import Clock

# The lower bound is valid for no other features. It is exact for the first three, and a relaxation for the rest.
LOWER_BOUND_FEATURES = frozenset({"temporary", "planned", "equipment", "commands", "limits", "power_flow"})
# Faults are cut off in groups. More groups take fewer rounds of cuts, but make each programme larger.
GROUPS = 200
MOST_SUMS = 5_000

_LIMITS = {"limits", "power_flow"}

# For some parts of the network: their weights in the rows, their faults' zones, and terms that name them.
_Terms = tuple[sparse.csr_array, Ints, Iterable[tuple[Ints, Ints, Floats]]]


class ModelBuilder:
    def __init__(self, candidates: CandidateSet, rows: ConstraintRows, prices: Floats) -> None:
        full_case = candidates.with_all()
        self._candidates, self._network = candidates, radial_network(full_case)
        network = self._network
        self._rows, self._prices, self._full_case = rows, prices, full_case
        self.is_limited = bool(len(network.ties.section)) and bool(
            _LIMITS & (network.features | radial_network(candidates.with_all(changed=True)).features)
        )
        self.variables = Variables(
            candidates, ~closure(unbuildable(candidates, full_case)[0], candidates.projects.needs[::-1])
        )
        self._devices = devices = self.variables.variants(ON_DEVICE)
        forms = self.variables.weights(devices.element, devices.bought)
        define_protection_rules(self.variables, full_case, devices, forms)
        remote_h, switching_h = (devices.table[name][devices.operable] for name in ("remote_h", "switching_h"))
        self._stages, thresholds = (
            Stages.of(remote_h, switching_h, network),
            Thresholds(network, rows.measures(network)),
        )
        self.vertices = find_vertices(self.variables, full_case, (devices, forms), self._stages, thresholds, prices)

        self.gates = AndGraph(self.variables.count)
        self.weights, self._device_weights = (matrix_of(f, self.gates.width) for f in (self.vertices.weights, forms))
        self._device_literals = literals = DeviceLiterals(
            self.gates, network, self._stages, devices, self._device_weights
        )
        shape = (len(network.point_zone), len(rows))
        self._below = {
            kind: subtree_weights(network, literals, sparse.coo_array((weight, (point, row)), shape))
            for kind, (weight, point, row) in rows.weights_by_kind(network).items()
        }
        self._classes = classes = FaultClasses.of(network, self._stages, self.vertices)
        self._tie_paths = tie_paths = TiePaths(network, literals, is_limited=self.is_limited)
        pairs = find_pairs(network, literals, tie_paths, classes.zone, classes.position, classes.waiting_section)
        loads = network.loads.point
        counts = sparse.coo_array((np.ones(len(loads)), (loads, 0 * loads)), shape=(shape[0], 1))
        has_loads = (pairs.parts @ subtree_weights(network, literals, counts)).toarray().ravel() > 0
        is_counted = sum(pairs.parts @ each.sum(axis=1) for each in self._below.values()) > 0
        kept = np.flatnonzero(is_counted | (has_loads & classes.feasible.delays[pairs.fault]))
        self._pairs, start = pairs[kept], start_zone(network.zones, classes.zone, classes.position)
        self._find_steps = partial(
            find_steps, literals, tie_paths, self._pairs, start, classes.feasible, has_loads[kept]
        )
        self._steps = steps = self._find_steps()

        # Runs of neighbouring zones, with about as much at stake in each.
        groups = int(np.clip(MOST_SUMS // len(rows), 1, GROUPS))
        busy = classes.zone[self._pairs.fault[steps.pair[steps.is_out > TRUE]]]
        load = np.sqrt(group_sums(busy, np.ones(len(busy)), len(network.zones)) + 0.01)
        self._group = ((np.cumsum(load) - load) * groups / (load.sum() + 1)).astype(np.intp)

    def model(self) -> DiscreteModel:
        """It takes every transfer to fit. Its variables follow from what is bought, so it is quick to evaluate."""
        return self._model(self._steps, self._group)

    def limited_model(self, clock: Clock) -> DiscreteModel | None:
        """It knows the limits on transfers, through more variables. Each feeder's faults form one group.

        This comes last, and only once. None where nothing limits a transfer until something is bought.
        """
        if not self.is_limited or self._network.grid is None:
            return None
        literals, pairs, classes = self._device_literals, self._pairs, self._classes
        zone = np.where(classes.position == Position.WITHIN, classes.zone, -1)[pairs.fault]
        ratings = Ratings(self.variables, self._full_case)
        unfit = find_unfit(self.variables, literals, self._tie_paths, ratings, pairs, zone, self._rows, clock)
        self.weights, self._device_weights = (
            widened(w, self.gates.width) for w in (self.weights, self._device_weights)
        )
        return self._model(self._find_steps(unfit), self._network.zone_feeder)

    def _model(self, steps: StepLiterals, group: Ints) -> DiscreteModel:
        variables, projects, rows, prices = self.variables, self._candidates.projects, self._rows, self._prices
        groups = int(group.max()) + 1
        found = [(np.zeros(1, dtype=np.intp), np.full(1, FALSE), np.zeros(1))]
        for of_part, zone, terms in (*self._permanent(steps), *self._temporary()):
            for part, literal, weight in terms:
                keys, which = distinct(literal * groups + group[zone[part]])
                total = (sparse.csr_array((weight, (which, part)), shape=(len(keys), len(zone))) @ of_part).tocoo()
                found.append((total.col * groups + keys[total.row] % groups, keys[total.row] // groups, total.data))
        owner, literal, weight = map(np.concatenate, zip(*found, strict=True))
        sums, owner = distinct(owner)

        lump = np.zeros((len(rows), self.gates.width))
        lump[:, 1 : 1 + len(projects)] = prices.T * ~projects.divisible
        lower, upper = variables.bounds()
        rules, least, most = variables.rules()
        return DiscreteModel(
            len(projects),
            variables.whole,
            lower,
            upper,
            rules,
            least,
            most,
            lower_bound=LowerBound.of(self.gates, len(sums), owner, literal, weight),
            row_of_sum=sparse.csr_array(
                (np.ones(len(sums)), (sums // groups, np.arange(len(sums)))), (len(rows), len(sums))
            ),
            group_of_sum=sums % groups,
            price=sparse.csr_array(sparse.csr_array(self.vertices.price.T) @ self.weights + sparse.csr_array(lump)),
            variant_match=matrix_of(variables.matches, 1 + len(projects)),
            is_mixed=bool(projects.divisible.any()),
            is_limited=self.is_limited,
            is_unseen=self._is_unseen(),
        )

    def _permanent(self, steps: StepLiterals) -> Iterator[_Terms]:
        vertices, classes, pairs = self.vertices, self._classes, self._pairs
        at_least = (vertices.position == Position.AT_TIE) | self.is_limited | self._first_crew_matters()
        for (quantity, sector), below in self._below.items():
            prices = step_contributions(
                self._network, self._stages, vertices.times_h.T, quantity, sector, at_least=at_least
            )
            prices *= vertices.rate[:, None]
            terms = find_terms(self.gates, classes, steps, pairs.fault[steps.pair], prices, self.weights)
            yield _without_noise(pairs.parts, below), classes.zone[pairs.fault], terms

    def _temporary(self) -> Iterator[_Terms]:
        vertices, network = self.vertices, self._network
        if not vertices.temporary_rate.any() and not self._devices.table["fuse_saving"].any():
            return
        reclosing = ReclosingLiterals(self.gates, network, self._devices, self._device_weights)
        start = start_zone(network.zones, vertices.zone, vertices.position)
        blinking = vertices.rate * (vertices.position != Position.AT_TIE)
        for find, rate in ((reclosing.temporary, vertices.temporary_rate), (reclosing.blinks, blinking)):
            for events in find(np.unique(start[rate > 0])):
                row, spared = np.arange(len(events.top)), np.flatnonzero(events.spared >= 0)
                signs = np.append(np.ones(len(row)), -np.ones(len(spared)))
                entries = (np.append(row, spared), np.append(events.top, events.spared[spared]))
                for (quantity, sector), below in self._below.items():
                    parts = sparse.csr_array((signs, entries), shape=(len(row), below.shape[0]))
                    price = partial(amount_of, network, quantity, sector)
                    terms = reclosing_terms(
                        self.gates, vertices, self.weights, rate, start, events, price, network.reclose_h
                    )
                    yield _without_noise(parts, below), events.zone, terms

    def _is_unseen(self) -> Mask:
        """The lower bound takes every transfer to fit, so it sees nothing of more capacity or less impedance."""
        candidates = self._candidates
        rows = candidates.may_change("capacity_kw", *FLOW_FIELDS)
        return np.isin(np.arange(len(candidates.projects)), candidates.projects.of_row[rows])

    def _first_crew_matters(self) -> bool:
        """A command too slow for a fault falls to the case's first crew stage, which purchases may move."""
        stages, devices, network = self._stages, self._devices, self._network
        if not (self._classes.feasible.remote < stages.first_crew).any() or (network.ties.device < 0).any():
            return False
        later = ~devices.operable | (devices.table["switching_h"] > stages.time_h[stages.first_crew])
        return len(np.unique(devices.element[later])) == len(network.devices.ids)


def _without_noise(parts: sparse.csr_array, below: sparse.csr_array) -> sparse.csr_array:
    """Each part's weight, and exactly 0 where only rounding is left of a difference."""
    weights = parts @ below
    return sparse.csr_array(weights.multiply(weights > 1e-12 * (abs(parts) @ below)))
