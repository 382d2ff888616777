"""Splits a bus whose phases are supplied apart, such as three fused single-phase taps that share a bus name.

The conductors that one element takes at a bus share its fate. Where that leaves a bus with several sets of
conductors, each fed through its own device or from its own bus, each set becomes a node: `d.1`, `d.2`.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping

from feeder.importers.draft import Draft, remark
from feeder.importers.opendss.elements import SeriesElement

Part = tuple[str, frozenset[int]]  # a bus, and conductors that are joined there
_SUPPLY: Part = ("", frozenset())


def split_buses(
    draft: Draft, elements: list[SeriesElement], loads: Mapping[str, frozenset[int]], switched: Collection[str]
) -> None:
    """`loads` gives each load's conductors, and `switched` names the elements that have a device, in lower case."""
    closed = [element for element in elements if element.enabled and not element.open_buses]
    taken = [(load["node"], loads[load["id"]]) for load in draft.loads]
    taken += [(source["node"], frozenset((1, 2, 3))) for source in draft.sources]
    taken += [terminal for element in closed for terminal in _terminals(element).items()]
    sets: dict[str, list[frozenset[int]]] = defaultdict(list)
    for bus, conductors in taken:
        joined = conductors.union(*(each for each in sets[bus] if each & conductors))
        sets[bus] = [*(each for each in sets[bus] if not each & joined), joined]
    if all(len(found) < 2 for found in sets.values()):
        return

    def part_of(bus: str, conductors: frozenset[int]) -> Part:
        return bus, next((each for each in sets[bus] if each & conductors), conductors)

    edges: list[tuple[Part, Part, str]] = [(_SUPPLY, part_of(s["node"], frozenset((1,))), "") for s in draft.sources]
    for element in closed:
        first, *others = (part_of(*terminal) for terminal in _terminals(element).items())
        device = element.name if element.is_switch or element.name.lower() in switched else ""
        edges += [(first, other, device) for other in others]
    names = _node_names(edges, {bus for bus, found in sets.items() if len(found) > 1})

    def node_of(bus: str, conductors: frozenset[int]) -> str:
        return names[bus].get(part_of(bus, conductors)[1], next(iter(names[bus].values()))) if bus in names else bus

    for load in draft.loads:
        load["node"] = node_of(load["node"], loads[load["id"]])
    for element in (element for element in elements if names.keys() & element.buses):
        new = {bus: node_of(bus, conductors) for bus, conductors in _terminals(element).items()}
        element.buses, element.open_buses = ([new[bus] for bus in old] for old in (element.buses, element.open_buses))
        for branch in element.branches:
            branch.ends = [new.get(bus, bus) for bus in branch.ends]
    draft.nodes |= {node: dict(draft.nodes.get(bus, {})) for bus in names for node in names[bus].values()}
    remark(draft.assumed, "Buses whose phases are supplied apart are a node for each", names)


def _terminals(element: SeriesElement) -> dict[str, frozenset[int]]:
    found: dict[str, frozenset[int]] = {}
    for bus, conductors in zip(element.buses, element.conductors, strict=True):
        found[bus] = found.get(bus, frozenset()) | conductors
    return found


def _node_names(edges: list[tuple[Part, Part, str]], several: set[str]) -> dict[str, dict[frozenset[int], str]]:
    """For each bus that is split, the node of each set of conductors that is fed."""
    import networkx as nx

    graph = nx.MultiGraph()
    graph.add_edges_from((one, other, {"device": device}) for one, other, device in edges)
    if _SUPPLY not in graph:
        return {}
    radial = set(map(frozenset, nx.bridges(graph, _SUPPLY)))
    supply: dict[Part, int] = {_SUPPLY: 0}  # the same number for parts that are one node
    numbers: dict[object, int] = {}
    classes: dict[str, dict[int, list[frozenset[int]]]] = defaultdict(lambda: defaultdict(list))
    for above, part in nx.bfs_edges(graph, _SUPPLY):
        # Phases that meet again further down are one three-phase line.
        way = (supply[above], graph[above][part][0]["device"]) if frozenset((above, part)) in radial else None
        supply[part] = numbers.setdefault((part[0], way), len(numbers) + 1)
        if part[0] in several:
            classes[part[0]][supply[part]].append(part[1])
    return {
        bus: {
            each: ".".join(map(str, (bus, *sorted(set().union(*alike))))) for alike in found.values() for each in alike
        }
        for bus, found in classes.items()
        if len(found) > 1
    }
