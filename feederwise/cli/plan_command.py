"""The command that plans."""

from __future__ import annotations

from dataclasses import asdict
from typing import Annotated

import pandas as pd
import typer

import feederwise as fw
from feederwise.cli.arguments import AsJson, CaseName, Commands, Out, open_case
from feederwise.cli.output import INDEX_LABELS, NO_PLAN, deliver, number, say, show_table
from feederwise.cli.radial_commands import meaningful
from optimize.limits import FROM_BELOW
from optimize.planning import DEFAULT_GAP, DEFAULT_TIME_LIMIT_S

_LIMIT_HELP = (
    "Such as saidi=1.2, S16.saidi=1.2 (a feeder), L22.outage_h=2.5 (a load or section) "
    "or '*.outage_h=4' (every load). Repeatable."
)


def plan(
    case: CaseName,
    limit: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help=_LIMIT_HELP)] = None,
    budget: Annotated[float | None, typer.Option(help="The most to spend.")] = None,
    minimize: Annotated[
        str | None, typer.Option(metavar="NAME", help="An index, or cost. By default saidi with a budget, else cost.")
    ] = None,
    linear: Annotated[bool, typer.Option("--linear", help="The first-order plan, which may fall short.")] = False,
    gap: Annotated[float, typer.Option(help="Optimal means proven within this share of the best.")] = DEFAULT_GAP,
    time_limit: Annotated[
        float, typer.Option(help="Seconds, after which the best so far is given.")
    ] = DEFAULT_TIME_LIMIT_S,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """The cheapest way to meet limits, or the best use of a budget."""
    limits = _read_limits(limit or [])
    opened = open_case(case, out, "plan")
    result = fw.plan(
        opened, limits=limits, budget=budget, minimize=minimize, linear=linear, gap=gap, time_limit_s=time_limit
    )
    found = result.status in ("optimal", "feasible")
    deliver(result, out if found else None, as_json, lambda: _show_plan(result) if found else _show_failure(result))
    if not found:
        raise typer.Exit(NO_PLAN)


def _read_limits(texts: list[str]) -> dict[str, float]:
    limits: dict[str, float] = {}
    problems = []
    for text in texts:
        name, _, value = (part.strip() for part in text.rpartition("="))
        name, sign = name.rstrip("<> "), name[-1:]
        if sign == ("<" if name.lower().endswith(FROM_BELOW) else ">"):
            remedy = "Write NAME=NUMBER: asai and availability are limited from below, all others from above"
            problems.append(fw.Problem("the sign points the wrong way", remedy, column="--limit", value=text))
        if name in limits:
            problems.append(fw.Problem("this index has a limit already", "Keep one", column="--limit", value=text))
        try:
            limits[name] = float(value if name else "")
        except ValueError:
            remedy = "Write NAME=NUMBER, such as saidi=1.2 or L22.outage_h=2.5"
            problems.append(fw.Problem("this is not a limit", remedy, column="--limit", value=text))
    if problems:
        raise fw.InputError(problems)
    return limits


def _show_plan(result: fw.Plan) -> None:
    def money(amount: float) -> str:
        return f"{number(amount)} {result.case.settings.get('currency', '')}".rstrip()

    if result.method == "linear":
        verdict = "First-order plan" + ("" if result.meets_limits else ", which falls short of its limits")
    else:
        verdict = (
            f"{'Optimal plan' if result.status == 'optimal' else 'Best plan found, not proven'} (gap {result.gap:.3%})"
        )
    say(f"{verdict}: spend {money(result.cost)}", "bold")
    if result.before.avg_kw:
        worth = "" if result.ens_value_saved is None else f", worth {money(result.ens_value_saved)}"
        say(f"ENS saved: {number(result.ens_kwh_saved)} kWh a year{worth}.")
    if result.marginal_gain is not None and result.objective != "cost":
        say(f"At the margin, each further {money(1)} lowers {result.objective} by {number(result.marginal_gain)}.")

    if len(result.bought):
        headers = {"id": "option", "target": "branch", "field": "field", "amount": "lowered by", "cost": "cost"}
        show_table("Buy, dearest first", result.bought.sort_values("cost", ascending=False, kind="stable"), headers)
    else:
        say("Nothing is worth buying." if result.objective != "cost" else "The limits are met already.")
    if len(result.limits):
        headers = {"id": "limit on", "scope": "of", "limit": "limit", "before": "before", "after": "after"}
        headers |= {} if result.meets_limits else {"shortfall": "shortfall"}
        headers["marginal_cost"] = f"marginal {result.objective}"
        show_table("Limits", result.limits.sort_values(["shortfall", "marginal_cost"], ascending=False), headers)
    indices = pd.DataFrame({"before": asdict(result.before), "after": asdict(result.after)})
    indices = indices.loc[meaningful(result.before)].rename(index=INDEX_LABELS).rename_axis("index")
    show_table("The system, evaluated afresh", indices, {"index": "index", "before": "before", "after": "after"})


def _show_failure(result: fw.Plan) -> None:
    proven = result.status == "infeasible"
    say("No plan meets the limits." if proven else "No plan was found, and none was ruled out.", "bold")
    headers = {"id": "limit on", "scope": "of", "limit": "limit", "before": "now"} | (
        {"best_reachable": "best, alone"} if proven else {}
    )
    show_table("Limits", result.limits.sort_values("shortfall", ascending=False), headers)


PANEL = "Plans"
COMMANDS: Commands = (("plan", plan, "rbts-bus2 --limit saidi=1.2 --limit LP9.outage_h=0.4"),)
