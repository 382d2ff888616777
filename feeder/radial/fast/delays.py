"""The probability that the repair waits for a crew's load transfer (state IE), when ties may fail.

An island gets a crew transfer of load if one of its ties works, unless remote steps have served all its loads already.
Different islands have different ties, so these events are independent. But a point that waits inside an island knows
that its own ties failed, and so only the other islands count for it.
"""

from dataclasses import dataclass

import numpy as np

from feeder.arrays import Floats, Ints, RangeSums, expand, ratio
from feeder.network.compiled.model import Network
from feeder.radial.core.areas import NO_TRANSFERS, OutageInterval, TransferSets, Weights
from feeder.radial.fast.steps import Steps


@dataclass(frozen=True)
class Delays:
    """The trips after which a crew may transfer load first.

    A point is in state I, and not IE, with the probability `undelayed_prob` × its share in `undelayed`.
    """

    trip: Ints
    undelayed_prob: Floats
    undelayed: OutageInterval


class DelayFinder:
    def __init__(self, network: Network, transfer_sets: TransferSets, first_crew: int) -> None:
        self._transfer_sets, self._first_crew = transfer_sets, first_crew
        loads_below = Weights(network, network.loads.point, np.ones(len(network.loads.point))).below
        self._loads = np.where(transfer_sets.island >= 0, loads_below[transfer_sets.island], 0.0)
        self._load_sums = RangeSums(self._loads)
        self._served_sums = [
            RangeSums(part) for part in _logs(np.where(self._loads > 0, transfer_sets.served_prob, 1.0))
        ]

    def find(self, steps: Steps) -> Delays:
        """`steps` are the taken steps of the trips whose transfers take time."""
        by_crew = steps.stage >= self._first_crew
        remote_set = steps.transfer_set[np.maximum.accumulate(np.where(by_crew, 0, np.arange(len(by_crew))))]
        is_last = steps.is_last
        transfers = np.isin(steps.trip, steps.trip[steps.transfer_set != remote_set])

        # An island's fate is settled when the top moves past it, or at the end.
        row = np.flatnonzero(transfers & by_crew & (is_last | (steps.top != np.roll(steps.top, -1))))
        count = len(self._transfer_sets.opening)
        pairs, pair = np.unique(np.append(0, steps.transfer_set[row] * count + remote_set[row]), return_inverse=True)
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
        undelayed = OutageInterval(given, steps.top[row], after, upto)[np.flatnonzero(last)]
        delayed = np.flatnonzero(prob < 1)
        return Delays(trip[delayed], prob[delayed], undelayed[delayed])

    def _given_no_crew_transfer(self, crew: Ints, remote: Ints) -> tuple[TransferSets, Floats]:
        """Each crew's transfer set given that no crew moves load, and for each of its slots the probability of that."""
        transfer_sets = self._transfer_sets
        pair, slot = expand(transfer_sets.opening[crew], transfer_sets.opening[crew + 1])
        island, loads = transfer_sets.island[slot], self._loads[slot]
        after, upto = transfer_sets.below(np.where(island >= 0, remote[pair], NO_TRANSFERS), island)
        log_prob, zeros, remote_loads = (sums(after + 1, upto + 1) for sums in (*self._served_sums, self._load_sums))
        all_remote_prob = np.exp(log_prob) * ((zeros == 0) & (remote_loads == loads))
        unserved_prob = 1 - transfer_sets.served_prob[slot]
        none_prob = np.where(loads > 0, np.minimum(unserved_prob + all_remote_prob, 1), 1.0)
        opening = np.append(np.flatnonzero(island < 0), len(slot))
        return TransferSets(transfer_sets.zones, opening, pair, island, 1 - ratio(unserved_prob, none_prob)), none_prob


def _logs(prob: Floats) -> tuple[Floats, Floats]:
    """Two arrays whose sums give a product: the logarithms, and a count of the zeros."""
    return np.log(np.where(prob > 0, prob, 1.0)), (prob == 0).astype(float)
