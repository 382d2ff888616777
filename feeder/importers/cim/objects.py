"""Reads RDF XML files into one set of objects. An object that is spread over several files is joined by its id.

Classes and properties go by their local names, since each version of the CIM has its own namespace.
"""

import math
import re
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from feeder.tables.problems import InputError, Problem, refusal

WHOLE_SET = "Name the folder or the zip that holds the whole set, with its boundary files"
_RDF = "{http://www.w3.org/1999/02/22-rdf-syntax-ns#}"
_VERSIONS = (15, 16, 17, 18, 100, 101)
_GENERAL_CLASSES = ("Description", "IdentifiedObject", "PowerSystemResource", "Equipment", "ConductingEquipment")
_DECISIVE = frozenset({"p", "open", "normalOpen", "length", "customerCount", "ConnectivityNode", "connected"})


@dataclass(slots=True, eq=False)
class CimObject:
    id: str
    kind: str  # its class
    files: tuple[tuple[int, str], ...] = ()  # each that speaks of it, after how many of its properties
    properties: dict[str, str] = field(default_factory=dict)  # a reference is the id that it names

    @property
    def name(self) -> str:
        return self.properties.get("name") or self.id

    @property
    def is_in_service(self) -> bool:
        normally = self.flag("normallyInService")
        return self.flag("inService") is not False if normally is None else normally

    def file_of(self, name: str) -> str:
        """The file that gives a property, or else the first that speaks of the object."""
        place = list(self.properties).index(name) if name in self.properties else 0
        return [file for start, file in self.files if start <= place][-1]

    def text(self, name: str) -> str:
        return self.properties.get(name, "")

    def literal(self, name: str) -> str:
        """A value of an enumeration: `A` for SinglePhaseKind.A."""
        return self.text(name).rpartition(".")[2]

    def flag(self, name: str) -> bool | None:
        return {"true": True, "1": True, "false": False, "0": False}.get(self.text(name).lower())


@dataclass
class CimModel:
    objects: dict[str, CimObject] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    is_cgmes: bool = False
    dependencies: dict[str, str] = field(default_factory=dict)  # the file that needs each model
    by_class: dict[str, list[CimObject]] = field(default_factory=lambda: defaultdict(list))
    limits: dict[CimObject | None, list[CimObject]] = field(default_factory=dict)  # of current or power, by set
    _referring: dict[str, list[tuple[str, CimObject]]] = field(default_factory=lambda: defaultdict(list))
    _lacking: set[tuple[str, str]] = field(default_factory=set)

    def of(self, *classes: str) -> list[CimObject]:
        return [each for name in classes for each in self.by_class.get(name, ())]

    def referring(self, target: CimObject | None, *names: str) -> list[CimObject]:
        """The objects that name this one in any of these properties."""
        pairs = self._referring.get(target.id, ()) if target else ()
        return list(dict.fromkeys(each for name, each in pairs if name in names))

    def follow(self, start: CimObject | None, *names: str) -> CimObject | None:
        """The object at the end of a chain of references, if all of them are there."""
        for name in names:
            start = self.objects.get(start.text(name)) if start else None
        return start

    def need(self, start: CimObject, name: str) -> CimObject | None:
        """The object that a property names, if it names one. If no file holds it, that is noted as an error."""
        target = self.objects.get(start.text(name))
        if not target and start.text(name) and (start.kind, name) not in self._lacking:
            self._lacking.add((start.kind, name))  # one example is enough, where thousands may follow
            self.refuse(start, name, f"a file of the set is missing: none holds this {name}", WHOLE_SET)
        return target

    def number(self, each: CimObject | None, name: str, *, signed: bool = False) -> float | None:
        """A property's number, if it is given. One that holds anything else is noted as an error."""
        if not each or not (text := each.text(name)):
            return None
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if abs(value) < 1e15 and (signed or value >= 0):
            return value
        self.refuse(each, name, "this is not a number" + ("" if signed else " of 0 or more"), "Correct it in the model")
        return None

    def pair(self, each: CimObject | None, real: str, imaginary: str) -> complex | None:
        """Such as r and x, or p and q, if either is given."""
        parts = [self.number(each, name, signed=True) for name in (real, imaginary)]
        return None if parts == [None, None] else complex(parts[0] or 0, parts[1] or 0)

    def refuse(self, each: CimObject, name: str, message: str, remedy: str) -> None:
        place = (each.file_of(name), None, each.name, name, each.text(name) or None)
        self.problems.append(Problem(f"in {each.kind} {each.name}, {message}", remedy, "error", *place))

    def raise_errors(self) -> None:
        if self.problems:
            raise InputError(dict.fromkeys(self.problems))

    def add(self, element: Any, file: str) -> None:
        """Take in what one element of a file says of its object."""
        kind, defined = _local(element.tag), element.get(_RDF + "ID")
        name = _plain_id(defined or element.get(_RDF + "about") or f"unnamed {len(self.objects)}")
        each = self.objects.get(name) or self.objects.setdefault(name, CimObject(name, kind))
        each.files += ((len(each.properties), file),)
        if defined or each.kind in _GENERAL_CLASSES:
            each.kind = kind
        for child in element:
            key, reference = _local(child.tag), child.get(_RDF + "resource")
            value = (child.text or "").strip() if reference is None else _plain_id(reference)
            if child.tag == _RDF + "type":
                each.kind = value
            elif key == "DependentOn":
                self.dependencies[value] = file
            elif key == "profile":
                self.is_cgmes |= "entsoe.eu" in value or "-EU/" in value
            elif reference is not None:
                self._referring[value].append((key, each))
            if key in _DECISIVE and each.properties.get(key, value) != value:
                message = f"{file} gives this another value, {value}"
                self.refuse(each, key, message, "Name the files of one model, in one state")
                self.raise_errors()
            each.properties[key] = value


def read_model(paths: Sequence[Path]) -> CimModel:
    """Read the files of one model.

    Args:
        paths: RDF XML files, in any order.

    Returns:
        All their objects.
    """
    model = CimModel()
    for path in paths:
        for element in _elements(path):
            model.add(element, path.name)
    for each in model.objects.values():
        model.by_class[each.kind].append(each)
    for limit in model.of("CurrentLimit", "ApparentPowerLimit"):
        if limit_set := model.follow(limit, "OperationalLimitSet"):
            model.limits.setdefault(limit_set, []).append(limit)
    return model


def _elements(path: Path) -> Iterator[Any]:
    """The children of the root, each dropped once it is read."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import ParseError, iterparse

    depth, checked = 0, set()
    try:
        with path.open("rb") as stream:
            events = iterparse(stream, ("start", "end"))
            _, root = next(events)
            if root.tag != _RDF + "RDF":
                raise refusal("this is XML, but not CIM as RDF", "Export the model as CIM RDF XML", file=path.name)
            for event, element in events:
                depth += 1 if event == "start" else -1
                if event == "end" and depth == 0:
                    if element.tag not in checked:
                        checked.add(element.tag)
                        _check_version(element.tag, path.name)
                    yield element
                    root.clear()
    except InputError:
        raise
    except DefusedXmlException:
        message = "the file declares an XML entity or an outside definition, and these are never expanded"
        raise refusal(message, "Remove the DOCTYPE, and write the text in place", file=path.name) from None
    except ParseError as error:
        reason = str(error).partition(":")[0]
        if reason.startswith(("no element found", "unclosed", "partial character")):
            message, remedy = "the file is cut off: it ends within its XML", "Copy or export it again"
        else:
            message, remedy = f"this is not well-formed XML ({reason})", "Mend that line"
        raise InputError([Problem(message, remedy, file=path.name, row=error.position[0])]) from None
    except (LookupError, ValueError) as error:
        raise refusal(f"the encoding can't be read ({error})", "Save the file as UTF-8", file=path.name) from None
    except OSError as error:
        raise refusal(f"the file can't be read ({error.strerror})", "Check its permissions", file=path.name) from None


def _check_version(tag: str, file: str) -> None:
    namespace, _, kind = tag[1:].rpartition("}")
    if kind == "DifferenceModel":
        raise refusal("this file holds changes to a model, which are not applied", "Export a full model", file=file)
    version = re.search(r"(?:iec\.ch/TC57|ucaiug)\S*?cim(\d{1,4})", namespace, re.IGNORECASE)
    if version and int(version[1]) not in _VERSIONS:
        message = "this version of the CIM is not known; CIM 15 to 18, CIM100, and CGMES 2.4 and 3 can be read"
        raise refusal(message, "Export the model in one of those", file=file, value=namespace)


@cache
def _local(tag: str) -> str:
    """`p` for {namespace}EnergyConsumer.p."""
    return sys.intern(re.split(r"[}.]", tag)[-1])


def _plain_id(reference: str) -> str:
    """One object is `_X`, `#_X` and `urn:uuid:X`."""
    name = reference.rpartition("#")[2].removeprefix("urn:uuid:").removeprefix("_")
    return unquote(name) if "%" in name else name
