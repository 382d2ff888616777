"""The tables of a decision's orders of work: each purchase by itself, or summed so that they fit on page one."""

from __future__ import annotations

import itertools
import string
from collections import Counter
from dataclasses import replace

import pandas as pd

from feederwise.report.decision import Decision
from feederwise.report.orders import kinds_of, on_feeders
from feederwise.report.page import PageTable
from feederwise.report.provenance import caveats
from feederwise.report.units import FigureFormat, sentence, unit_of

_MOST_LINES, _LINE = 13, 66  # of the list on page one, and the letters in each
_LINES_OF_CAVEATS = 5
_MOST_GROUPS = 6
_MOST_NOTES_ON_PAGE_ONE = 4
_FIGURES = ["cost", "annualised", "benefit", "gain"]


def fits_on_page_one(decision: Decision) -> bool:
    orders = decision.purchases["order"]
    lines = sum(1 + len(order.text) // _LINE for order in orders)
    notes = {note for order in orders for note in order.notes}
    lines += _LINES_OF_CAVEATS * bool(caveats(decision.offered))
    return lines + len(notes) <= _MOST_LINES and len(notes) <= _MOST_NOTES_ON_PAGE_ONE


def each_order(decision: Decision) -> PageTable:
    rows = decision.purchases
    work, notes = _with_notes([(order.text, order.notes) for order in rows["order"]])
    if len(rows) > 1 and rows["gain"].notna().all():
        notes.append("Where purchases overlap or help each other, their gain is shared among them, so that it adds up.")
    elif len(rows) > 1:
        notes.append("The gain is given in total only: sharing it among so many purchases would have taken too long.")
    return _table(decision, "Orders of work", rows.assign(work=work), ["number"], notes)


def summed_orders(decision: Decision) -> PageTable:
    """By year and kind or, if that makes too many rows, with the kinds together."""
    rows = decision.purchases.assign(kind=[order.kind.several for order in decision.purchases["order"]])
    years = ["year"] * ("year" in rows)
    groups = [own for _, own in rows.groupby([*years, "kind"], sort=False)]
    if len(groups) > _MOST_GROUPS:
        rest = [pd.concat(groups[_MOST_GROUPS - 1 :])]
        groups = [own for _, own in rows.groupby("year")] if years else groups[: _MOST_GROUPS - 1] + rest
    texts = []
    for own in groups:
        feeders = Counter(name for order in own["order"] for name in order.feeders)
        where = on_feeders((name for name, _ in feeders.most_common()), most=8 if len(groups) > 3 else 14)
        text = own["order"].iloc[0].text if len(own) == 1 else ", ".join(filter(None, [kinds_of(own["order"]), where]))
        texts.append((sentence(text), tuple(dict.fromkeys(note for order in own["order"] for note in order.notes))))
    work, notes = _with_notes(texts, _MOST_NOTES_ON_PAGE_ONE)
    summed = pd.DataFrame([own[_FIGURES].sum(skipna=False) for own in groups]).assign(work=work)
    summed = summed.assign(year=[own["year"].iloc[0] for own in groups]) if years else summed
    notes.append(f"The {len(rows):,} purchases are listed one by one, with all their notes, under “The work”.")
    return _table(decision, "Orders of work, in brief", summed, [], notes)


def _with_notes(works: list[tuple[str, tuple[str, ...]]], most: int | None = None) -> tuple[list[str], list[str]]:
    """Each text with the letters of its notes, and those notes."""
    letters = (
        "".join(each) for size in itertools.count(1) for each in itertools.product(string.ascii_lowercase, repeat=size)
    )
    notes = dict(zip(list(dict.fromkeys(note for _, own in works for note in own))[:most], letters, strict=False))
    marks = [",\u00a0".join(sorted(notes[note] for note in own if note in notes)) for _, own in works]
    texts = [f"{text}\u00a0[{mark}]" if mark else text for (text, _), mark in zip(works, marks, strict=True)]
    return texts, [f"[{letter}] {note}" for note, letter in notes.items()]


def _table(decision: Decision, title: str, rows: pd.DataFrame, first: list[str], notes: list[str]) -> PageTable:
    economics, index, currency = decision.economics, decision.index, decision.currency
    gain = getattr(decision.before.system, index) - getattr(decision.after.system, index)
    totals = {"cost": decision.result.cost, "annualised": economics.annualised_cost}
    totals |= {} if economics.annual_benefit is None else {"benefit": economics.annual_benefit}
    totals |= {"gain": gain} if getattr(decision.before.system, index) else {}
    money = f" ({currency})" * bool(currency)
    saved = unit_of(index, [gain])
    what = (
        "kWh saved a year"
        if index == "ens_kwh"
        else f"{saved.header.split('(')[1].split()[0]} saved a year, per customer"
    )
    units = {
        "cost": FigureFormat(f"cost{money}"),
        "annualised": FigureFormat("costs a year"),
        "benefit": FigureFormat("saves a year"),
    }
    units["gain"] = replace(saved, header=what)
    units = {name: units[name].fitted([*rows[name], total]) for name, total in totals.items()}
    labels = dict.fromkeys(first, "no.") | ({"year": "year"} if "year" in rows else {}) | {"work": "work"}
    table = PageTable.of(title, rows, labels | {name: units[name] for name in totals}, shown=len(rows))
    if len(getattr(decision.result, "schemes", ())):
        notes = [*notes, "The total saving also counts the fall in payments under the regulator's schemes."]
    foot = [*[""] * (len(labels) - 1), "Total", *(units[name].text(total) for name, total in totals.items())]
    return replace(table, foot=foot, notes=notes)
