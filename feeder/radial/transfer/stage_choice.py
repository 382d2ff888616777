"""The best load transfer of one stage: the knapsack of its ratings, cut down by the power flow where there is one.

A refused transfer is shrunk to a least part that is still refused, and no later choice may hold that part. This assumes
that adding load never mends a refusal.
"""

from collections.abc import Callable, Iterator, Mapping

from feeder.radial.core.topology import Part, Pickup
from feeder.radial.transfer.knapsack import Chosen, Packing, TreeKnapsack
from feeder.radial.transfer.power_flow import Refusal

_MOST_CUTS, _MOST_RETRIES, _MOST_TRIED_BESIDE = 40, 8, 24
_MOST_ALTERNATIVES = 256
_MOST_BLOCKS_TO_CUT = 150  # with more, as where every low-voltage cable has a switch, cuts would never close the gap
_FEW_TRIES = 4


class StageChoice:
    """`whole` feeds every island, where that is known to hold. `check` is the power flow."""

    def __init__(
        self,
        knapsack: TreeKnapsack,
        whole: tuple[Part, ...],
        check: Callable[[tuple[Part, ...]], Refusal | None] | None,
    ) -> None:
        self.knapsack, self.blocks, self._check = knapsack, knapsack.blocks, check
        self._chosen: dict[int, tuple[Chosen, int]] = {}
        if packing := whole and knapsack.packing_of(self.blocks.fed_by(whole)):
            self._chosen[0] = Chosen(packing, packing.worth), 0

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
        return self.knapsack.keeping(kept).every(_MOST_ALTERNATIVES, least)

    def refusal(self, packing: Packing, kept: Mapping[int, int]) -> Refusal | None:
        """What is kept was checked when it was made, and is not checked again."""
        if self._check is None or (fed_by := packing.fed_by()) == kept:
            return None
        return self._check(self.blocks.parts(fed_by)) if fed_by else None

    def pickup(self, packing: Packing, *, names_stops: bool) -> Pickup:
        stops = {*self.knapsack.stops(packing), *self._refused_beside(packing)} if names_stops else ()
        return Pickup(self.blocks.parts(packing.fed_by()), tuple(sorted(stops)))

    def _search(self, knapsack: TreeKnapsack, least: int) -> Chosen:
        if self._check and len(self.blocks.head) > _MOST_BLOCKS_TO_CUT:
            packing, most = knapsack.within({}, greedy=True).best(least)
            if refusal := self.refusal(packing, knapsack.kept):
                return Chosen(self._topped_up(knapsack, self._smaller(knapsack, packing, refusal)), most)
        for _ in range(_MOST_CUTS):
            packing, most = knapsack.best(least)
            if packing.worth < least or (refusal := self.refusal(packing, knapsack.kept)) is None:
                is_accepted = packing.worth >= least or self._check is None
                return Chosen(packing if is_accepted else knapsack.kept_packing, most)
            if not knapsack.obeys_refusals or len(self.blocks.head) > _MOST_BLOCKS_TO_CUT:
                break
            knapsack.refuse(self._least_refused(packing, refusal))
        return Chosen(self._topped_up(knapsack, self._smaller(knapsack, packing, refusal)), most)

    def _least_refused(self, packing: Packing, refusal: Refusal) -> dict[int, int]:
        """By halving the order in which the blocks were added, and then by leaving out each outermost one."""

        def is_refused(fed: list[tuple[int, int]]) -> bool:
            return bool(self._check and fed and self._check(self.blocks.parts(dict(fed))))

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

    def _smaller(self, knapsack: TreeKnapsack, packing: Packing, refusal: Refusal | None) -> Packing:
        """Allows the ties that are to blame ever fewer kW."""
        budgets: dict[int, tuple[int, float]] = {}
        for _ in range(_MOST_RETRIES):
            if refusal is None:
                return knapsack.packing_of(dict(reversed(packing.fed_by().items()))) or knapsack.kept_packing
            for end, head, cuts in self.blocks.parts(packing.fed_by()):
                if end in refusal.ends:
                    budgets[end] = refusal.limit, refusal.fraction * knapsack.routes.kw_of(head, cuts)
            packing, _ = knapsack.within(budgets, greedy=len(self.blocks.head) > _MOST_BLOCKS_TO_CUT).best(0)
            if packing.worth <= knapsack.kept_packing.worth:
                break
            refusal = self.refusal(packing, knapsack.kept)
        return knapsack.kept_packing

    def _topped_up(self, knapsack: TreeKnapsack, packing: Packing) -> Packing:
        """Adds one block at a time, until none beside it is accepted or too many have been refused."""
        refused: set[tuple[int, int]] = set()
        for _ in range(_FEW_TRIES if (count := len(self.blocks.head)) > _MOST_BLOCKS_TO_CUT else 2 * count):
            fitting = (each for each in self._larger(packing) if each[0] not in refused)
            if (first := next(fitting, None)) is None or len(refused) == _MOST_TRIED_BESIDE:
                break
            if self.refusal(first[1], knapsack.kept):
                refused.add(first[0])
            else:
                packing = first[1]
        return packing

    def _refused_beside(self, packing: Packing) -> Iterator[tuple[int, int]]:
        """For the blocks beside it that fit the ratings, their island and what the power flow finds wrong."""
        for _, ((block, _), larger) in zip(range(_MOST_TRIED_BESIDE), self._larger(packing), strict=False):
            if refusal := self.refusal(larger, {}):
                yield self.blocks.island_head(block), refusal.limit

    def _larger(self, packing: Packing) -> Iterator[tuple[tuple[int, int], Packing]]:
        for each in self.knapsack.beside(packing):
            if larger := self.knapsack.with_blocks(packing, [each]):
                yield each, larger
