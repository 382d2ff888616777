"""What one more device saves, for every site at once.

A device changes only the faults of the region that it parts, and shields those beyond. Faults of one zone that take
the same steps are summed, and the device's own zone is split in two by running sums. So the work is a few steps for
each device and each zone near it, and no evaluation.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from feeder.arrays import Floats, Ints, distinct_rows, expand, first_rows, group_sums, run_starts
from feeder.network.case import Case, radial_network
from feeder.network.compiled.model import Network
from feeder.radial.core.stages import TRIP, FeasibleSteps, Stages
from optimize.problem.contributions import step_contributions
from optimize.ranking.sites import Added, Sites
from optimize.ranking.sums import SAVED, IndexPart, columns_of

_PAIRS_AT_A_TIME = 30_000


@dataclass(frozen=True)
class _Classes:
    """Faults of one zone that take the same steps, once for each device that may be the one to clear them."""

    kind: Ints  # the same for all trips
    zone: Ints
    feasible: FeasibleSteps
    trip: Ints
    prob: Floats


class DeviceSavings:
    def __init__(self, case: Case, stages: Stages) -> None:
        network = radial_network(case)
        weights, self._columns = columns_of(network)
        self.sites = sites = Sites(network, stages, weights)
        section = network.sections.order[network.sections.failure_rate[network.sections.order] > 0]
        times_h = network.sections.times_h.take(section, axis=1)
        alike = distinct_rows(np.zeros(len(section), dtype=np.intp), *times_h)
        times_h = times_h[:, first_rows(alike)]
        feasible, site = FeasibleSteps.of(stages, times_h), 2 * network.tree.section_place[section]
        kind = distinct_rows(sites.zone[site], distinct_rows(*vars(feasible).values())[alike].astype(float))
        first, order = first_rows(kind), np.argsort(kind, kind="stable")
        self._classes = _with_trips(sites, sites.zone[site[first]], feasible[alike[first]])
        self._faults = (kind * sites.size + site)[order]
        self._first = np.searchsorted(self._faults, np.arange(len(first) + 1) * sites.size)
        self._running = _running_prices(network, stages, times_h, self._columns, alike[order], section[order])
        self._now = np.array(
            [back for _, back in sites.steps(self._classes.zone, self._classes.trip, self._classes.feasible)]
        )

    def of(self, site: Ints, stage: int, trips: bool) -> Floats:
        """(SAVED, devices), for devices that can be used from that stage on, and that may trip."""
        sites, classes, saved = self.sites, self._classes, np.zeros((len(SAVED), len(site)))
        # Unless every trip is closed again at the first stage, a new trip bears on all faults below it.
        is_late = stage > 0 or (sites.closing[classes.trip] > 0)[classes.trip != classes.zone].any()
        region = sites.at((TRIP if is_late else 0) if trips else stage).head
        keys = (classes.trip * sites.size + region[classes.zone]) * sites.size + classes.zone
        order = np.argsort(keys)
        keys = keys[order]
        device, trip = self._trips_above(site, sites.at(stage).head)
        at, base = site[device], (trip * sites.size + region[site[device]]) * sites.size
        own = (np.searchsorted(keys, base + sites.zone[at] + more) for more in (0, 1))
        start, stop = (np.searchsorted(keys, base + each) for each in (at + 1, sites.stop[at]))
        for owner, place in chain(_batches(*own), _batches(start, stop)):
            self._add(saved, device[owner], site, order[place], stage, trips, below=True)
        if trips:
            self._add_shielded(saved, device, at, trip, order, start, stop)

        region, tied = sites.at(stage).head, np.flatnonzero(sites.has_tie[at])
        keys = classes.trip * sites.size + region[classes.zone]
        order = np.argsort(keys)
        start, stop = (np.searchsorted(keys[order], (trip * sites.size + region[at])[tied] + more) for more in (0, 1))
        for owner, place in _batches(start, stop):
            self._add(saved, device[tied[owner]], site, order[place], stage, trips, below=False)
        return saved

    def _trips_above(self, site: Ints, region: Ints) -> tuple[Ints, Ints]:
        """Each device with each site above it at which a fault that it bears on may be cleared."""
        sites, device, trip = self.sites, np.arange(len(site)), self.sites.protecting[site]
        found = []
        while len(device):
            found.append(np.stack([device, trip]))
            at = site[device]
            going = ((sites.fail_prob[trip] > 0) | (sites.has_tie[at] & (trip > region[at]))) & (
                sites.parent[trip] >= 0
            )
            device, trip = device[going], sites.protecting[sites.parent[trip[going]]]
        device, trip = np.hstack(found)
        return device, trip

    def _add(self, saved: Floats, device: Ints, site: Ints, row: Ints, stage: int, trips: bool, below: bool) -> None:
        """What each device saves on the faults of a class that are below it, or on those that are not."""
        sites, classes, at = self.sites, self._classes, site[device]
        kind = classes.kind[row]
        start, stop = (np.searchsorted(self._faults, kind * sites.size + each) for each in (at, sites.stop[at]))
        first, last = self._first[kind], self._first[kind + 1]
        some = np.flatnonzero(stop > start if below else stop - start < last - first)
        device, at, row, start, stop, first, last = (a[some] for a in (device, at, row, start, stop, first, last))
        added = Added(at, stage, trips, np.full(len(at), below))
        total = np.zeros((len(SAVED), len(at)))
        for step, back in sites.steps(classes.zone[row], classes.trip[row], classes.feasible[row], added):
            change = self._now[step].take(row, axis=1) - back
            for column, running in zip(self._columns, self._running[step], strict=True):
                if running is not None:
                    price = running[stop] - running[start]
                    total[column.saved] += change[column.weight] * (
                        price if below else running[last] - running[first] - price
                    )
        for own, values in zip(saved, total * classes.prob[row], strict=True):
            np.add.at(own, device, values)

    def _add_shielded(
        self, saved: Floats, device: Ints, at: Ints, trip: Ints, order: Ints, near_start: Ints, near_stop: Ints
    ) -> None:
        """Faults below a protective device but beyond its region: it spares the loads above it their first step."""
        sites, classes = self.sites, self._classes
        has_steps = classes.feasible.takes(sites.stages, np.array(0))[0]
        step = np.where(has_steps, 0, 2 * sites.stages.never)
        keys = classes.trip * sites.size + classes.zone
        by_site = np.argsort(keys)
        # The near classes are in this range too, and have been counted.
        start, stop = (np.searchsorted(keys[by_site], trip * sites.size + each) for each in (at + 1, sites.stop[at]))
        for number, column in enumerate(self._columns):
            price = np.zeros(len(step))
            for each in np.unique(step).tolist():
                if (running := self._running[each][number]) is not None:
                    price += (step == each) * np.diff(running[self._first])[classes.kind] * classes.prob
            all_below, near = (np.append(0, np.cumsum(price[rows])) for rows in (by_site, order))
            beyond = all_below[stop] - all_below[start] - (near[near_stop] - near[near_start])
            spared = sites.weight[column.weight][trip] - sites.weight[column.weight][at]
            saved[column.saved] += group_sums(device, beyond * spared, saved.shape[1])


def _with_trips(sites: Sites, zone: Ints, feasible: FeasibleSteps) -> _Classes:
    kind, trip, uncleared = np.arange(len(zone)), sites.protecting[zone], np.ones(len(zone))
    found = [(kind, trip, 1 - sites.fail_prob[trip])]
    while (going := uncleared * sites.fail_prob[trip] > 0).any():
        kind, uncleared = kind[going], (uncleared * sites.fail_prob[trip])[going]
        trip = sites.protecting[sites.parent[trip[going]]]
        found.append((kind, trip, uncleared * (1 - sites.fail_prob[trip])))
    kind, trip, prob = map(np.concatenate, zip(*found, strict=True))
    return _Classes(kind, zone[kind], feasible[kind], trip, prob)


def _running_prices(
    network: Network, stages: Stages, times_h: Floats, columns: list[IndexPart], alike: Ints, section: Ints
) -> list[list[Floats | None]]:
    """For each step and column, the running sum of rate × price over the faults, or None where it is all 0."""
    rate, sums = network.sections.failure_rate[section], {}
    for quantity, sector in {(column.quantity, column.sector) for column in columns}:
        prices = step_contributions(network, stages, times_h, quantity, sector).T
        sums[quantity, sector] = [
            np.append(0, np.cumsum(rate * each[alike])) if each.any() else None for each in prices
        ]
    return [[sums[column.quantity, column.sector][step] for column in columns] for step in range(2 * stages.never + 2)]


def _batches(start: Ints, stop: Ints) -> Iterator[tuple[Ints, Ints]]:
    """`expand`, a few at a time."""
    batch = np.cumsum(stop - start) // _PAIRS_AT_A_TIME
    for rows in np.split(np.arange(len(start)), np.flatnonzero(run_starts(batch))[1:]):
        owner, member = expand(start[rows], stop[rows])
        yield rows[owner], member
