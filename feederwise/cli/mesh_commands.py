"""Meshed networks and substations."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import pandas as pd
import typer

from feederwise.cli.arguments import AsJson, CaseName, Commands, Out, all_listed, ids_of, open_case
from feederwise.cli.level_commands import Order, join, substation
from feederwise.cli.output import deliver, say, show_table
from feederwise.cli.progress import progress
from feederwise.words import INDEX_LABELS, meaningful, number

if TYPE_CHECKING:
    from feeder.mesh import MeshEvaluation

_FIGURES = {"failure_rate": "outages/yr", "outage_h": "h/yr", "duration_h": "h each"}


def mesh(
    case: CaseName,
    order: Order = None,
    load: Annotated[list[str] | None, typer.Option(metavar="ID,...", help="Study only these loads.")] = None,
    paths: Annotated[bool, typer.Option("--paths", help="List the minimal paths too.")] = False,
    exact: Annotated[bool, typer.Option("--exact", help="Check a small case against its whole state space.")] = False,
    years: Annotated[float | None, typer.Option(metavar="N", help="Check by simulating this many years.")] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same simulation.")] = 0,
    convention: Annotated[
        str | None, typer.Option(metavar="plaza1985", help="Count as that thesis does, to repeat its figures.")
    ] = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """How often each load of a meshed network or substation is cut off, and by which outages."""
    from feeder.mesh import mesh as study

    opened = open_case(case, out, "mesh")
    options: dict[str, Any] = {"paths": paths, "exact": exact, "years": years, "seed": seed, "convention": convention}
    with progress():
        result = study(opened, order=order, loads=all_listed(load, ids_of(opened, "loads")), **options)
    deliver(result, out, as_json, lambda: _show_mesh(opened.name, result))


def _show_mesh(name: str, result: MeshEvaluation) -> None:
    system, shown, loads = asdict(result.system), meaningful(result.system), result.loads
    say(f"{name}: {len(loads):,} load{'s' * (len(loads) > 1)}, {len(result.cuts):,} minimal cuts", "bold")
    say()
    for index in shown:
        say(f"  {INDEX_LABELS[index]:<14} {number(system[index])}")
    if len(loads) > 1:
        rate, hours = (number(result.any_load[column]) for column in ("failure_rate", "outage_h"))
        say(f"  {'Any load':<14} {rate} outages and {hours} h a year")
    costs: dict[str, str] = {index: INDEX_LABELS[index] for index in ("ens_kwh", "ecost") if index in shown}
    planned = {"planned_outage_h": "planned h/yr"} if result.planned else {}
    worst = loads.sort_values("outage_h", ascending=False, kind="stable")
    show_table("Worst-served loads", worst, {"id": "load"} | _FIGURES | costs | planned | {"cut_count": "cuts"})
    if len(result.cuts):
        _show_causes(result, str(worst.index[0]), costs)
    if len(result.paths):
        headers = {"load": "load", "path": "path", "closes": "closes"}
        show_table("Minimal paths", _in_words(result.paths, "path", "closes"), headers)
    if len(result.checks):
        _show_checks(result)


def _show_causes(result: MeshEvaluation, load: str, costs: dict[str, str]) -> None:
    classes, cuts = (frame[frame["load"] == load] for frame in (result.classes, result.cuts))
    headers = {"cut_class": "class", "cut_count": "cuts"} | _FIGURES
    classes = classes.sort_values("failure_rate", ascending=False, kind="stable")
    show_table(f"Cuts of {load} by class", classes, headers)
    say("R under repair, S not yet switched out, M maintenance, B stuck breaker, T tie fails, C command fails", "dim")
    headers = {"members": "members", "cut_class": "class"} | _FIGURES
    show_table(f"Most frequent cuts of {load}", _in_words(cuts, "members"), headers)
    if len(several := result.events[result.events["load_count"] > 1]):
        headers = {"members": "members", "load_count": "loads", "failure_rate": "times/yr", "duration_h": "h each"}
        show_table("Events that cut off several loads", _in_words(several, "members"), headers | costs)
    headers = {"id": "element", "frequency_share": "share of outages", "fussell_vesely": "share of hours"}
    headers |= {f"{index}_involved": label for index, label in costs.items()}
    show_table("Elements that matter most", result.elements, headers)


def _show_checks(result: MeshEvaluation) -> None:
    by_cuts = pd.concat([result.loads[["failure_rate", "outage_h"]], pd.DataFrame(result.any_load, index=["*"])])
    checks = result.checks[result.checks["load"].ne("*") | (len(result.loads) > 1)]
    headers = {"load": "load", "method": "method"}
    for column, label in (("failure_rate", "outages/yr"), ("outage_h", "h/yr")):
        limits = zip(checks["method"], checks[f"{column}_low"], checks[f"{column}_high"], strict=True)
        words = ["" if method == "exact" else f"{number(low)} to {number(high) or '?'}" for method, low, high in limits]
        cuts = checks["load"].map(by_cuts[column].to_dict())
        checks = checks.assign(**{f"{column}_limits": words, f"{column}_cuts": cuts})
        headers |= (
            {column: label} | ({f"{column}_limits": "95 %"} if any(words) else {}) | {f"{column}_cuts": "by cuts"}
        )
    show_table("Checks", checks, headers)


def _in_words(frame: pd.DataFrame, *columns: str) -> pd.DataFrame:
    return frame.assign(**{column: frame[column].map(", ".join) for column in columns})


PANEL = "Upstream of the feeder"
COMMANDS: Commands = (
    ("mesh", mesh, "vargas2012/area"),
    ("substation", substation, "--lines 2 --transformers 3"),
    ("join", join, "rbts-bus2 --level transmission=vargas2012/area:G"),
)
