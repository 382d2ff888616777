"""The sections behind page one: the work in full, a programme's years, the draws, and what each budget buys."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

import feederwise as fw
from feederwise.report import aims, order_tables
from feederwise.report.charts import MOST_BARS, Bars, Lines
from feederwise.report.decision import Decision, by_feeder
from feederwise.report.feeder_sections import largest
from feederwise.report.orders import OrderBook
from feederwise.report.page import Block, PageTable, Section, Text
from feederwise.report.units import (
    MEANINGS,
    NO_CURRENCY,
    FigureFormat,
    amounts,
    counted,
    money,
    percent,
    sentence,
    span,
    unit_of,
)
from feederwise.report.wording import meaning
from feederwise.words import meaningful
from optimize.options.candidate_set import CandidateSet
from optimize.studies.recommendation import BUDGETS
from optimize.studies.result import SECTION_TIMES, changes_in

MOST_RANKED = 5_000
_PROOFS = {"optimal": "yes", "feasible": "no", "infeasible": "no plan exists", "unknown": "none found"}


def work_section(decision: Decision) -> Section:
    result, blocks = decision.result, list[Block]()
    if has_list := len(result.bought) and not order_tables.fits_on_page_one(decision):
        blocks.append(order_tables.each_order(decision))
    if not isinstance(result, fw.Sensitivity) and len(result.limits):
        blocks.append(limits_table(result.limits, decision.currency, result.status))
    if isinstance(result, fw.Plan) and len(result.bought):
        blocks += _changed_sections(result)
    if len(result.bought) and len(decision.before.feeders) > 1 and meaningful(decision.before.system):
        feeders = largest(by_feeder(decision.before, decision.after, decision.index), "today")
        title = "Each feeder" if len(feeders) <= MOST_BARS else f"The {MOST_BARS} worst feeders"
        blocks.append(Bars(title, decision.index, {"today": feeders["today"], "afterwards": feeders["after"]}))
    return Section("The work" if has_list else "What changes" if len(result.bought) else "The limits", blocks)


def limits_table(limits: pd.DataFrame, currency: str = "", status: str = "optimal") -> PageTable:
    """Each row has its own unit. Where no plan exists, it gives the best that each limit could reach by itself."""
    last = {"infeasible": {"best_reachable": "at best, alone"}, "unknown": {}}.get(status, {"after": "afterwards"})
    names = {"limit": "limit", "before": "with nothing bought" if "year" in limits else "today"}
    names |= {name: header for name, header in last.items() if name in limits}
    rows = []
    for name, row in limits.iterrows():
        known = row[list(names)].dropna()
        texts = dict(zip(known.index, amounts(aims.index_of(name), *known, currency=currency), strict=True))
        rows.append(dict.fromkeys(names, "") | texts | {"on": sentence(aims.named(name, row["scope"]))})
    others = {name: name for name in ("year", "met") if name in limits}
    frame = pd.DataFrame(rows).assign(**{name: limits[name].to_numpy() for name in others})
    return PageTable.of("Limits", frame, {"on": "limit on"} | others | names, shown=2 * BUDGETS)


def _changed_sections(plan: fw.Plan) -> list[PageTable]:
    own = (
        changes_in(plan.sections)[["fault_rate", *SECTION_TIMES]]
        & plan.sections.notna().all(axis=1).to_numpy()[:, None]
    )
    changed, columns = plan.sections[own.any(axis="columns")], dict[str, str | FigureFormat](id="section")
    for name in [*own.columns[own.any()], "outage_h"]:
        unit = unit_of(name, changed.filter(like=name).to_numpy().ravel(), is_axis=True)
        header = unit.header if name not in SECTION_TIMES else f"{meaning(name)} ({unit.header.partition('(')[2]}"
        columns |= {
            f"{name}_before": replace(unit, header=f"{header}, today"),
            f"{name}_after": replace(unit, header="afterwards"),
        }
    return [PageTable.of("Sections that change", changed, columns)] if len(changed) else []


def years_section(decision: Decision, result: fw.Schedule) -> Section:
    index = result.objective if result.objective in meaningful(decision.before.system) else decision.index
    years, unit = result.years, unit_of(index, result.years[f"{index}_before"], is_axis=True)
    series = {"with nothing bought": years[f"{index}_before"], "with the programme": years[index]}
    columns: dict[str, str | FigureFormat] = {
        "year": "year",
        "budget": "budget",
        "cost": "spent",
        "options": "purchases",
    }
    columns |= {f"{index}_before": replace(unit, header=f"{unit.header}, with nothing bought")}
    blocks: list[Block] = [
        PageTable.of(
            "Each year", years, columns | {index: replace(unit, header="with the programme")}, shown=len(years)
        ),
        Bars(sentence(MEANINGS[index]), index, {name: each.rename("year {}".format) for name, each in series.items()}),
    ]
    for network, title in (("before", "with nothing bought"), ("after", "with the programme")):
        broken = result.broken_transfers[result.broken_transfers["network"] == network]
        names = {
            "id": "limit",
            "kind": "of",
            "capacity_kw": "rating (kW)",
            "year": "from year",
            "ens_kwh": "kWh a year lost",
        }
        if len(broken):
            blocks.append(
                PageTable.of(f"Transfers that growth stops, {title}", broken[~broken.index.duplicated()], names)
            )
    return Section("Year by year", blocks)


def draws_section(study: fw.Sensitivity) -> Section:
    book, options = OrderBook(CandidateSet(study.case)), study.options
    columns = {
        "work": "work",
        "cost": "cost",
        "share_of_draws": FigureFormat("draws whose best plan has it", form="percent"),
    }
    blocks = list[Block]()
    for title, rows in (
        ("In the plan", options[options["in_plan"]].assign(cost=study.bought["cost"])),
        ("Not in the plan, but best in some draws", options[~options["in_plan"] & (options["share_of_draws"] > 0)]),
    ):
        work = [book.order(name, study.bought["amount"].get(name, float("nan"))).text for name in rows.index]
        shown = len(rows) if title == "In the plan" else BUDGETS
        blocks += [PageTable.of(title, rows.assign(work=work), columns, bar="share_of_draws", shown=shown)] * (
            len(rows) > 0
        )
    if best := study.spread.at["best_benefit", "mean"]:
        kept = 1 - study.spread.at["regret", "mean"] / best
        text = (
            f"Over {counted(study.draws, 'draw')} of the failure rates, the plan brings {percent(kept)} of the gain of "
        )
        blocks.insert(0, Text(text + "the best plan found for each draw.", "lead"))
    return Section("If the failure rates are not those given", blocks)


def frontier_section(frontier: fw.Frontier, plan: fw.Plan | None = None) -> Section:
    currency, index = frontier.case.settings.get("currency", ""), aims.index_of(frontier.objective)
    index = index if index in MEANINGS and "*" not in frontier.objective else "value"
    points, what = frontier.points, aims.objective_in(frontier.case, frontier.objective)
    lead = f"Each budget is spent for the least {what}"
    lead += ", whether or not that meets the limits." if plan and len(plan.limits) else "."
    if len(found := points.dropna(subset="value")) > 1 and found["value"].iloc[-1] < found["value"].iloc[0]:
        reach = span(index, found["value"].iloc[0], found["value"].iloc[-1], currency)
        lead += f" Spending {money(found['cost'].iloc[-1], currency)} takes it from {reach}."
    if plan and len(plan.bought):
        lead += _against_the_plan(frontier, plan, currency)
    unit = unit_of(index, points["value"], is_axis=True)
    columns: dict[str, str | FigureFormat] = {
        "budget": f"budget ({currency})" if currency else "budget",
        "cost": "spent",
    }
    columns |= {"options": "purchases", "value": unit}
    columns |= {
        name: ""
        for name in ("saidi", "saifi", "ens_kwh")
        if name != frontier.objective and name in meaningful(frontier.before)
    }
    columns["status"], notes = "proven best", list[str]()
    if (is_open := points["status"] == "feasible").any():
        columns["bound"] = replace(unit, header=f"{unit.header.partition(' (')[0]} at best")
        notes.append(
            "Where one is not proven, a longer search may do better, though never better than the last column."
        )
    shown = points.assign(
        status=points["status"].map(_PROOFS), bound=points["bound"].where(is_open & (points["bound"] > 0))
    )
    table = PageTable.of("Every budget", shown, columns, shown=2 * BUDGETS)
    marks = [(plan.cost, "the plan's cost")] if plan and len(plan.bought) else []
    blocks: Sequence[Block] = [Text(lead), frontier_chart(frontier, index, marks), replace(table, notes=notes)]
    return Section("What each budget buys", [*blocks, *no_currency(frontier.case)] if plan is None else blocks)


def _against_the_plan(frontier: fw.Frontier, plan: fw.Plan, currency: str) -> str:
    """Where the plan's own sum buys something else here, which it can only if the plan answers another question."""
    bought = frontier.bought["amount"][frontier.bought["budget"] == plan.cost]
    if bought.equals(plan.bought["amount"]) or (plan.objective == frontier.objective and not len(plan.limits)):
        return ""
    text = " The plan has another aim or limits to meet, so its sum is spent otherwise here"
    if frontier.objective not in meaningful(plan.before):
        return f"{text}."
    values = frontier.points.at[plan.cost, "value"], getattr(plan.after, frontier.objective)
    here, own = amounts(frontier.objective, *values, currency=currency)
    return f"{text}: that gives {here}, and the plan {own}."


def frontier_chart(frontier: fw.Frontier, index: str, marks: Sequence[tuple[float, str]]) -> Lines:
    """Between two budgets, only options that can be bought in part are sure to give more than the lower one does."""
    currency = frontier.case.settings.get("currency", "")
    return Lines(
        "The best found for each budget",
        f"budget ({currency})" if currency else "budget",
        index,
        {frontier.objective: frontier.points["value"].dropna()},
        marks,
        has_steps=bool((frontier.case.options["action"] != "reduce").any()),
        is_wide=True,
        name="frontier",
    )


def no_currency(case: fw.Case) -> list[Text]:
    return [] if case.settings.get("currency") else [Text(NO_CURRENCY, "note")]


def savings_chart(plan: fw.Plan) -> list[Bars]:
    """For `plot()`."""
    names = [name for name in ("saifi", "saidi", "ens_kwh", "ecost") if name in meaningful(plan.before)]
    pairs = {sentence(MEANINGS[name]): (getattr(plan.before, name), getattr(plan.after, name)) for name in names}
    saved = pd.Series({name: 100 * (1 - new / old) for name, (old, new) in pairs.items() if old})
    return [Bars("What the plan saves", "% of today's", {"saved": saved})] if len(saved) else []


def ranking_section(result: fw.Ranking) -> Section:
    book, saved, currency = (
        OrderBook(CandidateSet(result.case)),
        f"{result.by}_saved",
        result.case.settings.get("currency", ""),
    )
    options = result.options.head(MOST_RANKED)
    options = options.assign(work=[book.order(name).text for name in options.index])
    columns: dict[str, str | FigureFormat] = {
        "work": "work",
        "cost": f"cost ({currency})" if currency else "cost",
        saved: "",
    }
    if options["annual_benefit"].notna().any():
        pays = options["annual_benefit"] >= options["annualised_cost"]
        options = options.assign(
            payback=[
                counted(years, "year", digits=2) if ok and years == years else "never"
                for years, ok in zip(options["payback_years"], pays, strict=True)
            ]
        )
        columns |= {"annualised_cost": "costs a year", "annual_benefit": "saves a year", "payback": "payback"}
    what = MEANINGS[result.by].removeprefix("number of ")
    lead = f"For its cost, this alone does most to lower the {what}: {options['work'].iloc[0]}."
    lead = lead if options[saved].iloc[0] > 0 else f"No option by itself lowers the {what}."
    chart = Bars(
        "What each option saves alone, best value first", saved, {saved: options.set_index("work")[saved]}, is_wide=True
    )
    table = replace(PageTable.of("Options, best value first", options, columns), total=len(result.options))
    return Section("Options one at a time", [Text(lead, "lead"), chart, table, *no_currency(result.case)])
