"""Which feeder each protection zone belongs to.

A feeder is all below an outgoing breaker of a substation. The breaker of a transformer, of a coupler or of a line to a
substation heads none: it supplies other breakers, and at most some loads on their busbar.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from feeder.arrays import Floats, Ints, Mask, along_path, group_sums, nearest_marked
from feeder.network.compiled.graph import Graph
from feeder.network.compiled.grid import node_kv
from feeder.network.compiled.tree import Tree
from feeder.network.compiled.zones import Zones
from feeder.tables.table import Cells, Table

_TRANSFORMER = re.compile("transform|trafo|xfmr", re.IGNORECASE)
_LINE = re.compile("l[ií]ne|cable", re.IGNORECASE)
_IN_A_STATION = re.compile("link|bus|coupler|switch|breaker|regulator|reactor", re.IGNORECASE)
_LOW_VOLTAGE_KV = 1.0


class Feeders(NamedTuple):
    ids: pd.Index
    of_zone: Ints
    has_head: Mask  # false for the stand-in that holds what a source feeds through no feeder's breaker


def find_feeders(
    tables: Mapping[str, Table], graph: Graph, tree: Tree, zones: Zones, rate: Floats, can_head: Mask
) -> Feeders:
    """A feeder has the name that its head gives it, or the id of its breaker's branch. A stand-in has its source's.

    `rate` is each section's failure rate, and `can_head` marks the devices that may head a feeder.
    """
    devices, is_root = tables["devices"], zones.parent < 0
    breaker = np.append(can_head & (devices["kind"] == "breaker"), False)[zones.device]
    is_head = _first(zones, breaker)
    if (is_head != breaker).any():
        is_head = _first(zones, breaker & ~_supplies_breakers(tables, graph, tree, zones, rate, breaker))
    is_named = np.append(can_head & ~devices.blank("heads_feeder"), False)[zones.device]
    heads, of_zone = np.unique(nearest_marked(zones.parent, is_head | is_named | is_root), return_inverse=True)

    real, named, device = ~is_root[heads], is_named[heads], zones.device[heads]
    ids = tables["sources"]["id"][zones.source[heads]]
    ids[real] = graph.section_ids[graph.device_section[device[real]]]
    if named.any():
        ids[named] = devices["heads_feeder"][device[named]]
    taken = set(ids[real])
    ids[~real] = [f"{name} (source)" if name in taken else name for name in ids[~real]]
    if not named.any():
        return Feeders(pd.Index(ids, dtype=object, name="id"), of_zone, real)
    feeder, ids = pd.factorize(ids)  # heads of one name make one feeder
    return Feeders(pd.Index(ids, dtype=object, name="id"), feeder[of_zone], np.bincount(feeder, real) > 0)


def _first(zones: Zones, marked: Mask) -> Mask:
    return marked & (along_path(zones.parent, marked.astype(float)) == 1)


def _supplies_breakers(
    tables: Mapping[str, Table], graph: Graph, tree: Tree, zones: Zones, rate: Floats, breaker: Mask
) -> Mask:
    """The zones whose breaker is that of a transformer, a coupler or a line to a substation."""
    is_transformer, is_line = (np.pad(kind, (0, len(graph.links))) for kind in _kinds(tables["branches"]))
    owner = nearest_marked(zones.parent, breaker | (zones.parent < 0))

    def holds(zone: Ints) -> Mask:
        """For each breaker, whether any of these zones lies between it and the next breakers."""
        return np.bincount(owner[zone], minlength=len(zones)) > 0

    heads = np.flatnonzero(breaker)
    above, section = owner[zones.parent[heads]], np.append(graph.device_section, 0)[zones.device]
    leaving = np.bincount(tree.parent[np.unique(zones.place[heads])], minlength=len(tree.parent))
    load_place = tree.node_place[graph.load_node]
    # A load on a busbar stands where breakers leave. One such breaker may as well be in the middle of a feeder.
    off_busbar, off_shared_busbar = (holds(zones.of_place[load_place[leaving[load_place] < n]]) for n in (1, 2))
    has_line = holds(zones.of_section[is_line]) | is_line[section]
    has_transformer = holds(zones.of_section[is_transformer]) | is_transformer[section]
    is_equipment = has_transformer | ((rate[section] == 0) & ~holds(zones.of_section[rate > 0]))
    only_breakers = breaker & holds(above) & ~np.where(is_equipment & ~has_line, off_busbar, off_shared_busbar)
    supplies = (only_breakers & ~has_line) | (breaker & is_transformer[section] & (leaving[zones.place] > 0))

    # A line to distribution transformers with breakers is a feeder. A line to a substation's feeders is not.
    kv = np.full(len(tree.parent), np.nan)
    kv[tree.node_place] = node_kv(tables["nodes"], np.nan, graph, tree)
    is_feeder = zones.sum_below(group_sums(zones.of_section, is_line.astype(float), len(zones))) > 0
    is_feeder &= ~(kv[zones.place] < _LOW_VOLTAGE_KV)
    to_feeders, to_substations = np.ones((2, len(zones)), dtype=bool)
    for head, upper in zip(heads[::-1].tolist(), above[::-1].tolist(), strict=True):
        supplies[head] |= only_breakers[head] and to_feeders[head] and (has_transformer[head] or to_substations[head])
        to_feeders[upper] &= to_feeders[head] if supplies[head] else is_feeder[head]
        to_substations[upper] &= supplies[head]
    return supplies


def _kinds(branches: Table) -> tuple[Mask, Mask]:
    """The transformers and the lines, by their kind, or else by their type or their length."""
    labels: Cells = np.where(branches.blank("kind"), branches["type"], branches["kind"])
    code, words = pd.factorize(labels)
    is_transformer, is_line, in_a_station = (
        np.array([bool(pattern.search(word)) for word in words])[code]
        for pattern in (_TRANSFORMER, _LINE, _IN_A_STATION)
    )
    return is_transformer, ~is_transformer & (is_line | ((branches["length_km"] > 0) & ~in_a_station))
