"""The indices of IEEE 1366 as a log shows them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder.arrays import Floats, Ints, Mask, group_sums, ratio
from feeder.history.inventory import WHOLE_SYSTEM
from feeder.history.log import Log
from feeder.history.period import Period, year_of
from feeder.network.compiled.times import HOURS_PER_YEAR
from feeder.tables.table import Cells

NOT_GIVEN = "(not given)"
WITHOUT_MAJOR_DAYS = "_no_med"


@dataclass(frozen=True)
class Observed:
    log: Log
    period: Period
    served: pd.DataFrame  # by feeder and year
    sustained: Mask
    major: Mask

    def system(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """One row of means for a year, and a row for each year."""
        return self.by("system", np.zeros(len(self.log.row), dtype=np.intp))

    def by(self, name: str, labels: Cells) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Means for a year for each label, and the same by label and year. Only a feeder has its own customers."""
        years = self.period.years
        own = self.served.index.drop(WHOLE_SYSTEM).to_numpy(dtype=object) if name == "feeder" else labels[:0]
        codes, names = pd.factorize(np.concatenate([own, labels]))
        cell = codes[len(own) :] * len(years) + year_of(self.log.day) - years[0]
        served = self.served.reindex(names if name == "feeder" else [WHOLE_SYSTEM] * len(names)).to_numpy()
        if name == "feeder" and len(names) > 1:  # rows with no feeder have no customers of their own
            served = np.where((names == WHOLE_SYSTEM)[:, None], np.nan, served)
        sums = self._sums(cell, served.shape)
        names = np.array([NOT_GIVEN if each == "" else each for each in names], dtype=object)

        # A feeder may have been in service for only some of the years.
        idle = np.isnan(served) & (sums["outages"] + sums["planned_outages"] == 0) & ~np.isnan(served).all(1)[:, None]
        shares = np.where(idle, 0.0, self.period.shares)
        length = shares.sum(axis=1)
        per_customer = {key: np.where(idle, 0.0, values / served) for key, values in sums.items()}
        means = _indices(
            {key: values.sum(axis=1) for key, values in sums.items()},
            {key: values.sum(axis=1) / length for key, values in per_customer.items()},
            np.where(idle, 0.0, served * shares).sum(axis=1) / length,
            HOURS_PER_YEAR,
        )
        hours = np.tile(self.period.days * 24.0, len(names))
        sums, per_customer = ({key: values.ravel() for key, values in x.items()} for x in (sums, per_customer))
        each = _indices(sums, per_customer, served.ravel(), hours)
        keys = pd.DataFrame({name: np.repeat(names, len(years)), "year": np.tile(years, len(names))})
        by_year = pd.concat([keys, each], axis=1)[~idle.ravel()].reset_index(drop=True)
        return means.set_axis(pd.Index(names, dtype=object, name="id")), by_year

    def _sums(self, cell: Ints, shape: tuple[int, ...]) -> dict[str, Floats]:
        log, size = self.log, int(np.prod(shape))

        opens = ~pd.Index(log.event * size + cell).duplicated()
        outages = np.bincount((2 * cell + log.planned)[opens], minlength=2 * size).reshape(*shape, 2).astype(float)
        sums = {"outages": outages[..., 0], "planned_outages": outages[..., 1]}
        # By cell; then forced on a plain day, forced on a major one or planned; then momentary or sustained.
        sort = (3 * cell + np.where(log.planned, 2, self.major)) * 2 + self.sustained
        count, hours = (
            group_sums(sort, amount, 6 * size).reshape(*shape, 3, 2)
            for amount in (log.customers, log.customers * log.duration_h)
        )
        for index, totals in (("saifi", count[..., 1]), ("saidi", hours[..., 1]), ("maifi", count[..., 0])):
            plain, major, planned = np.moveaxis(totals, -1, 0)
            sums |= {index: plain + major, index + WITHOUT_MAJOR_DAYS: plain, f"planned_{index}": planned}
        return sums


def _indices(
    sums: dict[str, Floats], per_customer: dict[str, Floats], served: Floats, hours: Floats | float
) -> pd.DataFrame:
    columns = {"customers": served, "outages": sums["outages"].astype(int)}
    columns |= {"customers_interrupted": sums["saifi"], "customer_hours": sums["saidi"]}
    for suffix in ("", WITHOUT_MAJOR_DAYS):
        saifi, saidi, maifi = (per_customer[name + suffix] for name in ("saifi", "saidi", "maifi"))
        top, bottom = (
            np.where(np.isnan(saifi), sums[n + suffix], per_customer[n + suffix]) for n in ("saidi", "saifi")
        )
        found = {"saifi": saifi, "saidi": saidi, "caidi": ratio(top, bottom)}
        found |= {"asai": 1 - saidi / hours, "maifi": maifi}
        columns |= {name + suffix: values for name, values in found.items()}
    return pd.DataFrame(columns | {name: per_customer[name] for name in ("planned_saifi", "planned_saidi")})
