"""The sections on what to buy: the recommended plan, and what each budget buys."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

import feederwise as fw
from feeder.network.case import contents, radial_network
from feeder.network.graph import find
from feeder.network.targets import ON_BRANCH, ON_DEVICE
from feeder.workers import Progress
from feederwise.report import charts
from feederwise.report.drawing import rounded
from feederwise.report.feeder_sections import largest, main_index
from feederwise.report.page import Block, Chart, Section, Table, Text, Tiles, Widget
from feederwise.words import INDEX_LABELS, label, meaningful, number
from optimize.economics import outage_price
from optimize.offer import Offer
from optimize.question import Objective

GAP = 1e-3
BUDGETS = 9
KNEE = 0.8  # of the gain that any budget can buy


@dataclass(frozen=True)
class Advice:
    plan: fw.Plan
    reason: str
    frontier: fw.Frontier


def advise(
    case: fw.Case,
    system: fw.Indices,
    limits: Mapping[str, float] | None,
    budget: float | None,
    minimize: Objective | None,
    time_limit_s: float,
    progress: Progress | None,
) -> Advice:
    """The plan that was asked for. With no question, the one that is worth most, or else the knee of the frontier."""
    stop: dict[str, Any] = {"gap": GAP, "time_limit_s": time_limit_s}
    index: Objective = main_index(system) if minimize in (None, "cost", "worth") else minimize
    plan, reason = None, ""
    if limits or budget is not None or minimize:
        plan = fw.plan(
            case, limits=limits, budget=budget, minimize=minimize or (None if budget is None else index), **stop
        )
        reason = _question(plan, budget)
    elif outage_price(case) and len((worth := fw.plan(case, minimize="worth", **stop)).bought):
        plan, reason = worth, _question(worth, None)

    most = fw.plan(case, minimize=index, **stop).cost if plan is None or not plan.cost else 2.5 * (budget or plan.cost)
    budgets = {float(f"{most * (step / BUDGETS) ** 2:.2g}") for step in range(BUDGETS)} | {most}
    frontier = fw.frontier(
        case, budgets=budgets | ({plan.cost} if plan else set()), minimize=index, **stop, progress=progress
    )
    if plan is None:
        values = frontier.points["value"].dropna()
        knee = values.index[(values.iloc[0] - values) >= KNEE * (values.iloc[0] - values.iloc[-1])][0]
        plan = fw.plan(case, budget=knee, minimize=index, **stop)
        reason = "Nothing pays for itself at the case's price of outages. " * bool(outage_price(case))
        reason += f"No budget was given, so this is the least one shown that buys {KNEE:.0%} of the possible gain."
    return Advice(plan, reason, frontier)


def _question(plan: fw.Plan, budget: float | None) -> str:
    if plan.objective == "cost":
        return "It is the cheapest way to meet the limits."
    if plan.objective == "worth":
        return "It has the least sum of its own annual cost and the cost of outages."
    within = "" if budget is None else f" within a budget of {number(budget)}"
    within += " that meets the limits" * bool(len(plan.limits))
    return f"It has the least {label(plan.objective).split(' (')[0]}{within}."


def recommendation(plan: fw.Plan, reason: str = "") -> tuple[Block, ...]:
    """A few lines for the top of the page."""
    money, by = plan.case.settings.get("currency", ""), main_index(plan.before)
    if plan.status in ("infeasible", "unknown"):
        return (Text(f"No plan is recommended: {plan.warnings[-1].message}.", "callout"),)
    if not len(plan.bought):
        return (Text(f"The recommended plan is to buy nothing. {reason}", "callout"),)
    before, after = getattr(plan.before, by), getattr(plan.after, by)
    change = f"{label(by).split()[0]} from {number(before)} to {number(after)}"
    bought = f"{len(plan.bought):,} option{'s' * (len(plan.bought) > 1)} for {number(plan.cost)} {money}".rstrip()
    proof = f"It is proven optimal, to within {plan.gap:.2%}." if plan.gap else "It is proven optimal."
    if plan.status != "optimal" or plan.method == "linear":
        proof = "It is not proven optimal" + (f": the bound is {plan.gap:.1%} lower." if plan.gap else ".")
    return (Text(f"The recommended plan buys {bought}, and takes {change}. {reason} {proof}", "callout"),)


def plan_section(plan: fw.Plan, before: fw.Evaluation | None = None) -> Section:
    money, by, economics = plan.case.settings.get("currency", ""), main_index(plan.before), plan.economics
    blocks: list[Block] = []
    if len(plan.bought):
        gain = 1 - getattr(plan.after, by) / getattr(plan.before, by) if getattr(plan.before, by) else 0.0
        tiles = [
            ("Cost", number(plan.cost), money),
            (label(by).split()[0], f"{-gain:+.1%}".replace("-", "−"), "against today"),
        ]
        tiles.append(("Annualised cost", number(economics.annualised_cost), f"{money} a year"))
        if economics.annual_benefit is not None and economics.net_present_value is not None:
            tiles.append(("Benefit", number(economics.annual_benefit), f"{money} a year"))
            value = number(economics.net_present_value).replace("-", "−")
            tiles.append(("Net present value", value, f"over {economics.horizon_years:g} years"))
        is_proven = plan.status == "optimal" and plan.method == "exact"
        tiles.append(
            ("Proof", "optimal" if is_proven else "not proven", f"gap {plan.gap:.2%}" * (plan.method == "exact"))
        )
        reduces = plan.bought["action"] == "reduce"
        bought = largest(plan.bought.assign(amount=plan.bought["amount"].where(reduces)), "cost")
        columns = {"id": "option", "action": "", "target": ""} | ({"amount": "lowered by"} if reduces.any() else {})
        indices = pd.DataFrame({"before": asdict(plan.before), "after": asdict(plan.after)}).loc[
            meaningful(plan.before)
        ]
        blocks += [Tiles(tiles), Table.of("What it buys", bought, columns | {"cost": ""}, bar="cost")]
        blocks.append(Table.of("The system, evaluated afresh", indices.rename(index=INDEX_LABELS).rename_axis("index")))
    if len(plan.limits):
        names = ["limit", "before", "after" if plan.status != "infeasible" else "best_reachable"]
        blocks.append(Table.of("Limits", plan.limits, {"id": "limit on"} | dict.fromkeys(names, "")))
    if before is not None and len(plan.bought) and len(before.feeders) > 1:
        now = largest(before.feeders, by)[by]
        series = {"today": now, "with the plan": fw.evaluate(plan.case).feeders[by].reindex(now.index)}
        title = "Each feeder" if len(now) <= charts.MOST_BARS else f"The {charts.MOST_BARS} worst feeders"
        blocks.append(Chart(charts.bars(title, label(by), series), is_wide=not len(plan.limits)))
    return Section("The plan", blocks or [Text("Nothing is bought.")])


def frontier_chart(frontier: fw.Frontier) -> Any:
    budget = f"budget {frontier.case.settings.get('currency', '')}".strip()
    values = {frontier.objective: frontier.points["value"].dropna()}
    return charts.lines("The best that each budget can buy", budget, label(frontier.objective), values)


def frontier_section(frontier: fw.Frontier, slider: Widget | None = None) -> Section:
    names = [name for name in ("saidi", "saifi", "ens_kwh") if name in meaningful(frontier.before)]
    columns = {"budget": "", "cost": "spent", "options": ""} | dict.fromkeys([*names, "status", "gap"], "")
    points = Table.of("Every budget", frontier.points, columns, shown=2 * BUDGETS)
    chart = Chart(frontier_chart(frontier), is_wide=True, name="frontier")
    return Section("What each budget buys", [*([slider] if slider else []), chart, points])


def slider(advice: Advice, before: fw.Evaluation) -> Widget:
    """For each budget: what to light up, each section's outage time, and each feeder before and after."""
    frontier, by = advice.frontier, main_index(before.system)
    offer, stops = Offer(frontier.case), []
    whole = offer.purchases(np.ones(len(offer.projects)))["amount"]
    points = frontier.points.dropna(subset="cost")
    for budget, point in points.iterrows():
        bought = frontier.bought[frontier.bought["budget"] == budget]
        share = (bought["amount"] / whole).reindex(whole.index).fillna(0).clip(upper=1).to_numpy()
        after = fw.evaluate(offer.trial(share))
        feeders = pd.DataFrame({"today": before.feeders[by], "after": after.feeders[by]}).rename_axis("id")
        feeders = largest(feeders.assign(saved=feeders["today"] - feeders["after"]), "saved")
        stops.append(
            {
                "budget": budget,
                "value": point["value"],
                "summary": _summary(frontier, budget, point, after.system),
                "outage_h": rounded(after.sections["outage_h"].reindex(before.sections.index), 4),
                "tables": [
                    vars(
                        Table.of(
                            f"{label(by)} of each feeder",
                            feeders,
                            {"id": "feeder", "today": "", "after": "", "saved": ""},
                            shown=6,
                        )
                    ),
                    vars(Table.of("Bought", largest(bought, "cost"), {"id": "option", "cost": ""}, shown=6)),
                ],
                **_lit(offer, share),
            }
        )
    start = int(np.abs(points["cost"] - advice.plan.cost).argmin()) if len(points) else 0
    return Widget("slider", {"stops": stops, "start": start})


def _summary(frontier: fw.Frontier, budget: float, point: pd.Series, after: fw.Indices) -> str:
    money, by = frontier.case.settings.get("currency", ""), main_index(after)
    spent = (
        f"{number(budget)} {money}".rstrip() + f" buys {point['options']:,.0f} option{'s' * (point['options'] != 1)}"
    )
    change = f"{label(by)} goes from {number(getattr(frontier.before, by))} to {number(getattr(after, by))}"
    return f"{spent}, and {change}. {'Proven optimal' if point['status'] == 'optimal' else 'Not proven optimal'}."


def _lit(offer: Offer, share: Any) -> dict[str, Any]:
    """The sections and devices that change, and the devices and ties that are new."""
    graph, targets, bought = contents(offer.case).graph, offer.targets, share[offer.projects.of_row] > 0
    assert graph is not None
    changed = {
        name: np.unique(
            offer.position[bought & offer.changes & (targets.table == code) & (offer.position < offer.own_count(name))]
        )
        for name, code in (("branches", ON_BRANCH), ("devices", ON_DEVICE))
    }
    improved = contents(offer.trial(share)).tables
    devices, ties = (improved[name].frame().iloc[offer.own_count(name) :] for name in ("devices", "branches"))
    section = (
        find(radial_network(offer.case).sections.ids, devices["branch"].to_numpy(dtype=object))
        if len(devices)
        else np.arange(0)
    )
    at = find(graph.node_ids, devices["at"].to_numpy(dtype=object)) if len(devices) else section
    added = zip(
        devices["id"],
        devices["kind"],
        section.tolist(),
        (graph.ends[1, section] == at).astype(int).tolist(),
        strict=True,
    )
    ends = np.array([find(graph.node_ids, ties[end].to_numpy(dtype=object)) for end in ("from", "to")])
    return {
        "sections": changed["branches"].tolist(),
        "devices": changed["devices"].tolist(),
        "added": [each for each in added if each[2] >= 0],
        "ties": ends.T.tolist(),
    }
