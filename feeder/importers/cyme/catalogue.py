"""What the equipment file says of a line, a transformer or a device: impedances, ratings and failure data.

An overhead line that is given by its conductors and their spacing has its impedance from the modified Carson's
equations, with the neutrals removed by Kron reduction.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from feeder.importers.cyme.blocks import BlockRow, Export
from feeder.importers.draft import Values
from feeder.importers.equivalents import Winding, sequence_ohm, star_legs

KM = {"m": 1e-3, "ft": 0.3048e-3}  # by a file's unit of length
_KM_OF_RATES = {"m": 1.0, "ft": 1.609344}  # impedances and failure rates are for each km or mile
_M_OF_RADII = {"m": 0.01, "ft": 0.0254}
_MU_0 = 4e-7 * math.pi
_SIDES = ("Primary", "Secondary", "Tertiary")
_LINE_BLOCKS = ("LINE", "LINEUNBALANCED", "CABLE", "CONCENTRICNEUTRALCABLE", "BUSWAY")


@dataclass
class LineType:
    code: str
    is_cable: bool = False
    ohm_per_km: complex | None = None
    siemens_per_km: float = 0.0
    amps: float = 0.0
    failures: Values = field(default_factory=dict)


class Catalogue:
    """Looks up equipment, and keeps the names of what is not there."""

    def __init__(self, export: Export) -> None:
        self.export = export
        self.missing: dict[str, None] = {}
        self.files: set[str] = set()  # in which some was found
        self._lines: dict[tuple[object, ...], LineType] = {}

    def find(self, name: str, *blocks: str) -> BlockRow | None:
        if name.upper() in ("", "NONE"):
            return None
        if row := self.export.equipment(name, *blocks):
            self.files.add(row.file.name)
        else:
            self.missing[name] = None
        return row

    def line(self, setting: BlockRow, phases: frozenset[str]) -> LineType:
        """The type of the line that a row of the network file describes."""
        names = ("LineCableID", "EqID", "SpacingID", *(f"CondID_{wire}" for wire in ("A", "B", "C", "N", "N1", "N2")))
        key = (setting.block, phases, *map(setting.text, names))
        if key not in self._lines:
            self._lines[key] = self._line(setting, phases)
        return self._lines[key]

    def _line(self, setting: BlockRow, phases: frozenset[str]) -> LineType:
        code = setting.text("LineCableID", "EqID")
        is_cable = "UNDERGROUND" in setting.block or "CABLE" in setting.block
        own = "CABLE" if is_cable else "LINEUNBALANCED" if "UNBALANCED" in setting.block else "LINE"
        row = self.find(code, own, *_LINE_BLOCKS) if code else setting
        if not row:
            return LineType(code, is_cable)
        wires = [self.find(row.text(f"CondID_{phase}", "PhaseCondID"), "CONDUCTOR") for phase in sorted(phases)]
        conductors = [wire for wire in wires if wire]
        line = LineType(code or (conductors[0].text("ID") if conductors else ""), is_cable or "CABLE" in row.block)
        ratings = [row.number("Amps"), *(row.number(f"Amps{phase}") for phase in phases)]
        line.amps = min(filter(None, ratings), default=0) or min((w.number("Amps") for w in conductors), default=0)
        # A fault is the line's, however many conductors it has.
        line.failures = failures(max([row, *conductors], key=lambda each: each.number("FailRate")), per_length=True)
        km = _KM_OF_RATES[row.file.length_unit]
        if row.text("R1"):
            line.ohm_per_km = complex(row.number("R1"), row.number("X1", signed=True)) / km
            line.siemens_per_km = row.number("B1", signed=True) * 1e-6 / km
        elif row.text("Ra", "Rb", "Rc"):
            line.ohm_per_km = sequence_ohm([[_entry(row, one, other) for one in phases] for other in phases]) / km
            line.siemens_per_km = sum(row.number(f"B{p}", signed=True) for p in phases) / len(phases) * 1e-6 / km
        elif len(conductors) == len(phases):
            line.ohm_per_km = self._from_spacing(row, conductors)
        return line

    def _from_spacing(self, row: BlockRow, conductors: list[BlockRow]) -> complex | None:
        if not (spacing := self.find(row.text("SpacingID"), "SPACINGTABLEFORLINE")):
            return None
        wires = {f"PosOfCond{place}": conductor for place, conductor in enumerate(conductors, 1)}
        neutrals = {"": row.text("CondID_N1", "CondID_N", "NeutralCondID"), "_N2": row.text("CondID_N2")}
        for suffix, name in neutrals.items():
            if (neutral := self.find(name, "CONDUCTOR")) and spacing.text(f"PosOfNeutralCond{suffix}_Y"):
                wires[f"PosOfNeutralCond{suffix}"] = neutral
        places = np.array(
            [complex(*(spacing.number(f"{wire}_{axis}", signed=True) for axis in "XY")) for wire in wires]
        )
        apart_m = abs(places[:, None] - places) * KM[spacing.file.length_unit] * 1000
        np.fill_diagonal(apart_m, [wire.number("GMR") * _M_OF_RADII[wire.file.length_unit] for wire in wires.values()])
        if not apart_m.all() or spacing.number("NBConductorsPerPhase") > 1:
            return None
        hz = conductors[0].number("Frequency") or 60.0
        depth_m = 658.5 * math.sqrt((row.number("EarthResistivity") or 100.0) / hz)  # of the return in the earth
        matrix = 1000 * _MU_0 * hz * (math.pi / 4 + 1j * np.log(depth_m / apart_m))
        matrix += np.diag(
            [(w.number("R50") or w.number("R25")) / _KM_OF_RATES[w.file.length_unit] for w in wires.values()]
        )
        size = len(conductors)
        reduced = matrix[:size, :size] - matrix[:size, size:] @ np.linalg.solve(
            matrix[size:, size:], matrix[size:, :size]
        )
        return sequence_ohm(reduced.tolist())


def _entry(row: BlockRow, one: str, other: str) -> complex:
    pair = next((pair for pair in ("AB", "BC", "CA") if set(pair) == {one, other}), None)
    columns = (f"MutualResistance{pair}", f"MutualReactance{pair}") if pair else (f"R{one}", f"X{one}")
    return complex(*(row.number(column, signed=True) for column in columns))


def windings(setting: BlockRow, row: BlockRow | None, nodes: list[str], units: int) -> list[Winding]:
    """The windings of a transformer, or of a bank of like units.

    Args:
        setting: Its row in the network file.
        row: Its row in the equipment file, if it has one.
        nodes: Where its windings are, the primary first.
        units: How many make up the bank.

    Returns:
        A winding for each node.
    """
    if not row:
        return [Winding(node) for node in nodes]
    if row.text("PrimaryVoltage"):
        kvs = [row.number(f"{side}Voltage") for side in _SIDES]
        kvas = [row.number(f"{side}RatedCapacity") for side in _SIDES]
        taps = [setting.number(f"{side}FixedTapSetting") for side in _SIDES]
        pairs = ("PrimaryToSecondary", "PrimaryToTertiary", "SecondaryToTertiary")
        percents = [_percent(row.number(f"{pair}Z1"), row.number(f"{pair}XR1")) for pair in pairs]
    else:
        kvs, kvas = [row.number("KVLLprim"), row.number("KVLLsec")], [row.number("KVA") * units] * 2
        taps = [setting.number("PrimTap"), setting.number("SecondaryTap")]
        percents = [_percent(row.number("Z1"), row.number("XR"))]
    legs = [percent * 10 / kvas[0] if kvas[0] else None for percent in star_legs(percents)]
    return [
        Winding(node, kv or None, kva or None, leg, tap / 100 or 1.0)
        for node, kv, kva, leg, tap in zip(nodes, kvs, kvas, legs, taps, strict=False)
    ]


def _percent(size: float, x_over_r: float) -> complex:
    return size * complex(1, x_over_r) / math.hypot(1, x_over_r) if x_over_r else size * 1j


def failures(row: BlockRow | None, *, per_length: bool = False, units: int = 1) -> Values:
    """The failure data of a piece of equipment. CYME writes 0 where none was entered, so a 0 is taken as a blank.

    Args:
        row: Its row in the equipment file, if it has one.
        per_length: Its rates are for each km or mile.
        units: How many of it there are.

    Returns:
        What is given, by the case's columns.
    """
    if not row:
        return {}
    suffix, factor = ("_per_km", 1 / _KM_OF_RATES[row.file.length_unit]) if per_length else ("", units)
    major_h, minor_h = row.number("MajorRepairTime"), row.number("MinorRepairTime")
    major, stuck = (_share(row, column) for column in ("MajorFailureProportion", "StuckProbability"))
    values = {
        f"failure_rate{suffix}": row.number("FailRate") * factor,
        f"temporary_rate{suffix}": row.number("TmpFailRate") * factor,
        "repair_h": major * major_h + (1 - major) * minor_h if major_h and minor_h else major_h or minor_h,
        "switching_h": row.number("SwitchTime"),
    }
    return {name: value for name, value in values.items() if value} | ({"success_prob": 1 - stuck} if stuck else {})


def _share(row: BlockRow, column: str) -> float:
    if (percent := row.number(column)) > 100:
        row.refuse(column, "this is not a percentage from 0 to 100", "Correct it in the model")
    return percent / 100
