"""The fault tree of one load, from the failure effects that the mesh engine finds."""

from __future__ import annotations

from collections import defaultdict

import pandas as pd

from feeder.faulttree.model import Model, compile_tree
from feeder.mesh.effects import load_cuts
from feeder.network.case import Case, contents
from feeder.network.model import average_kw
from feeder.network.study import open_study
from feeder.tables.problems import refusal

_PHASES = "The phases of one outage, before and after switching, are taken as independent events."
_MAINTENANCE = (
    "The probability counts maintenance that begins during a fault, which `mesh` rules out; the frequency does not."
)


def load_model(case: Case, load: str, order: int | None) -> Model:
    found = load_cuts(case, load, order)
    if not found.cuts:
        raise refusal("no outage cuts this load off, so it has no tree", "Give its supply failure rates", value=load)
    name = {event: event.replace(";", ",") for event in found.events.index}
    events, timed = found.events, found.events["failure_rate"] > 0
    table = pd.DataFrame(
        {
            "id": list(name.values()),
            "probability": events["probability"].mask(timed).to_numpy(),
            "failure_rate": events["failure_rate"].where(timed).to_numpy(),
            "repair_h": events["duration_h"].where(timed).to_numpy(),
            "description": events["mode"].str.replace("_", " ").to_numpy(),
        }
    )
    gates = _gates(load.replace(";", ","), [[name[event] for event in cut] for cut in found.cuts])
    study = open_study(gates, "trees", events=table, common_cause=None)
    study.problems += found.warnings
    loads = contents(case).tables["loads"]
    load_kw = average_kw(loads)[loads["id"] == load]
    study.settings = {key: value for key, value in case.settings.items() if key == "cost_per_kwh"}
    if load_kw.any():
        study.settings["lost_load_kw"] = float(load_kw[0])
    notes = [_PHASES] * bool((events["mode"] == "switching").any()) + [_MAINTENANCE] * bool(
        (events["mode"] == "planned").any()
    )
    return compile_tree(study, None, None, (*found.assumptions, *notes))


def _gates(load: str, cuts: list[list[str]]) -> pd.DataFrame:
    """Under the top, a gate for each order. Cuts that differ in their last member alone share their gates."""
    last_members = defaultdict(list)
    for *others, last in cuts:
        last_members[tuple(others)].append(last)
    rows, by_order = [], defaultdict[int, list[str]](list)
    for number, (shared, members) in enumerate(last_members.items(), start=1):
        if shared and len(members) > 1:
            rows.append((f"any of {number}", "or", members, ""))
            members = [f"any of {number}"]
        if shared:
            rows.append((f"overlap {number}", "and", [*shared, *members], ""))
            members = [f"overlap {number}"]
        by_order[len(shared) + 1] += members
    orders = [
        (f"order {k}", "or", by_order[k], f"{k} events at once" if k > 1 else "One event") for k in sorted(by_order)
    ]
    top = (f"loss of {load}", "or", [gate for gate, *_ in orders], "The load has no supply")
    frame = pd.DataFrame([top, *orders, *rows], columns=["gate", "type", "inputs", "description"])
    return frame.assign(inputs=frame["inputs"].map(";".join))
