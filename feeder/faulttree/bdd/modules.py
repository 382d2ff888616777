"""Simplifies a tree, and finds its modules (Dutuit and Rauzy): subtrees that share nothing, and are solved alone."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import repeat

from feeder.faulttree.gates import Gate, Logic, inputs_first

NEVER, ALWAYS = -1, -2  # nodes that stand for constants


def simplify(logic: Logic, fixed: Mapping[int, bool]) -> Logic:
    """The same function with no constants or needless gates, and with events that go together under one gate."""
    same = {event: ALWAYS if state else NEVER for event, state in fixed.items()}
    gates: dict[int, Gate] = {}
    for node, gate in logic.gates.items():
        reduced = _reduce(gate, [same.get(n, n) for n in gate.inputs])
        if isinstance(reduced, Gate):
            gates[node] = reduced
        else:
            same[node] = reduced
    logic = _below_top(Logic(logic.event_count, gates, same.get(logic.top, logic.top)))
    return _grouped(_merged(logic))


def find_modules(logic: Logic) -> set[int]:
    """The gates whose descendants are all visited between entering and leaving them (Dutuit and Rauzy).

    One that is true with all events sound is left out: its empty cut set would spoil the minimality of the others.
    """
    first: dict[int, int] = {}
    last: dict[int, int] = {}
    left: dict[int, int] = {}
    clock, pending = 0, [(logic.top, False)]
    while pending:
        node, leaving = pending.pop()
        clock += 1
        last[node] = clock
        if leaving:
            left[node] = clock
        elif node not in first:
            first[node] = clock
            if node in logic.gates:
                pending += [(node, True), *zip(logic.gates[node].inputs, repeat(False))]
    modules, true_at_rest, coherent = {logic.top}, set(), logic.coherent
    for node, gate in logic.gates.items():
        earliest, latest = min(map(first.__getitem__, gate.inputs)), max(map(last.__getitem__, gate.inputs))
        if not coherent and gate.holds(sum(n in true_at_rest for n in gate.inputs)):
            true_at_rest.add(node)
        elif first[node] < earliest and latest < left[node]:
            modules.add(node)
        first[node], last[node] = min(first[node], earliest), max(last[node], latest)
    return modules


def _reduce(gate: Gate, inputs: list[int]) -> Gate | int:
    free, true = tuple(n for n in inputs if n >= 0), inputs.count(ALWAYS)
    if not free:
        return ALWAYS if gate.holds(true) else NEVER
    if gate.type == "not":
        return Gate("not", free)
    if gate.type == "xor":
        return Gate("xor", free, true % 2) if len(free) > 1 else Gate("not", free) if true % 2 else free[0]
    k = gate.needed - true
    if not 0 < k <= len(free):
        return ALWAYS if k <= 0 else NEVER
    if 1 < k < len(free):
        return Gate("atleast", free, k)
    distinct = tuple(dict.fromkeys(free))
    return Gate("or" if k == 1 else "and", distinct) if len(distinct) > 1 else distinct[0]


def _below_top(logic: Logic) -> Logic:
    gates = logic.gates
    below = inputs_first(
        [logic.top] * (logic.top in gates), lambda node: filter(gates.__contains__, gates[node].inputs)
    )
    return Logic(logic.event_count, {node: gates[node] for node in below}, logic.top)


def _merged(logic: Logic) -> Logic:
    """An `and` takes in each `and` that is its input alone, unless that is a module; and an `or` likewise."""
    parents = Counter(n for gate in logic.gates.values() for n in gate.inputs)
    modules = find_modules(logic)
    merging = {
        n
        for gate in logic.gates.values()
        for n in gate.inputs
        if gate.type in ("and", "or") and parents[n] == 1 and n in logic.gates and n not in modules
        if logic.gates[n].type == gate.type
    }
    gates = {}
    for node, gate in logic.gates.items():
        if node not in merging and not merging.isdisjoint(gate.inputs):
            below = inputs_first(gate.inputs, lambda n: logic.inputs(n) if n in merging else ())
            gates[node] = gate._replace(inputs=tuple(n for n in below if n not in merging))
        elif node not in merging:
            gates[node] = gate
    return Logic(logic.event_count, gates, logic.top)


def _grouped(logic: Logic) -> Logic:
    """Events and modules that are inputs of the very same `and` gates, or `or` gates, become one more module."""
    modules, parents = find_modules(logic), defaultdict(list)
    for node, gate in logic.gates.items():
        for n in gate.inputs:
            if n in modules or n not in logic.gates:
                parents[n].append(node)
    alike = defaultdict(list)
    for n, above in parents.items():
        alike[tuple(above)].append(n)
    gates, group_of, number = dict(logic.gates), dict[int, int](), max(logic.gates, default=0)
    for shared, members in alike.items():
        types = {gates[node].type for node in shared}
        if len(members) > 1 and types in ({"and"}, {"or"}) and all(len(gates[n].inputs) > len(members) for n in shared):
            number += 1
            gates[number] = Gate(types.pop(), tuple(members))
            group_of |= dict.fromkeys(members, number)
    for node, gate in logic.gates.items():
        if gate.type in ("and", "or") and not group_of.keys().isdisjoint(gate.inputs):
            gates[node] = gate._replace(inputs=tuple(dict.fromkeys(group_of.get(n, n) for n in gate.inputs)))
    return _below_top(Logic(logic.event_count, gates, logic.top))
