"""The engine's interruptions as plain lists, small enough to put in a page. Nothing is left to be worked out."""

from typing import Any, NamedTuple

import numpy as np

from feeder.arrays import Ints, run_starts
from feeder.radial.core.areas import Point
from feeder.radial.core.interruptions import Faults, Interruptions
from feeder.radial.engine.engine import Engine


class Extent(NamedTuple):
    """One way in which a fault interrupts a part of the network."""

    state: str
    mode: str
    duration_h: float
    is_sustained: bool
    spans: list[
        float
    ]  # start, stop and probability of each run of zones; a probability below 0 takes back a part of another
    point: int  # in place of zones, or −1; its probability is then the only entry of `spans`


def extents(engine: Engine, faults: Faults) -> list[list[Extent]]:
    """For each fault. IE comes after I, and where both hold a point it is IE."""
    found: list[list[Extent]] = [[] for _ in faults.cause]
    for rows in engine.interruptions(faults):
        if isinstance(rows.area, Point):
            spans, points = [[prob] for prob in rows.prob.tolist()], rows.area.point.tolist()
        else:
            spans, points = _spans(rows, engine.network.zones.stop), [-1] * len(rows.fault)
        columns = (
            rows.fault.tolist(),
            rows.duration_h.tolist(),
            engine.sustained(rows.duration_h).tolist(),
            spans,
            points,
        )
        for fault, duration_h, is_sustained, own, point in zip(*columns, strict=True):
            if own:
                found[fault].append(
                    Extent(rows.mode.state, rows.mode.description, duration_h, is_sustained, own, point)
                )
    return found


def _spans(rows: Interruptions, stop: Ints) -> list[list[Any]]:
    """Signed subtrees overlap. These runs do not."""
    assert not isinstance(rows.area, Point)
    row, zone, weight = rows.area.subtrees()
    row, edge, step = np.tile(row, 2), np.append(zone, stop[zone]), np.append(weight, -weight)
    order = np.lexsort((edge, row))
    row, edge, share = row[order], edge[order], np.cumsum(step[order]).round(12)
    runs = np.flatnonzero(np.roll(run_starts(row, edge), -1) & (share != 0))
    spans: list[list[Any]] = [[] for _ in rows.fault]
    columns = (row[runs], edge[runs], edge[runs + 1], share[runs] * rows.prob[row[runs]])
    for each, *span in zip(*(column.tolist() for column in columns), strict=True):
        spans[each] += span
    return spans
