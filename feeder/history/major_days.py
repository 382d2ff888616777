"""Major event days, by the 2.5 beta method of IEEE 1366."""

import numpy as np

from feeder.arrays import Floats
from feeder.history.assumptions import LogCaveats
from feeder.history.period import Period, new_year, year_of
from feeder.tables.problems import name_some

_BETAS = 2.5
_YEARS_BACK = 5
_FEWEST_DAYS = 20


def thresholds(daily: Floats, first_day: int, period: Period, remarks: LogCaveats) -> Floats:
    """For each year of the period, the daily figure above which a day is a major one. `daily` starts on `first_day`."""

    def logs(first_year: int, stop_year: int) -> Floats:
        start, stop = np.maximum(new_year(np.array([first_year, stop_year])) - first_day, 0)
        return np.log(daily[start:stop][daily[start:stop] > 0])

    found = np.full(len(period.years), np.nan)
    own: list[int] = []
    scant: list[int] = []
    for position, year in enumerate(period.years.tolist()):
        sample = logs(year - _YEARS_BACK, year)
        if len(sample) < _FEWEST_DAYS:
            start = max(int(year_of(first_day)), year - _YEARS_BACK + 1)
            sample = logs(start, start + _YEARS_BACK)
            (own if len(sample) >= _FEWEST_DAYS else scant).append(year)
        if len(sample) >= 2:
            # Days that are all alike must not pass their own threshold by rounding.
            found[position] = np.exp(sample.mean() + _BETAS * sample.std(ddof=1) + 1e-12)
    remarks.notes.append(
        "A major event day's SAIDI is above exp(mean + 2.5 standard deviations) of the logarithms of daily SAIDI "
        "in the five years before, or as many as the log has."
    )
    if own:
        remarks.notes.append(
            f"For want of earlier days, these years help to set their own threshold: {name_some(own)}."
        )
    if scant:
        message = f"under {_FEWEST_DAYS} days with outages set the threshold of major event days in {name_some(scant)}"
        remarks.warn(message, "Give a longer log, or the threshold itself (--major-day-saidi)")
    return found
