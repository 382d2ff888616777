"""The years in which growth breaks a transfer, from the same network at that year's load and at the year before's."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from feeder.arrays import Floats
from feeder.network.case import radial_network
from feeder.radial.studies.bottlenecks import Bottlenecks, bottlenecks
from optimize.scheduling.years import YearlyProblem
from optimize.solving.clock import Clock

_COLUMNS = {"id": object, "year": int, "network": object, "kind": object, "capacity_kw": float, "ens_kwh": float}
_ROUNDING = 1e-6


def may_break(problem: YearlyProblem) -> bool:
    network = radial_network(problem.optimisers[0].candidates.case)
    return network.grid is not None and problem.load_factor[-1] > 1


def broken_transfers(problem: YearlyProblem, share: Floats, clock: Clock) -> pd.DataFrame:
    """A row for each limit and year in which it stops more than it would have at the load of the year before.

    `network` is "before" with nothing bought, and "after" with the schedule. `ens_kwh` is what that adds to the year.
    """
    rows = [*_rows(problem, "before", 0 * share, clock), *_rows(problem, "after", share, clock)]
    table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    return table.sort_values(["year", "ens_kwh"], ascending=[True, False], kind="stable").set_index("id")


def _rows(problem: YearlyProblem, network: str, share: Floats, clock: Clock) -> Iterator[tuple[Any, ...]]:
    def study(year: int, bought: Floats) -> Bottlenecks:
        return bottlenecks(problem.optimisers[year].candidates.trial(bought), lift=0)

    now = None
    for year in range(1, len(problem) if may_break(problem) else 0):
        if clock.interrupted:
            return
        then = now if now and np.array_equal(share[year], share[year - 1]) else study(year - 1, share[year])
        now, growth = study(year, share[year]), problem.load_factor[year] / problem.load_factor[year - 1]
        if now.ens_kwh <= growth * then.ens_kwh * (1 + _ROUNDING):
            continue
        rise = now.limits["ens_kwh"] - growth * then.limits["ens_kwh"].reindex(now.limits.index, fill_value=0.0)
        # Limits that stop one fault share its energy, so one's part may rise only because another's falls.
        rise = rise[rise > _ROUNDING * now.ens_kwh]
        rise *= (now.ens_kwh - growth * then.ens_kwh) / (rise.sum() or 1.0)
        for name, ens_kwh in rise.items():
            yield name, year + 1, network, *now.limits.loc[name, ["kind", "capacity_kw"]], ens_kwh
