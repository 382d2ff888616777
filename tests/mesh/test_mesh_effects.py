"""Each rule of the failure effects, on a network small enough to work out by hand."""

import pytest

import feederwise as fw
from helpers import table

EVERY_BRANCH = {"breakers": "every-branch"}
TWO_LINES = "id,from,to,failure_rate,repair_h\nA,s,n,0.2,10\nB,s,n,0.3,20"


def case(settings=None, **tables):
    ends = {"sources": "id,node\nS,s", "loads": "id,node,customers,avg_kw\nD,n,10,100"}
    return fw.Case(**{name: table(text) for name, text in (ends | tables).items()}, settings=settings)


def cuts(result, load="D"):
    """By members and states: the rate and the duration."""
    rows = result.cuts[result.cuts["load"] == load]
    names = (" ".join(f"{m}.{s}" for m, s in zip(*row, strict=True)) for row in rows[["members", "states"]].to_numpy())
    return dict(zip(names, zip(rows["failure_rate"], rows["duration_h"], strict=True), strict=True))


def near(rate, duration_h):
    return pytest.approx((rate, duration_h), rel=2e-3, abs=0)


def test_two_lines_with_their_costs():
    loads, damage = "id,node,customers,avg_kw,sector\nD,n,10,100,shops", "sector,duration_h,cost_per_kw\nshops,10,30"
    result = fw.mesh(case(EVERY_BRANCH, branches=TWO_LINES, loads=loads, damage=damage))
    rate, hours = 0.2 * 0.3 * 30 / 8760, 10 * 20 / 30
    assert cuts(result) == {"A.repair B.repair": near(rate, hours)}
    assert (result.system.ens_kwh, result.system.ecost) == near(100 * rate * hours, 100 * rate * 3 * hours)


def test_without_breakers_a_fault_trips_both_lines_until_it_is_isolated():
    result = fw.mesh(case(branches="id,from,to,failure_rate,repair_h,isolate_h\nA,s,n,0.2,10,1\nB,s,n,0,20,"))
    assert cuts(result) == {"A.switching": near(0.2, 1)}
    assert any("has no breaker" in warning.message for warning in result.warnings)


def test_a_one_way_branch_does_not_feed_backwards():
    branches = "id,from,to,failure_rate,repair_h,one_way\nA,s,n,0.2,10,\nB,s,m,0,,\nC,n,m,0,,{}"
    assert cuts(fw.mesh(case(EVERY_BRANCH, branches=branches.format("true")))) == {"A.repair": near(0.2, 10)}
    assert cuts(fw.mesh(case(EVERY_BRANCH, branches=branches.format("false")))) == {}


def test_a_breaker_s_fault_its_false_trip_and_its_sticking_differ():
    devices = "id,branch,at,kind,switching_h,isolate_h,failure_rate,repair_h,false_trip_rate,success_prob"
    devices += "\nCB,A,n,breaker,0.5,1,0.01,50,0.04,0.99"
    found = cuts(fw.mesh(case(EVERY_BRANCH, branches=TWO_LINES, devices=devices), order=2))
    assert found == {
        "CB.switching": near(0.01, 1),
        "A.switching CB.stuck": near(0.2 * 0.01, 0.5),
        "A.repair B.repair": near(0.2 * 0.3 * 30 / 8760, 20 / 3),
        "B.repair CB.repair": near(0.3 * 0.01 * 70 / 8760, 100 / 7),
        "B.repair CB.false_trip_repair": near(0.3 * 0.04 * 70 / 8760, 100 / 7),
    }


def test_maintenance_counts_only_when_a_fault_comes_during_it_and_is_planned_where_it_cuts_alone():
    branches = "id,from,to,failure_rate,repair_h,planned_rate,planned_h\nA,s,m,0,,2,5\nB,s,m,0.3,20,1,8\nC,m,n,0,,3,4"
    result = fw.mesh(case(EVERY_BRANCH, branches=branches))
    assert cuts(result) == {"A.planned B.repair": near(2 * 5 * 0.3 / 8760, 4)}
    assert (result.planned.saifi, result.planned.saidi) == (3, 12)
    assert result.planned_cuts["members"].tolist() == [("C",)]


def test_two_faults_during_maintenance():
    """Billinton and Allan's third-order term: λ″ λ λ r″² [r_B / (r″ + r_B) + r_C / (r″ + r_C)]."""
    branches = "id,from,to,failure_rate,repair_h,planned_rate,planned_h\nA,s,n,0,,2,5\nB,s,n,0.3,20,,\nC,s,n,0.4,45,,"
    rate = 2 * 0.3 * 0.4 * 5**2 * (20 / 25 + 45 / 50) / 8760**2
    found = cuts(fw.mesh(case(EVERY_BRANCH, branches=branches)))
    assert found == {"A.planned B.repair C.repair": near(rate, 1 / (1 / 5 + 1 / 20 + 1 / 45))}


def test_a_tie_shortens_an_outage_and_leaves_a_cut_with_its_own_route():
    devices = "id,branch,at,kind,switching_h,normally_open,success_prob\nT,B,n,breaker,2,true,0.9"
    found = cuts(fw.mesh(case(EVERY_BRANCH, branches=TWO_LINES, devices=devices)))
    assert found == {
        "A.switching": near(0.2 * 0.9, 2),
        "A.repair T.refuses": near(0.2 * 0.1, 10),
        "A.repair B.repair": near(0.2 * 0.3 * 30 / 8760, 20 / 3),
    }


def test_a_closed_tie_merges_two_zones():
    """While A is repaired, m hangs on n with no breaker between, and a fault of its spur P reaches D."""
    found = fw.mesh(
        case(
            branches="id,from,to,failure_rate,repair_h,isolate_h\nA,s,m,0.02,100,1\nB,s,n,0,,\nP,m,p,0.5,10,1",
            devices="id,branch,at,kind,switching_h,from,to,normally_open\n"
            "CA,A,s,breaker,1,,,\nCB,B,s,breaker,1,,,\nT,,,switch,1,m,n,true",
            loads="id,node,customers\nD,n,1\nE,m,1",
        )
    )
    assert cuts(found) == {"P.switching A.repair": near(0.02 * 0.5 * 101 / 8760, 100 / 101)}


def test_a_load_with_no_small_cut_gets_a_higher_order():
    lines = "".join(f"\nL{i},s,n,1,10" for i in range(6))
    result = fw.mesh(case(EVERY_BRANCH, branches=f"id,from,to,failure_rate,repair_h{lines}"))
    assert result.loads.loc["D", ["order", "cut_count"]].tolist() == [6, 1]
    assert result.system.saifi == pytest.approx(6 * (10 / 8770) ** 5, abs=0, rel=1e-9)


def test_events_any_load_and_a_choice_of_loads():
    meshed = case(
        EVERY_BRANCH,
        branches="id,from,to,failure_rate,repair_h\nA,s,n,0.2,10\nB,n,m,0.3,20\nC,s,k,0.5,1",
        loads="id,node,customers\nD,n,1\nE,m,2\nF,m,4\nG,k,8",
    )
    result = fw.mesh(meshed)
    events = {members: rest for members, *rest in result.events[["members", "loads", "customers"]].to_numpy()}
    assert events == {("A",): [("D", "E", "F"), 7], ("B",): [("E", "F"), 6], ("C",): [("G",), 8]}
    assert (result.any_load["failure_rate"], result.any_load["outage_h"]) == pytest.approx((1.0, 8.5))
    assert result.elements["saidi_involved"].to_dict() == pytest.approx({"B": 2.4, "A": 14 / 15, "C": 4 / 15})
    assert fw.mesh(meshed, loads=["D", "G"]).any_load["failure_rate"] == pytest.approx(0.7)


def test_a_node_and_a_branch_with_one_id_are_told_apart():
    result = fw.mesh(
        case(
            EVERY_BRANCH,
            branches="id,from,to,failure_rate,repair_h\nn,s,n,0.2,10",
            nodes="id,failure_rate,repair_h\nn,0.1,4",
            common_cause="id,members,failure_rate,repair_h\nflood,node:n;S,0.01,9",
        )
    )
    assert set(cuts(result)) == {"branch:n.repair", "node:n.repair", "flood.repair"}
