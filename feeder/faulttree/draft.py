"""Drafts an FMEA worksheet from a network, with each element's rate and effect from the engines."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from feeder.arrays import Floats, ratio
from feeder.network.case import Case, contents
from feeder.radial.studies.evaluate import evaluate
from feeder.tables.problems import Problem, name_some, refusal

_ON_DEMAND = "Fails on demand, and widens or lengthens the outage of another fault"


class _Effects(NamedTuple):
    rows: (
        pd.DataFrame
    )  # id, component, function, failure_mode, failure_rate, customers, duration_h, kwh, ens_kwh, where
    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]


def draft(case: Case) -> tuple[pd.DataFrame, tuple[str, ...], tuple[Problem, ...]]:
    """The worksheet, with blank columns for what only people can judge."""
    rows, assumptions, warnings = _meshed(case) if contents(case).network is None else _radial(case)
    if not len(rows):
        raise refusal("nothing in the network fails, so there is nothing to draft", "Give its elements failure rates")
    by_energy = bool((rows["kwh"] > 0).any())
    harm = (rows["kwh"] if by_energy else rows["customers"] * rows["duration_h"]).to_numpy()
    effects = list(map(_in_words, *(rows[name].tolist() for name in ("where", "customers", "duration_h", "kwh"))))
    on_demand = rows["failure_rate"].isna().to_numpy()  # such as a stuck breaker, whose harm is not its own
    sheet = rows[["id", "component", "function", "failure_mode"]].assign(
        cause="",
        effect=np.where(on_demand, _ON_DEMAND, effects),
        severity=np.where(on_demand, np.nan, _severity(harm)),
        occurrence=np.nan,
        detection=np.nan,
    )
    sheet = sheet.join(rows[["failure_rate", "customers", "duration_h", "ens_kwh"]])
    sheet = sheet.assign(action="", responsible="", deadline="")
    sheet = sheet.assign(**{f"{name}_after": np.nan for name in ("severity", "occurrence", "detection")})
    note = (
        f"This is a draft. Severity is 10 for the failure that costs most {'kWh' if by_energy else 'customer-hours'}, "
        "1 less for each halving down to 2, and 1 where no load is lost. An RPN needs your score for detection."
    )
    return sheet, (note, *assumptions), warnings


def _severity(harm: Floats) -> Floats:
    halvings = -np.log2(np.where(harm > 0, ratio(harm, harm.max()), 1))
    return np.where(harm > 0, np.maximum(10 - np.floor(halvings + 1e-9), 2), 1)


def _in_words(where: str, customers: float, duration_h: float, kwh: float) -> str:
    if not duration_h > 0:
        return "No sustained interruption by itself"
    who = [f"{customers:,.0f} customer{'s' * (round(customers) != 1)}"] * (customers > 0) + [f"{kwh:,.0f} kWh"] * (
        kwh > 0
    )
    return f"Interrupts {where} for {duration_h:.3g} h" + f" ({', '.join(who)})" * bool(who)


def _radial(case: Case) -> _Effects:
    result, branches = evaluate(case), contents(case).tables["branches"]
    sections, system = result.sections, result.system
    temporary = sections.get("temporary_rate", 0 * sections["fault_rate"])
    causes = sections.assign(
        kind=pd.Series(branches["kind"], branches["id"]).reindex(sections.index).fillna(""),
        mode=np.where(temporary > 0, "permanent or temporary fault", "permanent fault"),
        fault_rate=sections["fault_rate"] + temporary,
    )
    if result.equipment is not None:
        causes = pd.concat([causes, result.equipment.assign(mode="failure")])
    causes = causes[causes["fault_rate"] > 0].reset_index()
    rate, indices = causes["fault_rate"], ("saidi", "saifi") if system.customers else ("asidi", "asifi")
    rows = {
        "id": causes["id"].mask(causes["id"].duplicated(), causes["kind"] + ":" + causes["id"]),
        "component": causes["id"],
        "function": causes["kind"],
        "failure_mode": causes["mode"],
        "failure_rate": rate,
        "customers": causes["saifi_caused"] * system.customers / rate,
        "duration_h": ratio(*(causes[f"{index}_caused"].to_numpy() for index in indices)),
        "kwh": causes["ens_kwh_caused"] / rate,
        "ens_kwh": causes["ens_kwh_caused"] if system.avg_kw else np.nan,
        "where": "supply",
    }
    return _Effects(pd.DataFrame(rows), ("The effects are those of `evaluate`.", *result.assumptions), result.warnings)


def _meshed(case: Case) -> _Effects:
    from feeder.mesh import mesh
    from feeder.mesh.checks import system_of

    result, system = mesh(case), system_of(case)
    alone = {event.members[0]: event for event in result.events.itertuples() if len(event.members) == 1}
    outages = {system.event_name(outage.element, outage.mode): outage for outage in system.outages}
    rows = []
    for element in result.elements[result.elements["mode"] != "planned"].itertuples():
        outage, event = outages.get(element.Index), alone.get(element.Index)
        rate = outage.rate if outage else np.nan
        row = {
            "id": element.Index,
            "component": element.Index.removesuffix(f":{element.mode}"),
            "function": element.kind.replace("_", " "),
            "failure_mode": element.mode.replace("_", " "),
            "failure_rate": rate,
            "ens_kwh": element.ens_kwh_involved if result.system.avg_kw else np.nan,
        }
        effect = {"customers": 0.0, "duration_h": 0.0, "kwh": 0.0, "where": ""}
        if event:
            effect = {"customers": event.customers, "duration_h": event.duration_h, "kwh": event.ens_kwh / rate}
            effect["where"] = f"load{'s' * (len(event.loads) > 1)} {name_some(event.loads)}"
        rows.append(row | effect)
    note = "The effects are those of `mesh`. A row's ENS includes its overlaps with other outages, so rows share some."
    return _Effects(pd.DataFrame(rows), (note, *result.assumptions), result.warnings)
