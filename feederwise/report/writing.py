"""Runs the studies that a case is made for, and writes their page."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

import feederwise as fw
from feeder.network.case import contents
from feeder.tables.documents import REPORT_MARK, check_document, is_page, write_document
from feeder.tables.problems import Problem, refusal
from feeder.tables.results import Result
from feeder.workers import Progress
from feederwise.checking import mesh_only
from feederwise.report import feeder_sections, plan_sections
from feederwise.report.page import Page, Picture, Section, Table, Widget
from feederwise.report.result_sections import section_of
from feederwise.words import cell
from optimize.question import Objective

DEFAULT_YEARS = 2_000
DEFAULT_TIME_LIMIT_S = 20.0

_SIMULATED = ("saifi", "saidi", "maifi", "ens_kwh", "ecost", "failure_rate", "outage_h")


def write_report(
    source: fw.Case | Result | Sequence[Result],
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
    limits: Mapping[str, float] | None = None,
    budget: float | None = None,
    minimize: Objective | None = None,
    years: int | None = None,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    mesh: bool = False,
    progress: Progress | None = None,
) -> tuple[Problem, ...]:
    """Write one HTML file that works offline: on a case, with every study that it is made for, or on some results.

    For a radial case, `limits`, `budget` and `minimize` are the question for the recommended plan, as in `plan`, and
    `years` (2,000) are simulated. The time limit is for each plan. Gives the warnings, which the page holds too.
    """
    if not is_page(path := Path(path)):
        raise refusal("a report is an .html file", "End its name in .html", file=str(path))
    check_document(path, REPORT_MARK)
    is_radial = isinstance(source, fw.Case) and not mesh and contents(source).network is not None
    if not is_radial and (limits or budget is not None or minimize or years is not None):
        raise refusal("limits, a budget and simulated years are for the report on a radial case", "Leave them out")
    if isinstance(source, fw.Case):
        page = Page(title or Path(source.name).name, source.settings.get("description", ""), inputs=_inputs(source))
        page.note((), source.warnings)
        if is_radial:
            _add_feeder(page, source, limits, budget, minimize, years, time_limit_s, progress)
        _add_others(page, source, mesh)
    else:
        page = Page(title or "Reliability study")
        for result in [source] if isinstance(source, Result) else source:
            _add(page, result)
    write_document(path, page.html(), REPORT_MARK)
    return tuple(page.warnings)


def _add(page: Page, result: Result, section: Section | None = None) -> None:
    page.sections.append(section or section_of(result))
    page.note(result.assumptions, result.warnings)


def _add_feeder(
    page: Page,
    case: fw.Case,
    limits: Mapping[str, float] | None,
    budget: float | None,
    minimize: Objective | None,
    years: int | None,
    time_limit_s: float,
    progress: Progress | None,
) -> None:
    result, advice = fw.evaluate(case), None
    if len(case.options) or budget is not None or minimize:
        advice = plan_sections.advise(case, result.system, limits, budget, minimize, time_limit_s, progress)
    more = plan_sections.recommendation(advice.plan, advice.reason) if advice else ()
    _add(page, result, feeder_sections.answer(result, case.settings.get("currency", ""), more))
    page.sections.append(drawn := feeder_sections.network(case, result))
    if advice:
        slider = plan_sections.slider(advice, result) if isinstance(drawn.blocks[0], Widget) else None
        _add(page, advice.plan, plan_sections.plan_section(advice.plan, result))
        _add(page, advice.frontier, plan_sections.frontier_section(advice.frontier, slider))
    if years != 0:
        passed = {name: value for name, value in (limits or {}).items() if name.lower().endswith(_SIMULATED)}
        planned = advice.plan.case if advice and len(advice.plan.bought) else None
        simulation = fw.simulate(case, years=years or DEFAULT_YEARS, limits=passed, against=planned)
        _add(page, simulation, feeder_sections.bad_years(simulation, ("today", "with the plan")))
    page.sections += feeder_sections.state_matrix(case, result)


def _add_others(page: Page, case: fw.Case, mesh: bool) -> None:
    has = {name for name, table in contents(case).tables.items() if len(table)}
    if "trees" in has:
        for name in dict.fromkeys(contents(case).tables["trees"]["tree"]):
            tree = fw.FaultTree(case, tree=name or None)
            section = section_of(result := fw.faulttree(tree))
            drawn = [Picture("The tree", drawing)] if (drawing := tree._repr_svg_()) else []
            _add(page, result, Section(section.title, [*section.blocks[:1], *drawn, *section.blocks[1:]]))
    if "worksheet" in has:
        _add(page, fw.fmea(case))
    if "transitions" in has:
        _add(page, fw.markov(case))
    if "units" in has and (has & {"demand", "load_levels", "daily_load"} or "branches" not in has):
        _add(page, fw.adequacy(case))
    if "units" in has and "branches" in has and "sources" not in has:
        _add(page, fw.composite(case))
    if mesh or ("sources" in has and mesh_only(case)):
        _add(page, fw.mesh(case))
    if not page.sections:
        raise fw.InputError(fw.check(case) or [Problem("the case holds nothing to study", "See docs/tables.md")])


def _inputs(case: fw.Case) -> list[Table]:
    """A table's fingerprint tells whether two reports were made from the same rows."""
    frames = {name: table.frame() for name, table in contents(case).tables.items() if len(table)}
    prints = [
        hashlib.sha256(frame.to_csv(index=False, lineterminator="\n").encode()).hexdigest()[:16]
        for frame in frames.values()
    ]
    tables = pd.DataFrame(
        {"table": list(frames), "rows": [len(frame) for frame in frames.values()], "fingerprint": prints}
    )
    given = {name: value for name, value in case.settings.items() if name != "description"}
    settings = pd.DataFrame({"setting": list(given), "value": [cell(value) for value in given.values()]})
    return [Table.of("Tables", tables, shown=len(tables))] + [Table.of("Settings", settings, shown=len(given))] * bool(
        given
    )
