"""The indices of a case, as tables in the engineer's own ids."""

from __future__ import annotations

import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from feeder.network.arrays import Floats, Ints, ratio
from feeder.network.case import Case, radial_network, setting
from feeder.network.model import TRANSFER, Network
from feeder.radial.engine import Engine
from feeder.radial.indices import HOURS_PER_YEAR, SUMS, Indices, group_indices, with_ratios
from feeder.radial.totals import Totals, sum_matrix
from feeder.tables.problems import Problem, name_some
from feeder.tables.results import records, remarks, write_result


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """The indices of the system, and of each feeder, section and load. docs/results.md explains the columns."""

    system: Indices
    feeders: pd.DataFrame
    sections: pd.DataFrame
    loads: pd.DataFrame
    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        tables = {name: records(frame) for name, frame in self._tables().items()}
        return {"system": asdict(self.system), **tables, **remarks(self.assumptions, self.warnings)}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all tables, as a folder of CSV or an .xlsx workbook."""
        tables = {"system": pd.DataFrame([asdict(self.system)]), **self._tables()}
        write_result(Path(path), "evaluate", tables, self.assumptions, self.warnings)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"feeders": self.feeders, "sections": self.sections, "loads": self.loads}

    def __repr__(self) -> str:
        lines = [f"<Evaluation SAIFI {self.system.saifi:.4g}, SAIDI {self.system.saidi:.4g} h>"]
        return "\n".join(lines + [f"warning: {warning}" for warning in self.warnings])


def evaluate(case: Case, *, switching: bool = True) -> Evaluation:
    """How often and how long each customer is without power, and which sections cause it.

    Without `switching`, protection trips and all that is interrupted waits for the repair.
    """
    network = radial_network(case)
    totals = sum_matrix(Engine(network, switching=switching))
    whole = group_indices(network.loads, totals.at_load, np.zeros(len(network.loads.ids), dtype=np.intp), 1)
    system = {name: float(values[0]) for name, values in whole.items()}
    if system["customers"].is_integer():
        system["customers"] = int(system["customers"])
    feeders, sections = _feeders(network, totals), _sections(network, totals, system)
    return Evaluation(
        Indices(**system),
        feeders,
        sections,
        _loads(network, totals),
        assumptions(case, switching=switching) + _ecost_assumptions(case, totals),
        case.warnings + _doubts(sections),
    )


def assumptions(case: Case, *, switching: bool = True) -> tuple[str, ...]:
    """The choices behind every figure of a case, defaults among them."""
    network = radial_network(case)

    def chosen(name: str) -> str:
        return f"({name}{'' if name in case.settings else ', by default'})"

    notes = [f"Interruptions of up to {setting(case, 'momentary_min'):g} min are momentary {chosen('momentary_min')}."]
    if not switching:
        notes.append("Switching is off: all that is interrupted waits for the repair.")
    elif len(network.ties.section):
        notes.append("Ties have no limit of capacity.")
        if network.sections.times_h[TRANSFER].any():
            who = "all that waits for the repair" if network.whole_zone_waits else "the failed section alone"
            notes.append(f"A crew's transfer delays {who} {chosen('wait_for_transfer')}.")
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


def _doubts(sections: pd.DataFrame) -> tuple[Problem, ...]:
    """The method takes faults one at a time, which holds only while outages are a small part of the year."""
    long_out = sections.index[sections["outage_h"].to_numpy() > 0.1 * HOURS_PER_YEAR]
    if not len(long_out):
        return ()
    message = (
        f"sections are out for over a tenth of the year, where overlapping faults count twice: {name_some(long_out)}"
    )
    return (Problem(message, "Check that rates are for a year and times in hours", "warning"),)


def _feeders(network: Network, totals: Totals) -> pd.DataFrame:
    count = len(network.feeder_ids)
    load_feeder = network.zone_feeder[network.point_zone[network.loads.point]]
    indices = group_indices(network.loads, totals.at_load, load_feeder, count)
    source = np.zeros(count, dtype=np.intp)
    source[network.zone_feeder] = network.zones.source
    own = _own(indices["saifi"].copy(), indices["saidi"].copy())
    frame = _frame(network.feeder_ids, {"source": network.source_ids[source]}, own | indices)
    return frame[network.has_breaker | (np.bincount(load_feeder, minlength=count) > 0)]


def _sections(network: Network, totals: Totals, system: dict[str, float]) -> pd.DataFrame:
    sections, loads, count = network.sections, network.loads, len(network.sections.ids)
    listed = group_indices(loads, totals.at_load, loads.section, count)
    shares = {}
    for name, (quantity, weight, per) in SUMS.items():
        scale = 1.0 if per is None else 1 / system[per] if system[per] else 0.0
        if per:
            shares[f"{name}_suffered"] = listed[name] * listed[per] * scale
        shares[f"{name}_caused"] = totals.caused[quantity, weight] * scale
    own = _own(totals.at_point["failure_rate"][:count], totals.at_point["outage_h"][:count])
    numbers = own | _at_points(totals, sections.end_point, listed) | {"fault_rate": sections.failure_rate.copy()}
    feeder = network.feeder_ids.to_numpy()[network.zone_feeder[network.zones.of_section]]
    in_order = sorted(shares, key=lambda column: column.endswith("_caused"))
    return _frame(sections.ids, {"feeder": feeder}, numbers | {column: shares[column] for column in in_order})


def _loads(network: Network, totals: Totals) -> pd.DataFrame:
    loads = network.loads
    alone = group_indices(loads, totals.at_load, np.arange(len(loads.ids)), len(loads.ids))
    labels = {
        "feeder": network.feeder_ids.to_numpy()[network.zone_feeder[network.point_zone[loads.point]]],
        "section": np.where(loads.section >= 0, network.sections.ids.to_numpy()[loads.section], ""),
    }
    own = _own(totals.at_load["failure_rate"], totals.at_load["outage_h"])
    return _frame(loads.ids, labels, own | _at_points(totals, loads.point, alone))


def _at_points(totals: Totals, point: Ints, indices: dict[str, Floats]) -> dict[str, Floats]:
    """Loads on one node all fare alike, so their means are the node's, even where they have no customers or no kW."""
    means = {name: totals.at_point[quantity][point] for name, (quantity, weight, per) in SUMS.items() if weight == per}
    return with_ratios(indices | means)


def _own(failure_rate: Floats, outage_h: Floats) -> dict[str, Floats]:
    return {"failure_rate": failure_rate, "outage_h": outage_h, "duration_h": ratio(outage_h, failure_rate)}


def _frame(ids: pd.Index, labels: dict[str, Any], numbers: dict[str, Floats]) -> pd.DataFrame:
    ids = ids.view()  # so that renaming a result's index does not reach the case
    text = {name: pd.Series(values, index=ids, dtype=object, copy=False) for name, values in labels.items()}
    return pd.DataFrame(text | numbers, index=ids, copy=False)
