"""What each device can do at each stage, as literals in what is bought."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy import sparse

from feeder.arrays import Floats, Ints, Mask, along_path, expand, nearest_marked
from feeder.network.compiled.model import Network, closes_at_once, is_protective
from feeder.radial.core.stages import TRIP, Stages
from optimize.discrete.formulation.and_graph import FALSE, TRUE, AndGraph, Commands, distinct, negated, sorted_set
from optimize.discrete.formulation.level_ancestors import LevelAncestors, PathMinima
from optimize.discrete.formulation.variables import Form, Variants


class Operation(IntEnum):
    OPENS = 0  # by hand or by command
    OPENS_OR_NEWLY_TRIPS = 1  # leaving out a probability to trip that no purchase changes
    OPENS_OR_TRIPS = 2
    CLOSES = 3  # and the tie takes the load
    TRIPS_AND_STAYS_OPEN = 4  # it can't be closed again yet


class DeviceLiterals:
    """Of the network with every possible device. After them come a tie's missing device, and a source."""

    def __init__(
        self, gates: AndGraph, network: Network, stages: Stages, variants: Variants, weights: sparse.csr_array
    ) -> None:
        self.gates, self.stages, self._width = gates, stages, stages.never + 2
        zones, count = network.zones, len(network.devices.ids)
        modes = _Modes.of(variants, stages, count)
        certain = sparse.csr_array(([1.0, 1.0], ([0, 1], [0, 0])), shape=(2, weights.shape[1]))
        weights = sparse.vstack([weights, certain], format="csr")
        first = np.searchsorted(modes.device, np.arange(count + 3))
        least, most = (extreme.reduceat(modes.trip_prob, first[:-1]) for extreme in (np.minimum, np.maximum))
        fixed_prob = np.where(least == most, least, 0.0)

        changes = np.stack([np.full(len(modes.device), TRIP), modes.first_stage, modes.crew_stage])
        self._keys = sorted_set((modes.device * self._width + changes + 1)[changes < stages.never])
        device, stage = np.divmod(self._keys, self._width)
        stage -= 1
        row, mode = expand(first[device], first[device + 1])
        command_prob = np.minimum.reduceat(modes.first_prob, first[:-1])[device]

        def forms_if(works_prob: Floats | float) -> list[sparse.csr_array]:
            """Of each Operation, if the device's least likely command works with that probability."""
            first_prob = np.where(modes.first_prob[mode] == command_prob[row], works_prob, modes.first_prob[mode])
            probs = modes.probs(mode, stage[row], fixed_prob[device[row]] == 0, first_prob)
            return [sparse.csr_array((each, (row, mode)), shape=(len(device), first[-1])) @ weights for each in probs]

        self._forms, literals = forms_if(command_prob[row]), []
        for operation, (forms, works, fails) in enumerate(zip(self._forms, forms_if(1.0), forms_if(0.0), strict=True)):
            is_unsure = (command_prob > 0) & (command_prob < 1) & (abs(works - fails).sum(axis=1) > 1e-12)
            commands = Commands(np.where(is_unsure, device, -1), command_prob, works - fails)
            literals.append(gates.inputs(forms, 1 + operation + len(Operation) * device, commands))
        self._literals = np.array(literals)

        self._head = np.where(zones.device < 0, count + 1, zones.device)
        self.tie_device = np.where(network.ties.device < 0, count, network.ties.device)
        self._device, self._stage, self._missing = device, stage, count
        self.may_open_remotely = (
            self.does(Operation.OPENS, self._head, np.full(len(zones), stages.first_crew - 1)) != FALSE
        )
        self.tree = LevelAncestors(zones.parent, np.ones(len(zones), dtype=bool))
        self.protecting = nearest_marked(zones.parent, fixed_prob[self._head] == 1)
        self._log_passing = along_path(zones.parent, np.log1p(-np.where(fixed_prob < 1, fixed_prob, 0)[self._head]))
        heads = np.isin(device, self._head)
        undecided = (self._literals > TRUE) & heads
        self.levels = np.unique(np.append(stage[np.delete(undecided, Operation.CLOSES, axis=0).any(axis=0)], TRIP))
        stays_open = self._literals[Operation.TRIPS_AND_STAYS_OPEN] != FALSE
        unsure = np.isin(device, device[undecided[Operation.TRIPS_AND_STAYS_OPEN]])
        self.levels = np.union1d(self.levels, stage[unsure])
        closed_by = np.full(count + 2, TRIP)
        np.maximum.at(closed_by, device[stays_open], np.append(stage, TRIP)[1:][stays_open])
        closed_by = closed_by[self._head]
        self._closed_late = LevelAncestors(zones.parent, closed_by > 0)
        # For each zone, the stage by which any device that trips at or above it can be closed again.
        above = np.where(self.protecting == np.arange(len(zones)), -1, zones.parent)
        self.closed_by = along_path(above, closed_by.astype(float), np.maximum).astype(np.intp)
        self.closing, self._parent = (
            closed_by[self.protecting],
            zones.parent,
        )  # that of the device which is sure to trip
        self._ancestors, self.sure = [], []
        for operation in (Operation.OPENS, Operation.OPENS_OR_NEWLY_TRIPS, Operation.OPENS_OR_TRIPS):
            self._ancestors.append(LevelAncestors(zones.parent, np.isin(self._head, device[undecided[operation]])))
            sure = np.full(count + 2, stages.never)
            np.minimum.at(sure, device[self._literals[operation] == TRUE], stage[self._literals[operation] == TRUE])
            self.sure.append(PathMinima(self.tree, zones.parent, sure[self._head], stages.never))

    def does(self, operation: Operation, device: Ints, stage: Ints) -> Ints:
        return self._literals[operation][
            np.searchsorted(self._keys, device * self._width + stage + 1, side="right") - 1
        ]

    def form(self, operation: Operation, device: int, stage: int) -> Form:
        """What `does` says of one device, as a linear form. The device −1 is a tie's missing one."""
        key = (device if device >= 0 else self._missing) * self._width + stage + 1
        forms, row = self._forms[operation], np.searchsorted(self._keys, key, side="right") - 1
        entries = slice(*forms.indptr[row : row + 2])
        used = np.abs(forms.data[entries]) > 1e-12
        return forms.indices[entries][used].tolist(), forms.data[entries][used].tolist()

    def none(self, operation: Operation, zone: Ints, top: Ints, stage: Ints, sure: Ints | None = None) -> Ints:
        """That no device from each zone up to its top has done so by the stage. `sure` may be passed if it is known."""
        result = np.full(len(zone), FALSE)
        some = np.flatnonzero(stage < (self.sure[operation](zone, top) if sure is None else sure))
        level = np.searchsorted(self.levels, stage[some], side="right") - 1

        def has_not(ancestor: Ints, level: Ints) -> Ints:
            return negated(self.does(operation, self._head[ancestor], self.levels[level]))

        result[some] = self._ancestors[operation].all_of(self.gates, has_not, zone[some], top[some], level)
        return result

    def is_cut_off(self, operation: Operation, zone: Ints, top: Ints, stage: Ints, sure: Ints | None = None) -> Ints:
        """That a fault in each zone leaves its top without its own source at the stage.

        No device between them has tripped, and none can be opened or else the one that tripped is still open.
        """
        result = self.none(operation, zone, top, stage, sure)
        if len(late := np.flatnonzero((result != TRUE) & (top >= 0) & (stage < self.closed_by[top]))):
            passes = self.none(operation, zone[late], top[late], np.full(len(late), TRIP))
            waits = self.gates.both(passes, self._trip_stays_open(top[late], stage[late]))
            result[late] = self.gates.either(result[late], waits)
        return result

    def _trip_stays_open(self, zone: Ints, stage: Ints) -> Ints:
        """∨ (d trips and can't be closed yet ∧ no nearer device trips), over the devices d at or above each zone."""
        keys, which = distinct(zone * self._width + stage + 1)
        zone, stage, late = keys // self._width, keys % self._width - 1, self._closed_late
        beyond = np.append(late.depth, 0)[self._parent[self.protecting[zone]]]
        owner, depth = expand(beyond + 1, late.depth[zone] + 1)
        tripped = late.ancestor(zone[owner], depth)
        is_nearest = self.none(Operation.OPENS_OR_TRIPS, zone[owner], tripped, np.full(len(owner), TRIP))
        stays_open = self.does(Operation.TRIPS_AND_STAYS_OPEN, self._head[tripped], stage[owner])
        return self.gates.any_of(owner, self.gates.both(is_nearest, stays_open), len(zone))[which]

    def passing_prob(self, zone: Ints, top: Ints) -> Floats:
        """The probability that protection which no purchase changes lets a fault through, up to each zone's top."""
        return np.exp(self._log_passing[zone] - self._log_passing[top])

    def stages_of(self, device: Ints) -> tuple[Ints, Ints]:
        """Each stage at which one of these devices may change, with its place in the list."""
        owner, key = expand(np.searchsorted(self._device, device), np.searchsorted(self._device, device + 1))
        return owner, self._stage[key]


@dataclass(frozen=True)
class _Modes:
    """The variants of all devices."""

    device: Ints
    first_stage: Ints
    first_prob: Floats  # that it can be used from then on; otherwise the crew comes
    crew_stage: Ints
    success_prob: Floats
    trip_prob: Floats
    closes_at_once: Mask

    @classmethod
    def of(cls, variants: Variants, stages: Stages, count: int) -> _Modes:
        table, never, first_crew = variants.table, stages.never, stages.first_crew
        automated = ~table.blank("remote_h")
        first = stages.stage(table["remote_h"], table["switching_h"])
        crew = stages.crew_stage(table["switching_h"])
        first_prob = np.where(automated, table["remote_success_prob"], 1.0)
        first, crew = (np.where(variants.operable, s, never) for s in (first, np.where(first_prob == 1, first, crew)))
        return cls(
            np.append(variants.element, [count, count + 1]),
            np.append(first, [first_crew, never]),
            np.append(first_prob, [1.0, 1.0]),
            np.append(crew, [first_crew, never]),
            np.append(table["success_prob"], [1.0, 1.0]),
            np.append(table["success_prob"] * (variants.present & is_protective(table)), [0.0, 1.0]),
            np.append(closes_at_once(table, variants.settings), [True, True]),
        )

    def probs(self, mode: Ints, stage: Ints, trip_is_new: Mask, first_prob: Floats) -> list[Floats]:
        """Of each Operation."""
        opens = np.where(stage >= self.crew_stage[mode], 1.0, first_prob * (stage >= self.first_stage[mode]))
        trips = self.trip_prob[mode]
        either = [1 - (1 - opens) * (1 - chance) for chance in (trips * trip_is_new, trips)]
        return [opens, *either, opens * self.success_prob[mode], trips * (1 - opens) * ~self.closes_at_once[mode]]
