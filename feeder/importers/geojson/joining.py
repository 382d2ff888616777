"""Joins the ends of lines to each other, and to the lines that they touch, and puts each point on the nearest line."""

from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from feeder.arrays import Floats, Ints, expand, run_starts

_SAMPLE_M = 25.0
_MOST_SAMPLES = 2_000_000


@dataclass(frozen=True)
class Joined:
    """An *anchor* is an end of a line or a point: first all starts, then all ends, then the points."""

    anchor_node: Ints
    node_anchor: Ints  # one that stands at each node
    line: Ints  # of each piece, in order along each line
    ends: Ints  # (2, pieces)
    length_m: Floats
    spread_m: Floats  # how far each anchor is from its node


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


def join(lines: list[Floats], points: Floats, tolerance_m: float) -> Joined:
    """Lines that only cross are not joined, and a point never joins two lines."""
    segments, count = _Segments(lines, tolerance_m), len(lines)
    anchors = np.concatenate([[line[0] for line in lines], [line[-1] for line in lines], points])
    tips = KDTree(anchors[: 2 * count])
    node = _clusters(tips, tolerance_m)
    gap, nearest = tips.query(points)
    node = np.concatenate([node, node[nearest]])
    loose = 2 * count + np.flatnonzero(gap > tolerance_m)
    node[loose] = node.max() + 1 + _clusters(KDTree(anchors[loose]), tolerance_m)
    _, first = np.unique(node, return_index=True)

    anchor, line, along, gap = segments.touching(anchors, tolerance_m)
    cut = node[anchor]
    is_loose = first[cut] >= 2 * count
    order = np.lexsort((gap, cut))
    is_nearest = np.zeros(len(order), dtype=bool)
    is_nearest[order[run_starts(cut[order])]] = True
    inside = (cut != node[line]) & (cut != node[count + line]) & np.where(is_loose, is_nearest, anchor < 2 * count)
    _, once = np.unique(np.stack([line[inside], cut[inside]]), axis=1, return_index=True)
    kept = np.flatnonzero(inside)[once]

    on_line = np.concatenate([np.arange(count), line[kept], np.arange(count)])
    at_m = np.concatenate([np.zeros(count), along[kept], segments.line_length])
    stop = np.concatenate([node[:count], cut[kept], node[count : 2 * count]])
    order = np.lexsort((np.arange(len(at_m)), at_m, on_line))
    one, other = (part[on_line[order[:-1]] == on_line[order[1:]]] for part in (order[:-1], order[1:]))
    spread = np.linalg.norm(anchors - anchors[first[node]], axis=1)
    ends = np.stack([stop[one], stop[other]])
    return Joined(node, first, on_line[one], ends, at_m[other] - at_m[one], spread)


def least_gap_m(lines: list[Floats], places: Floats, reach_m: float) -> float | None:
    """How near the nearest of the places comes to a line, if within reach."""
    gaps = _Segments(lines, reach_m).touching(places, reach_m)[3]
    return float(gaps.min()) if len(gaps) else None


def _clusters(tree: KDTree, tolerance_m: float) -> Ints:
    one, other = tree.query_pairs(tolerance_m, output_type="ndarray").astype(np.int32).T
    links = coo_array((np.ones(len(one)), (one, other)), shape=(tree.n, tree.n))
    return connected_components(links, directed=False)[1].astype(np.intp)
