"""Compiles the tables into a radial `Network`: the indexed arrays that an engine needs, and the ids to report in."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from feeder.arrays import Floats, Ints, Mask
from feeder.network.compiled.backups import Backups, compile_backups
from feeder.network.compiled.causes import Causes, Kind, further_causes
from feeder.network.compiled.damage import DamageFunction, damage_function
from feeder.network.compiled.features import features_in
from feeder.network.compiled.feeders import find_feeders
from feeder.network.compiled.graph import Graph
from feeder.network.compiled.grid import Grid, average_kw, compile_grid, peak_kw
from feeder.network.compiled.loops import Loops
from feeder.network.compiled.search import SearchAreas, find_search_areas
from feeder.network.compiled.times import RESPONSE, times_h
from feeder.network.compiled.top import Top
from feeder.network.compiled.tree import OpenPoints, Tree
from feeder.network.compiled.zones import Zones, divide
from feeder.tables.declarations.network import INDICATOR, PROTECTIVE_KINDS
from feeder.tables.table import Cells, Table


@dataclass(frozen=True)
class Sections:
    ids: pd.Index
    failure_rate: Floats
    times_h: Floats  # (4, sections)
    search_h: Floats  # the part of the response that is the patrol of the search area
    normally_open: Mask
    end_point: Ints  # the point at its downstream end
    order: Ints  # depth-first


@dataclass(frozen=True)
class Devices:
    table: Table
    ids: Cells
    operable: Mask  # false for an indicator
    protective: Mask
    closes_at_once: Mask
    switching_h: Floats
    remote_h: Floats  # NaN where not automated
    success_prob: Floats
    remote_success_prob: Floats
    is_fuse: Mask
    recloses: Mask
    fuse_saving: Mask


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

    graph: Graph
    open_points: OpenPoints
    tree: Tree
    sections: Sections
    devices: Devices
    ties: Ties
    loads: Loads
    zones: Zones
    point_zone: Ints
    source_ids: Cells
    feeder_ids: pd.Index
    zone_feeder: Ints
    has_breaker: Mask  # false for the stand-in feeder that holds what a source feeds through no feeder's breaker
    damage: tuple[DamageFunction, ...]
    momentary_h: float
    whole_zone_waits: bool
    features: frozenset[str]  # see features.py
    further_causes: tuple[Causes, ...]
    reclose_h: float
    grid: Grid | None  # None where nothing limits a transfer
    loops: Loops | None = None
    top: Top | None = None
    search: SearchAreas | None = None  # None where nothing is patrolled
    backups: Backups | None = None

    @cached_property
    def causes(self) -> Causes:
        """First the permanent faults of every section, and then the further causes."""
        sections = self.sections
        columns = sections.ids.to_numpy(), sections.failure_rate, sections.times_h, self.zones.of_section
        permanent = Causes.of(Kind.PERMANENT, *columns, are="sections")
        return Causes.joined([permanent, *self.further_causes]) if self.further_causes else permanent

    @cached_property
    def from_above(self) -> Mask:
        """The causes that stand for outages of a meshed top. They come last."""
        count = len(self.causes.rate)
        return np.arange(count) >= count - (len(self.top.causes.rate) if self.top else 0)

    @property
    def node_zone(self) -> Ints:
        return self.zones.of_place[self.tree.node_place]

    @cached_property
    def load_feeder(self) -> Ints:
        return self.zone_feeder[self.point_zone[self.loads.point]]


def failure_rates(branches: Table) -> Floats:
    return branches["failure_rate"] + branches["failure_rate_per_km"] * branches["length_km"]


def is_protective(devices: Table) -> Mask:
    return np.logical_or.reduce([devices["kind"] == kind for kind in PROTECTIVE_KINDS])


def closes_at_once(devices: Table, settings: Mapping[str, Any]) -> Mask:
    """After a trip. Substation breakers are taken to be under remote control, whatever times they are given."""
    return (devices["kind"] == "breaker") & (settings.get("breaker_control", "remote") == "remote")


def recloses(devices: Table) -> Mask:
    return (devices["kind"] == "recloser") | (devices["recloses"] & (devices["kind"] == "breaker"))


def saves_fuses(devices: Table) -> Mask:
    return devices["fuse_saving"] & recloses(devices)


def compile_network(
    tables: Mapping[str, Table],
    settings: Mapping[str, Any],
    graph: Graph,
    tree: Tree,
    opened: OpenPoints,
    loops: Loops | None = None,
    top: Top | None = None,
) -> Network:
    """With a `top`, the tables, the graph and the tree are those in which a tree has taken its place."""
    branches, devices = tables["branches"], tables["devices"]
    zones = top.zones if top else divide(graph, tree, opened)
    count = len(graph.section_ids)
    section_above = np.full(len(tree.parent), -1)
    section_above[tree.section_place] = np.arange(count)
    loads, damage = _loads(tables, settings, tree.node_place[graph.load_node], section_above, count)
    beyond_open_point = zones.of_place[tree.node_place[graph.ends[opened.end, opened.section]]]
    rate, kind = np.pad(failure_rates(branches), (0, len(graph.links))), devices["kind"]
    feeders = find_feeders(tables, graph, tree, zones, rate, ~top.rows["devices"] if top else np.ones(len(kind), bool))
    features = features_in(tables, settings)
    times, search, search_h = np.pad(times_h(branches), ((0, 0), (0, len(graph.links)))), None, np.zeros(count)
    if "patrols" in features:
        search = find_search_areas(tables, settings, graph, tree, loops.in_top if loops else None)
        search_h[: len(branches)] = search.search_h()[: len(branches)]
        times[RESPONSE] += search_h
    further = [*further_causes(tables, graph, tree, opened, zones, times[RESPONSE])] if features - {"patrols"} else []
    if top:
        features, further = features | top.features, [*further, top.causes]
    flow, grid = "power_flow" in features, None
    if features & {"limits", "power_flow", "backups"}:
        grid = compile_grid(tables, settings, graph, tree, opened, flow, loops, top.equivalents if top else ())
    return Network(
        graph,
        opened,
        tree,
        sections=Sections(
            ids=graph.section_ids,
            failure_rate=rate,
            times_h=times,
            search_h=search_h,
            normally_open=graph.normally_open,
            end_point=count + tree.section_place,
            order=section_above[section_above >= 0],
        ),
        devices=Devices(
            table=devices,
            ids=devices["id"],
            operable=kind != INDICATOR,
            protective=is_protective(devices),
            closes_at_once=closes_at_once(devices, settings),
            switching_h=devices["switching_h"],
            remote_h=devices["remote_h"],
            success_prob=devices["success_prob"],
            remote_success_prob=devices["remote_success_prob"],
            is_fuse=kind == "fuse",
            recloses=recloses(devices),
            fuse_saving=saves_fuses(devices),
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
        feeder_ids=feeders.ids,
        zone_feeder=feeders.of_zone,
        has_breaker=feeders.has_head,
        damage=damage,
        momentary_h=settings["momentary_min"] / 60,
        whole_zone_waits=settings["wait_for_transfer"] == "zone",
        features=features,
        further_causes=tuple(causes for causes in further if len(causes.rate)),
        reclose_h=settings["reclose_h"],
        grid=grid if flow or "limits" in features else None,
        loops=loops,
        top=top,
        search=search,
        backups=compile_backups(tables["backups"], graph, tree, zones, grid)
        if grid and "backups" in features
        else None,
    )


def _loads(
    tables: Mapping[str, Table], settings: Mapping[str, Any], place: Ints, section_above: Ints, first_node_point: int
) -> tuple[Loads, tuple[DamageFunction, ...]]:
    loads, damage = tables["loads"], tables["damage"]
    avg_kw = average_kw(loads)
    priced = ~loads.blank("sector") & (len(damage) > 0)
    sector = np.full(len(loads), -1)
    sector[priced], sectors = pd.factorize(loads["sector"][priced])
    compiled = Loads(
        ids=pd.Index(loads["id"], dtype=object, name="id"),
        point=first_node_point + place,
        section=section_above[place],
        customers=loads["customers"],
        avg_kw=avg_kw,
        ecost_kw=peak_kw(loads) if settings["ecost_load"] == "peak" else avg_kw,
        sector=sector,
    )
    return compiled, tuple(damage_function(damage, name) for name in sectors)
