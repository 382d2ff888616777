"""The sections on a radial network as it is: its indices, its diagram, its state matrix and its bad years."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

import feederwise as fw
from feederwise.report import charts
from feederwise.report.drawing import MOST_SECTIONS_DRAWN, drawing
from feederwise.report.page import Block, Chart, Matrix, Section, Table, Text, Tiles, Widget
from feederwise.words import label, meaningful, number

if TYPE_CHECKING:
    from feeder.radial.simulation import Simulation

MOST_IN_MATRIX = 64

_TILES = {
    "saifi": ("SAIFI", "interruptions a year"),
    "saidi": ("SAIDI", "hours a year"),
    "caidi": ("CAIDI", "hours each"),
    "maifi": ("MAIFI", "momentary ones a year"),
    "ens_kwh": ("Energy not supplied", "kWh a year"),
    "ecost": ("Cost to customers", "{money} a year"),
}


def index_tiles(system: fw.Indices, currency: str = "") -> Tiles:
    names = [name for name in _TILES if name in meaningful(system) and (name != "maifi" or system.maifi)]
    return Tiles(
        [(_TILES[n][0], number(getattr(system, n)), _TILES[n][1].format(money=currency).strip()) for n in names]
    )


def largest(frame: pd.DataFrame, by: str) -> pd.DataFrame:
    return frame.sort_values(by, ascending=False, kind="stable")


def main_index(system: fw.Indices) -> str:
    return "saidi" if system.customers else "ens_kwh"


def answer(result: fw.Evaluation, currency: str = "", more: tuple[Block, ...] = ()) -> Section:
    """`more` goes between the indices and the tables."""
    system, by = result.system, main_index(result.system)
    loads, sections = largest(result.loads, "outage_h"), largest(result.sections, f"{by}_caused")
    served = loads[loads["customers"] > 0] if system.customers else loads
    sentences = [f"The worst served, at {served.index[0]}, are out for {served['outage_h'].iloc[0]:.3g} hours a year."]
    if system.customers:
        average = f"{system.saifi:.3g} interruptions a year and is out for {system.saidi:.3g} hours"
        sentences.insert(0, f"On average, each of {number(system.customers)} customers has {average}.")
    if getattr(system, by) and len(sections) > 5:
        share = sections[f"{by}_caused"].head(5).sum() / getattr(system, by)
        sentences.append(f"Five of the {len(sections):,} sections cause {share:.0%} of {label(by).split()[0]}.")

    of_load = {"id": "load", "customers": "", "failure_rate": "", "outage_h": "", "duration_h": ""}
    caused = [name for name in ("saifi", "saidi", "ens_kwh") if name in meaningful(system)]
    of_section = {"id": "section", "fault_rate": ""} | {f"{name}_caused": label(name) for name in caused}
    blocks: list[Block] = [Text(" ".join(sentences), "lead"), index_tiles(system, currency), *more]
    blocks.append(Table.of("Worst-served customers", loads, of_load, bar="outage_h", links="load"))
    blocks.append(Table.of("Sections that cause most", sections, of_section, bar=f"{by}_caused", links="section"))
    if result.equipment is not None:
        of_equipment = {"id": "", "kind": ""} | of_section | {"id": "equipment"}
        blocks.append(Table.of("Equipment that causes most", largest(result.equipment, f"{by}_caused"), of_equipment))
    if len(result.feeders) > 1:
        names = [name for name in ("saifi", "saidi", "caidi", "ens_kwh", "ecost") if name in meaningful(system)]
        of_feeder = {"id": "feeder", "source": "", "customers": ""} | dict.fromkeys(names, "")
        blocks.append(Table.of("Feeders", largest(result.feeders, by), of_feeder, bar=by))
    if planned := result.planned:
        figures = f"{number(planned.saifi)} interruptions and {number(planned.saidi)} hours a year"
        blocks.append(Text(f"Planned outages are in none of these figures. They add {figures}.", "note"))
    return Section("The answer", blocks)


def network(case: fw.Case, result: fw.Evaluation) -> Section:
    if len(result.sections) > MOST_SECTIONS_DRAWN:
        return Section(
            "The network", [Text(f"Networks of over {MOST_SECTIONS_DRAWN:,} sections are not drawn.", "note")]
        )
    return Section("The network", [Widget("explorer", drawing(case, result))])


def state_matrix(case: fw.Case, result: fw.Evaluation) -> list[Section]:
    if len(result.sections) > MOST_IN_MATRIX:
        return []
    note = "Each row is a fault on one section, and shows the state of every other when all devices work."
    return [Section("The state matrix", [Text(note), Matrix(fw.matrix(case))])]


def bad_years(result: Simulation, names: tuple[str, str] = ("this case", "the other")) -> Section:
    studies: Mapping[str, Simulation] = {names[0]: result} | ({names[1]: result.against} if result.against else {})
    indices = [name for name in ("saidi", "saifi", "ens_kwh", "ecost") if result.yearly[name].any()]
    limited = result.limits[result.limits["scope"] == "system"]
    drawn = list(dict.fromkeys([*(name for name in limited["index"] if name in result.yearly), *indices]))[:2]
    blocks: list[Block] = []
    if indices:
        first = result.system.loc[indices[0]]
        spread = f"one year in ten is above {number(first['p90'])}, and one in a hundred above {number(first['p99'])}"
        lead = f"Over {result.years:,} simulated years, {label(indices[0])} averages {number(first['mean'])}; {spread}."
        blocks.append(Text(lead, "lead"))
    for index in drawn:
        years = {name: study.yearly[index] for name, study in studies.items()}
        blocks.append(Chart(charts.exceedance(index, years, limited["limit"][limited["index"] == index])))

    def stacked(table: str) -> pd.DataFrame:
        frames = {name: getattr(study, table) for name, study in studies.items()}
        return pd.concat(frames, names=["case"]).reset_index(level="case")

    spreads = stacked("system").loc[indices].rename(index=label).rename_axis("index")
    columns = {
        "index": "",
        "case": "",
        "mean": "",
        "std_error": "its standard error",
        "p50": "median",
        "p90": "1 in 10",
        "p99": "1 in 100",
    }
    blocks.append(Table.of("The spread of the years", spreads, columns))
    if len(result.limits):
        columns = {
            "index": "limit on",
            "scope": "of",
            "id": "",
            "case": "",
            "limit": "",
            "chance": "chance of passing it",
        }
        columns |= {"chance_low": "95% from", "chance_high": "to"}
        blocks.append(Table.of("Limits", largest(stacked("limits"), "chance"), columns))
    if len(result.schemes):
        columns = dict.fromkeys(["index", "case", "target", "mean", "std_error", "penalty_chance", "reward_chance"], "")
        blocks.append(Table.of("Rewards and penalties", stacked("schemes"), columns))
    return Section("Bad years", blocks)
