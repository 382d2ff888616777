"""The options of Arriagada's linear programme: a share of a rate or a time of each branch, at a unit cost."""

import math
from collections.abc import Iterator, Mapping

import pandas as pd

from feeder.network.case import Case, contents
from feeder.tables.declarations.planning import RATE_FIELDS, REDUCIBLE
from feeder.tables.problems import InputError, Problem, did_you_mean, name_some
from optimize.options.edits import whole

DEFAULT_SHARE = 0.5

# By field: the cost of each unit taken off, alone or with the share of the field that can be taken off.
UnitCosts = Mapping[str, float | tuple[float, float]]


def reductions(case: Case, unit_costs: UnitCosts) -> tuple[list[pd.DataFrame], list[str], list[Problem]]:
    """A `reduce` row for each field on each branch that has some of it, with the assumptions and warnings."""
    if problems := list(_problems(unit_costs)):
        raise InputError(problems)
    branches, network = contents(case).tables["branches"], contents(case).network
    parts, by_default, warnings = [], [], []
    for field, given in unit_costs.items():
        cost, share = given if isinstance(given, tuple | list) else (given, DEFAULT_SHARE)
        present = whole(branches, field)
        where = (present > 0) & ((branches["length_km"] > 0) | (field != "failure_rate_per_km"))
        if network and network.top:  # a plan can't change it
            where &= ~network.top.rows["branches"]
        ids, amount = branches["id"][where], share * present[where]
        rows = {"id": f"{field}-" + ids, "action": "reduce", "target": ids, "field": field}
        parts.append(pd.DataFrame(rows | {"amount": amount, "cost": float(cost)}))
        by_default += [] if isinstance(given, tuple | list) else [field]
        if not where.any():
            message = f"no branch has any {field}, so there is none to take off"
            warnings.append(Problem(message, "Fill it in, or choose another field", "warning"))
    note = f"Up to {DEFAULT_SHARE:.0%} can be taken off {name_some(by_default)} (the share of reduce, by default)."
    return parts, [note] if by_default else [], warnings


def _problems(unit_costs: UnitCosts) -> Iterator[Problem]:
    if all(field in unit_costs for field in RATE_FIELDS):
        yield Problem(f"{' and '.join(RATE_FIELDS)} lower the same rate", "Keep one", column="reduce")
    for field, given in unit_costs.items():
        try:
            cost, share = given if isinstance(given, tuple | list) else (given, DEFAULT_SHARE)
            is_cost, is_share = 0 <= cost < math.inf, 0 < share <= 1
        except (TypeError, ValueError):
            is_cost, is_share = False, True
        if field not in REDUCIBLE:
            remedy = did_you_mean(str(field), REDUCIBLE, f"Write one of {', '.join(REDUCIBLE)}")
            yield Problem("this is no rate or time that can be reduced", remedy, column="reduce", value=str(field))
        if not is_cost:
            yield Problem("a unit cost is a number, 0 or more", "Correct it", column="reduce", value=f"{field}={given}")
        if not is_share:
            remedy = "Write 0.3 for 30%"
            yield Problem(
                "a share is above 0, and at most 1", remedy, column="reduce", value=f"{field}={cost:g}:{share:g}"
            )
