"""Cuts each connected part of a meshed top out of its case, and has the mesh engine study it once."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from feeder.arrays import Ints, Mask
from feeder.network.compiled.graph import Graph, find, link
from feeder.network.compiled.loops import components
from feeder.network.compiled.times import HOURS_PER_YEAR
from feeder.network.mesh.model.diagram import draw
from feeder.network.mesh.model.supply import Supply
from feeder.network.mesh.model.system import MeshSystem
from feeder.network.top.outages import TopOutages, top_outages
from feeder.tables.rows import extend, put, take
from feeder.tables.table import Table

_SETTINGS = ("momentary_min", "wait_for_transfer", "ecost_load", "cut_order", "breaker_control")


class MeshedPart(NamedTuple):
    sections: Ints
    nodes: Ints
    busbars: Ints  # the nodes that feed a load or a section below the top
    sources: Ints
    found: TopOutages


@dataclass(frozen=True)
class _Study:
    """Equal for equal tops, so that a search among plans for the feeders studies theirs once."""

    key: tuple[Any, ...]
    tables: Mapping[str, Table] = field(compare=False)
    settings: Mapping[str, Any] = field(compare=False)


def rows_in(tables: Mapping[str, Table], graph: Graph, sections: Mask) -> dict[str, Mask]:
    """The branches, devices, nodes and sources that make up some sections."""
    nodes = graph.ends[:, sections]
    return {
        "branches": sections[: len(tables["branches"])],
        "devices": sections[graph.device_section],
        "nodes": np.isin(find(graph.node_ids, tables["nodes"]["id"]), nodes),
        "sources": np.isin(graph.source_node, nodes),
    }


def parts_of(
    tables: Mapping[str, Table], settings: Mapping[str, Any], graph: Graph, in_top: Mask, *, switching: bool
) -> Iterator[MeshedPart]:
    part = components(graph.ends[:, in_top], len(graph.node_ids))
    feeding = np.append(graph.ends[:, ~in_top], graph.load_node)
    for number in np.unique(part[graph.ends[0, in_top]]):
        sections, nodes = in_top & (part[graph.ends[0]] == number), np.flatnonzero(part == number)
        busbars, rows = nodes[np.isin(nodes, feeding)], rows_in(tables, graph, sections)
        own = {name: take(tables[name], np.flatnonzero(where)) for name, where in rows.items()}
        names = graph.node_ids.to_numpy()[busbars]
        own["loads"] = extend(take(tables["loads"], busbars[:0]), {"id": names, "node": names})
        if not switching:
            every = np.arange(len(own["devices"]))
            own["devices"] = put(put(own["devices"], "switching_h", every, HOURS_PER_YEAR), "remote_h", every, np.nan)
        key = (*(settings[name] for name in _SETTINGS), *map(_cells, own.values()))
        found = _studied(_Study(key, {**tables, **own}, settings))
        yield MeshedPart(np.flatnonzero(sections), nodes, busbars, np.flatnonzero(rows["sources"]), found)


def _cells(table: Table) -> tuple[Any, ...]:
    """A column that is blank here counts for nothing, whatever the rows below the top have in it."""
    used = sorted(name for name in table.given if not table.blank(name).all())
    return tuple((name, tuple(map(repr, table.given[name].tolist()))) for name in used)


@lru_cache(maxsize=64)
def _studied(study: _Study) -> TopOutages:
    graph, _ = link(study.tables)
    supply = Supply(draw(study.tables, graph, study.settings, every_branch=False), graph.load_node.tolist())
    return top_outages(MeshSystem(study.tables, study.settings, supply, graph.load_node))
