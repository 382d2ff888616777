"""Where two features meet: one command's output as another's input, and ids that several tables share."""

import pandas as pd
import pytest
from typer.testing import CliRunner

import feederwise as fw
from feederwise.cli import app
from helpers import plus, small_case

# S ─CB─ M1 ─ n1 ─SW─ M2 ─ n2 ─ T ─ Q, open at T, which has no device
TIED = {
    "branches": "id,from,to,failure_rate,repair_h,normally_open\nM1,S,n1,0.2,4,\nM2,n1,n2,0.1,5,\nT,n2,Q,0,0,true",
    "sources": "id,node\nS,S\nQ,Q",
}


def remarks(result, words):
    return [str(warning) for warning in result.warnings if words in str(warning)]


@pytest.mark.parametrize("name", ["CB", "T"])
def test_mesh_tells_a_device_from_a_tie_of_its_name(name):
    devices = f"id,branch,at,kind,switching_h,failure_rate,repair_h\n{name},M1,S,breaker,1,0.01,10\nSW,M2,n1,switch,1,,"
    loads = fw.mesh(small_case(**TIED, devices=devices), order=1).loads
    assert loads.at["A", "outage_h"] == pytest.approx(0.2 * 4 + 0.1 * 1 + 0.01 * 10)


@pytest.mark.parametrize("kind", ["switch", "fuse"])
def test_candidates_do_not_automate_a_device_in_place_of_a_tie_of_its_name(kind):
    devices = f"id,branch,at,kind,switching_h\nCB,M1,S,recloser,1\nT,M2,n1,{kind},1"
    offered = fw.candidates(small_case(**TIED, devices=devices), automate_cost=1)
    assert list(offered.options["target"]) == ["CB", "T"][: 1 + (kind == "switch")]
    assert remarks(offered, "is not offered")


def test_a_cable_by_its_type_is_not_trimmed():
    case = small_case(
        branches="id,from,to,length_km,type\nM1,S,n1,1,overhead\nM2,n1,n2,1,cable 95",
        types="id,failure_rate_per_km,repair_h\noverhead,0.1,4\ncable 95,0.04,30",
    )
    assert list(fw.candidates(case, trim_cost_per_km=1).options.index) == ["trim-M1"]


def test_an_option_on_an_id_that_two_tables_share_gets_a_warning():
    devices = "id,branch,at,kind,switching_h,failure_rate,repair_h\nM1,M1,S,breaker,1,0.01,10\nM2,M2,n1,switch,1,,"
    options = "id,action,target,field,amount,cost\n"
    assert remarks(small_case(devices=devices, options=options + "o,scale,M1,repair_h,0.5,1"), "a row of devices")
    for row in ("o,scale,M2,repair_h,0.5,1", "o,scale,M1,switching_h,0.5,1"):
        assert not small_case(devices=devices, options=options + row).warnings


def reconfigured(**changes):
    options = "id,action,target,cost,remote_h,requires\ntie,automate,T,1,0.01,\nboth,automate,SW,1,0.01,tie"
    result = fw.reconfigure(small_case(**TIED, **changes, options=options + "\nhead,automate,CB,1,0.01,"))
    assert list(result.open_points.index) != ["T"]
    return result


def test_an_option_follows_the_switch_of_a_tie_that_closes():
    result = reconfigured(**plus("devices", "NO,T,Q,breaker,1"))
    assert list(result.case.options["target"]) == ["NO", "SW", "CB"]
    assert not remarks(result, "dropped")


def test_options_on_a_closed_tie_with_no_device_are_dropped_with_a_warning():
    result = reconfigured()
    assert list(result.case.options["id"]) == ["head"]
    assert remarks(result, "no device: tie, both")


@pytest.mark.parametrize("name", ["moved", "moved.xlsx"])
def test_a_reconfigured_case_opens_with_no_warning_on_its_own_tables(tmp_path, name):
    reconfigured().save(tmp_path / name)
    assert not remarks(fw.load(tmp_path / name), "not known")


def test_a_loads_tree_gives_the_figures_of_mesh_where_they_differ():
    header, breaker = "id,branch,at,kind,switching_h,remote_h,remote_success_prob", "CB,M1,S,breaker,1,,"
    for works, expected in ((1, 0), (0.5, 1)):
        case = small_case(devices=f"{header}\n{breaker}\nSW,M2,n1,switch,1,0.01,{works}")
        found = remarks(fw.faulttree(fw.FaultTree.of_load(case, "A")), "`mesh` gives")
        assert len(found) == expected
    assert "0.25 failures and 0.85 h" in found[0]  # 0.2 of 4 h, and half of 0.1 for 1 h


def test_a_written_substation_still_names_its_stand_ins(tmp_path):
    study = fw.substation(layouts=["ring"], equipment=pd.DataFrame({"id": ["line"], "repair_h": [9]}))
    assert len(remarks(study, "stand-ins")) == 1
    study.cases["ring"].save(tmp_path / "ring")
    case = fw.load(tmp_path / "ring")
    assert fw.mesh(case).system.saidi == pytest.approx(study.layouts.at["ring", "outage_h"])
    assert remarks(fw.join(small_case(), {"yard": (case, "T1")}), "stand-ins")


@pytest.mark.parametrize("name", ["yard", "yard.xlsx"])
def test_a_saved_level_brings_its_warnings(tmp_path, name):
    study = fw.substation(layouts=["ring"])
    study.save(tmp_path / name)
    live, saved = (fw.join(small_case(), {"yard": (level, "ring/T1")}) for level in (study, tmp_path / name))
    assert remarks(saved, "stand-ins") == remarks(live, "stand-ins") != []


def test_join_does_not_write_over_the_case_that_it_read(tmp_path):
    levels = {"grid": small_case(loads="id,node\nA,n1")}
    fw.join(small_case(), levels).save(tmp_path / "whole")
    with pytest.raises(fw.InputError, match="being read"):
        fw.join(fw.load(tmp_path / "whole"), levels).save(tmp_path / "whole")


def test_an_option_that_only_mesh_models_is_ranked_by_it_and_not_planned():
    case = small_case(options="id,action,target,field,amount,cost\no,set,M2,isolate_h,0.5,1")
    # A, with three customers in four, is back after 0.5 h and not 1 h.
    assert fw.rank(case).options.at["o", "saidi_saved"] == pytest.approx(0.1 * 0.5 * 0.75, rel=1e-3)
    with pytest.raises(fw.InputError, match=r"options, row 0 .* does not model"):
        fw.plan(case, budget=5)


@pytest.mark.parametrize("name", ["case", "case.xlsx"])
def test_editing_the_text_of_a_table_leaves_the_case_alone(tmp_path, name):
    small_case().save(tmp_path / name)
    case = fw.load(tmp_path / name)
    devices = case.devices
    devices.loc[1, "id"] = "F"
    devices.loc[1, "kind"] = "fuse"
    assert case.devices.loc[1, ["id", "kind"]].tolist() == ["SW", "switch"]
    assert fw.evaluate(case.replace(devices=devices)).system.saifi < fw.evaluate(case).system.saifi


@pytest.mark.parametrize(
    "line", ["substation --layout ring", "history log.csv --case cgei", "calibrate cgei log.csv"], ids=str
)
def test_commands_with_other_inputs_write_a_page(tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    for command in ("simulate cgei --years 3 --log log.csv", f"{line} --out page.html"):
        done = CliRunner().invoke(app, command.split(), catch_exceptions=False)
        assert done.exit_code == 0, done.output
    assert (tmp_path / "page.html").is_file()
