"""A section for each kind of result. One with no design of its own gets all of its tables."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from feeder.tables.results import Result, tables_of
from feederwise.report import supply_sections
from feederwise.report.charts import Bars, Lines
from feederwise.report.feeder_sections import answer, bad_years, largest, matrix_section
from feederwise.report.first_page import indices_table
from feederwise.report.page import Block, PageTable, Section, Text
from feederwise.report.plan_sections import frontier_section, ranking_section, savings_chart
from feederwise.report.units import MEANINGS, amount, counted, sentence, span
from feederwise.words import label, meaningful
from optimize.studies.recommendation import main_index

_MOST_COLUMNS = 8  # beside the first
_TITLES = {
    "Bottlenecks": "What stops transfers",
    "Calibration": "Calibration",
    "Candidates": "What could be bought",
    "Explanation": "Interruptions and switching",
    "FmeaAnalysis": "Failure modes and effects",
    "History": "The outage log",
    "JoinedLevels": "The levels of supply",
}


def section_of(result: Result) -> Section:
    return _DESIGNS.get(type(result).__name__, _all_tables)(result)


def chart_of(result: Any) -> Any:
    """The first chart of a result's section, in plotly."""
    name, blocks = type(result).__name__, list[Block]()
    if name == "Evaluation":
        by = main_index(result.system)
        blocks.append(
            Bars("Sections that cause most", by, {by: largest(result.sections, f"{by}_caused")[f"{by}_caused"]})
        )
    else:
        blocks += savings_chart(result) if name == "Plan" else section_of(result).blocks
    for block in blocks:
        if isinstance(block, Bars | Lines):
            return block.figure()
    raise TypeError(f"this {name} has no chart; its tables are DataFrames, which can be plotted")


def _all_tables(result: Result) -> Section:
    """Without the columns that are blank throughout. A table too wide for paper is cut in pieces."""
    blocks = list[Block]()
    for name, whole in tables_of(result).items():
        frame = whole.reset_index(allow_duplicates=True) if whole.index.name else whole
        columns = [column for column in frame.columns if frame[column].replace("", None).notna().any()]
        pieces = max(math.ceil((len(columns) - 1) / _MOST_COLUMNS), 1) if columns else 0
        for piece, names in enumerate(np.array_split(np.array(columns[1:], dtype=object), pieces) if pieces else ()):
            title = label(name).capitalize() + ", continued" * (piece > 0)
            blocks.append(PageTable.of(title, frame, [columns[0], *names]))
    return Section(_TITLES.get(type(result).__name__, "Results"), blocks)


def _comparison(result: Any) -> Section:
    cases = result.cases
    names = supply_sections.filled(cases, "saidi", "saifi", "ens_kwh", "ecost")
    blocks: list[Block] = [Bars(sentence(MEANINGS[name]), name, {name: cases[name]}) for name in names[:2]]
    if names:
        least = f"{cases[names[0]].idxmin()} has the least {MEANINGS[names[0]]}"
        blocks.insert(
            0, Text(f"Of the {len(cases)} cases, {least}: {amount(names[0], cases[names[0]].min())}.", "lead")
        )
    loads = result.loads.assign(size=result.loads["outage_h_change"].abs())
    columns = ["id", "case", "failure_rate", "outage_h", "failure_rate_change", "outage_h_change"]
    blocks += [
        PageTable.of("The system", cases, ["id", *names, "saidi_change"]),
        PageTable.of("Loads", largest(loads, "size"), columns),
    ]
    return Section("Side by side", blocks)


def _open_points(result: Any) -> Section:
    by = result.objective if result.objective in meaningful(result.before) else main_index(result.before)
    lead = "No open point is moved."
    if moved := int(result.open_points["moved"].sum()):
        change = span(by, getattr(result.before, by), getattr(result.after, by))
        lead = f"Moving {counted(moved, 'open point')} takes the {MEANINGS[by]} from {change}."
    lead += " It is proven optimal." if result.status == "optimal" else " It is not proven optimal."
    lead += "" if result.within_limits else " The network is then not within its ratings and voltages."
    tables = (("Open points", result.open_points), ("Switching, in order", result.switching))
    blocks = [PageTable.of(title, frame, shown=len(frame)) for title, frame in tables if len(frame)]
    gains = indices_table(result.before, result.after, result.case, result.objective)
    return Section("Open points", [Text(lead, "lead"), *gains, *blocks])


_DESIGNS: dict[str, Callable[[Any], Section]] = {
    "Evaluation": answer,
    "_Matrix": lambda result: matrix_section(result.states),
    "Frontier": frontier_section,
    "Ranking": ranking_section,
    "Comparison": _comparison,
    "Reconfiguration": _open_points,
    "Simulation": bad_years,
    "MeshEvaluation": supply_sections.mesh,
    "SubstationStudy": supply_sections.substation,
    "TreeAnalysis": supply_sections.tree,
    "Adequacy": supply_sections.adequacy,
    "AdequacyStudy": supply_sections.adequacy_study,
    "Composite": supply_sections.composite,
    "ChainAnalysis": supply_sections.chain,
}
