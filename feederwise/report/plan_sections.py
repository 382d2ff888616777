"""The sections on what to buy: the recommended plan, and what each budget buys."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import pandas as pd

import feederwise as fw
from feederwise.report import charts
from feederwise.report.feeder_sections import largest, money
from feederwise.report.page import Block, Chart, PageTable, Section, Text, Tiles, Widget
from feederwise.words import INDEX_LABELS, counted, label, meaningful, number, percent, short_label
from optimize.studies.recommendation import BUDGETS, KNEE, Recommendation, main_index

_MOST_CHANGES_TOLD = 3
_STATUS_WORDS = {"feasible": "not proven", "infeasible": "no plan", "unknown": "none found"}


def recommendation(plan: fw.Plan, reason: str = "") -> Text:
    """A few lines for the top of the page."""
    if plan.status in ("infeasible", "unknown"):
        return Text(f"No plan is recommended: {plan.warnings[-1].message}.", "callout")
    deed = "is to buy nothing"
    if len(plan.bought):
        limits = plan.limits
        mended = limits[(limits["before"] - limits["limit"]) * (limits["after"] - limits["before"]) < 0]
        deed = purchase(len(plan.bought), plan.cost, plan.case)
        deed += changes(plan.before, plan.after, plan.objective, mended)
    elif plan.objective == "cost" and plan.meets_limits:
        deed += ", since the limits are met already"
    how_far = proof(plan.status, plan.gap) if plan.method == "exact" else "It is first-order, and not proven optimal."
    return Text(" ".join(filter(None, [f"The recommended plan {deed}.", reason, how_far])), "callout")


def purchase(options: int, cost: float, case: fw.Case) -> str:
    return f"buys {counted(options, 'option')} for {money(cost, case)}"


def changes(before: fw.Indices, after: fw.Indices, objective: str, limits: pd.DataFrame | None = None) -> str:
    """The end of a sentence, on the main index and on what was aimed at."""
    names = [name for name in (main_index(before), objective) if name in meaningful(before)]
    pairs = {name: (getattr(before, name), getattr(after, name)) for name in names}
    if limits is not None:
        pairs |= dict(zip(limits.index, zip(limits["before"], limits["after"], strict=True), strict=True))
    told = [f"{short_label(name)} from {number(old)} to {number(new)}" for name, (old, new) in pairs.items()]
    return f", and takes {' and '.join(told[:_MOST_CHANGES_TOLD])}" if told else ""


def proof(status: str, gap: float | None) -> str:
    if status == "optimal":
        return f"It is proven optimal, to within {percent(gap)}." if gap else "It is proven optimal."
    return "It is not proven optimal" + (f": one up to {percent(gap)} better may exist." if gap else ".")


def plan_section(plan: fw.Plan, before: fw.Evaluation | None = None) -> Section:
    blocks: list[Block] = [_tiles(plan), *_purchases(plan)] if len(plan.bought) else [Text("Nothing is bought.")]
    if len(plan.limits):
        names = ["limit", "before", "after" if plan.status != "infeasible" else "best_reachable"]
        blocks.append(PageTable.of("Limits", plan.limits, {"id": "limit on"} | dict.fromkeys(names, "")))
    if before is not None and len(plan.bought) and len(before.feeders) > 1 and meaningful(plan.before):
        by = main_index(plan.before)
        now = largest(before.feeders, by)[by]
        series = {"today": now, "with the plan": fw.evaluate(plan.case).feeders[by].reindex(now.index)}
        title = "Each feeder" if len(now) <= charts.MOST_BARS else f"The {charts.MOST_BARS} worst feeders"
        blocks.append(Chart(charts.bars(title, label(by), series), is_wide=not len(plan.limits)))
    return Section("The plan", blocks)


def _tiles(plan: fw.Plan) -> Tiles:
    currency, by, economics = plan.case.settings.get("currency", ""), main_index(plan.before), plan.economics
    tiles = [("Cost", number(plan.cost), currency)]
    if today := getattr(plan.before, by):
        tiles.append((short_label(by), f"{getattr(plan.after, by) / today - 1:+.1%}", "against today"))
    tiles.append(("Annualised cost", number(economics.annualised_cost), f"{currency} a year"))
    if economics.annual_benefit is not None and economics.net_present_value is not None:
        tiles.append(("Benefit", number(economics.annual_benefit), f"{currency} a year"))
        years = f"{currency} over {economics.horizon_years:g} years"
        tiles.append(("Net present value", number(economics.net_present_value), years))
    gap = plan.gap if plan.method == "exact" else None
    verdict = "optimal" if plan.status == "optimal" and gap is not None else "not proven"
    tiles.append(("Proof", verdict, "" if gap is None else f"gap {percent(gap)}"))
    return Tiles([(name, value.replace("-", "−"), unit) for name, value, unit in tiles])


def _purchases(plan: fw.Plan) -> list[PageTable]:
    reduces = plan.bought["action"] == "reduce"
    bought = largest(plan.bought.assign(amount=plan.bought["amount"].where(reduces)), "cost")
    columns = {"id": "option", "action": "", "target": ""}
    columns |= {"field": "", "amount": "lowered by"} if reduces.any() else {}
    indices = pd.DataFrame({"before": asdict(plan.before), "after": asdict(plan.after)}).loc[meaningful(plan.before)]
    tables = [
        PageTable.of("What it buys", bought, columns | {"cost": ""}, bar="cost"),
        _changed_sections(plan),
        PageTable.of("The system, evaluated afresh", indices.rename(index=INDEX_LABELS).rename_axis("index")),
    ]
    return [table for table in tables if table.total]


def _changed_sections(plan: fw.Plan) -> PageTable:
    from optimize.studies.result import SECTION_TIMES, changes_in

    own = changes_in(plan.sections)[["fault_rate", *SECTION_TIMES]]
    names = [*own.columns[own.any()], "outage_h"]
    columns = {f"{name}_{when}": f"{label(name)}, {when}" for name in names for when in ("before", "after")}
    return PageTable.of("Sections that change", plan.sections[own.any(axis="columns")], {"id": "section"} | columns)


def _frontier_chart(frontier: fw.Frontier) -> Any:
    """Between two budgets, only options that can be bought in part are sure to give more than the lower one does."""
    currency = frontier.case.settings.get("currency", "")
    return charts.lines(
        "The best found for each budget",
        f"budget ({currency})" if currency else "budget",
        INDEX_LABELS.get(frontier.objective, frontier.objective),
        {frontier.objective: frontier.points["value"].dropna()},
        steps=bool((frontier.case.options["action"] != "reduce").any()),
    )


def frontier_section(frontier: fw.Frontier, slider: Widget | None = None, note: str = "") -> Section:
    names = dict.fromkeys(["saidi", "saifi", "ens_kwh", frontier.objective])
    columns = {"budget": "", "cost": "spent", "options": ""}
    columns |= {name: "" for name in names if name in meaningful(frontier.before)}
    columns |= {} if frontier.objective in columns else {"value": frontier.objective}
    points = frontier.points.assign(gap=100 * frontier.points["gap"]).replace({"status": _STATUS_WORDS})
    blocks: list[Block] = [Text(note, "note")] if note else []
    blocks += [slider] if slider else []
    blocks.append(Chart(_frontier_chart(frontier), is_wide=True, name="frontier"))
    blocks.append(PageTable.of("Every budget", points, columns | {"status": "", "gap": "gap (%)"}, shown=2 * BUDGETS))
    return Section("What each budget buys", blocks)


def reason(chosen: Recommendation, budget: float | None) -> str:
    if not chosen.is_knee:
        return _aim(chosen.plan, budget)
    text = "Nothing was found that pays for itself at the case's price of outages. " * chosen.none_pays
    return text + f"No budget was given, so it takes the least one shown that brings {KNEE:.0%} of the largest gain."


def _aim(plan: fw.Plan, budget: float | None) -> str:
    """What was sought. Whether it was reached is for the proof to say."""
    aims = {"cost": "the least cost", "worth": "the least sum of annual cost and the cost of outages"}
    aim = aims.get(plan.objective) or f"the least {short_label(plan.objective)}"
    bounds = ["the limits"] if len(plan.limits) else []
    if budget is not None:
        bounds.append(f"a budget of {money(budget, plan.case)}")
    return f"The aim is {aim}" + (f" within {' and '.join(bounds)}." if bounds else ".")
