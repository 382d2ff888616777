"""The `reduce` options of a case as arrays, and the case that buying them gives."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from feeder.network.arrays import Floats, Ints, group_sums, range_sums, ratio, run_starts
from feeder.network.case import Case, contents, radial_network
from feeder.network.graph import find
from feeder.network.model import TIME_OF_FIELD, failure_rates
from feeder.tables.declarations.planning import RATE_FIELDS, REDUCIBLE
from feeder.tables.parse import repeated_ids
from feeder.tables.problems import InputError, Problem, refusal
from feeder.tables.table import Table

# A section has five levers: its four times, and its failure rate.
RATE = 4
LEVERS = 5


@dataclass(frozen=True)
class Options:
    """Sorted by branch, by lever, and cheapest first. Quantities are in the lever's unit.

    A *branch* here is a place in `sections`, and `taken` is an array (branches, LEVERS) of what comes off each lever.
    """

    sections: Ints
    present: Floats  # (branches, LEVERS)
    row: Ints  # in the options table
    branch: Ints
    lever: Ints
    most: Floats
    cheaper: Floats  # what the options before it on its lever can take off
    unit_cost: Floats
    per_field_unit: Floats  # 1, or the length for a rate per km

    def totals(self, quantity: Floats) -> Floats:
        taken = np.zeros_like(self.present)
        np.add.at(taken, (self.branch, self.lever), quantity)
        return taken

    def quantities(self, taken: Floats) -> Floats:
        """The cheapest way to take that much off."""
        wanted = taken[self.branch, self.lever] - self.cheaper
        rounding = 1e-13 * (self.cheaper + self.most)
        return np.select([wanted <= rounding, wanted >= self.most - rounding], [0.0, self.most], wanted)

    def within(self, taken: Floats) -> Options:
        """No more than that, and priced so that each lever costs 1 when all of it is bought."""
        most = self.quantities(taken)
        kept = {name: getattr(self, name)[most > 0] for name in ("row", "branch", "lever", "cheaper", "per_field_unit")}
        return replace(self, **kept, most=most[most > 0], unit_cost=1 / taken[kept["branch"], kept["lever"]])

    def cost_curve(self, branch: int, lever: int) -> tuple[Floats, Floats]:
        """The corners of a lever's cost: what is taken off, and what that costs."""
        own = np.arange(*np.searchsorted(self.branch, [branch, branch + 1]))
        own = own[self.lever[own] == lever]
        return np.append(0.0, np.cumsum(self.most[own])), np.append(
            0.0, np.cumsum(self.most[own] * self.unit_cost[own])
        )


def read_options(case: Case) -> tuple[Options, list[Problem]]:
    """With warnings on options that offer more than there is to take."""
    table, branches = (contents(case).tables[name] for name in ("options", "branches"))
    _refuse_unsupported(table)
    sections = radial_network(case).sections
    section, field = find(sections.ids, table["target"]), find(pd.Index(REDUCIBLE, dtype=object), table["field"])
    lever = np.array([RATE if name in RATE_FIELDS else TIME_OF_FIELD[name] for name in REDUCIBLE])[field]
    per_field_unit = np.where(table["field"] == "failure_rate_per_km", branches["length_km"][section], 1.0)
    unit_cost = ratio(table["cost"], per_field_unit)
    values = np.stack([failure_rates(branches) if name == "failure_rate" else branches[name] for name in REDUCIBLE])
    present = np.vstack([sections.times_h, sections.failure_rate]).T

    offered = table["amount"] * per_field_unit
    most, _ = _share_out(offered, values[field, section] * per_field_unit, unit_cost, section, field)
    most, cheaper = _share_out(most, present[section, lever], unit_cost, section, lever)
    warnings = table.warning(
        (most < offered * (1 - 1e-6)) | (per_field_unit == 0),
        "amount",
        "the branch has less than this to take off, so no more than it has is bought",
        "Check the amount, the field and the other options on that field",
    )
    row = np.lexsort((unit_cost, lever, section))
    row = row[(most[row] > 1e-12 * offered[row]) & (present[section[row], RATE] > 0)]
    used, branch = np.unique(section[row], return_inverse=True)
    per_option = (lever, most, cheaper, unit_cost, per_field_unit)
    return Options(used, present[used], row, branch, *(column[row] for column in per_option)), warnings


def option_warnings(case: Case) -> list[Problem]:
    """What `plan` would say of a radial case's options. None of it stops an evaluation."""
    if not len(contents(case).tables["options"]):
        return []
    try:
        return read_options(case)[1]
    except InputError as error:
        return [
            replace(problem, severity="warning", message=f"`plan` refuses this: {problem.message}")
            for problem in error.problems
        ]


def purchases(case: Case, options: Options, taken: Floats) -> pd.DataFrame:
    """A row for each option of which something is bought, in the order of the table."""
    table = contents(case).tables["options"]
    amount = np.zeros(len(table))
    amount[options.row] = options.quantities(taken) / options.per_field_unit
    amount = np.minimum(amount, table["amount"])
    columns = {name: table[name] for name in ("id", "target", "field")}
    frame = pd.DataFrame(columns | {"amount": amount, "cost": amount * table["cost"]})
    return frame[amount > 0].set_index("id")


def buy(case: Case, bought: pd.DataFrame) -> Case:
    """The case with the purchases made, and with what is left of its options."""
    if not len(bought):
        return case
    table = contents(case).tables["branches"]
    section = find(radial_network(case).sections.ids, bought["target"].to_numpy(dtype=object))
    off = {name: group_sums(section, bought["amount"] * (bought["field"] == name), len(table)) for name in REDUCIBLE}
    branches = case.branches
    for name in set(bought["field"]) - {"failure_rate"}:
        branches[name] = _less(branches[name].to_numpy(), off[name])
    # The whole rate falls, and its two parts keep their proportions.
    rate = failure_rates(table) - off["failure_rate_per_km"] * table["length_km"]
    share_left = _less(np.ones(len(table)), ratio(off["failure_rate"], rate))
    for name in set(RATE_FIELDS) & set(branches):
        branches[name] *= share_left

    options = case.options
    spent = bought["amount"].reindex(options["id"], fill_value=0.0).to_numpy()
    options["amount"] = _less(options["amount"].to_numpy(), spent)
    return case.replace(branches=branches, options=options[options["amount"] > 0])


def _less(value: Floats, off: Floats) -> Floats:
    return np.where(off >= value * (1 - 1e-13), 0.0, value - off)


def _share_out(offered: Floats, available: Floats, unit_cost: Floats, *group: Ints) -> tuple[Floats, Floats]:
    """What each option can take if the cheapest of its group go first, and what those before it take."""
    order = np.lexsort((unit_cost, *group))
    position = np.arange(len(order))
    first = np.maximum.accumulate(np.where(run_starts(*(key[order] for key in group)), position, 0))
    cheaper = np.empty(len(order))
    cheaper[order] = range_sums(offered[order], first, position)
    return np.clip(available - cheaper, 0, offered), cheaper


def _refuse_unsupported(table: Table) -> None:
    if not len(table):
        raise refusal("the case has no options, so there is nothing to buy", "Add some to this table", file=table.file)
    problems = table.errors(table["action"] != "reduce", "action", "this version plans only `reduce`", "Remove the row")
    for column in ("group", "requires", "committed", "annual_cost"):
        problems += table.errors(
            table[column].astype(bool), column, "this version's plans can't take this into account", "Clear the cell"
        )
    problems += repeated_ids(table, "This version does not plan projects: give each row an id of its own")
    if problems:
        raise InputError(problems)
