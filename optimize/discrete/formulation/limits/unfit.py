"""For each pair of a fault and a part, the statement that a limit keeps the part from being transferred."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from feeder.arrays import Floats, Ints, Mask, group_sums, nearest_marked
from feeder.radial.analysis.indices import SUMS
from optimize.discrete.formulation.and_graph import FALSE
from optimize.discrete.formulation.device_literals import DeviceLiterals
from optimize.discrete.formulation.limits.nesting import Nesting
from optimize.discrete.formulation.limits.ratings import Ratings
from optimize.discrete.formulation.limits.remote_transfers import RemoteTransfers
from optimize.discrete.formulation.limits.shed_load import ShedLoad, define_shed_load
from optimize.discrete.formulation.pairs import Pairs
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
    nesting: Nesting | None


def find_unfit(
    variables: Variables,
    literals: DeviceLiterals,
    tie_paths: TiePaths,
    ratings: Ratings,
    pairs: Pairs,
    fault_zone: Ints,
    has_one_timing: Mask,
    rows: ConstraintRows,
    clock: Clock,
) -> Unfit:
    """Adds the variables and their constraints.

    `fault_zone` is that of each pair, or −1 where limits are left out. `has_one_timing` marks the zones in which all
    faults have the same times, whatever is bought.
    """
    forms: list[Form] = [([], [])]
    remote = ever = np.zeros(len(fault_zone), dtype=np.intp)
    some, transfers, nesting = np.flatnonzero((fault_zone >= 0) & (pairs.side >= 0)), None, None
    if literals.stages.first_crew and len(some):
        transfers, remote = RemoteTransfers(variables, literals, ratings), remote.copy()
        remote[some] = _remote(transfers, fault_zone[some], pairs.zone[some], forms, clock.part(0.5))
        if transfers.is_certain and not variables.candidates.projects.divisible.any():
            variables.whole = variables.count
        transfers.define_limits()
    if (weight := _common_weight(rows, ratings)) is not None:
        below: Mask = (pairs.meeting == fault_zone) & (pairs.side >= 0)
        shed_load = _shed_load(variables, ratings, weight, len(np.unique(fault_zone[below])))
        if transfers and variables.whole > len(variables.candidates.projects):
            zones = np.unique(fault_zone[some])
            block = transfers.faulted_block[zones]
            is_alone = has_one_timing[zones] & (np.bincount(block)[block] == 1)
            nesting = Nesting(
                transfers, shed_load, dict(zip(zones[is_alone].tolist(), block[is_alone].tolist(), strict=True))
            )
        faults = np.where(below, fault_zone, -1)
        ever = _ever(variables, literals, tie_paths, shed_load, nesting, pairs.zone, faults, forms, clock)
    literals.gates.widen(variables.count)
    inputs = literals.gates.inputs(matrix_of(forms, literals.gates.width))
    assert inputs[0] == FALSE
    return Unfit(inputs[remote], inputs[ever], inputs[ever * ratings.has_flow], nesting)


def _remote(transfers: RemoteTransfers, fault_zone: Ints, zone: Ints, forms: list[Form], clock: Clock) -> Ints:
    """Each pair's place in `forms`."""
    count = len(transfers.block)
    keys, which = np.unique(transfers.faulted_block[fault_zone] * count + transfers.block[zone], return_inverse=True)
    found, last, unfed = np.zeros(len(keys), dtype=np.intp), -1, dict[int, Form]()
    for number, (block, fed) in enumerate(zip(*(each.tolist() for each in np.divmod(keys, count)), strict=True)):
        if block != last:
            last, unfed = block, {} if clock.is_up else transfers.unfed(block)
        if fed in unfed:
            found[number] = len(forms)
            forms.append(unfed[fed])
    return found[which]


def _shed_load(variables: Variables, ratings: Ratings, weight: Floats, faulted_zones: int) -> ShedLoad:
    targets = variables.candidates.targets
    new_ties = np.searchsorted(ratings.network.ties.section, targets.branch[targets.branch_rows]).tolist()
    adds_tie = dict(zip(new_ties, variables.candidates.projects.of_row[targets.branch_rows].tolist(), strict=True))
    return ShedLoad(
        ratings, weight, adds_tie, np.clip(_STEPS_FOR_ALL / max(faulted_zones, 1), _FEWEST_STEPS, _MOST_STEPS)
    )


def _ever(
    variables: Variables,
    literals: DeviceLiterals,
    tie_paths: TiePaths,
    shed_load: ShedLoad,
    nesting: Nesting | None,
    pair_zone: Ints,
    fault_zone: Ints,
    forms: list[Form],
    clock: Clock,
) -> Ints:
    """`fault_zone` is −1 for a pair whose part is not below its fault."""
    network, place, order = shed_load.network, np.zeros(len(fault_zone), dtype=np.intp), np.flatnonzero(fault_zone >= 0)
    zones, faulted = network.zones, np.unique(fault_zone[order]).tolist()
    part = nearest_marked(zones.parent, tie_paths.is_trunk | (zones.parent < 0))
    part_weight = group_sums(part[network.point_zone[network.loads.point]], shed_load.weight, len(zones))
    order = order[np.argsort(fault_zone[order], kind="stable")]
    for zone, own in zip(faulted, np.split(order, np.searchsorted(fault_zone[order], faulted[1:])), strict=False):
        if shortfall := shed_load.shortfall(zone, int(literals.protecting[zone]), clock):
            heads = [island.head for island in shortfall.islands]
            members = np.sort(tie_paths.members(np.array(heads))[1])
            # A trunk that starts again further down is in no pair of this fault, and goes with the part above it.
            inside = np.concatenate([np.arange(head, zones.stop[head]) for head in heads])
            host = nearest_marked(zones.parent, np.isin(np.arange(len(zones)), members) | (zones.parent < 0))[inside]
            weights = group_sums(np.searchsorted(members, host), part_weight[inside], len(members)).tolist()
            unfed = define_shed_load(variables, shortfall, weights)
            if nesting is not None:
                nesting.add(shortfall, unfed, weights)
            own = own[np.isin(pair_zone[own], members)]
            place[own] = len(forms) + np.searchsorted(members, pair_zone[own])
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
