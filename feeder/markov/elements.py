"""The chain of two-state elements that share repair crews and common causes. A state is a bit for each element."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from feeder.arrays import Ints, Mask
from feeder.markov.longrun import reachable
from feeder.markov.space import StateSpace, rate_matrix
from feeder.network.compiled.times import HOURS_PER_YEAR
from feeder.tables.problems import InputError, Problem, name_some, refusal
from feeder.twostate.events import BasicEvents

MOST_ELEMENTS = 20
ALL_UP = "(all up)"


def from_elements(
    events: BasicEvents,
    used: Mask,
    rule: Callable[[Mask], Mask],
    crews: int | None,
    separate_repairs: bool,
    remarks: tuple[tuple[str, ...], tuple[Problem, ...]],
) -> StateSpace:
    """`rule` maps (states, events), true where the event is in force, to true where the system is down."""
    is_group = np.isin(np.arange(len(used)), list(events.members))
    shocks = np.flatnonzero(used & is_group & separate_repairs).tolist()
    elements = np.flatnonzero(used & ~events.house & ~(is_group & separate_repairs)).tolist()
    _check(events, elements, crews)
    state = np.arange(2 ** len(elements))
    moves = [*_own_moves(events, elements, state, crews), *_shocks(events, elements, state, shocks)]
    start, end = (np.concatenate([move[side] for move in moves]) for side in (0, 1))
    rates = rate_matrix(start, end, np.concatenate([np.full(len(s), rate) for s, _, rate in moves]), len(state))

    names = [""]
    for element in elements:
        names += [f"{name};{events.ids[element]}" if name else events.ids[element] for name in names]
    failed = np.concatenate([rule(_in_force(events, elements, some)) for some in np.array_split(state, 16)])
    initial = (state == 0).astype(float)
    kept = reachable(rates, initial)
    ids = pd.Index([ALL_UP, *names[1:]], dtype=object, name="id")
    notes = (*remarks[0], *_assumptions(events, elements, crews, bool(shocks)))
    return StateSpace(ids[kept], rates[kept][:, kept], failed[kept], initial[kept], notes, remarks[1])


def _check(events: BasicEvents, elements: list[int], crews: int | None) -> None:
    if crews is not None and (crews < 1 or crews % 1):
        raise refusal(
            "the number of crews must be a whole number from 1", "Leave it out for no limit", value=str(crews)
        )
    problems = []
    if unrated := [events.ids[e] for e in elements if np.isnan(events.rate[e])]:
        message = f"a chain needs rates, and these events have none: {name_some(unrated)}"
        problems.append(Problem(message, "Give each a failure_rate and a repair_h, or use `faulttree`"))
    if instant := [events.ids[e] for e in elements if events.duration_h[e] < 1e-12]:
        message = f"a chain has no state for events that are over at once: {name_some(instant)}"
        problems.append(Problem(message, "Give each a duration above 0, or use `faulttree`"))
    if not 0 < len(elements) <= MOST_ELEMENTS:
        message = f"a chain takes from 1 to {MOST_ELEMENTS} elements, and this has {len(elements):,}"
        problems.append(Problem(message, "Solve independent parts apart, or use `faulttree` if crews are no limit"))
    if problems:
        raise InputError(problems)


def _own_moves(
    events: BasicEvents, elements: list[int], state: Ints, crews: int | None
) -> Iterator[tuple[Ints, Ints, float]]:
    busy = np.zeros(len(state), dtype=int)  # crews at work on the elements listed earlier
    for bit, element in enumerate(elements):
        out = (state >> bit & 1).astype(bool)
        yield state[~out], state[~out] | 1 << bit, events.rate[element] / HOURS_PER_YEAR
        if not events.repaired[element]:
            continue
        if crews is not None and not events.switched[element]:
            out &= busy < crews
            busy += out
        yield state[out], state[out] ^ 1 << bit, 1 / events.duration_h[element]


def _shocks(
    events: BasicEvents, elements: list[int], state: Ints, shocks: list[int]
) -> Iterator[tuple[Ints, Ints, float]]:
    for group in shocks:
        hit = sum(1 << bit for bit, element in enumerate(elements) if element in events.members[group])
        before = state[state & hit != hit]
        yield before, before | hit, events.rate[group] / HOURS_PER_YEAR


def _in_force(events: BasicEvents, elements: list[int], state: Ints) -> Mask:
    out = np.tile(events.house & (events.given == 1), (len(state), 1))
    out[:, elements] = state[:, None] >> np.arange(len(elements)) & 1
    return out


def _assumptions(events: BasicEvents, elements: list[int], crews: int | None, shocks: bool) -> Iterator[str]:
    yield "A state is named by the elements that are out, and the chain starts with all up. All times are exponential."
    if crews is None:
        yield "Every repair starts at once (no limit on crews, by default)."
    else:
        yield f"Crews ({crews}) repair in the order of the table, and leave a repair for an element listed earlier."
    if shocks:
        yield "A common cause fails its members, which are then repaired one by one. Its own repair_h is not used."
    elif events.members.keys() & set(elements):
        yield "A common cause is an element of its own, which keeps its members out for its repair_h."
    for which, note in (
        (events.switched, "These end after switching_h, with no crew"),
        (~events.repaired, "These are never repaired, and their mission_h is not used"),
        (events.enabler, "These enablers can start a failure here, as any other element can"),
    ):
        if names := [events.ids[element] for element in elements if which[element]]:
            yield f"{note}: {name_some(names)}."
