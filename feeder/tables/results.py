"""Results as JSON values and as files, each with the version and the remarks that belong to it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from feeder.tables.problems import Problem
from feeder.tables.writing import write_tables
from feeder.version import FORMAT, __version__


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """A dict of plain Python values for each row, with None for a missing one."""
    frame = _with_ids(frame)
    columns = [
        (series.astype(object).where(series.notna(), None) if series.hasnans else series).tolist()
        for _, series in frame.items()
    ]
    names = list(frame.columns)
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def problem_records(problems: Iterable[Problem]) -> list[dict[str, Any]]:
    return [asdict(problem) for problem in problems]


def remarks(assumptions: Iterable[str], warnings: Iterable[Problem]) -> dict[str, Any]:
    return {"assumptions": list(assumptions), "warnings": problem_records(warnings), "version": __version__}


def write_result(
    path: Path,
    result: str,
    tables: Mapping[str, pd.DataFrame],
    assumptions: Iterable[str],
    warnings: Iterable[Problem],
    settings: Mapping[str, Any] | None = None,
) -> None:
    about = [("result", result), ("format", str(FORMAT)), ("version", __version__)]
    about += [("table", name) for name in tables]
    about += [("assumption", note) for note in assumptions] + [("warning", str(warning)) for warning in warnings]
    flat = {name: _with_ids(frame) for name, frame in tables.items()}
    write_tables(path, flat | {"about": pd.DataFrame(about, columns=["item", "value"])}, settings, result=result)


def _with_ids(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.reset_index(allow_duplicates=True) if frame.index.name else frame
