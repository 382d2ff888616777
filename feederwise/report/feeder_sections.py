"""The sections on a radial network as it is: its indices, its diagram, its state matrix and its bad years."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import pandas as pd

import feederwise as fw
from feeder.network.case import radial_network
from feederwise.report import charts
from feederwise.report.drawing import MOST_SECTIONS_DRAWN, drawing
from feederwise.report.page import Block, Matrix, PageTable, Section, Text, Tiles, Widget
from feederwise.report.units import (
    MEANINGS,
    FigureFormat,
    amount,
    amounts,
    counted,
    duration,
    figure,
    listed,
    often,
    percent,
    sentence,
    unit_of,
)
from feederwise.report.wording import meaning
from feederwise.words import meaningful, short_label
from optimize.studies.recommendation import main_index

if TYPE_CHECKING:
    from feeder.radial.simulation import Simulation

MOST_IN_MATRIX = 64

_TILES = ("saidi", "saifi", "caidi", "maifi", "ens_kwh", "ecost")


def tile(title: str, text: str) -> tuple[str, str, str]:
    """The figure is set large, and the end of its unit below it."""
    for ending in (" times a year", " a year", " years"):
        if text.endswith(ending):
            return title, text.removesuffix(ending), ending.strip()
    return title, text, ""


def index_tiles(system: fw.Indices, currency: str | None = None) -> Tiles:
    """The currency is None where the result does not know its case's."""
    tiles = []
    for name in _TILES:
        if name in meaningful(system) and (name != "maifi" or system.maifi):
            title, value, unit = tile(index_title(name), amount(name, getattr(system, name), currency or ""))
            if name == "ecost" and not currency:
                unit += ", in the case's money" if currency is None else "; no currency is named"
            tiles.append((title, value, unit))
    return Tiles(tiles)


def index_title(name: str) -> str:
    """In words, with the abbreviation that a regulator knows it by."""
    title = sentence(MEANINGS[name].removeprefix("number of "))
    return title if name in ("ens_kwh", "ecost") else f"{title} ({short_label(name)})"


def largest(frame: pd.DataFrame, by: str) -> pd.DataFrame:
    return frame.sort_values(by, ascending=False, kind="stable")


def answer(result: fw.Evaluation, currency: str | None = None, verdict: Sequence[Block] = ()) -> Section:
    """The verdict, on any limits, goes first."""
    system, loads = result.system, largest(result.loads, "outage_h")
    served = loads[loads["customers"] > 0] if system.customers else loads
    of_load = {"id": "load", **_feeder(result), "customers": "", "failure_rate": "", "outage_h": "", "duration_h": ""}
    blocks: list[Block] = [*verdict, Text(_summary(result, served), "lead"), index_tiles(system, currency)]
    blocks.append(PageTable.of("Worst-served customers", served, of_load, bar="outage_h", links="load"))
    blocks += _causes(result)
    if len(result.feeders) > 1 and meaningful(system):
        by = main_index(system)
        names = [name for name in ("saifi", "saidi", "caidi", "ens_kwh", "ecost") if name in meaningful(system)]
        of_feeder = {"id": "feeder", "customers": ""} | dict.fromkeys(names, "")
        blocks.append(PageTable.of("Feeders", largest(result.feeders, by), of_feeder, bar=by))
    if planned := result.planned:
        names = [name for name in ("saifi", "saidi", "ens_kwh") if name in meaningful(system)]
        added = listed([_planned(name, getattr(planned, name)) for name in names] or [""])
        note = "Planned outages are in none of these figures." + (f" They would add {added}." if added else "")
        blocks.append(Text(note, "note"))
    return Section("Reliability today", blocks)


def _feeder(result: fw.Evaluation) -> dict[str, str]:
    return {"feeder": ""} if len(result.feeders) > 1 else {}


def _planned(index: str, value: float) -> str:
    return f"{counted(value, 'interruption')} a year" if index == "saifi" else amount(index, value)


def _summary(result: fw.Evaluation, served: pd.DataFrame) -> str:
    system, by, hours = result.system, main_index(result.system), served["outage_h"]
    if not hours.iloc[0]:
        return "No load has a sustained interruption."
    sentences = []
    if system.customers:
        who = f"each of {figure(system.customers)} customers" if system.customers != 1 else "the one customer"
        average = f"is cut off {often(system.saifi)}, and is without supply for {duration(system.saidi)} a year"
        sentences.append(f"On average, {who} {average}.")
    alike = int((hours >= hours.iloc[0] * (1 - 1e-9)).sum()) - 1
    where = f"{hours.index[0]} and {counted(alike, 'other load')}" if alike else hours.index[0]
    sentences.append(f"The worst served, at {where}, are out for {duration(hours.iloc[0])} a year.")
    if getattr(system, by) and len(result.sections) > 10:
        share = result.sections[f"{by}_caused"].nlargest(5).sum() / getattr(system, by)
        sentences.append(f"Five of the {len(result.sections):,} sections cause {percent(share)} of the {MEANINGS[by]}.")
    return " ".join(sentences)


def _causes(result: fw.Evaluation) -> list[PageTable]:
    names = [name for name in ("saifi", "saidi", "ens_kwh") if name in meaningful(result.system)]
    by = f"{main_index(result.system)}_caused" if names else "fault_rate"
    columns = dict.fromkeys(["fault_rate", *(f"{name}_caused" for name in names)], "")
    sections, of_section = largest(result.sections, by), {"id": "section", **_feeder(result)} | columns
    tables = [PageTable.of("Sections that cause most", sections, of_section, bar=by, links="section")]
    if result.equipment is not None:
        columns = {"id": "equipment", "kind": ""} | columns
        tables.append(PageTable.of("Equipment that causes most", largest(result.equipment, by), columns, bar=by))
    return tables


def network(case: fw.Case, result: fw.Evaluation) -> Section:
    if len(result.sections) > MOST_SECTIONS_DRAWN:
        return Section(
            "The network", [Text(f"Networks of over {MOST_SECTIONS_DRAWN:,} sections are not drawn.", "note")]
        )
    return Section("The network", [Widget("explorer", drawing(case, result))])


def state_matrix(case: fw.Case) -> list[Section]:
    return [matrix_section(fw.matrix(case))] if len(radial_network(case).sections.ids) <= MOST_IN_MATRIX else []


def matrix_section(states: pd.DataFrame) -> Section:
    note = "Each row is a fault on one section, and shows the state of every other when all devices work."
    if max(states.shape) > MOST_IN_MATRIX:
        note += " This is a corner of {:,} × {:,}.".format(*states.shape)
    return Section("The state matrix", [Text(note), Matrix(states.iloc[:MOST_IN_MATRIX, :MOST_IN_MATRIX])])


def bad_years(result: Simulation, names: tuple[str, str] = ("this case", "the other")) -> Section:
    studies = {names[0]: result} | ({names[1]: result.against} if result.against else {})
    indices = [name for name in ("saidi", "saifi", "ens_kwh", "ecost") if result.yearly[name].any()]
    limited = result.limits[result.limits["scope"] == "system"]
    blocks: list[Block] = [Text(_spread(studies, indices[0]), "lead")] if indices else []
    for index in list(dict.fromkeys([*(name for name in limited["index"] if name in result.yearly), *indices]))[:2]:
        years = {name: study.yearly[index] for name, study in studies.items()}
        blocks.append(charts.exceedance(index, years, limited["limit"][limited["index"] == index].tolist()))
    return Section("Bad years", [*blocks, *_tables_of_years(studies, indices)])


def _spread(studies: Mapping[str, Simulation], index: str) -> str:
    (_, result), *others = studies.items()
    values = [study.system.at[index, column] for study in studies.values() for column in ("mean", "p90", "p99")]
    mean, *rest = amounts(index, *values, digits=2)
    p90, p99, *theirs = (text.removesuffix(" a year") for text in rest)
    text = f"Over {result.years:,} simulated years, the {MEANINGS[index]} averages about {mean}. "
    text += f"One year in ten is worse than {p90}, and one in a hundred than {p99}."
    text += "".join(f" {name.capitalize()}: {listed(theirs)}." for name, _ in others)
    return text + " A simulated mean differs a little from the exact one."


def _tables_of_years(studies: Mapping[str, Simulation], indices: list[str]) -> list[PageTable]:
    def stacked(table: str) -> pd.DataFrame:
        frames = {name: getattr(study, table) for name, study in studies.items()}
        return pd.concat(frames, names=["case"]).reset_index(level="case")

    spreads = stacked("system").loc[indices, ["case", "mean", "std_error", "p50", "p90", "p99"]]
    units = {name: unit_of(name, spreads.loc[[name], "mean"], is_axis=True) for name in indices}
    figures = spreads.columns[1:]
    spreads[figures] = spreads[figures].mul([units[name].factor for name in spreads.index], axis="index")
    spreads = spreads.rename(index=lambda name: units[name].header).rename_axis("index")
    cases = {"case": "network"} if len(studies) > 1 else {}
    of_spread = {"index": "index", **cases, "mean": "mean", "std_error": "its standard error", "p50": "median"}
    tables = [PageTable.of("The spread of the years", spreads, of_spread | {"p90": "1 year in 10", "p99": "1 in 100"})]
    if len(limits := stacked("limits")):
        chances = {"chance": "years that break it", "chance_low": "with 95% confidence, from", "chance_high": "to"}
        limits = largest(limits.reset_index() if limits.index.name else limits, "chance")
        rows = list(zip(limits["index"], limits["scope"], limits["id"], limits["limit"], strict=True))
        limits = limits.assign(
            on=[
                sentence(MEANINGS.get(index) or meaning(index)) + f", {scope} {name}" * (scope != "system")
                for index, scope, name, _ in rows
            ],
            limit=[amount(index, limit, digits=3) for index, _, _, limit in rows],
        )
        of_limit: dict[str, str | FigureFormat] = {"on": "limit on", **cases, "limit": "limit"}
        of_limit |= {name: FigureFormat(header, form="percent") for name, header in chances.items()}
        tables.append(PageTable.of("How often a year breaks a limit", limits, of_limit))
    if len(schemes := stacked("schemes")):
        columns = ["index", *cases, "target", "mean", "std_error", "penalty_chance", "reward_chance"]
        tables.append(PageTable.of("Rewards and penalties", schemes, columns))
    return [table for table in tables if table.total]
