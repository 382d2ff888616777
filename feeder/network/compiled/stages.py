"""The stages of restoration. The radial engine, the mesh engine and the optimiser all take theirs from here."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from feeder.arrays import Floats, Ints
from feeder.network.compiled.model import Network
from feeder.network.compiled.times import SAME_TIME_H

TRIP = -1  # the stage before all others, in which only protection has acted


@dataclass(frozen=True)
class Stages:
    """One for each distinct remote time, in rising order, and then one for each distinct time of a crew."""

    time_h: Floats
    first_crew: int

    @staticmethod
    def of(remote_h: Floats, switching_h: Floats, network: Network | None = None) -> Stages:
        """For devices with those times, and for the network's ties that have no device, which close in no time."""
        bare_h = [0.0] * (network is not None and bool((network.ties.device < 0).any()))
        remote_h, crew_h = np.unique(remote_h[~np.isnan(remote_h)]), np.unique(np.append(switching_h, bare_h))
        return Stages(np.concatenate([remote_h, crew_h]), len(remote_h))

    @property
    def never(self) -> int:
        """The stage that never comes."""
        return len(self.time_h)

    def stage(self, remote_h: Floats, switching_h: Floats) -> Ints:
        """The first at which each device can be used."""
        by_command = np.searchsorted(self.time_h[: self.first_crew], remote_h)
        return np.where(np.isnan(remote_h), self.crew_stage(switching_h), by_command)

    def crew_stage(self, switching_h: Floats) -> Ints:
        return self.first_crew + np.searchsorted(self.time_h[self.first_crew :], switching_h)


def deadline_h(repaired_h: Floats | float) -> Floats | float:
    """A switching step is taken only if it ends before this, and so before the repair."""
    return repaired_h - SAME_TIME_H
