"""The failure rate and the hours of one load in a result from above the feeder."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import NamedTuple, Protocol

import pandas as pd

from feeder.mesh.study import mesh
from feeder.network.case import Case
from feeder.network.study import as_path
from feeder.network.times import HOURS_PER_YEAR
from feeder.tables.columns import ID, Schema, number
from feeder.tables.parse import parse_table
from feeder.tables.problems import InputError, Problem, did_you_mean, has_errors, name_some, refusal
from feeder.tables.reading import read_table
from feeder.tables.table import RawTable, Table
from feeder.tables.writing import read_about

_LOADS = Schema(
    "loads",
    "What a level does to its loads.",
    (
        ID,
        number("failure_rate", "1/yr", "Sustained interruptions."),
        number("outage_h", "h/yr", "Hours without supply.", required=True, maximum=HOURS_PER_YEAR),
        number("planned_outage_h", "h/yr", "Hours of planned outages."),
        number("maifi", "1/yr", "Momentary interruptions."),
    ),
)


class _HasLoads(Protocol):
    @property
    def loads(self) -> pd.DataFrame: ...


Origin = _HasLoads | Case | str | os.PathLike[str]
Level = Origin | tuple[Origin, str]


class Upstream(NamedTuple):
    failure_rate: float
    outage_h: float
    notes: list[str]
    warnings: list[Problem]


def is_saved_result(path: str | os.PathLike[str]) -> bool:
    """A case has a table of loads too, but one without outage_h."""
    try:
        return "outage_h" in _saved(path).headers
    except InputError:
        return False


def upstream(name: str, level: Level) -> Upstream:
    origin, load = level if isinstance(level, tuple) else (level, None)
    if isinstance(origin, Case):
        origin = mesh(origin, loads=None if load is None else [load])
    if not isinstance(origin, str | os.PathLike) and not hasattr(origin, "loads"):
        raise TypeError(f"the level {name} is a {type(origin).__name__}, not a result, a case or a path")
    table = _parsed(
        _saved(origin) if isinstance(origin, str | os.PathLike) else RawTable.from_frame(name, origin.loads)
    )
    ids = table["id"].tolist()
    if load is None and len(ids) != 1:
        raise refusal(f"the level {name} has several loads: {name_some(ids)}", "Say which stands for this feeder")
    if load is not None and str(load) not in ids:
        remedy = did_you_mean(str(load), ids, f"Its loads are {name_some(ids)}")
        raise refusal(f"the level {name} has no such load", remedy, value=str(load))
    row = 0 if load is None else ids.index(str(load))
    failure_rate, outage_h, planned_h, momentary = (float(table[column.name][row]) for column in _LOADS.columns[1:])
    if table.blank("failure_rate")[row] or (outage_h > 0 and failure_rate == 0):
        remedy = "Give all that fails in that study, such as its units, a repair time"
        raise InputError([table.error(row, "failure_rate", f"the level {name} has no failure rate", remedy)])
    notes = [f"The level {name} also has {planned_h:.4g} h of planned outages a year, which are left out."] * (
        planned_h > 0
    )
    notes += [f"The level {name} also has {momentary:.4g} momentary ones a year, which are left out."] * (momentary > 0)
    warnings = [replace(w, message=f"in the level {name}, {w.message}") for w in _warnings(origin)]
    return Upstream(failure_rate, outage_h, notes, warnings)


def _warnings(origin: Origin) -> list[Problem]:
    if not isinstance(origin, str | os.PathLike):
        return list(getattr(origin, "warnings", ()))
    texts = (str(value) for item, value in read_about(as_path(origin)) if item == "warning")
    return [Problem(*text.removesuffix(".").rpartition(". ")[::2], "warning") for text in texts]


def _saved(source: str | os.PathLike[str]) -> RawTable:
    path = as_path(source)
    return read_table(path / "loads.csv" if os.path.isdir(path) else path, "loads")  # noqa: PTH112 (long names)


def _parsed(raw: RawTable) -> Table:
    kept = [place for place, header in enumerate(raw.headers) if header in {column.name for column in _LOADS.columns}]
    only = replace(raw, headers=[raw.headers[place] for place in kept], columns=[raw.columns[place] for place in kept])
    table, problems = parse_table(_LOADS, only)
    if has_errors(problems):
        raise InputError(problems)
    return table
