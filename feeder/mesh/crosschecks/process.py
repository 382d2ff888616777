"""The outages as a stochastic process, for the Markov chain and for sequential Monte Carlo simulation."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from feeder.arrays import Floats, Mask
from feeder.network.compiled.times import HOURS_PER_YEAR
from feeder.network.mesh.effects.states import TOO_MANY, OutageStates, Overlap
from feeder.network.mesh.model.outages import PLANNED
from feeder.tables.problems import refusal
from feeder.twostate.simulation import Spells, outages, simulate_spells


class Process:
    """Maintenance starts only while all else is in service, often enough to keep its planned rate."""

    def __init__(self, states: OutageStates) -> None:
        if states.too_many:
            raise refusal(TOO_MANY, "Check a part of the network")
        self.states = states
        self.chance, self.rate, self.hours = states.numbers()
        phases: dict[object, list[int]] = defaultdict(list)
        for position, state in enumerate(states.all):
            if state.outage and state.name != PLANNED:
                phases[state.outage].insert(0, position)
        self.faults: list[list[int]] = list(phases.values())  # the phases of each, in the order of time
        self.repairs = [phases[-1] for phases in self.faults]
        self.work = [position for position, state in enumerate(states.all) if state.name == PLANNED]
        self.demands = [position for position, state in enumerate(states.all) if state.outage is None]
        all_up = (1 - self.chance[self.repairs]).prod() * (1 - self.chance[self.work].sum())
        if self.work and all_up < 0.2:
            message = "the checks start maintenance only while all is in service, and that is too seldom here"
            raise refusal(message, "Check the case with planned_rate cleared")
        self.work_starts = self.chance[self.work] * HOURS_PER_YEAR / self.hours[self.work] / all_up

    def down(self, overlaps: Iterable[Overlap]) -> Mask:
        """A row for each overlap and a column for each point, and for any load. Planned outages are left out."""
        states, system = self.states, self.states.system
        work, harmless = set(self.work), {*self.work, *self.demands}
        size, rows = len(system.points) // 8 + 1, []
        for overlap in overlaps:
            lost = states.lost(self._in_effect(overlap))
            if lost and not work.isdisjoint(overlap):
                lost &= ~states.lost(tuple(sorted(harmless.intersection(overlap))))
            rows.append(system.with_any(lost).to_bytes(size, "little"))
        packed = np.frombuffer(b"".join(rows), dtype=np.uint8).reshape(-1, size)
        return np.unpackbits(packed, axis=1, count=len(system.points) + 1, bitorder="little").astype(bool)

    def _in_effect(self, overlap: Overlap) -> Overlap:
        """Devices fail on demand only when something is out."""
        return tuple(sorted(overlap)) if any(self.states.all[state].outage for state in overlap) else ()

    def simulate(self, years: float, seed: int) -> list[Floats]:
        """The failure rate with its 95 % limits, and then the hours a year with theirs."""

        def rule(out: Mask) -> Mask:
            row, state = np.nonzero(out)
            stops, listed = np.searchsorted(row, np.arange(len(out) + 1)).tolist(), state.tolist()
            return self.down(tuple(listed[stops[r] : stops[r + 1]]) for r in range(len(out)))

        on_demand = np.where(np.isin(np.arange(len(self.chance)), self.demands), self.chance, 0)
        spells_a_year = sum(self.rate[phases].sum() for phases in self.faults) + self.work_starts.sum()
        probability, rate, _ = simulate_spells(
            self._history, spells_a_year, rule, years=years, seed=seed, chance=on_demand
        )
        hours = HOURS_PER_YEAR * np.array([probability.mean, probability.low, probability.high])
        return [rate.mean, rate.low, rate.high, *hours]

    def _history(self, random: np.random.Generator, hours: float) -> Spells:
        """An outage lasts an exponential time, of which each phase takes its fixed share."""
        fault, start_h, end_h = outages(random, hours, self.rate[self.repairs], self.hours[self.repairs])
        parts = [self._maintenance(random, hours, Spells(fault, start_h, end_h))]
        stops = np.searchsorted(fault, np.arange(len(self.faults) + 1))
        for position, phases in enumerate(self.faults):
            own = slice(stops[position], stops[position + 1])
            shares = np.append(0, self.hours[phases]) / self.hours[phases[-1]]
            edges_h = start_h[own] + shares[:, None] * (end_h[own] - start_h[own])
            parts.append(Spells(np.repeat(phases, edges_h.shape[1]), edges_h[:-1].ravel(), edges_h[1:].ravel()))
        return Spells(*map(np.concatenate, zip(*parts, strict=True)))

    def _maintenance(self, random: np.random.Generator, hours: float, faults: Spells) -> Spells:
        work = np.repeat(np.array(self.work, dtype=np.intp), random.poisson(self.work_starts * hours / HOURS_PER_YEAR))
        work, start_h = random.permutation(work), np.sort(random.uniform(0, hours, len(work)))
        end_h = start_h + random.exponential(self.hours[work])
        free = np.searchsorted(np.sort(faults.start_h), start_h) == np.searchsorted(np.sort(faults.end_h), start_h)
        kept, busy_until_h = [], 0.0
        for row, begins_h, ends_h in zip(
            np.flatnonzero(free), start_h[free].tolist(), end_h[free].tolist(), strict=True
        ):
            if begins_h >= busy_until_h:
                kept.append(row)
                busy_until_h = ends_h
        return Spells(work[kept], start_h[kept], end_h[kept])
