"""What each device can do at each stage, as literals in what is bought."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy import sparse

from feeder.arrays import Floats, Ints, Mask, along_path, expand, nearest_marked
from feeder.network.compiled.model import Network, is_protective
from feeder.radial.core.stages import TRIP, Stages
from optimize.discrete.formulation.and_graph import FALSE, TRUE, AndGraph, negated, sorted_set
from optimize.discrete.formulation.level_ancestors import LevelAncestors, PathMinima
from optimize.discrete.formulation.variables import Variants


class Operation(IntEnum):
    OPENS = 0  # by hand or by command
    OPENS_OR_NEWLY_TRIPS = 1  # leaving out a probability to trip that no purchase changes
    OPENS_OR_TRIPS = 2
    CLOSES = 3  # and the tie takes the load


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
        chances = modes.chances(mode, stage[row], fixed_prob[device[row]] == 0)
        forms = (sparse.csr_array((c, (row, mode)), shape=(len(device), first[-1])) @ weights for c in chances)
        self._literals = np.array(
            [gates.inputs(f, 1 + operation + len(Operation) * device) for operation, f in enumerate(forms)]
        )

        self._head = np.where(zones.device < 0, count + 1, zones.device)
        self.tie_device = np.where(network.ties.device < 0, count, network.ties.device)
        self._device, self._stage = device, stage
        self.tree = LevelAncestors(zones.parent, np.ones(len(zones), dtype=bool))
        self.protecting = nearest_marked(zones.parent, fixed_prob[self._head] == 1)
        self._log_passing = along_path(zones.parent, np.log1p(-np.where(fixed_prob < 1, fixed_prob, 0)[self._head]))
        heads = np.isin(device, self._head)
        undecided = (self._literals > TRUE) & heads
        self.levels = np.unique(np.append(stage[undecided[: Operation.CLOSES].any(axis=0)], TRIP))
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

    def none(self, operation: Operation, zone: Ints, top: Ints, stage: Ints, sure: Ints | None = None) -> Ints:
        """That no device from each zone up to its top has done so by the stage. `sure` may be passed if it is known."""
        result = np.full(len(zone), FALSE)
        some = np.flatnonzero(stage < (self.sure[operation](zone, top) if sure is None else sure))
        level = np.searchsorted(self.levels, stage[some], side="right") - 1

        def has_not(ancestor: Ints, level: Ints) -> Ints:
            return negated(self.does(operation, self._head[ancestor], self.levels[level]))

        result[some] = self._ancestors[operation].all_of(self.gates, has_not, zone[some], top[some], level)
        return result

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

    @classmethod
    def of(cls, variants: Variants, stages: Stages, count: int) -> _Modes:
        table, never, first_crew = variants.table, stages.never, stages.first_crew
        automated = ~table.blank("remote_h")
        first = stages.stage(table["remote_h"], table["switching_h"])
        crew = stages.crew_stage(table["switching_h"])
        first_prob = np.where(automated, table["remote_success_prob"], 1.0)
        first, crew = (np.where(variants.present, s, never) for s in (first, np.where(first_prob == 1, first, crew)))
        return cls(
            np.append(variants.element, [count, count + 1]),
            np.append(first, [first_crew, never]),
            np.append(first_prob, [1.0, 1.0]),
            np.append(crew, [first_crew, never]),
            np.append(table["success_prob"], [1.0, 1.0]),
            np.append(table["success_prob"] * (variants.present & is_protective(table)), [0.0, 1.0]),
        )

    def chances(self, mode: Ints, stage: Ints, trip_is_new: Mask) -> list[Floats]:
        """Of each Operation."""
        opens = np.where(stage >= self.crew_stage[mode], 1.0, self.first_prob[mode] * (stage >= self.first_stage[mode]))
        trips = self.trip_prob[mode]
        either = [1 - (1 - opens) * (1 - chance) for chance in (trips * trip_is_new, trips)]
        return [opens, *either, opens * self.success_prob[mode]]
