"""The `events` table and its common causes as arrays, for fault trees and Markov chains."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from feeder.arrays import Floats, Mask
from feeder.network.compiled.times import HOURS_PER_YEAR
from feeder.network.cuts import unavailability
from feeder.tables.problems import Problem, did_you_mean
from feeder.tables.table import Cells, Table

_DURATIONS = ("repair_h", "outage_h_per_yr", "mission_h")


@dataclass(frozen=True)
class BasicEvents:
    """The rows of `events`, and after them those of `common_cause`. A figure that does not apply is NaN."""

    ids: list[str]
    given: Floats  # a probability, or 0 or 1 for a house event
    rate: Floats  # a year
    repair_h: Floats
    mission_h: Floats
    switching_h: Floats
    enabler: Mask
    house: Mask
    members: dict[int, list[int]]  # of each common cause

    @property
    def repaired(self) -> Mask:
        return ~np.isnan(self.repair_h)

    @property
    def switched(self) -> Mask:
        return self.switching_h < self.repair_h

    @property
    def duration_h(self) -> Floats:
        return np.where(self.switched, self.switching_h, self.repair_h)

    @property
    def probability(self) -> Floats:
        unrepaired = -np.expm1(-self.rate * self.mission_h / HOURS_PER_YEAR)
        return np.fmax(self.given, np.fmax(unavailability(self.rate, self.duration_h), unrepaired))

    @property
    def initiating_rate(self) -> Floats:
        return np.where(self.repaired & ~self.enabler, self.rate, 0.0)

    def without_switching(self) -> BasicEvents:
        return replace(self, switching_h=np.full(len(self.ids), np.nan))


def compile_events(table: Table, groups: Table) -> BasicEvents:
    def joined(own: Cells, of_groups: Floats | float = np.nan) -> Cells:
        return np.concatenate([own, np.broadcast_to(of_groups, len(groups))])

    rate, house = table["failure_rate"], ~table.blank("house")
    derived_h = table["outage_h_per_yr"] / np.where(rate > 0, rate, np.inf)
    position = {name: index for index, name in enumerate(table["id"])}
    return BasicEvents(
        [*table["id"], *groups["id"]],
        joined(np.where(house, table["house"] == "true", table["probability"])),
        joined(rate, groups["failure_rate"]),
        joined(np.fmax(table["repair_h"], derived_h), groups["repair_h"]),
        joined(table["mission_h"]),
        joined(table["switching_h"]),
        joined(table["enabler"], False),
        joined(house, False),
        {
            len(table) + row: [position[name] for name in _names(members) if name in position]
            for row, members in enumerate(groups["members"])
        },
    )


def event_problems(table: Table, groups: Table, *, blank_allowed: bool) -> list[Problem]:
    """With `blank_allowed`, a table with no figures at all is sound: it serves to find cut sets."""
    has = {name: ~table.blank(name) for name in ("probability", "failure_rate", "house", "switching_h", *_DURATIONS)}
    rated, durations = has["failure_rate"], sum(has[name].astype(int) for name in _DURATIONS)
    kinds = has["probability"].astype(int) + rated + has["house"]
    one_kind = "Give one of probability, failure_rate and house"
    one_duration = "Give repair_h or outage_h_per_yr; or mission_h, if it is never repaired"
    problems = table.errors(kinds > 1, None, "the event is given in more than one way", one_kind)
    if not blank_allowed or (has["probability"] | rated).any() or len(groups):
        problems += table.errors(kinds == 0, None, "the event has no figures", one_kind)
    problems += table.errors(rated & (durations == 0), "repair_h", "the event has a rate but no duration", one_duration)
    problems += table.errors(rated & (durations > 1), None, "the event has more than one duration", one_duration)
    for name in (*_DURATIONS, "switching_h"):
        problems += table.errors(
            has[name] & ~rated, name, "the event has no failure_rate", "Add it, or clear this cell"
        )
    problems += table.errors(
        has["switching_h"] & has["mission_h"], "switching_h", "the event is never repaired", "Give repair_h instead"
    )
    problems += table.errors(
        (table["outage_h_per_yr"] > 0) & (table["failure_rate"] == 0),
        "outage_h_per_yr",
        "the rate is 0",
        "Check both figures",
    )
    slow = (table["repair_h"] > HOURS_PER_YEAR) | (table["outage_h_per_yr"] > HOURS_PER_YEAR * table["failure_rate"])
    problems += table.warning(
        slow, None, "the repair takes over a year", "Check the rate and the time, and their units"
    )
    return problems + _group_problems(groups, set(table["id"]))


def _group_problems(groups: Table, known: set[str]) -> list[Problem]:
    problems = []
    for row, (name, members) in enumerate(zip(groups["id"], groups["members"], strict=True)):
        if name in known:
            problems.append(groups.error(row, "id", "an event has this id too", "Rename one of them"))
        for member in _names(members):
            if member not in known:
                remedy = did_you_mean(member, known, "Name rows of the events table, joined by ;")
                problems.append(groups.error(row, "members", "there is no such event", remedy, member))
    return problems


def _names(members: str) -> list[str]:
    return list(dict.fromkeys(filter(None, map(str.strip, members.split(";")))))
