"""Cut sets, importance and simulation of two-state elements, against closed forms and truth tables."""

from itertools import product

import numpy as np
import pytest

from feeder.network.cuts import padded, quantify, sums_by_member, unavailability
from feeder.tables.problems import InputError
from feeder.twostate.importance import importance
from feeder.twostate.simulation import simulate

RATE, REPAIR_H = np.array([2.0, 5.0, 9.0, 0.0]), np.array([100.0, 300.0, 200.0, 0.0])
CHANCE = np.array([0, 0, 0, 0.3])


def rule(out):
    return np.column_stack([out[:, 0] | (out[:, 1] & out[:, 2]), out[:, 1] & out[:, 3], out[:, 3] & ~out[:, 2]])


def test_two_in_parallel():
    rate, repair_h = np.array([0.01, 0.02, 0.5]), np.array([4.0, 6.0, 0.0])
    figures = quantify(padded([(0, 1), (2,)]), unavailability(rate, repair_h), rate)
    assert figures.frequency == pytest.approx([0.01 * 0.02 * 10 / 8760, 0.5], rel=1e-4)
    assert figures.duration_h == pytest.approx([2.4, 0], rel=1e-4)
    assert figures.initiated[0] == pytest.approx([0.01 * 0.02 * 6 / 8760, 0.01 * 0.02 * 4 / 8760], rel=1e-4)


def test_importance():
    """Of the cuts {0, 1} and {0, 2}, by the rare-event sum."""
    chance, if_failed = np.array([1e-3, 1e-3, 3e-3]), np.array([4e-3, 1.003e-3, 1.001e-3])
    in_cuts = sums_by_member(padded([(0, 1), (0, 2)]), np.array([1e-6, 3e-6]), 3)
    found = importance(4e-6, chance, if_failed, 4e-6 - in_cuts, in_cuts)
    assert found["birnbaum"] == pytest.approx([4e-3, 1e-3, 1e-3])
    assert found["fussell_vesely"] == pytest.approx([1, 0.25, 0.75])
    assert found["raw"] == pytest.approx([1000, 250.75, 250.25])
    assert found["rrw"] == pytest.approx([np.nan, 4 / 3, 4], nan_ok=True)


def test_simulation_agrees_with_the_truth_table():
    chance = unavailability(RATE, REPAIR_H) + CHANCE
    states = np.array(list(product([False, True], repeat=4)))
    weight, down = np.where(states, chance, 1 - chance).prod(axis=1), rule(states)
    frequency = 0
    for element in range(3):
        leaving = np.where(states[:, element], 8760 / REPAIR_H[element], RATE[element])
        frequency += (weight * leaving) @ (~down & rule(states ^ (np.arange(4) == element)))
    found = simulate(RATE, REPAIR_H, rule, years=8000, seed=1, chance=CHANCE)
    for estimate, exact in ((found.probability, weight @ down), (found.frequency, frequency)):
        assert (abs(estimate.mean - exact) < 3 * estimate.std_error).all()
        assert (estimate.std_error < 0.02 * exact).all()


def test_a_failure_that_is_never_seen_gets_a_bound():
    found = simulate(np.array([1e-9]), np.array([1.0]), lambda out: out, years=100, seed=0)
    assert (found.causes[0, 0], found.frequency.high[0]) == (0, 0.03)


def test_too_many_years_are_refused():
    with pytest.raises(InputError, match="at most 12,500,000 years"):
        simulate(RATE, REPAIR_H, rule, years=1e12, seed=0)


def test_fixed_times_enablers_and_causes():
    fixed, enabler = np.array([True, True, False, False]), np.array([False, False, True, False])
    found = simulate(
        RATE, REPAIR_H, lambda out: out[:, 1] & out[:, 2], years=5000, seed=2, fixed=fixed, enabler=enabler
    )
    chance = unavailability(RATE, REPAIR_H)
    by_cause = RATE[1:3] * (1 - chance[1:3]) * chance[2:0:-1]
    assert found.causes[:, 0] / 5000 == pytest.approx([0, *by_cause, 0], rel=0.05)
    assert found.frequency.mean == pytest.approx(found.causes[1] / 5000)
    assert found.probability.mean == pytest.approx(chance[1] * chance[2], rel=0.05)
