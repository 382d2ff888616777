"""Sums a filing's active customers into loads, and their interruptions into each feeder's observed indices."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from feeder.importers.bdgd.filing import Filing
from feeder.importers.draft import Draft

_HOURS_PER_YEAR = 8760
_SUMS = ["customers", "ENE", "FIC", "DIC"]


def add_customers(
    filing: Filing, feeders: Mapping[str, str], is_all: bool, secondaries: Mapping[str, str], draft: Draft
) -> None:
    """A load for each transformer, and for each node that has medium-voltage customers.

    Args:
        filing: The layers.
        feeders: The name of each chosen feeder, by its code.
        is_all: Whether those are all of the filing's.
        secondaries: The low-voltage node of each transformer, by its code.
        draft: Gets the loads, and the table `observed`.
    """
    low, medium = (
        _sums(filing, layer, field, None if is_all else feeders, draft)
        for layer, field in (("UCBT_TAB", "UNI_TR_MT"), ("UCMT_TAB", "PAC"))
    )
    for sums, is_low in ((low, True), (medium, False)):
        for place, customers, kwh in sums.groupby("place", sort=False)[["customers", "ENE"]].sum().itertuples():
            name = (place or "no transformer") if is_low else f"MV {place}"
            node = secondaries.get(place, f"unknown transformer {place}") if is_low else place
            draft.loads.append({"id": name, "node": node, "customers": customers, "avg_kw": kwh / _HOURS_PER_YEAR})
    draft.assumed.append(
        "A load is the active customers of one transformer, or the medium-voltage ones at one node. Its average demand "
        f"is their year's energy over {_HOURS_PER_YEAR:,} h. Low-voltage lines and street lights are not read."
    )
    parts = [sums for sums in (low, medium) if len(sums)]
    if not parts:
        return
    totals = pd.concat(parts).groupby("CTMT")[_SUMS].sum(min_count=1).reindex(list(feeders)).dropna()
    draft.tables["observed"] = [
        {"feeder": feeders[code], "saifi": fic / customers, "saidi": dic / customers}
        for code, customers, _, fic, dic in totals.itertuples()
    ]
    if len(totals):
        fic, dic = totals[["FIC", "DIC"]].sum() / totals["customers"].sum()
        draft.assumed.append(
            f"The active customers had a mean FIC of {fic:.3f} and DIC of {dic:.3f} h. The table `observed` has each "
            "feeder's, for `calibrate`."
        )


def _sums(filing: Filing, layer: str, place: str, feeders: Mapping[str, str] | None, draft: Draft) -> pd.DataFrame:
    """By feeder and place."""
    counts = {"inactive": 0, "of other feeders": 0}

    def is_wanted(rows: pd.DataFrame) -> pd.Series:
        chosen = rows["CTMT"].isin(list(feeders)) if feeders else np.ones(len(rows), dtype=bool)
        active = rows["SIT_ATIV"].str.upper() == "AT"
        counts["inactive"] += int((chosen & ~active).sum())
        counts["of other feeders"] += int((active & ~chosen).sum())
        return chosen & active

    numbers = filing.where(layer, "CTMT SIT_ATIV", is_wanted)
    draft.left_out += [f"Customers in {layer[:4]} that are {why}: {n:,}." for why, n in counts.items() if n]
    found = [
        rows.assign(customers=1, place=rows[place]).groupby(["CTMT", "place"], sort=False)[_SUMS].sum(min_count=1)
        for rows in filing.batches(layer, f"CTMT {place} ENE FIC? DIC?", numbers)
    ]
    return pd.concat(found).reset_index() if found else pd.DataFrame(columns=["CTMT", "place", *_SUMS])
