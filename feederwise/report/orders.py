"""Words each option as an order of work, with its feeders, its place in the diagram and what is assumed of it."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from feeder.network.case import contents
from feeder.network.options.targets import CHANGEABLE
from feeder.tables.declarations.planning import ADDED_KIND, CHANGES, NEW_BRANCHES, RATE_FIELDS
from feederwise.report.provenance import caveats
from feederwise.report.units import chance, duration, figure, listed, percent, sentence
from feederwise.report.wording import caution, meaning
from optimize.options.candidate_set import CandidateSet
from optimize.options.edits import whole

_UNITS = {"_kw": " kW", "_kwh": " kWh", "_km": " km", "_ohm": " ohm"}


class PurchaseKind(NamedTuple):
    """What a number of purchases of one kind are called. `{}` stands for the number."""

    one: str
    several: str

    def of(self, count: int) -> str:
        return (self.one if count == 1 else self.several).replace("{}", f"{count:,}")


class Place(NamedTuple):
    """In the network as it is today. An index is −1 where there is none."""

    section: int = -1
    device: int = -1
    nodes: tuple[int, ...] = ()


@dataclass(frozen=True)
class Order:
    work: str
    kind: PurchaseKind
    feeders: tuple[str, ...]
    places: tuple[Place, ...]
    notes: tuple[str, ...]

    @property
    def text(self) -> str:
        """ "Remote control for switch D4, feeder S1"."""
        return sentence(", ".join(filter(None, [self.work, on_feeders(self.feeders)])))


def on_feeders(names: Iterable[str], most: int = 6) -> str:
    names = list(dict.fromkeys(names))
    return f"feeder{'s' * (len(names) > 1)} {listed(names, most)}" if names else ""


def kinds_of(orders: Iterable[Order], most: int = 4) -> str:
    """ "2 new reclosers and remote control for 6 switches"."""
    counts = Counter(order.kind for order in orders).most_common()
    rest = sum(count for _, count in counts[most - 1 :]) if len(counts) > most else 0
    # Remote control goes last, so that it is not read as being for the others too.
    told = sorted(
        (kind.of(count) for kind, count in counts[: most - bool(rest)]), key=lambda text: text.startswith("remote")
    )
    return listed(told, most) + f", with {rest:,} other works" * bool(rest)


class OrderBook:
    """Of one case's options."""

    def __init__(self, candidates: CandidateSet) -> None:
        self._candidates, self._options, validated = candidates, candidates.options, contents(candidates.case)
        assert validated.graph is not None
        self._graph, self._network, self._tables = validated.graph, validated.network, validated.tables
        self._rows = defaultdict[str, list[int]](list)
        for row, name in enumerate(self._options["id"]):
            self._rows[name].append(row)

    def order(self, option: str, amount: float = math.nan) -> Order:
        """`amount` is what is bought of a divisible option: by default all of it."""
        rows = self._rows[option]
        places = [self._place(row) for row in rows]
        works, kinds = zip(*(self._work(row, amount if len(rows) == 1 else math.nan) for row in rows), strict=True)
        action, target = self._options["action"][rows[0]], self._options["target"][rows[0]]
        # A name such as trim-S4 says how a rate is lowered, and one such as automate-D4 says nothing new.
        is_telling = len(rows) > 1 or (option != f"{action}-{target}" and (action in CHANGES or target not in option))
        notes = (note for row, place in zip(rows, places, strict=True) for note in self._notes(row, place))
        return Order(
            listed(works, 4) + f" ({option})" * is_telling,
            kinds[0] if len(rows) == 1 else PurchaseKind("1 project of several works", "{} projects of several works"),
            tuple(dict.fromkeys(name for place in places for name in self._feeders(place))),
            tuple(dict.fromkeys(places)),
            tuple(dict.fromkeys(notes)),
        )

    def _work(self, row: int, bought: float) -> tuple[str, PurchaseKind]:
        action, target, at, to = (self._options[name][row] for name in ("action", "target", "at", "to"))
        remote = "" if self._options.blank("remote_h")[row] else "remote-controlled "
        rating = self._options["capacity_kw"][row]
        rated = f" of {figure(rating)} kW" if math.isfinite(rating) else ""
        if action in CHANGES:
            return self._change(row, bought)
        if action == "automate":
            thing = self._thing(row)
            kind = PurchaseKind(f"remote control for 1 {thing}", f"remote control for {{}} {_plural(thing)}")
            is_open = self._is_on_a_tie(self._place(row))
            return f"remote control for {'tie ' * is_open}{thing} {target}", kind
        if action == "change_type":
            kind_of_line, km = self._options["type"][row], figure(self._candidates.units[row])
            kind = PurchaseKind(f"1 section rebuilt as {kind_of_line}", f"{{}} sections rebuilt as {kind_of_line}")
            return f"rebuild {km} km of section {target} as {kind_of_line}", kind
        if action == "add_backup":
            energy = self._options["energy_kwh"][row]
            thing, holds = (
                ("battery", f" and {figure(energy)} kWh") if math.isfinite(energy) else ("standby generator", "")
            )
            return f"new {thing}{rated}{holds} at node {at}", _new(thing)
        if action == "add_source":
            kind = PurchaseKind("1 tie to a new source", "{} ties to new sources")
            return f"{remote}tie{rated} from node {at} to a new source", kind
        if action in NEW_BRANCHES:
            thing = action.removeprefix("add_")
            return f"new {remote}{thing}{rated} between nodes {at} and {to}", _new(thing)
        thing = ADDED_KIND[action].replace("indicator", "fault indicator")
        return f"new {remote}{thing} on section {target}{f' at node {at}' if at else ''}", _new(thing)

    def _change(self, row: int, bought: float) -> tuple[str, PurchaseKind]:
        action, target, field, size = (self._options[name][row] for name in ("action", "target", "field", "amount"))
        thing, what, word = self._thing(row), meaning(field), self._options.words("amount")[row]
        of = f"the {what} of {thing} {target}"
        if field == "kind":
            kind = PurchaseKind(f"1 {word} in place of a {thing}", f"{{}} {_plural(word)} in place of {_plural(thing)}")
            return f"replace {thing} {target} with a {word}", kind
        if word in ("true", "false"):
            deed, done = f"turn {what} {'on' if word == 'true' else 'off'} at {thing} {target}", "changed settings"
        elif action == "reduce":
            deed, done = (
                f"cut {of} by {_measure(field, size if math.isnan(bought) else bought)}",
                f"a cut in the {what}",
            )
        elif action == "scale":
            deed = f"{'cut' if size <= 1 else 'raise'} {of} by {percent(abs(1 - size))}"
            done = f"{'a cut' if size <= 1 else 'a rise'} in the {what}"
        else:
            table = self._candidates.extended[CHANGEABLE[self._candidates.targets.table[row]]]
            now = whole(table, field)[self._candidates.position[row]]
            verb, change = (
                ("raise", "a rise") if size > now else ("cut", "a cut") if size < now else ("set", "a change")
            )
            deed = f"{verb} {of}{f' from {_measure(field, now)}' * math.isfinite(now)} to {_measure(field, size)}"
            done = f"{change} in the {what}"
        on = "on" if done == "changed settings" else "of"
        return deed, PurchaseKind(f"{done} {on} 1 {thing}", f"{done} {on} {{}} {_plural(thing)}")

    def _thing(self, row: int) -> str:
        """What the row's target is."""
        code, position = self._candidates.targets.table[row], self._candidates.position[row]
        table = CHANGEABLE[code] if code < len(CHANGEABLE) else "backups"
        if table == "devices":
            return str(self._candidates.extended["devices"]["kind"][position]).replace("indicator", "fault indicator")
        return {"branches": "section", "nodes": "busbar", "sources": "source", "backups": "backup"}[table]

    def _place(self, row: int) -> Place:
        candidates, graph = self._candidates, self._graph
        action, target, at, to = (self._options[name][row] for name in ("action", "target", "at", "to"))
        code, position = candidates.targets.table[row], int(candidates.position[row])
        if action in (*NEW_BRANCHES, "add_backup"):
            return self._at_nodes(at, to)
        table = "branches" if action in ADDED_KIND or action == "change_type" else CHANGEABLE[code]
        if table == "devices" and position < candidates.own_count("devices"):
            return Place(int(graph.device_section[position]), position)
        if table in ("sources", "nodes"):
            return self._at_nodes(candidates.extended[table]["node" if table == "sources" else "id"][position])
        branch = candidates.extended["devices"]["branch"][position] if table == "devices" else target
        if branch in graph.section_ids:
            return Place(int(graph.section_ids.get_loc(branch)))
        branches = candidates.extended["branches"]  # it lies on what another option adds
        own = np.flatnonzero(branches["id"] == branch)
        return self._at_nodes(*branches["from"][own[:1]], *branches["to"][own[:1]])

    def _at_nodes(self, *names: str) -> Place:
        known = self._graph.node_ids
        return Place(nodes=tuple(int(known.get_loc(name)) for name in names if name in known))

    def _is_on_a_tie(self, place: Place) -> bool:
        return len(place.nodes) > 1 or (place.section >= 0 and bool(self._graph.normally_open[place.section]))

    def _feeders(self, place: Place) -> list[str]:
        """A tie lies between two."""
        if (network := self._network) is None:
            return []
        if place.section >= 0 and not self._is_on_a_tie(place):
            zones = network.zones.of_section[[place.section]]
        else:
            zones = network.node_zone[list(place.nodes) if place.section < 0 else self._graph.ends[:, place.section]]
        feeders = network.zone_feeder[zones]
        real = feeders[network.has_breaker[feeders]]
        return network.feeder_ids[real if len(real) else feeders].tolist()

    def _notes(self, row: int, place: Place) -> list[str]:
        options, action = self._options, self._options["action"][row]
        notes = [sentence(options["note"][row].rstrip(".")) + "."] if options["note"][row] else []
        remote_h = options["amount" if action == "automate" and options.blank("remote_h")[row] else "remote_h"][row]
        if math.isfinite(remote_h) and action != "add_indicator":
            fails = 1 - self._command_prob(row, place)
            surely = f"to fail with a chance of {chance(fails)}" if fails else "never to fail"
            notes.append(f"Remote control is taken to act in {duration(remote_h)}, and {surely}.")
        is_rated = math.isfinite(options["capacity_kw"][row]) or (self._network and "limits" in self._network.features)
        if (self._is_on_a_tie(place) or action == "add_source") and not is_rated:
            notes.append("The tie is taken to carry any load.")
        if action == "add_source":
            notes.append("The new source is taken never to fail.")
        if action == "add_indicator":
            notes.append("An indicator shortens the patrol in search of a fault, and is taken never to err.")
        if action == "add_backup":
            notes.append("A backup is taken to feed what fits its rating at peak load, with no check of voltages.")
            notes += ["A battery is taken to be full at every fault."] * math.isfinite(options["energy_kwh"][row])
        types = self._tables["types"]
        if action == "change_type" and types["placeholder"][types["id"] == options["type"][row]].any():
            notes.append(f"The figures of the type {options['type'][row]} are stand-ins.")
        section = self._graph.section_ids[place.section] if place.section >= 0 else ""
        touched = dict.fromkeys([options["id"][row], options["target"][row], section])
        return notes + [note for name in touched for note in self._cautions.get(name, ())]

    def _command_prob(self, row: int, place: Place) -> float:
        is_inherited = place.device >= 0 and self._options.blank("remote_success_prob")[row]
        table, at = (self._tables["devices"], place.device) if is_inherited else (self._options, row)
        return float(table["remote_success_prob"][at])

    @cached_property
    def _cautions(self) -> dict[str, list[str]]:
        """The case's warnings, by the id of each element that they are about."""
        case, stand_ins, found = self._candidates.case, self._tables["stand_ins"], defaultdict[str, list[str]](list)
        of_import = caveats(case)
        for warning in (each for each in case.warnings if each.column != "type"):  # `_notes` tells of each type
            about = (
                set(stand_ins["element"][stand_ins["caveat"] == warning.id]) if warning in of_import else {warning.id}
            )
            text = caution(replace(warning, id=None), is_brief=True)
            for name in filter(None, about):
                found[name].append(text)
        return found


def _new(thing: str) -> PurchaseKind:
    return PurchaseKind(f"1 new {thing}", f"{{}} new {_plural(thing)}")


def _plural(thing: str) -> str:
    return thing[:-1] + "ies" if thing.endswith("y") else thing + ("es" if thing.endswith("ch") else "s")


def _measure(field: str, size: float) -> str:
    if field in RATE_FIELDS:
        return f"{figure(size)} faults a year"
    if field.endswith("_h"):
        return duration(size, 3)
    if field.endswith("_prob"):
        return percent(size)
    return figure(size, 4) + next((unit for end, unit in _UNITS.items() if field.endswith(end)), "")
