"""Every answer stored beside a bundled radial case. A new folder of a family is found without a change here."""

from decimal import Decimal

import pandas as pd
import pytest

import feederwise as fw
from helpers import ROOT, SHARED, needs_shared

CASES = ROOT / "cases"
RADIAL = ["arriagada1994", "billinton-radial", "rbts-bus2"]


def each(file):
    paths = sorted(path for family in (*RADIAL, "cineldi") for path in CASES.glob(f"{family}/*/{file}"))
    assert paths
    return pytest.mark.parametrize("folder", [path.parent for path in paths], ids=lambda f: f"{f.parent.name}/{f.name}")


def rows(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False).to_dict("records")


def misses(case, expected):
    """A value holds to half a unit in its last digit, unless its row has a tolerance."""
    results, wrong = {}, []
    for row in expected:
        setting = row.get("setting", "")
        if setting not in results:
            changed = dict([setting.split("=")]) if setting else {}
            results[setting] = fw.evaluate(case.replace(settings=case.settings | changed))
        result = results[setting]
        if row["scope"] == "system":
            value = getattr(result.system, row["index"])
        else:
            value = getattr(result, row["scope"] + "s").at[row["id"], row["index"]]
        tolerance = float(row.get("tolerance") or Decimal(5).scaleb(Decimal(row["value"]).as_tuple().exponent - 1))
        if not abs(value - float(row["value"])) <= tolerance * (1 + 1e-6):
            wrong.append((row, value))
    return wrong


@each("branches.csv")
def test_expected_values(folder):
    case, expected = fw.load(folder), rows(folder / "expected.csv")
    assert expected
    assert misses(case, expected) == []
    assert case.warnings == ()


def test_a_wrong_answer_is_noticed():
    expected = [{"scope": "system", "index": "saifi", "value": value} for value in ("0.745", "0.746", "0.7450")]
    assert [row["value"] for row, _ in misses(fw.load("cgei"), expected)] == ["0.746", "0.7450"]


@each("matrix.csv")
def test_state_matrix(folder):
    expected = pd.read_csv(folder / "matrix.csv", index_col="failed")
    assert fw.matrix(fw.load(folder)).to_dict("split") == expected.to_dict("split")


@each("expected_plans.csv")
@pytest.mark.parametrize("linear", [False, True])
def test_published_plan(folder, linear):
    for row in rows(folder / "expected_plans.csv"):
        plan = fw.plan(fw.load(folder), limits={row["limit"]: float(row["value"])}, linear=linear)
        assert (plan.status, plan.meets_limits) == ("optimal", True)
        assert plan.cost == pytest.approx(float(row["cost"]))
        bought = plan.bought.groupby("target")["amount"].sum().to_dict()
        assert bought == {row["branch"]: pytest.approx(float(row["hours_saved"]))}


def test_published_ecost_of_case_b_and_of_three_added_switches():
    """Yudiansyah, Wibowo and Wardana: on peak load, in 2025 US dollars."""
    case = fw.load("rbts-bus2/case-b").replace(settings={"ecost_load": "peak"})
    usd = 164.2 / 68.5 / 1.3978
    assert fw.evaluate(case).system.ecost * usd == pytest.approx(3_535_043.01, abs=0.005)
    for branch, at, ecost in (("S29", "N26", 3_217_747.66), ("S32", "N29", 3_279_786.14), ("S7", "N4", 3_348_903.88)):
        switch = pd.DataFrame([{"id": "new", "branch": branch, "at": at, "kind": "switch", "switching_h": 1.0}])
        switched = case.replace(devices=pd.concat([case.devices, switch]))
        assert fw.evaluate(switched).system.ecost * usd == pytest.approx(ecost, abs=0.005)


@needs_shared
@pytest.mark.parametrize("family", RADIAL)
def test_the_bundle_has_every_case_and_row_of_its_reference(family):
    def claims(folder):
        return {
            (row["scope"], row["id"] * (row["scope"] != "system"), row["index"], float(row["value"]), row["origin"])
            for row in rows(folder / "expected.csv")
        }

    originals = [path.parent for path in (SHARED / family).glob("*/expected.csv")]
    assert originals
    for original in originals:
        bundled = CASES / family / original.name
        assert claims(original) <= claims(bundled)
        theirs, ours = (fw.evaluate(fw.load(folder)).sections for folder in (original, bundled))
        pd.testing.assert_frame_equal(*(frame.filter(regex="^(?!ecost)") for frame in (theirs, ours)))


@needs_shared
def test_a_time_for_each_device():
    folder = SHARED / "munoz-delgado-1080"
    assert misses(fw.load(folder), rows(folder / "expected.csv")) == []
