"""The assumptions and warnings that a radial result carries: how each feature was taken, and what was approximated."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from feeder.arrays import nearest_marked, range_minima
from feeder.network.compiled.grid import Circuit, Grid
from feeder.network.compiled.model import Network
from feeder.radial.core.event_tree import NEGLIGIBLE_PROB
from feeder.radial.core.stages import find_stages
from feeder.radial.engine.engine import Engine
from feeder.radial.transfer.sweep import SAME_KVA, SAME_PU, normal_flow
from feeder.tables.problems import Problem, name_some

_FLOW_OFF = 'Check the impedances, kv, taps and peaks, or set power_flow = "off" to judge by capacity alone'


class Caveats(NamedTuple):
    assumptions: tuple[str, ...] = ()
    warnings: tuple[Problem, ...] = ()


def feature_assumptions(network: Network, *, switching: bool) -> Iterator[str]:
    if switching and len(network.ties.section):
        yield from _on_limits(network.grid) if network.grid else ["Ties have no limit of capacity."]
    if network.search:
        yield (
            "A crew first patrols half of the fault's search area, which ends at indicators, automated devices and "
            f"protective ones. Indicators never err.{' A meshed top is not patrolled.' * bool(network.top)}"
        )
    if switching and network.backups:
        yield (
            "A backup feeds the part of an island that fits its capacity at peak load, with no power flow. A battery "
            "holds its energy_kwh at every fault, and is drained at the average load."
        )
    if "temporary" in network.features:
        cost = f"lasts {3600 * network.reclose_h:g} s" if network.reclose_h else "takes no time, and so adds no ECOST"
        yield f"Protection always works on a temporary fault. Reclosing {cost} (reclose_h)."
    if "planned" in network.features:
        yield "Planned outages are in no index but those marked as planned."


def breakers_taken_as_remote(network: Network) -> str:
    """Those that are thereby closed sooner or more surely than their own rows allow, if there are any."""
    stages, zones = find_stages(network), network.zones
    own = np.where(stages.command_prob < 1, stages.by_crew, stages.of_device)[zones.device]
    breaker = np.flatnonzero(np.append(network.devices.closes_at_once, False)[zones.device])
    breaker = breaker[zones.stop[breaker] > breaker + 1]
    opening = np.where(stages.trip_prob < 1, stages.of_zone, stages.never)
    sooner = range_minima(opening, breaker + 1, zones.stop[breaker]) < own[breaker]
    highest, soonest = nearest_marked(zones.parent, stages.trip_prob == 1), np.full(len(zones), stages.never)
    np.minimum.at(soonest, highest, opening)  # a device beyond sure protection never follows this breaker's trip
    sooner &= soonest[highest[breaker]] < own[breaker]
    return name_some(network.devices.ids[zones.device[breaker[sooner]]])


def _on_limits(grid: Grid) -> Iterator[str]:
    levels = grid.levels
    at = f"{len(levels.ids)} levels of load" if len(levels.ids) > 1 else "peak load"
    at = f"{levels.factor[0]:g} times the peak load" if len(levels.ids) == 1 and levels.factor[0] != 1 else at
    yield f"Transfers are judged at {at} (peak_kw, or avg_kw where that is blank). ENS is on avg_kw as given."
    if circuit := grid.circuit:
        band = f"{circuit.min_voltage_pu:g} to {circuit.max_voltage_pu:g} pu"
        yield f"A balanced power flow holds each transfer to {band}, and to capacity_kw as kVA at nominal voltage."
    else:
        yield "Transfers are limited by capacity in kW; no power flow checks their voltages."


def caveats_of(engine: Engine) -> Caveats:
    """What was approximated in the faults that the engine has worked out, and what is wrong in normal operation."""
    network = engine.network
    if not engine.switching or not (engine.has_used_definition or "power_flow" in network.features):
        return Caveats()
    general, allocation, notes, warnings = engine.general, engine.general.allocation, [], []
    if allocation.unproven:
        notes.append(
            f"In {allocation.unproven:,} of {allocation.searched:,} limited transfers, the part that is picked up "
            "fits but is not proven to have most customers fed for longest "
            f"(transfer_search_steps = {allocation.steps:,.0f}). At worst it falls short by "
            f"{math.ceil(1000 * allocation.most_shortfall) / 10:g} % of what feeding all that is cut off would save."
        )
    if general.backups and (choice := general.backups.choice).unproven:
        notes.append(
            f"In {choice.unproven:,} of {choice.searched:,} choices, the part that a backup feeds fits but is not "
            "proven to have most customers (transfer_search_steps)."
        )
    if (unfollowed := general.truncation.unfollowed_prob) > NEGLIGIBLE_PROB:
        message = (
            "some faults have too many outcomes to follow; the least likely, with a chance of at most "
            f"{unfollowed:.2g} for one fault, are counted as likelier ones"
        )
        warnings.append(Problem(message, "Leave the chances blank where they are nearly 1", "warning"))
    if allocation.flows and network.grid and network.grid.circuit:
        warnings += _on_normal_flow(network, network.grid, network.grid.circuit)
        if unsolved := allocation.flows.unsolved:
            ties = sorted({general.topology.end_tie[part.end] for parts in unsolved for part in parts})
            message = (
                f"the power flow does not converge for {len(unsolved):,} transfers, which count as failed; "
                f"they are over the ties {name_some(network.sections.ids[network.ties.section[ties]])}"
            )
            warnings.append(Problem(message, _FLOW_OFF, "warning"))
    return Caveats(tuple(notes), tuple(warnings))


def _on_normal_flow(network: Network, grid: Grid, circuit: Circuit) -> Iterator[Problem]:
    voltage_pu, kva = normal_flow(network)
    if (unsolved := np.isnan(voltage_pu) & (grid.parent < 0)).any():
        message = (
            f"the power flow does not converge in normal operation below the sources {name_some(grid.ids[unsolved])}"
        )
        yield Problem(message, _FLOW_OFF, "warning")
    outside = np.fmax(circuit.min_voltage_pu - voltage_pu, voltage_pu - circuit.max_voltage_pu)
    if len(place := np.flatnonzero((outside > SAME_PU) & (circuit.node_ids != ""))):
        place = place[np.argsort(-outside[place], kind="stable")]
        names = name_some(f"{grid.ids[p]} ({voltage_pu[p]:.3f} pu at {circuit.node_ids[p]})" for p in place)
        message = f"voltage is outside its limits in normal operation, and no transfer may worsen it, after {names}"
        yield Problem(message, _FLOW_OFF, "warning")
    named_already = grid.levels.factor[0] * grid.flow_kw > grid.capacity_kw
    if len(place := np.flatnonzero((kva > grid.capacity_kw + SAME_KVA) & ~named_already)):
        names = name_some(f"{grid.ids[p]} ({kva[p]:,.0f} kVA)" for p in place)
        message = f"the power flow overloads these in normal operation, so they take no more load: {names}"
        yield Problem(message, "Check capacity_kw, peak_kw and peak_kvar", "warning")
