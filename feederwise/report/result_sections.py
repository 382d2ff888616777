"""A section for each kind of result. One with no design of its own gets all of its tables."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import pandas as pd

from feeder.tables.results import Result, tables_of
from feederwise.report import charts
from feederwise.report.feeder_sections import answer, bad_years, index_tiles, largest, matrix_section
from feederwise.report.page import Block, Chart, PageTable, Picture, Section, Text, Tiles
from feederwise.report.plan_sections import frontier_section, plan_section, recommendation
from feederwise.words import cell, counted, label, meaningful, number, short_label
from optimize.studies.recommendation import main_index

_ADEQUACY = ["lolp", "lole_d", "lolh_h", "eens_mwh", "lolf", "duration_h"]
_TITLES = {
    "Bottlenecks": "What stops transfers",
    "Calibration": "Calibration",
    "Candidates": "What could be bought",
    "Explanation": "Interruptions and switching",
    "FmeaAnalysis": "Failure modes and effects",
    "History": "The outage log",
    "JoinedLevels": "The levels of supply",
    "Reconfiguration": "Open points",
}


def section_of(result: Result) -> Section:
    return _DESIGNS.get(type(result).__name__, _all_tables)(result)


def chart_of(result: Any) -> Any:
    """The first chart of a result's section."""
    if type(result).__name__ == "Evaluation":
        by = main_index(result.system)
        return charts.bars(
            "Sections that cause most", label(by), {by: largest(result.sections, f"{by}_caused")[f"{by}_caused"]}
        )
    for block in section_of(result).blocks:
        if isinstance(block, Chart):
            return block.figure
    raise TypeError(f"this {type(result).__name__} has no chart; its tables are DataFrames, which can be plotted")


def _all_tables(result: Result) -> Section:
    title = _TITLES.get(type(result).__name__, "Results")
    return Section(title, [PageTable.of(label(name).capitalize(), frame) for name, frame in tables_of(result).items()])


def _tiles(*tiles: tuple[str, float, str]) -> Tiles:
    return Tiles([(name, number(value), unit) for name, value, unit in tiles if not math.isnan(value)])


def _filled(frame: pd.DataFrame, *names: str) -> list[str]:
    """Those of the columns that say something."""
    return [name for name in names if name in frame and frame[name].fillna(0).astype(bool).any()]


def _plan(result: Any) -> Section:
    section = plan_section(result)
    names = [
        name
        for name in ("saifi", "saidi", "ens_kwh", "ecost")
        if name in meaningful(result.before) and getattr(result.before, name)
    ]
    saved = pd.Series(
        {short_label(name): 100 * (1 - getattr(result.after, name) / getattr(result.before, name)) for name in names}
    )
    chart = [Chart(charts.bars("What the plan saves", "% of today's", {"saved": saved}))] if len(saved) else []
    return Section(section.title, [recommendation(result), *section.blocks, *chart])


def _ranking(result: Any) -> Section:
    options, saved = result.options, f"{result.by}_saved"
    columns = [
        "id",
        "action",
        "target",
        "cost",
        *_filled(options, "saidi_saved", "saifi_saved", "ens_kwh_saved", "benefit_cost_ratio", "payback_years"),
    ]
    chart = charts.bars("What each option saves alone, best value first", label(result.by), {saved: options[saved]})
    return Section("Options one at a time", [Chart(chart, is_wide=True), PageTable.of("All options", options, columns)])


def _comparison(result: Any) -> Section:
    cases = result.cases
    names = _filled(cases, "saidi", "saifi", "ens_kwh", "ecost")
    blocks: list[Block] = [Chart(charts.bars(label(name), "", {name: cases[name]})) for name in names[:2]]
    loads = result.loads.assign(size=result.loads["outage_h_change"].abs())
    columns = ["id", "case", "failure_rate", "outage_h", "failure_rate_change", "outage_h_change"]
    blocks += [
        PageTable.of("The system", cases, ["id", *names, "saidi_change"]),
        PageTable.of("Loads", largest(loads, "size"), columns),
    ]
    return Section("Side by side", blocks)


def _mesh(result: Any) -> Section:
    loads, cuts = largest(result.loads, "outage_h"), largest(result.cuts, "outage_h")
    worst = loads.iloc[0]
    lead = f"The worst-served load, {loads.index[0]}, is cut off {number(worst['failure_rate'])} times a year, "
    lead += (
        f"for {number(worst['outage_h'])} hours in all. The search found {counted(worst['cut_count'], 'minimal cut')}."
    )
    own = cuts[cuts["load"] == loads.index[0]]
    elements = largest(result.elements, "criticality")
    blocks: list[Block] = [Text(lead, "lead"), index_tiles(result.system)]
    if len(own):
        named = own["outage_h"].set_axis(own["members"].map(cell) + " (" + own["cut_class"] + ")")
        blocks.append(Chart(charts.bars(f"The cuts that cost load {loads.index[0]} most", "h/yr", {"cut": named})))
        blocks.append(Chart(charts.bars("The elements that matter most", "criticality", {"": elements["criticality"]})))
    of_load = [
        "failure_rate",
        "outage_h",
        "duration_h",
        *_filled(loads, "ens_kwh", "ecost", "planned_outage_h"),
        "cut_count",
    ]
    of_cut = {"load": "", "members": "", "states": "", "failure_rate": "", "outage_h": "", "duration_h": ""}
    blocks.append(PageTable.of("Loads", loads, {"id": "load"} | dict.fromkeys(of_load, ""), bar="outage_h"))
    blocks.append(PageTable.of("Minimal cuts, ranked", cuts, of_cut, bar="outage_h"))
    if len(shared := result.events[result.events["load_count"] > 1]):
        columns = ["members", "loads", "customers", "failure_rate", "duration_h", "saidi"]
        blocks.append(PageTable.of("Events that cut several loads", largest(shared, "saidi"), columns))
    importance = ["id", "kind", "mode", "criticality", "birnbaum", "fussell_vesely", "raw", "rrw"]
    return Section("The meshed network", [*blocks, PageTable.of("Importance of each element", elements, importance)])


def _substation(result: Any) -> Section:
    layouts = result.layouts
    blocks: list[Block] = [Chart(charts.bars("How often a load is cut off", "a year", {"": layouts["failure_rate"]}))]
    blocks.append(Chart(charts.bars("For how long", "h/yr", {"": layouts["outage_h"]})))
    if layouts["ens_cost"].notna().all() and layouts["annual_cost"].notna().all():
        costs = {"equipment": layouts["annual_cost"] - layouts["ens_cost"], "energy not supplied": layouts["ens_cost"]}
        blocks.insert(0, Text(f"The {layouts['annual_cost'].idxmin()} layout has the least annual cost.", "lead"))
        blocks.append(Chart(charts.bars("Annual cost", "", costs, stacked=True), is_wide=True))
    columns = {"id": "layout"} | dict.fromkeys(_filled(layouts, *layouts.columns), "")
    blocks += [PageTable.of("Layouts", layouts, columns), PageTable.of("Equipment", result.equipment)]
    return Section("Layouts side by side", blocks)


def _tree(result: Any) -> Section:
    tiles = _tiles(
        ("Probability", result.probability, f"of {result.top}"),
        ("Frequency", result.frequency, "a year"),
        ("Time out", result.outage_h, "hours a year"),
        ("Energy not supplied", result.ens_kwh, "kWh a year"),
        (
            "Minimal cut sets",
            math.nan if result.cut_set_count is None else float(min(result.cut_set_count, 10**300)),
            "",
        ),
    )
    blocks: list[Block] = [tiles]
    if drawing := result._tree._repr_svg_():
        blocks.append(Picture("The tree", drawing))
    if len(cuts := result.cut_sets):
        is_by_frequency = any("ranked by frequency" in note for note in result.assumptions)
        unit = f"share of the {'frequency' if is_by_frequency else 'probability'}"
        blocks.append(Chart(charts.bars("The leading cut sets", unit, {"": cuts.set_index("members")["share"]})))
    if len(importance := result.importance):
        importance = largest(importance, "fussell_vesely")
        blocks.append(
            Chart(
                charts.bars(
                    "The events that matter most",
                    "share of the probability (Fussell-Vesely)",
                    {"": importance["fussell_vesely"]},
                )
            )
        )
    for title, frame in (("Minimal cut sets, ranked", cuts), ("Importance of each event", importance)):
        names = ["id"] * (frame is importance) + _filled(frame, *frame.columns)[:8]
        blocks += [PageTable.of(title, frame, names)] * bool(len(frame))
    return Section(f"Fault tree: {result.top}", blocks)


def _adequacy_tiles(figures: Any) -> Tiles:
    return _tiles(
        ("LOLE", figures["lole_d"], "days a year"),
        ("LOLH", figures["lolh_h"], "hours a year"),
        ("EENS", figures["eens_mwh"], "MWh a year"),
        ("LOLF", figures["lolf"], "events a year"),
        ("Duration", figures["duration_h"], "hours each"),
    )


def _adequacy(result: Any) -> Section:
    areas = largest(result.areas, "lolh_h")
    first = areas.iloc[0]
    installed, peak, hours = (number(first[name]) for name in ("installed_mw", "peak_mw", "lolh_h"))
    lead = f"With {installed} MW installed and a peak of {peak} MW, generation falls short for {hours} hours a year"
    lead += f" in {areas.index[0]}." if len(areas) > 1 else "."
    blocks: list[Block] = [Text(lead, "lead"), _adequacy_tiles(first)]
    if len(result.hours):
        weekly = {
            area: own.groupby((own["hour"] - 1) // 168 + 1)["lolp"].sum() for area, own in result.hours.groupby("area")
        }
        blocks.append(Chart(charts.lines("When the risk falls", "week", "hours of loss of load", weekly), is_wide=True))
    else:
        blocks.append(Chart(charts.bars("Loss of load", "h/yr", {"": areas["lolh_h"]}), is_wide=True))
    columns = {"id": "area"} | dict.fromkeys(["installed_mw", "peak_mw", *_ADEQUACY], "")
    tables = (("Areas", areas), ("Each area with no ties", result.alone), ("Before the change", result.before))
    return Section(
        "Generation", [*blocks, *(PageTable.of(title, frame, columns) for title, frame in tables if len(frame))]
    )


def _adequacy_study(result: Any) -> Section:
    rows, blocks = result.rows, []
    if result.study == "sweep":
        swept = rows.columns[0]
        for index in _filled(rows, "lole_d", "eens_mwh"):
            series = {area: own.set_index(swept)[index] for area, own in rows.groupby("area", sort=False)}
            is_log = bool(rows[index].min() > 0 and rows[index].max() > 100 * rows[index].min())
            blocks.append(Chart(charts.lines(label(index), label(swept), "", series, log=is_log)))
    return Section("Generation: " + result.study, [*blocks, PageTable.of("Figures", rows, shown=24)])


def _composite(result: Any) -> Section:
    loads, causes = largest(result.loads, "eens_mwh"), result.causes
    named = causes.set_index((causes["cause"] + " " + causes["branch"]).str.strip())
    return Section(
        "Generation and transmission together",
        [
            _adequacy_tiles(result.system),
            Chart(charts.bars("What causes the loss", label("eens_mwh"), {"": named["eens_mwh"]})),
            Chart(charts.bars("Who bears it", label("eens_mwh"), {"": loads["eens_mwh"]})),
            PageTable.of("Buses", loads, ["id", "peak_mw", *_ADEQUACY, "eens_mwh_error"], bar="eens_mwh"),
        ],
    )


def _chain(result: Any) -> Section:
    tiles = _tiles(
        ("Availability", result.availability, ""),
        ("Frequency", result.frequency, "failures a year"),
        ("Duration", result.duration_h, "hours each"),
        ("Mean time to failure", result.mttf_h, "hours"),
    )
    states = largest(result.states, "probability")
    chart = charts.bars("The likeliest states", "probability", {"": states["probability"]})
    return Section(
        "Markov chain",
        [
            tiles,
            Chart(chart),
            PageTable.of("States", states),
            *[PageTable.of("Over time", result.times)] * bool(len(result.times)),
        ],
    )


_DESIGNS: dict[str, Callable[[Any], Section]] = {
    "Evaluation": answer,
    "_Matrix": lambda result: matrix_section(result.states),
    "Plan": _plan,
    "Frontier": frontier_section,
    "Ranking": _ranking,
    "Comparison": _comparison,
    "Simulation": bad_years,
    "MeshEvaluation": _mesh,
    "SubstationStudy": _substation,
    "TreeAnalysis": _tree,
    "Adequacy": _adequacy,
    "AdequacyStudy": _adequacy_study,
    "Composite": _composite,
    "ChainAnalysis": _chain,
}
