"""The fault tree of one load, from the failure effects that the mesh engine finds."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from feeder.faulttree.model import Model, compile_tree
from feeder.mesh.effects import load_cuts
from feeder.network.case import Case, contents
from feeder.network.model import average_kw
from feeder.network.study import open_study
from feeder.tables.problems import Problem, refusal

GateRow = tuple[str, str, list[str], str]  # gate, type, inputs, description

_PHASES = "An outage that switching changes is split into phases, of which only the first can start a failure."
_MAINTENANCE = Problem(
    "a tree lets maintenance begin during a fault, so its probability, hours and ENS (not its frequency) are high",
    "Take those from `mesh`",
    "warning",
)


def load_model(case: Case, load: str, order: int | None) -> Model:
    found = load_cuts(case, load, order)
    if not found.cuts:
        raise refusal("no outage cuts this load off, so it has no tree", "Give its supply failure rates", value=load)
    events, phases = _events(found.events.rename(index=_plain))
    rows = [*_gates(_plain(load), [list(map(_plain, cut)) for cut in found.cuts]), *phases]
    gates = pd.DataFrame(rows, columns=["gate", "type", "inputs", "description"])
    study = open_study(gates.assign(inputs=gates["inputs"].map(";".join)), "trees", events=events, common_cause=None)
    study.problems += [*found.warnings, *[_MAINTENANCE] * bool((found.events["mode"] == "planned").any())]
    loads = contents(case).tables["loads"]
    study.settings = {key: value for key, value in case.settings.items() if key == "voll_per_kwh"}
    if load_kw := float(average_kw(loads)[loads["id"] == load][0]):
        study.settings["lost_load_kw"] = load_kw
    notes = (*found.assumptions, "Planned and momentary interruptions are left out.", *[_PHASES] * bool(phases))
    return replace(compile_tree(study, None, None, notes), phased=bool(phases))


def _plain(name: str) -> str:
    return name.replace(";", ",")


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
