"""Sequential Monte Carlo simulation of elements that fail and are repaired, under any rule for what that brings down.

The years are split into independent histories, whose spread gives the intervals. The rule is asked once for each
distinct state of a history, for many states at a time.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from feeder.arrays import Floats, Ints, Mask, expand
from feeder.network.compiled.times import HOURS_PER_YEAR
from feeder.tables.problems import refusal

MOST_FAILURES = 2e8
_LEAST_HISTORIES = 40
_STUDENT_95 = 2.023  # for 40 histories, and a little wide for more
_FAILURES_A_HISTORY = 100_000
_CELLS_AT_A_TIME = 20_000_000

# From (states, elements), true where the element is out, to (states, outcomes), true where that outcome is down.
Rule = Callable[[Mask], Mask]


class Spells(NamedTuple):
    """When elements are out, in hours. One element's spells do not overlap, and one may begin before 0."""

    element: Ints
    start_h: Floats
    end_h: Floats


class Estimate(NamedTuple):
    """One value for each outcome, with its 95 % interval."""

    mean: Floats
    std_error: Floats
    low: Floats
    high: Floats


class Simulated(NamedTuple):
    probability: Estimate  # `high` is NaN where nothing was seen
    frequency: Estimate  # a year; `high` is 3 / years where nothing was seen
    causes: Ints  # (elements, outcomes): the failures that each element's change brought about


def simulate(
    rate: Floats,
    repair_h: Floats,
    rule: Rule,
    *,
    years: float,
    seed: int,
    chance: Floats | None = None,
    fixed: Mask | None = None,
    enabler: Mask | None = None,
) -> Simulated:
    """Independent elements with exponential times, but that the outages of `fixed` ones all last repair_h.

    One with a `probability` in place of a rate fails on demand. What an `enabler` brings about is left out of the
    frequency.
    """
    return simulate_spells(
        lambda random, hours: outages(random, hours, rate, repair_h, fixed),
        float(rate.sum()),
        rule,
        years=years,
        seed=seed,
        chance=np.zeros(len(rate)) if chance is None else chance,
        enabler=enabler,
    )


def outages(
    random: np.random.Generator, hours: float, rate: Floats, repair_h: Floats, fixed: Mask | None = None
) -> Spells:
    """One history, which starts in the steady state."""
    parts = [(np.arange(0), np.zeros(0), np.zeros(0))]
    for element in np.flatnonzero(rate > 0):
        is_fixed = fixed is not None and bool(fixed[element])
        start_h, end_h = _one_element(random, hours, rate[element], repair_h[element], is_fixed)
        within = start_h < hours
        parts.append((np.full(within.sum(), element), start_h[within], end_h[within]))
    return Spells(*map(np.concatenate, zip(*parts, strict=True)))


def _one_element(random: np.random.Generator, hours: float, rate: float, repair_h: float, fixed: bool) -> Floats:
    means_h = np.array([HOURS_PER_YEAR / rate, repair_h])
    cycles = hours / means_h.sum()
    lengths_h = np.zeros((0, 2))
    while lengths_h[1:].sum() < hours:
        more = random.exponential(means_h, (int(cycles + 5 * math.sqrt(cycles)) + 3, 2))
        if fixed:
            more[:, 1] = repair_h
        lengths_h = np.concatenate([lengths_h, more])
    if random.random() < repair_h / means_h.sum():
        lengths_h[0, 0] = -random.random() * repair_h if fixed else 0.0
    return np.cumsum(lengths_h).reshape(-1, 2).T


def simulate_spells(
    draw: Callable[[np.random.Generator, float], Spells],
    spells_a_year: float,
    rule: Rule,
    *,
    years: float,
    seed: int,
    chance: Floats,
    enabler: Mask | None = None,
) -> Simulated:
    """The same for any histories. Elements with a `probability` are drawn anew whenever no other is out."""
    if not 0 < years < math.inf or seed < 0:
        raise refusal("the years must be above 0, and the seed 0 or more", "Try 10000 years and seed 0")
    if (expected := years * spells_a_year) > MOST_FAILURES:
        message = f"that would draw {expected:,.0f} outages, and the limit is {MOST_FAILURES:,.0f}"
        raise refusal(message, f"Ask for at most {MOST_FAILURES / spells_a_year:,.0f} years", value=f"{years:g}")
    count = max(_LEAST_HISTORIES, math.ceil(expected / _FAILURES_A_HISTORY))
    hours = years * HOURS_PER_YEAR / count
    counted = np.ones(len(chance), dtype=bool) if enabler is None else ~enabler
    down_h, failures, causes = [], [], np.zeros((), dtype=np.intp)
    for history in range(count):
        random = np.random.default_rng([seed, history])
        spent_h, caused = _observe(draw(random, hours), hours, rule, chance, random)
        down_h.append(spent_h)
        failures.append(counted @ caused)
        causes = causes + caused
    probability, frequency = np.array(down_h) / hours, np.array(failures) * count / years
    return Simulated(_estimate(probability, np.nan), _estimate(frequency, 3 / years), causes)


def _observe(
    spells: Spells, hours: float, rule: Rule, chance: Floats, random: np.random.Generator
) -> tuple[Floats, Ints]:
    """The hours down of each outcome, and its failures by cause. A state is known by the XOR of random keys."""
    keys = random.integers(0, 2**63, len(chance))
    times_h, state, out, changed = _changes(spells, hours, keys)
    cycle = np.cumsum(out == 0)
    demanded = {e: random.random(cycle[-1] + 1) < chance[e] for e in np.flatnonzero(chance > 0).tolist()}
    drawn = np.zeros(cycle[-1] + 1, dtype=np.int64)
    for element, fails in demanded.items():
        drawn[fails] ^= keys[element]

    # Each interval, and then the one after it under the same draws, so that a new draw is no failure.
    count = len(times_h)
    interval = np.concatenate([np.arange(count), np.arange(1, count)])
    under = np.concatenate([cycle, cycle[:-1]])
    code, distinct = pd.factorize(state[interval] ^ drawn[under])
    example = np.empty(len(distinct), dtype=np.intp)
    example[code] = np.arange(len(code))
    down = []
    for some in np.array_split(example, 1 + len(example) * len(chance) // _CELLS_AT_A_TIME):
        states = _states_at(spells, times_h[interval[some]], len(chance))
        for element, fails in demanded.items():
            states[:, element] = fails[under[some]]
        down.append(np.asarray(rule(states), dtype=bool).reshape(len(some), -1))
    is_down = np.concatenate(down)

    falls = np.flatnonzero(is_down.sum(axis=1)[code[count:]])
    step, outcome = np.nonzero(is_down[code[count + falls]] & ~is_down[code[falls]])
    caused = np.zeros((len(chance), is_down.shape[1]), dtype=np.intp)
    np.add.at(caused, (changed[falls[step] + 1], outcome), 1)
    return np.bincount(code[:count], np.diff(times_h, append=hours), len(distinct)) @ is_down, caused


def _changes(spells: Spells, hours: float, keys: Ints) -> tuple[Floats, Ints, Ints, Ints]:
    """The times from 0 at which the state changes; and for each its key, how many are out, and which one changed."""
    count = len(spells.element)
    times_h = np.maximum(np.concatenate([[0.0], spells.start_h, spells.end_h]), 0)
    order = np.argsort(times_h, kind="stable")
    state = np.bitwise_xor.accumulate(np.concatenate([[0], keys[spells.element], keys[spells.element]])[order])
    out = np.cumsum(np.repeat([0, 1, -1], [1, count, count])[order])
    times_h = times_h[order]
    lasting = (np.diff(times_h, append=np.inf) > 0) & (times_h < hours)
    changed = np.concatenate([[0], spells.element, spells.element])[order]
    return times_h[lasting], state[lasting], out[lasting], changed[lasting]


def _states_at(spells: Spells, times_h: Floats, elements: int) -> Mask:
    order = np.argsort(times_h)
    first, stop = (np.searchsorted(times_h[order], edge_h) for edge_h in (spells.start_h, spells.end_h))
    spell, position = expand(first, stop)
    states = np.zeros((len(times_h), elements), dtype=bool)
    states[order[position], spells.element[spell]] = True
    return states


def _estimate(by_history: Floats, unseen_high: float) -> Estimate:
    mean = by_history.mean(axis=0)
    error = by_history.std(axis=0, ddof=1) / math.sqrt(len(by_history))
    reach = _STUDENT_95 * error
    return Estimate(mean, error, np.maximum(mean - reach, 0), np.where(mean > 0, mean + reach, unseen_high))
