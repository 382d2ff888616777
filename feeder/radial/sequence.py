"""The switching after one fault, step by step, when every device works."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from feeder.radial.areas import Weights
from feeder.radial.engine import Engine
from feeder.radial.naming import Names
from feeder.radial.outcomes import Ending, Faults, Interruptions
from feeder.radial.pickups import Pickup

COLUMNS = ["time_h", "action", "opens", "closes", "customers_back", "customers_out", "limit"]


def switching_steps(engine: Engine, cause: int) -> pd.DataFrame:
    """`engine` must be `certain`."""
    network, names = engine.network, Names(engine.network)
    batch = engine.played_batch(Faults.on(network, np.array([cause])))
    customers = Weights(network, network.loads.point, network.loads.customers)
    found = [rows[np.array([row])] for rows in batch.interruptions() for row in range(len(rows.fault))]
    switched = [rows for rows in found if rows.stage is not None and rows.ending is not Ending.SWITCH_BACK]
    switched.sort(key=lambda rows: (rows.stage[0] if rows.stage is not None else 0, rows.ending.state))

    tops = batch.plays[0].moves[0].tops
    out = float(batch.dead.total(customers)[0])
    state = _state(engine, tops, Pickup())
    steps: list[list[Any]] = [[0.0, "trip", _listed(names.head[list(tops)]), "", 0.0, out, ""]]
    for rows in switched:
        before, after, tops = _played(rows)
        is_transfer = rows.ending.state == "T"
        (were_open, were_closed), state = state, _state(engine, tops, after if is_transfer else before)
        opens = [*names.head[sorted(state[0] - were_open)], *names.tie[sorted(were_closed - state[1])]]
        closes = [*names.head[sorted(were_open - state[0])], *names.tie[sorted(state[1] - were_closed)]]
        if opens or closes:
            back = float(rows.area.total(customers)[0])
            out, limit = max(out - back, 0.0), names.limits(limit for _, limit in after.stops if is_transfer)
            steps.append(
                [rows.duration_h[0], rows.ending.description, _listed(opens), _listed(closes), back, out, limit]
            )

    last = max((rows for rows in found if rows.stage is None), key=lambda rows: rows.duration_h[0])
    back_to_normal = _listed(names.tie[sorted(state[1])]), _listed(names.head[sorted(state[0])])
    limit = names.limits(limit for _, limit in _played(last)[1].stops)
    steps.append([last.duration_h[0], last.ending.description, *back_to_normal, out, 0.0, limit])
    return pd.DataFrame(steps, columns=COLUMNS, index=pd.RangeIndex(1, len(steps) + 1, name="step"))


def _played(rows: Interruptions) -> tuple[Pickup, Pickup, tuple[int, ...]]:
    assert rows.played is not None
    return tuple(rows.played[0])


def _state(engine: Engine, tops: tuple[int, ...], pickup: Pickup) -> tuple[set[int], set[int]]:
    """The zones whose heads are open, and the ties that are closed."""
    skeleton = engine.player.skeleton
    parts = [part for part in pickup.parts if skeleton.is_below(part.head, tops)]
    opened = {*tops, *(zone for part in parts for zone in (part.head, *part.cuts))}
    return opened, {skeleton.end_tie[part.end] for part in parts}


def _listed(ids: Iterable[str]) -> str:
    return ", ".join(ids)
