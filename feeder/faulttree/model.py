"""From the tables of a tree to its logic, gathering every problem on the way."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from feeder.faulttree.gates import Gate, Logic, inputs_first
from feeder.network.study import Study
from feeder.tables.problems import MOST_LISTED, Problem, did_you_mean, name_some
from feeder.tables.table import Table
from feeder.twostate.events import BasicEvents, compile_events, event_problems

Inputs = dict[str, list[str]]


@dataclass(frozen=True)
class TreeLogic:
    tables: dict[str, Table]
    settings: dict[str, Any]
    events: BasicEvents
    logic: Logic
    names: list[str]  # of the nodes
    descriptions: list[str]
    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]
    phased: bool = False  # some enablers go on with an outage that an initiator has begun
    by_mesh: tuple[float, float] | None = None  # of a network's load: its failures and hours a year


def compile_tree(study: Study, tree: str | None, top: str | None, assumptions: tuple[str, ...] = ()) -> TreeLogic:
    study.require("trees")
    everywhere = study.tables["trees"]["inputs"]
    study.choose("trees", "tree", tree)
    gates, table, groups = (study.tables[name] for name in ("trees", "events", "common_cause"))
    known = {*gates["gate"], *table["id"], *groups["id"]}
    listed = [_split(cell, known) for cell in gates["inputs"]]
    inputs = dict(zip(gates["gate"], listed, strict=True))
    if not len(table):  # the logic alone gives the cut sets
        leaves = np.array(list(dict.fromkeys(n for names in listed for n in names if n not in inputs)), dtype=object)
        table = study.tables["events"] = replace(table, rows=np.arange(len(leaves)), given={"id": leaves})
        known |= set(leaves)

    problems = event_problems(table, groups, blank_allowed=True)
    problems += _gate_problems(gates, listed, {*table["id"], *groups["id"]})
    problems += _undefined(gates, listed, known) + list(_cycles(gates, inputs))
    top = _top(gates, inputs, top, problems)
    if not any(problem.severity == "error" for problem in problems):
        named = {name for cell in everywhere for name in _split(cell, known)}
        idle = np.array([name not in named for name in table["id"]], dtype=bool)
        problems += table.warning(idle, None, "no gate has this event as an input", "Add it to one, if it matters")
    study.problems += problems
    warnings = study.finish()

    events = compile_events(table, groups)
    logic, names = _number(gates, inputs, top, events)
    words = dict(zip([*gates["gate"], *table["id"]], [*gates["description"], *table["description"]], strict=True))
    descriptions = [words.get(name, "") for name in names]
    return TreeLogic(study.tables, study.settings, events, logic, names, descriptions, assumptions, warnings)


def _split(cell: str, known: Collection[str]) -> list[str]:
    return [cell] if cell in known else list(filter(None, map(str.strip, cell.split(";" if ";" in cell else None))))


def _gate_problems(gates: Table, listed: list[list[str]], events: set[str]) -> list[Problem]:
    names, kind, k = gates["gate"], gates["type"], gates["k"]
    size = np.array([len(inputs) for inputs in listed])
    first = {name: row for row, name in reversed(list(enumerate(names)))}
    again = np.array([first[name] != row for row, name in enumerate(names)])
    repeats = np.array([len(set(inputs)) for inputs in listed]) < size
    bad_k = (kind == "atleast") & ~((k >= 1) & (k <= size) & (k % 1 == 0))
    return [
        *gates.errors(
            again, "gate", lambda row: f"the gate repeats row {gates.rows[first[names[row]]]}", "Define it once"
        ),
        *gates.errors(np.array([name in events for name in names]), "gate", "an event has this name too", "Rename one"),
        *gates.errors((size == 0) & ~gates.blank("inputs"), "inputs", "the gate has no inputs", "Name at least one"),
        *gates.errors((kind == "not") & (size > 1), "inputs", "a not gate takes one input", "Put an or gate below it"),
        *gates.errors(bad_k, "k", "atleast needs its k", lambda row: f"Write a whole number from 1 to {size[row]}"),
        *gates.errors(~gates.blank("k") & (kind != "atleast"), "k", "only atleast takes a k", "Clear it, or mend type"),
        *gates.errors(repeats & np.isin(kind, ["atleast", "xor"]), "inputs", "an input is named twice", "Name it once"),
    ]


def _undefined(gates: Table, listed: list[list[str]], known: set[str]) -> list[Problem]:
    missing = [(row, name) for row, names in enumerate(listed) for name in names if name not in known]
    message, remedy = "no gate or event has this name", "Define it, or mend the name"
    problems = [
        gates.error(row, "inputs", message, did_you_mean(name, known, remedy), name)
        for row, name in missing[:MOST_LISTED]
    ]
    if rest := [name for _, name in missing[MOST_LISTED:]]:
        problems.append(Problem(f"more inputs are not defined: {name_some(rest)}", remedy, file=gates.file))
    return problems


def _cycles(gates: Table, inputs: Inputs) -> Iterator[Problem]:
    """One cycle, in full, from each knot of gates."""
    order = {name: at for at, name in enumerate(inputs_first(inputs, lambda name: inputs.get(name, ())))}
    if all(order[name] < order[gate] for gate, names in inputs.items() for name in names):
        return
    import networkx as nx  # slow to import, and a sound tree does not need it

    graph, rows = nx.DiGraph(inputs), {name: row for row, name in enumerate(gates["gate"])}
    for knot in nx.strongly_connected_components(graph):
        start = min(knot, key=lambda name: rows.get(name, 0))
        if back := [name for name in inputs.get(start, ()) if name in knot]:
            cycle = " -> ".join([start, *nx.shortest_path(graph, back[0], start)])
            yield gates.error(rows[start], "gate", f"the gates form a cycle: {cycle}", "Remove one of these inputs")


def _top(gates: Table, inputs: Inputs, wanted: str | None, problems: list[Problem]) -> str:
    taken = {name for names in inputs.values() for name in names}
    tops = [name for name in inputs if name not in taken]
    if wanted is None and len(tops) > 1:
        message = f"more than one gate is the input of no other: {name_some(tops)}"
        problems.append(Problem(message, "Join them, or choose the top with --top", file=gates.file))
    elif wanted is not None and wanted not in inputs:
        remedy = did_you_mean(wanted, inputs, f"The tree's own top is {name_some(tops)}")
        problems.append(Problem("there is no such gate", remedy, file=gates.file, value=wanted))
    return wanted or next(iter(tops), "")


def _number(table: Table, inputs: Inputs, top: str, events: BasicEvents) -> tuple[Logic, list[str]]:
    names, gates = list(events.ids), {}
    node = {name: number for number, name in enumerate(names)}
    causes: dict[int, list[int]] = {}
    for group, members in events.members.items():
        for member in members:
            causes.setdefault(member, []).append(group)
    kinds = dict(zip(table["gate"], zip(table["type"], np.nan_to_num(table["k"]).tolist(), strict=True), strict=True))
    for name in inputs_first([top], lambda name: inputs.get(name, ())):
        if name in inputs:
            gates[len(names)] = Gate(
                kinds[name][0], tuple(dict.fromkeys(map(node.__getitem__, inputs[name]))), int(kinds[name][1])
            )
        elif node[name] in causes:
            gates[len(names)] = Gate("or", (node[name], *causes[node[name]]))
        else:
            continue
        node[name] = len(names)
        names.append(name if name in inputs else f"{name} or a common cause")
    return Logic(len(events.ids), gates, node[top]), names
