"""Results as JSON values and as files, each with the version and the remarks that belong to it."""

import html
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import pandas as pd

from feeder.tables.problems import Problem
from feeder.tables.saving.writing import write_tables
from feeder.version import FORMAT, __version__

_PLOTTING_BACKEND = "feederwise.report.result_sections"  # loaded by name, since this package presents nothing
_ROWS_AT_A_TIME = 500

_json = partial(orjson.dumps, option=orjson.OPT_SERIALIZE_NUMPY)


class Result:
    """What the results of all commands share."""

    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return orjson.loads(b"".join(json_pieces(document(self))))

    def plot(self) -> Any:
        """The result's main chart, as a plotly figure. It is the one in its report."""
        return import_module(_PLOTTING_BACKEND).chart_of(self)

    def _repr_html_(self) -> str:
        """For a notebook."""
        tables = tables_of(self).items()
        parts = [f"<h4>{html.escape(name)}</h4>{table.to_html(max_rows=12, border=0)}" for name, table in tables]
        remarks = [*(f"Warning: {warning}" for warning in self.warnings), *self.assumptions]
        return "".join([*parts, "<ul>", *(f"<li>{html.escape(remark)}</li>" for remark in remarks), "</ul>"])

    def _parts(self) -> dict[str, Any]:
        """JSON values, and DataFrames."""
        raise NotImplementedError


def tables_of(result: Result) -> dict[str, pd.DataFrame]:
    """All that a result holds, as tables. Its single figures come first, as `summary`."""
    parts = result._parts()
    single = {name: value for name, value in parts.items() if not isinstance(value, pd.DataFrame | dict | list | None)}
    tables = {"summary": pd.DataFrame([single])} if single else {}
    for name, value in parts.items():
        if isinstance(value, dict) and value:
            is_nested = isinstance(next(iter(value.values())), dict)
            tables[name] = (
                pd.DataFrame.from_dict(value, orient="index").rename_axis("id") if is_nested else pd.DataFrame([value])
            )
        elif isinstance(value, pd.DataFrame | list) and len(value):
            tables[name] = value if isinstance(value, pd.DataFrame) else pd.DataFrame(value).rename(columns=str)
    return tables


def document(result: Result) -> dict[str, Any]:
    remarks = {"assumptions": list(result.assumptions), "warnings": problem_records(result.warnings)}
    return result._parts() | remarks | {"version": __version__}


def json_pieces(parts: Mapping[str, Any]) -> Iterator[bytes]:
    """One JSON object. Tables go a few rows at a time, since all of a large one as dicts would take gigabytes."""
    for position, (name, value) in enumerate(parts.items()):
        yield (b"," if position else b"{") + _json(name) + b":"
        if isinstance(value, pd.DataFrame):
            yield from _json_rows(_with_ids(value))
        else:
            yield _json(value)
    yield b"}\n"


def _json_rows(frame: pd.DataFrame) -> Iterator[bytes]:
    """A list with an object for each row, and null for NaN. Filling in a pattern is quicker than making dicts."""
    pattern = b"{" + b",".join(_json(name).replace(b"%", b"%%") + b":%b" for name in frame.columns) + b"}"
    columns = [np.ascontiguousarray(series) for _, series in frame.items()]
    yield b"["
    for start in range(0, len(frame), _ROWS_AT_A_TIME):
        pieces = (column[start : start + _ROWS_AT_A_TIME] for column in columns)
        cells = (_json(p)[1:-1].split(b",") if p.dtype.kind == "f" else map(_json, p.tolist()) for p in pieces)
        yield b"," * (start > 0) + b",".join(map(pattern.__mod__, zip(*cells, strict=True)))
    yield b"]"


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
