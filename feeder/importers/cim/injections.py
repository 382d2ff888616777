"""The loads, the sources and the generation of a CIM model."""

from dataclasses import dataclass, field

from feeder.importers.backups import offer_backup
from feeder.importers.cim.connectivity import Connectivity
from feeder.importers.cim.objects import WHOLE_SET, CimModel, CimObject
from feeder.importers.cim.units import CimUnits
from feeder.importers.draft import Draft, Values, remark

_GENERATORS = ("SynchronousMachine", "PowerElectronicsConnection", "EnergySource", "AsynchronousMachine")


@dataclass
class Injections:
    LOADS = ("EnergyConsumer", "ConformLoad", "NonConformLoad", "StationSupply")

    model: CimModel
    connectivity: Connectivity
    draft: Draft
    read: set[CimObject] = field(default_factory=set)

    def add(self, kv: dict[str, float], to_kv: float, units: CimUnits) -> float:
        """Add the loads and the sources to the draft, and note the generation.

        Args:
            kv: The nodes' nominal voltages.
            to_kv: The factor from the model's voltages to kV.
            units: Settles the unit of power.

        Returns:
            The factor from the model's powers to kW.
        """
        model, ids = self.model, self.connectivity.ids
        motors = [each for each in self._placed("AsynchronousMachine") if (self._power(each) or 0j).real > 0]
        demands = {load: self._power(load) for load in (*self._placed(*self.LOADS), *motors)}
        if demands and all(demand is None for demand in demands.values()):
            message = "a file of the set is missing: no load has a demand, which the steady state (SSH) file gives"
            model.refuse(next(iter(demands)), "p", message, WHOLE_SET)
        model.raise_errors()
        to_kw = units.of_power([(d.real, kv.get(self._node(load), 0)) for load, d in demands.items() if d])
        self._add_loads(demands, to_kw)
        for each in self._sources():
            self.read.add(each)
            source: Values = {"id": ids[each], "node": self._node(each)}
            control = model.follow(each, "RegulatingControl")
            held = model.number(each, "voltageMagnitude") or model.number(control, "targetValue", signed=True)
            if held and (nominal := kv.get(source["node"])) and 0.8 < (pu := held * to_kv / nominal) < 1.2:
                source["voltage_pu"] = round(pu, 9)
            self.draft.sources.append(source)
        for each in self._live(*_GENERATORS):
            if each not in self.read:
                self.draft.generation_kw[ids[each]] = abs((self._power(each) or 0j).real) * to_kw
        self._offer_backups(to_kw)
        if exchanges := [ids[each] for each in self._live("EquivalentInjection") if each not in self.read]:
            message = "these equivalents of neighbouring networks are neither loads nor sources"
            self.draft.warn(message, exchanges, "Add a load or a source for any that matters")
        return to_kw

    def _offer_backups(self, to_kw: float) -> None:
        """The synchronous machines that are no source, and the converters that have batteries."""
        model = self.model
        for each in self._placed("SynchronousMachine", "PowerElectronicsConnection"):
            units = {*model.referring(each, "PowerElectronicsConnection"), model.follow(each, "PowerElectronicsUnit")}
            batteries = [unit for unit in units if unit and unit.kind == "BatteryUnit"]
            if each not in self.read and (batteries or each.kind == "SynchronousMachine"):
                power = model.number(each, "ratedS") or (self._power(each) or 0j).real
                energy_kwh = (
                    to_kw * sum(model.number(unit, "ratedE") or 0.0 for unit in batteries) if batteries else None
                )
                offer_backup(self.draft, self.connectivity.ids[each], self._node(each), to_kw * power, energy_kwh)

    def _placed(self, *classes: str) -> list[CimObject]:
        return [each for each in self.model.of(*classes) if each in self.connectivity.terminals]

    def _live(self, *classes: str) -> list[CimObject]:
        return [each for each in self._placed(*classes) if self._is_live(each)]

    def _is_live(self, each: CimObject) -> bool:
        return each.is_in_service and not self.connectivity.disconnected(each)

    def _node(self, each: CimObject) -> str:
        return self.connectivity.ends(each)[0]

    def _power(self, each: CimObject) -> complex | None:
        """Its own, or else the sum over its phases. In older distribution models it is the fixed part."""
        model = self.model
        parts = model.referring(each, "EnergyConsumer")
        found = None
        for names in (
            ("p", "q"),
            ("activePower", "reactivePower"),
            *([] if model.is_cgmes else [("pfixed", "qfixed")]),
        ):
            for holders in ([each], parts):
                if given := [power for holder in holders if (power := model.pair(holder, *names)) is not None]:
                    found = found or sum(given, 0j)
        return found

    def _add_loads(self, demands: dict[CimObject, complex | None], to_kw: float) -> None:
        draft, ids = self.draft, self.connectivity.ids
        counts = {load: self.model.number(load, "customerCount") for load in demands}
        idle = []
        for each, demand in demands.items():
            self.read.add(each)
            kva = (demand or 0j) * to_kw
            load = {"id": ids[each], "node": self._node(each), "peak_kw": kva.real, "peak_kvar": kva.imag}
            draft.loads.append(load)
            if counts[each] is not None:
                load["customers"] = counts[each]
            if not self._is_live(each):
                idle.append(load)
        if set(counts.values()) == {1}:
            message = "the model counts one customer for each load, so SAIFI and SAIDI weigh all loads alike"
            remedy = "Fill in `customers` in the case's loads, or import with --kw-per-customer"
            draft.caveat("customers", message, remedy, draft.loads, "customers")
        draft.check_customer_counts()
        draft.leave_out("Loads that are disconnected or out of service", loads=idle)
        unknown = (ids[load] for load, demand in demands.items() if demand is None)
        draft.warn("the model gives these loads no demand", unknown, "Fill it in, or check that the set is whole")

    def _sources(self) -> list[CimObject]:
        """EnergySource is the supply in distribution CIM, where it holds a voltage, and a generator in CGMES."""
        sources = self._live("EnergySource")
        holding = [each for each in sources if self.model.number(each, "voltageMagnitude")]
        if supplies := [*self._live("ExternalNetworkInjection"), *([] if self.model.is_cgmes else holding)]:
            return supplies
        machines = self._live("SynchronousMachine")
        for what, found in {
            "its EnergySources": holding if self.model.is_cgmes else sources,
            "its reference machines": [each for each in machines if self.model.number(each, "referencePriority")],
            "its EquivalentInjections": self._live("EquivalentInjection"),
            "its machines": machines,
        }.items():
            if found:
                names = (self.connectivity.ids[each] for each in found)
                remark(self.draft.assumed, f"The model has no external network, so the sources are {what}", names)
                return found
        self._add_heads_of_feeders()
        return []

    def _add_heads_of_feeders(self) -> None:
        for feeder in self.model.of("Feeder"):
            heads = (self.model.follow(feeder, "NormalHeadTerminal"), *self.model.referring(feeder, "NormalHeadFeeder"))
            for node in dict.fromkeys(self.connectivity.node(head) for head in heads if head):
                self.draft.sources.append({"id": node, "node": node})
        what = "The model has no supply, so the sources are the heads of its feeders"
        remark(self.draft.assumed, what, (source["id"] for source in self.draft.sources))
