"""Results as JSON values and as files, each with the version and the remarks that belong to it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from itertools import chain, repeat
from pathlib import Path
from typing import Any

import orjson
import pandas as pd

from feeder.tables.problems import Problem
from feeder.tables.writing import write_tables
from feeder.version import FORMAT, __version__

_ROWS_AT_A_TIME = 250


class Result:
    """What the results of all commands share."""

    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            name: list(chain.from_iterable(_record_batches(value))) if isinstance(value, pd.DataFrame) else value
            for name, value in document(self).items()
        }

    def _parts(self) -> dict[str, Any]:
        """JSON values, and DataFrames."""
        raise NotImplementedError


def document(result: Result) -> dict[str, Any]:
    remarks = {"assumptions": list(result.assumptions), "warnings": problem_records(result.warnings)}
    return result._parts() | remarks | {"version": __version__}


def json_pieces(parts: Mapping[str, Any]) -> Iterator[bytes]:
    """One JSON object. Tables go a few rows at a time, since all of a large one as dicts would take gigabytes."""
    for position, (name, value) in enumerate(parts.items()):
        yield (b"," if position else b"{") + orjson.dumps(name) + b":"
        if not isinstance(value, pd.DataFrame):
            yield orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)
            continue
        yield b"["
        for batch, rows in enumerate(_record_batches(value)):
            yield b"," * (batch > 0) + orjson.dumps(rows)[1:-1]
        yield b"]"
    yield b"}\n"


def _record_batches(frame: pd.DataFrame) -> Iterator[list[dict[str, Any]]]:
    """A dict of plain Python values for each row, with None for a missing one."""
    frame = _with_ids(frame)
    names = list(frame.columns)
    columns = [
        (series.astype(object).where(series.notna(), None) if series.hasnans else series).to_numpy()
        for _, series in frame.items()
    ]
    for start in range(0, len(frame), _ROWS_AT_A_TIME):
        rows = zip(*(column[start : start + _ROWS_AT_A_TIME].tolist() for column in columns), strict=True)
        yield list(map(dict, map(zip, repeat(names), rows)))


def problem_records(problems: Iterable[Problem]) -> list[dict[str, Any]]:
    return [asdict(problem) for problem in problems]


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
