"""The minimal cut sets of one load point, by a depth-first search that breaks one supply path after another.

A cut must break every route. So take one route that is still whole, and branch on the states that threaten it. The last
member must threaten all known routes that are whole, which leaves few to test; each that fails the test gives a new
route. Only a handful of the routes are ever looked at.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress

from feeder.network.mesh.cutsets.path_failures import PathFailures, union
from feeder.network.mesh.effects.states import Overlap
from feeder.network.mesh.model.supply import bits

_VERTICES_A_COMBINATION = 50
_UNKNOWN_WORK = 10**9


class TooMuchWorkError(Exception):
    def __init__(self, combinations: float) -> None:
        self.combinations = combinations


class CutSetSearch:
    """`deepen` finds the cuts of one order after another."""

    def __init__(self, path_failures: PathFailures, point: int, routes: set[int]) -> None:
        self.path_failures, self.states, self.point = path_failures, path_failures.states, point
        self.bit = self.states.supply.bit[point]
        self.cuts: list[Overlap] = []
        self.order = 0
        self.lean = False  # then a cut with a switching state has at most two outages
        self.work = 0  # partial and whole cuts looked at in the last order
        self.next_work = 1  # partial cuts that the next order starts from; 0 when no cut is left to find
        self.routes = sorted(routes, key=int.bit_count)
        self._most_work, self._searched = 0.0, 0
        self._over_ties: list[int] = []
        self.completed_by: dict[int, int] = defaultdict(int)  # a cut less one member -> the states that complete it

    def deepen(self, most_work: float, among: int = -1) -> None:
        """Raises TooMuchWorkError past `most_work`. Only the states `among` may be members."""
        self._most_work, self._searched = most_work, self.states.supply.searched
        self.order += 1
        self.work = 0
        if self.next_work:
            self.next_work = 0
            self._extend((), 0, [0], self.completed_by[0] | ~among, self.order)

    def look_among(self, among: int, order: int, most_work: float) -> bool:
        """Finds the cuts of one order that some states make, and says whether `most_work` was enough for all."""
        self.order, self.next_work = order - 1, 1
        with suppress(TooMuchWorkError):
            self.deepen(most_work, among)
        self.next_work = _UNKNOWN_WORK
        return self.work <= most_work

    def _extend(self, chosen: Overlap, mask: int, parts: list[int], barred: int, left: int) -> None:
        """`parts` holds every milder version of `chosen`, and `barred` the states that may not join it."""
        self.work += len(parts) >> 6  # they double with each member
        self._count()
        free = ~barred
        routes = [route & free for route in self._whole_routes(chosen, mask, left)]
        weakest = min(routes, key=int.bit_count)
        if not weakest:
            if self.lean:  # no deeper order follows, so its work needs no forecast
                self.next_work += 1
            elif left == 1 and (
                self.path_failures.closers or mask & self.path_failures.stuck
            ):  # two more members might yet do it
                self.next_work += min((route & free).bit_count() for route in self._whole_routes(chosen, mask, 2))
            return
        if left == 1:
            self.next_work += weakest.bit_count()
            self._finish(chosen, mask, routes)
            return
        if left > 2 and _disjoint(routes) > left:
            self.next_work += 1
            return
        path_failures, completed_by = self.path_failures, self.completed_by
        for state in self._branches(weakest):
            bit = 1 << state
            more = [part | 1 << phase for phase in path_failures.milder[state] for part in parts]
            ruled_out = barred | weakest & (bit - 1) | path_failures.rivals[state]
            for part in more:
                ruled_out |= completed_by.get(part, 0)
            if self.order > 2:
                ruled_out |= self._too_slight(mask | bit)
            self._extend(tuple(sorted((*chosen, state))), mask | bit, parts + more, ruled_out, left - 1)

    def _too_slight(self, mask: int) -> int:
        """The states that would make a cut of a class that is not looked for."""
        path_failures = self.path_failures
        if self.lean and (mask & path_failures.outages).bit_count() > 1:
            return path_failures.outages if mask & path_failures.switching else path_failures.switching
        return path_failures.switching if mask & path_failures.switching else 0

    def _count(self) -> None:
        """One more combination, and as much again for each stretch of network that had to be searched."""
        more = (self.states.supply.searched - self._searched) // _VERTICES_A_COMBINATION
        self.work += 1 + more
        self._searched += more * _VERTICES_A_COMBINATION
        if self.work > self._most_work:
            self.next_work += 1
            raise TooMuchWorkError(self.work)

    def _branches(self, states: int) -> Iterator[int]:
        return bits(states)

    def _record(self, cut: Overlap) -> None:
        self.cuts.append(cut)
        mask = union(1 << member for member in cut)
        for member in cut:
            self.completed_by[mask ^ 1 << member] |= self.path_failures.severer[member]

    def _whole_routes(self, chosen: Overlap, mask: int, left: int) -> list[int]:
        """Sets of states, of each of which a minimal cut that grows from `chosen` needs one."""
        routes = self.path_failures.to_whole_routes(self.routes, chosen, mask, left)
        if mask & self.path_failures.stuck:
            routes += self._callers(chosen, mask, left)
        if not routes:
            routes.append(0 if self.states.lost(chosen) & self.bit else self._own_route(chosen, mask, left))
        return (
            routes + self.path_failures.to_whole_routes(self._over_ties, chosen, mask, left)
            if self._over_ties
            else routes
        )

    def _callers(self, chosen: Overlap, mask: int, left: int) -> list[int]:
        """A stuck breaker does nothing until a fault, or another that is stuck, calls on it."""
        path_failures = self.path_failures
        callers = [path_failures.called_by[state] for state in chosen if path_failures.called_by[state]]
        if not any(path_failures.calls_on[state] for state in bits(mask & ~path_failures.stuck)):
            callers.append(union(callers) & ~mask & (~path_failures.stuck if left == 1 else -1))
        return [states for states in callers if not states & mask]

    def _own_route(self, chosen: Overlap, mask: int, left: int) -> int:
        """Any ties on it stay closed whatever else fails. It may lie where a member's fault could still spread."""
        path_failures, route = self.path_failures, self._learn(chosen)[0]
        members = mask | mask << path_failures.count
        (to_rest,) = path_failures.to_whole_routes([route & ~members], chosen, mask, left)
        if route & members:
            to_rest |= path_failures.widening(chosen)[1] | union(path_failures.called_by[state] for state in chosen)
        return to_rest & ~mask

    def _learn(self, overlap: Overlap) -> tuple[int, int]:
        """Notes the route that is left, and gives the threats to it as `to_route` does."""
        path_failures, from_normal = self.path_failures.to_route(self.point, self.states.feed(overlap))
        if from_normal not in (known := self.routes if path_failures == from_normal else self._over_ties):
            known.append(from_normal)
        return path_failures, from_normal

    def _finish(self, chosen: Overlap, mask: int, routes: list[int]) -> None:
        path_failures = self.path_failures
        candidates = ~path_failures.stuck | union(path_failures.calls_on[state] for state in chosen)
        for route in routes:
            candidates &= route
        while candidates:
            self._count()
            bit = candidates & -candidates
            candidates ^= bit
            state = bit.bit_length() - 1
            overlap = tuple(sorted((*chosen, state)))
            if self.states.lost(overlap) & self.bit:
                self._record(overlap)
                candidates &= ~path_failures.severer[state]
            elif candidates:
                for route in path_failures.to_whole_routes([self._learn(overlap)[1]], chosen, mask, 1):
                    candidates &= route


def _disjoint(routes: list[int]) -> int:
    """A number of routes that share no threat, and so the least number of states that could break them all."""
    count = taken = 0
    for route in sorted(routes, key=int.bit_count):
        if not route & taken:
            count, taken = count + 1, taken | route
    return count
