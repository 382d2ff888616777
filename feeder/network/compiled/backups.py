"""The generators and batteries that can feed an island, each compiled as a tie to a source of its own."""

from dataclasses import dataclass, replace

import numpy as np

from feeder.arrays import Floats, Ints, Mask
from feeder.network.compiled.graph import Graph, find
from feeder.network.compiled.grid import Grid
from feeder.network.compiled.tree import Tree
from feeder.network.compiled.zones import Zones
from feeder.tables.table import Cells, Table


@dataclass(frozen=True)
class Backups:
    """In the order in which they are called on: by falling energy, so generators first, and then as in the table."""

    row: Ints
    ids: Cells
    zone: Ints
    capacity_kw: Floats
    energy_kwh: Floats
    start_h: Floats
    success_prob: Floats
    grid: Grid  # the network's ratings with a source for each backup. Its ties are the backups.


def can_supply(backups: Table) -> Mask:
    return (backups["success_prob"] > 0) & (backups["capacity_kw"] > 0) & (backups["energy_kwh"] > 0)


def compile_backups(backups: Table, graph: Graph, tree: Tree, zones: Zones, grid: Grid) -> Backups:
    """Those that can supply anything."""
    rows = np.flatnonzero(can_supply(backups))
    rows = rows[np.argsort(-backups["energy_kwh"][rows], kind="stable")]
    place, source = (
        tree.node_place[find(graph.node_ids, backups["node"][rows])],
        len(grid.parent) + np.arange(len(rows)),
    )
    columns = ("id", "capacity_kw", "energy_kwh", "start_h", "success_prob")
    ids, capacity_kw, energy_kwh, start_h, prob = (backups[name][rows] for name in columns)
    with_sources = replace(
        grid,
        ids=np.append(grid.ids, ids),
        parent=np.append(grid.parent, np.full(len(rows), -1)),
        stop=np.append(grid.stop, source + 1),
        capacity_kw=np.append(grid.capacity_kw, capacity_kw),
        peak_kw=np.pad(grid.peak_kw, (0, len(rows))),
        flow_kw=np.pad(grid.flow_kw, (0, len(rows))),
        tie_places=np.stack([place, source]),
        circuit=None,
    )
    return Backups(rows, ids, zones.of_place[place], capacity_kw, energy_kwh, start_h, prob, with_sources)
