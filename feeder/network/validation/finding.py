"""Checks of fault indicators, patrol times and backups."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from feeder.arrays import Mask
from feeder.network.compiled.backups import can_supply
from feeder.network.compiled.graph import Graph, find, unknown_ids
from feeder.network.compiled.grid import average_kw, peak_kw
from feeder.network.compiled.loops import Loops
from feeder.network.compiled.model import failure_rates
from feeder.network.compiled.search import patrol_h
from feeder.tables.declarations.network import INDICATOR
from feeder.tables.declarations.planning import DEVICE_FIELDS
from feeder.tables.problems import Problem
from feeder.tables.table import Table


def check_indicators(table: Table, is_indicator: Mask) -> list[Problem]:
    """Errors for the rows of devices, or of options, that ask of an indicator what only a switch can do."""
    problems: list[Problem] = []
    for name in (*DEVICE_FIELDS, "normally_open", "heads_feeder") if is_indicator.any() else ():
        if name in table.given:
            asked = is_indicator & ~table.blank(name) & (table[name] != table.schema[name].default)
            message = "an indicator only shows that fault current passed: it can't be operated, and does not fail"
            problems += table.errors(asked, name, message, "Clear the cell, or make the device a switch")
    return problems


def indicators_on_loops(devices: Table, graph: Graph, loops: Loops) -> list[Problem]:
    on_loop = (devices["kind"] == INDICATOR) & (loops.within_a_zone | loops.in_top)[graph.device_section]
    message = "the indicator is on a closed loop or in a meshed top, where fault current has no one path"
    return devices.errors(on_loop, "kind", message, "Move it to a radial section, or delete it")


def check_backups(backups: Table, graph: Graph) -> list[Problem]:
    if not len(backups) or not backups.usable:
        return []
    unknown = find(graph.node_ids, backups["node"]) < 0
    return unknown_ids(backups, "node", unknown, graph.node_ids, "no branch ends at this node")


def patrol_warnings(tables: Mapping[str, Table], settings: Mapping[str, Any], graph: Graph) -> Iterator[Problem]:
    branches, has_speed = tables["branches"], np.isfinite(settings["patrol_km_per_h"])
    remedy = "Fill in patrol_h, or length_km and the setting patrol_km_per_h"
    if (has_speed or "patrol_h" in branches.given) and patrol_h(branches, settings).any():
        # Among branches that have lengths, one with none is equipment.
        is_line = (branches["length_km"] > 0) | branches.blank("length_km").all()
        unknown = branches.blank("patrol_h") & is_line & ~(has_speed & (branches["length_km"] > 0))
        fails = (failure_rates(branches) > 0) & ~graph.normally_open[: len(branches)]
        message = "other branches have a patrol time and this has none, so it is patrolled in no time"
        yield from branches.warning(unknown & fails, "patrol_h", message, f"{remedy}; or write 0")
        twice = (branches["locate_h"] > 0) & (patrol_h(branches, settings) > 0) & fails
        message = "the patrol is added to this time, so the search counts twice if it is in both"
        remedy = "A time from an outage log includes the patrol: take that out, and add what is left to prepare_h"
        yield from branches.warning(twice, "locate_h", message, remedy)
        options, by_speed = tables["options"], branches["id"][branches.blank("patrol_h")]
        if (idle := (options["action"] == "scale") & (options["field"] == "patrol_h")).any():
            idle[idle] = np.isin(options["target"][idle], by_speed)
            message = "the branch has no patrol_h of its own to scale, so this saves nothing"
            yield from options.warning(idle, "field", message, "Give the branch its patrol_h, or use `set`")
        return
    if has_speed:
        yield Problem("the setting patrol_km_per_h has no effect, since no branch has a length", remedy, "warning")
    message = "an indicator saves nothing here, since no branch has a patrol time"
    yield from tables["devices"].warning(tables["devices"]["kind"] == INDICATOR, "kind", message, remedy)
    yield from tables["options"].warning(tables["options"]["action"] == "add_indicator", "action", message, remedy)


def backup_warnings(tables: Mapping[str, Table]) -> Iterator[Problem]:
    backups, loads = tables["backups"], tables["loads"]
    if not len(backups):
        return
    message, remedy = "the backup feeds nothing", "If it can feed an island, give its"
    for name, what in (("success_prob", "chance of starting"), ("capacity_kw", "power"), ("energy_kwh", "energy")):
        yield from backups.warning(backups[name] == 0, name, message, f"{remedy} {what}")
    message, remedy = (
        "the backup has no time to start, and so starts at once",
        "Fill it in, or write 0 if that is meant",
    )
    yield from backups.warning(can_supply(backups) & backups.blank("start_h"), "start_h", message, remedy)
    if (can_supply(backups) & np.isfinite(backups["energy_kwh"])).any():
        message = "the load has no average demand, so it drains no battery"
        yield from loads.warning((average_kw(loads) == 0) & (peak_kw(loads) > 0), "avg_kw", message, "Fill it in")
