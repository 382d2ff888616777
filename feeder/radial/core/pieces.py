"""Connected pieces of the tree of zones, found from the few zones at which some areas begin and end."""

from collections.abc import Callable, Iterator

from feeder.radial.core.topology import Island, SignedZones, Topology


def pieces_of(topology: Topology, areas: list[SignedZones]) -> Iterator[SignedZones]:
    """The largest connected pieces that lie wholly inside or outside each of the areas, each with its head first."""
    edges = sorted({zone for area in areas for zone, _ in area})
    for head in edges:
        yield ((head, 1), *[(zone, -1) for zone in _outermost(topology, head, edges)])


def _outermost(topology: Topology, head: int, zones: list[int]) -> Iterator[int]:
    """Of some zones in order, those below the head that are below no other of them."""
    start = head + 1
    for zone in zones:
        if start <= zone < topology.stop[head]:
            yield zone
            start = topology.stop[zone]


def component(topology: Topology, zone: int, edges: list[int], is_free: Callable[[int], bool]) -> Island | None:
    """All that is free and joined to a zone. `is_free` changes only at the edges, which are in order."""
    head = None
    for edge in reversed(edges):
        if topology.is_below(zone, (edge,)):
            if not is_free(edge):
                break
            head = edge
    if head is None:
        return None
    return Island(head, tuple(_outermost(topology, head, [edge for edge in edges if not is_free(edge)])), ())
