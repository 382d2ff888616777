"""What an interruption contributes to an index, for each switching step that may end it.

Step 2s restores from the source at stage s, and step 2s + 1 transfers. Then come the repair, and the repair that has
waited for a transfer.
"""

from collections.abc import Callable

import numpy as np

from feeder.arrays import Floats, Mask
from feeder.network.compiled.model import Network
from feeder.network.compiled.times import RETURN, SAME_TIME_H
from feeder.radial.analysis.indices import Quantity
from feeder.radial.analysis.sensitivity import amount_of
from feeder.radial.core.interruptions import RestorationMode, waiting_h
from feeder.radial.core.stages import FeasibleSteps, Stages


def step_contributions(network: Network, stages: Stages, times_h: Floats, quantity: Quantity, sector: int) -> Floats:
    """(faults, steps): what a part adds to the quantity if that step brings it back."""

    def price(_: RestorationMode, duration_h: Floats) -> Floats:
        return amount_of(network, quantity, sector, duration_h)

    return by_step(stages, times_h, price)


def by_step(
    stages: Stages,
    times_h: Floats,
    price_of: Callable[[RestorationMode, Floats], Floats],
    at_least: tuple[Mask, FeasibleSteps] | None = None,
) -> Floats:
    """The same for any price of an interruption, which is given its mode and its durations as (faults, steps).

    For the faults that `at_least` marks, the least of that and of every later step that is feasible, since a step may
    fall short in ways not modelled.
    """

    def price(ending: RestorationMode, stage_h: Floats | float = 0.0) -> Floats:
        return price_of(ending, waiting_h(ending, times_h, np.arange(times_h.shape[1]))[:, None] + stage_h)

    remote_h, crew_h = np.split(stages.time_h, [stages.first_crew])
    back = price(RestorationMode.SWITCH_BACK) * (times_h[RETURN] > SAME_TIME_H)[:, None]
    prices = np.empty((times_h.shape[1], stages.never + 1, 2))
    prices[:, : len(remote_h)] = price(RestorationMode.REMOTE_RESTORE, remote_h)[:, :, None]
    prices[:, len(remote_h) : -1, 0] = price(RestorationMode.CREW_RESTORE, crew_h)
    prices[:, len(remote_h) : -1, 1] = price(RestorationMode.CREW_TRANSFER, crew_h) + back
    prices[:, -1] = np.hstack([price(RestorationMode.REPAIR_ONLY), price(RestorationMode.REPAIR_AFTER_TRANSFER)])
    exact = prices.reshape(len(prices), -1).copy()
    if at_least is None or not at_least[0].any():
        return exact
    is_least, feasible = at_least
    taken = np.stack(feasible.takes(stages, np.arange(stages.never)[:, None]), axis=2)
    prices[:, :-1][~taken.swapaxes(0, 1)] = np.inf
    least = np.minimum.accumulate(prices.reshape(len(prices), -1)[:, ::-1], axis=1)[:, ::-1]
    least[:, -1] = least[:, -2]
    return np.where(is_least[:, None], least, exact)
