"""Faults, the interruptions that they cause, and the modes of restoration that end those, each with its duration."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np

from feeder.arrays import Floats, Ints
from feeder.network.compiled.model import Network
from feeder.network.compiled.times import REPAIR, RESPONSE, RETURN, TRANSFER
from feeder.radial.core.areas import Area
from feeder.radial.core.topology import Part
from feeder.tables.table import Cells

STATES = ("N", "R", "T", "I", "IE")


class RestorationMode(Enum):
    """Its state, its description, and the failed section's times that it waits on besides its stage's own."""

    REMOTE_RESTORE = ("R", "remote switching", ())
    REMOTE_TRANSFER = ("T", "remote transfer", ())
    CREW_RESTORE = ("R", "crew switching", (RESPONSE,))
    CREW_TRANSFER = ("T", "crew transfer", (RESPONSE, TRANSFER))
    SWITCH_BACK = ("T", "switching back", (RETURN,))
    REPAIR_ONLY = ("I", "repair", (RESPONSE, REPAIR))
    REPAIR_AFTER_TRANSFER = ("IE", "repair after transfers", (RESPONSE, TRANSFER, REPAIR))
    RECLOSE = ("R", "reclosing", ())
    RESET = ("R", "a crew, after a temporary fault", (RESPONSE,))
    BACKUP = ("T", "backup supply", ())
    CREW_BACKUP = ("T", "backup supply, after crew switching", (RESPONSE, TRANSFER))
    SWITCHING_AFTER_BACKUP = ("T", "switching, after the backup has stopped", ())
    REPAIR_AFTER_BACKUP = ("T", "repair, after the backup has stopped", (REPAIR,))

    def __init__(self, state: str, description: str, waits_on: tuple[int, ...]) -> None:
        self.state, self.description, self.waits_on = state, description, waits_on


class BackupUse(NamedTuple):
    """The supply that ends an interruption or, for a later interruption, the one whose stop began it."""

    part: Part  # its `end` is the backup
    start_h: float  # of the interruption, from the fault


@dataclass(frozen=True)
class Faults:
    """Faults with their times, which need not be their causes' own: a plan or a simulation tries others.

    `sample`, from 0 up to 1, picks one outcome for each fault, which then has the probability 1.
    """

    cause: Ints  # into Network.causes, which starts with the sections
    times_h: Floats  # (4, faults)
    sample: Floats | None = None

    def __post_init__(self) -> None:
        # Otherwise numpy copies the whole array each time that a batch takes some columns.
        object.__setattr__(self, "times_h", np.ascontiguousarray(self.times_h))

    @classmethod
    def on(cls, network: Network, cause: Ints) -> Faults:
        return cls(cause, network.causes.times_h.take(cause, axis=1))

    def __getitem__(self, rows: Ints) -> Faults:
        return Faults(
            self.cause[rows], self.times_h.take(rows, axis=1), None if self.sample is None else self.sample[rows]
        )


@dataclass(frozen=True)
class Interruptions:
    """Interruptions that end in one way: for each row, that of an area, with a probability, after a fault.

    A negative probability takes back a part of another row. The rows of one fault sum to what it does at every point.
    """

    mode: RestorationMode
    fault: Ints
    tripped: Ints  # the zone whose head opened
    prob: Floats
    stage: Ints | None
    duration_h: Floats
    area: Area
    switching: Cells | None = None  # by the definition: the switching steps before and after each ends
    backup: Cells | None = None  # in the modes of a backup: a BackupUse for each

    def __getitem__(self, rows: Ints) -> Interruptions:
        stage = None if self.stage is None else self.stage[rows]
        return Interruptions(
            self.mode,
            self.fault[rows],
            self.tripped[rows],
            self.prob[rows],
            stage,
            self.duration_h[rows],
            self.area[rows],
            None if self.switching is None else self.switching[rows],
            None if self.backup is None else self.backup[rows],
        )


def waiting_h(mode: RestorationMode, times_h: Floats, column: Ints) -> Floats:
    """The part of a duration that comes from the failed section's times."""
    return sum((times_h[time][column] for time in mode.waits_on), np.zeros(len(column)))
