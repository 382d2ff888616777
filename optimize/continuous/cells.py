"""Divides the times that a section can be given into cells, in each of which one set of rules holds."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from feeder.arrays import Floats, Mask
from feeder.network.compiled.times import SAME_TIME_H
from feeder.radial.analysis.sensitivity import Plane

# A rule that holds only beyond a plane is taken to start this far beyond it.
RESOLUTION_H = 1e-6

_BOX_FACES = 8


@dataclass(frozen=True)
class Cell:
    """The convex set normals @ times ≤ levels. It may be flat. Its first faces are those of the whole box."""

    normals: Floats
    levels: Floats
    corners: Floats  # (corners, 4)

    @classmethod
    def box(cls, shortest_h: Floats, longest_h: Floats) -> Cell:
        sides = [
            (high,) if high - low <= SAME_TIME_H else (low, high)
            for low, high in zip(shortest_h, longest_h, strict=True)
        ]
        normals = np.vstack([np.eye(4), -np.eye(4)])
        return cls(normals, np.concatenate([longest_h, -shortest_h]), np.array(list(product(*sides))))

    @property
    def centre(self) -> Floats:
        return self.corners.mean(axis=0)

    def cuts(self) -> Iterable[tuple[Floats, float]]:
        """The faces that the box does not have."""
        touched = _BOX_FACES + np.flatnonzero(self._on_face()[:, _BOX_FACES:].any(axis=0))
        return zip(self.normals[touched], self.levels[touched].tolist(), strict=True)

    def split(self, normal: Floats, level: float, gap_h: float) -> list[Cell]:
        """The part up to the plane, and the part from `gap_h` beyond it."""
        beyond = self.corners @ normal - level > SAME_TIME_H
        if beyond.all() or not beyond.any():
            return [self]
        return self._up_to(normal, level) + self._up_to(-normal, -level - gap_h)

    def _up_to(self, normal: Floats, level: float) -> list[Cell]:
        excess = self.corners @ normal - level
        kept = excess <= SAME_TIME_H
        if not kept.any():
            return []
        inner, outer = np.nonzero((excess < -SAME_TIME_H)[:, None] & ~kept)
        on_face = self._on_face()
        shared = on_face[inner] & on_face[outer]
        # Two corners are the ends of an edge if the faces that they share leave one direction free.
        edge = np.linalg.matrix_rank(self.normals * shared[:, :, None]) >= 3 if len(inner) else np.zeros(0, dtype=bool)
        inner, outer = inner[edge], outer[edge]
        along = (excess[inner] / (excess[inner] - excess[outer]))[:, None]
        crossings = self.corners[inner] + along * (self.corners[outer] - self.corners[inner])
        levels = np.append(self.levels, level + max(excess[kept].max(), 0.0))
        return [Cell(np.vstack([self.normals, normal]), levels, np.vstack([self.corners[kept], crossings]))]

    def _on_face(self) -> Mask:
        return np.abs(self.corners @ self.normals.T - self.levels) <= 2 * SAME_TIME_H


def divide_each(shortest_h: Floats, present_h: Floats, planes: Iterable[set[Plane]]) -> list[list[Cell]]:
    @cache  # sections of one type mostly have the same cells
    def cells_of(low: tuple[float, ...], high: tuple[float, ...], cuts: tuple[Plane, ...]) -> list[Cell]:
        return _divide(np.array(low), np.array(high), cuts)

    ranges = zip(shortest_h.tolist(), present_h.tolist(), planes, strict=True)
    return [cells_of(tuple(low), tuple(high), tuple(sorted(own))) for low, high, own in ranges]


def _divide(shortest_h: Floats, present_h: Floats, planes: Iterable[Plane]) -> list[Cell]:
    """The cells between the shortest times and the present ones. The present times are in one of them."""
    cells = [Cell.box(shortest_h, present_h)]
    for direction, level in planes:
        normal = np.array(direction, dtype=float)
        present_excess = present_h @ normal - level
        gap_h = min(RESOLUTION_H, present_excess) if present_excess > SAME_TIME_H else RESOLUTION_H
        cells = [part for cell in cells for part in cell.split(normal, level, gap_h)]
    return cells


def corners_with(cell: Cell, kinks_h: Iterable[tuple[int, float]]) -> Floats:
    """The cell's corners, and those that it gets when it is also cut where a time has a given value."""
    parts = [cell]
    for time, level in kinks_h:
        parts = [part for whole in parts for part in whole.split(np.eye(4)[time], level, 0.0)]
    return cell.corners if len(parts) == 1 else np.unique(np.vstack([part.corners for part in parts]), axis=0)
