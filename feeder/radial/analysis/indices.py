"""The reliability indices of IEEE 1366, with ENS and ECOST, each defined once as a weighted sum over the loads."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from feeder.arrays import Floats, Ints, group_sums, ratio
from feeder.network.compiled.model import Loads
from feeder.network.compiled.times import HOURS_PER_YEAR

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


# For each of some groups of loads: Σ quantity × weight, or with no quantity Σ weight.
Sums = dict[tuple[Quantity | None, Weight], Floats]


def group_totals(loads: Loads, suffered: dict[Quantity, Floats], group: Ints, count: int) -> Sums:
    sums: Sums = {(None, per): group_sums(group, weight_of(loads, per), count) for per in ("customers", "avg_kw")}
    for quantity, weight in {index[:2] for index in SUMS.values()}:
        sums[quantity, weight] = group_sums(group, suffered[quantity] * weight_of(loads, weight), count)
    return sums


def indices_of(sums: Sums, means: dict[Quantity, Floats] | None = None) -> dict[str, Floats]:
    """The fields of Indices, in order. Where all loads of a group fare alike, `means` can say how."""
    indices = {"customers": sums[None, "customers"], "avg_kw": sums[None, "avg_kw"]}
    for name, (quantity, weight, per) in SUMS.items():
        if means and weight == per:
            indices[name] = means[quantity].copy()
        else:
            indices[name] = ratio(sums[quantity, weight], sums[None, per]) if per else sums[quantity, weight]
    indices["caidi"] = ratio(indices["saidi"], indices["saifi"])
    indices["asai"] = 1 - indices["saidi"] / HOURS_PER_YEAR
    return {name: indices[name] for name in Indices.__dataclass_fields__}
