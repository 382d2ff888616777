"""A case whose feeders have the SAIFI and SAIDI that were observed."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from feeder.arrays import Mask
from feeder.history.declarations import STAGES, Source
from feeder.history.fitting import RATES, feeder_indices, fit, scaled, unmoved
from feeder.history.log import LogFormat
from feeder.history.period import Day
from feeder.history.records import gather
from feeder.history.targets import from_log, from_table
from feeder.network.case import Case, contents, frames_of, protect_source, radial_network
from feeder.tables.problems import Problem, name_some, refusal
from feeder.tables.results import Result, write_result

_MATCHED = 1e-6
_PLAUSIBLE_FACTOR = 3.0
_FEWEST_OUTAGES = 10


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Result):
    """The tuned case, and for each feeder its factors and its indices before, as observed, and after."""

    case: Case
    feeders: pd.DataFrame
    listed_rows: pd.DataFrame
    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the tuned case, which `load` opens, with the calibration's own tables beside it."""
        protect_source(self.case, Path(path))
        tables = {"calibration": self.feeders, "calibration_listed_rows": self.listed_rows} | frames_of(self.case)
        write_result(Path(path), "calibrate", tables, self.assumptions, self.warnings, self.case.settings)

    def _parts(self) -> dict[str, Any]:
        return {"feeders": self.feeders, "listed_rows": self.listed_rows}

    def __repr__(self) -> str:
        lines = [f"<Calibration: {self.feeders['matched'].sum()} of {len(self.feeders)} feeders matched>"]
        return "\n".join(lines + [f"warning: {warning}" for warning in self.warnings])


def calibrate(
    case: Case,
    log: Source | None = None,
    *,
    format: LogFormat | None = None,
    since: Day | None = None,
    until: Day | None = None,
    major_day_saidi: float | None = None,
    major_days: bool = True,
) -> Calibration:
    """Scale the fault rates and the times of each feeder's branches, so that it has its observed SAIFI and SAIDI.

    Args:
        case: A radial case.
        log: A file or a DataFrame with a row for each interruption. Without one, the case's table `observed` is
            matched.
        format: How the log is written, where that does not show.
        since: The start of the period, as a date or a year. By default it follows from the log.
        until: Its end, likewise.
        major_day_saidi: The daily SAIDI above which a day is a major event day, in place of the 2.5 beta method.
        major_days: Whether major event days count.

    Returns:
        The factors for each feeder, and the calibrated case.
    """
    ids = radial_network(case).feeder_ids
    if log is not None:
        records = gather(log, format, case=case, since=since, until=until, major_day_saidi=major_day_saidi)
        seen = from_log(records, ids, major_days)
    elif (since, until, major_day_saidi) != (None, None, None) or not major_days:
        raise refusal("a period and major event days apply only to a log", "Name the log, or leave them out")
    else:
        seen = from_table(case)
    wanted = seen.indices

    before, free = feeder_indices(case), wanted[0] > 0
    while True:  # a feeder that can't be tuned keeps its faults, which may reach others
        rest = unmoved(case, free)
        tunable = free & (np.minimum(wanted, before) > rest * (1 + _MATCHED)).all(axis=0)
        if (tunable == free).all():
            break
        free = tunable
    rate_factor, time_factor = fit(case, wanted, rest, free)
    tuned = scaled(case, rate_factor, time_factor)
    after = feeder_indices(tuned)

    columns: dict[str, Any] = {"customers": seen.customers, "outages": seen.outages}
    columns |= {"rate_factor": rate_factor, "time_factor": time_factor}
    for row, index in enumerate(("saifi", "saidi")):
        columns |= {f"{index}_before": before[row], f"{index}_observed": wanted[row]}
        columns |= {f"{index}_std_error": seen.errors[row] * wanted[row], f"{index}_after": after[row]}
    columns["matched"] = (np.abs(after - wanted) <= _MATCHED * wanted).all(axis=0)
    served = seen.customers > 0
    feeders = pd.DataFrame(columns, ids)[served]
    notes = (
        *seen.notes,
        "rate_factor scales the permanent and temporary faults of a feeder's branches, and time_factor their detect_h, "
        "prepare_h, locate_h and repair_h. Patrols, switching times and all other failures stay as they are.",
    )
    warnings = (*case.warnings, *seen.warnings, *_warnings(feeders, free[served]), *_unscaled(case))
    return Calibration(tuned, feeders, seen.listed_rows, notes, warnings)


def _unscaled(case: Case) -> list[Problem]:
    options = contents(case).tables["options"]
    absolute = np.isin(options["action"], ("set", "reduce")) & np.isin(options["field"], (*RATES, *STAGES))
    message = "the option gives a rate or a time outright, which is not scaled with the case's"
    return options.warning(absolute, "amount", message, "Check it against the calibrated case, or use `scale`")


def _warnings(feeders: pd.DataFrame, free: Mask) -> Iterator[Problem]:
    factors, outages = feeders[["rate_factor", "time_factor"]], feeders["outages"]
    unseen = outages.isna() & (feeders["saifi_observed"] == 0)
    for where, message, remedy in (
        (outages == 0, "feeders with no sustained outage in the log are left as they are", "Use a longer log"),
        (unseen, "feeders with no observed interruption are left as they are", "Fill in the table `observed`"),
        (
            ~free & (outages != 0) & ~unseen,
            "feeders whose branches never interrupt them, or whose other faults exceed the log, are left as they are",
            "Check their failure rates, and those of what feeds them",
        ),
        (
            free & ~feeders["matched"],
            "no factors were found that give these feeders both observed indices",
            "Compare saidi_after with saidi_observed, and check the switching and transfer times",
        ),
        (
            np.abs(np.log(factors)).max(axis=1) > np.log(_PLAUSIBLE_FACTOR),
            f"factors above {_PLAUSIBLE_FACTOR:g} or below 1/{_PLAUSIBLE_FACTOR:g} are implausible",
            "Check the protection, lengths and customers of these feeders, and the log's period and major event days",
        ),
        (
            free & (outages < _FEWEST_OUTAGES),
            f"factors that rest on under {_FEWEST_OUTAGES} outages are mostly chance",
            "Use a longer log, or the pooled rates of `history`",
        ),
    ):
        if where.any():
            yield Problem(f"{message}: {name_some(feeders.index[where])}", remedy, "warning")
