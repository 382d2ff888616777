"""What `mesh` refuses, what it names, and what it writes."""

import json

import pytest
from typer.testing import CliRunner

import feederwise as fw
from feeder.mesh import problems
from feederwise.cli import app
from helpers import plus, small_case, with_column

VARGAS = "vargas2012/area"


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
    assert "left out would add over 5% to the failures, most of all at B" in messages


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


def test_branches_that_lead_nowhere_and_units_are_named():
    case = small_case(
        **plus("branches", "X,far,away,0.1,1"), units="id,capacity_mw,node,forced_outage_rate\nG,1,n2,0.1"
    )
    messages = {warning.message: warning.id for warning in fw.mesh(case).warnings}
    assert messages["the branch has no path to a source, even with all ties closed"] == "X"
    assert any("does not use the units" in message for message in messages)
    looped = fw.mesh(small_case(**plus("branches", "X,n1,n1,0.1,1")))
    assert [warning.id for warning in looped.warnings if "ends where it starts" in warning.message] == ["X"]


def test_ties_in_series_are_used_and_said_to_be():
    case = small_case(
        branches="id,from,to,failure_rate,repair_h,normally_open\nM1,S,n1,1,9,\nM2,n1,n2,,,\nT1,S,x,,,true\nT2,x,n2,,,true",
        devices="id,branch,at,kind,switching_h\nCB,M1,S,breaker,1\nD,M1,n1,switch,1\nS1,T1,x,switch,1\nS2,T2,n2,switch,1",
    )
    result = fw.mesh(case)
    assert result.system.saidi == pytest.approx(1)
    assert any("several ties in series" in note for note in result.assumptions)
