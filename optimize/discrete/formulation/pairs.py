"""Each fault against each part of the network that it may interrupt, with that part's weight in the indices."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from feeder.arrays import Ints, Mask, expand
from feeder.network.compiled.model import Network
from feeder.network.compiled.zones import Zones
from feeder.tables.problems import refusal
from optimize.discrete.formulation.device_literals import DeviceLiterals
from optimize.discrete.formulation.tie_paths import TiePaths
from optimize.discrete.formulation.vertices import Position

MOST_PAIRS = 6_000_000


@dataclass(frozen=True)
class Pairs:
    """Sorted by fault. A part is a zone with all that hangs off it, less the way to the fault."""

    fault: Ints
    meeting: Ints  # the lowest zone that has both the fault and the part below it
    side: Ints  # −1 for the part that hangs off the meeting zone
    zone: Ints
    may_wait: Mask  # for a crew's transfer of other loads
    parts: sparse.csr_array  # (pairs, zones + points): sums and differences of whole subtrees and of points

    def __getitem__(self, rows: Ints) -> Pairs:
        return Pairs(*(column[rows] for column in vars(self).values()))


def find_pairs(
    network: Network,
    literals: DeviceLiterals,
    tie_paths: TiePaths,
    fault_zone: Ints,
    position: Ints,
    waiting_section: Ints,
) -> Pairs:
    """`waiting_section` is the failed section where it alone waits for transfers, and otherwise −1."""
    zones, depth = network.zones, literals.tree.depth
    highest = literals.protecting[start_zone(zones, fault_zone, position)]
    _refuse_beyond(int((depth[fault_zone] - depth[highest]).sum()))
    fault, height = expand(depth[highest], depth[fault_zone] + 1)
    meeting = literals.tree.ancestor(fault_zone[fault], height)
    toward = np.where(meeting == fault_zone[fault], -1, np.roll(meeting, -1))
    is_whole = position[fault] == Position.AT_SOURCE  # all of a failed source's tree is one island
    at, side = tie_paths.sides_at(meeting)
    kept = (side != toward[at]) & ~is_whole[at]
    at, side = at[kept], side[kept]
    _refuse_beyond(len(fault) + int(np.diff(tie_paths.member_range(side), axis=0).sum()))
    of_side, member = tie_paths.members(side)

    count, width = len(zones), len(zones) + len(network.point_zone)
    trunk = np.flatnonzero(tie_paths.is_trunk)
    subtrees = _picks(np.arange(count), width)
    hanging = sparse.vstack([subtrees - _entries(zones.parent[trunk], trunk, (count, width)), subtrees], format="csr")
    off_trunk = np.flatnonzero((toward >= 0) & ~tie_paths.is_trunk[toward])
    zone = np.append(meeting, member)
    pairs = Pairs(
        np.append(fault, fault[at[of_side]]),
        np.append(meeting, meeting[at[of_side]]),
        np.append(np.where(is_whole, meeting, -1), side[of_side]),
        zone,
        np.full(len(zone), network.whole_zone_waits),
        hanging[np.append(meeting + count * is_whole, member)]
        - _entries(off_trunk, toward[off_trunk], (len(zone), width)),
    )
    if (waiting_section >= 0).any():
        pairs = _with_own_points(network, tie_paths, pairs, fault_zone, waiting_section)
    return pairs[np.argsort(pairs.fault, kind="stable")]


def start_zone(zones: Zones, fault_zone: Ints, position: Ints) -> Ints:
    """Where the way up from a fault begins: above the device, if that is what failed."""
    return np.where(position == Position.AT_HEAD, zones.parent[fault_zone], fault_zone)


def subtree_weights(network: Network, literals: DeviceLiterals, at_point: sparse.coo_array) -> sparse.csr_array:
    """(zones + points, indices): the weight below each zone, and then that at each point."""
    zones, columns = network.zones, at_point.shape[1]
    own = sparse.csc_array((at_point.data, (network.point_zone[at_point.row], at_point.col)), (len(zones), columns))
    few = np.diff(own.indptr) * literals.tree.depth.max() <= len(zones)
    entries = own.tocoo()
    zone, column, weight = (values[few[entries.col]] for values in (entries.row, entries.col, entries.data))
    entry, height = expand(np.ones(len(zone), dtype=np.intp), literals.tree.depth[zone] + 1)
    found = [(weight[entry], literals.tree.ancestor(zone[entry], height), column[entry])]
    for each in np.flatnonzero(~few):
        below = zones.sum_below(own[:, [each]].toarray().ravel())
        found.append((below[below > 0], np.flatnonzero(below > 0), np.full(np.count_nonzero(below > 0), each)))
    weight, zone, column = map(np.concatenate, zip(*found, strict=True))
    return sparse.vstack([sparse.csr_array((weight, (zone, column)), (len(zones), columns)), at_point], format="csr")


def _with_own_points(network: Network, tie_paths: TiePaths, pairs: Pairs, fault_zone: Ints, section: Ints) -> Pairs:
    """The failed section's conductor and its far node leave their parts, and become parts of their own."""
    fault = np.tile(np.flatnonzero(section >= 0), 2)
    point = np.append(section[section >= 0], network.sections.end_point[section[section >= 0]])
    zone = network.point_zone[point]
    zone = np.where(tie_paths.root[zone] <= fault_zone[fault], zone, fault_zone[fault])
    keys = pairs.fault * len(network.zones) + pairs.zone
    order = np.argsort(keys)
    host = order[np.searchsorted(keys[order], fault * len(network.zones) + zone)]
    point = point + len(network.zones)
    parts = [pairs.parts - _entries(host, point, pairs.parts.shape), _picks(point, pairs.parts.shape[1])]
    fault, meeting, side, zone = (
        np.append(column, column[host]) for column in (pairs.fault, pairs.meeting, pairs.side, pairs.zone)
    )
    return Pairs(
        fault, meeting, side, zone, np.arange(len(keys) + len(host)) >= len(keys), sparse.vstack(parts, format="csr")
    )


def _entries(row: Ints, column: Ints, shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(row)), (row, column)), shape=shape)


def _picks(column: Ints, width: int) -> sparse.csr_array:
    return _entries(np.arange(len(column)), column, (len(column), width))


def _refuse_beyond(pairs: int) -> None:
    if pairs > MOST_PAIRS:
        message = f"the devices and options make over {MOST_PAIRS:,} pairs of a fault and a zone that it interrupts"
        raise refusal(message, "Offer devices at fewer places on the longest lines, or plan a few feeders at a time")
