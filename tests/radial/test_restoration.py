"""Each further effect on the feeder that docs/restoration.md works out by hand, and what results say of it."""

import gc
import json
import re

import pytest
from typer.testing import CliRunner

import feederwise as fw
from feederwise.cli import app
from worked_feeder import branch, feeder_with, load, outage_h, switch

LEVELS = {"transfer_levels": "id,factor,share\npeak,1,0.25\nusual,0.8,0.75"}
WEAK = {"M1": {"r_ohm": 0}, "M2": {"r_ohm": 0}, "M3": {"r_ohm": 0}, "TIE": {"r_ohm": 20}}
FLOW = {"nominal_kv": 11, "min_voltage_pu": 0.95}
FUSED = {"M2": {"temporary_rate": 1}, "SW1": {"kind": "fuse"}}

# The changes, the hours without supply of A, B and C, and MAIFI.
WORKED = {
    "as it stands": ({}, [1, 0.7, 0.7], 0),
    "tie that just fits": ({"TIE": {"capacity_kw": 300}}, [1, 0.7, 0.7], 0),
    "tie": ({"TIE": {"capacity_kw": 250}}, [1, 1.3, 0.7], 0),
    "source": ({"Q": {"capacity_kw": 250}}, [1, 1.3, 0.7], 0),
    "branch fed backwards": ({"M3": {"capacity_kw": 150}}, [1, 1.3, 0.7], 0),
    "peak": ({"TIE": {"capacity_kw": 300}, "B": {"peak_kw": 201}}, [1, 1.3, 0.7], 0),
    "growth": ({"TIE": {"capacity_kw": 300}, "settings": {"load_growth": 1.1}}, [1, 1.3, 0.7], 0),
    "levels": ({"TIE": {"capacity_kw": 250}, "tables": LEVELS}, [1, 0.85, 0.7], 0),
    "voltage": (WEAK | {"settings": FLOW}, [1, 1.3, 0.7], 0),
    "voltage just held": (WEAK | {"settings": FLOW | {"min_voltage_pu": 0.947}}, [1, 0.7, 0.7], 0),
    "power flow off": (WEAK | {"settings": FLOW | {"power_flow": "off"}}, [1, 0.7, 0.7], 0),
    "temporary": ({"M2": {"temporary_rate": 1}}, [2, 1.7, 1.7], 0),
    "reclosing": ({"M2": {"temporary_rate": 1}, "CB": {"recloses": True}}, [1, 0.7, 0.7], 1),
    "fuse blowing": (FUSED | {"CB": {"recloses": True}}, [0.8, 1.7, 1.7], 0),
    "fuse saving": (FUSED | {"CB": {"recloses": True, "fuse_saving": True}}, [0.8, 0.7, 0.7], 1.1),
    "device failure": ({"SW1": {"failure_rate": 0.1, "repair_h": 4}}, [1.4, 1.1, 0.8], 0),
    "busbar failure": ({"n2": {"failure_rate": 0.1, "repair_h": 4}}, [1.1, 1.1, 0.8], 0),
    "source failure": ({"S": {"failure_rate": 0.1, "repair_h": 10}}, [1.1, 0.8, 0.8], 0),
    "command": ({"SW1": {"remote_h": 0.05, "remote_success_prob": 0.9}}, [0.82, 0.7, 0.7], 0.09),
}


def said(result):
    return " ".join(map(str, result.warnings))


@pytest.mark.parametrize("name", WORKED)
def test_worked_example(name):
    changes, hours, maifi = WORKED[name]
    result = fw.evaluate(feeder_with(**changes))
    assert [*result.loads["outage_h"], result.system.maifi] == pytest.approx([*hours, maifi])
    assert result.warnings == ()


def test_planned_outages_are_reported_apart():
    result = fw.evaluate(feeder_with(M2={"planned_rate": 0.5, "planned_h": 6}))
    assert result.loads["planned_outage_h"].tolist() == [0, 3, 0]
    assert (result.system.saidi, result.to_dict()["planned"]["saidi"]) == pytest.approx((0.85, 0.75))


def test_equipment_is_a_cause_of_its_own():
    result = fw.evaluate(feeder_with(**WORKED["source failure"][0], **WORKED["device failure"][0]))
    assert result.equipment["kind"].to_dict() == {"SW1": "device", "S": "source"}
    assert result.equipment["saidi_caused"].tolist() == pytest.approx([0.325, 0.1])
    assert result.sections["saidi_caused"].sum() == pytest.approx(0.85)


def test_two_ties_share_an_island():
    second = {"T2": branch("n2", "Q", normally_open=True, capacity_kw=200), "NO2": switch("T2", "n2")}
    assert outage_h(feeder_with(TIE={"capacity_kw": 100}, **second)) == pytest.approx([1, 0.7, 0.7])
    assert outage_h(feeder_with(TIE={"capacity_kw": 100}, Q={"capacity_kw": 299}, **second))[1:] == pytest.approx(
        [0.7, 1.3]
    )


def test_the_part_with_most_customers_is_not_the_greedy_one():
    laterals = {}
    for name, customers, kw in (("X", 70, 60), ("Y", 50, 50), ("Z", 50, 50)):
        laterals |= {
            f"to{name}": branch("n3", name),
            f"at{name}": switch(f"to{name}", "n3"),
            name: load(name, customers, kw),
        }
    assert outage_h(feeder_with(TIE={"capacity_kw": 200}, **laterals))[3:] == pytest.approx([1.6, 0.7, 0.7])
    hasty = fw.evaluate(feeder_with({"transfer_search_steps": 0}, TIE={"capacity_kw": 200}, **laterals))
    assert "not proven to have most customers" in hasty.assumptions[-1]


def test_explain_gives_the_steps_and_the_limit():
    result = fw.explain(feeder_with(TIE={"capacity_kw": 250}), "B")
    assert result.faults.iloc[0][["fault", "state", "limit"]].tolist() == ["M1", "I", "TIE"]
    assert result.fault == "M1"
    assert result.steps.to_numpy().tolist() == [
        [0, "trip", "CB", "", 0, 200, ""],
        [1, "crew transfer", "SW2", "NO", 50, 150, "TIE"],
        [4, "repair", "NO", "CB, SW2", 150, 0, "TIE"],
    ]
    steps = fw.explain(feeder_with(), "B", fault="M2").steps
    assert steps[["opens", "closes"]].to_numpy().tolist() == [
        ["CB", ""],
        ["SW1", "CB"],
        ["SW2", "NO"],
        ["NO", "SW1, SW2"],
    ]
    assert fw.explain(feeder_with(**WORKED["voltage"][0]), "B").faults["limit"].iloc[0] == "voltage"
    with pytest.raises(fw.InputError, match="nothing that can fail"):
        fw.explain(feeder_with(), "B", fault="SW1")


def test_bottlenecks_say_what_lifting_each_limit_saves():
    result = fw.bottlenecks(feeder_with(TIE={"capacity_kw": 50}, Q={"capacity_kw": 250}))
    assert result.ens_kwh - result.ens_kwh_unlimited == pytest.approx(0.2 * 3 * 300 + 0.1 * 3 * 100)
    assert result.limits.loc["TIE"].tolist() == ["tie", 50, 0, *map(pytest.approx, (0.3, 210, 90))]
    assert fw.bottlenecks(feeder_with(**WORKED["voltage"][0])).limits.at[
        "voltage", "ens_kwh_if_lifted"
    ] == pytest.approx(120)
    assert fw.bottlenecks(feeder_with()).limits.empty


def test_a_lifted_bottleneck_saves_what_evaluate_says():
    case = fw.generate(500, feeder_sections=40, limits=True)
    result = fw.bottlenecks(case, lift=3)
    assert result.ens_kwh == pytest.approx(fw.evaluate(case).system.ens_kwh)
    for name, saved_kwh in result.limits["ens_kwh_if_lifted"].head(3).items():
        lifted = {
            t: (f := getattr(case, t)).assign(capacity_kw=f["capacity_kw"].where(f["id"] != name))
            for t in ("branches", "sources")
        }
        assert result.ens_kwh - fw.evaluate(case.replace(**lifted)).system.ens_kwh == pytest.approx(saved_kwh, abs=1e-6)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"M1": {"capacity_kw": 500}, "M2": {"capacity_kw": 250}}, "already broken: it carries 600 kW.*M1, M2"),
        ({"S": {"capacity_kw": 500}}, r"\(S\).*already broken"),
        ({"M1": {"r_ohm": 1}, "settings": FLOW}, "takes it as 0.*M2, M3, TIE"),
        (WEAK, "no voltage is given"),
        (WEAK | {"M2": {"r_ohm": 25}, "settings": FLOW}, r"normal operation.*M2 \(0.934 pu at n2\)"),
        (WEAK | {"M1": {"capacity_kw": 650, "r_ohm": 0}, "A": {"peak_kvar": 300}, "settings": FLOW}, r"M1 \(671 kVA"),
        (WEAK | {"M2": {"r_ohm": 500}, "settings": FLOW}, "not converge in normal operation below the sources S"),
        ({"TIE": {"capacity_kw": 1}, "tables": {"transfer_levels": "id,factor,share\np,1,0.5"}}, "sum to 0.5"),
        ({"S": {"failure_rate": 1}}, "repaired in no time"),
        ({"M1": {"planned_rate": 1}}, "take no time"),
        ({"CB": {"fuse_saving": True}}, "does not reclose"),
        ({"CB": {"remote_success_prob": 0.5}}, "no remote_h"),
        ({"TIE": {"capacity_kw": 250}, "B": {"peak_kw": 0.3}}, r"\(B\).*peak is below the average"),
        (WEAK | {"settings": {"nominal_kv": 11_000}}, "nominal_kv.*not volts"),
        (WEAK | {"n2": {"kv": 11_000}}, r"\(n2\).*not volts"),
        ({"settings": {"load_growth": 1.5}}, "load_growth has no effect"),
        ({"settings": {"min_voltage_pu": 0.95}}, "min_voltage_pu has no effect"),
        ({"tables": {"transfer_levels": "id,factor,share\np,1,1"}}, "transfer_levels.*no effect"),
    ],
)
def test_doubtful_data_gets_a_warning_and_a_result(changes, words):
    assert re.search(words, said(fw.evaluate(feeder_with(**changes))))


def test_a_flow_that_does_not_converge_is_a_failed_transfer():
    case = feeder_with(FLOW | {"min_voltage_pu": 0.5}, **WEAK | {"TIE": {"r_ohm": 200}})
    result = fw.evaluate(case)
    assert result.loads["outage_h"].tolist() == pytest.approx([1, 1.3, 0.7])
    assert "does not converge" in said(result) and "TIE" in said(result)
    assert fw.explain(case, "B").faults["limit"].iloc[0] == "convergence"


def test_no_switching_needs_no_power_flow(monkeypatch):
    monkeypatch.setattr("feeder.radial.transfer.sweep.SwitchedCircuit.solve", None)
    case = feeder_with(FLOW, **WEAK, NO={"failure_rate": 0.1, "repair_h": 2})
    assert fw.evaluate(case, switching=False).loads["outage_h"].tolist() == pytest.approx([1.8] * 3)
    assert fw.explain(case, "A", switching=False).steps["action"].tolist() == ["trip", "repair"]


def test_outcomes_that_are_too_many_to_follow_are_reported(monkeypatch):
    monkeypatch.setattr("feeder.radial.core.event_tree.MOST_OUTCOMES", 1)
    result = fw.evaluate(feeder_with(**WORKED["command"][0]))
    assert "at most 0.1 for one fault" in said(result)
    assert result.system.maifi == pytest.approx(0.1)


def unsure_chain(sections):
    case = fw.generate(sections, chain=True)
    return case.replace(devices=case.devices.assign(remote_success_prob=0.9))


def test_a_larger_feeder_has_fewer_outcomes_followed(monkeypatch):
    case = unsure_chain(200)
    exact = fw.evaluate(case)
    monkeypatch.setattr("feeder.radial.core.event_tree._FEWEST_OUTCOMES", 1)
    monkeypatch.setattr("feeder.radial.core.event_tree._WORK", 3_000)
    cut = fw.evaluate(case)
    assert "too many outcomes" in said(cut) and "too many outcomes" not in said(exact)
    assert cut.system.saidi == pytest.approx(exact.system.saidi, rel=0.05)


def test_a_feeder_with_far_too_many_outcomes_is_refused():
    with pytest.raises(fw.InputError, match=r"L1.*too many devices and ties that may fail"):
        fw.evaluate(unsure_chain(5_000))
    assert gc.isenabled()


def test_the_commands_show_the_effects(tmp_path):
    changes = {"TIE": {"capacity_kw": 250}, "M2": {"planned_rate": 1, "planned_h": 2}} | WORKED["source failure"][0]
    feeder_with(**changes).save(case := str(tmp_path / "case"))
    for command, words in (
        (["evaluate"], ["Planned outages", "Equipment that causes most"]),
        (["explain", "B", "--fault", "source:S"], ["Switching after a fault on S", "limited by"]),
        (["bottlenecks"], ["with no limits", "TIE"]),
    ):
        arguments = [command[0], case, *command[1:], "--out", str(tmp_path / f"{command[0]}.xlsx")]
        shown = CliRunner().invoke(app, arguments)
        assert shown.exit_code == 0 and all(word in shown.stdout for word in words), shown.output
        assert json.loads(CliRunner().invoke(app, [*arguments, "--json"]).stdout)["assumptions"]


def test_evaluate_with_an_option_that_raises_a_capacity(tmp_path):
    options = {"options": "id,action,target,field,amount,cost\nlarger,set,TIE,capacity_kw,300,10"}
    feeder_with(tables=options, TIE={"capacity_kw": 250}).save(case := str(tmp_path / "case"))
    shown = [CliRunner().invoke(app, ["evaluate", case, "--json", *more]) for more in ([], ["--with", "larger"])]
    assert [json.loads(each.stdout)["system"]["saidi"] for each in shown] == pytest.approx([1, 0.85])
