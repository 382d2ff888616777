"""What a simulation of years reads."""

from math import nan

from feeder.tables.columns import Column, Schema, number

MOST_CV = 10.0

TABLES: tuple[Schema, ...] = ()
COLUMNS: dict[str, tuple[Column, ...]] = {
    "branches": (
        number(
            "repair_cv",
            "",
            "Standard deviation of repair_h over its mean, for `simulate` with lognormal or Weibull times. "
            "Blank: `--time-cv`.",
            blank=nan,
            maximum=MOST_CV,
        ),
        number(
            "storm_exposure",
            "",
            "Its share of the rise in rates in the storms of `simulate`: 0 for a buried cable.",
            blank=1.0,
        ),
    ),
}
SETTINGS: tuple[Column, ...] = ()
