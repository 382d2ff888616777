"""An XML file as elements that know their line. Entities are refused, and nothing outside the file is opened."""

from __future__ import annotations

import io
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler

from defusedxml import DefusedXmlException, sax

from feeder.tables.problems import InputError, Problem, refusal

_SCOPES = ("define-fault-tree", "define-component")


@dataclass(slots=True, eq=False)
class XmlElement:
    tag: str
    attributes: Any
    file: str
    line: int
    children: list[XmlElement] = field(default_factory=list)
    text: str = ""
    scope: tuple[str, ...] = ()  # the names of the fault tree and the components that it is within

    @property
    def name(self) -> str:
        return self.attributes.get("name", "").strip()

    def problem(self, message: str, remedy: str) -> Problem:
        return Problem(message, remedy, file=self.file, row=self.line, id=self.name or None)


def read_xml(path: Path) -> XmlElement:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise refusal(f"the file can't be read ({error.strerror})", "Check its name", file=str(path)) from None
    builder = _XmlBuilder(path.name)
    try:
        sax.parse(io.BytesIO(content), builder)
    except DefusedXmlException as error:
        name = getattr(error, "name", None) or getattr(error, "sysid", None)
        message = "the file declares an XML entity or an outside definition, and these are never expanded"
        raise refusal(message, "Remove the DOCTYPE, and write the text in place", file=path.name, value=name) from None
    except SAXParseException as error:
        message = f"this is not well-formed XML ({error.getMessage()})"
        raise InputError([Problem(message, "Mend that line", file=path.name, row=error.getLineNumber())]) from None
    except (LookupError, ValueError) as error:
        raise refusal(f"the encoding can't be read ({error})", "Save the file as UTF-8", file=path.name) from None
    return builder.open[0].children[0]


class _XmlBuilder(ContentHandler):
    def __init__(self, file: str) -> None:
        super().__init__()
        self.open = [XmlElement("", {}, file, 0)]

    def setDocumentLocator(self, locator: Any) -> None:
        self.line = locator.getLineNumber

    def startElement(self, name: str, attrs: Any) -> None:
        parent = self.open[-1]
        scope = (*parent.scope, parent.name) if parent.tag in _SCOPES else parent.scope
        parent.children.append(element := XmlElement(name, attrs, parent.file, self.line(), scope=scope))
        self.open.append(element)

    def endElement(self, name: str) -> None:
        self.open.pop()

    def characters(self, content: str) -> None:
        if self.open[-1].tag == "label":
            self.open[-1].text += content
