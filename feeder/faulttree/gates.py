"""The logic of a tree as numbered nodes: the events first, then each gate after all its inputs."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from feeder.arrays import Mask

T = TypeVar("T")


class Gate(NamedTuple):
    type: str
    inputs: tuple[int, ...]
    k: int = 0  # for `atleast`; an `xor` with k = 1 is inverted

    @property
    def needed(self) -> int:
        """How many inputs make an `and`, `or` or `atleast` gate true."""
        return len(self.inputs) if self.type == "and" else 1 if self.type == "or" else self.k

    def holds(self, true_inputs: int | np.ndarray) -> bool | Mask:
        if self.type == "not":
            return true_inputs == 0
        return true_inputs % 2 != self.k if self.type == "xor" else true_inputs >= self.needed


@dataclass(frozen=True)
class Logic:
    event_count: int
    gates: dict[int, Gate]  # the top and those below it, inputs first
    top: int

    def inputs(self, node: int) -> Sequence[int]:
        return self.gates[node].inputs if node in self.gates else ()

    @property
    def coherent(self) -> bool:
        return not any(gate.type in ("not", "xor") for gate in self.gates.values())

    def used(self) -> Mask:
        """The events that are the input of a gate."""
        used = np.zeros(self.event_count, dtype=bool)
        used[[n for gate in self.gates.values() for n in gate.inputs if n < self.event_count]] = True
        return used

    def evaluate(self, in_force: Mask) -> Mask:
        """The top for each row of (states, events), straight from the gates."""
        values = dict(enumerate(np.ascontiguousarray(in_force.T)))
        for node, gate in self.gates.items():
            values[node] = np.asarray(gate.holds(np.sum([values[n] for n in gate.inputs], axis=0)))
        return values[self.top]


def inputs_first(roots: Iterable[T], inputs: Callable[[T], Iterable[T]]) -> Iterator[T]:
    """Each node below the roots once, after its inputs. There is no recursion, so any depth will do."""
    seen: set[T] = set()
    path: list[T] = []
    pending = [iter(roots)]
    while pending:
        for node in pending[-1]:
            if node not in seen:
                seen.add(node)
                path.append(node)
                pending.append(iter(inputs(node)))
                break
        else:
            pending.pop()
            if path:
                yield path.pop()
