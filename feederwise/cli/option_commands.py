"""The commands that make options, rank them, and try them side by side."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import feederwise as fw
from feederwise.cli.arguments import AsJson, CaseName, Commands, MapOut, Out, ids_of, listed, open_case
from feederwise.cli.output import deliver, say, show_problems, show_table
from feederwise.cli.plan_arguments import AsMesh, money
from feederwise.cli.progress import Scheduler, Workers, progress
from feederwise.words import INDEX_LABELS

_MOST_SIDE_BY_SIDE = 6
_REDUCE_HELP = (
    "Of each unit taken off a rate or a time of any branch, up to that share of it (by default 0.5): "
    "repair_h=500 or failure_rate=8000:0.3. Repeatable."
)


def _number(text: str, metavar: str = "COST") -> object:
    return typer.Option(metavar=metavar, help=text)


def candidates(
    case: CaseName,
    automate_cost: Annotated[float | None, _number("Of automating any manual switch or tie.")] = None,
    switch_cost: Annotated[float | None, _number("Of a manual switch on any main section that has none.")] = None,
    recloser_cost: Annotated[float | None, _number("Of an automated recloser on any main section.")] = None,
    fuse_cost: Annotated[float | None, _number("Of a fuse on any unfused lateral.")] = None,
    indicator_cost: Annotated[
        float | None, _number("Of a fault indicator on any main section or unfused lateral.")
    ] = None,
    source_cost: Annotated[
        float | None, _number("Of a tie to a new source, at the end of any main line that has no tie.")
    ] = None,
    source_kw: Annotated[float | None, _number("What such a tie can carry. By default any load.", "KW")] = None,
    change_type: Annotated[
        list[str] | None,
        _number(
            "For each km of any overhead line that gets this row of `types`: cable=90000. Repeatable.", "TYPE=COST"
        ),
    ] = None,
    trim_cost_per_km: Annotated[float | None, _number("Of trimming any overhead line, for its life.")] = None,
    trim_factor: Annotated[
        float | None, _number("The share of faults that trimming leaves. By default 0.7.", "F")
    ] = None,
    reduce: Annotated[list[str] | None, _number(_REDUCE_HELP, "FIELD=COST[:SHARE]")] = None,
    remote_h: Annotated[float | None, _number("To operate an automated device. By default 5 minutes.", "H")] = None,
    switching_h: Annotated[
        float | None, _number("For a crew at a new device. By default the case's median.", "H")
    ] = None,
    life_years: Annotated[float | None, _number("Of a device.", "YEARS")] = None,
    upkeep: Annotated[float, _number("A device's running cost each year, as a share of its cost.", "SHARE")] = 0.0,
    replace: Annotated[bool, typer.Option("--replace", help="Leave out the case's own options.")] = False,
    as_json: AsJson = False,
    out: Annotated[Path | None, typer.Option(metavar="PATH", help="Write the case with its options here.")] = None,
) -> None:
    """Make the options table from a few unit costs."""
    result = fw.candidates(
        open_case(case, out, ""),
        automate_cost=automate_cost,
        switch_cost=switch_cost,
        recloser_cost=recloser_cost,
        fuse_cost=fuse_cost,
        indicator_cost=indicator_cost,
        source_cost=source_cost,
        source_kw=source_kw,
        change_type=dict(map(_read_type_cost, change_type or ())),
        trim_cost_per_km=trim_cost_per_km,
        trim_factor=trim_factor,
        reduce=_read_reductions(reduce),
        remote_h=remote_h,
        switching_h=switching_h,
        life_years=life_years,
        upkeep=upkeep,
        replace=replace,
    )

    def show() -> None:
        options = result.options.reset_index()
        if "amount" in options:  # the cost of `reduce` is for each unit
            options["cost"] *= options["amount"].where(options["action"] == "reduce", 1.0)
        if change_type:  # and that of `change_type` for each km
            length_km = options["target"].map(result.case.branches.set_index("id")["length_km"])
            options["cost"] *= length_km.where(options["action"] == "change_type", 1.0)
        say(
            f"{options['id'].nunique():,} options, which would all cost {money(result.case, options['cost'].sum())}",
            "bold",
        )
        kinds = options.groupby("action", sort=False).agg(
            count=("id", "nunique"), cost=("cost", "sum"), first=("id", "first")
        )
        show_table("By action", kinds, {"action": "action", "count": "options", "cost": "cost", "first": "such as"})
        if out is None:
            say("Nothing is written: add --out PATH for a case with these options.")

    deliver(result, out, as_json, show)


def _read_type_cost(text: str) -> tuple[str, float]:
    name, _, cost = text.rpartition("=")
    try:
        return name.strip(), float(cost if name else "")
    except ValueError:
        remedy = "Write TYPE=COST, such as cable=90000"
        raise fw.InputError(
            [fw.Problem("this is not a type's cost", remedy, column="--change-type", value=text)]
        ) from None


def _read_reductions(texts: list[str] | None) -> dict[str, float | tuple[float, float]]:
    unit_costs: dict[str, float | tuple[float, float]] = {}
    problems = []
    for text in texts or ():
        field, _, numbers = text.lower().partition("=")
        field, (cost, colon, share) = field.strip(), numbers.strip().partition(":")
        if field in unit_costs:
            problems.append(fw.Problem("this field has a cost already", "Keep one", column="--reduce", value=text))
        try:
            whole = 100 if share.endswith("%") else 1
            unit_costs[field] = (float(cost), float(share.removesuffix("%")) / whole) if colon else float(cost)
        except ValueError:
            remedy = "Write FIELD=COST or FIELD=COST:SHARE, such as repair_h=500 or failure_rate=8000:0.3"
            problems.append(fw.Problem("this is not a unit cost", remedy, column="--reduce", value=text))
    if problems:
        raise fw.InputError(problems)
    return unit_costs


def rank(
    case: CaseName,
    by: Annotated[str, typer.Option(metavar="INDEX", help="saidi, saifi, maifi, ens_kwh or ecost.")] = "saidi",
    mesh: AsMesh = False,
    as_json: AsJson = False,
    out: MapOut = None,
) -> None:
    """What each option saves alone, best value first."""
    opened = open_case(case, out, "rank")
    with progress("evaluations") as report:
        result = fw.rank(opened, by=by, mesh=mesh, progress=report)

    def show() -> None:
        table = result.options
        names = dict.fromkeys(
            [result.by, *(name for name in ("saidi", "saifi", "ens_kwh") if table[f"{name}_saved"].any())]
        )
        headers = {"id": "option", "cost": "cost"} | {f"{name}_saved": INDEX_LABELS[name] for name in names}
        if table["benefit_cost_ratio"].notna().any():
            headers |= {"benefit_cost_ratio": "benefit/cost", "payback_years": "payback (yr)"}
        show_table(f"What each option saves alone, by {result.by} for its cost", table, headers)

    deliver(result, out, as_json, show, opened)


def compare(
    cases: Annotated[
        list[str], typer.Argument(metavar="CASE...", help="The first is the one that others are set against.")
    ],
    with_: Annotated[
        list[str] | None,
        typer.Option("--with", metavar="OPTION,…", help="Add the first case with these options bought. Repeatable."),
    ] = None,
    mesh: AsMesh = False,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Cases, or choices of options, side by side."""
    from optimize.studies.compare import bought_case, distinct_names

    opened, names = [open_case(name, out, "compare") for name in cases], list(cases)
    for ids in with_ or ():
        improved, cost, warnings = bought_case(opened[0], listed(ids, ids_of(opened[0], "options")))
        show_problems(warnings)
        opened.append(improved)
        names.append(f"with {ids} ({money(improved, cost)})")
    with progress("cases") as report:
        named = dict(zip(distinct_names(names), opened, strict=True))
        result = fw.compare(named, mesh=mesh, workers=workers, scheduler=scheduler, progress=report)
    deliver(result, out, as_json, lambda: _show_comparison(result))


def _show_comparison(result: fw.Comparison) -> None:
    cases = result.cases.assign(number=[f"{place}" for place in range(1, len(result.cases) + 1)])
    shown = [name for name in ("saifi", "saidi", "maifi", "ens_kwh", "ecost") if cases[name].any()]
    headers = {"number": "", "id": "case"} | {name: INDEX_LABELS[name] for name in shown}
    show_table("The system", cases, headers | {"saidi_change": "SAIDI change"}, most=100)

    loads, first = result.loads, cases.head(_MOST_SIDE_BY_SIDE)
    moved = (
        loads["outage_h_change"].abs().groupby(level="id", sort=False).max().sort_values(ascending=False, kind="stable")
    )
    moved = moved[moved > 1e-9 * loads["outage_h"].max()]  # less is rounding
    if len(moved):
        wide = loads.pivot(columns="case", values="outage_h").loc[moved.index, first.index]
        headers = {"id": "load"} | {place: f"case {place}" for place in first["number"]}
        show_table(
            "Outage time (h/yr) of the loads that differ most", wide.set_axis(list(first["number"]), axis=1), headers
        )


PANEL = "Plans"
COMMANDS: Commands = (
    ("candidates", candidates, "rbts-bus2 --automate-cost 39000 --recloser-cost 105000 --out offered"),
    ("rank", rank, "rbts-bus2/case-e --by ecost"),
    ("compare", compare, "rbts-bus2/case-a rbts-bus2/case-e --with spare-T1,spare-T2"),
)
