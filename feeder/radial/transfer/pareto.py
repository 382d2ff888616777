"""Compiled dynamic programming for a knapsack whose feasible sets are given as an AND/OR graph.

A node of the graph stands for a family of sets of items: one item, every union of a set from each of two families
(AND), or the sets of either (OR). Each node gets a table of the least weight for each profit. A Lagrangian bound on
the rest of the graph trims the tables to the profits that can be part of a good set.
"""

import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from feeder.arrays import Floats, Ints

ITEM, AND, OR = range(3)
TOO_HEAVY = 2**29  # weights are whole numbers below this, so that three of them fit in 32 bits
# The columns of `work`, which has a row for each node. Its table has the profits from LOW to HIGH, at BASE + profit.
_LIGHTEST, _ROOM, _VALUE, _WEIGHT, _COMPLETION, _LOW, _HIGH, _BASE = range(WORK_COLUMNS := 8)

Tables = NDArray[np.int32]
_Function = TypeVar("_Function", bound=Callable[..., Any])


_OWN = threading.local()


def own_tables() -> Tables:
    """Each thread's own. Only the pages that are written to take memory."""
    if not hasattr(_OWN, "tables"):
        _OWN.tables = np.empty(20_000_000, dtype=np.int32)
    return _OWN.tables


def _compiled(function: _Function) -> _Function:
    try:
        return cast(_Function, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:  # there is no folder in which to keep it
        return cast(_Function, numba.njit(nogil=True)(function))


@_compiled
def best_set(
    graph: Ints, weight: Floats, profit: Floats, chosen: Floats, work: Floats, tables: Tables, most_margin: float
) -> tuple[float, int]:
    """A bound on the profit within every node's limit, and the work that it took.

    `graph` has each node's kind and two operands, with the root last. `weight` has an item's weight and a node's limit.
    Profits are whole numbers, or −inf for an item that may not be taken. `chosen` holds a set that fits, and gets the
    best. That attains the bound, unless it lies over `most_margin` below the Lagrangian bound or memory runs out.
    """
    root, known = len(graph) - 1, 0.0
    for node in range(root + 1):
        known += profit[node] if chosen[node] else 0.0
    _find_room(graph, weight, profit, work)
    price, lagrangian = _find_price(graph, weight, profit, work)
    _find_completions(graph, work, price * work[root, _ROOM])
    bound, margin, spent = np.floor(lagrangian + 1e-6), 8.0 + most_margin / 300, 400 * root
    while known < bound and margin < most_margin:
        least = known + 1 if lagrangian - known < 4 * margin else np.floor(lagrangian - margin)
        steps = _fill_tables(graph, weight, profit, work, tables, price, least - 1e-6)
        if steps < 0:
            break
        if work[root, _LOW] < work[root, _HIGH] and work[root, _HIGH] - 1 > known:
            known = work[root, _HIGH] - 1
            _trace(graph, work, tables, chosen)
        bound, margin, spent = max(known, least - 1), 4 * margin, spent + steps
    return bound, spent


@_compiled
def _find_room(graph: Ints, weight: Floats, profit: Floats, work: Floats) -> None:
    """The least weight of each node, and the most that it can have in any set that fits."""
    for node in range(len(graph)):
        kind, left, right = graph[node, 0], graph[node, 1], graph[node, 2]
        if kind == ITEM:
            least = weight[node, 0] if profit[node] > -np.inf else np.inf
        elif kind == AND:
            least = work[left, _LIGHTEST] + work[right, _LIGHTEST]
        else:
            least = min(work[left, _LIGHTEST], work[right, _LIGHTEST])
        work[node, _LIGHTEST], work[node, _ROOM] = least if least <= weight[node, 1] else np.inf, -1.0
    work[len(graph) - 1, _ROOM] = TOO_HEAVY - 1
    for node in range(len(graph) - 1, -1, -1):
        kind, left, right = graph[node, 0], graph[node, 1], graph[node, 2]
        room = work[node, _ROOM] = min(work[node, _ROOM], weight[node, 1])
        if kind != ITEM and work[node, _LIGHTEST] <= room:
            work[left, _ROOM] = max(work[left, _ROOM], room - (work[right, _LIGHTEST] if kind == AND else 0.0))
            work[right, _ROOM] = max(work[right, _ROOM], room - (work[left, _LIGHTEST] if kind == AND else 0.0))


@_compiled
def _find_price(graph: Ints, weight: Floats, profit: Floats, work: Floats) -> tuple[float, float]:
    """The multiplier on the root's limit that gives the least Lagrangian bound, by Newton's method; and that bound."""
    root, price, value = len(graph) - 1, 0.0, 0.0
    limit, light_weight, light_profit, heavy_weight, heavy_profit = work[root, _ROOM], 0.0, 0.0, 0.0, 0.0
    for step in range(20):
        for node in range(root + 1):
            kind, left, right = graph[node, 0], graph[node, 1], graph[node, 2]
            if work[node, _LIGHTEST] > work[node, _ROOM]:
                value, used = -np.inf, 0.0
            elif kind == ITEM:
                value, used = profit[node] - price * weight[node, 0], weight[node, 0]
            elif kind == AND:
                value, used = work[left, _VALUE] + work[right, _VALUE], work[left, _WEIGHT] + work[right, _WEIGHT]
            else:
                better = left if work[left, _VALUE] >= work[right, _VALUE] else right
                value, used = work[better, _VALUE], work[better, _WEIGHT]
            work[node, _VALUE], work[node, _WEIGHT] = value, used
        used = work[root, _WEIGHT]
        if step == 19 or (used <= limit if step == 0 else value <= light_profit - price * light_weight + 1):
            break
        if used > limit:
            heavy_weight, heavy_profit = used, value + price * used
        else:
            light_weight, light_profit = used, value + price * used
        price = max((heavy_profit - light_profit) / (heavy_weight - light_weight), 0.0)
    return price, value + price * limit


@_compiled
def _find_completions(graph: Ints, work: Floats, at_root: float) -> None:
    """For each node, the most that the rest of a set can add to its Lagrangian value."""
    for node in range(len(graph)):
        work[node, _COMPLETION] = at_root if node == len(graph) - 1 else -np.inf
    for node in range(len(graph) - 1, -1, -1):
        kind, left, right, rest = graph[node, 0], graph[node, 1], graph[node, 2], work[node, _COMPLETION]
        if kind != ITEM and work[node, _VALUE] > -np.inf:
            work[left, _COMPLETION] = max(work[left, _COMPLETION], rest + (work[right, _VALUE] if kind == AND else 0))
            work[right, _COMPLETION] = max(work[right, _COMPLETION], rest + (work[left, _VALUE] if kind == AND else 0))


@_compiled
def _fill_tables(
    graph: Ints, weight: Floats, profit: Floats, work: Floats, tables: Tables, price: float, least: float
) -> int:
    """With the profits that may be part of a set worth `least`. Gives the work, or −1 if the tables do not fit."""
    used, steps = 0, 0
    for node in range(len(graph)):
        kind, few, many = graph[node, 0], graph[node, 1], graph[node, 2]
        needed, room, low, high, base = least - work[node, _COMPLETION], work[node, _ROOM], 0, 0, 0
        if work[node, _VALUE] >= needed and kind == ITEM:
            low, high, base = int(profit[node]), int(profit[node]) + 1, used - int(profit[node])
            tables[used] = weight[node, 0]
        elif work[node, _VALUE] >= needed:
            if work[few, _HIGH] - work[few, _LOW] > work[many, _HIGH] - work[many, _LOW]:
                few, many = many, few
            few_low, few_high, few_base = int(work[few, _LOW]), int(work[few, _HIGH]), int(work[few, _BASE])
            many_low, many_high, many_base = int(work[many, _LOW]), int(work[many, _HIGH]), int(work[many, _BASE])
            if kind == OR and few_low == few_high:
                low, high = many_low, many_high
            elif kind == OR:
                low, high = min(few_low, many_low), max(few_high, many_high)
            elif few_low < few_high:
                low, high = (
                    few_low + many_low,
                    min(few_high + many_high - 1, int(work[node, _VALUE] + price * room) + 2),
                )
            high, base = max(low, high), used - low
            if used + high - low + len(graph) >= len(tables):
                return -1
            tables[used : base + high] = TOO_HEAVY
            if kind == OR:
                _lower(tables, base + few_low, few_base + few_low, few_high - few_low, 0)
                _lower(tables, base + many_low, many_base + many_low, many_high - many_low, 0)
            lightest, few_needed = TOO_HEAVY, needed - work[many, _VALUE]
            for gain in range(few_high - 1, few_low - 1 if kind == AND else few_high, -1):
                more = tables[few_base + gain]
                if more < lightest and gain - price * more >= few_needed:
                    # With this one, a set must have at least `first` from the other to be worth enough.
                    lightest = more
                    first = max(many_low, int(needed + price * (more + work[many, _LIGHTEST])) - gain - 1)
                    count = min(many_high, high - gain) - first
                    _lower(tables, base + gain + first, many_base + first, count, more)
                    steps += max(count, 0) + 50
            steps += 2 * (high - low)
        while low < high and (tables[base + high - 1] > room or high - 1 - price * tables[base + high - 1] < needed):
            high -= 1
        while low < high and (tables[base + low] > room or low - price * tables[base + low] < needed):
            low += 1
        if weight[node, 1] < TOO_HEAVY:
            for at in range(base + low, base + high):
                tables[at] = TOO_HEAVY if tables[at] > room else tables[at]
        work[node, _LOW], work[node, _HIGH], work[node, _BASE] = low, high, base
        used = base + high if low < high else used
    return steps


@_compiled
def _lower(tables: Tables, into: int, start: int, count: int, more: int) -> None:
    """Takes each entry down to another, plus `more`. The compiler makes vector instructions of this loop."""
    if count > 0:
        ours, others, added = tables[into : into + count], tables[start : start + count], np.int32(more)
        for at in range(len(ours)):
            ours[at] = min(ours[at], np.int32(others[at] + added))


@_compiled
def _trace(graph: Ints, work: Floats, tables: Tables, chosen: Floats) -> None:
    """Marks the items of the root's best set. Until then, `chosen` has each node's part of its profit."""
    for node in range(len(graph)):
        chosen[node] = work[node, _HIGH] - 1 if node == len(graph) - 1 else np.inf
    for node in range(len(graph) - 1, -1, -1):
        kind, left, right, is_used = graph[node, 0], graph[node, 1], graph[node, 2], chosen[node] < np.inf
        gain, chosen[node] = int(chosen[node]) if is_used else 0, is_used and kind == ITEM
        if not is_used or kind == ITEM:
            continue
        total, low, high = tables[int(work[node, _BASE]) + gain], int(work[left, _LOW]), int(work[left, _HIGH])
        if kind == OR:
            chosen[left if low <= gain < high and tables[int(work[left, _BASE]) + gain] == total else right] = gain
            continue
        for part in range(max(low, gain + 1 - int(work[right, _HIGH])), min(high, gain + 1 - int(work[right, _LOW]))):
            if tables[int(work[left, _BASE]) + part] + tables[int(work[right, _BASE]) + gain - part] == total:
                chosen[left], chosen[right] = part, gain - part
                break
