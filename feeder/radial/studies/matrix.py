"""The state matrix of Arriagada (1994), or chosen rows and columns of it, from the engine's interruptions.

A device's row is its own failure, and its column is the state of the conductor or node on its load side.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from feeder.arrays import Ints, Mask
from feeder.network.case import Case, contents, radial_network, with_tables
from feeder.network.compiled.causes import Kind
from feeder.network.compiled.model import Network
from feeder.network.lookup import Scope, look_up
from feeder.radial.core.interruptions import STATES, Faults
from feeder.radial.engine.engine import Engine
from feeder.radial.studies.naming import causes_of_sections
from feeder.tables.problems import InputError, Problem, did_you_mean, refusal
from feeder.tables.rows import put

MOST_CELLS = 10_000_000
_CELLS_AT_A_TIME = 1_000_000
_WORDS = ("normal", "restorable", "transferable", "irrestorable", "irrestorable after a wait")
STATE_NAMES = dict(zip(STATES, _WORDS, strict=True))

_DEVICE = "device:"


class _Axis(NamedTuple):
    labels: pd.Index
    point: Ints
    device: Ints  # −1 for a section or a load


def matrix(
    case: Case,
    *,
    rows: Iterable[str] | None = None,
    columns: Iterable[str] | None = None,
    switching: bool = True,
    devices: bool = False,
    spell_out: bool = False,
) -> pd.DataFrame:
    """The state (N, R, T, I or IE) of each column's element when each row's element fails and all else works.

    Args:
        case: A radial case.
        rows: The sections or devices that fail. By default all sections, but for ties that never fail.
        columns: The sections, loads or devices that are affected. By default the same sections.
        switching: If false, protection trips and all that is interrupted waits for the repair.
        devices: Adds each device, beside its section, to the rows and columns that are not chosen by name.
        spell_out: Gives the states as words, such as "restorable".

    Returns:
        A table of states, indexed by the element that fails.
    """
    network = radial_network(case, switching=switching)
    failed = _chosen(network, rows, ("section",), devices)
    affected = _chosen(network, columns, ("section", "load"), devices)
    height, width = len(failed.labels), len(affected.labels)
    if height * width > MOST_CELLS:
        message = f"the matrix would have {height:,} × {width:,} cells, and the limit is {MOST_CELLS:,}"
        raise refusal(message, "Choose some rows or columns (--rows, --columns)")
    if (failed.device >= 0).any():
        network = radial_network(_with_failures(case, failed.device[failed.device >= 0]), switching=switching)

    state = np.zeros((width, height), dtype=np.int8)
    at_a_time = max(1, _CELLS_AT_A_TIME // max(1, width))
    cause, row_of = _causes(network, failed)
    for found in Engine(network, switching=switching, certain=True).interruptions(Faults.on(network, cause)):
        # IE comes after I, and paints over it.
        certain = np.flatnonzero(found.prob > 0)
        for start in range(0, len(certain), at_a_time):
            some = found[certain[start : start + at_a_time]]
            column, row = np.nonzero(some.area.share(network, affected.point[:, None]))
            state[column, row_of[some.fault[row]]] = STATES.index(found.mode.state)
    cells = np.array(_WORDS if spell_out else STATES, dtype=object)[state.T]
    return pd.DataFrame(cells, index=failed.labels.rename("failed"), columns=affected.labels.rename(None), dtype=object)


def device_assumptions(case: Case, states: pd.DataFrame) -> tuple[str, ...]:
    """How the devices of a matrix were taken, if it has any."""
    network, labels = radial_network(case), {*states.index, *states.columns}
    ids = pd.Index(network.devices.ids, dtype=object)
    if not labels & {*ids.difference(network.sections.ids.append(network.loads.ids)), *(_DEVICE + ids)}:
        return ()
    notes = (
        "A device's column is the state on its load side, and its row a fault that it can neither clear nor isolate.",
        "A device with no repair_h is taken to be repaired after all switching.",
    )
    return (*notes, "The devices of the meshed network above the feeders are left out.") if network.top else notes


def _with_failures(case: Case, failed: Ints) -> Case:
    """The engine knows only of what can fail, and a repair in no time would forestall all switching."""
    table = contents(case).tables["devices"]
    after_switching_h = 1 + np.fmax(table["switching_h"], table["remote_h"]).max()
    table = put(table, "repair_h", failed[table["repair_h"][failed] == 0], after_switching_h)
    return with_tables(case, {"devices": put(table, "failure_rate", failed, 1.0)})


def _causes(network: Network, failed: _Axis) -> tuple[Ints, Ints]:
    """The causes behind the rows, and the row of each."""
    section_rows, device_rows = np.flatnonzero(failed.device < 0), np.flatnonzero(failed.device >= 0)
    cause, position = causes_of_sections(network, failed.point[section_rows])
    own = np.flatnonzero((network.causes.kind == Kind.DEVICE) & ~network.from_above)
    of_device = np.full(len(network.devices.ids), -1)
    of_device[network.causes.device[own]] = own
    return np.append(cause, of_device[failed.device[device_rows]]), np.append(section_rows[position], device_rows)


def _chosen(network: Network, names: Iterable[str] | None, scopes: tuple[Scope, ...], devices: bool) -> _Axis:
    if names is None:
        return _everything(network, devices)
    labels = [names] if isinstance(names, str) else list(names)
    device_ids, load_side = pd.Index(network.devices.ids, dtype=object), _load_side(network)[0]
    found: list[tuple[int, int]] = []
    problems: list[Problem] = []
    for name in labels:
        try:
            found.append((look_up(network, name, scopes)[0].point(network), -1))
        except InputError as error:
            if (id_ := str(name).strip().removeprefix(_DEVICE)) not in device_ids:
                remedy = did_you_mean(id_, device_ids, "Check the spelling")
                is_hinted = error.problems[0].remedy.startswith("Did you") or not remedy.startswith("Did you")
                problems += error.problems if is_hinted else [Problem("no device has this id", remedy, value=name)]
            elif _in_top(network)[device := device_ids.get_loc(id_)]:
                message = "this device is in the meshed network above the feeders"
                problems.append(Problem(message, "Study it with `mesh`", value=name))
            elif not network.devices.operable[device]:
                problems.append(
                    Problem("an indicator neither fails nor parts anything", "Name its section", value=name)
                )
            else:
                found.append((load_side[device], device))
    if problems:
        raise InputError(problems)
    pairs = np.array(found, dtype=np.intp).reshape(-1, 2)
    return _Axis(pd.Index(labels, dtype=object), pairs[:, 0], pairs[:, 1])


def _everything(network: Network, devices: bool) -> _Axis:
    """The sections in the table's order, each after the devices at its upstream end and before the others."""
    sections = network.sections
    shown = np.flatnonzero(~sections.normally_open | (sections.failure_rate > 0))
    if not devices:
        return _Axis(sections.ids[shown], shown, np.full(len(shown), -1))
    device, graph = np.flatnonzero(~_in_top(network) & network.devices.operable), network.graph
    point, is_downstream = (each[device] for each in _load_side(network))
    ids = pd.Index(network.devices.ids[device], dtype=object)
    labels = ids.where(~ids.isin(sections.ids) & ~ids.isin(network.loads.ids), _DEVICE + ids)
    order = np.argsort(np.append(3 * shown + 1, 3 * graph.device_section[device] + 2 * is_downstream), kind="stable")
    return _Axis(
        sections.ids[shown].append(labels)[order],
        np.append(shown, point).astype(np.intp)[order],
        np.append(np.full(len(shown), -1), device)[order],
    )


def _load_side(network: Network) -> tuple[Ints, Mask]:
    """Each device's point, and whether it sits at its section's downstream end. An open one has its tie's conductor."""
    section = network.graph.device_section
    is_downstream = network.graph.device_end == network.tree.downstream_end[section]
    past_conductor = is_downstream & ~network.sections.normally_open[section]
    return np.where(past_conductor, network.sections.end_point[section], section), is_downstream


def _in_top(network: Network) -> Mask:
    return network.top.rows["devices"] if network.top else np.zeros(len(network.devices.ids), dtype=bool)
