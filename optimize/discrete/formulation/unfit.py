"""For each pair of a fault and a part, the statement that a limit keeps the part from being transferred."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from feeder.arrays import Floats, Ints, Mask, group_sums, nearest_marked
from feeder.radial.analysis.indices import SUMS
from optimize.discrete.formulation.and_graph import FALSE
from optimize.discrete.formulation.device_literals import DeviceLiterals
from optimize.discrete.formulation.pairs import Pairs
from optimize.discrete.formulation.ratings import Ratings
from optimize.discrete.formulation.remote_transfers import RemoteTransfers
from optimize.discrete.formulation.shed_load import ShedLoad, define_shed_load
from optimize.discrete.formulation.tie_paths import TiePaths
from optimize.discrete.formulation.variables import Form, Variables, matrix_of
from optimize.problem.planning_problem import ConstraintRows
from optimize.solving.clock import Clock

_STEPS_FOR_ALL, _FEWEST_STEPS, _MOST_STEPS = 100_000, 100, 20_000  # of the knapsacks' searches


@dataclass(frozen=True)
class Unfit:
    """A literal for each pair, which is FALSE where no limit is modelled."""

    remote: Ints  # at the last remote stage. It also says all that the devices do to that transfer.
    ever: Ints
    early: Ints  # as `ever`, where that says more about the remote stages than their own constraints do


def find_unfit(
    variables: Variables,
    literals: DeviceLiterals,
    tie_paths: TiePaths,
    ratings: Ratings,
    pairs: Pairs,
    fault_zone: Ints,
    rows: ConstraintRows,
    clock: Clock,
) -> Unfit:
    """`fault_zone` is that of each pair, or −1 where limits are left out. Adds the variables and their constraints."""
    forms: list[Form] = [([], [])]
    remote = _remote(variables, literals, ratings, pairs, fault_zone, forms, clock.part(0.5))
    ever = _ever(variables, literals, tie_paths, ratings, pairs, fault_zone, rows, forms, clock)
    literals.gates.widen(variables.count)
    inputs = literals.gates.inputs(matrix_of(forms, literals.gates.width))
    assert inputs[0] == FALSE
    return Unfit(inputs[remote], inputs[ever], inputs[ever * ratings.has_flow])


def _remote(
    variables: Variables,
    literals: DeviceLiterals,
    ratings: Ratings,
    pairs: Pairs,
    fault_zone: Ints,
    forms: list[Form],
    clock: Clock,
) -> Ints:
    """Each pair's place in `forms`. A fault on a lateral counts as one in the block that the lateral leaves."""
    zones, place = ratings.network.zones, np.zeros(len(fault_zone), dtype=np.intp)
    some = np.flatnonzero((fault_zone >= 0) & (pairs.side >= 0))
    if not literals.stages.first_crew or not len(some):
        return place
    transfers = RemoteTransfers(variables, literals, ratings)
    faulted = transfers.block[nearest_marked(zones.parent, ratings.topology.is_tied | (zones.parent < 0))][
        fault_zone[some]
    ]
    keys, which = np.unique(faulted * len(zones) + transfers.block[pairs.zone[some]], return_inverse=True)
    found, last, unfed = np.zeros(len(keys), dtype=np.intp), -1, dict[int, Form]()
    for number, (block, fed) in enumerate(zip(*(each.tolist() for each in np.divmod(keys, len(zones))), strict=True)):
        if block != last:
            last, unfed = block, {} if clock.is_up else transfers.unfed(block)
        if fed in unfed:
            found[number] = len(forms)
            forms.append(unfed[fed])
    place[some] = found[which]
    if transfers.is_certain and not variables.candidates.projects.divisible.any():
        variables.whole = variables.count
    transfers.define_limits()
    return place


def _ever(
    variables: Variables,
    literals: DeviceLiterals,
    tie_paths: TiePaths,
    ratings: Ratings,
    pairs: Pairs,
    fault_zone: Ints,
    rows: ConstraintRows,
    forms: list[Form],
    clock: Clock,
) -> Ints:
    network, place = ratings.network, np.zeros(len(fault_zone), dtype=np.intp)
    if (weight := _common_weight(rows, ratings)) is None:
        return place
    zones, targets = network.zones, variables.candidates.targets
    part = nearest_marked(zones.parent, tie_paths.is_trunk | (zones.parent < 0))
    part_weight = group_sums(part[network.point_zone[network.loads.point]], weight, len(zones))
    new_ties = np.searchsorted(network.ties.section, targets.branch[targets.branch_rows]).tolist()
    adds_tie = dict(zip(new_ties, variables.candidates.projects.of_row[targets.branch_rows].tolist(), strict=True))
    below: Mask = (pairs.meeting == fault_zone) & (pairs.side >= 0)
    faulted = np.unique(fault_zone[below]).tolist()
    steps = np.clip(_STEPS_FOR_ALL / max(len(faulted), 1), _FEWEST_STEPS, _MOST_STEPS)
    shed_load, order = ShedLoad(ratings, weight, adds_tie, steps), np.flatnonzero(below)
    order = order[np.argsort(fault_zone[order], kind="stable")]
    for zone, own in zip(faulted, np.split(order, np.searchsorted(fault_zone[order], faulted[1:])), strict=False):
        if shortfall := shed_load.shortfall(zone, int(literals.protecting[zone]), clock):
            members = np.sort(tie_paths.members(np.array(shortfall.heads))[1])
            # A trunk that starts again further down is in no pair of this fault, and goes with the part above it.
            inside = np.concatenate([np.arange(head, zones.stop[head]) for head in shortfall.heads])
            host = nearest_marked(zones.parent, np.isin(np.arange(len(zones)), members) | (zones.parent < 0))[inside]
            weights = group_sums(np.searchsorted(members, host), part_weight[inside], len(members))
            unfed = define_shed_load(variables, shortfall, weights.tolist())
            own = own[np.isin(pairs.zone[own], members)]
            place[own] = len(forms) + np.searchsorted(members, pairs.zone[own])
            forms += [([1 + variable], [1.0]) for variable in unfed]
    return place


def _common_weight(rows: ConstraintRows, ratings: Ratings) -> Floats | None:
    """The customers or the average kW of the loads, if every index weighs a feeder's loads by that."""
    weights = {
        SUMS[i.index].weight if i.index in SUMS and i.scope in ("system", "feeder") else "" for i in rows.indices
    }
    if weights == {"customers"} or weights == {"avg_kw"}:
        return getattr(ratings.network.loads, weights.pop())
    return None
