"""What the analysis of a fault tree gives."""

from __future__ import annotations

import math
import os
from dataclasses import asdict, dataclass, fields
from decimal import Decimal
from pathlib import Path
from typing import Any

import pandas as pd

from feeder.faulttree.tree import FaultTree
from feeder.tables.problems import Problem
from feeder.tables.results import Result, write_result

_TABLES = ("orders", "cut_sets", "initiators", "importance", "simulation")


@dataclass(frozen=True)
class TopFigures:
    """The figures of the top event. One that the data can't give is NaN."""

    probability: float = math.nan
    frequency: float = math.nan  # a year
    outage_h: float = math.nan  # a year
    duration_h: float = math.nan
    ens_kwh: float = math.nan
    ens_cost: float = math.nan


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TreeAnalysis(TopFigures, Result):
    """The exact figures, the same by the sum over cut sets, and tables that docs/fault-trees.md explains."""

    top: str
    rare_event: TopFigures
    cut_set_count: int | None
    orders: pd.DataFrame
    cut_sets: pd.DataFrame
    initiators: pd.DataFrame
    importance: pd.DataFrame
    simulation: pd.DataFrame
    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]
    _tree: FaultTree  # for its drawing

    __eq__, __hash__ = object.__eq__, object.__hash__

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all tables, as a folder of CSV or an .xlsx workbook. A list in a cell is joined by `;`."""
        shared = {"top": self.top, "cut_set_count": plain_count(self.cut_set_count)}
        rows = [{"method": "exact", **self._exact()}, {"method": "rare_event", **asdict(self.rare_event)}]
        tables = {"top": pd.DataFrame([row | shared for row in rows])}
        for name in _TABLES:
            if len((frame := getattr(self, name)).columns):
                tables[name] = frame.assign(
                    **{c: frame[c].map(";".join) for c in ("members", "enablers") if c in frame}
                )
        write_result(Path(path), "faulttree", tables, self.assumptions, self.warnings)

    def _exact(self) -> dict[str, float]:
        return {field.name: getattr(self, field.name) for field in fields(TopFigures)}

    def _parts(self) -> dict[str, Any]:
        summary = {"top": self.top, **self._exact(), "cut_set_count": plain_count(self.cut_set_count)}
        return summary | {"rare_event": asdict(self.rare_event)} | {name: getattr(self, name) for name in _TABLES}

    def __repr__(self) -> str:
        lines = [f"<TreeAnalysis probability {self.probability:.4g}, cut sets: {plain_count(self.cut_set_count)}>"]
        return "\n".join(lines + [f"warning: {warning}" for warning in self.warnings])


def plain_count(count: int | None) -> int | float | str | None:
    """A count in a form that files can hold: a float beyond 64 bits, and text beyond the floats."""
    if count is None or count < 2**63:
        return count
    return float(count) if count < 10**300 else f"{Decimal(count):.15e}"
