"""What the mesh engine refuses, and what it leaves out and must name."""

from collections.abc import Mapping, Sequence

import numpy as np

from feeder.network.case import Case, all_settings, contents, setting
from feeder.network.compiled.features import features_in, unlisted_features
from feeder.network.compiled.graph import Graph
from feeder.network.compiled.model import failure_rates
from feeder.network.compiled.tree import open_points
from feeder.network.mesh.model.diagram import OneLineDiagram, draw
from feeder.network.mesh.model.outages import TABLE_OF_KIND, Elements
from feeder.network.mesh.model.supply import Supply
from feeder.network.mesh.model.system import MeshSystem
from feeder.tables.parsing.cells import members_of
from feeder.tables.problems import InputError, Problem, did_you_mean, has_errors
from feeder.tables.table import Table

MOST_BRANCHES = 20_000

# Any other column of the network that has a value is named in the result.
_ACCOUNTED_FOR = {
    *("id", "from", "to", "node", "branch", "at", "kind", "type", "note", "x", "y", "kv", "normally_open", "one_way"),
    *("length_km", "failure_rate", "failure_rate_per_km", "false_trip_rate", "planned_rate", "planned_h", "repair_h"),
    *("detect_h", "prepare_h", "locate_h", "transfer_h", "return_h", "isolate_h", "switching_h", "remote_h"),
    *("success_prob", "remote_success_prob", "heads_feeder"),
}


def problems(case: Case) -> list[Problem]:
    """All that would stop `mesh`, and its own warnings."""
    try:
        supply = system_of(case).supply
    except InputError as error:
        return list(error.problems)
    return input_warnings(case, supply)


def system_of(case: Case, loads: Sequence[str] | None = None) -> MeshSystem:
    """The case compiled for the mesh engine. Raises InputError if the case cannot be studied."""
    tables, graph = contents(case).tables, contents(case).graph
    found = [
        Problem("the table is missing", "A mesh needs branches, loads and sources", file=tables[name].file)
        for name in ("branches", "loads", "sources")
        if not len(tables[name])
    ]
    if (size := len(tables["branches"])) > MOST_BRANCHES:
        message = f"it has {size:,} branches, and `mesh` takes up to {MOST_BRANCHES:,}"
        found.append(Problem(message, "Study the radial parts with `evaluate`", file=tables["branches"].file))
    radial_only = features_in(tables, all_settings(case)) & {"patrols", "backups"}
    radial_only |= {"fault indicators"} if graph and len(graph.indicators) else set()
    for feature in sorted(unlisted_features(tables, case.settings) | radial_only):
        found.append(
            Problem(f"the mesh engine does not model {feature}", "Clear it, or study the case with `evaluate`")
        )
    if found or graph is None:
        raise InputError(found)
    diagram = draw(tables, graph, case.settings, every_branch=setting(case, "breakers") == "every-branch")
    supply = Supply(diagram, dict.fromkeys(graph.load_node.tolist()))
    found = _unclear_ties(tables, graph) + _unknown_members(diagram, tables)
    found += tables["loads"].errors(
        np.array([node not in supply.parent for node in graph.load_node.tolist()]),
        "node",
        "the load has no path to a source",
        "Check the names of the nodes, normally_open and one_way on the way to it",
    )
    if has_errors(found):
        raise InputError([*found, *case.warnings])
    return MeshSystem(tables, all_settings(case), supply, graph.load_node, loads)


def input_warnings(case: Case, supply: Supply) -> list[Problem]:
    tables, diagram = contents(case).tables, supply.diagram
    branches, found = tables["branches"], []
    for table in map(tables.__getitem__, TABLE_OF_KIND.values()):
        for name in (name for name in table.given if name not in _ACCOUNTED_FOR):
            valued = ~table.blank(name) & (table[name] != table.schema[name].default)
            message = "`mesh` asks only whether a path is left after permanent faults, and does not use this column"
            found += table.warning(valued, name, message, "Allow for it, or clear it")
    for name, rate, time in _TIMED:
        lacking = (tables[name][rate] > 0) & tables[name].blank(time)
        found += tables[name].warning(lacking, time, f"the row has a {rate}, but is back in no time", "Fill it in")
    found += _idle_branches(case, diagram)
    if len(units := tables["units"]):
        message = "`mesh` takes supply from `sources` alone, and does not use the units"
        found.append(Problem(message, "Use `composite` for generation", "warning", file=units.file))
    protected = setting(case, "breakers") == "every-branch" or any(d.protective for d in diagram.devices.values())
    if not protected and (branches["isolate_h"][failure_rates(branches) > 0] > 0).any():
        message = "the case has no breaker, so every fault trips all that is connected to it"
        remedy = 'List the breakers in `devices`, or set breakers = "every-branch" in case.toml'
        found.append(Problem(message, remedy, "warning"))
    return found


_TIMED = (
    *((name, "planned_rate", "planned_h") for name in ("branches", "devices", "nodes")),
    ("devices", "false_trip_rate", "repair_h"),
)


def _idle_branches(case: Case, diagram: OneLineDiagram) -> list[Problem]:
    """A slip in a node's name can take a route away and leave every load fed."""
    branches, reached = contents(case).tables["branches"], list(diagram.sources)
    seen = set(reached)
    for vertex in reached:
        reached += (new := set(diagram.feeds[vertex]) - seen)
        seen |= new
    unfed = ~np.isin(diagram.first["branch"] + np.arange(len(branches)), reached)
    remedy = "Check the names of its nodes"
    found = branches.warning(unfed, "from", "the branch has no path to a source, even with all ties closed", remedy)
    return found + branches.warning(branches["from"] == branches["to"], "to", "the branch ends where it starts", remedy)


def _unclear_ties(tables: Mapping[str, Table], graph: Graph) -> list[Problem]:
    """Here a branch may be open at several devices, if each says so."""
    devices = tables["devices"]
    marked = set(devices["id"][devices["normally_open"]])
    return [p for p in open_points(graph, tables)[1] if p.severity == "error" and p.id not in marked]


def _unknown_members(diagram: OneLineDiagram, tables: Mapping[str, Table]) -> list[Problem]:
    groups, elements, found = tables["common_cause"], Elements(diagram, tables), []
    for row, cell in enumerate(groups["members"]):
        names = members_of(cell)
        if not names:
            found.append(groups.error(row, "members", "the group has no members", "List their ids, joined by ;"))
        for name in (name for name in names if elements.find(name) is None):
            remedy = did_you_mean(name, diagram.ids, "Check the spelling, and join the ids by ;")
            found.append(groups.error(row, "members", f"no branch, device, node or source is named {name!r}", remedy))
    return found
