"""The cut sets of one load as Boolean events, from which a fault tree is made."""

from typing import NamedTuple

import pandas as pd

from feeder.mesh import assumptions
from feeder.mesh.checks import system_of
from feeder.network.case import Case
from feeder.network.mesh.cutsets.cuts import Singles, minimal_overlaps, overlap_cuts
from feeder.network.mesh.cutsets.depth import Depth, asked_order
from feeder.network.mesh.effects.single import SWITCHING
from feeder.network.mesh.effects.states import TOO_MANY, OutageStates
from feeder.network.mesh.model.outages import FAULT
from feeder.tables.problems import Problem, refusal


class LoadCuts(NamedTuple):
    events: pd.DataFrame  # by name: element, mode, failure_rate (0 for an enabler), duration_h, probability
    cuts: list[tuple[str, ...]]
    by_mesh: tuple[float, float]  # the load's failure_rate and outage_h, with what the events can't express
    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]


def load_cuts(case: Case, load: str, order: int | None = None) -> LoadCuts:
    """The load is lost when all events of any one cut hold. Planned and momentary interruptions are left out."""
    system = system_of(case, [load])
    states = OutageStates(system)
    if states.too_many:
        raise refusal(TOO_MANY, "Study a part of the network")
    depth = Depth(states, asked_order(system.settings, order))
    overlaps, singles = minimal_overlaps(depth), Singles(system, depth.order)
    cuts = [cut for cut, points in overlaps.items() if points & system.studied and depth.is_forced(cut)]
    full = [*singles.sustained, *overlap_cuts(states, overlaps, singles).values()]
    full = [cut for cut in full if cut.points & system.studied]
    used = sorted({state for cut in cuts for state in cut})
    names, rows = {}, []
    for position in used:
        state = states.all[position]
        mode = state.outage.mode if state.outage else state.name
        names[position] = system.event_name(state.element, mode)
        if state.name == SWITCHING:
            names[position] += f":switching_{state.until_h:g}h"
        rows.append((system.names[state.element], state.name if mode == FAULT or state.name == SWITCHING else mode))
    chance, rate, hours = (values[used] for values in states.numbers())
    events = pd.DataFrame(rows, pd.Index(names.values(), dtype=object, name="id"), ["element", "mode"], dtype=object)
    notes = [f"The cuts are those of `mesh`, with up to {max(map(depth.order_of, depth.searches))} members."]
    notes += [assumptions.LEAN] * depth.is_lean
    if finer := assumptions.single_faults_only(system):
        notes.append(f"They leave out {finer}.")
    return LoadCuts(
        events.assign(failure_rate=rate, duration_h=hours, probability=chance),
        [tuple(names[state] for state in cut) for cut in cuts],
        (sum(cut.rate for cut in full), sum(cut.rate * cut.duration_h for cut in full)),
        tuple(notes),
        tuple(assumptions.on_input(case, depth)),
    )
