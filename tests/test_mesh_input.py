"""What `mesh` refuses, what it names, and what it writes."""

import json

import pandas as pd
import pytest
from typer.testing import CliRunner

import feederwise as fw
from feeder.mesh import depth, problems
from feederwise.cli import app
from helpers import plus, small_case, with_column

VARGAS = "vargas2012/area"


def grid(side):
    ends = [((r, c), (r + dr, c + dc)) for r in range(side) for c in range(side) for dr, dc in ((0, 1), (1, 0))]
    rows = [(f"L{i}", str(a), str(b), 0.5, 10) for i, (a, b) in enumerate(ends) if max(b) < side]
    branches = pd.DataFrame(rows, columns=["id", "from", "to", "failure_rate", "repair_h"])
    loads = pd.DataFrame({"id": branches["to"].unique(), "node": branches["to"].unique(), "customers": 1})
    sources = pd.DataFrame({"id": ["S", "T"], "node": [str((0, 0)), str((side - 1, side - 1))]})
    return fw.Case(branches=branches, loads=loads, sources=sources, settings={"breakers": "every-branch"})


def test_an_unfed_load_and_unknown_members_are_refused_together_by_name():
    case = small_case(
        **plus("branches", "X,far,away,0.1,1") | plus("loads", "C,away,1,1"),
        common_cause="id,members,failure_rate,repair_h\ntower,M1;M22,0.1,5\nnone,;,0.1,5",
    )
    with pytest.raises(fw.InputError) as caught:
        fw.mesh(case)
    assert [(p.id, p.message) for p in caught.value.problems] == [
        ("tower", "no branch, device, node or source is named 'M22'"),
        ("none", "the group has no members"),
        ("C", "the load has no path to a source"),
    ]
    assert "Did you mean 'M2'?" in str(caught.value)
    assert problems(case) == list(caught.value.problems)


def test_a_one_way_branch_against_the_flow_leaves_a_load_unfed():
    with pytest.raises(fw.InputError, match=r"\(B\).*no path to a source"):
        fw.mesh(small_case(branches="id,from,to,failure_rate,repair_h,one_way\nM1,S,n1,1,1,\nM2,n2,n1,1,1,true"))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"order": 0}, "whole number"),
        ({"order": 2.5}, "whole number"),
        ({"loads": ["g"]}, "Did you mean 'G'"),
        ({"exact": True}, r"about 10\^17 states"),
        ({"years": -1}, "years must be above 0"),
        ({"convention": "other"}, "no such convention"),
        ({"convention": "plaza1985"}, "needs an isolate_h"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(fw.InputError, match=words):
        fw.mesh(fw.load(VARGAS), **options)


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


def test_a_sample_of_the_next_order_is_near_its_sum():
    case = grid(7).replace(nodes=pd.DataFrame({"id": grid(7).loads["node"], "failure_rate": 0.001, "repair_h": 1}))
    second, third = (fw.mesh(case, order=order).loads for order in (2, 3))
    missing = (third["failure_rate"] - second["failure_rate"]).sum()
    assert second["left_out_rate"].sum() == pytest.approx(missing, rel=0.5)


@pytest.mark.parametrize(
    ("name", "column", "cell"),
    [("branches", "temporary_rate", "1"), ("branches", "capacity_kw", "500"), ("devices", "fuse_saving", "true")],
)
def test_a_column_that_is_not_modelled_is_named(name, column, cell):
    warnings = fw.mesh(small_case(**with_column(name, column, cell, ""))).warnings
    assert [warning.column for warning in warnings if "does not use this column" in warning.message] == [column]


def test_outages_that_are_not_rare_and_much_left_out_get_warnings():
    branches = "id,from,to,failure_rate,repair_h\nM1,S,n1,0.001,1\nM2,n1,n2,5,100\nM3,n1,n2,5,100"
    result = fw.mesh(small_case({"breakers": "every-branch"}, branches=branches), order=1)
    messages = " | ".join(warning.message for warning in result.warnings)
    assert "over 2% of the year, where the sum of cuts is too high: M2, M3" in messages
    assert "next order would add over 5% to the failures, most of all at B" in messages


def test_a_network_that_never_fails():
    result = fw.mesh(small_case(branches="id,from,to\nM1,S,n1\nM2,n1,n2"), exact=True, years=10, paths=True)
    assert (result.system.saifi, len(result.cuts), len(result.paths)) == (0, 0, 2)
    assert result.to_dict()["checks"][0]["failure_rate"] == 0


@pytest.mark.parametrize("out", ["result", "result.xlsx"])
def test_the_command_prints_json_and_saves(tmp_path, out):
    run = CliRunner().invoke(app, ["mesh", VARGAS, "--order", "2", "--json", "--out", str(tmp_path / out)])
    document = json.loads(run.stdout)
    assert document["loads"][0].keys() >= {"id", "failure_rate", "outage_h", "duration_h", "ens_kwh"}
    assert ("G", ["LT1CE", "CCCE2EI"]) in [(cut["load"], cut["members"]) for cut in document["cuts"][:2]]
    assert sum(cut["outage_h"] for cut in document["cuts"]) == pytest.approx(document["loads"][0]["outage_h"])
    joined = fw.join(small_case(), {"grid": tmp_path / out})
    assert joined.levels.at["grid", "saidi"] == pytest.approx(document["loads"][0]["outage_h"])


def test_a_load_whose_first_cut_is_out_of_reach_is_named(monkeypatch):
    monkeypatch.setattr(depth, "_MOST_WORK_FOR_A_FIRST_CUT", 0)
    result = fw.mesh(grid(3), order=2)
    assert result.loads.at["(1, 1)", "cut_count"] == 0
    assert any("given as never failing" in w.message and "(1, 1)" in w.message for w in result.warnings)
