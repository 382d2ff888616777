"""The switching sequence after one fault, step by step, on the branch of its event tree where every device works."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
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
    every = list(engine.by_definition(Faults.on(network, np.array([cause]))))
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
    if backed := [rows for rows in every if rows.backup is not None]:
        steps = _with_backups(steps, backed, names, customers)
    return pd.DataFrame(steps, columns=COLUMNS, index=pd.RangeIndex(1, len(steps) + 1, name="step"))


def _with_backups(
    steps: list[list[Any]], backed: list[Interruptions], names: Names, customers: Weights
) -> list[list[Any]]:
    """A backup closes when it picks up load, and opens when it stops. Its customers are then out again."""
    added: dict[tuple[float, str, str, str], float] = defaultdict(float)
    for rows in backed:
        assert rows.backup is not None
        for ((end, head, cuts), start_h), hours, count in zip(
            rows.backup, rows.duration_h.tolist(), rows.area.total(customers).tolist(), strict=True
        ):
            back_h = round(start_h + hours, 9)
            if rows.mode in (RestorationMode.BACKUP, RestorationMode.CREW_BACKUP):
                added[back_h, rows.mode.description, _listed(names.head[[head, *cuts]]), names.backup[end]] += count
                continue
            added[round(start_h, 9), "backup stops", names.backup[end], ""] -= count
            if same := [step for step in steps[1:] if abs(step[0] - back_h) < 1e-8]:
                same[-1][4] += count
            else:
                added[back_h, rows.mode.description, "", ""] += count
    trip, *switching, repair = steps
    opened = (name for _, _, opens, closes in added if closes for name in opens.split(", "))
    repair[3] = _listed(dict.fromkeys(filter(None, [*repair[3].split(", "), *opened])))
    switching += [[*key, count, 0.0, ""] for key, count in added.items()]
    steps = [trip, *sorted([*switching, repair], key=lambda step: round(step[0], 9))]
    repair[4] += trip[5] - sum(step[4] for step in steps)  # all who are still out
    for before, step in pairwise(steps):
        step[5] = max(before[5] - step[4], 0.0)
    return steps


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
