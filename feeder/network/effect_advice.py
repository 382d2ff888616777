"""Warnings about the data for the further effects."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from feeder.network.causes import temporary_rates
from feeder.network.effects import effects_in, has_voltages
from feeder.network.graph import Graph, find
from feeder.network.grid import SAME_KW, average_kw, compile_grid, peak_kw
from feeder.network.model import recloses
from feeder.network.times import RESPONSE, times_h
from feeder.network.tree import OpenPoints, orient
from feeder.tables.problems import Problem
from feeder.tables.schema import SETTINGS
from feeder.tables.table import Table

IF_MEANT = "Fill it in, or write 0 if that is meant"
_HIGHEST_KV = 1200  # of any line in service


def advise_on_effects(
    tables: Mapping[str, Table], settings: Mapping[str, Any], graph: Graph, opened: OpenPoints
) -> Iterator[Problem]:
    effects = effects_in(tables, settings)
    yield from _on_times(tables)
    yield from _on_devices(tables["devices"])
    yield from _on_levels(tables["transfer_levels"])
    if "temporary" in effects:
        yield from _on_temporary_faults(tables["branches"], tables["devices"])
    if settings["power_flow"] != "off":
        yield from _on_impedances(tables, settings, graph, "power_flow" in effects)
    if len(opened.section):
        yield from _on_idle_limits(tables, settings, effects)
        if effects & {"limits", "power_flow"}:
            yield from _on_peaks(tables["loads"])
    if "limits" in effects:
        yield from _on_normal_loading(tables, settings, graph, opened)


def _on_peaks(loads: Table) -> Iterator[Problem]:
    no_demand = loads.blank("peak_kw") & loads.blank("avg_kw") & loads.blank("monthly_kwh")
    yield from loads.warning(no_demand, "peak_kw", "the load has no demand, so it fits any limit", IF_MEANT)
    message = "the peak is below the average, and transfers are judged by the peak"
    yield from loads.warning(peak_kw(loads) < average_kw(loads) - SAME_KW, "peak_kw", message, "Check both, in kW")


def _on_idle_limits(
    tables: Mapping[str, Table], settings: Mapping[str, Any], effects: frozenset[str]
) -> Iterator[Problem]:
    if "power_flow" in effects:
        return
    idle = []
    if settings["power_flow"] != "off":
        remedy = "Give the branches r_ohm and x_ohm, and the nodes kv"
        idle += [(name, "no power flow checks the voltages", remedy) for name in ("min_voltage_pu", "max_voltage_pu")]
    if "limits" not in effects:
        why, remedy = "it bears only on limited transfers, and nothing has a limit", "Give capacity_kw"
        idle.append(("load_growth", why, remedy))
        if len(levels := tables["transfer_levels"]):
            yield Problem(f"the table has no effect, since {why}", remedy, "warning", levels.file)
    for name, why, remedy in idle:
        if settings[name] != SETTINGS[name].default:
            yield Problem(f"the setting {name} has no effect, since {why}", remedy, "warning")


def _on_times(tables: Mapping[str, Table]) -> Iterator[Problem]:
    for name, rate, hours, message in (
        ("devices nodes sources", "failure_rate", "repair_h", "it fails, but is repaired in no time"),
        ("branches devices nodes", "planned_rate", "planned_h", "it has planned outages, but they take no time"),
    ):
        for table in (tables[each] for each in name.split() if rate in tables[each].given):
            yield from table.warning((table[rate] > 0) & table.blank(hours), hours, message, IF_MEANT)


def _on_devices(devices: Table) -> Iterator[Problem]:
    if not {"recloses", "fuse_saving", "remote_success_prob"} & devices.given.keys():
        return
    unsure = devices["remote_success_prob"] < 1
    for where, column, message in (
        (devices["recloses"] & ~recloses(devices), "recloses", "only a breaker or a recloser can reclose"),
        (devices["fuse_saving"] & ~recloses(devices), "fuse_saving", "the device does not reclose"),
        (unsure & devices.blank("remote_h"), "remote_success_prob", "the device has no remote_h"),
    ):
        yield from devices.warning(where, column, f"this has no effect, since {message}", "Check the row")
    message = "a command may fail, and a crew then operates the device in no time"
    yield from devices.warning(
        unsure & ~devices.blank("remote_h") & devices.blank("switching_h"), "switching_h", message, IF_MEANT
    )


def _on_temporary_faults(branches: Table, devices: Table) -> Iterator[Problem]:
    message = "the branch has a temporary rate for each km but no length, so that rate counts for nothing"
    yield from branches.warning(
        (branches["temporary_rate_per_km"] > 0) & branches.blank("length_km"), "length_km", message, IF_MEANT
    )
    if (devices["kind"] == "switch").all():
        message = "no protective device is listed, so a temporary fault trips the source, which is back in no time"
        instant = (temporary_rates(branches) > 0) & (times_h(branches)[RESPONSE] == 0)
        yield from branches.warning(instant, None, message, "Add the feeder's breaker")


def _on_levels(levels: Table) -> Iterator[Problem]:
    if len(levels) and abs((total := levels["share"].sum()) - 1) > 1e-6:
        taken = "scaled to sum to 1" if total else "left out, and transfers are judged at the peak"
        message = f"the shares sum to {total:.6g}, so the levels are {taken}"
        yield Problem(message, "Make them sum to 1", "warning", levels.file, column="share")


def _on_impedances(
    tables: Mapping[str, Table], settings: Mapping[str, Any], graph: Graph, flow: bool
) -> Iterator[Problem]:
    branches, nodes, sources = tables["branches"], tables["nodes"], tables["sources"]
    if not (given := {"r_ohm", "x_ohm"} & branches.given.keys()) or not any(branches[name].any() for name in given):
        return
    if not has_voltages(tables, settings):
        message = "branches have impedances, but no voltage is given, so no power flow checks the transfers"
        remedy = 'Give the setting nominal_kv or the column kv of nodes, or set power_flow = "off"'
        yield Problem(message, remedy, "warning", branches.file, column=min(given))
    if flow:
        message, remedy = "no network has so high a voltage, and it would hide every drop", "Write it in kV, not volts"
        yield from nodes.warning(nodes["kv"] > _HIGHEST_KV, "kv", message, remedy)
        if settings["nominal_kv"] > _HIGHEST_KV:
            yield Problem(message, remedy, "warning", column="nominal_kv", value=f"{settings['nominal_kv']:g}")
        message = "other branches have an impedance and this has none, so the power flow takes it as 0"
        yield from branches.warning(branches.blank("r_ohm") & branches.blank("x_ohm"), "r_ohm", message, IF_MEANT)
        if not settings["nominal_kv"] > 0 and len(np.unique(nodes["kv"][nodes["kv"] > 0])) > 1:
            no_kv = ~np.isin(graph.source_node, find(graph.node_ids, nodes["id"][nodes["kv"] > 0]))
            message = "the source's node has no kv, so it is taken to have the commonest"
            yield from sources.warning(no_kv, "node", message, "Give it in the table nodes")


def _on_normal_loading(
    tables: Mapping[str, Table], settings: Mapping[str, Any], graph: Graph, opened: OpenPoints
) -> Iterator[Problem]:
    tree = orient(graph, opened) if len(graph.source_node) and (graph.load_node >= 0).all() else None
    if tree is None:
        return
    grid = compile_grid(tables, settings, graph, tree, opened, flow=False)
    flow_kw = grid.levels.factor[0] * grid.flow_kw
    for table, place in (
        (tables["branches"], tree.section_place[: len(tables["branches"])]),
        (tables["sources"], tree.node_place[graph.source_node]),
    ):
        if (over := flow_kw[place] > grid.capacity_kw[place] + SAME_KW).any():
            message = (
                f"it carries {flow_kw[place[over][0]]:,.6g} kW in normal operation, so no transfer may add to that"
            )
            yield from table.warning(
                over, "capacity_kw", f"the limit is already broken: {message}", "Check it, and the loads' peak_kw"
            )
