"""A part of the network as a model of power-grid-model, which no other module imports."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
import power_grid_model as pgm

from feeder.arrays import Floats, Ints
from feeder.network.compiled.model import Network

# All is in per unit, so every node can have the same voltage. At this one, an ohm is 1 pu of 1 MVA.
_VOLTS = 1000.0
_KVA_PER_AMPERE = 3**0.5
# The solver needs some impedance everywhere. Much less than this share of the greatest, and rounding stalls it.
_LEAST_IMPEDANCE = 1e-7
_UNCHANGED = -128
_SOLVER: dict[str, Any] = {"max_iterations": 30, "error_tolerance": 1e-7}

# What the solver's own error may add: in pu of voltage, and in kVA.
SAME_PU, SAME_KVA = 1e-6, 1e-2


class Switching(NamedTuple):
    opened: Iterable[int]  # the zones whose heads open
    closed: Iterable[int]  # ties


class FlowSolution(NamedTuple):
    """For each of the model's places."""

    voltage_pu: Floats  # 0 where it is dead
    kva: Floats  # the current in what feeds it, as kVA at nominal voltage


class FlowModel:
    """A node has its place as its id. What feeds the node, its load, and then the ties, have further runs of ids.

    `places` are in order, and hold all above any of them. `besides_va` is more load at each.
    """

    def __init__(self, network: Network, places: Ints, level: int, besides_va: Any = 0) -> None:
        assert network.grid and network.grid.circuit
        zones, grid = network.zones, network.grid
        self._zones, self._grid, self._circuit, self._count = zones, grid, network.grid.circuit, len(grid.parent)
        self.places, roots = places, places[grid.parent[places] < 0]
        self.capacity_kva = grid.capacity_kw[self.places]
        self._least_pu = _LEAST_IMPEDANCE * max(self._circuit.furthest_pu, 1e-3)
        self.is_node = self._circuit.node_ids[self.places] != ""  # and not the open end of a tie
        self._is_root = grid.parent[self.places] < 0
        va = (
            1000 * grid.levels.factor[level] * (grid.peak_kw[places] + 1j * self._circuit.peak_kvar[places])
            + besides_va
        )
        loads = {"p_specified": va.real, "q_specified": va.imag}
        source = {"u_ref": self._circuit.voltage_pu[roots], "sk": 1e6 / self._least_pu}
        self._model = pgm.PowerGridModel(
            {
                "node": _array("input", "node", id=places, u_rated=_VOLTS),
                "generic_branch": np.concatenate([self._sections(places[~self._is_root]), self._ties()]),
                "source": _array("input", "source", id=self._count + roots, node=roots, status=1, **source),
                "sym_load": _array(
                    "input", "sym_load", id=2 * self._count + places, node=places, status=1, type=0, **loads
                ),
            }
        )

    @cached_property
    def normal(self) -> FlowSolution | None:
        return self.solve([Switching((), ())])[0]

    def drawn_va(self) -> Any:
        """In normal operation, the complex power that each place's section draws from the node above it."""
        found = self._model.calculate_power_flow(**_SOLVER)["generic_branch"][: np.count_nonzero(~self._is_root)]
        at_from, at_to = (found[f"p_{end}"] + 1j * found[f"q_{end}"] for end in ("from", "to"))
        drawn_va = np.zeros(len(self.places), dtype=complex)
        drawn_va[~self._is_root] = np.where(self._circuit.to_is_above[self.places[~self._is_root]], at_to, at_from)
        return drawn_va

    def solve(self, switchings: Sequence[Switching]) -> list[FlowSolution | None]:
        """None where the flow does not converge."""
        changes = [self._changes(switching) for switching in switchings]
        update = {
            "generic_branch": _sparse("generic_branch", ("from_status", "to_status"), [each[0] for each in changes]),
            "source": _sparse("source", ("status",), [each[1] for each in changes]),
        }
        wanted = {"node": ["u_pu"], "generic_branch": ["i_from", "i_to"], "source": ["i"]}
        found = self._model.calculate_power_flow(
            update_data=update, output_component_types=wanted, continue_on_batch_error=True, **_SOLVER
        )
        kva = np.zeros((len(switchings), len(self.places)))
        if count := np.count_nonzero(~self._is_root):  # a neighbour's source may have no section at all
            sections = found["generic_branch"]
            kva[:, ~self._is_root] = np.fmax(sections["i_from"], sections["i_to"])[:, :count]
        kva[:, self._is_root] = found["source"]["i"]
        error = self._model.batch_error
        failed = set(error.failed_scenarios.tolist()) if error else set()
        return [
            None if row in failed else FlowSolution(voltage_pu, _KVA_PER_AMPERE * kva[row])
            for row, voltage_pu in enumerate(found["node"]["u_pu"])
        ]

    def _sections(self, place: Ints) -> Any:
        circuit, above = self._circuit, self._grid.parent[place]
        r_pu, x_pu, flipped = circuit.r_pu[place], circuit.x_pu[place], circuit.to_is_above[place]
        r_pu = np.where(np.hypot(r_pu, x_pu) < self._least_pu, self._least_pu, r_pu)
        ends = np.where(flipped, [place, above], [above, place])
        more = {"b1": circuit.charging_kvar[place] / 1000, "k": 1 / circuit.voltage_pu[place]}
        return _branches(self._count + place, ends, 1, r1=r_pu, x1=x_pu, g1=circuit.no_load_kw[place] / 1000, **more)

    def _ties(self) -> Any:
        tie = np.flatnonzero(np.isin(self._grid.tie_places, self.places).all(axis=0))
        ends = self._grid.tie_places[:, tie]
        return _branches(3 * self._count + tie, ends, 0, r1=self._least_pu, x1=0.0, g1=0.0, b1=0.0, k=1.0)

    def _changes(self, switching: Switching) -> tuple[dict[int, list[int]], dict[int, list[int]]]:
        """The new statuses of branches, and of sources, by id."""
        branches, sources = {3 * self._count + tie: [1, 1] for tie in switching.closed}, {}
        for zone in switching.opened:
            place = int(self._zones.place[zone])
            if self._zones.parent[zone] < 0:
                sources[self._count + place] = [0]
            else:
                at_to = self._zones.past_conductor[zone] != self._circuit.to_is_above[place]
                branches.setdefault(self._count + place, [_UNCHANGED, _UNCHANGED])[int(at_to)] = 0
        return branches, sources


def _array(dataset: Any, component: Any, **columns: Any) -> Any:
    array = pgm.initialize_array(dataset, component, len(columns["id"]))
    for name, values in columns.items():
        array[name] = values
    return array


def _branches(ids: Ints, ends: Ints, status: int, **more: Any) -> Any:
    statuses = {"from_status": status, "to_status": status}
    return _array(
        "input",
        "generic_branch",
        id=ids,
        from_node=ends[0],
        to_node=ends[1],
        theta=0.0,
        sn=1e6,
        **statuses,
        **more,
    )


def _sparse(component: str, names: tuple[str, ...], changes: Sequence[dict[int, list[int]]]) -> dict[str, Any]:
    rows = np.array([[id_, *values] for each in changes for id_, values in each.items()], dtype=np.int64)
    columns = dict(zip(("id", *names), rows.reshape(-1, len(names) + 1).T, strict=True))
    return {"indptr": np.array([0, *accumulate(map(len, changes))]), "data": _array("update", component, **columns)}


def normal_flow(network: Network) -> FlowSolution:
    """For all places, at the highest level of load. NaN below a source whose flow does not converge."""
    assert network.grid
    parent, stop = network.grid.parent, network.grid.stop
    if solution := FlowModel(network, np.arange(len(parent)), 0).normal:
        return solution
    found = np.full((2, len(parent)), np.nan)
    for model in (FlowModel(network, np.arange(root, stop[root]), 0) for root in np.flatnonzero(parent < 0)):
        found[:, model.places] = model.normal or np.nan
    return FlowSolution(*found)
