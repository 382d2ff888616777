"""Reads the fault trees of the Open-PSA Model Exchange Format into the tables `trees` and `events`."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from feeder.faulttree.openpsa.common_causes import GROUP, group_events, members_of
from feeder.faulttree.openpsa.expressions import Expressions, content, unsupported
from feeder.faulttree.openpsa.scopes import Definitions
from feeder.faulttree.openpsa.xml_files import XmlElement, read_xml
from feeder.network.compiled.times import HOURS_PER_YEAR
from feeder.tables.columns import LARGEST
from feeder.tables.files.reading import RawCase
from feeder.tables.problems import MOST_LISTED, InputError, Problem, did_you_mean, refusal
from feeder.tables.table import RawTable

OWN = "feederwise-"  # attributes that hold what the format has no place for

_ROOTS = ("opsa-mef", "open-psa")
_CONTAINERS = (*_ROOTS, "define-fault-tree", "define-component", "model-data")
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
    GROUP: ("name", "role", "model"),
}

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
        if (root := read_xml(path)).tag not in _ROOTS:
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
    notes += sorted(expressions.notes)
    problems = list(dict.fromkeys(reader.problems))
    if problems:
        more = Problem(f"there are {len(problems) - MOST_LISTED:,} more problems", "Mend these first")
        raise InputError(problems[:MOST_LISTED] + [more] * (len(problems) > MOST_LISTED))
    return RawCase({"trees": _table(reader.gates), "events": _table(reader.events)}), tuple(notes)


class _OpenPsaReader:
    def __init__(self, with_events: bool) -> None:
        self.with_events = with_events
        self.defined, self.parameters = Definitions(), Definitions()
        self.groups: list[tuple[XmlElement, bool]] = []  # each with whether it is private
        self.used: set[str] = set()
        self.gates: list[Row] = []
        self.events: list[Row] = []
        self.problems: list[Problem] = []
        self.ids: dict[str, str] = {}

    def gather(self, root: XmlElement) -> None:
        pending = [(root, "public")]
        while pending:
            element, inherited = pending.pop()
            role = element.attributes.get("role", inherited)
            try:
                if role not in ("public", "private"):
                    raise InputError([element.problem(f"the role {role!r} is not known", "Write public or private")])
                if element.tag in _CONTAINERS:
                    pending += [(child, role) for child in reversed(content(element))]
                elif element.tag not in (*_DEFINITIONS, GROUP):
                    raise unsupported(element, "Remove it: only fault trees and their data are read")
                elif not element.name or ";" in element.name:
                    raise InputError([element.problem(f"<{element.tag}> has no usable name", "Give it one with no ;")])
                elif element.tag == GROUP:
                    self.groups.append((element, role == "private"))
                else:
                    names = self.parameters if element.tag == "define-parameter" else self.defined
                    names.add(element, role == "private")
            except InputError as error:
                self.problems += error.problems

    def translate(self, expressions: Expressions) -> None:
        groups = [(group, self._members(group, is_private)) for group, is_private in self.groups]
        members = {name for _, names in groups for name in names}
        self.ids = {name: _own(element).get("id", name) for name, element in self.defined.by_id.items()}
        for name, element in self.defined.by_id.items():
            if name in members:
                continue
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
        for group, names in groups:
            try:
                self._group(group, [self.ids[name] for name in names], expressions)
            except InputError as error:
                self.problems += error.problems

    def _members(self, group: XmlElement, is_private: bool) -> list[str]:
        """A group defines its members. Some programs declare them beforehand too, with no figures."""
        names = []
        for member in members_of(group):
            try:
                name = self.defined.find(member)
                declared = self.defined.by_id[name] if name else None
                if name and declared and declared.tag == "define-basic-event" and not content(declared):
                    self.defined.by_id[name] = replace(declared, children=[group])  # so it joins no second group
                else:
                    name = self.defined.add(replace(member, tag="define-basic-event", children=[group]), is_private)
                names.append(name)
            except InputError as error:
                self.problems += error.problems
        return names

    def _group(self, group: XmlElement, names: list[str], expressions: Expressions) -> None:
        """Each member that the tree uses becomes a gate: any of the events that take it out."""
        if not self.with_events:
            remedy = "Give the events in an Open-PSA file, or remove the group and give a table `common_cause`"
            raise InputError([group.problem("a common-cause group can't be used with a table of events", remedy)])
        found = group_events(group, names, expressions)
        events = {f"[{'+'.join(members)}]": members for members in found if self.used.intersection(members)}
        self.events += [(group, {"id": name, **found[members]}) for name, members in events.items()]
        for member in filter(self.used.__contains__, names):
            inputs = ";".join(name for name, members in events.items() if member in members)
            self.gates.append((group, {"gate": member, "type": "or", "inputs": inputs}))
        model = group.attributes["model"]
        how = f"the {model} model" + ", with tests that are not staggered" * (model == "alpha-factor")
        expressions.notes.add(
            f"Common causes follow {how}. An event [a+b] takes out a and b together, and [a] a alone."
        )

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
        if (name := self.defined.find(element)) is None:
            if kind != "gate" and not self.with_events:
                return element.name
            remedy = "Define it, or add the file that does with --events"
            if len(self.problems) < MOST_LISTED:
                remedy = did_you_mean(element.name, self.defined.by_id, remedy)
            self.problems.append(element.problem(f"the {kind} {element.name!r} is not defined", remedy))
            return element.name
        if kind != "event" and (found := self.defined.by_id[name]).tag != f"define-{kind}":
            message = f"it is used as a {kind}, but line {found.line} has <{found.tag}>"
            self.problems.append(element.problem(message, "Make the two agree"))
        self.used.add(self.ids[name])
        return self.ids[name]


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
