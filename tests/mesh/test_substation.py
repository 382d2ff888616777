"""The layouts against sums worked out by hand."""

import json

import pytest
from typer.testing import CliRunner

import feederwise as fw
from feederwise.cli import app
from helpers import table

LINE, BUS, BREAKER, STUCK = 0.1, 0.01, 0.02, 0.01
EQUIPMENT = table(f"""
    id,failure_rate,repair_h,isolate_h,planned_rate,planned_h,switching_h,success_prob,false_trip_rate,cost
    line,{LINE},0.5,0.25,0,0,,,,0
    transformer,0,0,1,0,0,,,,0
    busbar,{BUS},4,1,0,0,,,,10
    breaker,{BREAKER},3,1,0,0,1,{1 - STUCK},0,100
    switch,0,0,1,0,0,1,1,,1
""")


@pytest.fixture(scope="module")
def study():
    terms = {"load_kw": 1000, "voll_per_kwh": 2, "discount_rate": 0.1, "horizon_years": 2}
    return fw.substation(lines=2, transformers=2, equipment=EQUIPMENT, **terms)


@pytest.mark.parametrize(
    ("layout", "rate", "hours", "capital"),
    [
        ("single-bus", BUS + 4 * BREAKER, 4 * BUS + (3 + 3) * BREAKER, 410),
        ("sectionalised-bus", BUS / 2 + 3 * BREAKER, 4 * BUS / 2 + (3 + 2) * BREAKER, 510),
        ("main-and-transfer", BUS + 4 * BREAKER, BUS + 4 * BREAKER, 525),
        ("double-bus", BUS + 3 * BREAKER, BUS + (3 + 2) * BREAKER, 524),
        ("double-breaker", 2 * BREAKER, 2 * BREAKER, 820),
        ("ring", BUS / 4 + 2 * BREAKER, 4 * BUS / 4 + 2 * BREAKER, 410),
        ("breaker-and-a-half", 2 * BREAKER, 2 * BREAKER, 620),
    ],
)
def test_single_faults_and_capital(study, layout, rate, hours, capital):
    single = fw.mesh(study.cases[layout]).classes.query("load == 'T1' and cut_class in ('R', 'S')")
    assert single[["failure_rate", "outage_h"]].sum().tolist() == pytest.approx(
        [rate, hours], rel=3 * STUCK / 10 + 1e-9
    )
    row = study.layouts.loc[layout]
    assert rate < row["failure_rate"] < rate + STUCK * (2 * LINE + 2 * BUS + 8 * BREAKER)
    assert row["capital_cost"] == pytest.approx(capital)
    assert row["annual_cost"] == pytest.approx(2 * 1000 * row["outage_h"] + capital * 1.21 / 2.1)


def test_layouts_come_cheapest_first_and_complete_data_needs_no_warning(study):
    assert study.layouts["annual_cost"].is_monotonic_increasing
    assert study.warnings == ()
    assert "stand-ins" in fw.substation(layouts=["ring"], order=1).warnings[0].message


@pytest.mark.parametrize(("lines", "transformers", "parallel"), [(1, 1, False), (1, 2, True), (3, 2, False)])
def test_any_number_of_circuits(lines, transformers, parallel):
    found = fw.substation(lines=lines, transformers=transformers, parallel=parallel, order=1)
    circuits, low = lines + transformers, transformers * parallel
    breakers = (found.layouts["breakers"] - low).to_dict()
    assert breakers == dict.fromkeys(["single-bus", "ring"], circuits) | {
        **dict.fromkeys(["sectionalised-bus", "main-and-transfer", "double-bus"], circuits + 1),
        "double-breaker": 2 * circuits,
        "breaker-and-a-half": (3 * circuits + 1) // 2,
    }
    assert len(found.loads) == 7 * (1 if parallel else transformers)


def test_bad_input_is_listed_at_once():
    with pytest.raises(fw.InputError) as caught:
        fw.substation(lines=0, layouts=["rign"], discount_rate=7)
    assert len(caught.value.problems) == 3
    assert "Did you mean 'ring'" in str(caught.value)
    with pytest.raises(fw.InputError, match="a busbar has no such figure"):
        fw.substation(equipment=table("id,false_trip_rate\nbusbar,0.1"))


def test_the_command_writes_an_ordinary_case(tmp_path):
    path = str(tmp_path / "ring")
    drawn = CliRunner().invoke(app, ["substation", "--layout", "ring", "--case", path, "--json"])
    studied = CliRunner().invoke(app, ["mesh", path, "--json"])
    assert json.loads(studied.stdout)["system"]["saidi"] == json.loads(drawn.stdout)["layouts"][0]["outage_h"] > 0
    assert CliRunner().invoke(app, ["substation", "--case", path]).exit_code == 2
