"""Chains against closed forms, exact fractions and published answers."""

import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import feederwise as fw
from feeder.markov import transient
from helpers import ROOT, SHARED, needs_shared, table


def exact(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


def chain(moves, **options):
    return fw.Chain(pd.DataFrame(moves, columns=["from_state", "to_state", "rate_per_hour"]), **options)


def elements(rates, repairs_h):
    return pd.DataFrame({"id": [f"e{i}" for i in range(len(rates))], "failure_rate": rates, "repair_h": repairs_h})


def check_rows(solved, expected):
    assert len(expected)
    for _, state, figure, value, _ in expected.to_numpy():
        if figure == "steady_state_probability":
            assert fw.markov(solved).states.at[state, "probability"] == exact(value, 1e-8)
        else:
            at_time = fw.markov(solved, times_h=[float(figure.split("_")[-1][:-1])]).states_over_time
            assert at_time.set_index("id").at[state, "probability"] == exact(value, 1e-8)


@pytest.mark.parametrize("name", ["markov6", "markov8", "three-lines"])
def test_vargas(name):
    case = fw.load(f"vargas2012/{name}")
    solved = fw.FaultTree(case).chain() if len(case.trees) else fw.Chain(case)
    check_rows(solved, pd.read_csv(ROOT / "cases" / "vargas2012" / name / "expected.csv"))


@needs_shared
def test_the_reference_file_opens_as_it_is():
    expected = pd.read_csv(SHARED / "vargas2012" / "expected.csv").query("scope == 'markov6'").astype({"value": float})
    check_rows(fw.Chain(SHARED / "vargas2012" / "markov_transitions.csv", model="markov6"), expected)


def test_one_repairable_element():
    result = fw.markov(chain([("up", "down", 0.01), ("down", "up", 0.09)], failed=["down"]), times_h=[0, 10, 1e12])
    assert [result.probability, result.frequency, result.duration_h] == exact([0.1, 0.009 * 8760, 1 / 0.09])
    assert [result.up_time_h, result.mttf_h] == exact([100, 100])
    assert result.times["probability"].tolist() == exact([0, 0.1 * (1 - math.exp(-1)), 0.1])
    assert result.times["reliability"].tolist() == exact([1, math.exp(-0.1), 0])


def solve_in_fractions(matrix, right):
    rows = [[*map(Fraction, row), Fraction(value)] for row, value in zip(matrix, right, strict=True)]
    for i in range(len(rows)):
        rows[i:] = sorted(rows[i:], key=lambda row: row[i] == 0)
        pivot = [cell / rows[i][i] for cell in rows[i]]
        rows = [
            pivot if j == i else [a - row[i] * b for a, b in zip(row, pivot, strict=True)] for j, row in enumerate(rows)
        ]
    return [float(row[-1]) for row in rows]


@pytest.mark.parametrize("seed", range(10))
def test_stiff_random_chains_against_exact_fractions(seed):
    random, size = np.random.default_rng(seed), 7
    joined = (random.random((size, size)) < 0.3) | np.roll(np.eye(size, dtype=bool), 1, axis=1)
    rates = 10 ** random.uniform(-12, 3, (size, size)) * joined * (1 - np.eye(size))
    result = fw.markov(chain([(i, j, rates[i, j]) for i, j in np.argwhere(rates)], failed=[size - 1]))
    generator = np.vectorize(Fraction)(rates)
    generator -= np.diag(generator.sum(axis=1))
    steady = solve_in_fractions([*generator.T[1:], [1] * size], [0] * (size - 1) + [1])
    assert result.states["probability"].sort_index().tolist() == exact(steady, 1e-12)
    assert result.mttf_h == exact(solve_in_fractions(generator[:-1, :-1], [-1] * (size - 1))[0], 1e-12)


def product(chances):
    states = np.ones(1)
    for chance in chances:
        states = np.concatenate([states * (1 - chance), states * chance])
    return states


@pytest.mark.parametrize(("count", "times_h"), [(13, [1, 8760]), (16, [])])
def test_many_stiff_elements_against_their_product(count, times_h):
    rates, repairs_h = (
        np.geomspace(1e-3, 100, count),
        np.random.default_rng(0).permutation(np.geomspace(0.01, 3000, count)),
    )
    result = fw.markov(fw.Chain.of_elements(elements(rates, repairs_h), needed=count), times_h=times_h)
    both = rates / 8760 + 1 / repairs_h
    assert np.abs(result.states["probability"] / product(rates / 8760 / both) - 1).max() < 1e-9
    assert result.mttf_h == exact(8760 / rates.sum())
    for time_h, states in result.states_over_time.groupby("time_h"):
        assert np.abs(states["probability"] / product(rates / 8760 / both * -np.expm1(-both * time_h)) - 1).max() < 1e-7
    assert result.warnings == ()


def test_the_three_methods_over_time_agree():
    space = fw.Chain.of_elements(elements([1, 5, 20, 300, 2], [2, 100, 30, 10, 900]), needed=3, crews=1)._space
    for time_h in (0.01, 30, 5000):
        first, *others = (
            method(space.rates, space.initial, time_h).values
            for method in (transient.by_squaring, transient.by_steps, transient.by_krylov)
        )
        assert others == [exact(first, 1e-7)] * 2


@pytest.mark.parametrize(("count", "crews"), [(4, 1), (4, 2), (12, 2)])
def test_like_elements_with_few_crews_are_a_queue(count, crews):
    result = fw.markov(fw.Chain.of_elements(elements([87.6] * count, [20] * count), needed=2, crews=crews))
    weights = np.cumprod([1, *(0.01 * (count - out) / (0.05 * min(out + 1, crews)) for out in range(count))])
    assert result.probability == exact(weights[-2:].sum() / weights.sum())
    assert result.mttf_h == exact(
        sum(weights[: k + 1].sum() / (weights[k] * 0.01 * (count - k)) for k in range(count - 1))
    )


def test_both_ways_of_repairing_a_common_cause():
    pair, storm = elements([87.6, 87.6], [10, 10]), table("id,members,failure_rate,repair_h\nstorm,e0;e1,8.76,50")
    together, apart = (
        fw.markov(fw.Chain.of_elements(pair, needed=1, common_cause=storm, separate_repairs=each))
        for each in (False, True)
    )
    assert together.availability == exact((1 - 1 / 11**2) * (1 - 1 / 21))
    moves = [(0, 1, 0.02), (0, 2, 0.001), (1, 2, 0.011), (1, 0, 0.1), (2, 1, 0.2)]
    by_hand = fw.markov(chain(moves, failed=[2]))
    assert [apart.probability, apart.frequency, apart.mttf_h] == exact(
        [by_hand.probability, by_hand.frequency, by_hand.mttf_h]
    )


def test_a_long_chain_whose_weights_would_overflow():
    moves = [move for i in range(3000) for move in ((i, i + 1, 10.0), (i + 1, i, 1.0))]
    assert fw.markov(chain(moves, failed=[3000])).probability == exact(0.9)


def test_a_chain_that_gets_trapped():
    moves = [("new", "used", 1.0), ("used", "new", 1.0), ("used", "burnt", 1e-9), ("used", "retired", 3e-9)]
    result = fw.markov(chain(moves, failed=["burnt"]))
    assert (result.probability, result.mttf_h, result.to_dict()["mttf_h"]) == (exact(0.25), math.inf, None)
    assert "no way out of burnt, retired" in result.warnings[0].message


def test_commas_in_and_between_the_names_of_states():
    moves = [("1,0", "1", 1.0), ("1", "0", 1.0), ("0", "1,0", 1.0)]
    assert [fw.markov(chain(moves, failed=[names])).probability for names in ("1,0", "0,1")] == exact([1 / 3, 2 / 3])


def test_a_wide_chain_is_factored():
    """Two queues side by side, one a thousand times as fast."""
    steps = [(i, j, j + 1, 0.5) for i in range(220) for j in range(219)]
    steps += [(i, k, j, 1.0) for i, j, k, _ in steps]
    moves = [(f"{i}-{j}", f"{i}-{k}", r) for i, j, k, r in steps] + [
        (f"{j}-{i}", f"{k}-{i}", r / 1e3) for i, j, k, r in steps
    ]
    assert fw.markov(chain(moves)).states.at["100-200", "probability"] == exact(0.5**302)


def test_a_chain_is_saved_whole(tmp_path):
    built = fw.FaultTree(fw.load("invented/transformers")).chain(crews=1)
    built.save(tmp_path / "chain.xlsx")
    assert fw.markov(tmp_path / "chain.xlsx").mttf_h == exact(fw.markov(built).mttf_h)


def test_all_problems_come_at_once():
    moves = table("from_state,to_state,rate_per_hour,mean_h\nup,up,1,\nup,down,,\ndown,up,1,2\ndown,up,-1,\nup,down,,0")
    with pytest.raises(fw.InputError) as refused:
        fw.Chain(moves, states=table("id,initial\nup,0.5\ndwn,0.2"), failed=["out"])
    for words in (
        "that it leaves",
        "no rate",
        "more than one",
        "negative",
        "not between",
        "'down'?",
        "to 0.7",
        "'out'",
    ):
        assert words in str(refused.value)


def test_elements_that_make_no_chain():
    with pytest.raises(fw.InputError, match="to 20 elements, and this has 40"):
        fw.Chain.of_elements(elements([1] * 40, [1] * 40), needed=1)
    with pytest.raises(fw.InputError, match="have none: a"):
        fw.FaultTree({"top": ("or", ["a"])}, events={"a": 0.1}).chain()
