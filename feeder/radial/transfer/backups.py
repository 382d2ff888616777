"""Which part of an island each backup feeds: the knapsack of the load transfers, with the backups as its ties."""

from collections.abc import Iterable
from copy import copy

import numpy as np

from feeder.network.compiled.backups import Backups
from feeder.network.compiled.model import Network
from feeder.radial.core.stages import Usability
from feeder.radial.core.topology import Island, Part, Topology, children_of
from feeder.radial.transfer.blocks import Blocks, Worth
from feeder.radial.transfer.headroom import Routes
from feeder.radial.transfer.knapsack import Chosen, TreeKnapsack


class BackupChoice:
    """An *end* is here a backup. The ratings of the island's own branches hold too; no power flow is run."""

    def __init__(self, network: Network, backups: Backups, topology: Topology) -> None:
        zones, count = network.zones, len(backups.zone)
        self.zone: list[int] = backups.zone.tolist()
        has_backup = zones.sum_below(np.bincount(backups.zone, minlength=len(zones)).astype(float)) > 0
        self.children = children_of(topology.parent, has_backup)
        self._topology = ends = copy(topology)
        ends.end_side, ends.end_tie, ends.end_zone = np.zeros(count, dtype=np.intp), list(range(count)), self.zone
        ends.is_tied = topology.is_tied | has_backup
        self._routes, self._steps = Routes(backups.grid, zones, ends), backups.grid.search_steps
        self._worth = Worth(network, ends, network.loads.customers)
        self._chosen: dict[object, tuple[tuple[Part, ...], int]] = {}
        self.searched = self.unproven = 0

    def best(self, island: Island, kept: tuple[Part, ...], gear: Usability, level: int) -> tuple[Part, ...]:
        """The parts with most customers, and then most average kW, that fit and hold all that is `kept`."""
        if (key := (island, kept, gear.stage, gear.failed, level)) not in self._chosen:
            own = Usability(gear.stages, gear.stage, gear.failed)
            blocks = Blocks([island], self._topology, self._worth, own.is_usable)
            chosen = self._search(blocks, self._worth, kept, level)
            self.searched, self.unproven = self.searched + 1, self.unproven + (not chosen.is_proven())
            self._chosen[key] = blocks.parts(chosen.packing.fed_by()), own.next_stage
        parts, next_stage = self._chosen[key]
        gear.next_stage = min(gear.next_stage, next_stage)
        return parts

    def load_of(self, parts: Iterable[Part]) -> int:
        """A number that puts sets of parts in order of their customers, and then of their average kW."""
        below = self._worth.below
        return sum(below[head] - sum(below[cut] for cut in cuts) for _, head, cuts in parts) >> 64

    def _search(self, blocks: Blocks, worth: Worth, kept: tuple[Part, ...], level: int) -> Chosen:
        knapsack = TreeKnapsack(blocks, blocks.sums(worth.below), worth.unit, self._routes, level, self._steps)
        return knapsack.keeping(blocks.fed_by(kept)).best(0)
