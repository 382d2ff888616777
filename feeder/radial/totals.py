"""Sums the state matrix both ways without building it: by columns for what is suffered, by rows for what is caused."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from feeder.network.arrays import Floats
from feeder.network.model import Network
from feeder.radial.areas import Tally, Weights
from feeder.radial.engine import Engine
from feeder.radial.indices import SUMS, Quantity, Weight, weight_of
from feeder.radial.outcomes import Interruptions


@dataclass(frozen=True)
class Totals:
    at_point: dict[Quantity, Floats]  # but for the damage, which depends on a load's sector
    at_load: dict[Quantity, Floats]
    caused: dict[tuple[Quantity, Weight], Floats]  # for each section, the system's Σ quantity × weight
    longest_h: float  # interruption of any load that has a damage function


def quantities(engine: Engine, rows: Interruptions, times_a_year: Floats) -> dict[Quantity, Floats]:
    """What each row adds at the points of its area."""
    sustained = times_a_year * engine.sustained(rows.duration_h)
    return {
        "failure_rate": sustained,
        "outage_h": sustained * rows.duration_h,
        "momentary_rate": times_a_year - sustained,
    }


def sector_weights(network: Network, weight: Floats) -> list[Weights]:
    """A weight on the loads, split by damage function."""
    loads = network.loads
    members = (np.flatnonzero(loads.sector == sector) for sector in range(len(network.damage)))
    return [Weights(network, loads.point[member], weight[member]) for member in members]


def sum_matrix(engine: Engine) -> Totals:
    network, loads, faults = engine.network, engine.network.loads, engine.failing()
    by: tuple[Weight, ...] = ("customers", "avg_kw")
    weights = {weight: Weights(network, loads.point, weight_of(loads, weight)) for weight in by}
    sector_kw = sector_weights(network, loads.ecost_kw)
    counted: tuple[Quantity, ...] = ("failure_rate", "outage_h", "momentary_rate")
    tallies = {quantity: Tally(network) for quantity in counted}
    damages = [Tally(network) for _ in network.damage]
    caused = {(quantity, weight): np.zeros(len(network.sections.ids)) for quantity, weight, _ in SUMS.values()}
    longest_h = 0.0

    for rows in engine.interruptions(faults):
        section = faults.section[rows.fault]
        times_a_year = network.sections.failure_rate[section] * rows.prob
        reached = {weight: rows.area.total(weights[weight]) for weight in by}
        for quantity, amount in quantities(engine, rows, times_a_year).items():
            if not amount.any():
                continue
            rows.area.add(tallies[quantity], amount)
            for weight in by:
                if (quantity, weight) in caused:
                    np.add.at(caused[quantity, weight], section, amount * reached[weight])
        for damage, tally, kw in zip(network.damage, damages, sector_kw, strict=True):
            cost_per_kw, reached_kw = times_a_year * damage(rows.duration_h), rows.area.total(kw)
            rows.area.add(tally, cost_per_kw)
            np.add.at(caused["cost_per_kw", "ecost_kw"], section, cost_per_kw * reached_kw)
            longest_h = max(longest_h, rows.duration_h.max(where=reached_kw > 0, initial=0.0))

    at_point = {quantity: tally.read() for quantity, tally in tallies.items()}
    at_load = {quantity: values[loads.point] for quantity, values in at_point.items()}
    at_load["cost_per_kw"] = np.zeros(len(loads.point))
    for sector, tally in enumerate(damages):
        member = np.flatnonzero(loads.sector == sector)
        at_load["cost_per_kw"][member] = tally.read()[loads.point[member]]
    for by_section in caused.values():
        np.maximum(by_section, 0, out=by_section)
    return Totals(at_point, at_load, caused, longest_h)
