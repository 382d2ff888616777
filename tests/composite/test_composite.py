"""`composite` on the test systems, at its edges, and with bad input."""

import json

import pandas as pd
import pytest
from scipy.stats import binom
from typer.testing import CliRunner

import feederwise as fw
from feeder.composite import problems
from feeder.composite.screen import Screen
from feederwise.cli import app
from generation import case_of

BRANCH = "id,from,to,x_pu,capacity_mw,failure_rate,repair_h"
# Each line is out 1 % of the time.
SOUND = {
    "branches": BRANCH + "\nL1,a,b,0.1,30,1,88.4848484848\nL2,a,b,0.1,30,1,88.4848484848",
    "loads": "id,node,peak_mw\nP,b,25\nQ,b,25",
    "units": "id,node,capacity_mw,forced_outage_rate\nG,a,100,0",
}
INDICES = ["lolp", "lole_d", "lolh_h", "eens_mwh", "lolf"]


@pytest.mark.parametrize("method", ["enumeration", "sampling"])
@pytest.mark.parametrize("settings", [{}, {"load_uncertainty": 0.05}, {"load_model": "two-level"}])
@pytest.mark.parametrize("screened", [True, False])
def test_with_perfect_lines_it_is_adequacy(method, settings, screened, monkeypatch):
    if not screened:  # so that the programme has to find the same as the outage table
        monkeypatch.setattr(Screen, "passes", lambda self, batch: batch.net_rate != batch.net_rate)
    case = fw.load("rbts/base")
    case = case.replace(branches=case.branches[["id", "from", "to"]].assign(failure_rate=0), settings=settings)
    result = fw.composite(case, method=method, max_states=1000)
    expected = fw.adequacy(case).areas.loc["system", INDICES].tolist()
    assert [result.system[name] for name in INDICES] == pytest.approx(expected, rel=1e-9)
    assert (result.search["states_solved"] == 0) == screened
    assert result.loads["eens_mwh"].sum() == pytest.approx(result.system["eens_mwh"])


def test_the_rts_at_its_peak_by_sampling():
    result = fw.composite(fw.load("rts79/base"), method="sampling", settings={"load_model": "peak"})
    system = result.system
    assert abs(system["lolp"] - 0.08464) < 3 * (system["lolp_error"] ** 2 + 0.00003**2) ** 0.5
    assert system["lolp"] > result.generation["lolp"] + system["lolp_error"]
    assert result.search["converged"] and result.search["states_solved"] < result.search["samples"] / 10


@pytest.mark.slow
def test_the_hourly_rts_against_its_one_limit_that_matters():
    """Bus 7 hangs on one line of 175 MW. That can be put into `adequacy` exactly, and other limits add about 0.2 %."""
    case = fw.load("rts79/base")
    load_mw, others, expected = case.demand["load_mw"], case.units.query("node != '7'"), 0
    for units, probability in enumerate(binom.pmf(range(4), 3, 0.96)):
        rest = {"load_mw": load_mw - (175 + load_mw * 125 / 2850).clip(upper=100 * units)}
        expected += probability * fw.adequacy(fw.Case(units=others, demand=rest)).areas.at["system", "eens_mwh"]
    result = fw.composite(case, method="sampling", max_states=8000)
    assert abs(result.system["eens_mwh"] - expected) < 3 * result.system["eens_mwh_error"] < 0.02 * expected
    assert result.causes.loc[1, ["cause", "branch"]].tolist() == ["rating", "L11"]


def test_sampling_ends_at_the_time_limit():
    result = fw.composite(case_of(**SOUND), method="sampling", precision=1e-9, time_limit_s=1e-9)
    assert (result.search["samples"], result.search["converged"]) == (10_000, False)
    assert "precision was not reached" in str(result.warnings[-1])


@pytest.mark.parametrize("method", ["enumeration", "sampling"])
@pytest.mark.parametrize("failure_rate", [2, 2000])
def test_a_failure_that_ends_a_loss(method, failure_rate):
    """The weak line limits the pair, so load is lost for as long as it works."""
    branches = BRANCH + f"\nL1,a,b,0.1,100,0,\nL2,a,b,0.1,20,{failure_rate},10"
    result = fw.composite(case_of(**SOUND | {"branches": branches}), method=method)
    repairs = 8760 / (8760 / failure_rate + 10)
    error = result.system["lolf_error"]
    assert result.system["lolf"] == pytest.approx(repairs, rel=1e-9, abs=3 * error)
    assert error < 0.1 * repairs
    assert result.loads["failure_rate"].to_dict() == pytest.approx({"P": 0, "Q": result.system["lolf"]})


def test_a_spur_needs_no_reactance():
    spur = {"branches": SOUND["branches"] + "\nL3,b,c,,40,0,", "loads": "id,node,peak_mw\nP,b,25\nQ,c,25"}
    assert fw.composite(case_of(**SOUND | spur)).system["lolp"] == pytest.approx(0.0199)


def test_the_causes_and_the_order_of_shedding():
    result = fw.composite(case_of(**SOUND))
    assert result.loads["lolp"].to_dict() == pytest.approx({"P": 1e-4, "Q": 0.0199})
    assert result.loads.loc["P", ["outage_h", "duration_h"]].tolist() == pytest.approx([0.876, 88.4848484848 / 2])
    each = {"rating": 8760 * 0.0099 * 20, "separation": 8760 * 1e-4 * 50 / 2}
    expected = {(cause, line): mwh for cause, mwh in each.items() for line in ("L1", "L2")}
    assert result.causes.set_index(["cause", "branch"])["eens_mwh"].to_dict() == pytest.approx(expected)
    turned = fw.composite(case_of(**SOUND | {"loads": "id,node,peak_mw,shed_order\nP,b,25,1\nQ,b,25,"}))
    assert turned.loads["lolp"].to_dict() == pytest.approx({"Q": 1e-4, "P": 0.0199})
    assert any(note.endswith("(shed_order): P, Q.") for note in turned.assumptions)


@pytest.mark.parametrize("method", ["auto", "enumeration", "sampling"])
@pytest.mark.parametrize(
    ("changes", "edns_mw"),
    [
        ({"branches": BRANCH + "\nL,a,b,,40,0,"}, 10),
        ({"branches": BRANCH + "\nL,a,b,,,0,"}, 0),
        ({"branches": BRANCH + ",normally_open\nL,a,b,,40,1,5,true"}, 50),
        ({"branches": BRANCH + "\nL,a,b,,,0,", "units": "id,node,capacity_mw,forced_outage_rate\nG,a,100,1"}, 50),
        ({"branches": BRANCH + "\nL,a,b,,40,0,", "loads": "id,node,peak_mw\nP,b,0\nQ,b,50\nR,a,0"}, 10),
    ],
)
def test_systems_with_one_state(changes, edns_mw, method):
    result = fw.composite(case_of(**SOUND | changes), method=method, max_states=100)
    assert result.system["edns_mw"] == pytest.approx(edns_mw)
    assert result.causes["eens_mwh"].sum() == pytest.approx(8760 * edns_mw)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"branches": BRANCH + "\nL1,a,b,,30,0,\nL2,a,b,0.1,30,0,"}, "(L1), x_pu = '': the branch lies on a loop"),
        ({"branches": BRANCH + "\nL1,a,b,1,30,2,"}, "repaired in no time"),
        ({"units": "id,capacity_mw,forced_outage_rate\nG,100,0"}, "has no node"),
        ({"units": "id,node,capacity_mw,forced_outage_rate\nG,A,100,0"}, "Did you mean 'a'"),
        ({"loads": "id,node,customers\nP,b,5"}, "no load has any demand"),
        ({"common_cause": "id,members,failure_rate,repair_h\nC,L1;a,1,1"}, "'a' is not a branch"),
        ({"common_cause": "id,members,failure_rate,repair_h\nC,;,1,1"}, "has no members"),
        ({"devices": "id,kind,from,to\nD,breaker,b,c"}, "device between two nodes"),
        ({"demand": "hour,load_mw\n1,5\n3,5"}, "gap in the hours"),
    ],
)
def test_errors(changes, words):
    with pytest.raises(fw.InputError) as caught:
        fw.composite(case_of(**SOUND | changes))
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"branches": BRANCH + ",one_way\nL,a,b,1,,0,,true"}, "one_way = 'True': `composite` does not model"),
        ({"branches": BRANCH + ",planned_rate\nL,a,b,1,,0,,2"}, "planned_rate = '2': `composite` does not model"),
        ({"branches": BRANCH + ",rating\nL,a,b,1,,0,,2"}, "rating: this column is not known"),
        ({"branches": BRANCH + "\nL,a,b,1,,0.1,20000"}, "a repair takes years"),
        ({"branches": "id,from,to,failure_rate_per_km,repair_h\nL,a,b,0.1,5"}, "with no length"),
        ({"nodes": "id,failure_rate\nb,0.1"}, "failure_rate = '0.1': `composite` does not model"),
        ({"sources": "id,node\nS,a"}, "sources: `composite` does not use this table"),
        ({"maintenance": "unit,start_day,days\nG,1,5"}, "maintenance: `composite` does not use this table"),
        ({"demand": {"load_mw": [1] * 8760}}, "peaks in `loads` sum to 50 MW"),
        ({"units": "id,node,capacity_mw,forced_outage_rate\nG,a,61.23456789012,0.1"}, "no common step"),
    ],
)
def test_what_is_left_out_is_named(changes, words):
    case = case_of(**SOUND | changes)
    assert any(words in str(warning) for warning in fw.composite(case).warnings)
    assert not any(problem.severity == "error" for problem in problems(case))


def test_a_load_becomes_the_source_of_a_feeder():
    bulk, feeder = fw.composite(case_of(**SOUND)), fw.load("rbts-bus2")
    added = fw.join(feeder, {"bulk": (bulk, "Q")}).system.saidi - fw.evaluate(feeder).system.saidi
    assert added == pytest.approx(0.0199 * 8760)
    untimed = fw.composite(case_of(**SOUND | {"units": "id,node,capacity_mw,forced_outage_rate\nG,a,100,0.1"}))
    with pytest.raises(fw.InputError):
        fw.join(feeder, {"bulk": (untimed, "Q")})


def test_the_command(tmp_path):
    for name, rows in SOUND.items():
        (tmp_path / f"{name}.csv").write_text(rows)
    result = CliRunner().invoke(app, ["composite", str(tmp_path), "--json", "--out", str(tmp_path / "out")])
    document = json.loads(result.stdout)
    assert document["system"]["lolp"] == pytest.approx(0.0199)
    assert document["warnings"] == []
    saved = pd.read_csv(tmp_path / "out" / "loads.csv")
    assert saved["failure_rate"].tolist() == pytest.approx([load["failure_rate"] for load in document["loads"]])
    refused = CliRunner().invoke(app, ["composite", str(tmp_path), "--method", "guess", "--precision", "5"])
    assert (refused.exit_code, refused.stderr.count("error:")) == (2, 2)
