"""Orders of a module's variables. The size of a decision diagram hangs on the order, and no one rule always wins."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from feeder.faulttree.gates import Gate, inputs_first


def variable_orders(gates: dict[int, Gate]) -> Iterator[list[int]]:
    """Depth-first walks that take a gate's inputs in different orders. `gates` ends with the module's top."""
    uses = Counter(n for gate in gates.values() for n in gate.inputs)
    size: dict[int, float] = {}
    for node, gate in gates.items():
        size[node] = sum(size.get(n, 1.0) for n in gate.inputs)
    rules: tuple[Callable[[Sequence[int]], Sequence[int]], ...] = (
        lambda inputs: sorted(inputs, key=lambda n: size.get(n, 1.0)),
        lambda inputs: sorted(inputs, key=lambda n: -size.get(n, 1.0)),
        lambda inputs: sorted(inputs, key=uses.__getitem__)[::-1],
        lambda inputs: inputs[::-1],
        lambda inputs: inputs,
    )
    tried = []
    for rule in rules:
        arranged = {node: rule(gate.inputs) for node, gate in gates.items()}
        walk = inputs_first([next(reversed(gates))], lambda n: arranged.get(n, ()))  # noqa: B023 (it is used up here)
        order = [n for n in walk if n not in gates]
        if order not in tried:
            tried.append(order)
            yield order
