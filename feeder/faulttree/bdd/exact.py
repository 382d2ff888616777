"""The exact probability of the top event, and how it hangs on each event, in one pass each way over its diagram."""

from typing import Any, NamedTuple

import numpy as np

from feeder.arrays import Floats
from feeder.faulttree.bdd.diagram import FIRST_EVENT, DecisionDiagram

_CELLS_AT_A_TIME = 20_000_000
_MOST_CELLS = 2e9


class Exact(NamedTuple):
    probability: float
    birnbaum: Floats
    decides: Floats  # the probability that the top changes when the event does; in a coherent tree, Birnbaum's measure
    if_failed: Floats
    if_sound: Floats


def solve(diagram: DecisionDiagram, chance: Floats) -> Exact:
    # Both probabilities are kept, since 1 − p would lose the digits of one that is near 1.
    true, false = [0.0, 1.0, *chance.tolist()], [1.0, 0.0, *(1 - chance).tolist()]
    _forwards(diagram, true, false)
    top = true[diagram.root]
    birnbaum = _backwards(diagram, true, false, {})
    decides = _backwards(diagram, true, false, diagram.flips) if diagram.flips else birnbaum
    given = np.array([top - birnbaum * chance, top + birnbaum * (1 - chance)])
    # Where an event all but rules the top out, that subtraction leaves only rounding.
    state, event = np.nonzero(given < 1e-7 * top)
    if len(event) * diagram.size > _MOST_CELLS:
        given[state, event] = np.nan
    elif len(event):
        for some in np.array_split(
            np.arange(len(event)), min(1 + len(event) * diagram.size // _CELLS_AT_A_TIME, len(event))
        ):
            given[state[some], event[some]] = _given(diagram, chance, event[some], state[some])
    return Exact(top, birnbaum, decides, given[1], given[0])


def _forwards(diagram: DecisionDiagram, true: list[Any], false: list[Any]) -> None:
    for test, high, low in diagram.nodes:
        yes, no = true[test], false[test]
        true.append(yes * true[high] + no * true[low])
        false.append(yes * false[high] + no * false[low])


def _backwards(diagram: DecisionDiagram, true: list[float], false: list[float], flips: dict[int, int]) -> Floats:
    """The derivative of the root by each event. With `flips`, clearing the top counts the same as setting it."""
    weight = [0.0] * diagram.size
    weight[diagram.root] = 1.0
    for slot, (test, high, low) in diagram.backwards():
        if reach := weight[slot]:
            weight[high] += reach * true[test]
            weight[low] += reach * false[test]
            if slot in flips:
                weight[test] += reach * true[flips[slot]]
            else:
                weight[test] += reach * (true[high] - true[low] if true[low] < 0.5 else false[low] - false[high])
    return np.array(weight[FIRST_EVENT : diagram.first])


def _given(diagram: DecisionDiagram, chance: Floats, event: np.ndarray, state: np.ndarray) -> Floats:
    """The probability of the top with each of these events, in turn, put in its state."""
    true: list[Any] = [0.0, 1.0, *chance.tolist()]
    for changed in set(event.tolist()):
        true[FIRST_EVENT + changed] = np.where(event == changed, state, chance[changed])
    _forwards(diagram, true, [1 - value for value in true])
    return true[diagram.root]
