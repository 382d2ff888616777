"""Runs the studies that a case is made for, and writes their page."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

import feederwise as fw
from feeder.network.case import contents
from feeder.tables.problems import Problem, name_some, refusal
from feeder.tables.results import Result
from feeder.tables.saving.documents import REPORT, RESULT_PAGE, check_file, is_page, write_document
from feeder.workers import Progress
from feederwise.checking import mesh_only
from feederwise.report import feeder_sections, plan_sections
from feederwise.report.limits import simulated, standing
from feederwise.report.page import Block, Page, PageTable, Section, Text, Widget
from feederwise.report.result_sections import section_of
from feederwise.report.slider import slider
from feederwise.words import cell, short_label
from optimize.problem.planning_problem import Objective
from optimize.studies.recommendation import Brief, Recommendation, recommend

DEFAULT_YEARS = 2_000
DEFAULT_TIME_LIMIT_S = 20.0


def write_report(
    source: fw.Case | Result | Sequence[Result],
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
    limits: Mapping[str, float | str] | None = None,
    budget: float | None = None,
    minimize: Objective | None = None,
    years: int | None = None,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    mesh: bool = False,
    progress: Progress | None = None,
) -> tuple[Problem, ...]:
    """Write one HTML file that works offline.

    Args:
        source: A case, which gets every study that it is made for; or one or more results.
        path: The file to write.
        title: By default the name of the case.
        limits: For the recommended plan of a radial case, as in `plan`.
        budget: Likewise.
        minimize: Likewise.
        years: How many are simulated: 2,000 by default.
        time_limit_s: For that plan. Each other budget gets a fifth of it.
        mesh: Uses the mesh engine.
        progress: Is called with the work that is done and the work in all.

    Returns:
        The warnings, which the page holds too.
    """
    if not is_page(path := Path(path)):
        raise refusal("a report is an .html file", "End its name in .html", file=str(path))
    kind = REPORT if isinstance(source, fw.Case) else RESULT_PAGE
    check_file(path, kind)
    is_radial = isinstance(source, fw.Case) and not mesh and contents(source).network is not None
    brief = Brief(limits or {}, budget, minimize, time_limit_s)
    if not is_radial and (not brief.is_open or years is not None):
        raise refusal("limits, a budget and simulated years are for the report on a radial case", "Leave them out")
    if isinstance(source, fw.Case):
        page = Page(title or _title(source), source.settings.get("description", ""), inputs=_inputs(source))
        page.note((), source.warnings)
        if is_radial:
            _add_feeder(page, source, brief, DEFAULT_YEARS if years is None else years, progress)
        _add_others(page, source, mesh)
    else:
        page = Page(title or "Reliability study")
        for result in [source] if isinstance(source, Result) else source:
            _add(page, result)
    write_document(path, page.html(kind), kind)
    return tuple(page.warnings)


def _title(case: fw.Case) -> str:
    """A bundled case keeps its whole name, since `case-a` alone says nothing."""
    path = Path(case.name)
    return path.resolve().name.removesuffix(".xlsx") if path.is_absolute() or path.exists() else case.name


def _add(page: Page, result: Result, section: Section | None = None) -> None:
    page.sections.append(section or section_of(result))
    page.note(result.assumptions, result.warnings)


def _add_feeder(page: Page, case: fw.Case, brief: Brief, years: int, progress: Progress | None) -> None:
    result, chosen = fw.evaluate(case), None
    verdict: Sequence[Block] = ()
    if len(case.options) or brief.budget is not None or brief.minimize:
        chosen = recommend(case, result.system, brief, progress)
        verdict = (
            [plan_sections.recommendation(chosen.plan, plan_sections.reason(chosen, brief.budget))] if chosen else ()
        )
    elif brief.limits:
        verdict = standing(case, brief.limits)
    _add(page, result, feeder_sections.answer(result, case.settings.get("currency", ""), verdict))
    page.sections.append(drawn := feeder_sections.network(case, result))
    if chosen:
        _add_plan(page, chosen, result, is_drawn=isinstance(drawn.blocks[0], Widget))
    if years:
        _add_years(page, case, brief.limits, years, chosen.plan if chosen else None)
    page.sections += feeder_sections.state_matrix(case, result)


def _add_plan(page: Page, chosen: Recommendation, before: fw.Evaluation, *, is_drawn: bool) -> None:
    plan, frontier = chosen.plan, chosen.frontier
    _add(page, plan, plan_sections.plan_section(plan, before))
    if frontier:
        note = f"Each budget is spent for the least {short_label(frontier.objective)}"
        note += ", whether or not that meets the limits." if len(plan.limits) else "."
        stops = slider(frontier, plan, before) if is_drawn else None
        _add(page, frontier, plan_sections.frontier_section(frontier, stops, note))


def _add_years(page: Page, case: fw.Case, limits: Mapping[str, float | str], years: int, plan: fw.Plan | None) -> None:
    followed, left_out = simulated(case, limits)
    planned = plan.case.replace(name="The network with the plan") if plan and len(plan.bought) else None
    simulation = fw.simulate(case, years=years, limits=followed, against=planned)
    section = feeder_sections.bad_years(simulation, ("today", "with the plan"))
    notes = [Text(f"The limit on {name_some(left_out)} is not simulated.", "note")] if left_out else []
    if blocks := [*section.blocks, *notes]:
        _add(page, simulation, Section(section.title, blocks))


def _add_others(page: Page, case: fw.Case, mesh: bool) -> None:
    has = {name for name, table in contents(case).tables.items() if len(table)}
    if "trees" in has:
        for name in dict.fromkeys(contents(case).tables["trees"]["tree"]):
            _add(page, fw.faulttree(fw.FaultTree(case, tree=name or None)))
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


def _inputs(case: fw.Case) -> list[PageTable]:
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
    inputs = {"Tables": tables, "Settings": settings}
    return [PageTable.of(title, frame, shown=len(frame)) for title, frame in inputs.items() if len(frame)]
