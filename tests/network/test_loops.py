"""Loops within one zone, a meshed top, and the loops that are refused."""

import random
from dataclasses import asdict
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import feederwise as fw
from helpers import SHARED, needs_shared, plus, small_case
from random_loops import meshed_top

BRANCH = "id,from,to,failure_rate,repair_h,normally_open,capacity_kw,r_ohm\n"
DEVICE = "id,branch,at,kind,switching_h\n"
# Two transformers with a closed coupler, a feeder on each busbar, and a tie between their ends.
STATION = {
    "branches": BRANCH
    + "T1,HV,A,0.1,100,,\nT2,HV,B,0.1,100,,\nC,A,B,0,0,,\nF,A,f,0.2,4,,\nG,B,g,0.3,4,,\ntie,f,g,0,0,1,",
    "devices": DEVICE
    + "\n".join(
        f"{b}{at},{b},{at},breaker,1"
        for b, at in map(str.split, ["T1 HV", "T1 A", "T2 HV", "T2 B", "C A", "F A", "G B"])
    )
    + "\nopen,tie,g,switch,1",
    "loads": "id,node,customers,avg_kw\nLf,f,10,600\nLg,g,30,600",
    "nodes": "id,failure_rate,repair_h\nA,0.01,8",
    "sources": "id,node\nS,HV",
}
CLOSED = {**STATION, "branches": STATION["branches"].replace("tie,f,g,0,0,1", "tie,f,g,0,0,")}


def test_the_faults_of_twin_service_drops_all_count():
    twins = plus("branches", "D1,n2,c,0.01,5", "D2,c,n2,0.02,5") | plus("loads", "C,c,10,5")
    result = fw.evaluate(small_case(**twins))
    assert result.loads.loc["C", ["failure_rate", "outage_h"]].tolist() == pytest.approx([0.33, 0.8 + 0.65])
    assert result.loads.loc["A", "outage_h"] == pytest.approx(0.8 + 0.13)
    assert any("D1, D2" in note for note in result.assumptions)


def limited_feeders(draw, flow):
    """Two feeders with a tie between their ends. Every other section has no device."""
    rows, devices = [{"id": "tie", "from": "a5", "to": "b5", "normally_open": True}], [("tie", "b5", "switch")]
    for name in "ab":
        for n in range(6):
            above = f"{name}{n - 1}" if n else "S"
            ends = draw.sample([above, f"{name}{n}"], 2)
            numbers = {"failure_rate": draw.random(), "temporary_rate": draw.random(), "repair_h": draw.uniform(3, 9)}
            numbers |= {"capacity_kw": draw.uniform(550, 800) if n % 2 else 1e4}
            if flow:
                numbers |= {"r_ohm": draw.uniform(1, 3), "x_ohm": draw.uniform(1, 3), "charging_kvar": draw.random()}
            rows.append({"id": f"{name}{n}", "from": ends[0], "to": ends[1], **numbers})
            devices += [] if n % 2 else [(f"{name}{n}", above, "switch" if n else "breaker")]
    nodes = [row["id"] for row in rows[1:]]
    return fw.Case(
        branches=pd.DataFrame(rows),
        devices=pd.DataFrame(devices, columns=["branch", "at", "kind"]).assign(id=lambda d: d["branch"], switching_h=1),
        loads=pd.DataFrame({"id": nodes, "node": nodes, "customers": draw.sample(range(1, 999), 12), "avg_kw": 100}),
        sources=pd.DataFrame({"id": ["S"], "node": "S"}),
        settings={"nominal_kv": 11, "min_voltage_pu": draw.uniform(0.8, 0.92)} if flow else None,
    )


@pytest.mark.parametrize("seed", range(6))
def test_splitting_branches_in_parallel_changes_no_index(seed):
    draw = random.Random(seed)
    case = limited_feeders(draw, flow=seed % 2)
    branches = case.branches
    split = ~branches["id"].isin(case.devices["branch"])
    shares = np.array([draw.choice([0.5, draw.uniform(0.1, 0.9)]) for _ in range(split.sum())])
    halves = []
    for share, mark in ((shares, ""), (1 - shares, "'")):
        half = branches[split].assign(id=lambda rows, mark=mark: rows["id"] + mark)
        for name in half.columns.intersection(["failure_rate", "temporary_rate", "capacity_kw", "charging_kvar"]):
            half[name] *= share
        for name in half.columns.intersection(["r_ohm", "x_ohm"]):
            half[name] /= share
        halves.append(half.rename(columns={"from": "to", "to": "from"}) if mark else half)
    twinned = case.replace(branches=pd.concat([branches[~split], *halves]).sample(frac=1, random_state=seed))
    whole, in_parallel = fw.evaluate(case), fw.evaluate(twinned)
    assert asdict(in_parallel.system) == pytest.approx(asdict(whole.system), rel=1e-9)
    unlimited = case.replace(branches=branches.drop(columns="capacity_kw"), settings={"power_flow": "off"})
    assert fw.evaluate(unlimited).system.saidi < whole.system.saidi  # so the limits do bind


@pytest.mark.parametrize(
    ("parallel", "most_kw"),
    [
        ("P,N,n,0,0,,300,\nQ,N,n,0,0,,500,", 800),
        ("P,N,n,0,0,,300,1\nQ,N,n,0,0,,500,1", 600),  # equal impedances, so the weaker sets the limit
        ("P,N,n,0,0,,300,\nQ,N,m,0,0,,500,\nR,m,n,0,0,,400,", 700),
        ("P,N,n,0,0,,300,2\nQ,N,m,0,0,,500,0.5\nR,m,n,0,0,,400,0.5", 600),
    ],
)
@pytest.mark.parametrize("in_the_top", [False, True])
def test_ratings_in_parallel_combine(parallel, most_kw, in_the_top):
    def state(load_kw):
        case = small_case(
            branches=BRANCH + f"F,S,a,1,9,,,\nG,a,b,0,0,,,\nH,n,c,0,0,,,\ntie,b,c,0,0,1,,\n{parallel}",
            devices=DEVICE + "CB,F,S,breaker,1\nSW,G,a,switch,1\nX,tie,b,switch,1\nCB2,H,n,breaker,1" + top,
            loads=f"id,node,customers,avg_kw\nB,b,1,{load_kw}",
            sources="id,node\nS,S\nN,N",
        )
        return fw.matrix(case, rows=["F"], columns=["B"]).iloc[0, 0]

    top = "\nCB3,P,N,breaker,1" * in_the_top
    assert (state(most_kw), state(most_kw + 1)) == ("T", "I")


def test_a_station_by_hand():
    case = small_case(**STATION)
    result, chance = fw.evaluate(case), 0.1 * 100 / (8760 + 0.1 * 100)
    assert result.feeders.index.tolist() == ["F", "G"]
    faults = fw.explain(case, "Lf").faults.set_index("fault")
    assert faults.loc["A", ["cause", "state", "closes", "duration_h"]].tolist() == ["upstream", "T", "open", 1]
    # With both transformers out, the tie has no supply either.
    both = faults.loc["T1 + T2"]
    assert both["state"] == "I"
    assert (both["failure_rate"], both["outage_h"]) == pytest.approx((2 * 0.1 * chance, 8760 * chance**2))
    assert result.sections["saidi_caused"].sum() + result.equipment["saidi_caused"].sum() == pytest.approx(
        result.system.saidi
    )
    assert fw.explain(case, "Lf", switching=False).faults.set_index("fault").loc["A", "duration_h"] == 8


@pytest.mark.parametrize("seed", range(6))
def test_a_meshed_top_gives_what_mesh_gives_for_the_whole(seed):
    """`mesh` also has the overlaps with faults of the feeders, which are taken out of its sums."""
    case = meshed_top(seed, ties=False, stuck=seed % 3 == 1, switches=seed % 3 == 2).replace(settings={"cut_order": 2})
    result, cuts = fw.evaluate(case), fw.mesh(case).cuts
    cuts = cuts[[len(members) == 1 or not any("F" in name for name in members) for members in cuts["members"]]]
    expected = cuts.groupby("load")[["failure_rate", "outage_h"]].sum()
    is_inexact = any("more busbars than they reach" in note for note in result.assumptions)
    pd.testing.assert_frame_equal(
        result.loads.loc[expected.index, expected.columns], expected, rtol=1e-3 if is_inexact else 1e-9, atol=0
    )


@pytest.mark.parametrize("seed", [1, 2, 3, 4])
def test_transfers_after_outages_of_the_top_are_those_of_mesh(seed):
    case = meshed_top(seed).replace(settings={"cut_order": 1})
    columns = ["failure_rate", "outage_h", "maifi"]
    pd.testing.assert_frame_equal(fw.evaluate(case).loads[columns], fw.mesh(case).loads[columns], rtol=1e-9)


def test_a_single_fault_in_the_top_shows_in_its_section():
    case = small_case(**STATION | {"devices": STATION["devices"].replace("T1,A,breaker", "T1,A,switch")})
    assert fw.matrix(case, rows=["T1", "T2"], columns=["Lf", "Lg"]).to_numpy().tolist() == [["I", "N"], ["N", "N"]]
    assert fw.evaluate(case).sections.loc["T1", ["fault_rate", "saidi_caused"]].tolist() == pytest.approx([0.1, 0.025])


def test_a_top_that_one_fault_overloads_is_named():
    def warned(kw):
        case = small_case(**STATION | {"branches": STATION["branches"].replace("100,,", f"100,,{kw}")})
        return [warning.message for warning in fw.evaluate(case).warnings if "short at the peak" in warning.message]

    assert not warned(1200)
    assert "200 kW short" in warned(1000)[0]


@pytest.mark.parametrize(("seed", "switches"), [(1, False), (5, True)])
def test_a_plan_below_a_meshed_top_is_the_best_pair(seed, switches):
    case = fw.candidates(meshed_top(seed, switches=switches), automate_cost=10).case
    assert not case.options["target"].str.contains("-T|ring|coupler").any()
    case = case.replace(options=case.options.tail(4))
    best = min(fw.evaluate(fw.with_options(case, pair)).system.saidi for pair in combinations(case.options["id"], 2))
    plan = fw.plan(case, budget=20, gap=0)
    assert (plan.status, plan.after.saidi) == ("optimal", pytest.approx(best))


def test_an_option_on_the_top_is_ranked_but_not_planned():
    case = small_case(**STATION, options="id,action,target,field,amount,cost\nnew,scale,T1,failure_rate,0.5,10")
    saved = fw.evaluate(case).system.saidi - fw.evaluate(fw.with_options(case, ["new"])).system.saidi
    assert fw.rank(case).options.loc["new", "saidi_saved"] == pytest.approx(saved) and saved > 0
    with pytest.raises(fw.InputError, match=r"\(new\).*meshed network above the feeders"):
        fw.plan(case, budget=10)


def test_a_device_on_a_loop_is_not_offered_or_planned():
    case = small_case(**plus("branches", "D1,n2,c,0.1,5", "D2,c,n2,0.1,5", "E,c,e,0.1,5") | plus("loads", "C,e,10,5"))
    assert set(fw.candidates(case, recloser_cost=1).options["target"]) == {"M2", "E"}
    case = case.replace(options=pd.DataFrame({"id": ["r"], "action": "add_recloser", "target": "D1", "cost": 1}))
    assert "mesh" in " ".join(fw.rank(case).assumptions)
    with pytest.raises(fw.InputError, match="device on a closed loop"):
        fw.plan(case, budget=1)


def test_simulation_has_the_outages_of_the_top():
    case = small_case(**STATION | {"nodes": "id,failure_rate,repair_h\nA,1,8\nHV,1,3"})
    found = fw.simulate(case, years=2000).system.loc["saidi"]
    assert abs(found["mean"] - fw.evaluate(case).system.saidi) < 4 * found["std_error"] < 0.5


def test_a_closed_tie_is_refused_alone_and_reconfigure_opens_it():
    case = small_case(**CLOSED)
    with pytest.raises(fw.InputError) as refusal:
        fw.evaluate(case)
    (problem,) = (each for each in refusal.value.problems if each.severity == "error")
    assert "tie" in problem.message and "open" in problem.remedy
    result = fw.reconfigure(case)
    assert result.switching[["closes", "opens"]].to_numpy().tolist() == [["", "open"]]
    assert result.after.saidi == pytest.approx(fw.evaluate(small_case(**STATION)).system.saidi)
    assert result.before.saifi > result.after.saifi


def test_a_report_draws_a_meshed_top(tmp_path):
    fw.write_report(meshed_top(5, switches=True), tmp_path / "page.html", years=0)
    assert "above the feeders is meshed" in (tmp_path / "page.html").read_text(encoding="utf-8")


@needs_shared
def test_simbench_goes_from_import_to_a_plan_unedited():
    case = fw.import_pandapower(SHARED / "simbench" / "rural.json").case
    result = fw.evaluate(case)
    assert len(result.feeders.index.difference(case.sources["id"])) == 8
    assert (result.equipment["kind"] == "upstream").any()
    offered = fw.candidates(case, automate_cost=12_000).case
    plan = fw.plan(offered.replace(options=offered.options.head(3)), budget=12_000)
    assert plan.after.saidi < plan.before.saidi
