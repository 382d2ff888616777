"""What a meshed network adds."""

from math import inf

from feeder.tables.columns import ID, NOTE, Column, Schema, flag, number, text

_ISOLATE = number(
    "isolate_h",
    "h",
    "Time from its fault until it alone is out, by disconnectors that are not listed. Blank: the devices isolate it.",
    blank=inf,
    pending="isolation without devices, which `mesh` does",
)
_PLANNED = (
    number("planned_rate", "1/yr", "Its own planned outages."),
    number("planned_h", "h", "Length of a planned outage."),
)

COMMON_CAUSE = Schema(
    "common_cause",
    "Events that take several elements out at once, such as the loss of a tower with two circuits.",
    (
        ID,
        text("members", "Ids of branches, devices or nodes, joined by `;`.", required=True),
        number(
            "failure_rate",
            "1/yr",
            "Such events, on top of the members' own failures.",
            required=True,
            pending="common causes, which `mesh` does",
        ),
        number("repair_h", "h", "Time until all members are back.", required=True),
        NOTE,
    ),
)

TABLES: tuple[Schema, ...] = (COMMON_CAUSE,)
COLUMNS: dict[str, tuple[Column, ...]] = {
    "branches": (
        _ISOLATE,
        flag("one_way", "It can supply only from `from` to `to`.", pending="one-way branches, which `mesh` does"),
    ),
    "devices": (
        _ISOLATE,
        *_PLANNED,
        number(
            "false_trip_rate",
            "1/yr",
            "Openings with no fault. It then stays open for its repair_h.",
            pending="false trips, which `mesh` does",
        ),
    ),
    "nodes": (_ISOLATE, *_PLANNED),
}
SETTINGS: tuple[Column, ...] = (
    text(
        "breakers",
        "Where the breakers are: as `devices` lists them, or also a perfect one at each end of a branch that has none.",
        blank="listed",
        choices=("listed", "every-branch"),
        pending="breakers that are not listed, which `mesh` does",
    ),
    number("cut_order", "", "The most members that `mesh` looks for in a cut. 0: its default, mostly three."),
)
