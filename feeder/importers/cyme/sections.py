"""Makes branches and devices of CYME's sections.

A section holds up to three things in series: one at its `From` end (Location S), one in its middle (M, where a line
lies) and one at its `To` end (L). Each line, transformer or regulator becomes a branch, with a node between any two.
"""

from collections import defaultdict
from dataclasses import dataclass, field

from feeder.importers.cyme.blocks import EXPORT_AGAIN, BlockRow, Export
from feeder.importers.cyme.catalogue import KM, Catalogue, failures, windings
from feeder.importers.draft import Branch, DraftDevice, remark
from feeder.importers.equivalents import ALL_PHASES, LINK, Equivalents

DEVICES = {
    "SWITCH": "switch",
    "SECTIONALIZER": "switch",
    "BREAKER": "breaker",
    "LVCB": "breaker",
    "NETWORKPROTECTOR": "breaker",
    "RECLOSER": "recloser",
    "FUSE": "fuse",
}
_TRANSFORMERS = (
    "TRANSFORMER",
    "AUTOTRANSFORMER",
    "TRANSFORMERBYPHASE",
    "PHASESHIFTERTRANSFORMER",
    "THREEWINDINGTRANSFORMER",
    "THREEWINDINGAUTOTRANSFORMER",
)
_REGULATORS = ("REGULATOR", "REGULATORBYPHASE")
_OTHERS_IN_SERIES = {"SERIEREACTOR": "reactor", "SERIECAPACITOR": "capacitor", "MISCELLANEOUS": "miscellaneous"}
_PLACES = {"S": 0, "1": 0, "FROM": 0, "L": 2, "2": 2, "TO": 2}
_PHASE_CODES = ("NONE", "A", "B", "C", "AB", "AC", "BC", "ABC")


@dataclass
class LoadNodes:
    """Where a section's loads are connected: within its devices."""

    start: str
    end: str
    end_of_line: str


@dataclass
class CymeSections:
    export: Export
    catalogue: Catalogue
    network: Equivalents
    load_nodes: dict[str, LoadNodes] = field(default_factory=dict)
    inner_nodes: dict[str, str] = field(default_factory=dict)  # the end of its section at which each one lies
    bare: list[str] = field(default_factory=list)  # that hold nothing at all
    not_read: dict[str, int] = field(default_factory=lambda: defaultdict(int))  # rows, by block
    _noted: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    _ids: set[str] = field(default_factory=set)

    def read(self) -> None:
        """Add every section to the draft."""
        sections: dict[str, BlockRow] = {}
        for row in self.export.rows("SECTION"):
            for column in ("SectionID", "FromNodeID", "ToNodeID"):
                if not row.text(column):
                    row.refuse(column, "the cell is blank", EXPORT_AGAIN)
            if sections.setdefault(row.text("SectionID"), row) is not row:
                row.refuse("SectionID", "another section has this id", "Import one export at a time")
        held = defaultdict(list)
        strays = defaultdict(list)
        for block, rows in self.export.blocks.items():
            for row in rows if block.endswith(("SETTING", "LOADS")) else ():
                if "sectionid" in row.columns and row.text("SectionID") not in sections:
                    strays[row.file.name].append(row)
                held[row.text("SectionID")].append(row)
        for first, *others in strays.values():
            message = "there is no such section" + (f", nor that of {len(others):,} more rows" if others else "")
            remedy = "Check that the network file is not cut off, and that all the files are of one export"
            first.refuse("SectionID", message, remedy)
        self.export.raise_errors()
        self._ids = set(sections)
        for name, row in sections.items():
            self.bare += [name] * (name not in held)
            self._section(name, row, held[name])
        self._report()

    def _section(self, name: str, section: BlockRow, held: list[BlockRow]) -> None:
        phases = _phases(section, "Phase") or ALL_PHASES
        series, devices = [], []
        for row in held:
            if _kind(row) in DEVICES:
                devices.append(row)
            elif "length" in row.columns or _kind(row) in (*_TRANSFORMERS, *_REGULATORS, *_OTHERS_IN_SERIES):
                series.append(row)
            elif row.block.endswith("SETTING"):
                self.not_read[row.block] += 1
        series.sort(key=place_of)
        has_load = any(row.block.endswith("LOADS") for row in held)
        before = [row for row in devices if place_of(row) < 2]
        after = [row for row in devices if place_of(row) == 2]
        # A device needs a branch of its own only where a load of the section is to lie within it.
        chain: list[BlockRow | None] = [*before, *series, *after] if has_load else [*series]
        chain = chain or [None]
        inner = (f"{name}~{number}" for number in range(1, len(chain)))
        nodes = [section.text("FromNodeID"), *inner, section.text("ToNodeID")]
        lines = [row for row in series if "length" in row.columns]
        main = (lines or series or chain)[0]
        for at, node in enumerate(nodes[1:-1], 1):
            self.inner_nodes[node] = nodes[0 if at <= chain.index(main) else -1]
        branches = [
            self._branch(name if row is main else self._new_id(name, row), row, nodes[at : at + 2], phases)
            for at, row in enumerate(chain)
        ]
        for row in devices:
            branch = branches[chain.index(row) if has_load else 0 if row in before else -1]
            self._device(row, branch, branch.ends[row in after], phases)
        for part, branch in zip(chain, branches, strict=True):
            if part and part in series and part.is_set("ConnectionStatus"):
                branch.circuits = 0
                self.network.draft.open_tie(branch, branch.ends[1])
                self._noted["disconnected"].append(branch.id)
        if has_load:
            start, end = nodes[len(before)], nodes[-1 - len(after)]
            self.load_nodes[name] = LoadNodes(start, end, nodes[chain.index(lines[-1]) + 1] if lines else end)

    def _new_id(self, section: str, row: BlockRow | None) -> str:
        name = f"{section}_{_kind(row).lower() if row else 'link'}"
        while name in self._ids:
            name += "_"
        self._ids.add(name)
        return name

    def _branch(self, name: str, row: BlockRow | None, ends: list[str], phases: frozenset[str]) -> Branch:
        if not row or _kind(row) in DEVICES:
            return self.network.add(Branch(name, ends, "link", dict(LINK)), phases)
        if "length" in row.columns:
            return self._line(name, row, ends, phases)
        kind, code = _kind(row), row.text("EqID", *(f"PhaseTransformerID{n}" for n in "123"))
        equipment = self.catalogue.find(code, kind.removesuffix("BYPHASE"))
        if kind in _OTHERS_IN_SERIES:
            values = LINK | failures(equipment)
            ohm = 1j * equipment.number("Reactance", signed=True) if equipment and kind == "SERIEREACTOR" else None
            return self.network.add(Branch(name, ends, _OTHERS_IN_SERIES[kind], values, code), phases, ohm)
        single_phase = "0" if kind in _REGULATORS else "1"
        is_bank = kind.endswith("BYPHASE") or (equipment is not None and equipment.text("Type") == single_phase)
        units = len(_phases(row, "PhaseON") & phases or phases) if kind in _REGULATORS else len(phases)
        units = units if is_bank else 1
        if kind in _REGULATORS:
            branch = self.network.add(Branch(name, ends, "transformer", {}, code), phases, 0j)
            self._noted["regulators"].append(name)
        else:
            tertiary = [node] if (node := row.text("TertiaryNodeID")) else []
            nodes = ends[:: -1 if row.text("FromNodeID") == ends[1] else 1] + tertiary
            branch = self.network.add_transformer(name, windings(row, equipment, nodes, units), code, phases)[0]
            if equipment and (iron_kw := equipment.number("NoLoadLosses")):
                branch.values["no_load_kw"] = iron_kw * units
        branch.circuits = units
        branch.values |= failures(equipment, units=units) | {"note": code or None}
        return branch

    def _line(self, name: str, row: BlockRow, ends: list[str], phases: frozenset[str]) -> Branch:
        if not row.text("Length"):
            row.refuse("Length", "the cell is blank", "Give the line its length")
        line, km = self.catalogue.line(row, phases), row.number("Length") * KM[row.file.length_unit]
        values = {"length_km": km, "note": line.code or None, **line.failures}
        branch = Branch(name, ends, "cable" if line.is_cable else "line", values, line.code)
        ohm = None if line.ohm_per_km is None else line.ohm_per_km * km
        return self.network.add(branch, phases, ohm, row.number("NominalRating") or line.amps, line.siemens_per_km * km)

    def _device(self, row: BlockRow, branch: Branch, at: str, phases: frozenset[str]) -> None:
        kind, code = _kind(row), row.text("EqID")
        name = row.text("DeviceNumber", "SectionID")
        closed = _phases(row, "ClosedPhase") & phases if row.text("ClosedPhase") else None
        is_open = (row.is_set("NStatus") if closed is None else not closed) or row.is_set("ConnectionStatus")
        values = failures(self.catalogue.find(code, kind))
        if values.pop("temporary_rate", None):
            self._noted["temporary"].append(name)
        if DEVICES[kind] == "breaker" and row.is_set("EnableReclosing"):
            values["recloses"] = True
        if row.is_set("EnableFuseSaving") and (DEVICES[kind] == "recloser" or "recloses" in values):
            values["fuse_saving"] = True
        while (key := f"device {name}") in self._ids:  # CYME numbers each kind of device by itself
            name += f"_{kind.lower()}"
        self._ids.add(key)
        self.network.draft.devices.append(DraftDevice(name, DEVICES[kind], branch, at, is_open, values, code))
        for note, applies in {
            "partly open": closed and closed != phases,
            "normally open": not is_open and row.is_set("NStatus"),
            "remote": row.is_set("RC") or row.is_set("Automated"),
            "locked": row.is_set("Locked"),
            "sectionalizer": kind == "SECTIONALIZER",
        }.items():
            self._noted[note] += [name] * bool(applies)

    def _report(self) -> None:
        draft, noted = self.network.draft, self._noted
        remark(
            draft.assumed, "Regulators are transformers, each single-phase unit at its own rate", noted["regulators"]
        )
        remark(draft.assumed, "Sectionalizers are switches, so give them a short remote_h", noted["sectionalizer"])
        what = "Disconnected equipment is a tie with no faults; delete any that is retired"
        remark(draft.assumed, what, noted["disconnected"])
        remark(draft.left_out, "The temporary failures of devices", noted["temporary"])
        for note, message, remedy in (
            ("partly open", "are open on some phases, and are taken as closed", "Open or close them in the model"),
            ("normally open", "are closed, and kept so, though NStatus says open", "Export the normal state"),
            ("remote", "are remote-controlled or automated, but CYME gives no time for it", "Fill in their remote_h"),
            ("locked", "are locked in CYME, and can be operated here", "Delete any that is never operated"),
        ):
            draft.warn(f"these devices {message}", noted[note], remedy)


def place_of(row: BlockRow) -> int:
    """0 at the section's `From` end, 1 in its middle, and 2 at its `To` end."""
    return _PLACES.get(row.text("Location").upper(), 1)


def _kind(row: BlockRow) -> str:
    return row.block.removesuffix("SETTING")


def _phases(row: BlockRow, column: str) -> frozenset[str]:
    text = row.text(column).upper()
    text = _PHASE_CODES[int(text)] if text in set("01234567") else text
    if text != "NONE" and not set(text) <= ALL_PHASES:
        row.refuse(column, "these are not phases", "Write NONE, or some of A, B and C")
    return frozenset(text) & ALL_PHASES
