"""The assumptions and warnings on a log: its doubtful rows, and the choices made in reading it."""

import numpy as np
import pandas as pd

from feeder.arrays import Ints, Mask
from feeder.tables.problems import Problem, name_some
from feeder.tables.table import Table

LEFT_OUT = "left out"


class LogCaveats:
    def __init__(self, log: Table, notes: list[str], warnings: list[Problem]) -> None:
        self._log = log
        self.notes = notes
        self.warnings = warnings
        self._listed: list[pd.DataFrame] = []

    def list_rows(self, where: Mask, problem: str, action: str, remedy: str, column: str | None = None) -> None:
        """Lists every marked row, and gives one warning for them all."""
        log, rows = self._log, np.flatnonzero(where)
        if not len(rows):
            return
        named = {"row": log.rows[rows], "id": log["id"][rows], "equipment": log["equipment"][rows]}
        self._listed.append(pd.DataFrame(named | {"problem": problem, "action": action}))
        more = f" ({len(rows):,} rows: {name_some(log.rows[rows])})" if len(rows) > 1 else ""
        error = log.error(int(rows[0]), column, f"{problem}, so it is {action}{more}", remedy)
        self.warnings.append(Problem(**{**vars(error), "severity": "warning"}))

    def list_these(self, rows: Ints, problem: str, action: str, remedy: str) -> None:
        self.list_rows(np.bincount(rows, minlength=len(self._log)) > 0, problem, action, remedy)

    def warn(self, message: str, remedy: str) -> None:
        self.warnings.append(Problem(message, remedy, "warning"))

    def listed(self) -> pd.DataFrame:
        if not self._listed:
            return pd.DataFrame(columns=["row", "id", "equipment", "problem", "action"])
        return pd.concat(self._listed).sort_values("row", kind="stable", ignore_index=True)
