"""All that the page's diagram needs: the network's shape, its figures, and what the engine says of every fault."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from feeder.arrays import Floats, group_sums, range_sums
from feeder.network.case import Case, contents, radial_network
from feeder.network.compiled.graph import find
from feeder.radial.core.interruptions import Faults
from feeder.radial.engine.engine import Engine
from feeder.radial.studies.evaluate import Evaluation
from feeder.radial.studies.extents import extents
from feeder.radial.studies.naming import cause_kinds, causes_of_sections
from feeder.radial.studies.sequence import switching_steps
from feederwise.report.one_line import Placing, Points, by_coordinates, one_line

MOST_SECTIONS_DRAWN = 30_000
_MOST_SPREAD = 1.5  # between the quartiles of the sections' scales, on a map that is to scale


def drawing(case: Case, evaluation: Evaluation) -> dict[str, Any]:
    network, sections, loads = radial_network(case), evaluation.sections, evaluation.loads
    graph, opened, count = network.graph, network.open_points, len(network.sections.ids)
    devices = contents(case).tables["devices"]  # without those that stand for a meshed top
    is_open = np.isin(np.arange(len(devices)), opened.device)
    return {
        "layouts": _layouts(case),
        "nodes": graph.node_ids.tolist(),
        "feeders": evaluation.feeders.index.tolist(),
        "sections": {
            "id": sections.index.tolist(),
            "zone": network.zones.of_section.tolist(),
            "feeder": evaluation.feeders.index.get_indexer(sections["feeder"]).tolist(),
            "ends": graph.ends.T.ravel().tolist(),
            "tie": np.flatnonzero(graph.normally_open).tolist(),
            **{name: rounded(sections[name]) for name in ("outage_h", "failure_rate", "fault_rate", "saidi_caused")},
            "ens_kwh_caused": rounded(sections["ens_kwh_caused"]),
        },
        "devices": {
            "id": devices["id"].tolist(),
            "kind": devices["kind"].tolist(),
            "section": graph.device_section[: len(devices)].tolist(),
            "end": graph.device_end[: len(devices)].tolist(),
            "open": np.flatnonzero(is_open).tolist(),
            "remote": np.flatnonzero(~devices.blank("remote_h")).tolist(),
        },
        "loads": {
            "id": loads.index.tolist(),
            "node": graph.load_node.tolist(),
            "feeder": evaluation.feeders.index.get_indexer(loads["feeder"]).tolist(),
            "point": network.loads.point.tolist(),
            "zone": network.point_zone[network.loads.point].tolist(),
            **{name: rounded(loads[name]) for name in ("customers", "outage_h", "failure_rate")},
        },
        "sources": {"id": network.source_ids.tolist(), "node": graph.source_node.tolist()},
        "zones": len(network.zones),
        "states": _states(Engine(network, certain=True), count),
        "causes": _causes(Engine(network)),
    }


def rounded(values: Floats, digits: int = 7) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in np.asarray(values).tolist()]


def _states(engine: Engine, sections: int) -> dict[str, Any]:
    """The state matrix by rows, with the switching. Sections whose faults do the same share a row."""
    cause, section = causes_of_sections(engine.network, np.arange(sections))
    faults, group = engine.alike(Faults.on(engine.network, cause))
    steps = [switching_steps(engine, cause).to_numpy().tolist() for cause in faults.cause.tolist()]
    reached = [list(map(tuple, own)) for own in extents(engine, faults)]
    row = np.zeros(sections, dtype=np.intp)
    row[section] = group
    # A section of a meshed top may take out no group of busbars, or several.
    for each in np.flatnonzero(np.bincount(section, minlength=sections) != 1):
        row[each], groups = len(steps), group[section == each]
        steps.append(sorted((step for own in groups for step in steps[own]), key=lambda step: step[0]))
        reached.append([extent for own in groups for extent in reached[own]])
    return {"row": row.tolist(), "extents": reached, "steps": steps}


def _causes(engine: Engine) -> dict[str, Any]:
    """Every cause of forced outages with all of its outcomes, for what a load suffers."""
    causes, failing = engine.network.causes, engine.failing()
    faults, row = engine.alike(failing)
    return {
        "id": causes.ids[failing.cause].tolist(),
        "kind": cause_kinds(engine.network, failing.cause).tolist(),
        "section": causes.section[failing.cause].tolist(),
        "rate": rounded(causes.rate[failing.cause]),
        "row": row.tolist(),
        "extents": [list(map(tuple, own)) for own in extents(engine, faults)],
    }


def _layouts(case: Case) -> dict[str, dict[str, Any]]:
    nodes, network = contents(case).tables["nodes"], radial_network(case)
    graph, opened, tree = network.graph, network.open_points, network.loops.tree if network.loops else network.tree
    places, hanging = (
        len(tree.parent),
        np.append(opened.section, network.loops.chords if network.loops else opened.section),
    )
    is_node, point = np.isin(np.arange(places), tree.node_place), np.full(places, np.nan, dtype=complex)
    point[tree.node_place] = np.append(nodes["x"] + 1j * nodes["y"], np.nan)[
        find(pd.Index(nodes["id"], dtype=object), graph.node_ids.to_numpy())
    ]
    tie_ends = tree.node_place[graph.ends[:, opened.section].ravel()]
    leads_to_tie = range_sums(group_sums(tie_ends, np.ones(len(tie_ends)), places), np.arange(places), tree.stop) > 0
    feeding = np.full(places, -1)
    feeding[tree.section_place] = np.arange(len(tree.section_place))
    zone = network.zones.of_section[feeding]
    zone[tree.node_place] = network.node_zone

    def listed(placing: Placing, *, bows_ties: bool) -> dict[str, Any]:
        node = placing.place[tree.node_place]
        ends = np.stack([placing.start[tree.section_place], placing.place[tree.section_place]])
        ends = np.where(tree.downstream_end == 1, ends, ends[::-1])
        ends[:, hanging] = node[graph.ends[:, hanging]]
        origin, span = node.real.min() + 1j * node.imag.min(), max(np.ptp(node.real), np.ptp(node.imag), 1e-12)

        def flat(points: Points) -> list[int]:
            return ((np.ravel(points) - origin) * (1e6 / span)).view(float).round().astype(int).tolist()

        long = np.flatnonzero(placing.busbar[0] != placing.busbar[1])
        busbars = {
            "ends": flat(placing.busbar[:, long].T),
            "section": feeding[long].tolist(),
            "zone": zone[long].tolist(),
        }
        return {"nodes": flat(node), "sections": flat(ends.T), "busbars": busbars, "bowsTies": bows_ties}

    mapped = by_coordinates(tree, point, is_node)
    found = {"Map": listed(mapped, bows_ties=False)} if mapped else {}
    if mapped:
        found["Map"]["km"] = _km_of_a_unit(case, found["Map"]["sections"])
    return found | {
        "One-line": listed(one_line(tree, is_node, leads_to_tie, network.zone_feeder[zone]), bows_ties=True)
    }


def _km_of_a_unit(case: Case, ends: list[int]) -> float | None:
    """The map's scale, by the sections' lengths, since coordinates may be in any unit. None if they disagree."""
    km = contents(case).tables["branches"]["length_km"]
    x1, y1, x2, y2 = np.reshape(ends, (-1, 4))[: len(km)].T
    drawn = np.hypot(x2 - x1, y2 - y1)
    if not (known := (km > 0) & (drawn > 0)).any():
        return None
    low, middle, high = np.percentile(km[known] / drawn[known], [25, 50, 75])
    return float(middle) if high < _MOST_SPREAD * low else None
