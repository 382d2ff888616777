"""A report's limits, which are those of `plan`: how the network stands against them, and which can be simulated."""

from __future__ import annotations

import math
from collections.abc import Mapping

import pandas as pd

import feederwise as fw
from feeder.network.case import radial_network
from feeder.radial.analysis.totals import sum_matrix
from feeder.radial.engine.engine import Engine
from feeder.tables.parsing.percentages import is_percentage
from feederwise.report import aims
from feederwise.report.page import Block, Text
from feederwise.report.plan_sections import limits_table
from feederwise.report.units import listed
from optimize.problem.limits import EVERY, read_limits
from optimize.problem.planning_problem import TOLERANCE

_OF_A_LOAD = ("failure_rate", "outage_h")  # before any other index, * stands for the feeders
_SIMULATED_AS = {name: name for name in ("saifi", "saidi", "maifi", "ens_kwh", "ecost", *_OF_A_LOAD)}
_SIMULATED_AS |= {"asai": "saidi", "availability": "outage_h"}


def standing(case: fw.Case, limits: Mapping[str, float | str]) -> list[Block]:
    """For a case with nothing to buy."""
    network, rows = radial_network(case), []
    found, totals = read_limits(network, limits), sum_matrix(Engine(network))
    for limit in found:
        total = limit.on.sum_in(network, totals)
        is_met = bool(total <= limit.most * (1 + TOLERANCE))
        rows.append((limit.on.name, limit.on.scope, limit.value, limit.on.from_sum(total), is_met))
    table = pd.DataFrame(rows, columns=["id", "scope", "limit", "before", "met"]).set_index("id")
    table = table.sort_values("met", kind="stable")
    missed = [f"the {aims.named(name, scope)}" for name, scope in table["scope"][~table["met"]].items()]
    verdict = (
        f"An average year breaks the limit on {listed(missed, 3) if missed else ''}. The case has no options to buy."
    )
    headline = (
        Text(verdict, "headline loses") if missed else Text("An average year meets every limit.", "headline pays")
    )
    return [headline, limits_table(table, case.settings.get("currency", ""))]


def simulated(case: fw.Case, limits: Mapping[str, float | str]) -> tuple[dict[str, float | str], list[str]]:
    """The same limits as `simulate` names them, and the names of those that it can't follow."""
    network, named, left_out = radial_network(case), dict[str, float | str](), []
    for name, value in limits.items():
        found = read_limits(network, {name: value})
        first = found[0].on
        if first.index not in _SIMULATED_AS or first.scope == "section":
            left_out.append(name)
            continue
        if is_percentage(value) and first.index in _OF_A_LOAD and name.strip().startswith(f"{EVERY}."):
            named[f"load:{EVERY}.{first.index}"] = (
                value  # one limit for each of thousands of loads would be slow to follow
            )
            continue
        owners = [f"{each.scope}:{each.id}." if (each := limit.on.element) else "" for limit in found]
        most = [limit.most for limit in found]
        every = f"{EVERY}." if _SIMULATED_AS[first.index] in _OF_A_LOAD else f"load:{EVERY}."
        is_on_all = first.scope == "load" and len(found) > 1 and len(set(most)) == 1
        for owner, bound in [(every, most[0])] if is_on_all else zip(owners, most, strict=True):
            key = owner + _SIMULATED_AS[first.index]
            named[key] = min(float(named.get(key, math.inf)), bound)
    return named, left_out
