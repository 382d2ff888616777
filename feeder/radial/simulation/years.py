"""What the system, each feeder and each load suffer in each of some years."""

import threading
from dataclasses import dataclass

import numpy as np

from feeder.arrays import Floats, Ints, group_sums, ratio
from feeder.network.case import Case, contents, radial_network, setting
from feeder.network.compiled.times import SAME_TIME_H
from feeder.radial.core.areas import Weights
from feeder.radial.engine.engine import Engine
from feeder.radial.simulation.conditions import Conditions, LoadShape
from feeder.radial.simulation.events import SPAN_YEARS, FaultSampler, SampledFaults
from feeder.radial.simulation.places import Places, Suffered, laid_out
from feeder.tables.problems import refusal
from feeder.tables.table import Cells

# A block of years holds about this much, which bounds the memory.
_CELLS, _EVENTS, _MOST_YEARS = 500_000, 100_000, 2000
MOST_EVENTS_A_YEAR = 200_000

PLANNED = ("planned_saifi", "planned_saidi", "planned_ens_kwh")

# Each index, with a row for each of its series and a column for each year.
Series = dict[str, Cells]


@dataclass(frozen=True)
class CustomerThresholds:
    """Those of CEMI-n and CELID, each under the name of its index."""

    cemi: dict[str, float]
    celid_s: dict[str, float]
    celid_t: dict[str, float]

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.cemi, *self.celid_s, *self.celid_t)


@dataclass(frozen=True)
class Years:
    system: Series
    feeders: Series
    loads: Series  # by place, and for each kW: see SimulationModel.load_series
    storm_customer_hours: float


class SimulationModel:
    """All that a worker needs."""

    def __init__(self, case: Case, conditions: Conditions, thresholds: CustomerThresholds) -> None:
        self.network = network = radial_network(case)
        self.thresholds, demand = thresholds, contents(case).tables["demand"]
        self.shape = LoadShape(demand) if len(demand) else None
        self.forced, self.planned = FaultSampler(case, conditions), FaultSampler(case, conditions, planned=True)
        if (per_year := self.forced.per_year + self.planned.per_year) > MOST_EVENTS_A_YEAR:
            message = f"the case has {per_year:,.0f} faults a year, and the limit is {MOST_EVENTS_A_YEAR:,}"
            raise refusal(message, "Check that rates are for a year, or simulate a part of the network")
        self.places = Places(network, np.arange(len(network.loads.ids)))
        self._sectors = [Places(network, np.flatnonzero(network.loads.sector == s)) for s in range(len(network.damage))]
        self._shaped_cost = self.shape is not None and setting(case, "ecost_load") == "avg"
        self._engines: dict[int, Engine] = {}

    @property
    def engine(self) -> Engine:
        """One for each thread, since an engine keeps what it has worked out."""
        if (thread := threading.get_ident()) not in self._engines:
            self._engines[thread] = Engine(self.network)
        return self._engines[thread]

    @property
    def block_years(self) -> int:
        """It depends on the case alone, so that sums are rounded alike whoever works them out."""
        per_year = self.forced.per_year + self.planned.per_year
        most = min(_CELLS / (len(self.places) + 1), _EVENTS / (per_year + 1), _MOST_YEARS)
        if most >= SPAN_YEARS:
            return int(most // SPAN_YEARS * SPAN_YEARS)
        return next(years for years in (100, 50, 20, 10, 5, 2, 1) if years <= 4 * most or years == 1)

    def load_series(self, index: str) -> tuple[str, Ints, Floats]:
        """Where the loads' values of an index are: the series, each load's row in it, and its factor."""
        loads, row = self.network.loads, self.places.of_load
        if index == "ens_kwh":
            return "weighted_h" if self.shape else "outage_h", row, loads.avg_kw
        if index != "ecost":
            return index, row, np.ones(len(row))
        row, first = np.zeros(len(row), dtype=np.intp), 1
        for places in self._sectors:
            row[places.loads], first = first + places.of_load, first + len(places)
        return "cost_per_kw", row, loads.ecost_kw

    def live(self, years: range) -> Years:
        loads, events = self.network.loads, self.forced.draw(years)
        everyone, *sectors = [Suffered(places, len(years)) for places in (self.places, *self._sectors)]
        customers = Weights(self.network, loads.point, loads.customers) if events.in_storm.any() else None
        storm_customer_hours = 0.0
        for rows, start_h in events.interruptions(self.engine):
            area, year = laid_out(rows.area), events.year[rows.fault]
            for suffered in (everyone, *sectors):
                suffered.add(area, year, rows.prob, start_h, rows.duration_h)
            if customers:
                hours = rows.prob * rows.duration_h * events.in_storm[rows.fault]
                storm_customer_hours += float((hours * rows.area.total(customers)).sum())

        at_place, costs = self._at_places(everyone), [self._cost(*each) for each in enumerate(sectors)]
        served, avg_kw = self.places.weights(loads.customers), self.places.weights(loads.avg_kw)
        means = {"saifi": "failure_rate", "saidi": "outage_h", "maifi": "momentary_rate"}
        means |= {name: name for name in self.thresholds.names}
        sums = {index: self.places.by_feeder(at_place[name], served) for index, name in means.items()}
        sums["ens_kwh"] = self.places.by_feeder(at_place[self.load_series("ens_kwh")[0]], avg_kw)
        sums["ecost"] = np.zeros_like(sums["saifi"])
        for places, cost in zip(self._sectors, costs, strict=True):
            sums["ecost"] += places.by_feeder(cost, places.weights(loads.ecost_kw))
        at_place["cost_per_kw"] = np.concatenate([np.zeros((1, len(years))), *costs])

        order = ("saifi", "saidi", "maifi", "ens_kwh", "ecost", *self.thresholds.names)
        on_feeder = group_sums(self.places.feeder, served, len(self.network.feeder_ids))[:, None]
        feeders = {index: ratio(sums[index], on_feeder) if index in means else sums[index] for index in order}
        system = {index: sums[index].sum(axis=0, keepdims=True) for index in order}
        system |= {index: ratio(system[index], served.sum()) for index in means}
        if self.planned.per_year:
            system |= self._planned(self.planned.draw(years), len(years))
        return Years(system, feeders, at_place, storm_customer_hours)

    def _at_places(self, suffered: Suffered) -> Series:
        start_h, duration_h = suffered.close()
        sustained, thresholds = self.engine.sustained(duration_h), self.thresholds
        count = suffered.total(sustained)
        hit = count > 0  # counts are exact, and clear what rounding leaves of the other sums
        found: Series = {"failure_rate": count, "outage_h": suffered.total(sustained * duration_h) * hit}
        found["momentary_rate"] = suffered.total(~sustained)
        if self.shape:
            found["weighted_h"] = suffered.total(sustained * self.shape.weighted_h(start_h, duration_h)) * hit
        found |= {name: count >= n for name, n in thresholds.cemi.items()}
        for name, hours in thresholds.celid_s.items():
            found[name] = suffered.total(sustained * (duration_h >= hours - SAME_TIME_H)) > 0
        return found | {name: found["outage_h"] >= hours - SAME_TIME_H for name, hours in thresholds.celid_t.items()}

    def _cost(self, sector: int, suffered: Suffered) -> Floats:
        start_h, duration_h = suffered.close()
        cost = self.network.damage[sector](duration_h)
        if self.shape and self._shaped_cost:
            cost *= ratio(self.shape.weighted_h(start_h, duration_h), duration_h)
        return suffered.total(cost) * (suffered.total(cost > 0) > 0)

    def _planned(self, events: SampledFaults, years: int) -> Series:
        loads, sums = self.network.loads, np.zeros((3, years))
        customers, avg_kw = (Weights(self.network, loads.point, weight) for weight in (loads.customers, loads.avg_kw))
        for rows, start_h in events.interruptions(self.engine):
            counted = rows.prob * self.engine.sustained(rows.duration_h)
            share = counted * ratio(rows.area.total(customers), loads.customers.sum())
            hours = self.shape.weighted_h(start_h, rows.duration_h) if self.shape else rows.duration_h
            amounts = (share, share * rows.duration_h, counted * hours * rows.area.total(avg_kw))
            sums += [group_sums(events.year[rows.fault], amount, years) for amount in amounts]
        return dict(zip(PLANNED, sums[:, None], strict=True))
