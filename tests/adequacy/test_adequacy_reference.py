"""Every answer stored beside a bundled case of generation, and the benchmarks that are too large to bundle."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import feederwise as fw
from helpers import ROOT, SHARED, needs_shared

CASES = ROOT / "cases"
FOLDERS = sorted(path.parent for family in ("granda1987", "rts79", "rbts") for path in CASES.glob(f"{family}/*/*.toml"))


def rows(folder):
    return pd.read_csv(folder / "expected.csv", dtype=str, keep_default_na=False).to_dict("records")


@cache
def answer(folder, scope, setting, add, retire, sweep):
    case = fw.load(folder)
    options = {"add": add.split("+") if add else (), "retire": retire.split("+") if retire else ()}
    options["settings"] = dict([setting.split("=")]) if setting else None
    if scope == "composite":
        return pd.DataFrame([dict(fw.composite(case, **options).system)], index=[""])
    if sweep:
        return fw.adequacy_sweep(case, *sweep.split("="), **options).rows.set_index("area")
    if scope in ("area", "alone"):
        return getattr(fw.adequacy(case, **options), "areas" if scope == "area" else "alone")
    return fw.adequacy_table(case, scope, **options).rows.set_index("area")


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: f"{folder.parent.name}/{folder.name}")
def test_expected_values(folder):
    assert rows(folder)
    for row in rows(folder):
        frame = answer(folder, *(row.get(name, "") for name in ("scope", "setting", "add", "retire", "sweep")))
        if row.get("state"):
            frame = frame.query(row["state"].replace("=", "=="))
        wanted = pytest.approx(float(row["value"]), rel=float(row["relative_tolerance"]), abs=1e-12)
        assert frame.at[row["id"], row["index"]] == wanted, row


@needs_shared
def test_the_bundle_has_every_answer_of_granda_that_needs_no_override():
    reference = pd.read_csv(SHARED / "granda1987" / "expected.csv").query("scope != 'line'")
    reference = reference[~reference["origin"].str.contains("override")]
    bundled = pd.concat(pd.read_csv(path) for path in CASES.glob("granda1987/*/expected.csv"))
    per_day = bundled["value"] / np.where(bundled["index"].str.contains("lolp|probability"), 1, 365)
    names = reference["id"].where(reference["scope"] == "case", reference["scope"])
    ours, theirs = (
        sorted(zip(bundled["name"], per_day, strict=True)),
        sorted(zip(names, reference["value"], strict=True)),
    )
    assert [name for name, _ in ours] == [name for name, _ in theirs]
    assert [value for _, value in ours] == pytest.approx([value for _, value in theirs], rel=1e-10, abs=0)


def test_rounding_gives_the_figures_of_grandas_appendix():
    """Its table is rounded to 1 MW and its capacity is 0.5 MW short, which is the same as 0.5 MW more load."""
    case = fw.load("granda1987/ecuador")
    levels = case.load_levels
    levels.loc[levels["area"] == "north", "load_mw"] += 0.5
    north = fw.adequacy(case.replace(load_levels=levels), settings={"round_mw": 1}).areas.loc["north"]
    assert (north["lolp"], north["lolf"] / 365) == pytest.approx((5.38028909e-05, 0.000156733229), rel=1e-6)


def rts(copies, peak_mw):
    case = fw.load("rts79/base")
    units = case.units.assign(count=case.units["count"] * copies).drop(columns="node")
    return units, case.demand * peak_mw / 2850


@pytest.mark.parametrize(
    ("copies", "expected"), [(2, (0.16788911, 0.78465574, 120.90657)), (3, (0.03799877, 0.13891392, 24.26026))]
)
def test_copies_of_the_rts_on_one_bus(copies, expected):
    units, demand = rts(copies, 2850 * copies)
    areas = fw.adequacy(fw.Case(units=units, demand=demand)).areas
    assert areas.loc["system", ["lole_d", "lolh_h", "eens_mwh"]].tolist() == pytest.approx(expected, rel=1e-6)


def test_a_thousand_units():
    units, demand = rts(31, 97_221)
    units["count"] += units["id"].map({"U12-15": 5, "U20-1": 3}).fillna(0)
    row = fw.adequacy(fw.Case(units=units, demand=demand)).areas.loc["system"]
    expected = (105_675, 0.071041772, 0.15785436, 98.112901, 0.093146863)
    assert row[["installed_mw", "lole_d", "lolh_h", "eens_mwh", "lolf"]].tolist() == pytest.approx(expected, rel=1e-6)


def test_two_areas_of_the_rts_with_a_perfect_tie():
    units, demand = rts(1, 2850)
    case = fw.Case(
        units=pd.concat(units.assign(area=area, id=units["id"] + area) for area in "AB"),
        demand=pd.concat(demand.assign(area=area) for area in "AB"),
        interties=[{"id": "tie", "from": "A", "to": "B", "capacity_mw": 600, "forced_outage_rate": 0}],
    )
    assert fw.adequacy(case).areas["lole_d"].tolist() == pytest.approx([0.10414035] * 2, rel=1e-6)
