"""Places a radial network on the page: by its coordinates, or as a one-line diagram."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from feeder.arrays import Floats, Ints, Mask, along_path, nearest_marked, range_sums
from feeder.network.compiled.tree import Tree

Points = NDArray[np.complex128]

_LEAST_PLACED = 0.8  # of the nodes, for a map
_WIDTH_TO_HEIGHT = 1.35
_MOST_STRETCH = (7.0, 2.5)  # across, and down
_SHORT = 4  # sections
_MOST_NESTED = 50


@dataclass(frozen=True)
class Placing:
    """Points are complex numbers, with y downwards. The line to each place starts on its parent's busbar."""

    place: Points
    start: Points
    busbar: Points  # (2, places): the ends of the stretch that a place with many lines is drawn out to


@dataclass
class _Box:
    """A subtree that runs along the real axis from 0."""

    points: Points  # (4, places): the fields of Placing
    places: Ints

    def moved(self, turn: complex, to: complex) -> _Box:
        return _Box(self.points * turn + to, self.places)

    @property
    def corners(self) -> tuple[complex, complex]:
        real, imaginary = self.points.real, self.points.imag
        return complex(real.min(), imaginary.min()), complex(real.max(), imaginary.max())


def by_coordinates(tree: Tree, point: Points, is_node: Mask) -> Placing | None:
    """`point` is NaN where it is not known. Such a place is drawn on its parent."""
    known = ~np.isnan(point)
    if known[is_node].mean() < _LEAST_PLACED or len(np.unique(point[known])) < 2:
        return None
    x, y = point[known].real, point[known].imag
    if max(np.ptp(x), np.ptp(y)) < 3 and np.abs(x).max() <= 180 and 3 < np.abs(y).max() < 85:  # degrees
        point = point.real * math.cos(math.radians(y.mean())) + 1j * point.imag
    order = np.flatnonzero(known)
    first_below = order[np.minimum(np.searchsorted(order, np.arange(len(point))), len(order) - 1)]
    place = point[first_below[nearest_marked(tree.parent, known | (tree.parent < 0))]].conjugate()
    return Placing(
        place, place[np.where(tree.parent < 0, np.arange(len(place)), tree.parent)], np.stack([place, place])
    )


def one_line(tree: Tree, is_node: Mask, leads_to_tie: Mask, feeder: Ints) -> Placing:
    """Each feeder's main line runs to the right. What leaves a line does so at right angles, on the side with room."""
    size, reach = range_sums(is_node.astype(float), np.arange(len(is_node)), tree.stop), _longest_below(tree)
    children: list[list[int | None]] = [[] for _ in tree.parent]
    for child in np.lexsort((-size, -(reach + _SHORT * leads_to_tie))).tolist():
        if is_node[child] and (parent := tree.parent[child]) >= 0:
            ends_at_tie = leads_to_tie[parent] and not leads_to_tie[child] and reach[child] < _SHORT
            children[parent] += [None, child] if ends_at_tie and not children[parent] else [child]
    heads = (feeder != feeder[tree.parent]).astype(float)
    is_station = (tree.parent < 0) | (range_sums(heads, np.arange(len(heads)) + 1, tree.stop) > 1)
    stations = [_station(root, children, is_station) for root in np.flatnonzero(tree.parent < 0).tolist()]
    whole = _joined(_in_columns(stations))
    low, high = whole.corners
    shape = max((high - low).real, 1) / max((high - low).imag, 1) / _WIDTH_TO_HEIGHT
    whole.points.real *= np.clip(1 / shape, 1, _MOST_STRETCH[0])
    whole.points.imag *= np.clip(shape / 1.2, 1, _MOST_STRETCH[1] if len(tree.parent) > 60 else 1)
    points = np.zeros((4, len(tree.parent)), dtype=complex)
    points[:, whole.places] = whole.points
    return Placing(points[0], points[1], points[2:])


def _longest_below(tree: Tree) -> Floats:
    depth = along_path(tree.parent, np.ones(len(tree.parent)))
    parents, found = tree.parent.tolist(), depth.tolist()
    for place in range(len(found) - 1, -1, -1):
        if parents[place] >= 0:
            found[parents[place]] = max(found[parents[place]], found[place])
    return np.array(found) - depth


def _line(head: int, children: list[list[int | None]]) -> _Box:
    """A place's first child carries the line on, unless that is None."""
    places, points, spurs = [], [], []
    end, free = 0.0, {-1: 0.0, 1: 0.0}  # where the line has got to, and from where each side is clear
    place: int | None = head
    while place is not None:
        ahead, *leaving = children[place] or [None]
        taps: list[float] = []
        for spur in leaving:
            assert spur is not None
            box, side = _line(spur, children), min(free, key=lambda each: (max(free[each], end), -each))
            low, high = box.moved(1j * side, 0).corners
            taps.append(max(end + 1, free[side] + 1 - low.real))
            spurs.append(box.moved(1j * side, taps[-1]))
            free[side] = taps[-1] + high.real
        first, last = min(taps, default=end + 1), max(taps, default=end + 1)
        places.append(place)
        points.append((first, end, first, last))
        end, place = last, ahead
    return _joined([_Box(np.array(points, dtype=complex).T, np.array(places)), *spurs])


def _station(place: int, children: list[list[int | None]], is_station: Mask, depth: int = 0) -> _Box:
    """A busbar with what it feeds, one below the other. The line to it comes from the left."""
    feeders, taps, bottom = [], [], -1.5
    for head in sorted(child for child in children[place] if child is not None):
        nests = is_station[head] and depth < _MOST_NESTED
        box = _station(head, children, is_station, depth + 1) if nests else _line(head, children)
        low, high = box.corners
        taps.append(bottom + 1.5 - low.imag)
        feeders.append(box.moved(1, 1j * taps[-1]))
        bottom = taps[-1] + high.imag
    first, last = 1j * min(taps, default=0), 1j * max(taps, default=0)
    middle = (first + last) / 2
    own = _Box(np.array([[middle], [middle - bool(depth)], [first - 0.3j], [last + 0.3j]]), np.array([place]))
    return _joined([own, *feeders]).moved(1, 1 - middle)


def _in_columns(stations: list[_Box]) -> list[_Box]:
    sizes = [high - low + 2 + 2j for low, high in (box.corners for box in stations)]
    side = max(math.sqrt(sum(size.real * size.imag for size in sizes) * _WIDTH_TO_HEIGHT), *(s.real for s in sizes))
    tallest = max(side / _WIDTH_TO_HEIGHT, *(size.imag for size in sizes))
    placed, corner, width = [], 0j, 0.0
    for box, size in zip(stations, sizes, strict=True):
        if corner.imag + size.imag / 2 > tallest:
            corner, width = complex(corner.real + width), 0.0
        placed.append(box.moved(1, corner - box.corners[0]))
        corner, width = corner + 1j * size.imag, max(width, size.real)
    return placed


def _joined(boxes: list[_Box]) -> _Box:
    return _Box(np.hstack([box.points for box in boxes]), np.concatenate([box.places for box in boxes]))
