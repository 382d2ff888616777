"""The sections on a radial network as it is: its indices, its diagram, its state matrix and its bad years."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import pandas as pd

import feederwise as fw
from feederwise.report import charts
from feederwise.report.drawing import MOST_SECTIONS_DRAWN, drawing
from feederwise.report.page import Block, Chart, Matrix, PageTable, Section, Text, Tiles, Widget
from feederwise.words import counted, label, meaningful, number, short_label
from optimize.studies.recommendation import main_index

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


def answer(result: fw.Evaluation, currency: str = "", verdict: Sequence[Block] = ()) -> Section:
    """The verdict goes between the indices and the tables."""
    system, loads = result.system, largest(result.loads, "outage_h")
    served = loads[loads["customers"] > 0] if system.customers else loads
    of_load = {"id": "load", "customers": "", "failure_rate": "", "outage_h": "", "duration_h": ""}
    blocks: list[Block] = [Text(_summary(result, served), "lead"), index_tiles(system, currency), *verdict]
    blocks.append(PageTable.of("Worst-served customers", served, of_load, bar="outage_h", links="load"))
    blocks += _causes(result)
    if len(result.feeders) > 1 and meaningful(system):
        by = main_index(system)
        names = [name for name in ("saifi", "saidi", "caidi", "ens_kwh", "ecost") if name in meaningful(system)]
        of_feeder = {"id": "feeder", "source": "", "customers": ""} | dict.fromkeys(names, "")
        blocks.append(PageTable.of("Feeders", largest(result.feeders, by), of_feeder, bar=by))
    if planned := result.planned:
        names = [name for name in ("saifi", "saidi", "ens_kwh") if name in meaningful(system)]
        added = ", ".join(f"{number(getattr(planned, name))} to {label(name)}" for name in names)
        note = "Planned outages are in none of these figures." + (f" They would add {added}." if added else "")
        blocks.append(Text(note, "note"))
    return Section("The answer", blocks)


def _summary(result: fw.Evaluation, served: pd.DataFrame) -> str:
    system, by, hours = result.system, main_index(result.system), served["outage_h"]
    if not hours.iloc[0]:
        return "No load has a sustained interruption."
    sentences = []
    if system.customers:
        who = f"each of {number(system.customers)} customers" if system.customers != 1 else "the one customer"
        average = f"{counted(system.saifi, 'interruption')} a year and is out for {counted(system.saidi, 'hour')}"
        sentences.append(f"On average, {who} has {average}.")
    alike = int((hours >= hours.iloc[0] * (1 - 1e-9)).sum()) - 1
    where = f"{hours.index[0]} and {counted(alike, 'other load')}" if alike else hours.index[0]
    sentences.append(f"The worst served, at {where}, are out for {counted(hours.iloc[0], 'hour')} a year.")
    if getattr(system, by) and len(result.sections) > 10:
        share = result.sections[f"{by}_caused"].nlargest(5).sum() / getattr(system, by)
        sentences.append(f"Five of the {len(result.sections):,} sections cause {share:.0%} of {short_label(by)}.")
    return " ".join(sentences)


def _causes(result: fw.Evaluation) -> list[PageTable]:
    names = [name for name in ("saifi", "saidi", "ens_kwh") if name in meaningful(result.system)]
    by = f"{main_index(result.system)}_caused" if names else "fault_rate"
    columns = {"fault_rate": ""} | {f"{name}_caused": label(name) for name in names}
    sections = largest(result.sections, by)
    tables = [PageTable.of("Sections that cause most", sections, {"id": "section"} | columns, bar=by, links="section")]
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


def state_matrix(case: fw.Case, result: fw.Evaluation) -> list[Section]:
    return [matrix_section(fw.matrix(case))] if len(result.sections) <= MOST_IN_MATRIX else []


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
        blocks.append(Chart(charts.exceedance(index, years, limited["limit"][limited["index"] == index])))
    return Section("Bad years", [*blocks, *_tables_of_years(studies, indices)])


def _spread(studies: Mapping[str, Simulation], index: str) -> str:
    (_, result), *others = studies.items()
    own = result.system.loc[index]
    text = f"Over {result.years:,} simulated years, {label(index)} averages {number(own['mean'])}; "
    text += f"one year in ten is above {number(own['p90'])}, and one in a hundred above {number(own['p99'])}."
    for name, other in others:
        mean, p90, p99 = (number(other.system.loc[index, column]) for column in ("mean", "p90", "p99"))
        text += f" {name.capitalize()}: {mean}, {p90} and {p99}."
    return text


def _tables_of_years(studies: Mapping[str, Simulation], indices: list[str]) -> list[PageTable]:
    def stacked(table: str) -> pd.DataFrame:
        frames = {name: getattr(study, table) for name, study in studies.items()}
        return pd.concat(frames, names=["case"]).reset_index(level="case")

    spreads = stacked("system").loc[indices].rename(index=label).rename_axis("index")
    of_spread = {"index": "", "case": "", "mean": "", "std_error": "its standard error", "p50": "median"}
    tables = [PageTable.of("The spread of the years", spreads, of_spread | {"p90": "1 in 10", "p99": "1 in 100"})]
    if len(limits := stacked("limits")):
        chances = {"chance": "years above it (%)", "chance_low": "with 95% confidence, from", "chance_high": "to"}
        limits = largest(limits.assign(**{name: (100 * limits[name]).round(2) for name in chances}), "chance")
        of_limit = {"index": "limit on", "scope": "of", "id": "", "case": "", "limit": ""}
        tables.append(PageTable.of("How often a year breaks a limit", limits, of_limit | chances))
    if len(schemes := stacked("schemes")):
        columns = ["index", "case", "target", "mean", "std_error", "penalty_chance", "reward_chance"]
        tables.append(PageTable.of("Rewards and penalties", schemes, columns))
    return [table for table in tables if table.total]


def money(amount: float, case: fw.Case) -> str:
    return f"{number(amount)} {case.settings.get('currency', '')}".rstrip()
