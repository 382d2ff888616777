"""Writes the options table from a few unit costs."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from feeder.arrays import Mask
from feeder.network.case import Case, contents, protect_source, radial_network, setting
from feeder.tables.declarations.network import INDICATOR, PROTECTIVE_KINDS
from feeder.tables.problems import Problem, did_you_mean, name_some, refusal
from feeder.tables.results import Result
from feeder.tables.table import Cells
from optimize.options.edits import whole
from optimize.options.main_lines import MainLines
from optimize.problem.planning_problem import check_numbers
from optimize.studies.reductions import UnitCosts, reductions

# From the study data of Yudiansyah, Wibowo and Wardana, in US dollars. Automating costs the difference between a
# remote-controlled switch and a manual one.
EXAMPLE_COSTS = {"automate_cost": 39_000.0, "switch_cost": 22_000.0, "recloser_cost": 105_000.0}
DEFAULT_REMOTE_H = 5 / 60
DEFAULT_SWITCHING_H = 1.0
DEFAULT_TRIM_FACTOR = 0.7

_PLACES = {
    "automate_cost": "automation needs a manual switch, recloser or tie",
    "switch_cost": "a switch goes on a main section that has no device and is not behind a fuse",
    "recloser_cost": "a recloser goes on an unprotected main section that is not behind a fuse",
    "fuse_cost": "a fuse goes on an unfused lateral with no tie, within max_fused_kw",
    "indicator_cost": "an indicator goes on a main section or an unfused lateral where no device ends the search",
    "source_cost": "a tie to a new source goes at the end of a main line that has no tie",
    "change_type": "a change of type needs an overhead line with a length_km and another type",
    "reduce": "a rate or a time is reduced on a branch that has some of it",
    "trim_cost_per_km": "trimming needs an overhead line with a length_km and a failure rate",
}
_NOT_OVERHEAD = re.compile("cable|underground|subterr|transform|trafo|regulator|reactor|switch|bus", re.IGNORECASE)


@dataclass(frozen=True, eq=False, repr=False)
class Candidates(Result):
    """The new options, and the case with them added to its own."""

    options: pd.DataFrame
    case: Case
    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the case."""
        protect_source(self.case, Path(path))
        self.case.save(path)

    def _parts(self) -> dict[str, Any]:
        return {"options": self.options}

    def __repr__(self) -> str:
        lines = [f"<Candidates: {self.options.index.nunique():,} options>"]
        return "\n".join(lines + [f"warning: {warning}" for warning in self.warnings])


def candidates(
    case: Case,
    *,
    automate_cost: float | None = None,
    switch_cost: float | None = None,
    recloser_cost: float | None = None,
    fuse_cost: float | None = None,
    indicator_cost: float | None = None,
    source_cost: float | None = None,
    source_kw: float | None = None,
    change_type: Mapping[str, float] | None = None,
    trim_cost_per_km: float | None = None,
    trim_factor: float | None = None,
    reduce: UnitCosts | None = None,
    remote_h: float | None = None,
    switching_h: float | None = None,
    life_years: float | None = None,
    upkeep: float = 0.0,
    replace: bool = False,
) -> Candidates:
    """Options of each kind that is given a cost, wherever they can be built. With no cost, examples are used.

    Args:
        case: A radial case.
        automate_cost: Of remote control for one device.
        switch_cost: Of a new manual switch.
        recloser_cost: Of a new recloser.
        fuse_cost: Of a new fuse.
        indicator_cost: Of a new fault indicator.
        source_cost: Of a tie to a new source, with its manual switch.
        source_kw: The most that such a tie can carry: by default any load.
        change_type: For rows of `types`, the cost for each km of making an overhead line so: {"cable": 90_000}.
        trim_cost_per_km: Of trimming the trees along an overhead line.
        trim_factor: The share of a line's faults that trimming leaves: 0.7 by default.
        reduce: For rates and times, the cost of each unit taken off a branch, such as {"repair_h": 500}. Up to half
            can be taken off, or the share that is given with the cost: {"repair_h": (500, 0.3)}.
        remote_h: The time of a remote command: 5 minutes by default.
        switching_h: A crew's time for a new device: by default the median of the case.
        life_years: The service life of a device.
        upkeep: A device's yearly running cost, as a share of its cost.
        replace: Drops the options that the case has.

    Returns:
        The new options, and the case with them.
    """
    given = {"automate_cost": automate_cost, "switch_cost": switch_cost, "recloser_cost": recloser_cost}
    given |= {"fuse_cost": fuse_cost, "trim_cost_per_km": trim_cost_per_km}
    given |= {"indicator_cost": indicator_cost, "source_cost": source_cost}
    costs = {name: float(cost) for name, cost in given.items() if cost is not None}
    others = {"trim_factor": trim_factor, "remote_h": remote_h, "switching_h": switching_h, "life_years": life_years}
    others |= {"source_kw": source_kw, **{f"cost of {name}": cost for name, cost in (change_type or {}).items()}}
    check_numbers(**costs, **{name: value for name, value in others.items() if value is not None}, upkeep=upkeep)
    for name, share in (("trim factor", trim_factor), ("upkeep", upkeep)):
        if share is not None and share > 1:
            raise refusal(f"the {name} is a share, from 0 to 1", "Write 0.02 for 2%", value=f"{share:g}")
    warnings, notes = [], []
    if not costs and not reduce and not change_type:
        costs, listed = EXAMPLE_COSTS, ", ".join(f"{name} {cost:,.0f}" for name, cost in EXAMPLE_COSTS.items())
        message = f"no cost was given, so these are a published study's, in US dollars: {listed}"
        warnings.append(Problem(message, "Give your own unit costs", "warning"))

    if remote_h is None and costs.keys() & {"automate_cost", "recloser_cost"}:
        momentary_h = setting(case, "momentary_min") / 60
        remote_h = min(DEFAULT_REMOTE_H, momentary_h or math.inf)
        remark = ", which is momentary" if momentary_h else ""
        notes.append(f"Automated devices work in {60 * remote_h:g} min (remote_h, by default){remark}.")
    if switching_h is None and costs.keys() & {"switch_cost", "recloser_cost", "fuse_cost", "source_cost"}:
        devices = contents(case).tables["devices"]
        present = devices["switching_h"][devices["kind"] != INDICATOR]
        switching_h = float(np.quantile(present, 0.5, method="higher")) if len(present) else DEFAULT_SWITCHING_H
        notes.append(f"A crew operates a new device in {switching_h:g} h (switching_h, by default the case's median).")
    parts = []
    if "automate_cost" in costs:
        targets, cautions = _manual(case)
        parts.append(_rows("automate", "automate", targets, cost=costs["automate_cost"], remote_h=remote_h))
        warnings += cautions
    parts += _devices(case, costs, switching_h, remote_h)
    if "source_cost" in costs:
        parts.append(_new_sources(case, costs["source_cost"], source_kw, switching_h))
        limit = "can carry any load (source_kw, by default)" if source_kw is None else f"can carry {source_kw:,g} kW"
        note = f"A tie to a new source never fails, and {limit}."
        notes.append(note if len(parts[-1]) else "No new source is offered, since every main line has a tie.")
    parts = [part.assign(life_years=life_years or math.nan, annual_cost=upkeep * part["cost"]) for part in parts]
    if "trim_cost_per_km" in costs:
        parts += _trimming(case, costs["trim_cost_per_km"], DEFAULT_TRIM_FACTOR if trim_factor is None else trim_factor)
        if trim_factor is None:
            notes.append(f"Trimming leaves {DEFAULT_TRIM_FACTOR:g} of a line's faults (trim_factor, by default).")
    if change_type:
        parts = _with_new_types(case, change_type, parts)
    if change_type or "trim_cost_per_km" in costs:
        notes.append("A branch with a length is overhead unless its kind, or else its type, names a cable or the like.")
    if reduce:
        rows, remarks, cautions = reductions(case, reduce)
        parts, notes, warnings = parts + rows, notes + remarks, warnings + cautions
    if not (parts := [part for part in parts if len(part)]):
        places = "; ".join(
            _PLACES[name] for name in [*costs, *["reduce"] * bool(reduce), *["change_type"] * bool(change_type)]
        )
        raise refusal(f"there is no place for these options: {places}", "Give another cost, or write options by hand")

    new = pd.concat(parts, ignore_index=True).dropna(axis="columns", how="all")
    own = case.options[~case.options["id"].isin(new["id"]) & (not replace)]
    if len(own):
        notes.append(f"The case's own {own['id'].nunique():,} options are kept beside these.")
    options = pd.concat([own.astype(object), new.astype(object)], ignore_index=True) if len(own) else new
    offered = case.replace(options=options)
    return Candidates(new.set_index("id"), offered, tuple(notes), (*offered.warnings, *warnings))


def _rows(name: str, action: str, target: Cells, **columns: Any) -> pd.DataFrame:
    return pd.DataFrame({"id": name + "-" + target, "action": action, "target": target, **columns})


def _manual(case: Case) -> tuple[Cells, list[Problem]]:
    """Any manual device but a fuse or one next to a source, which closes again by itself, and any tie.

    A meshed top counts as a source.
    """
    network, devices = radial_network(case), contents(case).tables["devices"]
    zones, ties = network.zones, network.ties
    wanted = devices.blank("remote_h") & ~np.isin(devices["kind"], ("fuse", INDICATOR))
    in_top = network.top.rows["devices"] if network.top else np.zeros(len(devices), dtype=bool)
    is_supply = np.append(in_top, True)[zones.device]
    at_source = zones.device[~is_supply & is_supply[zones.parent]]
    wanted &= ~in_top[: len(devices)]
    wanted[at_source] &= devices["kind"][at_source] != "breaker"
    bare = network.sections.ids[ties.section[ties.device < 0]]
    hidden = bare.isin(devices["id"])
    message = f"automating these ties is not offered, since a device elsewhere has the id: {name_some(bare[hidden])}"
    cautions = [Problem(message, "List their switches in `devices`", "warning")] if hidden.any() else []
    return np.append(devices["id"][wanted], bare[~hidden].to_numpy()), cautions


def _devices(
    case: Case, costs: dict[str, float], switching_h: float | None, remote_h: float | None
) -> list[pd.DataFrame]:
    layout, ids = MainLines(case), contents(case).tables["branches"]["id"]
    protected = layout.starts_with(*PROTECTIVE_KINDS)

    def has_room(kind: str) -> Mask:
        return ~protected & (layout.most_in_series(kind) + 1 <= setting(case, f"max_{kind}s_in_series"))

    light = layout.peak_kw <= setting(case, "max_fused_kw")
    places = {
        "switch": layout.is_main & ~protected & ~layout.starts_with("switch"),
        "recloser": layout.is_main & has_room("recloser"),
        "fuse": layout.heads_unfused_lateral & ~layout.leads_to_tie & light & has_room("fuse"),
    }
    places = {kind: where & ~layout.is_meshed for kind, where in places.items() if f"{kind}_cost" in costs}
    group = np.where(sum(places.values(), np.zeros(len(ids))) > 1, "device-" + ids, "")
    parts = [
        _rows(kind, f"add_{kind}", ids[where], cost=costs[f"{kind}_cost"], at=layout.upstream_node[where]).assign(
            switching_h=switching_h, remote_h=remote_h if kind == "recloser" else math.nan, group=group[where]
        )
        for kind, where in places.items()
    ]
    if "indicator_cost" in costs:
        where = (layout.is_main | layout.heads_unfused_lateral) & ~layout.is_meshed & ~layout.starts_search_area
        at = layout.upstream_node[where]
        parts.append(_rows(INDICATOR, "add_indicator", ids[where], cost=costs["indicator_cost"], at=at))
    return parts


def _new_sources(case: Case, cost: float, capacity_kw: float | None, switching_h: float | None) -> pd.DataFrame:
    layout = MainLines(case)
    at = layout.downstream_node[layout.ends_main_line & ~layout.leads_to_tie & ~layout.is_meshed]
    figures = {"at": at, "switching_h": switching_h, "capacity_kw": math.nan if capacity_kw is None else capacity_kw}
    return _rows("source", "add_source", at, cost=cost, **figures).assign(target="source-" + at)


def _overhead(case: Case) -> Mask:
    """The overhead lines that have a length, but for those of a meshed top."""
    branches, network = contents(case).tables["branches"], contents(case).network
    labels = np.where(branches.blank("kind"), branches["type"], branches["kind"])
    overhead = np.array([not _NOT_OVERHEAD.search(label) for label in labels], dtype=bool)
    if network and network.top:
        overhead &= ~network.top.rows["branches"]
    return overhead & (branches["length_km"] > 0)


def _with_new_types(case: Case, costs_per_km: Mapping[str, float], parts: list[pd.DataFrame]) -> list[pd.DataFrame]:
    """A line that is put underground is not trimmed as well."""
    branches, types = (contents(case).tables[name] for name in ("branches", "types"))
    known, overhead = {name.casefold(): name for name in types["id"]}, _overhead(case)
    is_trimmed = [len(part) and part["id"].iloc[0].startswith("trim-") for part in parts]
    parts = [
        part.assign(group="line-" + part["target"]) if trims else part
        for part, trims in zip(parts, is_trimmed, strict=True)
    ]
    for given, cost in costs_per_km.items():
        if (name := known.get(str(given).casefold())) is None:
            remedy = did_you_mean(str(given), types["id"], "Add it to that table, with its figures")
            raise refusal("the case has no such type", remedy, file=types.file, value=str(given))
        ids = branches["id"][overhead & (branches["type"] != name)]
        group = "line-" + ids if any(is_trimmed) and _NOT_OVERHEAD.search(name) else ""
        parts.append(_rows(name, "change_type", ids, type=name, cost=float(cost), group=group))
    return parts


def _trimming(case: Case, cost_per_km: float, factor: float) -> list[pd.DataFrame]:
    """One project for each line: its permanent faults, and its temporary ones if it has any."""
    branches, overhead = contents(case).tables["branches"], _overhead(case)
    cost, parts = cost_per_km * branches["length_km"], []
    for field in ("failure_rate", "temporary_rate"):
        where = overhead & (whole(branches, field) > 0)
        parts.append(_rows("trim", "scale", branches["id"][where], field=field, amount=factor, cost=cost[where]))
        cost = np.where(where, 0.0, cost)
    return parts
