"""Whole projects on cases small enough for paper: each action, each rule, and what is refused."""

import os
import signal

import pandas as pd
import pytest

import feederwise as fw
from helpers import SOUND, small_case, table

HEADER = "id,action,target,field,amount,cost,at,to,switching_h,remote_h,group,requires,committed"
# With nothing bought A is out for 0.2 × 4 + 0.1 × 1 = 0.9 h, and B for 0.8 + 0.5 = 1.3 h: SAIDI 1.


def offering(*rows, settings=None, **changes):
    padded = [row + "," * (HEADER.count(",") - row.count(",")) for row in rows]
    return small_case(settings, options="\n".join([HEADER, *padded]), **changes)


def bought(case, **problem):
    plan = fw.plan(case, **problem)
    assert plan.status == "optimal"
    return sorted(plan.bought.index)


@pytest.mark.parametrize(
    ("row", "outage_h"),
    [
        ("x,scale,M1,failure_rate,0.5,1", [0.5, 0.9]),
        ("x,set,M2,repair_h,2,1", [0.9, 1.0]),
        ("x,set,SW,kind,Recloser,1", [0.8, 1.3]),
        ("x,set,SW,switching_h,0.5,1", [0.85, 1.3]),
        ("x,automate,SW,,,1,,,,0.25", [0.825, 1.3]),
        ("x,automate,SW,,0.05,1", [0.8, 1.3]),
        ("x,add_switch,M2,,,1,,,0.5", [0.85, 1.3]),
        ("x,add_fuse,M2,,,1,,,1", [0.8, 1.3]),
        ("x,add_recloser,M2,,,1,n1,,1", [0.8, 1.3]),
        ("x,add_tie,T,,,1,n2,S,2", [0.9, 0.9]),
    ],
)
def test_each_action(row, outage_h, tmp_path):
    plan = fw.plan(offering(row), budget=1)
    assert (plan.status, plan.bought["amount"].to_dict(), plan.gap) == ("optimal", {"x": 1}, 0)
    plan.save(tmp_path / "improved")
    assert fw.evaluate(fw.load(tmp_path / "improved")).loads["outage_h"].tolist() == pytest.approx(outage_h)


def test_a_tie_is_automated_by_its_own_id_even_if_it_has_no_device():
    branches = (
        "id,from,to,failure_rate,repair_h,transfer_h,normally_open\nM1,S,n1,0.2,4,1,\nM2,n1,n2,0.1,5,,\nT,n2,S,,,,true"
    )
    for devices in (SOUND["devices"], SOUND["devices"] + "\nNO,T,n2,switch,1"):
        case = offering("a,automate,T,,,1,,,,0.25", "b,automate,SW,,,1,,,,0.25", branches=branches, devices=devices)
        assert fw.evaluate(fw.with_options(case, ["a", "b"])).loads.at["B", "outage_h"] == pytest.approx(0.55)
        assert bought(case, limits={"B.outage_h": 0.55}) == ["a", "b"]


def test_two_options_that_save_the_same_hours_are_not_both_bought():
    case = offering("fuse,add_fuse,M2,,,1,,,1", "remote,automate,SW,,,1.1,,,,0.05", "cover,scale,M1,repair_h,0.95,1")
    assert fw.rank(case).options.index.tolist() == ["fuse", "remote", "cover"]
    assert bought(case, budget=2.1) == bought(case, budget=99) == ["cover", "fuse"]


def test_groups_prerequisites_projects_and_committed_work():
    half, most = "scale,M1,failure_rate,0.5,1", "scale,M1,repair_h,0.25,1"
    assert bought(offering(f"a,{half},,,,,g", f"b,{most},,,,,g"), budget=9) == ["b"]
    needing = offering(f"a,{half}", f"b,{most},,,,,,c", "c,set,M1,return_h,0,1")
    assert [bought(needing, budget=budget) for budget in (1, 2)] == [["a"], ["b", "c"]]
    project = fw.plan(offering(f"a,{half}", f"a,{most}"), budget=2)
    assert (project.cost, project.bought.at["a", "field"]) == (2, "failure_rate;repair_h")
    assert bought(offering(f"a,{half}", f"a,{most}"), budget=1.9) == []
    assert bought(offering(f"a,{half},,,,,,,yes", f"b,{most}"), budget=1.5) == ["a"]
    refused = fw.plan(offering(f"a,{half},,,,,,,yes", f"b,{most}"), budget=0.5)
    assert (refused.status, refused.meets_limits) == ("infeasible", False)
    assert "committed options alone cost 1" in str(refused.warnings[-1])


def test_a_divisible_option_in_a_group_or_with_a_prerequisite():
    rows = ["r,reduce,M1,repair_h,2,10,,,,,g", "s,scale,M1,failure_rate,0.7,3,,,,,g", "t,reduce,M2,repair_h,4,1,,,,,,s"]
    amounts = [fw.plan(offering(*rows), budget=budget).bought["amount"].to_dict() for budget in (2, 5, 20)]
    assert amounts == [pytest.approx(each) for each in ({"r": 0.2}, {"s": 1, "t": 2}, {"r": 2})]


def test_the_improved_case_offers_what_is_still_open():
    rows = ["a,scale,M1,repair_h,0.5,1,,,,,g", "b,scale,M2,repair_h,0.9,1,,,,,g", "c,set,M2,repair_h,1,5,,,,,,a"]
    left = fw.plan(offering(*rows, "d,scale,M1,failure_rate,0.9,5,,,,,,b"), budget=1).case.options
    assert left[["id", "requires"]].to_numpy().tolist() == [["c", ""]]


def test_protection_stays_buildable():
    rows = ["a,add_recloser,M1,,,1,n1,,1", "b,add_recloser,M2,,,1,,,1", "f,add_fuse,M2,,,0.5,,,1"]
    assert bought(offering(*rows), budget=1) == ["f"]
    assert bought(offering(*rows, settings={"max_fused_kw": 49}), budget=1) == ["b"]
    assert bought(offering(*rows, settings={"max_fuses_in_series": 0, "max_reclosers_in_series": 0}), budget=9) == []
    tie = "t,add_tie,T,,,1,n2,S,0"
    assert bought(offering(*rows, tie), budget=1.5) == ["t"]
    plan = fw.plan(offering(*rows, tie + ",,,,yes"), budget=1.5)
    assert "on a path to a tie, and are not bought: f" in str(plan.warnings[0])


def test_worth_and_economics():
    options = """
        id,action,target,field,amount,cost,life_years,annual_cost
        pays,scale,M1,failure_rate,0.5,1000,10,20
        not,scale,M2,failure_rate,0.5,1000,10,
    """
    plan = fw.plan(small_case({"voll_per_kwh": 5, "discount_rate": 0.1}, options=options), minimize="worth")
    annuity = sum(1.1**-year for year in range(1, 11))
    assert plan.bought.index.tolist() == ["pays"]
    economics = plan.economics
    assert (economics.annual_benefit, economics.annualised_cost) == pytest.approx((60 * 5, 1000 / annuity + 20))
    assert economics.net_present_value == pytest.approx(-1000 + annuity * (300 - 20))
    assert (economics.payback_years, economics.horizon_years) == pytest.approx((1000 / 280, 10))
    assert plan.value == pytest.approx(economics.annualised_cost + 5 * plan.after.ens_kwh)
    with pytest.raises(fw.InputError, match="no price on outages"):
        fw.plan(small_case(options=options), minimize="worth")


def test_worth_with_a_divisible_option_buys_the_cheapest_by_the_year():
    options = """
        id,action,target,field,amount,cost,life_years
        brief,reduce,M1,repair_h,3,100,1
        lasting,reduce,M1,repair_h,3,200,20
    """
    case = small_case({"voll_per_kwh": 1, "discount_rate": 0}, options=options)  # an hour off is worth 30 a year
    assert fw.plan(case, minimize="worth").bought["amount"].to_dict() == pytest.approx({"lasting": 3})
    with pytest.raises(fw.InputError, match=r"brief.*more by the year"):
        fw.plan(case, minimize="worth", budget=100)


def test_a_limit_for_each_feeder_with_one_budget():
    case = fw.candidates(fw.load("rbts-bus2/case-e"), automate_cost=1, replace=True).case
    plan = fw.plan(case, limits={"*.saidi": 0.74})
    assert plan.limits["scope"].tolist() == ["feeder"] * 4
    assert fw.evaluate(plan.case).feeders["saidi"].max() <= 0.74
    assert fw.plan(case, limits={"*.saidi": 0.74}, budget=plan.cost - 1).status == "infeasible"


def test_a_limit_on_every_load_needs_no_customers():
    case = offering("a,scale,M1,failure_rate,0.5,1", loads="id,node,avg_kw\nA,n1,100\nB,n2,50")
    assert bought(case, limits={"*.outage_h": 1}) == ["a"]
    for name, words in (("*.saidi", "for want of customers"), ("*.outage", "Did you mean 'outage_h'")):
        with pytest.raises(fw.InputError, match=words):
            fw.plan(case, limits={name: 1})


def test_a_limit_out_of_reach_gives_the_best_that_is_not():
    case = offering("a,scale,M1,failure_rate,0.5,1", "b,add_fuse,M2,,,1,,,1")
    for budget, best in ((None, 0.525), (1, 0.6)):
        plan = fw.plan(case, limits={"saidi": 0.1}, budget=budget)
        assert (plan.status, plan.limits.at["saidi", "best_reachable"]) == ("infeasible", pytest.approx(best))


@pytest.fixture(scope="module")
def large():
    return fw.candidates(fw.generate(1200), automate_cost=10, switch_cost=5, recloser_cost=25).case


def test_with_no_time_the_plan_is_not_called_optimal(large):
    plan = fw.plan(large, budget=300, time_limit_s=0)
    assert (plan.status, plan.meets_limits) == ("feasible", True)
    assert plan.gap == pytest.approx(1 - plan.bound / plan.after.saidi)


def test_with_no_time_a_target_still_gets_a_plan(large):
    limit = 0.6 * fw.evaluate(large).system.saidi
    plan = fw.plan(large, limits={"saidi": limit}, time_limit_s=0)
    assert (plan.status, plan.after.saidi <= limit) == ("feasible", True)
    assert plan.cost < large.options["cost"].sum() / 4


@pytest.mark.slow
def test_with_no_time_a_target_gets_a_plan_though_transfers_do_not_fit(large, monkeypatch):
    monkeypatch.setattr("optimize.solving.clock._GRACE_S", 600)
    ties = large.branches["normally_open"]
    case = large.replace(branches=large.branches.assign(capacity_kw=pd.Series(1.0, ties.index).where(ties)))
    limit = 0.92 * fw.evaluate(case).system.saidi
    plan = fw.plan(case, limits={"saidi": limit}, time_limit_s=0)
    assert (plan.status, plan.after.saidi <= limit) == ("feasible", True)


def test_with_no_time_the_limit_that_is_furthest_off_gets_its_best_value():
    plan = fw.plan(offering("a,scale,M1,failure_rate,0.5,1"), limits={"*.outage_h": 0.1}, time_limit_s=0)
    assert plan.limits["best_reachable"].dropna().to_dict() == pytest.approx({"load:B.outage_h": 0.9})


def test_a_budget_between_two_plans_costs_does_not_loosen_the_bound(large):
    assert fw.plan(large, budget=304.9, time_limit_s=0).bound == fw.plan(large, budget=300, time_limit_s=0).bound


def test_a_small_mixed_plan_is_proven_though_a_transfer_does_not_fit(monkeypatch):
    monkeypatch.setattr("optimize.discrete.benders.search._PATIENCE", 1)
    options = "id,action,target,field,amount,cost,at,to,switching_h,capacity_kw\nr,reduce,M1,repair_h,1,1"
    options += "".join(f"\nt{kw},add_tie,T{kw},,,1,n2,S,1,{kw}" for kw in (5, 10, 15))
    plan = fw.plan(small_case(options=options), budget=9)
    assert (plan.status, plan.value) == ("optimal", pytest.approx(0.8))


@pytest.mark.parametrize("budget", [0, 3])
def test_projects_beyond_the_budget_do_not_stand_in_the_way_of_a_proof(budget, monkeypatch):
    monkeypatch.setattr("optimize.discrete.benders.master.MOST_GATES_WRITTEN_OUT", 0)  # as for a large network
    case = fw.candidates(fw.generate(600, limits=True), automate_cost=10, switch_cost=5).case
    cheap = case.options.index[case.options["action"] == "automate"][:2]
    case = case.replace(options=case.options.assign(cost=case.options["cost"].mask(case.options.index.isin(cheap), 2)))
    choices = [[], *([name] for name in case.options["id"][cheap] if budget)]
    least = min(fw.evaluate(fw.with_options(case, bought)).system.saidi for bought in choices)
    plan = fw.plan(case, budget=budget)
    assert (plan.status, plan.after.saidi) == ("optimal", pytest.approx(least))


def test_ctrl_c_gives_the_best_plan_so_far(large):
    reports = []

    def progress(best, bound):
        reports.append((best, bound))
        if len(reports) == 4:
            os.kill(os.getpid(), signal.SIGINT)

    plan = fw.plan(large, budget=300, gap=0, progress=progress)
    assert (plan.status, plan.meets_limits) == ("feasible", True)
    assert plan.after.saidi < plan.before.saidi
    assert "stopped by Ctrl-C" in str(plan.warnings[-1])
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["x,scale,M9,repair_h,1,1"], r"\(x\), target = 'M9'"),
        (["x,automate,M2,,,1,,,,0.1"], "no such device or tie"),
        (["x,automate,SW,,,1"], "remote_h.*blank"),
        (["x,add_switch,SW,,,1,,,1"], "no such branch"),
        (["x,add_switch,M1,,,-1,,,1"], r"\(x\), cost = '-1'"),
        (["x,add_switch,M1,,,1,n2,,1"], "Write 'S' or 'n1'"),
        (["x,scale,M1,repair,1,1"], "Did you mean 'repair_h'"),
        (["x,scale,SW,kind,1,1"], "can't act on this field"),
        (["x,set,SW,kind,2,1"], "one of breaker"),
        (["x,set,SW,success_prob,2,1"], "from 0 to 1"),
        (["x,set,M1,repair_h,fuse,1"], "a number"),
        (["x,set,M1,repair_h,,1"], "blank"),
        (["x,add_tie,M1,,,1,n2,S,1"], "has this id already"),
        (["x,add_tie,T,,,1,n2,Z,1"], "no branch ends at this node"),
        (["x,add_tie,T,,,1,n2,,1"], "to.*blank"),
        (["x,set,M1,repair_h,1,1,,,,,,y"], "no option 'y'"),
        (["x,set,M1,repair_h,1,1,,,,,,y", "y,set,M2,repair_h,1,1,,,,,,x"], "[xy] requires [xy] requires [xy]"),
        (["x,set,M1,repair_h,1,1,,,,,g,,yes", "y,set,M2,repair_h,1,1,,,,,g,,yes"], "x, y exclude each other"),
        (["x,set,M1,repair_h,1,1", "x,set,M1,repair_h,2,1"], "twice"),
    ],
)
def test_a_bad_option_is_refused_by_name(rows, words):
    with pytest.raises(fw.InputError, match=words):
        offering(*rows)


def test_cells_that_flatter_or_do_nothing_get_a_warning():
    warnings = offering("x,add_switch,M2,,,1", "y,scale,M1,repair_h,0.5,1,,,2").warnings
    assert [(warning.id, warning.column) for warning in warnings] == [("x", "switching_h"), ("y", "switching_h")]


def test_a_changed_value_wins_over_the_type():
    branches, types = "id,from,to,type\nM1,S,n1,line\nM2,n1,n2,line", table("id,failure_rate,repair_h\nline,0.2,4")
    case = small_case(branches=branches, options=f"{HEADER}\nx,scale,M1,failure_rate,0.5,1").replace(types=types)
    assert fw.evaluate(fw.with_options(case, ["x"])).sections["fault_rate"].tolist() == pytest.approx([0.1, 0.2])


def test_what_if_and_compare():
    case = offering("a,scale,M1,failure_rate,0.5,1,,,,,g", "b,add_fuse,M2,,,1,,,1,,g")
    compared = fw.compare({"now": case, "fused": fw.with_options(case, ["b"])})
    assert compared.cases["saidi_change"].to_dict() == pytest.approx({"now": 0, "fused": -0.075})
    assert compared.loads.query("case == 'fused'")["outage_h_change"].to_dict() == pytest.approx({"A": -0.1, "B": 0})
    assert fw.compare([case, case]).cases.index.tolist() == ["case", "case (2)"]
    pd.testing.assert_frame_equal(fw.compare([case, case], workers=2).loads, fw.compare([case, case]).loads)
    for ids, words in ((["a", "b"], "exclude each other"), (["c"], "no such option")):
        with pytest.raises(fw.InputError, match=words):
            fw.with_options(case, ids)
