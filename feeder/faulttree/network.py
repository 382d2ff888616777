"""The fault tree of one load, from the failure effects that the mesh engine finds."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from feeder.faulttree.model import TreeLogic, compile_tree
from feeder.mesh.load_cuts import load_cuts
from feeder.network.case import Case, contents
from feeder.network.compiled.grid import average_kw
from feeder.network.study import open_study
from feeder.tables.problems import Problem, refusal

GateRow = tuple[str, str, list[str], str]  # gate, type, inputs, description

_PHASES = "An outage that switching changes is split into phases, of which only the first can start a failure."
_WORK = (
    "Maintenance is not begun during a fault. So a fault that overlaps it is an event of its own, such as "
    "X:in_8h_work, which lasts until the fault or the work ends."
)
_DURING = "fault_during_maintenance"
_SLIGHT = 1e-3  # of the hours


def load_model(case: Case, load: str, order: int | None) -> TreeLogic:
    found = load_cuts(case, load, order)
    if not found.cuts and found.by_mesh[0]:
        raise refusal("this load's outages are all of kinds that a tree leaves out", "Use `mesh`", value=load)
    if not found.cuts:
        raise refusal("no outage cuts this load off, so it has no tree", "Give its supply failure rates", value=load)
    states, cuts = _during_work(found.events.rename(index=_plain), [list(map(_plain, cut)) for cut in found.cuts])
    events, phases = _events(states)
    rows = [*_gates(_plain(load), cuts), *phases]
    gates = pd.DataFrame(rows, columns=["gate", "type", "inputs", "description"])
    study = open_study(gates.assign(inputs=gates["inputs"].map(";".join)), "trees", events=events, common_cause=None)
    study.problems += [*found.warnings, *_warnings(states, cuts)]
    loads = contents(case).tables["loads"]
    study.settings = {key: value for key, value in case.settings.items() if key == "voll_per_kwh"}
    if load_kw := float(average_kw(loads)[loads["id"] == load][0]):
        study.settings["lost_load_kw"] = load_kw
    notes = (*found.assumptions, "Planned and momentary interruptions are left out.", *[_PHASES] * bool(phases))
    notes += (_WORK,) * bool((states["mode"] == "planned").any())
    return replace(compile_tree(study, None, None, notes), phased=bool(phases), by_mesh=found.by_mesh)


def _plain(name: str) -> str:
    return name.replace(";", ",")


def _during_work(states: pd.DataFrame, cuts: list[list[str]]) -> tuple[pd.DataFrame, list[list[str]]]:
    """A plain `and` would count the overlaps in which the work began last, too."""
    known, renamed = states.to_dict("index"), []
    for cut in cuts:
        work_h = next((known[name]["duration_h"] for name in cut if known[name]["mode"] == "planned"), 0)
        faults = {name: f"{name}:in_{work_h:g}h_work" for name in cut if work_h and known[name]["failure_rate"]}
        for name, own in faults.items():
            hours = known[name]["duration_h"]
            known[own] = known[name] | {"mode": _DURING, "duration_h": hours * work_h / (hours + work_h)}
            known[own]["probability"] = known[name]["probability"] * work_h / (hours + work_h)
        renamed.append([faults.get(name, name) for name in cut])
    used = {name for cut in renamed for name in cut}
    return pd.DataFrame.from_dict({name: known[name] for name in known if name in used}, orient="index"), renamed


def _warnings(states: pd.DataFrame, cuts: list[list[str]]) -> Iterator[Problem]:
    """Two faults during one piece of work end together when it does, which independent events can't."""
    chance, during = states["probability"].to_dict(), set(states.index[states["mode"] == _DURING])
    chances = [math.prod(chance[name] for name in cut) for cut in cuts]
    several = sum(p for p, cut in zip(chances, cuts, strict=True) if len(during.intersection(cut)) > 1)
    if several > _SLIGHT * sum(chances):
        message = f"{100 * several / sum(chances):.2g} % of the hours are of several faults during maintenance"
        yield Problem(f"{message}, which a tree makes too short", "Take the hours and ENS from `mesh`", "warning")


def _events(states: pd.DataFrame) -> tuple[pd.DataFrame, list[GateRow]]:
    """Each state of an outage runs from the fault, so a longer one holds the shorter.

    It becomes a gate over the shorter one and the rest of its time. As events of their own they would count twice.
    """
    events: list[dict[str, Any]] = []
    gates: list[GateRow] = []
    earlier: dict[str, tuple[str, float]] = {}
    for name, state in states.sort_values("duration_h", kind="stable").iterrows():
        words = state["mode"].replace("_", " ")
        if not state.failure_rate:
            events.append({"id": name, "probability": state.probability, "description": words})
            continue
        outage = name.rpartition(":")[0] if state["mode"] == "switching" else name
        shorter, start_h = earlier.get(outage, ("", 0.0))
        own = f"{outage}:after_{start_h:g}h" if shorter else name
        timing = {"failure_rate": state.failure_rate, "repair_h": state.duration_h - start_h, "enabler": bool(shorter)}
        events.append({"id": own, **timing, "description": words})
        if shorter:
            gates.append((name, "or", [shorter, own], f"Within {state.duration_h:g} h of its failure"))
        earlier[outage] = name, state.duration_h
    return pd.DataFrame(events), gates


def _gates(load: str, cuts: list[list[str]]) -> Iterator[GateRow]:
    """Under the top, a gate for each order. Cuts that differ in their last member alone share their gates."""
    last_members, by_order = defaultdict(list), defaultdict[int, list[str]](list)
    for *others, last in cuts:
        last_members[tuple(others)].append(last)
    for number, (shared, members) in enumerate(last_members.items(), start=1):
        if shared and len(members) > 1:
            yield f"any of {number}", "or", members, ""
            members = [f"any of {number}"]
        if shared:
            yield f"overlap {number}", "and", [*shared, *members], ""
            members = [f"overlap {number}"]
        by_order[len(shared) + 1] += members
    for order, inputs in by_order.items():
        yield f"order {order}", "or", inputs, f"{order} events at once" if order > 1 else "One event"
    yield f"loss of {load}", "or", [f"order {order}" for order in sorted(by_order)], "The load has no supply"
