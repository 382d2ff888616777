"""The Chain: states and the rates between them, checked once and never changed."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from feeder.arrays import Mask
from feeder.markov.elements import from_elements
from feeder.markov.space import StateSpace, from_tables
from feeder.network.study import LoneTable, Source, open_study
from feeder.tables.problems import InputError, Problem
from feeder.tables.saving.writing import write_tables
from feeder.twostate.events import compile_events, event_problems


class Chain:
    """A Markov chain in continuous time, from a `transitions` table or from a case or folder that has one.

    `failed` names the states in which the system is down, and `start` the first state; both overrule `states`.
    `model` picks one chain from a table of several. Raises InputError, listing every problem.
    """

    __slots__ = ("_space",)

    def __init__(
        self,
        transitions: Source,
        *,
        states: LoneTable | None = None,
        failed: Sequence[str] | None = None,
        start: str | None = None,
        model: str | None = None,
    ) -> None:
        down = None if failed is None else [failed] if isinstance(failed, str) else list(map(str, failed))
        study = open_study(transitions, "transitions", states=states)
        self._space = from_tables(study, model, down, None if start is None else str(start))

    @staticmethod
    def of_elements(
        events: Source,
        *,
        needed: int,
        common_cause: LoneTable | None = None,
        crews: int | None = None,
        separate_repairs: bool = False,
    ) -> Chain:
        """The chain of a system that works while `needed` of the rows of an `events` table are up.

        A common cause lasts its own repair_h. With `separate_repairs` its members are repaired one by one instead.
        """
        study = open_study(events, "events", common_cause=common_cause)
        study.require("events")
        table, groups = study.tables["events"], study.tables["common_cause"]
        study.problems += event_problems(table, groups, blank_allowed=False)
        if not 1 <= needed <= len(table) or needed % 1:
            message = f"the number needed must be a whole number from 1 to the {len(table)} elements"
            study.problems.append(Problem(message, "Say how many must be up", value=str(needed)))
        remarks = (f"The system works while {needed} of its {len(table)} elements are up.",), study.finish()
        compiled = compile_events(table, groups)

        def too_few(out: Mask) -> Mask:
            for group, members in compiled.members.items():
                out[:, members] |= out[:, [group]]
            return (~out[:, : len(table)]).sum(axis=1) < needed

        everything = np.ones(len(compiled.ids), dtype=bool)
        return chain_of(from_elements(compiled, everything, too_few, crews, separate_repairs, remarks))

    @property
    def states(self) -> pd.DataFrame:
        space = self._space
        failed = False if space.failed is None else space.failed
        return pd.DataFrame({"id": space.ids, "failed": failed, "initial": space.initial}, copy=True)

    @property
    def transitions(self) -> pd.DataFrame:
        ids, moves = self._space.ids, self._space.rates.tocoo()
        columns = {"from_state": ids[moves.row], "to_state": ids[moves.col], "rate_per_hour": moves.data}
        return pd.DataFrame(columns, copy=True)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write both tables as a case: a folder of CSV, or an .xlsx workbook."""
        write_tables(Path(path), {"transitions": self.transitions, "states": self.states}, {})

    def __repr__(self) -> str:
        return f"<Chain, states: {len(self._space.ids):,}, transitions: {self._space.rates.nnz:,}>"


def chain_of(space: StateSpace) -> Chain:
    chain = Chain.__new__(Chain)
    chain._space = space
    return chain


def chain_problems(source: Source) -> list[Problem]:
    """Those of every model in the table."""
    problems: list[Problem] = []
    for model in dict.fromkeys(open_study(source, "transitions").tables["transitions"]["model"]):
        try:
            problems += Chain(source, model=model or None)._space.warnings
        except InputError as error:
            problems += error.problems
    return list(dict.fromkeys(problems))
