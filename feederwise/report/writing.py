"""Runs the studies that a case is made for, and writes their page."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import pandas as pd

import feederwise as fw
from feeder.network.case import contents
from feeder.tables.problems import Problem, refusal
from feeder.tables.results import Result
from feeder.tables.saving.documents import REPORT, RESULT_PAGE, check_file, is_page, write_document
from feeder.tables.schema import SETTINGS
from feeder.workers import Progress
from feederwise.checking import mesh_only
from feederwise.report import aims, feeder_sections, plan_sections, provenance
from feederwise.report.decision import Decision
from feederwise.report.drawing import MOST_SECTIONS_DRAWN
from feederwise.report.first_page import first_page
from feederwise.report.limits import simulated, standing
from feederwise.report.page import Block, Page, PageTable, Section, Text
from feederwise.report.result_sections import section_of
from feederwise.report.slider import slider
from feederwise.report.units import listed
from feederwise.report.wording import meaning, plain
from feederwise.words import cell
from optimize.problem.planning_problem import Objective
from optimize.solving.clock import abandoning_at_ctrl_c
from optimize.studies.recommendation import GAP, Brief, main_index, recommend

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
    budgets: Iterable[float] | None = None,
    growth: float = 0.0,
    draws: int | None = None,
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
        limits: For the plan of a radial case, as in `plan`.
        budget: Likewise.
        minimize: Likewise.
        budgets: One for each year, in place of `budget`: the page then shows a `schedule`.
        growth: Of the load in each of those years, such as 0.03.
        draws: How many sets of failure rates the plan is tried on, as in `sensitivity`.
        years: How many are simulated: 2,000 by default.
        time_limit_s: For that plan, and again for the draws. Each other budget gets a fifth of it.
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
    if not is_radial and (not brief.is_open or growth or (years, budgets, draws) != (None, None, None)):
        raise refusal(
            "limits, budgets, draws and simulated years are for the report on a radial case", "Leave them out"
        )
    _check_programme(brief, budgets, growth, draws)
    if isinstance(source, fw.Case):
        page = Page(title or _title(source), plain(source.settings.get("description", "")), inputs=_inputs(source))
        page.note((), source.warnings)
        if is_radial:
            decision = _add_feeder(page, source, brief, budgets, growth, draws, progress)
            _add_years(page, source, brief.limits, DEFAULT_YEARS if years is None else years, decision)
            page.sections += feeder_sections.state_matrix(source)
        _add_others(page, source, mesh)
        page.origins = page.origins or ["Failure rates, repair times and any demand are as the case gives them."]
    else:
        results = [source] if isinstance(source, Result) else list(source)
        cases = [case for each in results if (case := getattr(each, "_offered", None)) and case.name]
        page = Page(title or (_title(cases[0]) if cases else "Reliability study"))
        _add_results(page, results, time_limit_s)
    write_document(path, page.html(kind), kind)
    return tuple(page.warnings)


def _title(case: fw.Case) -> str:
    """A bundled case keeps its whole name, since `case-a` alone says nothing."""
    path = Path(case.name)
    return path.resolve().name.removesuffix(".xlsx") if path.is_absolute() or path.exists() else case.name


def _add(page: Page, result: Result, section: Section | None = None) -> None:
    page.sections.append(section or section_of(result))
    page.note(result.assumptions, result.warnings)


def _check_programme(brief: Brief, budgets: Iterable[float] | None, growth: float, draws: int | None) -> None:
    if budgets is not None and brief.budget is not None:
        raise refusal("there is both one budget and a budget for each year", "Give one or the other")
    if growth and budgets is None:
        raise refusal("growth is for a programme of several years", "Give a budget for each year, or leave it out")
    if draws is not None and (budgets is not None or brief.limits):
        raise refusal("draws are for a plan of one year with no limits", "Leave out the draws, or those")


def _add_feeder(
    page: Page,
    case: fw.Case,
    brief: Brief,
    budgets: Iterable[float] | None,
    growth: float,
    draws: int | None,
    progress: Progress | None,
) -> Decision | None:
    today, seconds = fw.evaluate(case), brief.time_limit_s
    if budgets is not None:
        minimize = brief.minimize or main_index(today.system)
        with abandoning_at_ctrl_c():
            schedule = fw.schedule(
                case,
                budgets=budgets,
                growth=growth,
                minimize=minimize,
                limits=brief.limits,
                gap=GAP,
                time_limit_s=seconds,
            )
        return _add_decision(page, Decision(schedule, case, today, seconds))
    is_asked = len(case.options) or brief.budget is not None or brief.minimize or draws is not None
    if not (chosen := recommend(case, today.system, brief, progress) if is_asked else None):
        _add_today(page, case, today, standing(case, brief.limits) if brief.limits else ())
        return None
    study = None
    if draws is not None and chosen.plan.meets_limits:
        from optimize.uncertainty.study import sensitivity_of

        study = sensitivity_of(chosen.plan, draws, seconds)
    return _add_decision(
        page,
        Decision(chosen.plan, case, today, seconds, aims.reason(chosen)),
        chosen.frontier,
        study,
    )


def _add_today(page: Page, case: fw.Case, today: fw.Evaluation, verdict: Sequence[Block] = ()) -> None:
    _add(page, today, feeder_sections.answer(today, case.settings.get("currency", ""), verdict))
    page.sections.append(feeder_sections.network(case, today))
    page.origins += [*provenance.origins(case), provenance.not_modelled(case)]


def _add_decision(
    page: Page, decision: Decision, frontier: fw.Frontier | None = None, study: fw.Sensitivity | None = None
) -> Decision:
    """The network is drawn once, for the page's first decision."""
    result, is_first = decision.result, not page.origins
    _add(page, result, first_page(decision, study))
    if is_first and len(decision.before.sections) <= MOST_SECTIONS_DRAWN and (len(result.bought) or frontier):
        stops = slider(decision, frontier)
        title = "The plan on the map" if len(result.bought) else "Each budget on the map"
        page.sections.append(Section(title, [stops] if stops.data["stops"] else []))
    page.sections.append(plan_sections.work_section(decision))
    if isinstance(result, fw.Schedule) and len(result.bought):
        page.sections.append(plan_sections.years_section(decision, result))
    if study:
        _add(page, study, plan_sections.draws_section(study))
    if frontier and isinstance(result, fw.Plan):
        page.sections.append(plan_sections.frontier_section(frontier, result))  # its table says what is unproven
    if is_first:
        _add_today(page, decision.offered, decision.before)
    return decision


def _add_results(page: Page, results: list[Result], time_limit_s: float) -> None:
    """A sensitivity goes with the plan that makes the same purchases in the same case."""
    studies = [each for each in results if isinstance(each, fw.Sensitivity)]
    paired: dict[Result, fw.Sensitivity] = {
        plan: study
        for plan in results
        for study in studies
        if isinstance(plan, fw.Plan) and study.case is plan._offered and study.bought.equals(plan.bought)
    }
    for result in results:
        if isinstance(result, fw.Sensitivity):
            if result not in paired.values():
                _add_decision(page, Decision(result, result.case, fw.evaluate(result.case), time_limit_s), study=result)
        elif isinstance(result, fw.Plan | fw.Schedule) and result._offered is not None:
            _add_decision(
                page,
                Decision(result, result._offered, fw.evaluate(result._offered), time_limit_s),
                study=paired.get(result),
            )
        else:
            _add(page, result)


def _add_years(
    page: Page, case: fw.Case, limits: Mapping[str, float | str], years: int, decision: Decision | None
) -> None:
    if not years:
        return
    followed, left_out = simulated(case, limits)
    planned = decision.improved.replace(name="The network with the plan") if decision and decision.share.any() else None
    simulation = fw.simulate(case, years=years, limits=followed, against=planned)
    section = feeder_sections.bad_years(simulation, ("today", "with the plan"))
    names = [f"the {aims.named(name)}" for name in left_out]
    notes = [Text(f"The limit on {listed(names)} is not simulated.", "note")] if names else []
    if blocks := [*section.blocks, *notes]:
        # The simulation's own assumptions are mostly about tables that the page does not show.
        page.sections.append(Section(section.title, blocks))
        loads = (
            "follow the case's demand by the hour" if len(contents(case).tables["demand"]) else "stay at their average"
        )
        fixed = (
            "Bad years are simulated with no storms and each time fixed at its mean, so real years spread more widely."
        )
        page.note([f"{fixed} Loads {loads}."], simulation.warnings)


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
        {
            "table": [meaning(name) for name in frames],
            "rows": [len(frame) for frame in frames.values()],
            "fingerprint": prints,
        }
    )
    given = {name: value for name, value in case.settings.items() if name not in ("description", "format", "crs")}
    settings = pd.DataFrame(
        {
            "choice": [meaning(name) for name in given],
            "value": [_with_unit(*each) for each in given.items()],
        }
    )
    inputs = {"The tables that were read": tables, "Choices made in the case": settings}
    return [PageTable.of(title, frame, shown=len(frame)) for title, frame in inputs.items() if len(frame)]


def _with_unit(name: str, value: object) -> str:
    unit = SETTINGS[name].unit.replace("money/", "for each ").replace("1/yr", "a year")
    return f"{cell(value).replace('_', ' ')} {unit}".rstrip()
