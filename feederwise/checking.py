"""Every problem in a case, by the checks of the studies that it is made for."""

from __future__ import annotations

import os
from importlib import import_module

from feeder.network.case import Case, contents, radial_network, setting
from feeder.network.validation.validate import check_pending
from feeder.tables.problems import InputError, Problem
from feeder.tables.schema import SETTINGS
from feederwise.loading import load

# The studies that need no radial network. Each finds nothing in a case that is not its own.
_STANDALONE = ("feeder.adequacy", "feeder.composite", "feeder.faulttree", "feeder.markov")


def check(source: Case | str | os.PathLike[str], *, mesh: bool = False) -> tuple[Problem, ...]:
    """Find every problem in a case. Raises nothing for bad input.

    Args:
        source: Anything that `load` opens.
        mesh: Checks a network for `mesh`, as happens anyway if it has columns that only `mesh` reads.

    Returns:
        Every error that would stop a study of the case, and then every warning.
    """
    try:
        case = source if isinstance(source, Case) else load(source)
        problems = [*_of_network(case, mesh), *_of_others(case), *case.warnings]
    except InputError as error:
        return error.problems
    return tuple(sorted(dict.fromkeys(problems), key=lambda problem: problem.severity != "error"))


def mesh_only(case: Case) -> list[Problem]:
    """The radial engine's refusals of what only `mesh` models."""
    settings = {column.name: setting(case, column.name) for column in SETTINGS.columns}
    return check_pending(contents(case).tables, settings, "")


def _of_others(case: Case) -> list[Problem]:
    if not any(table.schema.standalone and table.given for table in contents(case).tables.values()):
        return []
    return [problem for study in _STANDALONE for problem in import_module(study).problems(case)]


def _of_network(case: Case, mesh: bool) -> list[Problem]:
    from optimize.methods import option_warnings
    from optimize.options.candidate_set import CandidateSet

    tables = contents(case).tables
    is_composite = bool(len(tables["units"]))
    if not mesh and (not len(tables["branches"]) or (is_composite and not len(tables["sources"]))):
        return []
    for_mesh = mesh_only(case)
    if mesh or for_mesh:
        message = f"this is checked as a case for `mesh`, since {for_mesh[0].message}" if for_mesh and not mesh else ""
        remark = [Problem(message, "Study it with `feederwise mesh`", "warning")] if message else []
        return [*import_module("feeder.mesh").problems(case), *remark]
    try:
        radial_network(case)
    except InputError as error:
        if is_composite:
            return []
        hint = Problem(
            "the network is not radial",
            "If its loops are meant, check it with --mesh and study it with `mesh`",
            "warning",
        )
        return [*error.problems, *[hint] * any("loop" in problem.message for problem in error.problems)]
    return option_warnings(CandidateSet(case)) if len(tables["options"]) else []
