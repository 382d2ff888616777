"""The radial network as indexed arrays: all that an engine needs, and the ids to report in."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from feeder.network.arrays import Floats, Ints, Mask
from feeder.network.damage import DamageFunction, damage_function
from feeder.network.effects import effects_in
from feeder.network.graph import Graph
from feeder.network.tree import OpenPoints, Tree
from feeder.network.zones import Zones, divide, feeder_heads
from feeder.tables.declarations.network import RESPONSE_FIELDS
from feeder.tables.table import Cells, Table

HOURS_PER_MONTH = 720

# The rows of an array of times.
RESPONSE, REPAIR, TRANSFER, RETURN = range(4)
TIME_OF_FIELD = dict.fromkeys(RESPONSE_FIELDS, RESPONSE) | {
    "repair_h": REPAIR,
    "transfer_h": TRANSFER,
    "return_h": RETURN,
}


@dataclass(frozen=True)
class Sections:
    ids: pd.Index
    failure_rate: Floats
    times_h: Floats  # (4, sections)
    normally_open: Mask
    end_point: Ints  # the point at its downstream end
    order: Ints  # depth-first


@dataclass(frozen=True)
class Devices:
    ids: Cells
    protective: Mask
    switching_h: Floats
    remote_h: Floats  # NaN where not automated
    success_prob: Floats


@dataclass(frozen=True)
class Ties:
    section: Ints
    device: Ints  # −1 where it has none
    zones: Ints  # (2, ties): the two sides of the open point


@dataclass(frozen=True)
class Loads:
    ids: pd.Index
    point: Ints
    section: Ints  # −1 at a source's node
    customers: Floats
    avg_kw: Floats
    ecost_kw: Floats
    sector: Ints  # into Network.damage, or −1


@dataclass(frozen=True)
class Network:
    """A *point* is anything that has a state: first the sections' conductors, then the nodes."""

    sections: Sections
    devices: Devices
    ties: Ties
    loads: Loads
    zones: Zones
    point_zone: Ints
    source_ids: Cells
    feeder_ids: pd.Index
    zone_feeder: Ints
    has_breaker: Mask  # false for the stand-in feeder that holds what a source feeds through no breaker
    damage: tuple[DamageFunction, ...]
    momentary_h: float
    whole_zone_waits: bool
    effects: frozenset[str]  # the further effects that the case uses

    @cached_property
    def load_feeder(self) -> Ints:
        return self.zone_feeder[self.point_zone[self.loads.point]]


def failure_rates(branches: Table) -> Floats:
    return branches["failure_rate"] + branches["failure_rate_per_km"] * branches["length_km"]


def times_h(branches: Table) -> Floats:
    times = np.zeros((4, len(branches)))
    for name, row in TIME_OF_FIELD.items():
        times[row] += branches[name]
    return times


def average_kw(loads: Table) -> Floats:
    return np.where(loads.blank("avg_kw"), loads["monthly_kwh"] / HOURS_PER_MONTH, loads["avg_kw"])


def compile_network(
    tables: Mapping[str, Table], settings: Mapping[str, Any], graph: Graph, tree: Tree, opened: OpenPoints
) -> Network:
    branches, devices = tables["branches"], tables["devices"]
    zones = divide(graph, tree, opened)
    count = len(graph.section_ids)
    section_above = np.full(len(tree.parent), -1)
    section_above[tree.section_place] = np.arange(count)
    loads, damage = _loads(tables, settings, tree.node_place[graph.load_node], section_above, count)
    beyond_open_point = zones.of_place[tree.node_place[graph.ends[opened.end, opened.section]]]
    heads, zone_feeder = np.unique(feeder_heads(zones, devices["kind"] == "breaker"), return_inverse=True)
    return Network(
        sections=Sections(
            ids=graph.section_ids,
            failure_rate=np.pad(failure_rates(branches), (0, len(graph.links))),
            times_h=np.pad(times_h(branches), ((0, 0), (0, len(graph.links)))),
            normally_open=graph.normally_open,
            end_point=count + tree.section_place,
            order=section_above[section_above >= 0],
        ),
        devices=Devices(
            ids=devices["id"],
            protective=devices["kind"] != "switch",
            switching_h=devices["switching_h"],
            remote_h=devices["remote_h"],
            success_prob=devices["success_prob"],
        ),
        ties=Ties(
            opened.section,
            opened.device,
            np.stack([zones.of_place[tree.section_place[opened.section]], beyond_open_point]),
        ),
        loads=loads,
        zones=zones,
        point_zone=np.concatenate([zones.of_section, zones.of_place]),
        source_ids=tables["sources"]["id"],
        feeder_ids=_feeder_ids(graph, zones, heads, tables["sources"]["id"]),
        zone_feeder=zone_feeder,
        has_breaker=zones.device[heads] >= 0,
        damage=damage,
        momentary_h=settings["momentary_min"] / 60,
        whole_zone_waits=settings["wait_for_transfer"] == "zone",
        effects=effects_in(tables, settings),
    )


def _loads(
    tables: Mapping[str, Table], settings: Mapping[str, Any], place: Ints, section_above: Ints, first_node_point: int
) -> tuple[Loads, tuple[DamageFunction, ...]]:
    loads, damage = tables["loads"], tables["damage"]
    avg_kw = average_kw(loads)
    on_peak = ~loads.blank("peak_kw") & (settings["ecost_load"] == "peak")
    priced = ~loads.blank("sector") & (len(damage) > 0)
    sector = np.full(len(loads), -1)
    sector[priced], sectors = pd.factorize(loads["sector"][priced])
    compiled = Loads(
        ids=pd.Index(loads["id"], dtype=object, name="id"),
        point=first_node_point + place,
        section=section_above[place],
        customers=loads["customers"],
        avg_kw=avg_kw,
        ecost_kw=np.where(on_peak, loads["peak_kw"], avg_kw),
        sector=sector,
    )
    return compiled, tuple(damage_function(damage, name) for name in sectors)


def _feeder_ids(graph: Graph, zones: Zones, heads: Ints, source_ids: Cells) -> pd.Index:
    """A feeder has the id of its breaker's branch; a stand-in has that of its source."""
    real = zones.device[heads] >= 0
    ids = source_ids[zones.source[heads]]
    ids[real] = graph.section_ids[graph.device_section[zones.device[heads[real]]]]
    taken = set(ids[real])
    ids[~real] = [f"{name} (source)" if name in taken else name for name in ids[~real]]
    return pd.Index(ids, dtype=object, name="id")
