"""A case from a pandapower network."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping
from typing import Any

from feeder.importers.draft import RATES, Branch, Draft, DraftDevice, Values, remark
from feeder.importers.equipment import Types
from feeder.importers.json_files import read_json, well_formed
from feeder.importers.pandapower import impedances
from feeder.importers.pandapower.added import added_columns
from feeder.importers.pandapower.tables import Rows, is_network, tables_of
from feeder.importers.result import Import, finish
from feeder.tables.problems import InputError, Problem, refusal
from feeder.tables.reading import existing_file

_REMEDY = "Pass a network, or a file written by pandapower.to_json"
_SIDES = ("hv", "mv", "lv")
_SWITCHED = {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}
_KINDS = {"cb": "breaker", "breaker": "breaker", "recloser": "recloser", "fuse": "fuse"}
_SWITCHES = ("lbs", "ls", "ds", "switch")
_LOADS = ("load", "asymmetric_load", "motor")
_CONNECTING = ("dcline", "line_dc", "tcsc", "vsc", "vsc_stacked", "vsc_bipolar")
_INJECTING = ("sgen", "asymmetric_sgen", "storage", "shunt", "ward", "xward", "svc", "ssc", "load_dc")
_NEEDED = {"line": ("length_km", "r_ohm_per_km", "x_ohm_per_km"), "load": ("p_mw",)}


def import_pandapower(
    network: Mapping[str, Any] | str | os.PathLike[str],
    *,
    types: Types = None,
    kw_per_customer: float | None = None,
    load_factor: float | None = None,
    own_names: bool = False,
) -> Import:
    """A case from a pandapower network. pandapower need not be installed.

    Args:
        network: The network, or the file that its `to_json` wrote.
        types: A table of failure data, by `std_type` or by kind.
        kw_per_customer: Counts the customers from the demand.
        load_factor: Average demand over peak demand, in place of the model's own.
        own_names: Makes the elements' own names their ids, where they are unique.

    Returns:
        The case, with a summary of what was read and warnings on what was left out or filled in.
    """
    path = existing_file(network, _REMEDY) if isinstance(network, str | os.PathLike) else None
    document: Any = read_json(path) if path else network
    draft = Draft(path.name if path else "network", "pandapower")
    if not is_network(document):
        raise refusal("this is not a pandapower network", _REMEDY, file=draft.file)
    with well_formed("a pandapower network", draft.file, _REMEDY):
        inside = document.get("_object", document)
        _Reader(tables_of(document), draft, inside.get("f_hz", 50) if isinstance(inside, dict) else 50).read()
    return finish(draft, types, kw_per_customer, load_factor, own_names)


class _Reader:
    def __init__(self, tables: dict[str, Rows], draft: Draft, hz: float) -> None:
        self.tables, self.draft, self.hz = tables, draft, hz
        self.buses = tables["bus"]
        self.idle: list[Branch] = []
        self.unused: list[str] = []
        self.problems: list[Problem] = []
        self.added = added_columns(tables, draft)

    def read(self) -> None:
        self._nodes()
        self._lines()
        self._transformers()
        self._switches()
        self._ties_out_of_service()
        self._loads()
        self._sources()
        if self.problems:
            raise InputError(self.problems)
        self._what_is_not_read()

    def _each(self, table: str, *bus_columns: str, idle_too: bool = False) -> Iterator[tuple[str, Values, list[int]]]:
        """The id, cells and buses of each row that is in service."""
        for index, row in self.tables.get(table, {}).items():
            name, buses = f"{table}_{index}", [row.get(column) for column in bus_columns]
            lost = [column for column in bus_columns if row.get(column) not in self.buses]
            for column in lost:
                self._refuse(table, index, column, "there is no such bus")
            blank = [column for column in _NEEDED.get(table, ()) if column not in row]
            for column in blank:
                self._refuse(table, index, column, "the cell is blank")
            found = [int(bus) for bus in buses if bus in self.buses]
            if all(_in_service(self.buses[bus]) for bus in found) and (idle_too or _in_service(row)):
                yield from () if lost or blank else [(name, row, found)]
            else:
                self.unused.append(name)

    def _refuse(self, table: str, index: int, column: str, message: str) -> None:
        value = str(self.tables[table][index].get(column, ""))
        file = f"{self.draft.file}[{table}]"
        self.problems.append(Problem(message, "Correct it in the model", "error", file, index, None, column, value))

    def _kv(self, bus: int) -> float:
        return self.buses[bus]["vn_kv"]

    def _nodes(self) -> None:
        for index, bus in self.buses.items():
            place = self.tables.get("bus_geodata", {}).get(index, {})
            geometry = json.loads(bus["geo"]) if isinstance(bus.get("geo"), str) else bus.get("geo")
            x, y = geometry["coordinates"][:2] if geometry else (place.get("x"), place.get("y"))
            self.draft.nodes[str(index)] = {"x": x, "y": y, "kv": bus["vn_kv"]} | self.added[f"bus_{index}"]

    def _add(self, name: str, ends: list[Any], kind: str, row: Values, values: Values) -> None:
        own, circuits = dict(self.added.get(name.removesuffix("_hv"), {})), int(row.get("parallel", 1))
        own |= {rate: own[rate] * circuits for rate in RATES if rate in own}
        branch = Branch(name, list(map(str, ends)), kind, values | own, str(row.get("std_type", "")), circuits)
        self.draft.branches.append(branch)
        if not _in_service(row):
            self.idle.append(branch)

    def _lines(self) -> None:
        lines = list(self._each("line", "from_bus", "to_bus", idle_too=True))
        for name, line, ends in lines:
            kind = "cable" if line.get("type") == "cs" else "line"
            self._add(name, ends, kind, line, impedances.of_line(line, self._kv(ends[0]), self.hz))
        untyped = (name for name, line, _ in lines if line.get("type") not in ("cs", "ol"))
        remark(self.draft.assumed, "Lines that are neither `ol` nor `cs` are overhead", untyped)
        if len(lines) > 3 and all(line["length_km"] == 1 for _, line, _ in lines):
            message = "every line is 1 km long, which looks like a placeholder, and failure rates go by length"
            self.draft.warnings.append(Problem(message, "Put in the real lengths", "warning", self.draft.file))
        for name, row, ends in self._each("impedance", "from_bus", "to_bus", idle_too=True):
            self._add(name, ends, "impedance", row, impedances.of_impedance(row, min(map(self._kv, ends))))

    def _transformers(self) -> None:
        for name, trafo, ends in self._each("trafo", "hv_bus", "lv_bus", idle_too=True):
            self._add(name, ends, "transformer", trafo, impedances.of_transformer(trafo, *map(self._kv, ends)))
        stars = list(self._each("trafo3w", *(f"{side}_bus" for side in _SIDES)))
        for name, trafo, buses in stars:
            legs = impedances.of_windings(trafo, dict(zip(_SIDES, map(self._kv, buses), strict=True)))
            self.draft.nodes[name] = {"kv": self._kv(buses[0])}
            self._add(f"{name}_hv", [buses[0], name], "transformer", trafo, legs["hv"])
            for side, bus in zip(_SIDES[1:], buses[1:], strict=True):
                self._add(f"{name}_{side}", [name, bus], "winding", {}, legs[side] | {"failure_rate": 0.0})
        what = "Three-winding transformers are stars at nominal ratio, with their faults on the high-voltage leg"
        remark(self.draft.assumed, what, (name for name, _, _ in stars))
        self.draft.warn(
            "circuits in `parallel` have no switches of their own, so a fault on one takes out all",
            (branch.id for branch in self.draft.branches if branch.circuits > 1),
            "If they back each other up, give each a row and breakers, and use `mesh`",
        )

    def _switches(self) -> None:
        by_id = {branch.id: branch for branch in self.draft.branches}
        unknown = []
        for name, switch, (bus,) in self._each("switch", "bus"):
            if not (branch := self._switched(name, switch, by_id)):
                self.unused.append(name)
                continue
            code = str(switch.get("type", ""))
            kind, is_open = _KINDS.get(code.lower(), "switch"), not switch.get("closed", True)
            if kind == "switch" and code.lower() not in _SWITCHES:
                unknown.append(name)
            self.draft.devices.append(DraftDevice(name, kind, branch, str(bus), is_open, self.added[name], code))
        remark(self.draft.assumed, "Switches of no known type are manual switches", unknown)

    def _switched(self, name: str, switch: Values, by_id: dict[str, Branch]) -> Branch | None:
        bus, element = str(int(switch["bus"])), int(switch["element"])
        row = self.tables.get(_SWITCHED[switch["et"]], {}).get(element)
        ends = [cell for column, cell in (row or {}).items() if column.endswith("_bus")]
        if row is None or (switch["et"] != "b" and switch["bus"] not in ends):
            self._refuse("switch", int(name.split("_")[1]), "element", "there is no such element at this bus")
            return None
        if switch["et"] == "b":
            if not _in_service(row):
                return None
            link = Branch(name, [bus, str(element)], "link", {"failure_rate": 0.0, "r_ohm": 0.0, "x_ohm": 0.0})
            self.draft.branches.append(link)
            return link
        stem = f"{_SWITCHED[switch['et']]}_{element}"
        found = (by_id.get(stem + leg) for leg in ("", "_hv", "_mv", "_lv"))
        return next((branch for branch in found if branch and bus in branch.ends), None)

    def _ties_out_of_service(self) -> None:
        for branch in self.idle:
            branch.circuits = 0
            own = [device for device in self.draft.devices if device.branch is branch]
            if not any(device.is_open for device in own):
                self.draft.open_tie(branch, (own[-1].at if own else None) or branch.ends[1])
        what = "Branches out of service are ties with no faults; delete any that is retired"
        remark(self.draft.assumed, what, (branch.id for branch in self.idle))

    def _loads(self) -> None:
        giving = []
        for table in _LOADS:
            for name, load, (bus,) in self._each(table, "bus"):
                demand = _demand_kva(table, load)
                if demand.real < 0:
                    giving.append(name)
                    continue
                values = {"peak_kw": demand.real, "peak_kvar": demand.imag}
                self.draft.loads.append({"id": name, "node": str(bus), **values, **self.added[name]})
        self.draft.assumed.append("A load's demand, p_mw × scaling, is its peak.")
        remark(self.draft.left_out, "Loads that give power", giving)

    def _sources(self) -> None:
        generators = []
        for table in ("ext_grid", "gen"):
            for name, row, (bus,) in self._each(table, "bus"):
                if table == "gen" and not row.get("slack"):
                    generators.append(name)
                    continue
                source = {"id": name, "node": str(bus), "voltage_pu": row.get("vm_pu")}
                self.draft.sources.append(source | self.added[name])
        remark(self.draft.left_out, "Generators that are not a slack, and so no source", generators)

    def _what_is_not_read(self) -> None:
        def counts(names: tuple[str, ...]) -> list[str]:
            return [f"{name} ({len(self.tables[name]):,})" for name in names if self.tables.get(name)]

        remark(self.draft.left_out, "Out of service, or on something that is", self.unused)
        remark(self.draft.left_out, "Tables of generation, storage and compensation", counts(_INJECTING))
        switches = self.tables.get("switch", {}).items()
        rated = (f"switch_{index}" for index, row in switches if row.get("in_ka") or row.get("z_ohm"))
        remark(self.draft.left_out, "The ratings and impedances of these switches", rated)
        remark(self.draft.left_out, "Tables of relays and controls", counts(("protection", "controller")))
        remedy = "If they supply loads, add a source or a branch in their place"
        self.draft.warn("these tables join buses, and are not imported", counts(_CONNECTING), remedy)


def _in_service(row: Values) -> bool:
    return bool(row.get("in_service", True))


def _demand_kva(table: str, load: Values) -> complex:
    if table == "motor":
        mw = load["pn_mech_mw"] * load.get("loading_percent", 100) / load.get("efficiency_percent", 100)
        demand = complex(mw, mw * max(load["cos_phi"] ** -2 - 1, 0) ** 0.5)
    elif table == "asymmetric_load":
        demand = sum(complex(load.get(f"p_{phase}_mw", 0), load.get(f"q_{phase}_mvar", 0)) for phase in "abc")
    else:
        demand = complex(load["p_mw"], load.get("q_mvar", 0))
    return demand * load.get("scaling", 1) * 1000
