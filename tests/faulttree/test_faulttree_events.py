"""Kinds of event, extreme figures and sizes, and the files that a tree is written to."""

import json
import math
from xml.etree import ElementTree

import pytest

import feederwise as fw

LINE = {"failure_rate": 2.0, "repair_h": 10.0}
Q = 20 / 8780
BOTH = {"top": ("and", ["a", "b"])}


def analyse(gates, events, **options):
    return fw.faulttree(fw.FaultTree(gates, events=events), **options)


def test_an_enabler_starts_nothing():
    result = analyse(BOTH, {"a": LINE, "b": LINE | {"enabler": True}})
    assert result.frequency == pytest.approx(2 * (1 - Q) * Q)
    assert result.initiators[["initiator", "enablers"]].to_numpy().tolist() == [["a", ("b",)]]


def test_a_failure_on_demand_and_an_instant_initiator():
    result = analyse(BOTH, {"a": {"failure_rate": 50, "repair_h": 0}, "b": 0.1}, simulate=1000)
    assert (result.probability, result.frequency) == (0, pytest.approx(5))
    assert result.simulation.at["frequency", "low"] < 5 < result.simulation.at["frequency", "high"]


def test_a_cut_set_with_no_initiator_gives_no_duration():
    result = analyse({"top": ("or", ["a", "b"])}, {"a": LINE, "b": 0.1})
    assert math.isnan(result.duration_h)
    assert "no initiator" in result.warnings[0].message


def test_an_event_that_is_never_repaired():
    result = analyse(BOTH, {"a": {"failure_rate": 0.5, "mission_h": 8760}, "b": 0.5})
    assert result.probability == pytest.approx((1 - math.exp(-0.5)) / 2)
    assert math.isnan(result.frequency)


def test_trials_of_a_tree_with_no_rates():
    seen, unseen = (analyse(BOTH, {"a": p, "b": p}, simulate=20_000).simulation.loc["probability"] for p in (0.3, 1e-6))
    assert seen.low < 0.09 < seen.high < seen.low + 0.01
    assert [unseen["mean"], unseen.high] == [0, pytest.approx(1 - 0.025 ** (1 / 20_000))]


def test_a_common_cause_is_a_cut_set():
    result = fw.faulttree(fw.load("invented/transformers"))
    assert (result.cut_sets["members"][0], result.cut_set_count) == (("flood",), 7)


def test_tiny_figures_keep_their_digits():
    gates = {"top": ("not", ["any"]), "any": ("or", [f"e{i}" for i in range(30)])}
    assert analyse(gates, dict.fromkeys(gates["any"][1], 0.75)).probability == pytest.approx(0.25**30, rel=1e-12, abs=0)
    table = analyse({"top": ("or", ["a", "b"])}, {"a": 0.1, "b": 1e-20}).importance
    assert table.at["a", "rrw"] == pytest.approx(1e19)


def deep_tree(depth, shared):
    gates = {f"g{i}": ("and" if i % 2 else "or", [f"e{i}", f"g{i + 1}", *shared * (i % 2)]) for i in range(depth)}
    return fw.FaultTree(gates, events=dict.fromkeys([*(f"e{i}" for i in range(depth)), f"g{depth}", *shared], 0.5))


@pytest.mark.parametrize(("shared", "probability"), [([], 2 / 3), (["s"], 7 / 12)])
@pytest.mark.slow
def test_ten_thousand_gates_deep(shared, probability, tmp_path):
    tree = deep_tree(10_000, shared)
    tree.save(tmp_path / "deep.xml")
    tree.save(tmp_path / "deep.svg")
    result = fw.faulttree(tmp_path / "deep.xml")
    assert (result.probability, result.cut_set_count) == (pytest.approx(probability), 5001)


def test_formulas_nested_ten_thousand_deep(tmp_path):
    formula = "<not>" * 10_000 + '<basic-event name="a"/>' + "</not>" * 10_000
    event = '<define-basic-event name="a"><float value="0.25"/></define-basic-event>'
    (tmp_path / "t.xml").write_text(f'<opsa-mef><define-gate name="top">{formula}</define-gate>{event}</opsa-mef>')
    assert fw.faulttree(tmp_path / "t.xml").probability == 0.25


def test_more_cut_sets_than_64_bits_hold():
    gates = {"top": ("and", [f"g{i}" for i in range(70)])} | {f"g{i}": ("or", [f"a{i}", f"b{i}"]) for i in range(70)}
    result = fw.faulttree(gates, leading=2)
    assert (result.cut_set_count, len(result.cut_sets)) == (2**70, 2)
    assert json.loads(json.dumps(result.to_dict()))["orders"] == [{"order": 70, "count": 2.0**70}]


def test_a_diagram_past_the_limit_stops_or_is_simulated():
    pairs = {
        f"p{i}_{j}": ("and", [f"e{i}", f"e{j}"])
        for i in range(60)
        for j in range(i)
        if (i * i + j**3 + i * j) % 23 == 0
    }
    tree = fw.FaultTree({"top": ("or", list(pairs))} | pairs, events={f"e{i}": 0.05 for i in range(60)})
    with pytest.raises(fw.InputError, match="more than 1,000 nodes"):
        fw.faulttree(tree, max_nodes=1000)
    result = fw.faulttree(tree, max_nodes=1000, simulate=5000)
    assert (result.to_dict()["probability"], result.cut_set_count) == (None, None)
    assert (
        result.simulation.at["probability", "low"]
        < fw.faulttree(tree).probability
        < result.simulation.at["probability", "high"]
    )


@pytest.mark.parametrize("name", ["tree.xml", "tree.xlsx", "folder"])
def test_files_keep_every_kind_of_event_and_name(name, tmp_path):
    events = {
        "Línea 1": LINE | {"switching_h": 1.0, "description": "<b> & c"},
        "007": {"failure_rate": 3, "repair_h": 0},
        "a.b": {"failure_rate": 0.1, "mission_h": 100},
        "a_b": LINE | {"enabler": True},
        "on": True,
    }
    tree = fw.FaultTree({"the top": ("atleast", list(events), 3)}, events=events)
    tree.save(tmp_path / name)
    for switching in (True, False):
        before, after = (fw.faulttree(source, switching=switching) for source in (tree, tmp_path / name))
        assert (after.top, after.cut_sets["members"].tolist()) == ("the top", before.cut_sets["members"].tolist())
        assert [after.probability, after.frequency] == pytest.approx([before.probability, before.frequency], rel=1e-12)
    with pytest.raises(fw.InputError, match="already"):
        tree.save(tmp_path / name)


def test_the_drawing_shows_a_shared_gate_once_and_text_as_text(tmp_path):
    gates = {
        "top": ("or", ["x", "y"]),
        "x": ("and", ["s", "<script>"]),
        "y": ("and", ["s", "d"]),
        "s": ("or", ["a", "b"]),
    }
    for _ in range(2):  # a drawing may replace a drawing
        fw.FaultTree(gates).save(tmp_path / "tree.svg")
    words = [text.text for text in ElementTree.parse(tmp_path / "tree.svg").iter("{http://www.w3.org/2000/svg}text")]
    assert [words.count(word) for word in ("s", "a", "<script>", "AND", "OR")] == [2, 1, 1, 2, 2]
    (tmp_path / "own.svg").write_text("<svg/>")
    with pytest.raises(fw.InputError, match="already"):
        fw.FaultTree(gates).save(tmp_path / "own.svg")
