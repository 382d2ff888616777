"""What the network adds to the loss of one state, over all levels of load, and which branches are the cause."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from feeder.arrays import Floats, Ints, Mask, group_sums
from feeder.composite.curtailment import Curtailment, Dispatch
from feeder.composite.profile import ENERGY, EVENTS, HOURS, SHED_MW
from feeder.composite.screen import Screen
from feeder.composite.space import ContingencyBatch
from feeder.composite.system import CompositeSystem
from feeder.network.compiled.times import HOURS_PER_YEAR

RATING, SEPARATION = range(2)

_SAME_SLOPE = 1e-11
_MOST_NUMBERS_KEPT = 10_000_000


class Addition(NamedTuple):
    loss: Floats  # (loads and then the system, 4)
    causes: Floats  # MWh by (RATING or SEPARATION, branch); past the last branch, parts that nothing ever joins


class StateEvaluator:
    def __init__(self, system: CompositeSystem) -> None:
        self._branches, self._loads, self._profile = system.branches, system.loads, system.loads.profile
        self._screen, self._programme = Screen(system), Curtailment(system)
        self._known: dict[bytes, Addition | None] = {}
        self._room = _MOST_NUMBERS_KEPT // (
            4 * len(self._loads.ids) + 3 * len(self._branches.ids) + self._branches.nodes
        )
        self._islands: dict[bytes, Ints] = {}
        self.states_solved = 0

    @property
    def solves(self) -> int:
        return self._programme.solves

    def additions(self, batch: ContingencyBatch) -> Iterator[tuple[int, Addition]]:
        """For each state in which the network changes the loss."""
        doubtful = np.flatnonzero(~self._screen.passes(batch))
        # With the same outages next to each other, each basis is close to the next.
        doubtful = doubtful[np.lexsort((batch.available_mw[doubtful].sum(axis=1), *batch.out[doubtful].T))]
        unlimited = self._loads.loss(batch.available_mw[doubtful].sum(axis=1))
        for row, floor in zip(doubtful.tolist(), unlimited, strict=True):
            available_mw, out = batch.available_mw[row], batch.out[row]
            if (key := available_mw.tobytes() + out.tobytes()) not in self._known:
                if len(self._known) > self._room:
                    self._known, self._islands = {}, {}
                self._known[key] = self._addition(available_mw, out, floor)
            if addition := self._known[key]:
                loss = addition.loss.copy()
                loss[:, EVENTS] += loss[:, HOURS] * batch.net_rate[row] / HOURS_PER_YEAR
                yield row, Addition(loss, addition.causes)

    def hours(self, batch: ContingencyBatch, additions: Iterable[tuple[int, Addition]]) -> Floats:
        """Of loss, by (state, loads and then the system)."""
        capacity_mw, member = np.unique(batch.available_mw.sum(axis=1), return_inverse=True)
        hours = self._loads.loss(capacity_mw)[member, :, HOURS]
        for row, addition in additions:
            hours[row] += addition.loss[:, HOURS]
        return hours

    def _addition(self, available_mw: Floats, out: Mask, unlimited: Floats) -> Addition | None:
        self._programme.set_state(available_mw, out)
        self.states_solved += 1
        solved = self._trace()
        if not solved:
            return None
        added = self._integrate(solved) - unlimited
        noise_mwh = SHED_MW * unlimited[-1, HOURS]
        if np.abs(added[:, ENERGY]).max() <= noise_mwh and not added[:, HOURS].any():
            return None
        prices = np.sum([dispatch.price * dispatch.shed_mw.sum() for dispatch in solved.values()], axis=0)
        return Addition(added, self._causes(available_mw, out, unlimited[-1, ENERGY], added[-1, ENERGY], prices))

    def _trace(self) -> dict[int, Dispatch]:
        """Solves at so many levels that the shedding between any two is a straight line. Empty if nothing is shed.

        The cost is convex in the load, so it is straight between two levels with the same slope. Otherwise there is
        a bend near where their tangents meet.
        """
        levels = self._profile.mw
        top = self._programme.solve(levels[-1])
        if top.shed_mw.sum() <= SHED_MW:
            return {}
        solved = {0: Dispatch(0 * top.shed_mw, 0.0, 0.0, 0 * top.price), len(levels) - 1: top}
        spans = [(0, len(levels) - 1)]
        while spans:
            low, high = spans.pop()
            left, right = solved[low], solved[high]
            if high - low < 2 or right.slope - left.slope < _SAME_SLOPE:
                continue
            rise = right.cost - left.cost - left.slope * (levels[high] - levels[low])
            bend_mw = levels[high] - rise / (right.slope - left.slope)
            middle = min(max(int(levels.searchsorted(bend_mw)), low + 1), high - 1)
            solved[middle] = self._programme.solve(levels[middle])
            spans += [(low, middle), (middle, high)]
        return solved

    def _integrate(self, solved: dict[int, Dispatch]) -> Floats:
        profile, at = self._profile, np.array(sorted(solved))
        shed_mw = np.array([solved[level].shed_mw for level in at.tolist()])
        shed_mw = np.column_stack([shed_mw, shed_mw.sum(axis=1)])
        sheds, mw = shed_mw > SHED_MW, profile.mw[at]
        shed_mw *= sheds
        on, between = profile.weights[at], profile.from_level[at[:-1] + 1] - profile.from_level[at[1:]]
        loss = sheds.T @ on + (sheds[:-1] | sheds[1:]).T @ between
        upper_h = (between[:, ENERGY] - mw[:-1] * between[:, HOURS]) / np.diff(mw)
        loss[:, ENERGY] = on[:, HOURS] @ shed_mw + (between[:, HOURS] - upper_h) @ shed_mw[:-1] + upper_h @ shed_mw[1:]
        return loss

    def _causes(
        self, available_mw: Floats, out: Mask, unlimited_mwh: float, added_mwh: float, prices: Floats
    ) -> Floats:
        """What the islands would lose with no ratings goes to the branches between them, and the rest to ratings."""
        if (key := out.tobytes()) not in self._islands:
            self._islands[key] = self._branches.islands(out)
        island, causes = self._islands[key], np.zeros((2, len(out) + 1))
        if (count := island.max() + 1) > 1:
            shares = group_sums(island[self._loads.node], self._loads.share, count)
            capacities = group_sums(island, available_mw, count)[:, None]
            apart_mwh = sum(self._profile.shortfall(*pair)[0, ENERGY] for pair in zip(shares, capacities, strict=True))
            between = np.not_equal(*island[self._branches.ends])
            between = np.append(between, not between.any())
            causes[SEPARATION] = between * (apart_mwh - unlimited_mwh) / between.sum()
        if prices.any():
            causes[RATING, :-1] = prices * (added_mwh - causes.sum()) / prices.sum()
        return causes
