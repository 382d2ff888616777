"""Commands for substations, and for joining the levels above a feeder to it."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from feeder.tables.problems import refusal
from feeder.tables.saving.destinations import check_destination
from feederwise.cli.arguments import AsJson, CaseName, Out, all_listed, check_out, ids_of, open_case
from feederwise.cli.output import deliver, say, show_table, wrote
from feederwise.cli.progress import progress
from feederwise.loading import load
from feederwise.words import INDEX_LABELS, meaningful, number

if TYPE_CHECKING:
    from feeder.mesh import JoinedLevels, SubstationStudy
    from feeder.mesh.levels import Level

Order = Annotated[int | None, typer.Option(metavar="N", help="The most members in a cut. By default 3.")]

_LAYOUTS = "single-bus, sectionalised-bus, main-and-transfer, double-bus, double-breaker, ring, breaker-and-a-half"


def substation(
    lines: Annotated[int, typer.Option(metavar="N", help="Incoming lines.")] = 2,
    transformers: Annotated[int, typer.Option(metavar="N", help="Transformers.")] = 2,
    layout: Annotated[list[str] | None, typer.Option(metavar="NAME,...", help=f"Only these of: {_LAYOUTS}.")] = None,
    equipment: Annotated[Path | None, typer.Option(metavar="FILE", help="A table of outage data and costs.")] = None,
    parallel: Annotated[bool, typer.Option("--parallel", help="Any one transformer can carry the load.")] = False,
    load_kw: Annotated[float | None, typer.Option(metavar="KW", help="The whole average load.")] = None,
    voll_per_kwh: Annotated[float | None, typer.Option(metavar="X", help="The cost of energy not supplied.")] = None,
    discount_rate: Annotated[float | None, typer.Option(metavar="X", help="For capital, such as 0.07.")] = None,
    horizon_years: Annotated[float | None, typer.Option(metavar="N", help="The years to spread capital over.")] = None,
    order: Order = None,
    case: Annotated[Path | None, typer.Option(metavar="PATH", help="Write the one --layout as a case.")] = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Compare busbar layouts by their outages and costs, or write one as a case."""
    from feeder.mesh import substation as study

    layouts = all_listed(layout)
    if case and (len(layouts or ()) != 1 or (out and out.resolve() == case.resolve())):
        raise refusal("--case needs one --layout, and a place apart from --out", "Add one such as --layout ring")
    check_out(out, "substation")
    if case:
        check_destination(case, "")
    with progress("layouts") as report:
        result = study(
            lines=lines,
            transformers=transformers,
            layouts=layouts,
            equipment=equipment,
            parallel=parallel,
            load_kw=load_kw,
            voll_per_kwh=voll_per_kwh,
            discount_rate=discount_rate,
            horizon_years=horizon_years,
            order=order,
            progress=report,
        )
    if case and layouts:
        result.cases[layouts[0]].save(case)
    deliver(result, out, as_json, lambda: _show_layouts(result, lines, transformers))
    if case:
        wrote(case)


def join(
    case: CaseName,
    level: Annotated[
        list[str],
        typer.Option(metavar="NAME=WHERE[:LOAD]", help="A meshed case or a saved result, and its load. Repeatable."),
    ],
    source: Annotated[list[str] | None, typer.Option(metavar="ID,...", help="The sources that they feed.")] = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Make the levels above a feeder its source's failures, and split SAIDI among them."""
    from feeder.mesh import join as study

    opened, levels = open_case(case, out, "join"), dict(map(_level, level))
    if len(levels) < len(level):
        raise refusal("two levels have the same name", "Give each a name of its own")
    result = study(opened, levels, sources=all_listed(source, ids_of(opened, "sources")))
    deliver(result, out, as_json, lambda: _show_levels(opened.name, result))


def _level(text: str) -> tuple[str, Level]:
    from feeder.mesh.levels import is_saved_result

    name, _, where = (part.strip() for part in text.partition("="))
    if not name or not where:
        raise refusal("this is not a level", "Write one like transmission=vargas2012/area:G", value=text)
    load_id = None
    if ":" in where and not os.path.exists(where):  # noqa: PTH110 (Path raises for a name that is too long)
        where, load_id = where.rsplit(":", 1)
    origin = where if is_saved_result(where) else load(where)
    return name, origin if load_id is None else (origin, load_id)


def _show_layouts(result: SubstationStudy, lines: int, transformers: int) -> None:
    best = result.layouts.index[0]
    say(
        f"Lines: {lines}, transformers: {transformers}." + f" {best} costs least in all." * (len(result.layouts) > 1),
        "bold",
    )
    headers = {"id": "layout", "failure_rate": "outages/yr", "duration_h": "h each", "outage_h": "h/yr"}
    headers |= {"planned_outage_h": "planned h/yr"}
    show_table("Outages of a load", result.layouts, headers)
    headers = {"id": "layout", "ens_kwh": INDEX_LABELS["ens_kwh"], "ens_cost": "its cost/yr", "breakers": "breakers"}
    show_table("Costs", result.layouts, headers | {"capital_cost": "capital", "annual_cost": "in all/yr"})


def _show_levels(name: str, result: JoinedLevels) -> None:
    say(
        f"{name}: SAIFI {number(result.system.saifi)} and SAIDI {number(result.system.saidi)} h with all levels", "bold"
    )
    shown = [index for index in meaningful(result.system) if index in ("saifi", "saidi", "ens_kwh", "ecost")]
    headers = {"id": "level", "failure_rate": "fails/yr", "repair_h": "h each"}
    headers |= {index: INDEX_LABELS[index] for index in shown} | {"saidi_share": "share of SAIDI"}
    show_table("By level", result.levels, headers, most=len(result.levels))
    headers = {"id": "load", "failure_rate": "outages/yr", "outage_h": "h/yr"}
    headers |= {f"{level}_outage_h": level for level in result.levels.index}
    show_table("Worst-served loads", result.loads.sort_values("outage_h", ascending=False, kind="stable"), headers)
