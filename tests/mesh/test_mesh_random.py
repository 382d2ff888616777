"""Random meshes against full enumeration, the exact chain and simulation; random feeders against `evaluate`."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest

import feederwise as fw
import random_networks
from feeder.mesh.checks import system_of
from feeder.network.mesh.cutsets.cuts import minimal_overlaps
from feeder.network.mesh.cutsets.depth import Depth
from feeder.network.mesh.effects.states import OutageStates
from random_meshes import as_case, bus_branch, enumerate_states, node_breaker

FIGURES = ["failure_rate", "outage_h"]


def by_cuts(result):
    return pd.concat([result.loads[FIGURES], pd.DataFrame(result.any_load, index=["*"])[FIGURES]])


@pytest.mark.parametrize("seed", range(14))
def test_cuts_and_figures_agree_with_full_enumeration(seed):
    tables = bus_branch(seed)
    result = fw.mesh(as_case(tables, breakers="every-branch"), order=20, exact=True)
    exact, sums = result.checks.set_index("load"), by_cuts(result)
    for load, (cuts, *figures) in enumerate_states(tables).items():
        if load != "*":
            assert sorted(map(sorted, result.cuts.query("load == @load")["members"])) == sorted(map(sorted, cuts))
        assert result.classes.query("load == @load")["cut_count"].sum() == len(cuts)
        assert exact.loc[load, FIGURES].tolist() == pytest.approx(figures, rel=1e-9, abs=0)
        assert sums.loc[load].tolist() == pytest.approx(figures, rel=0.02, abs=0)
        assert (sums.loc[load] >= np.array(figures) * (1 - 1e-9)).all()
    assert (result.loads["left_out_rate"] == 0).all()


@pytest.mark.parametrize("seed", range(8))
def test_what_a_low_order_leaves_out_is_the_next_order(seed):
    case = as_case(bus_branch(seed), breakers="every-branch")
    cuts = fw.mesh(case, order=20).cuts
    for order in (1, 2):
        loads = fw.mesh(case, order=order).loads
        assert set(loads.index[loads["cut_count"] > 0]) == set(cuts["load"])
        following = cuts[cuts["cut_class"].str.len() == cuts["load"].map(loads["order"] + 1)]
        missing = following.groupby("load")[FIGURES].sum().reindex(loads.index, fill_value=0)
        assert loads[["left_out_rate", "left_out_h"]].to_numpy() == pytest.approx(missing.to_numpy(), abs=0, rel=1e-9)


def every_minimal_set(states, order):
    """By trying each set of states that may stand together."""
    names = [state.name for state in states.all]

    def phases(state):
        return [state, *phases(state - 1)] if names[state] == "switching" else [state]

    found = {}
    for size in range(1, order + 1):
        for cut in combinations(range(len(names)), size):
            kinds = [names[state] for state in cut]
            apart = len({states.all[state].element for state in cut}) == size
            if apart and kinds.count("planned") < 2 and (size < 3 or kinds.count("switching") < 2):
                points = states.lost(cut)
                for version in product(*([None, *phases(state)] for state in cut)) if points else ():
                    if (milder := tuple(state for state in version if state is not None)) != cut:
                        points &= ~states.lost(milder)
                found |= {cut: points} if points else {}
    return found


@pytest.mark.parametrize("seed", [*range(24), 234, 324])
def test_the_search_misses_no_cut_among_breakers_ties_and_maintenance(seed):
    states = OutageStates(system_of(as_case(node_breaker(seed))))
    found = minimal_overlaps(Depth(states, 3, at_most=True))
    studied = states.system.studied
    assert {cut: points & studied for cut, points in found.items() if points & studied} == every_minimal_set(states, 3)


@pytest.mark.parametrize("seed", range(1, 8))
def test_cuts_agree_with_the_exact_chain_and_with_simulation(seed):
    result = fw.mesh(as_case(node_breaker(seed, nodes=3, failing=0.1)), exact=True, years=20_000, seed=seed)
    exact, simulated = (rows.set_index("load") for _, rows in result.checks.groupby("method"))
    left_out = result.loads[["left_out_rate", "left_out_h"]].sum().to_numpy()
    assert (abs(by_cuts(result) - exact[FIGURES]) <= 0.1 * exact[FIGURES] + left_out).all(axis=None)
    for column in FIGURES:
        seen = exact["failure_rate"] * 20_000 > 50
        reach = simulated[f"{column}_high"] - simulated[column]
        assert (abs(simulated[column] - exact[column]) <= 1.75 * reach)[seen].all()


@pytest.mark.parametrize("seed", range(20))
def test_single_faults_of_a_random_feeder_are_those_of_the_radial_engine(seed):
    case = random_networks.as_case(random_networks.random_network(seed, ties=seed % 2))
    # Two protective devices at one end trip in an order on which the engines differ.
    protective = case.devices[case.devices["kind"] != "switch"].query("branch != ''")
    case = case.replace(devices=case.devices.drop(protective.index[protective.duplicated(["branch", "at"])]))
    radial, meshed = fw.evaluate(case).loads, fw.mesh(case, order=1).loads
    first_order = meshed["order"] == 1
    numbers = radial.select_dtypes("number").columns
    pd.testing.assert_frame_equal(meshed.loc[first_order, numbers], radial.loc[first_order, numbers], rtol=1e-4)
