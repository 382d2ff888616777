"""From a draft to a case, with all that was assumed, merged and left out on the way."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from feeder.importers.draft import Draft, Values
from feeder.importers.equipment import Types, assign_types, read_types
from feeder.importers.topology import settle
from feeder.network.case import Case, contents, frames_of
from feeder.network.compiled.grid import average_kw
from feeder.tables.problems import InputError, Problem, name_some, refusal
from feeder.tables.results import Result, write_result
from feeder.tables.schema import SCHEMAS
from feeder.tables.writing import check_destination

KW_PER_CUSTOMER = 2.0  # a round stand-in: with one figure for all loads, the indices hardly depend on it
_MOST_FAULTS = 10  # in a year, of a branch whose rate does not go by a known length


@dataclass(frozen=True, eq=False, repr=False)
class Import(Result):
    """A case made from another tool's model, and how it differs from that model."""

    case: Case
    summary: dict[str, float]
    assumptions: tuple[str, ...]
    merged: tuple[str, ...]
    left_out: tuple[str, ...]
    warnings: tuple[Problem, ...]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the case, with these remarks in its table `about`. Nothing that is there already is overwritten."""
        check_destination(Path(path), "")  # not even an earlier import, which is there to be edited
        remarks = (*self.assumptions, *(f"Merged. {line}" for line in self.merged))
        remarks += tuple(f"Left out. {line}" for line in self.left_out)
        write_result(Path(path), "import", frames_of(self.case), remarks, self.warnings, self.case.settings)

    def _parts(self) -> dict[str, Any]:
        return {"summary": self.summary, "merged": list(self.merged), "left_out": list(self.left_out)}

    def __repr__(self) -> str:
        return "\n".join([f"<Import {self.case!r}>", *(f"warning: {warning}" for warning in self.warnings)])


def _summary(case: Case) -> dict[str, float]:
    inside = contents(case)
    tables = inside.tables
    return {name: len(tables[name]) for name in ("branches", "devices", "loads", "sources")} | {
        "ties": int(inside.graph.normally_open.sum()) if inside.graph else 0,
        "length_km": float(tables["branches"]["length_km"].sum()),
        "customers": float(tables["loads"]["customers"].sum()),
        "avg_kw": float(average_kw(tables["loads"]).sum()),
    }


def finish(draft: Draft, types: Types, kw_per_customer: float | None) -> Import:
    own_types, cautions = read_types(types)
    settle(draft)
    for rows, what in ((draft.sources, "source that feeds a branch"), (draft.loads, "load that a source feeds")):
        if not rows:
            lack = Problem(f"the model has no {what}", "Add one, or connect it", file=draft.file)
            raise InputError([lack, *draft.warnings])
    _count_customers(draft, kw_per_customer)
    type_rows = assign_types(draft, own_types)
    draft.warn(
        f"IMPLAUSIBLE RATE: each of these has over {_MOST_FAULTS} permanent faults a year",
        (branch.id for branch in draft.branches if branch.values.get("failure_rate", 0) > _MOST_FAULTS),
        "It may be a rate for each km or mile applied to each foot or metre. Correct it, or the unit of length",
    )
    frames = {name: _frame(name, rows) for name, rows in (_rows(draft) | {"types": type_rows}).items()}
    settings = {"description": f"Imported from {draft.tool}: {draft.file}", **draft.settings}
    case = Case(**frames, settings=settings, name=draft.file)
    not_radial = [
        replace(problem, severity="warning", message=f"`evaluate` will refuse this case: {problem.message}")
        for problem in contents(case).problems
        if problem.severity == "error"
    ]
    # A row's number means nothing until the case is saved.
    of_case = (replace(problem, file=problem.id or problem.file, row=None) for problem in (*not_radial, *case.warnings))
    warnings = (*draft.warnings, *cautions, *of_case)
    return Import(case, _summary(case), tuple(draft.assumed), tuple(draft.merged), tuple(draft.left_out), warnings)


def _count_customers(draft: Draft, kw_per_customer: float | None) -> None:
    if kw_per_customer is not None and not 1e-6 <= kw_per_customer < math.inf:
        raise refusal("kw_per_customer must be above 0", "Give the demand of one customer", value=str(kw_per_customer))
    each = kw_per_customer or KW_PER_CUSTOMER
    guessed = [load for load in draft.loads if kw_per_customer or "customers" not in load]
    guessed = [load for load in guessed if math.isfinite(load.get("avg_kw", math.nan))]
    for load in guessed:
        demand = load["avg_kw"]
        load["customers"] = max(1, round(demand / each)) if demand else 0
    if guessed:
        which = "every load" if len(guessed) == len(draft.loads) else name_some(load["id"] for load in guessed)
        draft.assumed.append(f"One customer is counted for each {each:g} kW of {which}.")
    if guessed and kw_per_customer is None:
        message = "where the model counts no customers, SAIFI and SAIDI weigh the loads by their demand"
        draft.warnings.append(Problem(message, "Fill in `customers` in the case's loads", "warning", draft.file))


def _rows(draft: Draft) -> dict[str, list[Values]]:
    ties = {device.branch for device in draft.devices if device.is_open}
    nodes = dict.fromkeys(node for branch in draft.branches for node in branch.ends)
    return {
        "branches": [
            {"id": b.id, "from": b.ends[0], "to": b.ends[1], "kind": b.kind, "normally_open": b in ties, **b.values}
            for b in draft.branches
        ],
        "devices": [
            {"id": d.id, "branch": d.branch.id, "at": d.at, "kind": d.kind, "normally_open": d.is_open, **d.values}
            for d in draft.devices
        ],
        "loads": draft.loads,
        "sources": draft.sources,
        "nodes": [{"id": node, **draft.nodes[node]} for node in nodes if draft.nodes.get(node)],
    }


def _frame(name: str, rows: list[Values]) -> pd.DataFrame:
    """The columns that hold something, in their declared order."""
    frame = pd.DataFrame(rows).dropna(axis="columns", how="all")
    order = [column.name for column in SCHEMAS[name].columns]
    return frame[sorted(frame.columns, key=order.index)]
