"""Every fast path gives what the definition of restoration gives."""

import numpy as np
import pandas as pd
import pytest

import feederwise as fw
from feeder.network.compiled import features
from feeder.radial.definition import Switchgear
from feeder.radial.engine.dispatch import FAST_PATH_FEATURES
from feeder.radial.engine.engine import Engine
from helpers import plus, small_case
from random_effects import EFFECTS, random_effects
from random_networks import as_case, random_network

MIXES = [(), (), (), *((effect,) for effect in EFFECTS), ("temporary", "equipment", "planned")]
MIXES += [("patrols", "temporary"), ("backups", "planned")]


def test_every_feature_of_the_fast_paths_is_tried():
    assert {effect for mix in MIXES for effect in mix} == FAST_PATH_FEATURES


@pytest.mark.parametrize("seed", range(60))
def test_the_fast_paths_agree_with_the_definition(seed, monkeypatch):
    mix = MIXES[seed % len(MIXES)]
    case = as_case(random_effects(seed, mix) if mix else random_network(seed, sections=18, ties=3))
    switching = seed % 7 > 0
    fast, states = fw.evaluate(case, switching=switching), fw.matrix(case, switching=switching)
    monkeypatch.setattr(Engine, "interruptions", Engine.by_definition)
    defined = fw.evaluate(case, switching=switching)
    for table in ("loads", "sections"):
        numbers = [getattr(result, table).select_dtypes("number").to_numpy() for result in (fast, defined)]
        np.testing.assert_allclose(*numbers, rtol=1e-9, atol=1e-11)
    pd.testing.assert_frame_equal(states, fw.matrix(case, switching=switching))


def test_a_device_kind_that_no_fast_path_lists_goes_to_the_definition(monkeypatch):
    """Here a fuse stands for a new kind, and its new rule is that it can't be closed."""
    monkeypatch.setitem(features._LISTED, "devices", features._LISTED["devices"].replace("kind=fuse", ""))
    can_close = Switchgear.can_close
    monkeypatch.setattr(Switchgear, "can_close", lambda gear, device: device != 2 and can_close(gear, device))
    case = small_case(
        branches="id,from,to,failure_rate,repair_h,normally_open\nM1,S,n1,0.2,4,\nM2,n1,n2,0.1,5,\nT,n2,Q,0,0,true",
        **plus("devices", "NO,T,n2,fuse,1"),
        **plus("sources", "Q,Q"),
    )
    untied_h = 0.2 * 4 + 0.1 * 5
    assert fw.evaluate(case).loads.at["B", "outage_h"] == pytest.approx(untied_h)
    assert fw.explain(case, "B").outage_h == pytest.approx(untied_h)
    assert fw.simulate(case, years=4000).loads.at["B", "outage_h"] == pytest.approx(untied_h, rel=0.1)
    options = pd.DataFrame({"id": ["a"], "action": "automate", "target": "NO", "remote_h": 0.05, "cost": 1})
    quicker = case.replace(options=options, devices=case.devices.assign(remote_h=[None, 0.05, None]))
    assert fw.rank(quicker).options.at["a", "saidi_saved"] == 0
    assert fw.plan(quicker, budget=1).bought.empty
    with pytest.raises(fw.InputError, match=r"does not model devices\.kind=fuse"):
        fw.mesh(case)
