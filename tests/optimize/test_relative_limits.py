"""A limit such as -10% is the number that it stands for, wherever a limit is taken."""

import json

import pytest
from typer.testing import CliRunner

import feederwise as fw
from feederwise.cli import app
from feederwise.report.limits import simulated
from helpers import plus, small_case

# Today A is out for 0.2 × 4 + 0.1 × 1 h, and B for 0.2 × 4 + 0.1 × 5 h.
OPTIONS = "id,action,target,field,amount,cost\nr1,reduce,M1,repair_h,2,10\nr2,reduce,M2,repair_h,2,1"


@pytest.mark.parametrize("written", ["-10%", " - 10 % ", "\u221210%", "-10,0%", "-10.%"])
def test_each_load_gets_a_limit_of_its_own(written):
    plan = fw.plan(small_case(options=OPTIONS), limits={"*.outage_h": written, "saifi": "+0%"})
    assert plan.limits["limit"].tolist() == pytest.approx([0.81, 1.17, 0.3])
    assert plan.bought["amount"].to_dict() == pytest.approx({"r1": 0.45, "r2": 0.4})


def test_the_commands_take_it():
    def run(line):
        return json.loads(CliRunner().invoke(app, [*line.split(), "--json"], catch_exceptions=False).stdout)

    plan = run("plan cgei --limit L22.outage_h=-10%")
    assert (plan["limits"][0]["limit"], plan["cost"]) == pytest.approx((2.61, 0.58))
    points = run("frontier cgei --limit L22.outage_h=-10% --budgets 0.57,0.59")["points"]
    assert [point["status"] for point in points] == ["infeasible", "optimal"]
    assert run("simulate cgei --years 9 --limit L22.outage_h=+100%")["limits"][0]["limit"] == pytest.approx(5.8)


def test_a_simulation_holds_both_cases_to_the_first_one_s_values():
    case = small_case()
    better = case.replace(branches=case.branches.assign(repair_h=2))
    relative = fw.simulate(case, years=200, limits={"*.outage_h": "+300%", "saidi": "-50%"}, against=better)
    numbers = fw.simulate(case, years=200, limits={"A.outage_h": 3.6, "B.outage_h": 5.2, "saidi": 0.5}, against=better)
    for one, other in ((relative, numbers), (relative.against, numbers.against)):
        assert one.limits["limit"].tolist() == pytest.approx([3.6, 5.2, 0.5])
        assert one.limits["years_above"].tolist() == other.limits["years_above"].tolist()
    with pytest.raises(fw.InputError, match="only the other case has C"):
        fw.simulate(case, years=9, limits={"*.outage_h": "+5%"}, against=small_case(**plus("loads", "C,n2,1,1")))
    with pytest.raises(fw.InputError, match="can't be a change"):
        fw.simulate(case, years=9, limits={"cemi_3": "+5%"})


def test_the_report_simulates_each_load_against_its_own_limit():
    for name in ("*.outage_h", "load:*.saidi"):
        for written, numbers in (("-10%", [0.81, 1.17]), (2, [2, 2])):
            followed, _ = simulated(small_case(), {name: written})
            limits = fw.simulate(small_case(), years=9, limits=followed).limits
            assert (limits["id"].tolist(), limits["limit"].tolist()) == (["A", "B"], pytest.approx(numbers))


@pytest.mark.parametrize(
    ("name", "written", "said"),
    [
        ("saidi", "10%", r"Write -10% for that much less than today, or \+10%"),
        ("saidi", "-120%", "more than all of it"),
        ("saidi", "-ten%", "not a percentage"),
        ("saidi", "+1,000%", "not a percentage"),
        ("saidi", -10, "or -10%"),
        ("asai", "-10%", "saidi=-10%"),
        ("A.availability", "+10%", "outage_h=-10%"),
    ],
)
def test_what_could_be_misread_is_refused(name, written, said):
    with pytest.raises(fw.InputError, match=said):
        fw.plan(small_case(options=OPTIONS), limits={name: written})
