"""The stops of the budget slider: what each one lights up, and the network afterwards."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

import feederwise as fw
from feeder.arrays import Floats
from feeder.network.case import contents, radial_network
from feeder.network.compiled.graph import find
from feeder.network.options.targets import CHANGEABLE
from feederwise.report.drawing import rounded
from feederwise.report.feeder_sections import largest, money
from feederwise.report.page import PageTable, Widget
from feederwise.report.plan_sections import changes, proof, purchase
from feederwise.words import label
from optimize.options.candidate_set import CandidateSet
from optimize.studies.recommendation import main_index

_ROWS_SHOWN = 6


def slider(frontier: fw.Frontier, plan: fw.Plan, before: fw.Evaluation) -> Widget:
    """It opens on the recommended plan. That has a stop of its own, since it may answer another question."""
    offer, stops = CandidateSet(frontier.case), []
    for budget, point in frontier.points.dropna(subset="cost").iterrows():
        bought = frontier.bought[frontier.bought["budget"] == budget]
        if not len(plan.bought) or budget != plan.cost or set(bought.index) != set(plan.bought.index):
            subject, verdict = f"A budget of {money(budget, offer.case)}", proof(point["status"], point["gap"])
            stops.append(_stop(offer, before, budget, bought, subject, frontier.objective, verdict))
    start = sum(stop["budget"] < plan.cost for stop in stops)
    if len(plan.bought):
        stops.insert(start, _stop(offer, before, plan.cost, plan.bought, "The recommended plan", plan.objective, ""))
    return Widget("slider", {"stops": stops, "start": start})


def _stop(
    offer: CandidateSet,
    before: fw.Evaluation,
    budget: float,
    bought: pd.DataFrame,
    subject: str,
    objective: str,
    verdict: str,
) -> dict[str, Any]:
    whole = offer.purchases(np.ones(len(offer.projects)))["amount"]
    share = (bought["amount"] / whole).reindex(whole.index).fillna(0).clip(upper=1).to_numpy()
    improved, by = offer.trial(share), main_index(before.system)
    after, deed = fw.evaluate(improved), "buys nothing"
    if len(bought):
        deed = purchase(len(bought), bought["cost"].sum(), offer.case) + changes(before.system, after.system, objective)
    feeders = pd.DataFrame({"today": before.feeders[by], "after": after.feeders[by]}).rename_axis("feeder")
    feeders = largest(feeders.assign(saved=(feeders["today"] - feeders["after"]).round(10)), "saved")
    tables = [
        PageTable.of(f"{label(by)} of each feeder", feeders, shown=_ROWS_SHOWN),
        PageTable.of("Bought", largest(bought, "cost"), {"id": "option", "target": "", "cost": ""}, shown=_ROWS_SHOWN),
    ]
    return {
        "budget": budget,
        "summary": f"{subject} {deed}. {verdict if len(bought) else ''}".rstrip(),
        "outage_h": rounded(after.sections["outage_h"].reindex(before.sections.index), 4),
        "tables": [vars(table) for table in tables],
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
    """New devices, each with its id, kind, section and end; and new ties, each with its two nodes."""
    graph, tables = contents(offer.case).graph, contents(improved).tables
    assert graph is not None

    def new(table: str, column: str) -> Any:
        return tables[table][column][offer.own_count(table) :]

    section = find(radial_network(offer.case).sections.ids, new("devices", "branch"))
    end = (graph.ends[1, section] == find(graph.node_ids, new("devices", "at"))).astype(int)
    kinds = tables["devices"].frame()["kind"].iloc[offer.own_count("devices") :]
    devices = zip(new("devices", "id"), kinds, section.tolist(), end.tolist(), strict=True)
    ties = np.array([find(graph.node_ids, new("branches", side)) for side in ("from", "to")])
    ties = ties[:, (ties >= 0).all(axis=0)]  # a new source has no place in the drawing
    return {"added": [device for device in devices if device[2] >= 0], "ties": ties.T.tolist()}
