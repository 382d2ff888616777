"""Finds the states in which the network sets no limit, with no linear programme.

If the units can all run at one share of their capacity, serve what they would with no network, and overload nothing,
then no dispatch sheds less. A state that fails the test may still be sound: it is solved.
"""

import numpy as np

from feeder.arrays import Floats, Mask, ratio
from feeder.composite.space import ContingencyBatch
from feeder.composite.system import CompositeSystem

_SLACK_MW = 1e-9
_SPLITS = 1e-9  # a smaller determinant may mean that the outages split the network


class Screen:
    def __init__(self, system: CompositeSystem) -> None:
        branches = system.branches
        self._loads, self._rating_mw = system.loads, branches.rating_mw
        incidence, islands = branches.incidence(), branches.islands()
        self._in_island = (islands[:, None] == np.arange(islands.max() + 1)).astype(float)
        free = np.delete(np.arange(branches.nodes), np.unique(islands, return_index=True)[1])
        weighted = incidence[:, free] / branches.x_pu[:, None]
        # Each branch's flow for 1 MW put in at a node, and for 1 MW sent between the ends of a branch.
        self._of_node = np.zeros(incidence.T.shape)
        self._of_node[free] = np.linalg.solve(weighted.T @ incidence[:, free], weighted.T)
        self._of_transfer = incidence @ self._of_node
        self._load_node = (system.loads.node[:, None] == np.arange(branches.nodes)).astype(float)

    def passes(self, batch: ContingencyBatch) -> Mask:
        """At every level of load. Between the levels that are tried, what is served changes in a straight line."""
        levels, capacity_mw = self._loads.profile.mw, batch.available_mw.sum(axis=1)
        passes = self._carries(batch.available_mw, batch.out, np.full(len(capacity_mw), levels[-1]))
        kept = self._loads.kept[self._loads.kept > 0]
        for share, next_share in zip(kept, [*kept[1:], 0.0], strict=True):
            # The next load starts to be shed at capacity / share. Of such levels under the lowest, one is enough.
            rows = np.flatnonzero(passes & (capacity_mw < share * levels[-1]) & (capacity_mw >= next_share * levels[1]))
            if len(rows) and len(levels) > 2:
                level_mw = np.maximum(capacity_mw[rows] / share, levels[1])
                passes[rows] = self._carries(batch.available_mw[rows], batch.out[rows], level_mw)
        return passes

    def _carries(self, available_mw: Floats, out: Mask, level_mw: Floats) -> Mask:
        capacity_mw = available_mw.sum(axis=1)
        served = self._loads.served(capacity_mw, level_mw)
        injection = available_mw * ratio(served.sum(axis=1), capacity_mw)[:, None] - served @ self._load_node
        sound = (np.abs(injection @ self._in_island) <= _SLACK_MW).all(axis=1)
        flow, outages = injection @ self._of_node, out.sum(axis=1)
        for count in np.unique(outages[outages > 0]).tolist():
            # A branch that is out is one that carries exactly what is sent between its own ends.
            rows = np.flatnonzero(outages == count)
            lost = np.nonzero(out[rows])[1].reshape(-1, count)
            matrix = np.eye(count) - self._of_transfer[lost[:, None, :], lost[:, :, None]]
            whole = np.abs(np.linalg.det(matrix)) > _SPLITS
            sound[rows[~whole]] = False
            rows, lost = rows[whole], lost[whole]
            sent = np.linalg.solve(matrix[whole], flow[rows[:, None], lost, None])
            for column in range(count):
                flow[rows] += sent[:, column] * self._of_transfer[lost[:, column]]
        return sound & (out | (np.abs(flow) <= self._rating_mw + _SLACK_MW)).all(axis=1)
