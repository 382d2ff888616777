"""Solves one feeder's block on its own, with a price on each project. These run side by side."""

import math
from typing import NamedTuple

import numpy as np

from feeder.arrays import Floats, Ints, Mask
from optimize.discrete.decomposition.blocks import FeederBlock
from optimize.solving.clock import Clock
from optimize.solving.solver import Workspace

# A block's relaxation is nearly whole already, so the solver's own heuristics cost more than they find.
NO_HEURISTICS = {
    f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
}
NO_HEURISTICS |= {"mip_allow_restart": False}
_MOST_PROPOSALS, _NODES = 4, 200


class PricingTask(NamedTuple):
    block: FeederBlock
    weights: Floats  # on the rows of the planning problem
    prices: Floats  # of its projects
    duals: Floats  # of its own rows in the relaxation of the whole, for a bound where the time is too short
    allowed: Mask  # the projects that it may buy
    slack: float
    seconds: float  # at most, so that one hard feeder leaves time for the others


class Proposal(NamedTuple):
    """What one feeder would buy, and what it would then add to each row."""

    bought: Mask
    values: Floats


class Priced(NamedTuple):
    proposals: list[Proposal]  # the best first
    bound: float  # on weights · values + prices · bought, among the projects that were allowed


def price(clock: Clock, task: PricingTask) -> Priced:
    block, count = task.block, len(task.prices)
    cost = task.weights @ block.values
    cost[:count] = task.prices
    relaxed = block.programme.dual_bound(cost, np.pad(task.duals, (0, len(block.programme.most) - len(task.duals))))
    if clock.is_up:
        return Priced([], relaxed)
    clock = clock.lasting(min(task.seconds, clock.left_s))
    barred = np.flatnonzero(~task.allowed & (block.programme.lower[:count] == 0))
    workspace = Workspace.of(block.programme.held(barred, 0, 0), cost, **NO_HEURISTICS)
    if not count:
        solution, _ = workspace.relaxed(clock)
        found, bound = [] if solution.values is None else [solution.values], solution.bound
    else:
        stop = {"slack": task.slack, "gap": 0.0, "cutoff": math.inf}
        found, bound = workspace.integral(count, clock, None, None, nodes=_NODES, **stop)
        if found and len(fractions_in(found[0][: block.whole])) and not clock.is_up:  # a tie feeds a part of a block
            exact, higher = workspace.integral(block.whole, clock, None, None, nodes=_NODES, **stop)
            found, bound = exact or found, max(bound, higher)
    proposals = [Proposal(each[:count] > 0.5, block.values @ each) for each in found[:_MOST_PROPOSALS]]
    return Priced(proposals, max(bound, relaxed))


def fractions_in(values: Floats) -> Ints:
    return np.flatnonzero(np.abs(values - values.round()) > 1e-4)
