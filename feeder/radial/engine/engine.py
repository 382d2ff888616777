"""The interruptions that faults cause. Indices, the matrix, explanations, simulations and plans all start here."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from feeder.arrays import Floats, Ints, Mask, distinct_rows, first_rows
from feeder.network.compiled.causes import Kind
from feeder.network.compiled.model import Network
from feeder.network.compiled.times import SAME_TIME_H
from feeder.radial.core.interruptions import Faults, Interruptions
from feeder.radial.core.stages import find_stages
from feeder.radial.engine.dispatch import FaultDispatch, ties_before_closing
from feeder.radial.engine.general import GeneralMethod
from feeder.radial.fast.batches import FastPath

_DEFINED_IN_BATCH = 20_000  # faults, which bounds the memory


class Engine:
    """Without `switching`, all that is interrupted waits for the repair.

    With `certain`, every device works, and transfers are judged at the highest level of load. With `names_stops`, a
    pickup is sure to name the limits that keep the rest out.
    """

    def __init__(
        self, network: Network, *, switching: bool = True, certain: bool = False, names_stops: bool = False
    ) -> None:
        self.network = network
        self.switching, self.certain, self._names_stops = switching, certain, names_stops
        self.stages = find_stages(network, certain=certain)
        self.fast = FastPath(network, self.stages, switching=switching)

    def failing(self) -> Faults:
        """A fault for each cause of forced outages."""
        sections, causes = self.network.sections, self.network.causes
        further = np.flatnonzero(causes.kind[len(sections.ids) :] != Kind.PLANNED) + len(sections.ids)
        return Faults.on(self.network, np.append(sections.order[sections.failure_rate[sections.order] > 0], further))

    def planned(self) -> Faults:
        return Faults.on(self.network, np.flatnonzero(self.network.causes.kind == Kind.PLANNED))

    def alike(self, faults: Faults) -> tuple[Faults, Ints]:
        """One fault for each group that all do the same, having one zone and the same times; and each fault's group."""
        network, causes = self.network, self.network.causes
        group = causes.zone[faults.cause] if network.whole_zone_waits else faults.cause
        kinds = [
            column[faults.cause].astype(float) for column in (causes.kind, causes.device) if network.further_causes
        ]
        group = distinct_rows(group, *faults.times_h, *kinds)
        return faults[first_rows(group)], group

    def sustained(self, duration_h: Floats) -> Mask:
        return duration_h > self.network.momentary_h + SAME_TIME_H

    def interruptions(self, faults: Faults) -> Iterator[Interruptions]:
        """All that the faults do: each by a fast path if one is valid for it, and otherwise by the definition."""
        is_basic = self.network.features <= {"patrols"}  # the search is in the faults' times already
        if is_basic and faults.sample is None and not ties_before_closing(self.network, self.stages).any():
            yield from self.fast.forced(faults)
            return
        kind = self.network.causes.kind[faults.cause]
        is_fast = ~self.dispatch.needs_definition(faults.cause, sampled=faults.sample is not None)
        temporary, planned = kind == Kind.TEMPORARY, kind == Kind.PLANNED
        for find, where in (
            (self.fast.forced, is_fast & ~temporary & ~planned),
            (self.by_definition, ~is_fast),
            (self.fast.temporary, is_fast & temporary),
            (self.fast.planned, is_fast & planned),
        ):
            if len(fault := np.flatnonzero(where)):
                yield from (replace(rows, fault=fault[rows.fault]) for rows in find(faults[fault]))

    def by_definition(self, faults: Faults) -> Iterator[Interruptions]:
        """Valid for every fault. Its rows also name each device that is operated."""
        for start in range(0, len(faults.cause), _DEFINED_IN_BATCH):
            some = faults[np.arange(start, min(start + _DEFINED_IN_BATCH, len(faults.cause)))]
            near = self.dispatch.reaches_backup(some.cause) if self.network.backups else None
            yield from (replace(rows, fault=rows.fault + start) for rows in self.general.interruptions(some, near))

    @property
    def has_used_definition(self) -> bool:
        return "general" in vars(self)

    @cached_property
    def general(self) -> GeneralMethod:
        options = {"switching": self.switching, "certain": self.certain, "names_stops": self._names_stops}
        return GeneralMethod(self.network, self.stages, **options)

    @cached_property
    def dispatch(self) -> FaultDispatch:
        return FaultDispatch(self.network, self.stages, switching=self.switching)
