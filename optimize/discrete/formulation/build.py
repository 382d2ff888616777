"""Builds the model of whole projects, on the network with all candidates."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from feeder.arrays import Floats, Ints, Mask, group_sums
from feeder.network.case import radial_network
from feeder.network.compiled.times import RESPONSE
from feeder.network.options.projects import closure
from feeder.network.options.targets import ON_BRANCH, ON_DEVICE
from feeder.radial.analysis.indices import Quantity
from feeder.radial.analysis.sensitivity import Thresholds, amount_of
from feeder.radial.core.interruptions import RestorationMode
from feeder.radial.core.stages import FeasibleSteps, Stages
from optimize.discrete.formulation.and_graph import FALSE, TRUE, AndGraph, Terms, distinct, widened
from optimize.discrete.formulation.buildable import define_protection_rules, unbuildable
from optimize.discrete.formulation.device_literals import DeviceLiterals
from optimize.discrete.formulation.limits.ratings import FLOW_FIELDS, Ratings
from optimize.discrete.formulation.limits.unfit import find_unfit
from optimize.discrete.formulation.lower_bound import LowerBound
from optimize.discrete.formulation.model import DiscreteModel
from optimize.discrete.formulation.pairs import Pairs, find_pairs, start_zone, subtree_weights
from optimize.discrete.formulation.reclosing import ReclosingLiterals
from optimize.discrete.formulation.restoration import StepLiterals, find_steps
from optimize.discrete.formulation.supplements.backups import BackupSavings, StepPrices
from optimize.discrete.formulation.supplements.search import SearchCells, SearchLiterals, least_and_slope
from optimize.discrete.formulation.terms import FaultClasses, PartTerms, find_terms, reclosing_terms
from optimize.discrete.formulation.tie_paths import TiePaths
from optimize.discrete.formulation.variables import Variables, matrix_of
from optimize.discrete.formulation.vertices import Position, find_vertices
from optimize.options.candidate_set import CandidateSet
from optimize.problem.contributions import by_step
from optimize.problem.planning_problem import ConstraintRows
from optimize.solving.clock import Clock

# The lower bound is valid for no other features. It is exact for the first three, and a relaxation for the rest.
LOWER_BOUND_FEATURES = frozenset(
    {"temporary", "planned", "equipment", "commands", "limits", "power_flow", "patrols", "backups"}
)
NESTING_FEATURES = frozenset({"temporary", "planned", "limits", "power_flow"})  # see limits/nesting.py
# Faults are cut off in groups. More groups take fewer rounds of cuts, but make each programme larger.
GROUPS = 200
MOST_SUMS = 5_000

_LIMITS = {"limits", "power_flow"}
_LEAST, _SLOPE = 0, 1  # a step's price at the shortest search, and what each further hour adds to it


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
        branches, self._has_products = self.variables.variants(ON_BRANCH), False  # of the search and another choice
        self._cells = cells = SearchCells(network, devices, branches) if "patrols" in candidates.features else None
        self.vertices = find_vertices(
            self.variables, full_case, (branches, cells), (devices, forms), self._stages, thresholds, prices
        )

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
        holds_backup = self._holds_backup(pairs)
        is_counted |= holds_backup.sum(axis=1) > 0
        kept = np.flatnonzero(is_counted | (has_loads & classes.feasible.delays[pairs.fault]))
        self._backup_pairs = sparse.csc_array(holds_backup[kept])
        self._pairs, start = pairs[kept], start_zone(network.zones, classes.zone, classes.position)
        self._find_steps = partial(
            find_steps, literals, tie_paths, self._pairs, start, classes.feasible, has_loads[kept]
        )
        self._steps = steps = self._find_steps()

        groups = int(np.clip(MOST_SUMS // len(rows), 1, GROUPS))
        busy = classes.zone[self._pairs.fault[steps.pair[steps.is_out > TRUE]]]
        self._groups, self._group = groups, _runs(busy, len(network.zones), groups)

    def model(self) -> DiscreteModel:
        """It takes every transfer to fit. Its variables follow from what is bought, so it is quick to evaluate."""
        return self._model(self._steps, self._group, fits=True)

    def limited_model(self, clock: Clock) -> DiscreteModel | None:
        """It knows the limits on transfers, through more variables. Each feeder's faults form one group.

        This comes last, and only once. None where nothing limits a transfer until something is bought.
        """
        if not self.is_limited or self._network.grid is None:
            return None
        literals, pairs, classes = self._device_literals, self._pairs, self._classes
        zone = np.where(classes.position == Position.WITHIN, classes.zone, -1)[pairs.fault]
        ratings = Ratings(self.variables, self._full_case)
        unfit = find_unfit(
            self.variables, literals, self._tie_paths, ratings, pairs, zone, self._has_one_timing(), self._rows, clock
        )
        self.weights, self._device_weights = (
            widened(w, self.gates.width) for w in (self.weights, self._device_weights)
        )
        model = self._model(self._find_steps(unfit), self._network.zone_feeder, fits=False)
        return replace(model, nesting=unfit.nesting)

    def _has_one_timing(self) -> Mask:
        """For each zone, that its faults all have the same times."""
        vertices, count = self.vertices, len(self._network.zones)
        if self._candidates.features - NESTING_FEATURES:
            return np.zeros(count, dtype=bool)
        fails = (vertices.rate > 0) & (vertices.position == Position.WITHIN)
        timings = np.unique(np.column_stack([vertices.zone, vertices.times_h])[fails], axis=0)
        return np.bincount(timings[:, 0].astype(np.intp), minlength=count) == 1

    def _model(self, steps: StepLiterals, group: Ints, *, fits: bool) -> DiscreteModel:
        variables, projects, rows, prices = self.variables, self._candidates.projects, self._rows, self._prices
        nothing = Terms(np.arange(1), np.arange(1), np.full(1, FALSE), np.zeros(1))
        found = [nothing, *self._all_terms(steps, group, fits=fits)]
        row, owner, literal, weight = Terms.joined(found).without_negatives()
        groups = max(int(owner.max()), int(group.max())) + 1
        sums, owner = distinct(row * groups + owner)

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
            branching=self._branching(),
        )

    def _terms(self, steps: StepLiterals, which: int, owner: Ints) -> Iterator[Terms]:
        """With the least prices or with the slopes, summed for the owner of each vertex."""
        owners = int(owner.max(initial=0)) + 1
        for of_part, terms in (*self._permanent(steps, which), *self._temporary(which)):
            for part, vertex, literal, weight in terms:
                keys, key = distinct(literal * owners + owner[vertex])
                total = (sparse.csr_array((weight, (key, part)), shape=(len(keys), of_part.shape[0])) @ of_part).tocoo()
                yield Terms(total.col.astype(np.intp), keys[total.row] % owners, keys[total.row] // owners, total.data)

    def _price(
        self, kind: tuple[Quantity, int], which: int, mode: RestorationMode, duration_h: Floats, vertex: Any
    ) -> Floats:
        """Of interruptions by the faults of those vertices."""
        if not self._cells or RESPONSE not in mode.waits_on:
            return amount_of(self._network, *kind, duration_h) * (which == _LEAST)
        more_h, is_mixed = self.vertices.more_search_h[vertex], self._candidates.shortens_times
        return least_and_slope(self._network, *kind, duration_h, more_h, is_mixed=is_mixed)[which]

    def _step_prices(self, kind: tuple[Quantity, int], which: int) -> Floats:
        """(vertices, steps), for one fault."""
        vertices, classes, stages = self.vertices, self._classes, self._stages
        at_least = (vertices.position == Position.AT_TIE) | self.is_limited | self._first_crew_matters()
        # A command may be too slow for the shortest search, and a backup may spare a part a dearer step.
        at_least |= (vertices.more_search_h > 0) & (
            FeasibleSteps.of(stages, vertices.times_h.T).remote < stages.first_crew
        )
        is_backed = np.isin(classes.of_bundle, self._pairs.fault[self._backup_pairs.indices])
        at_least[classes.vertex[np.repeat(is_backed, np.diff(classes.first))]] = True
        price = partial(self._price, kind, which, vertex=(slice(None), None))
        return by_step(stages, vertices.times_h.T, price, (at_least, vertices.feasible(stages)))

    def _permanent(self, steps: StepLiterals, which: int) -> Iterator[tuple[sparse.csr_array, Iterator[PartTerms]]]:
        """The weights of some parts of the network in the rows, and terms that name those parts."""
        for kind, below in self._below.items():
            if (prices := self._step_prices(kind, which) * self.vertices.rate[:, None]).any():
                terms = find_terms(
                    self.gates, self._classes, steps, self._pairs.fault[steps.pair], prices, self.weights
                )
                yield _without_noise(self._pairs.parts, below), terms

    def _holds_backup(self, pairs: Pairs) -> sparse.csr_array:
        """(pairs, backups): that the backup is in the pair's part."""
        network, backups = self._network, self._network.backups
        if backups is None:
            return sparse.csr_array((len(pairs.fault), 0))
        point, count = len(network.sections.ids) + backups.grid.tie_places[0], len(backups.ids)
        at_point = sparse.coo_array((np.ones(count), (point, np.arange(count))), (len(network.point_zone), count))
        return sparse.csr_array(pairs.parts @ subtree_weights(network, self._device_literals, at_point) > 0.5)

    def _all_terms(self, steps: StepLiterals, group: Ints, *, fits: bool) -> Iterator[Terms]:
        """Owned by their groups. With `fits`, every transfer does, and the search has groups of its own."""
        vertices, gates, cells = self.vertices, self.gates, self._cells
        searches = cells is not None and bool(vertices.more_search_h.any())
        least = Terms.joined(self._terms(steps, _LEAST, group[vertices.zone]))
        # The search counts only for those who would wait for it if every transfer did fit, which has far fewer terms.
        waiting = steps if self._network.backups else self._steps
        slopes = Terms.joined(self._terms(waiting, _SLOPE, vertices.cell) if searches else ())
        if self._network.backups:
            prices = [
                StepPrices(*kind, below, self._step_prices(kind, _LEAST), self._step_prices(kind, _SLOPE))
                for kind, below in self._below.items()
                if kind[0] != "momentary_rate"  # a backup makes no interruption longer
            ]
            faults = vertices, self.weights, self._classes
            savings = BackupSavings(
                self._network, self._device_literals, faults, self._pairs, steps, whole_islands=fits
            )
            outright, by_hour = savings.find(self._backup_pairs, self._candidates, prices)
            least, slopes = (
                outright.taken_off(least, group[vertices.zone], gates),
                by_hour.taken_off(slopes, vertices.cell, gates),
            )
        yield least
        if cells and searches:
            count, adds = len(cells.parent), np.flatnonzero(vertices.added_search_h > 0)
            patrols = vertices.cell[adds], gates.inputs(self.weights[adds]), vertices.added_search_h[adds]
            search = SearchLiterals(gates, cells, self._device_weights, patrols)
            products, of_cell = search.times_search(slopes.owned_by(np.arange(count))), np.zeros(count, dtype=np.intp)
            of_cell[vertices.cell[vertices.section >= 0]] = group[vertices.zone[vertices.section >= 0]]
            self._has_products = bool((slopes.literal != TRUE).any())
            yield products.owned_by(self._groups + _runs(products.owner, count, self._groups) if fits else of_cell)

    def _temporary(self, which: int) -> Iterator[tuple[sparse.csr_array, Iterator[PartTerms]]]:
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
                for kind, below in self._below.items():
                    parts = sparse.csr_array((signs, entries), shape=(len(row), below.shape[0]))
                    price = partial(self._price, kind, which)
                    terms = reclosing_terms(
                        self.gates, vertices, self.weights, rate, start, events, price, network.reclose_h
                    )
                    yield _without_noise(parts, below), terms

    def _branching(self) -> tuple[Ints, ...]:
        return self._cells.projects(self._devices) if self._cells and self._has_products else ()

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


def _runs(busy: Ints, count: int, groups: int) -> Ints:
    """Runs of neighbouring zones or cells, with about as much at stake in each. `busy` has one for each term."""
    load = np.sqrt(group_sums(busy, np.ones(len(busy)), count) + 0.01)
    return ((np.cumsum(load) - load) * groups / (load.sum() + 1)).astype(np.intp)


def _without_noise(parts: sparse.csr_array, below: sparse.csr_array) -> sparse.csr_array:
    """Each part's weight, and exactly 0 where only rounding is left of a difference."""
    weights = parts @ below
    return sparse.csr_array(weights.multiply(weights > 1e-12 * (abs(parts) @ below)))
