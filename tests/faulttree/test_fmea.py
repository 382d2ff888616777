"""Scoring, ranking and drafting a worksheet."""

import pytest

import feederwise as fw
from helpers import small_case, table


def test_ranking_before_and_after():
    result = fw.fmea(fw.load("invented/bay-fmea"))
    rows = result.ranking
    assert rows["rpn"].head(4).to_dict() == {"4": 8 * 3 * 8, "1": 9 * 3 * 7, "2": 7 * 4 * 5, "6": 10 * 2 * 6}
    assert rows["rpn_after"].dropna().tolist() == [8 * 3 * 2, 9 * 3 * 3, 7 * 2 * 5, 6 * 2 * 4]
    assert (rows["priority"].sum(), rows.index[rows["priority_after"]].tolist()) == (4, ["1"])
    assert [matrix.loc["catastrophic"].sum() for matrix in (result.matrix, result.matrix_after)] == [2, 1]
    assert (result.matrix.to_numpy().sum(), result.warnings) == (8, ())
    assert fw.fmea(fw.load("invented/bay-fmea"), rpn_limit=50).ranking["priority"].sum() == 6


def test_a_rate_gives_the_class_within_the_users_limits():
    sheet = table("component,severity_class,failure_rate,action,failure_rate_after\na,2,0.5,x,0.05\nb,4,0.0009,,")
    rows = fw.fmea(sheet, rate_limits=[0.001, 0.01, 0.05, 0.5, 2]).ranking
    assert rows[["component", "probability_class", "criticality"]].to_numpy().tolist() == [["a", 5, 10], ["b", 1, 4]]
    assert (rows["criticality_after"].iloc[0], rows["priority"].tolist()) == (8, [False, True])


def test_doubtful_rows_are_named():
    sheet = table("id,component,severity,occurrence,detection,action,detection_after\nx,a,5,5,,,\ny,b,2,2,2,fix,9")
    assert [(w.id, w.message[:20]) for w in fw.fmea(sheet).warnings] == [
        ("x", "the row has no RPN, "),
        ("y", "the action raises th"),
    ]


def test_bad_scores_come_at_once():
    with pytest.raises(fw.InputError) as refused:
        fw.fmea(table("component,severity,occurrence,severity_class\na,11,2.5,5\n,0,often,1"), rate_limits=[1, 2])
    assert len(refused.value.problems) == 7


def test_a_draft_of_a_feeder():
    rows = fw.fmea(small_case()).ranking
    # M1 puts all 150 kW out for 4 h. M2 puts 100 kW out for 1 h, and 50 kW for 5 h.
    figures = rows[["failure_rate", "customers", "duration_h", "ens_kwh"]].to_numpy().tolist()
    assert figures == [pytest.approx([0.2, 40, 4, 120]), pytest.approx([0.1, 40, 2, 35])]
    assert "for 4 h (40 customers, 600 kWh)" in rows.at["M1", "effect"]


def test_a_draft_holds_equipment_too():
    case = small_case(sources="id,node,failure_rate,repair_h\nM1,S,0.5,2")
    rows = fw.fmea(case).ranking
    assert rows.loc["source:M1", ["customers", "duration_h"]].tolist() == pytest.approx([40, 2])
    assert rows["ens_kwh"].sum() == pytest.approx(fw.evaluate(case).system.ens_kwh)


def test_a_draft_of_a_mesh_can_be_scored():
    branches = "id,from,to,failure_rate,repair_h\nL1,S,n1,1,10\nL2,S,n1,1,10\nM2,n1,n2,0.1,5"
    sheet = fw.fmea(small_case({"breakers": "every-branch"}, branches=branches, devices=None)).worksheet
    rows = fw.fmea(sheet.assign(detection=2)).ranking
    assert rows["severity"].to_dict() == {"M2": 10, "L1": 1, "L2": 1}
    assert rows.loc["M2", ["effect", "rpn"]].tolist() == ["Interrupts load B for 5 h (10 customers, 250 kWh)", 160]
    assert rows.at["L1", "ens_kwh"] == pytest.approx(150 * 100 / 8760, rel=5e-3)


def test_a_draft_leaves_out_maintenance_and_does_not_score_a_stuck_breaker():
    rows = fw.fmea(fw.load("plaza1985/case-b")).ranking
    assert "planned" not in set(rows["failure_mode"])
    assert set(rows.loc[rows["severity"].isna(), "failure_mode"]) == {"stuck"}


def test_a_score_after_is_not_compared_in_silence_with_one_on_another_scale():
    head = "component,severity,occurrence,detection,failure_rate,action,failure_rate_after\n"
    (warning,) = fw.fmea(table(head + "own,8,7,5,0.001,x,0.0005\nours,8,,5,0.001,x,0.0005")).warnings
    assert "occurrence_after is filled in from a scale" in warning.message
