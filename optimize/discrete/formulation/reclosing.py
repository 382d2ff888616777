"""Temporary faults, and the momentary interruption before a fuse blows, as statements about what is bought.

Each *event* is a zone with faults, a literal, and a part of the network that is then interrupted.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from feeder.arrays import Floats, Ints, Mask, expand, nearest_marked
from feeder.network.compiled.model import Network, is_protective, recloses, saves_fuses
from optimize.discrete.formulation.and_graph import FALSE, TRUE, AndGraph, negated
from optimize.discrete.formulation.level_ancestors import LevelAncestors
from optimize.discrete.formulation.variables import Variants


@dataclass(frozen=True)
class ReclosingEvents:
    """Sorted by zone."""

    zone: Ints
    literal: Ints
    top: Ints  # all below this is interrupted,
    spared: Ints  # but for all below this, unless it is −1
    reset_h: Floats  # the crew's time to close the device again, or NaN if it recloses
    prob: Floats


class ReclosingLiterals:
    def __init__(self, gates: AndGraph, network: Network, variants: Variants, weights: sparse.csr_array) -> None:
        self._gates, self._zones, self._weights, self._element = gates, network.zones, weights, variants.element
        self._table = table = variants.table
        self._protects = protects = variants.present & is_protective(table) & (table["success_prob"] > 0)
        self._is_fuse = table["kind"] == "fuse"
        self._recloses = recloses(table)
        saves = saves_fuses(table)
        self._any = self._heads(protects, source=TRUE)
        self._other = self._heads(protects & ~self._is_fuse, source=TRUE)
        self._saves = self._heads(protects & saves)
        self._only_recloses = self._heads(protects & self._recloses & ~saves)
        self._ancestors = LevelAncestors(self._zones.parent, self._any != FALSE)
        self._highest = nearest_marked(self._zones.parent, self._other == TRUE)

    def temporary(self, zone: Ints) -> Iterator[ReclosingEvents]:
        gates, (fault, top) = self._gates, self._above(zone)
        is_nearest, count = self._none(self._any, zone[fault], top), len(fault)
        reclosed = gates.either(gates.both(is_nearest, self._only_recloses[top]), self._saves_from(zone[fault], top))
        yield _events(zone[fault], reclosed, top, np.full(count, -1), np.full(count, np.nan), np.ones(count))

        stays_open = self._protects & ~self._recloses
        unsaved = negated(self._is_saved(np.arange(len(self._zones)))[top])
        for reset_h in np.unique(np.append(self._table["switching_h"][stays_open], 0.0)).tolist():
            own = stays_open & (self._table["switching_h"] == reset_h)
            blows = gates.both(self._heads(own & self._is_fuse)[top], unsaved)
            trips = self._heads(own & ~self._is_fuse, source=FALSE if reset_h else TRUE)[top]
            literal = gates.both(is_nearest, gates.either(blows, trips))
            yield _events(zone[fault], literal, top, np.full(count, -1), np.full(count, reset_h), np.ones(count))

    def blinks(self, zone: Ints) -> Iterator[ReclosingEvents]:
        """After permanent faults. A second fuse that blows when the first fails to is left out."""
        gates, (fault, fuse) = self._gates, self._above(zone)
        fuses = self._protects & self._is_fuse
        for prob in np.unique(self._table["success_prob"][fuses]).tolist():
            blows = self._heads(fuses & (self._table["success_prob"] == prob))[fuse]
            some = np.flatnonzero(blows != FALSE)
            blows = gates.both(blows[some], self._none(self._any, zone[fault[some]], fuse[some]))
            row, top = self._above(fuse[some])
            literal, row = gates.both(blows[row], self._saves_from(fuse[some][row], top)), some[row]
            yield _events(zone[fault[row]], literal, top, fuse[row], np.full(len(row), np.nan), np.full(len(row), prob))

    def _heads(self, has: Mask, source: int = FALSE) -> Ints:
        """For each zone, that the device at its head is one of those variants."""
        shape = (self._element.max(initial=-1) + 1, len(has))
        forms = sparse.csr_array((has.astype(float), (self._element, np.arange(len(has)))), shape=shape) @ self._weights
        return np.append(self._gates.inputs(forms), source)[self._zones.device]

    def _above(self, zone: Ints) -> tuple[Ints, Ints]:
        """Each zone with each at or above it whose head may open for it."""
        depth = self._ancestors.depth
        owner, height = expand(depth[self._highest[zone]], depth[zone] + 1)
        return owner, self._ancestors.ancestor(zone[owner], height)

    def _none(self, has: Ints, zone: Ints, top: Ints) -> Ints:
        return self._ancestors.all_of(
            self._gates, lambda ancestor, _: negated(has[ancestor]), zone, top, np.zeros_like(zone)
        )

    def _saves_from(self, zone: Ints, top: Ints) -> Ints:
        """That the top's head saves fuses, and only fuses are nearer to the zone."""
        saves = self._saves[top]
        some = np.flatnonzero(saves != FALSE)
        saves[some] = self._gates.both(saves[some], self._none(self._other, zone[some], top[some]))
        return saves

    def _is_saved(self, zone: Ints) -> Ints:
        fused = np.flatnonzero(self._heads(self._protects & self._is_fuse)[zone] != FALSE)
        owner, top = self._above(zone[fused])
        return self._gates.any_of(fused[owner], self._saves_from(zone[fused][owner], top), len(zone))


def _events(zone: Ints, literal: Ints, top: Ints, spared: Ints, reset_h: Floats, prob: Floats) -> ReclosingEvents:
    some = np.flatnonzero(literal != FALSE)
    return ReclosingEvents(zone[some], literal[some], top[some], spared[some], reset_h[some], prob[some])
