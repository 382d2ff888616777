"""Small random networks: every state at every load, each solved afresh in another form."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import block_diag
from scipy.optimize import linprog

import feederwise as fw
from generation import YEAR, case_of, hourly_indices, joint_chain, random_parts, two_state

NODES = 4
LINKS = [(0, 1), (1, 2), (2, 0), (2, 3)]


def least_shedding(units, branches, loads, levels, premium):
    """MW shed by (level, load). The flows come from the angles alone, and all levels go into one programme."""
    leaving = np.zeros((len(branches), NODES))
    for row, branch in zip(leaving, branches, strict=True):
        row[[branch["from"], branch["to"]]] = 1, -1
    flow = leaving / np.array([branch["x_pu"] for branch in branches]).reshape(-1, 1)
    at = np.eye(NODES)[:, [part["node"] for part in (*loads, *units)]]
    demand = np.outer(levels, [load["share"] for load in loads])
    limits = np.hstack([np.zeros((2 * len(flow), at.shape[1])), np.vstack([flow, -flow])])
    cost = np.concatenate([1 + premium * np.arange(len(loads))[::-1] / len(loads), np.zeros(len(units) + NODES)])
    free = [(0, unit["capacity_mw"]) for unit in units] + [(None, None)] * NODES
    solution = linprog(
        np.tile(cost, len(levels)),
        block_diag(*[limits] * len(levels)) if branches else None,
        np.tile([branch["capacity_mw"] for branch in branches], 2 * len(levels)) if branches else None,
        block_diag(*[np.hstack([at, -leaving.T @ flow])] * len(levels)),
        (demand @ at[:, : len(loads)].T).ravel(),
        [bound for row in demand for bound in [*((0, mw) for mw in row), *free]],
        options={"presolve": False, "dual_feasibility_tolerance": 1e-10},
    )
    return solution.x.reshape(len(levels), -1)[:, : len(loads)]


def random_network(seed, links=LINKS):
    rng = np.random.default_rng(seed)
    units = [unit | {"node": rng.integers(NODES)} for unit in random_parts(rng, "G", 2, [30, 40, 55])]
    branches = random_parts(rng, "L", len(links), [12, 20, 35, 70])
    for branch, (start, end) in zip(branches, links, strict=True):
        branch |= {"from": start, "to": end, "x_pu": rng.uniform(0.05, 0.5)}
    shares = rng.dirichlet([3] * 3)
    loads = [{"id": f"B{i}", "node": node, "share": shares[i]} for i, node in enumerate(rng.choice(NODES, 3))]
    levels = np.sort(rng.uniform(5, 75, 12))
    hour_level = np.append(rng.integers(len(levels), size=47), len(levels) - 1)
    listed = pd.DataFrame(loads).assign(peak_mw=shares * levels[-1]).drop(columns="share")
    case = case_of(units=units, branches=branches, loads=listed, demand={"load_mw": levels[hour_level]})

    def brute_force(premium=1e-4, common=()):
        """What is shed by (hour, state, load), with the states' probabilities and flows."""
        states, probability, flows = joint_chain(list(map(two_state, [*units, *branches, *common])))
        shed = []
        for state in states:
            down = {part["id"] for part, out in zip([*units, *branches, *common], state, strict=True) if out}
            down |= {name for cause in common if cause["id"] in down for name in cause["members"].split(";")}
            working = ([part for part in parts if part["id"] not in down] for parts in (units, branches))
            shed.append(least_shedding(*working, loads, levels, premium))
        return np.stack(shed, axis=1)[hour_level], probability, flows

    return case, brute_force


def compare(result, shed, probability, flows):
    names = ("lolh_h", "lole_d", "eens_mwh", "lolf")
    expected = hourly_indices(shed.sum(axis=2), probability, flows)
    assert [result.system[name] for name in names] == pytest.approx([expected[name] for name in names], rel=1e-6)
    for position, (_, row) in enumerate(result.loads.iterrows()):
        expected = hourly_indices(shed[:, :, position], probability, flows)
        for name in ("lolh_h", "eens_mwh", "lolf"):
            assert row[name] == pytest.approx(expected[name], rel=1e-6, abs=1e-9)
        assert row["outage_h"] == pytest.approx(expected["lolh_h"] * YEAR / 48, rel=1e-6)
    assert result.causes["eens_mwh"].sum() == pytest.approx(result.system["eens_mwh"], rel=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_a_meshed_network(seed):
    case, brute_force = random_network(seed)
    result = fw.composite(case)
    assert (result.search["enumerated"], result.search["unvisited_probability"]) == (64, 0)
    compare(result, *brute_force())


@pytest.mark.parametrize("seed", range(4))
def test_a_tree(seed):
    case, brute_force = random_network(seed, [(0, 1), (1, 2), (1, 3)])
    compare(fw.composite(case), *brute_force())


def test_the_order_of_shedding_does_not_add_to_the_total():
    case, brute_force = random_network(1)
    shed, probability, _ = brute_force(premium=0)
    assert fw.composite(case).system["eens_mwh"] == pytest.approx((shed.sum(axis=2) @ probability).sum(), rel=1e-7)


def test_a_common_cause():
    case, brute_force = random_network(2)
    common = [{"id": "tower", "members": "L0;L2", "failure_rate": 9, "repair_h": 50}]
    compare(fw.composite(case.replace(common_cause=common)), *brute_force(common=common))


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_holds_when_states_are_left_out(seed):
    case, _ = random_network(seed)
    exact, partial = fw.composite(case), fw.composite(case, method="enumeration", max_states=12)
    assert "precision was not reached" in str(partial.warnings[-1])
    for name in ("lolp", "eens_mwh"):
        assert partial.system[name] < exact.system[name] <= partial.system[name] + partial.system[f"{name}_error"]
        assert ((partial.loads[name] - exact.loads[name]).abs() <= partial.loads[f"{name}_error"]).all()


@pytest.mark.parametrize(("method", "max_states"), [("sampling", 3_000), ("auto", 40)])
def test_the_standard_error_is_the_spread_of_the_samples(method, max_states):
    case, _ = random_network(3)
    exact = fw.composite(case).system["eens_mwh"]
    options = {"method": method, "max_states": max_states, "precision": 1e-9}
    runs = [fw.composite(case, seed=seed, **options).system for seed in range(25)]
    found, errors = np.array([[run["eens_mwh"], run["eens_mwh_error"]] for run in runs]).T
    spread = np.sqrt(np.mean(errors**2))
    assert abs(found.mean() - exact) < 3 * spread / np.sqrt(len(runs))
    assert 0.6 < found.std(ddof=1) / spread < 1.5
    assert fw.composite(case, seed=0, **options).system["eens_mwh"] == found[0]
