"""What a radial study rests on: where its rates, customers and prices came from, and what it does not model."""

from __future__ import annotations

from feeder.network.case import Case, contents, radial_network, setting
from feeder.tables.problems import Problem
from feederwise.report.units import counted, figure, listed, money
from optimize.options.economics import outage_price

_NOT_MODELLED = {
    "temporary": "temporary faults",
    "equipment": "failures of switchgear, busbars and the supply above the network",
    "planned": "planned outages",
    "limits": "the ratings of lines and sources when load is transferred",
    "power_flow": "voltages when load is transferred",
}


def caveats(case: Case) -> list[Problem]:
    """The warnings on what an import invented or left out, and on types whose figures are stand-ins."""
    tables = contents(case).tables
    files = {tables[name].file for name in ("caveats", "types") if len(tables[name])}
    return [warning for warning in case.warnings if warning.file in files]


def origins(case: Case) -> list[str]:
    tables, currency = contents(case).tables, case.settings.get("currency", "")
    branches, loads, types, stand_ins = (tables[name] for name in ("branches", "loads", "types", "stand_ins"))
    standing = {warning.id for warning in caveats(case)}
    invented = {
        column for name, column in zip(stand_ins["caveat"], stand_ins["column"], strict=True) if name in standing
    }

    def whose(*columns: str) -> str:
        return "at least in part an import's stand-ins" if invented & set(columns) else "as the case gives them"

    used = [row for row, name in enumerate(types["id"]) if name in set(branches["type"])]
    by_type = f", for each section or by its type ({listed(types['id'][used])})" if used else ", section by section"
    rates = whose("failure_rate", "failure_rate_per_km", "repair_h")
    notes = [f"Failure rates and repair times are {rates}{by_type}."]
    if types["placeholder"][used].any():
        notes[0] += f" Those of {listed(types['id'][used][types['placeholder'][used]])} are stand-ins."
    notes += [f"Type {types['id'][row]}: {types['note'][row]}" for row in used if types["note"][row]]
    if customers := loads["customers"].sum():
        at = f"{figure(customers)}, at {counted(len(loads), 'load point')}"
        notes.append(f"The numbers of customers ({at}) are {whose('customers')}.")
    if price := outage_price(case):
        by_kwh = f"at {money(setting(case, 'voll_per_kwh'), currency)} for each kWh not supplied"
        by_sector = "by the case's damage functions, for each kind of customer and length of interruption"
        notes.append(f"Outages are priced {by_sector if price[0] == 'ecost' else by_kwh}.")
    return notes


def not_modelled(case: Case) -> str:
    features = radial_network(case).features
    absent = [words for name, words in _NOT_MODELLED.items() if name not in features]
    always = [
        "storms",
        "faults that overlap on the feeders",
        "unbalance",
        "generation on the feeders in normal running",
    ]
    return f"Not modelled: {'; '.join([*absent, *always])}."
