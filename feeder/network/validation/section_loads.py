"""Makes the `loads` of a case that has its customers on the sections' rows: a load at the far end of each."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from feeder.arrays import Ints, Mask
from feeder.network.compiled.graph import link
from feeder.network.compiled.tree import open_points, orient
from feeder.tables.names import match
from feeder.tables.parsing.parse import parse_table
from feeder.tables.problems import Problem
from feeder.tables.rows import take
from feeder.tables.schema import SCHEMAS
from feeder.tables.table import RawTable, Table

_BRANCHES, _LOADS = SCHEMAS["branches"], SCHEMAS["loads"]
_OF_A_LOAD = tuple(_LOADS[name] for name in ("customers", "avg_kw", "monthly_kwh", "peak_kw", "peak_kvar", "sector"))
_WITH_LOADS = replace(_BRANCHES, columns=(*_BRANCHES.columns, *_OF_A_LOAD))


def has_section_loads(tables: Mapping[str, RawTable | None]) -> bool:
    """Beside a `loads` table such columns are the user's own, so that nobody is counted twice."""
    branches, loads = tables.get("branches"), tables.get("loads")
    if not branches or ("loads" in tables and (not loads or len(loads.rows))):
        return False
    return any(each and each.column in _OF_A_LOAD for each in match(_WITH_LOADS, branches.headers))


def parse_with_loads(raw: RawTable) -> tuple[Table, Table, list[Problem]]:
    """The branches, and on the same rows their loads, which have no nodes yet."""
    both, problems = parse_table(_WITH_LOADS, raw)
    names = {column.name for column in _OF_A_LOAD}
    branches = replace(both, schema=_BRANCHES, given={n: c for n, c in both.given.items() if n not in names})
    given = {name: cells for name, cells in both.given.items() if name in names or name == "id"}
    return branches, Table(_LOADS, both.file, both.rows, given, headers=both.headers, usable=both.usable), problems


def place_loads(tables: Mapping[str, Table]) -> tuple[Table, list[Problem]]:
    """The loads of the rows that have customers or demand, each with its section's id and its downstream node."""
    branches, loads = tables["branches"], tables["loads"]
    has_load = np.any([np.abs(loads[column.name]) > 0 for column in _OF_A_LOAD if column.kind == "number"], axis=0)
    end, is_open, problems = _downstream_ends(tables)
    message, remedy = "a tie has no downstream end for this load", "Put it on the row of a closed section"
    problems += loads.errors(has_load & is_open, None, message, remedy)
    if not has_load.any():
        remedy = "Fill in the customers on the sections' rows, or add the table `loads`"
        problems.append(Problem("no section has a load", remedy, file=branches.file))
    node = np.where(end == 0, branches["from"], branches["to"])
    given = {"id": loads["id"], "node": node, **loads.given}
    return take(replace(loads, given=given), np.flatnonzero(has_load)), problems


def _downstream_ends(tables: Mapping[str, Table]) -> tuple[Ints, Mask, list[Problem]]:
    """For each branch 0 for `from` or 1 for `to`, and whether it is a tie. Later checks report what is unsound."""
    branches = tables["branches"]
    graph, _ = link({**tables, "loads": Table(_LOADS, "")})
    tree = orient(graph, open_points(graph, tables)[0]) if len(graph.source_node) and len(branches) else None
    is_open = graph.normally_open[: len(branches)]
    if tree:
        return tree.downstream_end[: len(branches)], is_open, []
    message = "the sections form no tree, so the load on each row is taken to be at its `to` end"
    caution = Problem(message, "If that is not so, list the loads in a table `loads`", "warning", branches.file)
    return np.ones(len(branches), dtype=np.intp), is_open, [caution] if len(graph.source_node) else []
