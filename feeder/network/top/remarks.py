"""What a result says of its meshed top: how that was taken, and where its tree is less than exact."""

from collections.abc import Iterator, Mapping

import numpy as np

from feeder.arrays import Ints, nearest_marked
from feeder.network.compiled.causes import Kind, temporary_rates
from feeder.network.compiled.graph import Graph
from feeder.network.compiled.loops import Loops
from feeder.network.compiled.tree import OpenPoints
from feeder.network.top.parts import MeshedPart
from feeder.tables.problems import Problem, name_some
from feeder.tables.table import Table

_ROUNDING = 1e-12
_SLIGHT_H = 1e-3  # a year: less than this is an assumption, and no warning
_COMPARE = "Compare with `mesh`, which takes the whole network"


def remarks_on(
    tables: Mapping[str, Table], graph: Graph, opened: OpenPoints, loops: Loops, parts: list[MeshedPart]
) -> tuple[tuple[str, ...], tuple[Problem, ...]]:
    """The assumptions, and the warnings."""
    order, branches = min(part.found.order for part in parts), tables["branches"]
    notes = [
        f"The network above the feeders is meshed: {name_some(graph.section_ids[loops.in_top])}. Its outages are those "
        f"of `mesh`, with cuts of up to {order} members, and any one path is taken to carry the load. They do not "
        "overlap with faults of the feeders, for which its breakers always work. A tie feeds a whole busbar once the "
        "slowest device round it is open. The top's own sections show only the outages that take out all of it."
    ]
    rate, hours = np.abs(np.concatenate([part.found.overstated for part in parts], axis=1)).max(axis=1)
    if max(rate, hours) > _ROUNDING:
        notes.append(
            f"Some of its outages are counted at more busbars than they reach, which moves the figures of a "
            f"busbar by up to {rate:.2g} failures and {hours:.2g} h a year."
        )
    warnings = [warning for part in parts for warning in part.found.warnings]
    warnings += branches.warning(
        loops.in_top[: len(branches)] & (temporary_rates(branches) > 0),
        None,
        "the branch is in the meshed top, where temporary faults are left out",
        "Allow for them in MAIFI",
    )
    for part in parts:
        for hidden_h, message in _on_dead_ties(graph, opened, loops, part):
            if hidden_h > _SLIGHT_H:
                warnings.append(Problem(message, _COMPARE, "warning"))
            else:
                notes.append(f"{message[0].upper()}{message[1:]}.")
    return tuple(notes), tuple(warnings)


def _on_dead_ties(graph: Graph, opened: OpenPoints, loops: Loops, part: MeshedPart) -> Iterator[tuple[float, str]]:
    """An event that takes out several groups is an outage of each, in which the others seem to have supply."""
    apart = [each for each in part.found.outages if each.also_lost and each.kind != Kind.PLANNED]
    if not apart or not len(opened.section):
        return
    fed_from = _busbar_above(loops, part)[graph.ends[:, opened.section]]
    ties = [(tie, 1 << a | 1 << b) for tie, (a, b) in enumerate(fed_from.T.tolist()) if min(a, b) >= 0]
    hours, named = np.zeros(len(part.busbars)), set[int]()
    for each in apart:
        if dead := {tie for tie, ends in ties if ends & each.group and ends & each.also_lost}:
            hours[[bool(each.group >> busbar & 1) for busbar in range(len(hours))]] += each.rate * each.duration_h
            named |= dead
    if named:
        message = (
            "some outages of the meshed top take out both ends of these ties, which are taken to work all the same: "
            f"{name_some(graph.section_ids[opened.section[sorted(named)]])}. That hides at most {hours.max():.2g} h a "
            "year of a load"
        )
        yield float(hours.max()), message


def _busbar_above(loops: Loops, part: MeshedPart) -> Ints:
    """For each node, the position of the part's busbar that feeds it, or −1."""
    tree = loops.tree
    busbar = np.full(len(tree.parent), -1)
    busbar[tree.node_place[part.busbars]] = np.arange(len(part.busbars))
    return busbar[nearest_marked(tree.parent, (busbar >= 0) | (tree.parent < 0))][tree.node_place]
