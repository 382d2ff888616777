"""The reliability indices, each defined once."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple

from feeder.network.arrays import Floats, Ints, group_sums, ratio
from feeder.network.model import Loads

HOURS_PER_YEAR = 8760

# What a load suffers in a year: sustained interruptions, their hours, momentary ones, and the damage for each kW.
Quantity = Literal["failure_rate", "outage_h", "momentary_rate", "cost_per_kw"]
Weight = Literal["customers", "avg_kw", "ecost_kw"]


class Sum(NamedTuple):
    """An index that is Σ quantity × weight over some loads, divided by their Σ `per` if that is given."""

    quantity: Quantity
    weight: Weight
    per: Weight | None


SUMS = {
    "saifi": Sum("failure_rate", "customers", "customers"),
    "saidi": Sum("outage_h", "customers", "customers"),
    "maifi": Sum("momentary_rate", "customers", "customers"),
    "asifi": Sum("failure_rate", "avg_kw", "avg_kw"),
    "asidi": Sum("outage_h", "avg_kw", "avg_kw"),
    "ens_kwh": Sum("outage_h", "avg_kw", None),
    "aens_kwh": Sum("outage_h", "avg_kw", "customers"),
    "ecost": Sum("cost_per_kw", "ecost_kw", None),
}


@dataclass(frozen=True)
class Indices:
    """The indices of a whole system, for a year. One that would divide by zero is 0."""

    saifi: float
    """Sustained interruptions for each customer."""
    saidi: float
    """Hours without supply for each customer."""
    caidi: float
    """Hours for each sustained interruption."""
    asai: float
    """The share of the year with supply."""
    maifi: float
    """Momentary interruptions for each customer."""
    asifi: float
    """SAIFI, weighted by average load."""
    asidi: float
    """SAIDI, weighted by average load."""
    ens_kwh: float
    """Energy not supplied."""
    aens_kwh: float
    """Energy not supplied for each customer."""
    ecost: float
    """The customers' cost of interruptions, in the money of the damage table."""
    customers: float
    avg_kw: float


def weight_of(loads: Loads, weight: Weight) -> Floats:
    return getattr(loads, weight)


def group_indices(loads: Loads, suffered: dict[Quantity, Floats], group: Ints, count: int) -> dict[str, Floats]:
    """The fields of Indices for each group of loads. Loads in group −1 are left out."""

    def total(values: Floats) -> Floats:
        return group_sums(group + 1, values, count + 1)[1:]

    size = {"customers": total(loads.customers), "avg_kw": total(loads.avg_kw)}
    indices = {}
    for name, (quantity, weight, per) in SUMS.items():
        summed = total(suffered[quantity] * weight_of(loads, weight))
        indices[name] = ratio(summed, size[per]) if per else summed
    return with_ratios(indices | size)


def with_ratios(indices: dict[str, Floats]) -> dict[str, Floats]:
    """Adds CAIDI and ASAI, and puts all in the order of Indices."""
    indices["caidi"] = ratio(indices["saidi"], indices["saifi"])
    indices["asai"] = 1 - indices["saidi"] / HOURS_PER_YEAR
    return {name: indices[name] for name in Indices.__dataclass_fields__}
