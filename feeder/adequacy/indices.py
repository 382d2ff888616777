"""The indices of each area: its risk at every load, summed over the period."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from feeder.adequacy.assistance import Assistance
from feeder.adequacy.loads import DAYS_PER_YEAR, Hourly, TwoLevel, forecasts
from feeder.adequacy.outage_models import OutageModel
from feeder.adequacy.outage_table import CapacityGrid, OutageTable, build, grid_for
from feeder.adequacy.states import of_fleet
from feeder.adequacy.system import GenerationSystem
from feeder.arrays import Floats, Ints
from feeder.network.compiled.times import HOURS_PER_YEAR
from feeder.tables.problems import refusal

_MOST_LOAD_PAIRS = 1_000_000
_MOST_TIE_LEVELS = 200
_MOST_STEPS_KEPT = 4_000_000
_TIE_WEIGHT = 40  # the work on a pair of areas grows with the steps in a tie, so a tie gets this many times fewer


class RiskTotals(NamedTuple):
    lole_d: float
    lolh_h: float
    eens_mwh: float
    lolf: float
    by_hour: Floats  # (2, hours): probability and mean MW lost; no hours for a two-level load


class _Supply(NamedTuple):
    """An area on the days of one state of maintenance."""

    capacity_mw: float
    table: OutageTable


@dataclass
class Assessor:
    """Keeps the outage tables that it has built, for studies that change the load or the ties alone."""

    _tables: dict[tuple[CapacityGrid, tuple[tuple[OutageModel, int], ...]], OutageTable] = field(default_factory=dict)

    def totals(self, system: GenerationSystem, area: str, grid: CapacityGrid, *, assisted: bool = True) -> RiskTotals:
        neighbour = system.neighbour(area) if assisted else None
        areas = [area] if neighbour is None else [area, neighbour]
        summed = _two_level if isinstance(system.loads[area], TwoLevel) else _hourly
        totals = summed(system, areas, self._periods(system, areas, grid))
        parts = [unit.model for name in areas for unit in system.fleet(name)]
        parts += [tie.model for tie in system.ties_of(area) if assisted and tie.count]
        return totals if all(model.timed for model in parts) else totals._replace(lolf=np.nan)

    def _periods(
        self, system: GenerationSystem, areas: list[str], grid: CapacityGrid
    ) -> Iterator[tuple[Ints, list[_Supply]]]:
        """The days that have the same units on maintenance, and each area on those days."""
        days = system.loads[areas[0]].days
        planned = [unit for area in areas for unit in system.fleet(area) if unit.overhauls]
        out = np.array([np.zeros(days, dtype=np.intp), *(unit.on_maintenance(days) for unit in planned)])
        patterns, pattern_of_day = np.unique(out, axis=1, return_inverse=True)
        for number, pattern in enumerate(patterns[1:].T.tolist()):
            away = {unit.id: count for unit, count in zip(planned, pattern, strict=True)}
            yield np.flatnonzero(pattern_of_day == number), [self._supply(system, a, away, grid) for a in areas]

    def _supply(self, system: GenerationSystem, area: str, away: dict[str, int], grid: CapacityGrid) -> _Supply:
        present = [(unit, unit.count - away.get(unit.id, 0)) for unit in system.fleet(area)]
        key = grid, tuple((unit.model, count) for unit, count in present)
        if key not in self._tables:
            if sum(map(len, self._tables.values())) > _MOST_STEPS_KEPT:
                self._tables.clear()
            self._tables[key] = build(key[1], grid)
        return _Supply(sum(unit.capacity_mw * count for unit, count in present), self._tables[key])


def grid_of(system: GenerationSystem, area: str) -> CapacityGrid:
    """The grid that an area shares with its neighbour."""
    fleet = [
        (unit.model, unit.count) for unit in system.units if unit.built and unit.area in (area, system.neighbour(area))
    ]
    span_mw = sum(model.states[-1].outage_mw * count for model, count in fleet)
    tie_mw = sum(tie.capacity_mw * tie.count for tie in system.ties_of(area))
    settings = system.settings
    grid = grid_for(fleet, _TIE_WEIGHT * min(tie_mw, span_mw))
    return replace(grid, round_mw=settings.get("round_mw", 0.0), truncate_below=settings.get("truncate_below", 0.0))


def _assistance(system: GenerationSystem, area: str, supplies: list[_Supply]) -> Assistance:
    ties = system.ties_of(area)
    states = of_fleet((tie.model, tie.count) for tie in ties)
    if len(states.outage_mw) > _MOST_TIE_LEVELS:
        message = f"the interties have more than {_MOST_TIE_LEVELS} levels of capacity"
        raise refusal(message, "Give fewer circuits, or round their capacities")
    in_service = np.maximum(sum(tie.capacity_mw * tie.count for tie in ties) - states.outage_mw, 0.0)
    return Assistance(supplies[0].table, supplies[1].table, list(zip(in_service, *states.rows[:2], strict=True)))


def _reserves(system: GenerationSystem, areas: list[str], supplies: list[_Supply], factor: float) -> list[Floats]:
    return [
        supply.capacity_mw - factor * system.loads[area].mw - system.added_mw.get(area, 0.0)
        for area, supply in zip(areas, supplies, strict=True)
    ]


def _hourly(system: GenerationSystem, areas: list[str], periods: Iterator[tuple[Ints, list[_Supply]]]) -> RiskTotals:
    load = system.loads[areas[0]]
    assert isinstance(load, Hourly)
    count, step_h = len(load.mw), load.step_h
    factors, weights = zip(*forecasts(system.settings.get("load_uncertainty", 0.0)), strict=True)
    risk = np.zeros((3, len(factors), count))
    carried = np.ones((len(factors), count))  # the probability of loss in both an hour and the one before
    for days, supplies in periods:
        within = np.isin(np.arange(count) // load.steps_in_a_day, days)
        for case, factor in enumerate(factors):
            reserve, *other = _reserves(system, areas, supplies, factor)
            if not other:
                risk[:, case, within] = supplies[0].table.risk(reserve[within])
                continue
            helped, joint = _assistance(system, areas[0], supplies), reserve + other[0]
            risk[:, case, within] = helped.risk(reserve[within], joint[within])
            # If both reserves move the same way, the losses of one hour are among those of the other.
            opposed = (reserve - np.roll(reserve, 1)) * (joint - np.roll(joint, 1)) < 0
            hours = np.flatnonzero(opposed & within & np.roll(within, 1))
            pairs = np.array([hours - 1, hours])
            carried[case, hours] = helped.in_both(reserve[pairs], joint[pairs])
    probability, frequency, shortfall = risk.clip(min=0.0)
    entered = probability - np.minimum(carried, np.minimum(probability, np.roll(probability, 1, axis=1)))
    events = frequency * step_h / HOURS_PER_YEAR + entered
    by_case = load.daily_maxima(probability), probability * step_h, shortfall * step_h, events
    lole_d, lolh_h, eens_mwh, lolf = (float(values.sum(axis=1) @ weights) for values in by_case)
    return RiskTotals(lole_d, lolh_h, eens_mwh, lolf, np.array([weights @ probability, weights @ shortfall]))


def _two_level(system: GenerationSystem, areas: list[str], periods: Iterator[tuple[Ints, list[_Supply]]]) -> RiskTotals:
    loads = [load for area in areas if isinstance(load := system.loads[area], TwoLevel)]
    if np.prod([len(load.mw) for load in loads]) > _MOST_LOAD_PAIRS:
        raise refusal(f"the loads have more than {_MOST_LOAD_PAIRS:,} pairs of levels", "Set peak_class_mw")
    chance, increment = loads[0].states()[:2]
    other_chance, other_increment = loads[1].states()[:2] if len(loads) > 1 else np.eye(2, 1)
    sums = np.zeros(4)
    for days, supplies in periods:
        for factor, weight in forecasts(system.settings.get("load_uncertainty", 0.0)):
            reserve, *other = _reserves(system, areas, supplies, factor)
            if other:
                joint = np.add.outer(reserve, other[0]).ravel()
                risk = _assistance(system, areas[0], supplies).risk(reserve.repeat(len(other[0])), joint)
            else:
                risk = supplies[0].table.risk(reserve)
            risk = risk.reshape(3, len(chance), len(other_chance))
            probability, frequency, shortfall = risk @ other_chance
            lolf = chance @ (frequency + risk[0] @ other_increment) + increment @ probability
            lole_d = DAYS_PER_YEAR * loads[0].peak_share @ probability
            yearly = lole_d, HOURS_PER_YEAR * chance @ probability, HOURS_PER_YEAR * chance @ shortfall, lolf
            sums += weight * len(days) / DAYS_PER_YEAR * np.array(yearly)
    lole_d, lolh_h, eens_mwh, lolf = sums.clip(min=0.0).tolist()
    return RiskTotals(lole_d, lolh_h, eens_mwh, lolf, np.zeros((2, 0)))
