"""Whether the repair waits for a crew's transfer (state IE), when ties may fail.

An island gets a crew transfer of load if one of its ties works, unless remote steps have served all its loads already.
Different islands have different ties, so these events are independent. But a point that waits inside an island knows
that its own ties failed, and so only the other islands count for it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from feeder.network.arrays import Floats, Ints, expand, range_sums, ratio
from feeder.radial.areas import Dead, Weights
from feeder.radial.islands import NO_TRANSFERS, Layouts
from feeder.radial.steps import Steps


@dataclass(frozen=True)
class Delays:
    """The trips after which a crew may transfer load first.

    A point is in state I, and not IE, with the chance `undelayed_prob` × its share in `undelayed`.
    """

    trip: Ints
    undelayed_prob: Floats
    undelayed: Dead


def find_delays(layouts: Layouts, steps: Steps, first_crew: int, load_count: Weights) -> Delays:
    """`steps` are the taken steps of the trips whose transfers take time."""
    position = np.arange(len(steps.trip))
    remote_layout = steps.layout[np.maximum.accumulate(np.where(steps.stage < first_crew, position, 0))]
    is_last = steps.is_last
    by_crew = np.isin(steps.trip, steps.trip[steps.layout != remote_layout])

    # An island's fate is settled when the top moves past it, or at the end.
    row = np.flatnonzero(by_crew & (steps.stage >= first_crew) & (is_last | (steps.top != np.roll(steps.top, -1))))
    count = len(layouts.opening)
    pairs, pair = np.unique(np.append(0, steps.layout[row] * count + remote_layout[row]), return_inverse=True)
    given, none_prob = _given_no_crew_transfer(layouts, pairs // count, pairs % count, load_count)
    pair, last = pair[1:], is_last[row]

    after, upto = given.below(pair, steps.top[row])
    staying = given.below(np.where(last, NO_TRANSFERS, pair), np.roll(steps.top, -1)[row])
    log_prob, zeros = (
        range_sums(values, after + 1, upto + 1) - range_sums(values, staying[0] + 1, staying[1] + 1)
        for values in _logs(none_prob)
    )
    trip, which = np.unique(steps.trip[row], return_inverse=True)
    prob = np.exp(np.minimum(np.bincount(which, log_prob), 0)) * (np.bincount(which, zeros) == 0)
    undelayed = Dead(given, steps.top[row], after, upto)[np.flatnonzero(last)]
    delayed = np.flatnonzero(prob < 1)
    return Delays(trip[delayed], prob[delayed], undelayed[delayed])


def _given_no_crew_transfer(layouts: Layouts, crew: Ints, remote: Ints, load_count: Weights) -> tuple[Layouts, Floats]:
    """Each crew layout as it is if no crew transfers load, and for each of its slots the chance of that."""
    pair, slot = expand(layouts.opening[crew], layouts.opening[crew + 1])
    island = layouts.island[slot]
    loads = np.where(layouts.island >= 0, load_count.below[layouts.island], 0.0)
    after, upto = layouts.below(np.where(island >= 0, remote[pair], NO_TRANSFERS), island)
    log_prob, zeros, remote_loads = (
        range_sums(values, after + 1, upto + 1)
        for values in (*_logs(np.where(loads > 0, layouts.served_prob, 1.0)), loads)
    )
    all_remote_prob = np.exp(log_prob) * ((zeros == 0) & (remote_loads == loads[slot]))
    unserved_prob = 1 - layouts.served_prob[slot]
    none_prob = np.where(loads[slot] > 0, np.minimum(unserved_prob + all_remote_prob, 1), 1.0)
    opening = np.append(np.flatnonzero(island < 0), len(slot))
    return Layouts(layouts.zones, opening, pair, island, 1 - ratio(unserved_prob, none_prob)), none_prob


def _logs(prob: Floats) -> tuple[Floats, Floats]:
    """Two arrays whose sums give a product: the logarithms, and a count of the zeros."""
    return np.log(np.where(prob > 0, prob, 1.0)), (prob == 0).astype(float)
