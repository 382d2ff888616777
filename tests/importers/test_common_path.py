"""The account of the whole model, the caveats that travel with a case, and the user's own names."""

import json

import pytest
from typer.testing import CliRunner

import feederwise as fw
from feederwise.cli import app
from written_models import write_pandapower

LINE = {"length_km": 2.0, "r_ohm_per_km": 0.2, "x_ohm_per_km": 0.1, "failure_rate_per_km": 0.1, "repair_h": 4}
NET = {
    "bus": {at: {"vn_kv": 20.0, "name": name} for at, name in enumerate(["Station", "Mill", "Mill", "0", "Far"])},
    "line": {
        0: LINE | {"from_bus": 0, "to_bus": 1, "name": "Main"},
        1: LINE | {"from_bus": 1, "to_bus": 2, "name": "Spur"},
        2: LINE | {"from_bus": 3, "to_bus": 4, "length_km": 5},
    },
    "load": {
        0: {"bus": 1, "p_mw": 0.2, "name": "Bakery"},
        1: {"bus": 2, "p_mw": 0.1, "name": "load_0"},
        2: {"bus": 4, "p_mw": 0.05, "customers": 9},
        3: {"bus": 1, "p_mw": 0.01, "in_service": False},
    },
    "switch": {0: {"bus": 1, "element": 1, "et": "l", "name": "S1"}},
    "sgen": {0: {"bus": 1, "p_mw": 0.5}},
    "ext_grid": {0: {"bus": 0}},
}
CAVEATS = {"generation", "breakers", "part of the model", "customers", "load factor"}


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return write_pandapower(tmp_path_factory.mktemp("model") / "net.json", NET)


def caveats(result):
    return {warning.id for warning in result.warnings} & CAVEATS


def test_the_account(model):
    assert fw.import_pandapower(model).account.T.to_dict("list") == {
        "In the model": [9, 4, 9, 360],
        "Out of service, or on something that is": [0, -1, 0, -10],
        "Branches that no source feeds": [-5, 0, 0, 0],
        "Loads that no source feeds": [0, -1, -9, -50],
        "Filled in by the import": [0, 0, 150, 0],
        "In the case": [4, 2, 150, 300],
    }


def test_caveats_travel_through_every_command(model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in (
        f"import {model.as_posix()} --out a",
        "candidates a --automate-cost 1000 --out b.xlsx",
        "plan b.xlsx --budget 1000 --out c",
        "simulate c --years 20 --log log.csv",
        "calibrate c log.csv --out d",
        "reconfigure d --out e",
        *(f"{command} e" for command in ("evaluate", "check", "mesh", "fmea", "matrix")),
        "report e --years 0 --out e.html",
    ):
        done = CliRunner().invoke(app, [*line.split(), "--json"], catch_exceptions=False)
        assert done.exit_code == 0, (line, done.output)
        found = json.loads(done.stdout)
        assert {warning["id"] for warning in found.get("warnings") or found["problems"]} >= CAVEATS, line
    assert "The customers are invented" in (tmp_path / "e.html").read_text(encoding="utf-8")


def test_a_caveat_goes_with_its_figures(model):
    case = fw.import_pandapower(model).case
    loads = case.loads
    assert caveats(case.replace(loads=loads.assign(id=["A", "B"]))) == CAVEATS
    assert "still so for 1 of 2: load_1" in str(case.replace(loads=loads.assign(customers=[7, 50])).warnings)
    counted = case.replace(loads=loads.assign(customers=[7, 8]))
    assert caveats(fw.evaluate(counted)) == CAVEATS - {"customers"}
    rest = counted.replace(loads=counted.loads.assign(avg_kw=[50, 20]), devices=case.devices.assign(id=["S1", "CB7"]))
    assert caveats(rest) == {"generation", "part of the model"}
    assert not caveats(rest.replace(caveats=None))


def test_a_load_factor_that_is_given(model):
    result = fw.import_pandapower(model, load_factor=0.25)
    assert result.case.loads[["avg_kw", "peak_kw", "customers"]].to_numpy().tolist() == [[50, 200, 100], [25, 100, 50]]
    assert "load factor" not in caveats(result) and "The load factor is 0.25" in " ".join(result.assumptions)
    with pytest.raises(fw.InputError, match="at most 1"):
        fw.import_pandapower(model, load_factor=45)


def test_own_names_where_they_are_unique(model):
    plain, named = (fw.import_pandapower(model, own_names=choice).case for choice in (False, True))
    assert plain.branches["id"].tolist() == ["line_0", "line_1"] and plain.loads.at[0, "note"] == "Bakery"
    assert named.branches[["id", "from", "to"]].to_numpy().tolist() == [["Main", "Station", "1"], ["Spur", "1", "2"]]
    assert named.loads["id"].tolist() == ["Bakery", "load_1"] and named.devices["id"].tolist() == ["S1", "Main breaker"]
    assert fw.evaluate(named).system == fw.evaluate(plain).system and caveats(named) == CAVEATS


def test_a_flag_of_another_format_is_refused(model, tmp_path):
    done = CliRunner().invoke(app, ["import", str(model), "--whole", "--out", str(tmp_path / "a")])
    assert done.exit_code == 2 and "not for pandapower: --whole" in done.output
