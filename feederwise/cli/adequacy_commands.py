"""Generation, with and without the network."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated, Any

import pandas as pd
import typer

from feeder.network.case import Case
from feeder.tables.problems import refusal
from feederwise.cli.arguments import AsJson, CaseName, Commands, Out, all_listed, ids_of, open_case
from feederwise.cli.output import deliver, say, show_table
from feederwise.cli.progress import progress
from feederwise.words import number

if TYPE_CHECKING:
    from feeder.adequacy import Adequacy, AdequacyStudy
    from feeder.composite import Composite

_MOST_VALUES = 1_000
_ROWS_SHOWN = 40
_LABELS = {
    "lolp": "LOLP",
    "lole_d": "LOLE (d)",
    "lolh_h": "LOLH (h)",
    "eens_mwh": "EENS (MWh)",
    "lolf": "LOLF",
    "duration_h": "h each",
}
_OF_AREAS = {"installed_mw": "installed MW", "peak_mw": "peak MW"} | _LABELS


def _option(metavar: str, panel: str, help: str) -> Any:
    return typer.Option(metavar=metavar, rich_help_panel=panel, help=help)


Add = Annotated[list[str] | None, _option("PLANT,...", "Studies", "Build these candidates, by id or plant.")]
Retire = Annotated[list[str] | None, _option("PLANT,...", "Studies", "Take these out of service.")]
LoadModel = Annotated[str | None, _option("MODEL", "Load", "hourly, two-level, or peak for the whole year.")]
PeakMw = Annotated[float | None, _option("MW", "Load", "Scale the load to this peak.")]
Uncertainty = Annotated[float | None, _option("SHARE", "Load", "Standard deviation of the forecast, such as 0.05.")]
Growth = Annotated[float | None, _option("SHARE", "Load", "Yearly growth, such as 0.03.")]
YearsAhead = Annotated[float | None, _option("N", "Load", "Years of growth to apply.")]
Exposure = Annotated[float | None, _option("SHARE", "Load", "Share of a day that a two-level load is at its peak.")]
_SWEEP_HELP = (
    "Values as A,B,C or FROM:TO:STEP. NAME is tie_mw, circuits, exposure, years_ahead, system_peak_mw or another "
    "setting; or add, retire or retire_in_turn, with plants as values and + between those that go together."
)


def adequacy(
    case: CaseName,
    add: Add = None,
    retire: Retire = None,
    sweep: Annotated[str | None, _option("NAME=VALUES", "Studies", _SWEEP_HELP)] = None,
    elcc: Annotated[str | None, _option("PLANT", "Studies", "Find the load that this plant can carry.")] = None,
    index: Annotated[
        str | None, _option("INDEX", "Studies", "What --elcc holds: lole_d (default), lolh_h, eens_mwh.")
    ] = None,
    table: Annotated[
        str | None, _option("KIND", "Studies", "Show states: outage, margin, ties, assistance, equivalent.")
    ] = None,
    load_model: LoadModel = None,
    peak_mw: PeakMw = None,
    uncertainty: Uncertainty = None,
    growth: Growth = None,
    years_ahead: YearsAhead = None,
    exposure: Exposure = None,
    peak_class_mw: Annotated[float | None, _option("MW", "Load", "Sort daily peaks into classes this wide.")] = None,
    round_mw: Annotated[float | None, _option("MW", "Outage table", "Round it to this step.")] = None,
    truncate_below: Annotated[float | None, _option("P", "Outage table", "End it at this probability.")] = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Whether there is enough generation, in one area or two."""
    from feeder import adequacy as engine

    if sum(study is not None for study in (sweep, elcc, table)) > 1:
        raise refusal("--sweep, --elcc and --table are separate studies", "Choose one")
    if index is not None and elcc is None:
        raise refusal("--index belongs to --elcc", "Add --elcc PLANT, or leave it out")
    opened = open_case(case, out, "adequacy")
    more = {"peak_class_mw": peak_class_mw, "round_mw": round_mw, "truncate_below": truncate_below}
    settings = _settings(load_model, peak_mw, uncertainty, growth, years_ahead, exposure, **more)
    options: dict[str, Any] = {"add": _plants(opened, add), "retire": _plants(opened, retire), "settings": settings}
    if sweep is not None:
        study = engine.adequacy_sweep(opened, *_sweep(opened, sweep), **options)
    elif elcc is not None:
        study = engine.elcc(opened, elcc, index=index or "lole_d", **options)
    elif table is not None:
        study = engine.adequacy_table(opened, table, **options)
    else:
        result = engine.adequacy(opened, **options)
        deliver(result, out, as_json, lambda: _show_adequacy(opened.name, result))
        return
    deliver(study, out, as_json, lambda: _show_study(opened.name, study))


def composite(
    case: CaseName,
    method: Annotated[str, _option("METHOD", "Search", "auto, enumeration or sampling.")] = "auto",
    precision: Annotated[
        float | None, _option("SHARE", "Search", "Of LOLP and EENS: a bound (0.001), or a standard error (0.01).")
    ] = None,
    max_states: Annotated[int, _option("N", "Search", "Stop at this many states or samples.")] = 1_000_000,
    time_limit: Annotated[float, _option("S", "Search", "Stop sampling after this many seconds.")] = 300.0,
    seed: Annotated[int, _option("N", "Search", "The same seed gives the same samples.")] = 0,
    add: Add = None,
    retire: Retire = None,
    load_model: LoadModel = None,
    peak_mw: PeakMw = None,
    uncertainty: Uncertainty = None,
    growth: Growth = None,
    years_ahead: YearsAhead = None,
    exposure: Exposure = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Whether the network can deliver the generation, when both fail."""
    from feeder import composite as engine

    opened = open_case(case, out, "composite")
    with progress("states") as report:
        result = engine.composite(
            opened,
            method=method,
            precision=precision,
            max_states=max_states,
            time_limit_s=time_limit,
            seed=seed,
            add=_plants(opened, add),
            retire=_plants(opened, retire),
            settings=_settings(load_model, peak_mw, uncertainty, growth, years_ahead, exposure),
            progress=report,
        )
    deliver(result, out, as_json, lambda: _show_composite(opened.name, result))


def _settings(*of_load: float | str | None, **more: float | None) -> dict[str, Any]:
    names = ("load_model", "system_peak_mw", "load_uncertainty", "demand_growth", "years_ahead", "exposure")
    given = dict(zip(names, of_load, strict=True)) | more
    # As text, so that `nan` is refused, and not read as a blank.
    return {name: str(value) for name, value in given.items() if value is not None}


def _plants(case: Case, lists: list[str] | None) -> list[str]:
    return all_listed(lists, ids_of(case, "units") | ids_of(case, "units", column="plant")) or []


def _sweep(case: Case, text: str) -> tuple[str, list[Any]]:
    name, _, values = (part.strip() for part in text.partition("="))
    if not values:
        raise refusal("the sweep has no values", "Write NAME=VALUES, such as tie_mw=100,200,300", value=text)
    if ":" not in values or name.startswith(("add", "retire")):
        return name, _plants(case, [values])
    try:
        start, stop, step = map(float, (values if values.count(":") > 1 else f"{values}:1").split(":"))
        count = math.floor((stop - start) / step + 1e-9) + 1
    except (ValueError, ArithmeticError):
        count = 0
    if not 0 < count <= _MOST_VALUES:
        raise refusal("this is not a range", f"Write FROM:TO:STEP, for up to {_MOST_VALUES:,} values", value=values)
    return name, [round(start + position * step, 10) for position in range(count)]


def _show_adequacy(name: str, result: Adequacy) -> None:
    say(f"{name}: loss of load", "bold")
    tables = {"Each area, with its neighbour's help" if len(result.alone) else "Each area": result.areas}
    for title, frame in (tables | {"Each area alone": result.alone, "Before the change": result.before}).items():
        if len(frame):
            show_table(title, frame, {"id": "area"} | _OF_AREAS, _ROWS_SHOWN)


def _show_study(name: str, study: AdequacyStudy) -> None:
    rows = study.rows
    if study.study == "elcc":
        row = rows.iloc[0]
        carried, capacity, without, with_it = map(number, row[["elcc_mw", "capacity_mw", "without", "with"]])
        say(f"{name}: {row['plant']} carries {carried} MW, {100 * row['share']:.1f} % of its {capacity} MW", "bold")
        say(f"{_LABELS[row['index']]} in {row['area']} is {without} without it, and {with_it} with it.")
        return
    say(f"{name}: " + (f"sweep of {rows.columns[0]}" if study.study == "sweep" else f"{study.study} table"), "bold")
    headers = {column: column.replace("_", " ").replace("mw", "MW") for column in rows.columns.drop("area")}
    if study.study == "sweep":
        headers = {rows.columns[0]: rows.columns[0]} | _OF_AREAS
    for area, frame in rows.groupby("area", sort=False):
        show_table(area, frame, headers, _MOST_VALUES if study.study == "sweep" else _ROWS_SHOWN)


def _show_composite(name: str, result: Composite) -> None:
    system, error = result.system, "standard error" if result.search["samples"] else "error bound"
    say(f"{name}: {number(system['installed_mw'])} MW installed, {number(system['peak_mw'])} MW at the peak", "bold")
    rows = [
        (label, system[i], system.get(f"{i}_error", math.nan), result.generation[i]) for i, label in _LABELS.items()
    ]
    headers = {"label": "", "value": "value", "error": error, "generation": "generation alone"}
    show_table("The system", pd.DataFrame(rows, columns=list(headers)), headers)
    loads = result.loads.sort_values("eens_mwh", ascending=False, kind="stable")
    headers = {"id": "load", "node": "node", "shed_rank": "shed", "failure_rate": "outages/yr", "outage_h": "h/yr"}
    show_table("Worst-served loads", loads, headers | {"eens_mwh": _LABELS["eens_mwh"]})
    if len(result.causes):
        headers = {"cause": "cause", "branch": "branch", "eens_mwh": _LABELS["eens_mwh"], "share": "share"}
        show_table("What causes the loss", result.causes, headers)


PANEL = "Upstream of the feeder"
COMMANDS: Commands = (
    ("adequacy", adequacy, "granda1987/ecuador --sweep tie_mw=100:300:50"),
    ("composite", composite, "rbts/base --load-model peak"),
)
