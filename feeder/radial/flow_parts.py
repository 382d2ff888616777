"""The smallest model that gives a transfer's power flow exactly.

A source holds its voltage, so each *arm* that leaves its node draws the same whatever happens in the others. An arm
that a transfer does not touch is therefore only a load at that node.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np

from feeder.network.arrays import nearest_marked
from feeder.network.grid import Grid
from feeder.network.model import Network
from feeder.radial.flow_model import FlowModel


class FlowModels:
    def __init__(self, network: Network, grid: Grid) -> None:
        self._network, self._grid = network, grid
        is_root = grid.parent < 0
        self._root = nearest_marked(grid.parent, is_root)
        self._arm = nearest_marked(grid.parent, is_root | is_root[grid.parent])  # a source's node is its own
        self._model, self._drawn_va = cache(self._make_model), cache(self._find_drawn_va)

    def around(self, tops: list[int], others: Iterable[int], level: int) -> FlowModel:
        """It holds all below the places `tops`, and the `others`."""
        whole = {top for top in tops if self._grid.parent[top] < 0}
        return self._model(frozenset(self._arm[[*tops, *others]].tolist()), frozenset(whole), level)

    def _make_model(self, arms: frozenset[int], whole: frozenset[int], level: int) -> FlowModel:
        places, besides_va = [], []
        for root in sorted(set(self._root[list(arms)].tolist())):
            tree, drawn_va = np.arange(root, self._grid.stop[root]), self._drawn_va(root, level)
            kept = np.isin(self._arm[tree], [root, *arms]) | (root in whole or drawn_va is None)
            places.append(tree[kept])
            besides_va.append(np.zeros(len(places[-1]), dtype=complex))
            if not kept.all():
                besides_va[-1][0] = drawn_va[~kept & (self._arm[tree] == tree)].sum()
        return FlowModel(self._network, np.concatenate(places), level, np.concatenate(besides_va))

    def _find_drawn_va(self, root: int, level: int) -> Any:
        """For each place of a source's tree; None if it has no arms, or its flow does not converge."""
        model = FlowModel(self._network, np.arange(root, self._grid.stop[root]), level)
        return model.drawn_va() if len(model.places) > 1 and model.normal else None
