"""Reads the lines, transformers and other series elements out of the engine, as balanced three-phase equivalents."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from feeder.importers.draft import Branch, Values
from feeder.importers.opendss.written import Written

# By the engine's code for a unit: none, mi, kft, km, m, ft, in, cm, mm.
_KM = (None, 1.609344, 0.3048, 1.0, 1e-3, 0.3048e-3, 0.0254e-3, 1e-5, 1e-6)
_UNITS = {"mi": 1, "kf": 2, "km": 3, "m": 4, "me": 4, "ft": 5, "in": 6, "cm": 7, "mm": 8}  # by their first two letters
_CABLE_CODE = re.compile(r"(?<![a-z])(ug|urd|xlpe|epr|pilc|underground)(?![a-z])")
_UNSET_AMPS = (400.0, 600.0)
_SWITCH_LENGTH = 0.001


@dataclass
class SeriesElement:
    """One of the model's own. A transformer between three buses has a branch for each."""

    name: str
    buses: list[str]  # by terminal
    conductors: list[frozenset[int]]  # by terminal, the phases that it takes
    phases: int
    enabled: bool
    open_buses: list[str]
    rate: float  # permanent faults in a year; of a line, for each of its length units until that is read
    repair_h: float
    is_switch: bool = False
    has_default_rate: bool = False
    has_temporary: bool = False
    says_kind: bool = False  # overhead or underground
    branches: list[Branch] = field(default_factory=list)


def each(engine: Any, kind: str) -> Iterator[str]:
    """Makes each object of a class the active one, the disabled too, and gives its name."""
    engine.Circuit.SetActiveClass(kind)
    for name in engine.ActiveClass.AllNames() if engine.ActiveClass.Count() else ():
        engine.Circuit.SetActiveElement(f"{kind}.{name}")
        yield name


def bus_of(terminal: str) -> str:
    return terminal.partition(".")[0].lower()


def conductors_of(terminal: str, phases: int) -> frozenset[int]:
    """The phases that a terminal such as b.1.2.0 takes."""
    return _phases_among(_nodes_of(terminal, phases))


def _nodes_of(terminal: str, count: int) -> list[int]:
    named = [int(node) for node in terminal.split(".")[1:] if node.isdigit()]
    return [*named, *range(len(named) + 1, count + 1)]


def _phases_among(nodes: list[int]) -> frozenset[int]:
    """Node 0 is the ground, and by custom node 4 is the neutral, unless a second circuit is on 4, 5 and 6."""
    return frozenset(nodes) - ({0} if 5 in nodes or set(nodes) <= {0, 4} else {0, 4})


def numbers(engine: Any, name: str) -> list[float]:
    """A property of the active element."""
    return [float(word) for word in engine.Properties.Value(name).strip("[]() ").replace(",", " ").split()]


def in_parallel(impedances: list[complex]) -> complex:
    return 1 / total if all(impedances) and (total := sum(1 / z for z in impedances)) else 0j


def series_elements(engine: Any, kv: dict[str, float], written: Written) -> Iterator[SeriesElement]:
    for kind in ("Line", "Transformer", "AutoTrans", "Reactor", "Capacitor"):
        for name in each(engine, kind):
            element = _active_element(engine, f"{kind}.{name}")
            if len(set(element.buses)) < 2:
                continue
            if kind == "Line":
                _read_line(engine, element, kv, written)
            elif kind in ("Transformer", "AutoTrans"):
                _read_transformer(engine, element, kv)
            else:
                values = _faults(element) | _ohms(_series_ohms(engine, element))
                element.branches = [Branch(element.name, element.buses[:2], kind.lower(), values)]
            yield element


def _active_element(engine: Any, name: str) -> SeriesElement:
    active = engine.CktElement
    terminals, phases = active.BusNames(), active.NumPhases()
    conductors = [conductors_of(terminal, phases) for terminal in terminals]
    buses = [bus_of(terminal) for terminal in terminals]
    opened = [bus for t, bus in enumerate(buses, 1) if all(active.IsOpen(t, p + 1) for p in range(phases))]
    rate, percent, repair_h = (numbers(engine, name)[0] for name in ("FaultRate", "pctPerm", "Repair"))
    element = SeriesElement(name, buses, conductors, phases, active.Enabled(), opened, rate * percent / 100, repair_h)
    element.has_default_rate = name.startswith("Line.") and (rate, percent) == (0.1, 20)
    element.has_temporary = percent < 100
    return element


def _faults(element: SeriesElement) -> Values:
    return {"failure_rate": element.rate, "repair_h": element.repair_h}


def _ohms(impedance: complex) -> Values:
    return {"r_ohm": max(impedance.real, 0.0), "x_ohm": impedance.imag}


def _positive_sequence(matrix: NDArray[np.complex128]) -> complex:
    size, own = len(matrix), matrix.trace()
    return complex(own / size - (matrix.sum() - own) / max(size * (size - 1), 1))


def _series_ohms(engine: Any, element: SeriesElement) -> complex:
    """Of a reactor or a capacitor. Its admittance matrix holds it, in whichever of many ways it was given."""
    active = engine.CktElement
    size = active.NumConductors()
    if element.enabled and not any(active.IsOpen(terminal, 0) for terminal in (1, 2)):
        siemens = np.array(active.YPrim(), dtype=float).view(complex).reshape(2 * size, 2 * size)
        sequence = _positive_sequence(-siemens[:size, size:])
        return 3 / element.phases / sequence if sequence else 0j
    if not element.name.startswith("Reactor."):
        return 0j
    return (complex(*numbers(engine, "Z1")) or complex(*numbers(engine, "Z"))) * 3 / element.phases


def _phase_matrix(engine: Any, geometry: str) -> NDArray[np.complex128]:
    """The active line's impedances for each unit of length, with its neutrals taken out by Kron reduction."""
    matrix = np.array(engine.Lines.RMatrix()) + 1j * np.array(engine.Lines.XMatrix())
    size = math.isqrt(len(matrix))
    matrix = matrix.reshape(size, size)
    nodes = _nodes_of(engine.CktElement.BusNames()[0], size)[:size]
    is_phase = np.array([node in _phases_among(nodes) for node in nodes])
    if geometry:
        engine.LineGeometries.Name(geometry)
        is_phase[engine.LineGeometries.Phases() :] = False
    if is_phase.all() or not is_phase.any():
        return matrix
    phases, neutrals = matrix[is_phase], matrix[~is_phase]
    return phases[:, is_phase] - phases[:, ~is_phase] @ np.linalg.pinv(neutrals[:, ~is_phase]) @ neutrals[:, is_phase]


def _read_line(engine: Any, element: SeriesElement, kv: dict[str, float], written: Written) -> None:
    lines, name = engine.Lines, element.name.partition(".")[2]
    lines.Name(name)
    length, code, geometry, element.is_switch = lines.Length(), lines.LineCode(), lines.Geometry(), lines.IsSwitch()
    # The engine forgets a unit that was written before the impedances.
    unit_km = _KM[lines.Units()] or _KM[_UNITS.get(written.of("line", name).get("units", "")[:2], 0)]
    amps, emergency_amps = lines.NormAmps(), lines.EmergAmps()
    matrix = _phase_matrix(engine, geometry)
    element.phases = len(matrix)
    values = _ohms(_positive_sequence(matrix) * length * 3 / min(element.phases, 3))
    if amps > 0 and (amps, emergency_amps) != _UNSET_AMPS and element.buses[0] in kv:
        values["capacity_kw"] = min(element.phases, 3) * kv[element.buses[0]] / math.sqrt(3) * amps
    if code and not unit_km:  # with no unit of its own, its length is in that of its code
        engine.LineCodes.Name(code)
        unit_km = _KM[engine.LineCodes.Units()]
    said = (written.is_cable(*each) for each in (("line", name), ("linecode", code), ("linegeometry", geometry)))
    underground = next((answer for answer in said if answer is not None), None)
    if underground is None and geometry:
        underground = min(engine.LineGeometries.Ycoords()) < 0
    element.says_kind = underground is not None
    underground = underground if element.says_kind else bool(_CABLE_CODE.search(code))
    element.rate *= length
    kind, code = "cable" if underground else "line", code or geometry
    if element.is_switch and (length <= _SWITCH_LENGTH or not unit_km):
        kind, code, unit_km = "link", "", None
    if unit_km and length > 0:
        values |= {"length_km": length * unit_km, "failure_rate_per_km": element.rate / (length * unit_km)}
    else:
        values["failure_rate"] = element.rate
    values |= {"repair_h": element.repair_h, "note": code or None}
    element.branches = [Branch(element.name, element.buses[:2], kind, values, code)]


def _read_transformer(engine: Any, element: SeriesElement, kv: dict[str, float]) -> None:
    kvas, taps, rated = (numbers(engine, name) for name in ("kVAs", "Taps", "kVs"))
    code = engine.Properties.Value("XfmrCode") if element.name.startswith("Transformer.") else ""
    by_bus = defaultdict(list)  # a centre-tapped secondary is two windings on one bus
    for bus, percent in zip(element.buses, _legs_percent(engine, len(element.buses)), strict=True):
        by_bus[bus].append(percent / 100 / kvas[0] * 1000)
    legs = {bus: in_parallel(windings) for bus, windings in by_bus.items()}
    first, *others = legs
    if len(others) == 1:
        second = element.buses.index(others[0])
        ratio = taps[second] / taps[0]
        if element.phases == 3 and first in kv and others[0] in kv:
            ratio *= rated[second] / rated[0] * kv[first] / kv[others[0]]
        values = _ohms(sum(legs.values()) * min(kv.get(bus, 0.0) for bus in legs) ** 2) | {"capacity_kw": kvas[0]}
        values |= {"tap_pu": ratio} if 1e-3 < abs(ratio - 1) < 0.5 else {}
        values |= _faults(element) | {"note": code or None}
        element.branches = [Branch(element.name, list(legs), "transformer", values, code)]
        return
    for bus, per_kv2 in legs.items():
        values = _ohms(per_kv2 * kv.get(bus, 0.0) ** 2) | {"capacity_kw": kvas[element.buses.index(bus)]}
        if bus == first:
            leg = Branch(element.name, [bus, element.name], "transformer", values | _faults(element), code)
        else:
            leg = Branch(f"{element.name}_{bus}", [element.name, bus], "winding", values | {"failure_rate": 0.0})
        element.branches.append(leg)


def _legs_percent(engine: Any, windings: int) -> list[complex]:
    """The star equivalent, on the first winding's rating. Past three windings there is none."""
    between = numbers(engine, "XSCArray")
    reactances = [between[0] / 2] * 2 if windings == 2 else [0.0] * windings
    if windings == 3:
        reactances = [sum(between) / 2 - opposite for opposite in reversed(between)]
    return [complex(r, x) for r, x in zip(numbers(engine, "%Rs"), reactances, strict=True)]
