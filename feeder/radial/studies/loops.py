"""What a radial result says of the loops in its network."""

from collections.abc import Iterator

import numpy as np

from feeder.network.compiled.grid import SAME_KW
from feeder.network.compiled.model import Network
from feeder.network.compiled.parallel import zone_blocks_with_ends
from feeder.tables.problems import Problem, name_some


def loop_assumptions(network: Network, *, switching: bool) -> Iterator[str]:
    if (loops := network.loops) is None:
        return
    ids, is_limited = network.sections.ids, switching and network.grid is not None and len(network.ties.section) > 0
    if network.top:
        yield from network.top.assumptions
    if loops.within_a_zone.any():
        names = name_some(ids[loops.within_a_zone])
        yield f"These sections form loops with no device, so a fault on one takes out its whole loop: {names}."
    if not is_limited:
        return
    yield "Sections in parallel share a load by their impedances or, where they have none, up to their summed ratings."
    tapped = [sections for sections, _, exits in zone_blocks_with_ends(network.graph, loops) if len(exits) > 1]
    if tapped:
        names = name_some(ids[np.intersect1d(loops.chords, np.concatenate(tapped))])
        yield f"Loops with loads along them limit a transfer as if these were open, which is cautious: {names}."
    if network.top:
        yield (
            "The meshed top limits a transfer by what it can bring to each busbar, and to each group of them, with all "
            "of it in service. For a ring that is an approximation."
        )


def loop_warnings(network: Network) -> tuple[Problem, ...]:
    """The mesh engine takes any one path to carry the load, so this checks that by maximum flow."""
    top, loops, grid, graph = network.top, network.loops, network.grid, network.graph
    if not (top and loops and grid):
        return ()
    sections, branches = np.flatnonzero(loops.in_top), top.tables["branches"]
    capacity_kw = np.append(branches["capacity_kw"], np.full(len(graph.links), np.inf))
    nodes, source_kw = np.unique(graph.ends[:, sections]), top.tables["sources"]["capacity_kw"]
    peak_kw = grid.levels.factor[0] * grid.flow_kw[network.tree.node_place[nodes]]
    if peak_kw.sum() <= min(capacity_kw[sections].min(), source_kw.min()):
        return ()
    import networkx as nx  # slow to import

    flows = nx.DiGraph()
    for node, kw in zip(graph.source_node.tolist(), source_kw, strict=True):
        flows.add_edge("sources", node, capacity=kw)
    for node, kw in zip(nodes.tolist(), peak_kw, strict=True):
        flows.add_edge(node, "loads", capacity=kw)
    for section in sections.tolist():
        for side, (start, end) in enumerate((graph.ends[:, section].tolist(), graph.ends[::-1, section].tolist())):
            nx.add_path(flows, [start, (section, side), end], capacity=capacity_kw[section])
    short_kw = {}
    for section in sections[(loops.block[sections] >= 0) & (top.fault_rate[sections] > 0)].tolist():
        rest = nx.restricted_view(flows, [(section, 0), (section, 1)], [])
        short_kw[network.sections.ids[section]] = peak_kw.sum() - nx.maximum_flow_value(rest, "sources", "loads")
    if not (named := [name for name, kw in short_kw.items() if kw > SAME_KW]):
        return ()
    message = (
        f"with one of these out, the meshed top is up to {max(short_kw.values()):,.6g} kW short at the peak, and the "
        f"indices leave out the load that would be shed: {name_some(named)}"
    )
    return (Problem(message, "Check the ratings, or study that with `composite`", "warning"),)
