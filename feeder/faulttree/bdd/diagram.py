"""The diagrams of all modules, joined into two lists that plain loops can go through."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import filterfalse

from feeder.faulttree.bdd.library import Diagrams, Workshop, on_deep_stack
from feeder.faulttree.bdd.modules import ALWAYS, NEVER, find_modules, simplify
from feeder.faulttree.bdd.subsets import Nodes
from feeder.faulttree.gates import Gate, Logic, inputs_first

FIRST_EVENT = 2


@dataclass
class DecisionDiagram:
    """Slots 0 and 1 are the terminals, and the events come next. Then each node has a slot, after those it refers to.

    A node is (test, high, low), and what it tests is an event or the root of a module.
    """

    first: int  # the slot of the first node
    nodes: Nodes = field(default_factory=list)
    root: int = 0
    flips: dict[int, int] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return self.first + len(self.nodes)

    def add(self, nodes: Nodes, tests: list[int], root: int, flips: Mapping[int, int] | None = None) -> int:
        """Append one module's nodes, and give the slot of its root."""
        slot = [0, 1, *range(self.size, self.size + len(nodes))]
        self.nodes += [(tests[variable], slot[high], slot[low]) for variable, high, low in nodes]
        self.flips |= {slot[node]: slot[flip] for node, flip in (flips or {}).items()}
        return slot[root]

    def backwards(self) -> zip[tuple[int, tuple[int, int, int]]]:
        return zip(range(self.size - 1, self.first - 1, -1), reversed(self.nodes), strict=True)


def build(
    logic: Logic, fixed: Mapping[int, bool], max_nodes: int, *, with_flips: bool
) -> tuple[DecisionDiagram, DecisionDiagram]:
    """The diagram of the top event, and that of its minimal cut sets. Raises TooLargeError."""
    return on_deep_stack(lambda: _build(simplify(logic, fixed), max_nodes, with_flips), logic.event_count)


def _build(logic: Logic, max_nodes: int, with_flips: bool) -> tuple[DecisionDiagram, DecisionDiagram]:
    truth, cuts = (DecisionDiagram(FIRST_EVENT + logic.event_count) for _ in range(2))
    slot = {NEVER: 0, ALWAYS: 1} | {event: FIRST_EVENT + event for event in range(logic.event_count)}
    cut_slot = dict(slot)
    modules, workshop = find_modules(logic), Workshop(max_nodes)
    for module in filter(modules.__contains__, logic.gates):
        within = inputs_first([module], lambda node: filterfalse(slot.__contains__, logic.gates[node].inputs))
        gates = {node: logic.gates[node] for node in within}
        if len(gates) == 1 and gates[module].type in ("and", "or"):
            part = _one_gate(gates[module])
        else:
            part = workshop.solve(gates, with_flips=with_flips, room=max_nodes - len(truth.nodes) - len(cuts.nodes))
        slot[module] = truth.add(part.nodes, [slot[n] for n in part.variables], part.root, part.flips)
        cut_slot[module] = cuts.add(part.cut_nodes, [cut_slot[n] for n in part.variables], part.cut_root)
    truth.root, cuts.root = slot[logic.top], cut_slot[logic.top]
    return truth, cuts


def _one_gate(gate: Gate) -> Diagrams:
    """Most modules are one plain gate, whose two diagrams are the same simple chain."""
    count = len(gate.inputs)
    if gate.type == "and":
        nodes = [(count - 1 - step, step + 1, 0) for step in range(count)]
    else:
        nodes = [(count - 1 - step, 1, step + 1 if step else 0) for step in range(count)]
    return Diagrams(list(gate.inputs), nodes, count + 1, {}, nodes, count + 1)
