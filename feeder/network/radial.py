"""Compiles a network that is radial, but for loops within one zone and a meshed top."""

from collections.abc import Mapping
from typing import Any

from feeder.network.compiled.graph import Graph
from feeder.network.compiled.loops import Loops
from feeder.network.compiled.model import Network, compile_network
from feeder.network.compiled.tree import OpenPoints, Tree
from feeder.tables.table import Table


def as_radial(
    tables: Mapping[str, Table],
    settings: Mapping[str, Any],
    graph: Graph,
    opened: OpenPoints,
    shape: Tree | Loops,
    *,
    switching: bool = True,
) -> Network:
    """`shape` is the tree of a network with no loop, or else its loops. `switching` is that within a meshed top."""
    if isinstance(shape, Tree):
        return compile_network(tables, settings, graph, shape, opened)
    if not shape.in_top.any():
        return compile_network(tables, settings, graph, shape.tree, opened, shape)
    from feeder.network.top.replacement import replace_top  # it loads the mesh engine

    graph, tree, top = replace_top(tables, settings, graph, opened, shape, switching=switching)
    return compile_network(top.tables, settings, graph, tree, opened, shape, top)
