"""The parts of a page, and the one file that they make."""

from __future__ import annotations

import base64
import datetime
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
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
from feederwise.report.charts import COLOURS, Bars, Lines
from feederwise.report.units import FigureFormat, figure, unit_of
from feederwise.report.wording import ABBREVIATION, ABBREVIATIONS, caution, plain
from feederwise.words import cell

ROWS_SHOWN = 10
MOST_ROWS = 30_000
_FEW_MORE = 5  # rows, which are shown rather than cut off
_SCRIPTS = ("tables", "symbols", "labels", "diagram", "explorer", "slider", "start")


@dataclass(frozen=True)
class Text:
    kind: ClassVar[str] = "text"
    text: str
    style: str = ""  # lead, note, terms; or headline, with pays or loses


@dataclass(frozen=True)
class Bullets:
    kind: ClassVar[str] = "points"
    title: str
    points: Sequence[str]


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
    rows: list[list[str]]
    values: list[list[float] | None]  # of each column of figures, by which it is sorted
    total: int
    bar: int  # the column that is also drawn as bars, or −1
    links: str  # "section" or "load", where the first column names something in the diagram
    shown: int
    foot: Sequence[str] = ()
    notes: Sequence[str] = ()

    @property
    def is_wide(self) -> bool:
        return (
            len(self.headers) > 5 or bool(self.foot) or any(len("".join(row)) > 55 for row in self.rows[: self.shown])
        )

    @classmethod
    def of(
        cls,
        title: str,
        frame: pd.DataFrame,
        columns: Mapping[str, str | FigureFormat] | Iterable[str] | None = None,
        *,
        bar: str = "",
        links: str = "",
        shown: int = ROWS_SHOWN,
    ) -> PageTable:
        """`columns` may give their headers or units; a column's name suggests both. The index may be one of them."""
        flat = frame.head(MOST_ROWS)
        flat = flat.reset_index(allow_duplicates=True) if flat.index.name else flat
        names = list(flat.columns if columns is None else columns)
        headers, texts, values = [], [], list[list[float] | None]()
        for name in names:
            cells, given = flat[name].tolist(), columns[name] if isinstance(columns, Mapping) else ""
            is_number = flat[name].dtype.kind in "fi"
            unit = (
                given
                if isinstance(given, FigureFormat)
                else FigureFormat(given)
                if given
                else unit_of(name, cells * is_number)
            )
            unit = unit.fitted(cells[: shown + _FEW_MORE]) if is_number else unit
            headers.append(unit.header)
            texts.append(map(str if name == "year" else unit.text if is_number else _text, cells))
            values.append([float(f"{each:.6g}") for each in cells] if is_number else None)
        rows = [list(row) for row in zip(*texts, strict=True)]
        shown = len(rows) if len(rows) <= shown + _FEW_MORE else shown
        return cls(title, headers, rows, values, len(frame), names.index(bar) if bar else -1, links, shown)


def _text(value: Any) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else figure(value)
    return cell(value)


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


Block = Text | Bullets | Tiles | PageTable | Bars | Lines | Picture | Matrix | Widget


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    is_alone: bool = False  # on its sheet of paper


@dataclass
class Page:
    title: str
    subtitle: str = ""
    sections: list[Section] = field(default_factory=list)
    origins: list[str] = field(default_factory=list)
    inputs: list[PageTable] = field(default_factory=list)
    assumptions: dict[str, None] = field(default_factory=dict)
    warnings: dict[Problem, None] = field(default_factory=dict)

    def note(self, assumptions: Iterable[str], warnings: Iterable[Problem]) -> None:
        self.assumptions |= dict.fromkeys(assumptions)
        self.warnings |= dict.fromkeys(warnings)

    def html(self, kind: str) -> str:
        today, cautions = datetime.date.today(), list(dict.fromkeys(map(caution, self.warnings)))
        date = f"{today.day} {today:%B %Y}"
        lists = [
            Bullets("Where the figures come from", self.origins),
            Bullets("Warnings", cautions),
            Bullets("Assumptions", list(dict.fromkeys(map(plain, self.assumptions)))),
        ]
        basis = Section("Basis", [*(each for each in lists if each.points), *self.inputs])
        sections = [section for section in (*self.sections, basis) if section.blocks]
        return _template().render(
            page=self,
            sections=list(_spelled_out(sections)),
            has_diagram=any(block.kind == "explorer" for section in sections for block in section.blocks),
            warnings=len(cautions),
            date=date,
            running_title=Markup(_css_text(f"{self.title[:70]} · {date}")),
            colours=COLOURS,
            mark=Markup(f"<!-- {mark(kind)} -->"),
            version=__version__,
            style=Markup(_asset("page.css") + _asset("print.css")),
            script=Markup("\n".join(_asset(f"{name}.js") for name in _SCRIPTS)),
        )


def _spelled_out(sections: Iterable[Section]) -> Iterator[Section]:
    """With a line below each block that is the first to use an abbreviation."""
    known = set[str]()
    for section in sections:
        blocks = list[Block]()
        for block in section.blocks:
            new = [each for each in dict.fromkeys(ABBREVIATION.findall(_words_in(block))) if each not in known]
            known.update(new)
            terms = " ".join(f"{each}: {ABBREVIATIONS[each]}." for each in new)
            if terms and isinstance(block, PageTable):
                blocks.append(replace(block, notes=[*block.notes, terms]))
            elif terms and isinstance(block, Bars | Lines):
                blocks.append(replace(block, note=terms))
            else:
                blocks += [block, Text(terms, "terms")] if terms else [block]
        yield replace(section, blocks=blocks)


def _words_in(block: Block) -> str:
    match block:
        case Text():
            return block.text
        case Bullets():
            return " ".join(block.points)
        case Tiles():
            return " ".join(words for tile in block.tiles for words in tile)
        case PageTable():
            return " ".join(
                [block.title, *block.headers, *(each for row in block.rows[:50] for each in row), *block.notes]
            )
        case Bars():
            names = (cell(name) for each in block.series.values() for name in each.index[:50])
            return " ".join([block.title, unit_of(block.column, []).header, *names])
        case Lines():
            return " ".join([block.title, *(unit_of(name, []).header for name in (block.x, block.y))])
    return ""


def _css_text(text: str) -> str:
    """A CSS string in which nobody's text can end the string or its element."""
    return '"' + "".join(each if each.isalnum() else f"\\{ord(each):06x}" for each in text) + '"'


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["data"] = _data
    return environment.from_string(_asset("page.html"))


def _data(value: Any) -> Markup:
    """JSON in which nobody's text can end the script element that holds it."""
    return Markup(orjson.dumps(value).decode().replace("<", "\\u003c"))


def _asset(name: str) -> str:
    return files("feederwise.report").joinpath("assets", name).read_text(encoding="utf-8")
