"""Schedules and sensitivities on the worked feeder, with answers by hand, and their commands."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import feederwise as fw
from feederwise.cli import app
from helpers import table
from optimize.uncertainty.rates import UncertainRates
from random_networks import as_case
from random_options import random_study
from worked_feeder import feeder_with

# SAIDI is 0.85 h. Alone, these take off 0.5, 0.175 and 0.0875 h.
OPTIONS = """id,action,target,field,amount,cost
large,scale,M1,failure_rate,0,2
small,scale,M2,failure_rate,0,1
least,scale,M3,failure_rate,0.5,1"""


def offered(options=OPTIONS, **changes):
    return feeder_with({"discount_rate": 0}, **changes).replace(options=table(options))


def run(*words):
    return CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)


def year_by_year(case, budgets):
    total = 0
    for budget in budgets:
        plan = fw.plan(case, budget=budget)
        case, total = plan.case, total + plan.after.saidi
    return total


def test_a_schedule_beats_planning_each_year_in_turn():
    """The first year's best is a half measure on M1, which rules out the whole one."""
    case = offered(
        "id,action,target,field,amount,cost,group\nhalf,scale,M1,failure_rate,0.6,1,M1\n"
        "whole,scale,M1,failure_rate,0,2,M1\nsmall,scale,M2,failure_rate,0,1,\ndear,scale,M3,failure_rate,0,9,"
    )
    found = fw.schedule(case, budgets=[1, 2, 0])
    assert found.bought["year"].to_dict() == {"small": 1, "whole": 2}
    assert (found.status, found.value) == ("optimal", pytest.approx(0.675 + 2 * 0.175))
    assert year_by_year(case, [1, 2, 0]) == pytest.approx(0.65 + 2 * 0.475)


def test_money_is_saved_up_only_if_asked():
    assert fw.schedule(offered(), budgets=[1, 1, 0, 0]).bought["year"].to_dict() == {"small": 1, "least": 2}
    found = fw.schedule(offered(), budgets=[1, 1, 0, 0], carry_over=True)
    assert found.bought["year"].to_dict() == {"large": 2}
    assert found.years["unspent"].tolist() == [1, 0, 0, 0]
    assert found.years["saidi"].tolist() == pytest.approx([0.85, 0.35, 0.35, 0.35])
    assert fw.evaluate(found.case).system.saidi == pytest.approx(0.35)


def test_a_limit_relative_to_today_does_not_grow_with_the_load():
    found = fw.schedule(offered(), budgets=[0, 5], growth=0.1, limits={"ens_kwh": [None, "-1%"]}, minimize="cost")
    today = fw.evaluate(offered()).system.ens_kwh
    assert found.limits[["year", "limit", "before"]].to_numpy().tolist() == [
        pytest.approx([2, 0.99 * today, 1.1 * today])
    ]
    assert found.bought["year"].to_dict() == {"small": 2}


def test_it_shows_the_year_in_which_growth_breaks_a_transfer_and_buys_the_rating_in_time():
    """After a fault on M1 the tie takes B and C, which draw 300 kW, then 330, 363 and 399."""
    options = "id,action,target,field,amount,cost\nrating,set,TIE,capacity_kw,380,1"
    case = offered(options, TIE={"capacity_kw": 350})
    found = fw.schedule(case.replace(settings={}), budgets=[1] * 4, growth=0.1)
    assert found.bought["year"].to_dict() == {"rating": 3}
    broken = found.broken_transfers.reset_index()[["id", "year", "network", "ens_kwh"]].to_numpy().tolist()
    assert broken == [
        ["TIE", year, when, pytest.approx(0.2 * 3 * 200 * 1.1 ** (year - 1))]
        for year, when in ((3, "before"), (4, "after"))
    ]


def test_committed_work_must_fit_the_first_year():
    found = fw.schedule(
        offered().replace(options=table(OPTIONS).assign(committed=[True, False, False])), budgets=[1, 9]
    )
    assert (found.status, found.warnings[-1].message) == ("infeasible", "the committed options alone cost 2")


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    nodes = pd.DataFrame({"id": ["S", "n1", "n2", "n3", "Q"], "x": np.arange(5) / 100, "y": 50.0})
    case = offered().replace(nodes=nodes, settings={"crs": "EPSG:4326"})
    case.save(folder := tmp_path_factory.mktemp("programme") / "case")
    return folder


def test_a_limit_out_of_reach_says_what_can_be_reached(saved):
    """The two years' money would buy the large option, but neither year's does."""
    done = run("schedule", saved, "--budgets", "1,1", "--limit", "saidi=,0.4")
    assert done.exit_code == 3
    assert "the best for each alone is year 2's saidi 0.5875" in done.output


@pytest.mark.parametrize(
    ("words", "message"),
    [
        *(
            (f"schedule --budgets {text}", "these are not budgets")
            for text in ("1,x", "1,,2", "1,000,000", "1,-1", "nan")
        ),
        ("schedule --budgets 1,1 --growth 3", "such as 0.03"),
        ("schedule --budgets 1,1 --limit saidi=1,1,1", "3 values for 2 years"),
        ("schedule --budgets 1,1 --limit saidi=1,x", "this is not a limit"),
        ("schedule --budgets 1,1 --limit saidi=1,1 --limit saidi=2", "has a limit already"),
        ("schedule --budgets 1,1 --minimize cost", "nothing to plan for"),
        ("sensitivity --budget 1 --factor 0.5", "not an error factor"),
        ("sensitivity --budget 1 --draws 0", "not a number of draws"),
        ("sensitivity --budget -1", "budget must be a number"),
    ],
)
def test_bad_input_is_refused(saved, words, message):
    done = run(*words.split(), saved)
    assert (done.exit_code, message in done.output) == (2, True), done.output


def test_the_commands_write_workbooks_and_maps(saved, tmp_path):
    found = json.loads(run("schedule", saved, "--budgets", "1,2", "--json", "--out", tmp_path / "s.xlsx").stdout)
    bought = [("small", 1, 1), ("large", 2, 2)]
    assert [(each["id"], each["year"], each["cost"]) for each in found["bought"]] == bought
    assert pd.read_excel(tmp_path / "s.xlsx", "years", engine="calamine")["cost"].tolist() == [1, 2]
    run("schedule", saved, "--budgets", "1,2", "--out", tmp_path / "s.geojson")
    features = json.loads((tmp_path / "s.geojson").read_text(encoding="utf-8"))["features"]
    placed = [each["properties"] for each in features if each["geometry"]]
    assert [(each["id"], each["year"], each["cost"]) for each in placed if each["layer"] == "purchases"] == bought
    run("sensitivity", saved, "--budget", 4, "--draws", 2, "--out", tmp_path / "u.xlsx")
    assert pd.read_excel(tmp_path / "u.xlsx", "options", engine="calamine")["share_of_draws"].tolist() == [1, 1, 1]


def test_the_drawn_rates_have_their_mean_their_error_factor_and_a_factor_for_each_type():
    count = np.arange(3000)
    branches = pd.DataFrame({"id": [f"B{n}" for n in count], "from": "S", "to": [f"N{n}" for n in count]})
    case = fw.Case(
        branches=branches.assign(type=[f"t{n // 2}" for n in count], length_km=2.0),
        types=pd.DataFrame({"id": [f"t{n}" for n in range(1500)], "failure_rate_per_km": 0.5, "repair_h": 1}),
        loads=table("id,node,customers\nL,N0,1"),
        sources=table("id,node\nS,S"),
    )
    rates = fw.evaluate(UncertainRates(case, 3, 0).draw(0)).sections["fault_rate"][branches["id"]].to_numpy()
    assert rates.mean() == pytest.approx(1, abs=0.05)
    assert np.quantile(rates, 0.95) / np.median(rates) == pytest.approx(3, rel=0.08)
    assert np.corrcoef(np.log(rates).reshape(-1, 2).T)[0, 1] == pytest.approx(0.5, abs=0.06)


def test_a_branch_that_changes_its_type_takes_that_types_drawn_rate():
    case = feeder_with(M1={"length_km": 1}).replace(
        types=table("id,failure_rate\ncable,0.05"),
        options=table("id,action,target,type,cost\nbury,change_type,M1,cable,1"),
    )
    drawn = UncertainRates(case, 3, 0).draw(0)
    rate = fw.evaluate(fw.with_options(drawn, ["bury"])).sections.at["M1", "fault_rate"]
    assert rate == drawn.types["failure_rate"].item() != 0.05


@pytest.mark.parametrize("action", ["scale", "reduce"])
def test_each_draws_benefit_regret_and_best_plan_are_those_worked_out_by_hand(action):
    """Each option ends a section's faults, and the budget buys one."""
    rates = np.array([0.2, 0.1, 0.1])
    terms = {"amount": 0, "cost": 1} if action == "scale" else {"amount": rates, "cost": 1 / rates}
    options = pd.DataFrame({"id": ["M1", "M2", "M3"]}).assign(target=lambda o: o["id"], field="failure_rate", **terms)
    case = feeder_with().replace(options=options.assign(action=action))
    found = fw.sensitivity(case, budget=1, factor=8, draws=10, seed=4)
    drawn = np.array([UncertainRates(case, 8, 4).draw(n).branches["failure_rate"][:3] for n in range(10)])
    gains = drawn * [2.5, 1.75, 1.75]
    assert found.by_draw["benefit"].tolist() == pytest.approx(gains[:, 0])
    assert found.by_draw["regret"].tolist() == pytest.approx(gains.max(axis=1) - gains[:, 0])
    assert (
        found.options["share_of_draws"].sort_index().tolist()
        == (np.bincount(gains.argmax(axis=1), minlength=3) / 10).tolist()
    )
    assert 0 < found.options.at["M1", "share_of_draws"] < 1
    assert (found.bought.index.tolist(), found.spread.at["benefit", "planned"]) == (["M1"], pytest.approx(0.5))


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 12))])
def test_with_no_uncertainty_a_draw_is_the_case_itself_whatever_is_bought(seed):
    case = as_case(random_study(seed, 8, effects=[("patrols",), ("temporary", "equipment"), ("backups",)][seed % 3]))
    given, drawn = (fw.rank(each).options for each in (case, UncertainRates(case, 1, 0).draw(0)))
    assert drawn["saidi_saved"].to_dict() == pytest.approx(given["saidi_saved"].to_dict())


def test_the_draws_so_far_are_given_when_the_time_is_up(monkeypatch):
    def end_the_time(done, _):
        if done == 2:
            monkeypatch.setattr("optimize.solving.clock.Clock.left_s", 0.0)

    found = fw.sensitivity(offered(), budget=1, progress=end_the_time)
    assert (found.draws, found.warnings[-1].message) == (2, "the time ran out after 2 of 200 draws")


@pytest.mark.slow
def test_workers_give_the_same_draws_and_another_seed_others():
    alone, shared, other = (
        fw.sensitivity(offered(), budget=2, draws=6, **more).to_dict() for more in ({}, {"workers": 2}, {"seed": 1})
    )
    assert alone == shared
    assert alone["by_draw"] != other["by_draw"]
