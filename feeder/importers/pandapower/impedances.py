"""Ratings, impedances and ratios of pandapower's lines and transformers, in the case's columns."""

import math

from feeder.importers.draft import Values

_CHANGING_RATIO = ("Ratio", "Symmetrical", "Tabular")
_NO_RATING_KA = 1000.0  # converted cases write 99999 for a line with no limit


def of_line(line: Values, kv: float, hz: float) -> Values:
    circuits, length_km = line.get("parallel", 1), line["length_km"]
    values = {"length_km": length_km}
    values |= {part: line[f"{part}_per_km"] * length_km / circuits for part in ("r_ohm", "x_ohm")}
    if farads := line.get("c_nf_per_km", 0) * 1e-9 * length_km * circuits:
        values["charging_kvar"] = 2 * math.pi * hz * farads * kv**2 * 1000
    if 0 < line.get("max_i_ka", 0) < _NO_RATING_KA:
        values["capacity_kw"] = math.sqrt(3) * kv * line["max_i_ka"] * line.get("df", 1) * circuits * 1000
    return values


def _tap_ratio(trafo: Values, side: str, has_tap_types: bool) -> float:
    """What the tap changers on one side multiply its voltage by. One with no type does nothing, as in pandapower 3."""
    ratio = 1.0
    for tap in ("tap", "tap2"):
        kind = trafo.get(f"{tap}_changer_type", "" if has_tap_types else "Ratio")
        if trafo.get(f"{tap}_side") == side and kind in _CHANGING_RATIO and not trafo.get(f"{tap}_phase_shifter"):
            neutral = trafo.get(f"{tap}_neutral", 0)
            step = (trafo.get(f"{tap}_pos", neutral) - neutral) * trafo.get(f"{tap}_step_percent", 0) / 100
            turn = math.radians(trafo.get(f"{tap}_step_degree", 0))
            ratio *= math.hypot(1 + step * math.cos(turn), step * math.sin(turn))
    return ratio


def of_transformer(trafo: Values, high_kv: float, low_kv: float, has_tap_types: bool) -> Values:
    """The voltages are those of its buses."""
    mva = trafo["sn_mva"] * trafo.get("parallel", 1)
    rated = {side: trafo[f"vn_{side}_kv"] for side in ("hv", "lv")}
    for side in rated:
        rated[side] *= _tap_ratio(trafo, side, has_tap_types)
    ohms = _percent(trafo["vk_percent"], trafo["vkr_percent"]) / 100 * rated["lv"] ** 2 / mva
    values = {"capacity_kw": mva * trafo.get("df", 1) * 1000, "r_ohm": ohms.real, "x_ohm": ohms.imag}
    if iron_kw := trafo.get("pfe_kw", 0) * trafo.get("parallel", 1):
        values["no_load_kw"] = iron_kw
    if magnetising_kvar := _percent(trafo.get("i0_percent", 0) * mva * 10, iron_kw).imag:
        values["charging_kvar"] = -magnetising_kvar
    ratio = rated["lv"] / rated["hv"] * high_kv / low_kv
    return values if math.isclose(ratio, 1) else values | {"tap_pu": ratio}


def of_windings(trafo: Values, kv: dict[str, float], has_tap_types: bool) -> dict[str, Values]:
    """The legs of a three-winding transformer, round a star point at its high voltage."""
    pairs = {"hv": ("hv", "mv"), "mv": ("mv", "lv"), "lv": ("hv", "lv")}
    between = {
        pair: _percent(trafo[f"vk_{name}_percent"], trafo[f"vkr_{name}_percent"])
        / (100 * min(trafo[f"sn_{side}_mva"] for side in pair))
        for name, pair in pairs.items()
    }
    legs = {}
    for side in pairs:
        ohms = sum(z if side in pair else -z for pair, z in between.items()) / 2 * kv[side] ** 2
        legs[side] = {"capacity_kw": trafo[f"sn_{side}_mva"] * 1000, "r_ohm": max(ohms.real, 0), "x_ohm": ohms.imag}
        ratio = trafo[f"vn_{side}_kv"] * _tap_ratio(trafo, side, has_tap_types) / kv[side]
        if not math.isclose(ratio, 1):
            legs[side]["tap_pu"] = 1 / ratio if side == "hv" else ratio
    return legs


def of_impedance(row: Values, kv: float) -> Values:
    base_ohm = kv**2 / row["sn_mva"]
    return {"r_ohm": max(row["rft_pu"], 0) * base_ohm, "x_ohm": row["xft_pu"] * base_ohm}


def _percent(whole: float, resistive: float) -> complex:
    return complex(resistive, math.copysign(math.sqrt(max(whole**2 - resistive**2, 0)), whole))
