"""The loss-of-load indices of each area, by the frequency and duration method (Granda, 1987), as tables."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from feeder.adequacy.demand import Settings, has_demand, study_settings
from feeder.adequacy.indices import Assessor, RiskTotals, grid_of
from feeder.adequacy.loads import Hourly, TwoLevel
from feeder.adequacy.outage_table import CapacityGrid, Rounding
from feeder.adequacy.system import GenerationSystem, read_system
from feeder.network.case import Case, contents
from feeder.tables.problems import InputError, Problem
from feeder.tables.results import Result, write_result

Names = str | Iterable[str]

BOUNDED = ("lolp", "lole_d", "lolh_h", "eens_mwh")
_SIDES: dict[str, Rounding] = {"low": "down", "high": "up"}


@dataclass(frozen=True, eq=False, repr=False)
class Adequacy(Result):
    """The indices of each area. docs/adequacy.md explains the tables; one that does not apply has no rows."""

    areas: pd.DataFrame
    alone: pd.DataFrame
    before: pd.DataFrame
    levels: pd.DataFrame
    hours: pd.DataFrame
    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all tables, as a folder of CSV or an .xlsx workbook."""
        write_result(Path(path), "adequacy", self._parts() | {"hours": self.hours}, self.assumptions, self.warnings)

    def _parts(self) -> dict[str, Any]:
        return {"areas": self.areas, "alone": self.alone, "before": self.before, "levels": self.levels}

    def __repr__(self) -> str:
        areas = "; ".join(
            f"{row.Index}: LOLE {row.lole_d:.4g} d, EENS {row.eens_mwh:.4g} MWh" for row in self.areas.itertuples()
        )
        return "\n".join([f"<Adequacy {areas}>", *(f"warning: {warning}" for warning in self.warnings)])


class Assessment(NamedTuple):
    areas: pd.DataFrame
    totals: dict[str, RiskTotals]
    warnings: list[Problem]


def adequacy(case: Case, *, add: Names = (), retire: Names = (), settings: Settings | None = None) -> Adequacy:
    """How likely, how often and for how long the generation of each area falls short of its load.

    Args:
        case: A case with generating units and demand.
        add: Candidate units to build, by id or plant.
        retire: Units to take out, by id or plant.
        settings: Values that override those of the case.

    Returns:
        LOLP, LOLE, EENS, frequency and duration for each area.
    """
    base, assessor = open_system(case, (), (), settings), Assessor()
    system = _with_changes(base, add, retire)
    areas, totals, warnings = assess(system, assessor)
    return Adequacy(
        areas,
        assess(system, assessor, assisted=False).areas if system.ties else areas.iloc[:0],
        assess(base, assessor).areas if system.units != base.units else areas.iloc[:0],
        _levels(system),
        _hours(system, totals),
        tuple(system.assumptions()),
        (*system.warnings, *warnings),
    )


def problems(case: Case) -> list[Problem]:
    """What `adequacy` would refuse or warn of, in a case that has generating units and a load of theirs."""
    tables = contents(case).tables
    with_load = has_demand(tables)
    if len(tables["branches"]) and not (len(tables["units"]) and with_load):
        return []
    if not (len(tables["units"]) or with_load):
        return []
    try:
        found = open_system(case, (), (), None).warnings
    except InputError as error:
        found = error.problems
    return [problem for problem in found if problem not in case.warnings]


def open_system(
    case: Case, add: Names, retire: Names, settings: Settings | None, *, needs_load: bool = True
) -> GenerationSystem:
    contents(case)
    return _with_changes(read_system(case, study_settings(case, settings), needs_load=needs_load), add, retire)


def listed(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else [str(name) for name in names]


def assess(system: GenerationSystem, assessor: Assessor, *, assisted: bool = True) -> Assessment:
    rows, totals, warnings = {}, {}, []
    for area in system.loads:
        grid = grid_of(system, area)
        totals[area] = assessor.totals(system, area, grid, assisted=assisted)
        rows[area] = row = index_row(system, area, totals[area])
        if shortcuts := describe_grid(grid):
            for side, rounding in _SIDES.items():
                bounding = replace(grid, rounding=rounding, truncate_below=0.0)
                bound = index_row(system, area, assessor.totals(system, area, bounding, assisted=assisted))
                row |= {f"{name}_{side}": bound[name] for name in BOUNDED}
            warnings.append(_rounding_warning(area, shortcuts, row))
    frame = pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), dtype=object, name="id"))
    return Assessment(frame, totals, warnings)


def index_row(system: GenerationSystem, area: str, totals: RiskTotals) -> dict[str, float]:
    load = system.loads[area]
    return {
        "installed_mw": float(sum(unit.capacity_mw * unit.count for unit in system.fleet(area))),
        "peak_mw": float(load.mw.max()),
        "lolp": min(totals.lolh_h / load.hours, 1.0),
        "lole_d": totals.lole_d,
        "lolh_h": totals.lolh_h,
        "eens_mwh": totals.eens_mwh,
        "edns_mw": totals.eens_mwh / load.hours,
        "lolf": totals.lolf,
        "duration_h": totals.lolh_h / totals.lolf if totals.lolf > 0 else np.nan,
    }


def describe_grid(grid: CapacityGrid) -> str:
    """What makes an outage table inexact, if anything does."""
    parts = []
    if not grid.exact:
        parts.append(f"the capacities have no common step of a workable size, and are rounded to {grid.step_mw:g} MW")
    if grid.round_mw > grid.step_mw:
        parts.append(f"the outage table is rounded to {grid.round_mw:g} MW (round_mw)")
    if grid.truncate_below:
        parts.append(f"the outage table is truncated at a probability of {grid.truncate_below:g} (truncate_below)")
    return ", and ".join(parts)


def _rounding_warning(area: str, shortcuts: str, row: dict[str, float]) -> Problem:
    error = max(
        abs(row[f"{name}_{side}"] - row[name]) / (row[name] or row[f"{name}_high"] or 1.0)
        for name in BOUNDED
        for side in _SIDES
    )
    message = (
        f"in {area}, {shortcuts}. The error in LOLP, LOLE, LOLH and EENS is at most {100 * error:.3g} % of the figure: "
        f"the exact LOLH is from {row['lolh_h_low']:.6g} to {row['lolh_h_high']:.6g} h"
    )
    return Problem(message, "The columns that end in _low and _high hold the bounds; LOLF has none", "warning")


def _with_changes(system: GenerationSystem, add: Names, retire: Names) -> GenerationSystem:
    add, retire = listed(add), listed(retire)
    notes = [f"{verb}: {', '.join(names)}." for verb, names in (("Added", add), ("Retired", retire)) if names]
    return replace(system.with_plants(add, retire), notes=(*system.notes, *notes))


def _levels(system: GenerationSystem) -> pd.DataFrame:
    rows = [
        (area, "peak" if days else "low", mw, days or load.peak_days.sum(), probability)
        for area, load in system.loads.items()
        if isinstance(load, TwoLevel)
        for mw, days, probability in zip(load.mw, [*load.peak_days, 0.0], load.states()[0], strict=True)
    ]
    return pd.DataFrame(rows, columns=["area", "level", "load_mw", "days", "probability"])


def _hours(system: GenerationSystem, totals: dict[str, RiskTotals]) -> pd.DataFrame:
    frames = []
    for area, (*_, (lolp, edns_mw)) in totals.items():
        load = system.loads[area]
        step_h = load.step_h if isinstance(load, Hourly) and load.step_h != 1 else 1
        columns = {"hour": (np.arange(len(lolp)) + 1) * step_h, "load_mw": load.mw[: len(lolp)]}
        frames.append(pd.DataFrame({"area": area} | columns | {"lolp": lolp, "edns_mw": edns_mw}))
    return pd.concat(frames, ignore_index=True)
