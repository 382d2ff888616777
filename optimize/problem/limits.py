"""Reads the name of an index, such as `saidi` or `L22.outage_h`, and limits on it: numbers, or changes from today."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np

from feeder.arrays import Floats, Ints
from feeder.network.compiled.model import Network
from feeder.network.compiled.times import HOURS_PER_YEAR
from feeder.network.lookup import Element, Scope, ambiguity, look_up
from feeder.radial.analysis.indices import SUMS, Quantity, weight_of
from feeder.radial.analysis.sensitivity import Measure
from feeder.radial.analysis.totals import Totals, sum_matrix
from feeder.radial.engine.engine import Engine
from feeder.tables.parsing.percentages import factor_on_today
from feeder.tables.problems import InputError, Problem, did_you_mean, refusal

EVERY = "*"

_OF_A_POINT = {"failure_rate": "saifi", "outage_h": "saidi", "availability": "saidi"}
_SUM_BEHIND = {name: name for name in SUMS} | _OF_A_POINT | {"asai": "saidi"}
_HOURS_BEHIND = {"availability": "outage_h", "asai": "saidi"}
FROM_BELOW = tuple(_HOURS_BEHIND)
_NEEDS = {"customers": "customers", "avg_kw": "demand in kW", "ecost_kw": "demand with a damage function"}


@dataclass(frozen=True)
class Index:
    """An index of the system or of one element, and the sum behind it, which is always to be made small.

    It names its points by load or by id, so that it holds in the network that any purchases make.
    """

    name: str
    index: str
    element: Element | None
    member: Ints | None  # the loads that it sums over; None for the state of a section
    weight: Floats
    remarks: tuple[str, ...]

    @property
    def scope(self) -> str:
        return self.element.scope if self.element else "system"

    @property
    def quantity(self) -> Quantity:
        return SUMS[_SUM_BEHIND[self.index]].quantity

    def measure(self, network: Network) -> Measure:
        if self.member is not None:
            return Measure(
                self.quantity, network.loads.point[self.member], self.weight, network.loads.sector[self.member]
            )
        assert self.element is not None
        section = network.sections.ids.get_loc(self.element.id)
        point = section if self.index in _OF_A_POINT else network.sections.end_point[section]
        return Measure(self.quantity, np.array([point]), self.weight, np.array([-1]))

    def sum_in(self, network: Network, totals: Totals) -> float:
        if self.member is None:
            return float(totals.at_point[self.quantity][self.measure(network).point] @ self.weight)
        return float(totals.at_load[self.quantity][self.member] @ self.weight)

    def to_sum(self, value: float) -> float:
        if self.index not in FROM_BELOW:
            return value
        # A float this near 1 has lost digits, so it is given the benefit of its last one.
        unavailable_h = HOURS_PER_YEAR * (1 - value + math.ulp(1.0))
        return unavailable_h / value if self.index == "availability" else unavailable_h

    def from_sum(self, total: float) -> float:
        if self.index == "availability":
            return 1 / (1 + total / HOURS_PER_YEAR)
        return 1 - total / HOURS_PER_YEAR if self.index == "asai" else total

    def sum_per_unit(self, value: float) -> float:
        """How fast the sum falls as a limit at that value is tightened."""
        if self.index == "availability":
            return HOURS_PER_YEAR / value**2
        return HOURS_PER_YEAR if self.index == "asai" else 1.0


@dataclass(frozen=True)
class Limit:
    on: Index
    value: float

    @property
    def most(self) -> float:
        return self.on.to_sum(self.value)


def read_limits(network: Network, limits: Mapping[str, float | str]) -> list[Limit]:
    """A limit such as "-10%" becomes a number here, from the value that its index has in this network."""
    totals = cache(lambda: sum_matrix(Engine(network)))

    def today(index: Index) -> float:
        return index.from_sum(index.sum_in(network, totals()))

    found: list[Limit] = []
    problems: list[Problem] = []
    for name, value in limits.items():
        try:
            found += [_limit(index, name, value, today) for index in _each(network, name)]
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    return found


def read_objective(network: Network, name: str) -> Index:
    if name.strip().rpartition(".")[0].endswith(EVERY):
        raise refusal("only a limit can be on each of many", "Give it as a limit, and minimize the cost", value=name)
    objective = read_index(network, name)
    if objective.index in FROM_BELOW:
        raise refusal("less of this is worse", "Minimize saidi or outage_h instead", value=name)
    return objective


def read_index(network: Network, name: str) -> Index:
    owner, _, index = name.strip().rpartition(".")
    index = index.lower()
    if index not in _SUM_BEHIND:
        remedy = did_you_mean(index, _SUM_BEHIND, f"Write one of {', '.join(_SUM_BEHIND)}, alone or as ID.index")
        raise refusal("plans do not take this index", remedy, value=name)
    # A feeder always shares its id with a section, and the index says which is meant.
    scopes: tuple[Scope, ...] = ("load", "section", "feeder") if index in _OF_A_POINT else ("feeder", "load", "section")
    found = look_up(network, owner, scopes) if owner else []
    element = found[0] if found else None
    is_open = index in _OF_A_POINT or any(each.scope == "load" for each in found)
    remarks = ambiguity(found) if is_open and not (index in _OF_A_POINT and _share_a_fate(network, found)) else ()
    return Index(name, index, element, *_weights(network, name, index, element), remarks)


def _share_a_fate(network: Network, found: list[Element]) -> bool:
    """A load and the section that it is listed under, with no device between them."""
    if [each.scope for each in found[:2]] != ["load", "section"]:
        return False
    load, section = found[:2]
    zone, other = network.point_zone[[load.point(network), section.position]]
    return bool(network.loads.section[load.position] == section.position and zone == other)


def _each(network: Network, name: str) -> list[Index]:
    """`*` stands for every load or, before an index of many customers, for every feeder. Those with no weight pass."""
    owner, _, index = name.strip().rpartition(".")
    if owner not in (EVERY, f"load:{EVERY}", f"feeder:{EVERY}"):
        return [read_index(network, name)]
    scope = owner[:-2] or ("load" if index.lower() in _OF_A_POINT else "feeder")
    found = []
    for each in network.loads.ids if scope == "load" else network.feeder_ids:
        with suppress(InputError):
            found.append(read_index(network, f"{scope}:{each}.{index}"))
    return found or [read_index(network, index)]  # which says why there is none


def _limit(on: Index, name: str, given: float | str, today: Callable[[Index], float]) -> Limit:
    if (factor := factor_on_today(name, given)) is not None:
        if on.index in FROM_BELOW and not 1 <= factor <= 1 / today(on):
            message = f"this index is {today(on):.9g} today, and can only be raised, to at most 1"
            remedy = f"Write a number such as 0.9997, or limit the hours instead: {_HOURS_BEHIND[on.index]}=-10%"
            raise refusal(message, remedy, value=f"{name}={given}")
        given = factor * today(on)
    try:
        value = float(given)
    except (TypeError, ValueError):
        remedy = "Write such as 1.2, or -10% for a change from today's value"
        raise refusal("a limit must be a number", remedy, value=f"{on.name}={given}") from None
    if on.index in FROM_BELOW and not 0 < value <= 1:
        raise refusal("this is not a share of the year", "Write a number such as 0.9997", value=f"{on.name}={value:g}")
    if not math.isfinite(value) or value < 0:
        remedy = "Write 0 or more, or -10% for a change from today's value"
        raise refusal("a limit must be a finite number", remedy, value=f"{on.name}={value:g}")
    return Limit(on, value)


def _weights(network: Network, name: str, index: str, element: Element | None) -> tuple[Ints | None, Floats]:
    _, weight, per = SUMS[_SUM_BEHIND[index]]
    if element and element.scope != "feeder" and weight == per:
        return np.array([element.position]) if element.scope == "load" else None, np.ones(1)

    loads, member = network.loads, _members(network, element)
    weights = weight_of(loads, weight)[member] * ((loads.sector[member] >= 0) | (weight != "ecost_kw"))
    divisor = weight_of(loads, per)[member].sum() if per else 1.0
    if not weights.any() or not divisor:
        message = f"this index is always 0, for want of {_NEEDS[per if per and not divisor else weight]}"
        raise refusal(message, "Fill that in, or choose another index", value=name)
    return member, weights / divisor


def _members(network: Network, element: Element | None) -> Ints:
    loads = network.loads
    if element is None:
        return np.arange(len(loads.ids))
    if element.scope == "load":
        return np.array([element.position])
    owner = loads.section if element.scope == "section" else network.load_feeder
    return np.flatnonzero(owner == element.position)
