"""The ways in which an interruption ends, and how long each takes."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

import numpy as np

from feeder.network.arrays import Floats, Ints
from feeder.network.model import REPAIR, RESPONSE, RETURN, TRANSFER, Network
from feeder.radial.areas import Area
from feeder.tables.table import Cells

STATES = ("N", "R", "T", "I", "IE")


class Ending(Enum):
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

    def __init__(self, state: str, description: str, waits_on: tuple[int, ...]) -> None:
        self.state, self.description, self.waits_on = state, description, waits_on


@dataclass(frozen=True)
class Faults:
    """Faults with their times, which need not be their causes' own: a plan or a simulation tries others.

    `luck`, from 0 up to 1, picks one outcome for each fault, which then has the chance 1.
    """

    cause: Ints  # into Network.causes, which starts with the sections
    times_h: Floats  # (4, faults)
    luck: Floats | None = None

    def __post_init__(self) -> None:
        # Otherwise numpy copies the whole array each time that a batch takes some columns.
        object.__setattr__(self, "times_h", np.ascontiguousarray(self.times_h))

    @classmethod
    def on(cls, network: Network, cause: Ints) -> Faults:
        return cls(cause, network.causes.times_h.take(cause, axis=1))

    def __getitem__(self, rows: Ints) -> Faults:
        return Faults(self.cause[rows], self.times_h.take(rows, axis=1), None if self.luck is None else self.luck[rows])


@dataclass(frozen=True)
class Interruptions:
    """Interruptions that end in one way: for each row, that of an area, with a chance, after a fault.

    A negative chance takes back a part of another row. The rows of one fault sum to what it does at every point.
    """

    ending: Ending
    fault: Ints
    tripped: Ints  # the zone whose head opened
    prob: Floats
    stage: Ints | None
    duration_h: Floats
    area: Area
    played: Cells | None = (
        None  # where the fault was played through: the pickups before and after the step, and its tops
    )

    def __getitem__(self, rows: Ints) -> Interruptions:
        stage = None if self.stage is None else self.stage[rows]
        return Interruptions(
            self.ending,
            self.fault[rows],
            self.tripped[rows],
            self.prob[rows],
            stage,
            self.duration_h[rows],
            self.area[rows],
            None if self.played is None else self.played[rows],
        )


def waiting_h(ending: Ending, times_h: Floats, column: Ints) -> Floats:
    """The part of a duration that comes from the failed section's times."""
    return sum((times_h[time][column] for time in ending.waits_on), np.zeros(len(column)))
