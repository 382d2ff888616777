"""Published trees, and trees that are generated from networks."""

import pandas as pd
import pytest

import feederwise as fw
from helpers import ROOT, SHARED, needs_shared, table

ARALIA = "chinese baobab1 baobab2 baobab3 das9201 das9204 das9209 das9601 elf9601 ftr10 isp9603"


@needs_shared
@pytest.mark.parametrize("name", ARALIA.split())
def test_aralia(name):
    expected = pd.read_csv(SHARED / "aralia" / "expected.csv", dtype={"index": str})
    own = expected[expected["id"] == name].set_index(["scope", "index"])["value"]
    result = fw.faulttree(SHARED / "aralia" / f"{name}.xml")
    assert result.probability == pytest.approx(own["tree", "top_probability"], rel=1e-9, abs=0)
    assert result.cut_set_count == own["tree", "minimal_cut_sets"]
    assert {str(order): count for order, count in result.orders.to_numpy()} == own["cut_sets_by_order"].to_dict()
    for _, event, measure, value, _ in expected[expected["id"].str.startswith(f"{name}/")].to_numpy():
        assert result.importance.at[event.split("/")[1], measure] == pytest.approx(value, rel=1e-5, abs=0)
    assert (len(result.cut_sets), result.warnings) == (100, ())


@pytest.mark.parametrize("name", ["single-bus", "main-transfer", "double-bus", "double-bus-and", "channel"])
def test_barbosa(name):
    result = fw.faulttree(fw.load(f"barbosa2008/{name}"))
    expected = pd.read_csv(ROOT / "cases" / "barbosa2008" / name / "expected.csv")
    assert len(expected)
    for scope, order, figure, value, _ in expected.to_numpy():
        if scope == "order":
            assert result.orders.set_index("order").at[order, "count"] == value
        else:
            found = getattr(result if scope == "top" else result.rare_event, figure)
            assert found == pytest.approx(value, rel=1e-7, abs=0)
    assert result.warnings == ()


def test_without_switching_a_double_bus_is_as_a_single_one():
    double = fw.faulttree(fw.load("barbosa2008/double-bus"), switching=False)
    assert double.rare_event.ens_kwh == pytest.approx(16_354.44)


@needs_shared
def test_the_reference_folder_opens_as_it_is():
    result = fw.faulttree(fw.FaultTree(SHARED / "barbosa2008", tree="station_or"), lost_load_kw=6840)
    assert result.rare_event.ens_kwh == pytest.approx(16_354.44)
    assert any("repair takes over a year" in warning.message for warning in result.warnings)


def test_the_tree_of_a_transmission_area():
    case = fw.load("vargas2012/area")
    result, meshed = fw.faulttree(fw.FaultTree.of_load(case, "G", order=4), leading=600), fw.mesh(case, order=4)
    cuts = meshed.cuts[meshed.cuts["load"] == "G"]
    assert set(map(frozenset, result.cut_sets["members"])) == set(map(frozenset, cuts["members"]))
    assert (result.cut_set_count, len(result.initiators)) == (194, 555)
    assert result.rare_event.frequency == pytest.approx(meshed.loads.at["G", "failure_rate"], rel=1e-9)
    assert result.rare_event.frequency == pytest.approx(1.48559428e-3, rel=1e-7)
    assert result.rare_event.probability == pytest.approx(8.46378522e-7, rel=1e-7, abs=0)
    assert result.frequency == pytest.approx(1.4847e-3, abs=5e-8)  # by enumeration of all states


@pytest.mark.parametrize("name", ["case-3-disconnects", "case-4-fuse-failure", "case-6-conditional-transfer"])
def test_the_tree_of_a_feeder_with_switching(name):
    case = fw.load(f"billinton-radial/{name}")
    for load, row in fw.evaluate(case).loads.iterrows():
        result = fw.faulttree(fw.FaultTree.of_load(case, load))
        # The radial engine takes faults one at a time, and they overlap for a thousandth of the time.
        assert [result.frequency, result.ens_kwh] == pytest.approx([row.failure_rate, row.ens_kwh], rel=2e-3)


def test_the_tree_of_a_substation_with_maintenance():
    case = fw.load("plaza1985/case-b")
    result, meshed = fw.faulttree(fw.FaultTree.of_load(case, "6")), fw.mesh(case).loads.loc["6"]
    assert [result.frequency, result.outage_h] == pytest.approx([meshed.failure_rate, meshed.outage_h], rel=1e-4)
    assert not result.warnings


def parallel_lines(count):
    line = {"from": "S", "to": "L", "failure_rate": 0.5, "repair_h": 10, "planned_rate": 2, "planned_h": 8}
    return fw.Case(
        branches=pd.DataFrame({"id": list("abc"[:count]), **line}),
        sources=table("id,node\nS,S"),
        loads=table("id,node,customers\nL,L,1"),
        settings={"breakers": "every-branch"},
    )


def test_maintenance_is_not_begun_during_a_fault():
    result = fw.faulttree(fw.FaultTree.of_load(parallel_lines(2), "L"))
    both, during = 0.5 * 0.5 * 20 / 8760, 2 * (2 * 8 / 8760) * 0.5
    by_hand = [both + during, both * 5 + during * 8 * 10 / 18]
    assert [result.frequency, result.outage_h] == pytest.approx(by_hand, rel=2e-3)


def test_two_faults_during_maintenance_are_said_to_be_too_short():
    case = parallel_lines(3)
    result, meshed = fw.faulttree(fw.FaultTree.of_load(case, "L")), fw.mesh(case).loads.loc["L"]
    assert result.frequency == pytest.approx(meshed.failure_rate, rel=5e-3)
    assert 0.75 < result.outage_h / meshed.outage_h < 0.9
    assert "several faults during maintenance" in result.warnings[0].message


def test_a_chain_does_not_take_phases_for_failures():
    tree = fw.FaultTree.of_load(fw.load("plaza1985/case-b"), "6", order=2)
    with pytest.raises(fw.InputError, match="phases"):
        tree.chain()
