"""The indices of a radial case by the state-matrix method (Arriagada, 1994), as tables in the ids of the case."""

from __future__ import annotations

import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from feeder.arrays import Floats, group_sums, ratio
from feeder.network.case import Case, radial_network, setting
from feeder.network.compiled.causes import Kind
from feeder.network.compiled.model import Network
from feeder.network.compiled.times import HOURS_PER_YEAR, TRANSFER
from feeder.radial.analysis.indices import SUMS, Indices, Quantity, Sums, group_totals, indices_of
from feeder.radial.analysis.totals import Totals, sum_matrix
from feeder.radial.engine.engine import Engine
from feeder.radial.studies.assumptions import breakers_taken_as_remote, caveats_of, feature_assumptions
from feeder.radial.studies.loops import loop_assumptions, loop_warnings
from feeder.radial.studies.naming import cause_kinds
from feeder.tables.declarations.conventions import ARRIAGADA, defaults_by_convention
from feeder.tables.problems import Problem, name_some
from feeder.tables.results import Result, write_result


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Result):
    """The indices of the system, and of each feeder, section and load. docs/results.md explains the columns.

    `equipment` and `planned` are None unless the case has failures of equipment, or planned outages.
    """

    system: Indices
    feeders: pd.DataFrame
    sections: pd.DataFrame
    loads: pd.DataFrame
    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]
    equipment: pd.DataFrame | None = None
    planned: Indices | None = None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all tables, as a folder of CSV or an .xlsx workbook."""
        tables = {name: pd.DataFrame([row]) for name, row in self._indices().items()} | self._tables()
        write_result(Path(path), "evaluate", tables, self.assumptions, self.warnings)

    def _parts(self) -> dict[str, Any]:
        return {**self._indices(), **self._tables()}

    def _indices(self) -> dict[str, dict[str, float]]:
        return {"system": asdict(self.system)} | ({"planned": asdict(self.planned)} if self.planned else {})

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {"feeders": self.feeders, "sections": self.sections, "loads": self.loads, "equipment": self.equipment}
        return {name: table for name, table in tables.items() if table is not None}

    def __repr__(self) -> str:
        lines = [f"<Evaluation SAIFI {self.system.saifi:.4g}, SAIDI {self.system.saidi:.4g} h>"]
        return "\n".join(lines + [f"warning: {warning}" for warning in self.warnings])


def evaluate(case: Case, *, switching: bool = True) -> Evaluation:
    """How often and how long each customer is without power, and which sections cause it.

    Args:
        case: A radial case.
        switching: If false, protection trips and all that is interrupted waits for the repair.

    Returns:
        The indices of the system, and a table each for the feeders, the sections and the loads.
    """
    return evaluation_of(case, Engine(radial_network(case, switching=switching), switching=switching))


def evaluation_of(case: Case, engine: Engine) -> Evaluation:
    """By an engine of that case, which keeps the outcomes that it works out."""
    network, switching, totals = engine.network, engine.switching, sum_matrix(engine)
    by_feeder, system = summed(network, totals)
    caused = _caused(network, totals, system)
    sections, loads, planned = _sections(network, totals, system, caused), _loads(network, totals), None
    if "planned" in network.features:
        of_work = sum_matrix(engine, engine.planned())
        planned = Indices(**summed(network, of_work)[1])
        loads = loads.assign(**{f"planned_{name}": of_work.at_load[name] for name in ("failure_rate", "outage_h")})
    caveats = caveats_of(engine)
    return Evaluation(
        Indices(**system),
        _feeders(network, by_feeder),
        sections,
        loads,
        assumptions(case, switching=switching) + _ecost_assumptions(case, totals) + caveats.assumptions,
        case.warnings + _warnings(sections) + loop_warnings(network) + caveats.warnings,
        _equipment(network, caused) if "equipment" in network.features else None,
        planned,
    )


def summed(network: Network, totals: Totals) -> tuple[Sums, dict[str, float]]:
    """The sums of each feeder, and the system's indices."""
    by_feeder = group_totals(network.loads, totals.at_load, network.load_feeder, len(network.feeder_ids))
    whole = indices_of({key: sums.sum(keepdims=True) for key, sums in by_feeder.items()})
    system = {name: float(values[0]) for name, values in whole.items()}
    if system["customers"].is_integer():
        system["customers"] = int(system["customers"])
    return by_feeder, system


def assumptions(case: Case, *, switching: bool = True) -> tuple[str, ...]:
    """The choices behind every figure of a case, defaults among them."""
    network = radial_network(case)

    def chosen(name: str) -> str:
        origin = "the convention" if name in defaults_by_convention(case.settings) else "default"
        return f"({name})" if name in case.settings else f"({name}, by {origin})"

    notes = [f"Interruptions of up to {setting(case, 'momentary_min'):g} min are momentary {chosen('momentary_min')}."]
    if setting(case, "convention") == ARRIAGADA:
        notes.append(
            "The rules are Arriagada's: a device with no switching_h adds no time to its section's (convention)."
        )
    notes += [*feature_assumptions(network, switching=switching), *loop_assumptions(network, switching=switching)]
    if not switching:
        notes.append("Switching is off: all that is interrupted waits for the repair.")
    elif len(network.ties.section) and network.sections.times_h[TRANSFER].any():
        who = "all that waits for the repair" if network.whole_zone_waits else "the failed section alone"
        notes.append(f"A crew's transfer delays {who} {chosen('wait_for_transfer')}.")
    if switching and (breakers := breakers_taken_as_remote(network)):
        notes.append(
            f"These breakers are taken to be under remote control when they are closed again after a trip: {breakers} "
            f"{chosen('breaker_control')}."
        )
    if not network.loads.avg_kw.any():
        notes.append("No load has a demand in kW, so ENS, AENS, ASIFI and ASIDI are given as 0.")
    if network.damage:
        notes.append(
            f"ECOST is on {'average' if setting(case, 'ecost_load') == 'avg' else 'peak'} load {chosen('ecost_load')}."
        )
    else:
        notes.append("No load has a damage function, so ECOST is given as 0.")
    return tuple(notes)


def _ecost_assumptions(case: Case, totals: Totals) -> tuple[str, ...]:
    ends_h = min((damage.duration_h[-1] for damage in radial_network(case).damage), default=np.inf)
    if totals.longest_h <= ends_h:
        return ()
    return (f"ECOST extends damage functions in a straight line past {ends_h:g} h, as far as {totals.longest_h:g} h.",)


def _warnings(sections: pd.DataFrame) -> tuple[Problem, ...]:
    """The method takes faults one at a time, which holds only while outages are a small part of the year."""
    long_out = sections.index[sections["outage_h"].to_numpy() > 0.1 * HOURS_PER_YEAR]
    if not len(long_out):
        return ()
    message = (
        f"sections are out for over a tenth of the year, where overlapping faults count twice: {name_some(long_out)}"
    )
    return (Problem(message, "Check that rates are for a year and times in hours", "warning"),)


def _feeders(network: Network, sums: Sums) -> pd.DataFrame:
    count, indices = len(network.feeder_ids), indices_of(sums)
    source = np.zeros(count, dtype=np.intp)
    source[network.zone_feeder] = network.zones.source
    own = _own(indices["saifi"].copy(), indices["saidi"].copy())
    frame = _frame(network.feeder_ids, {"source": network.source_ids[source]}, own | indices)
    return frame[network.has_breaker | (np.bincount(network.load_feeder, minlength=count) > 0)]


def _caused(network: Network, totals: Totals, system: dict[str, float]) -> dict[str, Floats]:
    """Each cause's part of the system's indices."""
    return {
        f"{name}_caused": (totals.per_fault[quantity, weight] * _scale(system, per))[totals.group] * network.causes.rate
        for name, (quantity, weight, per) in SUMS.items()
        if per in (weight, None)
    }


def _scale(system: dict[str, float], per: str | None) -> float:
    return 1.0 if per is None else 1 / system[per] if system[per] else 0.0


def _equipment(network: Network, caused: dict[str, Floats]) -> pd.DataFrame:
    causes = network.causes
    rows = np.flatnonzero(np.isin(causes.kind, (Kind.DEVICE, Kind.BUSBAR, Kind.SOURCE)) & (causes.section < 0))
    kinds = cause_kinds(network, rows)
    numbers = {name: values[rows] for name, values in ({"fault_rate": causes.rate} | caused).items()}
    frame = _frame(pd.Index(causes.ids[rows], dtype=object, name="id"), {"kind": kinds}, numbers)
    if not network.top:
        return frame
    # One outage above the feeders is a cause for each group of busbars that it takes out.
    how = {"fault_rate": "max"} | dict.fromkeys(caused, "sum")
    return frame.groupby(["id", "kind"], sort=False).agg(how).reset_index("kind").astype({"kind": object})


def _by_section(network: Network, caused: dict[str, Floats]) -> dict[str, Floats]:
    """A section's temporary faults count with its permanent ones, as does what its fault does in a meshed top."""
    causes, count = network.causes, len(network.sections.ids)
    rates = {"fault_rate": network.sections.failure_rate.copy()}
    if not network.further_causes and not network.top:
        return rates | caused
    if network.top:
        rates["fault_rate"] = network.top.fault_rate.copy()
    own = count + np.flatnonzero((causes.section >= 0)[count:] & (causes.kind[count:] != Kind.PLANNED))
    if len(temporary := np.flatnonzero(causes.kind == Kind.TEMPORARY)):
        rates["temporary_rate"] = group_sums(causes.section[temporary], causes.rate[temporary], count)
    return rates | {
        name: values[:count] + group_sums(causes.section[own], values[own], count) for name, values in caused.items()
    }


def _sections(network: Network, totals: Totals, system: dict[str, float], caused: dict[str, Floats]) -> pd.DataFrame:
    sections, loads, count = network.sections, network.loads, len(network.sections.ids)
    at_end = {quantity: values[sections.end_point] for quantity, values in totals.at_point.items()}
    listed = (loads.customers, loads.avg_kw, totals.at_load["cost_per_kw"] * loads.ecost_kw)
    indices = _on_one_node(at_end, *(group_sums(loads.section + 1, values, count + 1)[1:] for values in listed))
    suffered = {
        f"{name}_suffered": indices[name] * indices[per] * _scale(system, per)
        for name, (_, weight, per) in SUMS.items()
        if weight == per
    }
    own = _own(totals.at_point["failure_rate"][:count], totals.at_point["outage_h"][:count])
    feeder = network.feeder_ids.to_numpy()[network.zone_feeder][network.zones.of_section]
    numbers = own | indices | suffered | _by_section(network, caused)
    return _frame(sections.ids, {"feeder": feeder}, numbers)


def _loads(network: Network, totals: Totals) -> pd.DataFrame:
    loads, suffered = network.loads, totals.at_load
    section = network.sections.ids.to_numpy()[loads.section]
    section[loads.section < 0] = ""
    labels = {"feeder": network.feeder_ids.to_numpy()[network.load_feeder], "section": section}
    ecost = suffered["cost_per_kw"] * loads.ecost_kw
    indices = _on_one_node(suffered, loads.customers.copy(), loads.avg_kw.copy(), ecost)
    return _frame(loads.ids, labels, _own(suffered["failure_rate"], suffered["outage_h"]) | indices)


def _on_one_node(means: dict[Quantity, Floats], customers: Floats, avg_kw: Floats, ecost: Floats) -> dict[str, Floats]:
    """Loads on one node all fare alike, so their means are the node's, even where they have no customers or no kW."""
    sums: Sums = {(None, "customers"): customers, (None, "avg_kw"): avg_kw}
    sums["outage_h", "avg_kw"], sums["cost_per_kw", "ecost_kw"] = means["outage_h"] * avg_kw, ecost
    return indices_of(sums, means)


def _own(failure_rate: Floats, outage_h: Floats) -> dict[str, Floats]:
    return {"failure_rate": failure_rate, "outage_h": outage_h, "duration_h": ratio(outage_h, failure_rate)}


def _frame(ids: pd.Index, labels: dict[str, Any], numbers: dict[str, Floats]) -> pd.DataFrame:
    ids = ids.view()  # so that renaming a result's index does not reach the case
    text = {name: pd.Series(values, index=ids, dtype=object, copy=False) for name, values in labels.items()}
    return pd.DataFrame(text | numbers, index=ids, copy=False)
