"""The mesh engine against the answers stored beside the bundled cases, and against the radial engine."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import feederwise as fw
from feeder.network.cuts import padded, quantify
from helpers import ROOT, SHARED, needs_shared

PLAZA, VARGAS = ROOT / "cases" / "plaza1985", ROOT / "cases" / "vargas2012"
RADIAL = [name for name in fw.list_cases().index if name.startswith(("arriagada1994", "billinton-radial", "rbts-bus2"))]


def rows(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False).to_dict("records")


def printed(text):
    """To half a unit in its last digit."""
    return pytest.approx(float(text), abs=float(Decimal(5).scaleb(Decimal(text).as_tuple().exponent - 1)), rel=0)


@pytest.fixture(scope="module")
def case_b():
    return fw.mesh(fw.load(PLAZA / "case-b"), convention="plaza1985")


def test_case_b_has_its_18_published_cuts(case_b):
    def key(kind, members):
        return kind, tuple(members if kind == "SR" else sorted(members))

    expected = rows(PLAZA / "case-b" / "expected_cuts.csv")
    cuts = case_b.cuts[case_b.cuts["cut_class"].isin(["R", "S", "RR", "SR", "SS"])]
    assert len(cuts) == len(expected) == 18
    published = {key(row["class"], [name for name in (row["first"], row["second"]) if name]) for row in expected}
    assert set(map(key, cuts["cut_class"], cuts["members"])) == published


def test_case_b_has_its_published_figures(case_b):
    tables = {"class": case_b.classes.query("load == '6'").set_index("cut_class"), "load": case_b.loads}
    for row in rows(PLAZA / "case-b" / "expected.csv"):
        table = tables[row["scope"]].assign(frequency_per_1000yr=lambda table: 1000 * table["failure_rate"])
        assert table.at[row["id"], row["index"]] == printed(row["value"]), row


def test_by_default_a_stuck_breaker_counts_once_and_false_trips_count():
    result = fw.mesh(fw.load(PLAZA / "case-b"))
    rate = result.classes.query("load == '6'").set_index("cut_class")["failure_rate"]
    assert rate["SB"] == pytest.approx(0.0015 * 0.0839)  # the faults next to 5, 14 and 15 that spare bus 6
    assert rate["RR"] == pytest.approx((0.003 + 0.0026) * 0.0051 * (127.7 + 400) / 8760, rel=1e-3)
    assert 1000 * result.system.saifi == printed("44.5")


def test_case_b_has_its_published_paths():
    paths = fw.mesh(fw.load(PLAZA / "case-b"), paths=True).paths
    numbered = {" ".join(filter(str.isdigit, path[::-1])): closes for _, path, closes in paths.to_numpy()}
    normal = ["6 7 14 13 11", "6 5 2 10 8 17 16 11", "6 7 15 12", "6 5 2 10 8 18 12"]
    switched = ["6 5 2 4 3 1 9 13 11", "6 5 2 4 3 1 9 14 15 12"]
    assert numbered == dict.fromkeys(normal, ()) | dict.fromkeys(switched, ("S1",))


def test_the_printed_cuts_of_case_a_give_its_figures():
    folder = PLAZA / "case-a-cuts"
    parts, cuts = pd.read_csv(folder / "components.csv"), rows(folder / "cuts.csv")
    rate, hours = np.tile(parts["failure_rate"], 2), np.concatenate([parts["repair_h"], parts["isolate_h"]])
    for row in rows(folder / "expected.csv"):
        members = [
            [
                int(cut[place]) - 1 + len(parts) * (state == "S")
                for place, state in zip(("first", "second"), row["id"], strict=False)
            ]
            for cut in cuts
            if cut["class"] == row["id"]
        ]
        probability, frequency, _ = (sums.sum() for sums in quantify(padded(members), rate * hours / 8760, rate))
        found = {"probability": probability, "frequency_per_1000yr": 1000 * frequency, "cut_count": len(members)}
        assert (found | {"duration_h": 8760 * probability / frequency})[row["index"]] == printed(row["value"]), row


@pytest.mark.parametrize("name", ["area", "lines-only"])
def test_vargas(name):
    result = fw.mesh(fw.load(VARGAS / name))
    classes = result.classes.query("load == 'G'").set_index("cut_class")
    for row in rows(VARGAS / name / "expected.csv"):
        table = {"load": result.loads, "class": classes, "element": result.elements}[row["scope"]]
        assert table.at[row["id"], row["index"]] == pytest.approx(float(row["value"]), rel=1e-6, abs=0), row


def test_vargas_has_no_larger_cut_and_the_third_order_sums_what_it_leaves_out():
    case = fw.load(VARGAS / "area")
    assert "cut_order" not in case.settings
    whole, third = fw.mesh(case, order=5), fw.mesh(case, order=3).loads.loc["G"]
    assert len(whole.cuts) == 194
    assert third["cut_count"] == 186
    assert third["left_out_rate"] == pytest.approx(whole.system.saifi - third["failure_rate"], rel=1e-6)


@needs_shared
def test_each_cut_of_vargas():
    expected = pd.read_csv(SHARED / "vargas2012" / "cutsets_complete.csv")
    cuts = fw.mesh(fw.load(VARGAS / "area")).cuts
    found = dict(zip(map(frozenset, cuts["members"]), cuts["failure_rate"], strict=True))
    wanted = dict(zip(map(frozenset, expected["events"].str.split(";")), expected["frequency_per_year"], strict=True))
    assert found == pytest.approx(wanted, rel=1e-6, abs=0)


@pytest.mark.parametrize("name", RADIAL)
def test_a_radial_case_differs_only_by_its_overlaps(name):
    case = fw.load(name)
    radial, single, whole = fw.evaluate(case), fw.mesh(case, order=1), fw.mesh(case, order=2)
    numbers = radial.loads.select_dtypes("number").columns
    assert list(radial.loads) == list(single.loads)[: len(radial.loads.columns)]
    pd.testing.assert_frame_equal(single.loads[numbers], radial.loads[numbers], rtol=1e-9)
    assert vars(single.system) == pytest.approx(vars(radial.system), rel=1e-9)
    assert 1 - 1e-9 < whole.system.saidi / radial.system.saidi < 1.002


@needs_shared
def test_a_radial_case_with_a_time_for_each_device():
    case = fw.load(SHARED / "munoz-delgado-1080")
    assert vars(fw.mesh(case, order=1).system) == pytest.approx(vars(fw.evaluate(case).system), rel=1e-9)


def test_a_reinforcement_saves_what_the_case_with_that_line_does():
    case = fw.load(VARGAS / "area")
    line = pd.DataFrame([{"id": "new", "from": "I", "to": "G", "failure_rate": 0.533333333, "repair_h": 10}])
    saved = fw.mesh(case).system.saifi - fw.mesh(case.replace(branches=pd.concat([case.branches, line]))).system.saifi
    assert fw.rank(case, by="saifi").options.at["line-IG", "saifi_saved"] == pytest.approx(saved)
    assert saved > 5e-4
