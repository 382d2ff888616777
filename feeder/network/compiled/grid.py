"""The ratings, peak demand and impedances that limit a load transfer.

Each place stands for its node and for what feeds it: a section or, at the top of a tree, the source.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from feeder.arrays import Floats, Ints, Mask, group_sums, nearest_marked, range_sums
from feeder.network.compiled.graph import Graph, find
from feeder.network.compiled.loops import Loops
from feeder.network.compiled.parallel import Conductors, Equivalent, zone_equivalents
from feeder.network.compiled.tree import OpenPoints, Tree
from feeder.tables.table import Cells, Table

HOURS_PER_MONTH = 720

# A load that is over a limit by less than this fits, so that rounding in a sum decides no transfer.
SAME_KW = 1e-6


@dataclass(frozen=True)
class Levels:
    ids: Cells
    factor: Floats  # on the peaks, with growth
    share: Floats


@dataclass(frozen=True)
class Circuit:
    """In per unit of 1 MVA and of each node's nominal voltage."""

    node_ids: Cells  # blank at the open end of a tie
    r_pu: Floats
    x_pu: Floats
    charging_kvar: Floats
    no_load_kw: Floats
    voltage_pu: Floats  # a section's tap, or a source's voltage
    to_is_above: Mask
    peak_kvar: Floats
    min_voltage_pu: float
    max_voltage_pu: float


@dataclass(frozen=True)
class Grid:
    ids: Cells  # of the section or source
    parent: Ints
    stop: Ints
    capacity_kw: Floats
    peak_kw: Floats  # at the node
    flow_kw: Floats  # in normal operation: the peaks at and below it
    tie_places: Ints  # (2, ties): as Ties.zones
    levels: Levels
    search_steps: float  # NaN: by the size of the network
    circuit: Circuit | None


def average_kw(loads: Table) -> Floats:
    return np.where(loads.blank("avg_kw"), loads["monthly_kwh"] / HOURS_PER_MONTH, loads["avg_kw"])


def peak_kw(loads: Table) -> Floats:
    return np.where(loads.blank("peak_kw"), average_kw(loads), loads["peak_kw"])


def compile_grid(
    tables: Mapping[str, Table],
    settings: Mapping[str, Any],
    graph: Graph,
    tree: Tree,
    opened: OpenPoints,
    flow: bool,
    loops: Loops | None = None,
    above: Iterable[Equivalent] = (),
) -> Grid:
    """With `flow`, it has what a power flow needs. `above` are the equivalents of a meshed top."""
    branches, sources, loads = tables["branches"], tables["sources"], tables["loads"]
    count, load_place = len(tree.parent), tree.node_place[graph.load_node]

    def by_place(of_sections: Cells, of_sources: Cells | float, otherwise: Any = 0.0) -> Cells:
        values = np.full(count, otherwise, dtype=of_sections.dtype)
        values[tree.section_place[: len(of_sections)]] = of_sections
        values[tree.source_place] = of_sources
        return values

    own = conductors(tables, settings, graph, loops.tree if loops else tree, with_impedance=flow or bool(loops))
    ids, capacity_kw = by_place(own.ids, sources["id"], ""), by_place(own.capacity_kw, sources["capacity_kw"], np.inf)
    impedance, voltage_pu = by_place(own.impedance, 0.0), by_place(own.tap_pu, sources["voltage_pu"], 1.0)
    to_is_above = by_place(tree.downstream_end == 0, False)
    shunts = np.stack([by_place(branches[name], 0.0) for name in ("charging_kvar", "no_load_kw")])
    for each in (*zone_equivalents(graph, loops, own, tree.section_place), *above) if loops else ():
        place = each.place
        ids[place], capacity_kw[place], impedance[place] = each.id, each.capacity_kw, each.impedance
        voltage_pu[place] = 1 / each.ratio if to_is_above[place] else each.ratio
        if others := [other for other in each.shunts_of if other != place]:
            shunts[:, place] += shunts[:, others].sum(axis=1)
            shunts[:, others] = 0

    circuit = None
    if flow:
        node_ids = np.full(count, "", dtype=object)
        node_ids[tree.node_place] = graph.node_ids
        circuit = Circuit(
            node_ids=node_ids,
            r_pu=impedance.real.copy(),
            x_pu=impedance.imag.copy(),
            charging_kvar=shunts[0],
            no_load_kw=shunts[1],
            voltage_pu=voltage_pu,
            to_is_above=to_is_above,
            peak_kvar=group_sums(load_place, loads["peak_kvar"], count),
            min_voltage_pu=settings["min_voltage_pu"],
            max_voltage_pu=settings["max_voltage_pu"],
        )
    at_node = group_sums(load_place, peak_kw(loads), count)
    return Grid(
        ids=ids,
        parent=tree.parent,
        stop=tree.stop,
        capacity_kw=capacity_kw,
        peak_kw=at_node,
        flow_kw=range_sums(at_node, np.arange(count), tree.stop),
        tie_places=np.stack(
            [tree.section_place[opened.section], tree.node_place[graph.ends[opened.end, opened.section]]]
        ),
        levels=_levels(tables["transfer_levels"], settings["load_growth"]),
        search_steps=settings["transfer_search_steps"],
        circuit=circuit,
    )


def conductors(
    tables: Mapping[str, Table], settings: Mapping[str, Any], graph: Graph, tree: Tree, *, with_impedance: bool = True
) -> Conductors:
    """Of every section. Where no voltage is given, impedances stay in ohms, and say only how current divides."""
    branches, links = tables["branches"], (0, len(graph.links))
    impedance = np.zeros(len(graph.section_ids), dtype=complex)
    if with_impedance:
        kv = np.nan_to_num(node_kv(tables["nodes"], settings["nominal_kv"], graph, tree), nan=1.0)
        base_ohm = kv[graph.ends].min(axis=0) ** 2
        impedance.real, impedance.imag = (np.pad(branches[name], links) / base_ohm for name in ("r_ohm", "x_ohm"))
    return Conductors(
        graph.section_ids.to_numpy(),
        np.pad(branches["capacity_kw"], links, constant_values=np.inf),
        impedance,
        np.pad(branches["tap_pu"], links, constant_values=1.0),
    )


def _levels(levels: Table, growth: float) -> Levels:
    used = np.flatnonzero(levels["share"] > 0)
    if not len(used):
        return Levels(np.array(["peak"], dtype=object), np.array([growth]), np.ones(1))
    used = used[np.argsort(-levels["factor"][used], kind="stable")]  # the highest is level 0
    return Levels(levels["id"][used], growth * levels["factor"][used], levels["share"][used] / levels["share"].sum())


def node_kv(nodes: Table, default_kv: float, graph: Graph, tree: Tree) -> Floats:
    """Each node's nominal voltage: its own, or that of the node that feeds it. NaN where the case gives none."""
    node = find(graph.node_ids, nodes["id"])
    given = np.flatnonzero((node >= 0) & (nodes["kv"] > 0))
    kv = np.full(len(tree.parent), np.nan)
    kv[tree.node_place[node[given]]] = nodes["kv"][given]
    if not default_kv > 0 and (nodes["kv"] > 0).any():
        values, counts = np.unique(nodes["kv"][nodes["kv"] > 0], return_counts=True)
        default_kv = values[counts.argmax()]
    kv[np.isnan(kv) & (tree.parent < 0)] = default_kv
    return kv[nearest_marked(tree.parent, ~np.isnan(kv) | (tree.parent < 0))][tree.node_place]
