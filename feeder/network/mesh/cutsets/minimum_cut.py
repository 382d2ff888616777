"""The minimum cut between the sources and a load point, by maximum flow. It leads to cut sets of any order."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, maximum_flow

from feeder.network.mesh.cutsets.path_failures import union
from feeder.network.mesh.effects.single import REPAIR
from feeder.network.mesh.effects.states import OutageStates
from feeder.network.mesh.model.outages import PLANNED

_UNBREAKABLE = 1 << 15


class MinimumCut:
    """Each vertex is an arc of its own, which carries one unit if a repair can take it out. Ties count as closed."""

    def __init__(self, states: OutageStates) -> None:
        diagram, size = states.diagram, len(states.diagram.ids)
        self._size, self._taken_by = size, [0] * size
        repairs = set[int]()
        for position, state in enumerate(states.all):
            repairs.update(state.region if state.name == REPAIR else ())
            for vertex in state.region if state.name in (REPAIR, PLANNED) else ():
                self._taken_by[vertex] |= 1 << position
        # Then the smallest cuts of the graph are all the smallest cuts of states.
        self.exact = not diagram.ties and all(
            state.name in (REPAIR, PLANNED) and state.region == {state.element} and state.element in repairs
            for state in states.all
        )
        arcs = {(vertex, size + vertex): 1 if vertex in repairs else _UNBREAKABLE for vertex in range(size)}
        arcs |= {(size + a, b): _UNBREAKABLE for a, ends in enumerate(diagram.feeds) for b in ends}
        arcs |= {(2 * size, source): _UNBREAKABLE for source in diagram.sources}
        start, end = np.array(list(arcs), dtype=np.int32).T
        capacity = np.array(list(arcs.values()), dtype=np.int32)
        self._graph = csr_array((capacity, (start, end)), shape=(2 * size + 1, 2 * size + 1))

    def of(self, point: int) -> tuple[int, int]:
        """The fewest vertices that cut a point off, and the states that take out a vertex of any such cut."""
        size = self._size
        found = maximum_flow(self._graph, 2 * size, size + point)
        # A full arc lies in some smallest cut if no spare capacity leads round it.
        _, part = connected_components((self._graph - found.flow) > 0, connection="strong")
        narrow = (found.flow.diagonal(size)[:size] > 0) & (part[:size] != part[size:-1])
        return int(found.flow_value), union(self._taken_by[vertex] for vertex in np.flatnonzero(narrow).tolist())
