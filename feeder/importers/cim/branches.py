"""The lines, switches and transformers of a CIM model. A switch stands on a branch of no length."""

import math
from collections import Counter
from dataclasses import dataclass, field

from feeder.importers.cim.connectivity import Connectivity
from feeder.importers.cim.objects import CimModel, CimObject
from feeder.importers.cim.transformers import Transformers
from feeder.importers.cim.units import CimUnits
from feeder.importers.draft import Branch, DraftDevice, remark
from feeder.importers.equivalents import LINK, Equivalents, sequence_ohm

SWITCHES = {
    **dict.fromkeys(("Breaker", "DisconnectingCircuitBreaker", "ProtectedSwitch"), "breaker"),
    **dict.fromkeys(("Switch", "LoadBreakSwitch", "Disconnector", "Sectionaliser", "Jumper"), "switch"),
    "Recloser": "recloser",
    "Fuse": "fuse",
}
_IMPEDANCES = ("SeriesCompensator", "EquivalentBranch")
_CABLE_WORDS = ("cable", "underground")
_PERMANENT_S = 1e6  # a limit that may be borne for this long is the normal rating
_UNSET_AMPS = {400.0, 600.0}  # what OpenDSS exports for a line that has no rating


@dataclass
class CimBranches:
    model: CimModel
    connectivity: Connectivity
    network: Equivalents
    read: dict[CimObject, list[Branch]] = field(default_factory=dict)
    _ohm_per_length: dict[CimObject, complex | None] = field(default_factory=dict)
    _unrated: list[str] = field(default_factory=list)

    def add(self, to_kv: float, to_kw: float, units: CimUnits) -> None:
        """Add the branches and the devices to the draft.

        Args:
            to_kv: The factor from the model's voltages to kV.
            to_kw: The factor from its powers to kW.
            units: Settles the unit of length.
        """
        model, ends = self.model, self.connectivity.ends
        self._add_lines(to_kw, units)
        transformers = Transformers(model, self.connectivity, self.network, to_kv, to_kw)
        for each in model.of("PowerTransformer"):
            if len(set(ends(each))) > 1:
                self.read[each] = transformers.add(each)
        for each in model.of(*_IMPEDANCES):
            if len(ends(each)) == 2:
                branch = Branch(self.connectivity.ids[each], ends(each), "impedance", dict(LINK))
                self.read[each] = [self.network.add(branch, ohm=model.pair(each, "r", "x"))]
        self._open_what_is_idle(self._add_switches())

    def _add_lines(self, to_kw: float, units: CimUnits) -> None:
        model, draft, ends = self.model, self.network.draft, self.connectivity.ends
        lengths = {line: model.number(line, "length") for line in model.of("ACLineSegment")}
        ohms = {line: self._ohm(line, length) for line, length in lengths.items()}
        kvs = {line: self.network.kv.get(ends(line)[0], 0.0) for line in lengths}
        to_km = units.of_length([(length or 0, kvs[line], abs(ohms[line] or 0)) for line, length in lengths.items()])
        for line, length in lengths.items():
            parts = [line, *model.referring(line, "ACLineSegment")]
            sheets = [s for p in parts for name in ("WireInfo", "AssetDatasheet") if (s := model.need(p, name))]
            per_length, label = model.follow(line, "PerLengthImpedance"), model.follow(line, "PSRType")
            described = [each for each in (per_length, *sheets, label) if each]
            code = described[0].name if described else ""
            words = " ".join(f"{each.kind} {each.name}" for each in described).lower()
            kind = "cable" if any(word in words for word in _CABLE_WORDS) else "line"
            values = {"note": code or None} | ({} if length is None else {"length_km": length * to_km})
            branch = Branch(self.connectivity.ids[line], ends(line)[:2], kind, values, code)
            phases = self.connectivity.phases(line)
            amps = self._amps(line, kvs[line] * len(phases) / math.sqrt(3) / to_kw)
            amps = amps or next(filter(None, (model.number(sheet, "ratedCurrent") for sheet in sheets)), None)
            siemens = model.number(line, "bch", signed=True)
            siemens = siemens or (model.number(per_length, "bch", signed=True) or 0) * (length or 0)
            self.read[line] = [self.network.add(branch, phases, ohms[line], amps, siemens)]
        if any(self.read[line][0].kind == "line" for line in lengths):
            draft.assumed.append(
                "A line is overhead, unless its wire, its impedance or its PSRType says it is a cable."
            )
        what = "Lines at 400 A, and 600 A in an emergency, have no rating, since those are OpenDSS's defaults"
        remark(draft.assumed, what, self._unrated)
        message = "the model gives these lines no length, so a rate for each km gives them no faults: {}"
        unmeasured = (self.read[line][0] for line, length in lengths.items() if not length)
        draft.caveat("lengths", message, "Fill in their length_km", unmeasured, "length_km")

    def _ohm(self, line: CimObject, length: float | None) -> complex | None:
        """Of one phase, over the whole length."""
        per_length = self.model.need(line, "PerLengthImpedance")
        if (own := self.model.pair(line, "r", "x")) or not per_length or length is None:
            return own
        if per_length not in self._ohm_per_length:
            self._ohm_per_length[per_length] = self.model.pair(per_length, "r", "x") or self._of_matrix(per_length)
        ohm = self._ohm_per_length[per_length]
        return None if ohm is None else ohm * length

    def _of_matrix(self, per_length: CimObject) -> complex | None:
        """The entries are those of one triangle."""
        model, entries = self.model, {}
        for entry in model.referring(per_length, "PhaseImpedance"):
            place = frozenset(model.number(entry, name) for name in ("row", "column"))
            entries[place] = model.pair(entry, "r", "x") or 0j
        phases = [phase for phase in (1, 2, 3) if frozenset([phase]) in entries]
        matrix = [[entries.get(frozenset((one, other)), 0j) for one in phases] for other in phases]
        return sequence_ohm(matrix) if phases else None

    def _amps(self, line: CimObject, power_per_amp: float) -> float | None:
        """The lowest of its permanent limits."""
        model = self.model
        holders = [(line, "Equipment"), *((terminal, "Terminal") for terminal in self.connectivity.terminals[line])]
        sets = [model.follow(holder, "OperationalLimitSet") for holder, _ in holders]
        sets += [each for holder, name in holders for each in model.referring(holder, name)]
        permanent, every = [], set()
        for limit in (limit for each in dict.fromkeys(sets) for limit in model.limits.get(each, ())):
            value = model.number(limit, "value") or model.number(limit, "normalValue")
            if not value or (limit.kind != "CurrentLimit" and not power_per_amp):
                continue
            amps = value if limit.kind == "CurrentLimit" else value / power_per_amp
            kind = model.follow(limit, "OperationalLimitType") or limit
            label, seconds = kind.literal("limitType") or kind.literal("kind"), model.number(kind, "acceptableDuration")
            every.add(amps)
            if label == "patl" or (not label and (not seconds or seconds >= _PERMANENT_S)):
                permanent.append(amps)
        if every == _UNSET_AMPS and not model.is_cgmes:
            self._unrated.append(self.connectivity.ids[line])
            return None
        return min(permanent, default=None)

    def _add_switches(self) -> set[str]:
        """Gives the nodes at which an open switch ends."""
        draft, switches = self.network.draft, self.model.of(*SWITCHES)
        normal = {switch: self._is_open(switch, "normalOpen") for switch in switches}
        present = {switch: self._is_open(switch, "open") for switch in switches}
        present |= {switch: True for switch in switches if self.connectivity.disconnected(switch)}
        has_normal_state = any(normal.values())  # many writers leave normalOpen false throughout
        beside_open, differing = set(), []
        for switch in switches:
            name, ends = self.connectivity.ids[switch], self.connectivity.ends(switch)[:2]
            is_open = normal[switch] if has_normal_state and normal[switch] is not None else present[switch]
            differing += [name] * (present[switch] not in (None, is_open))
            link = self.network.add(Branch(name, ends, "link", dict(LINK)), self.connectivity.phases(switch))
            self.read[switch] = [link]
            if (is_open := is_open or not switch.is_in_service) or switch.kind != "Jumper":
                draft.devices.append(DraftDevice(name, SWITCHES[switch.kind], link, None, is_open, code=switch.kind))
            beside_open |= set(ends if is_open else ())
        if not has_normal_state and any(present.values()):
            draft.assumed.append("No switch is normally open, so the present state is taken as the normal one.")
        message = "these switches are not in their normal state, and it is the normal state that is taken"
        draft.warn(message, differing, "To study the present state, change `normally_open` in the case")
        names = (self.connectivity.ids[each] for each in self.model.of("Sectionaliser"))
        remark(draft.assumed, "Sectionalisers are switches, so give them a short remote_h", names)
        return beside_open

    def _is_open(self, switch: CimObject, state: str) -> bool | None:
        """Its own state, or else that of all its phases."""
        if (own := switch.flag(state)) is not None:
            return own
        phases = self.model.referring(switch, "Switch")
        states = [part.flag(state) if state == "normalOpen" else _opposite(part.flag("closed")) for part in phases]
        return all(states) if states and None not in states else None

    def _open_what_is_idle(self, beside_open: set[str]) -> None:
        draft = self.network.draft
        idle: list[str] = []
        opened: list[str] = []
        uses = Counter(self.connectivity.node(t) for each in self.read for t in self.connectivity.terminals[each])
        for each, legs in self.read.items():
            if each.kind in SWITCHES:
                continue
            # A terminal behind its own open switch is often marked as well, and the switch is enough.
            nodes = [n for n in self.connectivity.disconnected(each) if not (n in beside_open and uses[n] == 2)]
            if not each.is_in_service:
                nodes, legs[0].circuits = self.connectivity.ends(each)[1:], 0
            for number, node in enumerate(dict.fromkeys(nodes), 1):
                if leg := next((leg for leg in legs if node in leg.ends), None):
                    draft.devices.append(DraftDevice(f"{leg.id}_tie{number}", "switch", leg, node, is_open=True))
            (opened if each.is_in_service else idle).extend([legs[0].id] * bool(nodes))
        remark(draft.assumed, "Branches with a disconnected terminal are ties, with a switch there", opened)
        remark(draft.assumed, "Branches out of service are ties with no faults; delete any that is retired", idle)


def _opposite(flag: bool | None) -> bool | None:
    return None if flag is None else not flag
