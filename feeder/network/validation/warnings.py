"""Warnings: data that is legal, but flatters the result or is unlikely to be meant."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from feeder.network.compiled.causes import temporary_rates
from feeder.network.compiled.features import features_in, has_voltages
from feeder.network.compiled.graph import Graph, find
from feeder.network.compiled.grid import HOURS_PER_MONTH, SAME_KW, average_kw, peak_kw
from feeder.network.compiled.model import Network, failure_rates, is_protective, recloses
from feeder.network.compiled.search import SHARE_PATROLLED, patrol_h
from feeder.network.compiled.times import RESPONSE, times_h
from feeder.network.compiled.tree import OpenPoints
from feeder.network.validation.finding import backup_warnings, patrol_warnings
from feeder.tables.declarations.conventions import ARRIAGADA
from feeder.tables.declarations.network import INDICATOR
from feeder.tables.problems import Problem
from feeder.tables.schema import SETTINGS
from feeder.tables.table import Table

IF_MEANT = "Fill it in, or write 0 if that is meant"
_HIGHEST_KV = 1200  # of any line in service


def input_warnings(
    tables: Mapping[str, Table], settings: Mapping[str, Any], graph: Graph, opened: OpenPoints
) -> list[Problem]:
    nodes = tables["nodes"]
    unused = find(graph.node_ids, nodes["id"]) < 0
    others_fail = bool(temporary_rates(tables["branches"]).any()) or any(
        table["failure_rate"].any()
        for name, table in tables.items()
        if name != "branches" and "failure_rate" in table.given
    )
    return [
        *_on_branches(tables["branches"], graph, others_fail),
        *_on_devices(tables["devices"], tables["branches"], opened, settings),
        *_on_loads(tables["loads"], settings),
        *nodes.warning(unused, "id", "no branch ends at this node", "Check the spelling"),
        *_on_features(tables, settings, graph, opened),
        *patrol_warnings(tables, settings, graph),
        *backup_warnings(tables),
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


def _on_devices(devices: Table, branches: Table, opened: OpenPoints, settings: Mapping[str, Any]) -> list[Problem]:
    automated, operable = ~devices.blank("remote_h"), devices["kind"] != INDICATOR
    is_timed = settings["convention"] != ARRIAGADA  # he has all the times on the sections
    problems = devices.warning(
        devices.blank("switching_h") & ~automated & operable & is_timed,
        "switching_h",
        "the device has no switching time, so a crew operates it in no time",
        IF_MEANT,
    )
    closed_switch = ~is_protective(devices)
    closed_switch[opened.device[opened.device >= 0]] = False
    problems += devices.warning(
        closed_switch & (devices["success_prob"] < 1),
        "success_prob",
        "this has no effect on a closed switch, which is taken to open every time",
        "Give it to protective devices and ties only",
    )
    is_open = np.isin(np.arange(len(devices)), opened.device)
    message = "this has no effect, since the device is open"
    problems += devices.warning(is_open & ~devices.blank("heads_feeder"), "heads_feeder", message, "Check the row")
    if automated.any() and (fails := failure_rates(branches) > 0).any():
        response_h = (times_h(branches)[RESPONSE] + SHARE_PATROLLED * patrol_h(branches, settings))[fails]
        quickest = int(np.where(operable, devices["switching_h"], np.inf).argmin())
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


def _on_features(
    tables: Mapping[str, Table], settings: Mapping[str, Any], graph: Graph, opened: OpenPoints
) -> Iterator[Problem]:
    features = features_in(tables, settings)
    yield from _on_times(tables)
    yield from _on_device_features(tables["devices"])
    yield from _on_levels(tables["transfer_levels"])
    if "temporary" in features:
        yield from _on_temporary_faults(tables["branches"], tables["devices"])
    if settings["power_flow"] != "off":
        yield from _on_impedances(tables, settings, graph, "power_flow" in features)
    if len(opened.section):
        yield from _on_idle_limits(tables, settings, features)
    if "backups" in features or (len(opened.section) and features & {"limits", "power_flow"}):
        yield from _on_peaks(tables["loads"])


def _on_peaks(loads: Table) -> Iterator[Problem]:
    no_demand = loads.blank("peak_kw") & loads.blank("avg_kw") & loads.blank("monthly_kwh")
    yield from loads.warning(no_demand, "peak_kw", "the load has no demand, so it fits any limit", IF_MEANT)
    message = "the peak is below the average, and transfers are judged by the peak"
    yield from loads.warning(peak_kw(loads) < average_kw(loads) - SAME_KW, "peak_kw", message, "Check both, in kW")


def _on_idle_limits(
    tables: Mapping[str, Table], settings: Mapping[str, Any], features: frozenset[str]
) -> Iterator[Problem]:
    if "power_flow" in features:
        return
    idle = []
    if settings["power_flow"] != "off":
        remedy = "Give the branches r_ohm and x_ohm, and the nodes kv"
        idle += [(name, "no power flow checks the voltages", remedy) for name in ("min_voltage_pu", "max_voltage_pu")]
    if not features & {"limits", "backups"}:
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


def _on_device_features(devices: Table) -> Iterator[Problem]:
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
    if not is_protective(devices).any():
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


def loading_warnings(tables: Mapping[str, Table], network: Network) -> list[Problem]:
    """On the ratings that normal operation breaks."""
    grid, tree, problems = network.grid, network.tree, []
    if grid is None:
        return []
    flow_kw, remedy = grid.levels.factor[0] * grid.flow_kw, "Check it, and the loads' peak_kw"
    is_over = flow_kw > grid.capacity_kw + SAME_KW

    def broken(place: int) -> str:
        carries = f"carries {flow_kw[place]:,.6g} kW in normal operation, so no transfer may add to that"
        return f"the limit is already broken: {grid.ids[place] if network.loops else 'it'} {carries}"

    for name, place in (("branches", tree.section_place[: len(tables["branches"])]), ("sources", tree.source_place)):
        if (over := is_over[place]).any():
            problems += tables[name].warning(over, "capacity_kw", broken(place[over][0]), remedy)
            is_over[place] = False
    in_the_top = {grid.ids[place]: broken(place) for place in np.flatnonzero(is_over)[::-1]}
    file = tables["branches"].file
    return problems + [Problem(text, remedy, "warning", file, column="capacity_kw") for text in in_the_top.values()]
