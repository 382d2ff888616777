"""Plans whose answers can be worked out on paper, and what a plan says of itself."""

import numpy as np
import pytest

import feederwise as fw
from helpers import small_case, table

OPTIONS = "id,action,target,field,amount,cost\n"


def one_line(options, branch="failure_rate,repair_h\nM1,S,n1,1,4", **settings):
    """By default U = 1 × 4 h."""
    loads = "id,node,customers,avg_kw\nA,n1,10,100"
    return small_case(settings, branches="id,from,to," + branch, devices=None, loads=loads, options=OPTIONS + options)


BOTH = "rate,reduce,M1,failure_rate,0.5,10\ntime,reduce,M1,repair_h,2,3"


def amounts(plan):
    return plan.bought["amount"].to_dict()


def test_the_default_plan_allows_for_the_product():
    # Halving the rate costs 5, and leaves 1 h to take off at 3. The other way round it is 6 + 2.5.
    plan = fw.plan(one_line(BOTH), limits={"saidi": 1.5})
    assert (plan.status, plan.method, plan.meets_limits) == ("optimal", "exact", True)
    assert amounts(plan) == pytest.approx({"rate": 0.5, "time": 1})
    assert (plan.cost, plan.after.saidi, plan.ens_kwh_saved) == pytest.approx((8, 1.5, 250))
    assert plan.limits.at["saidi", "marginal_cost"] == pytest.approx(3 / 0.5)
    assert plan.warnings == ()


def test_the_linear_plan_shows_its_shortfall():
    plan = fw.plan(one_line(BOTH), limits={"saidi": 1.5}, linear=True)
    assert amounts(plan) == pytest.approx({"rate": 0.5, "time": 0.5})
    assert (plan.method, plan.meets_limits) == ("linear", False)
    assert plan.limits.loc["saidi", ["after", "shortfall", "marginal_cost"]].tolist() == pytest.approx([1.75, 0.25, 3])
    assert "misses saidi by 0.25" in str(plan.warnings[0])


def test_two_limits_can_hold_both_levers_off_their_bounds():
    case = one_line("rate,reduce,M1,failure_rate,0.5,100\ntime,reduce,M1,repair_h,2,3")
    plan = fw.plan(case, limits={"saifi": 0.8, "A.outage_h": 2.4})
    assert amounts(plan) == pytest.approx({"rate": 0.2, "time": 1})
    # cost = 100 (1 − λ) + 3 (4 − U / λ)
    assert plan.limits["marginal_cost"].tolist() == pytest.approx([100 - 3 * 2.4 / 0.8**2, 3 / 0.8])


def test_marginal_costs_are_the_slopes_of_the_least_cost():
    case, limits = fw.load("rbts-bus2/case-e"), {"saidi": 0.55, "LP9.outage_h": 0.33, "S16.saifi": 0.19, "asai": 0.9}
    plan = fw.plan(case, limits=limits, gap=1e-8)
    assert (plan.limits["marginal_cost"] > 0).tolist() == [True, True, True, False]
    for name, limit in limits.items():
        tighter = fw.plan(case, limits=limits | {name: limit - 1e-6}, gap=1e-8)
        assert (tighter.cost - plan.cost) / 1e-6 == pytest.approx(
            plan.limits.at[name, "marginal_cost"], rel=1e-3, abs=1
        )


def test_rows_on_one_field_go_cheapest_first_and_only_the_bought_are_listed():
    case = one_line("dear,reduce,M1,repair_h,1,9\ncheap,reduce,M1,repair_h,1,1\nmid,reduce,M1,repair_h,1,2")
    assert amounts(fw.plan(case, limits={"saidi": 2.5})) == pytest.approx({"cheap": 1, "mid": 0.5})
    assert amounts(fw.plan(case, limits={"saidi": 2})) == {"cheap": 1, "mid": 1}
    assert amounts(fw.plan(case, limits={"saidi": 4})) == {}


def test_the_improved_case_holds_what_is_left_to_buy():
    first = fw.plan(one_line(BOTH), limits={"saidi": 1.5})
    assert first.case.options.set_index("id")["amount"].to_dict() == pytest.approx({"time": 1})
    assert fw.plan(first.case, minimize="saidi").after.saidi == pytest.approx(1)


def test_failure_rate_is_the_whole_rate():
    branch = "failure_rate,failure_rate_per_km,length_km,repair_h\nM1,S,n1,0.2,0.4,2,4"
    case = one_line("whole,reduce,M1,failure_rate,0.6,10\nper-km,reduce,M1,failure_rate_per_km,0.1,4", branch)
    plan = fw.plan(case, limits={"saifi": 0.3})
    assert amounts(plan) == pytest.approx({"whole": 0.5, "per-km": 0.1})
    assert plan.after.saifi == pytest.approx(0.3)


def test_no_more_is_taken_off_than_there_is():
    plan = fw.plan(one_line("a,reduce,M1,failure_rate,0.8,1\nb,reduce,M1,failure_rate,0.8,2"), minimize="saifi")
    assert amounts(plan) == pytest.approx({"a": 0.8, "b": 0.2})
    assert (plan.after.saifi, plan.warnings[0].id) == (0, "b")


def test_a_time_short_enough_to_be_momentary():
    plan = fw.plan(one_line("time,reduce,M1,repair_h,4,1"), limits={"saifi": 0.5})
    assert amounts(plan) == pytest.approx({"time": 4 - 5 / 60})
    assert (plan.after.saifi, plan.after.maifi) == (0, 1)
    assert "momentary" in str(plan.warnings[0])


def test_a_repair_quicker_than_the_switching_helps_those_upstream():
    # A is back after 1 h when M2 fails, so nothing helps it until that repair takes less.
    case = small_case(options=OPTIONS + "time,reduce,M2,repair_h,4.8,1")
    assert amounts(fw.plan(case, limits={"A.outage_h": 0.85})) == pytest.approx({"time": 4.5})
    assert fw.plan(case, limits={"A.outage_h": 0.85}, linear=True).status == "infeasible"


@pytest.mark.parametrize("linear", [False, True])
def test_an_ample_budget_is_not_wasted(linear):
    plan = fw.plan(one_line(BOTH), budget=1e6, minimize="saifi", linear=linear)
    assert (amounts(plan), plan.marginal_gain) == ({"rate": 0.5}, 0)


def test_a_budget_and_the_value_of_what_it_saves():
    plan = fw.plan(one_line(BOTH, voll_per_kwh=2), budget=4)
    assert amounts(plan) == pytest.approx({"rate": 0.4})
    assert (plan.objective, plan.marginal_gain, plan.ens_value_saved) == (
        "saidi",
        pytest.approx(0.4),
        pytest.approx(320),
    )
    assert amounts(fw.plan(one_line(BOTH), budget=0)) == {}


@pytest.mark.parametrize(
    "limit",
    [
        {"A.availability": 1 / (1 + 3 / 8760)},
        {"asai": 1 - 3 / 8760},
        {"ens_kwh": 300},
        {"aens_kwh": 30},
        {"asidi": 3},
        {"M1.outage_h": 3},
        {"section:M1.ens_kwh": 300},
        {"S.saidi": 3},
        {"*.outage_h": 3},
    ],
    ids=str,
)
def test_ways_to_state_one_limit(limit):
    plan = fw.plan(one_line("time,reduce,M1,repair_h,2,3"), limits=limit)
    assert amounts(plan) == pytest.approx({"time": 1})
    assert plan.limits["after"].tolist() == pytest.approx(list(limit.values()), rel=1e-12)


def test_a_limit_out_of_reach_gives_the_best_that_is_not():
    for budget, best in ((None, 1), (4, 2.4)):
        plan = fw.plan(one_line(BOTH), limits={"saidi": 0.9}, budget=budget)
        assert (plan.status, plan.cost, plan.gap, plan.after) == ("infeasible", 0, None, plan.before)
        assert plan.limits.at["saidi", "best_reachable"] == pytest.approx(best)
    assert fw.plan(one_line(BOTH), limits={"saidi": 1}).cost == pytest.approx(11)


def test_a_plan_cut_short_is_not_called_optimal():
    cut = fw.plan(one_line("time,reduce,M1,repair_h,4,1"), limits={"saifi": 0.5}, time_limit_s=0)
    assert (cut.status, cut.meets_limits) == ("feasible", True)
    assert cut.bound < cut.cost
    assert "not proven" in str(cut.warnings[0])


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_size_of_the_money_changes_nothing(scale):
    case = fw.load("rbts-bus2/case-e")
    scaled = case.replace(options=case.options.assign(cost=lambda options: options["cost"] * scale / 10))
    limits = {"saidi": 0.4, "ens_kwh": 4_500}
    assert fw.plan(scaled, limits=limits).cost * 10 / scale == pytest.approx(
        fw.plan(case, limits=limits).cost, rel=1e-4
    )


@pytest.mark.parametrize(
    ("question", "words"),
    [
        ({}, "nothing to plan for"),
        ({"limits": {"sadi": 1}}, "Did you mean 'saidi'"),
        ({"limits": {"Z.outage_h": 1, "saidi": -1}}, "(?s)'Z'.*saidi=-1"),
        ({"limits": {"saidi": np.nan}}, "finite"),
        ({"limits": {"asai": 99.9}}, "share of the year"),
        ({"budget": -1}, "budget"),
        ({"budget": 1, "gap": np.nan}, "gap"),
        ({"budget": 1, "minimize": "ecost"}, "damage function"),
        ({"budget": 1, "minimize": "asai"}, "worse"),
    ],
)
def test_a_bad_question_is_refused(question, words):
    with pytest.raises(fw.InputError, match=words):
        fw.plan(one_line(BOTH), **question)


def test_a_case_with_no_options_is_refused():
    with pytest.raises(fw.InputError, match="no options"):
        fw.plan(small_case(), budget=1)


def test_options_only_on_a_branch_that_never_fails():
    case = one_line("time,reduce,M2,repair_h,1,1", "failure_rate,repair_h\nM1,S,n1,1,4\nM2,n1,n2,0,4")
    assert [fw.plan(case, limits={"saidi": limit}).status for limit in (4, 3)] == ["optimal", "infeasible"]


def test_a_limit_met_only_where_the_repair_equals_the_switching_time():
    plan = fw.plan(small_case(options=OPTIONS + "time,reduce,M2,repair_h,4,50"), limits={"B.outage_h": 0.9})
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(200))


@pytest.mark.parametrize("name", ["saidi", "saifi", "asai", "A.availability", "B.outage_h"])
def test_the_present_value_and_the_best_can_be_given_as_limits(name):
    case = small_case(options=OPTIONS + "time,reduce,M1,repair_h,4,50\nrate,reduce,M2,failure_rate,0.0333333333,9")
    refused = fw.plan(case, limits={name: 1 if name in ("asai", "A.availability") else 0})
    present, best = refused.limits.loc[name, ["before", "best_reachable"]]
    printed = float(refused.warnings[-1].message.split()[-1])
    plans = [fw.plan(case, limits={name: limit}) for limit in (present, best, printed)]
    assert [plan.status for plan in plans] == ["optimal"] * 3
    assert [len(plan.bought) for plan in plans] == [0, 2, 2]


@pytest.mark.parametrize("linear", [False, True])
def test_a_free_option_is_bought_only_as_far_as_it_is_needed(linear):
    case = small_case(options=OPTIONS + "free,reduce,M1,repair_h,4,0\nidle,reduce,M2,repair_h,1,0")
    assert amounts(fw.plan(case, limits={"saidi": 2}, linear=linear)) == {}
    assert amounts(fw.plan(case, limits={"A.outage_h": 0.7}, linear=linear)) == pytest.approx({"free": 1})


def test_an_id_of_both_a_section_and_a_feeder_is_remarked_on():
    plan = fw.plan(fw.load("rbts-bus2"), limits={"S1.outage_h": 3, "feeder:S1.outage_h": 3.5})
    assert plan.limits["scope"].tolist() == ["section", "feeder"]
    assert "write feeder:S1 for the feeder" in plan.assumptions[0]


@pytest.mark.parametrize("price", [1e6, 1e10, 1e13, 1e15])
@pytest.mark.parametrize("action", ["reduce", "set"])
def test_a_prohibitive_price_does_not_hide_the_other_options(price, action):
    case = fw.Case(
        branches=table("id,from,to,failure_rate,repair_h\nF1,S,a,1,4\nF2,S,b,0.01,4"),
        devices=table("id,branch,at,kind,switching_h\nCB1,F1,S,breaker,1\nCB2,F2,S,breaker,1"),
        loads=table("id,node,customers\nA,a,100\nB,b,100"),
        sources=table("id,node\nS,S"),
        options=table(
            f"id,action,target,field,amount,cost\ntrim,reduce,F1,failure_rate,0.5,1\nnever,{action},F2,failure_rate,0.005,{price}"
        ),
    )
    for budget, saidi in ((0.25, 1.52), (0, 2.02)):
        plan = fw.plan(case, budget=budget)
        assert (plan.status, plan.after.saidi) == ("optimal", pytest.approx(saidi))


def test_a_life_of_no_years_opens_and_is_refused_by_a_plan():
    case = fw.load("rbts-bus2")
    for changed, name in (
        (case.replace(options=case.options.assign(life_years=0)), "life_years"),
        (case.replace(settings={"horizon_years": 0}), "horizon_years"),
    ):
        assert fw.evaluate(changed).system.saidi == fw.evaluate(case).system.saidi
        with pytest.raises(fw.InputError, match=name):
            fw.plan(changed, budget=1e5, time_limit_s=5)
