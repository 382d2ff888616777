"""The reliability of each load of a meshed network, by minimal cut sets with switching (Plaza Orbe, 1985; Endrenyi,
1978).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from feeder.arrays import Floats, group_sums, ratio
from feeder.garbage import without_collection
from feeder.mesh import assumptions
from feeder.mesh.checks import system_of
from feeder.mesh.crosschecks import published
from feeder.mesh.crosschecks.process import Process
from feeder.mesh.frames import ANY, PointTotals, cut_tables, element_table, event_table, figures
from feeder.mesh.result import MeshEvaluation
from feeder.network.case import Case
from feeder.network.compiled.model import Loads
from feeder.network.mesh.cutsets.cuts import Cut, Singles, minimal_overlaps, overlap_cuts
from feeder.network.mesh.cutsets.depth import Depth, asked_order
from feeder.network.mesh.cutsets.remainder import left_out
from feeder.network.mesh.effects.states import OutageStates
from feeder.radial.analysis.indices import SUMS, Indices, Quantity, group_totals, indices_of
from feeder.tables.problems import refusal

_DERIVED = ("caidi", "asai", "probability")
_CHECKED = [f"{name}{end}" for name in ("failure_rate", "outage_h") for end in ("", "_low", "_high")]


@without_collection()
def mesh(
    case: Case,
    *,
    order: int | None = None,
    loads: Sequence[str] | None = None,
    paths: bool = False,
    exact: bool = False,
    years: float | None = None,
    seed: int = 0,
    convention: Literal["plaza1985"] | None = None,
) -> MeshEvaluation:
    """How often and how long each load of a network with loops is cut off, and by which outages.

    Args:
        case: Any network.
        order: The most members in a cut set. By default it follows from the work that it takes.
        loads: The ids to study: all by default.
        paths: Lists the minimal paths too.
        exact: Adds the answer of the whole state space, as a check.
        years: Adds a Monte Carlo simulation of that many years, as a check.
        seed: Of that simulation.
        convention: "plaza1985" counts as that thesis does, to reproduce its figures.

    Returns:
        The indices of the system and of each load, with the minimal cut sets behind them.
    """
    if convention not in (None, published.NAME):
        raise refusal("there is no such convention", f"The only one is {published.NAME}", value=str(convention))
    if convention and (exact or years is not None or order not in (None, published.ORDER)):
        raise refusal("a convention has its own order, and no checks", "Leave out one or the other", value=convention)
    system = system_of(case, loads)
    asked = asked_order(system.settings, order)
    conventions = published.Published(system) if convention else None
    states = OutageStates(system)
    checks = _checks(states, exact, years, seed)
    depth = Depth(states, published.ORDER, at_most=True) if conventions else Depth(states, asked)
    singles = Singles(system, depth.order)
    cuts = [*singles.sustained, *overlap_cuts(states, minimal_overlaps(depth), singles).values()]
    result = _result(case, depth, singles, conventions.cuts(cuts) if conventions else cuts, checks)
    if conventions:
        result = replace(result, assumptions=(published.NOTE, *result.assumptions))
    if paths:
        from feeder.mesh.crosschecks.paths import minimal_paths  # networkx is slow to import

        listed, warnings = minimal_paths(system)
        result = replace(result, paths=listed, warnings=(*result.warnings, *warnings))
    return result


def _result(case: Case, depth: Depth, singles: Singles, cuts: list[Cut], checks: pd.DataFrame) -> MeshEvaluation:
    system = depth.states.system
    forced, brief, work = (PointTotals(system, part) for part in (cuts, singles.momentary, singles.planned))
    suffered, of_work = _per_load(forced, brief), _per_load(work, PointTotals(system, []))
    loads = _load_table(forced, suffered, of_work, depth, left_out(depth, singles))
    of_any = figures(forced.by_load(forced.rate), forced.by_load(forced.outage_h))
    return MeshEvaluation(
        _indices(system.loads, suffered),
        {name: float(values[-1]) for name, values in of_any.items()},
        depth.order,
        loads,
        *cut_tables(forced),
        event_table(forced),
        element_table(forced),
        _indices(system.loads, of_work) if singles.planned else None,
        _planned(work),
        pd.DataFrame(columns=["load", "path", "closes"], dtype=object),
        checks,
        assumptions.assumptions(depth, loads, forced.duration_h, checked=len(checks) > 0),
        tuple(assumptions.warnings(case, depth, loads)),
    )


def _per_load(sustained: PointTotals, brief: PointTotals) -> dict[Quantity, Floats]:
    costs = [group_sums(part.load, part.cost_per_kw, part.loads + 1)[:-1] for part in (sustained, brief)]
    return {
        "failure_rate": sustained.by_load(sustained.rate)[:-1],
        "outage_h": sustained.by_load(sustained.outage_h)[:-1],
        "momentary_rate": brief.by_load(brief.rate)[:-1],
        "cost_per_kw": costs[0] + costs[1],
    }


def _indices(loads: Loads, suffered: dict[Quantity, Floats]) -> Indices:
    sums = group_totals(loads, suffered, np.zeros(len(loads.ids), dtype=np.intp), 1)
    whole = {name: float(values[0]) for name, values in indices_of(sums).items()}
    return Indices(**whole | ({"customers": int(whole["customers"])} if whole["customers"].is_integer() else {}))


def _load_table(
    forced: PointTotals, suffered: dict[Quantity, Floats], planned: dict[Quantity, Floats], depth: Depth, beyond: Floats
) -> pd.DataFrame:
    """The columns of the radial engine's table, and then those of the cuts."""
    loads, count = forced.system.loads, forced.loads
    own = figures(suffered["failure_rate"], suffered["outage_h"])
    probability = own.pop("probability")
    next_rate, next_h = beyond[:, loads.point]
    table = pd.DataFrame({"feeder": "", "section": ""}, index=loads.ids, dtype=object).assign(
        **own,
        **indices_of(group_totals(loads, suffered, np.arange(count), count), suffered),
        planned_failure_rate=planned["failure_rate"],
        planned_outage_h=planned["outage_h"],
        probability=probability,
        cut_count=np.bincount(forced.load, minlength=count + 1)[:-1],
        order=[depth.order_of(point) for point in loads.point.tolist()],
        left_out_rate=next_rate,
        left_out_h=next_h,
    )
    unfinished = [point not in depth.searches or not depth.is_complete(point) for point in loads.point.tolist()]
    unknown = (table["cut_count"] == 0) & (table["maifi"] == 0) & np.array(unfinished)
    table.loc[unknown, table.columns.intersection([*own, *SUMS, *_DERIVED]).drop("maifi")] = np.nan
    return table


def _planned(work: PointTotals) -> pd.DataFrame:
    cut, load, system = work.cut[work.real], work.load[work.real], work.system
    members = [tuple(system.names[member.element] for member in work.cuts[row].members) for row in cut]
    frame = pd.DataFrame({"load": system.loads.ids.to_numpy()[load], "members": members}, dtype=object)
    rate, hours = work.rate[cut], work.outage_h[cut]
    frame = frame.assign(failure_rate=rate, outage_h=hours, duration_h=ratio(hours, rate))
    return frame.iloc[np.argsort(load, kind="stable")].reset_index(drop=True)


def _checks(states: OutageStates, exact: bool, years: float | None, seed: int) -> pd.DataFrame:
    """A row for each load and method, and for any load."""
    found: dict[str, list[Floats]] = {}
    if exact:
        from feeder.mesh.crosschecks.exact import solve

        found["exact"] = [values for values in solve(Process(states)) for _ in range(3)]
    if years is not None:
        found["simulation"] = Process(states).simulate(years, seed)
    loads = states.system.loads
    points = np.append(loads.point, len(states.system.points))
    rows = [
        (load, method, *values)
        for method, columns in found.items()
        for load, values in zip([*loads.ids, ANY], np.array(columns).T[points].tolist(), strict=True)
    ]
    frame = pd.DataFrame(rows, columns=["load", "method", *_CHECKED], dtype=object)
    return frame.astype(dict.fromkeys(_CHECKED, float))
