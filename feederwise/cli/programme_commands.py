"""The commands for a programme that is filed with a regulator: its schedule, and how sure a plan is."""

from __future__ import annotations

import time
from typing import Annotated

import typer

import feederwise as fw
from feederwise.cli.arguments import AsJson, CaseName, Commands, MapOut, Out, open_case
from feederwise.cli.output import NO_PLAN, deliver, say, show_table
from feederwise.cli.plan_arguments import Gap, money, read_budgets, read_limits, search_progress, time_left_s
from feederwise.cli.progress import Scheduler, Workers, progress
from feederwise.words import INDEX_LABELS, counted, number, percent, short_label
from optimize.solving.defaults import DEFAULT_DRAWS, DEFAULT_GAP, DEFAULT_GAP_OF_A_DRAW, DEFAULT_TIME_LIMIT_S

_LIMIT_HELP = (
    "As for plan, in every year; or a value for each year, as in saidi=1.4,1.3,1.2 or saidi=,,-20%, "
    "with a blank for a year that has none. Repeatable."
)
_TIME_HELP = "Seconds, after which the result so far is given, as at Ctrl-C."
_SAFE = 0.9  # of the draws
_ROWS = 30


def schedule(
    case: CaseName,
    budgets: Annotated[str, typer.Option(metavar="A,B,…", help="The most to spend in each year.")],
    growth: Annotated[float, typer.Option(metavar="SHARE", help="Of the load in each year, such as 0.03.")] = 0.0,
    minimize: Annotated[str, typer.Option(metavar="NAME", help="An index, a sum of them, cost or worth.")] = "saidi",
    limit: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help=_LIMIT_HELP)] = None,
    carry_over: Annotated[bool, typer.Option("--carry-over", help="Money left over may be spent later.")] = False,
    gap: Gap = DEFAULT_GAP,
    time_limit: Annotated[float, typer.Option(help=_TIME_HELP)] = DEFAULT_TIME_LIMIT_S,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Feeders to solve side by side. By default, one on each core.")
    ] = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
    out: MapOut = None,
) -> None:
    """What to buy in which year, as loads grow and limits fall."""
    start, amounts, limits = time.monotonic(), read_budgets(budgets, yearly=True), _read_yearly_limits(limit)
    opened = open_case(case, out, "schedule")
    time_limit = time_left_s(time_limit, start)
    with search_progress() as report:
        result = fw.schedule(
            opened,
            budgets=amounts,
            growth=growth,
            minimize=minimize,
            limits=limits,
            carry_over=carry_over,
            gap=gap,
            time_limit_s=time_limit,
            progress=report,
            workers=workers,
            scheduler=scheduler,
        )
    found = result.status in ("optimal", "feasible")
    deliver(
        result, out if found else None, as_json, lambda: (_show_schedule if found else _show_failure)(result), opened
    )
    if not found:
        raise typer.Exit(NO_PLAN)


def sensitivity(
    case: CaseName,
    budget: Annotated[float, typer.Option(help="The most to spend.")],
    minimize: Annotated[str, typer.Option(metavar="NAME", help="An index, a sum of them, or worth.")] = "saidi",
    factor: Annotated[float, typer.Option(help="Nine draws of a rate in ten lie within this factor.")] = 2.0,
    draws: Annotated[int, typer.Option(metavar="N", help="How many sets of rates are drawn.")] = DEFAULT_DRAWS,
    seed: Annotated[int, typer.Option(metavar="S", help="The same seed gives the same result.")] = 0,
    gap: Gap = DEFAULT_GAP_OF_A_DRAW,
    time_limit: Annotated[float, typer.Option(help=_TIME_HELP)] = DEFAULT_TIME_LIMIT_S,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """How sure a plan is if the failure rates are uncertain, and which of its purchases are safe."""
    start, opened = time.monotonic(), open_case(case, out, "sensitivity")
    time_limit = time_left_s(time_limit, start)
    with progress("draws") as report:
        result = fw.sensitivity(
            opened,
            budget=budget,
            minimize=minimize,
            factor=factor,
            draws=draws,
            seed=seed,
            gap=gap,
            time_limit_s=time_limit,
            workers=workers,
            scheduler=scheduler,
            progress=report,
        )
    deliver(result, out, as_json, lambda: _show_sensitivity(result))


def _read_yearly_limits(texts: list[str] | None) -> dict[str, float | str | list[float | str | None]]:
    parts = [(name + sign, values.split(",")) for name, sign, values in (text.rpartition("=") for text in texts or ())]
    # With each name's first value, so that the names are checked as those of a plan are.
    firsts = read_limits([name + next(filter(str.strip, values), "") for name, values in parts])
    return {
        key: [read_limits([name + each])[key] if each.strip() else None for each in values] if values[1:] else first
        for (key, first), (name, values) in zip(firsts.items(), parts, strict=True)
    }


def _show_schedule(result: fw.Schedule) -> None:
    verdict = "Optimal schedule" if result.status == "optimal" else "Best schedule found, not proven"
    years, spent = result.years, money(result.case, result.cost)
    say(f"{verdict} (gap {result.gap:.3%}): spend {spent} in {counted(len(years), 'year')}", "bold")
    if result.objective == "cost":
        say(f"Its present value is {money(result.case, result.value)}.")
    else:
        sums = f"{number(result.value)}, against {number(result.value_before)} with nothing bought"
        say(f"The discounted sum of {short_label(result.objective)} is {sums}.")
    headers = {"year": "year", "budget": "budget", "cost": "spent", "options": "options"}
    names = [name for name in dict.fromkeys([result.objective, "saidi", "saifi", "ens_kwh"]) if name in INDEX_LABELS]
    for place, name in enumerate(name for name in names if years[f"{name}_before"].any()):
        headers |= {name: INDEX_LABELS[name]} | ({} if place else {f"{name}_before": "if none"})
    show_table("Each year, evaluated afresh", years, headers, len(years))

    bought = result.bought.sort_values(["year", "cost"], ascending=[True, False], kind="stable")
    reduces = bought["action"] == "reduce"
    headers = {"id": "option", "action": "action", "target": "target"}
    headers |= {"field": "field"} if (bought["field"] != "").any() else {}
    headers |= ({"amount": "lowered by"} if reduces.any() else {}) | {"cost": "cost"}
    for year, own in bought.assign(amount=bought["amount"].where(reduces)).groupby("year"):
        show_table(f"Buy in year {year}, dearest first", own, headers)
    if len(result.limits):
        limits = result.limits.assign(room=(result.limits["after"] / result.limits["limit"] - 1).abs())
        headers = {"id": "limit on", "year": "year", "limit": "limit", "before": "if none", "after": "after"}
        show_table("Limits", limits if len(limits) <= _ROWS else limits.sort_values("room"), headers, _ROWS)
    headers = {"id": "limit", "kind": "of", "capacity_kw": "rating (kW)", "year": "year", "ens_kwh": "ENS added (kWh)"}
    for network, title in (("before", "with nothing bought"), ("after", "with the schedule")):
        broken = result.broken_transfers[result.broken_transfers["network"] == network]
        if len(broken):
            show_table(f"Growth first breaks a transfer, {title}", broken[~broken.index.duplicated()], headers)
        elif len(result.broken_transfers):
            say()
            say(f"Growth breaks no transfer {title}.")


def _show_failure(result: fw.Schedule) -> None:
    proven = result.status == "infeasible"
    say("No schedule meets the limits and budgets." if proven else "No schedule was found, and none ruled out.", "bold")
    headers = {"id": "limit on", "year": "year", "limit": "limit", "before": "if none"}
    if len(result.limits):
        limits = result.limits.sort_values("shortfall", ascending=False, kind="stable")
        show_table("Limits", limits, headers | ({"best_reachable": "best, alone"} if proven else {}))


def _show_sensitivity(result: fw.Sensitivity) -> None:
    name, benefit, options = short_label(result.objective), result.spread.loc["benefit"], result.options
    say(f"The plan spends {money(result.case, result.cost)}, and lowers {name} by {number(benefit['planned'])}", "bold")
    within = f"{number(benefit['p5'])} to {number(benefit['p95'])}"
    say(f"In nine of ten of the {counted(result.draws, 'draw')}, it lowers it by {within}.")
    if best := result.spread.at["best_benefit", "mean"]:
        regret = result.spread.at["regret", "mean"]
        say(f"Its mean regret is {number(regret)}: {percent(regret / best)} of what each draw's best plan gains.")
    labels = {"before": "with nothing bought", "after": "with the plan", "benefit": "the plan's benefit"}
    labels |= {"best_benefit": "the best plan's", "regret": "regret", "regret_at_most": "regret, at most"}
    headers = {"figure": "", "planned": "planned", "mean": "mean", "p5": "5%", "p50": "median", "p95": "95%"}
    show_table(INDEX_LABELS.get(result.objective, name), result.spread.rename(index=labels), headers)
    headers = {"id": "option", "action": "action", "target": "target", "percent": "in the best plan (% of draws)"}
    options = options.assign(percent=(100 * options["share_of_draws"]).round(1))
    is_safe = options["share_of_draws"] >= _SAFE
    for title, rows in (
        (f"Safe buys, which {_SAFE:.0%} of the draws or more would make", options[options["in_plan"] & is_safe]),
        ("In the plan, but doubtful, the least sure first", options[options["in_plan"] & ~is_safe][::-1]),
        ("Not in the plan, but best in some draws", options[~options["in_plan"] & (options["percent"] > 0)]),
    ):
        if len(rows):
            show_table(title, rows, headers)


PANEL = "Plans"
COMMANDS: Commands = (
    ("schedule", schedule, "rbts-bus2/case-e --budgets 20000,20000,20000 --growth 0.03 --minimize ens_kwh"),
    ("sensitivity", sensitivity, "cgei --budget 1 --draws 20"),
)
