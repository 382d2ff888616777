"""How deep the search goes for each point, within limits of work."""

from collections.abc import Mapping
from heapq import heappop, heappush
from typing import Any

from feeder.network.mesh.cutsets.minimum_cut import MinimumCut
from feeder.network.mesh.cutsets.path_failures import PathFailures
from feeder.network.mesh.cutsets.search import CutSetSearch, TooMuchWorkError
from feeder.network.mesh.effects.single import REPAIR, SWITCHING
from feeder.network.mesh.effects.states import TOO_MANY, OutageStates, Overlap
from feeder.network.mesh.model.outages import PLANNED
from feeder.network.mesh.model.supply import bits
from feeder.tables.problems import Problem, refusal

DEFAULT_ORDER = 3
_FEW_STATES, _MANY_STATES = 70, 250
_WIDEST = 16  # members of a point's first cut

# Combinations of states to look at in one order. Some tens of thousands take a second.
MOST_WORK = 10_000_000
MOST_WORK_BY_DEFAULT = 600_000
_MOST_WORK_FOR_A_FIRST_CUT = 200_000
_QUICK_WORK = 30_000
_LEAST_WORK_AT_NARROWS = 3000


def asked_order(settings: Mapping[str, Any], order: int | None) -> int | None:
    """The argument, or else the case's setting."""
    asked = (settings["cut_order"] or None) if order is None else order
    if asked is not None and not (asked >= 1 and float(asked).is_integer()):
        raise refusal("the order of cuts must be a whole number from 1 up", "Try 2 or 3", value=f"{asked:g}")
    return None if asked is None else int(asked)


class Depth:
    """An order that was asked for is reached or refused. The default one is lowered, with a warning."""

    def __init__(self, states: OutageStates, asked: int | None, *, at_most: bool = False) -> None:
        self.states, self.asked = states, asked
        self.order = asked or _default_order(states)
        self.warnings: list[Problem] = []
        self.searches: dict[int, CutSetSearch] = {}  # by the point's position
        self.partial: set[int] = set()  # the points that may have more cuts of their order than were found
        if states.too_many:
            self._give_up(
                1, TOO_MANY, "Study a part of the network with a case of its own, and radial parts with `evaluate`"
            )
            return
        system, self.path_failures = states.system, PathFailures(states)
        positions = list(bits(system.studied))
        routes = self.path_failures.routes([system.points[position] for position in positions])
        self.searches = {
            p: CutSetSearch(self.path_failures, *found) for p, found in zip(positions, routes.items(), strict=True)
        }
        self._search()
        self.orders = dict.fromkeys(self.searches, self.order)
        if not at_most:
            self._until_a_cut()

    def order_of(self, position: int) -> int:
        return self.orders[position] if self.searches else 1

    def is_complete(self, position: int) -> bool:
        search = self.searches[position]
        return not (search.next_work or search.lean) and search.order <= self.order_of(position)

    @property
    def is_lean(self) -> bool:
        return self.order >= DEFAULT_ORDER and any(search.lean for search in self.searches.values())

    def is_forced(self, cut: Overlap) -> bool:
        return any(self.states.all[state].name in (SWITCHING, REPAIR) for state in cut)

    def _search(self) -> None:
        before = len(self.searches)
        for order in range(1, min(self.order, len(self.states.all) + 1) + 1):
            if order == DEFAULT_ORDER and not self.asked and self.path_failures.switching:
                for position, search in self.searches.items():
                    search.lean = self.path_failures.count > _MANY_STATES and self._has_a_cut(position, order)
            ahead = sum(search.next_work for search in self.searches.values())
            still_to_grow = min(max(ahead / max(before, 1), 1), 1e3) ** min(self.order - order, 50) if self.asked else 1
            try:
                self._one_order(ahead, still_to_grow)
            except TooMuchWorkError as error:
                reason = f"order {self.asked or order} needs about {error.combinations:.2g} combinations of outages"
                self._give_up(max(order - 1, 1), f"{reason}, and the limit is {self._most_work:,}")
                return
            before = ahead

    def _one_order(self, ahead: int, still_to_grow: float) -> None:
        """The work so far forecasts the rest, so that it stops early."""
        done = work = 0
        for search in self.searches.values():
            forecast = ahead * max(work / max(done, 1), 1) * still_to_grow
            if max(ahead, work) > _QUICK_WORK and forecast > self._most_work and search.order:
                raise TooMuchWorkError(forecast)
            done += search.next_work
            search.deepen(self._most_work)
            work += search.work

    @property
    def _most_work(self) -> int:
        return MOST_WORK if self.asked else MOST_WORK_BY_DEFAULT

    def _give_up(self, reached: int, reason: str, remedy: str = "") -> None:
        fewer = ", or for fewer loads" * (len(self.searches) > 1)
        if self.asked and self.asked > reached:
            raise refusal(reason, remedy or f"Ask for a lower order{fewer}", value=str(self.asked))
        if not self.asked and reached < DEFAULT_ORDER:
            remedy = remedy or f"Ask for the order that you need{fewer}"
            self.warnings.append(Problem(f"cuts are found to order {reached} only: {reason}", remedy, "warning"))
        self.order = reached

    def _until_a_cut(self) -> None:
        """Goes deeper for the points with no cut yet: in full while that is quick, and then at their narrows."""
        if not any(map(self._lacks, self.searches)):
            return
        minimum_cut = MinimumCut(self.states)
        self._in_full(_QUICK_WORK if minimum_cut.exact else _MOST_WORK_FOR_A_FIRST_CUT)
        allowed = MOST_WORK_BY_DEFAULT
        for position in filter(self._lacks, self.searches):
            allowed -= self._at_narrows(position, minimum_cut, max(allowed // 2, _LEAST_WORK_AT_NARROWS))

    def _in_full(self, allowed: int) -> None:
        """The quickest points first, while one allowance of work lasts."""
        waiting = sorted((s.next_work, p) for p, s in self.searches.items() if s.order == self.order and self._lacks(p))
        while waiting and waiting[0][0] < allowed:
            position = heappop(waiting)[1]
            search = self.searches[position]
            try:
                search.deepen(allowed)
            except TooMuchWorkError:
                return
            allowed -= search.work
            self.orders[position] += 1
            if self._lacks(position):
                heappush(waiting, (search.next_work, position))

    def _at_narrows(self, position: int, minimum_cut: MinimumCut, allowed: int) -> int:
        """Gives the work done. The cuts found before it runs out are kept."""
        search, work = self.searches[position], 0
        width, among = minimum_cut.of(search.point)
        for order in range(width if minimum_cut.exact else self.orders[position] + 1, min(width, _WIDEST) + 1):
            finished = search.look_among(among, order, allowed - work)
            work += search.work
            if self._has_a_cut(position, order):
                self.orders[position] = order
                self.partial |= set() if minimum_cut.exact and finished else {position}
                break
        return work

    def _has_a_cut(self, position: int, order: int) -> bool:
        return any(len(cut) <= order and self.is_forced(cut) for cut in self.searches[position].cuts)

    def _lacks(self, position: int) -> bool:
        return not (self.is_complete(position) or self._has_a_cut(position, self.orders[position]))


def _default_order(states: OutageStates) -> int:
    """With no switching states to outweigh them, cuts of four count for more, and in a small network they are quick."""
    plain = len(states.all) <= _FEW_STATES and all(state.name in (REPAIR, PLANNED) for state in states.all)
    return DEFAULT_ORDER + plain
