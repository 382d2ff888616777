"""Puts a tree in the place of a meshed top: a zone for each group of busbars, fed by an equivalent of the top."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from feeder.arrays import Mask
from feeder.network.compiled.causes import Causes
from feeder.network.compiled.graph import Graph, find
from feeder.network.compiled.grid import conductors
from feeder.network.compiled.loops import Loops
from feeder.network.compiled.model import failure_rates
from feeder.network.compiled.parallel import Conductors, Equivalent, Parallel
from feeder.network.compiled.top import Top
from feeder.network.compiled.tree import OpenPoints, Tree, orient
from feeder.network.compiled.zones import divide
from feeder.network.mesh.model.supply import bits
from feeder.network.top.groups import Head
from feeder.network.top.outages import GroupOutage
from feeder.network.top.parts import MeshedPart, parts_of, rows_in
from feeder.network.top.remarks import remarks_on
from feeder.tables.rows import extend, put
from feeder.tables.table import Table

_SAME = 1e-6
_RATES = ("failure_rate", "failure_rate_per_km", "temporary_rate", "temporary_rate_per_km", "planned_rate")


def replace_top(
    tables: Mapping[str, Table],
    settings: Mapping[str, Any],
    graph: Graph,
    opened: OpenPoints,
    loops: Loops,
    *,
    switching: bool,
) -> tuple[Graph, Tree, Top]:
    """The graph has a device more for the head of each group, which stands on a section of the top for form's sake."""
    parts = list(parts_of(tables, settings, graph, loops.in_top, switching=switching))
    widened = _Widened(graph, loops, parts)
    tree = orient(widened.graph, opened, widened.hanging)
    assert tree
    zones, count, heads = divide(widened.graph, tree, opened), len(graph.section_ids), widened.heads
    own = conductors(tables, settings, graph, loops.tree)
    equivalents, outages = list[Equivalent](), list[tuple[GroupOutage, int]]()
    for part, outer, inner in zip(parts, widened.outer, widened.inner, strict=True):
        place = {group: int(tree.node_place[node]) for group, node in outer.items()}
        equivalents += _equivalents(part, place, tree, graph, own, tables["sources"])
        for each in part.found.outages:
            outages.append((each, zones.of_place[tree.node_place[(outer if each.is_sound else inner)[each.group]]]))

    rows = rows_in(tables, graph, loops.in_top)
    below = {**tables, **{name: _never_failing(tables[name], where) for name, where in rows.items()}}
    added = {
        "id": np.array([head.id for head in heads], dtype=object),
        "kind": np.array(["switch" if head.is_switch else "breaker" for head in heads], dtype=object),
        "switching_h": np.array([head.switching_h for head in heads]),
        "remote_h": np.array([head.remote_h for head in heads]),
    }
    below["devices"] = extend(below["devices"], added)
    assumptions, warnings = remarks_on(tables, graph, opened, loops, parts)
    top = Top(
        below,
        rows | {"devices": np.append(rows["devices"], np.ones(len(heads), dtype=bool))},
        replace(zones, of_section=zones.of_section[:count]),
        _causes(graph, outages),
        np.pad(failure_rates(tables["branches"]), (0, len(graph.links))),
        np.array([each.is_certain for each, _ in outages], dtype=bool),
        tuple(equivalents),
        assumptions,
        warnings,
    )
    device_section = np.append(graph.device_section, np.full(len(heads), loops.in_top.argmax()))
    sections = {"section_place": tree.section_place[:count], "downstream_end": tree.downstream_end[:count]}
    return (
        replace(graph, device_section=device_section, device_end=widened.graph.device_end),
        replace(tree, node_place=tree.node_place[: len(graph.node_ids)], **sections),
        top,
    )


class _Widened:
    """The graph with nodes for the groups and the sources, and sections to them. The top's own sections only hang.

    A group that can lose its supply and stay sound has two nodes. Such outages are at the outer one, and a tie can feed
    the whole group once the head of the inner one is open.
    """

    def __init__(self, graph: Graph, loops: Loops, parts: list[MeshedPart]) -> None:
        self.outer, self.inner, self.heads = list[dict[int, int]](), list[dict[int, int]](), list[Head]()
        self._count, self._added, self._headed = len(graph.node_ids), list[tuple[int, int]](), list[int]()
        ends, source_node = graph.ends.copy(), graph.source_node.copy()
        for part in parts:
            root = ends[0, part.sections] = self._count
            source_node[part.sources] = root + np.arange(len(part.sources))  # the first stands for them all
            self._count += len(part.sources)
            self._add_groups(part, root)
            self._added += [(root, other) for other in np.setdiff1d(part.nodes, part.busbars).tolist()]
        self.hanging = np.union1d(loops.chords, np.flatnonzero(loops.in_top))
        self.graph = replace(
            graph,
            node_ids=pd.RangeIndex(self._count),
            ends=np.append(ends, np.array(self._added).T, axis=1),
            device_section=np.append(graph.device_section, ends.shape[1] + np.array(self._headed, dtype=np.intp)),
            device_end=np.pad(graph.device_end, (0, len(self._headed))),
            source_node=source_node,
        )

    def _add_groups(self, part: MeshedPart, root: int) -> None:
        found, outer, inner = part.found, dict[int, int](), dict[int, int]()
        sound = {each.group for each in found.outages if each.is_sound}
        for group in sorted(found.heads, key=int.bit_count, reverse=True):
            head, parent = found.heads[group], found.parents.get(group)
            outer[group] = self._node_below(root, None) if parent is None else self._node_below(inner[parent], head)
            inner[group] = self._node_below(outer[group], head) if group in sound else outer[group]
        self._added += zip([inner[group] for group in found.group_of], part.busbars.tolist(), strict=True)
        self.outer.append(outer)
        self.inner.append(inner)

    def _node_below(self, above: int, head: Head | None) -> int:
        if head:
            self.heads.append(head)
            self._headed.append(len(self._added))
        self._added.append((above, self._count))
        self._count += 1
        return self._count - 1


def _equivalents(
    part: MeshedPart, place: dict[int, int], tree: Tree, graph: Graph, own: Conductors, sources: Table
) -> Iterator[Equivalent]:
    """Each group, and then each busbar, is fed through what its members share and those around it do not."""
    supplies = (sources["id"], sources["capacity_kw"], np.zeros(len(sources)), sources["voltage_pu"])
    members = zip(own.take(part.sections), Conductors(*supplies).take(part.sources), strict=True)
    fed = 1 + np.searchsorted(part.nodes, graph.source_node[part.sources])
    ends = np.append(1 + np.searchsorted(part.nodes, graph.ends[:, part.sections]), [0 * fed, fed], axis=1)
    top, found = Parallel(ends, Conductors(*map(np.concatenate, members))), part.found
    busbar_node = 1 + np.searchsorted(part.nodes, part.busbars)

    below = [(place[group], group, place[found.parents[group]] if group in found.parents else -1) for group in place]
    below += [(int(tree.node_place[part.busbars[n]]), 1 << n, place[group]) for n, group in enumerate(found.group_of)]
    impedance, voltage_pu, least_kw = {-1: 0j}, {-1: 1.0}, {-1: np.inf}
    for here, busbars, above in sorted(below):
        nodes = busbar_node[list(bits(busbars))]
        shares = [busbar_node[list(bits(other))] for _, other, its in below if its == here]
        pairs = [(each, np.setdiff1d(nodes, each)) for each in shares] if len(shares) > 1 else [(nodes, nodes)]
        more = max((top.shared_impedance(*pair) for pair in pairs), key=abs) - impedance[above]
        more = complex(max(more.real, 0), max(more.imag, 0))
        impedance[here], voltage_pu[here] = impedance[above] + more, float(top.voltage_pu[nodes].mean())
        capacity_kw, limit = top.rating(nodes)
        least_kw[here] = min(capacity_kw, least_kw[above])
        if capacity_kw > least_kw[above] * (1 - _SAME):  # it is the limit of the larger group, and is named there
            capacity_kw = np.inf
        ratio = voltage_pu[here] / voltage_pu[above]
        yield Equivalent(here, limit or graph.node_ids[part.nodes[nodes[0] - 1]], capacity_kw, more, ratio)
    for source in part.sources.tolist():
        yield Equivalent(int(tree.source_place[source]), sources["id"][source], np.inf, 0j, 1.0)


def _causes(graph: Graph, outages: list[tuple[GroupOutage, int]]) -> Causes:
    def column(name: str, dtype: type) -> Any:
        return np.array([getattr(each, name) for each, _ in outages], dtype=dtype)

    response_h, section = column("response_h", float), find(graph.section_ids, column("section", object))
    crew_h = [(each.outage.transfer_h, each.outage.return_h) if each.outage else (0, 0) for each, _ in outages]
    times_h = np.vstack([response_h, column("duration_h", float) - response_h, np.reshape(crew_h, (-1, 2)).T])
    zone, none = np.array([zone for _, zone in outages], dtype=np.intp), np.full(len(outages), -1)
    return Causes(column("kind", np.intp), column("id", object), column("rate", float), times_h, zone, section, none)


def _never_failing(table: Table, rows: Mask) -> Table:
    for name in table.given.keys() & _RATES:
        table = put(table, name, np.flatnonzero(rows), 0.0)
    return table
