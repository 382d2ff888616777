"""The decision diagrams of one module, built with OxiDD. No other file knows that library."""

import operator
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from oxidd.bdd import BDDManager
from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDManager

from feeder.faulttree.bdd.orders import variable_orders
from feeder.faulttree.bdd.subsets import Nodes, TooLargeError, minimal_sets
from feeder.faulttree.gates import Gate

T = TypeVar("T")
Function = Any  # a diagram, in the library's hands

_FIRST_CAPACITY = 1 << 15
_SMALL_ENOUGH = 400  # nodes, below which a better order would not repay the search
_SEARCH_PER_NODE = 10  # the library makes this many nodes in the time that one node fewer saves
_STACK_BYTES = 250 << 20
_SHALLOW = 200  # variables, whose recursion any stack holds
_OPERATORS = {"and": operator.and_, "or": operator.or_, "xor": operator.xor}


class Diagrams(NamedTuple):
    variables: list[int]  # the tree's node for each variable
    nodes: Nodes
    root: int
    flips: dict[int, int]  # for a node, the node that is true where its children differ; empty unless asked for
    cut_nodes: Nodes  # zero-suppressed: the sets of `low`, and those of `high` with the variable added
    cut_root: int


class Workshop:
    """Holds the library's managers from one module to the next. Each has a fixed capacity, so memory is bounded."""

    def __init__(self, max_nodes: int) -> None:
        self._max_nodes = max_nodes
        self._managers: dict[tuple[type, int], Any] = {}

    def solve(self, gates: dict[int, Gate], *, with_flips: bool, room: int) -> Diagrams:
        """`room` is how many nodes the result may have."""
        monotone = all(gate.type not in ("not", "xor") for gate in gates.values())
        for capacity in self._capacities(least=300 * min(len(gates), 800)):
            if best := self._smallest(gates, capacity, room):
                with suppress(DDMemoryError):
                    diagrams = self._export(*best, monotone=monotone, with_flips=with_flips and not monotone)
                    if len(diagrams.nodes) + len(diagrams.cut_nodes) > room:
                        break
                    return diagrams
        raise TooLargeError

    def _capacities(self, least: int = 0) -> Iterator[int]:
        capacity = _FIRST_CAPACITY
        while 2 * capacity < self._max_nodes:
            if capacity > least:
                yield capacity
            capacity *= 8
        yield self._max_nodes

    def _manager(self, kind: type, capacity: int, variables: int) -> Any:
        if (kind, capacity) not in self._managers:
            self._managers[kind, capacity] = kind(capacity, max(capacity // 2, 1024), 1)
        manager = self._managers[kind, capacity]
        if manager.num_inner_nodes() > 2 * manager.num_vars() + capacity // 20:
            manager.gc()
        if variables > manager.num_vars():
            manager.add_vars(variables - manager.num_vars())
        return manager

    def _smallest(self, gates: dict[int, Gate], capacity: int, room: int) -> tuple[list[int], Function] | None:
        """Orders are tried until the search has cost more than a better one is likely to save."""
        best, least, spent = None, room + 3, 0
        for order in variable_orders(gates):
            manager = self._manager(BDDManager, capacity, len(order))
            with suppress(DDMemoryError):
                function = _build(manager, gates, order)
                if (size := function.node_count()) < least:
                    best, least = (order, function), size
                del function
            spent += manager.num_inner_nodes()
            if best and (least < _SMALL_ENOUGH + 4 * len(order) or spent > _SEARCH_PER_NODE * least):
                break
        return best

    def _export(self, order: list[int], function: Function, *, monotone: bool, with_flips: bool) -> Diagrams:
        manager = function.manager
        nodes: Nodes = []
        number = {manager.false(): 0, manager.true(): 1}
        root = _list_nodes(function, number, nodes)
        if monotone:
            return Diagrams(order, nodes, root, {}, *self._minimal_sets(nodes, root, len(order)))
        functions = list(number)
        if with_flips:
            manager.gc()
        flips = {
            node: _list_nodes(functions[high] ^ functions[low], number, nodes)
            for node, (_, high, low) in enumerate(list(nodes) if with_flips else (), start=2)
        }
        del functions, number
        return Diagrams(order, nodes, root, flips, *minimal_sets(nodes, root, len(order), self._max_nodes))

    def _minimal_sets(self, nodes: Nodes, root: int, variables: int) -> tuple[Nodes, int]:
        """Of a monotone function: those without the variable, and with it those that need it (Rauzy)."""
        for capacity in self._capacities(least=len(nodes) + 2 * variables):
            with suppress(DDMemoryError):
                return _minimal_sets(self._manager(ZBDDManager, capacity, variables), nodes, root, variables)
        raise TooLargeError


def on_deep_stack(work: Callable[[], T], variables: int) -> T:
    """The library recurses once for each variable, which in a large tree would overflow the usual stack."""
    if variables <= _SHALLOW:
        return work()
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    usual = threading.stack_size(_STACK_BYTES)
    try:
        threading.Thread(target=run, daemon=True).start()
    finally:
        threading.stack_size(usual)
    return outcome.result()


def _build(manager: Any, gates: dict[int, Gate], order: list[int]) -> Function:
    values = {node: manager.var(variable) for variable, node in enumerate(order)}
    steps = []  # kept, so that the capacity bounds the work that is spent on an order, and not only its result
    for node, gate in gates.items():
        inputs = sorted((values[n] for n in gate.inputs), key=lambda function: function.node_level() or 0)
        if gate.type == "atleast":
            inputs = [_at_least(manager, inputs, gate.k)]
        while len(inputs) > 1:
            odd = inputs[len(inputs) // 2 * 2 :]
            steps.append(inputs := [*map(_OPERATORS[gate.type], inputs[::2], inputs[1::2]), *odd])
        values[node] = ~inputs[0] if gate.type == "not" or (gate.type == "xor" and gate.k) else inputs[0]
    return values[next(reversed(gates))]


def _at_least(manager: Any, inputs: list[Function], k: int) -> Function:
    enough = [manager.true()] + [manager.false()] * k  # by how many of the inputs so far must be true
    for taken, function in enumerate(reversed(inputs), start=1):
        for count in range(min(k, taken), max(k - len(inputs) + taken - 1, 0), -1):
            enough[count] = function.ite(enough[count - 1], enough[count])
    return enough[k]


def _minimal_sets(manager: Any, nodes: Nodes, root: int, variables: int) -> tuple[Nodes, int]:
    single = [manager.singleton(variable) for variable in range(variables)]
    families = [manager.empty(), manager.base()]
    for variable, high, low in nodes:
        families.append(single[variable].make_node(families[low].imp_strict(families[high]), families[low]))
    cut_nodes: Nodes = []
    return cut_nodes, _list_nodes(families[root], {families[0]: 0, families[1]: 1}, cut_nodes)


def _list_nodes(function: Function, number: dict[Function, int], nodes: Nodes) -> int:
    """Add the nodes that `number` does not hold yet, and give the number of the root."""
    pending = [] if function in number else [(function, *function.cofactors())]
    while pending:
        node, high, low = pending[-1]
        if (if_true := number.get(high)) is None:
            pending.append((high, *high.cofactors()))
        elif (if_false := number.get(low)) is None:
            pending.append((low, *low.cofactors()))
        else:
            nodes.append((node.node_var(), if_true, if_false))
            number[node] = len(nodes) + 1
            pending.pop()
    return number[function]
