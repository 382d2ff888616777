"""Finds the nodes: by the attributes that name them where those hold together, and otherwise by geometry."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, pairwise

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from feeder.arrays import Floats, Ints
from feeder.importers.draft import Draft, remark
from feeder.importers.gis.features import Feature
from feeder.importers.gis.joining import Joined, join, shared_vertices
from feeder.maps.geometry import chained, oriented
from feeder.maps.systems import Space
from feeder.tables.problems import MOST_LISTED, InputError, Problem

_SAME_VERTEX_M = 0.1
_STRAY_M = 100.0
_ENOUGH = 0.9  # of the lines that geometry joins to a source, the share that the attributes must join too


@dataclass(frozen=True)
class Drawing:
    """Lines and points, and the nodes at which they meet."""

    owners: list[Feature]  # of each line, since a feature may have several
    routes: list[Floats]  # in the layers' coordinates
    lines: list[Floats]  # in metres
    points: list[Feature]
    places: Floats  # of the points, in metres
    joined: Joined
    names: list[str]  # of the nodes
    by_attributes: bool

    def anchors(self) -> Floats:
        """In the layers' coordinates."""
        ends = (route[end] for end in (0, -1) for route in self.routes)
        return np.array([*ends, *(point.parts[0][0] for point in self.points)])

    def point_nodes(self) -> Ints:
        return self.joined.anchor_node[2 * len(self.lines) :]

    def parts(self) -> Ints:
        """For each node, the connected part that it is in, with every device closed."""
        number = {name: node for node, name in enumerate(self.names)}
        links = [
            [number[name] for name in ends] for point in self.points if self.by_attributes and (ends := ends_of(point))
        ]
        return self.joined.parts(np.array(links, dtype=np.intp).reshape(-1, 2).T)

    def supplied(self, parts: Ints) -> set[int]:
        return {int(parts[node]) for p, node in zip(self.points, self.point_nodes(), strict=True) if p.kind == "source"}

    def stray_nodes(self, most_m: float) -> list[str]:
        """Those with an anchor that is farther away than that."""
        return list(dict.fromkeys(self.names[node] for node in self.joined.anchor_node[self.joined.spread_m > most_m]))

    def lines_reached(self) -> int:
        parts = self.parts()
        supplied, line_parts = self.supplied(parts), parts[self.joined.anchor_node[: len(self.lines)]].tolist()
        return len({line for line, part in zip(self.owners, line_parts, strict=True) if part in supplied})


def ends_of(feature: Feature) -> list[str]:
    return [feature.values["from"], feature.values["to"]] if feature.values.keys() >= {"from", "to"} else []


def find_nodes(features: list[Feature], space: Space, tolerance_m: float, is_mapped: bool, draft: Draft) -> Drawing:
    """With `is_mapped`, the user has named the attributes of the lines' nodes, so they are used."""
    lines = [feature for feature in features if feature.table == "branches"]
    points = [feature for feature in features if feature.table != "branches"]
    drawn_out = [point for point in points if point.is_line]
    unnamed = [line for line in lines if not ends_of(line)]
    if unclear := [device for device in drawn_out if unnamed or not ends_of(device)]:
        remedy = "Draw it as a point, give all lines their nodes, or make it a mere line with --kind LABEL=line"
        raise InputError(device.error("a device is drawn as a line", remedy) for device in unclear[:MOST_LISTED])
    if is_mapped and (lacking := [line for line in lines if not ends_of(line)][:MOST_LISTED]):
        raise InputError(line.error("the line lacks a node", "Fill in both of its nodes") for line in lacking)
    is_blank = all(len(set(ends_of(line))) < 2 for line in lines)  # as where a Shapefile has 0 throughout
    named = None if unnamed or is_blank else _by_attributes(lines, points, space, tolerance_m)
    if named and (stray := named.stray_nodes(_STRAY_M + tolerance_m)):
        is_used = is_mapped or bool(drawn_out) or len(stray) <= (1 - _ENOUGH) * len(named.names)
        how = "are joined there all the same" if is_used else "are joined by geometry instead"
        draft.warn(f"lines that name these nodes are drawn far apart, and {how}", stray, "Check their attributes")
        named = named if is_used else None
    if named and (is_mapped or drawn_out or named.lines_reached() == len(lines)):
        return _said(named, space, tolerance_m, draft)

    drawn, crossing = _by_geometry(lines, points, space, tolerance_m)
    if named:
        ours, theirs = drawn.lines_reached(), named.lines_reached()
        is_enough = theirs >= _ENOUGH * ours
        if ours > theirs:
            message = (
                f"the attributes of nodes join {theirs:,} of the {len(lines):,} lines to a source, and geometry joins "
                f"{ours:,}. The lines are joined by {'the attributes' if is_enough else 'geometry'}"
            )
            remedy = "Mend the attributes" if is_enough else "To use the attributes, name them with --map from= and to="
            draft.warnings.append(Problem(message, remedy, "warning", draft.file))
        if is_enough:
            return _said(named, space, tolerance_m, draft)
    elif len(unnamed) < len(lines):
        remark(draft.assumed, "Attributes of nodes are not used, since these lines lack them", (f.id for f in unnamed))
    remark(draft.assumed, "Lines with no other supply are joined where they share an inner vertex", crossing[True])
    remark(draft.assumed, "Lines that share an inner vertex stay apart where they would close a loop", crossing[False])
    return _said(drawn, space, tolerance_m, draft)


def _said(drawing: Drawing, space: Space, tolerance_m: float, draft: Draft) -> Drawing:
    how = (
        "Lines are joined by the attributes of their nodes. Other points"
        if drawing.by_attributes
        else "Ends and points"
    )
    draft.assumed.append(f"Coordinates are {space.words}. {how} within {tolerance_m:g} m of a line are on it.")
    return drawing


def _in_metres(routes: list[Floats], points: list[Feature], space: Space) -> tuple[list[Floats], Floats]:
    flat = np.concatenate([*routes, *(point.parts[0][:1] for point in points)])
    *lines, places = np.split(space.to_metres(flat), np.cumsum([len(route) for route in routes]))
    return lines, places


def _sorts(lines: list[Feature]) -> Ints:
    """A cable under a line is no copy of it, nor is an open line of a closed one."""
    return np.array([2 * (line.kind == "cable") + bool(line.values.get("normally_open")) for line in lines])


def _new_names(taken: set[str]) -> Iterator[str]:
    return (name for number in count(1) if (name := f"n{number}") not in taken)


def _by_geometry(
    lines: list[Feature], points: list[Feature], space: Space, tolerance_m: float
) -> tuple[Drawing, dict[bool, list[str]]]:
    """With the pairs of lines that share an inner vertex, by whether they were joined there."""

    def drawn(owned: list[tuple[Feature, Floats]]) -> Drawing:
        owners, routes = [line for line, _ in owned], [route for _, route in owned]
        in_space, places = _in_metres(routes, points, space)
        joined = join(in_space, _sorts(owners), places, tolerance_m)
        names = [f"n{node + 1}" for node in range(len(joined.node_anchor))]
        return Drawing(owners, routes, in_space, points, places, joined, names, by_attributes=False)

    drawing = drawn([(line, part) for line in lines for part in line.parts])
    parts = drawing.parts()
    supplied = drawing.supplied(parts)
    merged = DisjointSet([-1, *parts.tolist()])
    for part in supplied:  # two circuits on the same poles share vertices, and are not connected
        merged.merge(-1, part)
    cuts = defaultdict(set)
    crossing: dict[bool, dict[str, None]] = {True: {}, False: {}}
    line_part = parts[drawing.joined.anchor_node].tolist()
    for line, vertex, other in shared_vertices(drawing.lines, min(tolerance_m, _SAME_VERTEX_M)).T.tolist():
        if is_joined := merged.merge(line_part[line], line_part[other]):
            cuts[line].add(vertex)
        if drawing.owners[line] is not drawing.owners[other]:
            crossing[is_joined][f"{drawing.owners[line].id} and {drawing.owners[other].id}"] = None
    if cuts:
        drawing = drawn(
            [
                (owner, route[first : last + 1])
                for line, (owner, route) in enumerate(zip(drawing.owners, drawing.routes, strict=True))
                for first, last in pairwise((0, *sorted(cuts.get(line, ())), len(route) - 1))
            ]
        )
    return drawing, {is_joined: list(pairs) for is_joined, pairs in crossing.items()}


def _by_attributes(lines: list[Feature], points: list[Feature], space: Space, tolerance_m: float) -> Drawing:
    standing = [(ends_of(p) or [p.values.get("node", "")], p.parts[0]) for p in points]
    routes = oriented([(ends_of(line), chained(line.parts)) for line in lines], standing)
    # A device between two nodes stands here once more, for the second of them.
    far_sides = [Feature(p.file, p.number, p.row, p.name, [p.parts[-1][-1:]], "ignore") for p in points if ends_of(p)]
    wanted = [line.values[end] for end in ("from", "to") for line in lines]
    known = {*wanted, *(name for point in points for name in ends_of(point))}
    wanted += [(ends_of(p) or [p.values.get("node") or p.values.get("at", "")])[0] for p in points]
    wanted += [ends[1] for point in points if (ends := ends_of(point))]
    number = {name: node for node, name in enumerate(dict.fromkeys(name for name in wanted if name in known))}
    in_space, places = _in_metres(routes, [*points, *far_sides], space)
    joined = join(in_space, _sorts(lines), places, tolerance_m, np.array([number.get(name, -1) for name in wanted]))
    new = _new_names(known)
    names = [*number, *(next(new) for _ in range(len(joined.node_anchor) - len(number)))]
    return Drawing(lines, routes, in_space, [*points, *far_sides], places, joined, names, by_attributes=True)
