"""From raw tables to a compiled network, gathering every problem on the way."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from feeder.network.compiled.damage import check_damage
from feeder.network.compiled.graph import Graph, link
from feeder.network.compiled.loops import find_loops
from feeder.network.compiled.model import Network
from feeder.network.compiled.tree import open_points, orient
from feeder.network.options.checks import check_options
from feeder.network.radial import as_radial
from feeder.network.validation.caveats import standing_caveats
from feeder.network.validation.equipment import apply_types, implausible_rates
from feeder.network.validation.finding import check_backups, check_indicators, indicators_on_loops
from feeder.network.validation.labels import unify_labels
from feeder.network.validation.loops import diagnose
from feeder.network.validation.section_loads import has_section_loads, parse_with_loads, place_loads
from feeder.network.validation.warnings import input_warnings, loading_warnings
from feeder.tables.declarations.conventions import ARRIAGADA, defaults_by_convention
from feeder.tables.declarations.network import INDICATOR
from feeder.tables.files.reading import RawCase
from feeder.tables.parsing.parse import parse_settings, parse_table, repeated_ids
from feeder.tables.parsing.thesis_headings import read_headings
from feeder.tables.problems import InputError, Problem, has_errors
from feeder.tables.schema import SCHEMAS, SETTINGS
from feeder.tables.table import RawTable, Table


@dataclass(frozen=True)
class Validated:
    tables: dict[str, Table]
    settings: dict[str, Any]  # those that were given
    problems: tuple[Problem, ...]
    network: Network | None  # None where the tables are sound, but not a radial network that the engine models
    graph: Graph | None  # None where the case has no branches


def validate(raw: RawCase) -> Validated:
    """Raises InputError if the tables are not sound. It then lists what only the radial engine would refuse, too."""
    given, found = parse_settings(raw.settings, raw.settings_file)
    found += _against_convention(given, raw.settings_file)
    tables, problems, missing = _parse_tables(raw, by_convention=given.get("convention") == ARRIAGADA)
    standalone = _is_standalone(raw.tables)
    unified = unify_labels(tables)
    if unified["types"] is not tables["types"]:
        problems += repeated_ids(unified["types"], "Capitals do not tell types apart, so rename one")
    return _join(unified, given, raw.settings_file, problems + found, missing, standalone)


def revalidate(before: Validated, changed: Mapping[str, Table]) -> Validated:
    """With some tables replaced by others whose cells are typed and sound already."""
    tables = before.tables | dict(changed)
    repeats = [table for table in changed.values() if table.schema.unique_ids and "id" in table.given]
    problems = [problem for table in repeats for problem in repeated_ids(table, "Give each row an id of its own")]
    missing = [_missing(table) for table in tables.values() if table.schema.required and not len(table)]
    standalone = any(table.schema.standalone and len(table) for table in tables.values())
    return _join(tables, before.settings, "settings", problems, missing, standalone)


def with_defaults(given: Mapping[str, Any]) -> dict[str, Any]:
    return {column.name: column.default for column in SETTINGS.columns} | defaults_by_convention(given) | dict(given)


def _against_convention(given: Mapping[str, Any], file: str) -> list[Problem]:
    """A template comes with these settings filled in, so one may be there by oversight."""
    remedy = "Delete the setting to follow the convention"
    return [
        Problem(
            f"this is used, although the convention has {value}",
            remedy,
            "warning",
            file,
            column=name,
            value=str(given[name]),
        )
        for name, value in defaults_by_convention(given).items()
        if given.get(name, value) != value
    ]


def _join(
    tables: dict[str, Table],
    given: dict[str, Any],
    settings_file: str,
    problems: list[Problem],
    missing: list[Problem],
    standalone: bool,
) -> Validated:
    """The checks across tables, and the network that they make."""
    settings = with_defaults(given)
    tables, found = apply_types(tables)
    problems += found + implausible_rates(tables["branches"])
    if tables["damage"].usable and tables["loads"].usable:
        problems += check_damage(tables["damage"], tables["loads"])
    not_radial = check_pending(tables, settings, settings_file)
    (not_radial if standalone else problems).extend(missing)
    if not tables["branches"].usable:
        if has_errors(problems):
            raise InputError(_in_order(problems if standalone else problems + not_radial))
        return Validated(tables, given, _in_order(problems + not_radial), None, None)

    graph, found = link(tables)
    problems += found + check_options(tables, graph) + check_backups(tables["backups"], graph)
    problems += check_indicators(tables["devices"], tables["devices"]["kind"] == INDICATOR)
    problems += check_indicators(tables["options"], tables["options"]["action"] == "add_indicator")
    opened, found = open_points(graph, tables)
    not_radial += found
    tree = orient(graph, opened) if len(tables["sources"]) else None
    loops = find_loops(graph, opened, tables["devices"]) if tree is None else None
    if tree is None and (loops is None or len(loops.refused)):
        not_radial += diagnose(graph, tables, opened, loops)
    elif loops:
        not_radial += indicators_on_loops(tables["devices"], graph, loops)
    sound = not has_errors(problems)
    if all(table.usable for table in tables.values()):
        problems += input_warnings(tables, settings, graph, opened) + standing_caveats(tables)
    everything = _in_order(problems + not_radial)
    if not sound:
        # With neither sources nor units, nothing says that the network was meant to be radial.
        unsupplied = any(problem.file == tables["sources"].file for problem in missing)
        raise InputError(_in_order(problems) if standalone or unsupplied else everything)
    network = None
    if not has_errors(not_radial) and (shape := tree or loops):
        try:
            network = as_radial(tables, settings, graph, opened, shape)
            found = loading_warnings(tables, network) + list(network.top.warnings if network.top else ())
        except InputError as error:  # the mesh engine refuses the top
            found = list(error.problems)
        everything = _in_order([*everything, *found])
    return Validated(tables, given, everything, network, graph)


def _parse_tables(raw: RawCase, *, by_convention: bool) -> tuple[dict[str, Table], list[Problem], list[Problem]]:
    """The tables, their problems, and an error for each table of the network that is missing."""
    tables, problems, missing = dict[str, Table](), list(raw.problems), []
    found_tables = _without_unfilled(raw.tables)
    if sections := found_tables.get("branches"):
        sections, more = read_headings(sections, by_convention=by_convention)
        found_tables, problems = found_tables | {"branches": sections}, problems + more
    if on_sections := has_section_loads(found_tables):
        assert sections
        tables["branches"], tables["loads"], more = parse_with_loads(sections)
        problems += more
    for name, schema in SCHEMAS.items():
        if name in tables:
            continue
        if found := found_tables.get(name):
            tables[name], more = parse_table(schema, found)
            problems += more
            continue
        absent = name not in found_tables
        tables[name] = Table(schema, name + raw.suffix, usable=absent and not schema.required)
        if absent and schema.required:
            missing.append(_missing(tables[name]))
    if on_sections and tables["branches"].usable:
        tables["loads"], more = place_loads(tables)
        problems += more
    return {name: tables[name] for name in SCHEMAS}, problems, missing


def _is_standalone(tables: dict[str, RawTable | None]) -> bool:
    return any(SCHEMAS[name].standalone and (not table or len(table.rows)) for name, table in tables.items())


def _without_unfilled(tables: dict[str, RawTable | None]) -> dict[str, RawTable | None]:
    """A template filled in for a study that needs no network still has the network's headers."""
    if not _is_standalone(tables):
        return tables
    return {
        name: table for name, table in tables.items() if not (SCHEMAS[name].required and table and not len(table.rows))
    }


def _missing(table: Table) -> Problem:
    columns = ", ".join(column.name for column in table.schema.columns if column.required)
    others = {"sources": "; or `units`, for a study of generation", "loads": "; or give the branches their `customers`"}
    instead = others.get(table.schema.name, "")
    return Problem("the table is missing", f"Add it, with at least {columns}{instead}", file=table.file)


def _in_order(problems: list[Problem]) -> tuple[Problem, ...]:
    """Errors first, and then as someone would work through the files."""
    return tuple(sorted(problems, key=lambda p: (p.severity != "error", p.file or "", p.row is None, p.row or 0)))


def check_pending(tables: Mapping[str, Table], settings: Mapping[str, Any], file: str) -> list[Problem]:
    """A value that is not modelled is refused, since a result without it would be wrong."""
    problems = [
        Problem(
            f"the radial engine does not model {column.pending}",
            "Remove the setting to evaluate the case without them",
            file=file,
            column=column.name,
            value=str(settings[column.name]),
        )
        for column in SETTINGS.columns
        if column.pending and settings[column.name] != column.default
    ]
    for table in tables.values():
        for column in table.schema.columns:
            if column.pending and column.name in table.given:
                problems += table.errors(
                    np.not_equal(table[column.name], column.default),
                    column.name,
                    f"the radial engine does not model {column.pending}",
                    "Clear the column to evaluate the case without them",
                )
    return problems
