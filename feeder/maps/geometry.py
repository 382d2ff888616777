"""Points and lines, to and from GeoJSON and well-known binary (WKB)."""

import math
import struct
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from feeder.arrays import Floats

Geometry = Sequence[Floats]  # its parts, each (vertices, 2). A point is a part with one vertex.
AtNodes = tuple[Sequence[str], Floats]  # the nodes that something ends at, and its vertices

# By their codes in WKB.
_TYPES = {1: "Point", 2: "LineString", 4: "MultiPoint", 5: "MultiLineString", 7: "GeometryCollection"}
_CODES = {name: code for code, name in _TYPES.items()}
_FARTHEST = 1e9


def type_of(geometry: Geometry) -> str:
    kinds = {"Point" if len(part) == 1 else "LineString" for part in geometry}
    return "GeometryCollection" if len(kinds) != 1 else "Multi" * (len(geometry) > 1) + kinds.pop()


def to_geojson(geometry: Geometry) -> dict[str, Any] | None:
    if not geometry:
        return None
    if (kind := type_of(geometry)) == "GeometryCollection":
        return {"type": kind, "geometries": [to_geojson([part]) for part in geometry]}
    parts = [(part[0] if len(part) == 1 else part).tolist() for part in geometry]
    return {"type": kind, "coordinates": parts if len(parts) > 1 else parts[0]}


def from_geojson(geometry: dict[str, Any]) -> list[Floats]:
    """No parts, if it is not made of points or lines. Raises ValueError for coordinates that make no sense."""
    kind, place = str(geometry.get("type")), geometry.get("coordinates")
    if not place:
        return []
    nesting = {"Point": [[place]], "LineString": [place], "MultiLineString": place}
    nested = [[each] for each in place] if kind == "MultiPoint" else nesting.get(kind, [])
    parts = [np.array([(x, y) for x, y, *_ in part], dtype=float) for part in nested]
    if not all(is_sound(part) and len(part) > kind.endswith("LineString") for part in parts):
        raise ValueError(f"a {kind} has these coordinates: {str(place)[:80]}")
    return parts


def chained(parts: Geometry) -> Floats:
    """The parts of a line end to end, whatever their order and direction."""
    route, *rest = parts
    while rest:
        ways = [(n, a, b) for n, part in enumerate(rest) for a in (route, route[::-1]) for b in (part, part[::-1])]
        n, ahead, more = min(ways, key=lambda way: np.abs(way[1][-1] - way[2][0]).sum())
        route = np.concatenate([ahead, more])
        del rest[n]
    return route


def oriented(lines: Sequence[AtNodes], others: Sequence[AtNodes] = ()) -> list[Floats]:
    """Each line's route from its first node to its second. Which end is which shows by what else is at those nodes."""
    tips = [route[[0, -1]].tolist() for _, route in (*lines, *others)]
    nodes, at_node = [sorted(own) for own, _ in (*lines, *others)], defaultdict(list)
    for number, own in enumerate(nodes):
        for node in own:
            at_node[node].append(number)

    def misfit(number: int, own: list[list[float]]) -> float:
        beside = (
            next((other for other in at_node[node] if nodes[other] != nodes[number]), None) for node in lines[number][0]
        )
        pairs = zip(own, beside, strict=True)
        return sum(min(math.dist(tip, near) for near in tips[other]) for tip, other in pairs if other is not None)

    return [
        route[::-1] if misfit(n, tips[n][::-1]) < misfit(n, tips[n]) else route for n, (_, route) in enumerate(lines)
    ]


def is_sound(part: Floats) -> bool:
    return bool((np.abs(part) < _FARTHEST).all())


def to_wkb(geometry: Geometry) -> bytes | None:
    if len(geometry) != 1:
        head = struct.pack("<BII", 1, _CODES[type_of(geometry)], len(geometry))
        return head + b"".join(to_wkb([part]) or b"" for part in geometry) if geometry else None
    (part,) = geometry
    head = struct.pack("<BI", 1, 1) if len(part) == 1 else struct.pack("<BII", 1, 2, len(part))
    return head + part.astype("<f8").tobytes()


def from_wkb(data: bytes | None) -> list[Floats]:
    """From WKB in two dimensions. No parts, if it is empty or not made of points or lines."""
    parts: list[Floats] = []
    at = 0
    while data and at < len(data):
        order = "<" if data[at] else ">"
        kind = _TYPES.get(struct.unpack_from(f"{order}I", data, at + 1)[0])
        if kind is None:
            return []
        count = 1 if kind == "Point" else struct.unpack_from(f"{order}I", data, at + 5)[0]
        at += 5 if kind == "Point" else 9
        if kind in ("Point", "LineString"):  # the members of any other follow it, each with its own head
            part = np.frombuffer(data, f"{order}f8", 2 * count, at).reshape(count, 2)
            at += 16 * count
            if count > (kind == "LineString") and is_sound(part):
                parts.append(part)
    return parts
