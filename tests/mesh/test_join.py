"""The levels above a feeder as the failures of its source."""

import json
from types import SimpleNamespace

import pandas as pd
import pytest
from typer.testing import CliRunner

import feederwise as fw
from feederwise.cli import app
from helpers import plus, small_case


def level(failure_rate, outage_h):
    return SimpleNamespace(loads=pd.DataFrame({"id": ["X"], "failure_rate": failure_rate, "outage_h": outage_h}))


def test_each_level_adds_its_own_rate_and_hours():
    feeder, station = fw.load("rbts-bus2"), fw.substation(layouts=["ring"])
    grid = fw.mesh(fw.load("vargas2012/area"))
    joined = fw.join(feeder, {"transmission": grid, "substation": (station, "ring/T2")})
    parts = [grid.system.saidi, station.loads.at["ring/T2", "outage_h"], fw.evaluate(feeder).system.saidi]
    assert joined.levels["saidi"].to_dict() == pytest.approx(dict(zip(joined.levels.index, parts, strict=True)))
    assert list(joined.levels.index) == ["transmission", "substation", "feeder"]
    whole = fw.evaluate(joined.case)
    assert vars(joined.system) == pytest.approx(vars(whole.system) | {"ecost": joined.system.ecost})
    assert joined.loads["outage_h"].tolist() == pytest.approx(whole.loads["outage_h"].tolist())
    assert joined.loads.filter(like="_outage_h").sum(axis=1).tolist() == pytest.approx(whole.loads["outage_h"].tolist())


def test_a_tie_to_another_source_shortens_only_the_long_outages():
    feeder = small_case(
        branches="id,from,to,failure_rate,repair_h,normally_open\nM1,S,n1,0,,\nM2,n1,n2,0,,\nT,n2,N,0,,true",
        **plus("devices", "TS,T,n2,switch,1") | plus("sources", "N,N"),
    )
    levels = {"short": level(1, 0.5), "long": level(1, 10)}
    with pytest.raises(fw.InputError, match="several sources: S, N"):
        fw.join(feeder, levels)
    joined = fw.join(feeder, levels, sources=["S"])
    assert joined.levels["saidi"].tolist() == pytest.approx([0.5, 1, 0])
    assert any("SAIDI of 2 h" in note for note in joined.assumptions)
    assert any("ties to other sources" in warning.message for warning in joined.warnings)


def test_a_rate_that_the_source_had_is_replaced_with_a_warning():
    joined = fw.join(small_case(sources="id,node,failure_rate,repair_h\nS,S,9,9"), {"grid": level(0.5, 2)})
    assert joined.case.sources[["failure_rate", "repair_h"]].to_numpy().tolist() == [[0.5, 4]]
    assert "replace the failure rate" in joined.warnings[0].message


def test_bad_levels_are_listed_at_once(tmp_path):
    levels = {"a": level(float("nan"), 2), "b": (level(1, 2), "x"), "c": tmp_path / "nothing", "d": level(-1, 2)}
    with pytest.raises(fw.InputError) as caught:
        fw.join(small_case(), levels)
    for words in ("level a has no failure rate", "Did you mean 'X'", "no such file", "negative"):
        assert words in str(caught.value)


def test_the_command_takes_cases_and_saved_results_and_writes_a_case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    station = fw.substation(layouts=["ring"], order=2)
    station.save("station")
    levels = ["--level", "transmission=vargas2012/area:G", "--level", "substation=station:ring/T1"]
    document = json.loads(CliRunner().invoke(app, ["join", "cgei", *levels, "--out", "whole", "--json"]).stdout)
    assert [row["saifi"] for row in document["levels"][:2]] == pytest.approx(
        [1.48559e-3, station.loads.at["ring/T1", "failure_rate"]], rel=1e-5
    )
    assert fw.evaluate(fw.load("whole")).system.saifi == pytest.approx(document["system"]["saifi"])
    assert CliRunner().invoke(app, ["join", "cgei", "--level", "vargas2012/area"]).exit_code == 2
