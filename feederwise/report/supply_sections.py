"""The sections on what feeds the feeders: meshes, substations and generation; and on fault trees and Markov chains."""

from __future__ import annotations

import math
from typing import Any

import pandas as pd

from feederwise.report.charts import Bars, Lines
from feederwise.report.feeder_sections import index_tiles, largest, tile
from feederwise.report.page import Block, PageTable, Picture, Section, Text, Tiles
from feederwise.report.units import FigureFormat, amount, chance, counted, duration, figure, often, percent, roughly
from feederwise.words import cell

_ADEQUACY = ["lolp", "lole_d", "lolh_h", "eens_mwh", "lolf", "duration_h"]
_SHARE_OF_RISK = FigureFormat("share of the risk", form="percent")
_LIVES_ON_IMPORTS = 10  # times the hours short, with no ties


def filled(frame: pd.DataFrame, *names: str) -> list[str]:
    """Those of the columns that say something."""
    return [name for name in names if name in frame and frame[name].fillna(0).astype(bool).any()]


def _tiles(*tiles: tuple[str, float, str]) -> Tiles:
    """Each with its title, its value and its text. One with no value is left out."""
    return Tiles([tile(title, text) for title, value, text in tiles if not math.isnan(value)])


def _known(value: float) -> float:
    return 0.0 if math.isnan(value) else value


def _how_often(rate: float, duration_h: float) -> str:
    return often(rate) + (f", for {duration(duration_h)} at a time" if rate > 0 and math.isfinite(duration_h) else "")


def mesh(result: Any) -> Section:
    loads, cuts = largest(result.loads, "outage_h"), largest(result.cuts, "outage_h")
    worst, name = loads.iloc[0], loads.index[0]
    lead = f"The worst-served load, {name}," if len(loads) > 1 else f"The load {name}"
    if worst["failure_rate"]:
        lead += f" is cut off {_how_often(worst['failure_rate'], worst['duration_h'])}. That can happen in "
        lead += (
            f"{counted(worst['cut_count'], 'way')}: each is a minimal cut, a set of outages that together cut it off."
        )
    else:
        lead += " is never cut off by the outages that were searched."
    own, elements = cuts[cuts["load"] == name], largest(result.elements, "criticality")
    blocks: list[Block] = [Text(lead, "lead"), index_tiles(result.system)]
    if len(own):
        named = own["outage_h"].set_axis(own["members"].map(cell))
        blocks.append(Bars(f"The cuts that cost load {name} most", "outage_h", {"cut": named}))
        blocks.append(Bars("The elements that matter most", "share", {"": elements["criticality"]}))
    of_load = ["failure_rate", "outage_h", "duration_h", *filled(loads, "ens_kwh", "ecost", "planned_outage_h")]
    of_load_headers = {"id": "load"} | dict.fromkeys(of_load, "") | {"cut_count": "minimal cuts"}
    of_cut = {"load": "", "members": "", "states": "out for", "failure_rate": "", "outage_h": "", "duration_h": ""}
    blocks.append(PageTable.of("Loads", loads, of_load_headers, bar="outage_h"))
    blocks.append(PageTable.of("Minimal cuts, ranked", _spaced(cuts, "states"), of_cut, bar="outage_h"))
    if len(shared := result.events[result.events["load_count"] > 1]):
        columns = ["members", "loads", "customers", "failure_rate", "duration_h", "saidi"]
        blocks.append(PageTable.of("Events that cut several loads", largest(shared, "saidi"), columns))
    importance: dict[str, str | FigureFormat] = {"id": "element", "kind": "", "mode": "", "criticality": _SHARE_OF_RISK}
    importance |= dict.fromkeys(["birnbaum", "fussell_vesely", "raw", "rrw"], "")
    blocks.append(PageTable.of("Importance of each element", _spaced(elements, "kind", "mode"), importance))
    return Section("The meshed network", blocks)


def _spaced(frame: pd.DataFrame, *names: str) -> pd.DataFrame:
    """With the engine's own words, such as common_cause, as a reader writes them."""
    return frame.assign(**{name: [cell(each).replace("_", " ") for each in frame[name]] for name in names})


def substation(result: Any) -> Section:
    layouts = result.layouts
    best = layouts["outage_h"].idxmin()
    lead = f"With the {best} layout, a load is cut off {_how_often(*layouts.loc[best, ['failure_rate', 'duration_h']])}"
    lead += ": the least time without supply." if len(layouts) > 1 else "."
    blocks: list[Block] = [Bars("How often a load is cut off", "failure_rate", {"": layouts["failure_rate"]})]
    blocks.append(Bars("For how long", "outage_h", {"": layouts["outage_h"]}))
    if layouts["ens_cost"].notna().all() and layouts["annual_cost"].notna().all():
        costs = {"equipment": layouts["annual_cost"] - layouts["ens_cost"], "energy not supplied": layouts["ens_cost"]}
        lead = f"The {layouts['annual_cost'].idxmin()} layout has the least annual cost. {lead}"
        blocks.append(Bars("Annual cost", "", costs, is_stacked=True, is_wide=True))
    columns = {"id": "layout"} | dict.fromkeys(filled(layouts, *layouts.columns), "")
    blocks += [PageTable.of("Layouts", layouts, columns), PageTable.of("Equipment", result.equipment)]
    blocks.append(Text("Sums are in the unit of the equipment's prices.", "note"))
    return Section("Layouts side by side", [Text(lead, "lead"), *blocks])


def tree(result: Any) -> Section:
    count = math.nan if result.cut_set_count is None else float(min(result.cut_set_count, 10**300))
    tiles = _tiles(
        ("Chance at any moment", result.probability, chance(result.probability)),
        ("How often", result.frequency, often(_known(result.frequency))),
        ("Time out", result.outage_h, amount("outage_h", result.outage_h)),
        ("Energy not supplied", result.ens_kwh, amount("ens_kwh", result.ens_kwh)),
        ("Minimal cut sets", count, roughly(count) if count >= 1e9 else figure(count)),
    )
    blocks: list[Block] = [tiles]
    if result.frequency > 0:
        blocks.insert(
            0, Text(f"The event {result.top} happens {_how_often(result.frequency, result.duration_h)}.", "lead")
        )
    if drawing := result._tree._repr_svg_():
        blocks.append(Picture("The tree", drawing))
    if len(cuts := result.cut_sets) and cuts["share"].notna().any():
        blocks.append(Bars("The leading cut sets", "share", {"": cuts.set_index("members")["share"]}))
    if len(importance := result.importance):
        importance = largest(importance, "fussell_vesely")
        blocks.append(Bars("The events that matter most", "fussell_vesely", {"": importance["fussell_vesely"]}))
    for title, frame in (("Minimal cut sets, ranked", cuts), ("Importance of each event", importance)):
        names = ["id"] * (frame is importance) + filled(frame, *frame.columns)[:8]
        blocks += [PageTable.of(title, frame, names)] * bool(len(frame))
    return Section(f"Fault tree: {result.top}", blocks)


def _adequacy_tiles(figures: Any) -> Tiles:
    days, hours, energy, rate, lasts = (figures[name] for name in _ADEQUACY[1:])
    on_days = f"{counted(days, 'day')} a year" if not 0 < days < 0.5 else f"1 day in {roughly(1 / days)} years"
    return _tiles(
        ("Days short (LOLE)", days, on_days),
        ("Time short (LOLH)", hours, amount("lolh_h", hours)),
        ("Energy not supplied (EENS)", energy, f"{figure(energy)} MWh a year"),
        ("How often (LOLF)", rate, often(_known(rate))),
        ("Each time, for", lasts, duration(lasts)),
    )


def _imports(areas: pd.DataFrame, alone: pd.DataFrame) -> list[str]:
    """For each area that could not do without its ties."""
    told = []
    for name, own in alone.iterrows():
        is_short = own["installed_mw"] < own["peak_mw"]
        if own["lolh_h"] > areas.at[name, "lolh_h"] * (1 if is_short else _LIVES_ON_IMPORTS):
            has = f"it has {figure(own['installed_mw'])} MW of its own for a peak of {figure(own['peak_mw'])} MW"
            short = f"with no ties it would be short for {amount('lolh_h', own['lolh_h'])}"
            told.append(
                f"The area {name} {'lives on imports' if is_short else 'leans on imports'}: {has}, and {short}."
            )
    return told


def adequacy(result: Any) -> Section:
    areas = largest(result.areas, "lolh_h")
    first, short = areas.iloc[0], amount("lolh_h", areas["lolh_h"].iloc[0])
    if len(areas) > 1:
        lead = f"Supply falls short most in the area {areas.index[0]}, for {short}; the figures below are for it."
    else:
        has = f"With {figure(first['installed_mw'])} MW installed and a peak of {figure(first['peak_mw'])} MW"
        lead = f"{has}, generation falls short for {short}."
    blocks: list[Block] = [Text(" ".join([lead, *_imports(areas, result.alone)]), "lead"), _adequacy_tiles(first)]
    if len(result.hours):
        weekly = {
            area: own.groupby((own["hour"] - 1) // 168 + 1)["lolp"].sum() for area, own in result.hours.groupby("area")
        }
        blocks.append(Lines("When the risk falls", "week", "shortfall_h", weekly, is_wide=True))
    else:
        blocks.append(Bars("Time short in each area", "lolh_h", {"": areas["lolh_h"]}, is_wide=True))
    columns = {"id": "area"} | dict.fromkeys(["installed_mw", "peak_mw", *_ADEQUACY], "")
    tables = (("Areas", areas), ("Each area with no ties", result.alone), ("Before the change", result.before))
    return Section(
        "Generation", [*blocks, *(PageTable.of(title, frame, columns) for title, frame in tables if len(frame))]
    )


def adequacy_study(result: Any) -> Section:
    rows, blocks = result.rows, list[Block]()
    if {"area", "installed_mw", "peak_mw"} <= set(rows) and rows["area"].nunique() > 1:
        for name in rows["area"][rows["installed_mw"] < rows["peak_mw"]].unique():
            blocks.append(Text(f"The area {name} lives on imports where its peak is above its own capacity.", "lead"))
    if result.study == "sweep":
        swept = rows.columns[0]
        for index in filled(rows, "lole_d", "eens_mwh"):
            series = {area: own.set_index(swept)[index] for area, own in rows.groupby("area", sort=False)}
            is_log = bool(rows[index].min() > 0 and rows[index].max() > 100 * rows[index].min())
            title = "Days short" if index == "lole_d" else "Energy not supplied"
            blocks.append(Lines(title, swept, index, series, is_log=is_log))
    return Section("Generation: " + result.study, [*blocks, PageTable.of("Figures", rows, shown=24)])


def composite(result: Any) -> Section:
    loads, causes, system = largest(result.loads, "eens_mwh"), result.causes, result.system
    named = causes.set_index((causes["cause"] + " " + causes["branch"]).str.strip())
    lead = f"Some load is shed for {amount('lolh_h', system['lolh_h'])}."
    if system["eens_mwh"]:
        lead += f" {loads.index[0]} bears {percent(loads['eens_mwh'].iloc[0] / system['eens_mwh'])} of the energy lost."
    return Section(
        "Generation and transmission together",
        [
            Text(lead, "lead"),
            _adequacy_tiles(system),
            Bars("What causes the loss", "eens_mwh", {"": named["eens_mwh"]}),
            Bars("Who bears it", "eens_mwh", {"": loads["eens_mwh"]}),
            PageTable.of("Buses", loads, ["id", "peak_mw", *_ADEQUACY, "eens_mwh_error"], bar="eens_mwh"),
        ],
    )


def chain(result: Any) -> Section:
    tiles = _tiles(
        ("Availability", result.availability, percent(result.availability)),
        ("It fails", result.frequency, often(_known(result.frequency))),
        ("Each time, for", result.duration_h, duration(result.duration_h)),
        ("Mean time to the first failure", result.mttf_h, _long(result.mttf_h)),
    )
    states = largest(result.states, "probability")
    blocks: list[Block] = [tiles, Bars("The likeliest states", "probability", {"": states["probability"]})]
    if result.frequency > 0:
        blocks.insert(0, Text(f"The system fails {_how_often(result.frequency, result.duration_h)}.", "lead"))
    blocks += [PageTable.of("States", states), *[PageTable.of("Over time", result.times)] * bool(len(result.times))]
    return Section("Markov chain", blocks)


def _long(hours: float) -> str:
    return f"{roughly(hours / 8760)} years" if 2 * 8760 <= hours < math.inf else duration(hours)
