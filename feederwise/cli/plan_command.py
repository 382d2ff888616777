"""The commands that plan: for one question, and over a range of budgets."""

from __future__ import annotations

import math
import time
from dataclasses import asdict
from enum import StrEnum
from typing import Annotated

import pandas as pd
import typer

import feederwise as fw
from feederwise.cli.arguments import AsJson, CaseName, Commands, MapOut, Out, open_case
from feederwise.cli.output import NO_PLAN, ROWS_SHOWN, deliver, say, show_table
from feederwise.cli.plan_arguments import (
    Gap,
    Limits,
    Schemes,
    money,
    read_budgets,
    read_fields,
    read_limits,
    search_progress,
    time_left_s,
)
from feederwise.cli.progress import Scheduler, Workers, progress
from feederwise.words import INDEX_LABELS, label, meaningful, number
from optimize.solving.defaults import DEFAULT_GAP, DEFAULT_TIME_LIMIT_S

_MINIMIZE_HELP = (
    "An index; a sum such as 'saidi + 0.5*saifi'; cost; or worth, which is annualised cost plus the cost of outages. "
    "By default saidi with a budget, else cost."
)
_MOST_CHANGED = 40


class _Shown(StrEnum):
    SECTIONS = "sections"


def plan(
    case: CaseName,
    limit: Limits = None,
    budget: Annotated[float | None, typer.Option(help="The most to spend.")] = None,
    minimize: Annotated[str | None, typer.Option(metavar="NAME", help=_MINIMIZE_HELP)] = None,
    scheme: Schemes = None,
    linear: Annotated[bool, typer.Option("--linear", help="The first-order plan, which may fall short.")] = False,
    gap: Gap = DEFAULT_GAP,
    time_limit: Annotated[
        float, typer.Option(help="Seconds, after which the best so far is given, as at Ctrl-C.")
    ] = DEFAULT_TIME_LIMIT_S,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Feeders to solve side by side. By default, one on each core.")
    ] = None,
    scheduler: Scheduler = None,
    show: Annotated[
        _Shown | None, typer.Option(case_sensitive=False, help="List every section before and after, changed or not.")
    ] = None,
    as_json: AsJson = False,
    out: MapOut = None,
) -> None:
    """The cheapest way to meet limits, the best use of a budget, or what is worth buying."""
    start, limits = time.monotonic(), read_limits(limit)
    opened = open_case(case, out, "plan")
    time_limit = time_left_s(time_limit, start)
    with search_progress() as report:
        result = fw.plan(
            opened,
            limits=limits,
            budget=budget,
            minimize=minimize,
            schemes=[read_fields(fw.Scheme, "--scheme", text) for text in scheme or ()],
            linear=linear,
            gap=gap,
            time_limit_s=time_limit,
            progress=report,
            workers=workers,
            scheduler=scheduler,
        )
    found = result.status in ("optimal", "feasible")
    deliver(
        result,
        out if found else None,
        as_json,
        lambda: _show_plan(result, every_section=bool(show)) if found else _show_failure(result),
        opened,
    )
    if not found:
        raise typer.Exit(NO_PLAN)


def frontier(
    case: CaseName,
    budgets: Annotated[str | None, typer.Option(metavar="A,B,…", help="The budgets, in place of even steps.")] = None,
    max_budget: Annotated[
        float | None, typer.Option(help="The largest budget. By default, the cost of the best plan of all.")
    ] = None,
    points: Annotated[
        int | None, typer.Option(help="How many even budgets, both ends included. By default 11.")
    ] = None,
    minimize: Annotated[str, typer.Option(metavar="NAME", help="An index, a sum of them, or worth.")] = "saidi",
    limit: Limits = None,
    gap: Gap = DEFAULT_GAP,
    time_limit: Annotated[float, typer.Option(help="Seconds for each budget.")] = DEFAULT_TIME_LIMIT_S,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """The best that each of a range of budgets can buy."""
    limits, amounts = read_limits(limit), None if budgets is None else read_budgets(budgets)
    opened = open_case(case, out, "frontier")
    with progress("budgets") as report:
        result = fw.frontier(
            opened,
            budgets=amounts,
            max_budget=max_budget,
            points=points,
            minimize=minimize,
            limits=limits,
            gap=gap,
            time_limit_s=time_limit,
            workers=workers,
            scheduler=scheduler,
            progress=report,
        )
    deliver(result, out, as_json, lambda: _show_frontier(result))
    if result.points["cost"].isna().all():
        raise typer.Exit(NO_PLAN)


def _show_frontier(result: fw.Frontier) -> None:
    headers = {"budget": "budget", "cost": "spent", "options": "options"}
    headers["value"] = INDEX_LABELS.get(result.objective, result.objective)
    others = [
        name for name in ("saidi", "saifi", "ens_kwh") if name != result.objective and name in meaningful(result.before)
    ]
    headers |= {name: INDEX_LABELS[name] for name in others} | {"status": "status"}
    headers |= {"gap": "gap (%)"} if (result.points["status"] == "feasible").any() else {}
    points = result.points.assign(gap=100 * result.points["gap"])
    show_table(f"The least {result.objective} at each budget", points, headers, most=60)


def _show_economics(result: fw.Plan) -> None:
    economics, case = result.economics, result.case
    if result.before.avg_kw and len(result.bought):
        worth = "" if result.ens_value_saved is None else f", worth {money(case, result.ens_value_saved)}"
        say(f"ENS saved: {number(result.ens_kwh_saved)} kWh a year{worth}.")
    if economics.annual_benefit is None or economics.net_present_value is None or not result.cost:
        return
    benefit, cost, present = (
        money(case, each) for each in (economics.annual_benefit, economics.annualised_cost, economics.net_present_value)
    )
    say(f"A year's benefit is {benefit}, against an annualised cost of {cost}.")
    # Payback counts no interest, so it may fall within the horizon of a plan that loses money.
    years = economics.payback_years if economics.payback_years and economics.net_present_value >= 0 else math.inf
    payback = (
        f"pays back in {years:.3g} years" if years <= economics.horizon_years else "does not pay back in that time"
    )
    say(f"Its net present value over {economics.horizon_years:g} years is {present}, and it {payback}.")


def _why_nothing(result: fw.Plan) -> str:
    if result.status != "optimal":
        return "Nothing was found that does better than buying nothing."
    reasons = {"cost": "The limits are met already.", "worth": "Nothing that may be bought is worth its cost."}
    return reasons.get(result.objective, f"Nothing that may be bought lowers {result.objective}.")


def _show_sections(sections: pd.DataFrame, every: bool) -> None:
    """The sections and the times that the plan changes or, if asked, every section with each time that is used."""
    from optimize.studies.result import SECTION_TIMES, changes_in

    changes = changes_in(sections)
    times = [
        name for name in SECTION_TIMES if (sections.filter(like=name) if every else changes[[name]]).any(axis=None)
    ]
    if not every:
        sections = sections[changes[["fault_rate", *times]].any(axis="columns")]

    def written(name: str) -> pd.Series:
        before, after = (sections[f"{name}_{when}"].map(number) for when in ("before", "after"))
        return after.where(~changes[name], before.replace("", "none") + " -> " + after)

    if len(sections):
        headers = {name: label(name) for name in ("fault_rate", *times, "failure_rate", "duration_h", "outage_h")}
        table = pd.DataFrame({name: written(name) for name in headers})
        title = "Sections, before -> after" if every else "Sections that change, before -> after"
        show_table(title, table, {"id": "section"} | headers, len(table) if every else _MOST_CHANGED, figures=headers)


def _show_plan(result: fw.Plan, *, every_section: bool) -> None:
    if result.method == "linear":
        verdict = "First-order plan" + ("" if result.meets_limits else ", which falls short of its limits")
    else:
        verdict = (
            f"{'Optimal plan' if result.status == 'optimal' else 'Best plan found, not proven'} (gap {result.gap:.3%})"
        )
    loses = (result.economics.net_present_value or 0) < 0
    say(f"{verdict}: spend {money(result.case, result.cost)}{', which does not pay' * loses}", "bold")
    _show_economics(result)
    if result.marginal_gain is not None and result.objective != "cost":
        more = money(result.case, 1)
        say(f"At the margin, each further {more} lowers {result.objective} by {number(result.marginal_gain)}.")

    if len(result.bought):
        bought = result.bought.sort_values("cost", ascending=False, kind="stable")
        reduces = bought["action"] == "reduce"
        headers = {"id": "option", "action": "action", "target": "target"}
        headers |= {"field": "field"} if (bought["field"] != "").any() else {}
        headers |= {"amount": "lowered by"} if reduces.any() else {}
        show_table(
            "Buy, dearest first", bought.assign(amount=bought["amount"].where(reduces)), headers | {"cost": "cost"}
        )
    else:
        say(_why_nothing(result))
    _show_sections(result.sections, every_section)
    if len(result.limits):
        headers = {"id": "limit on", "scope": "of", "limit": "limit", "before": "before", "after": "after"}
        headers |= {} if result.meets_limits else {"shortfall": "shortfall"}
        headers |= (
            {"marginal_cost": f"marginal {result.objective}"} if result.limits["marginal_cost"].notna().any() else {}
        )
        limits = result.limits.assign(room=(result.limits["after"] / result.limits["limit"] - 1).abs())
        show_table(
            "Limits",
            limits.sort_values(["shortfall", "marginal_cost", "room"], ascending=[False, False, True]),
            headers,
            most=max(ROWS_SHOWN, int((limits["marginal_cost"] > 0).sum())),
        )
    if len(result.schemes):
        headers = {name: name.replace("_", " ") for name in result.schemes}
        show_table("Schemes: a year's payment, of which a penalty is positive", result.schemes, headers)
    indices = pd.DataFrame({"before": asdict(result.before), "after": asdict(result.after)})
    indices = indices.loc[meaningful(result.before)].rename(index=INDEX_LABELS).rename_axis("index")
    show_table("The system, evaluated afresh", indices, {"index": "index", "before": "before", "after": "after"})


def _show_failure(result: fw.Plan) -> None:
    proven = result.status == "infeasible"
    say("No plan meets the limits." if proven else "No plan was found, and none was ruled out.", "bold")
    headers = {"id": "limit on", "scope": "of", "limit": "limit", "before": "now"} | (
        {"best_reachable": "best, alone"} if proven else {}
    )
    if len(result.limits):
        show_table("Limits", result.limits.sort_values("shortfall", ascending=False), headers)


PANEL = "Plans"
COMMANDS: Commands = (
    ("plan", plan, "rbts-bus2 --limit saidi=1.2 --limit LP9.outage_h=0.4"),
    ("frontier", frontier, "rbts-bus2/case-e --max-budget 200000 --points 5"),
)
