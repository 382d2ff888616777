"""Sums the state matrix both ways without building it: by columns for what is suffered, by rows for what is caused."""

from dataclasses import dataclass

import numpy as np

from feeder.arrays import Floats, Ints, group_sums
from feeder.network.compiled.model import Network
from feeder.radial.analysis.indices import SUMS, Quantity, Weight, weight_of
from feeder.radial.core.areas import Tally, Weights
from feeder.radial.core.interruptions import Faults, Interruptions
from feeder.radial.engine.engine import Engine


@dataclass(frozen=True)
class Totals:
    at_point: dict[Quantity, Floats]  # but for the damage, which depends on a load's sector
    at_load: dict[Quantity, Floats]
    group: Ints  # of each cause, into the arrays of `per_fault`
    per_fault: dict[tuple[Quantity, Weight], Floats]  # what one fault adds to the system's Σ quantity × weight
    longest_h: float  # interruption of any load that has a damage function


def quantities(engine: Engine, rows: Interruptions, times_a_year: Floats) -> dict[Quantity, Floats]:
    """What each row adds at the points of its area."""
    sustained = times_a_year * engine.sustained(rows.duration_h)
    return {
        "failure_rate": sustained,
        "outage_h": sustained * rows.duration_h,
        "momentary_rate": times_a_year - sustained,
    }


def sector_weights(network: Network, point: Ints, weight: Floats, sector: Ints) -> dict[int, Weights]:
    """A weight at some points, split by their damage functions. Those that have none are left out."""
    used = np.unique(sector[sector >= 0]).tolist()
    return {each: Weights(network, point[sector == each], weight[sector == each]) for each in used}


def sum_matrix(engine: Engine, failing: Faults | None = None) -> Totals:
    """Over some faults; by default, all forced ones."""
    network, loads, failing = engine.network, engine.network.loads, failing or engine.failing()
    faults, group = engine.alike(failing)
    rate = group_sums(group, network.causes.rate[failing.cause], len(faults.cause))
    by: tuple[Weight, ...] = ("customers", "avg_kw")
    weights = {weight: Weights(network, loads.point, weight_of(loads, weight)) for weight in by}
    sector_kw = sector_weights(network, loads.point, loads.ecost_kw, loads.sector)
    counted: tuple[Quantity, ...] = ("failure_rate", "outage_h", "momentary_rate")
    tallies = {quantity: Tally(network) for quantity in counted}
    damages = {sector: Tally(network) for sector in sector_kw}
    caused = {(quantity, weight): np.zeros(len(rate)) for quantity, weight, _ in SUMS.values()}
    longest_h = 0.0

    for rows in engine.interruptions(faults):
        times_a_year = rate[rows.fault] * rows.prob
        reached = {weight: rows.area.total(weights[weight]) for weight in by}
        for quantity, amount in quantities(engine, rows, times_a_year).items():
            if not amount.any():
                continue
            rows.area.add(tallies[quantity], amount)
            for weight in by:
                if (quantity, weight) in caused:
                    np.add.at(caused[quantity, weight], rows.fault, amount * reached[weight])
        for sector, kw in sector_kw.items():
            cost_per_kw, reached_kw = times_a_year * network.damage[sector](rows.duration_h), rows.area.total(kw)
            rows.area.add(damages[sector], cost_per_kw)
            np.add.at(caused["cost_per_kw", "ecost_kw"], rows.fault, cost_per_kw * reached_kw)
            longest_h = max(longest_h, rows.duration_h.max(where=reached_kw > 0, initial=0.0))

    at_point = {quantity: tally.read() for quantity, tally in tallies.items()}
    at_load = {quantity: values[loads.point] for quantity, values in at_point.items()}
    at_load["cost_per_kw"] = np.zeros(len(loads.point))
    for sector, tally in damages.items():
        member = np.flatnonzero(loads.sector == sector)
        at_load["cost_per_kw"][member] = tally.read()[loads.point[member]]
    group_of = np.full(len(network.causes.rate), -1)
    group_of[failing.cause] = group
    per_fault = {key: np.append(np.maximum(total, 0) / rate, 0.0) for key, total in caused.items()}
    return Totals(at_point, at_load, group_of, per_fault, longest_h)
