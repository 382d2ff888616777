"""The stops of the budget slider: what each one marks on the map, and the network afterwards."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

import feederwise as fw
from feeder.arrays import Floats
from feeder.network.case import contents, radial_network
from feeder.network.compiled.graph import find
from feeder.network.options.targets import CHANGEABLE
from feederwise.report.decision import Decision, by_feeder
from feederwise.report.drawing import rounded
from feederwise.report.feeder_sections import largest
from feederwise.report.orders import kinds_of
from feederwise.report.page import PageTable, Widget
from feederwise.report.units import MEANINGS, FigureFormat, figure, span, unit_of
from feederwise.words import meaningful
from optimize.options.candidate_set import CandidateSet
from optimize.studies.gains import share_of

_ROWS_SHOWN = 6


def slider(decision: Decision, frontier: fw.Frontier | None) -> Widget:
    """It opens on the plan, which takes the place of the frontier's stop at the same sum."""
    stops, result = [], decision.result
    for budget, point in frontier.points.dropna(subset="cost").iterrows() if frontier else ():
        assert frontier
        if not len(result.bought) or budget != result.cost:
            bought = largest(frontier.bought[frontier.bought["budget"] == budget], "cost")
            bought = bought.assign(order=[decision.book.order(*each) for each in bought["amount"].items()])
            stops.append(_stop(decision, budget, bought, f"A budget of {decision.money(budget)}"))
            stops[-1]["summary"] += " A better plan may exist." * (point["status"] != "optimal")
    start = sum(stop["budget"] < result.cost for stop in stops)
    if len(result.bought):
        stops.insert(start, _stop(decision, result.cost, decision.purchases, "The plan") | {"isPlan": True})
    return Widget("slider", {"stops": stops, "start": min(start, len(stops) - 1)})


def _stop(decision: Decision, budget: float, bought: pd.DataFrame, subject: str) -> dict[str, Any]:
    offer, before, index = decision.candidates, decision.before, decision.index
    share = share_of(offer, bought)
    improved, deed = offer.trial(share), "buys nothing"
    after = decision.after if bought is decision.purchases else fw.evaluate(improved) if len(bought) else before
    if len(bought):
        deed = (
            f"buys {kinds_of(bought['order'][~bought.index.duplicated()])}, for {decision.money(bought['cost'].sum())}"
        )
    if index in meaningful(before.system) and (now := getattr(before.system, index)) != getattr(after.system, index):
        deed += f", and takes the {MEANINGS[index]} from {span(index, now, getattr(after.system, index))}"
    feeders = by_feeder(before, after, index)
    unit = unit_of(index, feeders["today"])
    feeders = largest(feeders.assign(saved=(feeders["today"] - feeders["after"]).round(10)), "saved")
    of_feeder = {name: FigureFormat(name, unit.factor) for name in feeders}
    listed = bought.assign(number=np.arange(1, len(bought) + 1), work=[order.text for order in bought["order"]])
    tables = [
        PageTable.of("Bought", listed, {"number": "no.", "work": "work", "cost": "cost"}, shown=_ROWS_SHOWN),
        PageTable.of(unit.header, feeders, {"feeder": "feeder"} | of_feeder, shown=_ROWS_SHOWN),
    ]
    return {
        "budget": budget,
        "label": figure(budget),
        "summary": f"{subject} {deed}.",
        "outage_h": rounded(after.sections["outage_h"].reindex(before.sections.index), 4),
        "tables": [vars(table) for table in tables if table.total],
        "numbered": [
            [*place, name, str(number)]
            for number, (name, order) in enumerate(bought["order"].items(), start=1)
            for place in order.places
        ],
        **_changed(offer, share),
        **_added(offer, improved),
    }


def _changed(offer: CandidateSet, share: Floats) -> dict[str, list[int]]:
    """The sections, devices and nodes that are there today, and that the purchases change."""
    validated, is_changed = contents(offer.case), (share[offer.projects.of_row] > 0) & offer.changes
    assert validated.graph is not None
    rows = {}
    for code, name in enumerate(CHANGEABLE):
        own = is_changed & (offer.targets.table == code) & (offer.position < offer.own_count(name))
        rows[name] = np.unique(offer.position[own])
    busbars = find(validated.graph.node_ids, validated.tables["nodes"]["id"][rows["nodes"]])
    is_at_a_node = (share[offer.projects.of_row] > 0) & offer.targets.does("add_backup", "add_source")
    supplied = find(validated.graph.node_ids, offer.options["at"][is_at_a_node])
    return {
        "sections": rows["branches"].tolist(),
        "devices": rows["devices"].tolist(),
        "nodes": [*validated.graph.source_node[rows["sources"]].tolist(), *busbars.tolist(), *supplied.tolist()],
    }


def _added(offer: CandidateSet, improved: fw.Case) -> dict[str, Any]:
    """New devices, each with its id, kind, section, end and remote control; new ties, each with its two nodes; and the
    devices of today that are then under remote control, or of another kind.
    """
    graph, tables = contents(offer.case).graph, contents(improved).tables
    assert graph is not None

    def new(table: str, column: str) -> Any:
        return tables[table][column][offer.own_count(table) :]

    section = find(radial_network(offer.case).sections.ids, new("devices", "branch"))
    end = (graph.ends[1, section] == find(graph.node_ids, new("devices", "at"))).astype(int)
    kinds = tables["devices"].frame()["kind"].iloc[offer.own_count("devices") :]
    is_remote, own = ~tables["devices"].blank("remote_h"), offer.own_count("devices")
    devices = zip(new("devices", "id"), kinds, section.tolist(), end.tolist(), is_remote[own:].tolist(), strict=True)
    ties = np.array([find(graph.node_ids, new("branches", side)) for side in ("from", "to")])
    ties = ties[:, (ties >= 0).all(axis=0)]  # a new source has no place in the drawing
    added = [device for device in devices if device[2] >= 0]
    now, then = contents(offer.case).tables["devices"]["kind"], tables["devices"]["kind"][:own]
    replaced = {str(device): then[device] for device in np.flatnonzero(now != then).tolist()}
    automated = np.flatnonzero(is_remote[:own]).tolist()
    return {"added": added, "ties": ties.T.tolist(), "automated": automated, "replaced": replaced}
