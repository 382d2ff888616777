"""How deep `mesh` searches, and what it says of the rest."""

import numpy as np
import pandas as pd
import pytest

import feederwise as fw
from feeder.mesh.checks import system_of
from feeder.network.mesh.cutsets import depth, remainder
from feeder.network.mesh.cutsets.cuts import Singles
from feeder.network.mesh.effects.states import OutageStates
from random_meshes import as_case, bus_branch


def grid(side):
    ends = [((r, c), (r + dr, c + dc)) for r in range(side) for c in range(side) for dr, dc in ((0, 1), (1, 0))]
    rows = [(f"L{i}", str(a), str(b), 0.5, 10) for i, (a, b) in enumerate(ends) if max(b) < side]
    branches = pd.DataFrame(rows, columns=["id", "from", "to", "failure_rate", "repair_h"])
    loads = pd.DataFrame({"id": branches["to"].unique(), "node": branches["to"].unique(), "customers": 1})
    sources = pd.DataFrame({"id": ["S", "T"], "node": [str((0, 0)), str((side - 1, side - 1))]})
    return fw.Case(branches=branches, loads=loads, sources=sources, settings={"breakers": "every-branch"})


def listed(cuts):
    return dict(zip(zip(cuts["load"], cuts["members"], cuts["states"], strict=True), cuts["failure_rate"], strict=True))


@pytest.fixture
def no_full_search(monkeypatch):
    monkeypatch.setattr(depth.Depth, "_in_full", lambda self, allowed: None)


def test_an_order_too_high_is_refused_with_the_count():
    with pytest.raises(fw.InputError, match=r"order 9 needs about [\d.]+e\+\d+ combinations"):
        fw.mesh(grid(14), order=9)


def test_the_default_order_is_lowered_with_a_warning(monkeypatch):
    case = grid(4)
    second = fw.mesh(case, order=2)
    monkeypatch.setattr(depth, "MOST_WORK_BY_DEFAULT", 50)
    monkeypatch.setattr(depth, "_QUICK_WORK", 0)
    lowered = fw.mesh(case)
    assert lowered.order < 3
    assert any(f"to order {lowered.order} only" in warning.message for warning in lowered.warnings)
    assert set(lowered.cuts["members"]) <= set(second.cuts["members"])


def test_a_sample_of_the_next_order_has_no_bias(monkeypatch):
    case = grid(5).replace(nodes=pd.DataFrame({"id": grid(5).loads["node"], "failure_rate": 0.2, "repair_h": 10}))
    missing = (fw.mesh(case, order=3).loads["failure_rate"] - fw.mesh(case, order=2).loads["failure_rate"]).sum()
    monkeypatch.setattr(remainder, "_ALL_UP_TO", 0)
    system = system_of(case)
    searched, singles = depth.Depth(OutageStates(system), 2), Singles(system, 2)
    sums = np.array([remainder.left_out(searched, singles, seed)[0].sum() for seed in range(20)])
    std_error = sums.std(ddof=1) / len(sums) ** 0.5
    assert abs(sums.mean() - missing) < 3 * std_error < 0.15 * missing


@pytest.mark.usefixtures("no_full_search")
@pytest.mark.parametrize("seed", [*range(10), "grid"])
def test_the_narrows_give_all_the_smallest_cuts(seed):
    if seed == "grid":
        case = grid(4)
    else:
        tables = bus_branch(seed) | {"common_cause": []}
        tables["branches"] += [
            row | {"id": f"{row['id']}b", "planned_rate": 1, "planned_h": 8} for row in tables["branches"][:3]
        ]
        case = as_case(tables, breakers="every-branch")
    result = fw.mesh(case, order=1)
    cuts = fw.mesh(case, order=result.loads["order"].max()).cuts
    size = cuts["members"].map(len)
    assert listed(result.cuts) == pytest.approx(listed(cuts[size == size.groupby(cuts["load"]).transform("min")]))
    assert not any("routes are fewest" in warning.message for warning in result.warnings)


@pytest.mark.usefixtures("no_full_search")
def test_with_common_causes_the_narrows_give_true_cuts_and_a_warning():
    case = fw.load("vargas2012/area")
    result = fw.mesh(case, order=1)
    assert set() < listed(result.cuts).keys() < listed(fw.mesh(case).cuts).keys()
    assert any("may be too low at G" in warning.message for warning in result.warnings)


@pytest.mark.usefixtures("no_full_search")
def test_cuts_found_at_the_narrows_before_the_work_runs_out_are_kept(monkeypatch):
    ends = [(f"{line}{i}" if i else "s", f"{line}{i + 1}" if i < 4 else "t") for line in "abc" for i in range(5)]
    tables = {
        "branches": [{"id": a + b, "from": a, "to": b, "failure_rate": 1, "repair_h": 9} for a, b in ends],
        "loads": [{"id": "town", "node": "t", "customers": 1}],
        "sources": [{"id": "S", "node": "s"}],
    }
    case = as_case(tables, breakers="every-branch")
    whole = fw.mesh(case, order=1)
    assert (len(whole.cuts), whole.warnings) == (125, ())
    monkeypatch.setattr(depth, "MOST_WORK_BY_DEFAULT", 0)
    monkeypatch.setattr(depth, "_LEAST_WORK_AT_NARROWS", 50)
    result = fw.mesh(case, order=1)
    assert 0 < len(result.cuts) < 125
    assert any("may be too low at town" in warning.message for warning in result.warnings)


def test_every_load_of_a_lattice_has_a_cut():
    loads = fw.mesh(grid(12), order=2).loads.drop("(11, 11)")
    assert (loads["cut_count"] > 0).all()
    assert loads.loc["(5, 5)", ["order", "cut_count"]].tolist() == [4, 2]  # its own lines, and the sources'


def test_a_load_whose_first_cut_is_out_of_reach_is_blank_and_named():
    tables = {
        "branches": [{"id": f"L{i}", "from": "s", "to": "t", "failure_rate": 1, "repair_h": 9} for i in range(40)],
        "loads": [{"id": "town", "node": "t", "customers": 1}],
        "sources": [{"id": "S", "node": "s"}],
    }
    result = fw.mesh(as_case(tables, breakers="every-branch"))
    assert result.loads.loc["town", ["failure_rate", "outage_h", "ens_kwh", "asai"]].isna().all()
    assert result.to_dict()["loads"][0]["failure_rate"] is None
    assert any("no cut was found" in w.message and "town" in w.message for w in result.warnings)


@pytest.mark.parametrize("layout", ["double-breaker", "ring"])
def test_a_large_network_leaves_switching_with_two_more_outages_to_the_estimate(monkeypatch, layout):
    case = fw.substation(layouts=[layout], order=1).cases[layout]
    monkeypatch.setattr(remainder, "_SAMPLE", 1e30)
    monkeypatch.setattr(depth, "_MANY_STATES", 0)
    lean, whole = fw.mesh(case), fw.mesh(case, order=3)
    slight = whole.cuts["cut_class"].isin(["SRR", "MSR"])
    assert listed(lean.cuts) == pytest.approx(listed(whole.cuts[~slight]))
    missing = whole.cuts["failure_rate"][slight].sum()
    estimate = lean.loads["left_out_rate"].sum()
    assert 0 < missing * (1 - 1e-9) <= estimate <= (missing + whole.loads["left_out_rate"].sum()) * (1 + 1e-9)
    assert any("ask for order 3" in note for note in lean.assumptions)
