"""Each option alone, against an evaluation of the case with just that option, changed row by row."""

import numpy as np
import pandas as pd
import pytest

import feederwise as fw
from helpers import small_case
from optimize.options.candidate_set import CandidateSet
from optimize.ranking import savings, trials
from random_networks import as_case
from random_options import KINDS, bought_tables, random_study

SAVED = ["saifi", "saidi", "maifi", "ens_kwh", "ecost"]


def saved_by(before, after):
    return [getattr(before.system, name) - getattr(after.system, name) for name in SAVED]


@pytest.mark.parametrize("seed", range(10))
def test_every_kind_of_option(seed):
    effects = {0: ("temporary",), 3: ("equipment", "commands"), 6: ("limits",), 9: ("temporary",)}.get(seed, ())
    tables = random_study(seed, 10, seed % 2 == 0, effects, kinds=[*KINDS, "reduce"])
    if plain := seed % 3 > 0:
        tables["settings"]["wait_for_transfer"] = "zone"
        ties = {branch["id"] for branch in tables["branches"] if branch.get("normally_open")}
        for branch in tables["branches"]:
            branch["locate_h"] = 3.5
        for device in tables["devices"]:
            if device.get("normally_open") or device.get("branch") in ties:
                device.pop("success_prob", None)
    case = as_case(tables)
    assert not plain or len(savings._of_single_devices(CandidateSet(case))[0])
    ranked, before = fw.rank(case).options, fw.evaluate(case)
    for name in ranked.index:
        expected = saved_by(before, fw.evaluate(as_case(bought_tables(tables, {name}))))
        found = ranked.loc[name, [f"{index}_saved" for index in SAVED]].tolist()
        assert found == pytest.approx(expected, rel=1e-9, abs=1e-9 * before.system.ecost * 1e-4), name


@pytest.mark.parametrize("seed", range(8))
def test_indicators_backups_new_sources_and_new_types(seed):
    effects = [("patrols",), ("patrols", "temporary"), ("patrols", "commands"), ("patrols", "backups")][seed % 4]
    tables = random_study(seed, 8, seed % 2 == 0, effects, kinds=["add_switch", "automate", "reduce", "add_indicator"])
    for branch in tables["branches"]:  # so that a shorter search can turn an interruption momentary, and no more
        branch |= {"repair_h": 6, "locate_h": 0, "prepare_h": 0}
    tables["settings"]["momentary_min"] = 45
    case = as_case(tables)
    ranked, before = fw.rank(case).options, fw.evaluate(case)
    for name in ranked.index:
        expected = saved_by(before, fw.evaluate(as_case(bought_tables(tables, {name}))))
        found = ranked.loc[name, [f"{index}_saved" for index in SAVED]].tolist()
        assert found == pytest.approx(expected, rel=1e-9, abs=1e-9 * before.system.ecost * 1e-4), name


def test_an_indicator_at_every_section_of_a_generated_network():
    case = fw.generate(48, feeder_sections=24, seed=2)
    damage = pd.DataFrame({"sector": "all", "duration_h": [1, 1.3, 4.6], "cost_per_kw": [5, 5.5, 30]})
    ids = case.branches["id"]
    case = case.replace(
        options=pd.DataFrame({"id": "new-" + ids, "action": "add_indicator", "target": ids, "cost": 1}),
        loads=case.loads.assign(sector="all"),
        damage=damage,
        settings={"patrol_km_per_h": 1, "momentary_min": 200},
    )
    projects, quickly = savings._of_indicators(candidates := CandidateSet(case))
    assert len(projects) == len(ids) and quickly.any(axis=1).all()
    assert quickly == pytest.approx(trials.by_evaluation(candidates, projects, None), rel=1e-8, abs=1e-9)


@pytest.mark.parametrize("chain", [False, True])
@pytest.mark.slow
def test_a_device_at_every_section_of_a_generated_network(chain, monkeypatch):
    monkeypatch.setattr("optimize.ranking.devices._PAIRS_AT_A_TIME", 50)
    case = fw.generate(40 if chain else 240, feeder_sections=40, chain=chain, seed=2)
    ids = case.branches["id"]
    kinds = np.resize(["add_recloser", "add_switch", "add_switch"], len(ids))
    options = pd.DataFrame({"id": "new-" + ids, "action": kinds, "target": ids, "cost": 1, "switching_h": 0.75})
    candidates = CandidateSet(case.replace(options=options.assign(remote_h=np.resize([np.nan, 0.02], len(ids)))))
    projects, quickly = savings._of_single_devices(candidates)
    assert len(projects) == len(ids)
    assert quickly == pytest.approx(trials.by_evaluation(candidates, projects, None), rel=1e-8, abs=1e-9)


def test_the_order_and_the_economics():
    options = """
        id,action,target,field,amount,cost,life_years,annual_cost
        dear,scale,M1,failure_rate,0.5,4000,10,
        cheap,set,M2,repair_h,3,100,10,4
        idle,set,M2,return_h,0,50,,
    """
    ranking = fw.rank(small_case({"voll_per_kwh": 2, "discount_rate": 0}, options=options), by="ens_kwh")
    assert ranking.options.index.tolist() == ["cheap", "dear", "idle"]
    cheap = ranking.options.loc["cheap"]
    assert cheap[["ens_kwh_saved", "saved_per_cost", "annualised_cost", "annual_benefit"]].tolist() == pytest.approx(
        [10, 0.1, 14, 20]
    )
    assert cheap[["benefit_cost_ratio", "payback_years", "net_present_value"]].tolist() == pytest.approx(
        [20 / 14, 100 / 16, 60]
    )
    assert ranking.to_dict()["options"][2]["payback_years"] is None


def test_an_option_on_what_another_adds_includes_it():
    options = """
        id,action,target,at,to,cost,switching_h,remote_h
        tie,add_tie,T,n2,S,300,1,
        remote,automate,T,,,50,,0.25
    """
    case = small_case(options=options)
    ranked = fw.rank(case).options
    assert ranked.at["remote", "cost"] == 350
    both = fw.evaluate(fw.with_options(case, ["tie", "remote"]))
    assert ranked.at["remote", "saidi_saved"] == pytest.approx(saved_by(fw.evaluate(case), both)[1])


def test_reinforcements_of_a_mesh():
    options = """
        id,action,target,at,to,cost,failure_rate,repair_h,switching_h
        second,add_line,M3,S,n2,900,0.1,5,
        second,add_breaker,M3,S,,50,,,1
        second,add_breaker,M3,n2,,50,,,1
    """
    case = small_case(options=options)
    ranking, reinforced = fw.rank(case), fw.with_options(case, ["second"])
    assert reinforced.devices["id"].tolist() == ["CB", "SW", "second/M3", "second/M3'"]
    assert ranking.options.at["second", "cost"] == 1000
    assert ranking.options.at["second", "saidi_saved"] == pytest.approx(saved_by(fw.mesh(case), fw.mesh(reinforced))[1])
    assert ranking.options.at["second", "saidi_saved"] > 0.1
    with pytest.raises(fw.InputError, match="makes a loop"):
        fw.plan(case, budget=1)


def test_a_bad_index_is_refused():
    with pytest.raises(fw.InputError, match="Did you mean 'saidi'"):
        fw.rank(fw.load("cgei"), by="sadi")
