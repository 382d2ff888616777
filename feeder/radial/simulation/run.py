"""Runs the Monte Carlo years in blocks, on any workers, and gathers them in order until the precision is reached."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from feeder.arrays import Floats, Ints, ratio
from feeder.radial.simulation.spread import Digest, Spread, bits_for
from feeder.radial.simulation.targets import Watched, passes
from feeder.radial.simulation.years import Series, SimulationModel
from feeder.workers import ordered_map

PRECISE = ("saifi", "saidi", "ens_kwh", "ecost")

# A standard error from fewer years can't be trusted to end a run.
FEWEST_PRECISE_YEARS = 1000


@dataclass(frozen=True)
class Job:
    model: SimulationModel
    limits: tuple[tuple[Watched, Floats], ...]
    schemes: tuple[Watched, ...]

    def bits(self, scope: str) -> int:
        return bits_for(len(self.model.places) if scope == "loads" else 4 * len(self.model.network.feeder_ids))


@dataclass(frozen=True)
class Block:
    system: Series
    digests: dict[tuple[str, str], Digest]  # by scope and series
    met: dict[str, Ints]  # the years in which each place is among those of CEMI or CELID
    passed: list[Ints]
    scheme_values: Floats
    storm_customer_hours: float


def work_out(job: Job, years: range) -> Block:
    lived = job.model.live(years)
    digests = {
        (scope, name): Digest.of(values, job.bits(scope))
        for scope, series in (("feeders", lived.feeders), ("loads", lived.loads))
        for name, values in series.items()
        if values.dtype != bool
    }
    return Block(
        lived.system,
        digests,
        {name: values.sum(axis=1) for name, values in lived.loads.items() if values.dtype == bool},
        [passes(watched.values(lived), limit) for watched, limit in job.limits],
        np.reshape([watched.values(lived) for watched in job.schemes], (-1, len(years))),
        lived.storm_customer_hours,
    )


class Gathered:
    def __init__(self, job: Job) -> None:
        self.job, self.years, self.storm_customer_hours = job, 0, 0.0
        self.system: dict[str, list[Floats]] = {}
        self.spreads: dict[tuple[str, str], Spread] = {}
        self.met: dict[str, Ints] = {}
        self.passed = [np.zeros(len(watched.rows), dtype=np.intp) for watched, _ in job.limits]
        self.scheme_values: list[Floats] = []
        self._moments = np.zeros((2, len(PRECISE)))

    def add(self, block: Block) -> None:
        self.years += block.scheme_values.shape[1]
        self.storm_customer_hours += block.storm_customer_hours
        for name, values in block.system.items():
            self.system.setdefault(name, []).append(values[0])
        for key, digest in block.digests.items():
            if key not in self.spreads:
                self.spreads[key] = Spread(len(digest.sums), self.job.bits(key[0]))
            self.spreads[key].add(digest)
        self.met = {name: self.met.get(name, 0) + years for name, years in block.met.items()}
        self.passed = [before + now for before, now in zip(self.passed, block.passed, strict=True)]
        self.scheme_values.append(block.scheme_values)
        self._moments += [[(block.system[name] ** power).sum() for name in PRECISE] for power in (1, 2)]

    @property
    def precision(self) -> float:
        """The largest standard error of a main index of the system, as a share of its mean."""
        mean, mean_square = self._moments / self.years
        if not mean.any():
            return np.inf
        return float(ratio(np.sqrt(np.maximum(mean_square - mean**2, 0) / max(1, self.years - 1)), mean).max())


def run(
    job: Job,
    years: int,
    precision: float | None,
    workers: int,
    scheduler: str | None,
    progress: Callable[[float, float], None],
) -> Gathered:
    gathered, size = Gathered(job), job.model.block_years
    blocks = (range(first, min(first + size, years)) for first in range(0, years, size))
    with closing(ordered_map(work_out, job, blocks, workers=workers, scheduler=scheduler)) as done:
        for block in done:
            gathered.add(block)
            needed = years if precision is None else gathered.years * (gathered.precision / precision) ** 2
            needed = min(years, max(FEWEST_PRECISE_YEARS, needed, gathered.years))
            progress(gathered.years, needed)
            if gathered.years >= needed:
                break
    return gathered
