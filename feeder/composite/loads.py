"""The loads of `composite`: fixed shares of the system's load, in the order in which they are shed."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from feeder.adequacy.demand import Settings, has_demand, listed_mw, peak_mw, read_demand
from feeder.adequacy.loads import Load, TwoLevel
from feeder.arrays import Floats, Ints
from feeder.composite.profile import ENERGY, Profile, profile_of
from feeder.network.compiled.graph import Graph
from feeder.tables.problems import Problem, name_some
from feeder.tables.table import Table


@dataclass(frozen=True, eq=False)
class NodalLoads:
    """The first is shed first."""

    ids: pd.Index
    rows: Ints  # in the table
    node: Ints
    share: Floats
    profile: Profile
    peak_mw: float

    @cached_property
    def kept(self) -> Floats:
        """The share of each load together with those shed after it, and 0 past the last."""
        return np.append(np.cumsum(self.share[::-1])[::-1], 0.0)

    def served(self, capacity_mw: Floats, level_mw: Floats) -> Floats:
        """(states, loads), if the network sets no limit."""
        return np.clip(capacity_mw[:, None] - np.outer(level_mw, self.kept[1:]), 0.0, np.outer(level_mw, self.share))

    def loss(self, capacity_mw: Floats) -> Floats:
        """(states, loads and then the system, 4), if the network sets no limit."""
        with_later = np.stack([self.profile.shortfall(share, capacity_mw) for share in self.kept], axis=1)
        loss = with_later.copy()
        loss[:, :-1, ENERGY] -= with_later[:, 1:, ENERGY]
        loss[:, :-1] *= self.share[:, None] > 0
        loss[:, -1] = with_later[:, 0]
        return loss


def read_loads(
    tables: Mapping[str, Table], graph: Graph, settings: Settings
) -> tuple[NodalLoads | None, list[str], list[Problem]]:
    """The loads, or None if there are errors; what was assumed; and the problems."""
    table = tables["loads"]
    on_average, mw = table.blank("peak_kw"), listed_mw(table)
    if not mw.any():
        return None, [], [Problem("no load has any demand", "Fill in peak_mw", file=table.file)]
    load, notes, problems = _system_load(tables, settings, mw.sum(), bool(on_average.all()))
    unknown = on_average & table.blank("avg_kw") & table.blank("monthly_kwh")
    problems += table.warning(unknown, "peak_kw", "the load has no demand, and is never shed", "Fill it in")
    if load is None:
        return None, notes, problems
    order = np.lexsort((-np.arange(len(table)), np.nan_to_num(table["shed_order"], nan=np.inf)))
    ids = pd.Index(table["id"][order], dtype=object, name="id")
    rule = "the last row first, by default" if table.blank("shed_order").all() else "shed_order"
    notes.append(f"Where the least total leaves a choice, loads are shed in this order ({rule}): {name_some(ids)}.")
    notes.append("Each load is a fixed share of the system's.")
    if on_average.any() and has_demand(tables):
        notes.append(f"With no peak, and so given a share by their average: {name_some(table['id'][on_average])}.")
    profile = profile_of(load, settings.get("load_uncertainty", 0.0))
    return NodalLoads(ids, order, graph.load_node[order], mw[order] / mw.sum(), profile, load.mw.max()), notes, problems


def _system_load(
    tables: Mapping[str, Table], settings: Settings, sum_mw: float, on_average: bool
) -> tuple[Load | None, list[str], list[Problem]]:
    demand, problems = read_demand(tables, settings)
    if demand is None:
        return None, [], problems
    first, *others = demand.loads.values()
    notes, file = list(demand.notes), demand.table.file
    if others and isinstance(first, TwoLevel):
        message = "`composite` can't add up the two-level loads of several areas"
        return None, notes, [*problems, Problem(message, "Give one load, or set load_model to peak", file=file)]
    if others:
        notes.append("The loads of the areas are added up.")
    reached_mw = peak_mw(demand.loads)
    rescaled = settings.keys() & {"system_peak_mw", "years_ahead"}
    if not (on_average or rescaled or np.isclose(reached_mw, sum_mw, rtol=0.01)):
        message = f"this load peaks at {reached_mw:g} MW, and is used; the peaks in `loads` sum to {sum_mw:g} MW"
        problems.append(Problem(message, f"To scale it to them, set system_peak_mw to {sum_mw:g}", "warning", file))
    mw = first.mw + sum(other.mw for other in others)
    if mw.max() <= 0:
        return None, notes, [*problems, Problem("the load is never above 0", "Give it before generation", file=file)]
    if mw.min() < 0:
        notes.append("A surplus has no node, and is spilled.")
    return replace(first, mw=mw.clip(min=0.0)), notes, problems
