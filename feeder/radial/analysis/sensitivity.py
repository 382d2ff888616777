"""The sensitivity of the indices to a section's failure rate and times, for the optimiser.

An index is Σ rate × effect over the sections, and a section's effect depends on its own four times alone. The effect is
linear in them, except across certain planes, where a step stops being taken or an interruption turns momentary.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from feeder.arrays import Floats, Ints
from feeder.network.compiled.causes import Kind
from feeder.network.compiled.model import Network
from feeder.network.compiled.times import REPAIR, RESPONSE, RETURN, SAME_TIME_H, TRANSFER
from feeder.radial.analysis.indices import Quantity
from feeder.radial.analysis.totals import quantities, sector_weights
from feeder.radial.core.areas import NO_TRANSFERS, Weights
from feeder.radial.core.interruptions import Faults, Interruptions, RestorationMode
from feeder.radial.core.stages import TRIP
from feeder.radial.engine.engine import Engine

# (normal, level): one rule holds where normal · times ≤ level, and another beyond.
Plane = tuple[tuple[int, ...], float]


@dataclass(frozen=True)
class Measure:
    """Σ quantity × weight over some points. `sector` gives each point's damage function, for a cost."""

    quantity: Quantity
    point: Ints
    weight: Floats
    sector: Ints


def fault_effects(engine: Engine, faults: Faults, measures: Sequence[Measure]) -> tuple[Floats, Floats]:
    """What one fault adds to each measure, (faults, measures), and its slope in each time, (faults, measures, 4)."""
    effect = np.zeros((len(faults.cause), len(measures)))
    slope = np.zeros((*effect.shape, 4))
    found = list(engine.interruptions(faults))
    for column, measure in enumerate(measures):
        for sector, weights in _weights(engine, measure).items():
            for rows in found:
                amount, per_hour = _amounts(engine, rows, measure.quantity, sector)
                reached = rows.prob * rows.area.total(weights)
                np.add.at(effect[:, column], rows.fault, reached * amount)
                for time in rows.mode.waits_on:
                    np.add.at(slope[:, column, time], rows.fault, reached * per_hour)
    return effect, slope


def temporary_causes(network: Network) -> Ints:
    """For each section, the cause that is its temporary faults, or −1."""
    causes, found = network.causes, np.full(len(network.sections.ids), -1)
    temporary = np.flatnonzero(causes.kind == Kind.TEMPORARY)
    found[causes.section[temporary]] = temporary
    return found


class Thresholds:
    """The planes at which some measures may bend or jump."""

    def __init__(self, network: Network, measures: Sequence[Measure]) -> None:
        self._wanted = {measure.quantity for measure in measures}
        self._corners_h, self._has_ties = {network.momentary_h}, bool(len(network.ties.section))
        if "cost_per_kw" in self._wanted:
            self._corners_h |= {corner for damage in network.damage for corner in damage.duration_h[1:-1].tolist()}

    def lasting(self, mode: RestorationMode, stage_h: float = 0.0) -> set[Plane]:
        return {(_normal(*mode.waits_on), corner - stage_h) for corner in self._corners_h}

    def by_crew(self, stage_h: float, transfers: bool) -> set[Plane]:
        found = {(_normal(REPAIR), stage_h)} | self.lasting(RestorationMode.CREW_RESTORE, stage_h)
        if transfers:
            found.add((_normal(REPAIR, less=TRANSFER), stage_h))
            found |= self.lasting(RestorationMode.CREW_TRANSFER, stage_h)
            found |= self.lasting(RestorationMode.SWITCH_BACK) | self.lasting(RestorationMode.REPAIR_AFTER_TRANSFER)
        return found | ({(_normal(RETURN), 0.0)} if transfers and "momentary_rate" in self._wanted else set())

    def of_any_stage(self, stage_h: Floats, first_crew: int, shortest_h: Floats, longest_h: Floats) -> list[set[Plane]]:
        """For each range of times, (faults, 4), the planes that pass through it if a step may come at any stage."""
        planes = self.lasting(RestorationMode.REPAIR_ONLY) | self.lasting(RestorationMode.RESET)
        for stage, time_h in enumerate(stage_h.tolist() if len(shortest_h) else ()):
            planes |= self.by_crew(time_h, self._has_ties) if stage >= first_crew else self.by_command(time_h)
        listed, found = sorted(planes), []
        normal, level = np.array([plane[0] for plane in listed]), np.array([plane[1] for plane in listed])
        for ends in zip(shortest_h, longest_h, strict=True):
            low, high = np.sort(normal * np.array(ends)[:, None], axis=0).sum(axis=2)
            found.append({listed[each] for each in np.flatnonzero((low <= level + SAME_TIME_H) & (high > level))})
        return found

    @staticmethod
    def by_command(stage_h: float) -> set[Plane]:
        return {(_normal(RESPONSE, REPAIR), stage_h)}


def planes(engine: Engine, shortest: Faults, measures: Sequence[Measure]) -> list[set[Plane]]:
    """For each fault, the planes at which a measure may bend or jump, while its times are at least those given."""
    stages, thresholds = engine.stages, Thresholds(engine.network, measures)
    if engine.network.features - {"planned", "equipment", "patrols"}:
        longest_h = engine.network.sections.times_h.T[shortest.cause]
        result = thresholds.of_any_stage(stages.time_h, stages.first_crew, shortest.times_h.T, longest_h)
        for rows in engine.interruptions(Faults(shortest.cause, longest_h.T)) if engine.network.backups else ():
            if rows.mode is RestorationMode.REPAIR_AFTER_BACKUP:  # a repair this much shorter ends before the battery
                for fault, over_h in zip(rows.fault.tolist(), rows.duration_h.tolist(), strict=True):
                    level = longest_h[fault, REPAIR] - over_h
                    result[fault] |= {(_normal(REPAIR), level + more_h) for more_h in (0, engine.network.momentary_h)}
        return result
    result = [thresholds.lasting(RestorationMode.REPAIR_ONLY) for _ in shortest.cause]
    repaired_h = shortest.times_h[RESPONSE] + shortest.times_h[REPAIR]
    for trips, steps in engine.fast.possible_steps(shortest):
        steps = steps.keep(steps.stage != TRIP)
        for fault, stage, transfer_set in zip(trips.fault[steps.trip], steps.stage, steps.transfer_set, strict=True):
            stage_h, transfers = float(stages.time_h[stage]), transfer_set != NO_TRANSFERS
            if stage >= stages.first_crew:
                result[fault] |= thresholds.by_crew(stage_h, transfers)
            elif stage_h >= repaired_h[fault] - SAME_TIME_H:
                result[fault] |= thresholds.by_command(stage_h)
                result[fault] |= thresholds.by_crew(float(stages.time_h[stages.first_crew]), transfers)
    return result


def amount_of(network: Network, quantity: Quantity, sector: int, duration_h: Floats) -> Floats:
    """What one interruption of that length adds to the quantity."""
    if quantity == "cost_per_kw":
        return network.damage[sector](duration_h)
    sustained = duration_h > network.momentary_h + SAME_TIME_H
    return {
        "failure_rate": sustained.astype(float),
        "outage_h": sustained * duration_h,
        "momentary_rate": (~sustained).astype(float),
    }[quantity]


def _normal(*times: int, less: int | None = None) -> tuple[int, ...]:
    return tuple((time in times) - (time == less) for time in range(4))


def _weights(engine: Engine, measure: Measure) -> dict[int, Weights]:
    if measure.quantity == "cost_per_kw":
        return sector_weights(engine.network, measure.point, measure.weight, measure.sector)
    return {-1: Weights(engine.network, measure.point, measure.weight)}


def _amounts(engine: Engine, rows: Interruptions, quantity: Quantity, sector: int) -> tuple[Floats, Floats | float]:
    """What one interruption adds to the quantity, and how that grows with its duration."""
    if quantity == "cost_per_kw":
        damage = engine.network.damage[sector]
        return damage(rows.duration_h), damage.slope(rows.duration_h)
    once = quantities(engine, rows, np.ones(len(rows.fault)))
    return once[quantity], once["failure_rate"] if quantity == "outage_h" else 0.0
