"""The ways in which a network can be run radially, with every load fed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from feeder.network.case import Case, all_settings, contents, radial_network
from feeder.network.compiled.loops import find_loops
from feeder.network.compiled.model import Network
from feeder.network.compiled.tree import OpenPoints, Tree, open_points, orient
from feeder.network.options.projects import closure, read_projects
from feeder.network.options.targets import find_targets
from feeder.network.radial import as_radial


@dataclass(frozen=True)
class Configuration:
    """Each open point has a loop, with a bit for each point that could be opened in its place."""

    open: frozenset[int]
    loops: dict[int, int] = field(compare=False)

    def moved(self, closed: int, opened: int) -> Configuration:
        loop = self.loops[closed]
        loops = {
            point: its ^ loop if its >> opened & 1 else its for point, its in self.loops.items() if point != closed
        }
        return Configuration(self.open - {closed} | {opened}, loops | {opened: loop})

    def moves_of(self, point: int) -> Iterator[Configuration]:
        others = self.loops[point] & ~(1 << point)
        while others:
            other = others.bit_length() - 1
            others ^= 1 << other
            yield self.moved(point, other)

    def every(self, most: int) -> list[Configuration] | None:
        """All configurations, since moves lead from any one to any other; or None if there are more than that."""
        found, seen = [self], {self}
        for each in found:
            for other in (other for point in each.loops for other in each.moves_of(point) if other not in seen):
                seen.add(other)
                found.append(other)
                if len(found) > most:
                    return None
        return found


class Points:
    """Where a case can be opened: at each device, and then at each tie that has none."""

    def __init__(self, case: Case) -> None:
        self._case, self._tables, graph = case, contents(case).tables, contents(case).graph
        assert graph
        self.graph, self._settings, network = graph, all_settings(case), radial_network(case)
        self._tree, self._has_loops = network.tree, network.loops is not None
        self._top = network.loops.in_top if network.loops else np.zeros(len(graph.section_ids), dtype=bool)
        opened, _ = open_points(graph, self._tables)
        bare, count = opened.device < 0, len(graph.device_section)
        self._section = np.append(graph.device_section, opened.section[bare])
        self._device = np.append(np.arange(count), opened.device[bare])
        self._end = np.append(graph.device_end, opened.end[bare])
        self.ids = np.append(self._tables["devices"]["id"], graph.section_ids[opened.section[bare]])
        self.branch_ids = graph.section_ids.to_numpy()[self._section]
        present = np.where(bare, count + np.cumsum(bare) - 1, opened.device).tolist()
        self.present = Configuration(frozenset(present), dict(zip(present, self._loops(opened), strict=True)))

    def compiled(self, configuration: Configuration) -> tuple[Network, Tree]:
        point = np.array(sorted(configuration.open, key=self._section.__getitem__), dtype=np.intp)
        opened = OpenPoints(self._section[point], self._device[point], self._end[point])
        graph = replace(self.graph, normally_open=np.isin(np.arange(len(self.graph.section_ids)), opened.section))
        shape = (
            find_loops(graph, opened, self._tables["devices"], self._top) if self._has_loops else orient(graph, opened)
        )
        assert shape
        network = as_radial(self._tables, self._settings, graph, opened, shape)
        return network, network.tree

    def case(self, configuration: Configuration) -> Case:
        if configuration == self.present:
            return self._case
        point, branches, devices = sorted(configuration.open), self._case.branches, self._case.devices
        return self._case.replace(
            branches=branches.assign(normally_open=np.isin(np.arange(len(branches)), self._section[point])),
            devices=devices.assign(normally_open=np.isin(np.arange(len(devices)), point)),
            options=self._options(configuration),
        )

    def _options(self, configuration: Configuration) -> pd.DataFrame | None:
        """An option that names a tie which closes then names its device, or goes if there is none."""
        options, devices = self._tables["options"], self._tables["devices"]
        if not len(options):
            return None
        targets, frame = find_targets(self._tables, self.graph), options.frame()
        closed = sorted(self.present.open - configuration.open)
        automates = targets.does("automate")
        named = automates & np.isin(targets.position, [point for point in closed if point < len(devices)])
        frame.loc[named, "target"] = devices["id"][targets.position[named]]
        lost = automates & (targets.position < 0) & np.isin(targets.branch, self._section[closed])
        projects, _ = read_projects(options, targets, len(self._tables["branches"]), len(devices))
        gone = closure(np.isin(np.arange(len(projects)), projects.of_row[lost]), projects.needs[::-1])
        return None if gone.all() else frame[~gone[projects.of_row]]

    def _loops(self, opened: OpenPoints) -> Iterator[int]:
        tree = self._tree  # in which the devices of a meshed top lie on no tie's way
        points_above, indicators = dict[int, int](), set(self.graph.indicators.tolist())
        for point, place in enumerate(tree.section_place[self._section].tolist()):
            if point not in indicators:
                points_above[place] = points_above.get(place, 0) | 1 << point
        parent, beyond = tree.parent.tolist(), tree.node_place[self.graph.ends[opened.end, opened.section]]
        for one, other in zip(tree.section_place[opened.section].tolist(), beyond.tolist(), strict=True):
            loop = 0
            while one != other:  # they meet at the latest above the sources, at −1
                one, other = max(one, other), min(one, other)
                loop, one = loop | points_above.get(one, 0), parent[one]
            yield loop
