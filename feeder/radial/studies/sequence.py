"""The switching sequence after one fault, step by step, on the branch of its event tree where every device works."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from feeder.radial.core.areas import Weights
from feeder.radial.core.interruptions import Faults, Interruptions, RestorationMode
from feeder.radial.core.topology import Pickup
from feeder.radial.definition import SwitchingStep
from feeder.radial.engine.engine import Engine
from feeder.radial.studies.naming import Names

COLUMNS = ["time_h", "action", "opens", "closes", "customers_back", "customers_out", "limit"]


def switching_steps(engine: Engine, cause: int) -> pd.DataFrame:
    """`engine` must be `certain`."""
    network, names = engine.network, Names(engine.network)
    every = engine.by_definition(Faults.on(network, np.array([cause])))
    customers = Weights(network, network.loads.point, network.loads.customers)
    found = [rows[np.array([row])] for rows in every if rows.switching is not None for row in range(len(rows.fault))]
    switched = [rows for rows in found if rows.mode.state in "RT" and rows.mode is not RestorationMode.SWITCH_BACK]
    switched.sort(key=lambda rows: (_steps_of(rows)[1].stage, rows.mode.state))

    tops = _steps_of((switched or found)[0])[0].tops
    out = float(customers.below[list(engine.general.topology.outermost(tops))].sum())
    state = _state(engine, tops, Pickup())
    steps: list[list[Any]] = [[0.0, "trip", _listed(names.head[list(tops)]), "", 0.0, out, ""]]
    for rows in switched:
        (_, _, before), (_, tops, after) = _steps_of(rows)
        is_transfer = rows.mode.state == "T"
        (were_open, were_closed), state = state, _state(engine, tops, after if is_transfer else before)
        opens = [*names.head[sorted(state[0] - were_open)], *names.tie[sorted(were_closed - state[1])]]
        closes = [*names.head[sorted(were_open - state[0])], *names.tie[sorted(state[1] - were_closed)]]
        if opens or closes:
            back = float(rows.area.total(customers)[0])
            out, limit = max(out - back, 0.0), names.limits(limit for _, limit in after.stops if is_transfer)
            steps.append([rows.duration_h[0], rows.mode.description, _listed(opens), _listed(closes), back, out, limit])

    last = max((rows for rows in found if "I" in rows.mode.state), key=lambda rows: rows.duration_h[0])
    back_to_normal = _listed(names.tie[sorted(state[1])]), _listed(names.head[sorted(state[0])])
    limit = names.limits(limit for _, limit in _steps_of(last)[1].pickup.stops)
    steps.append([last.duration_h[0], last.mode.description, *back_to_normal, out, 0.0, limit])
    return pd.DataFrame(steps, columns=COLUMNS, index=pd.RangeIndex(1, len(steps) + 1, name="step"))


def _steps_of(rows: Interruptions) -> tuple[SwitchingStep, SwitchingStep]:
    assert rows.switching is not None
    return rows.switching[0]


def _state(engine: Engine, tops: tuple[int, ...], pickup: Pickup) -> tuple[set[int], set[int]]:
    """The zones whose heads are open, and the ties that are closed."""
    topology = engine.general.topology
    parts = [part for part in pickup.parts if topology.is_below(part.head, tops)]
    opened = {*tops, *(zone for part in parts for zone in (part.head, *part.cuts))}
    return opened, {topology.end_tie[part.end] for part in parts}


def _listed(ids: Iterable[str]) -> str:
    return ", ".join(ids)
