"""What can be bought, and what money is worth."""

from dataclasses import replace
from math import inf, nan

from feeder.tables.columns import NOTE, Column, Schema, flag, number, text
from feeder.tables.declarations.network import BACKUPS, BRANCHES, DEVICES, INDICATOR, RESPONSE_FIELDS

# What a `reduce` option may act on.
RATE_FIELDS = ("failure_rate", "failure_rate_per_km")
REDUCIBLE = (*RATE_FIELDS, *RESPONSE_FIELDS, "repair_h", "transfer_h", "return_h")

# The actions that change a field, and the kind of device that others add.
CHANGES = ("reduce", "scale", "set")
NEW_TIES = ("add_tie", "add_source")
ADDED_KIND = {f"add_{kind}": kind for kind in ("switch", "fuse", "recloser", "breaker", INDICATOR)}
ADDED_KIND |= dict.fromkeys(NEW_TIES, "switch")
NEW_BRANCHES = (*NEW_TIES, "add_line")
ACTIONS = (*CHANGES, "automate", *ADDED_KIND, "add_line", "add_backup", "change_type")


def _data_columns(schema: Schema) -> dict[str, Column]:
    return {c.name: c for c in schema.columns if c.kind != "text" and c.name != "normally_open"}


# What an option's row can say of a new device, and of a new tie. A name that both have belongs to the tie's conductor.
DEVICE_FIELDS = _data_columns(DEVICES)
TIE_FIELDS = _data_columns(BRANCHES)
BACKUP_FIELDS = _data_columns(BACKUPS)

_OWNERS = {
    (True, False): "Of the new or automated device",
    (False, True): "Of the new branch",
    (True, True): "Of the new branch, or else of the device",
}


def _owner(name: str) -> str:
    owner = _OWNERS.get((name in DEVICE_FIELDS, name in TIE_FIELDS))
    return "Of the new backup." if owner is None else f"{owner}{', or of the new backup' * (name in BACKUP_FIELDS)}."


OPTIONS = Schema(
    "options",
    "What can be bought. docs/planning.md explains the actions, and `candidates` writes this table from unit costs.",
    (
        text("id", "Its name. Rows that share an id are one project, and are bought together.", required=True),
        text("action", "What it does.", required=True, choices=ACTIONS),
        text("target", "The branch or device that changes, or the id of the new branch or backup.", required=True),
        text("field", "For `reduce`, `scale` and `set`, the column that changes. A rate means the whole rate."),
        number(
            "amount",
            "the field's",
            "The most that `reduce` can take off, the factor of `scale`, or the value that `set` gives.",
            blank=nan,
            choices=(*(kind for kind in DEVICES["kind"].choices if kind != INDICATOR), "true", "false"),
        ),
        text("type", "For `change_type`, the row of `types` whose figures the branch takes."),
        number(
            "cost",
            "money",
            "For `reduce`, of each unit taken off; for `change_type`, of each km. Otherwise a lump sum.",
            required=True,
        ),
        text("at", "The node at which the new device or backup sits, or a new branch starts. Blank: upstream end."),
        text("to", "The node at the other end of a new branch. A tie's conductor is fed from here."),
        text("group", "At most one option of a group is bought."),
        text("requires", "The options that this one needs, joined by `;`."),
        flag("committed", "Always bought."),
        number("life_years", "yr", "Service life. Blank: `horizon_years`, or 20.", blank=nan, minimum=0.01),
        number("annual_cost", "money/yr", "Running cost. For `reduce` and `change_type`, of each unit, as the cost."),
        *(
            replace(column, meaning=_owner(name), pending="")
            for name, column in (
                DEVICE_FIELDS | TIE_FIELDS | {n: BACKUPS[n] for n in ("energy_kwh", "start_h")}
            ).items()
        ),
        NOTE,
    ),
    unique_ids=False,
)

TABLES = (OPTIONS,)
COLUMNS: dict[str, tuple[Column, ...]] = {}
SETTINGS = (
    text("currency", "The name of the money, for display."),
    number("voll_per_kwh", "money/kWh", "Value of lost load. It prices ENS where there is no `damage`.", blank=nan),
    number("discount_rate", "1/yr", "For annualised costs and present values.", blank=0.08, maximum=1.0),
    number(
        "horizon_years", "yr", "The years that a plan is valued over. Blank: its longest life.", blank=nan, minimum=0.01
    ),
    number("max_reclosers_in_series", "", "A plan adds no recloser that would make more on one path.", blank=3.0),
    number("max_fuses_in_series", "", "A plan adds no fuse that would make more on one path.", blank=2.0),
    number("max_fused_kw", "kW", "A plan adds no fuse with more load below it, at the peak.", blank=inf),
)
