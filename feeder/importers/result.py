"""From a draft to a case, with all that was assumed, merged and left out on the way."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from feeder.importers import demand
from feeder.importers.account import account_of, note_losses, whole_model
from feeder.importers.backups import settle_backups
from feeder.importers.caveats import caveat_rows
from feeder.importers.draft import Branch, Draft, Values
from feeder.importers.equipment import Types, assign_types, read_types
from feeder.importers.names import settle_names
from feeder.importers.topology import settle
from feeder.network.case import Case, contents, frames_of
from feeder.network.compiled.grid import average_kw
from feeder.tables.files.reading import is_workbook
from feeder.tables.problems import InputError, Problem
from feeder.tables.results import Result, write_result
from feeder.tables.saving.destinations import check_destination
from feeder.tables.saving.documents import check_file, write_file
from feeder.tables.schema import SCHEMAS

UNJOINED_FILE = "unjoined.geojson"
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
    account: pd.DataFrame  # the model, each part that was lost or filled in, and the case
    _unjoined: bytes = b""  # what does not join up, as GeoJSON

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the case, with these remarks in its table `about`. Nothing that is there already is overwritten."""
        check_destination(Path(path), "")  # not even an earlier import, which is there to be edited
        if self._unjoined:
            check_file(_unjoined_path(Path(path)), "")
        remarks = (*self.assumptions, *(f"Merged. {line}" for line in self.merged))
        remarks += tuple(f"Left out. {line}" for line in self.left_out)
        write_result(Path(path), "import", frames_of(self.case), remarks, self.warnings, self.case.settings)
        if self._unjoined:
            write_file(_unjoined_path(Path(path)), lambda draft: draft.write_bytes(self._unjoined))

    def _parts(self) -> dict[str, Any]:
        remarks = {"merged": list(self.merged), "left_out": list(self.left_out)}
        return {"summary": self.summary, "account": self.account, **remarks}

    def __repr__(self) -> str:
        return "\n".join([f"<Import {self.case!r}>", *(f"warning: {warning}" for warning in self.warnings)])


def _unjoined_path(case: Path) -> Path:
    return case.with_name(f"{case.stem}-{UNJOINED_FILE}") if is_workbook(case) else case / UNJOINED_FILE


def _summary(case: Case) -> dict[str, float]:
    inside = contents(case)
    tables = inside.tables
    return {name: len(tables[name]) for name in ("branches", "devices", "loads", "sources")} | {
        "ties": int(inside.graph.normally_open.sum()) if inside.graph else 0,
        "length_km": float(tables["branches"]["length_km"].sum()),
        "customers": float(tables["loads"]["customers"].sum()),
        "avg_kw": float(average_kw(tables["loads"]).sum()),
    }


def finish(
    draft: Draft,
    types: Types = None,
    kw_per_customer: float | None = None,
    load_factor: float | None = None,
    own_names: bool = False,
) -> Import:
    """The last step of every importer.

    Args:
        draft: The whole model.
        types: The user's failure data.
        kw_per_customer: Counts the customers from the demand.
        load_factor: Average demand over peak demand.
        own_names: Whether the user's names become the ids.

    Returns:
        The case, with the account of the model and all remarks.
    """
    demand.check_choices(kw_per_customer, load_factor)
    own_types, cautions = read_types(types)
    demand.take_out_generation(draft)
    model = whole_model(draft)
    settle(draft)
    settle_backups(draft)
    if draft.may_lack_loads and draft.sources and not model.loads:
        demand.add_empty_load(draft)
    for rows, what in ((draft.sources, "source that feeds a branch"), (draft.loads, "load that a source feeds")):
        if not rows:
            lack = Problem(f"the model has no {what}", "Add one, or connect it", file=draft.file)
            raise InputError([lack, *draft.warnings])
    note_losses(draft, model)
    demand.count_customers(draft, kw_per_customer)
    account = account_of(draft, model)
    settle_names(draft, own_names)
    demand.set_averages(draft, load_factor)
    type_rows = assign_types(draft, own_types)
    draft.caveat(
        "implausible rates",
        f"IMPLAUSIBLE RATE: each of these has over {_MOST_FAULTS} permanent faults a year: {{}}",
        "It may be a rate for each km or mile applied to each foot or metre. Correct it",
        (branch for branch in draft.branches if branch.values.get("failure_rate", 0) > _MOST_FAULTS),
        "failure_rate",
    )
    tables = _rows(draft) | {"types": type_rows} | caveat_rows(draft, type_rows)
    frames = {name: _frame(name, rows) for name, rows in tables.items()}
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
    remarks = tuple(draft.assumed), tuple(draft.merged), tuple(draft.left_out)
    return Import(case, _summary(case), *remarks, warnings, account)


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
        "backups": draft.backups,
        "nodes": [{"id": node, **draft.nodes[node]} for node in nodes if draft.nodes.get(node)],
        "vertices": [{"branch": b.id, "x": x, "y": y} for b in draft.branches for x, y in _bent_route(b, draft)],
        **draft.tables,
    }


def _bent_route(branch: Branch, draft: Draft) -> list[list[float]]:
    """No vertices where the branch runs straight from node to node."""
    route = [] if branch.route is None else branch.route.tolist()
    ends = [[draft.nodes.get(node, {}).get(axis) for axis in "xy"] for node in branch.ends]
    return [] if route in (ends, ends[::-1]) else route


def _frame(name: str, rows: list[Values]) -> pd.DataFrame:
    """The columns that hold something, in their declared order."""
    frame = pd.DataFrame(rows).dropna(axis="columns", how="all")
    order = [column.name for column in SCHEMAS[name].columns]
    return frame[sorted(frame.columns, key=order.index)]
