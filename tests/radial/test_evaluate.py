"""What the comparison with the graph search does not reach: size, sums, names and the choice of rows."""

import numpy as np
import pandas as pd
import pytest

import feederwise as fw
from helpers import plus, small_case


def line_of(count, upstream, **device):
    node = np.arange(1, count + 1)
    return fw.Case(
        branches=pd.DataFrame({"id": node, "from": upstream, "to": node, "failure_rate": 1e-3, "repair_h": 4.0}),
        devices=pd.DataFrame({"id": node, "branch": node, "at": upstream, "switching_h": 1.0, **device}),
        loads=pd.DataFrame({"id": node, "node": node, "customers": 1}),
        sources=pd.DataFrame({"id": ["S"], "node": [0]}),
    )


def test_a_deep_chain_has_its_closed_form():
    count = 60_000
    loads = fw.evaluate(line_of(count, np.arange(count), kind="switch")).loads
    place = np.arange(1, count + 1)
    np.testing.assert_allclose(loads["outage_h"], 1e-3 * (4 * place + (count - place)), rtol=1e-11)


def test_a_wide_star_has_its_closed_form():
    count = 60_000
    loads = fw.evaluate(line_of(count, 0, kind="fuse", success_prob=0.9)).loads
    np.testing.assert_allclose(loads["outage_h"], 1e-3 * (4 + 0.1 * (count - 1)), rtol=1e-11)


def test_batches_change_nothing(monkeypatch):
    case = fw.generate(2_000, seed=3)
    devices = case.devices
    case = case.replace(devices=devices.assign(success_prob=np.where(devices["id"].str.startswith("NO"), 0.7, 1)))
    whole = fw.evaluate(case)
    monkeypatch.setattr("feeder.radial.fast.batches._STEPS_IN_BATCH", 100)
    pd.testing.assert_frame_equal(fw.evaluate(case).sections, whole.sections, rtol=1e-10, atol=0)


@pytest.mark.parametrize("case", [fw.load("rbts-bus2"), fw.generate(3_000), fw.generate(500, chain=True)], ids=repr)
def test_both_views_and_the_feeders_sum_to_the_system(case):
    result = fw.evaluate(case)
    for index in ("saifi", "saidi", "maifi", "asifi", "asidi", "ens_kwh", "ecost"):
        suffered = result.sections.get(f"{index}_suffered", result.sections[index])
        for view in (suffered, result.sections[f"{index}_caused"]):
            assert view.sum() == pytest.approx(getattr(result.system, index), rel=1e-10)
    assert np.average(result.feeders["saidi"], weights=result.feeders["customers"]) == pytest.approx(
        result.system.saidi
    )


def test_a_reliable_feeder_keeps_its_digits_beside_a_bad_one():
    case = small_case(
        branches="id,from,to,failure_rate,repair_h\nM1,S,n1,1e4,0.7\nM2,S,n2,1e-9,3",
        devices="id,branch,at,kind,switching_h\nB1,M1,S,breaker,1\nB2,M2,S,breaker,1",
    )
    assert fw.evaluate(case).loads.at["B", "outage_h"] == pytest.approx(3e-9, rel=1e-12, abs=0)


def test_loads_behind_no_breaker_make_a_feeder_of_their_source():
    result = fw.evaluate(small_case(**plus("branches", "M3,S,n3,0.5,2"), **plus("loads", "C,n3,1,1", "D,S,1,1")))
    assert result.loads[["feeder", "section"]].to_numpy().tolist() == [
        ["M1", "M1"],
        ["M1", "M2"],
        ["S", "M3"],
        ["S", ""],
    ]
    assert result.feeders["customers"].to_dict() == {"S": 2, "M1": 40}


def test_a_result_states_its_defaults_and_its_extrapolation():
    notes = " ".join(fw.evaluate(fw.load("rbts-bus2")).assumptions)
    assert all(words in notes for words in ("5 min", "by default", "average load", "past 8 h, as far as 200 h"))
    assert "by default" not in " ".join(fw.evaluate(small_case({"momentary_min": 3})).assumptions)


def test_a_large_matrix_is_refused_but_its_rows_and_columns_are_not():
    case = fw.generate(4_000)
    with pytest.raises(fw.InputError, match=r"4,000 × 4,000.*--rows"):
        fw.matrix(case)
    row, column = fw.matrix(case, rows=["L20"]), fw.matrix(case, columns=["L30", "C1"])
    assert (row.shape, column.shape) == ((1, 4_000), (4_000, 2))
    assert row.at["L20", "L30"] == column.at["L20", "L30"] != "N"


def test_unknown_ids_are_all_named():
    with pytest.raises(fw.InputError, match=r"(?s)'T99'.*'nope'"):
        fw.matrix(fw.load("cgei"), rows=["T99", "T01", "nope"])


def test_an_id_of_both_a_load_and_a_section():
    case = fw.load("arriagada1994/with-tie")
    assert fw.explain(case, "A").scope == "load"
    assert "section:A" in fw.explain(case, "A").assumptions[0]
    assert fw.explain(case, "section:A").scope == "section"


def test_explain_names_the_switching():
    faults = fw.explain(fw.load("billinton-radial/case-6-conditional-transfer"), "C").faults
    ways = faults.query("fault == 'M1'")[["state", "trips", "opens", "closes", "duration_h", "probability"]]
    assert ways.to_numpy().tolist() == [["I", "CB", "", "", 4, pytest.approx(0.4)], ["T", "CB", "D2", "NO", 0.5, 0.6]]


@pytest.mark.parametrize("sections", [1, 2, 7, 301, 1_000])
@pytest.mark.parametrize("chain", [False, True])
def test_generated_networks_are_sound_and_follow_their_seed(sections, chain):
    case = fw.generate(sections, seed=1, chain=chain)
    assert fw.check(case) == ()
    assert (~case.branches["normally_open"]).sum() == sections
    saidi = [fw.evaluate(fw.generate(sections, seed=seed, chain=chain)).system.saidi for seed in (1, 2)]
    assert fw.evaluate(case).system.saidi == saidi[0] != saidi[1]
