"""Finds the factors on each feeder's rates and times that give it a wanted SAIFI and SAIDI."""

from dataclasses import replace

import numpy as np

from feeder.arrays import Floats, Ints, Mask, ratio
from feeder.history.declarations import STAGES
from feeder.network.case import Case, contents, radial_network, with_tables
from feeder.radial.analysis.indices import group_totals, indices_of
from feeder.radial.analysis.totals import sum_matrix
from feeder.radial.engine.engine import Engine

RATES = ("failure_rate", "failure_rate_per_km", "temporary_rate", "temporary_rate_per_km")

_BOUND = np.log(1000)
_LONGEST_STEP = 0.7
_CLOSE = 1e-10
_ROUNDS = 120
_LAST_ROUNDS = 20  # in which the times stay, so that SAIFI is met even where SAIDI can't be


def branch_feeders(case: Case) -> Ints:
    network = radial_network(case)
    return network.zone_feeder[network.zones.of_section][: len(contents(case).tables["branches"])]


def scaled(case: Case, rate_factor: Floats, time_factor: Floats) -> Case:
    branches, feeder = contents(case).tables["branches"], branch_feeders(case)
    factors = dict.fromkeys(RATES, rate_factor[feeder]) | dict.fromkeys(STAGES, time_factor[feeder])
    given = {name: cells * factors[name] if name in factors else cells for name, cells in branches.given.items()}
    return with_tables(case, {"branches": replace(branches, given=given)})


def feeder_indices(case: Case) -> Floats:
    """Two rows, SAIFI and SAIDI, with a column for each feeder."""
    network = radial_network(case)
    suffered = sum_matrix(Engine(network)).at_load
    indices = indices_of(group_totals(network.loads, suffered, network.load_feeder, len(network.feeder_ids)))
    return np.stack([indices["saifi"], indices["saidi"]])


def unmoved(case: Case, free: Mask) -> Floats:
    """What the feeders suffer from faults that the factors of the `free` ones do not touch."""
    return feeder_indices(scaled(case, np.where(free, 0.0, 1.0), np.ones(len(free))))


def fit(case: Case, wanted: Floats, rest: Floats, free: Mask) -> tuple[Floats, Floats]:
    """The factors on rates and on times. `rest` is what `unmoved` gives.

    Beyond the rest, SAIFI is in proportion to the rates, and SAIDI over SAIFI rises with the times, in straight pieces
    with some jumps. So the rates are scaled, and the times are searched for. All is in logarithms.
    """
    rate, time, best_time = np.zeros((3, len(free)))
    search, least_miss = _Secant(len(free)), np.full(len(free), np.inf)
    for left in range(_ROUNDS, 0, -1):
        own = feeder_indices(scaled(case, np.exp(rate), np.exp(time))) - rest
        felt = (own > _CLOSE * wanted).all(axis=0)  # with short times, all may turn momentary
        rate_miss, hours_miss = np.log(np.where(free & felt, ratio(wanted - rest, own), 1.0))
        miss = np.where(free & ~felt, _LONGEST_STEP, hours_miss - rate_miss)
        if left > _LAST_ROUNDS:
            best_time = np.where(felt & (np.abs(miss) < least_miss), time, best_time)
            least_miss = np.where(felt, np.minimum(least_miss, np.abs(miss)), least_miss)
        following = np.clip([rate + rate_miss, time + search.step(time, miss)], -_BOUND, _BOUND)
        if left <= _LAST_ROUNDS:
            following[1] = best_time
        if np.abs(following - (rate, time)).max() < _CLOSE:
            break
        rate, time = following
    return np.exp(rate), np.exp(time)


class _Secant:
    """Steps towards the zeros of falling functions. They shorten on overshooting, and so close in on a jump too."""

    def __init__(self, count: int) -> None:
        self._at, self._miss = np.zeros((2, count))
        self._slope, self._reach = np.ones(count), np.full(count, _LONGEST_STEP)

    def step(self, at: Floats, miss: Floats) -> Floats:
        last = at - self._at
        moved = np.abs(last) > _CLOSE
        slope = (self._miss - miss) / np.where(moved, last, 1.0)
        self._slope = np.where(moved & (slope >= 0), np.clip(slope, 0.02, 20), self._slope)
        overshot = moved & (miss * self._miss < 0) & (np.abs(miss) > np.abs(self._miss) / 2)
        self._reach = np.where(overshot, np.abs(last) / 2, np.minimum(1.5 * self._reach, _LONGEST_STEP))
        self._at, self._miss = at, miss
        return np.clip(miss / self._slope, -self._reach, self._reach)
