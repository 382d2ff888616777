"""A PowerTransformer's windings, whether it is described by its ends or by single-phase tanks and their data sheets."""

import math
from dataclasses import dataclass, field
from itertools import combinations

from feeder.importers.cim.connectivity import Connectivity, phases_in
from feeder.importers.cim.objects import CimModel, CimObject
from feeder.importers.draft import Branch
from feeder.importers.equivalents import ALL_PHASES, Equivalents, Winding, star_legs


@dataclass
class Transformers:
    model: CimModel
    connectivity: Connectivity
    network: Equivalents
    to_kv: float
    to_kw: float
    _end_sheets: dict[CimObject | None, dict[str, CimObject]] = field(default_factory=dict)  # by end number

    def add(self, transformer: CimObject) -> list[Branch]:
        """Add a transformer to the draft.

        Args:
            transformer: A PowerTransformer that joins two or more nodes.

        Returns:
            Its branches, the one that has its faults first.
        """
        model = self.model
        parts = model.referring(transformer, "PowerTransformer")
        tanks = [part for part in parts if part.kind == "TransformerTank"]
        units = [self._of_tank(tank) for tank in tanks] or [self._of_ends(_in_order(model, parts))]
        by_node: dict[
            str, Winding
        ] = {}  # the tanks of a bank, and the halves of a centre-tapped secondary, share a node
        for winding in (winding for unit in units for winding in unit):
            by_node[winding.node] = _in_parallel(by_node[winding.node], winding) if winding.node in by_node else winding
        for node in self.connectivity.ends(transformer):
            by_node.setdefault(node, Winding(node))
        primaries = [ends[0] for tank in tanks if (ends := _in_order(model, model.referring(tank, "TransformerTank")))]
        phases = phases_in("".join(end.literal("orderedPhases") or end.literal("phases") for end in primaries))
        sheet = self._data_sheet(tanks[0]) if tanks else None
        code = sheet.name if sheet else ""
        name = self.connectivity.ids[transformer]
        legs = self.network.add_transformer(name, list(by_node.values()), code, phases if tanks else ALL_PHASES)
        legs[0].circuits = len(units)
        legs[0].values |= {"note": code or None} | self._core(parts)
        return legs

    def _winding(self, end: CimObject, rating: CimObject | None) -> Winding | None:
        if not (terminal := self.model.need(end, "Terminal")):
            return None
        voltage, power = (self.model.number(rating, name) for name in ("ratedU", "ratedS"))
        return Winding(self.connectivity.node(terminal), voltage and voltage * self.to_kv, power and power * self.to_kw)

    def _of_ends(self, ends: list[CimObject]) -> list[Winding]:
        model = self.model
        windings = {end: winding for end in ends if (winding := self._winding(end, end))}
        between = {}
        for end, winding in windings.items():
            winding.tap_pu = self._tap_pu(end)
            if not winding.kv:
                continue
            star = model.follow(end, "StarImpedance") or end
            if (ohm := model.pair(star, "r", "x")) is not None:
                winding.ohm_per_kv2 = ohm / winding.kv**2
            for mesh in model.referring(end, "FromTransformerEnd"):
                pair = frozenset((end, model.follow(mesh, "ToTransformerEnd") or end))
                between[pair] = (model.pair(mesh, "r", "x") or 0j) / winding.kv**2
        _set_legs(windings, between)
        return list(windings.values())

    def _of_tank(self, tank: CimObject) -> list[Winding]:
        model = self.model
        if (whole := self._data_sheet(tank)) not in self._end_sheets:
            self._end_sheets[whole] = {e.text("endNumber"): e for e in model.referring(whole, "TransformerTankInfo")}
        sheets = self._end_sheets[whole]
        windings = {}
        for end in _in_order(model, model.referring(tank, "TransformerTank")):
            sheet = sheets.get(end.text("endNumber")) if end.text("endNumber") else None
            if winding := self._winding(end, sheet):
                windings[sheet or end] = winding
        between = {}
        for sheet, winding in windings.items():
            for test in model.referring(sheet, "EnergisedEnd"):
                other, size = model.follow(test, "GroundedEnds"), model.number(test, "leakageImpedance")
                if other in windings and size is not None and winding.kv and (other_kv := windings[other].kv):
                    r = (model.number(sheet, "r") or 0) / winding.kv**2 + (model.number(other, "r") or 0) / other_kv**2
                    x = math.sqrt(max((size / winding.kv**2) ** 2 - r**2, 0))
                    between[frozenset((sheet, other))] = complex(r, x)
        _set_legs(windings, between)
        return list(windings.values())

    def _data_sheet(self, tank: CimObject) -> CimObject | None:
        model = self.model
        of_assets = (model.follow(asset, "AssetInfo") for asset in model.referring(tank, "PowerSystemResources"))
        own = model.need(tank, "TransformerTankInfo") or model.need(tank, "AssetDatasheet")
        return own or next(filter(None, of_assets), None)

    def _tap_pu(self, end: CimObject) -> float:
        model = self.model
        changers = [model.follow(end, "RatioTapChanger"), *model.referring(end, "TransformerEnd")]
        changer = next((each for each in changers if each and each.kind == "RatioTapChanger"), None)
        step, normal, neutral, percent = (
            model.number(changer, name, signed=True)
            for name in ("step", "normalStep", "neutralStep", "stepVoltageIncrement")
        )
        step = normal if step is None or step % 1 else step  # some writers put a ratio in `step`
        return 1.0 if step is None else 1 + (step - (neutral or 0)) * (percent or 0) / 100

    def _core(self, ends: list[CimObject]) -> dict[str, float]:
        kva = 0j
        for end in ends:
            core = next(iter(self.model.referring(end, "TransformerEnd")), None)
            siemens = self.model.pair(end, "g", "b") or self.model.pair(core, "g", "b") or 0j
            kva += siemens * ((self.model.number(end, "ratedU") or 0) * self.to_kv) ** 2 * 1000
        values = {"no_load_kw": abs(kva.real), "charging_kvar": -abs(kva.imag)}  # writers differ in the sign of b
        return {name: value for name, value in values.items() if value}


def _in_order(model: CimModel, ends: list[CimObject]) -> list[CimObject]:
    return sorted(ends, key=lambda end: model.number(end, "endNumber") or 0)


def _set_legs(windings: dict[CimObject, Winding], between: dict[frozenset[CimObject], complex]) -> None:
    pairs = [frozenset(pair) for pair in combinations(windings, 2)]
    if len(windings) in (2, 3) and all(pair in between for pair in pairs):
        for winding, leg in zip(windings.values(), star_legs([between[pair] for pair in pairs]), strict=True):
            winding.ohm_per_kv2 = leg


def _in_parallel(one: Winding, other: Winding) -> Winding:
    first, second = one.ohm_per_kv2, other.ohm_per_kv2
    ohm = first * second / (first + second) if first and second and first + second else first
    return Winding(one.node, one.kv, one.kva and other.kva and one.kva + other.kva, ohm, one.tap_pu)
