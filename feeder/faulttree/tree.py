"""The FaultTree: gates and events, checked once and never changed."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from feeder.faulttree.model import TreeLogic, compile_tree
from feeder.faulttree.openpsa.reading import is_openpsa, read_openpsa
from feeder.network.case import Case
from feeder.network.study import LoneTable, Source, open_study
from feeder.tables.problems import InputError, Problem, refusal
from feeder.tables.saving.drafts import as_path

if TYPE_CHECKING:
    from feeder.markov import Chain

TreeSource: TypeAlias = Source | Mapping[str, Sequence[Any]]

_MOST_GATES_SHOWN = 200


class FaultTree:
    """A fault tree, from an Open-PSA .xml file, a `trees` table, a case or folder that has one, or a dict:

    >>> gates = {"top": ("or", ["bus", "lines"]), "lines": ("atleast", ["a", "b", "c"], 2)}
    >>> line = {"failure_rate": 0.5, "repair_h": 10}
    >>> FaultTree(gates, events={"bus": 1e-6, "a": line, "b": line, "c": line})
    <FaultTree 'top', gates: 2, events: 4>

    `tree` picks one from a table of several, and `top` a gate to start from. `mission_h` is the system mission time
    of an Open-PSA file. Raises InputError, listing every problem.
    """

    __slots__ = ("_model",)

    def __init__(
        self,
        gates: TreeSource,
        *,
        events: LoneTable | Mapping[str, Any] | None = None,
        common_cause: LoneTable | None = None,
        tree: str | None = None,
        top: str | None = None,
        mission_h: float | None = None,
    ) -> None:
        source: Any = _gate_frame(gates) if isinstance(gates, Mapping) else gates
        data = _event_frame(events) if isinstance(events, Mapping) else events
        notes: tuple[str, ...] = ()
        if is_openpsa(source):
            paths = [as_path(str(file)) for file in (source, data) if is_openpsa(file)]
            data = None if is_openpsa(data) else data
            source, notes = read_openpsa(paths, mission_h, with_events=data is None)
        elif is_openpsa(data):
            raise refusal("Open-PSA events go with an Open-PSA tree", "Give the events as a table", file=str(data))
        elif mission_h is not None:
            raise refusal("a mission time is for Open-PSA files", "Give the events a mission_h in their table")
        self._model: TreeLogic = compile_tree(
            open_study(source, "trees", events=data, common_cause=common_cause), tree, top, notes
        )

    @staticmethod
    def of_load(case: Case, load: str, *, order: int | None = None) -> FaultTree:
        """The tree of one load's loss of supply, from the failure effects that `mesh` finds, up to that `order`."""
        from feeder.faulttree.network import load_model

        tree = FaultTree.__new__(FaultTree)
        tree._model = load_model(case, load, order)
        return tree

    @property
    def top(self) -> str:
        return self._model.names[self._model.logic.top]

    @property
    def gates(self) -> pd.DataFrame:
        return self._model.tables["trees"].frame()

    @property
    def events(self) -> pd.DataFrame:
        return self._model.tables["events"].frame()

    def chain(self, *, crews: int | None = None, separate_repairs: bool = False) -> Chain:
        """The Markov chain of the events, failed where the top holds. The options are those of `Chain.of_elements`."""
        from feeder.markov.chain import chain_of
        from feeder.markov.elements import from_elements

        model = self._model
        if model.phased:
            message = "this tree splits outages into phases, which a chain would take for failures of their own"
            raise refusal(message, "Use `mesh`, or write an events table with one row for each element")
        remarks = (*model.assumptions, f"The system is down while {self.top} holds."), model.warnings
        logic = model.logic
        return chain_of(from_elements(model.events, logic.used(), logic.evaluate, crews, separate_repairs, remarks))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write Open-PSA (.xml), a drawing (.svg), or the tables as a case (.xlsx or a folder).

        Nothing is overwritten, but for an earlier drawing.
        """
        from feeder.faulttree.files import write_tree

        write_tree(as_path(path), self._model)

    def _repr_svg_(self) -> str | None:
        """The drawing for a notebook or a page, unless it is too large to take in."""
        from feeder.faulttree.drawing import svg_text

        return svg_text(self._model) if len(self._model.logic.gates) <= _MOST_GATES_SHOWN else None

    def __repr__(self) -> str:
        logic = self._model.logic
        return f"<FaultTree {self.top!r}, gates: {len(logic.gates):,}, events: {logic.used().sum():,}>"


def tree_problems(case: Case) -> list[Problem]:
    """Those of every tree in the case."""
    problems: list[Problem] = []
    for tree in dict.fromkeys(open_study(case, "trees").tables["trees"]["tree"]):
        try:
            problems += FaultTree(case, tree=tree or None)._model.warnings
        except InputError as error:
            problems += error.problems
    return list(dict.fromkeys(problems))


def _gate_frame(gates: Mapping[str, Sequence[Any]]) -> pd.DataFrame:
    rows = []
    for name, gate in gates.items():
        if not isinstance(gate, tuple | list) or not 2 <= len(gate) <= 3 or not np.iterable(gate[1]):
            raise refusal(f"the gate {name!r} is not (type, inputs) or (type, inputs, k)", 'Write ("or", ["a", "b"])')
        inputs = gate[1] if isinstance(gate[1], str) else ";".join(map(str, gate[1])) + ";"
        rows.append((name, gate[0], inputs, gate[2] if len(gate) > 2 else None))
    return pd.DataFrame(rows, columns=["gate", "type", "inputs", "k"], dtype=object)


def _event_frame(events: Mapping[str, Any]) -> pd.DataFrame:
    """An event is a dict of its columns, a probability, or True or False for a house event."""

    def columns(value: Any) -> Mapping[str, Any]:
        return (
            value
            if isinstance(value, Mapping)
            else {"house" if isinstance(value, bool | np.bool_) else "probability": value}
        )

    return pd.DataFrame([{"id": name, **columns(value)} for name, value in events.items()] or {"id": []}, dtype=object)
