"""The parts of a page, and the one file that they make."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import Any, ClassVar

import jinja2
import orjson
import pandas as pd
from markupsafe import Markup

from feeder.tables.problems import Problem
from feeder.tables.saving.marks import mark
from feeder.version import __version__
from feederwise.words import cell, label

ROWS_SHOWN = 10
MOST_ROWS = 30_000
_SCRIPTS = ("tables", "diagram", "explorer", "slider", "start")


@dataclass(frozen=True)
class Text:
    kind: ClassVar[str] = "text"
    text: str
    style: str = ""  # lead, note


@dataclass(frozen=True)
class Tiles:
    """Headline figures: each a label, a value and a line below it."""

    kind: ClassVar[str] = "tiles"
    tiles: Sequence[tuple[str, str, str]]


@dataclass(frozen=True)
class PageTable:
    kind: ClassVar[str] = "table"
    title: str
    headers: list[str]
    is_number: list[bool]
    rows: list[list[str]]
    total: int
    bar: int  # the column that is also drawn as bars, or −1
    links: str  # "section" or "load", where the first column names something in the diagram
    shown: int
    is_wide: bool

    @classmethod
    def of(
        cls,
        title: str,
        frame: pd.DataFrame,
        columns: Mapping[str, str] | Iterable[str] | None = None,
        *,
        bar: str = "",
        links: str = "",
        shown: int = ROWS_SHOWN,
    ) -> PageTable:
        """`columns` may give their headers. The index may be one of them."""
        flat = frame.head(MOST_ROWS)
        flat = flat.reset_index(allow_duplicates=True) if flat.index.name else flat
        names = list(flat.columns if columns is None else columns)
        headers = [columns[name] if isinstance(columns, Mapping) and columns[name] else label(name) for name in names]
        texts = (map(str if name == "year" else cell, flat[name].tolist()) for name in names)
        rows = [list(row) for row in zip(*texts, strict=True)]
        is_number = [flat[name].dtype.kind in "fi" for name in names]
        return cls(
            title, headers, is_number, rows, len(frame), names.index(bar) if bar else -1, links, shown, len(names) > 5
        )


@dataclass(frozen=True)
class Chart:
    kind: ClassVar[str] = "chart"
    figure: Any  # of plotly
    is_wide: bool = False
    name: str = ""


@dataclass(frozen=True)
class Picture:
    kind: ClassVar[str] = "picture"
    title: str
    svg: str

    @property
    def source(self) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(self.svg.encode()).decode()


@dataclass(frozen=True)
class Matrix:
    kind: ClassVar[str] = "matrix"
    states: pd.DataFrame


@dataclass(frozen=True)
class Widget:
    """Something that the page's scripts draw from its data: the explorer, or the budget slider."""

    kind: str
    data: dict[str, Any]


Block = Text | Tiles | PageTable | Chart | Picture | Matrix | Widget


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass
class Page:
    title: str
    subtitle: str = ""
    sections: list[Section] = field(default_factory=list)
    inputs: list[PageTable] = field(default_factory=list)
    assumptions: dict[str, None] = field(default_factory=dict)
    warnings: dict[Problem, None] = field(default_factory=dict)

    def note(self, assumptions: Iterable[str], warnings: Iterable[Problem]) -> None:
        self.assumptions |= dict.fromkeys(assumptions)
        self.warnings |= dict.fromkeys(warnings)

    def html(self, kind: str) -> str:
        has_charts = any(isinstance(block, Chart) for section in self.sections for block in section.blocks)
        return _template().render(
            page=self,
            mark=Markup(f"<!-- {mark(kind)} -->"),
            version=__version__,
            style=Markup(_asset("page.css")),
            script=Markup("\n".join(_asset(f"{name}.js") for name in _SCRIPTS)),
            plotly=Markup(_plotly()) if has_charts else "",
        )


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["data"] = _data
    return environment.from_string(_asset("page.html"))


def _data(value: Any) -> Markup:
    """JSON in which nobody's text can end the script element that holds it."""
    text = value.to_json() if hasattr(value, "to_plotly_json") else orjson.dumps(value).decode()
    return Markup(text.replace("<", "\\u003c"))


def _asset(name: str) -> str:
    return files("feederwise.report").joinpath("assets", name).read_text(encoding="utf-8")


def _plotly() -> str:
    from plotly.offline import get_plotlyjs

    return get_plotlyjs()
