"""The one-pass method for reclosers of one price, against the integer programme, which has its own check."""

import pandas as pd
import pytest

import feederwise as fw
from helpers import SOUND, small_case
from optimize.discrete import reclosers
from optimize.options.candidate_set import CandidateSet
from random_networks import as_case, random_network


@pytest.mark.parametrize(("seed", "in_series"), [(0, 3), (1, 1), (2, 99), (3, 2), (4, 0)])
def test_each_number_of_reclosers(seed, in_series, monkeypatch):
    tables = random_network(seed, sections=16, ties=0)
    tables["devices"] = [device for device in tables["devices"][::2] if "branch" in device] + [
        device for device in tables["devices"] if "branch" not in device
    ]
    tables["loads"][0] |= {"customers": 40, "avg_kw": 90, "sector": "commercial"}
    for branch in tables["branches"]:
        branch["detect_h"] = 4.5
    for device in tables["devices"]:  # no switch is opened before what has tripped can be closed again
        device["switching_h"] = 0.5 + (device.get("switching_h") or 0) * (device["kind"] == "switch")
        device.pop("remote_h", None)
    case = as_case(tables | {"settings": tables["settings"] | {"max_reclosers_in_series": in_series}})
    ids = case.branches["id"]
    options = {"id": "R" + ids, "action": "add_recloser", "target": ids, "cost": 7, "switching_h": 0.5}
    case = case.replace(options=pd.DataFrame(options))
    assert reclosers.suits(CandidateSet(case))

    problem = {"budgets": [0, 7, 20, 28, 200], "minimize": ["saidi", "saifi + ecost"][seed % 2], "gap": 1e-8}
    counted = fw.frontier(case, **problem).points
    monkeypatch.setattr("optimize.methods.suits", lambda _: False)
    programmed = fw.frontier(case, **problem).points
    assert counted["value"].tolist() == pytest.approx(programmed["value"].tolist(), rel=1e-7)
    assert counted["cost"].tolist() == programmed["cost"].tolist()
    assert (counted["gap"] == 0).all()


def test_reclosers_that_save_fuses_are_not_counted_as_if_they_did_not():
    """A recloser on M2 spares A the faults there, but blinks B for each that blows the fuse."""
    case = small_case(
        branches=SOUND["branches"] + "\nM3,n2,n3,9,1",
        devices=SOUND["devices"] + "\nFU,M3,n2,fuse,1",
        options="id,action,target,cost,switching_h,fuse_saving\nr,add_recloser,M2,1,1,true",
    )
    plan = fw.plan(case, budget=1, minimize="saifi + maifi")
    assert (plan.status, plan.cost) == ("optimal", 0)
