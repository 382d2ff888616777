"""Page one: what to buy, where, when and for how much; what customers gain; whether it pays; and how sure that is."""

from __future__ import annotations

import math
from dataclasses import replace

import pandas as pd

import feederwise as fw
from feeder.network.case import setting
from feederwise.report import aims, order_tables
from feederwise.report.decision import Decision
from feederwise.report.feeder_sections import index_title
from feederwise.report.orders import kinds_of, on_feeders
from feederwise.report.page import Block, Bullets, PageTable, Section, Text, Tiles
from feederwise.report.provenance import caveats
from feederwise.report.units import (
    MEANINGS,
    NO_CURRENCY,
    amount,
    amounts,
    counted,
    figure,
    listed,
    percent,
    sentence,
    span,
)
from feederwise.report.wording import caution
from feederwise.words import meaningful

TITLE = "The decision"
SAFE = 0.9  # of the draws
_MOST_LIMITS_TOLD = 2
_MOST_CAVEATS = 4
_SAME = 1e-9


def first_page(decision: Decision, sensitivity: fw.Sensitivity | None = None) -> Section:
    result = decision.result
    aim = f"{decision.reason} {aims.aim(result, decision.offered)}".lstrip()
    if result.status in ("infeasible", "unknown"):
        return Section(TITLE, _no_plan(decision, aim))
    proof = aims.proof(result, len(decision.candidates.projects), decision.currency)
    if not len(result.bought):
        is_met = result.objective == "cost" and getattr(result, "meets_limits", True)
        headline = "Buy nothing" + (": the limits are met already." if is_met else ".")
        return Section(TITLE, [Text(headline, "headline"), Text(f"{aim} {proof}", "lead")])
    orders = (order_tables.each_order if order_tables.fits_on_page_one(decision) else order_tables.summed_orders)(
        decision
    )
    sure = [f"{aim} {proof}", _margin(decision), *_draws(decision, sensitivity), *_doubts(decision, orders)]
    blocks: list[Block] = [
        _headline(decision),
        Text(" ".join([_deed(decision), *_gains(decision)]), "lead"),
        _tiles(decision),
        orders,
        *indices_table(decision.before.system, decision.after.system, decision.offered, result.objective),
        Bullets("How sure that is", [each for each in sure if each]),
    ]
    return Section(TITLE, blocks, is_alone=True)


def _no_plan(decision: Decision, aim: str) -> list[Block]:
    is_proven = decision.result.status == "infeasible"
    why = (
        "none that can be bought meets what is asked"
        if is_proven
        else "none was found in the time, though one may exist"
    )
    return [Text(f"No plan is recommended: {why}.", "headline loses"), Text(aim, "lead")]


def _headline(decision: Decision) -> Text:
    """Only a plan that pays, and that meets its limits, is called recommended."""
    economics, cost = decision.economics, decision.money(decision.result.cost)
    what = "programme" if isinstance(decision.result, fw.Schedule) else "plan"
    if economics.annual_benefit is None:
        return Text(f"This {what} costs {cost}. Whether it pays is not known, since outages have no price.", "headline")
    if not decision.pays:
        costs, saves = decision.money(economics.annualised_cost), decision.money(max(economics.annual_benefit, 0))
        return Text(f"This {what} does not pay: it costs {costs} a year and saves {saves}.", "headline loses")
    back = f"pays back {_payback(decision)}"
    if not getattr(decision.result, "meets_limits", True):
        return Text(f"This {what} falls short of its limits, though its {cost} {back}.", "headline loses")
    return Text(f"Recommended: spend {cost}, which {back}.", "headline pays")


def _payback(decision: Decision) -> str:
    years = decision.economics.payback_years or 0.0
    if not years:
        return "at once"
    return f"in {counted(years, 'year', digits=2) if years >= 1 else counted(math.ceil(12 * years), 'month')}"


def _when(decision: Decision) -> str:
    if "year" not in decision.purchases:
        return "now, all at once"
    first, last = decision.purchases["year"].agg(["min", "max"])
    return f"in year {first}" if first == last else f"in years {first} to {last}"


def _deed(decision: Decision) -> str:
    feeders = on_feeders(name for order in decision.orders for name in order.feeders)
    where = f", on {feeders}," if feeders else ""
    return f"It buys {kinds_of(decision.orders)}{where} for {decision.money(decision.result.cost)}."


def _gains(decision: Decision) -> list[str]:
    """On the main index, on what was aimed at, and on the limits that are not met today."""
    before, after, result = decision.before.system, decision.after.system, decision.result
    names = [name for name in dict.fromkeys([decision.index, result.objective]) if name in meaningful(before)]
    whose = {name: "the average customer's " if name in ("saidi", "saifi", "maifi") else "the " for name in names}
    changes = {name: (whose[name] + MEANINGS[name], getattr(before, name), getattr(after, name)) for name in names}
    told = [_change(decision, name, *change) for name, change in changes.items()]
    if isinstance(result, fw.Schedule):
        met = ["Each year's limits are met on average."] * (len(result.limits) > 0)
        return (
            [f"Once all is built, at today's load, {text[0].lower()}{text[1:]}" for text in told[:1]] + told[1:] + met
        )
    if isinstance(result, fw.Plan):
        limits = result.limits
        mended = limits[(limits["before"] - limits["limit"]) * (limits["after"] - limits["before"]) < 0]
        for name, row in mended.drop(names, errors="ignore").head(_MOST_LIMITS_TOLD).iterrows():
            told.append(_change(decision, name, f"the {aims.named(name, row['scope'])}", row["before"], row["after"]))
        told += [f"That meets {'the limit' if len(limits) == 1 else 'every limit'} in an average year."] * (
            len(limits) > 0 and result.meets_limits
        )
    return told


def _change(decision: Decision, name: str, subject: str, old: float, new: float) -> str:
    index = aims.index_of(name)
    if math.isclose(old, new, rel_tol=_SAME):
        return sentence(f"{subject} stays at {amount(index, old, decision.currency)}.")
    return sentence(f"{subject} {'falls' if new < old else 'rises'} from {span(index, old, new, decision.currency)}.")


def _tiles(decision: Decision) -> Tiles:
    economics, currency = decision.economics, decision.currency
    rate, years = percent(economics.discount_rate, 3), counted(economics.horizon_years, "year")
    tiles = [
        ("To spend", decision.money(decision.result.cost), _when(decision)),
        ("Costs a year", decision.money(economics.annualised_cost), f"over its life at {rate}, with any upkeep"),
    ]
    if economics.annual_benefit is None or economics.net_present_value is None:
        return Tiles([*tiles, ("Saves a year", "not known", "outages have no price")])
    value = f"net present value {figure(economics.net_present_value)} {currency}".rstrip() + f" over {years}"
    has_schemes = len(getattr(decision.result, "schemes", ()))
    saves = "in outages and penalties" if has_schemes else "in what outages cost customers"
    payback = _payback(decision).removeprefix("in ") if decision.pays else "never"
    tiles.append(("Saves a year", decision.money(economics.annual_benefit), saves))
    return Tiles([*tiles, ("Payback, before interest" if decision.pays else "Payback, with interest", payback, value)])


def indices_table(before: fw.Indices, after: fw.Indices, case: fw.Case, objective: str) -> list[PageTable]:
    """Each index before and after, with the reason for any that worsens."""
    rows, currency = {}, case.settings.get("currency", "")
    for name in ("saidi", "saifi", "caidi", "maifi", "ens_kwh", "ecost"):
        old, new = getattr(before, name), getattr(after, name)
        if name in meaningful(before) and (old or new):
            is_same = math.isclose(old, new, rel_tol=_SAME)
            change = "none" if is_same else "new" if not old else "+−"[new < old] + percent(abs(new / old - 1))
            rows[name] = (index_title(name), *amounts(name, old, new, currency=currency), change)
    frame = pd.DataFrame(rows.values(), columns=["measure", "today", "afterwards", "change"])
    worse = [name for name in rows if getattr(after, name) > getattr(before, name) * (1 + _SAME)]
    table = PageTable.of("What customers gain", frame)
    return [replace(table, notes=[_why_worse(name, before, after, case, objective) for name in worse])] if rows else []


def _why_worse(name: str, before: fw.Indices, after: fw.Indices, case: fw.Case, objective: str) -> str:
    are_fewer = after.saifi < before.saifi * (1 - _SAME)
    if name == "caidi" and are_fewer:
        return "An interruption lasts longer on average since it is the shorter ones that are removed."
    if name == "maifi":
        brief = counted(setting(case, "momentary_min"), "minute")
        if are_fewer:
            return f"Momentary interruptions rise since some that were longer now end within {brief}."
        return (
            f"Momentary interruptions rise since supply is now also cut for up to {brief} to clear or isolate a fault."
        )
    return (
        f"The {MEANINGS[name]} rises as a side effect: the aim is only the least {aims.objective_in(case, objective)}."
    )


def _margin(decision: Decision) -> str:
    """How far the saving is from the cost; or, with no price on outages, the price at which it would pay."""
    economics, before, after = decision.economics, decision.before.system, decision.after.system
    benefit, cost = economics.annual_benefit, economics.annualised_cost
    if not cost:
        return ""
    if benefit is not None and decision.pays:
        return f"It still pays if the saving turns out as much as {percent(1 - cost / benefit)} smaller."
    if benefit is not None:
        return f"To pay, it would have to save {figure(cost / benefit, 2)} times as much." if benefit > 0 else ""
    for saved, what in (
        (before.ens_kwh - after.ens_kwh, "a kWh not supplied"),
        ((before.saidi - after.saidi) * before.customers, "an hour of one customer's outage"),
    ):
        if saved > 0:
            return f"It pays if {what} is worth more than {decision.money(cost / saved)}."
    return ""


def _draws(decision: Decision, study: fw.Sensitivity | None) -> list[str]:
    if study is None:
        return []
    gain, index = study.spread.loc["benefit"], aims.index_of(study.objective)
    text = f"Failure rates were drawn {counted(study.draws, 'time')}, mostly within a factor of {study.factor:g}. "
    if study.objective == "worth":
        paid = percent((study.by_draw["benefit"] >= 0).mean())
        gains = span("ecost", gain["p5"], gain["p95"], decision.currency)
        text += f"It pays in {paid} of the draws, and in nine of ten its net gain is {gains}."
    else:
        what, within = aims.objective_in(decision.offered, study.objective), (gain["p5"], gain["p95"])
        is_linear = index not in ("saifi", "maifi", "asifi", "failure_rate")
        saves = span(index, *within, decision.currency) if is_linear else " to ".join(map(figure, within)) + " a year"
        text += f"In nine draws of ten, it lowers the {what} by {saves}."
    shares = study.options["share_of_draws"].reindex(decision.purchases.index).to_numpy()
    doubtful = [str(number) for number in decision.purchases["number"][shares < SAFE]]
    if not doubtful:
        return [f"{text} Every purchase is in the best plan of at least {SAFE:.0%} of them."]
    return [f"{text} Less sure, as under {SAFE:.0%} of the draws would buy them: no. {listed(doubtful, 10)}."]


def _doubts(decision: Decision, orders: PageTable) -> list[str]:
    """What an import invented, unless it stands beside a purchase; and a missing currency."""
    notes = [caution(each, is_brief=True) for each in caveats(decision.offered)]
    notes = [note for note in notes if not any(each.endswith(note) for each in orders.notes)]
    more = f"{counted(len(notes) - _MOST_CAVEATS, 'more warning')} of this kind: see “Basis”."
    doubts = [" ".join(notes[:_MOST_CAVEATS] + [more] * (len(notes) > _MOST_CAVEATS))]
    return doubts + [NO_CURRENCY] * (not decision.currency)
