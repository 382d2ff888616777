"""A case from a pandapower network."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from typing import Any

from feeder.importers.backups import offer_backup
from feeder.importers.draft import RATES, Branch, Draft, DraftDevice, ModelSize, Values, remark
from feeder.importers.equipment import Types
from feeder.importers.json_files import read_json, well_formed
from feeder.importers.pandapower import impedances
from feeder.importers.pandapower.added import added_columns
from feeder.importers.pandapower.profiles import Profiles
from feeder.importers.pandapower.tables import contents_of, is_network, place_of, split_of, tables_of
from feeder.importers.result import Import, finish
from feeder.tables.files.reading import existing_file
from feeder.tables.problems import InputError, Problem, refusal

_REMEDY = "Pass a network, or a file written by pandapower.to_json"
_SIDES = ("hv", "mv", "lv")
_SWITCHED = {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}
_KINDS = {"cb": "breaker", "breaker": "breaker", "recloser": "recloser", "fuse": "fuse"}
_SWITCHES = ("lbs", "ls", "ds", "switch")
_LOADS = ("load", "asymmetric_load", "motor")
_CONNECTING = ("dcline", "line_dc", "tcsc", "vsc", "vsc_stacked", "vsc_bipolar")
_INJECTING = ("sgen", "asymmetric_sgen", "storage", "shunt", "ward", "xward", "svc", "ssc", "load_dc")
_UNUSED = "Out of service, or on something that is"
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
        reader = _Reader(contents_of(document), draft)
        reader.read()
    if load_factor is None:
        remedy = "Save it with its `profiles`, or import with --load-factor"
        draft.warn("loads name these profiles, which the network does not hold", reader.missing_profiles, remedy)
    return finish(draft, types, kw_per_customer, load_factor, own_names)


class _Reader:
    def __init__(self, network: Mapping[str, Any], draft: Draft) -> None:
        self.network, self.tables, self.draft, self.hz = network, tables_of(network), draft, network.get("f_hz", 50)
        self.buses = self.tables["bus"]
        self.idle: list[Branch] = []
        self.tap_types: dict[str, bool] = {}
        self.missing_profiles: dict[str, None] = {}
        self.unused: list[str] = []
        self.problems: list[Problem] = []
        self.added = added_columns(self.tables, draft)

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
            if lost or blank:
                continue
            # A three-winding transformer still works between two of its windings.
            if sum(_in_service(self.buses[bus]) for bus in found) >= min(len(found), 2) and (
                idle_too or _in_service(row)
            ):
                yield name, row, found
            elif table == "line" or table in _LOADS:
                self.unused.append(name)
                size = (
                    ModelSize(row.get("length_km", 0))
                    if table == "line"
                    else ModelSize.of(loads=[self._load(table, name, row)])
                )
                self.draft.lost[_UNUSED] += size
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
            place = place_of(bus, self.tables.get("bus_geodata", {}).get(index, {}))
            self.draft.nodes[str(index)] = (
                place | {"kv": bus["vn_kv"], "name": bus.get("name")} | self.added[f"bus_{index}"]
            )

    def _add(self, name: str, ends: list[Any], kind: str, row: Values, values: Values, of: str = "") -> None:
        own, circuits = dict(self.added.get(of or name, {})), int(row.get("parallel", 1))
        own |= {rate: own[rate] * circuits for rate in RATES if rate in own}
        branch = Branch(name, list(map(str, ends)), kind, values | own, str(row.get("std_type", "")), circuits)
        branch.name = str(row.get("name", ""))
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
            self.draft.caveat("lengths", message, "Put in the real lengths", self.draft.branches, "length_km")
        for name, row, ends in self._each("impedance", "from_bus", "to_bus", idle_too=True):
            self._add(name, ends, "impedance", row, impedances.of_impedance(row, min(map(self._kv, ends))))

    def _transformers(self) -> None:
        for name, trafo, ends in self._each("trafo", "hv_bus", "lv_bus", idle_too=True):
            values = impedances.of_transformer(
                trafo, self._kv(ends[0]), self._kv(ends[1]), self._has_tap_types("trafo")
            )
            self._add(name, ends, "transformer", trafo, values)
        stars = list(self._each("trafo3w", *(f"{side}_bus" for side in _SIDES)))
        for name, trafo, buses in stars:
            legs = impedances.of_windings(
                trafo, dict(zip(_SIDES, map(self._kv, buses), strict=True)), self._has_tap_types("trafo3w")
            )
            self.draft.nodes[name] = {"kv": self._kv(buses[0])}
            first, *others = (
                (side, bus) for side, bus in zip(_SIDES, buses, strict=True) if _in_service(self.buses[bus])
            )
            leg = [str(first[1]), name][:: 1 if first[0] == "hv" else -1]
            self._add(f"{name}_{first[0]}", leg, "transformer", trafo, legs[first[0]], name)
            for side, bus in others:
                self._add(f"{name}_{side}", [name, bus], "winding", {}, legs[side] | {"failure_rate": 0.0})
        what = "Three-winding transformers are stars, with their faults on the leg of the highest voltage"
        remark(self.draft.assumed, what, (name for name, _, _ in stars))
        self.draft.caveat(
            "parallel circuits",
            "circuits in `parallel` have no switches of their own, so a fault on one takes out all: {}",
            "If they back each other up, give each a row and breakers",
            (branch for branch in self.draft.branches if branch.circuits > 1),
            *RATES,
        )

    def _has_tap_types(self, table: str) -> bool:
        """Version 2 has no such column, and applies every tap."""
        if table not in self.tap_types:
            self.tap_types[table] = "tap_changer_type" in (split_of(self.network[table]) or {}).get("columns", ())
        return self.tap_types[table]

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
            device = DraftDevice(
                name, kind, branch, str(bus), is_open, self.added[name], code, str(switch.get("name", ""))
            )
            self.draft.devices.append(device)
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

    def _load(self, table: str, name: str, row: Values) -> Values:
        demand = _demand_kva(table, row)
        values = {"id": name, "node": str(int(row["bus"])), "peak_kw": demand.real, "peak_kvar": demand.imag}
        return values | {"name": row.get("name")} | self.added[name]

    def _loads(self) -> None:
        profiles = Profiles(self.network, self.tables)
        for table in _LOADS:
            for name, row, _ in self._each(table, "bus"):
                self.draft.loads.append(load := self._load(table, name, row))
                if (mean_mw := profiles.mean_mw(table, int(name.rpartition("_")[2]), row)) is None:
                    self.missing_profiles |= {row["profile"]: None} if "profile" in row else {}
                elif load["peak_kw"] > 0:
                    mean_kw = max(mean_mw * row.get("scaling", 1) * 1000, 0)
                    load["peak_kw"] = max(load["peak_kw"], mean_kw)
                    load["load_factor"] = mean_kw / load["peak_kw"]
        self.draft.assumed.append("A load's demand, p_mw × scaling, is its peak.")
        self.draft.load_factors_from = "the mean of its profile"

    def _sources(self) -> None:
        generators = []
        for table in ("ext_grid", "gen"):
            for name, row, (bus,) in self._each(table, "bus"):
                if table == "gen" and not row.get("slack"):
                    generators.append(name)
                    continue
                source = {"id": name, "node": str(bus), "voltage_pu": row.get("vm_pu"), "name": row.get("name")}
                self.draft.sources.append(source | self.added[name])
        remark(self.draft.left_out, "Generators that are not a slack, and so no source", generators)

    def _what_is_not_read(self) -> None:
        def counts(names: tuple[str, ...]) -> list[str]:
            return [f"{name} ({len(self.tables[name]):,})" for name in names if self.tables.get(name)]

        remark(self.draft.left_out, _UNUSED, self.unused)
        remark(self.draft.left_out, "Tables of generation, storage and compensation", counts(_INJECTING))
        switches = self.tables.get("switch", {}).items()
        rated = (f"switch_{index}" for index, row in switches if row.get("in_ka") or row.get("z_ohm"))
        remark(self.draft.left_out, "The ratings and impedances of these switches", rated)
        remark(self.draft.left_out, "Tables of relays and controls", counts(("protection", "controller")))
        for table in ("gen", "sgen", "asymmetric_sgen", "storage"):
            for index, row in self.tables.get(table, {}).items():
                if _in_service(row) and not row.get("slack"):
                    mw = sum(row.get(f"p_{phase}mw", 0) for phase in ("", "a_", "b_", "c_")) * row.get("scaling", 1)
                    self.draft.generation_kw[f"{table}_{index}"] = abs(mw) * 1000
                if "bus" in row and (sizes := _as_backup(table, row)):
                    offer_backup(self.draft, f"{table}_{index}", str(int(row["bus"])), *sizes)
        if connecting := counts(_CONNECTING):
            message = f"these tables join buses, and are not imported: {', '.join(connecting)}"
            self.draft.caveat("links", message, "If they supply loads, add a source or a branch in their place")


def _as_backup(table: str, row: Values) -> tuple[float, float | None] | None:
    """The kW and kWh of storage, and of a generator that runs on demand. A standby one may be out of service."""
    mw = max(abs(row.get(name, 0)) for name in ("p_mw", "min_p_mw", "max_p_mw")) or row.get("sn_mva", 0)
    if table == "storage":
        return 1000 * mw, 1000 * (row.get("max_e_mwh", 0) - row.get("min_e_mwh", 0))
    is_standby = table == "gen" or re.search("diesel|standby|genset|chp", str(row.get("type", "")), re.IGNORECASE)
    return (1000 * mw, None) if is_standby and not row.get("slack") else None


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
