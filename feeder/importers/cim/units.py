"""Settles the units of a CIM model, which its files do not state.

CGMES prescribes kV, MW and km. A model whose voltages are in V has the CIM's plain units, W and m. Either is checked
against the sizes in the model. In any other model a unit is taken only if no other gives likely sizes.
"""

import math
from collections.abc import Sequence
from statistics import median

from feeder.importers.draft import Draft
from feeder.tables.problems import refusal

KV = {"V": 1e-3, "kV": 1.0}
KW = {"W": 1e-3, "kW": 1.0, "MW": 1e3}
KM = {"m": 1e-3, "km": 1.0, "ft": 0.3048e-3, "kft": 0.3048, "mi": 1.609344}
_HIGHEST_KV = 1200
_LOWEST_V = 100
_AMPS_OF_LARGEST_LOAD = (0.2, 20_000)
_OHM_PER_KM = (0.02, 20)  # of the median line; the range spans less than the step from m to km
_SHORTEST_KM = 0.005  # of the longest line
_MOST_KM_PER_KV = 10


class CimUnits:
    """Each method gives the factor to the case's unit, and says in the draft how the unit was settled."""

    def __init__(self, draft: Draft, given: str | None, is_cgmes: bool) -> None:
        self.draft = draft
        self.usual = {"kV", "MW", "km"} if is_cgmes else set()
        self.basis = "as CGMES prescribes"
        known = {unit.lower(): unit for unit in (*KV, *KW, *KM)}
        words = [word.strip().lower() for word in given.split(",")] if given else []
        self.given = {known.get(word, "") for word in words}
        if "" in self.given or any(len(self.given & units.keys()) > 1 for units in (KV, KW, KM)):
            remedy = (
                f"Give at most one each for voltage, power and length, as in kV,MW,m, from {', '.join(known.values())}"
            )
            raise refusal("these are not the units of a CIM model", remedy, value=given)

    def of_voltage(self, voltages: Sequence[float]) -> float:
        """From the nominal voltages, as written."""
        fits = {"kV": max(voltages, default=0) <= _HIGHEST_KV, "V": max(voltages, default=math.inf) >= _LOWEST_V}
        if min(voltages, default=math.inf) < _LOWEST_V and fits["kV"]:
            fits["V"] = False
        likely = [unit for unit, does in fits.items() if does]
        unit = self._settle("voltage", KV, likely, max(voltages, default=0), is_sure=True)
        if unit == "V":
            self.usual, self.basis = {"W", "m"}, "as is usual with voltages in V"
        return KV[unit]

    def of_power(self, loads: Sequence[tuple[float, float]]) -> float:
        """From each load's demand as written, with the voltage of its node in kV, or 0."""
        amps = max((abs(demand) / kv / math.sqrt(3) for demand, kv in loads if kv), default=0)
        least, most = _AMPS_OF_LARGEST_LOAD
        likely = [unit for unit, factor in KW.items() if not amps or least <= amps * factor <= most]
        return KW[self._settle("power", KW, likely, max((abs(demand) for demand, _ in loads), default=0))]

    def of_length(self, lines: Sequence[tuple[float, float, float]]) -> float:
        """From each line's length as written, with its voltage in kV, or 0, and its impedance in ohms, or 0."""
        longest = max((length for length, _, _ in lines), default=0)
        per_kv = max((length / kv for length, kv, _ in lines if kv), default=0)
        ohms = [ohm / length for length, _, ohm in lines if length and ohm]
        likely = [
            unit
            for unit in ("m", "km")
            if longest * KM[unit] >= _SHORTEST_KM
            and per_kv * KM[unit] <= _MOST_KM_PER_KV
            and (not ohms or _OHM_PER_KM[0] <= median(ohms) / KM[unit] < _OHM_PER_KM[1])
        ]
        return KM[self._settle("length", KM, likely, longest, is_sure=bool(ohms))]

    def _settle(
        self, quantity: str, units: dict[str, float], likely: list[str], largest: float, *, is_sure: bool = False
    ) -> str:
        """`is_sure`: the sizes are evidence enough to overrule the usual unit."""
        given, usual = (next((unit for unit in units if unit in each), None) for each in (self.given, self.usual))
        if not largest:
            return given or usual or next(unit for unit, factor in units.items() if factor == 1)
        if given:
            unit, why = given, "as --units says"
        elif usual and (usual in likely or not likely):
            unit, why = usual, self.basis
        elif len(likely) == 1 and (is_sure or not usual):
            unit, why = likely[0], "since no other gives likely sizes"
        else:
            message = f"the model does not state its unit of {quantity}, and the sizes leave doubt"
            choices = " or ".join(
                f"--units {unit}" for unit in dict.fromkeys([*filter(None, [usual]), *likely]) or units
            )
            remedy = f"The largest is {largest:g}. Give {choices}. Several are joined by commas"
            raise refusal(message, remedy, file=self.draft.file)
        self.draft.assumed.append(f"The model does not state its unit of {quantity}. It is taken as {unit}, {why}.")
        if not given and unit not in likely:
            message = f"the unit of {quantity} is in doubt, since the sizes are unlikely in any"
            remedy = f"Check that the largest is {largest:g} {unit}, and import again with --units"
            self.draft.caveat(f"unit of {quantity}", message, remedy)
        return unit
