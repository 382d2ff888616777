"""The indices whose savings are ranked, as weights on the loads."""

from typing import NamedTuple

import numpy as np

from feeder.arrays import Floats, ratio
from feeder.network.compiled.model import Network
from feeder.radial.analysis.indices import SUMS, Quantity, weight_of
from feeder.radial.analysis.sensitivity import Measure

SAVED = ("saifi", "saidi", "maifi", "ens_kwh", "ecost")


class IndexPart(NamedTuple):
    """A part of an index: a quantity, with one damage function or none, times one of the weights."""

    saved: int  # into SAVED
    quantity: Quantity
    sector: int
    weight: int


def measures_of(network: Network) -> list[Measure]:
    loads, found = network.loads, []
    for quantity, weight, per in (SUMS[name] for name in SAVED):
        divisor = weight_of(loads, per).sum(keepdims=True) if per else np.ones(1)
        found.append(Measure(quantity, loads.point, ratio(weight_of(loads, weight), divisor), loads.sector))
    return found


def columns_of(network: Network) -> tuple[Floats, list[IndexPart]]:
    """With the weights, (loads, weights), of which the last counts the loads."""
    weights: dict[tuple[str, int], Floats] = {}
    columns = []
    for index, (name, measure) in enumerate(zip(SAVED, measures_of(network), strict=True)):
        for sector in range(len(network.damage)) if measure.quantity == "cost_per_kw" else [-1]:
            key = (SUMS[name].weight, sector)
            weights[key] = measure.weight * ((measure.sector == sector) | (sector < 0))
            columns.append(IndexPart(index, measure.quantity, sector, list(weights).index(key)))
    return np.column_stack([*weights.values(), np.ones(len(network.loads.ids))]), columns
