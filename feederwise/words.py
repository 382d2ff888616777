"""How numbers and the names of columns are written for a person, in the terminal and on the page."""

from __future__ import annotations

import math
from typing import Any

from feeder.radial.analysis.indices import Indices

INDEX_LABELS = {
    "saifi": "SAIFI (/yr)",
    "saidi": "SAIDI (h/yr)",
    "caidi": "CAIDI (h)",
    "asai": "ASAI",
    "maifi": "MAIFI (/yr)",
    "asifi": "ASIFI (/yr)",
    "asidi": "ASIDI (h/yr)",
    "ens_kwh": "ENS (kWh/yr)",
    "aens_kwh": "AENS (kWh/yr)",
    "ecost": "ECOST (/yr)",
}
_LABELS = INDEX_LABELS | {
    "failure_rate": "outages/yr",
    "outage_h": "h/yr",
    "duration_h": "h each",
    "fault_rate": "faults/yr",
    "lolp": "LOLP",
    "lole_d": "LOLE (days/yr)",
    "lolh_h": "LOLH (h/yr)",
    "lolf": "LOLF (/yr)",
    "eens_mwh": "EENS (MWh/yr)",
    "edns_mw": "EDNS (MW)",
    "eens_mwh_error": "its error",
    "ens_cost": "cost of ENS (/yr)",
    "fussell_vesely": "Fussell-Vesely",
    "birnbaum": "Birnbaum",
    "raw": "RAW",
    "rrw": "RRW",
    "rpn": "RPN",
}
_UNITS = {"mw": "(MW)", "kw": "(kW)", "kwh": "(kWh)", "h": "(h)", "km": "(km)"}


def label(name: str) -> str:
    *words, last = name.split("_")
    return _LABELS.get(name) or " ".join([*words, _UNITS.get(last, last) if words else last])


def short_label(name: str) -> str:
    """An index without its unit, for a sentence."""
    return INDEX_LABELS[name].split()[0] if name in INDEX_LABELS else name


def counted(count: float, thing: str) -> str:
    return f"{number(count)} {thing}{'' if count == 1 else 's'}"


def percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):.8f}".rstrip("0").rstrip(".") + "%"


def meaningful(system: Indices) -> list[str]:
    """The indices that the case has the data for."""
    needs = {"asifi": system.avg_kw, "asidi": system.avg_kw, "ens_kwh": system.avg_kw, "ecost": system.ecost}
    needs["aens_kwh"] = system.avg_kw and system.customers
    return [name for name in INDEX_LABELS if needs.get(name, system.customers)]


def number(value: float) -> str:
    """Four digits or more, and enough to tell an availability from 1."""
    if not math.isfinite(value):
        return "" if math.isnan(value) else str(value)
    if abs(value) >= 1000 or value == round(value):
        return f"{value + 0:,.0f}"
    if 0.995 < value < 1 - 1e-9:
        return f"{value:.{3 - math.floor(math.log10(1 - value))}f}"
    return f"{value:.4g}" if abs(value) < 999 else f"{value:.1f}"


def cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return number(value)
    return ", ".join(map(cell, value)) if isinstance(value, tuple | list) else "" if value is None else str(value)
