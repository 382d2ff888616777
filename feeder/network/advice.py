"""Warnings: data that is legal, but flatters the result or is unlikely to be meant."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from feeder.network.causes import temporary_rates
from feeder.network.effect_advice import IF_MEANT, advise_on_effects
from feeder.network.graph import Graph, find
from feeder.network.grid import HOURS_PER_MONTH, average_kw
from feeder.network.model import failure_rates
from feeder.network.times import RESPONSE, times_h
from feeder.network.tree import OpenPoints
from feeder.tables.problems import Problem
from feeder.tables.table import Table


def advise(tables: Mapping[str, Table], settings: Mapping[str, Any], graph: Graph, opened: OpenPoints) -> list[Problem]:
    nodes = tables["nodes"]
    unused = find(graph.node_ids, nodes["id"]) < 0
    others_fail = bool(temporary_rates(tables["branches"]).any()) or any(
        table["failure_rate"].any()
        for name, table in tables.items()
        if name != "branches" and "failure_rate" in table.given
    )
    return [
        *_on_branches(tables["branches"], graph, others_fail),
        *_on_devices(tables["devices"], tables["branches"], opened),
        *_on_loads(tables["loads"], settings),
        *nodes.warning(unused, "id", "no branch ends at this node", "Check the spelling"),
        *advise_on_effects(tables, settings, graph, opened),
    ]


def _on_branches(branches: Table, graph: Graph, others_fail: bool) -> list[Problem]:
    fails = failure_rates(branches) > 0
    problems = branches.warning(
        (branches["failure_rate_per_km"] > 0) & branches.blank("length_km"),
        "length_km",
        "the branch has a rate for each km but no length, so that rate counts for nothing",
        IF_MEANT,
    )
    if not fails.any() and not others_fail:
        message = "no branch ever fails, so no customer is ever interrupted"
        remedy = "Fill in failure_rate, or failure_rate_per_km and length_km"
        return [*problems, Problem(message, remedy, "warning", branches.file)]
    no_rate = branches.blank("failure_rate") & branches.blank("failure_rate_per_km")
    problems += branches.warning(
        no_rate & ~graph.normally_open[: len(branches)], "failure_rate", "the branch has no failure rate", IF_MEANT
    )
    return problems + branches.warning(
        fails & branches.blank("repair_h"), "repair_h", "the branch fails, but is repaired in no time", IF_MEANT
    )


def _on_devices(devices: Table, branches: Table, opened: OpenPoints) -> list[Problem]:
    automated = ~devices.blank("remote_h")
    problems = devices.warning(
        devices.blank("switching_h") & ~automated,
        "switching_h",
        "the device has no switching time, so a crew operates it in no time",
        IF_MEANT,
    )
    closed_switch = devices["kind"] == "switch"
    closed_switch[opened.device[opened.device >= 0]] = False
    problems += devices.warning(
        closed_switch & (devices["success_prob"] < 1),
        "success_prob",
        "this has no effect on a closed switch, which is taken to open every time",
        "Give it to protective devices and ties only",
    )
    response_h = times_h(branches)[RESPONSE, failure_rates(branches) > 0]
    if automated.any() and len(response_h):
        quickest = int(devices["switching_h"].argmin())
        crew_h = response_h.min() + devices["switching_h"][quickest]
        problems += devices.warning(
            automated & (devices["remote_h"] >= crew_h) & (devices["remote_h"] > 0),
            "remote_h",
            f"this is not shorter than the quickest crew ({crew_h:g} h, at {devices['id'][quickest]}), "
            "yet remote steps are always taken first",
            "Check remote_h and switching_h, both in hours",
        )
    return problems


def _on_loads(loads: Table, settings: Mapping[str, Any]) -> list[Problem]:
    if loads["customers"].any():
        problems = loads.warning(loads.blank("customers"), "customers", "the load counts no customers", IF_MEANT)
    else:
        message = "the case has no customers, so SAIFI, SAIDI and the other customer indices mean nothing and are 0"
        problems = [Problem(message, "Fill in the column", "warning", loads.file, column="customers")]
    if average_kw(loads).any():
        no_demand = loads.blank("avg_kw") & loads.blank("monthly_kwh")
        problems += loads.warning(no_demand, "avg_kw", "the load has no demand, so it adds nothing to ENS", IF_MEANT)
    problems += loads.warning(
        ~loads.blank("monthly_kwh") & ~np.isclose(loads["monthly_kwh"] / HOURS_PER_MONTH, average_kw(loads), rtol=0.02),
        "monthly_kwh",
        "this disagrees with avg_kw, which is used",
        "Keep one of the two",
    )
    if settings["ecost_load"] == "peak":
        message = "the load has no peak, so its ECOST is on its average"
        problems += loads.warning(loads.blank("peak_kw"), "peak_kw", message, "Fill it in")
    return problems
