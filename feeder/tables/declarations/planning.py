"""What can be bought, and what money is worth."""

from __future__ import annotations

from math import nan

from feeder.tables.columns import ID, NOTE, Column, Schema, flag, number, text
from feeder.tables.declarations.network import RESPONSE_FIELDS

# What a `reduce` option may act on.
RATE_FIELDS = ("failure_rate", "failure_rate_per_km")
REDUCIBLE = (*RATE_FIELDS, *RESPONSE_FIELDS, "repair_h", "transfer_h", "return_h")


OPTIONS = Schema(
    "options",
    "What can be bought. Only `plan` uses this table.",
    (
        ID,
        text(
            "action",
            "`reduce` takes any quantity from 0 to `amount` off `field`. `plan` refuses the others.",
            required=True,
            choices=("reduce", "scale", "set", "automate", "add_switch", "add_fuse", "add_recloser", "add_tie"),
        ),
        text("target", "The branch that changes.", required=True),
        text("field", f"One of {', '.join(REDUCIBLE)}. Here failure_rate is the branch's whole rate."),
        number("amount", "the field's", "The most that can be taken off.", blank=nan),
        number("cost", "money", "Cost of each unit taken off. Rows on one field go cheapest first.", required=True),
        text("group", "At most one option of a group is bought. `plan` refuses it."),
        text("requires", "An option that this one needs. `plan` refuses it."),
        flag("committed", "Always bought. `plan` refuses it."),
        number("life_years", "yr", "Service life. Kept, not used.", blank=nan),
        number("annual_cost", "money/yr", "Running cost. `plan` refuses it."),
        NOTE,
    ),
    unique_ids=False,
)

TABLES = (OPTIONS,)
COLUMNS: dict[str, tuple[Column, ...]] = {}
SETTINGS = (
    text("currency", "The name of the money, for display."),
    number("voll_per_kwh", "money/kWh", "Value of lost load, to price the ENS that a plan saves.", blank=nan),
    number("discount_rate", "1/yr", "Kept, not used.", blank=nan, maximum=1.0),
    number("horizon_years", "yr", "Kept, not used.", blank=nan),
)
