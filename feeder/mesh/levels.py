"""Joins the levels above a feeder to it, as failures of its source in series, and splits its indices among them."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from feeder.arrays import Mask, ratio
from feeder.mesh.evaluate import mesh
from feeder.network.case import Case, frames_of, protect_source, radial_network
from feeder.network.compiled.times import HOURS_PER_YEAR
from feeder.radial.analysis.indices import SUMS, Indices
from feeder.radial.studies.evaluate import Evaluation, evaluate
from feeder.tables.columns import ID, Schema, number
from feeder.tables.files.reading import read_table
from feeder.tables.parsing.parse import parse_table
from feeder.tables.problems import InputError, Problem, did_you_mean, has_errors, name_some, refusal
from feeder.tables.results import Result, write_result
from feeder.tables.saving.destinations import read_about
from feeder.tables.saving.drafts import as_path
from feeder.tables.table import RawTable, Table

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


FEEDER = "feeder"
_OF_LOADS = ("failure_rate", "outage_h")


@dataclass(frozen=True, eq=False, repr=False)
class JoinedLevels(Result):
    """What the customers of a feeder suffer from each level of the supply. docs/substations.md explains the columns."""

    system: Indices
    levels: pd.DataFrame
    loads: pd.DataFrame
    case: Case
    """The feeder, with all levels together as its source's failure_rate and repair_h."""
    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the joined case and the tables beside it, as a folder of CSV or an .xlsx workbook."""
        protect_source(self.case, Path(path))
        tables = {
            "join_system": pd.DataFrame([asdict(self.system)]),
            "join_levels": self.levels,
            "join_loads": self.loads,
        }
        write_result(
            Path(path), "join", frames_of(self.case) | tables, self.assumptions, self.warnings, self.case.settings
        )

    def _parts(self) -> dict[str, Any]:
        return {"system": asdict(self.system), "levels": self.levels, "loads": self.loads}

    def __repr__(self) -> str:
        parts = ", ".join(f"{level} {saidi:.4g}" for level, saidi in self.levels["saidi"].items())
        return f"<JoinedLevels SAIDI {self.system.saidi:.4g} h: {parts}>"


def join(case: Case, levels: Mapping[str, Level], *, sources: Sequence[str] | None = None) -> JoinedLevels:
    """Put the levels above a radial case in series with its source, and split its indices among them.

    Args:
        case: A radial case.
        levels: By name, each a result with a `loads` table (of `mesh`, `substation` or `composite`), the path of a
            saved one, or a meshed case. Pair it with the id of the load that stands for this feeder, unless it has
            only one.
        sources: Those that the levels feed. They must be given if the case has several.

    Returns:
        Each level's part of the indices, and the case with the levels as its source's failures.
    """
    radial_network(case)
    fed = _fed(case, sources)
    above = _read(levels)
    own = evaluate(_with_failures(case, fed, 0, 0))
    parts = {name: _added(own, evaluate(_with_failures(case, fed, *level[:2]))) for name, level in above.items()}
    parts[FEEDER] = _added(None, own)
    joined = _with_failures(
        case, fed, sum(a.failure_rate for a in above.values()), sum(a.outage_h for a in above.values())
    )

    table = _level_table(above, {name: indices for name, (indices, _) in parts.items()})
    total = {name: float(table[name].sum()) for name in SUMS}
    total |= {"caidi": total["saidi"] / (total["saifi"] or np.inf), "asai": 1 - total["saidi"] / HOURS_PER_YEAR}
    loads = own.loads[["customers"]].join(sum(of_loads for _, of_loads in parts.values()))
    loads["duration_h"] = ratio(loads["outage_h"].to_numpy(), loads["failure_rate"].to_numpy())
    loads = loads.join([of_loads.add_prefix(f"{name}_") for name, (_, of_loads) in parts.items()])
    notes = ["The levels fail independently and in series, and each outage of a level lasts that level's mean time."]
    if not np.isclose(lumped := evaluate(joined).system.saidi, total["saidi"], rtol=1e-6, atol=0):
        notes.append(f"The joined case has one mean repair time for all levels, and so a SAIDI of {lumped:.4g} h.")
    notes += [note for level in above.values() for note in level.notes]
    warnings = [*own.warnings, *_warnings(case, fed), *(w for level in above.values() for w in level.warnings)]
    return JoinedLevels(
        Indices(**asdict(own.system) | total), table, loads, joined, (*notes, *own.assumptions), tuple(warnings)
    )


def _read(levels: Mapping[str, Level]) -> dict[str, Upstream]:
    if not levels or FEEDER in levels:
        raise refusal(f"the levels must be one or more, and none called {FEEDER!r}", "Name one such as transmission")
    above, problems = {}, list[Problem]()
    for name, level in levels.items():
        try:
            above[name] = upstream(name, level)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    return above


def _fed(case: Case, sources: Sequence[str] | None) -> Mask:
    ids = case.sources["id"]
    if not sources:
        if len(ids) > 1:
            raise refusal(f"the case has several sources: {name_some(ids)}", "Say which of them the levels feed")
        return np.ones(1, dtype=bool)
    names, known = [sources] if isinstance(sources, str) else list(sources), set(ids)
    if unknown := [name for name in names if name not in known]:
        hint = f"The sources are {name_some(ids)}"
        raise InputError(Problem("no source has this id", did_you_mean(n, known, hint), value=n) for n in unknown)
    return ids.isin(names).to_numpy()


def _with_failures(case: Case, fed: Mask, failure_rate: float, outage_h: float) -> Case:
    sources = case.sources
    for name, value in (("failure_rate", failure_rate), ("repair_h", outage_h / (failure_rate or np.inf))):
        sources[name] = np.where(fed, value, sources.get(name, np.nan))
    return case.replace(sources=sources)


def _added(without: Evaluation | None, result: Evaluation) -> tuple[dict[str, float], pd.DataFrame]:
    """What one evaluation has more than another: in the system's indices, and at each load."""
    indices = {name: getattr(result.system, name) - (getattr(without.system, name) if without else 0) for name in SUMS}
    return indices, result.loads[[*_OF_LOADS]] - (without.loads[[*_OF_LOADS]] if without else 0)


def _level_table(above: dict[str, Upstream], indices: dict[str, dict[str, float]]) -> pd.DataFrame:
    rows = {
        name: {"failure_rate": level.failure_rate, "repair_h": level.outage_h / (level.failure_rate or np.inf)}
        for name, level in above.items()
    }
    table = pd.DataFrame([rows.get(name, {}) | values for name, values in indices.items()], index=list(indices))
    return table.assign(saidi_share=ratio(table["saidi"].to_numpy(), table["saidi"].sum())).rename_axis("id")


def _warnings(case: Case, fed: Mask) -> list[Problem]:
    sources, problems = case.sources, []
    failing = (sources["failure_rate"] > 0).to_numpy() if "failure_rate" in sources else np.zeros(len(fed), dtype=bool)
    if (failing & fed).any():
        message = f"the levels replace the failure rate that was given for {name_some(sources['id'][failing & fed])}"
        problems.append(Problem(message, "Add it as a level of its own if it still applies", "warning"))
    if (failing & ~fed).any():
        message = f"the failures of the other sources count as the feeder's: {name_some(sources['id'][failing & ~fed])}"
        problems.append(Problem(message, "Clear them to leave them out", "warning"))
    if len(fed) > 1 and len(radial_network(case).ties.section):
        message = "ties to other sources are taken to work while a level has failed, as if those were fed another way"
        problems.append(Problem(message, "Make them one source if one outage takes them all", "warning"))
    return problems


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
    warnings = [replace(w, message=f"in the level {name}, {w.message}") for w in _own_warnings(origin)]
    return Upstream(failure_rate, outage_h, notes, warnings)


def _own_warnings(origin: Origin) -> list[Problem]:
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
