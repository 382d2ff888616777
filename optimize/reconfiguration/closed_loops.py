"""Reconfiguration of a case whose feeders have closed loops: each is opened somewhere, and the search moves that."""

from dataclasses import replace

import numpy as np
import pandas as pd

from feeder.arrays import along_path
from feeder.network.case import Case, contents
from feeder.network.compiled.loops import find_loops
from feeder.network.compiled.tree import open_points
from optimize.reconfiguration.result import Reconfiguration


def open_loops(case: Case) -> tuple[Case, list[str]]:
    """The case with a device open on each loop that the radial engine refuses, and the ids of those devices."""
    opened: list[str] = []
    while contents(case).network is None and (device := _farthest_device(case)) is not None:
        devices = contents(case).tables["devices"]
        opened.append(devices["id"][device])
        is_open = devices["normally_open"] | (np.arange(len(devices)) == device)
        case = case.replace(devices=case.devices.assign(normally_open=is_open))
    return case, opened


def from_closed(result: Reconfiguration, case: Case, opened: list[str]) -> Reconfiguration:
    """The result, as it is from the case with its loops closed."""
    from feeder.mesh import mesh

    steps = result.switching.assign(closes=result.switching["closes"].mask(lambda ids: ids.isin(opened), ""))
    rest = [("", device, result.within_limits) for device in opened if device in result.open_points.index]
    steps = pd.DataFrame([*steps.to_numpy().tolist(), *rest], columns=steps.columns)
    note = "The case has closed loops, so its indices before are those of `mesh`, for single faults and with no limits."
    return replace(
        result,
        before=mesh(case, order=1).system,
        switching=steps.set_axis(pd.RangeIndex(1, len(steps) + 1, name="step")),
        open_points=result.open_points.assign(moved=result.open_points.index.isin(steps["opens"])),
        assumptions=(note, *result.assumptions),
    )


def _farthest_device(case: Case) -> int | None:
    """On the refused loop that reaches farthest from its source, and has any."""
    tables, graph = contents(case).tables, contents(case).graph
    if graph is None or not (loops := find_loops(graph, open_points(graph, tables)[0], tables["devices"])):
        return None
    tree = loops.tree
    place = tree.section_place[graph.device_section]
    depth = along_path(tree.parent, np.ones(len(tree.parent)))[tree.section_place[loops.refused]]
    for chord in loops.refused[np.argsort(-depth, kind="stable")].tolist():
        one, other = ((place <= end) & (end < tree.stop[place]) for end in tree.node_place[graph.ends[:, chord]])
        on_it = np.flatnonzero((one != other) | (graph.device_section == chord))
        if len(on_it := np.setdiff1d(on_it, graph.indicators)):
            return int(on_it[(tree.stop[place] - place)[on_it].argmin()])
    return None
