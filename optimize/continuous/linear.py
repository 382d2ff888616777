"""The linear programme of Arriagada (1994), and successive linear programming until the plan is exact."""

import math

import numpy as np

from feeder.arrays import Floats, Ints
from optimize.continuous.levers import RATE
from optimize.continuous.model import Answer, ContinuousModel, Reduction
from optimize.problem.planning_problem import COST, TOLERANCE, Goal
from optimize.solving.clock import Clock
from optimize.solving.solver import Programme

_MOST_ROUNDS = 40
_ROOM_TO_SPARE = 1e3  # times the budget, so that a bound that it implies never binds


def first_order(model: ContinuousModel, goal: Goal) -> Answer:
    """The published plan: the programme at the present rates and times. Its values are what it predicts."""
    return _step(model, goal, Reduction(np.zeros_like(model.reach), model.first_cell[:-1]), 1.0)


def polish(model: ContinuousModel, goal: Goal, choice: Reduction, clock: Clock) -> Answer | None:
    """A plan that truly meets the limits, and is the best nearby in the same cells.

    A round errs by Δrate × Δtime. So rates may move less after each round that errs, and in the end not at all.
    """
    best, freedom = None, 1.0
    for _ in range(_MOST_ROUNDS):
        step = _step(model, goal, choice, freedom)
        if step.choice is None:
            break
        choice, value = step.choice, model.value(step.choice)
        error = np.abs(value - step.value)
        exact = not freedom or (error <= 1e-3 * TOLERANCE * np.maximum(model.present, value)).all()
        if goal.is_met(value, model.present) and exact:
            settled = best is not None and value[goal.objective] >= best.value[goal.objective] * (1 - TOLERANCE)
            # This round's duals belong to the point that it started from, which is the plan once it has settled.
            best = Answer(choice, value, step.duals, -math.inf)
            if settled or clock.is_up:
                break
        else:
            freedom = freedom / 4 if freedom > 1e-7 else 0.0
    return best


def _step(model: ContinuousModel, goal: Goal, around: Reduction, freedom: float) -> Answer:
    answer = _solve_around(model, goal, around, freedom)
    return answer if answer.choice else _solve_around(model, goal.eased(model.present), around, freedom)


def _solve_around(model: ContinuousModel, goal: Goal, around: Reduction, freedom: float) -> Answer:
    options = model.options
    bought, gradient, value = options.quantities(around.taken), model.gradient(around), model.value(around)
    at_zero = value - gradient @ bought
    if not len(bought):
        met = goal.is_met(value, model.present)
        return Answer(around if met else None, value, np.zeros(len(value)), value[goal.objective] if met else math.inf)

    programme = Programme()
    share = _define_shares(programme, model, around, freedom)
    rows = define_limits(programme, goal, share, gradient * options.most, at_zero)
    _define_cells(programme, model, around, share)
    solution = programme.minimise(share, gradient[goal.objective] * options.most)

    duals = np.zeros(len(value))
    if solution.values is None:
        return Answer(None, value, duals, solution.bound)
    duals[list(rows)] = np.maximum(-solution.duals[list(rows.values())], 0)
    bought = np.clip(solution.values, 0, 1) * options.most
    # The solver's rounding must not show as a purchase.
    no_effect = (np.abs(gradient * bought) <= TOLERANCE / 4 * np.abs(value)[:, None])[:COST].all(axis=0)
    bought[no_effect & (solution.values < 1e-7) & (bought < TOLERANCE)] = 0
    value = at_zero + gradient @ bought
    return Answer(Reduction(options.totals(bought), around.cell), value, duals, value[goal.objective])


def define_limits(programme: Programme, goal: Goal, variables: Ints, change: Floats, at_zero: Floats) -> dict[int, int]:
    """at_zero + change @ variables ≤ most. Gives the programme's row for each row that has a limit."""
    room = goal.upper - at_zero
    room[np.abs(room) <= TOLERANCE / 4 * np.abs(at_zero)] = 0  # what is met but for rounding needs no purchase
    if math.isfinite(goal.budget) and (dear := change[COST] > 0).any() and (change[COST] >= 0).all():
        # Beside a price far above the budget, the others would be lost in the solver's tolerance.
        price = change[COST, dear]
        programme.hold_below(variables[dear], _ROOM_TO_SPARE * max(room[COST], price.min()) / price)
    limited = np.flatnonzero(np.isfinite(goal.upper)).tolist()
    return {row: programme.add_row(variables, change[row], room[row]) for row in limited}


def _define_shares(programme: Programme, model: ContinuousModel, around: Reduction, freedom: float) -> Ints:
    """0 ≤ Δ ≤ its bound, for each option. A rate that multiplies a bought time stays near where it is."""
    options, leeway = model.options, model.reach.copy()
    leeway[model.reach[:, :RATE].any(axis=1), RATE] *= freedom
    lower, upper = (options.quantities(around.taken + sign * leeway) / options.most for sign in (-1, 1))
    return programme.add_variables(lower, upper)


def _define_cells(programme: Programme, model: ContinuousModel, around: Reduction, share: Ints) -> None:
    """normal · (times − Δtimes) ≤ level, for each face of a branch's cell, so that the same rules hold."""
    options = model.options
    first = np.searchsorted(options.branch, np.arange(len(around.cell) + 1))
    for branch in np.flatnonzero(np.diff(model.first_cell) > 1):
        own = np.arange(first[branch], first[branch + 1])
        for normal, level in model.cells[around.cell[branch]].cuts():
            shortening = np.append(normal, 0.0)[options.lever[own]] * options.most[own]
            programme.add_row(share[own], -shortening, level - normal @ options.present[branch, :RATE])
