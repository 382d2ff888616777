"""Finds the factors on each feeder's rates and times that give it a wanted SAIFI and SAIDI."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from feeder.history.declarations import STAGES
from feeder.network.arrays import Floats, Ints, Mask, ratio
from feeder.network.case import Case, contents, radial_network, with_tables
from feeder.radial.engine import Engine
from feeder.radial.indices import group_totals, indices_of
from feeder.radial.totals import sum_matrix

RATES = ("failure_rate", "failure_rate_per_km", "temporary_rate", "temporary_rate_per_km")
MOST_FACTOR = 1000.0

_CLOSE = 1e-10
_ROUNDS = 80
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
    with some jumps. So the rates are scaled, and the times follow a secant whose steps halve whenever it overshoots.
    """
    log_rate, log_time = np.zeros((2, len(free)))
    slope, reach = np.ones(len(free)), np.full(len(free), 2.0)
    step, last_miss, bound = np.zeros(len(free)), np.zeros(len(free)), np.log(MOST_FACTOR)
    for left in range(_ROUNDS, 0, -1):
        found = feeder_indices(scaled(case, np.exp(log_rate), np.exp(log_time)))
        short = ratio(wanted - rest, found - rest)
        rate_miss, hours_miss = np.log(np.where(free & (short > 0), short, 1.0))
        miss = np.where(free, hours_miss - rate_miss, 0.0)
        moved = np.abs(step) > _CLOSE
        slope = np.where(moved, np.clip((last_miss - miss) / np.where(moved, step, 1.0), 0.02, 50), slope)
        reach = np.where((miss * last_miss < 0) & (np.abs(miss) > np.abs(last_miss) / 2), np.abs(step) / 2, reach)
        step = np.clip(log_time + np.clip(miss / slope, -reach, reach), -bound, bound) - log_time
        step *= left > _LAST_ROUNDS
        rate_step = np.clip(log_rate + rate_miss, -bound, bound) - log_rate
        if max(np.abs(step).max(), np.abs(rate_step).max()) < _CLOSE:
            break
        log_rate, log_time, last_miss = log_rate + rate_step, log_time + step, miss
    return np.exp(log_rate), np.exp(log_time)
