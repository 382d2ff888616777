"""Counts, sums and ranks the minimal cut sets on their diagram, without listing them."""

import heapq
import itertools
from typing import Any, NamedTuple, TypeVar

import numpy as np

from feeder.arrays import Floats
from feeder.faulttree.bdd.diagram import FIRST_EVENT, DecisionDiagram

Number = TypeVar("Number", int, float, complex)

_MOST_BITS = 8e9
_STEP = 1e-170  # its square is 0
_SPARE_TRIES = 20_000


class Sums(NamedTuple):
    probability: float
    frequency: float
    probability_with: Floats  # of the cut sets that hold each event
    frequency_with: Floats


def totals(cuts: DecisionDiagram, weights: list[Number]) -> list[Number]:
    """For each slot, the sum over its sets of the product of their events' weights."""
    total: list[Any] = [0, 1, *weights]
    for test, high, low in cuts.nodes:
        total.append(total[test] * total[high] + total[low])
    return total


def count_by_order(cuts: DecisionDiagram, counts: list[int]) -> dict[int, int] | None:
    """One long integer holds a slot's count of each order, in a fixed number of bits. None if they get too long."""
    width, events = max(counts).bit_length(), cuts.first - FIRST_EVENT
    packed, lowest, bits = [0, 1, *[1] * events], [0, 0, *[1] * events], 0
    for test, high, low in cuts.nodes:
        taken, order = packed[test] * packed[high], lowest[test] + lowest[high]
        if not taken:
            taken, order = packed[low], lowest[low]
        elif packed[low] and order >= lowest[low]:
            taken, order = (taken << width * (order - lowest[low])) + packed[low], lowest[low]
        elif packed[low]:
            taken += packed[low] << width * (lowest[low] - order)
        packed.append(taken)
        lowest.append(order)
        if (bits := bits + taken.bit_length()) > _MOST_BITS:
            return None
    digits = f"{packed[cuts.root]:b}"
    by_order = (int(digits[max(end - width, 0) : end], 2) for end in range(len(digits), 0, -width))
    return {order: count for order, count in enumerate(by_order, start=lowest[cuts.root]) if count}


def sums(cuts: DecisionDiagram, chance: Floats, rate: Floats) -> Sums:
    """Σ Π q and Σ Σ λ_i Π_{j≠i} q_j. The second is the derivative of the first, found by a complex step."""
    weights = chance + 1j * _STEP * rate
    total = totals(cuts, weights.tolist())
    reach = [0j] * cuts.size
    reach[cuts.root] = 1
    for slot, (test, high, low) in cuts.backwards():
        above = reach[slot]
        reach[low] += above
        reach[high] += above * total[test]
        reach[test] += above * total[high]
    with np.errstate(all="ignore"):
        whole, held = complex(total[cuts.root]), weights * np.array(reach[FIRST_EVENT : cuts.first])
        return Sums(whole.real, whole.imag / _STEP, held.real, held.imag / _STEP)


def lone_events(cuts: DecisionDiagram) -> list[int]:
    """The events that are a cut set alone."""
    found, pending = [], [cuts.root]
    while pending:
        if (slot := pending.pop()) >= cuts.first:
            test, high, low = cuts.nodes[slot - cuts.first]
            pending += [low, test] if high == 1 else [low]
        elif slot >= FIRST_EVENT:
            found.append(slot - FIRST_EVENT)
    return found


def leading(
    cuts: DecisionDiagram, counts: list[int], chance: Floats, rate: Floats | None, wanted: int
) -> tuple[list[list[int]], bool]:
    """The sets of highest frequency, or with no `rate` of highest probability; and whether that is proven.

    Branch and bound. Each try follows the better bound down to a whole set, and queues the branches that it passes.
    """
    if not counts[cuts.root] or not wanted:
        return [], True
    best_p, best_f = _bounds(cuts, chance, np.zeros(len(chance)) if rate is None else rate)

    def before(slot: int, rest: Any) -> Any:
        """A linked list of the slots still to choose from, each with the bounds for itself and those after it."""
        return slot, rest, best_p[slot] * rest[2], best_f[slot] * rest[2] + best_p[slot] * rest[3]

    def bound(p: float, f: float, ahead: Any) -> float:
        return p * ahead[2] if rate is None else f * ahead[2] + p * ahead[3]

    done, serial = (None, None, 1.0, 0.0), itertools.count()
    queue: list[Any] = [(-np.inf, 0, 1.0, 0.0, before(cuts.root, done), None)]
    found: list[Any] = []  # a heap, with the least first
    floor = -1.0
    for _ in range(4 * wanted + _SPARE_TRIES):
        if not queue or -queue[0][0] <= floor:
            break
        _, _, p, f, ahead, chosen = heapq.heappop(queue)
        while ahead is not done:
            slot, ahead = ahead[:2]
            if slot >= cuts.first:
                test, high, low = cuts.nodes[slot - cuts.first]
                if not counts[low] or not counts[test] or not counts[high]:
                    ahead = before(low, ahead) if counts[low] else before(test, before(high, ahead))
                    continue
                ahead, other = before(test, before(high, ahead)), before(low, ahead)
                if (passed := bound(p, f, other)) > (taken := bound(p, f, ahead)):
                    ahead, other, passed = other, ahead, taken
                if passed > floor:
                    heapq.heappush(queue, (-passed, -next(serial), p, f, other, chosen))
            elif slot >= FIRST_EVENT:
                p, f, chosen = p * best_p[slot], f * best_p[slot] + p * best_f[slot], (slot - FIRST_EVENT, chosen)
        (heapq.heappush if len(found) < wanted else heapq.heappushpop)(
            found, (bound(p, f, done), -next(serial), chosen)
        )
        if len(found) == wanted:
            floor = found[0][0] * (1 + 1e-12)  # sets that differ by rounding alone are ties
    return [_unlinked(chosen) for *_, chosen in sorted(found, reverse=True)], not queue or -queue[0][0] <= floor


def _bounds(cuts: DecisionDiagram, chance: Floats, rate: Floats) -> tuple[list[float], list[float]]:
    """For each slot, the highest probability of its sets, and a figure that the frequency of none exceeds."""
    best_p, best_f = [0.0, 1.0, *chance.tolist()], [0.0, 0.0, *rate.tolist()]
    for test, high, low in cuts.nodes:
        p, f = best_p[test] * best_p[high], best_f[test] * best_p[high] + best_p[test] * best_f[high]
        best_p.append(p if p > best_p[low] else best_p[low])
        best_f.append(f if f > best_f[low] else best_f[low])
    return best_p, best_f


def _unlinked(chosen: Any) -> list[int]:
    events = []
    while chosen:
        event, chosen = chosen
        events.append(event)
    return sorted(events)
