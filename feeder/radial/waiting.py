"""Whether the repair waits for a crew's transfer (state IE), when ties may fail.

An island gets a crew transfer of load if one of its ties works, unless remote steps have served all its loads already.
Different islands have different ties, so these events are independent. But a point that waits inside an island knows
that its own ties failed, and so only the other islands count for it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from feeder.network.arrays import Floats, Ints, RangeSums, expand, ratio
from feeder.network.model import Network
from feeder.radial.areas import Dead, Listed, Weights
from feeder.radial.islands import NO_TRANSFERS, Layouts
from feeder.radial.steps import Steps


@dataclass(frozen=True)
class Delays:
    """The trips after which a crew may transfer load first.

    A point is in state I, and not IE, with the chance `undelayed_prob` × its share in `undelayed`.
    """

    trip: Ints
    undelayed_prob: Floats
    undelayed: Dead | Listed


class DelayFinder:
    def __init__(self, network: Network, layouts: Layouts, first_crew: int) -> None:
        self._layouts, self._first_crew = layouts, first_crew
        loads_below = Weights(network, network.loads.point, np.ones(len(network.loads.point))).below
        self._loads = np.where(layouts.island >= 0, loads_below[layouts.island], 0.0)
        self._load_sums = RangeSums(self._loads)
        self._served_sums = [RangeSums(part) for part in _logs(np.where(self._loads > 0, layouts.served_prob, 1.0))]

    def find(self, steps: Steps) -> Delays:
        """`steps` are the taken steps of the trips whose transfers take time."""
        by_crew = steps.stage >= self._first_crew
        remote_layout = steps.layout[np.maximum.accumulate(np.where(by_crew, 0, np.arange(len(by_crew))))]
        is_last = steps.is_last
        transfers = np.isin(steps.trip, steps.trip[steps.layout != remote_layout])

        # An island's fate is settled when the top moves past it, or at the end.
        row = np.flatnonzero(transfers & by_crew & (is_last | (steps.top != np.roll(steps.top, -1))))
        count = len(self._layouts.opening)
        pairs, pair = np.unique(np.append(0, steps.layout[row] * count + remote_layout[row]), return_inverse=True)
        given, none_prob = self._given_no_crew_transfer(pairs // count, pairs % count)
        pair, last = pair[1:], is_last[row]

        after, upto = given.below(pair, steps.top[row])
        staying = given.below(np.where(last, NO_TRANSFERS, pair), np.roll(steps.top, -1)[row])
        log_prob, zeros = (
            sums(after + 1, upto + 1) - sums(staying[0] + 1, staying[1] + 1)
            for sums in map(RangeSums, _logs(none_prob))
        )
        trip, which = np.unique(steps.trip[row], return_inverse=True)
        prob = np.exp(np.minimum(np.bincount(which, log_prob), 0)) * (np.bincount(which, zeros) == 0)
        undelayed = Dead(given, steps.top[row], after, upto)[np.flatnonzero(last)]
        delayed = np.flatnonzero(prob < 1)
        return Delays(trip[delayed], prob[delayed], undelayed[delayed])

    def _given_no_crew_transfer(self, crew: Ints, remote: Ints) -> tuple[Layouts, Floats]:
        """Each crew layout as it is if no crew transfers load, and for each of its slots the chance of that."""
        layouts = self._layouts
        pair, slot = expand(layouts.opening[crew], layouts.opening[crew + 1])
        island, loads = layouts.island[slot], self._loads[slot]
        after, upto = layouts.below(np.where(island >= 0, remote[pair], NO_TRANSFERS), island)
        log_prob, zeros, remote_loads = (sums(after + 1, upto + 1) for sums in (*self._served_sums, self._load_sums))
        all_remote_prob = np.exp(log_prob) * ((zeros == 0) & (remote_loads == loads))
        unserved_prob = 1 - layouts.served_prob[slot]
        none_prob = np.where(loads > 0, np.minimum(unserved_prob + all_remote_prob, 1), 1.0)
        opening = np.append(np.flatnonzero(island < 0), len(slot))
        return Layouts(layouts.zones, opening, pair, island, 1 - ratio(unserved_prob, none_prob)), none_prob


def _logs(prob: Floats) -> tuple[Floats, Floats]:
    """Two arrays whose sums give a product: the logarithms, and a count of the zeros."""
    return np.log(np.where(prob > 0, prob, 1.0)), (prob == 0).astype(float)
