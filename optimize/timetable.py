"""The stages that purchases could bring about, which of them a fault has time for, and what each step costs.

Step 2s restores from the source at stage s, and step 2s + 1 transfers. Then come the repair, and the repair that has
waited for a transfer.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from feeder.network.arrays import Floats, Ints, Mask
from feeder.network.model import REPAIR, RESPONSE, RETURN, TRANSFER, Network
from feeder.radial.indices import Quantity
from feeder.radial.outcomes import Ending, waiting_h
from feeder.radial.response import amount_of
from feeder.radial.steps import SAME_TIME_H


@dataclass(frozen=True)
class Timetable:
    """The remote stages in rising time, and then the crew's."""

    time_h: Floats
    first_crew: int

    @classmethod
    def of(cls, network: Network, remote_h: Floats, switching_h: Floats) -> Timetable:
        """For devices with those times, and for the network's ties that have no device."""
        remote_h = np.unique(remote_h[~np.isnan(remote_h)])
        crew_h = np.unique(np.append(switching_h, [0.0] * bool((network.ties.device < 0).any())))
        return cls(np.concatenate([remote_h, crew_h]), len(remote_h))

    @property
    def never(self) -> int:
        return len(self.time_h)

    def stage(self, remote_h: Floats, switching_h: Floats) -> Ints:
        """At which each device can first be used."""
        remote, crew = np.split(self.time_h, [self.first_crew])
        by_crew = self.first_crew + np.searchsorted(crew, switching_h)
        return np.where(np.isnan(remote_h), by_crew, np.searchsorted(remote, remote_h))


@dataclass(frozen=True)
class Pace:
    """Which steps end before each fault's repair: those of the stages below these."""

    remote: Ints
    crew_restore: Ints
    crew_transfer: Ints
    delays: Mask  # a crew's transfer holds the repair up

    @classmethod
    def of(cls, timetable: Timetable, times_h: Floats) -> Pace:
        first, repair_h = timetable.first_crew, times_h[REPAIR] - SAME_TIME_H
        remote_h, crew_h = np.split(timetable.time_h, [first])
        transfer = first + np.searchsorted(crew_h, repair_h - times_h[TRANSFER])
        return cls(
            np.searchsorted(remote_h, times_h[RESPONSE] + repair_h),
            first + np.searchsorted(crew_h, repair_h),
            transfer,
            (times_h[TRANSFER] > SAME_TIME_H) & (transfer > first),
        )

    def __getitem__(self, rows: Ints) -> Pace:
        return Pace(*(column[rows] for column in vars(self).values()))

    def takes(self, timetable: Timetable, stage: Ints) -> tuple[Mask, Mask]:
        """Whether each stage restores, and whether it transfers."""
        remote = stage < timetable.first_crew
        restores, transfers = (np.where(remote, self.remote, crew) for crew in (self.crew_restore, self.crew_transfer))
        return stage < restores, stage < transfers


def step_prices(
    network: Network,
    timetable: Timetable,
    times_h: Floats,
    quantity: Quantity,
    sector: int,
    *,
    at_least: Mask | None = None,
) -> Floats:
    """(faults, steps): what a part adds to the quantity if that step brings it back.

    Where `at_least`, the least of that and of every later step, since a step may fall short in ways not modelled.
    """

    def price(ending: Ending, stage_h: Floats | float = 0.0) -> Floats:
        duration_h = waiting_h(ending, times_h, np.arange(times_h.shape[1]))[:, None] + stage_h
        return amount_of(network, quantity, sector, duration_h)

    remote_h, crew_h = np.split(timetable.time_h, [timetable.first_crew])
    back = price(Ending.SWITCH_BACK) * (times_h[RETURN] > SAME_TIME_H)[:, None]
    prices = np.empty((times_h.shape[1], timetable.never + 1, 2))
    prices[:, : len(remote_h)] = price(Ending.REMOTE_RESTORE, remote_h)[:, :, None]
    prices[:, len(remote_h) : -1, 0] = price(Ending.CREW_RESTORE, crew_h)
    prices[:, len(remote_h) : -1, 1] = price(Ending.CREW_TRANSFER, crew_h) + back
    prices[:, -1] = np.hstack([price(Ending.REPAIR_ONLY), price(Ending.REPAIR_AFTER_TRANSFER)])
    exact = prices.reshape(len(prices), -1).copy()
    if at_least is None or not at_least.any():
        return exact
    taken = np.stack(Pace.of(timetable, times_h).takes(timetable, np.arange(timetable.never)[:, None]), axis=2)
    prices[:, :-1][~taken.swapaxes(0, 1)] = np.inf
    least = np.minimum.accumulate(prices.reshape(len(prices), -1)[:, ::-1], axis=1)[:, ::-1]
    least[:, -1] = least[:, -2]
    return np.where(at_least[:, None], least, exact)
