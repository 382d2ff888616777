"""The best load transfer of one stage: the knapsack of its ratings, cut down by the power flow where there is one.

Among a few loads, a refused transfer is shrunk to a least part that is still refused, and no later choice may hold that
part. This assumes that adding load never mends a refusal. Among more, `surrogate` takes over.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from feeder.radial.core.topology import Part, Pickup
from feeder.radial.transfer.flow_cuts import StageFlow
from feeder.radial.transfer.knapsack import Chosen, Packing, TreeKnapsack
from feeder.radial.transfer.power_flow import Refusal

if TYPE_CHECKING:
    from feeder.radial.transfer.surrogate import SurrogateSearch

_FEW_LOADS, _MOST_REFUSALS = 16, 40  # up to which refused parts are ruled out one by one
_MOST_TRIED_BESIDE, _MOST_ALTERNATIVES = 24, 256


class StageChoice:
    """`whole` feeds every island, where that is known to hold.

    With `only_bounds` a poor choice will do, and the flow may have a cut for what it does not refuse.
    """

    def __init__(
        self,
        knapsack: TreeKnapsack,
        whole: tuple[Part, ...],
        flow: StageFlow | None,
        *,
        only_bounds: bool = False,
    ) -> None:
        self._only_bounds = only_bounds
        self.knapsack, self.blocks, self._flow = knapsack, knapsack.blocks, flow
        self._chosen: dict[int, tuple[Chosen, int]] = {}
        if packing := whole and knapsack.packing_of(self.blocks.fed_by(whole)):
            self._chosen[0] = Chosen(packing, packing.worth), 0

    @property
    def margin(self) -> int:
        """By how much a worth may fall short of the best and still count as that."""
        return 0 if self.knapsack.obeys_refusals and "_surrogate" not in vars(self) else self.knapsack.unit // 2

    def best(self, kept: Mapping[int, int], least: int = 0) -> Chosen:
        """The best that feeds all `kept`, perhaps by other ties. It need only be found if it is worth `least`."""
        must = sum(1 << block for block in kept)
        if must and not must & ~(free := self.best({})).packing.fed:
            return free
        if must not in self._chosen or self._chosen[must][0].packing.worth < self._chosen[must][1] > least:
            self._chosen[must] = self._search(self.knapsack.keeping(kept), least), least
        return self._chosen[must][0]

    def alternatives(self, kept: Mapping[int, int], least: int) -> list[Packing] | None:
        """All that fit the ratings and are worth over `least`, the best first; or None if they are too many."""
        return self.knapsack.keeping(kept).every(
            int(min(_MOST_ALTERNATIVES, 16 + self.knapsack.most_steps / 40)), least
        )

    def refusal(self, packing: Packing, kept: Mapping[int, int]) -> Refusal | None:
        """What is kept was checked when it was made, and is not checked again."""
        if self._flow is None or (fed_by := packing.fed_by()) == kept:
            return None
        return self._flow.refusal(self.blocks.parts(fed_by)) if fed_by else None

    def pickup(self, packing: Packing, *, names_stops: bool) -> Pickup:
        stops = {*self.knapsack.stops(packing), *self._refused_beside(packing)} if names_stops else ()
        return Pickup(self.blocks.parts(packing.fed_by()), tuple(sorted(stops)))

    def _search(self, knapsack: TreeKnapsack, least: int) -> Chosen:
        start, is_small = knapsack.kept_packing, sum(kw > 0 for kw in knapsack.kw) <= _FEW_LOADS
        for attempt in range(_MOST_REFUSALS):
            # Among many loads the power flow usually decides, so the ratings alone are not searched at first.
            is_greedy = bool(self._flow) and not is_small and not attempt
            packing, most = chosen = knapsack.best(least, greedy=is_greedy)
            if self._flow is None or most < least:
                return chosen if self._flow is None else Chosen(start, most)
            if refusal := self.refusal(packing, knapsack.kept):
                if not is_small or not knapsack.obeys_refusals:
                    break
                knapsack.refuse(self._least_refused(packing, refusal))
            elif self._only_bounds and packing.fed and self._flow.cut(self.blocks, self.blocks.parts(packing.fed_by())):
                break
            elif is_greedy and not chosen.is_proven(least):
                start = packing
            else:
                return chosen
        return self._surrogate.best(knapsack.kept, start, packing, most, least)

    @cached_property
    def _surrogate(self) -> SurrogateSearch:
        from feeder.radial.transfer.surrogate import SurrogateSearch  # its compiler is slow to import

        assert self._flow
        return SurrogateSearch(self.knapsack, self._flow, repairs=not self._only_bounds)

    def _least_refused(self, packing: Packing, refusal: Refusal) -> dict[int, int]:
        """By halving the order in which the blocks were added, and then by leaving out each outermost one."""

        def is_refused(fed: list[tuple[int, int]]) -> bool:
            return bool(self._flow and fed and self._flow.refusal(self.blocks.parts(dict(fed))))

        fed = list(packing.fed_by().items())[::-1]
        if is_refused(blamed := [each for each in fed if each[1] in refusal.ends]):
            fed = blamed
        accepted, refused = 0, len(fed)
        while refused - accepted > 1:
            middle = (accepted + refused) // 2
            accepted, refused = (accepted, middle) if is_refused(fed[:middle]) else (middle, refused)
        fed = fed[:refused]
        for place in reversed(range(len(fed) - 1)):
            block, end = fed[place]
            beyond = {other for other, by in fed[place + 1 :] if by == end}
            if not beyond & {self.blocks.above[block], *self.blocks.children[block]} and is_refused(
                smaller := fed[:place] + fed[place + 1 :]
            ):
                fed = smaller
        return dict(fed)

    def _refused_beside(self, packing: Packing) -> Iterator[tuple[int, int]]:
        """For the blocks beside it that fit the ratings, their island and what the power flow finds wrong."""
        for _, ((block, _), larger) in zip(range(_MOST_TRIED_BESIDE), self._larger(packing), strict=False):
            if refusal := self.refusal(larger, {}):
                yield self.blocks.island_head(block), refusal.limit

    def _larger(self, packing: Packing) -> Iterator[tuple[tuple[int, int], Packing]]:
        for each in self.knapsack.beside(packing):
            if larger := self.knapsack.with_blocks(packing, [each]):
                yield each, larger
