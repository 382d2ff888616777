"""Samples the faults of some years as Poisson processes, and asks the engine what each does."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from feeder.arrays import Floats, Ints, Mask
from feeder.network.case import Case, contents, radial_network
from feeder.network.compiled.causes import Kind
from feeder.network.compiled.times import HOURS_PER_YEAR, REPAIR, RESPONSE
from feeder.radial.core.interruptions import Faults, Interruptions, RestorationMode, waiting_h
from feeder.radial.engine.engine import Engine
from feeder.radial.simulation.conditions import Conditions, Storms
from feeder.radial.simulation.distributions import factors
from feeder.radial.simulation.draws import Keys, branch, keys_of, occurrences, uniform

# Faults are drawn for this many years at a time, in every case, so that all cases can share their random numbers.
SPAN_YEARS = 100
_SPAN_H = SPAN_YEARS * HOURS_PER_YEAR

# What an event's random numbers are for. 0 decides whether it happens.
_WHEN, _OUTCOME, _TIMES = 1, 2, 3


@dataclass(frozen=True)
class SampledFaults:
    faults: Faults
    year: Ints  # from the first that was asked for
    hour: Floats  # of that year
    in_storm: Mask

    def interruptions(self, engine: Engine) -> Iterator[tuple[Interruptions, Floats]]:
        """The engine's rows, with the hour of the year at which each begins."""
        for rows in engine.interruptions(self.faults) if len(self.year) else ():
            start_h = self.hour[rows.fault]
            if rows.mode is RestorationMode.SWITCH_BACK:
                start_h = start_h + waiting_h(RestorationMode.REPAIR_AFTER_TRANSFER, self.faults.times_h, rows.fault)
            elif rows.backup is not None:
                start_h = start_h + np.array([use.start_h for use in rows.backup])
            yield rows, start_h


class FaultSampler:
    """The forced outages of a case, or its planned ones, in any years."""

    def __init__(self, case: Case, conditions: Conditions, *, planned: bool = False) -> None:
        causes, branches = radial_network(case).causes, contents(case).tables["branches"]
        self._cause = cause = np.flatnonzero((causes.rate > 0) & ((causes.kind == Kind.PLANNED) == planned))
        self._conditions = Conditions(conditions.seed, "fixed", None, None) if planned else conditions
        self._rate, self._times_h = causes.rate[cause], causes.times_h[:, cause]
        section = causes.section[cause]
        sort = causes.kind[cause] * 4 + (section >= 0) + 2 * (causes.device[cause] >= 0)
        self._keys = branch(keys_of(conditions.seed, causes.ids[cause]), sort)

        def of_branch(column: str, otherwise: float) -> Floats:
            return np.append(branches[column], otherwise)[np.minimum(section, len(branches))]

        self._storm_rate = self._rate * of_branch("storm_exposure", 0.0)
        self._repair_cv = np.nan_to_num(of_branch("repair_cv", np.nan), nan=conditions.time_cv or 0.0)

    @property
    def per_year(self) -> float:
        storms = self._conditions.storms
        added = (storms.rate_factor - 1) * storms.per_year * storms.duration_h / HOURS_PER_YEAR if storms else 0
        return float(self._rate.sum() + self._storm_rate.sum() * added)

    def draw(self, years: range) -> SampledFaults:
        spans = np.arange(years.start // SPAN_YEARS, (years.stop - 1) // SPAN_YEARS + 1)
        span_keys = branch(np.tile(self._keys, len(spans)), np.repeat(spans, len(self._keys)))
        owner, keys = occurrences(branch(span_keys, 0), np.tile(self._rate * SPAN_YEARS, len(spans)))
        span, cause = np.divmod(owner, max(1, len(self._keys)))
        hour, in_storm = (span + uniform(keys, _WHEN)) * _SPAN_H, np.zeros(len(keys), dtype=bool)
        if (storms := self._conditions.storms) and len(self._keys):
            weather = _Weather(storms, self._conditions.seed, spans)
            more_cause, more_keys, more_hour = weather.faults(branch(span_keys, 1), self._storm_rate)
            in_storm = np.append(weather.is_stormy(hour), np.ones(len(more_keys), dtype=bool))
            cause, keys, hour = np.append(cause, more_cause), np.append(keys, more_keys), np.append(hour, more_hour)
        year = (hour // HOURS_PER_YEAR).astype(np.intp) + spans[0] * SPAN_YEARS - years.start
        kept = np.flatnonzero((year >= 0) & (year < len(years)))
        cause, keys, in_storm = cause[kept], keys[kept], in_storm[kept]
        faults = Faults(self._cause[cause], self._times(cause, keys, in_storm), sample=uniform(keys, _OUTCOME))
        return SampledFaults(faults, year[kept], hour[kept] % HOURS_PER_YEAR, in_storm)

    def _times(self, cause: Ints, keys: Keys, in_storm: Mask) -> Floats:
        conditions, times_h = self._conditions, self._times_h.take(cause, axis=1)
        for time, hours in enumerate(times_h):
            if conditions.times != "fixed" and hours.any():
                cv = self._repair_cv[cause] if time == REPAIR else np.full(len(cause), conditions.time_cv or 0.0)
                hours *= factors(conditions.times, cv, branch(keys, _TIMES + time))
            if conditions.storms and time in (RESPONSE, REPAIR):
                hours[in_storm] *= conditions.storms.repair_factor
        return times_h


class _Weather:
    """The storms of some spans. One that runs past the end of its year goes on from that year's start."""

    def __init__(self, storms: Storms, seed: int, spans: Ints) -> None:
        self._storms = storms
        sky = branch(np.repeat(keys_of(seed, np.array([""])), len(spans)), spans)
        span, keys = occurrences(sky, np.full(len(spans), storms.per_year * SPAN_YEARS))
        self._start_h = np.sort((span + uniform(keys, _WHEN)) * _SPAN_H)
        self._count = np.bincount(span, minlength=len(spans))

    def faults(self, keys: Keys, rate: Floats) -> tuple[Ints, Keys, Floats]:
        """Those that storms add: the cause, key and hour of each."""
        storms = self._storms
        in_one_storm = rate * (storms.rate_factor - 1) * storms.duration_h / HOURS_PER_YEAR
        owner, keys = occurrences(keys, np.outer(self._count, in_one_storm).ravel())
        span, cause = np.divmod(owner, len(rate))
        nth, share = np.divmod(uniform(keys, _WHEN) * self._count[span], 1)
        start_h = self._start_h[(np.cumsum(self._count) - self._count)[span] + nth.astype(np.intp)]
        within_h = start_h % HOURS_PER_YEAR
        return cause, keys, start_h - within_h + (within_h + share * storms.duration_h) % HOURS_PER_YEAR

    def is_stormy(self, hour: Floats) -> Mask:
        def begun(after: Floats, upto: Floats) -> Mask:
            return np.searchsorted(self._start_h, upto) > np.searchsorted(self._start_h, after)

        new_year, earliest = hour - hour % HOURS_PER_YEAR, hour - self._storms.duration_h
        return begun(np.maximum(earliest, new_year), hour) | begun(earliest + HOURS_PER_YEAR, new_year + HOURS_PER_YEAR)
