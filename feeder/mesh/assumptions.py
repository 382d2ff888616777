"""The assumptions and the warnings that go with a mesh result."""

import numpy as np
import pandas as pd

from feeder.arrays import Floats, ratio
from feeder.mesh.checks import input_warnings
from feeder.network.case import Case
from feeder.network.compiled.times import HOURS_PER_YEAR
from feeder.network.mesh.cutsets.depth import Depth
from feeder.network.mesh.effects.single import LEAST_CHANCE
from feeder.network.mesh.model.outages import PLANNED
from feeder.network.mesh.model.system import MeshSystem
from feeder.tables.problems import Problem, name_some

# An element out for more of the year than this makes the sum of cuts too high by a few per cent.
_NOT_RARE = 0.02
_MUCH_LEFT_OUT = 0.05
_GO_DEEPER = "Study a few of them alone, and ask for the order"

LEAN = "Cuts of a switching state with two more outages are among those left out: ask for order 3 to have them."


def assumptions(depth: Depth, loads: pd.DataFrame, durations_h: Floats, *, checked: bool) -> tuple[str, ...]:
    system = depth.states.system
    notes = [
        "A load has supply while any path to a source is left: ratings and voltages are not checked.",
        "Figures are sums over minimal cuts, which is a little too high where cuts overlap.",
        *_on_depth(depth, loads),
        f"Interruptions of up to {60 * system.momentary_h:g} min are momentary, and count for single faults only.",
    ]
    if any(outage.mode == PLANNED for outage in system.outages):
        notes.append("Faults during maintenance count. Maintenance that cuts a load off is reported apart, as planned.")
    if len(system.diagram.ties) > 1:
        notes.append("A load may be fed through several ties in series, so its hours can be below those of `evaluate`.")
    if system.uncertain:
        notes.append(f"Past the order, devices are taken to work where the other chance is below {LEAST_CHANCE:g}.")
    if finer := single_faults_only(system):
        notes.append(f"Only single faults take in {finer}{'; the checks leave that out' if checked else ''}.")
    ends_h = min((damage.duration_h[-1] for damage in system.damage), default=np.inf)
    if not system.damage:
        notes.append("No load has a damage function, so ECOST is given as 0.")
    else:
        kw = "average" if system.settings["ecost_load"] == "avg" else "peak"
        beyond = f", with damage functions extended past {ends_h:g} h" if (durations_h > ends_h).any() else ""
        notes.append(f"ECOST is on {kw} load, at each cut's mean duration{beyond}.")
    return tuple(notes)


def _on_depth(depth: Depth, loads: pd.DataFrame) -> list[str]:
    deeper = loads.index[loads["order"] > depth.order]
    more = f", and more for loads with no cut so small ({name_some(deeper)})" if len(deeper) else ""
    notes = [f"Cuts have up to {depth.order} member{'s' * (depth.order > 1)}{more}."]
    if loads["left_out_rate"].isna().all():
        notes[0] += " The network is too large for an estimate of the larger ones."
    elif all(map(depth.is_complete, depth.searches)):
        notes[0] += " There are no larger ones."
    elif not (share := _share_left_out(loads)):
        notes[0] += " None of the next order was found."
    else:
        notes[0] += f" Those left out would add about {100 * share:.2g} % to the failures (left_out_rate)."
    if depth.searches and depth.path_failures.switching and loads["order"].max() > 2:
        notes.append("A cut of three or more has at most one member that still waits for switching.")
    if depth.is_lean:
        notes.append(LEAN)
    return notes


def _share_left_out(loads: pd.DataFrame) -> float:
    known = loads[loads["left_out_rate"].notna()]
    return float(ratio(known["left_out_rate"].sum(), known["failure_rate"].sum()))


def single_faults_only(system: MeshSystem) -> str:
    effects = {
        "commands that fail": any(device.command_prob < 1 for device in system.diagram.devices.values()),
        "the wait for a crew's transfer": any(outage.transfer_h for outage in system.outages),
        "switching back": any(outage.return_h for outage in system.outages),
    }
    return ", ".join(name for name, present in effects.items() if present and system.diagram.devices)


def on_input(case: Case, depth: Depth) -> list[Problem]:
    system = depth.states.system
    devices = system.tables["devices"]
    untimed = devices.blank("switching_h") & devices.blank("remote_h") & devices.blank("isolate_h")
    found = [w for w in case.warnings if w.column != "switching_h" or untimed.any()]
    found += input_warnings(case, system.supply) + depth.warnings
    if len(partial := system.loads.ids[np.isin(system.loads.point, list(depth.partial))]):
        message = f"only cuts where routes are fewest were found, so figures may be too low at {name_some(partial)}"
        found.append(Problem(message, _GO_DEEPER, "warning"))
    if long_out := {o.element: 0 for o in system.outages if o.rate * o.repaired_h > _NOT_RARE * HOURS_PER_YEAR}:
        names = name_some(system.names[element] for element in long_out)
        message = f"elements are out for over {_NOT_RARE:.0%} of the year, where the sum of cuts is too high: {names}"
        found.append(Problem(message, "Check the units, and compare with a simulation", "warning"))
    return found


def warnings(case: Case, depth: Depth, loads: pd.DataFrame) -> list[Problem]:
    found = on_input(case, depth)
    if _share_left_out(loads) > _MUCH_LEFT_OUT:
        worst = name_some(loads["left_out_rate"].loc[lambda rate: rate > 0].sort_values(ascending=False).index, 3)
        message = f"the cuts left out would add over {_MUCH_LEFT_OUT:.0%} to the failures, most of all at {worst}"
        found.append(Problem(message, "Ask for a higher order, or see left_out_rate", "warning"))
    if len(unknown := loads.index[loads["failure_rate"].isna()]):
        message = (
            f"no cut was found for these loads, so they are blank and count as 0 in the sums: {name_some(unknown)}"
        )
        found.append(Problem(message, _GO_DEEPER, "warning"))
    return found
