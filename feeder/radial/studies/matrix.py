"""The state matrix of Arriagada (1994), or chosen rows and columns of it, from the engine's interruptions."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from feeder.arrays import Ints
from feeder.network.case import Case, radial_network
from feeder.network.compiled.model import Network
from feeder.network.lookup import Scope, look_up
from feeder.radial.core.interruptions import STATES, Faults
from feeder.radial.engine.engine import Engine
from feeder.radial.studies.naming import causes_of_sections
from feeder.tables.problems import InputError, Problem, refusal

MOST_CELLS = 10_000_000
_CELLS_AT_A_TIME = 1_000_000


def matrix(
    case: Case, *, rows: Iterable[str] | None = None, columns: Iterable[str] | None = None, switching: bool = True
) -> pd.DataFrame:
    """The state (N, R, T, I or IE) of each column's element when each row's section fails and every device works.

    Args:
        case: A radial case.
        rows: The sections that fail. By default all, but for ties that never fail.
        columns: The sections or loads that are affected. By default the same sections.
        switching: If false, protection trips and all that is interrupted waits for the repair.

    Returns:
        A table of states, indexed by the failed section.
    """
    network = radial_network(case, switching=switching)
    row_ids, failed = _chosen(network, rows, ("section",))
    column_ids, points = _chosen(network, columns, ("section", "load"))
    if len(failed) * len(points) > MOST_CELLS:
        message = f"the matrix would have {len(failed):,} × {len(points):,} cells, and the limit is {MOST_CELLS:,}"
        raise refusal(message, "Choose some rows or columns (--rows, --columns)")

    state = np.zeros((len(points), len(failed)), dtype=np.int8)
    at_a_time = max(1, _CELLS_AT_A_TIME // max(1, len(points)))
    cause, row_of = causes_of_sections(network, failed)
    for found in Engine(network, switching=switching, certain=True).interruptions(Faults.on(network, cause)):
        # IE comes after I, and paints over it.
        certain = np.flatnonzero(found.prob > 0)
        for start in range(0, len(certain), at_a_time):
            some = found[certain[start : start + at_a_time]]
            column, row = np.nonzero(some.area.share(network, points[:, None]))
            state[column, row_of[some.fault[row]]] = STATES.index(found.mode.state)
    cells = np.array(STATES, dtype=object)[state.T]
    return pd.DataFrame(cells, index=row_ids.rename("failed"), columns=column_ids.rename(None), dtype=object)


def _chosen(network: Network, names: Iterable[str] | None, scopes: tuple[Scope, ...]) -> tuple[pd.Index, Ints]:
    sections = network.sections
    if names is None:
        shown = np.flatnonzero(~sections.normally_open | (sections.failure_rate > 0))
        return sections.ids[shown], shown
    labels = [names] if isinstance(names, str) else list(names)
    points = []
    problems: list[Problem] = []
    for name in labels:
        try:
            points.append(look_up(network, name, scopes)[0].point(network))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    return pd.Index(labels, dtype=object), np.array(points, dtype=np.intp)
