"""Ample limits change nothing, and tighter ones do not help, but for the ways that docs/restoration.md lists."""

import numpy as np
import pandas as pd
import pytest

import feederwise as fw
from random_effects import random_effects
from random_networks import as_case, random_network
from worked_feeder import branch, feeder_with, load, switch


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("flow", [False, True], ids=["capacity", "power flow"])
def test_ample_limits_give_the_unlimited_result(seed, flow):
    case = as_case(random_network(seed))
    ample = case.branches.assign(capacity_kw=1e6, r_ohm=1e-3 * flow)
    limited = case.replace(branches=ample, settings=case.settings | {"nominal_kv": 33})
    expected, found = fw.evaluate(case), fw.evaluate(limited)
    for name in ("loads", "sections"):
        pd.testing.assert_frame_equal(getattr(found, name), getattr(expected, name), rtol=1e-9, atol=1e-11)


@pytest.mark.parametrize("seed", range(5))
def test_tightening_never_improves_saidi_where_ties_close_at_one_time(seed):
    tables = random_effects(seed, ("equipment", "temporary", "limits", *["power_flow"] * (seed % 2)))
    for row in tables["branches"]:
        row |= {"transfer_h": 0, "return_h": 0}
    tables["devices"] += [
        {"id": f"at {row['id']}", "branch": row["id"], "at": row["to"], "kind": "switch"}
        for row in tables["branches"]
        if row.get("normally_open") and all(device.get("branch") != row["id"] for device in tables["devices"])
    ]
    for row in tables["devices"]:
        row |= {"switching_h": 0.6, "remote_h": None}
    rng, found = np.random.default_rng(seed), []
    for _ in range(5):
        found.append(fw.evaluate(as_case(tables)).system.saidi)
        for row in tables["branches"] + tables["sources"]:
            row["capacity_kw"] = row.get("capacity_kw", 4000) * rng.uniform(0.6, 1)
        tables["settings"]["min_voltage_pu"] = tables["settings"].get("min_voltage_pu", 0.9) + 0.002
    assert (np.diff(found) > -1e-12).all(), found


def laterals(x, y):
    """Two more loads behind switches at n3, each as (customers, average kW, peak kW)."""
    rows = {}
    for name, (customers, avg_kw, peak_kw) in (("X", x), ("Y", y)):
        rows |= {f"to{name}": branch("n3", name), f"at{name}": switch(f"to{name}", "n3")}
        rows[name] = load(name, customers, avg_kw, peak_kw=peak_kw)
    return rows


REMOTE = {"remote_h": 0.05}

# The changes, the tie's capacity before and after, and the index that improves.
EXCEPTIONS = {
    "switching back": ({"M1": {"return_h": 0.5}}, 300, 0, "saifi"),
    "remote transfer": ({"NO": REMOTE, "SW2": REMOTE}, 300, 0, "maifi"),
    "wait before the repair": ({"M1": {"transfer_h": 2}}, 300, 0, "saidi"),
    "customers before energy": (laterals((10, 10, 60), (5, 50, 50)), 160, 150, "ens_kwh"),
}


@pytest.mark.parametrize("name", EXCEPTIONS)
def test_where_the_method_lets_a_tighter_limit_help(name):
    changes, loose_kw, tight_kw, index = EXCEPTIONS[name]
    loose, tight = (fw.evaluate(feeder_with(TIE={"capacity_kw": kw}, **changes)).system for kw in (loose_kw, tight_kw))
    assert getattr(tight, index) < getattr(loose, index) - 1e-6


def test_an_early_transfer_leaves_room_for_a_better_one():
    second = {"up": branch("n1", "Y"), "atY": switch("up", "n1"), "Y": load("Y", 1000, 40)}
    second |= {"T2": branch("Y", "Q", normally_open=True), "NO2": switch("T2", "Y"), "NO": REMOTE, "SW2": REMOTE}
    loose, tight = (fw.evaluate(feeder_with(Q={"capacity_kw": kw}, **second)).system.saidi for kw in (100, 99))
    # The crew's transfer of Y saves 3,000 customer hours, and C's by command only 200, so C gives way at 100 kW.
    assert loose == pytest.approx(0.425) and loose < tight
