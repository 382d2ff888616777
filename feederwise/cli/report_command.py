"""The command that writes a report."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import feederwise as fw
from feeder.tables.results import problem_records
from feederwise.cli.arguments import AsJson, CaseName, Commands
from feederwise.cli.output import print_json, show_problems, wrote
from feederwise.cli.plan_arguments import AsMesh, Limits, read_budgets, read_limits
from feederwise.cli.progress import progress


def report(
    case: CaseName,
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="The page to write.")],
    limit: Limits = None,
    budget: Annotated[float | None, typer.Option(help="The most that the plan may spend.")] = None,
    minimize: Annotated[
        str | None, typer.Option(metavar="NAME", help="What that plan makes least, as in plan.")
    ] = None,
    budgets: Annotated[
        str | None, typer.Option(metavar="A,B,…", help="A budget for each year: the page shows a schedule.")
    ] = None,
    growth: Annotated[float, typer.Option(metavar="SHARE", help="Of the load in each of those years.")] = 0.0,
    draws: Annotated[
        int | None, typer.Option(metavar="N", help="Try the plan on so many draws of the rates, as in sensitivity.")
    ] = None,
    years: Annotated[
        int | None, typer.Option(metavar="N", help="Years to simulate: by default 2,000; 0 for none.")
    ] = None,
    time_limit: Annotated[
        float, typer.Option(help="Seconds for that plan. Ten other budgets get a fifth each.")
    ] = 20.0,
    mesh: AsMesh = False,
    title: Annotated[str | None, typer.Option(help="By default, the case's name.")] = None,
    as_json: AsJson = False,
) -> None:
    """One page on a case, to send or to print as a PDF. Any other study's --out may be a .html file too."""
    limits, opened = read_limits(limit), fw.load(case)
    with progress("budgets") as report:
        warnings = fw.write_report(
            opened,
            out,
            title=title,
            limits=limits,
            budget=budget,
            minimize=minimize,
            budgets=None if budgets is None else read_budgets(budgets),
            growth=growth,
            draws=draws,
            years=years,
            time_limit_s=time_limit,
            mesh=mesh,
            progress=report,
        )
    if as_json:
        print_json({"path": str(out), "warnings": problem_records(warnings), "version": fw.__version__})
    show_problems(warnings)
    wrote(out)


PANEL = "Feeders"
COMMANDS: Commands = (("report", report, "cgei --limit L22.outage_h=2.5 --out cgei.html"),)
