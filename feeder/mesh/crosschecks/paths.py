"""The minimal paths to each load. They are a report only: the cuts are found without them."""

from itertools import islice

import networkx as nx
import pandas as pd

from feeder.network.mesh.model.system import MeshSystem
from feeder.tables.problems import Problem, name_some

MOST_PATHS = 1000  # for each load
_GRID = -1


def minimal_paths(system: MeshSystem) -> tuple[pd.DataFrame, list[Problem]]:
    """From source to load, the shortest first. None leads through the node of a source that never fails."""
    diagram = system.diagram
    failing = {seed for outage in system.outages for seed in outage.seeds}
    firm = {diagram.feeds[source][0] for source in diagram.sources if source not in failing}
    graph = nx.DiGraph([(_GRID, source) for source in diagram.sources])
    for start, ends in enumerate(diagram.feeds):
        graph.add_edges_from((start, end) for end in ends if end not in firm or start in diagram.sources)
    rows, cut_short = [], []
    for load, point in zip(system.loads.ids, system.loads.point.tolist(), strict=True):
        paths = list(islice(nx.shortest_simple_paths(graph, _GRID, system.points[point]), MOST_PATHS + 1))
        cut_short += [load] * (len(paths) > MOST_PATHS)
        for _, *path in paths[:MOST_PATHS]:
            closes = tuple(diagram.ids[vertex] for vertex in path if vertex in diagram.ties)
            source, *rest = (diagram.ids[vertex] for vertex in path)
            rows.append((load, tuple(rest) if source == rest[0] else (source, *rest), closes))
    message = f"only the {MOST_PATHS:,} shortest paths are listed for {name_some(cut_short)}"
    warnings = [Problem(message, "The cuts and indices do not depend on the list", "warning")] if cut_short else []
    return pd.DataFrame(rows, columns=["load", "path", "closes"], dtype=object), warnings
