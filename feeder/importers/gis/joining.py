"""Joins the ends of lines to each other, and to the lines that they touch, and puts each point on the nearest line."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from feeder.arrays import Floats, Ints, Mask, expand, run_starts

_SAMPLE_M = 25.0
_MOST_SAMPLES = 2_000_000

_Copies = dict[int, list[tuple[float, float, int]]]  # by line: from where to where, and over which line


@dataclass(frozen=True)
class Joined:
    """An *anchor* is an end of a line or a point: first all starts, then all ends, then the points."""

    anchor_node: Ints
    node_anchor: Ints  # one that stands at each node
    line: Ints  # of each piece, in order along each line
    ends: Ints  # (2, pieces)
    along_m: Floats  # (2, pieces): how far those ends are along the line
    copy_of: Ints  # the line that each piece is drawn over, or −1
    spread_m: Floats  # how far each anchor is from its node

    def parts(self, links: Ints | None = None) -> Ints:
        """For each node, the connected part that it is in. `links` holds more pairs of nodes that are connected."""
        return components(self.ends if links is None else np.append(self.ends, links, axis=1), len(self.node_anchor))


class _Segments:
    def __init__(self, lines: list[Floats], tolerance_m: float) -> None:
        self.start = np.concatenate([line[:-1] for line in lines])
        self.step = np.concatenate([np.diff(line, axis=0) for line in lines])
        self.line = np.repeat(np.arange(len(lines)), [len(line) - 1 for line in lines])
        self.length = np.linalg.norm(self.step, axis=1)
        before = np.cumsum(self.length) - self.length
        self.along = before - before[run_starts(self.line)][self.line]
        self.line_length = np.bincount(self.line, self.length)

        # A segment is found through points along it.
        self.spacing = max(_SAMPLE_M, tolerance_m, self.length.sum() / _MOST_SAMPLES)
        count = (self.length // self.spacing).astype(np.intp) + 1
        self.owner, nth = expand(np.zeros_like(count), count)
        self.samples = KDTree(
            self.start[self.owner] + self.step[self.owner] * ((nth + 0.5) / count[self.owner])[:, None]
        )

    def touching(self, places: Floats, tolerance_m: float) -> tuple[Ints, Ints, Floats, Floats]:
        """For each place and each line within reach of it: the two, how far along the line, and how far apart."""
        near = self.samples.query_ball_point(places, self.spacing / 2 + tolerance_m * 1.001)
        place = np.repeat(np.arange(len(places)), [len(found) for found in near])
        segment = self.owner[np.fromiter(chain.from_iterable(near), dtype=np.intp)]
        offset, step = places[place] - self.start[segment], self.step[segment]
        share = np.clip((offset * step).sum(axis=1) / np.maximum(self.length[segment] ** 2, 1e-18), 0, 1)
        gap = np.linalg.norm(offset - step * share[:, None], axis=1)
        line = self.line[segment]
        order = np.lexsort((gap, line, place))
        best = order[run_starts(place[order], line[order]) & (gap[order] <= tolerance_m)]
        return place[best], line[best], (self.along[segment] + share * self.length[segment])[best], gap[best]


def join(lines: list[Floats], sorts: Ints, points: Floats, tolerance_m: float, named: Ints | None = None) -> Joined:
    """Lines that only cross are not joined, and a point never joins two lines.

    Args:
        lines: The vertices of each, in metres.
        sorts: A number for each line. Only lines of one sort are copies of each other.
        points: In metres too.
        tolerance_m: How near is joined.
        named: The node of each anchor, numbered from 0, where attributes give them. They alone then join the lines,
            and only the points with −1 are placed by where they are.

    Returns:
        The nodes, and the pieces into which they cut the lines.
    """
    segments, count = _Segments(lines, tolerance_m), len(lines)
    anchors = np.concatenate([[line[0] for line in lines], [line[-1] for line in lines], points])
    tips = KDTree(anchors[: 2 * count])
    node = _clusters(tips, tolerance_m) if named is None else named[: 2 * count]
    gap, nearest = tips.query(points)
    node = np.concatenate([node, node[nearest]])
    is_free = np.ones(len(anchors), dtype=bool) if named is None else named < 0
    node = node if named is None else np.where(is_free, node, named)
    loose = 2 * count + np.flatnonzero((gap > tolerance_m) & is_free[2 * count :])
    node[loose] = node.max() + 1 + _clusters(KDTree(anchors[loose]), tolerance_m)
    _, first = np.unique(node, return_index=True)

    anchor, line, along, gap = segments.touching(anchors, tolerance_m)
    cut = node[anchor]
    inside = (cut != node[line]) & (cut != node[count + line]) & is_free[anchor]

    def pieces(where: Mask) -> tuple[Ints, Ints, Floats]:
        _, once = np.unique(np.stack([line[where], cut[where]]), axis=1, return_index=True)
        kept = np.flatnonzero(where)[once]
        on_line = np.concatenate([np.arange(count), line[kept], np.arange(count)])
        at_m = np.concatenate([np.zeros(count), along[kept], segments.line_length])
        stop = np.concatenate([node[:count], cut[kept], node[count : 2 * count]])
        order = np.lexsort((np.arange(len(at_m)), at_m, on_line))
        pairs = np.stack([order[:-1], order[1:]])[:, on_line[order[:-1]] == on_line[order[1:]]]
        return on_line[pairs[0]], stop[pairs], at_m[pairs].astype(float)

    # Copies are found before the points cut the lines, so that no point stands on one.
    is_loose = first[cut] >= 2 * count
    by_ends = inside & ~is_loose & (anchor < 2 * count)
    copies = _copies(lines, sorts, *pieces(by_ends), tolerance_m)
    order = np.lexsort((gap, _copied(copies, line, along) >= 0, cut))
    is_nearest = np.zeros(len(order), dtype=bool)
    is_nearest[order[run_starts(cut[order])]] = True
    on_line, ends, along_m = pieces(by_ends | (inside & is_loose & is_nearest))
    spread = np.linalg.norm(anchors - anchors[first[node]], axis=1)
    spread[2 * count :] *= is_free[2 * count :]
    return Joined(node, first, on_line, ends, along_m, _copied(copies, on_line, along_m.mean(axis=0)), spread)


def between(line: Floats, vertices: Floats, start_m: float, stop_m: float) -> Floats:
    """A stretch of a line in metres, as vertices in any coordinates."""
    along = _along_m(line)
    first, last = _interpolated(vertices, along, np.array([start_m, stop_m]))
    return np.array([first, *vertices[(along > start_m + 1e-6) & (along < stop_m - 1e-6)], last])


def _along_m(line: Floats) -> Floats:
    return np.append(0, np.linalg.norm(np.diff(line, axis=0), axis=1).cumsum())


def _interpolated(vertices: Floats, along_m: Floats, at_m: Floats) -> Floats:
    return np.stack([np.interp(at_m, along_m, axis) for axis in vertices.T], axis=1)


def _copies(lines: list[Floats], sorts: Ints, line: Ints, ends: Ints, along_m: Floats, tolerance_m: float) -> _Copies:
    """The pieces that take the same route as an earlier one of their sort between the same nodes."""

    def places(piece: int, count: int) -> Floats:
        own, (start_m, stop_m) = lines[line[piece]], along_m[np.argsort(ends[:, piece]), piece]
        return _interpolated(own, _along_m(own), np.linspace(start_m, stop_m, count))

    def coincide(one: int, other: int) -> bool:
        count = 2 * (len(lines[line[one]]) + len(lines[line[other]]))
        return bool(np.linalg.norm(places(one, count) - places(other, count), axis=1).max() <= tolerance_m)

    keys = np.stack([*np.sort(ends, axis=0), sorts[line]])
    _, group, size = np.unique(keys, axis=1, return_inverse=True, return_counts=True)
    group = group.reshape(-1)
    copies: _Copies = defaultdict(list)
    originals: dict[int, list[int]] = defaultdict(list)
    for piece in np.flatnonzero((size[group] > 1) & (ends[0] != ends[1])).tolist():
        if (first := next((each for each in originals[group[piece]] if coincide(piece, each)), None)) is None:
            originals[group[piece]].append(piece)
        else:
            copies[line[piece]].append((along_m[0, piece], along_m[1, piece], line[first]))
    return copies


def _copied(copies: _Copies, line: Ints, at_m: Floats) -> Ints:
    """For each place along a line, the line that it is a copy of there, or −1."""
    found = np.full(len(line), -1)
    for each in np.flatnonzero(np.isin(line, list(copies))):
        found[each] = next((first for start, stop, first in copies[line[each]] if start <= at_m[each] <= stop), -1)
    return found


def shared_vertices(lines: list[Floats], within_m: float) -> Ints:
    """(3, pairs): a line, the position of an inner vertex, and another line that has an inner vertex there."""
    line, vertex = expand(np.ones(len(lines), dtype=np.intp), np.array([len(each) - 1 for each in lines]))
    inner = KDTree(np.concatenate([each[1:-1] for each in lines]))
    one, other = np.unique(inner.query_pairs(within_m, output_type="ndarray"), axis=0).T
    return np.stack([line[one], vertex[one], line[other]])[:, line[one] != line[other]]


def gaps_m(lines: list[Floats], places: Floats, reach_m: float) -> Floats:
    """How near each place comes to a line. It is infinite beyond reach."""
    place, _, _, gap = _Segments(lines, reach_m).touching(places, reach_m)
    least = np.full(len(places), np.inf)
    np.minimum.at(least, place, gap)
    return least


def components(pairs: Ints, count: int) -> Ints:
    one, other = pairs.astype(np.int32)
    links = coo_array((np.ones(len(one)), (one, other)), shape=(count, count))
    return connected_components(links, directed=False)[1].astype(np.intp)


def _clusters(tree: KDTree, tolerance_m: float) -> Ints:
    return components(tree.query_pairs(tolerance_m, output_type="ndarray").T, tree.n)
