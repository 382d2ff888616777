"""A case as `composite` sees it: nodes, branches, units and loads as arrays."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import eigh
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from feeder.adequacy.demand import Settings, other_growth
from feeder.adequacy.evaluate import Names, listed
from feeder.adequacy.fleet import Unit, changed, read_units
from feeder.adequacy.outage_models import OutageModel, long_repairs, steady_state, two_state
from feeder.adequacy.system import fleet_notes
from feeder.arrays import Floats, Ints, Mask, group_sums
from feeder.composite.loads import NodalLoads, read_loads
from feeder.composite.scope import not_modelled
from feeder.network.case import Case, contents
from feeder.network.compiled.graph import Graph, find, unknown_ids
from feeder.network.compiled.model import failure_rates
from feeder.network.compiled.times import REPAIR, RESPONSE, times_h
from feeder.tables.parsing.cells import members_of
from feeder.tables.problems import InputError, Problem, did_you_mean, has_errors, name_some, refusal
from feeder.tables.table import Table

_MOST_BRANCHES = 5_000
_CANCELLED = 1e-9


@dataclass(frozen=True, eq=False)
class Branches:
    """The closed ones."""

    ids: pd.Index
    ends: Ints  # (2, branches)
    x_pu: Floats
    rating_mw: Floats
    nodes: int

    def islands(self, out: Mask | None = None) -> Ints:
        """The island of each node."""
        start, end = self.ends if out is None else self.ends[:, ~out]
        links = coo_array((np.ones(len(start)), (start, end)), shape=(self.nodes, self.nodes))
        return connected_components(links, directed=False)[1]

    def incidence(self) -> Floats:
        """(branches, nodes): 1 at `from` and −1 at `to`."""
        incidence = np.zeros((len(self.ids), self.nodes))
        for end, sign in zip(self.ends, (1.0, -1.0), strict=True):
            incidence[np.arange(len(end)), end] = sign
        return incidence

    def resonates(self) -> bool:
        """Whether the susceptance matrix is singular, as it is where the reactances of a loop sum to 0."""
        incidence = np.delete(self.incidence(), np.unique(self.islands(), return_index=True)[1], axis=1)
        # Against the same network with every reactance positive, so that their sizes do not matter.
        signed, unsigned = (incidence.T @ (incidence / x_pu[:, None]) for x_pu in (self.x_pu, np.abs(self.x_pu)))
        return bool(np.abs(eigh(signed, unsigned, eigvals_only=True)).min(initial=1.0) < _CANCELLED)

    def on_loop(self, branches: Ints) -> list[bool]:
        """For each, whether its ends stay joined without it."""
        every = np.arange(len(self.ids))
        return [not np.ptp(self.islands(every == branch)[self.ends[:, branch]]) for branch in branches.tolist()]


class BranchOutage(NamedTuple):
    """A branch's own outage, or one with a common cause."""

    branches: tuple[int, ...]
    model: OutageModel


@dataclass(frozen=True, eq=False)
class CompositeSystem:
    branches: Branches
    branch_outages: list[BranchOutage]
    capacity_mw: Floats  # at each node
    units: Counter[tuple[int, OutageModel]]  # how many, by node and model
    loads: NodalLoads
    notes: tuple[str, ...]
    warnings: tuple[Problem, ...]

    @property
    def timed(self) -> bool:
        return all(model.timed for _, model in self.units)


def read_system(case: Case, settings: Settings, add: Names = (), retire: Names = ()) -> CompositeSystem:
    """Raises InputError, with every problem."""
    tables, graph = contents(case).tables, contents(case).graph
    if graph is None or not len(tables["loads"]):
        remedy = "Add both, or use `adequacy` for generation alone"
        raise refusal("`composite` needs the tables `branches` and `loads`", remedy, file=case.name)
    fleet, problems = read_units(tables)
    node, found = _unit_nodes(tables["units"], graph)
    branches, more = _branches(tables, graph)
    problems += found + more
    outages, found = _branch_outages(tables, branches)
    loads, notes, more = read_loads(tables, graph, settings)
    problems += found + more + not_modelled(tables, settings)
    # The case's advice on blanks in these columns is meant for a feeder, or is given above.
    advised = ("customers", "avg_kw", "failure_rate", "length_km")
    problems += [warning for warning in case.warnings if warning.value or warning.column not in advised]
    problems += other_growth(case)
    if loads is None or has_errors(problems):
        raise InputError(sorted(problems, key=lambda problem: problem.severity))

    units = changed(fleet, listed(add), listed(retire))
    capacity_mw = group_sums(node, np.array([u.capacity_mw * u.count * u.built for u in units]), branches.nodes)
    unfed = group_sums(islands := branches.islands(), capacity_mw, branches.nodes)[islands[graph.load_node]] == 0
    problems += tables["loads"].warning(unfed, "node", "no unit can ever reach this load", "Look for a missing branch")
    notes += fleet_notes(units) + _branch_notes(tables["branches"], graph)
    return CompositeSystem(branches, outages, capacity_mw, _alike(units, node), loads, tuple(notes), tuple(problems))


def _alike(units: tuple[Unit, ...], node: Ints) -> Counter[tuple[int, OutageModel]]:
    counts: Counter[tuple[int, OutageModel]] = Counter()
    for unit, at in zip(units, node.tolist(), strict=True):
        counts[at, unit.model] += unit.count * unit.built
    return +counts


def _unit_nodes(units: Table, graph: Graph) -> tuple[Ints, list[Problem]]:
    node = find(graph.node_ids, units["node"])
    problems = units.errors(units.blank("node"), "node", "the unit has no node", "Write where it is connected")
    return node, problems + unknown_ids(units, "node", node < 0, graph.node_ids, "no branch ends at this node")


def _branches(tables: Mapping[str, Table], graph: Graph) -> tuple[Branches, list[Problem]]:
    table, devices = tables["branches"], tables["devices"]
    if len(table) > _MOST_BRANCHES:
        raise refusal(f"`composite` takes up to {_MOST_BRANCHES:,} branches", "Reduce the network", file=table.file)
    closed = ~graph.normally_open[: len(table)]
    ends, x_pu = graph.ends[:, : len(table)], table["x_pu"]
    ids, rating_mw = pd.Index(table["id"][closed], dtype=object), table["capacity_kw"][closed] / 1000
    # Reactances share out the flow around loops, and matter only where something limits it.
    limited, given = np.isfinite(rating_mw).any(), np.abs(x_pu) > 0
    x_pu = np.where(given & limited, x_pu, 1.0)
    branches = Branches(ids, ends[:, closed], x_pu[closed], rating_mw, len(graph.node_ids))
    lacking = closed & ~given & limited
    lacking[lacking] = branches.on_loop(np.flatnonzero(lacking[closed]))
    message = "the branch lies on a loop, so the flows depend on its reactance"
    problems = table.errors(lacking, "x_pu", message, "Write it in per unit, and not 0: 1e-6 will do for a coupler")
    if not problems and (branches.x_pu < 0).any() and branches.resonates():
        message = "the reactances around a loop cancel, so its flow has no one value"
        problems += table.errors(closed & (x_pu < 0), "x_pu", message, "Check the negative ones")
    problems += table.errors(ends[0] == ends[1], "to", "both ends are at one node", "Name the other node")
    problems += table.warning(
        closed & (table["capacity_kw"] == 0), "capacity_kw", "no power can flow here", "Leave it blank for no limit"
    )
    is_link = np.isin(np.arange(len(devices)), graph.links)
    message = "`composite` does not model a device between two nodes"
    return branches, problems + devices.errors(is_link, "from", message, "Make it a branch with a small x_pu")


def _branch_outages(tables: Mapping[str, Table], branches: Branches) -> tuple[list[BranchOutage], list[Problem]]:
    table, common = tables["branches"], tables["common_cause"]
    position = dict.fromkeys(table["id"], -1) | {name: at for at, name in enumerate(branches.ids)}
    members = [[name] for name in table["id"]]
    problems = []
    for row, joined in enumerate(common["members"]):
        members.append(members_of(joined))
        if not members[-1]:
            problems.append(common.error(row, "members", "the group has no members", "List their ids, joined by ;"))
        for name in [name for name in members[-1] if name not in position]:
            remedy = did_you_mean(name, position, "`composite` takes only branches as members")
            problems.append(common.error(row, "members", f"{name!r} is not a branch", remedy))
    figures: list[tuple[float, float]] = []
    own = failure_rates(table), times_h(table)[[RESPONSE, REPAIR]].sum(axis=0)
    for source, rate, repair_h in ((table, *own), (common, common["failure_rate"], common["repair_h"])):
        instant = (rate > 0) & (repair_h == 0)
        problems += source.errors(
            instant, "repair_h", "it fails, but is repaired in no time", "Write the time in hours"
        )
        problems += long_repairs(source, rate > 0, repair_h, "repair_h")
        figures += zip(*(values.tolist() for values in steady_state(rate, repair_h)), strict=True)
    no_rate = table.blank("failure_rate") & table.blank("failure_rate_per_km")
    problems += table.warning(no_rate, "failure_rate", "the branch has no failure rate", "Write 0 if it never fails")
    no_length = (table["failure_rate_per_km"] > 0) & table.blank("length_km")
    problems += table.warning(no_length, "length_km", "with no length, its rate for each km is lost", "Fill it in")
    outages = [
        BranchOutage(tuple(position[name] for name in names if position.get(name, -1) >= 0), two_state(1.0, *figure))
        for names, figure in zip(members, figures, strict=True)
    ]
    return [outage for outage in outages if outage.branches], problems


def _branch_notes(table: Table, graph: Graph) -> list[str]:
    opened = graph.normally_open[: len(table)]
    kinds = (("Normally open, and never closed", opened), ("With no rating", table.blank("capacity_kw") & ~opened))
    return [f"{what}: {name_some(table['id'][rows])}." for what, rows in kinds if rows.any()]
