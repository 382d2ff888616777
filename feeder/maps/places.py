"""Where a case's sections, loads, devices and options lie."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd

from feeder.arrays import Floats, Ints
from feeder.maps.geometry import Geometry
from feeder.maps.systems import LONGITUDE_LATITUDE, are_degrees, on_ellipsoid, standard_name
from feeder.network.case import Case, contents
from feeder.network.compiled.graph import find
from feeder.network.options.targets import CHANGEABLE, find_targets
from feeder.tables.declarations.planning import ADDED_KIND, NEW_TIES
from feeder.tables.problems import InputError, refusal

_SAME_LENGTH = 2.0  # a straight line is seldom less than half of the route


class CaseGeometry:
    """The geometries of a case's elements, in the order of their tables. One with no coordinates has no parts."""

    def __init__(self, case: Case) -> None:
        self._inside = inside = contents(case)
        if inside.graph is None:
            raise InputError(inside.problems)
        self.graph, nodes = inside.graph, inside.tables["nodes"]
        row = find(pd.Index(nodes["id"], dtype=object), self.graph.node_ids.to_numpy())
        self._xy = np.append(np.stack([nodes["x"], nodes["y"]], axis=1), [(np.nan, np.nan)], axis=0)[row]
        self._is_placed = ~np.isnan(self._xy).any(axis=1)
        if not self._is_placed.any():
            remedy = "Give its nodes `x` and `y` in the table `nodes`, or write to a folder or an .xlsx workbook"
            raise refusal("the case has no coordinates, so it can't be put on a map", remedy, file=case.name)
        self.system = standard_name(case.settings.get("crs", ""))
        self.sections = self._sections()

    def seem_degrees(self) -> bool:
        """Whether the branches have their own lengths when the coordinates are taken as longitude and latitude."""
        length_km = self._inside.tables["branches"]["length_km"]
        start, end = self.graph.ends[:, : len(length_km)]
        known = self._is_placed[start] & self._is_placed[end] & (length_km > 0)
        if not known.any() or not are_degrees(self._xy[self._is_placed]):
            return False
        drawn_m = np.linalg.norm(on_ellipsoid(self._xy[start[known]]) - on_ellipsoid(self._xy[end[known]]), axis=1)
        return bool(1 / _SAME_LENGTH < drawn_m.sum() / 1000 / length_km[known].sum() < _SAME_LENGTH)

    def system_or_degrees(self, file: str) -> str:
        """The coordinate system, for a format that needs one."""
        if self.system or self.seem_degrees():
            return self.system or LONGITUDE_LATITUDE
        remedy = 'Name it in the case\'s settings, as in crs = "EPSG:32619", or write a .gpkg file'
        raise refusal(
            "GeoJSON is in longitude and latitude, and the case names no coordinate system", remedy, file=file
        )

    def at_nodes(self, nodes: Ints) -> list[Geometry]:
        return [[self._xy[node : node + 1]] if self._is_placed[node] else [] for node in nodes.tolist()]

    def device_nodes(self) -> Ints:
        return self.graph.ends[self.graph.device_end, self.graph.device_section]

    def options(self, ids: Iterable[str]) -> list[Geometry]:
        """For each option, what its rows act on: a point for a device, and a line for a branch."""
        parts: dict[str, dict[bytes, Floats]] = defaultdict(dict)
        for option, geometry in zip(self._inside.tables["options"]["id"], self._option_rows(), strict=True):
            parts[option] |= {part.tobytes(): part for part in geometry}
        return [list(parts[option].values()) for option in ids]

    def _sections(self) -> list[Geometry]:
        vertices, ends = self._inside.tables["vertices"], self.graph.ends.T
        found = [self._straight(pair) for pair in ends]
        section = find(self.graph.section_ids, vertices["branch"])
        xy = np.stack([vertices["x"], vertices["y"]], axis=1)
        for each, rows in pd.Series(section).groupby(section).indices.items():
            if each >= 0 and len(rows) > 1:
                found[each] = [xy[rows]]
        return found

    def _straight(self, nodes: Ints) -> Geometry:
        return [self._xy[nodes]] if (nodes >= 0).all() and self._is_placed[nodes].all() else []

    def _option_rows(self) -> list[Geometry]:
        tables, graph, network = self._inside.tables, self.graph, self._inside.network
        options, count = tables["options"], len(tables["branches"])
        targets = find_targets(tables, graph)
        at, to = (find(graph.node_ids, options[name]) for name in ("at", "to"))
        to = np.where(targets.does("add_source"), at, to)  # where a new source stands is not known
        new = np.stack([at, to], axis=1)[targets.branch_rows]
        lines = [*self.sections[:count], *map(self._straight, new)]

        # A new device with no `at` stands at its branch's upstream end. A new tie is fed from `to`.
        upstream = np.zeros(count, dtype=int) if network is None else 1 - network.tree.downstream_end[:count]
        is_tie = targets.does(*NEW_TIES)
        heads = np.append(graph.ends[upstream, np.arange(count)], np.where(is_tie, to, at)[targets.branch_rows])
        added = np.where(at >= 0, at, heads[targets.branch])
        nodes = {
            "devices": np.append(self.device_nodes(), added[targets.device_rows]),
            "sources": graph.source_node,
            "nodes": find(graph.node_ids, tables["nodes"]["id"]),
        }
        adds_device = targets.does(*ADDED_KIND, "add_backup") & ~targets.does("add_tie")
        found = []
        for row, (table, position) in enumerate(zip(targets.table, targets.position, strict=True)):
            if adds_device[row] or (position >= 0 and CHANGEABLE[table] != "branches"):
                node = added[row] if adds_device[row] else nodes[CHANGEABLE[table]][position]
                found.append(self._straight(np.array([node])))
            else:
                found.append(lines[targets.branch[row]])
        return found
