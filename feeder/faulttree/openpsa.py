"""Reads the fault trees of the Open-PSA Model Exchange Format into the tables `trees` and `events`."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from feeder.faulttree.expressions import Expressions, content, unsupported
from feeder.faulttree.xml_files import XmlElement, read_xml
from feeder.network.compiled.times import HOURS_PER_YEAR
from feeder.tables.columns import LARGEST
from feeder.tables.problems import MOST_LISTED, InputError, Problem, did_you_mean, refusal
from feeder.tables.reading import RawCase
from feeder.tables.table import RawTable

OWN = "feederwise-"  # attributes that hold what the format has no place for

_CONTAINERS = ("opsa-mef", "define-fault-tree", "define-component", "model-data")
_DEFINITIONS = ("define-gate", "define-basic-event", "define-house-event", "define-parameter")
_REFERENCES = ("gate", "basic-event", "house-event", "event")
_NEGATED = {"nand": "and", "nor": "or", "iff": "xor"}
_FORMULAS = ("and", "or", "atleast", "not", "xor", *_NEGATED)
_ATTRIBUTES: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(_DEFINITIONS, ("name", "role")),
    **dict.fromkeys(_REFERENCES, ("name", "type")),
    **dict.fromkeys(_FORMULAS, ()),
    "define-parameter": ("name", "role", "unit"),
    "atleast": ("min",),
}
_INSTEAD = {"define-CCF-group": "Write each common cause as a basic event, in an or gate with each member"}

Row = tuple[XmlElement, dict[str, Any]]


def is_openpsa(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in (".xml", ".opsa")


def read_openpsa(paths: list[Path], mission_h: float | None, *, with_events: bool) -> tuple[RawCase, tuple[str, ...]]:
    """The tables, whose row numbers are the lines of the files, and what was assumed.

    Without `with_events` a table gives the events, and the files need not define them.
    """
    if mission_h is not None and not 0 <= mission_h <= LARGEST:
        raise refusal("the mission time is out of range", "Give 0 or more hours", value=str(mission_h))
    reader = _OpenPsaReader(with_events)
    for path in paths:
        if (root := read_xml(path)).tag != "opsa-mef":
            raise refusal(
                f"the root is <{root.tag}>", "Name an Open-PSA file, whose root is <opsa-mef>", file=path.name
            )
        reader.gather(root)
        reader.problems += _unknown_attributes(root)
    expressions = Expressions(reader.parameters, HOURS_PER_YEAR if mission_h is None else mission_h)
    reader.translate(expressions)
    if not reader.gates and not reader.problems:
        raise refusal("the file defines no gate", "Name the file with the <define-fault-tree>", file=paths[0].name)

    notes = []
    if expressions.mission_matters:
        notes.append("The mission time is " + ("8,760 h, by default." if mission_h is None else f"{mission_h:,g} h."))
    elif mission_h is not None:
        notes.append("No event depends on the mission time, so it changes nothing.")
    if expressions.unsettled:
        notes.append("GLM events that are not in their steady state are taken by their probability, with no frequency.")
    problems = list(dict.fromkeys(reader.problems))
    if problems:
        more = Problem(f"there are {len(problems) - MOST_LISTED:,} more problems", "Mend these first")
        raise InputError(problems[:MOST_LISTED] + [more] * (len(problems) > MOST_LISTED))
    return RawCase({"trees": _table(reader.gates), "events": _table(reader.events)}), tuple(notes)


class _OpenPsaReader:
    def __init__(self, with_events: bool) -> None:
        self.with_events = with_events
        self.defined: dict[str, XmlElement] = {}
        self.parameters: dict[str, XmlElement] = {}
        self.gates: list[Row] = []
        self.events: list[Row] = []
        self.problems: list[Problem] = []
        self.ids: dict[str, str] = {}

    def gather(self, root: XmlElement) -> None:
        pending = [root]
        while pending:
            element = pending.pop()
            if element.attributes.get("role", "public") != "public":
                self.problems.append(
                    element.problem('role="private" is not supported', "Use names that are unique, and no role")
                )
            if element.tag in _CONTAINERS:
                pending += reversed(content(element))
            elif element.tag not in _DEFINITIONS:
                instead = _INSTEAD.get(element.tag, "Remove it: only fault trees and their data are read")
                self.problems += unsupported(element, instead).problems
            elif not element.name or ";" in element.name:
                self.problems.append(element.problem(f"<{element.tag}> has no usable name", "Give it one with no ;"))
            else:
                names = self.parameters if element.tag == "define-parameter" else self.defined
                if (first := names.setdefault(element.name, element)) is not element:
                    self.problems.append(element.problem(f"the name is defined on line {first.line} too", "Keep one"))

    def translate(self, expressions: Expressions) -> None:
        self.ids = {name: _own(element).get("id", name) for name, element in self.defined.items()}
        for name, element in self.defined.items():
            label = " ".join(word for child in element.children if child.tag == "label" for word in child.text.split())
            try:
                if len(body := content(element)) > 1 or (not body and element.tag == "define-gate"):
                    raise InputError([element.problem(f"it has {len(body)} formulas or expressions", "Give it one")])
                if element.tag == "define-gate":
                    self._gate(element, self.ids[name], body[0], label)
                elif self.with_events:
                    cells = _event(element, body, expressions)
                    self.events.append((element, {"id": self.ids[name], **cells, "description": label}))
            except InputError as error:
                self.problems += [replace(problem, id=problem.id or name) for problem in error.problems]

    def _gate(self, definition: XmlElement, name: str, formula: XmlElement, label: str) -> None:
        """A formula within a formula becomes a gate of its own, named by a number after its parent's name."""
        pending = [(name, formula)]
        for own, element in pending:
            if element.tag not in (*_FORMULAS, *_REFERENCES, "constant"):
                raise unsupported(element, f"Write it with {', '.join(_FORMULAS)}")
            if element.tag == "iff" and len(element.children) != 2:
                raise InputError([element.problem("<iff> takes two arguments", "Give it two")])
            kind, arguments = (element.tag, element.children) if element.tag in _FORMULAS else ("or", [element])
            if kind in _NEGATED:
                kind, arguments = "not", [replace(element, tag=_NEGATED[kind])]
            inputs = []
            for argument in arguments:
                if argument.tag in _REFERENCES:
                    inputs.append(self._reference(argument))
                elif argument.tag == "constant":
                    inputs.append(f"{name}#{len(self.events)}c")
                    self.events.append((argument, {"id": inputs[-1], "house": _truth(argument)}))
                else:
                    inputs.append(f"{name}#{len(pending)}")
                    pending.append((inputs[-1], argument))
            cells = {"gate": own, "type": kind, "inputs": ";".join(inputs), "k": element.attributes.get("min", "")}
            self.gates.append((definition, cells | {"description": label}) if own == name else (element, cells))

    def _reference(self, element: XmlElement) -> str:
        kind = element.attributes.get("type", "event") if element.tag == "event" else element.tag
        if (found := self.defined.get(element.name)) is None:
            if kind != "gate" and not self.with_events:
                return element.name
            remedy = "Define it, or add the file that does with --events"
            if len(self.problems) < MOST_LISTED:
                remedy = did_you_mean(element.name, self.defined, remedy)
            self.problems.append(element.problem(f"the {kind} {element.name!r} is not defined", remedy))
        elif kind != "event" and found.tag != f"define-{kind}":
            message = f"it is used as a {kind}, but line {found.line} has <{found.tag}>"
            self.problems.append(element.problem(message, "Make the two agree"))
        return self.ids.get(element.name, element.name)


def _unknown_attributes(root: XmlElement) -> Iterator[Problem]:
    """Such as a `max` on <atleast>, or a unit on an event, which would change the answer."""
    pending = list(root.children)
    for element in pending:
        if element.tag in _ATTRIBUTES or element.tag in _CONTAINERS:
            pending += element.children
            for name in element.attributes.keys():  # noqa: SIM118 (it is no dict)
                if name not in _ATTRIBUTES.get(element.tag, ("name", "role")) and ":" not in name:
                    yield element.problem(f"<{element.tag}> takes no attribute {name!r}", "Remove it")


def _event(element: XmlElement, body: list[XmlElement], expressions: Expressions) -> dict[str, Any]:
    if element.tag == "define-house-event":
        return {"house": _truth(body[0]) if body else "false"}
    cells: dict[str, Any] = expressions.columns(body[0]) if body else {}
    own = _own(element)
    if "initiating-rate" in own and cells == {"probability": 0}:
        cells = {"failure_rate": own["initiating-rate"], "repair_h": 0}
    if "repair-h" in own and "repair_h" in cells:
        cells |= {"switching_h": cells["repair_h"], "repair_h": own["repair-h"]}
    return cells | {"enabler": own.get("enabler", "")}


def _truth(constant: XmlElement) -> str:
    if constant.tag != "constant" or (value := constant.attributes.get("value")) not in ("true", "false"):
        raise InputError([constant.problem("this is no constant", 'Write <constant value="true"/>, or "false"')])
    return value


def _own(element: XmlElement) -> dict[str, str]:
    attributes = (a for child in element.children if child.tag == "attributes" for a in child.children)
    return {a.name.removeprefix(OWN): a.attributes.get("value", "") for a in attributes if a.name.startswith(OWN)}


def _table(rows: list[Row]) -> RawTable | None:
    headers = list(
        dict.fromkeys(name for _, cells in rows for name, cell in cells.items() if cell != "" or name == "inputs")
    )
    columns = [np.array([str(cells.get(name, "")) for _, cells in rows], dtype=object) for name in headers]
    file = " and ".join(dict.fromkeys(element.file for element, _ in rows))
    return RawTable(file, headers, columns, np.array([element.line for element, _ in rows])) if rows else None
