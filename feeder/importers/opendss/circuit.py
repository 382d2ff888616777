"""Runs a model in the engine and describes its circuit. `python -m` this module does so in a process of its own."""

import math
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from feeder.importers.draft import TEMPORARY, Branch, Draft, DraftDevice, Values, remark
from feeder.importers.opendss.banks import merge_banks
from feeder.importers.opendss.elements import SeriesElement, bus_of, each, numbers, series_elements
from feeder.importers.opendss.loads import read_loads
from feeder.importers.opendss.phases import split_buses
from feeder.importers.opendss.script import Script
from feeder.importers.opendss.switching import add_devices, all_closed, switched_elements
from feeder.importers.opendss.zones import add_source_impedances, keep_zones
from feeder.tables.problems import InputError, refusal

_CHANGING = ("allocateloads", "reduce", "rephase", "makeposseq", "distribute", "estimate", "setloadandgenkv", "remove")


def describe(path: Path, scratch: Path, whole: bool = False, progress: Callable[[str], object] = len) -> Draft:
    """`scratch` is the only folder in which the engine may write."""
    import opendssdirect

    engine = opendssdirect.NewContext()
    for allow in (engine.Basic.AllowDOScmd, engine.Basic.AllowEditor, engine.Basic.AllowForms):
        allow(False)
    engine.Basic.AllowChangeDir(False)
    engine.Basic.DataPath(str(scratch))
    script = Script(engine, scratch, progress)
    script.run(path)
    progress("")
    if script.problems:
        raise InputError(script.problems)
    if not engine.Basic.NumCircuits():
        raise refusal("the script defines no circuit", "Name the file that has `New Circuit`", file=path.name)
    draft = Draft(path.name, "OpenDSS", has_rates=True)
    try:
        _read_circuit(engine, script, draft, whole)
    except (engine.DSSException, ArithmeticError, ValueError) as error:
        said = " ".join(str(error.args[-1]).split()).rstrip(".")
        raise refusal(f"the circuit can't be read: {said}", "See that it solves in OpenDSS", file=path.name) from None
    _report_voltage_support(engine, script, draft)
    _report_script(script, draft)
    return draft


def _read_circuit(engine: Any, script: Script, draft: Draft, whole: bool) -> None:
    kv = _read_buses(engine, draft, script.has_voltage_bases)
    elements = list(series_elements(engine, kv, script.written))
    for star in (element for element in elements if len(element.branches) > 1):
        draft.nodes[star.name] = {"kv": kv.get(star.buses[0])}
    _read_sources(engine, draft)
    split_buses(draft, elements, read_loads(engine, script, draft), switched_elements(engine))
    merge_banks(draft, elements)
    draft.branches = list(dict.fromkeys(branch for element in elements for branch in element.branches))
    add_devices(engine, draft, elements, script.written)
    meters = _read_meters(engine, draft, elements)
    if whole:
        remark(draft.left_out, "Meters", (meter["id"] for meter in meters.values()))
        if any("failure_rate" in meter for meter in meters.values()):
            message = "the meters' Int_Rate is left out, since the case holds the network above them"
            draft.caveat("supply", message, "Give the sources a `failure_rate`", draft.sources, "failure_rate")
    else:
        keep_zones(draft, meters)
    add_source_impedances(draft)
    kept = set(draft.branches)
    _report_rates(draft, [element for element in elements if element.branches[0] in kept])
    named: list[Branch | DraftDevice] = [*draft.branches, *draft.devices]
    for each_one in named:
        each_one.name = script.written.spelling(each_one.id)
    # A switch and its line share one name in the model, and it is the switch that a planner means by it.
    for device in draft.devices:
        if device.id.startswith("Switch."):
            device.name, device.branch.name = device.branch.name, ""
    for row in (*draft.loads, *draft.sources):
        row["name"] = script.written.spelling(row["id"])


def _report_voltage_support(engine: Any, script: Script, draft: Draft) -> None:
    shunts = [
        f"{kind}.{name}"
        for kind in ("Capacitor", "Reactor")
        for name in each(engine, kind)
        if len(set(map(bus_of, engine.CktElement.BusNames()))) == 1
    ]
    remark(draft.left_out, "Shunt elements, with their failures", shunts)
    if script.not_read["regcontrol"] or any(name.startswith("Capacitor") for name in shunts):
        draft.skip_power_flow()


def _read_buses(engine: Any, draft: Draft, has_voltage_bases: bool) -> dict[str, float]:
    if not has_voltage_bases:
        levels = {numbers(engine, "BasekV")[0] for _ in each(engine, "Vsource")}
        for _ in each(engine, "Transformer"):
            levels |= {
                kv * (math.sqrt(3) if engine.CktElement.NumPhases() == 1 else 1) for kv in numbers(engine, "kVs")
            }
        engine.Settings.VoltageBases(sorted({float(f"{kv:.4g}") for kv in levels}))
        draft.assumed.append("The model sets no voltage bases, so those of its sources and windings are taken.")
    with all_closed(engine):
        engine.Text.Command("CalcVoltageBases")
    for index, name in enumerate(engine.Circuit.AllBusNames()):
        engine.Circuit.SetActiveBusi(index)
        draft.nodes[name] = {"x": engine.Bus.X(), "y": engine.Bus.Y()} if engine.Bus.Coorddefined() else {}
        if engine.Bus.kVBase() > 0:
            draft.nodes[name]["kv"] = float(f"{engine.Bus.kVBase() * math.sqrt(3):.9g}")
    return {name: node["kv"] for name, node in draft.nodes.items() if "kv" in node}


def _read_sources(engine: Any, draft: Draft) -> None:
    for name in each(engine, "Vsource"):
        if engine.CktElement.Enabled():
            node = bus_of(engine.CktElement.BusNames()[0])
            phases, (kv,), (pu,) = engine.CktElement.NumPhases(), numbers(engine, "BasekV"), numbers(engine, "pu")
            ratio = kv / draft.nodes[node].get("kv", kv) if phases == 3 else 1  # pu is of its own kV, not of the bus's
            values: Values = {"voltage_pu": pu * ratio if 1e-6 < abs(ratio - 1) < 0.2 else pu}
            values["per_mva"] = complex(*numbers(engine, "Z1")) / kv**2
            draft.sources.append({"id": f"Vsource.{name}", "node": node, **values})


def _read_meters(engine: Any, draft: Draft, elements: list[SeriesElement]) -> dict[Branch, Values]:
    by_name = {element.name.lower(): element for element in elements}
    meters, listed = {}, []
    for name in each(engine, "EnergyMeter"):
        if engine.CktElement.Enabled() and (element := by_name.get(engine.Properties.Value("Element").lower())):
            terminal, rate, repair_h = (numbers(engine, key)[0] for key in ("Terminal", "Int_Rate", "Int_Duration"))
            source = {"id": f"EnergyMeter.{name}", "node": element.buses[min(int(terminal), len(element.buses)) - 1]}
            meters[element.branches[0]] = source | ({"failure_rate": rate, "repair_h": repair_h} if rate else {})
            listed += [source["id"]] * bool(engine.Properties.Value("ZoneList").strip("[]() "))
    draft.warn("these meters have a ZoneList, which is not followed", listed, "Check what the case holds")
    return meters


def _report_rates(draft: Draft, elements: list[SeriesElement]) -> None:
    draft.assumed.append("The model's permanent faults are FaultRate × PctPerm / 100, and × Length on a line.")
    draft.assumed.append("A line's capacity is from NormAmps. At the default, 400 A with EmergAmps 600, it has none.")
    draft.left_out.append("Temporary faults, as in RelCalc.")
    draft.default_rates = {
        "These lines have OpenDSS's default of 0.02 faults a year for each unit of length": [
            element.branches[0] for element in elements if element.has_default_rate and not element.is_switch
        ],
        "These transformers never fail, as is OpenDSS's default": [
            e.branches[0] for e in elements if e.branches[0].kind == "transformer" and not e.rate
        ],
    }
    draft.caveat(
        TEMPORARY,
        "the model's temporary faults are left out, as in RelCalc, so MAIFI is too low",
        "Fill in `temporary_rate_per_km` in the case's branches or types",
        (e.branches[0] for e in elements if e.rate and e.has_temporary and not (e.has_default_rate or e.is_switch)),
        "temporary_rate",
        "temporary_rate_per_km",
    )
    lines = dict.fromkeys(element.branches[0] for element in elements if element.branches[0].kind in ("line", "cable"))
    draft.caveat(
        "lengths",
        "these lines have no unit of length, so their rates can't be checked, or replaced by a rate for each km: {}",
        "Fill in their lengths and rates, or set `units` in the model",
        (line for line in lines if "length_km" not in line.values),
        "length_km",
        "failure_rate",
    )
    unsure = (e.branches[0].code or e.name for e in elements if e.branches[0].kind == "line" and not e.says_kind)
    what = "Where the model does not say, a line is overhead, unless `types` names its code"
    remark(draft.assumed, what, dict.fromkeys(unsure))
    by_name = (e.branches[0].code for e in elements if e.branches[0].kind == "cable" and not e.says_kind)
    remark(draft.assumed, "These codes are taken as cables, by their names", dict.fromkeys(by_name))
    draft.warn(
        "these fail and are repaired in no time, which counts as momentary here and in SAIFI in RelCalc",
        (element.name for element in elements if element.rate and not element.repair_h),
        "Set their Repair",
    )


def _report_script(script: Script, draft: Draft) -> None:
    remark(draft.left_out, "Objects of these classes", (f"{kind} ({n:,})" for kind, n in (+script.not_read).items()))
    remark(draft.left_out, "Commands that were not run", script.not_run)
    if changing := [command for command in script.not_run if command in _CHANGING]:
        message = f"these commands would change the model, and were not run: {', '.join(changing)}"
        draft.caveat("commands", message, "Run the model in OpenDSS, and import what `Save Circuit` writes")
    draft.warn("these are edited but do not exist, so nothing changes", script.not_found, "Check their spelling")
    draft.warn("these files of coordinates are not there", script.missing_coordinates, "Put them beside the model")


def _main(model: str, answer: str, whole: str) -> None:
    outcome: Draft | InputError
    with Path(answer).with_name("line").open("wb", buffering=0) as place:

        def progress(line: str) -> None:
            place.seek(0)
            place.write(line.encode(errors="replace") + b"\n")

        try:
            outcome = describe(Path(model), Path.cwd(), whole == "True", progress)
        except InputError as error:
            outcome = error
    Path(answer).write_bytes(pickle.dumps(outcome))


if __name__ == "__main__":
    _main(*sys.argv[1:])
